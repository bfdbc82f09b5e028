"""A pocket of many groups, each solved on its own, so that the time grows only as their number."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common import limits, tuning
from npoint_cli.common.arrays import Array, members_of, sum_by
from npoint_cli.common.parallel import with_progress
from npoint_cli.pocket.calibrated.groups import are_crowded
from npoint_cli.pocket.calibrated.source import Candidates, Pocket, SeparateFeatures, Source, Total
from npoint_cli.pocket.calibrated.starting import calibrate_from
from npoint_cli.points.adjustment import Block, adjusted_weights
from npoint_cli.points.calibration import Pool, Solution


def are_solved_apart(source: Source, points: int) -> bool:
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


def _allocation(source: Source, features: SeparateFeatures, members: list[Array], needed: Array, points: int) -> Array:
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


def _one_group(source: Source, features: SeparateFeatures, rows: Array) -> Source:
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


def solve_apart(source: Source, points: int, needed: Array, pool_of: Callable[[Source, int], Pool]) -> Solution:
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

        def solve(number: int) -> tuple[Solution, Block]:
            pool = pools[number]
            solution = calibrate_from(pool, sources[number], int(given[number]))
            return solution, Block(solution.weights, pool.features(solution.rows).gram, pool.exact[solution.rows])

        solutions, blocks = zip(*with_progress("Choosing each group's points", solve, numbers), strict=True)
        rows = np.concatenate(
            [members[number][solution.rows] for number, solution in zip(numbers, solutions, strict=True)]
        )
        weights = adjusted_weights(blocks, *features.of_book(rows), pools[numbers[0]].cap)
    return Solution(rows, weights, float(np.median([solution.staleness for solution in solutions])))
