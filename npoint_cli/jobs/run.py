"""Run a job: check every step, run each in turn, and write the pack."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from npoint_cli.common.arrays import sheet_of
from npoint_cli.common.declarations import FOLDER, Holds, ValueType, pairs, path
from npoint_cli.common.errors import UsageError, listing_refusals, some, warn
from npoint_cli.common.memory import release_freed_memory
from npoint_cli.common.options import Option, spelt_for
from npoint_cli.common.processes import Background, with_helpers
from npoint_cli.common.progress import announce
from npoint_cli.files.settings import Setting
from npoint_cli.jobs.arguments import JobSpelling, in_short
from npoint_cli.jobs.folder import INDEX, MANIFEST, WORKBOOK, Folders
from npoint_cli.jobs.job_file import Job, read_job
from npoint_cli.jobs.pack_files import earlier_steps, headline_steps, ignored_columns, write_pack
from npoint_cli.jobs.steps import PlannedStep
from npoint_cli.reports.pack import Pack, StepResult, overall_verdict
from npoint_cli.tasks.outputs import Outcome, Outputs
from npoint_cli.tasks.request import Request, option, switch, task
from npoint_cli.valuation.yearly.engine import Engine


def _parameters(given: Any) -> dict[str, str]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise ValueError(f"{given!r} is not a dict of names and values.")
    return {str(name): str(value) for name, value in given.items()}


@dataclass(kw_only=True)
class JobRequest(Request):
    job: str = option(ValueType(path, "JOB", "str | Path"), "The path of the job file.", required=True)
    # The job makes its folder itself, and locks it.
    output: str | None = option(
        replace(FOLDER, holds=Holds.TEXT), "The folder for the pack. It gets all of its files, or is left as it was."
    )
    with_: Mapping[str, str] = option(
        pairs("NAME=VALUE", "as_at=2025-12-31", _parameters), "The value of a parameter that the job names."
    )
    dry_run: bool = switch("Only check the job and its paths, and list its steps.")
    # The run's outputs, which every step shares.
    delivery: Outputs = field(default_factory=Outputs)

    def check(self) -> None:
        if self.job is None or self.output in ("", "-") or not (self.output or self.dry_run):
            raise UsageError(f"Give a job file, and the folder for its pack with {Option('output', 'FOLDER')}.")


def _findings(pack: Pack, folders: Folders) -> list[str]:
    """A few sentences on what the job found, which end with where its pack is."""
    sentences = [pack.title + (f", as at {pack.day}." if pack.day else ".")]
    sentences += [f"The {name} is {figure:,.0f}." for name, (figure, _) in pack.headlines.items()]
    sentences += [f"{step.name}: {step.verdict.headline}" for step in pack.steps if step.verdict.kind != "open"]
    return [*sentences, overall_verdict(pack).headline, f"The pack is {folders.pack.path / INDEX}"]


def _with_its_test(result: StepResult, job: Job) -> StepResult:
    """A pocket's own page may say that it is untested, which a later step makes untrue of the pack."""
    checks = (step for step in job.steps if step.command.name == "check")
    tests = [step.name for step in checks if in_short(step.keys["pocket"]) == f"{{step: {result.name}}}"]
    if not tests or result.verdict.kind != "open":
        return result
    return replace(result, verdict=replace(result.verdict, headline=f"It made the pocket that {some(tests)} tests."))


def _claim_folders(job: Job, request: JobRequest) -> Folders:
    """The job's folders, once it is sure that nothing in them would be lost."""
    outputs = request.delivery
    path = request.output or os.path.join(tempfile.gettempdir(), f"npoint-{secrets.token_hex(8)}", "pack")
    outputs.staging.make_folder(path)
    outputs.staging.lock(path)
    folders = Folders(path)
    with listing_refusals():
        for folder in folders.both:
            folder.require_same_job(request.job, job.title)
            folder.require_unedited()
    outputs.reserve(*(folders.pack.output(name, Setting(None, request.job)) for name in (WORKBOOK, INDEX, MANIFEST)))
    return folders


def _run_in_turn(steps: Sequence[PlannedStep]) -> list[StepResult]:
    results = []
    # The helpers start while the first steps are still loading, and so leave a core idle.
    with contextlib.closing(Background("matplotlib.figure")) as background, with_helpers(Engine.__module__):
        for number, step in enumerate(steps, 1):
            announce(f"Step {number} of {len(steps)}: {step.step.name}")
            results.append(step.run())
            release_freed_memory()
            for picture in step.pictures:
                picture.draw = background.start(picture.draw)
        # The helper draws from the first chart on, so this process starts from the last.
        for picture in reversed([picture for step in steps for picture in step.pictures]):
            _ = picture.encoded  # the picture keeps it for its page
    for step in steps:
        step.finish_pages()
    return results


@task("job", "output", has_result=False)
def run(request: JobRequest) -> Outcome:
    """Run every step of a quarter-end from one job file, and write one pack to sign.

    Returns
    -------
    A row for each step: step, command, files and, unless it is a dry run, verdict. A broken tolerance raises
    ToleranceError once the pack is written.

    Examples
    --------
    $ npoint run configs/jobs/quarter-end.yaml -o pack
    >>> api.run("configs/jobs/quarter-end.yaml", dry_run=True).step.tolist()[:3]
    ['data', 'reserve', 'movement']
    """
    outputs = request.delivery
    job = read_job(request.job, request.with_)
    folders = _claim_folders(job, request)
    steps: list[PlannedStep] = []
    try:
        names = [step.name for step in job.steps]
        for number, written in enumerate(job.steps):
            steps.append(PlannedStep(written, outputs, folders, names[:number], names[number:]))
        dates = {step.step.name: step.as_at for step in steps}
        stated = [day for day in dates.values() if day is not None]
        as_at = job.as_at if job.as_at in stated else max(stated, default=None)
        headlines = headline_steps(job, dates, as_at)
        results = [] if request.dry_run else _run_in_turn(steps)
    finally:
        for step in steps:
            for warning in step.diagnostics.warnings.values():
                warn(f"{warning.message} (In the step {step.step.name}.)", warning.where)
    rows = [
        {"step": step.step.name, "command": step.step.command.name, "files": ", ".join(step.files)} for step in steps
    ]
    outputs.staging.protect(source.identity for step in steps for source in step.ledger.sources)
    if request.dry_run:
        outputs.staging.withdraw()
        return Outcome(sheet_of(rows))
    with spelt_for(JobSpelling()), listing_refusals():
        ignored = ignored_columns(step.ledger for step in steps)
    results = [_with_its_test(result, job) for result in results]
    pack = Pack(job.title, as_at, results, headlines, ignored, earlier_steps(job, dates, headlines), job.left_out)
    write_pack(pack, request.job, job.parameters, steps, folders, outputs)
    for row, result in zip(rows, results, strict=True):
        row["verdict"] = result.verdict.headline
    broken = "\n".join(f"{step.step.name}: {step.broken}" for step in steps if step.broken)
    return Outcome(sheet_of(rows), summary=_findings(pack, folders), broken=broken)
