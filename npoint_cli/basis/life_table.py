"""A mortality table: ultimate rates by age, and perhaps select rates by entry age."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.basis.improvement import YearColumns
from npoint_cli.common.arrays import Array, Sheet


@dataclass(frozen=True, eq=False)
class LifeTable:
    name: str
    first_age: int
    # From first_age on. The last rate is 1, and no other is.
    ultimate: Array
    # Row r is entry age first_entry_age + r, and column t is q[x]+t.
    select: Array | None = None
    first_entry_age: int = 0
    # Why select rates cannot be used, or what the user should know before using them.
    select_remark: str = "it has no select rates"
    # Whether it was closed only because its file went no further.
    cut_short: bool = False
    # How it was read, in words.
    reading: str = ""
    # For a table with a column for each year. `ultimate` is then only what those are multiples of.
    years: YearColumns | None = None

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.ultimate) - 1

    def sheet(self) -> Sheet:
        """q and l at each age. `select_t` in the row of age x is q[x]+t."""
        select = np.empty((0, 0)) if self.select is None else self.select
        ages = range(min(self.first_age, self.first_entry_age if len(select) else 999), self.last_age + 1)
        lives = 100_000 * np.cumprod(np.r_[1, 1 - self.ultimate[:-1]])

        def column(values: Array, first: int) -> list[float | None]:
            return [float(values[age - first]) if 0 <= age - first < len(values) else None for age in ages]

        sheet = {
            "age": list(ages),
            "q": column(self.ultimate, self.first_age),
            "l": column(lives, self.first_age),
        }
        return sheet | {f"select_{t}": column(rates, self.first_entry_age) for t, rates in enumerate(select.T)}


def rates_of_lives(lives: Array) -> Array:
    """q(x) = 1 - l(x + 1) ÷ l(x), with no one alive after the last age."""
    alive = lives[lives > 0]
    return (alive - np.r_[alive[1:], 0]) / alive


def closed(name: str, first_age: int, rates: Array) -> LifeTable:
    """A table that ends at the first q = 1, which is added at the next age if there is none."""
    certain = np.flatnonzero(rates >= 1)
    if len(certain):
        return LifeTable(name, first_age, rates[: certain[0] + 1])
    return LifeTable(name, first_age, np.r_[rates, 1.0], cut_short=True)
