"""Falls in mortality over calendar time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.products import FOR_LIFE


@dataclass(frozen=True, eq=False)
class Scale:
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
    # The calendar year of the first year projected.
    valuation_year: int

    @cached_property
    def factors(self) -> Array:
        """q(x, y) ÷ q(x, base year) = Π (1 - rate(x, u)) over base year < u ≤ y, by age and year ahead."""
        start = min(self.base_year, self.valuation_year)
        years = np.arange(start, max(self.base_year, self.valuation_year) + 2 * FOR_LIFE)
        ages, span = self.scale.rates.shape
        rows = np.clip(np.arange(limits.AGE + 2) - self.scale.first_age, 0, ages - 1)
        columns = np.clip(years - self.scale.first_year, 0, span - 1)
        running = np.cumprod(1 - self.scale.rates[:, columns], axis=1)
        return (running[:, self.valuation_year - start :] / running[:, [self.base_year - start]])[rows]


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
    valuation_year: int

    @cached_property
    def factors(self) -> Array:
        """By age and year ahead. A life aged x now was born in the valuation year less x."""
        ages, ahead = np.ogrid[: limits.AGE + 2, : 2 * FOR_LIFE]
        column = self.valuation_year + ahead - ages * self.columns.by_birth - self.columns.first_year
        multiples = self.columns.multiples
        return multiples[np.minimum(ages, len(multiples) - 1), np.clip(column, 0, multiples.shape[1] - 1)]

    def doubt(self, ages: Array) -> str:
        """What to say if lives of these ages now have no column."""
        first = self.columns.first_year
        last = first + self.columns.multiples.shape[1] - 1
        years = self.valuation_year - ages * self.columns.by_birth
        if not ((years < first) | (years > last)).any():
            return ""
        whose = "some lives were born in other years" if self.columns.by_birth else "the valuation is in another year"
        return f"its columns are {first} to {last}, and {whose}. The nearest is used. Use a table that has them all."
