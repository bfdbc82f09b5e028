"""The static and dynamic validation that the pages of `pocket`, `check` and `estimate` share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npoint_cli.arrays import Array, Sheet
from npoint_cli.errors import counted
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.labels import Label, label_columns, label_order
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.figures import BOOK, POCKET, Chart, caption, panel_grid, short
from npoint_cli.reports.sign_off import Verdict, folded, paragraph, picture, table
from npoint_cli.reports.tolerance import Tolerance

# A chart of changes has at most so many items and runs, those that change most.
_ITEMS_CHARTED = 6
_RUNS_CHARTED = 20
# A longer table is folded away on a screen.
ROWS_SHOWN = 40
_PER_CENT_DECIMALS = 4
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
    ratios = [round(100 * b / a, _PER_CENT_DECIMALS) if a else None for a, b in zip(exact, near, strict=True)]
    sheet: Sheet = {
        "total of": names,
        "book": exact,
        "pocket": [round(pocket_run, 2) for pocket_run in near],
        "pocket, % of book": ratios,
    }
    return label_columns(by, groups, list(sheet)) | sheet


def static_part(sheet: Sheet | None) -> list[str]:
    """The part of a page that sets the pocket's counts and amounts beside the book's."""
    if not sheet:
        return []
    rows = len(sheet["book"])
    return [
        "<h2>Static validation</h2><p>The counts and amounts in force, before any projection.</p>",
        table(sheet) if rows <= ROWS_SHOWN else folded(f"All {rows:,} totals", sheet),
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
            axes.set(title=f"change in {caption(item)}", ylim=(len(runs) - 0.5, -0.5))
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


def changes_part(changes: Sequence[Change], told: str) -> list[str]:
    """`told` says what they are changes from, or why there are none."""
    parts = ["<h3>Changes under stress</h3>", paragraph(told)]
    if not changes:
        return parts
    largest = sorted(changes, key=lambda change: -abs(change.by_pocket) / (abs(change.base) or 1))
    items = list(dict.fromkeys(change.item for change in largest))[:_ITEMS_CHARTED]
    runs = list(dict.fromkeys(change.run for change in largest))[:_RUNS_CHARTED]
    height = 0.4 + (0.8 + 0.28 * len(runs)) * -(-len(items) // 2)
    parts.append(picture(_chart(changes, items, runs), "The change under each stress", height))
    return [*parts, folded(counted(len(changes), "change"), _changes_sheet(changes), len(changes) <= ROWS_SHOWN)]


def verdict_on(report: ErrorReport, tolerance: Tolerance | None, error: str, evidence: list[str]) -> Verdict:
    """`error` is the worst one, in words."""
    if tolerance is None:
        return Verdict("open", f"No tolerance was set, and {error}.", evidence)
    if report.within(tolerance):
        return Verdict("good", f"Within the tolerance of {tolerance}: {error}.", evidence)
    sentence = report.breach(tolerance) if tolerance.by_item else f"The tolerance of {tolerance} is broken: {error}."
    return Verdict("bad", sentence, evidence)
