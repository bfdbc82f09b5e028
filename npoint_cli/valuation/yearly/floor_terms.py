"""The cost of a floor on net premium reserves, nearly, in a form that cells can add up."""

import numpy as np

from npoint_cli.valuation.yearly.schedules import Factors

FLOOR_TERMS = ("floor_without_bonus", "bonus_under_floor")


def floor_factors(factors: Factors) -> Factors:
    """The floor's cost, max(0, −V − bonus × A), to first order in the bonus: max(0, −V), less bonus × A where V < 0.

    V is the reserve of the sum assured alone. It rises by about a premium in a year, and may cross nil after a
    share p of it. The cost then lies under its chord by a triangle of height −V(1 − p), and the nearest multiple
    of s(1 − s) to that is 2.5 × height × (1 + p − p²). All this is linear in the amounts, so cells give its total.
    It serves as features for a pocket, and never as a result.
    """
    assurance = factors["pv_benefits", "sum_assured"]
    premium = factors["net_premium", "sum_assured"]
    cost = np.maximum(factors["pv_premiums", "sum_assured"] - assurance, 0)
    crossing = np.divide(cost, premium, out=np.ones(len(cost)), where=premium > cost)
    height = cost * (1 - crossing)
    return {
        (FLOOR_TERMS[0], "sum_assured"): cost,
        (FLOOR_TERMS[0], "unearned_elapsed"): -2.5 * height * (1 + crossing - crossing**2),
        (FLOOR_TERMS[1], "bonus"): assurance * (cost > 0),
    }
