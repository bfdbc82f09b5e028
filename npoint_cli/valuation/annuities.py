"""Annuities on one, two or three independent lives, at whole ages.

Each life's deaths are uniform over its year of age. So the chance that a status survives to a
fraction s of a year is a polynomial in s, and payments at any frequency are valued exactly.
"""

from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.basis.model import Assumptions
from npoint_cli.inforce.policies import LIVES
from npoint_cli.products import FOR_LIFE, JOINT_LIFE, LAST_SURVIVOR, NO_LIFE
from npoint_cli.valuation.flows import Flow, Shared
from npoint_cli.valuation.survival import death_rates, survival, years_to_extinction

# The coefficients of 1, s, s², ..., each by status and year.
Polynomial = list[Array]


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    terms: dict[int, Array] = {}
    for power, first in enumerate(left):
        for other, second in enumerate(right):
            term = first * second
            terms[power + other] = terms[power + other] + term if power + other in terms else term
    return list(terms.values())


def _complement(chance: Polynomial) -> Polynomial:
    return [1 - chance[0], *(-term for term in chance[1:])]


def payment_times(timing: str, frequency: int) -> tuple[Array, Array]:
    """When in the year payments fall, and the share of the year's total in each."""
    if timing == "continuous":
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return (nodes + 1) / 2, weights / 2
    return (np.arange(frequency) + (timing == "arrears")) / frequency, np.full(frequency, 1 / frequency)


@dataclass
class _Terms:
    """For each style of payment and each year: Σ payment × sᵈ for each power d, plain and discounted."""

    plain: Array
    discounted: Array
    guaranteed: Array


@dataclass
class _Side:
    """A chance that depends on some of a contract's lives, and the row of it for each cell."""

    chance: Polynomial
    row: Array


@dataclass
class _Annuity:
    """Payments made with the chance first × others. Guaranteed ones have the chance that the first of them had."""

    first: _Side
    others: _Side
    terms: _Terms
    style: Array
    # By cell, the year in which payment starts.
    start: Array

    @property
    def _chance_at_start(self) -> Array | float:
        if not self.terms.guaranteed.any():
            return 0.0
        start = np.minimum(self.start, self.terms.guaranteed.shape[1] - 1)
        return self.first.chance[0][self.first.row, start] * self.others.chance[0][self.others.row, start]

    def _parts(self, discounted: bool) -> tuple[Array, Array]:
        moments = self.terms.discounted if discounted else self.terms.plain
        return moments * ~self.terms.guaranteed, moments[0] * self.terms.guaranteed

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
        if self.terms.guaranteed.any():
            flows[:, 1:] = certain[self.style] * np.reshape(self._chance_at_start, (-1, 1))
        chances = _product(*([term[side.row] for term in side.chance] for side in (self.first, self.others)))
        for chance, moment in zip(chances, contingent, strict=False):
            flows[:, 1:] += chance * moment[self.style]
        return flows


class Annuities:
    """Distinct cells, prepared once for valuing on many bases."""

    def __init__(self, keys: dict[str, Array]) -> None:
        held = [(keys[sex], keys[age]) for age, sex in LIVES if (keys[sex] != NO_LIFE).any() or sex == "sex"]
        sex, age = (np.concatenate([life[part] for life in held]) for part in (0, 1))
        size = len(keys["product"])
        multiple = np.r_[keys.get("mortality_multiple", np.ones(size)), np.ones(len(sex) - size)]
        distinct, life = factorise([sex, age, multiple])
        self.multiple = multiple[distinct] if (multiple != 1).any() else None
        self.sex, self.age, lives = sex[distinct], age[distinct], life.reshape(len(held), -1)
        joint = keys["product"] == JOINT_LIFE
        first, self.company = factorise([joint.astype(int), *lives[1:]])
        # Each cell's first life; and for each company of other lives, who they are and whether all must live.
        self.first, self.others, self.joint = lives[0], lives[1:, first], joint[first, None]
        self.survivors = len(held) > 1 and (keys["product"] == LAST_SURVIVOR).any()
        self.start = keys.get("deferment", np.zeros(size, np.int16))
        end = self.start + keys.get("annuity_term", FOR_LIFE)
        styles = [*(keys[name] for name in ("frequency", "escalation", "guarantee")), self.start, end]
        first, self.style = factorise(styles)
        self.frequency, self.escalation, self.guarantee, self.deferment, self.end = (column[first] for column in styles)

    def _chances(self, assumptions: Assumptions, years: int) -> dict[str, tuple[_Side, _Side]]:
        """That the full annuity is being paid; and, as `later_`, that the first life has died and another has not."""
        there = self.sex != NO_LIFE
        alive, dying = np.zeros((2, len(self.sex), years))
        multiple = None if self.multiple is None else self.multiple[there]
        rates = death_rates(assumptions, self.sex[there], self.age[there], years, multiple=multiple)
        alive[there] = survival(rates)[:, :-1]
        dying[there] = alive[there] * rates
        others, needed = (
            [[alive[life], -dying[life]] for life in self.others],
            [np.ones((len(self.joint), years))],
        )
        for life, other in zip(self.others, others, strict=True) if self.joint.any() else ():
            must = self.joint & there[life, None]
            needed = _product(needed, [np.where(must, other[0], 1.0), other[1] * must])
        chances = {"": (_Side([alive, -dying], self.first), _Side(needed, self.company))}
        if self.survivors:
            any_other = others[0] if len(others) == 1 else _complement(_product(*map(_complement, others)))
            chances["later_"] = (_Side([1 - alive, dying], self.first), _Side(any_other, self.company))
        return chances

    def _terms(self, assumptions: Assumptions, years: int, timing: str, frequency: Array, amounts: Array) -> _Terms:
        discount, rates = assumptions.interest.discount(years)[:-1], assumptions.interest.rates(years)
        plain, discounted = np.zeros((2, len(self.others) + 2, len(frequency), years))
        for each in set(frequency.tolist()):
            times, shares = payment_times(timing, each)
            powers = shares * times ** np.arange(len(plain))[:, None]
            plain[:, frequency == each] = powers.sum(axis=1)[:, None, None]
            discounted[:, frequency == each] = (powers @ (1 + rates) ** -times[:, None] * discount)[:, None]
        in_payment = np.arange(years) - self.deferment[:, None]
        amounts = amounts * (np.arange(years) < self.end[:, None])
        return _Terms(plain * amounts, discounted * amounts, (in_payment >= 0) & (in_payment < self.guarantee[:, None]))

    def value(self, assumptions: Assumptions, shared: Shared) -> tuple[list[Flow], dict[tuple[str, str], Array]]:
        youngest = int(self.age[self.sex != NO_LIFE].min())
        years = max(years_to_extinction(assumptions, youngest), int((self.deferment + self.guarantee).max()))
        chances = shared.once(self, lambda: self._chances(assumptions, years))
        ahead, expenses = np.arange(years), assumptions.expenses
        in_payment = ahead - self.deferment[:, None]
        growth = (1 + self.escalation[:, None]) ** in_payment * (in_payment >= 0)
        terms = self._terms(assumptions, years, assumptions.annuity_timing, self.frequency, growth)
        paid = [("annuities", "pv_benefits", "annuity", terms)]
        if expenses.per_policy:
            cost = expenses.per_policy * (1 + expenses.inflation) ** ahead
            terms = self._terms(assumptions, years, "advance", np.ones_like(self.frequency), cost)
            paid.append(("expenses", "pv_expenses", "policies", terms))
        flows = [
            Flow(name, item, prefix + amount, _Annuity(*sides, terms, self.style, self.start))
            for name, item, amount, terms in paid
            for prefix, sides in chances.items()
        ]
        return flows, {}
