"""The monthly projection of an assurance, as docs/bases.md defines it. lives.py explains the symbols."""

import math
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, compiled_loop, inlined, uncounted
from npoint_cli.valuation.monthly.ledger import (
    Amounts,
    ByDue,
    Chances,
    FlowLedger,
    Paid,
    Values,
    add_month,
    close_group,
    empty_ledger,
    open_part,
    with_month,
)
from npoint_cli.valuation.monthly.lives import (
    Record,
    discount_within_month,
    fill_discounts,
    fill_survival,
    months_of_life,
    work_space,
)
from npoint_cli.valuation.monthly.rates import MONTHS

# A payment that is worth less than this today has underflowed, and dividing by its value would overflow.
_LEAST_VALUE = 1e-280
# Read from n places before its middle, this is 1 for n months and then 0. That is quicker than testing each month.
_ONES_THEN_ZEROS = np.repeat([1.0, 0.0], MONTHS)


class PremiumDates(NamedTuple):
    """By month k: the share of a year's premium that would be due; and 1 while premiums are payable, or else 0."""

    instalment: Array
    payable: Array


class Projected(NamedTuple):
    """What one policy's payments are made from, on one basis. Each array is by whole month t, unless it says not."""

    m: int
    s: float
    months: int
    # The chances, at the month's start, of no claim and of no lapse.
    alive: Array
    staying: Array
    bonus: Array
    # By month k: the share of the sum assured that is paid on death.
    cover: Array
    premium_dates: PremiumDates
    # Rows of surrender values at the month's start: an amount, and one for each 1 of bonus.
    surrender: Array
    # The discount factors for the month's start, and for its deaths.
    discount: Array
    claim_discount: Array
    # The rise in prices over the month that has begun.
    inflation: float


class MonthStep(NamedTuple):
    """A stretch of one policy month: all of it, the part that is left of it, or only today."""

    k: int
    # A month of the same stretch as k, which has the same rates.
    k_of_rates: int
    # In months; and 1 if the step starts on a monthly anniversary, or else 0.
    length: float
    at_anniversary: float
    # The share of a year's premium that is due at its start.
    premium_due: float
    # The chances of being in force at its start, and just before its end.
    in_force: float
    survivors: float
    lapse_rate: float
    ends_term: bool
    bonus: float
    prices: float
    # The month t at whose start it ends.
    end: int


@inlined
def status_of(policy: Record, first: float, second: float) -> float:
    """The chance that no claim has arisen, from the chance that each life is alive."""
    if not policy.two_lives:
        return first
    return first + second - first * second if policy.second_death else first * second


@uncounted
def fill_status(basis: Record, policy: Record, s: float, alive: Array, other: Array) -> int:
    """Fills alive[t], the chance that no claim has arisen by month t. Returns the whole months to run."""
    m = policy.months_in_force
    months = months_of_life(basis, policy.first, m)
    if policy.two_lives:
        months = max(months, months_of_life(basis, policy.second, m))
    months = min(months, policy.term - m)
    fill_survival(basis, policy.first, m, s, months, alive)
    if policy.two_lives:
        fill_survival(basis, policy.second, m, s, months, other)
        for t in range(months + 1):
            alive[t] = status_of(policy, alive[t], other[t])
    return months


@compiled
def month_discounts(basis: Record, s: float, months: int, room: Array) -> tuple[Array, Array]:
    """The discount factors for each month's start, and for its deaths. They are written in two rows of `room`."""
    fill_discounts(basis, s, months, room[0])
    if basis.claim_delay == 1:
        return room[0], room[0, 1:]
    fill_discounts(basis, s + basis.claim_delay, months, room[1])
    return room[0], room[1]


@inlined
def _frequency(basis: Record, policy: Record) -> int:
    """Premiums a year."""
    return policy.premium_frequency if basis.instalments else 1


@inlined
def _premium_dates(basis: Record, policy: Record) -> PremiumDates:
    return PremiumDates(basis.instalment[_frequency(basis, policy)], _ONES_THEN_ZEROS[MONTHS - policy.premium_term :])


@inlined
def projection(
    basis: Record,
    policy: Record,
    s: float,
    months: int,
    alive: Array,
    staying: Array,
    bonus: Array,
    cover: Array,
    surrender: Array,
    discounts: tuple[Array, Array],
) -> Projected:
    """It holds all that a month's look-ups start from, so that the compiler can do several months at once."""
    dates = _premium_dates(basis, policy)
    inflation = math.exp(basis.monthly_inflation * s)
    m = policy.months_in_force
    return Projected(
        m, s, months, alive, staying, bonus, cover, dates, surrender, discounts[0], discounts[1], inflation
    )


@inlined
def _premium_due(dates: PremiumDates, k: int) -> float:
    """The share of a year's premium that is due at the start of month k."""
    # Unsigned, so that no look-up has to allow for counting from the end.
    return dates.instalment[np.uintp(k)] * dates.payable[np.uintp(k)]


@inlined
def _month_values(
    policy: Record, dates: PremiumDates, m: int, month: int, alive: Array, discounts: tuple[Array, Array]
) -> tuple[float, float]:
    """The value now, with no lapses, of 1 on death in a month; and of that month's part of a premium of 1 a year."""
    t = np.uintp(month)
    discount, claim_discount = discounts
    claims = policy.on_death * (alive[t] - alive[np.uintp(month + 1)]) * claim_discount[t]
    return claims, _premium_due(dates, m + month) * alive[t] * discount[t]


@inlined
def _maturity_value(policy: Record, months: int, alive: Array, discount: Array) -> float:
    """The value now, with no lapses, of 1 on maturity."""
    matures = policy.on_maturity and policy.months_in_force + months == policy.term
    return alive[months] * discount[months] if matures else 0.0


@uncounted
def _prospective_values(
    basis: Record,
    policy: Record,
    months: int,
    alive: Array,
    cover: Array,
    discounts: tuple[Array, Array],
    net_premium: float,
    last: int,
    values: Array,
) -> None:
    """The value now, with no lapses, of the payments from each month on, up to the `last` month that is wanted.

    The rows of `values` are for a sum assured of 1 less its net premiums, and for a bonus of 1.
    """
    m = policy.months_in_force
    dates = _premium_dates(basis, policy)
    of_assured, of_bonus = values[0], values[1]
    # Each month's own values come first, since the processor can find several of those at once.
    for month in range(max(-m, 0), months):
        t = np.uintp(month)
        claims, premium = _month_values(policy, dates, m, month, alive, discounts)
        of_assured[t] = claims * cover[np.uintp(m + month)] - net_premium * premium
        of_bonus[t] = claims
    assured = bonus = _maturity_value(policy, months, alive, discounts[0])
    for month in range(max(-m, last), months):
        assured += of_assured[np.uintp(month)]
        bonus += of_bonus[np.uintp(month)]
    of_assured[last] = assured
    of_bonus[last] = bonus
    for month in range(last - 1, max(-m, 0) - 1, -1):
        t = np.uintp(month)
        assured += of_assured[t]
        bonus += of_bonus[t]
        of_assured[t] = assured
        of_bonus[t] = bonus


@compiled_loop
def net_premiums(bases: Array, policies: Array, rows: Array, covers: Array, per_unit: Array) -> None:
    """P = A ÷ ä for a sum assured of 1. The policies are given as at entry: today, or at their start if later."""
    basis = bases[0]
    alive, other, room = work_space(basis)
    discounts = month_discounts(basis, 0.0, len(alive) - 13, room)
    for row in rows:
        policy = policies[row]
        m = policy.months_in_force
        cover = covers[policy.cover]
        months = fill_status(basis, policy, 0.0, alive, other)
        dates = _premium_dates(basis, policy)
        assured = _maturity_value(policy, months, alive, discounts[0])
        premiums = 0.0
        for month in range(-m, months):
            claims, premium = _month_values(policy, dates, m, month, alive, discounts)
            assured += claims * cover[np.uintp(m + month)]
            premiums += premium
        per_unit[row] = assured / premiums


@uncounted
def fill_surrender_values(
    basis: Record,
    policy: Record,
    months: int,
    alive: Array,
    cover: Array,
    discounts: tuple[Array, Array],
    net_premium: float,
    values: Array,
    months_wanted: int = MONTHS,
) -> None:
    """Before the basis's share of it: at each month's start, in row 0 an amount and in row 1 one for each 1 of bonus.

    The net premium reserve is max(0, A − P × ä) on the sum assured and A on the bonus, before any premium then due.
    """
    m = policy.months_in_force
    start = max(-m, 0)
    last = min(months, months_wanted)
    if basis.surrender_of_reserve:
        _prospective_values(basis, policy, months, alive, cover, discounts, net_premium, last, values)
        assured = values[0, start:]
        bonus = values[1, start:]
        reaching = alive[start:]
        discount = discounts[0][start:]
        sum_assured = policy.sum_assured
        for t in range(last + 1 - start):
            endowment = reaching[t] * discount[t]
            at_the_time = 1 / endowment if endowment > _LEAST_VALUE else 0.0
            assured[t] = sum_assured * max(assured[t], 0.0) * at_the_time
            bonus[t] *= at_the_time
        return
    frequency = _frequency(basis, policy)
    for t in range(start, last + 1):
        instalments_paid = (min(m + t, policy.premium_term) * frequency + 11) // 12
        premiums_paid = instalments_paid * policy.premium / frequency
        values[0, t] = premiums_paid if basis.surrender_of_premiums else policy.sum_assured
        values[1, t] = 0.0


@uncounted
def fill_bonuses(basis: Record, policy: Record, months: int, bonus: Array) -> None:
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


@inlined
def can_lapse_today(policy: Record, m: int, s: float) -> bool:
    """A mass lapse takes only the policies that have started, and that do not mature today."""
    return m - s >= 0 and not (m == policy.term and s == 0)


@inlined
def _mass_lapse(basis: Record, policy: Record, s: float) -> float:
    return basis.mass_lapse if can_lapse_today(policy, policy.months_in_force, s) else 0.0


@inlined
def part_month_lapse(basis: Record, m: int, s: float) -> float:
    """1 − (1 − w)^(s/12), for a share s of the month that ends m months from the start, at its yearly rate w."""
    return 1 - math.exp(-basis.lapse_force[m - 1] * s) if m > 0 and s > 0 else 0.0


@uncounted
def fill_persistency(basis: Record, policy: Record, s: float, months: int, staying: Array) -> None:
    """staying[t]: the chance of no lapse before month t."""
    m = policy.months_in_force
    chance = (1 - _mass_lapse(basis, policy, s)) * (1 - part_month_lapse(basis, m, s))
    t = max(-m, 0)
    while t < months:
        k = m + t
        run = min(basis.stretch_ends[k] - k, months - t)
        staying_for = basis.staying_for[basis.stretch_starts[k] :]
        for month in range(run):
            staying[np.uintp(t + month)] = chance * staying_for[month]
        chance *= staying_for[run - 1] * (1 - basis.lapse[k])
        t += run


@inlined
def premium_costs(basis: Record, k: int, premium: float) -> tuple[float, float]:
    """The commission and the expenses that go with a premium in month k."""
    return premium * basis.commission[np.uintp(k)], premium * basis.share_of_premium


@inlined
def step_amounts(basis: Record, policy: Record, projected: Projected, step: MonthStep, premium: float) -> Amounts:
    """What our own products pay on each event, for one policy."""
    k = np.uintp(step.k_of_rates)
    end = np.uintp(step.end)
    commission, premium_expenses = premium_costs(basis, step.k_of_rates, premium)
    policy_cost = basis.per_policy_month * step.length + basis.initial_cost[k] * step.at_anniversary
    cost_of_claim = basis.per_claim * step.prices
    return Amounts(
        premiums=premium,
        commission=commission,
        expenses=premium_expenses + policy_cost * step.prices,
        claims=policy.on_death * policy.sum_assured * projected.cover[np.uintp(step.k)],
        claim_bonuses=policy.on_death * step.bonus,
        claim_expenses=policy.on_death * cost_of_claim,
        maturities=policy.on_maturity * policy.sum_assured,
        maturity_bonuses=policy.on_maturity * step.bonus,
        maturity_expenses=policy.on_maturity * cost_of_claim,
        surrenders=basis.surrender_share[k] * projected.surrender[0, end],
        surrender_bonuses=basis.surrender_share[k] * projected.surrender[1, end] * step.bonus,
        annuities=0.0,
    )


@inlined
def step_payments(basis: Record, policy: Record, projected: Projected, step: MonthStep) -> Paid:
    """Deaths come through the step. At its end comes maturity, or else lapses among the survivors."""
    chances = Chances(
        in_force=step.in_force,
        death=step.in_force - step.survivors,
        lapse=0.0 if step.ends_term else step.survivors * step.lapse_rate,
        maturity=step.survivors if step.ends_term else 0.0,
        annuity=0.0,
    )
    return Paid(step_amounts(basis, policy, projected, step, policy.premium * step.premium_due), chances)


@inlined
def _end_of_stretch(basis: Record, projected: Projected, t: int) -> int:
    """The months from t until then have the same rates, and none of them is the last. That makes their loop quicker."""
    return min(basis.stretch_ends[projected.m + t] - projected.m, projected.months - 1)


@inlined
def month_step(
    basis: Record, policy: Record, projected: Projected, month: int, in_stretch: bool = False, start: int = 0
) -> tuple[MonthStep, ByDue]:
    """Whole month t, and its discount factors. It may be `in_stretch`, of months from `start`."""
    t = np.uintp(month)
    end = np.uintp(month + 1)
    k = projected.m + month
    k_of_rates = projected.m + start if in_stretch else k
    step = MonthStep(
        k=k,
        k_of_rates=k_of_rates,
        length=1.0,
        at_anniversary=1.0,
        premium_due=_premium_due(projected.premium_dates, k),
        in_force=projected.staying[t] * projected.alive[t],
        survivors=projected.staying[t] * projected.alive[end],
        lapse_rate=basis.lapse[np.uintp(k_of_rates)],
        ends_term=not in_stretch and k + 1 == policy.term,
        bonus=projected.bonus[t],
        prices=basis.prices[t] * projected.inflation,
        end=month + 1,
    )
    return step, ByDue(projected.discount[t], projected.claim_discount[t], projected.discount[end])


@inlined
def whole_month(
    basis: Record, policy: Record, projected: Projected, month: int, in_stretch: bool = False, start: int = 0
) -> tuple[Paid, ByDue]:
    step, discounts = month_step(basis, policy, projected, month, in_stretch, start)
    return step_payments(basis, policy, projected, step), discounts


@compiled
def first_step(
    basis: Record, policy: Record, projected: Projected, is_today: bool, ahead: int
) -> tuple[MonthStep, ByDue]:
    """A mass lapse today; or the month that has begun, which has no premium. Its chances are before any mass lapse.

    A policy whose term ends today matures in a part month of no length. For a date that is some whole months `ahead`,
    the step gives the amounts, and not the chances.
    """
    m = policy.months_in_force + ahead
    s = 0.0 if is_today else projected.s
    has_started = 1.0 if is_today else 1.0 * (m > 0)
    in_force = has_started * status_of(policy, policy.first.chance_alive, policy.second.chance_alive)
    step = MonthStep(
        k=max(m - 1, 0),
        k_of_rates=max(m - 1, 0),
        length=s,
        at_anniversary=0.0,
        premium_due=0.0,
        in_force=in_force,
        survivors=in_force if s == 0 else has_started * projected.alive[0],
        lapse_rate=_mass_lapse(basis, policy, projected.s) if is_today else part_month_lapse(basis, m, s),
        ends_term=m == policy.term and not is_today,
        bonus=projected.bonus[ahead - 1] if ahead else policy.bonus,
        prices=basis.prices[ahead],
        end=ahead,
    )
    at_start = basis.discount[ahead]
    at_end = at_start if is_today else projected.discount[ahead]
    at_death = at_end if basis.claim_delay == 1 else discount_within_month(basis, s * basis.claim_delay, ahead)
    return step, ByDue(at_start, at_death, at_end)


@compiled
def before_month_0(basis: Record, policy: Record, projected: Projected, is_today: bool) -> tuple[Paid, ByDue]:
    """The payments of a `first_step`."""
    step, discounts = first_step(basis, policy, projected, is_today, np.int64(0))
    amounts, chances = step_payments(basis, policy, projected, step)
    left = 1.0 if is_today else 1 - _mass_lapse(basis, policy, projected.s)
    chances = Chances(left * chances.in_force, left * chances.death, left * chances.lapse, left * chances.maturity, 0.0)
    return Paid(amounts, chances), discounts


@uncounted
def _present_values(basis: Record, policy: Record, projected: Projected, pv: Array) -> None:
    """Fills `pv`, of shape (present values,)."""
    total = Values(0.0, 0.0, 0.0, 0.0)
    t = max(-projected.m, 0)
    while t < projected.months - 1:
        end = _end_of_stretch(basis, projected, t)
        for month in range(t, end):
            paid, discounts = whole_month(basis, policy, projected, month, True, t)
            total = with_month(total, paid, discounts)
        t = end
    if t < projected.months:
        paid, discounts = whole_month(basis, policy, projected, t)
        total = with_month(total, paid, discounts)
    for step in range(2 if basis.mass_lapse else 1):
        paid, discounts = before_month_0(basis, policy, projected, step == 1)
        total = with_month(total, paid, discounts)
    for item in range(len(total)):
        pv[item] = total[item]


@uncounted
def _add_flows(basis: Record, policy: Record, projected: Projected, ledger: FlowLedger) -> None:
    """Each payment goes to the month from now in which it falls. One at the very end of a month is in that month."""
    for step in range(2 if basis.mass_lapse else 1):
        paid, discounts = before_month_0(basis, policy, projected, step == 1)
        add_month(open_part(ledger, 0, 1), 0, policy.number, paid, discounts)
    deaths_later = int(projected.s + basis.claim_delay > 1)
    ends_later = int(projected.s > 0)
    by_month = open_part(ledger, ends_later + deaths_later, projected.months)
    t = max(-projected.m, 0)
    while t < projected.months - 1:
        end = _end_of_stretch(basis, projected, t)
        for month in range(t, end):
            paid, discounts = whole_month(basis, policy, projected, month, True, t)
            add_month(by_month, month, policy.number, paid, discounts)
        t = end
    if t < projected.months:
        paid, discounts = whole_month(basis, policy, projected, t)
        add_month(by_month, t, policy.number, paid, discounts)


@compiled_loop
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
    stressed_alive, staying, held_room = work_space(held)
    bonus, _, stressed_room = work_space(held)
    ledger = empty_ledger()
    pays_on_surrender = False
    for number in range(1, len(bases)):
        pays_on_surrender |= bases[number].pays_on_surrender
    for position, row in enumerate(rows):
        policy = policies[row]
        s = policy.part_month * held.part_month
        cover = covers[policy.cover]
        months = fill_status(held, policy, s, held_alive, other)
        held_discounts = month_discounts(held, s, months, held_room)
        if pays_on_surrender:
            fill_surrender_values(held, policy, months, held_alive, cover, held_discounts, net_premium[row], surrender)
        fill_bonuses(bases[1], policy, months, bonus)
        for number in range(1, len(bases)):
            basis = bases[number]
            if basis.deaths_differ:
                fill_status(basis, policy, s, stressed_alive, other)
            if basis.lapses_differ:
                fill_persistency(basis, policy, s, months, staying)
            alive = stressed_alive if basis.deaths_differ else held_alive
            discounts = month_discounts(basis, s, months, stressed_room) if basis.interest_differs else held_discounts
            projected = projection(basis, policy, s, months, alive, staying, bonus, cover, surrender, discounts)
            if len(flows):
                _add_flows(basis, policy, projected, ledger)
            else:
                _present_values(basis, policy, projected, pv[number - 1, row])
        close_group(ledger, rows, position, group, flows, step)
