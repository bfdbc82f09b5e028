"""The published figures are from the Transactions of the Society of Actuaries 17 (1965)."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from whittaker_eilers import WhittakerSmoother

from npoint_cli.graduation import whittaker
from npoint_cli.graduation.operators import FIXED, NAMED_ORDERS
from npoint_cli.graduation.series import adherence

AGES = np.arange(30, 90)
TRUE = 0.0005 + 2e-5 * 1.1**AGES


def graduate(npoint, columns, options=""):
    return npoint(f"graduate - {options}", stdin=pd.DataFrame(columns).to_csv(index=False))


def described(npoint, options):
    figures = npoint(f"graduate --describe --method {options}").frame.set_index("statistic").value
    return figures.drop("stable").astype(float), figures["stable"] == "true"


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        ("minimum-r --order 0", (0.1076, 0.0032, 0.0030)),
        ("henderson", (0.1322, 0.000023, 0.000005)),
        ("de-forest", (0.1390, 0.000027, 0.000003)),
        ("spencer-21", (0.1432, 0.000039, 0.000010)),
        ("andrews-nesbitt", (0.1374, 0.000039, 0.000016)),
    ],
)
def test_the_21_term_operators(npoint, method, printed):
    figures, stable = described(npoint, method)
    for name, value in zip(("R2:0", "R2:3", "R2:4"), printed, strict=True):
        assert figures[name] == approx(value, abs=1e-4 if value > 0.001 else 1e-6)
    assert stable


@pytest.mark.parametrize(
    ("order", "fourth", "sixth", "printed"),
    [(0, 3 / 7, 2 / 21, (0.577, 0.238)), (4, 18 / 65, 12 / 221, (0.602, 0.044)), ("inf", 3 / 16, 1 / 32, (0.640, 0))],
)
def test_the_7_term_operators(npoint, order, fourth, sixth, printed):
    figures = described(npoint, f"minimum-r --terms 7 --order {order}")[0]
    expected = np.eye(7)[3] - fourth * np.array([0, 1, -4, 6, -4, 1, 0]) - sixth * np.array([1, -6, 15, -20, 15, -6, 1])
    assert figures.filter(like="weight").tolist() == approx(expected)
    assert (figures["R2:0"] ** 0.5, figures["R:infinity"]) == approx(printed, abs=0.001)


def test_jenkins_weights_for_fifths(npoint):
    printed = [
        0.8333,
        0.7795,
        0.6431,
        0.4613,
        0.2715,
        0.1111,
        0.0086,
        -0.0417,
        -0.0548,
        -0.0453,
        -0.0278,
        -0.0142,
        -0.0060,
        -0.0017,
        -0.0002,
    ]
    assert (5 * described(npoint, "jenkins")[0].filter(like="weight")[14:]).tolist() == approx(printed, abs=0.0001)


def test_an_operator_that_amplifies_a_wave_is_unstable(npoint):
    assert not described(npoint, "custom --weights=-1,3,-1")[1] and not described(npoint, "custom --weights=1,0,1")[1]


@pytest.mark.parametrize(
    "method",
    [*FIXED, *NAMED_ORDERS, "custom --weights=-3,12,17,12,-3", "whittaker --order 4 --h 1e6", "whittaker --order 4"],
)
@pytest.mark.parametrize("size", [9, 60])
def test_cubics_pass_through_unchanged_ends_included(npoint, method, size):
    cubic = np.polyval([1e-6, -1e-4, 4e-3, 0.01], AGES[:size])
    assert graduate(
        npoint, {"age": AGES[:size], "rate": cubic}, f"--method {method}"
    ).frame.graduated.tolist() == approx(cubic, rel=1e-10)


def test_an_end_term_minimises_r_over_the_terms_that_exist(npoint):
    impulses = [
        graduate(npoint, {"age": range(12), "rate": row}, "--method henderson --terms 9").frame.graduated[1]
        for row in np.eye(12)[:6]
    ]
    third, powers = (
        np.diff(np.pad(np.eye(6), ((3, 3), (0, 0))), 3, axis=0),
        np.vander(np.arange(-1, 5), 4, increasing=True),
    )
    lagrange = np.block([[third.T @ third, powers], [powers.T, np.zeros((4, 4))]])
    assert impulses == approx(np.linalg.solve(lagrange, np.eye(10)[6])[:6], abs=1e-10)


@pytest.mark.parametrize("method", ["spencer-15", "whittaker --order 2 --h 3 --order 3 --h 9"])
def test_the_periodogram_is_the_share_of_a_wave_that_survives(npoint, method):
    wave = {"age": range(241), "rate": np.cos(2 * np.pi * np.arange(241) / 12)}
    share = npoint(f"graduate --periodogram --period 12 --method {method} --plot p.png").frame.periodogram[0]
    assert graduate(npoint, wave, f"--method {method}").frame.graduated[120] == approx(share, abs=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_whittaker_agrees_with_whittaker_eilers(npoint, order):
    random = np.random.default_rng(order)
    exposure = random.uniform(0.1, 1, len(AGES)) * (AGES % 17 > 0)
    rate = TRUE * random.lognormal(0, 0.1, len(AGES))
    columns = {"age": AGES, "rate": np.where(exposure > 0, rate, np.nan), "exposure": exposure}
    ours = graduate(npoint, pd.DataFrame(columns)[::-1], f"--exposure exposure --order {order} --h 25").frame.graduated[
        ::-1
    ]
    assert ours.tolist() == approx(
        WhittakerSmoother(25, order, len(AGES), weights=exposure.tolist()).smooth(rate.tolist()), rel=1e-8
    )


def test_the_variance_is_the_diagonal_of_the_dense_inverse():
    random = np.random.default_rng(0)
    weights, observed = random.uniform(0, 2, 30), random.normal(size=30)
    penalty = sum(
        h * np.diff(np.eye(30), z, axis=0).T @ np.diff(np.eye(30), z, axis=0) for z, h in ((2, 3.0), (3, 8.0))
    )
    inverse, found = (
        np.linalg.inv(np.diag(weights) + penalty),
        whittaker.least_squares(observed, weights, [2, 3], [3.0, 8.0]),
    )
    assert found.values == approx(inverse @ (weights * observed))
    assert found.variance / found.variance[0] == approx(inverse.diagonal() / inverse[0, 0])


def test_the_bands_cover_at_their_stated_rate():
    random, gaussian, poisson, smoothing = np.random.default_rng(1), [], [], []
    for _ in range(60):
        truth = np.cumsum(np.cumsum(random.normal(0, 0.01, 80)))
        found = whittaker.least_squares(truth + random.normal(0, 0.1, 80), np.ones(80), [2])
        gaussian.append(np.abs(found.values - truth) < 1.645 * np.sqrt(found.variance))
        smoothing.append(found.smoothing[0])
        log_rates, exposure = truth / 3 - 5, np.full(80, 5000.0)
        found = whittaker.poisson(random.poisson(exposure * np.exp(log_rates)) + 0.0, exposure, [2])
        poisson.append(np.abs(found.values - log_rates) < 1.645 * np.sqrt(found.variance))
    assert (np.mean(gaussian), np.mean(poisson)) == approx((0.9, 0.9), abs=0.04)
    assert np.median(smoothing) == approx(100, rel=0.35)  # the ratio of the two variances


def test_the_tests_of_fit_by_hand():
    signs = np.array([1, 1, -1, -1, -1, 1, -1, -1, -1, -1])
    figures = adherence(0.2 + 0.02 * signs, np.full(10, 0.2), np.full(10, 400.0), 2)
    assert (figures["chi_square"], figures["chi_square_probability"]) == approx((10, stats.chi2.sf(10, 8)))
    assert figures["signs_probability"] == approx(stats.binomtest(3, 10).pvalue)
    assert figures["runs_probability"] == approx((8 + 2 * 28) / 120)


def test_faults_and_impossible_rates_are_reported(npoint):
    spike = {"age": range(30), "rate": np.eye(30)[15]}
    assert "outside 0 to 1" in graduate(npoint, spike, "--method spencer-15").err
    graduate(npoint, spike, "--log").refused("line 2, rate", "no logarithm")
    graduate(npoint, {"age": [1, 2, 4, 5], "rate": 0.1}, "--method spencer-15").refused("lacks 3", "whittaker")
    graduate(npoint, {"age": [1, 2, 2], "rate": 0.1}).refused("line 4, age")


def test_the_whole_chain_from_deaths_to_a_reserve(npoint):
    truth = npoint("table show soa:2585").frame[20:111]
    exposure = np.where(truth.age == 50, 0, 400_000 * truth.l // 100_000)
    deaths = np.random.default_rng(3).binomial(exposure.astype(int), truth.q)
    npoint.write("deaths.csv", pd.DataFrame({"age": truth.age, "exposure": exposure, "claims": deaths}))
    crude = npoint("experience deaths.csv --by age").out
    assert (
        npoint("graduate - --x age --y rate --exposure exposure --log -o table.csv --plot g.svg", stdin=crude).code == 0
    )
    book = [{"product": "whole_life", "entry_age": 40, "duration": 20, "sum_assured": 1}]
    ours, true = (
        npoint.value(book, {"interest": "3%", "mortality": table}).frame.reserve[0]
        for table in ("table.csv", "soa:2585")
    )
    assert ours == approx(true, rel=0.003)
