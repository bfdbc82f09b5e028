"""One surplus treaty on term assurances, written for each peer: python formula_peers.py PEER BOOK.

Each prints the net reserve. It imports nothing of npoint's, since a peer may need a Python of its own.
"""

import sys
import types

import numpy as np

INTEREST, LAPSE, EXPENSE, RETENTION = 0.035, 0.06, 60.0, 100_000.0
AGES = np.arange(121)
Q = np.minimum(0.0003 + 0.00002 * 1.1**AGES, 1.0)
RISK_RATE = 1.1 * Q
V = (1 + INTEREST) ** (-1 / 12)
STAYING = (1 - LAPSE) ** (1 / 12)
# The monthly rates are worked out once, as a careful user would.
DYING = 1 - (1 - Q) ** (1 / 12)
# A peer that holds every month of every policy is given so many policies at a time. It was the quickest size tried.
AT_ONCE = 10_000


def heavylight(path: str) -> float:
    import heavylight
    import pandas as pd

    class Treaty(heavylight.Model):
        def age(self, t):
            return self.entry_age + (self.months + t) // 12

        def dying(self, t):
            return DYING[self.age(t)]

        def in_force(self, t):
            if t == 0:
                return np.ones(len(self.months))
            return self.in_force(t - 1) * (1 - self.dying(t - 1)) * STAYING * (t < self.to_run)

        def value(self, t):
            at_start = (EXPENSE - self.premium + self.ceded * RISK_RATE[self.age(t)]) / 12
            return V**t * (self.in_force(t) * (at_start + V * self.dying(t) * self.kept)).sum()

    whole, total = pd.read_csv(path), 0.0
    for start in range(0, len(whole), AT_ONCE):
        book = {name: column.to_numpy() for name, column in whole[start : start + AT_ONCE].items()}
        to_run, kept = 12 * book["term"] - book["duration_mth"], np.minimum(book["sum_assured"], RETENTION)
        given = {"entry_age": book["entry_age"], "months": book["duration_mth"], "premium": book["premium"]}
        model = Treaty(proj_len=int(to_run.max()), to_run=to_run, kept=kept, ceded=book["sum_assured"] - kept, **given)
        total += model.value.sum()
    return total


def gaspatchio(path: str) -> float:
    import polars as pl
    from gaspatchio import ActuarialFrame
    from gaspatchio.assumptions import Table

    rates = pl.DataFrame({"age": AGES, "dying": DYING, "risk_rate": RISK_RATE})
    dying, risk_rate = (
        Table(name=name, source=rates.select("age", name), dimensions={"age": "age"}, value=name)
        for name in ("dying", "risk_rate")
    )
    total = 0.0
    for book in pl.read_csv(path).iter_slices(AT_ONCE):
        months = pl.int_ranges(12 * pl.col("term") - pl.col("duration_mth"))
        af = ActuarialFrame(book.with_columns(t=months, kept=pl.col("sum_assured").clip(upper_bound=RETENTION)))
        af.age = af.entry_age + (af.duration_mth + af.t) // 12
        af.dying = dying.lookup(age=af.age)
        af.risk_rate = risk_rate.lookup(age=af.age)
        af.lasting = (1 - af.dying) * (STAYING * V)
        af.discounted = af.lasting.projection.cumulative_survival(from_survival=True)
        af.at_start = (af.risk_rate * (af.sum_assured - af.kept) + (EXPENSE - af.premium)) / 12
        af.value = af.discounted * (af.at_start + af.dying * (V * af.kept))
        af.net_reserve = af.value.list.sum()
        total += af.collect()["net_reserve"].sum()
    return total


_FOR_CASHFLOWER = types.SimpleNamespace()


def net_reserve(t):
    """cashflower reads this function's source, and so needs it at the top of the file's indentation."""
    policy = _FOR_CASHFLOWER.policy
    month = policy.get("duration_mth") + t
    if month >= 12 * policy.get("term"):
        return 0.0
    age, kept = policy.get("entry_age") + month // 12, min(policy.get("sum_assured"), RETENTION)
    at_start = (EXPENSE - policy.get("premium") + (policy.get("sum_assured") - kept) * RISK_RATE[age]) / 12
    return at_start + V * (DYING[age] * kept + (1 - DYING[age]) * STAYING * net_reserve(t + 1))


def cashflower(path: str) -> float:
    """It takes its model and its policies from modules called `model` and `input`."""
    import cashflower
    import pandas as pd

    global net_reserve
    net_reserve = cashflower.variable()(net_reserve)
    _FOR_CASHFLOWER.policy = cashflower.ModelPointSet(data=pd.read_csv(path))
    sys.modules["input"] = _FOR_CASHFLOWER
    sys.modules["model"] = types.SimpleNamespace(net_reserve=net_reserve)
    settings = {"T_MAX_CALCULATION": 420, "T_MAX_OUTPUT": 0, "SAVE_OUTPUT": False, "MULTIPROCESSING": True}
    return cashflower.run(settings=settings)[0]["net_reserve"][0]


if __name__ == "__main__":
    print(float({peer.__name__: peer for peer in (heavylight, gaspatchio, cashflower)}[sys.argv[1]](sys.argv[2])))
