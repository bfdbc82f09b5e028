"""Every kind of payment that a policy can give rise to, each declared once; and the items that they add up to."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array

# ---- Every kind of payment that a policy can give rise to, each declared once
# The items of a valuation, its cash flows and the sign of each are all derived from this table, in both projections.


# The present values that make up the reserve, and the sign with which each enters it.
RESERVE_SIGNS = {"pv_benefits": 1, "pv_bonuses": 1, "pv_expenses": 1, "pv_premiums": -1}


class Due(IntEnum):
    """When a payment falls in a step of the projection, which is a year or a month."""

    START = 0
    # The middle or the end of the step, as the basis's `claims` says.
    DEATH = 1
    END = 2


class Payment(NamedTuple):
    name: str
    # The column of the cash flows that it adds to, and the present value.
    flow: str
    item: str
    # None for an annuity, whose basis gives its timing.
    due: Due | None
    # A further column that shows this part of `flow` by itself.
    subtotal: str | None = None

    @property
    def sign(self) -> int:
        """1 for outgo, and −1 for income."""
        return RESERVE_SIGNS[self.item]

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.flow, self.subtotal) if self.subtotal else (self.flow,)


PAYMENTS = (
    Payment("premiums", "premiums", "pv_premiums", Due.START),
    Payment("claims", "claims", "pv_benefits", Due.DEATH),
    Payment("claim_bonuses", "claims", "pv_bonuses", Due.DEATH),
    Payment("maturities", "maturities", "pv_benefits", Due.END),
    Payment("maturity_bonuses", "maturities", "pv_bonuses", Due.END),
    Payment("surrenders", "surrenders", "pv_benefits", Due.END),
    Payment("surrender_bonuses", "surrenders", "pv_bonuses", Due.END),
    Payment("annuities", "annuities", "pv_benefits", None),
    Payment("expenses", "expenses", "pv_expenses", Due.START),
    Payment("claim_expenses", "expenses", "pv_expenses", Due.DEATH, subtotal="claim_expenses"),
    Payment("maturity_expenses", "expenses", "pv_expenses", Due.END, subtotal="claim_expenses"),
    Payment("commission", "expenses", "pv_expenses", Due.START, subtotal="commission"),
)
PAYMENT = {payment.name: payment for payment in PAYMENTS}


PRESENT_VALUES = tuple(RESERVE_SIGNS)
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"

FLOW_SIGNS = {payment.flow: payment.sign for payment in PAYMENTS}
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
