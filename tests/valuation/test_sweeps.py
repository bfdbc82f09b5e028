"""Many bases at once give what each gives alone."""

import pandas as pd
import pytest

from npoint_cli.valuation.yearly import engine
from sample_data import generate

RATES = "--vary interest=0%:6%:0.1%"


@pytest.mark.parametrize(
    ("basis", "options"),
    [
        ("office/best-estimate", "--by channel"),
        ("office/smoker-distinct", "--vary mortality.scale=90%,120%"),
        ("gross/best-estimate", "--ignore smoker"),
    ],
)
def test_a_sweep_of_interest_is_each_rate_valued_alone(npoint, root, monkeypatch, basis, options):
    book = generate.office_book(200, seed=3, fractional=True)
    npoint.write("yearly.yaml", {"extends": str(root / "configs" / f"{basis}.yaml"), "projection": "yearly"})
    line = f"value {npoint.write('b.csv', book)} {options} {RATES} -b", "yearly.yaml"
    shared, undiscounted = [], engine._undiscounted
    monkeypatch.setattr(engine, "_undiscounted", lambda *given: shared.append(1) or undiscounted(*given))
    together = npoint(*line).frame
    assert shared
    monkeypatch.setattr(engine, "_LEAST_SWEEP", 10**6)
    pd.testing.assert_frame_equal(together, npoint(*line).frame, rtol=1e-11, atol=1e-6)


def test_a_sweep_of_points_past_their_term(npoint):
    book = {"product": ["endowment"], "entry_age": 40, "duration": 23, "term": 20, "sum_assured": 1, "method": "circle"}
    basis = {"interest": "3%", "mortality": "soa:256"}
    alone = npoint.value(book, basis).frame.reserve[0]
    assert npoint.value(book, basis, RATES).frame.reserve[30] == pytest.approx(alone, rel=1e-12)
