"""The options that say how a pocket is judged, and the report of what was found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.declarations import COLUMN, Section, ValueType, listed
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.reports.accuracy import ErrorReport, Tolerance
from npoint_cli.reports.page import Subject, report_page
from npoint_cli.tasks.outputs import Outcome, Page, is_page
from npoint_cli.tasks.request import Request, by_option, item_option, option, rate, report_option, switch

# ---- The options that say how a pocket is judged


def _tolerance(given: Any) -> Tolerance | None:
    """Reads a rate, or several of RATE and ITEM=RATE, or a mapping from items to rates."""
    general = None
    by_item = {}
    for entry in given.items() if isinstance(given, Mapping) else listed(given):
        item, value = (
            entry if isinstance(entry, tuple) else entry.rpartition("=")[::2] if isinstance(entry, str) else ("", entry)
        )
        if item:
            by_item[str(item).strip()] = rate().read(value)
        else:
            general = rate().read(value)
    return None if general is None and not by_item else Tolerance(general, by_item)


tolerance_option = partial(
    option,
    ValueType(
        _tolerance,
        "[ITEM=]RATE",
        "float | str | Sequence[float | str] | Mapping[str, float | str]",
        'It may be by item, as in ["1%", "reserve=0.1%"]. A breach raises ToleranceError.',
        repeats=True,
    ),
    meaning="The largest error allowed, such as 0.1%. A command exits 3 if it is broken.",
    section=Section.JUDGING,
)
cashflows_option = partial(switch, "With {basis}, judge each year's cash flows.", section=Section.JUDGING)
id_option = partial(
    option,
    COLUMN,
    "The column that identifies a policy, if not policy_id; or `line`, to join files by their order.",
    section=Section.RUNS,
)


@dataclass(kw_only=True)
class Judging(Request):
    by: Sequence[str] = by_option()
    item: Sequence[str] = item_option()
    report: str | None = report_option()
    id_column: str | None = id_option()
    scale: str | None = option(
        COLUMN, "The column that holds a scaled pocket's weights, if it cannot be told.", section=Section.RUNS
    )

    @property
    def charts(self) -> bool:
        """Only for a page or a chart is the book's distribution kept."""
        return is_page(self.report)


@dataclass
class JudgedPocket:
    # Rows of the input, or a formula's points. A check makes neither.
    pocket: RowsAsWritten | Sheet | None
    report: ErrorReport | None
    subject: Subject | None


def id_and_amounts(plan: ReadingPlan) -> list[int | None]:
    """The columns of an in-force file that say nothing of a person."""
    return [index for name in ("policy_id", *AMOUNTS, "modal_premium") for index in plan.candidates(name)[:1]]


def shown_rows(rows: Sheet, columns: Sequence[int | None], names: Collection[str] = ()) -> Sheet:
    """Only some of a pocket's columns, by place or by name. A page is passed round, so it shows no personal data."""
    headings = list(rows)
    shown = [*(headings[index] for index in columns if index is not None), *(name for name in names if name in rows)]
    return {name: rows[name] for name in shown}


def with_report(outcome: Outcome, study: JudgedPocket, request: Judging, tolerance: Tolerance | None) -> Outcome:
    """Adds the report's file, its summary and its verdict."""
    report = study.report
    name = request.report
    if report is None:
        return outcome
    if name and is_page(name) and study.subject:
        outcome.files[name] = Page(partial(report_page, report, study.subject, tolerance))
    elif name:
        outcome.files[name] = report.sheet()
    outcome.summary = report.summary()
    outcome.broken = report.breach(tolerance)
    return outcome
