"""The tail of a distribution over weighted paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array

TAILS = ("high", "low")


def quantiles(values: Array, weights: Array, levels: float | Sequence[float] | Array) -> Array:
    """The quantiles of each column of weighted rows, with the levels along the first axis.

    Each row stands at the middle of its own weight, and the quantile is linear between rows. With equal weights that
    is definition 5 of Hyndman and Fan, The American Statistician 50 (1996).
    """

    def of_column(column: Array) -> Array:
        order = np.argsort(column)
        order = order[weights[order] > 0]
        middles = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        return np.asarray(np.interp(levels, middles, column[order]))

    return np.array([of_column(column) for column in values.T]).T


@dataclass(frozen=True)
class Tail:
    """The paths beyond a level, in per cent: at 70, the largest 30%; or if `low`, the smallest."""

    level: float
    low: bool = False

    def name(self, item: str) -> str:
        """The name of an item's CTE, such as reserve:cte70."""
        return f"{item}:cte{self.level:g}"

    def shares(self, values: Array, weights: Array) -> Array:
        """Each path's share of the tail, along the last axis. The path at the boundary counts in part."""
        order = np.argsort(values if self.low else -values, axis=-1, kind="stable")
        mass = 1 - self.level / 100
        reached = np.minimum(np.cumsum(weights[order] / weights.sum(), axis=-1), mass)
        shares = np.empty(values.shape)
        np.put_along_axis(shares, order, np.diff(reached, axis=-1, prepend=0) / mass, axis=-1)
        return shares

    def count(self, values: Array, weights: Array) -> int:
        """The paths that the tail rests on. A share that is only rounding is none."""
        return int((self.shares(values, weights) > 1e-9).sum())

    def mean(self, values: Array, weights: Array) -> Array:
        """The conditional tail expectation: ∫ Q(u) du ÷ (1 − α) from α to 1, where Q is the quantile function.

        Hardy, Investment Guarantees (2003), chapter 9. It is exact for the paths given.
        """
        return (self.shares(values, weights) * values).sum(axis=-1)
