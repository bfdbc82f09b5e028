"""What the monthly projection expects of a policy between now and a closing date.

The closing date falls a share `s_closing` of a month before the start of whole month n. The period has every payment
before month n, less those that a valuation at the closing date counts in the month that will then have begun.
"""

import math

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.annuities import (
    annuitant_survival,
    annuity_chances,
    annuity_expenses,
    annuity_instalments,
)
from npoint_cli.valuation.monthly.assurances import (
    MonthStep,
    Projected,
    before_month_0,
    fill_bonuses,
    fill_persistency,
    fill_status,
    fill_surrender_values,
    month_discounts,
    part_month_lapse,
    projection,
    status_of,
    step_payments,
    whole_month,
)
from npoint_cli.valuation.monthly.compiling import compiled, compiled_loop, inlined
from npoint_cli.valuation.monthly.ledger import ByDue, Paid, total_of_sign
from npoint_cli.valuation.monthly.lives import Record, between_months, fill_discounts, fill_survival, work_space

# For each policy. `value` is the present value of the outgo less the premiums, and `discount` that of 1 at the closing
# date. `lapsed` is the chance of a lapse, and `staying` that of none if the lives survive. `alive` is by life.
EXPECTED = np.dtype(
    [(name, float) for name in ("premiums", "outgo", "value", "discount", "lapsed", "staying")] + [("alive", float, 3)]
)


@inlined
def _discount_to(basis: Record, months: float) -> float:
    whole = int(months)
    return basis.discount[whole] * math.exp(-basis.monthly_force[whole] * (months - whole))


@compiled
def _add(expected: Record, sign: float, paid: Paid, discounts: ByDue) -> None:
    undiscounted = ByDue(1.0, 1.0, 1.0)
    expected.premiums += sign * total_of_sign(-1, paid, undiscounted)
    expected.outgo += sign * total_of_sign(1, paid, undiscounted)
    expected.value += sign * (total_of_sign(1, paid, discounts) - total_of_sign(-1, paid, discounts))


@inlined
def _at_closing(basis: Record, alive: Array, alive_now: float, s: float, n: int, s_closing: float) -> float:
    """The chance of being alive at the closing date, from those at the start of each whole month."""
    if s_closing == 0:
        return alive[n]
    if n == 0:
        return between_months(basis, alive_now, alive[0], 1 - s_closing / s)
    return between_months(basis, alive[n - 1], alive[n], 1 - s_closing)


@compiled
def _assurance_in_period(
    basis: Record, policy: Record, projected: Projected, n: int, s_closing: float, room: Array, expected: Record
) -> None:
    m = policy.months_in_force
    s = projected.s
    for number, life in ((0, policy.first), (1, policy.second)):
        if number == 0 or policy.two_lives:
            fill_survival(basis, life, m, s, min(n, projected.months + 1), room)
            outlasted = n > projected.months
            expected.alive[number] = 0.0 if outlasted else _at_closing(basis, room, life.chance_alive, s, n, s_closing)
    paid, discounts = before_month_0(basis, policy, projected, False)
    _add(expected, 1.0, paid, discounts)
    for t in range(max(-m, 0), min(n, projected.months)):
        paid, discounts = whole_month(basis, policy, projected, t)
        _add(expected, 1.0, paid, discounts)
    if n > projected.months:
        return
    k = m + n - 1
    expected.staying = 1.0
    if k < 0:
        return

    # Lapses come at the end of each step, the last of which is cut short at the closing date.
    status = status_of(policy, expected.alive[0], expected.alive[1])
    for t in range(-1 if m > 0 else -m, n):
        length = (s if t < 0 else 1.0) - (s_closing if t == n - 1 else 0.0)
        rate = 0.0 if m + t + 1 == policy.term else part_month_lapse(basis, m + t + 1, length)
        expected.lapsed += expected.staying * rate * (status if t == n - 1 else projected.alive[t + 1])
        expected.staying *= 1 - rate

    rest = MonthStep(
        k=k,
        k_of_rates=k,
        length=s_closing,
        at_anniversary=0.0,
        premium_due=0.0,
        in_force=expected.staying * status,
        survivors=expected.staying * projected.alive[n],
        lapse_rate=part_month_lapse(basis, k + 1, s_closing),
        ends_term=k + 1 == policy.term,
        bonus=projected.bonus[n - 1] if n else policy.bonus,
        prices=math.exp(basis.monthly_inflation * (s + n - s_closing)),
        end=n,
    )
    at_death = _discount_to(basis, s + n - s_closing * (1 - basis.claim_delay))
    paid = step_payments(basis, policy, projected, rest)
    _add(expected, -1.0, paid, ByDue(expected.discount, at_death, projected.discount[n]))


@compiled_loop
def assurances_in_period(
    bases: Array,
    policies: Array,
    covers: Array,
    net_premium: Array,
    rows: Array,
    months_to_closing: Array,
    s_closing: Array,
    expected: Array,
) -> None:
    """Fills `expected`, which is EXPECTED by policy. The first of the two `bases` gives the surrender values."""
    held = bases[0]
    basis = bases[1]
    held_alive, other, surrender = work_space(held)
    own_alive, staying, held_room = work_space(held)
    bonus, _, room = work_space(held)
    for row in rows:
        policy = policies[row]
        s = policy.part_month * basis.part_month
        cover = covers[policy.cover]
        n = months_to_closing[row]
        months = fill_status(held, policy, s, held_alive, other)
        if basis.deaths_differ:
            fill_status(basis, policy, s, own_alive, other)
        alive = own_alive if basis.deaths_differ else held_alive
        in_period = min(n, months)
        if basis.pays_on_surrender:
            discounts = month_discounts(held, s, months, held_room)
            fill_surrender_values(held, policy, months, held_alive, cover, discounts, net_premium[row], surrender, n)
        fill_bonuses(basis, policy, in_period, bonus)
        fill_persistency(basis, policy, s, in_period, staying)
        discounts = month_discounts(basis, s, in_period, room)
        projected = projection(basis, policy, s, months, alive, staying, bonus, cover, surrender, discounts)
        left = s_closing[row] * basis.part_month
        expected[row].discount = _discount_to(basis, s + n - left)
        _assurance_in_period(basis, policy, projected, n, left, other, expected[row])


@compiled
def _annuity_outgo(
    basis: Record, policy: Record, months: int, n: int, s_closing: float, paid: Array, in_force: Array, discounts: Array
) -> float:
    """The instalments and expenses of the period, at the discount factors given."""
    no_flows = np.zeros(0)
    in_arrears = not (basis.annuity_in_advance or basis.annuity_continuous)
    last = n - 1 if in_arrears and s_closing > 0 else n
    outgo = annuity_instalments(basis, policy, min(last, months), paid, discounts, no_flows, False)
    outgo += annuity_expenses(basis, policy, min(n, months), in_force, discounts[0], no_flows, False)
    if n > months or s_closing == 0:
        return outgo
    prices = math.exp(basis.monthly_inflation * (policy.part_month + n - s_closing))
    outgo -= s_closing * basis.per_policy_month * prices * in_force[n] * discounts[0, n]
    if basis.annuity_continuous:
        last_month = annuity_instalments(basis, policy, n, paid, discounts, no_flows, False)
        last_month -= annuity_instalments(basis, policy, n - 1, paid, discounts, no_flows, False)
        outgo -= last_month * s_closing / (1.0 if n else policy.part_month)
    return outgo


@compiled_loop
def annuities_in_period(
    bases: Array, policies: Array, rows: Array, months_to_closing: Array, s_closing: Array, expected: Array
) -> None:
    """Fills `expected`, which is EXPECTED by policy."""
    basis = bases[0]
    paid, in_force, alive = work_space(basis)
    discounts = np.zeros_like(alive)
    undiscounted = np.ones_like(alive)
    for row in rows:
        policy = policies[row]
        s = policy.part_month
        n = months_to_closing[row]
        left = s_closing[row]
        months = annuity_chances(basis, policy, alive, paid, in_force, n + 1)
        fill_discounts(basis, s, n, discounts[0])
        fill_discounts(basis, s + 0.5, n, discounts[1])
        expected[row].outgo = _annuity_outgo(basis, policy, months, n, left, paid, in_force, undiscounted)
        expected[row].value = _annuity_outgo(basis, policy, months, n, left, paid, in_force, discounts)
        expected[row].discount = _discount_to(basis, s + n - left)
        expected[row].staying = 1.0
        for number, life in ((0, policy.first), (1, policy.second), (2, policy.third)):
            if life.alive:
                annuitant_survival(basis, life, s, n, paid)
                expected[row].alive[number] = _at_closing(basis, paid, 1.0, s, n, left)
