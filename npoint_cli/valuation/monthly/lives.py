"""The survival of one life, month by month.

Here and in the rest of the loop, s is the share that is left of the month that has begun. Whole month t starts s + t
months from now. k counts months from the policy's start, and m is the months in force when month 0 starts.
`basis` is a record of rates.py, and `life` and `policy` are records of contracts.py.
"""

import math
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined, uncounted

Record = Any
# Looking these up is quicker than turning a count into a float.
_MONTHS_GONE = np.arange(1.0, 13.0)


@inlined
def _table_of(basis: Record, life: Record) -> int:
    """The life's place among the basis's tables, as in Assumptions.table."""
    return np.uintp(life.kind) % np.uintp(len(basis.last_age))  # type: ignore[return-value]


@inlined
def _rate_at_whole_age(basis: Record, life: Record, entry_age: int, policy_year: int, year: int, shock: float) -> float:
    """The table, scaled; then improved, multiplied, and raised by the `shock` of any catastrophe."""
    attained_age = entry_age + policy_year
    table = _table_of(basis, life)
    if attained_age >= basis.last_age[table]:
        return 1.0
    # Unsigned, so that no look-up has to allow for counting from the end.
    attained = np.uintp(attained_age)
    q = basis.q[table, np.uintp(entry_age), np.uintp(policy_year)] if life.select else basis.ultimate[table, attained]
    if basis.improves:
        q *= basis.improvement[table, attained, np.uintp(year)]
    q *= life.multiple
    return min(q + shock, 1.0)


@inlined
def _yearly_rate(basis: Record, life: Record, policy_year: int, year: int, shock: float) -> float:
    """q in a policy year and a year from now. It is linear between whole ages at entry."""
    age = max(life.age, 0)
    q = _rate_at_whole_age(basis, life, age, policy_year, year, shock)
    if life.fraction > 0:
        q += life.fraction * (_rate_at_whole_age(basis, life, age + 1, policy_year, year, shock) - q)
    return q


@inlined
def _part_month_survival(basis: Record, life: Record, m: int, s: float, year: int) -> float:
    """The chance of living through the last share s of month j of a policy year.

    It is (1 − (j + 1)q/12) ÷ (1 − (j + 1 − s)q/12) if deaths are uniform, and (1 − q)^(s/12) at a constant force.
    """
    policy_year, j = divmod(m - 1, 12)
    q = _yearly_rate(basis, life, policy_year, year, basis.catastrophe)
    if basis.constant_force:
        return (1 - q) ** (s / 12)
    return (12 - (j + 1) * q) / (12 - (j + 1 - s) * q)


@uncounted
def fill_survival(basis: Record, life: Record, m: int, s: float, months: int, alive: Array, ahead: int = 0) -> None:
    """alive[t]: the chance that a life is alive at the start of month t. No one dies before the policy starts.

    In month j of a policy year, the rate is (q/12) ÷ (1 − jq/12) if deaths are uniform, so that as many die in each
    month. At a constant force it is 1 − (1 − q)^(1/12). For a valuation date that is some months `ahead`, m and t
    count to and from that date.
    """
    t = max(-m, 0)
    alive[: t + 1] = life.chance_alive
    # In a valuation that has been rolled forward, the years of improvement still count from the earlier date.
    rolled = ahead + (int(life.months_rolled) if life.select else 0)
    if m > 0 and s > 0:
        alive[0] *= _part_month_survival(basis, life, m, s, max(rolled - 1, 0) // 12)
    policy_year, j = divmod(m + t, 12)
    chance = alive[t]
    while t < months:
        # q holds until the policy year ends; or until the year from now does, if rates change with the calendar.
        run = min(12 - j, months - t)
        year = 0
        if basis.improves:
            year, month_of_year = divmod(t + rolled, 12)
            run = min(run, 12 - month_of_year)
        shock = 0.0
        if basis.catastrophe and t < 12:
            # A catastrophe lasts for twelve months from now, which end a share s short of the end of month 11.
            run = min(run, max(11 - t, 1))
            shock = basis.catastrophe * min(12 - s - t, 1.0)
        q = _yearly_rate(basis, life, policy_year, year, shock)
        if basis.constant_force:
            surviving = (1 - q) ** (1 / 12)
            for month in range(run):
                chance *= surviving
                alive[np.uintp(t + 1 + month)] = chance
        else:
            left = 12 - j * q
            share = chance / left if j else chance * (1 / 12)
            for month in range(run):
                alive[np.uintp(t + 1 + month)] = share * (left - _MONTHS_GONE[month] * q)
            chance = share * (left - run * q)
        t = t + run
        j = j + run
        if j == 12:
            policy_year = policy_year + 1
            j = 0


@inlined
def between_months(basis: Record, earlier: float, later: float, fraction: float) -> float:
    """Survival within a month is linear if deaths are uniform, and exponential at a constant force."""
    if basis.constant_force:
        return earlier ** (1 - fraction) * later**fraction
    return earlier + fraction * (later - earlier)


@compiled
def months_of_life(basis: Record, life: Record, m: int) -> int:
    """From now until the table closes."""
    years = max(basis.projected_to_age[_table_of(basis, life)] + 1 - life.age, m // 12 + 1)
    return 12 * years - m if life.alive else 0


@uncounted
def fill_discounts(basis: Record, offset: float, months: int, discounts: Array) -> None:
    """discounts[t]: the value now of 1 due in `offset` + t months, for t up to `months`. The offset is under 2."""
    whole = int(offset)
    fraction = offset - whole
    from_month = basis.discount[whole:]
    start = 0
    while start <= months:
        stop = min(basis.force_holds_until[start + whole] - whole, months + 1)
        for_fraction = math.exp(-basis.monthly_force[start + whole] * fraction)
        for t in range(start, stop):
            discounts[np.uintp(t)] = from_month[np.uintp(t)] * for_fraction
        start = stop


@inlined
def discount_within_month(basis: Record, months: float, ahead: int = 0) -> float:
    """The value now of 1 due less than a month after a date, which is some whole months `ahead`."""
    return basis.discount[ahead] * math.exp(-basis.monthly_force[ahead] * months)


@compiled
def work_space(basis: Record) -> tuple[Array, Array, Array]:
    """Two arrays of shape (months,) and one of shape (3, months), which each policy in turn overwrites."""
    months = len(basis.discount)
    return np.zeros(months), np.zeros(months), np.zeros((3, months))
