"""Every layout of a set gives `value` the same discounting, which is worked by hand here."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api

FORWARDS = np.array([[0.02, 0.035, 0.03, 0.045, 0.04], [0.01, 0.025, 0.05, 0.03, 0.06]])
GROWN = np.cumprod(1 + FORWARDS, axis=1)
YEARS = np.arange(1, 6)
BOOK = [{"product": "pure_endowment", "entry_age": 40, "duration": 0, "term": 5, "sum_assured": 1000, "premium": 0}]
BASIS = {"method": "gross_premium", "interest": "3%", "mortality": "none.csv", "contract_basis": False}


def long(name, values, times=YEARS, time="year", **others):
    return pd.DataFrame({"sim": np.repeat([1, 2], len(times)), time: np.tile(times, 2), name: values.ravel()} | others)


def from_today(values, first):
    return np.c_[np.full(2, first), values]


MONTHLY = np.repeat(FORWARDS, 12, axis=1)
LAYOUTS = {
    "forward": (long("forward", FORWARDS), ""),
    "spot": (long("spot", GROWN ** (1 / YEARS) - 1), ""),
    "two maturities far apart": (long("spot", np.repeat(GROWN[:, -1:] ** 0.2 - 1, 2, axis=1), [1, 150], "term"), ""),
    "deflators": (long("Deflator", 1 / GROWN), ""),
    "discount factors from time 0": (long("discount_factor", from_today(1 / GROWN, 1), np.arange(6)), ""),
    "an index of cash": (long("bank", 100 * from_today(GROWN, 1), np.arange(6)), "--read-as level"),
    "growth": (long("g", 1 + FORWARDS), "--read-as growth"),
    "monthly returns": (long("cash_return", (1 + MONTHLY) ** (1 / 12) - 1, np.arange(1, 61), "month"), ""),
    "named among others": (long("a", FORWARDS, b=0.01, div_yield=0.02), "--read-as a=rate --curve forward"),
    "mapped among others": (long("a", FORWARDS, b="x"), "--map rate=a --curve forward"),
    "per cent": (long("fwd (%)", 100 * FORWARDS), ""),
    "row 0 for the coming year": (long("forward", FORWARDS, np.arange(5)), ""),
    "row 0 for nothing": (long("forward", from_today(FORWARDS, 0.5), np.arange(6)), "--row-0 ignored"),
    "row 0 blank": (long("forward", from_today(FORWARDS, np.nan), np.arange(6)), ""),
    "dates": (long("forward", FORWARDS, [f"{2025 + n}-12-31" for n in YEARS], "date"), "--as-at 2025-12-31"),
    "quarters": (
        long("forward", MONTHLY[:, ::3], [f"{2025 + y}Q{q}" for y in YEARS for q in range(1, 5)], "period"),
        "--as-at 2025-12-31",
    ),
    "fractions of a year": (long("forward", MONTHLY, np.arange(1, 61) / 12, "t"), ""),
    "across": (pd.DataFrame(FORWARDS, columns=[f"Y{n}" for n in YEARS]).assign(Trial=[1, 2]), "--curve forward"),
    "no heading": (pd.DataFrame(FORWARDS).to_csv(header=False, index=False), "--curve forward --per-year 1"),
    "a row for each variable": (
        pd.DataFrame(np.r_[FORWARDS, GROWN], columns=YEARS).assign(
            scenario=[1, 2] * 2, v=["forward"] * 2 + ["equity"] * 2
        ),
        "--per-year 1",
    ),
}


@pytest.fixture
def value(npoint):
    npoint.write("none.csv", "age,q\n" + "".join(f"{age},{int(age == 99)}\n" for age in range(100)))
    return lambda content, options="": npoint.value(
        BOOK, BASIS, f"--scenarios {npoint.write('set.csv', content)} {options}"
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_discounts_as_by_hand(value, layout):
    result = value(*LAYOUTS[layout])
    assert result.frame.reserve.tolist() == approx(1000 / GROWN[:, -1], rel=1e-9) and not result.warnings
    assert " is read as " in result.err


@pytest.mark.parametrize(
    ("content", "options", "word"),
    [
        (long("rate", FORWARDS), "", "--curve forward"),
        (long("x", 1 / GROWN), "", "--read-as deflator"),
        (long("x", 1 / GROWN), "--curve-unit percent", "--read-as deflator"),
        (long("div_yield", FORWARDS), "--curve forward", "suggests something else"),
        (long("risk_free", FORWARDS, bond_yield=0.05), "--curve forward", "bond_yield"),
        (long("forward", FORWARDS, YEARS + 2025), "", "--as-at"),
        (long("forward", FORWARDS, YEARS + 2027), "--as-at 2025-12-31", "3 years after"),
        (long("forward", FORWARDS, time="step"), "", "--per-year"),
        (long("forward", from_today(FORWARDS, 0.03), np.arange(6)), "", "--row-0 ignored"),
    ],
    ids=range(9),
)
def test_what_a_file_does_not_settle_is_refused(value, content, options, word):
    value(content, options).refused(word)


def test_what_cannot_be_read_is_refused(value):
    value("scenario,t,forward\n1,1,0.01\n1,400000000,0.02\n").refused("set.csv", "limit is 0 to 1,000")
    value(long("a_rate", FORWARDS, b_rate=0.01)).refused("a_rate, b_rate", "--map rate=")
    value(long("deflator", from_today(1 / GROWN[:, :4], 1) * [1, 1, 0, 1, 1]), "--read-as deflator").refused("line 4")
    value(long("spot", 100 * FORWARDS)).refused("line 2", "ambiguous")


def test_a_subset_with_no_names_takes_its_weights(value, npoint):
    rates = np.random.default_rng(1).uniform(0.01, 0.05, (30, 5)).round(4)
    npoint.write("whole.csv", pd.DataFrame(rates).to_csv(header=False, index=False))
    weights = npoint("scenarios whole.csv --points 12 --subset few").frame
    npoint.write("weights.csv", weights)
    result = value(open("few/whole.csv").read(), "--curve forward --per-year 1 --path-weights weights.csv --cte 1")  # noqa: SIM115
    assert result.frame.reserve[0] == approx(weights.weight @ (1000 / (1 + rates).prod(axis=1))[weights.scenario - 1])


def test_a_series_is_matched_by_its_index():
    book = pd.DataFrame(BOOK)
    basis = {"method": "gross_premium", "interest": "3%", "mortality": "soa:256", "surrender_value": 0}
    in_order = api.value(book, basis | {"lapse": [0.3, 0.1, 0.0]}).reserve[0]
    assert api.value(book, basis | {"lapse": pd.Series({3: 0.0, 1: 0.3, 2: 0.1})}, strict=True).reserve[0] == in_order
    for index in ([2, 0, 1], [10, 1, 5]):
        with pytest.raises(api.DataError, match="index of `lapse`"):
            api.value(book, basis | {"lapse": pd.Series([0.0, 0.3, 0.1], index)})


def test_results_are_matched_to_scenarios_by_their_index():
    paths = pd.DataFrame({"scenario": range(1, 31), "year": 1, "forward": np.linspace(0.01, 0.05, 30)})
    results = pd.Series(np.random.default_rng(2).random(30), range(1, 31))
    weights = api.scenarios(paths, results=results.sort_values(), points=5, strict=True)
    assert weights.weight.to_numpy() @ results[weights.scenario] == approx(results.mean())
    with pytest.raises(api.DataError, match="no column names the scenario"):
        api.scenarios(paths, results=results.reset_index(drop=True), points=5)
    api.scenarios(
        paths, results=results.reset_index(drop=True), points=5, layout={"map": {"scenario": "line"}}, strict=True
    )
    with pytest.warns(api.NpointWarning, match="index has no name"):
        api.scenarios(pd.DataFrame(np.random.default_rng(3).random((9, 4)), columns=list("1234"))[::-1], points=3)
