"""A mortality table: ultimate rates by age, and perhaps select rates; or those of a formula for the force."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from npoint_cli.basis.improvement import YearColumns
from npoint_cli.common.arrays import Array, EqualByValue, Sheet


@dataclass(frozen=True, eq=False)
class LifeTable(EqualByValue):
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


# Each law's parameters: those that it needs, and those that it may have.
LAWS = {"gompertz": ("bc", ""), "makeham": ("abc", ""), "perks": ("bcd", "ak")}
LAST_AGE = 130


@lru_cache(maxsize=1024)
def law_table(name: str, a: float, b: float, c: float, d: float, k: float, last_age: int) -> LifeTable:
    """q(x) = 1 - exp(-∫μ) over the year of age, with μ = (a + b·cˣ) / (k·c⁻ˣ + 1 + d·cˣ).

    This is Perks's law (J.I.A. 63, 1932). Makeham's has d = k = 0, and Gompertz's a = 0 as well.
    Eight Gauss points integrate a year of it to rounding error.
    """
    nodes, weights = np.polynomial.legendre.leggauss(8)
    growth = c ** (np.arange(last_age)[:, None] + (nodes + 1) / 2)
    force = (a + b * growth) / (k / growth + 1 + d * growth)
    rates = -np.expm1(-force @ weights / 2)
    return LifeTable(name, 0, np.r_[rates[rates < 1], 1.0])
