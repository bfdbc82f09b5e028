"""The loops for contracts that have formulas: each policy's worksheet is filled in, and then totalled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.assurances import (
    fill_bonuses,
    fill_status,
    fill_surrender_values,
    month_discounts,
    projection,
)
from npoint_cli.valuation.monthly.compiling import compiled, compiled_loop
from npoint_cli.valuation.monthly.ledger import add_to_periods, ends_group
from npoint_cli.valuation.monthly.lives import Record, work_space
from npoint_cli.valuation.monthly.rates import MONTHS
from npoint_cli.valuation.monthly.worksheet import (
    ALIVE_AT_END,
    AMOUNTS,
    ATTAINED_AGE,
    BEGUN,
    CHANCES,
    DISCOUNTS,
    FIRST_MONTH,
    LAPSE_RATE,
    LENGTH,
    POLICY_MONTH,
    STEP_RATES,
    STEPS,
    YEARLY_RATES,
    Terms,
    expected,
    fill_annuity,
    fill_assurance,
    fill_chances,
)
from npoint_cli.valuation.payments import When

# A contract's compiled formulas. They are given the worksheet, its first step and the one to stop at, the policy's
# columns and the constants; and whether to keep every operation's figure on the worksheet too.
Formulas = Callable[[Array, int, int, Array, Array, bool], None]


_MATURITY = int(When.MATURITY)


class Wanted(NamedTuple):
    """What to total. Each array but `values` may be empty, and is then left alone."""

    # By policy and payment: its present value, and its plain total.
    values: Array
    totals: Array
    # By group, period and payment, with the value of the net outgo last; each policy's group; and a period's months.
    flows: Array
    group: Array
    period_months: int
    # By policy: the whole months to project, and the share of the last that is after a closing date.
    months: Array
    share_after: Array
    # By policy, at that date: the chance of not having left but by death; then of a lapse, and of each decrement.
    leaving: Array
    # By policy, each account's balance after those months.
    balances: Array
    # For one policy, its worksheet.
    worksheet: Array


@compiled
def _add_flows(terms: Terms, number: float, s: float, steps: int, sheet: Array, by_month: Array) -> None:
    """Each payment goes to the month from now in which it falls. One at the very end of a month is in that month."""
    value = by_month[len(terms.event)]
    for payment, event in enumerate(terms.event):
        moment = terms.moment[payment]
        amounts, chances, discounts = sheet[AMOUNTS + payment], sheet[CHANCES + event], sheet[DISCOUNTS + moment]
        flow = by_month[payment]
        sign = terms.sign[payment]
        months_later = int(s + terms.delay[moment] > 1)
        for column in range(FIRST_MONTH):
            paid = number * expected(amounts[column], chances[column])
            flow[0] += paid
            value[0] += sign * paid * discounts[column]
        for t in range(steps - FIRST_MONTH):
            j = np.uintp(FIRST_MONTH + t)
            paid = number * expected(amounts[j], chances[j])
            flow[np.uintp(t + months_later)] += paid
            value[np.uintp(t + months_later)] += sign * paid * discounts[j]


@compiled
def _fill_leaving(terms: Terms, steps: int, share_after: float, sheet: Array, leaving: Array) -> None:
    """The last step is cut short at the closing date."""
    decrements = len(terms.decrement_multiples)
    staying = 1.0
    for column in range(BEGUN, steps):
        length = sheet[LENGTH, column]
        share = 1 - share_after / length if column == steps - 1 and length else 1.0
        for turn in range(decrements + 1):
            is_lapse = turn == decrements
            rate = 1 - (1 - sheet[LAPSE_RATE if is_lapse else STEP_RATES + turn, column]) ** share
            leaving[1 if is_lapse else 2 + turn] += staying * rate * sheet[ALIVE_AT_END, column]
            staying *= 1 - rate
    leaving[0] = staying


@compiled
def _total(terms: Terms, steps: int, sheet: Array, wanted: Wanted, row: int) -> None:
    for payment, event in enumerate(terms.event):
        amounts, chances = sheet[AMOUNTS + payment], sheet[CHANCES + event]
        discounts = sheet[DISCOUNTS + terms.moment[payment]]
        value = total = 0.0
        for column in range(steps - 1 if event == _MATURITY else 0, steps):
            j = np.uintp(column)
            paid = expected(amounts[j], chances[j])
            total += paid
            value += paid * discounts[j]
        wanted.values[row, payment] = value
        if len(wanted.totals):
            wanted.totals[row, payment] = total
    # A rate that is out of range is a fault even if nothing is paid on it.
    for decrement in range(len(terms.decrement_multiples)):
        wanted.values[row, 0] += 0.0 * sheet[STEP_RATES + decrement, :steps].sum()
    if len(wanted.leaving):
        _fill_leaving(terms, steps, wanted.share_after[row], sheet, wanted.leaving[row])
        for account in range(terms.accounts):
            wanted.balances[row, account] = sheet[AMOUNTS + len(terms.event) + account, steps - 1]


@compiled
def _work_out(
    basis: Record,
    formulas: Formulas,
    terms: Terms,
    columns: Array,
    number: float,
    s: float,
    steps: int,
    room: tuple[Array, Array, Array],
    wanted: Wanted,
    rows: Array,
    position: int,
) -> None:
    """From a worksheet that has a policy's events and our own amounts, to all that is wanted of it."""
    sheet, by_month, longest = room
    row = rows[position]
    formulas(sheet, 0, steps, columns[row], terms.constants, len(wanted.worksheet) > 0)
    fill_chances(basis, terms, steps, sheet)
    _total(terms, steps, sheet, wanted, row)
    if len(wanted.flows):
        _add_flows(terms, number, s, steps, sheet, by_month)
        longest[0] = max(longest[0], steps - FIRST_MONTH + 1)
        for flow in range(len(by_month) if ends_group(rows, position, wanted.group) else 0):
            by_period = wanted.flows[wanted.group[row], :, flow]
            add_to_periods(by_month[flow, : longest[0]], 0, wanted.period_months, by_period)
            by_month[flow, : longest[0]] = 0.0


@compiled
def _room(terms: Terms, wanted: Wanted) -> tuple[Array, Array, Array]:
    """A worksheet; one group's flows by payment and month; and the months that those have reached."""
    sheet = wanted.worksheet if len(wanted.worksheet) else np.zeros((terms.rows, STEPS))
    return sheet, np.zeros((len(terms.event) + 1, STEPS)), np.zeros(1, np.int64)


@compiled_loop
def value_declared_assurances(
    bases: Array,
    policies: Array,
    covers: Array,
    net_premium: Array,
    formulas: Formulas,
    terms: Terms,
    columns: Array,
    wanted: Wanted,
    rows: Array,
) -> None:
    """The first of the two `bases` gives the surrender values. For flows, `rows` come group by group."""
    held = bases[0]
    basis = bases[1]
    held_alive, other, surrender = work_space(held)
    stressed_alive, staying, held_room = work_space(held)
    bonus, _, stressed_room = work_space(held)
    staying[:] = 1.0
    room = _room(terms, wanted)
    for position, row in enumerate(rows):
        policy = policies[row]
        s = policy.part_month * held.part_month
        cover = covers[policy.cover]
        months = fill_status(held, policy, s, held_alive, other)
        held_discounts = month_discounts(held, s, months, held_room)
        if basis.pays_on_surrender:
            fill_surrender_values(held, policy, months, held_alive, cover, held_discounts, net_premium[row], surrender)
        fill_bonuses(basis, policy, months, bonus)
        if basis.deaths_differ:
            fill_status(basis, policy, s, stressed_alive, other)
        alive = stressed_alive if basis.deaths_differ else held_alive
        discounts = month_discounts(basis, s, months, stressed_room) if basis.interest_differs else held_discounts
        projected = projection(basis, policy, s, months, alive, staying, bonus, cover, surrender, discounts)
        steps = FIRST_MONTH + min(months, wanted.months[row])
        fill_assurance(basis, policy, projected, terms, steps, room[0])
        _work_out(basis, formulas, terms, columns, policy.number, s, steps, room, wanted, rows, position)


@compiled_loop
def value_declared_annuities(
    bases: Array, policies: Array, formulas: Formulas, terms: Terms, columns: Array, wanted: Wanted, rows: Array
) -> None:
    basis = bases[0]
    lives = np.zeros((9, MONTHS))
    room = _room(terms, wanted)
    for position, row in enumerate(rows):
        policy = policies[row]
        steps = fill_annuity(basis, policy, FIRST_MONTH + wanted.months[row], lives, room[0])
        s = policy.part_month
        _work_out(basis, formulas, terms, columns, policy.number, s, steps, room, wanted, rows, position)


@compiled_loop
def rates_in_policy_year(
    formulas: Formulas, constants: Array, columns: Array, completed_years: Array, age: Array, sheet: Array, rates: Array
) -> None:
    """Fills `rates` with the one decrement of the formulas: 1 − Π(1 − r)^(1/12), over the months of a policy year."""
    for row in range(len(rates)):
        for month in range(12):
            sheet[POLICY_MONTH, month] = 12 * completed_years[row] + month + 1
            sheet[ATTAINED_AGE, month] = age[row]
        formulas(sheet, 0, 12, columns[row], constants, len(rates) == 1)
        staying = 1.0
        for rate in sheet[YEARLY_RATES, :12]:
            staying *= 1 - rate if 0 <= rate <= 1 else np.nan
        rates[row] = 1 - staying ** (1 / 12)
