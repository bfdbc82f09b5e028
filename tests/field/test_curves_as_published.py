from pathlib import Path

import numpy as np
import pytest

YEARS = [1, 2, 4, 10]
# A pure endowment with no deaths and no premiums left is worth its discount factor.
BOOK = {"product": "pure_endowment", "entry_age": 30, "duration": 1, "premium_term": 1, "sum_assured": 1}
SPOT = 1 / np.array([1.02, 1.025**2, 1.03**4, 1.035**10])


def discount(npoint, text, years=YEARS, kind="spot", **keys):
    npoint.write("none.csv", "age,q\n" + "".join(f"{age},{int(age == 99)}\n" for age in range(100)))
    curve = {kind: text if isinstance(text, Path) else npoint.write("c.csv", text)}
    basis = {"interest": {kind: str(curve[kind])} | keys, "mortality": "none.csv"}
    return npoint.value(BOOK | {"term": [1 + year for year in years]}, basis, "--per-policy")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,rate\n1,2%\n2,2.5%\n4,3%\n10,3.5%\n", {}),
        ("Tenor;Spot rate (%)\n1Y;2\n2Y;2,5\n4Y;3\n10Y;3,5\n", {}),
        ("Maturity (months),Rate in bp\n12,200\n24,250\n48,300\n120,350\nSource: made up\n", {}),
        ("term,GBP,EUR\n1,9,2\n2,9,2.5\n4,9,3\n10,9,3.5\n", {"column": "EUR", "unit": "percent"}),
        (
            "Date,6 Mo,1 Yr,2 Yr,4 Yr,10 Yr\n31/12/2025,,2,2.5,3,3.5\n30/12/2025,1,1,1,1,1\n",
            {"row": "2025-12-31", "unit": "percent", "compounding": "annual"},
        ),
        ("maturity,1,2,4,10\nspot,0.02,0.025,0.03,0.035\n", {}),
        (
            "date,year,rate\n2024-12-31,1,9%\n2025-12-31,1,2%\n2025-12-31,2,2.5%\n2025-12-31,4,3%\n2025-12-31,10,3.5%\n",
            {"where": {"date": "2025-12-31"}},
        ),
    ],
)
def test_each_layout_gives_the_same_discount_factors(npoint, text, keys):
    result = discount(npoint, text, **keys)
    assert list(result.frame.reserve) == pytest.approx(SPOT) and not result.warnings


def test_the_forward_rate_is_constant_across_a_gap_and_beyond_the_end(npoint):
    found = discount(npoint, "year,rate\n2,2.5%\n4,3%\n", years=[1, 3, 6]).frame.reserve
    assert list(found) == pytest.approx([1 / 1.025, np.sqrt(SPOT[1] * SPOT[2]), SPOT[2] ** 2 / SPOT[1]])
    found = discount(npoint, "year,rate\n1,2%\n3,4%\n", years=[2, 3], kind="forward").frame.reserve
    assert list(found) == pytest.approx([1 / 1.02 / 1.04, 1 / 1.02 / 1.04**2])


def test_continuous_rates(npoint):
    found = discount(npoint, "year,rate\n1,2%\n2,3%\n", years=[1, 2], compounding="continuous").frame.reserve
    assert list(found) == pytest.approx(np.exp([-0.02, -0.06]))


@pytest.mark.parametrize(
    ("text", "word", "settled"),
    [
        ("year,rate\n1,0.2\n2,0.25\n", "percent", {"unit": "fraction"}),
        ("year,rate\n1,-0.3\n2,-0.1\n", "percent", {"unit": "percent"}),
        ("year,Rate (%)\n1,0.02\n2,0.03\n", "fractions", {"unit": "fraction"}),
        ("years:,1,2,3\n2025-12-31,2%,2%,3%\n", "continuous", {"compounding": "annual"}),
    ],
)
def test_a_doubt_is_refused_until_it_is_settled(npoint, text, word, settled):
    assert word in discount(npoint, text).refusal
    assert not discount(npoint, text, **settled).warnings


def test_what_cannot_be_told_is_refused(npoint):
    workbook = Path(__file__).parent / "cases" / "rfr.xlsx"
    discount(npoint, workbook, column="Euro").refused("RFR_spot_with_VA", "sheet")
    discount(npoint, workbook, sheet="RFR_spot_no_VA").refused("Euro, Sweden", "column")
    discount(npoint, workbook, sheet="RFR_spot_no_VA", column="Swedn").refused("Did you mean Sweden?")
    discount(npoint, "d,1,2,3\n2025-12-30,1%,1%,1%\n2025-12-31,2%,2%,2%\n").refused("row:", "2025-12-31")
    discount(npoint, "year,forward\n1,2%\n2,3%\n").refused("does not look like spot")
    discount(npoint, "year,rate\n1,2.1\n2,3\n").refused("line 2", "unit: percent")


def test_scenarios_in_small_percentages(npoint):
    npoint.write("s.csv", "scenario,year,rate\na,1,0.2\na,2,0.3\n")
    book, basis = BOOK | {"term": [2]}, {"interest": "3%", "mortality": "soa:256"}
    assert "--curve-unit percent" in npoint.value(book, basis, "--scenarios s.csv").refusal
    stated = npoint.value(book, basis, "--scenarios s.csv --curve-unit percent")
    assert stated.frame.reserve[0] == pytest.approx(npoint.value(book, basis | {"interest": "0.2%"}).frame.reserve[0])
