"""One item's estimates and bounds in every run, and the parts of the book that give rise to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, Sheet, sheet_of, sum_by
from npoint_cli.common.errors import counted, quoted, some, warn
from npoint_cli.common.options import Option
from npoint_cli.estimation.process import KernelInputs
from npoint_cli.estimation.region import Prediction, Region, split_into_regions
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item
from npoint_cli.pocket.features.roles import Role

# ---- Parts of the book: those that the pocket cannot see, and those that give most of the variance


_PARTS_LISTED = 10
# With fewer, the residuals say too little for any bound to be trusted.
_FEWEST_POINTS = 20
# A part stands out if it has this many times its share of the variance, and that from several policies. Less is noise.
_STANDS_OUT = 2
_SEVERAL = 3


def _classes(role: Role) -> Iterator[tuple[str, Array]]:
    """A category's levels; or a number's, if it has so few values that they may be codes."""
    attribute = role.attribute
    if attribute.labels is not None:
        yield from (
            (f"{attribute.name} = {quoted(label)}", attribute.values == code)
            for code, label in enumerate(attribute.labels)
        )
    elif len(np.unique(attribute.values[: tuning.ROLE_SAMPLE])) <= tuning.KNOTS:
        for value in np.unique(attribute.values[~np.isnan(attribute.values)])[: tuning.LEVELS]:
            yield f"{attribute.name} = {attribute.written(value)}", attribute.values == value


def unseen_parts(roles: Sequence[Role], size: Array, known: Array) -> list[str]:
    """Each class with no known policy, and each sizeable range beyond them, the largest first."""
    parts = []
    whole = size.sum() or 1
    for role in roles:
        name = role.attribute.name
        values = role.attribute.values
        unseen_classes = []
        if role.kind in ("category", "number"):
            unseen_classes = [(words, rows, 0.0) for words, rows in _classes(role) if not rows[known].any()]
        if role.kind == "amount" and not np.nan_to_num(values[known]).any():
            unseen_classes = [(f"{name} other than 0", np.nan_to_num(values) != 0, 0.0)]
        # A stress is not likely to go by a range of a number that has no bearing on the results, such as an agent's.
        if (
            role.kind == "number"
            and role.weight > tuning.NOISE_WEIGHT
            and not unseen_classes
            and np.isfinite(values[known]).any()
        ):
            low = np.nanmin(values[known])
            high = np.nanmax(values[known])
            unseen_classes = [(f"{name} under {role.attribute.written(low)}", values < low, tuning.LEAST_UNSEEN_SHARE)]
            unseen_classes += [
                (f"{name} over {role.attribute.written(high)}", values > high, tuning.LEAST_UNSEEN_SHARE)
            ]
        parts += [
            (share, words, int(rows.sum()))
            for words, rows, least in unseen_classes
            if (share := size @ rows / whole) > least
        ]
    parts.sort(reverse=True)
    return [f"{words} ({counted(count, 'row')}, {100 * share:.2g}% of the book)" for share, words, count in parts]


def _thirds(role: Role) -> Iterator[tuple[str, Array]]:
    name = role.attribute.name
    values = role.attribute.values
    if np.isfinite(values).any():
        low, high = np.nanquantile(values, [1 / 3, 2 / 3])
        yield f"{name} up to {role.attribute.written(low)}", values <= low
        yield f"{name} over {role.attribute.written(high)}", values > high


def variance_share_by_part(roles: Sequence[Role], size: Array, fitted: Array, variance_share: Array) -> Sheet:
    """The parts whose share of the leave-one-out variance most exceeds their share of the book. They overlap."""
    rows = []
    for role in (role for role in roles if role.kind in ("category", "number", "amount")):
        for words, members in list(_classes(role)) or _thirds(role):
            of_book = size @ members / (size.sum() or 1)
            of_variance = variance_share @ members[fitted] / (variance_share.sum() or 1)
            row = {"part": words, "% of the book": round(100 * of_book), "% of the variance": round(100 * of_variance)}
            member_shares = variance_share[members[fitted]]
            if of_variance > _STANDS_OUT * of_book and member_shares.sum() ** 2 >= _SEVERAL * (member_shares**2).sum():
                rows.append((of_variance - of_book, row | {"policies run": len(member_shares)}))
    rows.sort(key=lambda pair: -pair[0])
    return sheet_of([row for _, row in rows[:_PARTS_LISTED]])


def warn_of_blind_spots(roles: Sequence[Role], book: KernelInputs, runs: Sequence[PocketRun]) -> list[str]:
    """Says why a bound may not hold. Returns the parts of the book that no run covers."""
    fewest = min(runs, key=lambda run: len(run.rows))
    unseen = unseen_parts(roles, book.size, fewest.rows)
    if unseen:
        warn(
            f"No policy like these is in the pocket: {some(unseen)}. A stress that singles them out is missed, and "
            f"the bounds do not allow for it. Make the pocket with {Option('by')} or {Option('keep')}, or add some of "
            "them to the run."
        )
    if len(fewest.rows) < min(_FEWEST_POINTS, len(book.group)):
        warn(f"A bound from under {_FEWEST_POINTS} policies is not to be trusted. Use a larger pocket.")
    # A rare result may be nil for every policy that was run, and yet not for the book.
    in_base = {item.name for item in book.base}
    silent = list[str]()
    for run in runs:
        seen = {item.name for item, values in zip(run.items, run.values, strict=True) if values.any()}
        silent += [item.name for item in run.items if item.name in in_base - seen]
    if silent:
        warn(
            f"{some(dict.fromkeys(silent))}: nil for every policy in a run, but not in the base run. The pocket may "
            "be unable to see it. Check that the run has it."
        )
    return unseen


# ---- One item's estimates and bounds, in every run that was made on the same policies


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

    def _residual_share(self, item: Item) -> float:
        if self.book.groups == 1:
            return tuning.RESIDUAL_SHARE if item.year is None else tuning.GROUP_RESIDUAL_SHARE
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
        bounds = half_interval(shares * gaps, posterior, residual, freedom, self.level, self._residual_share(item))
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
