"""Interest, held as one-year forward rates from the valuation date."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array

LOWEST = -0.5
HIGHEST = 1.0
CURVE_KINDS = ("spot", "forward", "par")


@dataclass(frozen=True)
class Interest:
    """The last forward rate goes on for ever, so a flat rate is a curve of one year."""

    forwards: tuple[float, ...]

    def rates(self, years: int) -> Array:
        """The one-year forward rates, of shape (years,). The last is used for all later years."""
        return np.array(self.forwards).take(np.arange(years), mode="clip")

    def discount(self, years: int) -> Array:
        """The value now of 1 due at each of the times 0, 1, ..., `years`."""
        return np.cumprod(np.concatenate(([1.0], 1 / (1 + self.rates(years)))))

    def acceleration(self, years: int) -> Array:
        """i/δ in each year: the worth of a claim paid at once, exact if deaths are uniform over the year."""
        rates = self.rates(years)
        return np.divide(rates, np.log1p(rates), out=np.ones(years), where=rates != 0)
