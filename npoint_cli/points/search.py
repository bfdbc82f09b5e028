"""The search for a few points, with weights within bounds, that leave the smallest squared error."""

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.progress import report_progress
from npoint_cli.points.tableau import Tableau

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
        tableau.reset(free, weights)
        self.settle()

    def held(self) -> tuple[Array, Array]:
        """The tableau's slots that are in use, and the candidate in each."""
        slots = np.flatnonzero(self.tableau.point >= 0)
        return slots, self.tableau.point[slots]

    def size(self) -> int:
        """The number of points with any weight."""
        return int(np.count_nonzero(self.weights))

    def _move(self, target: Array) -> bool:
        """Move towards `target`, by slot. Fixes the first point to meet a bound, and says if one did."""
        slots, points = self.held()
        now = self.weights[points]
        caps = self.caps[points]
        change = target[slots] - now
        bound = np.where(change < 0, 0.0, caps)
        blocked = ((target[slots] < 0) | (target[slots] > caps)) & (self.tableau.inverse[slots, slots] > _LEAST_PIVOT)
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
        removable = np.flatnonzero((pivots > _LEAST_PIVOT) & (weights > 0))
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
        """The best weights found on at most `size` points, beginning with the first `start` candidates."""
        random = np.random.default_rng(0)
        barred = np.zeros(0, np.intp)
        best = None
        least = np.inf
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
            barred = np.r_[self.resize(size, barred), barred][: tuning.BARRED_PER_SPARE * spare]
            if self.size() <= size and (cost := self.tableau.cost(self.weights)) < least:
                best = self.weights.copy()
                least = cost
        return best
