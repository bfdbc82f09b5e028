"""Expected payments, from which both present values and yearly cash flows are read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import cached
from npoint_cli.valuation.payments import Payment
from npoint_cli.valuation.yearly.periods import CellPeriods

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

    # Whether the payments are spread over each year, so that no one factor discounts them.
    is_spread = False

    def __init__(self, expected: Array | Callable[[], Array], discount: Array) -> None:
        self._expected = expected
        self.discount = discount
        self._values: dict[CellPeriods, Array] = {}

    @cached
    def expected(self) -> Array:
        return self._expected() if callable(self._expected) else self._expected

    def _factors(self) -> tuple[Array, Array]:
        """The two whose product is each payment's present value. A total can often be found without that product."""
        return self.expected, self.discount

    @cached
    def present(self) -> Array:
        return np.multiply(*self._factors())

    @cached
    def cumulative(self) -> Array:
        return np.cumsum(self.present, axis=1)

    def value(self, period: CellPeriods) -> Array:
        """By cell, the present value of the payments in its period."""
        if period not in self._values:
            self._values[period] = period.to_end(*self._factors())
        return self._values[period]

    def times(self, yearly_factor: Array, rows: Array | None = None) -> "Schedule":
        """The schedule, or some `rows` of it, × a factor of shape (years,) or (lives, years)."""
        return _Multiple(self, yearly_factor, rows)


class _Multiple(Schedule):
    """A present value needs no undiscounted payments, so it is found without them."""

    def __init__(self, schedule: Schedule, factor: Array, rows: Array | None) -> None:
        super().__init__(lambda: schedule.expected[slice(None) if rows is None else rows] * factor, schedule.discount)
        self.is_spread = schedule.is_spread
        self._schedule = schedule
        self._factor = factor
        self._rows = rows

    def _factors(self) -> tuple[Array, Array]:
        present = self._schedule.present
        return present if self._rows is None else present.take(self._rows, axis=0), self._factor


class Instalments(Schedule):
    """Payments that are spread over each year. `at_year_start` is their value at its start, which `discount` is for."""

    is_spread = True

    def __init__(self, expected: Callable[[], Array], at_year_start: Array, discount: Array) -> None:
        super().__init__(expected, discount)
        self._at_year_start = at_year_start

    def _factors(self) -> tuple[Array, Array]:
        return self._at_year_start, self.discount


@dataclass
class Temporary:
    """A temporary annuity or assurance: `scale` × a life's schedule, in each year of the period."""

    schedule: Schedule
    period: CellPeriods
    scale: Array | float = 1.0

    @cached
    def value(self) -> Array:
        return self.schedule.value(self.period) * self.scale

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

    @cached
    def value(self) -> Array:
        return self.period.at_end(self.schedule.present) * self.scale

    def _is_due(self, year: Array) -> Array:
        return year == self.period.last[:, None]

    def _amounts_due(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        return self.period.ending(amounts, shape)
