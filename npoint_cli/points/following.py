"""A pocket that starts from an earlier one's points and weights, and changes as little as accuracy allows.

A pocket's errors matter less in a movement if they persist. So each surviving weight w is pulled towards its earlier
value u, by adding λ(w − u)² to the squared error, and most of the survivors must stay.
"""

from typing import NamedTuple

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.points.features import Features
from npoint_cli.points.search import Search, Tableau

# The pocket that stands in for a perfect fit has twice the points, or this many more.
_MOST_EXTRA_POINTS = 300
# A fallen survivor's pull grows by this factor, up to so many times. Past that, the exact totals leave it out.
_PULL_GROWTH = 3
_MOST_PULLS = 30
# Dropping one point can push another to nil first, so each is allowed several tries.
_TRIES_PER_POINT = 3


class ScaledCalibration(NamedTuple):
    """A calibration whose features have a length of 1, with some weights that meet its exact totals."""

    features: Features
    exact: Array
    totals: Array
    caps: Array
    free: Array
    weights: Array

    def search(self, most: int, ridge: float = 0.0) -> Search:
        """A new search, with room for `most` points. The `ridge` stays in the features."""
        tableau = Tableau(self.features, self.exact, self.totals, ridge, min(most + len(self.exact), len(self.caps)))
        tableau.ridge = tuning.NOISE**2
        return Search(tableau, self.free, self.weights.copy(), self.caps)


def _fresh_error(problem: ScaledCalibration, points: int) -> tuple[float, float]:
    """The cost of a nearly perfect fit, and how far a pocket that is chosen afresh exceeds it."""
    most = points + min(points, _MOST_EXTRA_POINTS)
    search = problem.search(most, tuning.NOISE**2)
    costs = []
    for size in (points, most):
        search.resize(size, np.zeros(0, np.intp))
        costs.append(search.tableau.cost(search.weights))
    noise = tuning.NOISE**2 * float(search.weights @ search.weights)
    return costs[1] - noise, costs[0] - costs[1] + noise


class _Follower:
    """A search in which the first candidates are the survivors, each pulled towards its `previous` weight."""

    def __init__(self, problem: ScaledCalibration, previous: Array, points: int, pull: float) -> None:
        self.problem = problem
        self.previous = previous
        self.points = points
        self.survivors = np.arange(len(previous))
        self.fewest = int(np.ceil((1 - tuning.MOST_EXCHANGED) * min(len(previous), points)))
        self.pulls = np.zeros(len(previous))
        self.pull(self.survivors, pull)

    def pull(self, rows: Array, more: Array | float) -> None:
        """Adds to some survivors' pull, and settles the weights again."""
        features = self.problem.features
        features.gram[rows, rows] += more
        features.target[rows] += more * self.previous[rows]
        self.pulls[rows] += more
        self.search = self.problem.search(self.points + len(self.previous) + tuning.FOLLOWING_SPARE)
        self.search.survivors = len(self.previous)
        self.search.fewest_kept = self.fewest

    def cost(self) -> float:
        """The squared error in the features, less their constant, without the pull."""
        weights = self.search.weights[: len(self.previous)]
        return self.search.tableau.cost(self.search.weights) - float(
            self.pulls * weights @ (weights - 2 * self.previous)
        )

    def exchange(self) -> None:
        """Starts from the survivors, fills the other places, and then exchanges points while enough survivors stay."""
        spare = min(tuning.FOLLOWING_SPARE, 1 + self.points - self.fewest)
        self.search.run(self.points, spare, tuning.FOLLOWING_ROUNDS, start=len(self.previous))
        # Newcomers may have taken the places of survivors whose weights fell to nil. Those are given back.
        for _ in range(_TRIES_PER_POINT * self.points):
            if self.search.size() - self.search.kept() <= self.points - self.fewest or self.search.drop_point() is None:
                break

    def restore_survivors(self) -> None:
        """Pulls harder on some that have fallen to nil, until enough of them have a weight."""
        for _ in range(_MOST_PULLS):
            wanted = min(self.fewest - self.search.kept(), self.points - self.search.size())
            if wanted <= 0:
                return
            fallen = np.flatnonzero(self.search.weights[self.survivors] == 0)
            # Those with the least to lose are restored, and so are any that have been restored before.
            restored = fallen[np.lexsort((self.previous[fallen], -self.pulls[fallen]))[:wanted]]
            weights = self.search.weights
            self.problem = self.problem._replace(free=self.search.held()[1], weights=weights)
            self.pull(restored, self.pulls[restored] * (_PULL_GROWTH - 1))
            barred = np.setdiff1d(np.flatnonzero(weights == 0), restored)
            self.search.resize(self.points, barred)


def follow(problem: ScaledCalibration, previous: Array, points: int) -> tuple[Array | None, float]:
    """The weights, if there are any; and their error over a fresh pocket's. `previous` is for the first candidates."""
    perfect, fresh_error = _fresh_error(problem, points)
    follower = _Follower(problem, previous, points, tuning.PULL_TO_PREVIOUS * fresh_error / float(previous @ previous))
    follower.exchange()
    follower.restore_survivors()
    if follower.search.size() > points:
        return None, 1.0
    return follower.search.weights, float(np.sqrt(max(follower.cost() - perfect, 0) / fresh_error))
