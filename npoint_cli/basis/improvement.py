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
