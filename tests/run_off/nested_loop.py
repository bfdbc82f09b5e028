"""The run-off by its definition, in plain Python: a whole projection for each policy, year, state and stress."""

import itertools
import math

Q = {age: min(0.002 * 1.09 ** (age - 30), 1) for age in range(30, 100)} | {100: 1.0}
FORWARDS = [0.01, 0.02, 0.03, 0.05]
INFLATION, LAPSE, ILLNESS = 0.03, 0.07, 0.01
BASIS = {
    "method": "gross_premium",
    "projection": "monthly",
    "within_year": "constant_force",
    "interest": {"forward": "forwards.csv", "unit": "fraction"},
    "mortality": "q.csv",
    "lapse": "7%",
    "expenses": {"per_policy": 60, "per_claim": 100, "inflation": "3%"},
    "surrender_value": {"share": "20%", "of": "sum_assured"},
    "decrements": {"illness": "0.01"},
    "payments": {
        "illness_claims": {"when": "illness", "item": "benefits", "amount": "sum_assured"},
        "recoveries": {"when": "death", "item": "recoveries", "amount": "0.4 * claims"},
        "treaty": {"when": "month", "item": "reinsurance_premiums", "amount": "0.1 * premiums"},
    },
}
STRESSES = {
    "mortality": {"mortality": "+15%", "adverse": True},
    "longevity": {"mortality": "-20%", "adverse": True},
    "disability": {"illness": ["+35%", "+25%"]},
    "expenses": {"expenses": "+10%", "inflation": "+1%"},
    "lapse up": {"lapse": "+50%", "adverse": True},
    "mass lapse": {"mass_lapse": "40%", "adverse": True},
    "catastrophe": {"catastrophe": "0.15%", "adverse": True},
}


def discount(months):
    return math.prod((1 + FORWARDS[min(month // 12, 3)]) ** (-1 / 12) for month in range(months))


def project(policy, year, alive, stress, months=None):
    """From a date, with these lives alive: the net reserve, each life's chance at the end, and that of staying."""
    ages = [policy["entry_age"], policy.get("entry_age2")][: len(alive)]
    start = policy["duration_months"] + 12 * year
    last = 12 * policy["term"]
    amount = policy["sum_assured"]

    def in_force(lives):
        is_second = policy.get("payable_on") == "second_death"
        return 1 - math.prod(1 - life for life in lives) if is_second else math.prod(lives)

    mass = 0.4 * (stress == "mass lapse" and start < last)
    value, staying, v = mass * 0.2 * amount, 1 - mass, 1.0
    lapse = 1 - (1 - LAPSE * (1.5 if stress == "lapse up" else 1)) ** (1 / 12)
    for t in range(last - start if months is None else months):
        k = start + t
        prices = (1 + INFLATION) ** year * (1 + INFLATION + 0.01 * (stress == "expenses")) ** (t / 12)
        prices *= 1.1 if stress == "expenses" else 1
        before = in_force(alive)
        value += v * staying * before * (5 * prices - 0.9 * policy["premium"] / 12)
        scale = {"mortality": 1.15, "longevity": 0.8}.get(stress, 1)
        shock = 0.0015 * (stress == "catastrophe" and t < 12)
        alive = [p * (1 - Q[age + k // 12] * scale - shock) ** (1 / 12) for p, age in zip(alive, ages, strict=True)]
        after = in_force(alive)
        v *= (1 + FORWARDS[min(year + t // 12, 3)]) ** (-1 / 12)
        value += v * staying * (before - after) * (0.6 * amount + 100 * prices)
        ill = 1 - (1 - ILLNESS * ((1.35 if t < 12 else 1.25) if stress == "disability" else 1)) ** (1 / 12)
        value += v * staying * after * ill * amount
        staying *= 1 - ill
        if k + 1 == last:
            value += v * staying * after * (policy["product"] == "endowment") * (amount + 100 * prices)
        else:
            value += v * staying * after * lapse * 0.2 * amount
            staying *= 1 - lapse
    return value, alive, staying


def run_off(policies, year):
    """The policies in force, their net reserve, and each stress's cost."""
    totals = dict.fromkeys(("policies", "net_reserve", *STRESSES), 0.0)
    for policy in (each for each in policies if each["duration_months"] + 12 * year < 12 * each["term"]):
        lives = 2 if "entry_age2" in policy else 1
        _, chances, staying = project(policy, 0, [1.0] * lives, "none", 12 * year)
        for state in itertools.product((0.0, 1.0), repeat=lives):
            if all(state) or (any(state) and policy["payable_on"] == "second_death"):
                weight = staying * math.prod(p if s else 1 - p for p, s in zip(chances, state, strict=True))
                reserve = project(policy, year, state, "none")[0]
                totals["policies"] += weight
                totals["net_reserve"] += weight * reserve
                for name, stress in STRESSES.items():
                    change = project(policy, year, state, name)[0] - reserve
                    totals[name] += weight * (max(change, 0) if stress.get("adverse") else change)
    return totals
