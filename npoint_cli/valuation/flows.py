"""Expected payments, from which both present values and yearly cash flows are read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.parallel import cached

Result = TypeVar("Result")


class Payments(Protocol):
    """Payments per unit of amount, for each cell. Column k is year k, and column 0 is due now."""

    def value(self) -> Array: ...

    def yearly(self, discounted: bool) -> Array: ...


@dataclass
class Flow:
    # The column of the cash flow report, the item of the valuation, and the amount that it multiplies.
    name: str
    item: str
    amount: str
    payments: Payments
    # Each year's discount factor, where interest changes nothing else about the payments.
    discount: Array | None = None


class Shared:
    """Work that does not depend on interest, kept while only the interest changes."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def once(self, key: Hashable, work: Callable[[], Result]) -> Result:
        if key not in self._kept:
            self._kept[key] = work()
        return self._kept[key]


class Schedule:
    """Expected payments by life and year, and the discount factor of each year's payment."""

    def __init__(self, expected: Array | Callable[[], Array], discount: Array) -> None:
        self._expected, self.discount = expected, discount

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
        return Schedule(lambda: self.expected * yearly_factor, self.discount)


@dataclass
class Spread:
    """A schedule whose payments are spread over each year. Only cash flows need them undiscounted."""

    undiscounted: Callable[[], Array]
    present: Array

    @property
    def expected(self) -> Array:
        return self.undiscounted()

    @cached
    def cumulative(self) -> Array:
        return np.cumsum(self.present, axis=1)

    def times(self, yearly_factor: Array) -> "Spread":
        return Spread(lambda: self.expected * yearly_factor, self.present * yearly_factor)


@dataclass
class Span:
    """`scale` × a life's schedule, for the years up to `last`, or for that year alone."""

    schedule: Schedule | Spread
    life: Array
    last: Array
    scale: Array | float = 1.0
    alone: bool = False
    # Places in the schedule, kept from basis to basis by an owner who also keeps `life` and `last` alive.
    places: dict[tuple[int, int, int], Array] | None = None

    def value(self) -> Array:
        table = self.schedule.present if self.alone else self.schedule.cumulative
        width, places = table.shape[1], {} if self.places is None else self.places
        key = (id(self.life), id(self.last), width)
        if key not in places:
            places[key] = self.life * width + np.minimum(self.last, width - 1)
        values = table.take(places[key])
        values *= self.scale
        return values

    def yearly(self, discounted: bool) -> Array:
        table = self.schedule.present if discounted else self.schedule.expected
        year, last = np.arange(table.shape[1]), self.last[:, None]
        return table[self.life] * ((year == last) if self.alone else (year <= last)) * np.reshape(self.scale, (-1, 1))

    def times(self, by_year: Array, by_cell: Array | float = 1.0) -> "Span":
        return replace(self, schedule=self.schedule.times(by_year), scale=self.scale * by_cell)
