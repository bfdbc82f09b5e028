"""Every kind of payment that a policy can give rise to, each declared once; and the items that they add up to."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np

from npoint_cli.basis.formulas.entries import EVENTS, ITEM_SIGNS, Entries
from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array, padded

# The items of a valuation, its cash flows and the sign of each are all derived from PAYMENTS, in both projections. A
# basis's own payments are further rows of the same kind.


# The present values that make up the reserve, and the sign with which each enters it.
RESERVE_SIGNS = {"pv_benefits": 1, "pv_bonuses": 1, "pv_expenses": 1, "pv_premiums": -1}


class Due(IntEnum):
    """When a payment falls in a step of the projection, which is a year or a month."""

    START = 0
    # The middle or the end of the step, as the basis's `claims` says.
    DEATH = 1
    END = 2


class When(IntEnum):
    """The event on which a payment is made, in the order of a basis's words for them. Its decrements follow."""

    IN_FORCE = 0
    DEATH = 1
    LAPSE = 2
    MATURITY = 3
    ANNUITY = 4


# An annuity has none, since its basis gives its timing.
_DUE = {When.IN_FORCE: Due.START, When.DEATH: Due.DEATH, When.LAPSE: Due.END, When.MATURITY: Due.END}


class Payment(NamedTuple):
    name: str
    # The column of the cash flows that it adds to, and the present value.
    flow: str
    item: str
    when: int
    # A further column that shows this part of `flow` by itself.
    subtotal: str | None = None

    @property
    def sign(self) -> int:
        """1 for outgo, −1 for income, and 0 for reinsurance."""
        return RESERVE_SIGNS.get(self.item, 0)

    @property
    def due(self) -> Due | None:
        return _DUE.get(When(self.when)) if self.when < len(When) else Due.DEATH

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.flow, self.subtotal) if self.subtotal else (self.flow,)


PAYMENTS = (
    Payment("premiums", "premiums", "pv_premiums", When.IN_FORCE),
    Payment("claims", "claims", "pv_benefits", When.DEATH),
    Payment("claim_bonuses", "claims", "pv_bonuses", When.DEATH),
    Payment("maturities", "maturities", "pv_benefits", When.MATURITY),
    Payment("maturity_bonuses", "maturities", "pv_bonuses", When.MATURITY),
    Payment("surrenders", "surrenders", "pv_benefits", When.LAPSE),
    Payment("surrender_bonuses", "surrenders", "pv_bonuses", When.LAPSE),
    Payment("annuities", "annuities", "pv_benefits", When.ANNUITY),
    Payment("expenses", "expenses", "pv_expenses", When.IN_FORCE),
    Payment("claim_expenses", "expenses", "pv_expenses", When.DEATH, subtotal="claim_expenses"),
    Payment("maturity_expenses", "expenses", "pv_expenses", When.MATURITY, subtotal="claim_expenses"),
    Payment("commission", "expenses", "pv_expenses", When.IN_FORCE, subtotal="commission"),
)
PAYMENT = {payment.name: payment for payment in PAYMENTS}


PRESENT_VALUES = tuple(RESERVE_SIGNS)
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"
# A basis with reinsurance has these too. The first two have their signs in the last.
REINSURANCE_SIGNS = {"pv_recoveries": -1, "pv_reinsurance_premiums": 1}
NET_RESERVE = "net_reserve"

FLOW_SIGNS = {payment.flow: payment.sign for payment in PAYMENTS}
SUBTOTALS = tuple(dict.fromkeys(payment.subtotal for payment in PAYMENTS if payment.subtotal))
CASH_FLOWS = (*FLOW_SIGNS, *SUBTOTALS)
# `present_value` is that of the net outgo.
FLOWS_AND_VALUE = (*CASH_FLOWS, "present_value")

Items = dict[str, Array]
Key = TypeVar("Key")


def _signed_total(figures: Mapping[str, Array], signs: Mapping[str, int]) -> Array:
    """The outgo less the income."""
    outgo = [figures[name] for name, sign in signs.items() if sign > 0]
    income = [figures[name] for name, sign in signs.items() if sign < 0]
    return sum(outgo[1:], outgo[0]) - sum(income[1:], income[0])


def reserve_of(items: Items) -> Array:
    """The prospective reserve: the value of benefits, bonuses and expenses, less that of premiums."""
    return _signed_total(items, RESERVE_SIGNS)


def net_of_reinsurance(items: Items) -> Array:
    """The reserve on which a change is measured."""
    return items.get(NET_RESERVE, items["reserve"])


def with_reinsurance(items: Items) -> Items:
    """The items, and last those of reinsurance, which are nil if they have none."""
    ceded = {name: items.get(name, np.zeros(len(items["reserve"]))) for name in REINSURANCE_SIGNS}
    gross = {name: values for name, values in items.items() if name not in (*ceded, NET_RESERVE)}
    return gross | ceded | {NET_RESERVE: items["reserve"] + _signed_total(ceded, REINSURANCE_SIGNS)}


def payments_of(entries: Entries) -> tuple[Payment, ...]:
    """Our own payments, and then those that a basis declares."""
    events = (*EVENTS, *entries.decrements)
    declared = (
        Payment(name, name, "pv_expenses" if item == "commission" else f"pv_{item}", events.index(when))
        for name, (when, item, _) in entries.payments.items()
    )
    return (*PAYMENTS, *declared)


def flow_signs(basis: Basis) -> dict[str, int]:
    """The columns of cash flows that add up to the net outgo, which is gross of reinsurance."""
    return FLOW_SIGNS | {name: ITEM_SIGNS[item] for name, item in basis.payment_items.items() if ITEM_SIGNS[item]}


def flow_names(bases: Iterable[Basis]) -> tuple[str, ...]:
    """The columns of cash flows in a run on these bases."""
    return (*CASH_FLOWS, *dict.fromkeys(name for basis in bases for name in basis.payment_items))


def with_every_flow(flows: Items, names: Iterable[str]) -> Items:
    """Each of the `names` and the present value, all for as many periods."""
    shape = np.max([flow.shape for flow in flows.values()], axis=0).tolist()
    held = {name: flows.get(name, np.zeros((0, 0))) for name in (*names, "present_value")}
    return {name: flow if list(flow.shape) == shape else padded(flow, shape) for name, flow in held.items()}


def net_outgo(flows: Items, signs: Mapping[str, int] = FLOW_SIGNS) -> Array:
    """The outgo less the premiums, in the shape of each flow."""
    return _signed_total(flows, signs)


def with_floor(items: Items, adjustment: Array) -> Items:
    """The items with the cost of a floor added to the reserve, and shown as an item of its own."""
    return items | {"reserve": items["reserve"] + adjustment, FLOOR: adjustment}


def added(parts: Iterable[Mapping[Key, Array]]) -> dict[Key, Array]:
    """The total of some cash flows of shape (groups, periods), which may run for different numbers of periods."""
    totals: dict[Key, Array] = {}
    for part in parts:
        for name, flow in part.items():
            shorter, longer = sorted((totals.get(name, flow[:, :0]), flow), key=lambda array: array.shape[1])
            totals[name] = np.array(longer) if longer is flow else longer
            totals[name][:, : shorter.shape[1]] += shorter
    return totals
