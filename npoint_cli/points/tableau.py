"""Least squares on a changing set of points, subject to exact totals, updated one point at a time."""

import numpy as np
from scipy.linalg import blas

from npoint_cli.common.arrays import Array
from npoint_cli.points.features import Features


class Tableau:
    """Minimises the features' squared error + ridge·|weights|² over the free points, with `exact`·weights = `totals`.

    With M the Lagrange matrix of the free points and B their rows of (exact; Gram), it holds M⁻¹ and
    M⁻¹B. Freeing or fixing a point is then a rank-one update, as in the sweep operator of stepwise
    regression. The first slots belong to the exact totals' multipliers, and the rest to points.
    """

    def __init__(self, features: Features, exact: Array, totals: Array, ridge: float, most: int) -> None:
        self.exact = exact
        self.totals = totals
        self.ridge = ridge
        self.first = len(exact)
        self.slots = self.first + most
        self.gram = features.gram
        self.target = features.target
        self.gram[np.diag_indices_from(self.gram)] += ridge

    def reset(self, free: Array, weights: Array) -> None:
        """Start afresh, which also clears the rounding that updates gather."""
        first = self.first
        used = self.first + len(free)
        self.point = np.full(self.slots, -1)
        self.point[first:used] = free
        self.rows = np.zeros((self.slots, len(weights)))
        self.rows[:first] = self.exact
        self.rows[first:used] = self.gram[free]
        lagrange = np.zeros((used, used))
        lagrange[:, first:] = self.rows[:used, free]
        lagrange[first:, :first] = lagrange[:first, first:].T
        self.inverse = np.zeros((self.slots, self.slots))
        self.inverse[:used, :used] = np.linalg.inv(lagrange)
        self.inverse = (self.inverse + self.inverse.T) / 2
        self.solved = self.inverse @ self.rows
        # The squared length of the part of each candidate that the free points do not span.
        self.unexplained = self.gram.diagonal() - np.einsum("ij,ij->j", self.rows, self.solved)
        weighted = np.flatnonzero(weights)
        descent = self.target - weights[weighted] @ self.gram[weighted]
        residual = np.zeros(self.slots)
        residual[:first] = self.totals - self.exact @ weights
        residual[first:used] = descent[free]
        step = self.inverse @ residual
        self.gradient = descent - step @ self.rows
        # The best weight for the point in each slot, whatever its sign.
        self.best = step + np.where(self.point >= 0, weights[self.point], 0)

    def cost(self, weights: Array) -> float:
        """What is minimised, less the constant |A|²."""
        rows = np.flatnonzero(weights)
        return float(weights[rows] @ (self.gram[np.ix_(rows, rows)] @ weights[rows] - 2 * self.target[rows]))

    def _subtract(self, matrix: Array, column: Array, row: Array) -> None:
        blas.dger(-1.0, row, column, a=matrix.T, overwrite_a=True)

    def free(self, point: int, weight: float) -> None:
        """Lets a candidate's weight vary, starting from `weight`."""
        slot = self.first + int(np.argmin(self.point[self.first :] >= 0))
        gram = self.gram[point]
        column = self.solved[:, point].copy()
        remainder = gram - column @ self.rows
        pivot = max(remainder[point], self.ridge / 2)
        step = self.gradient[point] / pivot
        row = remainder / pivot
        column[slot] = -1.0
        self._subtract(self.solved, column, row)
        self._subtract(self.inverse, column, -column / pivot)
        self.best -= column * step
        self.best[slot] = weight + step
        self.gradient -= remainder * step
        self.unexplained -= remainder * row
        self.rows[slot] = gram
        self.point[slot] = point

    def fix(self, slot: int, weight: float) -> None:
        """Holds the weight of the point in a slot at `weight`, and empties the slot."""
        pivot = self.inverse[slot, slot]
        column = self.inverse[slot] / pivot
        row = self.solved[slot].copy()
        excess = self.best[slot] - weight
        self._subtract(self.solved, column, row)
        self._subtract(self.inverse, column, column * pivot)
        self.best -= column * excess
        self.gradient += row * (excess / pivot)
        self.unexplained += row * row / pivot
        self.inverse[slot] = self.inverse[:, slot] = self.solved[slot] = self.rows[slot] = self.best[slot] = 0
        self.point[slot] = -1
