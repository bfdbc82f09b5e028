"""The error report: a pocket's totals beside the exact ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npoint_cli.arrays import Array, Sheet, sheet_of
from npoint_cli.basis.model import Basis
from npoint_cli.basis.stress import UNSTRESSED
from npoint_cli.errors import UsageError, counted, suggest
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.labels import Label, label_columns, label_order
from npoint_cli.valuation.books import is_stressed, stress_changes, value_book
from npoint_cli.valuation.items import FLOOR, PRESENT_VALUES

# An error this small, against the size of the figures that were added, is rounding.
_ROUNDING = 1e-10
_CHANGE = "change"
_COLUMNS = ("basis", "item", "exact", "approximate", "error", "error_pct", "fitted")


@dataclass
class Totals:
    """One run's items by group. `sizes` are the totals of absolute values, where they differ."""

    name: str
    labels: Sequence[Label]
    items: dict[str, Array]
    sizes: dict[str, Array]
    varied: dict[str, Any]
    # Items that are reported, and judged, only if they are asked for.
    on_request: Sequence[str] = ()


def basis_totals(book: Book, bases: Sequence[Basis]) -> list[Totals]:
    found, values = [], value_book(book, bases)
    changes = stress_changes(bases, values) if is_stressed(bases) else None
    for number, (basis, items) in enumerate(zip(bases, values, strict=True)):
        gross = np.sum([np.abs(items[name]) for name in PRESENT_VALUES], axis=0)
        sizes = dict.fromkeys(("reserve", FLOOR, _CHANGE), gross)
        on_request = {_CHANGE: changes[number]} if changes else {}
        found.append(Totals(basis.label, book.labels, items | on_request, sizes, basis.varied, tuple(on_request)))
    return found


@dataclass
class Line:
    run: str
    label: Label
    item: str
    exact: float
    approximate: float
    size: float
    varied: dict[str, Any]

    @property
    def title(self) -> str:
        return (
            f"{self.run}, {self.varied['stress']}" if self.varied.get("stress", UNSTRESSED) != UNSTRESSED else self.run
        )

    @property
    def error(self) -> float:
        return self.approximate - self.exact

    @property
    def fitted(self) -> bool:
        return abs(self.error) <= _ROUNDING * self.size

    @property
    def share(self) -> float:
        """The error as a share of the exact figure: infinite if that is nil and the error is not."""
        if abs(self.exact) > _ROUNDING * self.size:
            return self.error / abs(self.exact)
        return 0.0 if self.fitted else np.inf

    def describe(self) -> str:
        size = f"{abs(self.share):.3g}" if np.isinf(self.share) else f"{100 * abs(self.share):.3g}%"
        where = ", ".join([self.item, *self.label, self.title])
        return f"{self.error:.6g} against an exact 0 ({where})" if np.isinf(self.share) else f"{size} ({where})"


@dataclass
class ErrorReport:
    by: Sequence[str]
    lines: list[Line]
    # Runs that the pocket was fitted to or sized by, and so are no independent test of it.
    seen: Sequence[str] = ()

    @staticmethod
    def of(
        exact: Sequence[Totals], approximate: Sequence[Totals], by: Sequence[str], items: Sequence[str] = ()
    ) -> "ErrorReport":
        known = list(dict.fromkeys(name for totals in exact for name in totals.items))
        for name in items:
            if name not in known:
                raise UsageError(f"--item {name} is not in the report. {suggest(name, known)}")
        lines = []
        for true, near in zip(exact, approximate, strict=True):
            places = [{label: place for place, label in enumerate(side.labels)} for side in (true, near)]
            for label in sorted({*true.labels, *near.labels}, key=label_order):
                for name in true.items:
                    if name in items or not (items or name in true.on_request):
                        figure, size, estimate = (
                            float(values[held[label]]) if label in held else 0.0
                            for values, held in (
                                (true.items[name], places[0]),
                                (true.sizes.get(name, true.items[name]), places[0]),
                                (near.items[name], places[1]),
                            )
                        )
                        lines.append(Line(true.name, label, name, figure, estimate, abs(size), true.varied))
        return ErrorReport(by, lines)

    def worst(self) -> Line | None:
        return max((line for line in self.lines if not line.fitted), key=lambda line: abs(line.share), default=None)

    def within(self, tolerance: float) -> bool:
        worst = self.worst()
        return worst is None or abs(worst.share) <= tolerance

    def summary(self) -> list[str]:
        worst, fitted = self.worst(), sum(line.fitted for line in self.lines)
        sentences = [f"The worst error is {worst.describe()}."] if worst else []
        if fitted:
            sentences.append(
                f"{counted(fitted, 'figure')} of {len(self.lines):,} {'is' if fitted == 1 else 'are'} marked fitted: "
                "exact by construction, or nil. Such a row proves nothing about the pocket."
            )
        if self.seen:
            sentences.append(
                f"The pocket's size was chosen on {', '.join(self.seen)}: those errors are no longer independent. "
                "Check it on another run."
            )
        return sentences

    def sheet(self) -> Sheet:
        lines = self.lines
        head = sheet_of([{"basis": line.run} | line.varied for line in lines])
        return (
            head
            | label_columns(self.by, [line.label for line in lines], [*head, *_COLUMNS])
            | {name: [getattr(line, name) for line in lines] for name in ("item", "exact", "approximate", "error")}
            | {"error_pct": [None if np.isinf(line.share) else 100 * line.share for line in lines]}
            | {"fitted": [line.fitted for line in lines]}
        )
