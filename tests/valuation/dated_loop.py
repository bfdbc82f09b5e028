"""One policy, stepped through its real dates, as docs/bases.md defines it. It shares no code with npoint.

It works in calendar dates, follows who is alive state by state, and finds reserves by recursion.
"""

import calendar
import math
from collections import Counter
from dataclasses import replace
from datetime import date
from functools import cache

from tests.valuation.plain_loop import LAST_AGE, SELECT_PERIOD, Assurance, a_month_later, given, of_year, table_q


@cache
def anniversary(start, months):
    year, month = divmod(12 * start.year + start.month - 1 + months, 12)
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))


def next_anniversary(start, today):
    """The number of the first monthly anniversary on or after today, and the share of a month until it."""
    m = 12 * (today.year - start.year - 1)
    while anniversary(start, m) < today:
        m += 1
    return m, (anniversary(start, m) - today) / (anniversary(start, m) - anniversary(start, m - 1))


def yearly_rate(basis, life, policy_year, time, length):
    """q for a step that starts `time` months from now."""
    sex, age, multiple, select = life
    in_catastrophe = min(max(12 - time, 0), length) / length

    def q(entry):
        if entry + policy_year >= LAST_AGE:
            return 1
        rate = table_q(sex, entry + policy_year, policy_year if select and basis.select else SELECT_PERIOD)
        rate *= basis.scale * (1 - basis.improvement) ** (time // 12) * multiple
        return min(rate + basis.catastrophe * in_catastrophe, 1)

    return q(int(age)) + (age % 1) * (q(int(age) + 1) - q(int(age)))


def death_rate(basis, q, start, end):
    """From one point of a year of age to another, each in months."""
    if basis.within_year == "uniform":
        return 1 - (12 - end * q) / (12 - start * q)
    return 1 - (1 - q) ** ((end - start) / 12)


def month_of(time, at_end):
    """A payment at the very end of a month from now is in that month."""
    return max(math.ceil(time - 1e-9) - 1, 0) if at_end else math.floor(time + 1e-9)


class DatedAssurance:
    def __init__(self, policy, today):
        self.policy, self.issued = policy, policy["issue_date"]
        self.m, self.s = next_anniversary(self.issued, today)
        self.single = policy["premium_frequency"] == "single"
        self.frequency = 1 if self.single else int(policy["premium_frequency"])
        # The undated loop knows the lives, the cover and the term.
        self.terms = Assurance(policy | {"duration": 0, "premium_frequency": self.frequency})

    def was_contracted(self, k):
        ends = given(self.policy, "premium_end_date", date.max)
        return k % (12 // self.frequency) == 0 and anniversary(self.issued, k) < ends and not (self.single and k)

    def is_paid(self, k):
        return self.was_contracted(k) and (self.policy["status"] != "paid_up" or k < self.m)

    def steps(self, basis, m, s, dead):
        """Each as (policy month, months from now to its start, its length, the chance of a claim in it)."""
        lives = self.terms.lives
        states = {tuple(number != dead for number, _ in enumerate(lives, 1)): 1.0}
        stretches = [(m - 1, 0, s)] if s and m > 0 else []
        stretches += [(k, s + k - m, 1) for k in range(max(m, 0), self.terms.n)]
        for k, time, length in stretches:
            rates = [yearly_rate(basis, life, k // 12, time, length) for life in lives]
            states = a_month_later(states, [death_rate(basis, q, k % 12 + 1 - length, k % 12 + 1) for q in rates])
            states = {state: chance for state, chance in states.items() if self.terms.goes_on(state)}
            survival = sum(states.values())
            yield k, time, length, 1 - survival
            if survival < 1e-15:
                return
            states = {state: chance / survival for state, chance in states.items()}

    def factors(self, basis, m, s, dead, is_due):
        """At the start of each policy month: A for the sum assured, A for a bonus, and ä."""
        terms = self.terms
        steps = [step for step in self.steps(basis, m, s, dead) if step[0] >= m]
        factors = {(steps[-1][0] + 1 if steps else m): (terms.on_maturity, terms.on_maturity, 0)}
        for k, time, _, q in reversed(steps):
            claim = terms.on_death * q * basis.v(time + (0.5 if basis.claims == "immediate" else 1)) / basis.v(time)
            assured, bonus, annuity = ((1 - q) * basis.v(time + 1) / basis.v(time) * later for later in factors[k + 1])
            factors[k] = (claim * terms.cover(k) + assured, claim + bonus, is_due(k) / self.frequency + annuity)
        return factors

    def net_premium(self, basis):
        assurance, _, annuity = self.factors(replace(basis, catastrophe=0), min(self.m, 0), 0, 0, self.was_contracted)[
            0
        ]
        return assurance / annuity

    def payments(self, basis, held):
        """Each as (month from now, cash flow, item, amount, months until it is paid)."""
        policy, terms, dead = self.policy, self.terms, given(self.policy, "first_died", 0)
        assured, bonus, instalment = policy["sum_assured"], policy["bonus"], policy["modal_premium"]
        reserves, net_premium = self.factors(held, self.m, self.s, dead, self.is_paid), self.net_premium(held)
        in_force = 1

        def surrender(k, chance, when):
            share = chance * of_year(basis.surrender, max(k - 1, 0) // 12)
            assurance, of_bonus, annuity = reserves.get(k, (0, 0, 0))
            if basis.surrender_of == "premiums_paid":
                amount = sum(map(self.is_paid, range(k))) * instalment
            else:
                amount = assured * (max(assurance - net_premium * annuity, 0) if basis.surrender_of == "reserve" else 1)
            yield month_of(when, True), "surrenders", "pv_benefits", share * amount, when
            if basis.surrender_of == "reserve":
                yield month_of(when, True), "surrenders", "pv_bonuses", share * bonus * of_bonus, when

        def claim(name, chance, cover, when, prices):
            yield month_of(when, True), name, "pv_benefits", chance * assured * cover, when
            yield month_of(when, True), name, "pv_bonuses", chance * bonus, when
            yield month_of(when, True), "claim_expenses", "pv_expenses", chance * basis.per_claim * prices, when

        if self.m == terms.n and not self.s:
            yield from claim("maturities", terms.on_maturity, 1, 0, 1)
        elif self.m - self.s >= 0:
            yield from surrender(self.m, basis.mass_lapse, 0)
            in_force -= basis.mass_lapse
        for k, time, length, q in self.steps(basis, self.m, self.s, dead):
            month, prices, is_whole = month_of(time, False), (1 + basis.inflation) ** (time / 12), k >= self.m
            if is_whole and k % 12 == 0 and "term" not in terms.product:
                bonus += basis.simple * assured + basis.compound * (assured + bonus)
            premiums = in_force * instalment * (is_whole and self.is_paid(k))
            fixed = (basis.per_policy / 12 * length + basis.initial * (is_whole and k == 0)) * prices
            yield month, "premiums", "pv_premiums", premiums, time
            yield month, "commission", "pv_expenses", premiums * of_year(basis.commission, k // 12), time
            yield month, "expenses", "pv_expenses", premiums * basis.share_of_premium + in_force * fixed, time
            paid_at = time + length * (0.5 if basis.claims == "immediate" else 1)
            yield from claim("claims", in_force * q * terms.on_death, terms.cover(k), paid_at, prices)
            in_force *= 1 - q
            if k + 1 == terms.n:
                yield from claim("maturities", in_force * terms.on_maturity, 1, time + length, prices)
            else:
                lapses = in_force * (1 - (1 - of_year(basis.lapse, k // 12)) ** (length / 12))
                yield from surrender(k + 1, lapses, time + length)
                in_force -= lapses


def annuity_payments(policy, basis, today):
    start, frequency = policy["annuity_start_date"], int(policy["frequency"])
    ends = given(policy, "annuity_end_date", anniversary(today, 12 * 85))
    m, s = next_anniversary(start, today)
    columns = [(age, sex) for age, sex in (("age", "sex"), ("age2", "sex2"), ("age3", "sex3")) if given(policy, age, 0)]
    multiples = {"age": given(policy, "mortality_multiple", 1)}
    lives = [(policy[sex], policy[age], multiples.get(age, 1), False) for age, sex in columns]

    @cache
    def rate_in(life, year):
        return yearly_rate(basis, life, year, 12 * year, 12)

    @cache
    def survival(life, time):
        """An annuitant's years of age count from now."""
        years = int(time // 12)
        rates = [rate_in(life, year) for year in range(years + 1)]
        return math.prod(1 - q for q in rates[:-1]) * (1 - death_rate(basis, rates[-1], 0, time - 12 * years))

    def share(state):
        if policy["product"] == "last_survivor":
            return 1 if state[0] else given(policy, "reversion", 1) * any(state)
        return all(state)

    def expected(time, of_state):
        states = a_month_later({(True,) * len(lives): 1.0}, [1 - survival(life, time) for life in lives])
        return sum(chance * of_state(state) for state, chance in states.items())

    starts_in = max(s - m, 0)
    guaranteed_to = starts_in + 12 * given(policy, "guarantee", 0)
    step = 12 // frequency
    this_year = max(m - (s > 0), 0) // 12
    k = m - (s > 0)
    while anniversary(start, k + 1) <= ends:
        begins, finishes = max(s + k - m, 0), s + k + 1 - m
        # A guarantee ends at the nearest monthly anniversary.
        is_certain = k >= 0 and guaranteed_to > starts_in and finishes <= guaranteed_to + 0.5
        early, late = (starts_in, starts_in) if is_certain else (begins, finishes)
        cost = basis.per_policy / 12 * (finishes - begins) * (1 + basis.inflation) ** (begins / 12)
        yield (
            month_of(begins, False),
            "expenses",
            "pv_expenses",
            cost * expected(early, lambda state: share(state) > 0),
            begins,
        )
        yearly = policy["annuity"] * (1 + given(policy, "escalation", 0)) ** (k // 12 - this_year) * (k >= 0)
        if basis.annuity_timing == "continuous":
            middle = (begins + finishes) / 2
            amount = yearly * (finishes - begins) / 12 * (expected(early, share) + expected(late, share)) / 2
            yield month_of(middle, True), "annuities", "pv_benefits", amount, middle
        elif basis.annuity_timing == "advance" and k % step == 0 and anniversary(start, k) >= today:
            yield (
                month_of(begins, False),
                "annuities",
                "pv_benefits",
                yearly / frequency * expected(early, share),
                begins,
            )
        elif basis.annuity_timing == "arrears" and (k + 1) % step == 0:
            yield (
                month_of(finishes, True),
                "annuities",
                "pv_benefits",
                yearly / frequency * expected(late, share),
                finishes,
            )
        k += 1


def project(policy, basis, today, held=None):
    """One policy's items, and its cash flows by (month, name). `held` is the basis of its surrender values."""
    items, flows = Counter(), Counter()
    if given(policy, "annuity", 0):
        payments = annuity_payments(policy, basis, today)
    else:
        assurance = DatedAssurance(policy, today)
        payments = assurance.payments(basis, held or basis)
        items["net_premium"] = policy["sum_assured"] * assurance.net_premium(held or basis)
    for month, name, item, amount, when in payments:
        value = amount * basis.v(when) if amount else 0
        items[item] += value
        items["reserve"] += -value if name == "premiums" else value
        flows[month, name] += amount
        flows[month, "expenses"] += amount * (name in ("commission", "claim_expenses"))
    return items, flows
