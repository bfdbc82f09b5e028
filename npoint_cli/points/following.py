"""A pocket that starts from an earlier one's points and weights, and changes as little as accuracy allows.

A pocket's errors matter less in a movement if they persist. So each surviving weight w is pulled towards its earlier
value u, by adding λ(w − u)² to the squared error, and only the exchanges of points that gain most are made.
"""

from typing import NamedTuple

import numpy as np

from npoint_cli import tuning
from npoint_cli.arrays import Array
from npoint_cli.points.features import Features
from npoint_cli.points.search import Search
from npoint_cli.points.tableau import Tableau

# The pocket that stands in for a perfect fit has twice the points, or this many more.
_MOST_EXTRA_POINTS = 300


class Problem(NamedTuple):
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


def _fresh_error(problem: Problem, points: int) -> tuple[float, float]:
    """The cost of a nearly perfect fit, and how far a pocket that is chosen afresh exceeds it."""
    most = points + min(points, _MOST_EXTRA_POINTS)
    search = problem.search(most, tuning.NOISE**2)
    costs = []
    for size in (points, most):
        search.resize(size, np.zeros(0, np.intp))
        costs.append(search.tableau.cost(search.weights))
    noise = tuning.NOISE**2 * float(search.weights @ search.weights)
    return costs[1] - noise, costs[0] - costs[1] + noise


def _exchange(search: Search, survivors: int, points: int, perfect: float) -> Array:
    """The weights after exchanging points one at a time, while that gains enough and enough survivors stay."""
    best = search.weights.copy()
    error = search.tableau.cost(best) - perfect
    fewest = min(np.ceil((1 - tuning.MOST_EXCHANGED) * survivors), np.count_nonzero(best[:survivors]))
    nobody = np.zeros(0, np.intp)
    for _ in range(points):
        search.resize(points + 1, nobody)
        search.resize(points, nobody)
        after = search.tableau.cost(search.weights) - perfect
        gains = after < error * (
            1 - tuning.LEAST_EXCHANGE_GAIN * tuning.LENGTH_AT_POINTS / max(points, tuning.LENGTH_AT_POINTS)
        )
        if not gains or search.size() > points or np.count_nonzero(search.weights[:survivors]) < fewest:
            break
        best = search.weights.copy()
        error = after
    return best


def follow(problem: Problem, previous: Array, points: int) -> tuple[Array | None, float]:
    """The weights, if there are any; and their error over a fresh pocket's. `previous` is for the first candidates."""
    features = problem.features
    survivors = len(previous)
    perfect, fresh_error = _fresh_error(problem, points)
    pull = tuning.PULL_TO_PREVIOUS * fresh_error / (previous @ previous)
    features.gram[np.arange(survivors), np.arange(survivors)] += pull
    features.target[:survivors] += pull * previous

    search = problem.search(max(points, survivors) + 1)
    newcomers = np.arange(survivors, len(problem.caps))
    search.resize(survivors + len(problem.exact), newcomers)
    search.resize(points, np.zeros(0, np.intp))
    if search.size() > points:
        return None, 1.0
    weights = _exchange(search, survivors, points, perfect - pull * previous @ previous)
    penalty = pull * weights[:survivors] @ (weights[:survivors] - 2 * previous)
    error = search.tableau.cost(weights) - penalty - perfect
    return weights, float(np.sqrt(max(error, 0) / fresh_error))
