"""From a month's payments to present values and cash flows, by the table of payments alone."""

from collections import namedtuple
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined, summing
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
# Payments that add to the same cash flows, and fall due together, share a row of the ledger.
_ROWS = list(dict.fromkeys((payment.columns, due) for payment, due in zip(PAYMENTS, _DUE, strict=True)))
_ROW = tuple(_ROWS.index((payment.columns, due)) for payment, due in zip(PAYMENTS, _DUE, strict=True))
_FLOW_ROWS = len(_ROWS)
_ROWS += [(("present_value",), int(due)) for due in Due]
# By row: its column of the cash flows; any further one for a subtotal, or else −1; and when it is due.
_FLOW = tuple(FLOWS_AND_VALUE.index(columns[0]) for columns, _ in _ROWS)
_SUBTOTAL = tuple(FLOWS_AND_VALUE.index(columns[1]) if columns[1:] else -1 for columns, _ in _ROWS)
_ROW_DUE = tuple(due for _, due in _ROWS)
_END = int(Due.END)
_PAYMENTS = len(PAYMENTS)
_DUES = len(Due)

ANNUITIES, EXPENSES = (Amounts._fields.index(name) for name in ("annuities", "expenses"))
# The loop sums each present value in a variable of its own. With a fifth, it would not compile, and so miss none.
Values: Any = _record_type("Values", list(PRESENT_VALUES))


@inlined
def item_of(payment: int) -> int:
    """The position among the present values of the one that a payment adds to."""
    return _ITEM[payment]


@inlined
def _expected(paid: Paid, payment: int) -> float:
    return paid.amounts[payment] * paid.chances[_WHEN[payment]]


@summing
def _present_value(item: int, paid: Paid, discounts: ByDue) -> float:
    """The value now of those of a month's payments that add to one item."""
    total = 0.0
    for payment in range(_PAYMENTS):
        if _ITEM[payment] == item:
            total += _expected(paid, payment) * discounts[_DUE[payment]]
    return total


@summing
def with_month(pv: Values, paid: Paid, discounts: ByDue) -> Values:
    """The present values, with a month's payments added."""
    return Values(
        pv[0] + _present_value(0, paid, discounts),
        pv[1] + _present_value(1, paid, discounts),
        pv[2] + _present_value(2, paid, discounts),
        pv[3] + _present_value(3, paid, discounts),
    )


class FlowLedger(NamedTuple):
    """One group's cash flows so far, in a part for each way in which payments run over into the next month.

    In part 0 none does, in part 1 those at a month's end do, and in part 2 its deaths do too. Each part has rows of
    months for the payments, and then one for the present value of those that are due at each time. The rows lie end
    to end, so that the compiler knows that they do not overlap, and can do several months at once.
    """

    parts: Array
    months_in_use: Array


@compiled
def empty_ledger() -> FlowLedger:
    """Room for one group's cash flows."""
    return FlowLedger(np.zeros((_DUES, len(_FLOW) * MONTHS)), np.zeros(_DUES, np.int64))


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
    _add(by_month, _ROW[payment], month, amount)
    _add(by_month, _FLOW_ROWS, month, _SIGN[payment] * amount * discount)


@compiled
def total_of_sign(sign: int, paid: Paid, discounts: ByDue) -> float:
    """The total of a month's outgo, for a sign of 1, or of its income, for −1, at the discount factors given."""
    total = 0.0
    for payment in range(_PAYMENTS):
        if _SIGN[payment] == sign:
            total += _expected(paid, payment) * discounts[_DUE[payment]]
    return total


@summing
def _outgo_due(due: int, paid: Paid) -> float:
    total = 0.0
    for payment in range(_PAYMENTS):
        if _DUE[payment] == due:
            total += _SIGN[payment] * _expected(paid, payment)
    return total


@summing
def add_month(by_month: Array, month: int, number: float, paid: Paid, discounts: ByDue) -> None:
    """Adds a month's payments, for a `number` of policies, to one part of the ledger."""
    for payment in range(_PAYMENTS):
        _add(by_month, _ROW[payment], month, number * _expected(paid, payment))
    for due in range(_DUES):
        _add(by_month, _FLOW_ROWS + due, month, number * _outgo_due(due, paid) * discounts[due])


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
        for row in range(len(_FLOW) if ledger.months_in_use[part] else 0):
            amounts = ledger.parts[part, row * MONTHS : row * MONTHS + ledger.months_in_use[part]]
            months_later = int(_ROW_DUE[row] + part > _END)
            add_to_periods(amounts, months_later, step, flows[this_group, :, _FLOW[row]])
            if _SUBTOTAL[row] >= 0:
                add_to_periods(amounts, months_later, step, flows[this_group, :, _SUBTOTAL[row]])
            amounts[:] = 0.0
        ledger.months_in_use[part] = 0
