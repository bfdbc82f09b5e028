"""The page for estimates: each run's figures and bounds, and where the doubt lies."""

from dataclasses import replace

from npoint_cli.arrays import Sheet
from npoint_cli.errors import counted, some
from npoint_cli.reports.estimates import EstimateReport
from npoint_cli.reports.sign_off import Record, Verdict, cards, page, table, text


def _verdict(report: EstimateReport, tolerance: float | None) -> Verdict:
    evidence = [
        report.summary(),
        "The whole book was not run under these stresses. Each bound is statistical: it comes from how well each "
        "policy that was run is predicted by the others.",
    ]
    if report.unseen:
        evidence.append(f"The bounds do not allow for a stress that singles out {some(report.unseen)}.")
    if tolerance is None:
        return Verdict("open", "No tolerance was set.", evidence)
    if report.within(tolerance):
        return Verdict("good", f"Every bound is within the tolerance of {100 * tolerance:g}%.", evidence)
    return Verdict("bad", f"The tolerance of {100 * tolerance:g}% is broken.", [*evidence, report.remedy(tolerance)])


def estimate_page(report: EstimateReport, doubt: Sheet, tolerance: float | None, record: Record) -> bytes:
    widest, runs = report.widest(), len({figure.run for figure in report.figures})
    figures = {"rows in the book": f"{report.rows:,}", "points in the pocket": f"{report.points:,}"}
    parts = [
        cards(figures | {"of the pocket": counted(runs, "run"), "widest bound": widest.describe().split(" (")[0]}),
        "<h2>Estimates and bounds</h2><p>The widest come first.</p>",
        table(replace(report, figures=sorted(report.figures, key=lambda figure: -figure.share)).sheet()),
        "<h2>Where the doubt lies</h2>",
    ]
    if doubt:
        where = f"These parts hold more than their share of the doubt in {widest.item}, in {widest.run}."
        parts += [f"<p>{text(where)} They overlap. More points there would help most.</p>", table(doubt)]
    else:
        parts.append("<p>No part of the book stands out.</p>")
    return page("Pocket model office: estimates", _verdict(report, tolerance), parts, record)
