"""The steps that every mortality table takes once its rates are read: correction, checks, and closing."""

from dataclasses import replace

import numpy as np

from npoint_cli.basis.life_table import LifeTable, closed
from npoint_cli.basis.published.choice import Choice
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, some, warn

# A misprint is this many times above or below both its neighbours, which are within a factor of 2 of each other.
# Small rates come from few deaths, and are allowed more. Of the 1,705 tables in the SOA collection, nine are caught.
_OUT_OF_LINE = 2
_OUT_OF_LINE_IF_SMALL = 3
_SMALL_RATE = 0.002
# Children's rates are too few to judge.
_FIRST_AGE_JUDGED = 15


def _misprints(first_age: int, rates: Array) -> list[int]:
    # The last rate has one neighbour, and may leap to 1 to close the table.
    before = rates[:-1]
    at_age = rates[1:]
    after = np.r_[rates[2:], rates[-2:-1]]
    low = np.minimum(before, after)
    high = np.maximum(before, after)
    factor = np.where(low < _SMALL_RATE, _OUT_OF_LINE_IF_SMALL, _OUT_OF_LINE)
    leaps = at_age > factor * high
    leaps[-1:] = False
    odd = (high < 2 * low) & (leaps | (at_age * factor < low))
    return [age for age in (first_age + 1 + np.flatnonzero(odd)).tolist() if age >= _FIRST_AGE_JUDGED]


def _corrected(name: str, first_age: int, rates: Array, choice: Choice) -> Array:
    rates = rates.copy()
    corrections = dict(choice.corrections or ())
    for age, rate in corrections.items():
        if not 0 <= age - first_age < len(rates):
            raise DataError(f"{name} has no age {age} to correct. Check `corrections`.", Location(name))
        rates[age - first_age] = rate
    if choice.corrections == ():
        return rates
    if ages := [age for age in _misprints(first_age, rates) if age not in corrections]:
        listed_rates = some(f"{rates[age - first_age]:.6g} at age {age}" for age in ages)
        warn(
            f"q is {listed_rates}, far out of line with the ages either side. If that is a misprint, give the true "
            f"rate with `corrections: {{{ages[0]}: RATE}}`. If not, add `corrections: none`.",
            Location(name),
        )
    return rates


def checked_table(name: str, first_age: int, rates: Array, choice: Choice, ends_open: bool = False) -> LifeTable:
    """`ends_open` says that a last rate of 1 only stands for all the later ages."""
    rates = _corrected(name, first_age, rates, choice)
    if len(rates) > 20 and np.median(rates[: len(rates) // 2]) > max(0.5, rates[-1]):
        raise DataError("its rates start near 1 and fall, as chances of survival do. Give q or l.", Location(name))
    if choice.last_age is None:
        table = closed(name, first_age, rates)
        return replace(table, cut_short=table.cut_short or ends_open)
    if choice.last_age <= first_age:
        raise DataError(f"{name} starts at age {first_age}, so `last_age` must be later than that.", Location(name))
    rates = rates[: max(len(closed(name, first_age, rates).ultimate) - 1, 1)]
    return replace(
        closed(name, first_age, rates.take(np.arange(choice.last_age - first_age), mode="clip")), cut_short=False
    )


def with_select(life: LifeTable, grid: Array, first_entry_age: int) -> LifeTable:
    """`grid` is entry age × policy year, with NaN where there is no rate. Only whole rows are kept."""
    entry_ages = first_entry_age + np.arange(len(grid))
    grid = np.where(np.add.outer(entry_ages, np.arange(grid.shape[1])) >= life.last_age, 1.0, grid)
    whole = np.flatnonzero(~np.isnan(grid).any(axis=1) & (entry_ages + grid.shape[1] >= life.first_age))
    if not len(whole) or (np.diff(whole) > 1).any():
        return replace(life, select_remark="its select rates have gaps")
    return replace(life, select=grid[whole], first_entry_age=int(entry_ages[whole[0]]), select_remark="")
