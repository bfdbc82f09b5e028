"""The two margins in a bound that an easy book never calls on."""

import numpy as np
import pandas as pd
from pytest import approx

from npoint_cli import api
from npoint_cli.common import tuning

AGES = np.random.default_rng(0).uniform(30, 70, 1500)
BOOK = pd.DataFrame({"policy_id": [f"P{number}" for number in range(len(AGES))], "age": AGES})


def test_a_tails_bound_holds_when_the_pocket_ranks_the_paths_wrongly():
    """Each policy costs 1 on the first path. On the second the pocket's cost 0.9, and the others 1.3.

    So the pocket takes the first path for the worse, where it is exact, and the book's worse path is the second.
    """
    book = BOOK.head(200)
    pocket = book.head(40).assign(weight=5.0)
    second = np.where(book.policy_id.isin(pocket.policy_id), 0.9, 1.3)
    base = pd.concat([book[["policy_id"]].assign(path=1, cost=1.0), book[["policy_id"]].assign(path=2, cost=second)])
    stressed = base[base.policy_id.isin(pocket.policy_id)].assign(cost=lambda run: 1.1 * run.cost)
    row = api.estimate(
        pocket, inforce=book, base=base, results=stressed, paths="path", cte=50, item="cost:cte50", weighted=False
    ).iloc[0]
    assert row.estimate == approx(1.1 * 200)
    assert row.lower <= 1.1 * (40 * 0.9 + 160 * 1.3) <= row.upper


def test_only_a_smooth_stress_has_its_posterior_variance_cut(monkeypatch):
    base = BOOK[["policy_id"]].assign(cost=AGES)
    pocket = api.pocket(BOOK, results=base, points=40)
    ages = pocket.age.to_numpy()
    factors = {"smooth": 1 + np.sin(ages / 12) / 5, "step": 1 + (ages // 5 % 2) / 5}
    runs = {name: pocket[["policy_id"]].assign(cost=ages * factor) for name, factor in factors.items()}

    def half_widths():
        rows = api.estimate(pocket, inforce=BOOK, base=base, results=runs, weighted=False)
        return (rows.upper - rows.estimate).tolist()

    smooth, step = half_widths()
    monkeypatch.setattr(tuning, "SMOOTH_POSTERIOR_SHARE", 1.0)
    smooth_uncut, step_uncut = half_widths()
    assert smooth < smooth_uncut and step == step_uncut
