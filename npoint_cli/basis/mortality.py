"""A table as a basis uses it: select or ultimate, scaled, shifted in age and improved."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.improvement import Improvement, YearlyTables
from npoint_cli.basis.life_table import LifeTable
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import note, refuse
from npoint_cli.products import FEMALE

# With this share of a payment at stake, a few more years of life would move its value by about 0.4%.
_MATERIAL_STAKE = 0.025
MOST_LIVES = 3


def kind_of_life(number: Array | int, sex: Array) -> Array:
    """0 and 1 for a policy's first life (number 0) as a man and as a woman, 2 and 3 for its second, and so on."""
    return (2 * np.asarray(number, np.uint8) + (sex == FEMALE)).astype(np.uint8)


class Coverage(NamedTuple):
    """The ages of policyholders that a mortality can value."""

    table: str
    first_age: int
    last_age: int
    first_entry_age: int
    last_entry_age: int


@dataclass(frozen=True)
class Mortality:
    table: LifeTable
    select: bool = False
    scale: float = 1.0
    # -1 gives each life the rates of a life one year younger.
    age_shift: int = 0
    improvement: Improvement | YearlyTables | None = None
    # Under a stress, for the monthly projection: a further multiple in each year from now. The last goes on.
    by_year: tuple[float, ...] = ()

    @property
    def select_period(self) -> int:
        return self.table.select.shape[1] if self.select and self.table.select is not None else 0

    @cached_property
    def coverage(self) -> Coverage:
        table = self.table
        shift = self.age_shift
        entry = (table.first_age, table.last_age + 1)
        if self.select and table.select is not None:
            entry = (table.first_entry_age, table.first_entry_age + len(table.select) - 1)
        name = f"{table.name}, shifted by {shift:+d}" if shift else table.name
        return Coverage(name, table.first_age - shift, table.last_age - shift, entry[0] - shift, entry[1] - shift)

    @cached_property
    def hangs_on_closing(self) -> Array:
        """By age now: the value at 3% of 1 paid on reaching the table's last age, if that is where its file stops."""
        table = self.table
        rates = np.minimum(table.ultimate[:-1] * self.scale, 1)
        reaching = np.r_[np.cumprod(((1 - rates) / 1.03)[::-1])[::-1], 1.0] * table.cut_short
        return reaching.take(np.arange(limits.AGE + 1) + self.age_shift - table.first_age, mode="clip")

    def improved(self, years: float) -> "Mortality":
        """As it will stand in so many years."""
        if not self.improvement:
            return self
        later = self.improvement.valuation_year + years
        return replace(self, improvement=replace(self.improvement, valuation_year=later))

    def check_closing(self, oldest: float) -> None:
        """For the oldest life whose payments run to the end of the table."""
        table = self.table
        stake = self.hangs_on_closing[int(np.clip(oldest, 0, limits.AGE))]
        message = (
            f"{table.name} has no rate past age {table.last_age - 1}, and is closed with q = 1 at {table.last_age}."
        )
        if stake >= _MATERIAL_STAKE:
            refuse(
                f"{message} That moves the value of older lives. Use a longer table; or add `last_age: 120` "
                f"to hold its last rate until then, or `last_age: {table.last_age}` to accept this."
            )
        elif stake >= _MATERIAL_STAKE / 10:
            note(message)

    def rates(
        self, age: Array, years: int, duration: Array | None = None, multiple: Array | None = None, shock: float = 0.0
    ) -> Array:
        """q for each life (by its whole age now) and each year ahead.

        Lives with no `duration` are on ultimate rates, and so is any year before entry. Each life's `multiple`
        comes after scaling and improvement, and `shock` is then added in the coming year. None of them takes q past 1,
        or opens the table's last age. A life younger than the table, as only a formula's point is, has its first rates.
        """
        table = self.table
        ahead = np.arange(years)
        age = age.astype(np.intp)
        youngest = age.min(initial=limits.AGE)
        # What depends on the age alone is found once for each, and each life then takes its own row.
        row = age - youngest
        attained = np.arange(youngest, age.max(initial=youngest) + 1)[:, None] + ahead
        rates = table.ultimate.take(attained + self.age_shift - table.first_age, mode="clip").take(row, axis=0)
        if self.select and table.select is not None and duration is not None:
            period = table.select.shape[1]
            policy_year = duration[:, None] + ahead[: period - duration.min(initial=0)]
            entry = np.clip(age + self.age_shift - duration - table.first_entry_age, 0, len(table.select) - 1)
            select = table.select.take(entry[:, None] * period + policy_year, mode="clip")
            np.copyto(rates[:, : select.shape[1]], select, where=(policy_year >= 0) & (policy_year < period))
        if self.scale == 1 and not self.improvement and multiple is None and not shock:
            return rates
        rates *= self.scale
        if self.improvement:
            rates *= self.improvement.factors[np.clip(attained, 0, limits.AGE + 1), ahead].take(row, axis=0)
        if multiple is not None:
            rates *= multiple[:, None]
        rates[:, 0] += shock
        is_closed = attained + self.age_shift >= table.last_age
        if is_closed.any():
            np.maximum(rates, is_closed.astype(float).take(row, axis=0), out=rates)
        return np.minimum(rates, 1.0, out=rates)
