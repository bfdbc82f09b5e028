"""What a job writes for itself: the front page with its headline figures, the workbook, and each folder's manifest."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from npoint_cli import __version__
from npoint_cli.common.errors import Location, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.common.tuning import method_hash
from npoint_cli.files.ledger import Ledger
from npoint_cli.files.settings import Setting
from npoint_cli.jobs.arguments import in_short
from npoint_cli.jobs.folder import INDEX, MANIFEST, MANIFEST_KEY, MANIFEST_VERSION, WORKBOOK, Folders, JobFolder
from npoint_cli.jobs.job_file import Job, Step
from npoint_cli.jobs.steps import PlannedStep
from npoint_cli.reports.pack import HEADLINES, Pack, pack_page, pack_workbook
from npoint_cli.reports.sign_off import Record, html_of
from npoint_cli.tasks.outputs import TOLERANCE_BROKEN, Outputs


def ignored_columns(ledgers: Iterable[Ledger]) -> dict[str, list[str]]:
    """By file, the columns that no step uses. Refuses any that the job does not say are rightly unused."""
    unused: dict[str, list[str]] = {}
    accounted: dict[str, set[str]] = {}
    for path, columns in (entry for run in ledgers for entry in run.unused_columns):
        unused[path] = [name for name in unused.get(path, columns) if name in columns]
        accounted.setdefault(path, set()).update(name for name in columns if columns[name])
    strays = {path: [name for name in names if name not in accounted[path]] for path, names in unused.items()}
    every = list(dict.fromkeys(name for names in strays.values() for name in names))
    for path, names in strays.items():
        if names:
            refuse(
                f"a job must account for every column, and these are neither used nor ignored: {some(names, 30)}. Name "
                f"any that bears on a figure with {Option('map')}. For the rest, add {Option('ignore', every)} to the "
                "job's `defaults`.",
                Location(path),
            )
    return {path: names for path, names in unused.items() if names}


# ---- Which step gives each figure on the front of a pack


# The keys of a step that change none of its figures for the whole book.
_PRESENTATION = {"command", "by", "report", "plot", "exceptions", "per_policy", "run_off"}
_PRESENTATION |= {"strict", "only_if", "ignore", "watch", "as_at"}
# The keys that may differ between one quarter's step and the next's.
_OF_A_QUARTER = {"book", "basis", "layout", "aggregate"}
# The keys that change the capital, and leave the reserve as it is.
_OF_CAPITAL = {"stress", "aggregate"}
# The keys that make a step a part of another step's book, or a sensitivity of it.
_VARIATIONS = {"where", "vary", "scenarios", "cte", "path_weights", "per_year", "approximate", "change_from"}


def _gives(step: Step, figure: str) -> bool:
    if figure == "movement":
        return step.command.name == "movement"
    is_summed = step.command.name in ("value", "cash_flows") and not step.is_per_policy
    return is_summed and (figure == "reserve" or "aggregate" in step.keys)


def _terms(step: Step, figure: str) -> frozenset[tuple[str, str]]:
    """What decides a step's figure. Two steps with the same terms give the same one."""
    passed_over = _PRESENTATION | {"cashflows", "monthly"} | (set() if figure == "capital" else _OF_CAPITAL)
    keys = (*step.added_to.items(), *step.keys.items())
    return frozenset((key, in_short(setting)) for key, setting in keys if key not in passed_over)


def _is_variation(terms: frozenset[tuple[str, str]], others: Collection[frozenset[tuple[str, str]]]) -> bool:
    return any(other < terms and {key for key, _ in terms - other} <= _VARIATIONS for other in others)


def _is_on_a_pocket(step: Step) -> bool:
    return "book" in step.keys and any(isinstance(book.value, dict) for book in step.keys["book"].items())


def _rivals(steps: Sequence[Step], figure: str) -> list[str]:
    """The first step of each set that could give the figure, leaving out parts, sensitivities and pockets."""
    steps = [step for step in steps if not _is_on_a_pocket(step)] or steps
    first: dict[frozenset[tuple[str, str]], str] = {}
    for step in steps:
        first.setdefault(_terms(step, figure), step.name)
    return [name for terms, name in first.items() if not _is_variation(terms, first)]


def _named(setting: Setting, figure: str, steps: Sequence[Step]) -> str:
    names = [step.name for step in steps if _gives(step, figure)]
    if setting.text() not in names:
        advice = suggest(setting.text(), names) if names else "Remove this key."
        setting.fail(f"there is no step {setting.text()} that gives the {HEADLINES[figure]}. {advice}")
    return setting.text()


def headline_steps(job: Job, dates: Mapping[str, int | None], as_at: int | None) -> dict[str, str]:
    """By figure, the name of its step. `dates` are the steps' valuation dates, and `as_at` is the job's."""
    stated = job.headline.mapping(HEADLINES) if job.headline else {}
    current = [step for step in job.steps if dates[step.name] in (as_at, None)]
    chosen: dict[str, str] = {}
    doubts: dict[str, list[str]] = {}
    for figure in HEADLINES:
        if figure in stated:
            is_wanted = not (stated[figure].omitted or stated[figure].value in job.left_out)
            chosen |= {figure: _named(stated[figure], figure, job.steps)} if is_wanted else {}
        elif rivals := _rivals([step for step in current if _gives(step, figure)], figure):
            chosen[figure] = rivals[-1]
            doubts |= {figure: rivals} if len(rivals) > 1 else {}
    if doubts:
        choices = "; and ".join(f"the {HEADLINES[figure]} from {some(names, 10)}" for figure, names in doubts.items())
        line = ", ".join(f"{figure}: {name}" for figure, name in chosen.items() if figure in doubts or figure in stated)
        (job.headline or job.steps[0].setting).fail(
            f"the front page could take {choices}. Name the step at the top of the job, as in `headline: {{{line}}}`."
        )
    return chosen


def earlier_steps(job: Job, dates: Mapping[str, int | None], headlines: Mapping[str, str]) -> dict[str, str]:
    """By figure, the step that gives it at the latest earlier date. It differs only in its files, and has no rival."""
    steps = {step.name: step for step in job.steps}
    found: dict[str, tuple[int, str]] = {}
    for figure, name in headlines.items():
        if figure == "movement" or (today := dates[name]) is None:
            continue
        wanted = {term for term in _terms(steps[name], figure) if term[0] not in _OF_A_QUARTER}
        by_date: dict[int, list[Step]] = {}
        for step in (step for step in job.steps if _gives(step, figure) and not _is_on_a_pocket(step)):
            terms = {term for term in _terms(step, figure) if term[0] not in _OF_A_QUARTER}
            if (day := dates[step.name]) is not None and day < today and terms == wanted:
                by_date.setdefault(day, []).append(step)
        if by_date and len(rivals := _rivals(by_date[max(by_date)], figure)) == 1:
            found[figure] = max(by_date), rivals[0]
    return {figure: name for figure, (day, name) in found.items() if day == max(found.values())[0]}


# ---- The files that a job writes for itself: the front page, the workbook, and each folder's manifest


def _inputs(outputs: Outputs, steps: Sequence[PlannedStep]) -> list[dict[str, Any]]:
    """Each file that the job read. Its control totals are those of the first step that has any."""
    by_path: dict[str, dict[str, Any]] = {}
    for source in (source for run in (outputs, *steps) for source in run.inputs()):
        if source["path"] not in outputs.ledger.drafts and "control_totals" not in by_path.get(source["path"], {}):
            by_path[source["path"]] = source
    return list(by_path.values())


def _as_json(manifest: Mapping[str, Any]) -> bytes:
    return (json.dumps(manifest, indent=2) + "\n").encode()


def write_pack(
    pack: Pack,
    job: str,
    parameters: Mapping[str, str],
    steps: Sequence[PlannedStep],
    folders: Folders,
    outputs: Outputs,
) -> None:
    """Adds these files to the steps' own, and marks what is left of an earlier run to go."""
    inputs = _inputs(outputs, steps)
    of_steps = [entry for step in steps for entry in Outputs.checksums(step)]

    def written() -> list[dict[str, str]]:
        return of_steps + outputs.checksums()

    def listed(folder: JobFolder) -> list[dict[str, str]]:
        held = (entry for entry in written() if folders.of(entry["path"]) is folder)
        return [entry | {"path": folder.name_of(entry["path"])} for entry in held]

    outputs.file(str(folders.pack.path / WORKBOOK)).write(pack_workbook(pack))
    settings = {"job": job} | {f"parameter {name}": value for name, value in parameters.items()}
    notes = pack.remarks(lambda step: step.notes)
    results = [entry | {"path": folders.name_of(entry["path"])} for entry in written()]
    page = html_of(pack_page(pack), Record(inputs, settings, notes, results, pack.as_at))
    outputs.file(str(folders.pack.path / INDEX)).write(page)

    heading = {
        MANIFEST_KEY: MANIFEST_VERSION,
        "version": __version__,
        "method": method_hash(),
        "job": job,
        "title": pack.title,
        "as_at": pack.day,
        "parameters": parameters,
    }
    data = listed(folders.data)
    manifest = heading | {
        "steps": [
            {"step": step.name, "command": step.command, "verdict": step.verdict.headline} for step in pack.steps
        ],
        "headline": pack.headline_steps,
        "inputs": inputs,
        "ignored_columns": pack.ignored_columns,
        "outputs": listed(folders.pack),
        "data_outputs": data,
        "exit_code": TOLERANCE_BROKEN if any(step.broken for step in steps) else 0,
        "warnings": [f"{step.name}: {warning}" for step in pack.steps for warning in step.warnings],
    }
    outputs.file(str(folders.pack.path / MANIFEST)).write(_as_json(manifest))
    if data:
        outputs.file(folders.data.output(MANIFEST, Setting(None, job))).write(_as_json(heading | {"outputs": data}))

    kept = [entry["path"] for entry in (*written(), *inputs)]
    for folder in folders.both:
        # The steps may have taken long enough for someone to edit the earlier pack.
        folder.require_unedited()
        outputs.staging.superseded += folder.superseded(kept)
