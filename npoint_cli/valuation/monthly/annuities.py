"""The monthly projection of an annuity, as docs/bases.md defines it. lives.py explains the symbols."""

import math

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, compiled_loop, inlined
from npoint_cli.valuation.monthly.ledger import (
    ANNUITIES,
    EXPENSES,
    add_payment,
    close_group,
    empty_ledger,
    item_of,
    open_part,
)
from npoint_cli.valuation.monthly.lives import (
    Record,
    between_months,
    discount_within_month,
    fill_discounts,
    fill_survival,
    months_of_life,
    work_space,
)
from npoint_cli.valuation.monthly.rates import MONTHS


@compiled
def annuitant_survival(basis: Record, life: Record, s: float, months: int, alive: Array, ahead: int = 0) -> None:
    """alive[t]: the chance of being alive in s + t months from a date, which is whole years `ahead`, in months.

    An annuitant's years of age count from now; or in a valuation that has been rolled forward, from the earlier date.
    """
    whole, fraction = divmod(life.months_rolled + s, 1.0)
    first = np.int64(whole)
    fill_survival(basis, life, np.int64(ahead), 0.0, first + months + 1, alive, ahead)
    if whole + fraction == 0:
        return
    rolled = np.int64(life.months_rolled)
    alive_now = between_months(basis, alive[rolled], alive[rolled + 1], life.months_rolled - rolled)
    scale = life.chance_alive / alive_now if alive_now > 0 else 0.0
    for t in range(months + 2 if first else 0):
        alive[t] = alive[first + t]
    for t in range(months + 1):
        alive[t] = scale * between_months(basis, alive[t], alive[t + 1], fraction)


@inlined
def annuity_status(policy: Record, first: float, second: float, third: float) -> tuple[float, float]:
    """From each life's chance of being alive: the expected share that is payable, and the chance that any is."""
    every = first * second * third
    survived = (1 - first) * (1 - (1 - second) * (1 - third)) * (policy.reversion > 0)
    payable = first + policy.reversion * survived
    return (every, every) if policy.needs_every_life else (payable, first + survived)


@inlined
def status_today(policy: Record) -> tuple[float, float]:
    """Both are 1, unless the policy has been rolled forward."""
    absent = 1.0 * policy.needs_every_life
    second = policy.second.chance_alive if policy.second.alive else absent
    third = policy.third.chance_alive if policy.third.alive else absent
    return annuity_status(policy, policy.first.chance_alive, second, third)


@compiled
def annuity_chances(
    basis: Record, policy: Record, alive: Array, paid: Array, in_force: Array, months_wanted: int = MONTHS
) -> int:
    """At each month's start: the expected share of the annuity that is payable, and the chance that any is.

    Returns the months to run, of those that are wanted.
    """
    first = policy.first
    second = policy.second
    third = policy.third
    m = np.int64(0)
    months = max(months_of_life(basis, first, m), months_of_life(basis, second, m), months_of_life(basis, third, m))
    months = max(min(max(months, policy.guarantee_ends), policy.ends, months_wanted), 0)
    annuitant_survival(basis, first, policy.part_month, months, paid)
    for t in range(months + 1):  # copying a slice would take two seconds longer to compile
        in_force[t] = paid[t]
    if second.alive or third.alive:
        for number, life in ((0, second), (1, third)):
            if life.alive:
                annuitant_survival(basis, life, policy.part_month, months, alive[number])
            else:  # an absent life counts as alive in a joint annuity, and as dead in a last-survivor one
                alive[number, : months + 1] = 1.0 if policy.needs_every_life else 0.0
        for t in range(months + 1):
            paid[t], in_force[t] = annuity_status(policy, paid[t], alive[0, t], alive[1, t])
    return months


@inlined
def hold_through_guarantee(policy: Record, months: int, in_force: Array) -> None:
    """Through a guarantee, the chance of being in force stays as it was when the annuity started."""
    at_start = 1.0 if policy.starts < 0 else in_force[min(policy.starts, months)]
    in_force[max(policy.starts, 0) : max(min(policy.guarantee_ends, months), 0)] = at_start


@compiled
def annuity_expenses(
    basis: Record, policy: Record, months: int, in_force: Array, discount: Array, by_month: Array, with_flows: bool
) -> float:
    """The present value of an annuity's expenses. `with_flows` adds them to `by_month` too."""
    s = policy.part_month
    hold_through_guarantee(policy, months, in_force)
    cost = basis.per_policy_month * math.exp(basis.monthly_inflation * s)
    pv = basis.per_policy_month * s
    for t in range(months):
        pv += in_force[t] * cost * basis.prices[t] * discount[t]
    if with_flows:
        add_payment(by_month, EXPENSES, 0, policy.number * basis.per_policy_month * s, 1.0)
        for t in range(months):
            add_payment(by_month, EXPENSES, t, policy.number * in_force[t] * cost * basis.prices[t], discount[t])
    return pv


@inlined
def annuity_delay(basis: Record) -> float:
    """The share of its month after which an instalment is paid."""
    return 0.5 if basis.annuity_continuous else 0.0 if basis.annuity_in_advance else 1.0


@compiled
def annuity_instalments(
    basis: Record,
    policy: Record,
    months: int,
    paid: Array,
    discounts: Array,
    by_month: Array,
    with_flows: bool,
    schedule: Array | None = None,
) -> float:
    """The present value of an annuity's instalments. `with_flows` adds them to `by_month` too.

    Month −1 is the one that has begun. `discounts` has a row for each month's start, and one for its middle. Any
    `schedule` is given each instalment's amount, chance and discount factor, in three rows that start with month −1.
    """
    s = policy.part_month
    gap = 1 if basis.annuity_continuous else 12 // policy.frequency
    # Of the months that an instalment is for, it is paid in the first or the last.
    first = 0 if basis.annuity_in_advance else gap - 1
    this_month = -1 if s > 0 else 0
    earliest = 0 if basis.annuity_in_advance else this_month
    # The amount in the file is that of the year of payment that is running.
    first_year = max(policy.starts, this_month - (this_month - policy.starts) % 12)
    guaranteed_chance = 1.0 if policy.starts < 0 else paid[min(policy.starts, months)]
    reported_later = int(s + annuity_delay(basis) > 1)
    instalment = policy.annuity * gap / 12
    pv = 0.0
    for year_starts in range(first_year, min(months, policy.ends), 12):
        for month in range(year_starts + first, min(year_starts + 12, months), gap):
            if month < earliest:
                continue
            amount = instalment
            if basis.annuity_continuous and month < 0:
                amount *= s
                chance = (status_today(policy)[0] + paid[0]) / 2
                discount = discount_within_month(basis, s / 2)
            elif basis.annuity_continuous:
                chance = (paid[np.uintp(month)] + paid[np.uintp(month + 1)]) / 2
                discount = discounts[1, np.uintp(month)]
            else:
                t = np.uintp(month + (not basis.annuity_in_advance))
                chance = paid[t]
                discount = discounts[0, t]
            chance = guaranteed_chance if month < policy.guarantee_ends else chance
            if schedule is not None:
                schedule[0, month + 1] = amount
                schedule[1, month + 1] = chance
                schedule[2, month + 1] = discount
            amount *= chance
            pv += amount * discount
            if with_flows:
                add_payment(by_month, ANNUITIES, max(month + reported_later, 0), policy.number * amount, discount)
        instalment *= 1 + policy.escalation
    return pv


@compiled_loop
def value_annuities(
    bases: Array, policies: Array, rows: Array, pv: Array, group: Array, flows: Array, step: int
) -> None:
    """Fills `pv` by basis and policy; and for one basis, `flows` too, unless it is empty.

    The bases differ only in their expenses, so they share the chances and the instalments.
    """
    basis = bases[0]
    paid, in_force, alive = work_space(basis)
    discounts = np.zeros_like(alive)
    ledger = empty_ledger()
    with_flows = len(flows) > 0
    for position, row in enumerate(rows):
        policy = policies[row]
        months = annuity_chances(basis, policy, alive, paid, in_force)
        by_month = open_part(ledger, 0, months + 1)
        fill_discounts(basis, policy.part_month, months, discounts[0])
        if basis.annuity_continuous:
            fill_discounts(basis, policy.part_month + 0.5, months, discounts[1])
        instalments = annuity_instalments(basis, policy, months, paid, discounts, by_month, with_flows)
        for number in range(len(bases)):
            expenses = annuity_expenses(bases[number], policy, months, in_force, discounts[0], by_month, with_flows)
            pv[number, row, item_of(EXPENSES)] = expenses
            pv[number, row, item_of(ANNUITIES)] = instalments
        close_group(ledger, rows, position, group, flows, step)
