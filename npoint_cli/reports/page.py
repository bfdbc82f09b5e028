"""The page that sets a pocket beside its book."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.errors import some
from npoint_cli.inforce.population import Population
from npoint_cli.reports import pocket_charts
from npoint_cli.reports.accuracy import ErrorReport, Line
from npoint_cli.reports.sign_off import Record, Verdict, cards, page, picture, table


@dataclass
class Subject:
    """The book and the pocket that a report is about."""

    book: Population
    pocket: Population
    # The pocket's rows, and the weight of each.
    rows: Sheet
    weights: Any


def _errors(report: ErrorReport, title: str, remark: str, lines: list[Line], chart: bool = True) -> list[str]:
    parts = [f"<h2>{title}</h2>", f"<p>{remark if lines else 'There are none.'}</p>"]
    if lines and chart and any(np.isfinite(line.share) for line in lines):
        parts.append(
            picture(
                pocket_charts.errors(lines),
                "The error in each item",
                1.4 + 0.25 * min(len({x.item for x in lines}), 60),
            )
        )
    if lines:
        sheet = replace(report, lines=lines if not chart else sorted(lines, key=lambda line: -abs(line.share))).sheet()
        del sheet["fitted"]
        parts.append(
            f"<details{' open' * (chart and len(lines) <= 12)}><summary>All {len(lines):,} "
            f"figures</summary>{table(sheet)}</details>"
        )
    return parts


def _verdict(report: ErrorReport, tolerance: float | None) -> Verdict:
    tests = list(dict.fromkeys(line.run for line in report.lines if not line.fitted))
    if not tests:
        return Verdict("open", "Untested: every figure is exact by construction.", report.summary())
    evidence = [f"The evidence is the whole book beside the pocket, on {some(tests)}.", *report.summary()]
    if tolerance is None:
        return Verdict("open", "No tolerance was set.", evidence)
    if report.within(tolerance):
        return Verdict("good", f"Within the tolerance of {100 * tolerance:g}%.", evidence)
    return Verdict("bad", f"The tolerance of {100 * tolerance:g}% is broken.", evidence)


def report_page(report: ErrorReport, subject: Subject, tolerance: float | None, record: Record) -> bytes:
    worst, rows, points = report.worst(), len(subject.book.lines), len(subject.weights)
    error = "untested" if worst is None else "undefined" if np.isinf(worst.share) else f"{100 * abs(worst.share):.3g}%"
    figures = {"rows in the book": f"{rows:,}", "points in the pocket": f"{points:,}"}
    parts = [cards(figures | {"compression": f"{rows / points:,.1f} to 1", "worst unfitted error": error})]
    unfitted = [line for line in report.lines if not line.fitted]
    parts += _errors(
        report,
        "Unfitted errors",
        "The pocket was not built to match these. They are its test.",
        [x for x in unfitted if x.run not in report.seen],
    )
    if report.seen:
        parts += _errors(
            report,
            "Errors on the runs that chose the size",
            "These are no longer independent.",
            [x for x in unfitted if x.run in report.seen],
        )
    parts += ["<h2>The book beside the pocket</h2>"]
    if panels := min(len(subject.book.columns.keys() & subject.pocket.columns.keys()), pocket_charts.PANELS):
        parts.append(
            picture(
                pocket_charts.distributions(subject.book, subject.pocket),
                "Distributions of the book and the pocket",
                2.4 * ((panels + 2) // 3),
            )
        )
    largest = np.argsort(-np.abs(subject.weights), kind="stable")[:10].tolist()
    heaviest = {name: [column[row] for row in largest] for name, column in subject.rows.items()}
    parts += ["<h2>The largest weights</h2>", table(heaviest)]
    parts += _errors(
        report,
        "Fitted figures",
        "Exact by construction, or nil. They prove nothing.",
        [x for x in report.lines if x.fitted],
        chart=False,
    )
    return page("Pocket model office: error report", _verdict(report, tolerance), parts, record)
