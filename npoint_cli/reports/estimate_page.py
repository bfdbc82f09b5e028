"""The page for estimates: each run's figures and changes with their bounds, and the sources of the uncertainty."""

from dataclasses import replace

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import counted, some
from npoint_cli.common.options import Option
from npoint_cli.reports.blocks import Block, Cards, Heading, Paragraph, Table, Verdict
from npoint_cli.reports.estimates import EstimateReport
from npoint_cli.reports.sign_off import Document
from npoint_cli.reports.validation import OTHER_MODEL, ROWS_SHOWN, Change, changes_part, static_part

# On the figures, and on their changes.
Tolerances = tuple[float | None, float | None]


def _widest(report: EstimateReport) -> dict[str, str]:
    widest = report.widest()
    change = report.widest_change()
    facts = {"widest bound": "exact" if widest.is_exact else widest.describe().split(" (")[0]}
    if change and 0 < change[0] < float("inf"):
        facts["widest bound, of the largest change"] = f"{100 * change[0]:.3g}%"
    return facts


def _verdict(report: EstimateReport, tolerances: Tolerances) -> Verdict:
    evidence = [
        report.summary(),
        *report.change_summary(),
        "The whole book was not run under these stresses. Each bound is statistical: it comes from how well each "
        "policy that was run is predicted by the others.",
        f"A rerun of the pocket came back to the book's base total for {some(report.rerun, 12)}."
        if report.rerun
        else "No rerun has shown that the model gives the pocket the book's base totals.",
    ]
    if report.unseen:
        evidence.append(f"The bounds do not allow for a stress that singles out {some(report.unseen)}.")
    if report.unscaled:
        headline = (
            f"Do not rely on these figures: the model seems not to scale {some(report.unscaled)} with the weights."
        )
        return Verdict("bad", headline, evidence)
    if breaches := report.breaches(*tolerances):
        return Verdict("bad", breaches[0][0], [*(detail for _, detail in breaches), *evidence[2:]])
    stated = zip(tolerances, ("", " on the changes"), strict=True)
    if met := [f"{100 * tolerance:g}%{of}" for tolerance, of in stated if tolerance is not None]:
        return Verdict("good", f"Every bound is within the tolerance of {', and of '.join(met)}.", evidence)
    return Verdict(
        "open", f"No tolerance was set, and the widest bound is {_widest(report)['widest bound']}.", evidence
    )


def _changes(report: EstimateReport) -> list[Block]:
    """A flow is shown in the year of its largest change."""
    if not report.has_base:
        return changes_part([], f"There is no base run to measure them from. Give it with {Option('base')}.")
    largest: dict[tuple[str, str], Change] = {}
    for figure in (figure for figure in report.figures if figure.change and figure.base is not None):
        key = (", ".join([figure.run, *figure.label]), figure.item)
        if key not in largest or abs(figure.change or 0) > abs(largest[key].by_pocket):
            run = key[0] if figure.year is None else f"{key[0]}, year {figure.year}"
            largest[key] = Change(run, figure.item, figure.base or 0, figure.change or 0, bound=figure.bound)
    message = f"Each is from the whole book's base run, with its {100 * report.level:g}% interval."
    return changes_part(list(largest.values()), message if largest else "Nothing changes from the base run.")


def _figures(report: EstimateReport) -> list[Block]:
    plain = replace(report, has_base=False)
    parts: list[Block] = [Heading("Estimates and bounds")]
    if bounded := sorted(
        (figure for figure in report.figures if not figure.is_exact), key=lambda figure: -figure.share
    ):
        sheet = replace(plain, figures=bounded).sheet()
        parts.append(Table(sheet, f"{counted(len(bounded), 'figure')}, the widest first", len(bounded) <= ROWS_SHOWN))
    if exact := [figure for figure in report.figures if figure.is_exact]:
        sheet = replace(plain, figures=exact).sheet()
        shown = {name: column for name, column in sheet.items() if name not in ("lower", "upper", "bound_pct")}
        parts.append(Table(shown, f"{counted(len(exact), 'figure')} with no doubt"))
    return parts


def estimate_page(report: EstimateReport, static: Sheet, doubt: Sheet, tolerances: Tolerances) -> Document:
    """The page for a set of estimates."""
    runs = len({figure.run for figure in report.figures})
    figures = {"rows used from the book": f"{report.rows:,}", "points in the pocket": f"{report.points:,}"}
    parts: list[Block] = [
        Cards(figures | {"of the pocket": counted(runs, "run")} | _widest(report)),
        *static_part(static),
        Heading("Dynamic validation", 2),
        *_changes(report),
        *_figures(report),
        Heading("Where the uncertainty comes from"),
    ]
    if doubt:
        where = f"These parts hold far more than their share of the variance in {report.widest().where}."
        parts += [Paragraph(f"{where} They overlap. More points there would help most."), Table(doubt)]
    else:
        parts.append(Paragraph("No part of the book stands out."))
    return Document("Pocket model office: estimates", _verdict(report, tolerances), parts, {"basis": OTHER_MODEL})
