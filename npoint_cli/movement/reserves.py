"""The steps from each opening policy's reserve to its closing one. Each step is worked out on its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.changes import STEP_COLUMNS, BasisChanges
from npoint_cli.basis.formulas.program import program_of
from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.formula_values import column_key
from npoint_cli.inforce.policies import CHANCES_ALIVE, Policies
from npoint_cli.movement.declared import put_in_period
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
from npoint_cli.valuation.payments import FLOOR, NET_RESERVE, Items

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
    # The reserve that is explained: gross of reinsurance, or net.
    measure: str = "reserve"

    @staticmethod
    def of(opening: Basis, closing: Basis, period: Period) -> "Bases":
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
        """The columns, besides our own, whose change is an alteration. A balance is expected to change."""
        programs = map(program_of, self.opening.formulas)
        uses = (use for program in programs for use in program.columns.keys() - program.balance_columns)
        return (*self.opening.marks, *map(column_key, uses))

    @property
    def measures(self) -> list[str]:
        return ["reserve", *[NET_RESERVE] * (self.opening.is_reinsured or self.closing.is_reinsured)]

    def measured(self, items: Items) -> Array:
        return items.get(self.measure, items["reserve"])


def closing_reserves(policies: Policies, bases: Bases) -> Array:
    return bases.measured(PolicyEngine(policies).items(bases.closing)) if len(policies) else np.zeros(0)


def before_floor(policies: Policies, basis: Basis, rows: Array, bases: Bases) -> tuple[Array, Array]:
    """The reserve before any floor, and what the floor adds. Both are nil outside the `rows`."""
    reserve, floor = np.zeros((2, len(policies)))
    if rows.any():
        items = PolicyEngine(policies.take(rows)).items(basis)
        floor[rows] = items.get(FLOOR, 0.0)
        reserve[rows] = bases.measured(items) - floor[rows]
    return reserve, floor


def _after_deaths(expected: Policies, bases: Bases, reserve: Array, alive: Array, rows: Array) -> Array:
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
    return np.where(outlives, before_floor(expected.but(**chances), bases.rolled, outlives, bases)[0], after_deaths)


def expected_at_closing(opening: Policies, moved: Policies, basis: Basis) -> tuple[Policies, Array]:
    """The opening policies as they are expected to stand at the closing date, and whether each is projected monthly."""
    assumptions, member = PolicyEngine(opening).assumptions(basis)
    is_monthly = np.array([version.monthly for version in assumptions])[member]
    return with_ages_moved(opening, with_new_bonuses(opening, moved, assumptions, member), is_monthly), is_monthly


class Rolled(NamedTuple):
    """The opening policies at the closing date, if they are still in force and unaltered."""

    expected: Policies
    is_monthly: Array
    ended: Array
    # R before any floor, and what the floor adds.
    reserve: Array
    floor: Array


def roll_forward(opening: Policies, rolled: Rolled, bases: Bases) -> dict[str, Array]:
    """The steps that the opening basis expects, which end at R.

    With V the opening reserve and v the value now of 1 at the closing date, the interest is V(1/v − 1), less the
    interest on each payment from its own date. Deaths and lapses have the R that they are expected to release.
    """
    expected, is_monthly, ended, reserve, floor = rolled
    engine = PolicyEngine(opening)
    items = engine.items(bases.opening)
    opening_floor = items.get(FLOOR, np.zeros(len(opening)))
    opening_reserve = bases.measured(items) - opening_floor

    steps = {name: np.zeros(len(opening)) for name in (*MONTHLY_STEPS, "deaths", "lapses")}
    # A policy that has ended is taken just past its term, so that its maturity falls in the period.
    until = expected.but(calendar_shift=expected["calendar_shift"] + 0.5 * (ended & (expected["product"] < ANNUITY)))
    if (period := engine.in_period(bases.opening, until)) is not None:
        leaving = (
            put_in_period(period, opening, until, ended, bases.opening, bases.rolled, bases.measure)
            if bases.opening.formulas
            else {}
        )
        number = opening.multiplier
        steps["premiums"] = number * period["premiums"]
        steps["outgo"] = -number * period["outgo"]
        on_payments = number * (period["value"] / period["discount"] - period["outgo"] + period["premiums"])
        steps["interest"] = opening_reserve * (1 / period["discount"] - 1) - on_payments
        released = {name: chance * reserve for name, chance in ({"lapses": period["lapsed"]} | leaving).items()}
        survivors = period["staying"] * _after_deaths(expected, bases, reserve, period["alive"], is_monthly & ~ended)
        steps |= released | {"deaths": (reserve - survivors - sum(released.values())) * is_monthly}
    if bases.nudged:
        # The curve is rolled by one period for all, and each policy has aged by its own count of months.
        slope = (before_floor(expected, bases.nudged, is_monthly & ~ended, bases)[0] - reserve * is_monthly) / _NUDGE
        steps["interest"] += slope * (bases.months - months_elapsed(opening, expected))
    steps["roll_forward"] = (reserve - opening_reserve) * ~is_monthly
    steps["opening"] = bases.measured(items)
    steps["change_other"] = floor - opening_floor
    return steps


# ---- For the policies in both extracts: the steps from the rolled basis to the closing one


def _along_path(engines: Sequence[PolicyEngine], bases: Bases) -> Array:
    """By figure and policy: the floor on the rolled basis; the reserve on it; and the reserve after each step.

    `engines` hold the policies for the rolled basis and for each step. A step that changes nothing is not valued.
    """
    stages = [(engines[0], bases.rolled)]
    latest = [0]
    for earlier, engine, before, basis in zip(engines, engines[1:], bases.path, bases.path[1:], strict=False):
        pairs = _distinct_pairs(engine.assumptions(before), engine.assumptions(basis))
        if engine is not earlier or any(old != new for old, new in pairs):
            stages.append((engine, basis))
        latest.append(len(stages) - 1)
    valued = []
    for engine, of_engine in groupby(stages, itemgetter(0)):
        valued += engine.side_by_side([basis for _, basis in of_engine])
    floor = valued[0].get(FLOOR, np.zeros(len(valued[0]["reserve"])))
    return np.array([floor, *(bases.measured(valued[stage]) for stage in latest)])


def _distinct_pairs(before: tuple[list[Assumptions], Array], after: tuple[list[Assumptions], Array]) -> list[tuple]:
    rows = factorise([before[1], after[1]])[0]
    return [(before[0][before[1][row]], after[0][after[1][row]]) for row in rows]


def basis_steps(expected: Policies, comparable: Policies, closing: Policies, bases: Bases) -> dict[str, Array]:
    """Each change of basis, and `closing`; and where they start, `rolled` and the `floor` in it.

    `comparable` are the closing policies on the opening valuation's ages. In the step for mortality, annuitants' years
    of age and the years of improvement start afresh. In the last step, so do any days of payment that were assumed.
    """
    improves = any(
        life.improvement
        for basis in (bases.rolled, *bases.path)
        for assumptions in basis.every
        for life in assumptions.mortality
    )
    improves |= any(assumptions.has_contract_basis for basis in bases.path for assumptions in basis.every)
    on_assumed_days = with_expected_payment_dates(expected, closing)
    ages_restart = (closing["product"] >= ANNUITY) | improves
    days_restart = (on_assumed_days["months_paid_up"] != 0) | (
        (closing["product"] >= ANNUITY) & np.isnan(closing["annuity_start_date"])
    )
    figures = np.zeros((2 + len(STEP_COLUMNS), len(closing)))
    for of_ages, of_days in product((False, True), repeat=2):
        if (rows := (ages_restart == of_ages) & (days_restart == of_days)).any():
            last = PolicyEngine(closing.take(rows))
            middle = PolicyEngine(on_assumed_days.take(rows)) if of_days else last
            first = PolicyEngine(comparable.take(rows)) if of_ages else middle
            figures[:, rows] = _along_path([first, first, middle, middle, middle, last], bases)
    changes = dict(zip(STEP_COLUMNS, np.diff(figures[1:], axis=0), strict=True))
    return changes | {"floor": figures[0], "rolled": figures[1], "closing": figures[-1]}
