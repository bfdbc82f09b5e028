"""Pockets with groups: those with few points for each, and those whose many groups are each solved alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common import limits, tuning
from npoint_cli.common.arrays import Array, members_of, positions, sum_by
from npoint_cli.common.errors import Location, counted, note, some, warn
from npoint_cli.common.options import Command, Option
from npoint_cli.common.parallel import with_progress
from npoint_cli.common.progress import report_progress
from npoint_cli.pocket.calibrated.source import (
    Candidates,
    FeatureSource,
    Pocket,
    SeparateFeatures,
    Total,
    calibrate_from,
)
from npoint_cli.points.adjustment import GroupPoints, adjusted_weights
from npoint_cli.points.calibration import Pool, Solution
from npoint_cli.points.features import Features
from npoint_cli.points.search import few_points

# ---- A pocket with few points for each group. With too few to be exact on each, it is exact on the book alone


_GROUPS_NAMED = 5
_FEWEST_CANDIDATES = 20
# So many groups with no point are named. Past that, the pocket is plainly too small.
_EMPTY_GROUPS_NAMED = 200


def are_crowded(groups: int, points: int) -> bool:
    """Whether the groups are many and have few points each."""
    return groups >= tuning.MANY_GROUPS and points < tuning.FEW_POINTS_PER_GROUP * groups


def importance_of_groups(groups: int, points: int) -> float:
    """The weight of the groups' own features beside the whole book's."""
    return tuning.GROUPS_IMPORTANCE if are_crowded(groups, points) else 1.0


def _totals(source: FeatureSource) -> Sequence[Total]:
    return [total for total in (source.count, *source.required, *source.optional) if total.size.any()]


def _by_group(source: FeatureSource) -> tuple[Array, Array]:
    """Group × total: what is wanted, and the size that its error is judged against."""
    groups = source.groups
    totals = _totals(source)
    wanted = np.column_stack([sum_by(groups.of_stratum, total.wanted, len(groups.labels)) for total in totals])
    size = np.column_stack([sum_by(groups.of_stratum, total.size, len(groups.labels)) for total in totals])
    return wanted, np.maximum(size, tuning.LEAST_GROUP * size.mean(axis=0))


def across_groups(source: FeatureSource) -> FeatureSource:
    """Each total is matched over all the groups together."""
    groups = source.groups

    def joined(total: Total) -> Total:
        return replace(total, union=groups.across if total.union is None else np.zeros_like(total.union))

    required, optional = (list(map(joined, totals)) for totals in (source.required, source.optional))
    return replace(
        source, groups=replace(groups, by=()), count=joined(source.count), required=required, optional=optional
    )


def _dealt_out(least: Array, most: Array, size: Array, points: int) -> Array:
    """Each group has its `least` if there is room. The rest go in turn to those with fewest, the largest first."""
    given = least.copy() if least.sum() <= points else np.zeros_like(least)
    while (spare := points - given.sum()) and len(short := np.flatnonzero(given < most)):
        fewest = short[given[short] == given[short].min()]
        given[fewest[np.argsort(-size[fewest], kind="stable")[:spare]]] += 1
    return given


class GroupChoice:
    """Each group's points, chosen on its own features alone. `exact` gives the points that its exact totals need."""

    def __init__(self, source: FeatureSource, points: int, exact: Array | None) -> None:
        groups = source.groups
        self._wanted, self._size = _by_group(source)
        self._source = source
        self._group = groups.of_stratum[source.candidates.stratum]
        most = int(np.clip(tuning.GROUP_CANDIDATES // len(groups.labels), _FEWEST_CANDIDATES, tuning.MOST_PER_GROUP))
        members = [rows[:most] for rows in members_of(self._group, len(groups.labels))]
        held = np.array([len(rows) for rows in members])
        given = _dealt_out(np.minimum(held, 1) if exact is None else exact, held, self._size[:, 0], points)
        members = [rows for rows, count in zip(members, given, strict=True) if count]
        chosen: list[Array] = []
        for rows, features in zip(members, source.group_features(members, points), strict=True):
            report_progress("Choosing each group's points", len(chosen) / len(members))
            values, wanted = self._close_totals(rows)
            features.add(values, wanted[self._group[rows[0]]])
            if exact is not None:
                features.add(*self._exact_totals(rows))
            chosen.append(rows[few_points(features, given[self._group[rows[0]]])])
        self.rows = np.concatenate(chosen)

    def _close_totals(self, rows: Array) -> tuple[Array, Array]:
        """By candidate and total, and by group and total."""
        totals = _totals(self._source)
        importance = [tuning.GROUP_RESULT_IMPORTANCE if t.is_result else tuning.GROUP_AMOUNT_IMPORTANCE for t in totals]
        # A net result is judged against itself, and not against the figures that make it up.
        size = np.maximum(np.abs(self._wanted), tuning.LEAST_RESULT * self._size)
        scale = np.array(importance) / size / np.sqrt(len(totals))
        return np.column_stack([total.values[rows] for total in totals]) * scale[
            self._group[rows]
        ], self._wanted * scale

    def _exact_totals(self, rows: Array) -> tuple[Array, Array]:
        source = self._source
        stratum = self._source.candidates.stratum[rows]
        group_strata = np.flatnonzero(source.groups.of_stratum == self._group[rows[0]])
        values = []
        wanted = []
        for total in (source.count, *source.required):
            for strata in group_strata[:, None] if total.union is None else [group_strata]:
                scale = tuning.GROUP_EXACT_IMPORTANCE / (total.size[strata].sum() or 1)
                values.append(total.values[rows] * np.isin(stratum, strata) * scale)
                wanted.append(total.wanted[strata].sum() * scale)
        return np.column_stack(values), np.array(wanted)

    def features(self, rows: Array, points: int) -> Features:
        """The source's features of some candidates, with each group's totals added."""
        features = self._source.features(rows, points)
        group = self._group[rows]
        values, wanted = self._close_totals(rows)
        scale = tuning.GROUPS_IMPORTANCE / len(self._size)
        features.add_within(group, scale * values, scale * wanted)
        return features

    @cached_property
    def order(self) -> Array:
        """The chosen candidates, and then the others: each group's first, then each one's second, and so on."""
        place = np.empty(len(self._group), np.intp)
        for rows in members_of(self._group, len(self._size)):
            place[rows] = np.arange(len(rows))
        place[self.rows] = -1
        return np.argsort(place, kind="stable")


def tell_of_groups(source: FeatureSource, pocket: Pocket, needed: int) -> None:
    """`needed` points would have been exact on every group."""
    groups = source.groups
    totals = _totals(source)
    wanted, size = _by_group(source)
    chosen = ~np.isin(pocket.lines, source.kept.lines)
    rows = positions(source.candidates.lines, pocket.lines[chosen])
    group = groups.of_stratum[source.candidates.stratum[rows]]
    names = [" ".join(label) for label in groups.labels]
    pocket_totals = np.column_stack(
        [sum_by(group, total.values[rows] * pocket.weights[chosen], len(names)) for total in totals]
    )
    errors = np.abs(pocket_totals - wanted) / size
    worst = [
        f"{names[number] or 'blank'} ({totals[errors[number].argmax()].name} out by {100 * errors[number].max():.2g}%)"
        for number in np.argsort(-errors.max(axis=1), kind="stable")[:_GROUPS_NAMED]
    ]
    note(
        f"To be exact on each of the {len(names):,} groups of {', '.join(groups.by)} takes {needed:,} points. This "
        f"pocket is exact on the whole book, and only close on each group. The worst are {', '.join(worst)}. "
        f"{Command('check', Option('by'))} gives every group's error."
    )
    empty = np.setdiff1d(np.flatnonzero(wanted.any(axis=1)), np.r_[group, groups.with_kept])
    if len(empty):
        listed = some((names[number] or "blank" for number in empty), _EMPTY_GROUPS_NAMED)
        warn(
            f"the pocket has no point in {counted(len(empty), 'group')} of {', '.join(groups.by)}, so it gives them "
            f"nothing: {listed}. Raise {Option('points')}, or merge small groups.",
            Location(source.file),
        )


# ---- A pocket of many groups, each solved on its own, so that the time grows only as their number


def are_solved_apart(source: FeatureSource, points: int) -> bool:
    """Whether there are too many points for one search, or enough for each of many groups to do better alone."""
    groups = len(source.groups.labels)
    if groups == 1 or not source.groups.by or source.separate_features is None:
        return False
    is_roomy = groups >= tuning.MANY_GROUPS and not are_crowded(groups, points)
    return points > limits.POINTS or (is_roomy and points > tuning.MOST_POINTS_TOGETHER)


def candidates_wanted(points: int) -> int:
    """How many candidates to draw for a pocket of so many points."""
    return int(np.clip(tuning.CANDIDATES_PER_POINT * points, tuning.SAMPLE, tuning.MOST_CANDIDATES))


def _difficulty(features: SeparateFeatures, rows: Array, points: int) -> float:
    """Σ √(eigenvalue) of the candidates' correlations, over its value if they were all alike. It grows with variety."""
    sample = features.of_group(rows[: tuning.CANDIDATES_FOR_DIFFICULTY], points)
    sample.rescale(sample.lengths())
    return float(np.sqrt(np.maximum(np.linalg.eigvalsh(sample.gram), 0) / len(sample.gram)).sum())


def shared_out(claims: Array, least: Array, most: Array, points: int) -> Array:
    """Whole numbers between `least` and `most`, otherwise in proportion to the claims, by Sainte-Laguë's method."""
    given = least.copy()
    for _ in range(points - given.sum()):
        priority = np.where(given < most, claims / (given + 0.5), -1.0)
        if priority.max() < 0:
            break
        given[priority.argmax()] += 1
    return given


def _allocation(
    source: FeatureSource, features: SeparateFeatures, members: list[Array], needed: Array, points: int
) -> Array:
    """Each group's points: by the root of its size, times its difficulty. Earlier points keep their places."""
    groups = len(members)
    totals = [total.size / total.size.sum() for total in (source.count, *source.required) if total.size.any()]
    size = sum_by(source.groups.of_stratum, np.mean(totals, axis=0), groups)
    difficulty = np.array([_difficulty(features, rows, points // groups) if len(rows) else 0 for rows in members])
    most = np.minimum([len(rows) for rows in members], limits.POINTS)
    least = needed
    if source.previous is not None:
        survives = np.isin(source.candidates.lines, source.previous.lines)
        with_survivors = np.maximum(needed, [survives[rows].sum() for rows in members])
        least = with_survivors if with_survivors.sum() <= points else needed
    return shared_out(np.sqrt(size) * difficulty, least, most, points)


def _one_group(source: FeatureSource, features: SeparateFeatures, rows: Array) -> FeatureSource:
    """The source as if its book were only the group that these candidates are from."""
    groups = source.groups
    strata = np.flatnonzero(groups.of_stratum == groups.of_stratum[source.candidates.stratum[rows[0]]])

    def within(total: Total) -> Total:
        union = None if total.union is None else np.zeros(len(strata), np.intp)
        return replace(
            total, values=total.values[rows], wanted=total.wanted[strata], size=total.size[strata], union=union
        )

    return replace(
        source,
        candidates=Candidates(
            source.candidates.lines[rows], np.searchsorted(strata, source.candidates.stratum[rows]), None
        ),
        kept=Pocket(np.zeros(0, int), np.zeros(0)),
        count=within(source.count),
        required=list(map(within, source.required)),
        optional=list(map(within, source.optional)),
        features=lambda chosen, points: features.of_group(rows[chosen], points),
    )


def solve_apart(
    source: FeatureSource, points: int, needed: Array, pool_of: Callable[[FeatureSource, int], Pool]
) -> Solution:
    """Each group is calibrated alone, with at least its `needed` points. All the weights are then adjusted together."""
    assert source.separate_features
    # One thread rounds the same way on any number of cores.
    with threadpool_limits(1):
        features = source.separate_features(points)
        members = members_of(source.groups.of_stratum[source.candidates.stratum], len(needed))
        given = _allocation(source, features, members, needed, points)
        numbers = np.flatnonzero(given).tolist()
        sources = {number: _one_group(source, features, members[number]) for number in numbers}
        pools = {
            number: replace(pool_of(sources[number], int(given[number])), rounds=tuning.GROUP_ROUNDS)
            for number in numbers
        }

        def solve(number: int) -> tuple[Solution, GroupPoints]:
            pool = pools[number]
            solution = calibrate_from(pool, sources[number], int(given[number]))
            return solution, GroupPoints(solution.weights, pool.features(solution.rows).gram, pool.exact[solution.rows])

        solutions, blocks = zip(*with_progress("Choosing each group's points", solve, numbers), strict=True)
        rows = np.concatenate(
            [members[number][solution.rows] for number, solution in zip(numbers, solutions, strict=True)]
        )
        weights = adjusted_weights(blocks, *features.of_book(rows), pools[numbers[0]].cap)
    return Solution(rows, weights, float(np.median([solution.staleness for solution in solutions])))
