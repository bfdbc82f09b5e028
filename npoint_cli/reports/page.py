"""The sign-off page: one HTML file that needs nothing else, and runs nothing."""

import base64
import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npoint_cli import __version__
from npoint_cli.arrays import Sheet, sheet_of
from npoint_cli.files.output.writers import displayed, visible
from npoint_cli.inforce.population import Population
from npoint_cli.reports import pocket_charts
from npoint_cli.reports.accuracy import ErrorReport, Line
from npoint_cli.reports.figures import Chart, render

_ROWS = 2000
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Pocket model office: error report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccd5df; }
.cards { display: flex; flex-wrap: wrap; gap: 1rem; }
.cards div { flex: 1; min-width: 9rem; background: #eef3f8; border-radius: 6px; padding: .7rem 1rem; }
.cards b { display: block; font-size: 1.5rem; }
.cards .bad { background: #fde3d5; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .7rem; border-bottom: 1px solid #e3e8ee; text-align: left; overflow-wrap: anywhere; }
.number { text-align: right; white-space: nowrap; }
img { width: 100%; }
</style></head><body>
<h1>Pocket model office: error report</h1>
"""


@dataclass
class Subject:
    """The book and the pocket that a report is about."""

    book: Population
    pocket: Population
    # The pocket's rows, and the weight of each.
    rows: Sheet
    weights: Any


def _text(value: object) -> str:
    return html.escape(visible(str(value)))


def _table(sheet: Sheet) -> str:
    columns = [list(column)[:_ROWS] for column in sheet.values()]
    styles = ["" if any(isinstance(value, str) for value in column) else ' class="number"' for column in columns]
    head = "".join(f"<th{style}>{_text(name)}</th>" for name, style in zip(sheet, styles, strict=True))
    rows = [
        "".join(f"<td{style}>{_text(cell)}</td>" for cell, style in zip(row, styles, strict=True))
        for row in zip(*map(displayed, columns), strict=True)
    ]
    more = max(map(len, sheet.values())) - _ROWS
    rest = f"<p>{more:,} more rows are left out. A CSV report has them all.</p>" if more > 0 else ""
    return (
        f'<div class="scroll"><table><tr>{head}</tr>\n'
        + "".join(f"<tr>{row}</tr>\n" for row in rows)
        + f"</table></div>{rest}"
    )


def _picture(chart: Chart, description: str, height: float) -> str:
    data = base64.b64encode(render(chart, "png", (9, height))).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'


def _errors(report: ErrorReport, title: str, remark: str, lines: list[Line], chart: bool = True) -> list[str]:
    parts = [f"<h2>{title}</h2>", f"<p>{remark if lines else 'There are none.'}</p>"]
    if lines and chart and any(np.isfinite(line.share) for line in lines):
        parts.append(
            _picture(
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
            f"figures</summary>{_table(sheet)}</details>"
        )
    return parts


def report_page(
    report: ErrorReport,
    subject: Subject,
    tolerance: float | None,
    inputs: Sequence[dict[str, Any]],
    settings: dict[str, str],
    remarks: Sequence[str],
) -> bytes:
    worst, rows, points = report.worst(), len(subject.book.lines), len(subject.weights)
    cards = [
        ("", f"{rows:,}", "rows in the book"),
        ("", f"{points:,}", "points in the pocket"),
        ("", f"{rows / points:,.1f} to 1", "compression"),
        (
            "",
            "untested" if worst is None else "undefined" if np.isinf(worst.share) else f"{100 * abs(worst.share):.3g}%",
            "worst unfitted error",
        ),
    ]
    if tolerance is not None:
        met = report.within(tolerance)
        cards.append(("" if met else "bad", "met" if met else "broken", f"tolerance of {100 * tolerance:g}%"))
    parts = [
        '<div class="cards">',
        *(f'<div class="{kind}"><b>{figure}</b>{label}</div>' for kind, figure, label in cards),
        "</div>",
    ]
    parts += [f"<p>{_text(sentence)}</p>" for sentence in report.summary()]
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
            _picture(
                pocket_charts.distributions(subject.book, subject.pocket),
                "Distributions of the book and the pocket",
                2.4 * ((panels + 2) // 3),
            )
        )
    largest = np.argsort(-np.abs(subject.weights), kind="stable")[:10].tolist()
    heaviest = {name: [column[row] for row in largest] for name, column in subject.rows.items()}
    parts += ["<h2>The largest weights</h2>", _table(heaviest)]
    parts += _errors(
        report,
        "Fitted figures",
        "Exact by construction, or nil. They prove nothing.",
        [x for x in report.lines if x.fitted],
        chart=False,
    )
    parts += [
        "<h2>Inputs</h2>",
        _table(sheet_of([{key: each.get(key) for key in ("path", "bytes", "rows", "sha256")} for each in inputs])),
    ]
    parts += [
        "<h2>Version and settings</h2>",
        _table({"setting": ["npoint", *settings], "value": [__version__, *settings.values()]}),
    ]
    parts += [f"<p>{_text(remark)}</p>" for remark in remarks]
    return (_HEAD + "\n".join(parts) + "\n</body></html>\n").encode()
