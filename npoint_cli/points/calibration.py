"""Weights on a few rows that match some totals exactly and many others closely."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.points.features import Features
from npoint_cli.points.following import ScaledCalibration, follow
from npoint_cli.points.search import Search, Tableau

# ---- Positive weights on a few rows that match some totals exactly and many others closely
# By Carathéodory's theorem, k totals can be matched by k rows. The places left over go to the rows
# that most reduce the squared error in the other features.


# The error allowed in an exact total, as a share of the total of absolute values.
EXACT = 1e-11
# A weight this small beside the largest is rounding.
_NIL_WEIGHT = 1e-14


class TooFewPoints(Exception):
    def __init__(self, needed: int) -> None:
        self.needed = needed


class NoExactWeights(Exception):
    """No positive weights within the caps give the exact totals."""


@dataclass
class Pool:
    """The rows to choose from, the most promising first."""

    # By row and feature, with the whole book's total of each feature and of its absolute values.
    exact: Array
    totals: Array
    sizes: Array
    features: Callable[[Array], Features]
    # How many of the first rows are searched.
    searched: int
    cap: float = np.inf
    # So many of the first rows are a good pocket already, and the search starts from them.
    start: int = 0
    # The first rows' weights in an earlier pocket, which this one is to follow.
    previous: Array | None = None
    rounds: int = tuning.ROUNDS


class Solution(NamedTuple):
    rows: Array
    weights: Array
    # In following an earlier pocket: its error in the features, over that of a fresh one.
    staleness: float = 1.0


def _independent(exact: Array, totals: Array) -> tuple[Array, Array]:
    """The same conditions, as orthonormal rows with none repeated."""
    lengths = np.linalg.norm(exact, axis=0)
    used = lengths > 0
    rows, strengths, mix = linalg.svd(exact[:, used] / lengths[used], full_matrices=False, lapack_driver="gesvd")
    rank = int((strengths > 1e-12 * strengths[0]).sum())
    return rows[:, :rank].T.copy(), mix[:rank] @ (totals[used] / lengths[used]) / strengths[:rank]


def _feasible_rows(pool: Pool, count: int) -> Array:
    """The first `count` rows, and as many more as positive weights need to reach the exact totals."""
    from scipy import optimize  # it is slow to import, and a helper process has no use for it

    sizes = np.where(pool.sizes > 0, pool.sizes, 1)
    lengths = np.sqrt(np.einsum("ij,ij,j->i", pool.exact, pool.exact, sizes**-2.0))
    rows = np.arange(min(count, len(lengths)))
    for _ in range(100):
        directions = (pool.exact[rows] / sizes / lengths[rows, None]).T
        weights = optimize.nnls(directions, pool.totals / sizes, maxiter=50 * len(sizes) + 1000)[0]
        residual = pool.totals / sizes - directions @ weights
        if np.abs(residual).max() < EXACT:
            break
        gradient = pool.exact @ (residual / sizes) / lengths
        gradient[rows] = 0
        more = np.argsort(-gradient, kind="stable")[:50]
        if gradient[more[0]] <= 0:
            break
        rows = np.r_[rows, more[gradient[more] > 0]]
    return rows


def _start(exact: Array, totals: Array, caps: Array) -> tuple[Array, Array]:
    """Weights that meet the exact totals, and one free point for each total."""
    from scipy import optimize

    if np.isinf(caps).all():
        weights = optimize.nnls(exact, totals, maxiter=50 * len(totals) + 1000)[0]
    else:
        scale = np.abs(totals).max()
        bounds = np.c_[np.zeros(len(caps)), np.ones(len(caps))]
        answer = optimize.linprog(
            np.ones(len(caps)),
            A_eq=exact * caps / scale,
            b_eq=totals / scale,
            bounds=bounds,
            method="highs-ds",
        )
        if not answer.success:
            raise NoExactWeights
        weights = np.clip(answer.x, 0, 1) * caps
    inside = (weights > 0) & (weights < caps)
    order = linalg.qr(exact * np.where(inside, 1e8, 1), mode="r", pivoting=True)[1]
    return order[: len(exact)], weights


def _polish(exact: Array, pool: Pool, weights: Array) -> Array:
    """Remove the search's rounding from the exact totals, by the least relative change of weights."""
    sizes = np.where(pool.sizes > 0, pool.sizes, 1)
    for _ in range(2):
        room = np.minimum(weights, pool.cap - weights)
        change = np.linalg.lstsq(
            (exact * room[:, None] / sizes).T, (pool.totals - weights @ exact) / sizes, rcond=1e-13
        )[0]
        weights = np.clip(weights + room * change, 0, pool.cap)
    if np.abs((pool.totals - weights @ exact) / sizes).max() > EXACT:
        raise NoExactWeights
    return weights


def calibrate(pool: Pool, points: int) -> Solution:
    """At most `points` rows of the pool, and their positive weights."""
    # One thread rounds the same way on any number of cores, so the choice is repeatable.
    with threadpool_limits(1):
        rows = _feasible_rows(pool, pool.searched)
        features = pool.features(rows)
        # The search works on features of length 1, so its weights are the true ones × these lengths.
        lengths = features.lengths()
        features.rescale(lengths)
        caps = pool.cap * lengths
        exact, totals = _independent(pool.exact[rows] / lengths[:, None], pool.totals)
        if len(exact) > points:
            raise TooFewPoints(len(exact))
        free, weights = _start(exact, totals, caps)
        spare = min(tuning.FEWEST_SPARE + points // tuning.POINTS_PER_SPARE, tuning.MOST_SPARE)
        rounds = round(pool.rounds * min(1, (tuning.POINTS_AT_FULL_ROUNDS / points) ** 2))
        staleness = 1.0
        if pool.previous is None:
            tableau = Tableau(features, exact, totals, tuning.NOISE**2, min(points + spare + len(exact), len(rows)))
            best = Search(tableau, free, weights, caps).run(points, spare, rounds, pool.start)
        else:
            problem = ScaledCalibration(features, exact, totals, caps, free, weights)
            best, staleness = follow(problem, pool.previous * lengths[: len(pool.previous)], points)
        if best is None:
            raise NoExactWeights
        chosen = np.flatnonzero(best > _NIL_WEIGHT * best.max())
        chosen_weights = np.where(best[chosen] == caps[chosen], pool.cap, best[chosen] / lengths[chosen])
        chosen_weights = _polish(pool.exact[rows[chosen]], pool, chosen_weights)
        return Solution(rows[chosen][chosen_weights > 0], chosen_weights[chosen_weights > 0], staleness)


# A fall in the squared error this small is rounding.
_LEAST_GAIN = 1e-13


def _exchanged(gram: Array, target: Array, chosen: Array) -> tuple[float, Array]:
    """Each row in turn gives way to the best outsider, until none gains. Returns the cost and the rows."""
    chosen = chosen.copy()
    half_diagonal = gram.diagonal() / 2
    excess = gram[chosen].sum(axis=0) - target
    changed = True
    while changed:
        changed = False
        for slot, row in enumerate(chosen.tolist()):
            costs = excess - gram[row] + half_diagonal
            staying = costs[row]
            costs[chosen] = np.inf
            if costs[best := int(costs.argmin())] < staying - _LEAST_GAIN * (abs(staying) + half_diagonal[row]):
                excess += gram[best] - gram[row]
                chosen[slot] = best
                changed = True
    return float((excess - target)[chosen].sum()), chosen


def equally_weighted(features: Features, points: int, weight: float) -> Array:
    """Kernel herding (Chen, Welling and Smola, UAI 2010), and then exchanges from several disturbed starts."""
    gram = features.gram
    target = features.target / weight
    chosen = np.zeros(points, np.intp)
    held = np.zeros(len(target))
    for count in range(points):
        costs = held + gram.diagonal() / 2 - target * (count + 1) / points
        costs[chosen[:count]] = np.inf
        chosen[count] = costs.argmin()
        held += gram[chosen[count]]
    best = _exchanged(gram, target, chosen)
    random = np.random.default_rng(tuning.SEED)
    for _ in range(tuning.EQUAL_WEIGHT_STARTS * min(points, 100) // points):
        start = best[1].copy()
        outside = np.setdiff1d(np.arange(len(target)), start)
        moved = random.permutation(points)[: min(tuning.EQUAL_WEIGHT_MOVED, len(outside))]
        start[moved] = random.choice(outside, len(moved), replace=False)
        best = min(best, _exchanged(gram, target, start), key=lambda trial: trial[0])
    return best[1]
