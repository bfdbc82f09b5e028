"""Estimates, their changes from the base run, and their bounds: as a sheet, in words and as a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from npoint_cli.common import limits, tuning
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import counted, some
from npoint_cli.common.options import Option
from npoint_cli.inforce.rows import Label, label_columns
from npoint_cli.reports.blocks import Cards, Heading, Listing, PagePart, Paragraph, Verdict
from npoint_cli.reports.sign_off import Document
from npoint_cli.reports.validation import OTHER_MODEL, ROWS_SHOWN, Change, changes_part, static_part

# A change or a bound this small, beside the figure, is rounding.
_ROUNDING = 1e-8


def _share(bound: float, size: float) -> float:
    """Infinite if the size is nil and the bound is not."""
    return bound / abs(size) if size else math.inf if bound else 0.0


def _per_cent(share: float | None) -> float | None:
    return None if share is None or math.isinf(share) else 100 * share


@dataclass
class Figure:
    run: str
    label: Label
    item: str
    estimate: float
    bound: float
    # The whole book's figure in the base run, if there is one.
    base: float | None = None
    # For a flow: its year, and its size in its largest year, which its bound is judged against.
    year: int | None = None
    largest: float = 0.0

    @property
    def share(self) -> float:
        return _share(self.bound, self.estimate if self.year is None else self.largest)

    @property
    def is_exact(self) -> bool:
        return self.bound <= _ROUNDING * abs(self.estimate)

    @property
    def change(self) -> float | None:
        if self.base is None:
            return None
        change = self.estimate - self.base
        return 0.0 if abs(change) <= _ROUNDING * abs(self.base) and self.is_exact else change

    @property
    def change_bound(self) -> float:
        return 0.0 if self.change == 0 and self.is_exact else self.bound

    @property
    def change_share(self) -> float | None:
        return None if self.change is None else _share(self.change_bound, self.change)

    @property
    def where(self) -> str:
        return ", ".join(
            [self.item if self.year is None else f"{self.item} in year {self.year}", *self.label, self.run]
        )

    def describe(self) -> str:
        size = f"{self.bound:.6g} about an estimate of 0" if math.isinf(self.share) else f"{100 * self.share:.3g}%"
        return f"{size}{'' if self.year is None else ' of the largest year'} ({self.where})"


@dataclass
class EstimateReport:
    by: Sequence[str]
    figures: list[Figure]
    level: float
    # Rows in the book and in the pocket.
    rows: int
    points: int
    # The parts of the book that have no policy like them in the pocket.
    unseen: Sequence[str]
    has_base: bool = False
    # The items that a rerun has brought back to the base total, and those that seem not to scale.
    rerun: Sequence[str] = ()
    unscaled: Sequence[str] = ()

    def widest(self) -> Figure:
        """The figure with the widest relative bound."""
        return max(self.figures, key=lambda figure: figure.share)

    def widest_change(self) -> tuple[float, Figure] | None:
        """The widest bound as a share of that item's largest change, in its group, in any run or year."""
        changed = [figure for figure in self.figures if figure.change is not None]
        largest = dict[tuple[str, Label], float]()
        for changed_figure in changed:
            largest[changed_figure.item, changed_figure.label] = max(
                largest.get((changed_figure.item, changed_figure.label), 0), abs(changed_figure.change or 0)
            )
        shares = [(_share(figure.change_bound, largest[figure.item, figure.label]), figure) for figure in changed]
        return max(shares, key=lambda pair: pair[0], default=None)

    def summary(self) -> str:
        if self.widest().is_exact:
            return "Every figure is exact, so none needs a bound."
        return f"The widest {100 * self.level:g}% bound is {self.widest().describe()}."

    def change_summary(self) -> list[str]:
        """The widest bound on a change, as a sentence, if there is a base run."""
        widest = self.widest_change()
        if not widest or not widest[0]:
            return []
        size = f"{widest[1].bound:.6g}, where nothing changes" if math.isinf(widest[0]) else f"{100 * widest[0]:.3g}%"
        return [f"As a share of the item's largest change, the widest is {size} ({widest[1].where})."]

    def remedy(self, share: float, tolerance: float) -> str:
        """Points needed = points × (bound ÷ tolerance)^(1 ÷ BOUND_POWER), up to two figures."""
        excess = share / tolerance if tolerance else math.inf
        needed = min(self.points * excess ** (1 / tuning.BOUND_POWER), self.rows)
        step = 10 ** max(0, int(math.log10(needed)) - 1)
        needed = min(math.ceil(needed / step) * step, self.rows)
        grouped = f" A pocket made with {Option('by', ','.join(self.by))} may need fewer." if self.by else ""
        past = f", which is past the limit of {limits.POINTS:,} for one pocket" if needed > limits.POINTS else ""
        return f"About {needed:,} points would meet it{past}.{grouped}"

    def breaches(self, tolerance: float | None, change_tolerance: float | None) -> list[tuple[str, str]]:
        """For each tolerance that is broken: a sentence that says so, and then where and what to do."""
        breached = []
        change = self.widest_change()
        if tolerance is not None and (share := self.widest().share) > tolerance:
            detail = f"{self.summary()} {self.remedy(share, tolerance)}"
            breached.append((f"The tolerance of {100 * tolerance:g}% is broken.", detail))
        if change_tolerance is not None and change and change[0] > change_tolerance:
            detail = f"{self.change_summary()[0]} {self.remedy(change[0], change_tolerance)}"
            breached.append((f"The tolerance of {100 * change_tolerance:g}% on the changes is broken.", detail))
        return breached

    def sheet(self) -> Sheet:
        """A row for each run, group and item."""
        figures = self.figures
        sheet: Sheet = {"item": [figure.item for figure in figures]}
        if any(figure.year is not None for figure in figures):
            sheet["year"] = [figure.year for figure in figures]
        sheet["estimate"] = [figure.estimate for figure in figures]
        sheet["lower"] = [figure.estimate - figure.bound for figure in figures]
        sheet["upper"] = [figure.estimate + figure.bound for figure in figures]
        sheet["bound_pct"] = [_per_cent(figure.share) for figure in figures]
        labels = label_columns(self.by, [figure.label for figure in figures], ["basis", *sheet])
        if self.has_base:
            changes: Sheet = {
                "base": [figure.base for figure in figures],
                "change": [figure.change for figure in figures],
            }
            for name, sign in (("change_lower", -1), ("change_upper", 1)):
                changes[name] = [None if f.change is None else f.change + sign * f.change_bound for f in figures]
            changes["change_bound_pct"] = [_per_cent(figure.change_share) for figure in figures]
            # A group's column keeps the name that it has with no base run.
            sheet |= {name + ("_" if name in labels else ""): column for name, column in changes.items()}
        return {"basis": [figure.run for figure in figures]} | labels | sheet


# ---- The page for estimates: each run's figures and changes with their bounds, and the sources of the uncertainty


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


def _changes(report: EstimateReport) -> list[PagePart]:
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


def _figures(report: EstimateReport) -> list[PagePart]:
    plain = replace(report, has_base=False)
    parts: list[PagePart] = [Heading("Estimates and bounds")]
    if bounded := sorted(
        (figure for figure in report.figures if not figure.is_exact), key=lambda figure: -figure.share
    ):
        sheet = replace(plain, figures=bounded).sheet()
        parts.append(Listing(sheet, f"{counted(len(bounded), 'figure')}, the widest first", len(bounded) <= ROWS_SHOWN))
    if exact := [figure for figure in report.figures if figure.is_exact]:
        sheet = replace(plain, figures=exact).sheet()
        shown = {name: column for name, column in sheet.items() if name not in ("lower", "upper", "bound_pct")}
        parts.append(Listing(shown, f"{counted(len(exact), 'figure')} with no doubt"))
    return parts


def estimate_page(report: EstimateReport, static: Sheet, doubt: Sheet, tolerances: Tolerances) -> Document:
    runs = len({figure.run for figure in report.figures})
    figures = {"rows used from the book": f"{report.rows:,}", "points in the pocket": f"{report.points:,}"}
    parts: list[PagePart] = [
        Cards(figures | {"of the pocket": counted(runs, "run")} | _widest(report)),
        *static_part(static),
        Heading("Dynamic validation", 2),
        *_changes(report),
        *_figures(report),
        Heading("Where the uncertainty comes from"),
    ]
    if doubt:
        where = f"These parts hold far more than their share of the variance in {report.widest().where}."
        parts += [Paragraph(f"{where} They overlap. More points there would help most."), Listing(doubt)]
    else:
        parts.append(Paragraph("No part of the book stands out."))
    return Document("Pocket model office: estimates", _verdict(report, tolerances), parts, {"basis": OTHER_MODEL})
