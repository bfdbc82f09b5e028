"""A pocket that follows an earlier one, pockets of many groups, and tolerances by item."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import guarantee_model
from npoint_cli import api
from npoint_cli.common import tuning
from npoint_cli.pocket.calibrated.draw import Draw, made_certain
from npoint_cli.pocket.calibrated.groups import shared_out
from npoint_cli.points.adjustment import GroupPoints, adjusted_weights
from sample_data import generate

BASIS = {"interest": "3%", "mortality": "soa:42"}


def results_of(book, basis=BASIS):
    return api.value(book, basis, per_policy=True)[["policy_id", "pv_benefits", "pv_premiums", "reserve"]]


def given(way, book):
    flows = api.cash_flows(book, BASIS, per_policy=True) if way == "flows" else None
    return {
        "default": {},
        "fit": {"fit": BASIS},
        "results": {"results": results_of(book)},
        "flows": {"results": results_of(book), "flows": flows, "time": "year"},
        "groups": {"results": results_of(book), "by": "sex"},
    }[way]


@pytest.fixture(scope="module")
def quarters():
    """Thirty policies leave, thirty join, and the rest come in another order."""
    book = generate.mixed_book(1530, seed=5, fractional=True)
    return book[:1500], book[30:].sample(frac=1, random_state=1)


@pytest.mark.parametrize("way", ["default", "fit", "results", "flows", "groups"])
def test_most_points_stay_and_the_totals_are_exact(quarters, way):
    earlier, later = quarters
    previous = api.pocket(earlier, points=60, **given(way, earlier))
    pocket = api.pocket(later, previous=previous, strict=True, **given(way, later))
    survivors = previous.policy_id[previous.policy_id.isin(later.policy_id)]
    assert len(pocket) <= 60 and survivors.isin(pocket.policy_id).mean() >= 0.9
    assert pocket.weight.sum() == approx(1500) and pocket.weight @ pocket.sum_assured == approx(later.sum_assured.sum())
    if way != "default":
        assert api.value(pocket, BASIS).reserve[0] == approx(api.value(later, BASIS).reserve[0], rel=1e-9)


def test_a_scaled_pocket_is_followed_as_its_weights_would_be(npoint, quarters):
    for name, book in zip(("earlier", "later"), quarters, strict=True):
        npoint.write(f"{name}.csv", book.assign(count=1 + book.index % 3))
    line = "--method attributes --points 40"
    (
        npoint(f"pocket earlier.csv {line} -o weighted.csv"),
        npoint(f"pocket earlier.csv {line} --scale count -o scaled.csv"),
    )
    weighted = npoint(f"pocket later.csv {line} --previous weighted.csv")
    scaled = npoint(f"pocket later.csv {line} --previous scaled.csv --scale count").frame
    assert scaled["count"].tolist() == approx((weighted.frame["count"] * weighted.frame.weight).tolist(), rel=1e-5)
    assert "are kept" in weighted.err


def test_a_pocket_of_another_book_is_refused(npoint, quarters):
    npoint.write("book.csv", quarters[0])
    npoint.write("other.csv", quarters[0][:20].assign(policy_id=list("abcdefghijklmnopqrst"), weight=75))
    npoint("pocket book.csv --method attributes --previous other.csv").refused("other.csv", "only 0 of its 20")


def test_check_says_that_a_pocket_may_be_last_quarters(npoint, quarters):
    npoint.write("book.csv", quarters[0][:1490])
    npoint.write("pocket.csv", quarters[0][::10].assign(weight=10))
    npoint.write("basis.yaml", BASIS | {"rules": [{"where": {"sex": "F"}, "interest": "2%"}]})
    (warning,) = npoint("check pocket.csv --inforce book.csv -b basis.yaml").warnings
    assert "1,500 policies, and book.csv has 1,490" in warning and "--previous pocket.csv" in warning


def test_points_that_no_longer_suit_the_book_are_warned_of(npoint, quarters):
    npoint.write("book.csv", quarters[0])
    npoint.write("young.csv", quarters[0].nsmallest(60, "duration").assign(weight=25))
    (warning,) = npoint("pocket book.csv --method attributes --previous young.csv").warnings
    assert "no longer suit" in warning


def test_rows_that_are_certain_leave_the_others_chances_as_they_were():
    random = np.random.default_rng(2).random(50)
    ones = np.ones(50)
    is_certain = np.arange(50) >= 45
    amount = np.r_[np.arange(45.0), np.full(5, 7)]
    plain = Draw(np.zeros(45, int), random[:45] / 9, ones[:45], amount[:45]).chances()
    chances = Draw(np.zeros(50, int), made_certain(random / 9, is_certain), ones, amount).chances()
    assert chances.tolist() == approx([*plain, *[1] * 5])


@pytest.mark.parametrize("way", ["fit", "results", "flows"])
def test_groups_that_are_solved_apart_are_each_exact_and_can_be_followed(monkeypatch, quarters, way):
    monkeypatch.setattr(tuning, "MOST_POINTS_TOGETHER", 100)
    monkeypatch.setattr(tuning, "MOST_BOOK_FEATURES", 300)
    earlier, later = (book.assign(cohort=book.index % 10) for book in quarters)
    previous = api.pocket(earlier, by="cohort", points=400, **given(way, earlier))
    pocket = api.pocket(later, by="cohort", previous=previous, **given(way, later))
    exact, near = (api.value(rows, BASIS, by="cohort") for rows in (later, pocket))
    assert near[["policies", "reserve"]].to_numpy() == approx(exact[["policies", "reserve"]].to_numpy(), rel=1e-9)
    assert previous.policy_id[previous.policy_id.isin(later.policy_id)].isin(pocket.policy_id).mean() >= 0.9
    unseen = {"interest": "5%", "mortality": "soa:256"}
    reserves = results_of(later, unseen).reserve
    error_of_a_sample = len(later) * reserves.std() * np.sqrt(1 / 400 - 1 / len(later))
    assert abs(api.value(pocket, unseen).reserve[0] - reserves.sum()) < error_of_a_sample / 10


def test_more_than_2000_points_need_groups(npoint, quarters):
    npoint.write("book.csv", quarters[0])
    npoint("pocket book.csv --points 2001").refused("20000 with --by", code=2)


def test_points_are_shared_in_proportion_within_their_bounds():
    assert shared_out(np.array([1.0, 2, 3, 50]), np.array([9, 1, 1, 1]), np.array([99, 99, 99, 5]), 39).tolist() == [
        9,
        10,
        15,
        5,
    ]


def test_the_last_adjustment_meets_the_books_total_and_keeps_each_count():
    blocks = [GroupPoints(np.array([5.0, 5.0]), np.eye(2) * 1e-6, np.ones((2, 1)))] * 2
    weights = adjusted_weights(blocks, np.array([[1.0], [0], [1], [0]]), np.array([12.0]), np.inf)
    assert weights.tolist() == approx([6, 4, 6, 4])


@pytest.mark.parametrize(
    ("options", "code"),
    [("a=20%", 0), ("a=5%", 3), ("b=5%", 0), ("5% --tolerance a=20%", 0), ("1% --tolerance a=20%", 3), ("c=1%", 2)],
)
def test_each_item_may_have_its_own_tolerance(npoint, options, code):
    """The pocket is out by 10% in a, and by 2% in b."""
    npoint.write("run.csv", pd.DataFrame({"policy_id": ["P", "Q"], "a": [55, 45], "b": [51, 49]}))
    npoint.write("pocket.csv", pd.DataFrame({"policy_id": ["P"], "weight": [2]}))
    assert npoint(f"check pocket.csv --results run.csv --tolerance {options}").code == code


def test_a_pocket_that_is_fitted_to_paths_can_be_followed():
    everyone = guarantee_model.policies(630, 3)
    earlier, later = everyone[:600], everyone[20:]
    runs = [guarantee_model.long_run(book, guarantee_model.on_paths(book)) for book in (earlier, later)]
    previous = api.pocket(earlier, points=60, results=runs[0], paths="path")
    pocket = api.pocket(later, previous=previous, results=runs[1], paths="path")
    assert previous.policy_id[previous.policy_id.isin(later.policy_id)].isin(pocket.policy_id).mean() >= 0.9
    means = runs[1].groupby("policy_id").net.mean()
    assert pocket.weight.to_numpy() @ means[pocket.policy_id].to_numpy() == approx(means.sum(), rel=1e-9)
