"""Which step gives each figure on the front of a pack."""

from collections.abc import Collection, Mapping, Sequence

from npoint_cli.common.errors import some, suggest
from npoint_cli.files.settings import Setting
from npoint_cli.jobs.arguments import in_short
from npoint_cli.jobs.job_file import Job, Step
from npoint_cli.reports.pack import HEADLINES

# The keys of a step that change none of its figures for the whole book.
_PRESENTATION = {"command", "by", "report", "plot", "exceptions", "per_policy", "strict", "ignore", "watch", "as_at"}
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
            chosen |= {} if stated[figure].omitted else {figure: _named(stated[figure], figure, job.steps)}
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
