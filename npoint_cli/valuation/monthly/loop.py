"""The monthly projection of one policy, as docs/bases.md defines it.

t counts months from now, and k from the policy's start. `basis` is a record of rates.py, and `policy` one of
contracts.py. All compiled code is in this one file, since Numba renews its cache only when the file changes.
"""

from typing import Any

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.valuation.items import FLOWS_AND_VALUE
from npoint_cli.valuation.monthly.compiling import compiled, inlined
from npoint_cli.valuation.monthly.rates import MONTHS

Record = Any

FLOWS_BY_MONTH = np.dtype([(name, float, MONTHS) for name in FLOWS_AND_VALUE])
# The places of a policy's present values.
PV_BENEFITS, PV_BONUSES, PV_EXPENSES, PV_PREMIUMS = range(4)

# ---- Lives


@inlined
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


@inlined
def _yearly_rate(basis: Record, life: Record, policy_year: int, year: int) -> float:
    """q in a policy year and a year from now. It is linear between whole ages at entry."""
    q = _rate_at_whole_age(basis, life, life.age, policy_year, year)
    if life.fraction > 0:
        q += life.fraction * (_rate_at_whole_age(basis, life, life.age + 1, policy_year, year) - q)
    return q


@compiled
def _survival(basis: Record, life: Record, m: int, months: int, alive: Array) -> None:
    """alive[t]: the chance that a life is alive at the start of month t. No one dies before the policy starts.

    In month j of a policy year, the rate is (q/12) ÷ (1 − jq/12) if deaths are uniform, so that as many die in each
    month. At a constant force it is 1 − (1 − q)^(1/12).
    """
    t = max(-m, 0)
    alive[: t + 1] = 1.0 if life.alive else 0.0
    policy_year, j = divmod(m + t, 12)
    while t < months:
        # q holds until the policy year ends; or until the year from now does, if rates change with the calendar.
        run = min(12 - j, months - t)
        if basis.improves or t < 12:
            run = min(run, 12 - t % 12)
        q = _yearly_rate(basis, life, policy_year, t // 12)
        chance = alive[np.uintp(t)]
        if basis.constant_force:
            surviving = (1 - q) ** (1 / 12)
            for month in range(run):
                chance *= surviving
                alive[np.uintp(t + 1 + month)] = chance
        else:
            left = 12 - j * q
            share = chance / left
            for month in range(1, 13):  # a whole year is quicker to fill, and any surplus is overwritten
                alive[np.uintp(t + month)] = share * max(left - month * q, 0.0)
        t, j = t + run, j + run
        if j == 12:
            policy_year, j = policy_year + 1, 0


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


@inlined
def _frequency(basis: Record, policy: Record) -> np.uintp:
    """Premiums a year. It has no branch, which would stop months from being done several at once."""
    return np.uintp(1 + (policy.premium_frequency - 1) * basis.instalments)


@compiled
def _prospective_values(
    basis: Record, policy: Record, m: int, months: int, alive: Array, cover: Array, values: Array
) -> None:
    """The value now, with no lapses, of the payments from each month on.

    The rows of `values` are for a sum assured of 1, a bonus of 1, and a premium of 1 a year.
    """
    frequency = _frequency(basis, policy)
    on_death, premium_term = 1.0 * policy.on_death, policy.premium_term
    matures = policy.on_maturity and m + months == policy.term
    assured = bonus = alive[months] * basis.discount[months] if matures else 0.0
    premiums = 0.0
    values[0, months], values[1, months], values[2, months] = assured, bonus, premiums
    for month in range(months - 1, max(-m, 0) - 1, -1):
        t, end, k = np.uintp(month), np.uintp(month + 1), np.uintp(m + month)
        claims = on_death * (alive[t] - alive[end]) * basis.claim_discount[t]
        due = basis.instalment[frequency, k] if m + month < premium_term else 0.0
        assured += claims * cover[k]
        bonus += claims
        premiums += due * alive[t] * basis.discount[t]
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
        reaching, discount, sum_assured = alive[start:], basis.discount[start:], policy.sum_assured
        for t in range(months + 1 - start):
            endowment = reaching[t] * discount[t]
            at_the_time = 1 / endowment if endowment > 0 else 0.0
            assured[t] = sum_assured * max(assured[t] - net_premium * premiums[t], 0.0) * at_the_time
            bonus[t] *= at_the_time
        return
    frequency = _frequency(basis, policy)
    for t in range(start, months + 1):
        instalments_paid = (min(m + t, policy.premium_term) * np.int64(frequency) + 11) // 12
        premiums_paid = instalments_paid * policy.premium / frequency
        values[0, t] = premiums_paid if basis.surrender_of_premiums else policy.sum_assured
        values[1, t] = 0.0


@compiled
def _bonuses(basis: Record, policy: Record, months: int, bonus: Array) -> None:
    """bonus[t]: all that attaches in month t. A new one is added at the start of each policy year."""
    m, attaching = policy.months_in_force, policy.bonus
    first_new = -m % 12 if m > 0 else -m
    if not (policy.with_profits and basis.simple_bonus + basis.compound_bonus > 0):
        first_new = months
    bonus[: min(first_new, months)] = attaching
    for t in range(first_new, months, 12):
        attaching += basis.simple_bonus * policy.sum_assured + basis.compound_bonus * (policy.sum_assured + attaching)
        bonus[t : min(t + 12, months)] = attaching


@compiled
def _persistency(basis: Record, m: int, months: int, staying: Array) -> None:
    """staying[t]: the chance of no lapse before month t. A mass lapse takes only policies that have started."""
    chance = 1 - basis.mass_lapse if m >= 0 else 1.0
    for month in range(max(-m, 0), months):
        staying[np.uintp(month)] = chance
        chance *= 1 - basis.lapse[np.uintp(m + month)]


@inlined
def _month(
    basis: Record,
    policy: Record,
    month: int,
    alive: Array,
    staying: Array,
    bonus: Array,
    cover: Array,
    surrender: Array,
) -> tuple[float, ...]:
    """One month of one assurance: its payments, and then their present values."""
    # Unsigned, so that no look-up has to allow for counting from the end.
    t, end, k = np.uintp(month), np.uintp(month + 1), np.uintp(policy.months_in_force + month)
    months_run, frequency = policy.months_in_force + month, _frequency(basis, policy)

    # 1. At its start: a premium with its commission, and expenses.
    in_force = staying[t] * alive[t]
    premiums = in_force * policy.premium * basis.instalment[frequency, k] * (months_run < policy.premium_term)
    commission = premiums * basis.commission[k]
    expenses = commission + premiums * basis.share_of_premium + in_force * basis.policy_cost[k] * basis.prices[t]

    # 2. Through it: deaths.
    survivors = staying[t] * alive[end]
    deaths = (in_force - survivors) * policy.on_death
    claims = deaths * policy.sum_assured * cover[k]

    # 3. At its end: maturity, or else lapses among the survivors.
    is_last = months_run + 1 == policy.term
    maturing = survivors * (is_last & policy.on_maturity)
    lapses = survivors * basis.lapse[k] * (not is_last)
    maturities = maturing * policy.sum_assured
    surrenders = lapses * basis.surrender_share[k] * surrender[0, end]
    bonuses_surrendered = lapses * basis.surrender_share[k] * surrender[1, end] * bonus[t]

    # Each payment is discounted from its own date.
    at_start, at_death, at_end = basis.discount[t], basis.claim_discount[t], basis.discount[end]
    claimed, cost_of_claim = deaths * at_death + maturing * at_end, basis.per_claim * basis.prices[t]
    return (
        premiums,
        claims + deaths * bonus[t],
        maturities + maturing * bonus[t],
        surrenders + bonuses_surrendered,
        expenses,
        (deaths + maturing) * cost_of_claim,
        commission,
        claims * at_death + (maturities + surrenders) * at_end,
        claimed * bonus[t] + bonuses_surrendered * at_end,
        expenses * at_start + claimed * cost_of_claim,
        premiums * at_start,
    )


@compiled
def _today(basis: Record, policy: Record, months: int, surrender: Array) -> tuple[float, float, float]:
    """Benefits, bonuses and expenses that are paid at once: on a policy with no month to run, or in a mass lapse."""
    m = policy.months_in_force
    if months == 0 and policy.on_maturity:
        return policy.sum_assured, policy.bonus, basis.per_claim
    if months == 0 or m < 0:
        return 0.0, 0.0, 0.0
    paid = basis.mass_lapse * basis.surrender_share[max(m - 1, 0)]
    return paid * surrender[0, 0], paid * surrender[1, 0] * policy.bonus, 0.0


@compiled
def _present_values(
    basis: Record,
    policy: Record,
    months: int,
    alive: Array,
    staying: Array,
    bonus: Array,
    cover: Array,
    surrender: Array,
) -> tuple[float, float, float, float]:
    pv_benefits, pv_bonuses, pv_expenses = _today(basis, policy, months, surrender)
    pv_premiums = 0.0
    for t in range(max(-policy.months_in_force, 0), months):
        benefits, bonuses, expenses, premiums = _month(basis, policy, t, alive, staying, bonus, cover, surrender)[7:]
        pv_benefits += benefits
        pv_bonuses += bonuses
        pv_expenses += expenses
        pv_premiums += premiums
    return pv_benefits, pv_bonuses, pv_expenses, pv_premiums


@compiled
def _add_flows(
    basis: Record,
    policy: Record,
    months: int,
    alive: Array,
    staying: Array,
    bonus: Array,
    cover: Array,
    surrender: Array,
    flows: Record,
) -> None:
    number = policy.number
    benefits, bonuses, costs = _today(basis, policy, months, surrender)
    flows.maturities[0] += number * (benefits + bonuses) * (months == 0)
    flows.surrenders[0] += number * (benefits + bonuses) * (months > 0)
    flows.expenses[0] += number * costs
    flows.claim_expenses[0] += number * costs
    flows.present_value[0] += number * (benefits + bonuses + costs)
    for month in range(max(-policy.months_in_force, 0), months):
        paid, t = _month(basis, policy, month, alive, staying, bonus, cover, surrender), np.uintp(month)
        premiums, claims, maturities, surrenders, expenses, claim_expenses, commission = paid[:7]
        pv_benefits, pv_bonuses, pv_expenses, pv_premiums = paid[7:]
        flows.premiums[t] += number * premiums
        flows.claims[t] += number * claims
        flows.maturities[t] += number * maturities
        flows.surrenders[t] += number * surrenders
        flows.expenses[t] += number * (expenses + claim_expenses)
        flows.claim_expenses[t] += number * claim_expenses
        flows.commission[t] += number * commission
        flows.present_value[t] += number * (pv_benefits + pv_bonuses + pv_expenses - pv_premiums)


@compiled
def value_assurances(
    bases: Array,
    policies: Array,
    covers: Array,
    net_premium: Array,
    rows: Array,
    pv: Array,
    group: Array,
    flows: Array,
    step: int,
) -> None:
    """Fills `pv` by basis and policy; or else, for one basis, `flows`, for which `rows` come group by group.

    The first of `bases` is not valued, but gives the surrender values for the rest.
    """
    held = bases[0]
    held_alive, other, surrender = _work_space(held)
    own_alive, staying, bonus = np.zeros(len(other)), np.zeros(len(other)), np.zeros(len(other))
    by_month, longest = np.zeros(1, FLOWS_BY_MONTH), 0
    pays_on_surrender = False
    for number in range(1, len(bases)):
        pays_on_surrender |= bases[number].pays_on_surrender
    for place, row in enumerate(rows):
        policy = policies[row]
        m, cover = policy.months_in_force, covers[policy.cover]
        months = _status(held, policy, m, held_alive, other)
        if pays_on_surrender:
            _surrender_values(held, policy, months, held_alive, cover, net_premium[row], surrender)
        _bonuses(bases[1], policy, months, bonus)
        for number in range(1, len(bases)):
            basis = bases[number]
            if basis.own_deaths:
                _status(basis, policy, m, own_alive, other)
            if basis.own_lapses:
                _persistency(basis, m, months, staying)
            alive = own_alive if basis.own_deaths else held_alive
            if len(flows):
                _add_flows(basis, policy, months, alive, staying, bonus, cover, surrender, by_month[0])
            else:
                pv[number - 1, row] = _present_values(basis, policy, months, alive, staying, bonus, cover, surrender)
        longest = _gather(by_month, max(longest, months, 1), rows, place, group, flows, step)


@compiled
def _gather(by_month: Array, months: int, rows: Array, place: int, group: Array, flows: Array, step: int) -> int:
    """After a group's last policy, moves its payments into periods of `step` months. Returns the months in use."""
    own = group[rows[place]]
    if not len(flows) or (place + 1 < len(rows) and group[rows[place + 1]] == own):
        return months
    each = by_month.view(np.float64).reshape(flows.shape[2], -1)
    for flow in range(len(each)):
        for t in range(months):
            flows[own, 1 + t // step, flow] += each[flow, t]
        each[flow, :months] = 0.0
    return 0


# ---- Annuities


@compiled
def _annuity_chances(basis: Record, policy: Record, alive: Array, paid: Array, in_force: Array) -> int:
    """At each month's start: the expected share of the annuity that is payable, and the chance that any is.

    Returns the months to run.
    """
    first, second, third, m = policy.first, policy.second, policy.third, np.int64(0)
    months = max(_months_of_life(basis, first, m), _months_of_life(basis, second, m), _months_of_life(basis, third, m))
    months = min(max(months, policy.guarantee_ends), policy.ends)
    _survival(basis, first, m, months, paid)
    in_force[: months + 1] = paid[: months + 1]
    if second.alive or third.alive:
        for number, life in ((0, second), (1, third)):
            if life.alive:
                _survival(basis, life, m, months, alive[number])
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
    basis: Record, policy: Record, months: int, paid: Array, in_force: Array, flows: Record, with_flows: bool
) -> tuple[float, float]:
    """The present values of its payments and its expenses. `with_flows` adds them to `flows` too.

    Through a guarantee, each chance stays as it was when the annuity started.
    """
    starts, number = policy.starts, policy.number
    in_force[starts : min(policy.guarantee_ends, months)] = in_force[min(starts, months)]
    pv_expenses = 0.0
    for month in range(months):
        pv_expenses += in_force[month] * basis.per_policy_month * basis.prices[month] * basis.discount[month]
    for month in range(months if with_flows else 0):
        expenses = number * in_force[month] * basis.per_policy_month * basis.prices[month]
        flows.expenses[month] += expenses
        flows.present_value[month] += expenses * basis.discount[month]

    gap = 1 if basis.annuity_continuous else 12 // policy.frequency
    # Of the months that an instalment is for, it is paid in the first or the last.
    first = 0 if basis.annuity_in_advance else gap - 1
    instalment, pv_benefits = policy.annuity * gap / 12, 0.0
    for year_starts in range(starts, months, 12):
        for month in range(year_starts + first, min(year_starts + 12, months), gap):
            t, end = np.uintp(month), np.uintp(month + 1)
            if basis.annuity_continuous:
                chance, discount = (paid[t] + paid[end]) / 2, basis.middle_discount[t]
            elif basis.annuity_in_advance:
                chance, discount = paid[t], basis.discount[t]
            else:
                chance, discount = paid[end], basis.discount[end]
            payment = instalment * (paid[starts] if month < policy.guarantee_ends else chance)
            pv_benefits += payment * discount
            if with_flows:
                flows.annuities[t] += number * payment
                flows.present_value[t] += number * payment * discount
        instalment *= 1 + policy.escalation
    return pv_benefits, pv_expenses


@compiled
def value_annuities(
    bases: Array, policies: Array, rows: Array, pv: Array, group: Array, flows: Array, step: int
) -> None:
    basis = bases[0]
    paid, in_force, alive = _work_space(basis)
    by_month, longest = np.zeros(1, FLOWS_BY_MONTH), 0
    for place, row in enumerate(rows):
        months = _annuity_chances(basis, policies[row], alive, paid, in_force)
        values = _project_annuity(basis, policies[row], months, paid, in_force, by_month[0], len(flows) > 0)
        pv[0, row, PV_BENEFITS], pv[0, row, PV_EXPENSES] = values
        longest = _gather(by_month, max(longest, months), rows, place, group, flows, step)
