"""The monthly projection of one policy, as docs/monthly.md defines it.

t counts months from now, and k from the policy's start. `basis` is a record of rates.py, and `policy` one of
contracts.py. All compiled code is in this one file, since Numba renews its cache only when the file changes.
"""

from typing import Any

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled

Record = Any

# The places of a policy's present values, and of its cash flows.
PV_BENEFITS, PV_BONUSES, PV_EXPENSES, PV_PREMIUMS = range(4)
FLOWS = (
    *("premiums", "claims", "maturities", "surrenders", "annuities"),
    *("expenses", "claim_expenses", "commission", "present_value"),
)
PREMIUMS, CLAIMS, MATURITIES, SURRENDERS, ANNUITIES, EXPENSES, CLAIM_EXPENSES, COMMISSION, PRESENT_VALUE = range(9)

# ---- Lives


@compiled
def _rate_at_whole_age(basis: Record, life: Record, entry_age: int, policy_year: int, year: int) -> float:
    """The table, scaled; then improved, multiplied, and raised by any catastrophe in the coming year."""
    attained_age = entry_age + policy_year
    if attained_age >= basis.last_age[life.sex]:
        return 1.0
    q = basis.q[life.sex, entry_age, policy_year] if life.select else basis.ultimate[life.sex, attained_age]
    q *= basis.improvement[life.sex, attained_age, year]
    q *= life.multiple
    if year == 0:
        q += basis.catastrophe
    return min(q, 1.0)


@compiled
def _yearly_rate(basis: Record, life: Record, policy_year: int, year: int) -> float:
    """q in a policy year and a year from now. It is linear between whole ages at entry."""
    q = _rate_at_whole_age(basis, life, life.age, policy_year, year)
    if life.fraction > 0:
        q += life.fraction * (_rate_at_whole_age(basis, life, life.age + 1, policy_year, year) - q)
    return q


@compiled
def _survival(basis: Record, life: Record, m: int, months: int, alive: Array) -> None:
    """alive[t]: the chance that a life is alive at the start of month t. No one dies before the policy starts."""
    t = max(-m, 0)
    chance = 1.0 if life.alive else 0.0
    alive[: t + 1] = chance
    while t < months:
        # q holds until the policy year ends, or the year from now does.
        j = (m + t) % 12
        stop = min(t + 12 - max(j, t % 12), months)
        q = _yearly_rate(basis, life, (m + t) // 12, t // 12)
        at_constant_force = 1 - (1 - q) ** (1 / 12) if basis.constant_force else 0.0
        while t < stop:
            chance *= 1 - (at_constant_force if basis.constant_force else q / (12 - j * q))
            t, j = t + 1, j + 1
            alive[np.uintp(t)] = chance


@compiled
def _months_of_life(basis: Record, life: Record, m: int) -> int:
    """From now until the table closes."""
    years = max(basis.last_age[life.sex] + 1 - life.age, m // 12 + 1)
    return 12 * years - m if life.alive else 0


# ---- Assurances


@compiled
def _status(basis: Record, policy: Record, m: int, alive: Array, other: Array) -> int:
    """Fills alive[t], the chance that no claim has arisen by month t. Returns the months to run."""
    months = _months_of_life(basis, policy.first, m)
    if policy.two_lives:
        months = max(months, _months_of_life(basis, policy.second, m))
    months = min(months, policy.term - m)
    _survival(basis, policy.first, m, months, alive)
    if policy.two_lives:
        _survival(basis, policy.second, m, months, other)
        for t in range(months + 1):
            both = alive[t] * other[t]
            alive[t] = alive[t] + other[t] - both if policy.second_death else both
    return months


@compiled
def _frequency(basis: Record, policy: Record) -> int:
    return policy.premium_frequency if basis.instalments else 1


@compiled
def _prospective_values(
    basis: Record, policy: Record, m: int, months: int, alive: Array, cover: Array, values: Array
) -> None:
    """The value now, with no lapses, of the payments from each month on.

    The rows of `values` are for a sum assured of 1, a bonus of 1, and a premium of 1 a year.
    """
    frequency = _frequency(basis, policy)
    due = basis.is_due[frequency]
    matures = policy.on_maturity and m + months == policy.term
    assured = bonus = alive[months] * basis.discount[months] if matures else 0.0
    premiums = 0.0
    values[0, months], values[1, months], values[2, months] = assured, bonus, premiums
    for step in range(months - max(-m, 0)):
        t, k = np.uintp(months - 1 - step), np.uintp(m + months - 1 - step)
        if policy.on_death:
            claims = (alive[t] - alive[t + np.uintp(1)]) * basis.claim_discount[t]
            assured += claims * cover[k]
            bonus += claims
        if due[k] and k < policy.premium_term:
            premiums += alive[t] * basis.discount[t] * (1 / frequency)
        values[0, t], values[1, t], values[2, t] = assured, bonus, premiums


@compiled
def net_premiums(bases: Array, policies: Array, rows: Array, covers: Array, found: Array) -> None:
    """P = A ÷ ä for a sum assured of 1. The policies are given as at entry: today, or at their start if later."""
    basis = bases[0]
    alive, other, values = _work_space(basis)
    for row in rows:
        policy = policies[row]
        m = policy.months_in_force
        months = _status(basis, policy, m, alive, other)
        _prospective_values(basis, policy, m, months, alive, covers[policy.cover], values)
        found[row] = values[0, -m] / values[2, -m]


@compiled
def _work_space(basis: Record) -> tuple[Array, Array, Array]:
    months = len(basis.discount)
    return np.zeros(months), np.zeros(months), np.zeros((3, months))


@compiled
def _surrender_values(
    basis: Record, policy: Record, months: int, alive: Array, cover: Array, net_premium: float, values: Array
) -> None:
    """Before the basis's share of it: at each month's start, in row 0 an amount and in row 1 one for each 1 of bonus.

    The net premium reserve is max(0, A − P × ä) on the sum assured and A on the bonus, before any premium then due.
    """
    m = policy.months_in_force
    start = max(-m, 0)
    if basis.surrender_of_reserve:
        _prospective_values(basis, policy, m, months, alive, cover, values)
        assured, bonus, premiums = values[0, start:], values[1, start:], values[2, start:]
        reaching, discount = alive[start:], basis.discount[start:]
        for t in range(months + 1 - start):
            endowment = reaching[t] * discount[t]
            at_the_time = 1 / endowment if endowment > 0 else 0.0
            assured[t] = policy.sum_assured * max(assured[t] - net_premium * premiums[t], 0.0) * at_the_time
            bonus[t] *= at_the_time
        return
    frequency = _frequency(basis, policy)
    for t in range(start, months + 1):
        instalments_paid = (min(m + t, policy.premium_term) * frequency + 11) // 12
        premiums_paid = instalments_paid * policy.premium / frequency
        values[0, t] = premiums_paid if basis.surrender_of_premiums else policy.sum_assured
        values[1, t] = 0.0


@compiled
def _project_assurance(
    basis: Record, policy: Record, months: int, alive: Array, cover: Array, surrender: Array, pv: Array, flows: Array
) -> None:
    """Fills the present values of one policy, and adds its payments to `flows`, by month, if that has any rows."""
    m, sum_assured, bonus = policy.months_in_force, policy.sum_assured, policy.bonus
    frequency = _frequency(basis, policy)
    due, instalment = basis.is_due[frequency], policy.premium / frequency
    simple, compound = (basis.simple_bonus, basis.compound_bonus) if policy.with_profits else (0.0, 0.0)
    pv_benefits = pv_bonuses = pv_expenses = pv_premiums = 0.0
    # The chance of no lapse so far.
    staying = 1.0

    # Now: a policy with no month to run matures. Of any other in force, a stress may lapse a share.
    if months == 0 and policy.on_maturity:
        pv_benefits, pv_bonuses, pv_expenses = sum_assured, bonus, basis.per_claim
        if len(flows):
            flows[0, MATURITIES] += policy.number * (sum_assured + bonus)
            flows[0, EXPENSES] += policy.number * basis.per_claim
            flows[0, CLAIM_EXPENSES] += policy.number * basis.per_claim
            flows[0, PRESENT_VALUE] += policy.number * (sum_assured + bonus + basis.per_claim)
    elif months > 0 and m >= 0:
        paid = basis.mass_lapse * basis.surrender_share[max(m - 1, 0)]
        pv_benefits, pv_bonuses = paid * surrender[0, 0], paid * surrender[1, 0] * bonus
        staying -= basis.mass_lapse
        if len(flows):
            flows[0, SURRENDERS] += policy.number * (pv_benefits + pv_bonuses)
            flows[0, PRESENT_VALUE] += policy.number * (pv_benefits + pv_bonuses)

    for month in range(max(-m, 0), months):
        # Unsigned, so that no look-up has to allow for counting from the end.
        t, end, k = np.uintp(month), np.uintp(month + 1), np.uintp(m + month)

        # 1. At its start: any new bonus, a premium with its commission, and expenses.
        if basis.is_due[1, k]:
            bonus += simple * sum_assured + compound * (sum_assured + bonus)
        in_force = staying * alive[t]
        premiums = in_force * instalment if due[k] and k < policy.premium_term else 0.0
        commission = premiums * basis.commission[k]
        expenses = commission + premiums * basis.share_of_premium + in_force * basis.prices[t] * basis.policy_cost[k]

        # 2. Through it: deaths.
        survivors = staying * alive[end]
        deaths = in_force - survivors if policy.on_death else 0.0

        # 3. At its end: maturity, or else lapses among the survivors.
        if m + month + 1 == policy.term:
            maturities, lapses = survivors if policy.on_maturity else 0.0, 0.0
        else:
            maturities, lapses = 0.0, survivors * basis.lapse[k]
            staying *= 1 - basis.lapse[k]
        surrendered = lapses * basis.surrender_share[k]

        # Each payment is discounted from its own date.
        at_start, at_death, at_end = basis.discount[t], basis.claim_discount[t], basis.discount[end]
        claimed = deaths * at_death + maturities * at_end
        benefits = (deaths * at_death * cover[k] + maturities * at_end) * sum_assured
        benefits += surrendered * at_end * surrender[0, end]
        bonuses = (claimed + surrendered * at_end * surrender[1, end]) * bonus
        claim_cost = basis.per_claim * basis.prices[t]
        costs = expenses * at_start + claimed * claim_cost
        pv_benefits += benefits
        pv_bonuses += bonuses
        pv_expenses += costs
        pv_premiums += premiums * at_start

        if len(flows):
            number, claim_expenses = policy.number, (deaths + maturities) * claim_cost
            flows[t, PREMIUMS] += number * premiums
            flows[t, CLAIMS] += number * deaths * (sum_assured * cover[k] + bonus)
            flows[t, MATURITIES] += number * maturities * (sum_assured + bonus)
            flows[t, SURRENDERS] += number * surrendered * (surrender[0, end] + surrender[1, end] * bonus)
            flows[t, EXPENSES] += number * (expenses + claim_expenses)
            flows[t, CLAIM_EXPENSES] += number * claim_expenses
            flows[t, COMMISSION] += number * commission
            flows[t, PRESENT_VALUE] += number * (benefits + bonuses + costs - premiums * at_start)

    pv[PV_BENEFITS], pv[PV_BONUSES], pv[PV_EXPENSES], pv[PV_PREMIUMS] = (
        pv_benefits,
        pv_bonuses,
        pv_expenses,
        pv_premiums,
    )


@compiled
def value_assurances(
    bases: Array,
    held: Array,
    policies: Array,
    rows: Array,
    covers: Array,
    net_premium: Array,
    pv: Array,
    group: Array,
    flows: Array,
    step: int,
) -> None:
    """`held` has the basis of the surrender values, where that is another. `rows` come group by group."""
    basis = bases[0]
    alive, other, surrender = _work_space(basis)
    alive_if_held = np.zeros(len(alive))
    by_month, longest = np.zeros((len(alive) if len(flows) else 0, len(FLOWS))), 0
    for place, row in enumerate(rows):
        policy = policies[row]
        m, cover = policy.months_in_force, covers[policy.cover]
        months = _status(basis, policy, m, alive, other)
        if basis.pays_on_surrender and len(held):
            _status(held[0], policy, m, alive_if_held, other)
            _surrender_values(held[0], policy, months, alive_if_held, cover, net_premium[row], surrender)
        elif basis.pays_on_surrender:
            _surrender_values(basis, policy, months, alive, cover, net_premium[row], surrender)
        _project_assurance(basis, policy, months, alive, cover, surrender, pv[row], by_month)
        longest = _gather(by_month, max(longest, months, 1), rows, place, group, flows, step)


@compiled
def _gather(by_month: Array, months: int, rows: Array, place: int, group: Array, flows: Array, step: int) -> int:
    """After a group's last policy, moves its payments into periods of `step` months. Returns the months in use."""
    own = group[rows[place]]
    if not len(flows) or (place + 1 < len(rows) and group[rows[place + 1]] == own):
        return months
    for t in range(months):
        period = 1 + t // step
        for flow in range(len(FLOWS)):
            flows[own, period, flow] += by_month[t, flow]
            by_month[t, flow] = 0.0
    return 0


# ---- Annuities


@compiled
def _annuity_chances(basis: Record, policy: Record, alive: Array, paid: Array, in_force: Array) -> int:
    """At each month's start: the expected share of the annuity that is payable, and the chance that any is.

    Returns the months to run. Through a guarantee, both stay as they were when the annuity started.
    """
    first, second, third = policy.first, policy.second, policy.third
    months = max(_months_of_life(basis, first, 0), _months_of_life(basis, second, 0), _months_of_life(basis, third, 0))
    months = min(max(months, policy.guarantee_ends), policy.ends)
    _survival(basis, first, 0, months, paid)
    in_force[: months + 1] = paid[: months + 1]
    if second.alive or third.alive:
        for number, life in ((0, second), (1, third)):
            if life.alive:
                _survival(basis, life, 0, months, alive[number])
            else:  # one who is not there is needed by no one, and outlives no one
                alive[number, : months + 1] = 1.0 if policy.needs_every_life else 0.0
        for t in range(months + 1):
            if policy.needs_every_life:
                paid[t] = in_force[t] = paid[t] * alive[0, t] * alive[1, t]
            elif policy.reversion > 0:
                survived = (1 - paid[t]) * (1 - (1 - alive[0, t]) * (1 - alive[1, t]))
                paid[t] += policy.reversion * survived
                in_force[t] += survived
    return months


@compiled
def _project_annuity(
    basis: Record, policy: Record, months: int, paid: Array, in_force: Array, pv: Array, flows: Array
) -> None:
    """Here k counts months from the annuity's first."""
    due, instalment = basis.is_due[policy.frequency], policy.annuity / policy.frequency
    pv_benefits = pv_expenses = 0.0
    for month in range(months):
        t, end, k = np.uintp(month), np.uintp(month + 1), month - policy.starts
        guaranteed = policy.starts <= month < policy.guarantee_ends
        # The dates whose chances count for the month's start and its end.
        opening, closing = (np.uintp(policy.starts), np.uintp(policy.starts)) if guaranteed else (t, end)
        expenses = in_force[opening] * basis.prices[t] * basis.per_policy_month
        payment = discount = 0.0
        if k >= 0:
            if k > 0 and basis.is_due[1, np.uintp(k)]:
                instalment *= 1 + policy.escalation
            if basis.annuity_continuous:
                payment = instalment * policy.frequency / 12 * (paid[opening] + paid[closing]) / 2
                discount = basis.middle_discount[t]
            elif basis.annuity_in_advance and due[np.uintp(k)]:
                payment, discount = instalment * paid[opening], basis.discount[t]
            elif not basis.annuity_in_advance and due[np.uintp(k + 1)]:
                payment, discount = instalment * paid[closing], basis.discount[end]
        pv_benefits += payment * discount
        pv_expenses += expenses * basis.discount[t]
        if len(flows):
            flows[t, ANNUITIES] += policy.number * payment
            flows[t, EXPENSES] += policy.number * expenses
            flows[t, PRESENT_VALUE] += policy.number * (payment * discount + expenses * basis.discount[t])
    pv[PV_BENEFITS], pv[PV_EXPENSES] = pv_benefits, pv_expenses


@compiled
def value_annuities(
    bases: Array, policies: Array, rows: Array, pv: Array, group: Array, flows: Array, step: int
) -> None:
    basis = bases[0]
    paid, in_force, alive = _work_space(basis)
    by_month, longest = np.zeros((len(paid) if len(flows) else 0, len(FLOWS))), 0
    for place, row in enumerate(rows):
        months = _annuity_chances(basis, policies[row], alive, paid, in_force)
        _project_annuity(basis, policies[row], months, paid, in_force, pv[row], by_month)
        longest = _gather(by_month, max(longest, months), rows, place, group, flows, step)
