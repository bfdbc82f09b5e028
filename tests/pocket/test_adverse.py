"""Pockets under stresses that apply only to the policies whose reserve they raise."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.contests import in_force
from npoint_cli.pocket.features.lapses import _implied_interest, _net_and_surrenders
from npoint_cli.points.features import Features, SidedFeatures


@pytest.fixture(scope="module")
def office():
    return in_force("office", seed=20)


@pytest.mark.parametrize("way", ["base run", "no run"])
def test_the_median_draw_holds_an_office_under_the_standard_stresses(office, way):
    """With features for the costs alone, the worst present value was 1.1% to 1.6% out, and the flows 6.6% to 7%."""
    errors = pd.DataFrame(office.errors(office.weights(way, draw=draw)) for draw in range(3)).median()
    assert errors["worst item"] < 0.9 and errors["stressed flows"] < 5
    assert errors["reserve"] < 0.1 and errors["capital"] < 0.6


def test_sided_features_are_each_side_times_each_figure():
    random = np.random.default_rng(1)
    sides, figures = random.choice([-1, 1], (700, 9)), random.standard_normal((700, 4))
    columns = (sides[:, :, None] * figures[:, None, :]).reshape(700, -1) / 3
    features = Features.none(600)
    SidedFeatures(sides.__getitem__, figures.__getitem__, sides.T @ figures).add_to(features, np.arange(600))
    assert np.allclose(features.gram, columns[:600] @ columns[:600].T)
    assert features.target == approx(columns[:600] @ columns.sum(axis=0))


PREMIUMS, CLAIMS, SURRENDERS = np.array([[90.0, 60, 0], [20, 40, 200], [5, 10, 15]])
NET = CLAIMS + SURRENDERS - PREMIUMS


@pytest.mark.parametrize(
    "columns",
    [
        {"premiums": PREMIUMS, "claims": CLAIMS, "surrenders": SURRENDERS, "net_outgo": NET},
        {"Prem": PREMIUMS, "Deaths": -CLAIMS, "Lapse benefits": -SURRENDERS, "Net CF": -NET},
        {"premium_income": PREMIUMS, "claims": CLAIMS, "withdrawals": SURRENDERS},
        {"reserve": 9 * NET, "surrenders": SURRENDERS, "profit": -NET},
    ],
)
def test_the_net_outgo_is_found_whatever_the_models_signs(columns):
    flows = np.array(list(columns.values()))
    net, surrenders = _net_and_surrenders(list(columns), flows[None]) @ flows
    assert (net.tolist(), surrenders.tolist()) == (NET.tolist(), SURRENDERS.tolist())


def test_the_interest_is_the_rate_that_gives_one_of_the_results():
    flows, times = np.array([[100.0, 0], [0, 100]]), np.array([1.0, 20])
    assert _implied_interest(flows, times, np.array([[7, 7], [-100 / 1.055, -100 / 1.055**20]])) == approx(0.055)
    assert _implied_interest(flows, times, np.array([[7.0, 7]])) == 0.03
