"""A policy's result from the factors of its like policies is the one that it has on its own."""

import numpy as np
from pytest import approx

from npoint_cli import api
from npoint_cli.valuation import alike
from sample_data import generate


def test_many_like_policies_each_have_the_result_of_being_valued_singly(root, monkeypatch):
    random = np.random.default_rng(3)
    book = generate.office_book(60, seed=4, fractional=True).take(np.arange(2400) % 60).reset_index(drop=True)
    book = book.assign(policy_id=book.index.astype(str), count=random.integers(1, 4, len(book)))
    for name in ("sum_assured", "bonus", "premium", "annuity"):
        book[name] = book[name].astype(float) * random.lognormal(0, 1, len(book))
    basis = {"extends": str(root / "configs/office/monthly.yaml"), "future_bonus": {"compound": "2%"}}
    from_factors = api.value(book, basis, per_policy=True).select_dtypes("number")
    monkeypatch.setattr(alike, "has_few_alike", lambda *_: True)
    singly = api.value(book, basis, per_policy=True).select_dtypes("number")
    assert not from_factors.equals(singly), "The factors were not used."
    assert from_factors.to_numpy() == approx(singly.to_numpy(), rel=1e-9, abs=1e-7)
