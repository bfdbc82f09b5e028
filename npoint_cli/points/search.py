"""The search for a few points, with weights within bounds, that leave the smallest squared error."""

import numpy as np
from scipy.linalg import blas

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.progress import report_progress
from npoint_cli.points.features import Features

# ---- Least squares on a changing set of points, subject to exact totals, updated one point at a time


# So many rank-one updates of a large matrix take little longer together than two do alone.
_UPDATES_TOGETHER = 32


class _UpdatedMatrix:
    """A matrix less some outer products, which are subtracted together once there are enough."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self._columns = np.zeros((_UPDATES_TOGETHER, matrix.shape[0]))
        self._rows = np.zeros((_UPDATES_TOGETHER, matrix.shape[1]))
        self._waiting = 0

    def row(self, number: int) -> Array:
        return self._matrix[number] - self._columns[: self._waiting, number] @ self._rows[: self._waiting]

    def column(self, number: int) -> Array:
        return self._matrix[:, number] - self._rows[: self._waiting, number] @ self._columns[: self._waiting]

    def clear_row(self, number: int) -> None:
        self._matrix[number] = 0
        self._columns[:, number] = 0

    def subtract(self, column: Array, row: Array) -> None:
        self._columns[self._waiting] = column
        self._rows[self._waiting] = row
        self._waiting += 1
        if self._waiting == _UPDATES_TOGETHER:
            blas.dgemm(-1.0, self._rows.T, self._columns.T, 1.0, self._matrix.T, trans_b=True, overwrite_c=True)
            self._waiting = 0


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
        solved = np.zeros_like(self.rows)
        np.matmul(self.inverse[:used, :used], self.rows[:used], out=solved[:used])
        self.solved = _UpdatedMatrix(solved)
        # No slot from this one on has been filled.
        self.used = used
        # The squared length of the part of each candidate that the free points do not span.
        self.unexplained = self.gram.diagonal() - np.einsum("ij,ij->j", self.rows, solved)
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

    def _subtract_from_inverse(self, column: Array, row: Array) -> None:
        blas.dger(-1.0, row, column[: self.used], a=self.inverse[: self.used].T, overwrite_a=True)

    def free(self, point: int, weight: float) -> None:
        """Lets a candidate's weight vary, starting from `weight`."""
        slot = self.first + int(np.argmin(self.point[self.first :] >= 0))
        gram = self.gram[point]
        self.used = max(self.used, slot + 1)
        column = self.solved.column(point)
        remainder = gram - column[: self.used] @ self.rows[: self.used]
        pivot = max(remainder[point], self.ridge / 2)
        step = self.gradient[point] / pivot
        row = remainder / pivot
        column[slot] = -1.0
        self.solved.subtract(column, row)
        self._subtract_from_inverse(column, -column / pivot)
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
        row = self.solved.row(slot)
        excess = self.best[slot] - weight
        self.solved.subtract(column, row)
        self.solved.clear_row(slot)
        self._subtract_from_inverse(column, column * pivot)
        self.best -= column * excess
        self.gradient += row * (excess / pivot)
        self.unexplained += row * row / pivot
        self.inverse[slot] = self.inverse[:, slot] = self.rows[slot] = self.best[slot] = 0
        self.point[slot] = -1


# ---- The search for a few points, with weights within bounds, that leave the smallest squared error


# A point whose weight the exact totals dictate has a pivot of nil, and cannot be removed.
_LEAST_PIVOT = 1e-7
# A fall in the squared error this small is rounding.
_LEAST_GAIN = 1e-26


class Search:
    """An active-set method in the manner of Lawson and Hanson's. The weights always meet the exact
    totals and their bounds. Each round of exchange then adds a few points too many, by forward
    selection, and drops as many by backward elimination.
    """

    def __init__(self, tableau: Tableau, free: Array, weights: Array, caps: Array) -> None:
        self.tableau = tableau
        self.weights = weights
        self.caps = caps
        # In following an earlier pocket: the first so many candidates are its survivors, and so many of them must stay.
        self.survivors = self.fewest_kept = 0
        tableau.reset(free, weights)
        self.settle()

    def held(self) -> tuple[Array, Array]:
        """The tableau's slots that are in use, and the candidate in each."""
        slots = np.flatnonzero(self.tableau.point >= 0)
        return slots, self.tableau.point[slots]

    def size(self) -> int:
        """The number of points with any weight."""
        return int(np.count_nonzero(self.weights > 0))

    def kept(self) -> int:
        """The number of survivors with any weight."""
        return int(np.count_nonzero(self.weights[: self.survivors] > 0))

    def _move(self, target: Array) -> bool:
        """Move towards `target`, by slot. Fixes the first point to meet a bound, and says if one did."""
        slots, points = self.held()
        wanted = target[slots]
        caps = self.caps[points]
        outside = (wanted < 0) | (wanted > caps)
        if not outside.any():
            self.weights[points] = wanted
            return False
        now = self.weights[points]
        change = wanted - now
        bound = np.where(change < 0, 0.0, caps)
        blocked = outside & (self.tableau.inverse[slots, slots] > _LEAST_PIVOT)
        reach = np.divide(bound - now, change, out=np.full(len(now), np.inf), where=blocked)
        first = int(reach.argmin())
        self.weights[points] = np.clip(now + min(reach[first], 1.0) * change, 0, caps)
        if blocked[first]:
            self.weights[points[first]] = bound[first]
            self.tableau.fix(slots[first], bound[first])
        return bool(blocked[first])

    def settle(self) -> None:
        """Moves to the best weights on the free points, fixing any that meets a bound on the way."""
        while self._move(self.tableau.best):
            pass

    def add_point(self, barred: Array) -> bool:
        """Free the point that lowers the squared error most: by gradient² ÷ unexplained."""
        tableau = self.tableau
        points = self.held()[1]
        helpful = np.maximum(np.where(self.weights > 0, -tableau.gradient, tableau.gradient), 0)
        gain = helpful**2 / np.maximum(tableau.unexplained, tableau.ridge)
        gain[points] = gain[barred] = 0
        point = int(gain.argmax())
        if gain[point] < _LEAST_GAIN or tableau.first + len(points) == tableau.slots:
            return False
        tableau.free(point, self.weights[point])
        self.settle()
        return True

    def drop_point(self) -> int | None:
        """Remove the point that costs least (weight² ÷ pivot), if possible leaving the other weights in bounds."""
        tableau = self.tableau
        slots, points = self.held()
        pivots = tableau.inverse[slots, slots]
        weights = self.weights[points]
        may_go = points >= self.survivors if self.kept() <= self.fewest_kept else True
        removable = np.flatnonzero((pivots > _LEAST_PIVOT) & (weights > 0) & may_go)
        if not len(removable):
            return None
        cheapest = removable[
            np.argsort(weights[removable] ** 2 / pivots[removable], kind="stable")[: tuning.DROPS_TRIED]
        ]
        targets = (
            tableau.best
            - tableau.inverse[slots[cheapest]] * (weights / np.maximum(pivots, _LEAST_PIVOT))[cheapest, None]
        )
        targets[np.arange(len(cheapest)), slots[cheapest]] = 0
        within = ((targets[:, slots] >= 0) & (targets[:, slots] <= self.caps[points])).all(axis=1)
        choice = int(within.argmax())
        if not self._move(targets[choice]):
            tableau.fix(slots[cheapest[choice]], 0.0)
        self.settle()
        return int(points[cheapest[choice]])

    def resize(self, size: int, barred: Array) -> Array:
        """Grow or shrink to about `size` points. Returns those dropped."""
        dropped = []
        # Adding one point can push another to nil, so each loop is allowed several tries for each place.
        for _ in range(10 + 4 * abs(size - self.size())):
            if self.size() >= size or not self.add_point(barred):
                break
        for _ in range(10 + 4 * abs(size - self.size())):
            if self.size() <= size or (point := self.drop_point()) is None:
                break
            dropped.append(point)
        return np.array(dropped, np.intp)

    def run(self, size: int, spare: int, rounds: int, start: int = 0) -> Array | None:
        """The best weights found on at most `size` points, beginning with the first `start` candidates.

        The search is left at those weights.
        """
        random = np.random.default_rng(0)
        barred = np.zeros(0, np.intp)
        best = None
        least = (np.inf, np.inf)
        if start:
            self.resize(size + self.tableau.first, np.arange(start, len(self.weights)))
        for number in range(rounds + 1):
            report_progress("Choosing the points", number / (rounds + 1))
            if number % tuning.ROUNDS_BETWEEN_RESETS == 1:
                self.tableau.reset(self.held()[1], self.weights)
                self.settle()
            if number:
                self.resize(size + int(random.integers(1, spare + 1)), barred)
            # Barring the points just dropped keeps the next round from retracing this one.
            dropped = self.resize(size, barred)
            barred = np.r_[dropped[dropped >= self.survivors], barred][: tuning.BARRED_PER_SPARE * spare]
            cost = (max(self.fewest_kept - self.kept(), 0), self.tableau.cost(self.weights))
            if self.size() <= size and cost < least:
                best = self.held()[1], self.weights.copy()
                least = cost
        if best is None:
            return None
        self.weights = best[1]
        self.tableau.reset(*best)
        return self.weights


# ---- The search for a handful of points, by exchanging two at a time
# With so few weights, most of the accuracy must come from which points are chosen. Every pair of candidates is a far
# wider choice than every single one.


# As a share of each point's squared length. It keeps points that are nearly alike from having vast weights.
_RIDGE = 1e-13


def _weights(gram: Array, target: Array, sets: Array) -> Array:
    """For each row of `sets`, the weights on those points that leave the least squared error."""
    return np.linalg.solve(gram[sets[:, :, None], sets[:, None, :]], target[sets][:, :, None])[:, :, 0]


def _best_additions(gram: Array, target: Array, held: Array, count: int) -> Array:
    """Each row is `held` and `count` more, which is 1 or 2. Those that would lower the error most come first.

    With r the candidates' residual targets and S their residual inner products, points P gain rᵀS⁻¹r over P.
    """
    solved = np.linalg.solve(gram[np.ix_(held, held)], gram[held])
    residual = target - target[held] @ solved
    left = gram - gram[:, held] @ solved
    residual[held] = 0
    diagonal = np.maximum(left.diagonal(), _RIDGE)
    if count == 1:
        gain = np.maximum(residual, 0) ** 2 / diagonal
    else:
        # Each one's weight, times the pair's determinant.
        weight = np.outer(residual, diagonal) - left * residual
        gain = weight * residual[:, None]
        gain = (gain + gain.T) / np.maximum(np.outer(diagonal, diagonal) - left**2, _RIDGE**2)
        gain *= np.triu((weight > 0) & (weight.T > 0), 1)
        gain[held] = gain[:, held] = 0
    flat = gain.ravel()
    best = np.flatnonzero(flat)
    if len(best) > tuning.PAIRS_TRIED:
        best = best[np.argpartition(-flat[best], tuning.PAIRS_TRIED)[: tuning.PAIRS_TRIED]]
    return np.column_stack([np.tile(held, (len(best), 1)), *np.unravel_index(best, gain.shape)])


def _best_positive(gram: Array, target: Array, sets: Array) -> tuple[float, Array] | None:
    """The set with positive weights that lowers the error most, and by how much."""
    weights = _weights(gram, target, sets)
    gains = np.where((weights > 0).all(axis=1), np.einsum("ij,ij->i", weights, target[sets]), 0)
    return (float(gains.max()), sets[gains.argmax()]) if gains.any() else None


def few_points(features: Features, points: int) -> Array:
    """At most so many of the candidates, whose best weights are positive."""
    features.rescale(features.lengths())
    gram = features.gram + _RIDGE * np.eye(len(features.gram))
    target = features.target
    random = np.random.default_rng(0)
    best = (0.0, np.zeros(0, np.intp))
    held = best[1]
    exchanges = tuning.PAIR_EXCHANGES if points > 2 else 0
    for step in range(points + exchanges):
        room = min(points - len(held), 2)
        trials = _best_positive(gram, target, _best_additions(gram, target, held, room)) if room else None
        if room == 2 and not trials:
            trials = _best_positive(gram, target, _best_additions(gram, target, held, 1))
        held = trials[1] if trials else held
        best = max(best, trials or best, key=lambda trial: trial[0])
        if len(held) == points or not trials:
            if not exchanges:
                break
            # Now and then three are dropped, to leave a set that no one pair can better.
            held = random.permutation(held)[2 + (step % 4 == 3) :]
    return best[1]
