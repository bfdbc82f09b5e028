"""What a valuation gives, in either projection."""

from npoint_cli.arrays import Array

PRESENT_VALUES = ("pv_benefits", "pv_bonuses", "pv_expenses", "pv_premiums")
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"
CASH_FLOWS = ("premiums", "claims", "maturities", "surrenders", "annuities", "expenses", "claim_expenses")
OUTGO = ("claims", "maturities", "surrenders", "annuities", "expenses")

Items = dict[str, Array]


def reserve_of(items: Items) -> Array:
    """The prospective reserve: the value of benefits, bonuses and expenses, less that of premiums."""
    return items["pv_benefits"] + items["pv_bonuses"] + items["pv_expenses"] - items["pv_premiums"]


def with_floor(items: Items, adjustment: Array) -> Items:
    return items | {"reserve": items["reserve"] + adjustment, FLOOR: adjustment}
