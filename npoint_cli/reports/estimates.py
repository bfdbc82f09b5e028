"""Estimates and their bounds, as a sheet and in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli import limits, tuning
from npoint_cli.arrays import Sheet
from npoint_cli.inforce.labels import Label, label_columns

_COLUMNS = ("basis", "item", "estimate", "lower", "upper", "bound_pct")


@dataclass
class Figure:
    run: str
    label: Label
    item: str
    estimate: float
    bound: float

    @property
    def share(self) -> float:
        """The bound as a share of the estimate's size: infinite if that is nil and the bound is not."""
        return self.bound / abs(self.estimate) if self.estimate else math.inf if self.bound else 0.0

    def describe(self) -> str:
        size = f"{self.bound:.6g} about an estimate of 0" if math.isinf(self.share) else f"{100 * self.share:.3g}%"
        return f"{size} ({', '.join([self.item, *self.label, self.run])})"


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

    def widest(self) -> Figure:
        return max(self.figures, key=lambda figure: figure.share)

    def within(self, tolerance: float) -> bool:
        return self.widest().share <= tolerance

    def summary(self) -> str:
        return f"The widest {100 * self.level:g}% bound is {self.widest().describe()}."

    def remedy(self, tolerance: float) -> str:
        """Points needed = points × (bound ÷ tolerance)^(1 ÷ BOUND_POWER), up to two figures."""
        excess = self.widest().share / tolerance if tolerance else math.inf
        needed = min(self.points * excess ** (1 / tuning.BOUND_POWER), self.rows)
        step = 10 ** max(0, int(math.log10(needed)) - 1)
        needed = min(math.ceil(needed / step) * step, self.rows)
        grouped = f" A pocket made with --by {','.join(self.by)} may need fewer." if self.by else ""
        past = f", which is past the limit of {limits.POINTS:,} for one pocket" if needed > limits.POINTS else ""
        return f"About {needed:,} points would meet it{past}.{grouped}"

    def sheet(self) -> Sheet:
        figures = self.figures
        return (
            {"basis": [figure.run for figure in figures]}
            | label_columns(self.by, [figure.label for figure in figures], _COLUMNS)
            | {"item": [figure.item for figure in figures], "estimate": [figure.estimate for figure in figures]}
            | {"lower": [figure.estimate - figure.bound for figure in figures]}
            | {"upper": [figure.estimate + figure.bound for figure in figures]}
            | {"bound_pct": [None if math.isinf(figure.share) else 100 * figure.share for figure in figures]}
        )
