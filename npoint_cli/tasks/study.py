"""What the tasks that make or check a pocket find, and its report."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

from npoint_cli.common.arrays import Sheet
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.page import Subject, report_page
from npoint_cli.reports.tolerance import Tolerance
from npoint_cli.tasks.judging import Judging
from npoint_cli.tasks.outcome import Outcome, Page, is_page


@dataclass
class Study:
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


def with_report(outcome: Outcome, study: Study, request: Judging, tolerance: Tolerance | None) -> Outcome:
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
