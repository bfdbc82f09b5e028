"""From a source to a pocket of any size, or to the reason why there is none."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common import limits, tuning
from npoint_cli.common.arrays import Array, members_of
from npoint_cli.common.errors import DataError, Location, warn
from npoint_cli.common.options import Option
from npoint_cli.pocket.calibrated.groups import GroupChoice, across_groups, are_crowded, are_solved_apart, solve_apart
from npoint_cli.pocket.calibrated.source import FeatureSource, Pocket, Total, calibrate_from, calibrate_in_order
from npoint_cli.points.calibration import EXACT, NoExactWeights, Pool, Solution, TooFewPoints, equally_weighted

# Keeps a whole number of points from being rounded up to the next.
_ROUNDING = 1e-9


class _Condition(NamedTuple):
    """Σ weight × values = wanted."""

    values: Array
    wanted: float
    size: float


class Calibration:
    """`loosened` is the source as it was, if this one no longer matches each group's totals."""

    def __init__(self, source: FeatureSource, cap: float = np.inf, loosened: FeatureSource | None = None) -> None:
        self.source = source
        self.cap = cap
        self._loosened = loosened

    def choose(self, points: int) -> Pocket:
        """A pocket of at most `points` policies, including any that are kept."""
        candidates = self.source.candidates
        kept = self.source.kept
        book_weights = candidates.weights_in_book
        room = points - len(kept)
        if not len(candidates.lines) + len(kept):
            raise DataError(
                "every row has a count or weight of 0, so there is nothing to match.", Location(self.source.file)
            )
        self._require_few_groups(room)
        try:
            if book_weights is not None and len(book_weights) <= room and (book_weights <= self.cap).all():
                solution = Solution(np.arange(len(book_weights)), book_weights)
            elif points < self.fewest:
                raise TooFewPoints(self.fewest - len(kept))
            else:
                solution = self._solve(room)
        except TooFewPoints as error:
            if self.source.groups.by and len(self.source.groups.labels) > 1 and room <= limits.POINTS:
                return Calibration(across_groups(self.source), self.cap, self.source).choose(points)
            raise self._too_few(points, error.needed + len(kept)) from None
        except NoExactWeights:
            raise self._no_weights(points) from None
        lines = np.r_[kept.lines, candidates.lines[solution.rows]]
        weights = np.r_[kept.weights, solution.weights]
        order = np.argsort(lines)
        return Pocket(lines[order], weights[order], self._loosened is None, solution.staleness)

    def _require_few_groups(self, room: int) -> None:
        """One search holds a figure for each group and candidate."""
        groups = self.source.groups
        if groups.by and room <= limits.POINTS < len(groups.labels):
            larger = f", or {Option('points', self.fewest)} or more" if self.fewest <= limits.POINTS_IN_GROUPS else ""
            raise DataError(
                f"{', '.join(groups.by)} has {len(groups.labels):,} groups, which is past the limit of "
                f"{limits.POINTS:,} unless each is matched exactly. Use fewer groups in {Option('by')}{larger}.",
                Location(self.source.file),
            )

    @cached_property
    def needed(self) -> Array:
        """By stratum: a point for each independent total, and enough to hold its count under the cap."""
        source = self.source
        count = self.source.count
        union = np.arange(len(count.wanted)) if count.union is None else count.union
        counts = np.bincount(union, count.wanted)
        needed = np.zeros(union.max() + 1, int)
        totals = np.array([total.values for total in (count, *source.required) if total.union is count.union])
        capacity = self.cap * source.largest_count if source.largest_count else np.inf
        for number, rows in enumerate(members_of(union[source.candidates.stratum], len(needed))):
            if len(rows):
                largest = np.abs(totals[:, rows]).max(axis=1, keepdims=True)
                independent = np.linalg.matrix_rank(totals[:, rows] / np.where(largest, largest, 1), rtol=EXACT)
                needed[number] = max(independent, np.ceil(counts[number] / capacity - _ROUNDING))
        return needed

    @property
    def fewest(self) -> int:
        return len(self.source.kept) + int(self.needed.sum())

    def _by_group(self, room: int) -> GroupChoice | None:
        """Where the groups are many and have few points each."""
        if self._loosened:
            return GroupChoice(self._loosened, room, None)
        groups = self.source.groups
        source = self.source
        fits_groups = any(total.union is not None for total in source.required)
        if not are_crowded(len(groups.labels), room) or np.isfinite(self.cap) or fits_groups:
            return None
        return GroupChoice(source, room, np.bincount(groups.of_stratum, self.needed).astype(int))

    def _conditions(self, total: Total) -> Iterator[_Condition]:
        union = np.arange(len(total.wanted)) if total.union is None else total.union
        member = union[self.source.candidates.stratum]
        for number in range(union.max() + 1):
            values = np.where(member == number, total.values, 0.0)
            strata = union == number
            yield _Condition(values, total.wanted[strata].sum(), max(total.size[strata].sum(), np.abs(values).sum()))

    def _exact(self, points: int) -> list[_Condition]:
        """The count and each required total; then each optional one that leaves room for the features."""
        source = self.source

        def live(total: Total) -> list[_Condition]:
            return [
                condition
                for condition in self._conditions(total)
                if condition.values.any() or abs(condition.wanted) > EXACT * condition.size
            ]

        conditions = [condition for total in (source.count, *source.required) for condition in live(total)]
        for total in source.optional:
            wanted = live(total)
            more = [condition for condition in wanted if condition.values.any()]
            if len(more) < len(wanted):
                warn(
                    f"in some product or group, so few policies have any {total.name} that the pocket has none, and "
                    f"leaves that amount out. Name those policies with {Option('keep')}.",
                    Location(source.file),
                )
            if len(conditions) + len(more) <= tuning.EXACT_SHARE_OF_POINTS * points:
                conditions += more
        return conditions

    def pool(self, room: int) -> Pool:
        """The candidates and the exact totals, for a search for so many points."""
        source = self.source
        values, wanted, sizes = zip(*self._exact(room), strict=True)
        searched = min(tuning.SEARCHED, source.searched_per_point * room)
        searched = max(searched, tuning.FEWEST_SEARCHED, tuning.FEWEST_SEARCHED_PER_POINT * room)
        return Pool(
            exact=np.column_stack(values),
            totals=np.array(wanted),
            sizes=np.array(sizes),
            features=lambda rows: source.features(rows, room),
            searched=min(searched, tuning.MOST_SEARCHED),
            cap=self.cap,
            rounds=source.rounds,
        )

    def _solve(self, room: int) -> Solution:
        source = self.source
        if are_solved_apart(source, room):
            needed = np.bincount(source.groups.of_stratum, self.needed).astype(int)
            return solve_apart(source, room, needed, lambda group, points: Calibration(group, self.cap).pool(points))
        room = min(room, limits.POINTS)
        pool = self.pool(room)
        with threadpool_limits(1):
            choice = self._by_group(room)
        if choice:
            pool = replace(pool, features=lambda rows: choice.features(rows, room))
        if source.previous is not None or not choice:
            return calibrate_from(pool, source, room)
        return calibrate_in_order(replace(pool, start=len(choice.rows)), choice.order, room)

    def _no_weights(self, points: int) -> DataError:
        remedy = (
            f"Raise {Option('max_weight')} or {Option('points')}."
            if np.isfinite(self.cap)
            else f"Raise {Option('points')}, or fit less."
        )
        return DataError(
            f"found no {points} rows that can match {self._demands()}. {remedy}", Location(self.source.file)
        )

    def _demands(self) -> str:
        kept = f", besides {len(self.source.kept)} kept policies," if len(self.source.kept) else ""
        cap = f" with no weight over {self.cap:g}" if np.isfinite(self.cap) else ""
        groups = f" in each group of {', '.join(self.source.groups.by)}" if self.source.groups.by else ""
        return self.source.matched + groups + kept + cap

    def _too_few(self, points: int, needed: int) -> DataError:
        remedy = f"Use {Option('points', needed)} or more (several times that for accuracy), or fit less."
        if needed > (most := limits.POINTS_IN_GROUPS if self.source.groups.by else limits.POINTS):
            remedy = f"That is past the limit of {most:,}: fit less, or split the file."
        return DataError(
            f"{points} points are too few. Matching {self._demands()} needs at least {needed} points. {remedy}",
            Location(self.source.file),
        )


class EqualCalibration(Calibration):
    """For a source of one stratum, whose rows each have a count of 1."""

    fewest = 1

    def choose(self, points: int) -> Pocket:
        """A pocket of `points` policies that all have the same weight."""
        source = self.source
        lines = self.source.candidates.lines
        points = min(points, len(lines))
        whole = float(source.count.wanted[0])
        rows = np.arange(min(len(lines), max(tuning.SEARCHED, 2 * points)))
        with threadpool_limits(1):
            features = source.features(rows, points)
            for total in source.required:
                excess = (total.values - total.wanted[0] / whole) / total.values.std()
                features.add(tuning.EQUAL_MEAN_IMPORTANCE * excess[rows, None], np.zeros(1))
            chosen = equally_weighted(features, points, whole / points)
        return Pocket(np.sort(lines[chosen]), np.full(points, whole / points))


def smallest_pocket(calibration: Calibration, good_enough: Callable[[Pocket], bool]) -> Pocket:
    """Double until one passes, then bisect to within a tenth. If none passes, the largest is returned.

    The error falls with the size only on the whole, so a slightly smaller pocket may pass too.
    """
    failed = min(calibration.fewest, limits.POINTS // 2) - 1
    passed = None
    size = min(max(tuning.FIRST_SIZE_TRIED, 2 * failed), limits.POINTS)
    best = None
    while True:
        try:
            pocket = calibration.choose(size)
        except DataError:
            if size == limits.POINTS:
                raise
            pocket = None
        if pocket is not None and good_enough(pocket):
            passed = min(size, len(pocket))
            best = pocket
        elif passed is None and pocket is not None and (size == limits.POINTS or len(pocket) < size / 2):
            return pocket
        else:
            failed = size
        if best is not None and passed is not None and passed - failed <= max(1, passed // 10):
            return best
        size = min(2 * size, limits.POINTS) if passed is None else (failed + passed) // 2
