"""Features that stand for every smooth stress at once, from a policy's place among the others."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of
from npoint_cli.common.parallel import in_parallel
from npoint_cli.common.progress import report_progress
from npoint_cli.pocket.calibrated.groups import importance_of_groups
from npoint_cli.pocket.calibrated.source import SeparateFeatures
from npoint_cli.pocket.features.roles import Role
from npoint_cli.points.features import Features, Nystrom, SidedFeatures, fading, matern

# ---- A policy's place among the others, from its attributes: the x of the kernel


def _standardised(values: Array, sample: Array) -> Array:
    return (values - values[sample].mean()) / (values[sample].std() or values.std() or 1)


def logarithm(values: Array, sample: Array) -> Array:
    """Standardised log(value + a share of the mean)."""
    return _standardised(np.log(values + tuning.RATIO_OFFSET * (values[sample].mean() or 1)), sample)


def _category_axes(codes: Array) -> Iterator[Array]:
    """An indicator for each of the commoner levels."""
    for level in np.argsort(-np.bincount(codes), kind="stable")[: tuning.CATEGORY_LEVELS]:
        yield tuning.CATEGORY_WEIGHT * (codes == level)


def _number_axes(values: Array, markers: Sequence[float], sample: Array) -> Iterator[Array]:
    """Standardised asinh((value − median) ÷ usual range), which draws in long tails that would flatten the rest."""
    odd = np.isnan(values) | np.isin(values, markers)
    if odd.all():
        return
    if odd.any():
        # A blank or marker sits at an end of the real values, and apart from them on an axis of its own.
        real = values[~odd]
        values = np.clip(np.nan_to_num(values, nan=real.max()), real.min(), real.max())
        yield tuning.MARKER_WEIGHT * odd
    low, high = np.quantile(values[sample], tuning.USUAL_RANGE)
    if high > low:
        values = np.arcsinh((values - np.median(values[sample])) / (high - low))
    yield _standardised(values, sample)


def ratio(top: Array, bottom: Array) -> Array:
    """top ÷ bottom, of shape (policies,), and 0 where the bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)


def _amount_axes(amounts: Sequence[Array], sample: Array) -> Iterator[Array]:
    """The size; how it divides between the largest amount and the rest; and the others' shares of their own total."""
    largest, *others = sorted(map(np.abs, amounts), key=np.sum, reverse=True)
    rest = np.sum(others, axis=0) if others else np.zeros(len(largest))
    yield tuning.SIZE_WEIGHT * logarithm(largest + rest, sample)
    if others:
        yield tuning.RATIO_WEIGHT * _standardised(ratio(rest, largest + rest), sample)
    if len(others) > 1:
        for amount in others:
            yield tuning.SHARES_WEIGHT / np.sqrt(len(others)) * _standardised(ratio(amount, rest), sample)


def attribute_axes(roles: Sequence[Role], sample: Array) -> Iterator[Array]:
    """Spreads are judged on the rows of `sample`."""
    for role in roles:
        values = role.attribute.values
        if role.kind == "category":
            yield from (role.weight * axis for axis in _category_axes(values))
        elif role.kind == "number":
            yield from (role.weight * axis for axis in _number_axes(values, role.markers, sample))
    if amounts := [np.nan_to_num(role.attribute.values) for role in roles if role.kind == "amount"]:
        yield from _amount_axes(amounts, sample)


# ---- Features that stand for every smooth stress at once
# A policy's stressed result is taken as Σₐ mₐ·fₐ(x): each of its measures m, such as a result or an amount,
# times a smooth function of its place x. If each f has a Matérn prior, the expected squared error of a pocket is
# that of features with the inner product K(i, j) = (mᵢ·mⱼ) × Matérn(xᵢ, xⱼ). This is kernel quadrature
# (O'Hagan, Bayes-Hermite quadrature, 1991).


# Rows in one thread's turn, and kernel values in one block, which is small enough to stay in the cache.
_TURN_ROWS = 4096
_BLOCK_VALUES = 65_536


@dataclass
class LinearFeatures:
    """Totals that are watched as they stand, such as each year's cash flow."""

    # From some policies to policy × feature; and group × feature, for the policies that the pocket stands for.
    values: Callable[[Array], Array]
    totals: Array
    # If it is given, they are scaled to this share of the kernel's mean diagonal.
    share: float | None = None


@dataclass
class KernelFeatures:
    # Policy × measure, and policy × axis.
    measures: Array
    coordinates: Array
    group: Array
    # The rows of the candidates, and of all the policies that the pocket stands for.
    candidates: Array
    summed: Array
    # A random number in (0, 1) for each policy.
    random: Array
    linear: Sequence[LinearFeatures] = ()
    # These are watched for the whole book only. Their functions take rows of the book.
    sided: Sequence[SidedFeatures] = ()

    def __post_init__(self) -> None:
        self.size = np.sqrt(np.einsum("ij,ij->i", self.measures, self.measures))
        self.summed = self.summed[self.size[self.summed] > 0]
        share = np.bincount(self.group, self.size) / (self.size.sum() or 1)
        # Each group's own total is watched beside the book's, against its own size.
        self._over_size = (len(share) > 1) / np.maximum(share * len(share), tuning.LEAST_GROUP) ** 2
        self.group_importance = self._over_size

    def __call__(self, chosen: Array, points: int) -> Features:
        rows = self.candidates[chosen]
        self.group_importance = self._over_size * importance_of_groups(len(self._over_size), points) ** 2
        sample, length = self._length(points)
        gram = np.empty((len(rows), len(rows)))

        def fill(part: Array) -> None:
            gram[part] = self._kernel(rows[part], rows, length)

        list(in_parallel(fill, blocks_of(np.arange(len(rows)), len(rows))))
        features = Features(gram, self._target(rows, sample, length, points))
        for linear in self.linear:
            self._add(features, rows, linear)
        for sided in self.sided:
            sided.add_to(features, rows, fading(points))
        return features

    def _length(self, points: int, rows: Array | None = None) -> tuple[Array, float]:
        """A sample of the coordinates of `rows`, or of the candidates; and the kernel's length for so many points."""
        sample = self.coordinates[(self.candidates if rows is None else rows)[: tuning.LANDMARK_SAMPLE]].astype(float)
        spread = np.sqrt(sample.var(axis=0).sum()) or 1.0
        return sample, tuning.LENGTH * spread * (tuning.LENGTH_AT_POINTS / points) ** tuning.LENGTH_POWER

    def of_groups(self, chosen: Sequence[Array], points: int) -> Iterator[Features]:
        """For each set of candidates, all of one group, the features of that group alone."""
        length = self._length(points)[1]
        members = members_of(self.group[self.summed], len(self.group_importance))
        for rows in (self.candidates[group_choice] for group_choice in chosen):
            group_rows = self.summed[members[self.group[rows[0]]]]
            yield self._within(
                rows, group_rows, length, np.linalg.norm(np.abs(self.measures[group_rows]).sum(axis=0)) or 1
            )

    def _within(self, rows: Array, group_rows: Array, length: float, size: float | np.floating) -> Features:
        """The features of some of a group's rows, over the group's `size`."""
        at = self.coordinates[rows].astype(float)
        scaled = self.measures[rows] / size**2
        totals = np.zeros(scaled.T.shape)
        for block in blocks_of(group_rows, len(at)):
            totals += self.measures[block].T @ matern(self.coordinates[block], at, length)
        gram = (scaled @ self.measures[rows].T) * matern(at, at, length)
        return Features(gram, np.einsum("ij,ji->i", scaled, totals))

    def separately(self, points: int) -> SeparateFeatures:
        """The features of each group alone, and those of the whole book as plain columns."""
        members = members_of(self.group[self.summed], len(self.group_importance))
        return SeparateFeatures(
            lambda chosen, size: self._of_one_group(self.candidates[chosen], members, size),
            lambda chosen: self._of_book(self.candidates[chosen]),
        )

    def _of_one_group(self, rows: Array, members: Sequence[Array], points: int) -> Features:
        number = self.group[rows[0]]
        group_rows = self.summed[members[number]]
        length = tuning.SEPARATE_LENGTH * self._length(max(points, 1), group_rows if len(group_rows) else rows)[1]
        size = np.linalg.norm(np.abs(self.measures[group_rows]).sum(axis=0)) or 1
        features = self._within(rows, group_rows, length, size)
        for linear in self.linear:
            values = linear.values(rows)
            scale = self._scale(linear, rows, values) / size
            features.add(scale * values, scale * linear.totals[number])
        return features

    def _of_book(self, rows: Array) -> tuple[Array, Array]:
        """Each leading direction of the measures × each of Nyström's features; and then the linear features."""
        sample, length = self._length(tuning.LENGTH_AT_POINTS)
        length *= tuning.SEPARATE_LENGTH
        nystrom = Nystrom(sample, length, tuning.BOOK_LANDMARKS)
        everyone = np.zeros(len(self.group), np.intp)
        weights = np.ones(len(self.summed))
        totals = kernel_totals(
            self.measures, self.coordinates, everyone, 1, self.summed, weights, nystrom.landmarks, length
        )[0]
        places = nystrom.features(self.coordinates[rows])
        strengths, mixes = np.linalg.eigh(self.measures[rows].T @ self.measures[rows])
        strongest = np.argsort(-np.outer(strengths, (places**2).sum(axis=0)), axis=None, kind="stable")
        measure, place = np.divmod(strongest[: tuning.MOST_BOOK_FEATURES], places.shape[1])
        columns = [(self.measures[rows] @ mixes)[:, measure] * places[:, place]]
        sums = [(mixes.T @ totals @ nystrom.whitening)[measure, place]]
        for linear in self.linear:
            values = linear.values(rows)
            scale = self._scale(linear, rows, values)
            kept = np.argsort(-(values**2).sum(axis=0), kind="stable")[: tuning.MOST_FIGURES]
            columns.append(scale * values[:, kept])
            sums.append(scale * linear.totals.sum(axis=0)[kept])
        return np.hstack(columns), np.concatenate(sums)

    def _scale(self, linear: LinearFeatures, rows: Array, values: Array) -> float:
        if linear.share is None:
            return 1.0
        return float(np.sqrt(linear.share * (self.size[rows] ** 2).sum() / ((values**2).sum() or 1)))

    def _add(self, features: Features, rows: Array, linear: LinearFeatures) -> None:
        values = linear.values(rows)
        scale = self._scale(linear, rows, values)
        values *= scale
        features.add(values, scale * linear.totals.sum(axis=0))
        if self.group_importance.any():
            importance = np.sqrt(self.group_importance)[:, None]
            group = self.group[rows]
            features.add_within(group, values * importance[group], scale * linear.totals * importance)

    def _kernel(self, left: Array, right: Array, length: float) -> Array:
        kernel = matern(self.coordinates[left], self.coordinates[right], length)
        kernel *= self.measures[left] @ self.measures[right].T
        if self.group_importance.any():
            group = self.group[left, None]
            kernel *= 1 + (group == self.group[right]) * self.group_importance[group]
        return kernel

    def _target(self, rows: Array, sample: Array, length: float, points: int) -> Array:
        """Σⱼ K(i, j) over the book.

        For a large book it is a difference estimator: the sum over a sample, corrected by that sample's
        known error in the Nyström approximation to K.
        """
        drawn, weights = self._sample(max(tuning.SUMMED_ROWS, tuning.SUMMED_ROWS_PER_POINT * points))
        target = self._sum_by_group(rows, self._totals(drawn, weights, self.coordinates[rows], length))
        if len(drawn) == len(self.summed):
            return target
        nystrom = Nystrom(sample, length, tuning.LANDMARKS)
        shortfall = np.ones(len(self.size))
        shortfall[drawn] -= weights
        missed = self._totals(self.summed, shortfall[self.summed], nystrom.landmarks, length) @ nystrom.whitening
        return target + self._sum_by_group(rows, missed @ nystrom.features(self.coordinates[rows]).T)

    def _sample(self, most: int) -> tuple[Array, Array]:
        size = self.size * np.sqrt(1 + self.group_importance)[self.group]
        return priority_sample(self.summed, size[self.summed], self.random[self.summed], most)

    def _totals(self, rows: Array, weights: Array, at: Array, length: float) -> Array:
        groups = len(self.group_importance)
        return kernel_totals(self.measures, self.coordinates, self.group, groups, rows, weights, at, length)

    def _sum_by_group(self, rows: Array, totals: Array) -> Array:
        """Each candidate's measures · the totals at its own place: the book's, and its group's."""
        group = self.group[rows]
        group_totals = totals[group, :, np.arange(len(rows))] * self.group_importance[group, None]
        return np.einsum("ij,ij->i", self.measures[rows], totals.sum(axis=0).T + group_totals)


def priority_sample(rows: Array, size: Array, random: Array, most: int) -> tuple[Array, Array]:
    """Rows and their weights: unbiased, with the large policies all in (Duffield, Lund and Thorup, 2007)."""
    if len(rows) <= most:
        return rows, np.ones(len(rows))
    priority = size / random
    threshold = np.partition(priority, -most - 1)[-most - 1]
    drawn = priority > threshold
    return rows[drawn], np.maximum(threshold / size[drawn], 1)


def kernel_totals(
    measures: Array,
    coordinates: Array,
    group: Array,
    groups: int,
    rows: Array,
    weights: Array,
    at: Array,
    length: float,
    constant: float = 0.0,
) -> Array:
    """Group × measure × place: Σ weight × measure × (constant + Matérn(the row's place, that place))."""
    at = at.astype(float)
    members = members_of(group[rows], groups)
    turns = [(number, part) for number, group_rows in enumerate(members) for part in _pieces(group_rows, _TURN_ROWS)]

    def work(turn: tuple[int, Array]) -> Array:
        total = np.zeros((measures.shape[1], len(at)))
        for block in blocks_of(turn[1], len(at)):
            weighted = measures[rows[block]].T * weights[block]
            total += weighted @ matern(coordinates[rows[block]], at, length) + constant * weighted.sum(
                axis=1, keepdims=True
            )
        return total

    totals = np.zeros((groups, measures.shape[1], len(at)))
    for done, total in enumerate(in_parallel(work, turns)):
        totals[turns[done][0]] += total
        report_progress("Summing the book", done / len(turns))
    return totals


def _pieces(rows: Array, size: int) -> Iterator[Array]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def blocks_of(rows: Array, width: int) -> Iterator[Array]:
    """The rows in blocks whose kernel, against `width` others, fits in the processor's cache."""
    return _pieces(rows, max(64, _BLOCK_VALUES // width))
