"""A contract with an account, two decrements and a treaty, month by month in plain Python, from docs/products.md."""

import math

Q = {age: min(0.0006 * 1.09 ** (age - 20), 1) for age in range(20, 110)} | {110: 1.0}
INTEREST, INFLATION, LAPSE = 0.04, 0.03, 0.07
BASIS = {
    "method": "gross_premium",
    "interest": "4%",
    "mortality": "q.csv",
    "within_year": "constant_force",
    "projection": "monthly",
    "claims": "immediate",
    "lapse": "7%",
    "commission": "5%",
    "expenses": {"per_policy": 24, "inflation": "3%", "share_of_premium": "1%"},
    "variables": {"at_risk": "max(sum_assured - fund, 0)"},
    "decrements": {"illness": "0.002 * (attained_age - 19)", "transfer": "0.1 if policy_year > 3 else 0"},
    "accounts": {"fund": {"today": "units", "next": "(fund + 0.9 * premiums - 0.0002 * at_risk) * growth"}},
    "payments": {
        "premiums": "premiums * 1.03 ** (policy_year - 1)",
        "claims": "fund + at_risk",
        "maturities": "1.05 * fund",
        "surrenders": "0.9 * fund",
        "illness_claims": {"when": "illness", "item": "benefits", "amount": "0.5 * claims"},
        "transfers": {"when": "transfer", "item": "benefits", "amount": "fund"},
        "fee": {"when": "month", "item": "expenses", "amount": "0.0001 * fund * prices + time"},
        "recovered": {"when": "death", "item": "recoveries", "amount": "at_risk"},
        "treaty": {"when": "month", "item": "reinsurance_premiums", "amount": "0.0003 * at_risk"},
    },
}


def present_values(policy, illness=(1.0,), lapse=(1.0,), mortality=(1.0,), balance=1.0):
    """The stresses are multiples by year from now."""
    pv = dict.fromkeys(("benefits", "expenses", "premiums", "recoveries", "reinsurance_premiums"), 0.0)
    elapsed = 12 * policy["duration"]
    ages = [policy["entry_age"], *([policy["entry_age2"]] if policy.get("payable_on") else [])]
    alive = [1.0] * len(ages)
    staying, fund, now = 1.0, policy["units"] * balance, 0.0
    begun = math.ceil(elapsed)

    def in_force():
        return (
            1 - math.prod(1 - life for life in alive)
            if policy.get("payable_on") == "second_death"
            else math.prod(alive)
        )

    def pay(item, amount, months):
        pv[item] += amount * (1 + INTEREST) ** (-months / 12)

    for month in range(math.floor(elapsed), 12 * policy["term"]):
        is_whole, year = month >= begun, month // 12
        length = 1 if is_whole else begun - elapsed
        ahead = max(month - begun, 0) // 12
        prices = (1 + INFLATION) ** (now / 12)
        at_start = staying * in_force()
        is_due = is_whole and month % (12 // policy["premium_frequency"]) == 0
        premium = is_due * policy["premium"] / policy["premium_frequency"] * 1.03**year
        at_risk = max(policy["sum_assured"] - fund, 0)
        pay("premiums", at_start * premium, now)
        pay("expenses", at_start * (0.06 * premium + 2 * length * prices), now)
        pay("expenses", at_start * is_whole * (0.0001 * fund * prices + now / 12), now)
        pay("reinsurance_premiums", at_start * is_whole * 0.0003 * at_risk, now)

        fund += length * ((fund + 0.9 * premium - 0.0002 * at_risk) * (1 + INTEREST) ** (1 / 12) - fund)
        claim = max(policy["sum_assured"], fund)
        multiple = mortality[min(ahead, len(mortality) - 1)]
        alive = [life * (1 - Q[age + year] * multiple) ** (length / 12) for life, age in zip(alive, ages, strict=True)]
        deaths = at_start - staying * in_force()
        pay("benefits", deaths * claim, now + length / 2)
        pay("recoveries", deaths * (claim - fund), now + length / 2)
        falling_ill = 0.002 * (ages[0] + year - 19) * illness[min(ahead, len(illness) - 1)]
        for rate, amount in ((falling_ill, claim / 2), (0.1 * (year >= 3), fund)):
            leaving = staying * (1 - (1 - rate) ** (length / 12))
            pay("benefits", leaving * in_force() * amount, now + length / 2)
            staying -= leaving
        now += length
        if month + 1 == 12 * policy["term"]:
            pay("benefits", staying * in_force() * 1.05 * fund, now)
        else:
            leaving = staying * (1 - (1 - LAPSE * lapse[min(ahead, len(lapse) - 1)]) ** (length / 12))
            pay("benefits", leaving * in_force() * 0.9 * fund, now)
            staying -= leaving
    return {f"pv_{item}": value for item, value in pv.items()}
