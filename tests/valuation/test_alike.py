"""Like policies are valued as one, and the totals are still the sums of the policies'."""

import numpy as np
import pandas as pd
import pytest

from npoint_cli import api
from npoint_cli.inforce.policies import Policies
from npoint_cli.valuation.alike import merged
from sample_data import generate


def test_like_policies_become_one_with_their_mean_amounts():
    columns = {"product": [2, 2, 2], "duration": [1, 4, 1], "sum_assured": [100, 50, 200], "weight": [1, 1, 3]}
    few = merged(Policies({name: np.array(values * 2) for name, values in columns.items()}))
    assert few["weight"].tolist() == [8, 2] and few["sum_assured"].tolist() == [175, 50]


@pytest.mark.parametrize("more", [{}, {"floor": True}])
def test_totals_and_flows_are_the_sums_of_the_policies(root, more):
    random = np.random.default_rng(1)
    book = pd.concat([generate.office_book(150, 2, fractional=True)] * 6, ignore_index=True)
    for name in ("sum_assured", "bonus", "premium", "annuity"):
        book[name] *= random.uniform(0.5, 2, len(book))
    book = book.assign(policy_id=range(len(book)), count=random.uniform(1, 3, len(book)), half=book.index // 450)
    basis = {"extends": str(root / "configs/office/monthly.yaml")} | more
    totals = api.value(book, basis, by="half")
    items = list(totals.columns[2:])
    policies = api.value(book, basis, per_policy=True)
    assert totals[items].to_numpy() == pytest.approx(policies[items].groupby(book.half).sum().to_numpy(), rel=1e-11)
    flows = api.cash_flows(book, basis).set_index("year").net_outgo
    by_policy = api.cash_flows(book, basis, per_policy=True).groupby("year").net_outgo.sum()
    assert flows.sub(by_policy, fill_value=0).abs().max() < 1e-11 * flows.abs().max()
