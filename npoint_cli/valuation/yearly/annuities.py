"""Annuities on one, two or three independent lives, at whole ages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np

from npoint_cli.basis.model import Assumptions
from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.parallel import cached
from npoint_cli.inforce.cells import Keys
from npoint_cli.inforce.columns import LIVES
from npoint_cli.products import NEEDS_EVERY_LIFE, NO_LIFE, REVERTS
from npoint_cli.products.annuities import annuity_period, escalated
from npoint_cli.valuation.payments import PAYMENT
from npoint_cli.valuation.survival import death_rates, survival, years_to_extinction
from npoint_cli.valuation.yearly.schedules import DueAtOnce, Factors, Flow, Undiscounted

# ---- Payments within a year, made with a chance that is a polynomial in the fraction s of the year that has run


# The coefficients of 1, s, s², ..., each by status and year.
Polynomial = list[Array]
# A table of every pair of lives is the quicker way while it has under so many entries for each pair that occurs.
_DENSE = 20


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
    # Cells with the same first life and style, and those with the same lives and style. Each is the first of every
    # such set, and each cell's set.
    first_alike: tuple[Array, Array]
    alike: tuple[Array, Array]

    def _of_first(self, moments: Array) -> Polynomial:
        """By set and year, what multiplies each term of the others' chance: Σ payment × the first's chance × sᵈ."""
        heads = self.first_alike[0]
        chances = [term.take(self.first.row[heads], axis=0) for term in self.first.chance]
        by_power = moments.take(self.period.style[heads], axis=1) if moments.shape[1] > 1 else moments
        return [
            reduce(iadd, (chance * moment for chance, moment in zip(chances, by_power[power:], strict=False)))
            for power in range(len(self.others.chance))
        ]

    def _expected(self, moments: Array, times: Callable[[Array, Array], Array] = np.multiply) -> Array:
        """By set of like cells and year, as if it were paid in every year. With a dot product, their total."""
        heads = self.alike[0]
        first, others = self.first_alike[1][heads], self.others.row[heads]
        pairs = zip(self._of_first(moments), self.others.chance, strict=True)
        return reduce(iadd, (times(own.take(first, axis=0), other.take(others, axis=0)) for own, other in pairs))

    def _chance_at_start(self) -> Array:
        year = np.minimum(self.period.guarantee_begins, self.moments.plain.shape[2] - 1)
        return self.first.chance[0][self.first.row, year] * self.others.chance[0][self.others.row, year]

    @cached
    def value(self) -> Array:
        period = self.period
        moments = self.moments.discounted
        heads, member = self.alike
        if not (period.is_guaranteed or period.begins.any()) and period.ends.min() >= moments.shape[2]:
            if len(self.first_alike[0]) * len(self.others.chance[0]) >= _DENSE * len(heads):
                return self._expected(moments, np.vecdot)[member] * self.scale
            pairs = zip(self._of_first(moments), self.others.chance, strict=True)
            table = reduce(iadd, (own @ other.T for own, other in pairs))
            return table[self.first_alike[1], self.others.row] * self.scale
        later = _from_each_year(self._expected(moments))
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
        expected = self._expected(moments)[self.alike[1]]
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
    starts = row * (last + 1)
    return later.take(starts + np.minimum(begins, last)) - later.take(starts + np.minimum(ends, last))


# ---- Annuities on one, two or three independent lives, at whole ages
# Each life's deaths are uniform over its year of age. So the chance that a status survives to a
# fraction s of a year is a polynomial in s, and payments at any frequency are valued exactly.


# By timing, the amount of the cells that allows for the instalment that is running, and its sign.
_PART_INSTALMENTS = {"arrears": ("accrued_instalment", 1.0), "advance": ("prepaid_instalment", -1.0)}


class Annuities:
    """Distinct cells, prepared once for valuing on many bases."""

    def __init__(self, keys: Keys) -> None:
        self._group_lives(keys)
        first, style = factorise([keys["frequency"], keys["escalation"]])
        self.frequency = keys["frequency"][first]
        self.escalation = keys["escalation"][first]
        starts, guarantee_ends, ends = annuity_period(keys)
        guarantee_ends = np.minimum(guarantee_ends, ends)
        self.payments = PaymentPeriod(style, starts, ends, starts, guarantee_ends)
        self.in_force = PaymentPeriod(style, np.zeros_like(starts), ends, starts, guarantee_ends)
        # Escalation counts from the start of payment, and not from now.
        self._from_start = escalated(keys["escalation"], -starts)
        self._first_alike = factorise([style, self.first])
        self._alike = {
            "": factorise([style, self.first, np.where(self.joint[self.company, 0], self.company, -1)]),
            "later_": factorise([style, self.first, self.company]),
        }

    def value(self, assumptions: Assumptions, undiscounted: Undiscounted) -> tuple[list[Flow], Factors]:
        """The reserve is Σ payment × discount × the chance that it is made, over every date of payment.

        A deferred annuity pays nothing until it starts, and nothing on earlier death. It bears expenses from now.
        """
        key = (assumptions.life_contingencies, assumptions.annuity_timing, assumptions.expenses)
        return undiscounted.shared(key, lambda: self._flows(assumptions, undiscounted)), {}

    def _flows(self, assumptions: Assumptions, undiscounted: Undiscounted) -> list[Flow]:
        youngest = int(self.age[self.sex != NO_LIFE].min())
        years = max(years_to_extinction(assumptions, youngest), int(self.payments.guarantee_ends.max()))
        chances = undiscounted.once("chances", lambda: self._chances(assumptions, years))
        ahead = np.arange(years)
        expenses = assumptions.expenses
        amounts = escalated(self.escalation[:, None], ahead)
        payments = self._moments(assumptions, amounts, assumptions.annuity_timing, self.frequency)
        costs = expenses.per_policy * (1 + expenses.inflation) ** ahead
        flows = []
        if adjustment := _PART_INSTALMENTS.get(assumptions.annuity_timing):
            amount, sign = adjustment
            flows.append(Flow(PAYMENT["annuities"], amount, DueAtOnce(np.full(len(self.first), sign))))
        for prefix, lives in chances.items():
            annuity = LifeAnnuity(
                *lives, payments, self.payments, self._from_start, self._first_alike, self._alike[prefix]
            )
            flows.append(Flow(PAYMENT["annuities"], f"{prefix}annuity", annuity))
            if expenses.per_policy:
                yearly = self._moments(assumptions, costs, "advance", np.ones_like(self.frequency))
                upkeep = LifeAnnuity(*lives, yearly, self.in_force, 1.0, self._first_alike, self._alike[prefix])
                flows.append(Flow(PAYMENT["expenses"], f"{prefix}policies", upkeep))
        return flows

    def _moments(self, assumptions: Assumptions, amounts: Array, timing: str, frequency: Array) -> PaymentMoments:
        """`amounts` are each year's total."""
        years = amounts.shape[-1]
        discount = assumptions.interest.discount(years)[:-1]
        rates = assumptions.interest.rates(years)
        plain, discounted = np.zeros((2, len(self.others) + 2, len(frequency), years))
        for per_year in set(frequency.tolist()):
            times, shares = payment_times(timing, per_year)
            powers = shares * times ** np.arange(len(plain))[:, None]
            plain[:, frequency == per_year] = powers.sum(axis=1)[:, None, None]
            discounted[:, frequency == per_year] = (powers @ (1 + rates) ** -times[:, None] * discount)[:, None]
        return PaymentMoments(plain * amounts, discounted * amounts)

    def _group_lives(self, keys: Keys) -> None:
        held = [
            (keys[sex], keys[age], kind_of_life(number, keys[sex]))
            for number, (age, sex) in enumerate(LIVES)
            if (keys[sex] != NO_LIFE).any() or sex == "sex"
        ]
        sex, age, kind = map(np.concatenate, zip(*held, strict=True))
        multiple = np.r_[keys["mortality_multiple"], np.ones(len(sex) - len(keys["product"]))]
        distinct, life = factorise([sex, age, multiple, kind])
        self.kind = kind[distinct]
        self.multiple = multiple[distinct] if (multiple != 1).any() else None
        self.sex = sex[distinct]
        self.age = age[distinct]
        lives = life.reshape(len(held), -1)
        joint = NEEDS_EVERY_LIFE[keys["product"]]
        first, self.company = factorise([joint.astype(int), *lives[1:]])
        # Each cell's first life; and for each company of other lives, who they are and whether all must live.
        self.first = lives[0]
        self.others = lives[1:, first]
        self.joint = joint[first, None]
        self.survivors = len(held) > 1 and REVERTS[keys["product"]].any()

    def _chances(self, assumptions: Assumptions, years: int) -> dict[str, tuple[Survival, Survival]]:
        """That the full annuity is being paid; and, as `later_`, that the first life has died and another has not."""
        there = self.sex != NO_LIFE
        alive, dying = np.zeros((2, len(self.sex), years))
        multiple = None if self.multiple is None else self.multiple[there]
        rates = death_rates(assumptions, self.kind[there], self.age[there], years, multiple=multiple)
        alive[there] = survival(rates)[:, :-1]
        dying[there] = alive[there] * rates
        others = [[alive[life], -dying[life]] for life in self.others]
        needed = [np.ones((len(self.joint), years))]
        for life, other in zip(self.others, others, strict=True) if self.joint.any() else ():
            must = self.joint & there[life, None]
            needed = both(needed, [np.where(must, other[0], 1.0), other[1] * must])
        chances = {"": (Survival([alive, -dying], self.first), Survival(needed, self.company))}
        if self.survivors:
            any_other = others[0] if len(others) == 1 else complement(both(*map(complement, others)))
            chances["later_"] = (Survival([1 - alive, dying], self.first), Survival(any_other, self.company))
        return chances
