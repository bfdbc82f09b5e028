"""Interest, held as one-year forward rates from the valuation date."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array

LOWEST = -0.5
HIGHEST = 1.0
CURVE_KINDS = ("spot", "forward", "par")


@dataclass(frozen=True)
class Interest:
    """The last forward rate goes on for ever, so a flat rate is a curve of one year."""

    forwards: tuple[float, ...]
    # For a curve that has been rolled forward: the original, and the months since. Its years no longer start now.
    rolled_from: "tuple[Interest, float] | None" = None

    def discount_for(self, months: Array) -> Array:
        """The value now of 1 due after each number of months, at each year's own forward rate."""
        if self.rolled_from:
            original, elapsed = self.rolled_from
            return original.discount_for(months + elapsed) / original.discount_for(np.array([elapsed]))
        year = (months // 12).astype(int)
        years = int(year.max()) + 1
        return self.discount(years)[year] * (1 + self.rates(years)[year]) ** (year - months / 12)

    def rolled_forward(self, months: float) -> "Interest":
        """The curve as it will stand in so many months if its forward rates are borne out: v(T + t) ÷ v(T)."""
        if len(set(self.forwards)) == 1:
            return self
        discounts = self.discount_for(months + 12 * np.arange(len(self.forwards) + 1))
        return Interest(tuple((discounts[:-1] / discounts[1:] - 1).tolist()), (self, months))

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
