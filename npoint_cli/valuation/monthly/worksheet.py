"""One policy's worksheet: a column for each step of its projection, and a row for each figure.

It is for a contract that has formulas. The projection fills in the events and our own amounts, the formulas change
those and add their own, and each payment's value is then Σ amount × chance × discount factor.
"""

from typing import NamedTuple

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.annuities import (
    annuity_chances,
    annuity_delay,
    annuity_instalments,
    hold_through_guarantee,
    status_today,
)
from npoint_cli.valuation.monthly.assurances import (
    MonthStep,
    Projected,
    first_step,
    month_step,
    premium_costs,
    step_amounts,
)
from npoint_cli.valuation.monthly.compiling import compiled, inlined, uncounted
from npoint_cli.valuation.monthly.ledger import Amounts, ByDue
from npoint_cli.valuation.monthly.lives import Record, discount_within_month, fill_discounts
from npoint_cli.valuation.monthly.rates import MONTHS
from npoint_cli.valuation.payments import PAYMENTS, When

# ---- Its columns: today, for a mass lapse; the month that has begun; and then whole month t in FIRST_MONTH + t.
TODAY, BEGUN, FIRST_MONTH = range(3)
STEPS = FIRST_MONTH + MONTHS

# ---- Its rows
(
    # In months; and 1 for a whole month.
    LENGTH,
    IS_WHOLE,
    # What a formula may use. The months from now are to the step's start.
    POLICY_MONTH,
    ATTAINED_AGE,
    MONTHS_AHEAD,
    GROWTH,
    PRICES,
    # 1 where a premium or an annuity is due, and where the term ends.
    PREMIUM_DUE,
    ANNUITY_DUE,
    ENDS_TERM,
    # The chances, if no policy leaves but by death: of being in force, of dying, and of being paid an instalment.
    ALIVE_AT_START,
    ALIVE_AT_END,
    DYING,
    PAYABLE,
    # The share of the survivors that lapse.
    LAPSE_RATE,
    # Each of the rest is the first of several rows: for each of the four moments of payment, its discount factor;
    DISCOUNTS,
) = range(16)
# for each decrement, its yearly rate and its rate over the step;
YEARLY_RATES = DISCOUNTS + 4
STEP_RATES = YEARLY_RATES + limits.DECREMENTS
# for each event and decrement, its chance; and for each payment, its amount. The accounts' balances follow those.
CHANCES = STEP_RATES + limits.DECREMENTS
DECREMENT_CHANCES = CHANCES + len(When)
AMOUNTS = DECREMENT_CHANCES + limits.DECREMENTS

_PAYMENTS = len(PAYMENTS)
_PREMIUMS, _COMMISSION, _EXPENSES, _ANNUITIES = (
    AMOUNTS + Amounts._fields.index(name) for name in ("premiums", "commission", "expenses", "annuities")
)
_IN_FORCE, _DEATH, _LAPSE, _MATURITY, _ANNUITY = (CHANCES + int(event) for event in When)
# An instalment's moment of payment comes after the three of `Due`.
ANNUITY_MOMENT = 3


class Terms(NamedTuple):
    """All that the worksheet needs of a contract and its stress, besides the basis's rates."""

    # The numbers and tables of its formulas.
    constants: Array
    # By payment: its event, the moment at which it is due, and what it is multiplied by in the net outgo.
    event: Array
    moment: Array
    sign: Array
    # By moment, the share of a step after which it comes.
    delay: Array
    # By year from now, of which the last goes on: the monthly lapses by policy month, and each decrement's multiple.
    lapse: Array
    decrement_multiples: Array
    accounts: int
    rows: int


@inlined
def _write_step(
    basis: Record, policy: Record, projected: Projected, step: MonthStep, discounts: ByDue, sheet: Array, column: int
) -> None:
    """The costs that go with a premium are left until the formulas have had their say in it."""
    j = np.uintp(column)
    amounts = step_amounts(basis, policy, projected, step, 0.0)
    for payment in range(_PAYMENTS):
        sheet[AMOUNTS + payment, j] = amounts[payment]
    sheet[_PREMIUMS, j] = policy.premium * step.premium_due
    sheet[PREMIUM_DUE, j] = step.premium_due > 0
    sheet[LENGTH, j] = step.length
    sheet[IS_WHOLE, j] = step.at_anniversary
    sheet[POLICY_MONTH, j] = step.k + 1
    sheet[ATTAINED_AGE, j] = policy.first.age + policy.first.fraction + step.k // 12
    sheet[PRICES, j] = step.prices
    sheet[ENDS_TERM, j] = step.ends_term
    sheet[ALIVE_AT_START, j] = step.in_force
    sheet[ALIVE_AT_END, j] = step.survivors
    sheet[DYING, j] = step.in_force - step.survivors
    sheet[DISCOUNTS, j] = discounts.start
    sheet[DISCOUNTS + 1, j] = discounts.death
    sheet[DISCOUNTS + 2, j] = discounts.end


@uncounted
def _fill_date(basis: Record, ahead: int, sheet: Array, today: int) -> None:
    """The month that has begun has the growth of a whole month, of which an account takes its share."""
    for column in (today, today + BEGUN):
        sheet[GROWTH, column] = basis.discount[ahead] / basis.discount[ahead + 1]
        sheet[MONTHS_AHEAD, column] = ahead


@compiled
def _fill_calendar(s: float, steps: int, discount: Array, sheet: Array) -> None:
    growth = sheet[GROWTH, FIRST_MONTH:]
    months_ahead = sheet[MONTHS_AHEAD, FIRST_MONTH:]
    for t in range(steps - FIRST_MONTH):
        growth[t] = discount[t] / discount[t + 1]
        months_ahead[t] = s + t


@uncounted
def fill_assurance_date(
    basis: Record, policy: Record, projected: Projected, ahead: int, sheet: Array, today: int
) -> None:
    """The two columns that start a valuation, at a date that is some whole months `ahead`."""
    m = policy.months_in_force + ahead
    for column in (today, today + BEGUN):
        step, discounts = first_step(basis, policy, projected, column == today, ahead)
        _write_step(basis, policy, projected, step, discounts, sheet, column)
        sheet[LAPSE_RATE, column] = step.lapse_rate * (not step.ends_term)
    completed = max(m - (projected.s > 0), 0)
    sheet[POLICY_MONTH, today] = completed
    sheet[ATTAINED_AGE, today] = policy.first.age + policy.first.fraction + max(completed - 1, 0) // 12
    sheet[LENGTH, today + BEGUN] *= m > 0
    _fill_date(basis, ahead, sheet, today)


@compiled
def fill_assurance(basis: Record, policy: Record, projected: Projected, terms: Terms, steps: int, sheet: Array) -> None:
    """`projected` has no lapses."""
    m = policy.months_in_force
    fill_assurance_date(basis, policy, projected, np.int64(0), sheet, np.int64(TODAY))
    start = min(max(-m, 0), steps - FIRST_MONTH)
    for t in range(start):  # it has not begun
        for row in (LENGTH, IS_WHOLE, PREMIUM_DUE, ENDS_TERM, ALIVE_AT_START, ALIVE_AT_END, DYING, LAPSE_RATE):
            sheet[row, FIRST_MONTH + t] = 0.0
        sheet[POLICY_MONTH, FIRST_MONTH + t] = 0.0
    for t in range(start, steps - FIRST_MONTH):
        step, discounts = month_step(basis, policy, projected, t)
        _write_step(basis, policy, projected, step, discounts, sheet, FIRST_MONTH + t)
        lapse_rate = terms.lapse[np.uintp(min(t // 12, len(terms.lapse) - 1)), np.uintp(step.k)]
        sheet[LAPSE_RATE, np.uintp(FIRST_MONTH + t)] = lapse_rate * (not step.ends_term)
    _fill_calendar(projected.s, steps, projected.discount, sheet)


@compiled
def fill_annuity(basis: Record, policy: Record, most_steps: int, room: Array, sheet: Array) -> int:
    """Returns the steps. Its policy months count from its first month of payment, and its ages from now."""
    paid, in_force, alive, discounts, schedule = room[0], room[1], room[2:4], room[4:6], room[6:9]
    s = policy.part_month
    months = annuity_chances(basis, policy, alive, paid, in_force)
    steps = min(FIRST_MONTH + months, most_steps)
    fill_discounts(basis, s, months, discounts[0])
    fill_discounts(basis, s + 0.5, months, discounts[1])
    schedule[:, : months + 1] = 0.0
    annuity_instalments(basis, policy, months, paid, discounts, room[0], False, schedule)
    now = status_today(policy)[1]
    sheet[DYING, BEGUN] = now - in_force[0]
    for t in range(steps - FIRST_MONTH):
        sheet[DYING, FIRST_MONTH + t] = in_force[t] - in_force[t + 1]
    hold_through_guarantee(policy, months, in_force)
    now = 1.0 if policy.starts < 0 < policy.guarantee_ends else now
    sheet[AMOUNTS : AMOUNTS + _PAYMENTS, :steps] = 0.0
    sheet[POLICY_MONTH, TODAY] = -policy.starts - (s > 0)
    sheet[ATTAINED_AGE, TODAY] = policy.first.age + policy.first.fraction + policy.first.months_rolled // 12
    sheet[PRICES, TODAY] = 1.0
    inflation = np.exp(basis.monthly_inflation * s)
    at_death = discount_within_month(basis, s * basis.claim_delay)
    for column in range(BEGUN, steps):
        t = column - FIRST_MONTH
        is_whole = t >= 0
        sheet[LENGTH, column] = 1.0 if is_whole else s
        sheet[IS_WHOLE, column] = is_whole
        sheet[POLICY_MONTH, column] = t - policy.starts + 1
        years_older = (policy.first.months_rolled + max(s + t, 0)) // 12
        sheet[ATTAINED_AGE, column] = policy.first.age + policy.first.fraction + years_older
        sheet[PRICES, column] = basis.prices[t] * inflation if is_whole else 1.0
        sheet[ENDS_TERM, column] = t + 1 == policy.ends
        sheet[ALIVE_AT_START, column] = in_force[t] if is_whole else now
        sheet[ALIVE_AT_END, column] = in_force[t + 1]
        sheet[DISCOUNTS, column] = discounts[0, t] if is_whole else 1.0
        sheet[DISCOUNTS + 2, column] = discounts[0, t + 1]
        if is_whole:
            at_death = discounts[0, t + 1] if basis.claim_delay == 1 else discounts[1, t]
        sheet[DISCOUNTS + 1, column] = at_death
        sheet[_EXPENSES, column] = basis.per_policy_month * sheet[LENGTH, column] * sheet[PRICES, column]
        sheet[_ANNUITIES, column] = schedule[0, t + 1]
        sheet[PAYABLE, column] = schedule[1, t + 1]
        sheet[DISCOUNTS + ANNUITY_MOMENT, column] = schedule[2, t + 1]
        sheet[ANNUITY_DUE, column] = schedule[2, t + 1] > 0
    _fill_date(basis, np.int64(0), sheet, np.int64(TODAY))
    _fill_calendar(s, steps, discounts[0], sheet)
    return steps


@uncounted
def fill_annuity_date(basis: Record, policy: Record, ahead: int, sheet: Array, today: int) -> None:
    """As `fill_assurance_date`, for a later date. Its month that has begun is the last share s of a whole month."""
    s = policy.part_month
    month = FIRST_MONTH + ahead - 1
    begun = today + BEGUN
    delay = annuity_delay(basis)
    for row in (POLICY_MONTH, ENDS_TERM, ALIVE_AT_END, DISCOUNTS + 2):
        sheet[row, today] = sheet[row, begun] = sheet[row, month]
    for row in range(AMOUNTS, AMOUNTS + _PAYMENTS):
        sheet[row, begun] = 0.0
    sheet[LENGTH, today] = sheet[IS_WHOLE, today] = sheet[IS_WHOLE, begun] = 0.0
    sheet[LENGTH, begun] = s
    sheet[ATTAINED_AGE, today] = sheet[ATTAINED_AGE, begun] = policy.first.age + policy.first.fraction + ahead // 12
    sheet[PRICES, begun] = basis.prices[ahead]
    sheet[_EXPENSES, begun] = basis.per_policy_month * s * basis.prices[ahead]
    share_to_come = s if basis.annuity_continuous else delay * (s > 0)
    sheet[_ANNUITIES, begun] = sheet[_ANNUITIES, month] * share_to_come
    sheet[ANNUITY_DUE, begun] = sheet[ANNUITY_DUE, month] * (share_to_come > 0)
    sheet[DISCOUNTS, begun] = basis.discount[ahead]
    sheet[DISCOUNTS + 1, begun] = discount_within_month(basis, s * basis.claim_delay, ahead)
    sheet[DISCOUNTS + ANNUITY_MOMENT, begun] = discount_within_month(basis, s * delay, ahead)
    _fill_date(basis, ahead, sheet, today)


@uncounted
def fill_step_rates(multiples: Array, decrement: int, steps: int, sheet: Array, rates: Array) -> None:
    """1 − (1 − r)^(months/12), for a yearly rate r. One that is not from 0 to 1 gives NaN, which is found later."""
    yearly, lengths = sheet[YEARLY_RATES + decrement], sheet[LENGTH]
    latest = latest_length = rate = 0.0
    for column in range(steps):
        stated = yearly[column]
        year = min(max(column - FIRST_MONTH, 0) // 12, len(multiples) - 1)
        stressed = min(stated * multiples[year], 1.0) if 0 <= stated <= 1 else np.nan
        length = lengths[column] * (sheet[ALIVE_AT_END, column] > 0)
        if stressed != latest or length != latest_length:  # a power is slow, and a rate seldom changes
            rate = 1 - (1 - stressed) ** (length / 12) if length else 0.0
            latest, latest_length = stressed, length
        rates[column] = rate


@compiled
def fill_chances(basis: Record, terms: Terms, steps: int, sheet: Array) -> None:
    """In each step: deaths; then each decrement, among those who are left; and then maturity or lapses."""
    decrements = len(terms.decrement_multiples)
    for decrement in range(decrements):
        fill_step_rates(terms.decrement_multiples[decrement], decrement, steps, sheet, sheet[STEP_RATES + decrement])
    staying = 1.0
    for column in range(steps):
        j = np.uintp(column)
        at_start = staying
        sheet[_IN_FORCE, j] = staying * sheet[ALIVE_AT_START, j]
        sheet[_DEATH, j] = staying * sheet[DYING, j]
        for decrement in range(decrements):
            leaving = staying * sheet[STEP_RATES + decrement, j]
            sheet[DECREMENT_CHANCES + decrement, j] = leaving * sheet[ALIVE_AT_END, j]
            staying -= leaving
        sheet[_ANNUITY, j] = sheet[PAYABLE, j] * (at_start + terms.delay[ANNUITY_MOMENT] * (staying - at_start))
        sheet[_MATURITY, j] = staying * sheet[ALIVE_AT_END, j] * sheet[ENDS_TERM, j]
        sheet[_LAPSE, j] = staying * sheet[ALIVE_AT_END, j] * sheet[LAPSE_RATE, j]
        staying *= 1 - sheet[LAPSE_RATE, j]
        if sheet[PREMIUM_DUE, j]:
            commission, expenses = premium_costs(basis, int(sheet[POLICY_MONTH, j]) - 1, sheet[_PREMIUMS, j])
            sheet[_COMMISSION, j] = commission
            sheet[_EXPENSES, j] += expenses


@inlined
def expected(amount: float, chance: float) -> float:
    """An amount that cannot be paid does not count, even if its formula has no value there."""
    return amount * chance if chance != 0 else 0.0
