"""The page that sets a pocket beside its book."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npoint_cli.basis.stress import UNSTRESSED
from npoint_cli.basis.words import bases_in_words
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import counted
from npoint_cli.common.options import Option
from npoint_cli.inforce.population import Population
from npoint_cli.reports import pocket_charts
from npoint_cli.reports.accuracy import NET_OUTGO, ErrorReport, Line, Tolerance
from npoint_cli.reports.blocks import Cards, Heading, Listing, PagePart, Paragraph, Picture, Verdict, worded
from npoint_cli.reports.sign_off import Document
from npoint_cli.reports.validation import OTHER_MODEL, Change, changes_part, in_words_of_page, static_part, verdict_on

_GROUPS_LISTED = 10
_FEW_FIGURES = 12
# A change this small, beside the figure, is rounding.
_ROUNDING = 1e-9


@dataclass
class Subject:
    """The book and the pocket that a report is about."""

    book: Population
    pocket: Population
    # The columns of the pocket's rows that may be shown, with any ID first; and the weight of each row.
    rows: Sheet
    weights: Any
    static: Sheet | None = None
    # For a pocket that has just been drawn.
    seed: int | None = None


def _errors(report: ErrorReport, title: str, remark: str, lines: list[Line]) -> list[PagePart]:
    if not lines:
        return []
    parts: list[PagePart] = [Heading(title), Paragraph(remark)]
    if any(np.isfinite(line.share) for line in lines):
        height = 1.4 + 0.25 * min(
            max(len({line.item for line in lines}), min(len({line.title for line in lines}), 10) // 2), 60
        )
        parts.append(Picture(pocket_charts.errors(lines), "The error in each item", height))
    sheet = replace(report, lines=sorted(lines, key=lambda line: -abs(line.share))).sheet()
    del sheet["fitted"]
    return [*parts, Listing(sheet, counted(len(lines), "figure"), len(lines) <= _FEW_FIGURES)]


def _fitted(report: ErrorReport) -> list[PagePart]:
    """Their errors are mere rounding, and are not shown."""
    lines = [line for line in report.lines if line.fitted]
    if not lines:
        return []
    sheet = replace(report, lines=lines).sheet()
    shown = {
        name: column for name, column in sheet.items() if name not in ("approximate", "error", "error_pct", "fitted")
    }
    return [
        Heading("Fitted figures"),
        Paragraph("They are exact by construction, or nil, and so prove nothing."),
        Listing(shown, counted(len(lines), "figure")),
    ]


def _changes(report: ErrorReport) -> list[PagePart]:
    """A stress is measured from its own basis, and any other run from the first."""
    pairs = [pair for pair in report.totals if pair[0].items]
    unstressed = {true.name: (true, near) for true, near in pairs if true.varied.get("stress") == UNSTRESSED}
    changes = []
    for true, near in pairs:
        before = unstressed.get(true.name, pairs[0])
        run = true.varied["stress"] if len(unstressed) == 1 else true.basis.name if true.basis else true.name
        for item in ["reserve"] if true.basis else [item for item in true.items if item in before[0].items]:
            base, of_pocket = (float(side.items[item].sum()) for side in before)
            exact = float(true.items[item].sum()) - base
            if abs(exact) > _ROUNDING * abs(base):
                changes.append(Change(run, item, base, float(near.items[item].sum()) - of_pocket, exact))
    if not changes:
        return changes_part([], "None was tested. Give a stress, or a base run and then a stressed one.")
    start = "its unstressed basis" if unstressed else pairs[0][0].name
    return changes_part(
        changes, f"Each is from {start}. The book was run too, so the error is known, and needs no interval."
    )


def _capital(report: ErrorReport) -> list[PagePart]:
    lines = [line for line in report.lines if line.is_capital and line.year is None]
    if not lines:
        return []
    sheet = replace(report, lines=lines).sheet()
    sheet = {"figure": [worded(line.figure) for line in lines]} | sheet
    shown = {name: column for name, column in sheet.items() if name not in ("stress", "item", "fitted")}
    return [Heading("Capital"), Paragraph("The stresses' costs are combined by their correlations."), Listing(shown)]


def _groups(report: ErrorReport) -> list[PagePart]:
    if not report.by:
        return [
            Heading("Groups"),
            Paragraph(f"Only the whole book was tested. {Option('by')} gives the same evidence for any subgroup."),
        ]
    groups = report.worst_groups()[:_GROUPS_LISTED]
    sheet = replace(report, lines=groups).sheet() if groups else {}
    return [Heading("The worst groups"), Listing({k: v for k, v in sheet.items() if k != "fitted"})] if groups else []


def _facts(report: ErrorReport, subject: Subject) -> dict[str, str]:
    bases = [true.basis for true, _ in report.totals if true.basis]
    facts = {} if subject.seed is None else {"seed": str(subject.seed)}
    return facts | (bases_in_words(bases) or {"basis": OTHER_MODEL})


def _flows(report: ErrorReport) -> list[PagePart]:
    heading = Heading("Yearly cash flows")
    if not report.charted:
        return [
            heading,
            Paragraph(f"They were not tested, and may be far out. Give each policy's flows with {Option('flows')}."),
        ]
    # A run that the fit never saw is the better evidence.
    run = min(report.charted, key=lambda flows: flows.run in report.aimed_at)
    paid = {name: both for name, both in run.flows.items() if both[0].any()}
    shown = {NET_OUTGO: paid[NET_OUTGO]} if NET_OUTGO in paid else dict(list(paid.items())[: pocket_charts.PANELS])
    if not shown:
        return [heading, Paragraph("There are none.")]
    errors = [
        f"{worded(name)} {100 * np.abs(near - true).max() / np.abs(true).max():.2g}%"
        for name, (true, near) in shown.items()
    ]
    message = f"On {run.run}, the worst year is out by these shares of the largest year: {', '.join(errors)}."
    if not any(true.judged_flows for true, _ in report.totals):
        message += f" The verdict does not cover them: {Option('cashflows', True)} adds them to it."
    height = 0.8 + 2.4 * -(-len(shown) // pocket_charts.FLOWS_ACROSS)
    chart = Picture(pocket_charts.flows(shown, run.run), "The yearly cash flows of the book and the pocket", height)
    return [heading, Paragraph(message), chart]


def _verdict(report: ErrorReport, tolerance: Tolerance | None) -> Verdict:
    tests = list(
        dict.fromkeys(
            line.title for line in report.lines if not (line.fitted or line.is_capital or line.run in report.aimed_at)
        )
    )
    worst = report.worst()
    if not (tests and worst):
        return Verdict("open", "Untested: every figure is exact by construction, or was fitted.", report.summary())
    runs = tests[0] + (f" and {counted(len(tests) - 1, 'other run')}" if tests[1:] else "")
    evidence = [
        f"The evidence is the whole book beside the pocket, on {runs}.",
        *report.summary()[1:],
    ]
    error = f"the worst error is {worst.describe()}, where the pocket is too {'low' if worst.error < 0 else 'high'}"
    return verdict_on(report, tolerance, error, evidence)


def _distributions(subject: Subject) -> list[PagePart]:
    parts: list[PagePart] = [Heading("The book beside the pocket")]
    if panels := min(len(subject.book.columns.keys() & subject.pocket.columns.keys()), pocket_charts.PANELS):
        chart = pocket_charts.distributions(subject.book, subject.pocket)
        parts.append(Picture(chart, "Distributions of the book and the pocket", 2.4 * ((panels + 2) // 3)))
    largest = np.argsort(-np.abs(subject.weights), kind="stable")[:10].tolist()
    columns = list(subject.rows.items())
    shown = dict([*columns[:1], ("weight", subject.weights), *(pair for pair in columns[1:] if pair[0] != "weight")])
    heaviest = {name: [column[row] for row in largest] for name, column in shown.items()}
    return [*parts, Heading("The largest weights"), Listing(heaviest)]


def report_page(report: ErrorReport, subject: Subject, tolerance: Tolerance | None) -> Document:
    report = in_words_of_page(report)
    worst = report.worst()
    rows = len(subject.book.lines)
    points = len(subject.weights)
    error = "untested" if worst is None else "undefined" if np.isinf(worst.share) else f"{100 * abs(worst.share):.3g}%"
    figures = {"rows used from the book": f"{rows:,}", "points in the pocket": f"{points:,}"}
    unfitted = [line for line in report.lines if not line.fitted]
    tests = [line for line in unfitted if line.run not in (*report.seen, *report.aimed_at)]
    sized, aimed = ([line for line in unfitted if line.run in runs] for runs in (report.seen, report.aimed_at))
    parts: list[PagePart] = [
        Cards(figures | {"compression": f"{rows / points:,.1f} to 1", "worst unfitted error": error}),
        *static_part(subject.static),
        *_distributions(subject),
        Heading("Dynamic validation", 2),
        Paragraph("An error is the pocket's figure less the book's."),
        *_errors(report, "Unfitted errors", "The pocket was not built to match these. They are its test.", tests),
        *_errors(report, "Errors on the runs that chose the size", "These are no longer independent.", sized),
        *_errors(report, "Errors on the runs that were fitted", "These are no independent test.", aimed),
        *_changes(report),
        *_capital(report),
        *_flows(report),
        *_groups(report),
        *_fitted(report),
    ]
    return Document("Pocket model office: error report", _verdict(report, tolerance), parts, _facts(report, subject))
