"""Expected payments, from which both present values and yearly cash flows are read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.parallel import cached
from npoint_cli.valuation.payments import Payment

Result = TypeVar("Result")
# By item and amount: what each 1 of the amount adds to the item, in each cell.
Factors = dict[tuple[str, str], Array]


class Payments(Protocol):
    """Payments per unit of amount, for each cell. Column k is year k, and column 0 is due now."""

    @property
    def value(self) -> Array: ...

    def yearly(self, discounted: bool) -> Array: ...

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        """amounts @ yearly, which can often be found with no array of cells by years."""


@dataclass
class Flow:
    """One kind of payment, for each 1 of one of the cells' amounts."""

    kind: Payment
    amount: str
    payments: Payments
    # Each year's discount factor, where interest changes nothing else about the payments.
    discount: Array | None = None


class Undiscounted:
    """Survival, lapses and payments before discounting. They are kept while only the interest changes."""

    def __init__(self, stresses: "Undiscounted | None" = None) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._stresses = stresses

    def shared(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """What a basis has in common with its stresses, if they are valued together. `key` is all that it rests on."""
        return work() if self._stresses is None else self._stresses.once(key, work)

    def apart(self) -> "Undiscounted":
        """For the contract's own assumptions. Those stay as they are in a sweep, so all that they give is kept."""
        return Undiscounted(self._stresses or Undiscounted())

    def once(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """The result of `work`, which is done only the first time that `key` is asked for."""
        if key not in self._kept:
            self._kept[key] = work()
        return self._kept[key]


class Schedule:
    """Expected payments by life and year, and the discount factor of each year's payment."""

    def __init__(self, expected: Array | Callable[[], Array], discount: Array) -> None:
        self._expected = expected
        self.discount = discount

    @cached
    def expected(self) -> Array:
        return self._expected() if callable(self._expected) else self._expected

    @cached
    def present(self) -> Array:
        return self.expected * self.discount

    @cached
    def cumulative(self) -> Array:
        return np.cumsum(self.present, axis=1)

    def times(self, yearly_factor: Array) -> "Schedule":
        """The schedule × a factor of shape (years,) or (lives, years)."""
        return _Multiple(self, yearly_factor)


class _Multiple(Schedule):
    """A present value needs no undiscounted payments, so it is found without them."""

    def __init__(self, schedule: Schedule, factor: Array) -> None:
        super().__init__(lambda: schedule.expected * factor, schedule.discount)
        self._schedule = schedule
        self._factor = factor

    @cached
    def present(self) -> Array:
        return self._schedule.present * self._factor


@dataclass
class Instalments:
    """A schedule whose payments are spread over each year. Only cash flows need them undiscounted."""

    undiscounted: Callable[[], Array]
    present: Array

    @property
    def expected(self) -> Array:
        return self.undiscounted()

    @cached
    def cumulative(self) -> Array:
        return np.cumsum(self.present, axis=1)

    def times(self, yearly_factor: Array) -> "Instalments":
        """The instalments × a factor of shape (years,) or (lives, years)."""
        return Instalments(lambda: self.expected * yearly_factor, self.present * yearly_factor)


# A plain sum for each cell is quicker than running totals, while the table has under so many cells for each entry.
_CELLS_PER_ENTRY = 0.06


class Cover:
    """For each cell: its row of a schedule, and the last year that counts."""

    def __init__(self, life: Array, last: Array) -> None:
        self.life = life
        self.last = last
        self._places: dict[int, Array] = {}
        self._stretches: dict[tuple[int, ...], tuple[Array, Array]] = {}

    def _ends(self, width: int) -> Array:
        """Each cell's place in a table by life and year. It is kept for the next basis."""
        if width not in self._places:
            self._places[width] = self.life * width + np.minimum(self.last, width - 1)
        return self._places[width]

    def at_end(self, table: Array) -> Array:
        """Each cell's entry in a table by life and year."""
        return table.take(self._ends(table.shape[1]))

    def are_few(self, table: Array) -> bool:
        """Whether it is quicker to add up each cell's years than to find the running totals of the whole table."""
        return len(self.life) < _CELLS_PER_ENTRY * table.size

    def to_end(self, table: Array) -> Array:
        """Each cell's total of its row of a table by life and year, up to its last year."""
        if not self.are_few(table):
            return self.at_end(np.cumsum(table, axis=1))
        if table.shape not in self._stretches:
            self._stretches[table.shape] = self._distinct_stretches(table.shape[1])
        edges, stretch = self._stretches[table.shape]
        return np.add.reduceat(table.ravel(), edges)[stretch] + self.at_end(table) * (self.last > 0)

    def _distinct_stretches(self, width: int) -> tuple[Array, Array]:
        """Each stretch's first and last places in turn, and where each cell's stretch stands among those.

        They go backwards, so that `reduceat` has nothing to add between one stretch and the next.
        """
        ends = self._ends(width)
        first, stretch = factorise([-ends])
        return np.column_stack([self.life[first].astype(np.intp) * width, ends[first]]).ravel(), 2 * stretch

    def ending(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        """By life and year: the amounts whose period ends then."""
        places = self.life * shape[1] + np.minimum(self.last, shape[1] - 1)
        return np.bincount(places, amounts, shape[0] * shape[1]).reshape(shape)

    def running(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        """By life and year: the amounts whose period includes it."""
        return np.cumsum(self.ending(amounts, shape)[:, ::-1], axis=1)[:, ::-1]


@dataclass
class Temporary:
    """A temporary annuity or assurance: `scale` × a life's schedule, in each year of the period."""

    schedule: Schedule | Instalments
    period: Cover
    scale: Array | float = 1.0

    @cached
    def value(self) -> Array:
        values = self._unscaled()
        values *= self.scale
        return values

    def _unscaled(self) -> Array:
        if self.period.are_few(self.schedule.present):
            return self.period.to_end(self.schedule.present)
        return self.period.at_end(self.schedule.cumulative)

    def _is_due(self, year: Array) -> Array:
        return year <= self.period.last[:, None]

    def yearly(self, discounted: bool) -> Array:
        table = self.schedule.present if discounted else self.schedule.expected
        return table[self.period.life] * self._is_due(np.arange(table.shape[1])) * np.reshape(self.scale, (-1, 1))

    def _amounts_due(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        return self.period.running(amounts, shape)

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        table = self.schedule.present if discounted else self.schedule.expected
        return np.einsum("ij,ij->j", table, self._amounts_due(amounts * self.scale, table.shape))

    def scaled(self, by_cell: Array | float) -> "Temporary":
        """The payments × a factor of shape (cells,)."""
        return replace(self, scale=self.scale * by_cell)

    def times(self, by_year: Array, by_cell: Array | float = 1.0) -> "Temporary":
        """The payments × a factor for each year, and one for each cell."""
        return replace(self, schedule=self.schedule.times(by_year), scale=self.scale * by_cell)


@dataclass
class DueAtOnce:
    """Payments that are neither discounted nor in doubt. They are reported in the coming year."""

    value: Array

    def yearly(self, discounted: bool) -> Array:
        return np.column_stack([np.zeros(len(self.value)), self.value])

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        return amounts @ self.yearly(discounted)


class PureEndowment(Temporary):
    """The schedule's payment in the last year of the period alone."""

    def _unscaled(self) -> Array:
        return self.period.at_end(self.schedule.present)

    def _is_due(self, year: Array) -> Array:
        return year == self.period.last[:, None]

    def _amounts_due(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        return self.period.ending(amounts, shape)
