"""One item's estimates and bounds, in every run that was made on the same policies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, sum_by
from npoint_cli.estimation.region import Prediction, Region, split_into_regions
from npoint_cli.estimation.sums import KernelInputs
from npoint_cli.outside.results import Item

# No bound is tighter than the pocket's exact totals are, as a share of the figures added.
_ROUNDING = 1e-10
_TINY = 1e-300


@dataclass
class ItemEstimate:
    """One item in one run."""

    # By group: the estimate, and half its interval.
    estimate: Array
    bound: Array
    # The pocket's total less the process's, which is shared out so that the parts add up.
    gap: float
    by_region: Sequence[Prediction]

    @property
    def variance_share(self) -> Array:
        """By fitted row: its part in the variance."""
        return np.concatenate([prediction.variance_share for prediction in self.by_region])


def half_interval(gap: Array, posterior: Array, residual: Array, freedom: Array, level: float, share: float) -> Array:
    """|g| + t × √(a × v + b × Σu²r²). Each argument is group × run.

    g is the group's share of the gap, and v the process's posterior variance. u are its weights on the fitted rows,
    and r their leave-one-out residuals. b is `share`. `posterior` is a × v.
    """
    t = special.stdtrit(np.maximum(freedom, tuning.LEAST_FREEDOM), (1 + level) / 2)
    return np.abs(gap) + t * np.sqrt(posterior + share * residual)


class _PlacedRegion(NamedTuple):
    """A region, with its places among the book's rows, the book's groups and the known rows."""

    region: Region
    rows: Array
    groups: Array
    known: Array


class Estimator:
    """`known` are the rows that were run, in order; `weights` are the pocket's, and 0 for the others."""

    def __init__(self, book: KernelInputs, known: Array, weights: Array, level: float) -> None:
        self.book = book
        self.known = known
        self.weights = weights
        self.level = level
        self._is_known = np.zeros(len(book.group), bool)
        self._is_known[known] = True
        is_point = np.zeros(len(book.group), bool)
        is_point[known] = weights > 0
        self._regions = []
        for rows in split_into_regions(book, is_point):
            known_in_region = np.flatnonzero(self._is_known[rows])
            known_rows = rows[known_in_region]
            share_of_points = is_point[rows].sum() / is_point.sum()
            region = Region(book.take(rows), known_in_region, is_point[known_rows], share_of_points)
            groups = np.arange(book.groups) if region.book is book else np.unique(book.group[rows])
            self._regions.append(_PlacedRegion(region, rows, groups, np.searchsorted(known, known_rows)))
        self.fitted = np.concatenate([placed.rows[placed.region.fitted] for placed in self._regions])

    def gain_from(self, factor: Array, item: Item, values: Array) -> Array:
        """By run: how far the deviance falls, for each policy, if the change may also have a part in `factor`."""
        gains = [placed.region.gain_from(factor[placed.known], item, values[placed.known]) for placed in self._regions]
        return np.sum(gains, axis=0) / len(self.fitted)

    def _residual_share(self) -> float:
        if self.book.groups == 1:
            return tuning.RESIDUAL_SHARE
        return tuning.GROUP_RESIDUAL_SHARE if len(self._regions) == 1 else tuning.REGION_RESIDUAL_SHARE

    def _gap_shares(self, item: Item) -> Array:
        """Each policy's share of the gap: by size, among those that were not run if there are any."""
        sizes = (np.abs(self.book.base_of(item)), self.book.size, np.ones(len(self.book.group)))
        shares = next(masked for mask in (~self._is_known, True) for size in sizes if (masked := size * mask).any())
        return shares / shares.sum()

    def estimates(self, item: Item, values: Array) -> list[ItemEstimate]:
        """An estimate for each run. `values` is known row × run. The regions' errors are taken to be independent."""
        by_region = [placed.region.predictions(item, values[placed.known]) for placed in self._regions]
        sums = np.zeros((4, self.book.groups, values.shape[1]))
        for placed, predictions in zip(self._regions, by_region, strict=True):
            for run, prediction in enumerate(predictions):
                terms = (prediction.totals, prediction.posterior, prediction.residual, prediction.residual_squares)
                sums[:, placed.groups, run] += terms
        totals, posterior, residual, residual_squares = sums
        gaps = self.weights @ values - totals.sum(axis=0)
        shares = sum_by(self.book.group, self._gap_shares(item), self.book.groups)[:, None]
        # Satterthwaite's degrees of freedom: few where a few residuals make up most of the variance.
        freedom = residual**2 / (residual_squares + _TINY)
        bounds = half_interval(shares * gaps, posterior, residual, freedom, self.level, self._residual_share())
        bounds += _ROUNDING * shares * (self.weights @ np.abs(values))
        estimates = totals + shares * gaps
        return [
            ItemEstimate(estimates[:, run], bounds[:, run], gaps[run], predictions)
            for run, predictions in enumerate(zip(*by_region, strict=True))
        ]

    def per_policy(self, estimates: dict[Item, ItemEstimate], values: Array) -> dict[Item, Array]:
        """One run's value for every policy. `values` is item × known row."""
        by_item = {item: self.book.base_of(item).copy() for item in estimates}
        for number, placed in enumerate(self._regions):
            predictions = {item: estimate.by_region[number] for item, estimate in estimates.items()}
            for item, change in placed.region.changes(predictions).items():
                by_item[item][placed.rows] += change
        for (item, estimate), known in zip(estimates.items(), values, strict=True):
            by_item[item][self.known] = known
            by_item[item] += estimate.gap * self._gap_shares(item)
        return by_item
