"""The monthly projection of an annuity, as docs/bases.md defines it. lives.py explains the symbols."""

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled
from npoint_cli.valuation.monthly.ledger import (
    ANNUITIES,
    EXPENSES,
    add_payment,
    close_group,
    empty_flows,
    item_of,
)
from npoint_cli.valuation.monthly.lives import Record, fill_survival, months_of_life, work_space


@compiled
def _annuity_chances(basis: Record, policy: Record, alive: Array, paid: Array, in_force: Array) -> int:
    """At each month's start: the expected share of the annuity that is payable, and the chance that any is.

    Returns the months to run.
    """
    first = policy.first
    second = policy.second
    third = policy.third
    m = np.int64(0)
    months = max(months_of_life(basis, first, m), months_of_life(basis, second, m), months_of_life(basis, third, m))
    months = min(max(months, policy.guarantee_ends), policy.ends)
    fill_survival(basis, first, m, months, paid)
    in_force[: months + 1] = paid[: months + 1]
    if second.alive or third.alive:
        for number, life in ((0, second), (1, third)):
            if life.alive:
                fill_survival(basis, life, m, months, alive[number])
            else:  # an absent life counts as alive in a joint annuity, and as dead in a last-survivor one
                alive[number, : months + 1] = 1.0 if policy.needs_every_life else 0.0
        for t in range(months + 1):
            if policy.needs_every_life:
                paid[t] = in_force[t] = paid[t] * alive[0, t] * alive[1, t]
            elif policy.reversion > 0:
                survived = (1 - paid[t]) * (1 - (1 - alive[0, t]) * (1 - alive[1, t]))
                paid[t] += policy.reversion * survived
                in_force[t] += survived
    return months


@compiled
def _project_annuity(
    basis: Record, policy: Record, months: int, paid: Array, in_force: Array, by_month: Array, with_flows: bool
) -> tuple[float, float]:
    """The present values of its payments and its expenses. `with_flows` adds them to `by_month` too.

    Through a guarantee, each chance stays as it was when the annuity started.
    """
    starts = policy.starts
    number = policy.number
    in_force[starts : min(policy.guarantee_ends, months)] = in_force[min(starts, months)]
    pv_expenses = 0.0
    for month in range(months):
        pv_expenses += in_force[month] * basis.per_policy_month * basis.prices[month] * basis.discount[month]
    for month in range(months if with_flows else 0):
        expenses = number * in_force[month] * basis.per_policy_month * basis.prices[month]
        add_payment(by_month, EXPENSES, month, expenses, basis.discount[month])

    gap = 1 if basis.annuity_continuous else 12 // policy.frequency
    # Of the months that an instalment is for, it is paid in the first or the last.
    first = 0 if basis.annuity_in_advance else gap - 1
    instalment = policy.annuity * gap / 12
    pv_benefits = 0.0
    for year_starts in range(starts, months, 12):
        for month in range(year_starts + first, min(year_starts + 12, months), gap):
            t = np.uintp(month)
            end = np.uintp(month + 1)
            if basis.annuity_continuous:
                chance = (paid[t] + paid[end]) / 2
                discount = basis.middle_discount[t]
            elif basis.annuity_in_advance:
                chance = paid[t]
                discount = basis.discount[t]
            else:
                chance = paid[end]
                discount = basis.discount[end]
            payment = instalment * (paid[starts] if month < policy.guarantee_ends else chance)
            pv_benefits += payment * discount
            if with_flows:
                add_payment(by_month, ANNUITIES, month, number * payment, discount)
        instalment *= 1 + policy.escalation
    return pv_benefits, pv_expenses


@compiled
def value_annuities(
    bases: Array, policies: Array, rows: Array, pv: Array, group: Array, flows: Array, step: int
) -> None:
    """Fills `pv`, of shape (1, policies, present values); and `flows` too, unless it is empty."""
    basis = bases[0]
    paid, in_force, alive = work_space(basis)
    by_month = empty_flows()
    longest = 0
    for position, row in enumerate(rows):
        months = _annuity_chances(basis, policies[row], alive, paid, in_force)
        values = _project_annuity(basis, policies[row], months, paid, in_force, by_month, len(flows) > 0)
        pv[0, row, item_of(ANNUITIES)], pv[0, row, item_of(EXPENSES)] = values
        longest = close_group(by_month, max(longest, months), rows, position, group, flows, step)
