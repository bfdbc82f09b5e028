"""The steps from each opening policy's reserve to its closing one. Each step is worked out on its own."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.changes import STEP_COLUMNS, BasisChanges
from npoint_cli.basis.model import Basis, rules_of
from npoint_cli.inforce.policies import CHANCES_ALIVE, Policies
from npoint_cli.movement.changes import differences, on_opening_ages
from npoint_cli.movement.rolling import (
    Period,
    months_elapsed,
    rolled_basis,
    with_ages_moved,
    with_expected_payment_dates,
    with_new_bonuses,
)
from npoint_cli.products import ANNUITY, NO_LIFE, REVERTS, SECOND_DEATH
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.items import FLOOR

MONTHLY_STEPS = ("premiums", "outgo", "interest")
# In months. A policy's own months differ from the period's by up to about this.
_NUDGE = 0.1


@dataclass
class Bases:
    opening: Basis
    closing: Basis
    # The opening basis at the closing date; and from it, the basis after each step towards the closing one.
    rolled: Basis
    path: list[Basis]
    months: float
    # On a curve: the opening basis rolled a little further, to show how the reserve depends on the date.
    nudged: Basis | None

    @staticmethod
    def of(opening: Basis, closing: Basis, period: Period) -> "Bases":
        """The bases that a movement is valued on."""
        start = rolled_basis(opening, period.months, hold_net_premiums=False)
        path = BasisChanges([start, closing], start.name).paths[1]
        rolled = rolled_basis(opening, period.months, hold_net_premiums=True)
        nudged = rolled_basis(opening, period.months + _NUDGE, hold_net_premiums=True)
        is_on_curve = any(
            assumptions.monthly and len(set(assumptions.interest.forwards)) > 1 for assumptions in opening.every
        )
        return Bases(opening, closing, rolled, path, period.months, nudged if is_on_curve else None)

    @property
    def marks(self) -> tuple[str, ...]:
        return tuple(rule.mark for rule in rules_of([self.opening]))


def reserves_of(policies: Policies, basis: Basis) -> Array:
    """Each policy's reserve, of shape (policies,)."""
    return PolicyEngine(policies).items(basis)["reserve"] if len(policies) else np.zeros(0)


def _before_floor(policies: Policies, basis: Basis, rows: Array) -> tuple[Array, Array]:
    """The reserve before any floor, and what the floor adds. Both are nil outside the `rows`."""
    reserve, floor = np.zeros((2, len(policies)))
    if rows.any():
        items = PolicyEngine(policies.take(rows)).items(basis)
        floor[rows] = items.get(FLOOR, 0.0)
        reserve[rows] = items["reserve"] - floor[rows]
    return reserve, floor


def _after_deaths(expected: Policies, basis: Basis, reserve: Array, alive: Array, rows: Array) -> Array:
    """The closing reserve that is expected, allowing for deaths but not lapses. `alive` is by policy and life.

    Most policies end on any death. The rest are valued again, with each life's chance of having survived.
    """
    assured = expected["product"] < ANNUITY
    has_life = [
        assured | (expected["sex"] != NO_LIFE),
        np.where(assured, expected["payable_on"] != 0, expected["sex2"] != NO_LIFE),
        ~assured & (expected["sex3"] != NO_LIFE),
    ]
    after_deaths = reserve * np.where(np.column_stack(has_life), alive, 1).prod(axis=1)
    outlives = rows & (
        (expected["payable_on"] == SECOND_DEATH) | REVERTS[expected["product"]] | (expected["guarantee"] > 0)
    )
    chances = dict(zip(CHANCES_ALIVE, alive.T, strict=True))
    return np.where(outlives, _before_floor(expected.but(**chances), basis, outlives)[0], after_deaths)


@dataclass
class Rolled:
    # The opening policies as they are expected to stand at the closing date.
    expected: Policies
    # R: the closing reserve of each, if it is still in force and unaltered.
    reserve: Array
    steps: dict[str, Array]
    is_monthly: Array


def roll_forward(opening: Policies, moved: Policies, ended: Array, bases: Bases) -> Rolled:
    """The steps that the opening basis expects, which end at R.

    With V the opening reserve and v the value now of 1 at the closing date, the interest is V(1/v − 1), less the
    interest on each payment from its own date. Deaths and lapses have the R that they are expected to release.
    """
    engine = PolicyEngine(opening)
    items = engine.items(bases.opening)
    opening_floor = items.get(FLOOR, np.zeros(len(opening)))
    opening_reserve = items["reserve"] - opening_floor
    assumptions, member = engine.assumptions(bases.opening)
    is_monthly = np.array([version.monthly for version in assumptions])[member]
    expected = with_ages_moved(opening, with_new_bonuses(opening, moved, assumptions, member), is_monthly)
    reserve, floor = _before_floor(expected, bases.rolled, ~ended)

    steps = {name: np.zeros(len(opening)) for name in (*MONTHLY_STEPS, "deaths", "lapses")}
    alive = np.ones((len(opening), len(CHANCES_ALIVE)))
    staying = np.ones(len(opening))
    # A policy that has ended is taken just past its term, so that its maturity falls in the period.
    until = moved.but(calendar_shift=moved["calendar_shift"] + 0.5 * (ended & (moved["product"] < ANNUITY)))
    for rows, period in engine.in_period(bases.opening, until):
        number = opening.multiplier[rows]
        steps["premiums"][rows] = number * period["premiums"]
        steps["outgo"][rows] = -number * period["outgo"]
        on_payments = number * (period["value"] / period["discount"] - period["outgo"] + period["premiums"])
        steps["interest"][rows] = opening_reserve[rows] * (1 / period["discount"] - 1) - on_payments
        steps["lapses"][rows] = period["lapsed"] * reserve[rows]
        alive[rows] = period["alive"]
        staying[rows] = period["staying"]
    if bases.nudged:
        # The curve is rolled by one period for all, and each policy has aged by its own count of months.
        slope = (_before_floor(expected, bases.nudged, is_monthly & ~ended)[0] - reserve * is_monthly) / _NUDGE
        steps["interest"] += slope * (bases.months - months_elapsed(opening, moved))
    survivors = staying * _after_deaths(expected, bases.rolled, reserve, alive, is_monthly & ~ended)
    steps["deaths"] = (reserve - survivors - steps["lapses"]) * is_monthly
    steps["roll_forward"] = (reserve - opening_reserve) * ~is_monthly
    steps["opening"] = items["reserve"]
    steps["change_other"] = floor - opening_floor
    return Rolled(expected, reserve + floor, steps, is_monthly)


@dataclass
class Continued:
    steps: dict[str, Array]
    is_altered: Array


def continue_to_closing(
    opening: Policies, expected: Policies, reserve: Array, closing: Policies, bases: Bases, period: Period
) -> Continued:
    """For the policies in both extracts: the steps from R, which is `reserve`, to the closing reserve.

    In the step for mortality, annuitants' years of age and the years of improvement start afresh.
    """
    comparable = on_opening_ages(expected, opening, closing, period.months / 12)
    differs, is_altered = differences(expected, comparable, bases.marks)
    latest = reserves_of(comparable, bases.rolled)
    steps = {"alterations": (latest - reserve) * differs}
    at_closing_ages = with_expected_payment_dates(expected, closing)
    stages = zip(STEP_COLUMNS, bases.path[1:], [comparable, *[at_closing_ages] * 3, closing], strict=True)
    basis_before, policies_before = bases.path[0], comparable
    for name, basis, policies in stages:
        after = latest if basis is basis_before and policies is policies_before else reserves_of(policies, basis)
        steps[name] = after - latest
        latest, basis_before, policies_before = after, basis, policies
    return Continued(steps | {"closing": latest}, is_altered)
