import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from benchmarks import contests, guarantee_model
from npoint_cli import api
from npoint_cli.common import tuning
from npoint_cli.pocket.features.kernel import KernelFeatures

BOOK = guarantee_model.policies(3000, seed=9)


def sampled(policies, points, seed):
    return policies.sample(points, random_state=seed).assign(weight=len(policies) / points)


def worst(pocket, runs):
    return api.check(pocket, results=runs, id_column=pocket.columns[0]).error_pct.abs().max()


@pytest.fixture(scope="module")
def runs():
    stresses = {"base": None} | {name: guarantee_model.STRESSES[name] for name in ("large_cap_down", "crash")}
    return {name: guarantee_model.run(BOOK, stress)[0] for name, stress in stresses.items()}


def test_the_model_prices_a_plain_maturity_guarantee_as_black_and_scholes_do(monkeypatch):
    monkeypatch.setattr(guarantee_model, "PATHS", 40_000)
    funds = dict.fromkeys(guarantee_model.FUNDS, 0.0) | {"large_cap": 100.0}
    policy = BOOK.head(1).assign(
        rider="maturity", base_rule="premium", roll_up=0, years_left=10, guaranteed=100.0, **funds
    )
    fund, strike, spread = 100 * (1 - 0.015 - 0.006) ** 10, 100 * np.exp(-0.3), 0.16 * np.sqrt(10)
    d1 = np.log(fund / strike) / spread + spread / 2
    put = strike * stats.norm.cdf(spread - d1) - fund * stats.norm.cdf(-d1)
    assert guarantee_model.run(policy, guarantee_model.Stress(mortality=0, lapse=0))[0].claims[0] == approx(
        put, rel=0.01
    )


@pytest.mark.parametrize(("points", "within"), [(200, 1), (100, 3)])
def test_gan_and_valdezs_greeks_from_their_value_alone(points, within):
    if not contests.GAN_VALDEZ.exists():
        pytest.skip("Gan and Valdez's variable annuities are not part of the project, and are not beside it.")
    policies, values, greeks = contests.gan_valdez()
    assert worst(api.pocket(policies, results=values, id_column="recordID", points=points), {"greeks": greeks}) < within


def test_every_fund_is_an_amount_and_market_stresses_hold(npoint, runs):
    npoint.write("book.csv", BOOK)
    npoint.write("base.csv", runs["base"])
    done = npoint("pocket book.csv --results base.csv")
    assert f"Amounts: guaranteed, {', '.join(guarantee_model.FUNDS)}." in done.err
    assert "branch (adds nothing" in done.err
    assert worst(done.frame, runs) < 0.6


def test_with_no_run_the_amounts_are_exact_and_a_random_sample_is_well_beaten(runs):
    pocket = api.pocket(BOOK, method="attributes")
    amounts = ["guaranteed", *guarantee_model.FUNDS]
    assert pocket.weight.sum() == approx(len(BOOK), rel=1e-10)
    assert (pocket.weight @ pocket[amounts]).to_numpy() == approx(BOOK[amounts].sum().to_numpy(), rel=1e-10)
    assert worst(pocket, runs) < np.median([worst(sampled(BOOK, 200, seed), runs) for seed in range(9)]) / 3
    pd.testing.assert_frame_equal(api.pocket(BOOK[::-1], method="attributes").sort_index(), pocket)


def test_with_no_run_the_reviewers_options_work(npoint, runs):
    npoint.write("book.csv", BOOK.assign(policy_count=2))
    npoint.write("base.csv", runs["base"])
    npoint.write("keep.txt", "G0000007\n")
    done = npoint(
        "pocket book.csv --method attributes --points 90 --by rider --keep keep.txt --max-weight 60 "
        "--scale policy_count --vars age,years_left --amount guaranteed,cash "
        "--validate base.csv --report r.html --plot p.png"
    )
    pocket = done.frame.set_index("policy_id")
    assert len(pocket) <= 90 and pocket.policy_count["G0000007"] == 2 and pocket.policy_count.max() <= 120
    assert pocket.groupby("rider").policy_count.sum().to_dict() == approx((2 * BOOK.rider.value_counts()).to_dict())
    assert "Amounts: guaranteed, cash." in done.err and "The worst error is" in done.err
    npoint("pocket book.csv --method attributes --results base.csv").refused("--results does not go", code=2)
    npoint("pocket book.csv --method attributes --tolerance 1%").refused("--validate", code=2)


def test_a_stray_word_in_an_amount_is_named(npoint):
    book = BOOK.head(300).astype({"bonds": object})
    book.loc[4, "bonds"] = "#DIV/0!"
    npoint.write("book.csv", book)
    assert "book.csv, line 6, bonds: '#DIV/0!' is not" in npoint("pocket book.csv --method attributes --points 20").err


def test_with_no_run_and_no_amount_it_warns(npoint):
    npoint.write("ids.csv", BOOK[["policy_id"]])
    done = npoint("pocket ids.csv --method attributes --points 20")
    assert done.frame.weight.sum() == approx(len(BOOK)) and "no column is taken for an amount" in done.err


@pytest.mark.parametrize(("summed_rows", "within"), [(5000, 1e-10), (500, 1e-5)])
def test_the_kernels_totals_are_those_of_scikit_learns_matern(monkeypatch, summed_rows, within):
    from sklearn.gaussian_process.kernels import Matern

    monkeypatch.setattr(tuning, "SUMMED_ROWS", summed_rows)
    monkeypatch.setattr(tuning, "SUMMED_ROWS_PER_POINT", 0)
    random, rows = np.random.default_rng(3), np.arange(2000)
    measures, places, group = random.random((2000, 2)), random.standard_normal((2000, 3)), rows % 2
    kernel = KernelFeatures(measures, places, group, rows, rows, random.random(2000))
    features = kernel(rows[:50], tuning.LENGTH_AT_POINTS)
    share = np.bincount(group, np.linalg.norm(measures, axis=1))
    own_group = (group[:50, None] == group) * (share.mean() / share[group]) ** 2
    matern = Matern(tuning.LENGTH * np.sqrt(places.var(axis=0).sum()), nu=2.5)(places[:50], places)
    expected = measures[:50] @ measures.T * matern * (1 + own_group)
    assert features.gram == approx(expected[:, :50], rel=1e-10)
    assert features.target == approx(expected.sum(axis=1), rel=within)
