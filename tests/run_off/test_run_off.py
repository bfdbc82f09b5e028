"""The run-off and the risk margin, against a nested loop, today's valuation of a later book, and hand calculations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

from npoint_cli import api
from npoint_cli.basis.capital import load_aggregation
from npoint_cli.basis.interest import Interest
from npoint_cli.run_off import reducer
from sample_data import generate
from tests.run_off import nested_loop

CONFIGS = Path(__file__).parents[2] / "configs"
STANDARD = CONFIGS / "stresses" / "solvency-ii-life.yaml"
OFFICE = CONFIGS / "office" / "monthly.yaml"
UK = CONFIGS / "capital" / "uk.yaml"
POLICY = {"entry_age": 50, "term": 7, "sum_assured": 50_000, "premium_frequency": 12}
POLICIES = [
    POLICY | {"product": "term", "duration_months": 5, "premium": 3000},
    POLICY | {"product": "endowment", "duration_months": 26, "premium": 7000},
    POLICY | {"product": "term", "duration_months": 1, "premium": 900, "entry_age2": 70, "payable_on": "first_death"},
    POLICY | {"product": "term", "duration_months": 7, "premium": 2500, "entry_age2": 80, "payable_on": "second_death"},
]
PLAIN = {
    "method": "gross_premium",
    "projection": "monthly",
    "interest": "3%",
    "mortality": "soa:42",
    "expenses": {"per_policy": 50, "per_claim": 200, "share_of_premium": "2%", "initial": 300},
    "commission": ["50%", "3%"],
    "lapse": ["9%", "6%", "4%"],
    "surrender_value": "80%",
}
ASSURANCE = {"entry_age": 45.5, "sum_assured": 30_000, "premium": 1300, "premium_frequency": 4}
ASSURANCES = [
    ASSURANCE | {"product": "endowment", "duration": 3.37, "term": 15, "premium_term": 6, "bonus": 900},
    ASSURANCE | {"product": "whole_life", "duration": 20.01, "entry_age2": 50, "payable_on": "first_death"},
    ASSURANCE | {"product": "decreasing_term", "duration": 0.5, "term": 12, "loan_rate": 0.06},
    ASSURANCE | {"product": "pure_endowment", "duration": -1.3, "term": 10},
    ASSURANCE | {"product": "endowment", "duration": 5.0, "term": 9},
]
ANNUITY = {"age": 78.3, "annuity": 1200, "frequency": 4, "escalation": 0.03}
ANNUITIES = [
    ANNUITY | {"product": "annuity", "annuity_start_date": "2020-02-11", "guarantee_from_start": 10},
    ANNUITY | {"product": "annuity", "annuity_start_date": "2028-01-17", "guarantee_from_start": 5},
    ANNUITY | {"product": "annuity", "annuity_start_date": "2024-06-30", "annuity_end_date": "2031-06-30"},
    ANNUITY
    | {"product": "joint_life_annuity", "age2": 70, "annuity_start_date": "2025-01-05", "guarantee_from_start": 5},
    ANNUITY | {"product": "last_survivor", "age2": 85, "reversion": 0.5, "annuity_start_date": "2023-09-09"},
    ANNUITY | {"product": "last_survivor", "age2": 85, "age3": 60, "annuity_start_date": "2025-12-31"},
]


@pytest.fixture
def loop_files(npoint):
    npoint.write("q.csv", pd.DataFrame({"age": list(nested_loop.Q), "qx": list(nested_loop.Q.values())}))
    npoint.write("forwards.csv", pd.DataFrame({"year": [1, 2, 3, 4], "rate": nested_loop.FORWARDS}))


def test_every_year_and_the_risk_margin_agree_with_a_nested_loop(loop_files):
    expected = pd.DataFrame([nested_loop.run_off(POLICIES, year) for year in range(7)])
    names = list(nested_loop.STRESSES)
    independent = {name: [float(name == other) for other in names] for name in names}
    margin = {"cost_of_capital": "4%", "taper": 0.7, "floor": 0.25}
    capital = {"risks": dict(zip(names, names, strict=True)), "correlations": independent, "risk_margin": margin}
    given = {"book": pd.DataFrame(POLICIES), "basis": nested_loop.BASIS, "stress": nested_loop.STRESSES}
    found = api.value(**given, aggregate=capital, run_off=True).set_index(["stress", "year"])
    for name in ("policies", "net_reserve"):
        assert found.loc["none", name].tolist() == approx(expected[name].tolist(), rel=1e-10)
    for name in names:
        assert found.loc[name].change.tolist() == approx(expected[name].tolist(), abs=1e-7), name
    by_year = np.sqrt((expected[names].clip(lower=0) ** 2).sum(axis=1))
    assert found.loc["capital"].change.tolist() == approx(by_year.tolist())
    cost = 0.04 * sum(max(0.7**t, 0.25) * by_year[t] * nested_loop.discount(12 * t + 12) for t in range(7))
    today = api.value(**given, aggregate=capital)
    assert today.stress.iloc[-1] == "risk_margin" and today.change.iloc[-1] == approx(cost)
    assert found.loc["risk_margin"].change.tolist() == approx([cost])


@pytest.mark.parametrize("year", [1, 4])
def test_a_later_year_is_todays_valuation_of_the_book_as_it_will_then_stand(year):
    annuities = [{"product": "annuity", "age": 70.4, "annuity": 900, "deferment": 2.0, "escalation": 0.02}]
    book = pd.DataFrame(ASSURANCES + annuities).assign(policy_id=list("ABCDEF"))
    paid = np.maximum(year - book.deferment, 0)
    later = book.assign(
        duration=book.duration + year,
        age=book.age + year,
        deferment=np.maximum(book.deferment - year, 0),
        annuity=book.annuity * 1.02**paid,
    )
    wider = {
        "rates": {"interest": "-1%"},
        "wave": {"mortality": ["+50%", "0%"]},
        "free": {"mortality": "+9%", "hold": []},
    }
    stresses = yaml.safe_load(STANDARD.read_text()) | wider
    layout = {"durations": "exact"}
    run_off = api.value(book, PLAIN, stress=stresses, by="policy_id", run_off=True, layout=layout)
    found = run_off[run_off.year == year].set_index(["stress", "policy_id"])
    each = api.value(later, PLAIN, stress=stresses, by="policy_id", layout=layout).set_index(["stress", "policy_id"])
    for name in ("reserve", "change", "sum_assured"):
        assert (found[name] / found.policies).to_dict() == approx(each[name].to_dict(), rel=1e-9, abs=1e-7)
    assert (found.annuity / found.policies)["none", "F"] == approx(later.annuity[5])


@pytest.mark.parametrize("timing", ["arrears", "advance", "continuous"])
def test_the_backward_pass_agrees_with_revaluing_on_awkward_policies(loop_files, monkeypatch, timing):
    book = pd.DataFrame(ASSURANCES + ANNUITIES)
    book = book.assign(policy_id=book.index, status=["paid_up", *["in_force"] * (len(book) - 1)])
    basis = PLAIN | {
        "interest": nested_loop.BASIS["interest"],
        "mortality": "q.csv",
        "annuity_timing": timing,
        "claims": "immediate",
        "expenses": PLAIN["expenses"] | {"inflation": "2%"},
        "future_bonus": {"compound": "2%"},
        # On a curve, the net premium of a policy that has not started turns on the date at which it is worked out.
        "products": {"pure_endowment": {"surrender_value": {"share": "50%", "of": "premiums_paid"}}},
    }
    layout = {"as_at": "2025-12-31", "durations": "exact"}
    stresses = {"longevity": {"mortality": "-20%", "adverse": True}} | nested_loop.STRESSES
    del stresses["disability"]

    def run_off(**more):
        return api.value(book, basis | more, stress=stresses, by="policy_id", run_off=True, layout=layout)

    quick = run_off()
    monkeypatch.setattr(reducer, "_needs_revaluing", lambda *_: True)
    slow = run_off()
    assert quick.change.abs().max() > 1000
    assert quick.change.tolist() == approx(slow.change.tolist(), abs=1e-6)
    # A floor has its reserves revalued too, and no annuity's is negative.
    is_annuity = quick.policy_id.astype(int) >= len(ASSURANCES)
    floored = run_off(floor=True)
    assert quick.reserve[is_annuity].tolist() == approx(floored.reserve[is_annuity].tolist(), abs=1e-6)
    assert floored.reserve.min() >= 0 > quick.reserve.min()


def test_a_fund_that_falls_in_a_later_year_costs_its_share_of_the_fund_then():
    book = pd.DataFrame({"product": ["endowment"], "entry_age": 40, "duration": 0.5, "term": 4, "sum_assured": 1})
    basis = PLAIN | {
        "lapse": 0,
        "accounts": {"fund": {"today": "1000", "next": "fund * growth"}},
        "payments": {"claims": "fund", "maturities": "fund"},
    }
    stress = {"equities": {"accounts": {"fund": "-39%"}}, "deaths": {"mortality": "+15%"}}
    risks = {
        "risks": {"market": "equities", "mortality": "deaths"},
        "correlations": {"market": [1, 0], "mortality": [0, 1]},
    }
    found = api.value(
        book.assign(premium=10),
        basis,
        stress=stress | {"equities": {"accounts": {"fund": "+39%"}}},
        aggregate=risks,
        run_off=True,
    )
    equities, deaths, capital = (found[found.stress == name] for name in ("equities", "deaths", "capital"))
    assert (equities.change / equities.policies).tolist() == approx([390 * 1.03**t for t in range(4)])
    assert capital.change.tolist() == approx(deaths.change.clip(lower=0).tolist())


@pytest.mark.parametrize(("regime", "expected"), [("eu-from-2027", 9.31), ("eu-until-2027", 12), ("uk", 4 + 4 * 0.9)])
def test_a_capital_of_100_for_two_years_at_no_interest(regime, expected):
    rule = load_aggregation(CONFIGS / "capital" / f"{regime}.yaml", list(yaml.safe_load(STANDARD.read_text())))
    assert rule.risk_margin.of(np.array([[100.0, 100.0]]), Interest((0.0,)))[0] == approx(expected)


def test_groups_stand_alone_and_the_whole_book_is_last_whatever_the_cores():
    book = generate.office_book(1500, 5, True)
    given = {"basis": OFFICE, "stress": STANDARD, "aggregate": UK}
    whole = api.value(book, **given).set_index("stress").change
    grouped = api.value(book, **given, by="sex", jobs=2)
    pd.testing.assert_frame_equal(grouped, api.value(book, **given, by="sex", jobs=1), check_exact=True)
    figures = grouped.set_index(["stress", "sex"]).change
    women = api.value(book[book.sex == "F"], **given).set_index("stress").change
    assert figures.index[-1] == ("risk_margin", "total")
    for name in ("capital", "risk_margin"):
        assert (figures[name, "total"], figures[name, "F"]) == approx((whole[name], women[name]))
        assert figures[name, "total"] < figures[name, "F"] + figures[name, "M"]


def test_check_gives_a_default_pockets_error_in_the_run_off_and_the_risk_margin():
    given = {"basis": OFFICE, "stress": STANDARD, "aggregate": UK}
    errors = []
    for seed in (1, 2, 3):
        book = generate.office_book(3000, seed, True)
        pocket = api.pocket(book, seed=seed)
        report = api.check(pocket, inforce=book, **given, run_off=True, tolerance={"risk_margin": "5%"})
        errors.append(abs(report.error_pct.iloc[-1]))
    assert report.stress.iloc[-1] == "risk_margin" and np.median(errors) < 1
    reserves = report[(report.stress == "none") & (report.item == "reserve") & report.year.notna()]
    assert reserves.exact.tolist() == approx(api.value(book, OFFICE, run_off=True).reserve.tolist())
    with pytest.raises(api.ToleranceError):
        api.check(pocket, inforce=book, **given, tolerance={"risk_margin": 1e-9})


@pytest.mark.parametrize(
    ("capital", "line", "words"),
    [
        ({"risk_margin": {"taper": 0.9}}, "", "cost_of_capital: 6%"),
        ({"risk_margin": {"cost_of_capital": "6%", "tapper": 1}}, "", "Did you mean taper?"),
        ({"risk_margin": {"cost_of_capital": "6%", "taper": 96}}, "", "taper"),
        ({"extends": "capital.yaml"}, "", "in a circle"),
        ({"extends": "lost.yaml"}, "", "there is no file"),
        ({}, "--vary projection=yearly", "`projection: monthly`"),
        ({}, "--run-off --cashflows", "--run-off"),
    ],
)
def test_what_cannot_be_done_is_refused(npoint, capital, line, words):
    npoint.write("book.csv", generate.office_book(50, 1, True))
    npoint.write("capital.yaml", {"extends": str(UK)} | capital)
    done = npoint(f"value book.csv -b {OFFICE} --stress {STANDARD} --aggregate capital.yaml {line}")
    assert done.code in (1, 2) and words in done.err and not done.out


def test_a_formula_with_no_value_in_a_later_mass_lapse_is_an_error():
    book = pd.DataFrame([ASSURANCE | {"product": "term", "duration": 0.5, "term": 5}])
    basis = PLAIN | {"lapse": 0, "payments": {"surrenders": "1 / (policy_month - 18)"}}
    with pytest.raises(api.DataError, match="future valuation date"):
        api.value(book, basis, stress={"mass": {"mass_lapse": "40%"}}, run_off=True)
