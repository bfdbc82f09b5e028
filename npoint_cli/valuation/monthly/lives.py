"""The survival of one life, month by month.

Here and in the rest of the loop, t counts months from now, k counts them from the policy's start, and m is the months
in force. `basis` is a record of rates.py, and `life` and `policy` are records of contracts.py.
"""

from typing import Any

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled, inlined

Record = Any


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
def fill_survival(basis: Record, life: Record, m: int, months: int, alive: Array) -> None:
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
        t = t + run
        j = j + run
        if j == 12:
            policy_year = policy_year + 1
            j = 0


@compiled
def months_of_life(basis: Record, life: Record, m: int) -> int:
    """From now until the table closes."""
    years = max(basis.last_age[life.sex] + 1 - life.age, m // 12 + 1)
    return 12 * years - m if life.alive else 0


@compiled
def work_space(basis: Record) -> tuple[Array, Array, Array]:
    """Two arrays of shape (months,) and one of shape (3, months), which each policy in turn overwrites."""
    months = len(basis.discount)
    return np.zeros(months), np.zeros(months), np.zeros((3, months))
