"""Payments within a year, made with a chance that is a polynomial in the fraction s of the year that has run."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import cached

# The coefficients of 1, s, s², ..., each by status and year.
Polynomial = list[Array]
# A table of every pair of lives is the quicker way while it has under so many entries for each pair that occurs.
_DENSE = 100


def both(left: Polynomial, right: Polynomial) -> Polynomial:
    """The chance that two independent events both happen: the product of their polynomials."""
    terms: dict[int, Array] = {}
    for power, first in enumerate(left):
        for other, second in enumerate(right):
            term = first * second
            terms[power + other] = terms[power + other] + term if power + other in terms else term
    return list(terms.values())


def complement(chance: Polynomial) -> Polynomial:
    """1 − the chance."""
    return [1 - chance[0], *(-term for term in chance[1:])]


def payment_times(timing: str, frequency: int) -> tuple[Array, Array]:
    """When in the year payments fall, and the share of the year's total in each."""
    if timing == "continuous":
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return (nodes + 1) / 2, weights / 2
    return (np.arange(frequency) + (timing == "arrears")) / frequency, np.full(frequency, 1 / frequency)


@dataclass
class PaymentMoments:
    """Σ payment × sᵈ in each year, plain and discounted: by the power d, the style of payment and the year."""

    plain: Array
    discounted: Array


@dataclass
class Survival:
    """A chance that depends on some of a contract's lives, and the row of it for each cell."""

    chance: Polynomial
    row: Array


@dataclass
class PaymentPeriod:
    """By cell: its style of payment, and whole years from now. The guarantee lies within the period."""

    style: Array
    begins: Array
    ends: Array
    guarantee_begins: Array
    guarantee_ends: Array

    @cached
    def is_guaranteed(self) -> bool:
        return bool((self.guarantee_ends > self.guarantee_begins).any())


@dataclass
class LifeAnnuity:
    """Payments made with the chance first × others. Guaranteed ones have the chance that the first of them had."""

    first: Survival
    others: Survival
    moments: PaymentMoments
    period: PaymentPeriod
    scale: Array | float
    # Cells with the same lives and style: the first of each such set, and each cell's.
    alike: tuple[Array, Array]

    def _chances(self, cells: Array | slice) -> Polynomial:
        return both(*([term[side.row[cells]] for term in side.chance] for side in (self.first, self.others)))

    def _expected(self, moments: Array, cells: Array | slice) -> Array:
        """By cell and year, as if it were paid in every year."""
        style = self.period.style[cells] if moments.shape[1] > 1 else 0
        terms = (chance * moment[style] for chance, moment in zip(self._chances(cells), moments, strict=False))
        return reduce(np.add, terms)

    def _chance_at_start(self) -> Array:
        year = np.minimum(self.period.guarantee_begins, self.moments.plain.shape[2] - 1)
        return self.first.chance[0][self.first.row, year] * self.others.chance[0][self.others.row, year]

    @cached
    def value(self) -> Array:
        period = self.period
        moments = self.moments.discounted
        heads, member = self.alike
        first = self.first.chance
        others = self.others.chance
        years = moments.shape[2]
        for_life = not (period.is_guaranteed or period.begins.any()) and period.ends.min() >= years
        if for_life and moments.shape[1] * len(first[0]) * len(others[0]) < _DENSE * len(heads):
            table = sum(
                sum(term * moments[power + other][:, None] for power, term in enumerate(first)) @ chance.T
                for other, chance in enumerate(others)
            )
            return np.asarray(table)[period.style, self.first.row, self.others.row] * self.scale
        later = _from_each_year(self._expected(moments, heads))
        values = _between(later, member, period.begins, period.ends)
        if period.is_guaranteed:
            guarantee = period.guarantee_begins, period.guarantee_ends
            certain = _between(_from_each_year(moments[0]), period.style, *guarantee)
            values += certain * self._chance_at_start() - _between(later, member, *guarantee)
        return values * self.scale

    def yearly(self, discounted: bool) -> Array:
        period = self.period
        moments = self.moments.discounted if discounted else self.moments.plain
        year = np.arange(moments.shape[2])
        heads, member = self.alike
        expected = self._expected(moments, heads)[member]
        if period.is_guaranteed:
            guaranteed = (period.guarantee_begins[:, None] <= year) & (year < period.guarantee_ends[:, None])
            expected = np.where(guaranteed, moments[0][period.style] * self._chance_at_start()[:, None], expected)
        expected *= ((period.begins[:, None] <= year) & (year < period.ends[:, None])) * np.reshape(self.scale, (-1, 1))
        return np.pad(expected, ((0, 0), (1, 0)))

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        return amounts @ self.yearly(discounted)


def _from_each_year(yearly: Array) -> Array:
    """The total from each year on, as the commutation column N is of D. It has one more column, of zeros."""
    later = np.zeros((len(yearly), yearly.shape[1] + 1))
    np.cumsum(yearly[:, ::-1], axis=1, out=later[:, -2::-1])
    return later


def _between(later: Array, row: Array, begins: Array, ends: Array) -> Array:
    last = later.shape[1] - 1
    return later[row, np.minimum(begins, last)] - later[row, np.minimum(ends, last)]
