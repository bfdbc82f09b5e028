"""Falls in mortality over calendar time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array, EqualByValue
from npoint_cli.products import FOR_LIFE


@dataclass(frozen=True, eq=False)
class Scale(EqualByValue):
    """Yearly rates of improvement by age and calendar year. Beyond its edges, the edge rates go on."""

    rates: Array
    first_age: int = 0
    first_year: int = 0

    @staticmethod
    def flat(rate: float) -> "Scale":
        """The same yearly rate of improvement at every age."""
        return Scale(np.array([[rate]]))


@dataclass(frozen=True)
class Improvement:
    scale: Scale
    base_year: int
    # When the first year projected starts. It is 2026 on 31 December 2025, and 2026.5 half a year later.
    valuation_year: float

    @cached_property
    def factors(self) -> Array:
        """q(x, y) ÷ q(x, base year) = Π (1 - rate(x, u)) over base year < u ≤ y, by age and year ahead.

        A share s of a year takes (1 - rate)^s of the next year's rate.
        """
        year = math.floor(self.valuation_year)
        start = min(self.base_year, year)
        years = np.arange(start, max(self.base_year, year) + 2 * FOR_LIFE + 1)
        ages, span = self.scale.rates.shape
        rows = np.clip(np.arange(limits.AGE + 2) - self.scale.first_age, 0, ages - 1)
        columns = np.clip(years - self.scale.first_year, 0, span - 1)
        yearly = 1 - self.scale.rates[:, columns]
        running = np.cumprod(yearly, axis=1)
        whole_years = running[:, year - start : -1] / running[:, [self.base_year - start]]
        return (whole_years * yearly[:, year - start + 1 :] ** (self.valuation_year - year))[rows]


@dataclass(frozen=True, eq=False)
class YearColumns:
    """A table with a column for each year of birth, or each calendar year."""

    # Age × column, from age 0: q as a multiple of the table's own. Where a column has no rate, the nearest has.
    multiples: Array
    first_year: int
    by_birth: bool


@dataclass(frozen=True)
class YearlyTables:
    """Such a table in a year of valuation. It takes the place of an Improvement."""

    columns: YearColumns
    valuation_year: float

    @cached_property
    def factors(self) -> Array:
        """By age and year ahead, and linear between years. A life aged x now was born in the valuation year less x."""
        ages, ahead = np.ogrid[: limits.AGE + 2, : 2 * FOR_LIFE]
        year = math.floor(self.valuation_year)
        column = year + ahead - ages * self.columns.by_birth - self.columns.first_year
        multiples = self.columns.multiples
        rows = np.minimum(ages, len(multiples) - 1)
        earlier, later = (multiples[rows, np.clip(column + step, 0, multiples.shape[1] - 1)] for step in (0, 1))
        return earlier + (self.valuation_year - year) * (later - earlier)

    def doubt(self, ages: Array) -> str:
        """What to say if lives of these ages now have no column."""
        first = self.columns.first_year
        last = first + self.columns.multiples.shape[1] - 1
        years = round(self.valuation_year) - ages * self.columns.by_birth
        if not ((years < first) | (years > last)).any():
            return ""
        whose = "some lives were born in other years" if self.columns.by_birth else "the valuation is in another year"
        return f"its columns are {first} to {last}, and {whose}. The nearest is used. Use a table that has them all."
