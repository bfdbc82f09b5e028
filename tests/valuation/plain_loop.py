"""The monthly projection written from docs/bases.md, slowly and plainly. It shares no code with npoint.

It follows who is alive, state by state, and finds reserves by Thiele's recursion. npoint does neither.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

LAST_AGE, SELECT_PERIOD = 100, 3


def table_q(sex, age, policy_year=SELECT_PERIOD):
    ultimate = (0.0005 + 0.00004 * 1.095**age) * (0.7 if sex == "F" else 1)
    return ultimate * (0.55 + 0.15 * min(policy_year, SELECT_PERIOD))


@dataclass(frozen=True)
class Basis:
    forwards: tuple = (0.04,)
    select: bool = False
    scale: float = 1
    improvement: float = 0
    within_year: str = "uniform"
    claims: str = "end_of_year"
    annuity_timing: str = "arrears"
    lapse: tuple = (0,)
    commission: tuple = (0,)
    surrender: tuple = (0,)
    surrender_of: str = "reserve"
    per_policy: float = 0
    share_of_premium: float = 0
    per_claim: float = 0
    initial: float = 0
    inflation: float = 0
    simple: float = 0
    compound: float = 0
    catastrophe: float = 0
    mass_lapse: float = 0

    def v(self, months):
        years = int(months // 12)
        whole = _discount(self.forwards, years)
        return whole * (1 + of_year(self.forwards, years)) ** (years - months / 12)


@cache
def _discount(forwards, years):
    return math.prod(1 / (1 + of_year(forwards, year)) for year in range(years))


def of_year(scale, year):
    return scale[min(year, len(scale) - 1)]


def monthly_rate(basis, life, k, t):
    sex, age, multiple, select = life

    def q(entry):
        if entry + k // 12 >= LAST_AGE:
            return 1
        rate = table_q(sex, entry + k // 12, k // 12 if select and basis.select else SELECT_PERIOD)
        rate *= basis.scale * (1 - basis.improvement) ** (t // 12) * multiple
        return min(rate + basis.catastrophe * (t < 12), 1)

    yearly = q(int(age)) + (age % 1) * (q(int(age) + 1) - q(int(age)))
    if basis.within_year == "uniform":
        return yearly / 12 / (1 - k % 12 * yearly / 12)
    return 1 - (1 - yearly) ** (1 / 12)


def a_month_later(states, rates):
    """`states` has the chance of each set of lives being the ones alive."""
    later = Counter()
    for state, chance in states.items():
        for after in itertools.product(*[(True, False) if alive else (False,) for alive in state]):
            moves = [(1 - q if stays else q) for q, alive, stays in zip(rates, state, after, strict=True) if alive]
            later[after] += chance * math.prod(moves)
    return later


def given(policy, name, default):
    value = policy.get(name)
    return default if value is None or value != value else value


def months(years):
    return math.floor(12 * years + 0.5)


class Assurance:
    def __init__(self, policy):
        self.policy, self.product = policy, policy["product"]
        self.lives = [(policy["sex"], policy["entry_age"], given(policy, "mortality_multiple", 1), True)]
        self.lives += [(policy["sex2"], policy["entry_age2"], 1, True)] if given(policy, "payable_on", "") else []
        self.goes_on = any if policy.get("payable_on") == "second_death" else all
        self.n = 12 * (LAST_AGE + 1) if self.product == "whole_life" else months(policy["term"])
        self.paying = min(months(given(policy, "premium_term", 999)), self.n)
        self.m = min(math.ceil(12 * policy["duration"] - 0.01), self.n)
        self.frequency = int(given(policy, "premium_frequency", 1))
        self.on_death, self.on_maturity = self.product != "pure_endowment", "endowment" in self.product

    def is_due(self, k):
        return k % (12 // self.frequency) == 0 and k < self.paying

    def cover(self, k):
        """The loan is rolled forward, repayment by repayment."""
        if self.product != "decreasing_term":
            return 1
        each_year = int(given(self.policy, "loan_frequency", 1))
        i, count = (1 + self.policy["loan_rate"]) ** (1 / each_year) - 1, self.n * each_year / 12
        made = k * each_year // 12
        if i == 0:
            return 1 - made / count
        return (1 + i) ** made - i / (1 - (1 + i) ** -count) * ((1 + i) ** made - 1) / i

    def death_rates(self, basis, m, dead=0):
        """By k, the chance of a claim in the month, if there has been none."""
        states, rates = {tuple(number != dead for number, _ in enumerate(self.lives, 1)): 1.0}, {}
        for k in range(max(m, 0), self.n):
            states = a_month_later(states, [monthly_rate(basis, life, k, k - m) for life in self.lives])
            states = {state: chance for state, chance in states.items() if self.goes_on(state)}
            survival = sum(states.values())
            rates[k] = 1 - survival
            if survival < 1e-15:
                break
            states = {state: chance / survival for state, chance in states.items()}
        return rates

    def factors(self, basis, m, dead=0):
        """By k: A for the sum assured, A for a bonus, and ä."""
        rates = self.death_rates(basis, m, dead)
        found = {max(rates, default=m - 1) + 1: (self.on_maturity, self.on_maturity, 0)}
        for k in sorted(rates, reverse=True):
            t, q = k - m, rates[k]
            claim = self.on_death * q * basis.v(t + (0.5 if basis.claims == "immediate" else 1)) / basis.v(t)
            on = (1 - q) * basis.v(t + 1) / basis.v(t)
            assured, bonus, annuity = (on * later for later in found[k + 1])
            found[k] = (claim * self.cover(k) + assured, claim + bonus, self.is_due(k) / self.frequency + annuity)
        return found

    def net_premium(self, basis):
        assurance, _, annuity = self.factors(replace(basis, catastrophe=0), min(self.m, 0))[0]
        return assurance / annuity

    def payments(self, basis, held):
        """Each as (month, cash flow, item, amount, months until it is paid)."""
        policy, m, dead = self.policy, self.m, given(self.policy, "first_died", 0)
        assured, bonus, alive = policy["sum_assured"], policy["bonus"], 1
        reserves, premium = self.factors(held, m, dead), self.net_premium(held)

        def surrender(t, k, chance, when):
            share = chance * of_year(basis.surrender, max(k - 1, 0) // 12)
            if basis.surrender_of == "reserve":
                assurance, of_bonus, annuity = reserves.get(k, (0, 0, 0))
                yield t, "surrenders", "pv_benefits", share * assured * max(assurance - premium * annuity, 0), when
                yield t, "surrenders", "pv_bonuses", share * bonus * of_bonus, when
            else:
                paid = sum(map(self.is_due, range(k))) * policy["premium"] / self.frequency
                amount = assured if basis.surrender_of == "sum_assured" else paid
                yield t, "surrenders", "pv_benefits", share * amount, when

        def claim(t, name, chance, cover, when):
            yield t, name, "pv_benefits", chance * assured * cover, when
            yield t, name, "pv_bonuses", chance * bonus, when
            yield t, "claim_expenses", "pv_expenses", chance * basis.per_claim * (1 + basis.inflation) ** (t / 12), when

        if m == self.n:
            yield from claim(0, "maturities", self.on_maturity, 1, 0)
        elif m >= 0:
            yield from surrender(0, m, basis.mass_lapse, 0)
            alive -= basis.mass_lapse
        for k, q in self.death_rates(basis, m, dead).items():
            t = k - m
            if k % 12 == 0 and "term" not in self.product:
                bonus += basis.simple * assured + basis.compound * (assured + bonus)
            instalment = alive * self.is_due(k) * policy["premium"] / self.frequency
            fixed = (basis.per_policy / 12 + basis.initial * (k == 0)) * (1 + basis.inflation) ** (t / 12)
            yield t, "premiums", "pv_premiums", instalment, t
            yield t, "commission", "pv_expenses", instalment * of_year(basis.commission, k // 12), t
            yield t, "expenses", "pv_expenses", instalment * basis.share_of_premium + alive * fixed, t
            paid_after = 0.5 if basis.claims == "immediate" else 1
            yield from claim(t, "claims", alive * q * self.on_death, self.cover(k), t + paid_after)
            alive *= 1 - q
            if k + 1 == self.n:
                yield from claim(t, "maturities", alive * self.on_maturity, 1, t + 1)
            else:
                lapses = alive * (1 - (1 - of_year(basis.lapse, k // 12)) ** (1 / 12))
                yield from surrender(t, k + 1, lapses, t + 1)
                alive -= lapses


def annuity_payments(policy, basis):
    places = [(age, sex) for age, sex in (("age", "sex"), ("age2", "sex2"), ("age3", "sex3")) if given(policy, age, 0)]
    multiples = {"age": given(policy, "mortality_multiple", 1)}
    lives = [(policy[sex], policy[age], multiples.get(age, 1), False) for age, sex in places]
    deferment, frequency = given(policy, "deferment", 0), int(given(policy, "frequency", 1))
    start, certain = months(deferment), months(deferment + given(policy, "guarantee", 0))
    end = months(deferment + given(policy, "annuity_term", 90))

    def share(state):
        if policy["product"] == "last_survivor":
            return 1 if state[0] else given(policy, "reversion", 1) * any(state)
        return all(state)

    states = [{(True,) * len(lives): 1.0}]
    for t in range(end):
        states.append(a_month_later(states[-1], [monthly_rate(basis, life, t, t) for life in lives]))
    for t in range(end):
        opening, closing = (states[start], states[start]) if start <= t < certain else states[t : t + 2]
        in_force = sum(chance for state, chance in opening.items() if share(state))
        yield t, "expenses", "pv_expenses", in_force * basis.per_policy / 12 * (1 + basis.inflation) ** (t / 12), t
        k, step = t - start, 12 // frequency
        amount = policy["annuity"] * (1 + given(policy, "escalation", 0)) ** (k // 12) * (k >= 0)
        early, late = (amount * sum(share(state) * p for state, p in each.items()) for each in (opening, closing))
        if basis.annuity_timing == "continuous":
            yield t, "annuities", "pv_benefits", (early + late) / 24, t + 0.5
        elif basis.annuity_timing == "advance" and k % step == 0:
            yield t, "annuities", "pv_benefits", early / frequency, t
        elif basis.annuity_timing == "arrears" and (k + 1) % step == 0:
            yield t, "annuities", "pv_benefits", late / frequency, t + 1


def project(policy, basis, held=None):
    """One policy's items, and its cash flows by (month, name). `held` is the basis of its contract's terms."""
    items, flows = Counter(), Counter()
    if given(policy, "annuity", 0):
        payments = annuity_payments(policy, basis)
    else:
        payments = Assurance(policy).payments(basis, held or basis)
        items["net_premium"] = policy["sum_assured"] * Assurance(policy).net_premium(held or basis)
    for t, name, item, amount, when in payments:
        value = amount * basis.v(when) if amount else 0
        items[item] += value
        items["reserve"] += -value if name == "premiums" else value
        flows[t, name] += amount
        flows[t, "expenses"] += amount * (name in ("commission", "claim_expenses"))
    return items, flows
