"""The pack of a job: the page that is signed, and the workbook of every step's result."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import counted, some
from npoint_cli.files.output.writers import add_worksheet, new_workbook, write_cell
from npoint_cli.inforce.calendar import day_name
from npoint_cli.reports.blocks import Cards, Facts, Heading, PagePart, Paragraph, Verdict, worded
from npoint_cli.reports.sign_off import Document
from npoint_cli.valuation.payments import NET_RESERVE

# The rows of a result that the workbook holds. Its CSV has them all.
WORKBOOK_ROWS = 20_000
# No step may have this name, which is that of the workbook's first sheet.
SUMMARY = "pack"
# The figures of the front page, by the key that a job names each one's step under.
HEADLINES = {"reserve": "reserve", "movement": "movement in the reserve", "capital": "capital"}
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

    @property
    def day(self) -> str | None:
        return None if self.as_at is None else day_name(self.as_at)

    @property
    def headlines(self) -> dict[str, tuple[float, str]]:
        """The reserve, its movement and the capital, each with the step that gives it."""
        given = {step.name: step.headlines for step in self.steps}
        named: dict[str, str] = {}
        for key, step in self.headline_steps.items():
            named |= dict.fromkeys([HEADLINES[key], *[worded(NET_RESERVE)] * (key == "reserve")], step)
        return {name: (given[step][name], step) for name, step in named.items() if name in given[step]}


def _labelled(label: str, origin: str, kind: str = "step") -> str:
    return label if origin.casefold() in label.casefold() else f"{label}, from the {kind} {origin}"


def overall_verdict(steps: Sequence[StepResult]) -> Verdict:
    """The worst of the steps' verdicts. Any warning qualifies it."""
    failed, qualified = ([step.name for step in steps if step.verdict.kind == kind] for kind in ("bad", "qualified"))
    warnings = sum(len(step.warnings) for step in steps)
    findings = [f"These steps fail their tests: {some(failed, 20)}."] if failed else []
    findings += [f"These steps pass with a qualification: {some(qualified, 20)}."] if qualified else []
    findings += (
        [f"There {'is' if warnings == 1 else 'are'} {counted(warnings, 'warning')} to settle."] if warnings else []
    )
    if findings:
        return Verdict("bad" if failed else "qualified", findings[0], findings[1:])
    scope = "Each step's own verdict says what it covers."
    return Verdict("good", "Every step ran, with no warning and no tolerance broken.", [scope])


def pack_page(pack: Pack) -> Document:
    """The front page, which links to each step's."""
    steps = pack.steps
    cards = {_labelled(name, step): f"{figure:,.0f}" for name, (figure, step) in pack.headlines.items()}
    warnings = [Paragraph(f"{step.name}: {warning}") for step in steps for warning in step.warnings]
    parts: list[PagePart] = [Cards(cards), Heading("Warnings", 2), *(warnings or [Paragraph("There are none.")])]
    parts += [
        Heading("The steps", 2),
        *(replace(step.verdict, subject=_labelled(step.name, step.command, "command")) for step in steps),
    ]
    if pack.ignored_columns:
        listed = {path: ", ".join(names) for path, names in pack.ignored_columns.items()}
        parts += [Heading("Ignored columns", 2), Paragraph("No figure takes any account of these."), Facts(listed)]
    return Document(pack.title, overall_verdict(steps), parts)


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
    rows.append(("Verdict", " ".join([overall_verdict(steps).headline, *overall_verdict(steps).evidence])))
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
