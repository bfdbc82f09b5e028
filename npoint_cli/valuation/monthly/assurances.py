"""The monthly projection of an assurance, as docs/bases.md defines it. lives.py explains the symbols."""

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined
from npoint_cli.valuation.monthly.ledger import (
    BENEFITS_ITEM,
    BONUSES_ITEM,
    EXPENSES_ITEM,
    PREMIUMS_ITEM,
    Discounts,
    Paid,
    add_month,
    close_group,
    empty_flows,
    present_value,
)
from npoint_cli.valuation.monthly.lives import Record, fill_survival, months_of_life, work_space


@compiled
def _status(basis: Record, policy: Record, m: int, alive: Array, other: Array) -> int:
    """Fills alive[t], the chance that no claim has arisen by month t. Returns the months to run."""
    months = months_of_life(basis, policy.first, m)
    if policy.two_lives:
        months = max(months, months_of_life(basis, policy.second, m))
    months = min(months, policy.term - m)
    fill_survival(basis, policy.first, m, months, alive)
    if policy.two_lives:
        fill_survival(basis, policy.second, m, months, other)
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
    on_death = 1.0 * policy.on_death
    premium_term = policy.premium_term
    matures = policy.on_maturity and m + months == policy.term
    assured = bonus = alive[months] * basis.discount[months] if matures else 0.0
    premiums = 0.0
    values[0, months] = assured
    values[1, months] = bonus
    values[2, months] = premiums
    for month in range(months - 1, max(-m, 0) - 1, -1):
        t = np.uintp(month)
        end = np.uintp(month + 1)
        k = np.uintp(m + month)
        claims = on_death * (alive[t] - alive[end]) * basis.claim_discount[t]
        due = basis.instalment[frequency, k] if m + month < premium_term else 0.0
        assured += claims * cover[k]
        bonus += claims
        premiums += due * alive[t] * basis.discount[t]
        values[0, t] = assured
        values[1, t] = bonus
        values[2, t] = premiums


@compiled
def net_premiums(bases: Array, policies: Array, rows: Array, covers: Array, per_unit: Array) -> None:
    """P = A ÷ ä for a sum assured of 1. The policies are given as at entry: today, or at their start if later."""
    basis = bases[0]
    alive, other, values = work_space(basis)
    for row in rows:
        policy = policies[row]
        m = policy.months_in_force
        months = _status(basis, policy, m, alive, other)
        _prospective_values(basis, policy, m, months, alive, covers[policy.cover], values)
        per_unit[row] = values[0, -m] / values[2, -m]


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
        assured = values[0, start:]
        bonus = values[1, start:]
        premiums = values[2, start:]
        reaching = alive[start:]
        discount = basis.discount[start:]
        sum_assured = policy.sum_assured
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
    m = policy.months_in_force
    attaching = policy.bonus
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
) -> Paid:
    """The expected payments of one assurance in one month."""
    # Unsigned, so that no look-up has to allow for counting from the end.
    t = np.uintp(month)
    end = np.uintp(month + 1)
    k = np.uintp(policy.months_in_force + month)
    months_run = policy.months_in_force + month

    # 1. At its start: a premium with its commission, and expenses.
    in_force = staying[t] * alive[t]
    instalment = basis.instalment[_frequency(basis, policy), k] * (months_run < policy.premium_term)
    premiums = in_force * policy.premium * instalment

    # 2. Through it: deaths.
    survivors = staying[t] * alive[end]
    deaths = (in_force - survivors) * policy.on_death

    # 3. At its end: maturity, or else lapses among the survivors.
    is_last = months_run + 1 == policy.term
    maturing = survivors * (is_last & policy.on_maturity)
    surrendered = survivors * basis.lapse[k] * (not is_last) * basis.surrender_share[k]

    cost_of_claim = basis.per_claim * basis.prices[t]
    return Paid(
        premiums=premiums,
        commission=premiums * basis.commission[k],
        expenses=premiums * basis.share_of_premium + in_force * basis.policy_cost[k] * basis.prices[t],
        claims=deaths * policy.sum_assured * cover[k],
        claim_bonuses=deaths * bonus[t],
        claim_expenses=deaths * cost_of_claim,
        maturities=maturing * policy.sum_assured,
        maturity_bonuses=maturing * bonus[t],
        maturity_expenses=maturing * cost_of_claim,
        surrenders=surrendered * surrender[0, end],
        surrender_bonuses=surrendered * surrender[1, end] * bonus[t],
        annuities=0.0,
    )


@inlined
def _discounts(basis: Record, month: int) -> Discounts:
    t = np.uintp(month)
    return Discounts(start=basis.discount[t], death=basis.claim_discount[t], end=basis.discount[np.uintp(month + 1)])


@compiled
def _today(basis: Record, policy: Record, months: int, surrender: Array) -> Paid:
    """What is paid at once: on a policy with no month to run, or in a mass lapse."""
    m = policy.months_in_force
    maturing = 1.0 if months == 0 and policy.on_maturity else 0.0
    surrendered = basis.mass_lapse * basis.surrender_share[max(m - 1, 0)] if months > 0 and m >= 0 else 0.0
    return Paid(
        premiums=0.0,
        commission=0.0,
        expenses=0.0,
        claims=0.0,
        claim_bonuses=0.0,
        claim_expenses=0.0,
        maturities=maturing * policy.sum_assured,
        maturity_bonuses=maturing * policy.bonus,
        maturity_expenses=maturing * basis.per_claim,
        surrenders=surrendered * surrender[0, 0],
        surrender_bonuses=surrendered * surrender[1, 0] * policy.bonus,
        annuities=0.0,
    )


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
    pv: Array,
) -> None:
    """Fills `pv`, of shape (present values,). Each is summed in a variable of its own, for speed."""
    pv_benefits = pv_bonuses = pv_expenses = pv_premiums = 0.0
    for t in range(max(-policy.months_in_force, 0), months):
        paid = _month(basis, policy, t, alive, staying, bonus, cover, surrender)
        discounts = _discounts(basis, t)
        pv_benefits += present_value(BENEFITS_ITEM, paid, discounts)
        pv_bonuses += present_value(BONUSES_ITEM, paid, discounts)
        pv_expenses += present_value(EXPENSES_ITEM, paid, discounts)
        pv_premiums += present_value(PREMIUMS_ITEM, paid, discounts)
    pv[BENEFITS_ITEM] = pv_benefits
    pv[BONUSES_ITEM] = pv_bonuses
    pv[EXPENSES_ITEM] = pv_expenses
    pv[PREMIUMS_ITEM] = pv_premiums
    today = _today(basis, policy, months, surrender)
    for item in range(len(pv)):
        pv[item] += present_value(item, today, Discounts(1.0, 1.0, 1.0))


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
    by_month: Array,
) -> None:
    add_month(by_month, 0, policy.number, _today(basis, policy, months, surrender), Discounts(1.0, 1.0, 1.0))
    for t in range(max(-policy.months_in_force, 0), months):
        paid = _month(basis, policy, t, alive, staying, bonus, cover, surrender)
        add_month(by_month, t, policy.number, paid, _discounts(basis, t))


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
    held_alive, other, surrender = work_space(held)
    stressed_alive = np.zeros(len(other))
    staying = np.zeros(len(other))
    bonus = np.zeros(len(other))
    by_month = empty_flows()
    longest = 0
    pays_on_surrender = False
    for number in range(1, len(bases)):
        pays_on_surrender |= bases[number].pays_on_surrender
    for position, row in enumerate(rows):
        policy = policies[row]
        m = policy.months_in_force
        cover = covers[policy.cover]
        months = _status(held, policy, m, held_alive, other)
        if pays_on_surrender:
            _surrender_values(held, policy, months, held_alive, cover, net_premium[row], surrender)
        _bonuses(bases[1], policy, months, bonus)
        for number in range(1, len(bases)):
            basis = bases[number]
            if basis.deaths_differ:
                _status(basis, policy, m, stressed_alive, other)
            if basis.lapses_differ:
                _persistency(basis, m, months, staying)
            alive = stressed_alive if basis.deaths_differ else held_alive
            if len(flows):
                _add_flows(basis, policy, months, alive, staying, bonus, cover, surrender, by_month)
            else:
                _present_values(basis, policy, months, alive, staying, bonus, cover, surrender, pv[number - 1, row])
        longest = close_group(by_month, max(longest, months, 1), rows, position, group, flows, step)
