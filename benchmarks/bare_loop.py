"""The least that a monthly projection can be: a Numba loop over single lives, with no checks and no surrender values.

python bare_loop.py FILE values a CSV of term assurances on the basis below, and prints their reserve.
"""

import sys

import numba
import numpy as np

MAKEHAM = {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}
INTEREST, INFLATION, PER_POLICY, INITIAL = 0.03, 0.01, 60, 300
LAPSE, COMMISSION = (0.1, 0.08, 0.06, 0.04, 0.02), (1.0, 0.0)
BASIS = {
    "method": "gross_premium",
    "projection": "monthly",
    "interest": INTEREST,
    "mortality": MAKEHAM,
    "lapse": list(LAPSE),
    "commission": list(COMMISSION),
    "expenses": {"per_policy": PER_POLICY, "initial": INITIAL, "inflation": INFLATION},
}
_LAST_AGE = 130


@numba.njit(parallel=True, cache=True, error_model="numpy")
def _reserves(age, start, end, step, assured, premium, q, lapse, commission, discount, prices):
    reserves = np.zeros(len(age))
    for policy in numba.prange(len(age)):
        in_force, claims, expenses, premiums = 1.0, 0.0, 0.0, 0.0
        for t in range(end[policy] - start[policy]):
            k = start[policy] + t
            year, j = k // 12, k % 12
            paid = in_force * premium[policy] * step[policy] / 12 if j % step[policy] == 0 else 0.0
            cost = paid * commission[year] + in_force * prices[t] * (PER_POLICY / 12 + INITIAL * (k == 0))
            rate = q[age[policy] + year]
            deaths = in_force * (rate / (12 - j * rate))
            premiums += paid * discount[t]
            expenses += cost * discount[t]
            claims += deaths * assured[policy] * discount[t + 1]
            in_force = (in_force - deaths) * (1 - lapse[year])
        reserves[policy] = claims + expenses - premiums
    return reserves


def arrays_of(book) -> tuple:
    """Any row is taken for a term assurance: one for life where it has no term, and from now where it has an `age`."""
    age = book.entry_age.fillna(book.age) if "age" in book else book.entry_age
    age = age.to_numpy(int)
    start = np.ceil(12 * book.duration.fillna(0).to_numpy(float) - 0.01).astype(int)
    end = (12 * np.fmin(book.term.to_numpy(float), _LAST_AGE - 9 - age)).astype(int)
    step = 12 // book.premium_frequency.fillna(1).to_numpy(int)
    years, months = np.arange(_LAST_AGE + 1), np.arange(12 * _LAST_AGE + 1)
    a, b, c = (MAKEHAM[name] for name in "abc")
    return (
        *(age, start, end, step),
        *(book[name].fillna(0).to_numpy(float) for name in ("sum_assured", "premium")),
        1 - np.exp(-a - b * c**years * (c - 1) / np.log(c)),
        1 - (1 - np.take(LAPSE, years, mode="clip")) ** (1 / 12),
        np.take(COMMISSION, years, mode="clip"),
        (1 + INTEREST) ** (-months / 12),
        (1 + INFLATION) ** (months / 12),
    )


def reserve(arrays: tuple) -> float:
    return float(_reserves(*arrays).sum())


if __name__ == "__main__":
    import pandas as pd

    print(reserve(arrays_of(pd.read_csv(sys.argv[1]))))
