"""What a valuation gives, in either projection."""

from collections.abc import Iterable, Mapping

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.payments import PAYMENTS, RESERVE_SIGNS

PRESENT_VALUES = tuple(RESERVE_SIGNS)
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"

FLOW_SIGNS = {payment.flow: payment.sign for payment in PAYMENTS}
OUTGO = tuple(flow for flow, sign in FLOW_SIGNS.items() if sign > 0)
SUBTOTALS = tuple(dict.fromkeys(payment.subtotal for payment in PAYMENTS if payment.subtotal))
CASH_FLOWS = (*FLOW_SIGNS, *SUBTOTALS)
# `present_value` is that of the net outgo.
FLOWS_AND_VALUE = (*CASH_FLOWS, "present_value")

Items = dict[str, Array]


def _signed_total(figures: Mapping[str, Array], signs: Mapping[str, int]) -> Array:
    """The outgo less the income."""
    outgo = [figures[name] for name, sign in signs.items() if sign > 0]
    income = [figures[name] for name, sign in signs.items() if sign < 0]
    return sum(outgo[1:], outgo[0]) - sum(income[1:], income[0])


def reserve_of(items: Items) -> Array:
    """The prospective reserve: the value of benefits, bonuses and expenses, less that of premiums."""
    return _signed_total(items, RESERVE_SIGNS)


def net_outgo(flows: Items) -> Array:
    """The outgo less the premiums, in the shape of each flow."""
    return _signed_total(flows, FLOW_SIGNS)


def with_floor(items: Items, adjustment: Array) -> Items:
    """The items with the cost of a floor added to the reserve, and shown as an item of its own."""
    return items | {"reserve": items["reserve"] + adjustment, FLOOR: adjustment}


def added(parts: Iterable[Items]) -> Items:
    """The total of some cash flows of shape (groups, periods), which may run for different numbers of periods."""
    totals: Items = {}
    for part in parts:
        for name, flow in part.items():
            shorter, longer = sorted((totals.get(name, flow[:, :0]), flow), key=lambda array: array.shape[1])
            totals[name] = np.array(longer) if longer is flow else longer
            totals[name][:, : shorter.shape[1]] += shorter
    return totals
