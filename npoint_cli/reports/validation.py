"""The static and dynamic validation that the pages of `pocket`, `check` and `estimate` share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import counted, some
from npoint_cli.common.options import Option
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.rows import Label, label_columns, label_order
from npoint_cli.reports.accuracy import ErrorReport, Line, Tolerance
from npoint_cli.reports.blocks import Heading, Listing, PagePart, Paragraph, Picture, Verdict, worded
from npoint_cli.reports.figures import BOOK, POCKET, Chart, caption, panel_grid, short

# A chart of changes has at most so many items and runs, those that change most.
_ITEMS_CHARTED = 6
_RUNS_CHARTED = 20
# A longer table is folded away on a screen.
ROWS_SHOWN = 40
_PER_CENT_DECIMALS = 4
# Totals that agree this closely were made to.
_ROUNDING = 1e-9
OTHER_MODEL = "The runs were made by another model. Its assumptions are not in these files, and need their own record."

# Each count or amount, by group.
Held = Mapping[str, Mapping[Label, float]]


def held_in(book: Book) -> Held:
    """The book's count and amounts, by group."""
    return {name: dict(zip(book.labels, book.totals[name].tolist(), strict=True)) for name in ("policies", *AMOUNTS)}


def static_sheet(by: Sequence[str], book: Held, pocket: Held) -> Sheet:
    """The whole book first, and then each group."""
    labels = sorted(
        {label for side in (book, pocket) for by_label in side.values() for label in by_label}, key=label_order
    )
    rows = [(("all",) * len(by), name, sum(book[name].values()), sum(pocket[name].values())) for name in book]
    rows += [
        (label, name, book[name].get(label, 0.0), pocket[name].get(label, 0.0))
        for label in labels
        if by
        for name in book
    ]
    groups, names, exact, near = zip(*([row for row in rows if row[2] or row[3]] or rows[:1]), strict=True)
    is_exact = np.isclose(exact, near, rtol=_ROUNDING, atol=0)
    ratios = [round(100 * (b / a - 1), _PER_CENT_DECIMALS) if a else None for a, b in zip(exact, near, strict=True)]
    sheet: Sheet = {
        "total of": names,
        "book": exact,
        "pocket": [round(pocket_run, 2) for pocket_run in near],
        "error, %": ratios,
        "remark": ["exact by construction" if same else "" for same in is_exact],
    }
    return label_columns(by, groups, list(sheet)) | sheet


def static_part(sheet: Sheet | None) -> list[PagePart]:
    """The part of a page that sets the pocket's counts and amounts beside the book's."""
    if not sheet:
        return []
    rows = len(sheet["book"])
    return [
        Heading("Static validation", 2),
        Paragraph(
            "The counts and amounts in force, before any projection. Where the weights were chosen to match a total, "
            "it is marked exact by construction, and is no evidence of accuracy."
        ),
        Listing(sheet) if rows <= ROWS_SHOWN else Listing(sheet, f"All {rows:,} totals"),
    ]


@dataclass
class Change:
    """One item of the whole book, from the base run to another."""

    run: str
    item: str
    base: float
    by_pocket: float
    # The book's own change, where it was run; or else half the interval.
    by_book: float | None = None
    bound: float = 0.0


def _chart(changes: Sequence[Change], items: Sequence[str], runs: Sequence[str]) -> Chart:
    def draw(figure: Any) -> None:
        grid = panel_grid(figure, len(items), min(len(items), 2), sharey=True)
        for axes, item in zip(grid, items, strict=True):
            item_changes = [change for change in changes if change.item == item and change.run in runs]
            places: Array = np.array([runs.index(change.run) for change in item_changes])
            by_pocket = [change.by_pocket for change in item_changes]
            if item_changes and item_changes[0].by_book is not None:
                axes.barh(places - 0.19, [change.by_book for change in item_changes], 0.38, color=BOOK, label="book")
                axes.barh(places + 0.19, by_pocket, 0.38, color=POCKET, label="pocket")
            else:
                bounds = [change.bound for change in item_changes]
                axes.barh(
                    places, by_pocket, 0.6, color=POCKET, xerr=bounds, capsize=3, label="pocket, with its interval"
                )
            axes.axvline(0, color="grey", linewidth=0.8)
            axes.set_yticks(range(len(runs)), [caption(run) for run in runs])
            axes.set(title=caption(f"change in {worded(item)}"), ylim=(len(runs) - 0.5, -0.5))
            axes.locator_params(axis="x", nbins=6)
            axes.xaxis.set_major_formatter(lambda value, _: short(value))
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)

    return draw


def _changes_sheet(changes: Sequence[Change]) -> Sheet:
    sheet: Sheet = {name: [getattr(change, name) for change in changes] for name in ("run", "item", "base")}
    by_pocket = np.array([change.by_pocket for change in changes])
    if changes[0].by_book is None:
        doubt = np.array([change.bound for change in changes])
        against = by_pocket
        name = "bound, % of change"
        sheet |= {"change": by_pocket, "from": by_pocket - doubt, "to": by_pocket + doubt}
    else:
        against = np.array([change.by_book for change in changes])
        name = "error, % of change"
        doubt = by_pocket - against
        sheet |= {"book's change": against, "pocket's change": by_pocket, "error": doubt}
    return sheet | {name: [100 * a / abs(b) if b else None for a, b in zip(doubt, against, strict=True)]}


def changes_part(changes: Sequence[Change], told: str) -> list[PagePart]:
    """`told` says what they are changes from, or why there are none."""
    parts: list[PagePart] = [Heading("Changes under stress"), Paragraph(told)]
    if not changes:
        return parts
    largest = sorted(changes, key=lambda change: -abs(change.by_pocket) / (abs(change.base) or 1))
    items = list(dict.fromkeys(change.item for change in largest))[:_ITEMS_CHARTED]
    runs = list(dict.fromkeys(change.run for change in largest))[:_RUNS_CHARTED]
    height = 0.4 + (0.8 + 0.28 * len(runs)) * -(-len(items) // 2)
    parts.append(Picture(_chart(changes, items, runs), "The change under each stress", height))
    return [*parts, Listing(_changes_sheet(changes), counted(len(changes), "change"), len(changes) <= ROWS_SHOWN)]


def in_words_of_page(report: ErrorReport) -> ErrorReport:
    """The report, with its sentences naming each item in words."""
    return replace(report, lines=[replace(line, wording=worded(line.item)) for line in report.lines])


def _coverage(report: ErrorReport, tolerance: Tolerance | None) -> str:
    tested = [line for line in report.lines if not line.fitted]
    judged = [line for line in tested if tolerance is None or np.isfinite(line.allowed(tolerance))]
    items = dict.fromkeys(worded(line.figure) for line in judged)
    whose = (
        f"each group of {', '.join(report.by)}"
        if report.by
        else f"the whole {'book' if report.subject == 'pocket' else 'set'}"
    )
    return f"This verdict covers only these figures, for {whose}: {some(items, 12) or 'none'}."


def _breaches_outside(report: ErrorReport, tolerance: Tolerance, others: Sequence[Line]) -> list[str]:
    """For each item that the verdict does not cover, its worst figure if that would have broken the tolerance."""
    loosest = max(filter(np.isfinite, map(tolerance.of, ("", *tolerance.by_item))))
    unnamed = [line for line in report.lines if np.isinf(line.allowed(tolerance))]
    worst: dict[str, Line] = {}
    for line in sorted([*unnamed, *report.unjudged(), *others], key=lambda line: -abs(line.share)):
        if not line.fitted and abs(line.share) > min(line.allowed(tolerance), loosest):
            worst.setdefault(line.item, replace(line, wording=worded(line.item)))
    return [line.describe() for line in worst.values()]


def verdict_on(
    report: ErrorReport, tolerance: Tolerance | None, error: str, evidence: list[str], others: Sequence[Line] = ()
) -> Verdict:
    """`error` is the worst one, in words. `others` are further figures that the page shows, and that are not judged."""
    evidence = [_coverage(report, tolerance), *evidence]
    if tolerance is None:
        return Verdict("open", f"No tolerance was set, and {error}.", evidence)
    if not report.within(tolerance):
        sentence = (
            report.breach(tolerance) if tolerance.by_item else f"The tolerance of {tolerance} is broken: {error}."
        )
        return Verdict("bad", sentence, evidence)
    if breaches := _breaches_outside(report, tolerance, others):
        outside = (
            f"Outside it, these errors break the tolerance: {some(breaches)}. {Option('item')} adds an item to the "
            "verdict."
        )
        headline = f"Within the tolerance of {tolerance} on the figures that are judged, but not on some others."
        return Verdict(
            "qualified", headline, [evidence[0], outside, f"Of all that are reported, {error}.", *evidence[1:]]
        )
    return Verdict("good", f"Within the tolerance of {tolerance}: {error}.", evidence)
