"""What a valuation gives, in either projection."""

from collections.abc import Iterable

import numpy as np

from npoint_cli.arrays import Array

PRESENT_VALUES = ("pv_benefits", "pv_bonuses", "pv_expenses", "pv_premiums")
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"
CASH_FLOWS = ("premiums", "claims", "maturities", "surrenders", "annuities", "expenses", "claim_expenses")
# Commission is a part of the expenses, as those of claims are. `present_value` is that of the net outgo.
FLOWS_AND_VALUE = (*CASH_FLOWS, "commission", "present_value")
OUTGO = ("claims", "maturities", "surrenders", "annuities", "expenses")

Items = dict[str, Array]


def reserve_of(items: Items) -> Array:
    """The prospective reserve: the value of benefits, bonuses and expenses, less that of premiums."""
    return items["pv_benefits"] + items["pv_bonuses"] + items["pv_expenses"] - items["pv_premiums"]


def with_floor(items: Items, adjustment: Array) -> Items:
    return items | {"reserve": items["reserve"] + adjustment, FLOOR: adjustment}


def added(parts: Iterable[Items]) -> Items:
    """The total of some cash flows by group and period, which may run for different lengths."""
    totals: Items = {}
    for part in parts:
        for name, flow in part.items():
            shorter, longer = sorted((totals.get(name, flow[:, :0]), flow), key=lambda each: each.shape[1])
            totals[name] = np.array(longer) if longer is flow else longer
            totals[name][:, : shorter.shape[1]] += shorter
    return totals


def net_outgo(flows: Items) -> Array:
    return sum((flows[name] for name in OUTGO[1:]), flows[OUTGO[0]]) - flows["premiums"]
