"""The lives of assurances, singly or in pairs, projected year by year.

A status is what must survive for a policy to go on: one life, both of two, or either of two. The two are
independent, both are alive at the start, and each one's deaths are uniform over a year.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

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
    def payers(self) -> tuple[Array, Array, Array]:
        """Each cell's payer; and each payer's status and premiums a year."""
        first, payer = factorise([self.life, self.frequency])
        return payer, self.life[first], self.frequency[first]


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
    premiums: Schedule | Instalments
    payers_life: Array | None = None

    def times(self, staying: Array) -> "Projection":
        """`staying` is by status and year."""
        starts, deaths, survivors = (schedule.times(staying) for schedule in (self.starts, self.deaths, self.survivors))
        premiums = starts if self.payers_life is None else self.premiums.times(staying[self.payers_life])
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
        terms = [alive[:, :-1], dying[:, 1:], *([] if statuses.second is None else [_curvature(by_life, statuses)])]
        premiums = _instalments([term[life] for term in terms], frequency, assumptions)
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
        alive, dying = (by_life, by_life[:, :-1] * rates) if statuses.second is None else _of_pairs(by_life, statuses)
        return by_life, alive, from_year_one(alive[:, :-1]), from_year_one(dying)


def _of_pairs(by_life: Array, statuses: Statuses) -> tuple[Array, Array]:
    """The chances of surviving to each year's end, and of failing in it: ab for both lives, a + b − ab for either."""
    by_life = np.vstack([by_life, np.ones(by_life.shape[1])])
    alive = by_life[statuses.first] * by_life[statuses.second]
    either = np.flatnonzero(statuses.payable_on == SECOND_DEATH)
    alive[either] = by_life[statuses.first[either]] + by_life[statuses.second[either]] - alive[either]  # type: ignore[index]
    return alive, alive[:, :-1] - alive[:, 1:]


def _curvature(by_life: Array, statuses: Statuses) -> Array:
    """The chance that both lives die in the year: added for a first death, and taken off for a second."""
    dying = np.vstack([by_life[:, :-1] - by_life[:, 1:], np.zeros(by_life.shape[1] - 1)])
    sign = np.where(statuses.payable_on == SECOND_DEATH, -1.0, 1.0)
    return sign[:, None] * dying[statuses.first] * dying[statuses.second]


def _instalments(terms: list[Array], frequency: Array, assumptions: Assumptions) -> Instalments:
    """1/m at each of the times s = 0, 1/m, ... of a year, with the chance alive − s × dying − s(1 − s) × curvature.

    For one life at a flat rate this is ä⁽ᵐ⁾ = α(m)ä − β(m)(1 − E), and is exact if deaths are uniform.
    """
    years = terms[0].shape[1]
    discount = assumptions.interest.discount(years)[:-1]
    rates = assumptions.interest.rates(years)
    plain, present = np.zeros((2, len(terms), frequency.max() + 1, years))
    for per_year in np.unique(frequency).tolist():
        times = np.arange(per_year) / per_year
        shares = np.array([np.ones(per_year), -times, -times * (1 - times)])[: len(terms)] / per_year
        plain[:, per_year] = shares.sum(axis=1, keepdims=True)
        present[:, per_year] = shares @ (1 + rates) ** -times[:, None] * discount

    def total(weights: Array) -> Array:
        return from_year_one(
            reduce(np.add, (term * weight[frequency] for term, weight in zip(terms, weights, strict=True)))
        )

    return Instalments(lambda: total(plain), total(present))


def still_alive(keys: Keys) -> Keys:
    """A second-death policy on which one life has died goes on as one on the survivor alone."""
    if "first_died" not in keys:
        return keys
    died = keys["first_died"]
    second = {"sex": keys["sex2"], "entry_age": keys["entry_age2"], "mortality_multiple": np.ones(len(died))}
    survivor = {name: np.where(died == 1, of_second, keys[name]) for name, of_second in second.items()}
    return Keys(keys | survivor | {"payable_on": np.where(died > 0, np.int8(ONE_LIFE), keys["payable_on"])})
