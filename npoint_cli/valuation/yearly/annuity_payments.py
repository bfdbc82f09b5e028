"""Payments within a year, made with a chance that is a polynomial in the fraction s of the year that has run."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.parallel import cached

# The coefficients of 1, s, s², ..., each by status and year.
Polynomial = list[Array]


def both(left: Polynomial, right: Polynomial) -> Polynomial:
    terms: dict[int, Array] = {}
    for power, first in enumerate(left):
        for other, second in enumerate(right):
            term = first * second
            terms[power + other] = terms[power + other] + term if power + other in terms else term
    return list(terms.values())


def complement(chance: Polynomial) -> Polynomial:
    return [1 - chance[0], *(-term for term in chance[1:])]


def payment_times(timing: str, frequency: int) -> tuple[Array, Array]:
    """When in the year payments fall, and the share of the year's total in each."""
    if timing == "continuous":
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return (nodes + 1) / 2, weights / 2
    return (np.arange(frequency) + (timing == "arrears")) / frequency, np.full(frequency, 1 / frequency)


@dataclass
class PaymentMoments:
    """For each style of payment and each year: Σ payment × sᵈ for each power d, plain and discounted."""

    plain: Array
    discounted: Array
    guaranteed: Array


@dataclass
class Survival:
    """A chance that depends on some of a contract's lives, and the row of it for each cell."""

    chance: Polynomial
    row: Array


@dataclass
class LifeAnnuity:
    """Payments made with the chance first × others. Guaranteed ones have the chance that the first of them had."""

    first: Survival
    others: Survival
    moments: PaymentMoments
    style: Array
    # By cell, the year in which payment starts.
    start: Array

    @property
    def _chance_at_start(self) -> Array | float:
        if not self.moments.guaranteed.any():
            return 0.0
        start = np.minimum(self.start, self.moments.guaranteed.shape[1] - 1)
        return self.first.chance[0][self.first.row, start] * self.others.chance[0][self.others.row, start]

    def _parts(self, discounted: bool) -> tuple[Array, Array]:
        moments = self.moments.discounted if discounted else self.moments.plain
        return moments * ~self.moments.guaranteed, moments[0] * self.moments.guaranteed

    @cached
    def value(self) -> Array:
        contingent, certain = self._parts(discounted=True)
        first, others = self.first.chance, self.others.chance
        if len(certain) * len(first[0]) * len(others[0]) > 100 * len(self.style):  # few of the combinations occur
            return self.yearly(discounted=True).sum(axis=1)
        table = sum(
            sum(own * contingent[power + other][:, None] for power, own in enumerate(first)) @ chance.T
            for other, chance in enumerate(others)
        )
        guaranteed = certain.sum(axis=1)[self.style] * self._chance_at_start
        return np.asarray(table)[self.style, self.first.row, self.others.row] + guaranteed

    def yearly(self, discounted: bool) -> Array:
        contingent, certain = self._parts(discounted)
        flows = np.zeros((len(self.style), certain.shape[1] + 1))
        if self.moments.guaranteed.any():
            flows[:, 1:] = certain[self.style] * np.reshape(self._chance_at_start, (-1, 1))
        chances = both(*([term[side.row] for term in side.chance] for side in (self.first, self.others)))
        for chance, moment in zip(chances, contingent, strict=False):
            flows[:, 1:] += chance * moment[self.style]
        return flows
