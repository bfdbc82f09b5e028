"""The pack of a job: the page that is signed, and the workbook of every step's result."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from npoint_cli.basis.capital import RISK_MARGIN
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import counted, some
from npoint_cli.files.output.writers import add_worksheet, new_workbook, write_cell
from npoint_cli.inforce.calendar import day_name
from npoint_cli.reports.blocks import Facts, Heading, Listing, PagePart, Paragraph, Verdict, Verdicts, worded
from npoint_cli.reports.sign_off import Document
from npoint_cli.valuation.payments import NET_RESERVE

# The rows of a result that the workbook holds. Its CSV has them all.
WORKBOOK_ROWS = 20_000
# No step may have this name, which is that of the workbook's first sheet.
SUMMARY = "pack"
# The figures of the front page, by the key that a job names each one's step under.
HEADLINES = {"reserve": "reserve", "movement": "movement in the reserve", "capital": "capital"}
_NET, _MARGIN = worded(NET_RESERVE), worded(RISK_MARGIN)
# The other figures that come from the same step as each of those.
_ALONGSIDE = {"reserve": [_NET], "capital": [_MARGIN]}
# A movement gives each reserve at both its dates.
OPENING, CLOSING = "opening", "closing"
# The headings of what a step may offer for the front page, each with the figure whose step is asked for it.
MOVEMENT, CAPITAL_BY_RISK = "The movement", "The capital by risk"
RUN_OFF, BASIS_CHANGES = "The run-off", "What changed in the basis"
_EXHIBITS = {MOVEMENT: "movement", CAPITAL_BY_RISK: "capital", RUN_OFF: "capital", BASIS_CHANGES: "movement"}
# Two steps that value the same book on the same basis agree within this share.
_SAME_RESERVE = 1e-9
# A cell of a workbook holds no more.
_CELL_CHARACTERS = 32_000


@dataclass
class StepResult:
    name: str
    command: str
    verdict: Verdict
    # The first WORKBOOK_ROWS of its result, unless those are policies; and how many rows that has in all.
    sheets: Sequence[Sheet] | None
    rows: int
    warnings: Sequence[str]
    notes: Sequence[str]
    headlines: Mapping[str, float] = field(default_factory=dict)
    exhibits: Mapping[str, Sequence[PagePart]] = field(default_factory=dict)
    # Its valuation date, in days since 1970.
    as_at: int | None = None
    # The opening date, if it is a movement.
    from_: int | None = None


@dataclass
class Pack:
    title: str
    # The valuation date, in days since 1970.
    as_at: int | None
    steps: Sequence[StepResult]
    # By key of HEADLINES, the step that gives the figure.
    headline_steps: Mapping[str, str]
    # By file, the columns that no step uses.
    ignored_columns: Mapping[str, Sequence[str]]
    # As `headline_steps`, for the same figures at an earlier date.
    earlier_steps: Mapping[str, str] = field(default_factory=dict)
    # The steps whose `only_if` is not met.
    left_out: Sequence[str] = ()

    def step(self, name: str | None) -> StepResult | None:
        return next((step for step in self.steps if step.name == name), None)

    def remarks(self, of_step: Callable[[StepResult], Sequence[str]]) -> list[str]:
        """Each note or warning once, with the steps that gave it."""
        steps: dict[str, list[str]] = {}
        for step in self.steps:
            for remark in of_step(step):
                steps.setdefault(remark, []).append(step.name)
        return [f"{', '.join(names)}: {remark}" for remark, names in steps.items()]

    @property
    def day(self) -> str | None:
        return None if self.as_at is None else day_name(self.as_at)

    @property
    def headlines(self) -> dict[str, tuple[float, str]]:
        """The reserve, its movement, the capital and the risk margin, each with the step that gives it."""
        return self._figures(self.headline_steps)

    def _figures(self, steps: Mapping[str, str]) -> dict[str, tuple[float, str]]:
        given = {step.name: step.headlines for step in self.steps}
        named = {name: step for key, step in steps.items() for name in (HEADLINES[key], *_ALONGSIDE.get(key, ()))}
        return {name: (given[step][name], step) for name, step in named.items() if name in given[step]}

    def balance_sheet(self, steps: Mapping[str, str]) -> dict[str, float]:
        """The main figures at one date. A risk margin is added only to the reserve that it was worked out with.

        Their sum is of the rounded figures, so that the page adds up.
        """
        figures = {name: figure for name, (figure, _) in self._figures(steps).items()}
        capital = self.step(steps.get("capital"))
        if capital and _MARGIN in figures and _agree(figures.get("reserve"), capital.headlines["reserve"]):
            figures["technical provisions"] = round(figures["reserve"]) + round(figures[_MARGIN])
        return figures

    def earlier(self) -> tuple[int | None, dict[str, float]]:
        """An earlier date and its figures: from the steps at that date, or else from the movement that starts there."""
        figures = self.balance_sheet(self.earlier_steps)
        step = self.step(next(iter(self.earlier_steps.values()), None))
        day = step.as_at if step else None
        now = self.balance_sheet(self.headline_steps)
        movement = self.step(self.headline_steps.get("movement"))
        if not (movement and day in (None, movement.from_)):
            return day, figures
        for name in ("reserve", _NET):
            if _agree(now.get(name), movement.headlines.get(f"{CLOSING} {name}")):
                figures.setdefault(name, movement.headlines[f"{OPENING} {name}"])
                day = movement.from_
        return day, figures


def _agree(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and math.isclose(one, other, rel_tol=_SAME_RESERVE)


def _labelled(label: str, step: str) -> str:
    return label if step.casefold() in label.casefold() else f"{label}, from the step {step}"


def overall_verdict(pack: Pack) -> Verdict:
    """The worst of the steps' verdicts. Any warning qualifies it."""
    steps = pack.steps
    left_out = [f"These steps do not apply to this run: {some(pack.left_out, 20)}."] if pack.left_out else []
    failed, qualified = ([step.name for step in steps if step.verdict.kind == kind] for kind in ("bad", "qualified"))
    warnings = len(pack.remarks(lambda step: step.warnings))
    findings = [f"These steps fail their tests: {some(failed, 20)}."] if failed else []
    findings += [f"These steps pass with a qualification: {some(qualified, 20)}."] if qualified else []
    findings += (
        [f"There {'is' if warnings == 1 else 'are'} {counted(warnings, 'warning')} to settle."] if warnings else []
    )
    if findings:
        return Verdict("bad" if failed else "qualified", findings[0], findings[1:] + left_out)
    which = "Every step that applies" if left_out else "Every step"
    return Verdict("good", f"{which} ran, with no warning and no tolerance broken.", left_out)


def _main_figures(pack: Pack) -> list[PagePart]:
    """This date's, beside any earlier ones."""
    now = pack.balance_sheet(pack.headline_steps)
    day, before = pack.earlier()
    # Only beside a risk margin is a reserve sure to be meant as a best estimate.
    reserve = "Best estimate" if "technical provisions" in now else "Reserve"
    labels = {
        "reserve": f"{reserve}, gross of reinsurance" if _NET in now else reserve,
        _NET: f"{reserve}, net of reinsurance",
        _MARGIN: "Risk margin",
        "technical provisions": f"Technical provisions ({'gross ' * (_NET in now)}best estimate + risk margin)",
        "capital": "Capital",
    }
    names = [name for name in labels if name in now]
    sheet: Sheet = {
        "": [labels[name] for name in names],
        pack.day or "Now": [float(round(now[name])) for name in names],
    }
    if day is not None and before:
        sheet[day_name(day)] = [float(round(before[name])) if name in before else None for name in names]
        sheet["Change"] = [float(round(now[name]) - round(before[name])) if name in before else None for name in names]
    return [Listing(sheet, is_main=True)] if names else []


def _exhibits(pack: Pack) -> list[PagePart]:
    """Each comes from its figure's step. A run-off may come from any other step at this date, which is then named."""
    parts: list[PagePart] = []
    for heading, figure in _EXHIBITS.items():
        step = pack.step(pack.headline_steps.get(figure))
        others = [each for each in pack.steps if heading == RUN_OFF and each.as_at == pack.as_at]
        for source in [each for each in (step, *others) if each and heading in each.exhibits][:1]:
            title = heading if source is step else _labelled(heading, source.name)
            parts += [Heading(title, 2), *source.exhibits[heading]]
    return parts


def _one_line(step: StepResult, pack: Pack) -> Verdict:
    dated = f"As at {day_name(step.as_at)}: " if step.as_at not in (None, pack.as_at) and step.as_at else ""
    return replace(step.verdict, subject=step.name, headline=dated + step.verdict.headline)


def pack_page(pack: Pack) -> Document:
    """The front page, which links to each step's."""
    warnings = [Paragraph(warning) for warning in pack.remarks(lambda step: step.warnings)]
    parts = _main_figures(pack)
    if warnings:
        parts += [Heading("Warnings", 2), *warnings]
    parts += _exhibits(pack)
    parts += [
        Heading("The steps", 2),
        Paragraph("Each step's own page says what its verdict covers."),
        Verdicts([_one_line(step, pack) for step in pack.steps]),
    ]
    if pack.ignored_columns:
        listed = {path: ", ".join(names) for path, names in pack.ignored_columns.items()}
        parts += [Heading("Ignored columns", 2), Paragraph("No figure takes any account of these."), Facts(listed)]
    return Document(pack.title, overall_verdict(pack), parts)


def pack_workbook(pack: Pack) -> bytes:
    """A sheet that sums up the job, and then one for each step whose rows are not policies."""
    steps = pack.steps
    with_sheets = {step.name: step.sheets for step in steps if step.sheets is not None}
    cut_short = {step.name for step in steps if step.name in with_sheets and step.rows > WORKBOOK_ROWS}
    buffer = io.BytesIO()
    book = new_workbook(buffer)
    summary = book.add_worksheet(SUMMARY)
    rows: list[tuple[str, str | float]] = [("Title", pack.title), ("Valuation date", pack.day or "None was given.")]
    rows += [(_labelled(name.capitalize(), step), figure) for name, (figure, step) in pack.headlines.items()]
    rows.append(("Verdict", " ".join([overall_verdict(pack).headline, *overall_verdict(pack).evidence])))
    for step in steps:
        cut = f" Its sheet has the first {WORKBOOK_ROWS:,} of {step.rows:,} rows." if step.name in cut_short else ""
        rows.append((f"Step {step.name}", " ".join([step.verdict.headline, *step.verdict.evidence]) + cut))
        rows += [(f"Warning in {step.name}", warning) for warning in step.warnings]
    rows += [(f"Ignored in {path}", ", ".join(names)) for path, names in pack.ignored_columns.items()]
    label = book.add_format({"bold": True, "valign": "top"})
    content = book.add_format({"text_wrap": True, "align": "left", "valign": "top", "num_format": "#,##0.00"})
    summary.set_column(0, 0, 44)
    summary.set_column(1, 1, 110)
    for number, (name, value) in enumerate(rows):
        write_cell(summary, number, 0, name, label)
        write_cell(summary, number, 1, value[:_CELL_CHARACTERS] if isinstance(value, str) else value, content)
    for step in (step for step in steps if step.name in with_sheets):
        sheet = add_worksheet(book, step.name, with_sheets[step.name])
        if step.name in cut_short:
            write_cell(sheet, WORKBOOK_ROWS + 2, 0, f"{step.name}.csv has all {step.rows:,} rows.", label)
    book.close()
    return buffer.getvalue()
