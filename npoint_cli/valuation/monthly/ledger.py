"""From a month's payments to present values and cash flows, by the table of payments alone."""

from collections import namedtuple
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined
from npoint_cli.valuation.monthly.rates import MONTHS
from npoint_cli.valuation.payments import FLOWS_AND_VALUE, PAYMENTS, PRESENT_VALUES, Due, When


def _record_type(name: str, fields: list[str]) -> Any:
    return namedtuple(name, fields)


# By payment, what one policy pays if its event happens; and by event, its chance.
Amounts: Any = _record_type("Amounts", [payment.name for payment in PAYMENTS])
Chances: Any = _record_type("Chances", [event.name.lower() for event in When])
Paid: Any = _record_type("Paid", ["amounts", "chances"])
# A figure for each time at which a payment can be due, such as its discount factor.
ByDue: Any = _record_type("ByDue", [due.name.lower() for due in Due])

# The table as numbers, which the compiler folds into the loop.
_DUE = tuple(int(payment.due or Due.START) for payment in PAYMENTS)
_WHEN = tuple(int(payment.when) for payment in PAYMENTS)
_ITEM = tuple(PRESENT_VALUES.index(payment.item) for payment in PAYMENTS)
_SIGN = tuple(payment.sign for payment in PAYMENTS)
_FLOW = tuple(FLOWS_AND_VALUE.index(payment.flow) for payment in PAYMENTS)
_SUBTOTAL = tuple(FLOWS_AND_VALUE.index(payment.subtotal) if payment.subtotal else -1 for payment in PAYMENTS)
_ROW_DUE = (*_DUE, *map(int, Due))
_END = int(Due.END)
_PAYMENTS = len(PAYMENTS)
_DUES = len(Due)
_PRESENT_VALUE = FLOWS_AND_VALUE.index("present_value")

ANNUITIES, EXPENSES = (Amounts._fields.index(name) for name in ("annuities", "expenses"))
# The loop sums each present value in a variable of its own, so a fifth must fail here and not be left out.
BENEFITS_ITEM, BONUSES_ITEM, EXPENSES_ITEM, PREMIUMS_ITEM = map(PRESENT_VALUES.index, sorted(PRESENT_VALUES))


@inlined
def item_of(payment: int) -> int:
    """The position among the present values of the one that a payment adds to."""
    return _ITEM[payment]


@inlined
def _expected(paid: Paid, payment: int) -> float:
    return paid.amounts[payment] * paid.chances[_WHEN[payment]]


@compiled
def present_value(item: int, paid: Paid, discounts: ByDue) -> float:
    """The value now of those of a month's payments that add to one item."""
    total = 0.0
    for payment in range(_PAYMENTS):
        if _ITEM[payment] == item:
            total += _expected(paid, payment) * discounts[_DUE[payment]]
    return total


class FlowLedger(NamedTuple):
    """One group's cash flows so far, in a part for each way in which payments run over into the next month.

    In part 0 none does, in part 1 those at a month's end do, and in part 2 its deaths do too. Each part has a row of
    months for each payment, and then one for the present value of those that are due at each time. The rows lie end
    to end, so that the compiler knows that they do not overlap, and can do several months at once.
    """

    parts: Array
    months_in_use: Array


@compiled
def empty_ledger() -> FlowLedger:
    """Room for one group's cash flows."""
    return FlowLedger(np.zeros((_DUES, (_PAYMENTS + _DUES) * MONTHS)), np.zeros(_DUES, np.int64))


@inlined
def open_part(ledger: FlowLedger, part: int, months: int) -> Array:
    """One part of the ledger, to which up to so many months are to be added."""
    ledger.months_in_use[part] = max(ledger.months_in_use[part], months)
    return ledger.parts[part]


@inlined
def _add(by_month: Array, row: int, month: int, amount: float) -> None:
    by_month[np.uintp(row * MONTHS + month)] += amount


@inlined
def add_payment(by_month: Array, payment: int, month: int, amount: float, discount: float) -> None:
    """Adds one payment, and its present value, to the cash flows."""
    _add(by_month, payment, month, amount)
    _add(by_month, _PAYMENTS, month, _SIGN[payment] * amount * discount)


@compiled
def total_of_sign(sign: int, paid: Paid, discounts: ByDue) -> float:
    """The total of a month's outgo, for a sign of 1, or of its income, for −1, at the discount factors given."""
    total = 0.0
    for payment in range(_PAYMENTS):
        if _SIGN[payment] == sign:
            total += _expected(paid, payment) * discounts[_DUE[payment]]
    return total


@compiled
def _outgo_due(due: int, paid: Paid) -> float:
    total = 0.0
    for payment in range(_PAYMENTS):
        if _DUE[payment] == due:
            total += _SIGN[payment] * _expected(paid, payment)
    return total


@compiled
def add_month(by_month: Array, month: int, number: float, paid: Paid, discounts: ByDue) -> None:
    """Adds a month's payments, for a `number` of policies, to one part of the ledger."""
    for payment in range(_PAYMENTS):
        _add(by_month, payment, month, number * _expected(paid, payment))
    for due in range(_DUES):
        _add(by_month, _PAYMENTS + due, month, number * _outgo_due(due, paid) * discounts[due])


@compiled
def add_to_periods(by_month: Array, months_later: int, step: int, by_period: Array) -> None:
    for period, start in enumerate(range(-months_later, len(by_month), step)):
        total = 0.0
        for t in range(max(start, 0), min(start + step, len(by_month))):
            total += by_month[np.uintp(t)]
        by_period[1 + period] += total


@inlined
def ends_group(rows: Array, position: int, group: Array) -> bool:
    return position + 1 == len(rows) or group[rows[position + 1]] != group[rows[position]]


@compiled
def close_group(ledger: FlowLedger, rows: Array, position: int, group: Array, flows: Array, step: int) -> None:
    """After a group's last policy, moves its payments into `flows`.

    `flows` has the shape (groups, periods, flows), and each period is `step` months long.
    """
    this_group = group[rows[position]]
    if not (len(flows) and ends_group(rows, position, group)):
        return
    for part in range(_DUES):
        for row in range(_PAYMENTS + _DUES if ledger.months_in_use[part] else 0):
            amounts = ledger.parts[part, row * MONTHS : row * MONTHS + ledger.months_in_use[part]]
            months_later = int(_ROW_DUE[row] + part > _END)
            column = _FLOW[row] if row < _PAYMENTS else _PRESENT_VALUE
            add_to_periods(amounts, months_later, step, flows[this_group, :, column])
            if row < _PAYMENTS and _SUBTOTAL[row] >= 0:
                add_to_periods(amounts, months_later, step, flows[this_group, :, _SUBTOTAL[row]])
            amounts[:] = 0.0
        ledger.months_in_use[part] = 0
