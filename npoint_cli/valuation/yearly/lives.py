"""The lives of assurances, singly or in pairs, projected year by year.

A status is what must survive for a policy to go on: one life, both of two, or either of two. The two are
independent, both are alive at the start, and each one's deaths are uniform over a year.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import Assumptions
from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.parallel import cached
from npoint_cli.inforce.cells import Keys
from npoint_cli.products import ONE_LIFE, SECOND_DEATH
from npoint_cli.valuation.survival import death_rates, survival, years_to_extinction
from npoint_cli.valuation.yearly.schedules import Instalments, Schedule, Undiscounted

# Projections are rounded up to a multiple of this, so that tables of about the same length share their look-ups.
_YEARS_STEP = 16


def from_year_one(values: Array) -> Array:
    """Yearly values with a column of zeros before them, for what is due now."""
    padded = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    padded[..., 0] = 0
    padded[..., 1:] = values
    return padded


@dataclass
class Statuses:
    """The distinct statuses among some cells, and the distinct lives that make them up."""

    # For each cell, its status.
    life: Array
    # By status.
    duration: Array
    first: Array
    second: Array | None
    payable_on: Array
    # By life: its kind, age, duration, and mortality multiple if any life has one.
    lives: tuple[Array, Array, Array, Array | None]
    frequency: Array

    @cached
    def on_second_death(self) -> slice:
        """Those statuses come last."""
        return slice(int(np.searchsorted(self.payable_on, SECOND_DEATH)), None)

    @cached
    def payers(self) -> tuple[Array, Array, Array]:
        """Each cell's payer; and each payer's status and premiums a year. They are in order of the last."""
        first, payer = factorise([self.frequency, self.life])
        return payer, self.life[first], self.frequency[first]

    @cached
    def durations(self) -> tuple[Array, Array]:
        """The distinct durations, and each status's place among them."""
        return np.unique(self.duration, return_inverse=True)


@dataclass
class Projection:
    """Per policy in force now: those in force at each year's start, its deaths, its survivors, and its premiums."""

    # Projections of the same cells with equal `rows` have the same `life` and `payer`.
    rows: tuple[int, bool]
    life: Array
    starts: Schedule
    deaths: Schedule
    survivors: Schedule
    # Where premiums are paid by instalments: each cell's row of `premiums`, and each row's status.
    payer: Array
    premiums: Schedule
    payers_life: Array | None = None

    def times(self, staying: Array) -> "Projection":
        """`staying` is by status and year."""
        starts, deaths, survivors = (schedule.times(staying) for schedule in (self.starts, self.deaths, self.survivors))
        premiums = starts if self.payers_life is None else self.premiums.times(staying.take(self.payers_life, axis=0))
        return Projection(self.rows, self.life, starts, deaths, survivors, self.payer, premiums, self.payers_life)


class Lives:
    """The lives of some cells at a `duration`, which matters only while selection or lapse rates last."""

    def __init__(self, when: str, keys: Keys, duration: Array, longest: int) -> None:
        self.when = when
        self.keys = keys
        self.duration = duration
        self.longest = longest
        self.age = keys["entry_age"] + duration
        self.payable_on = keys["payable_on"]
        self.joint = self.payable_on != ONE_LIFE
        self.age2 = np.where(self.joint, keys["entry_age2"] + duration, self.age) if self.joint.any() else self.age
        self._statuses: dict[int, Statuses] = {}

    def statuses(self, assumptions: Assumptions) -> Statuses:
        """The distinct statuses, whose durations differ only within the assumptions' select period."""
        period = assumptions.select_period
        if period not in self._statuses:
            self._statuses.setdefault(
                period, self._distinct(np.minimum(self.duration, period) if period else 0 * self.age)
            )
        return self._statuses[period]

    def _distinct(self, duration: Array) -> Statuses:
        keys = self.keys
        size = len(duration)
        joint = np.flatnonzero(self.joint)
        is_survivor = (keys["first_died"] == 1) & ~self.joint
        columns = [kind_of_life(is_survivor, keys["sex"]), self.age, duration, keys["mortality_multiple"]]
        if len(joint):
            others = [kind_of_life(1, keys["sex2"][joint]), self.age2[joint], duration[joint], np.ones(len(joint))]
            columns = [np.concatenate(pair) for pair in zip(columns, others, strict=True)]
        distinct, life = factorise(columns)
        kind, age, durations, multiple = (column[distinct] for column in columns)
        lives = kind, age, durations, multiple if (multiple != 1).any() else None
        frequency = keys["premium_frequency"]
        if not len(joint):
            return Statuses(life, durations, np.arange(len(kind)), None, np.zeros(len(kind)), lives, frequency)
        # The row after the last life is for one who never dies, and so leaves the first life alone.
        first = life[:size]
        second = np.full(size, len(kind))
        second[joint] = life[size:]
        heads, status = factorise([self.payable_on, first, second])
        return Statuses(status, duration[heads], first[heads], second[heads], self.payable_on[heads], lives, frequency)

    def project(self, assumptions: Assumptions, undiscounted: Undiscounted) -> Projection:
        """With no lapses."""
        key = (self.when, assumptions.life_contingencies)
        return undiscounted.shared(key, lambda: self._projected(assumptions, undiscounted))

    def _projected(self, assumptions: Assumptions, undiscounted: Undiscounted) -> Projection:
        statuses = self.statuses(assumptions)
        by_life, alive, at_start, dying = undiscounted.once(self.when, lambda: self._chances(assumptions))
        years = alive.shape[1] - 1
        discount = assumptions.interest.discount(years)
        at_death = discount[1:] * (assumptions.interest.acceleration(years) if assumptions.claims == "immediate" else 1)
        starts = Schedule(at_start, from_year_one(discount[:-1]))
        deaths = Schedule(dying, from_year_one(at_death))
        survivors = Schedule(alive, discount)
        if not (assumptions.instalments and "premium_frequency" in self.keys and (statuses.frequency > 1).any()):
            return Projection(
                (assumptions.select_period, False), statuses.life, starts, deaths, survivors, statuses.life, starts
            )
        payer, life, frequency = statuses.payers
        terms = [at_start, dying, *([] if statuses.second is None else [_curvature(by_life, statuses)])]
        premiums = _instalments(terms, life, frequency, assumptions.interest, starts.discount)
        return Projection(
            (assumptions.select_period, True), statuses.life, starts, deaths, survivors, payer, premiums, life
        )

    def _chances(self, assumptions: Assumptions) -> tuple[Array, Array, Array, Array]:
        """By year: that each life survives it; and that each status survives it, reaches it, and fails in it."""
        statuses = self.statuses(assumptions)
        kind, age, duration, multiple = statuses.lives
        years = years_to_extinction(assumptions, int(age.min()))
        years = min(self.longest, -(-years // _YEARS_STEP) * _YEARS_STEP)
        rates = death_rates(assumptions, kind, age, years, duration, multiple)
        by_life = survival(rates)
        if statuses.second is None:
            at_start = from_year_one(by_life[:, :-1])
            return by_life, by_life, at_start, at_start * from_year_one(rates)
        by_life = np.vstack([by_life, np.ones(by_life.shape[1])])
        alive = _of_pairs(by_life, statuses)
        at_start = from_year_one(alive[:, :-1])
        dying = at_start - alive
        dying[:, 0] = 0
        return by_life, alive, at_start, dying


def _of_both(by_life: Array, statuses: Statuses) -> Array:
    """By status and year, the product of the two lives' chances."""
    assert statuses.second is not None
    both = by_life.take(statuses.first, axis=0)
    both *= by_life.take(statuses.second, axis=0)
    return both


def _of_pairs(by_life: Array, statuses: Statuses) -> Array:
    """The chance of surviving to each year's end: ab for both lives, and a + b − ab for either."""
    alive = _of_both(by_life, statuses)
    either = statuses.on_second_death
    alive[either] = by_life[statuses.first[either]] + by_life[statuses.second[either]] - alive[either]  # type: ignore[index]
    return alive


def _curvature(by_life: Array, statuses: Statuses) -> Array:
    """The chance that both lives die in the year: added for a first death, and taken off for a second."""
    both_die = _of_both(from_year_one(by_life[:, :-1] - by_life[:, 1:]), statuses)
    both_die[statuses.on_second_death] *= -1
    return both_die


@lru_cache(maxsize=256)
def _instalment_weights(per_year: int, interest: Interest, years: int) -> tuple[Array, Array]:
    """By term and year: Σ (1, −s, −s(1 − s)) ÷ m over the instalments; and the same, discounted to the year's start."""
    times = np.arange(per_year) / per_year
    shares = np.array([np.ones(per_year), -times, -times * (1 - times)]) / per_year
    return shares.sum(axis=1, keepdims=True), from_year_one(shares @ (1 + interest.rates(years)) ** -times[:, None])


def _instalments(terms: list[Array], life: Array, frequency: Array, interest: Interest, discount: Array) -> Instalments:
    """1/m at each of the times s = 0, 1/m, ... of a year, with the chance alive − s × dying − s(1 − s) × curvature.

    For one life at a flat rate this is ä⁽ᵐ⁾ = α(m)ä − β(m)(1 − E), and is exact if deaths are uniform. The `terms` are
    by status and year. Each payer has a status, or `life`, and the payers are in order of their `frequency`.
    """
    edges = [0, *(np.flatnonzero(frequency[1:] != frequency[:-1]) + 1).tolist(), len(life)]

    def total(discounted: bool) -> Array:
        by_payer = terms[0].take(life, axis=0)
        for start, stop in pairwise(edges):
            if (per_year := int(frequency[start])) > 1:
                weights = _instalment_weights(per_year, interest, len(discount) - 1)[discounted]
                payers = by_payer[start:stop]
                payers *= weights[0]
                for term, weight in zip(terms[1:], weights[1:], strict=False):
                    payers += term.take(life[start:stop], axis=0) * weight
        return by_payer

    return Instalments(lambda: total(False), total(True), discount)


def still_alive(keys: Keys) -> Keys:
    """A second-death policy on which one life has died goes on as one on the survivor alone."""
    if "first_died" not in keys:
        return keys
    died = keys["first_died"]
    second = {"sex": keys["sex2"], "entry_age": keys["entry_age2"], "mortality_multiple": np.ones(len(died))}
    survivor = {name: np.where(died == 1, of_second, keys[name]) for name, of_second in second.items()}
    return Keys(keys | survivor | {"payable_on": np.where(died > 0, np.int8(ONE_LIFE), keys["payable_on"])})
