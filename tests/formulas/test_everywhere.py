"""A contract with formulas in a movement, a study, a pocket and a page; and the examples that we ship."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from sample_data import generate
from tests.formulas.contract_loop import BASIS, Q

PERIOD = {"from_": "2025-09-30", "as_at": "2025-12-31"}
PLANS = {
    "rising-cover": "RISING",
    "critical-illness": "ILLNESS",
    "family-income": "INCOME",
    "clawback": "LEVEL",
    "unit-linked": "UNITS",
    "surplus-treaty": "LEVEL",
    "quota-share": "LEVEL",
    "stepped-premiums": "STEPPED",
    "waiver": "WAIVER",
}


@pytest.mark.parametrize("name", PLANS)
def test_each_example_passes_strict_and_changes_the_value(root, name):
    book = generate.contracts_book(200)
    bases = [root / f"configs/contracts/{each}.yaml" for each in ("plain", name)]
    plain, own = api.value(book, bases, layout={"where": {"plan": PLANS[name]}}, strict=True).to_dict("records")
    assert own.get("net_reserve", own["reserve"]) != approx(plain["reserve"], rel=1e-3)
    if name == "quota-share":
        ceded = 0.4 * plain["pv_premiums"]
        assert own["net_reserve"] == approx(plain["reserve"] - 0.4 * plain["pv_benefits"] + 0.75 * ceded)


@pytest.fixture
def extracts(npoint):
    """A quarter in which A falls ill, B dies, C's sum assured is altered, and every fund gains a tenth."""
    npoint.write("q.csv", pd.DataFrame({"age": list(Q), "qx": list(Q.values())}))
    random = np.random.default_rng(3)
    size = 120
    opening = pd.DataFrame(
        {"policy_id": [*"ABC", *map(str, range(3, size))], "product": "endowment", "status": "active"}
    )
    opening["issue_date"] = pd.Timestamp("2025-09-01") - pd.to_timedelta(random.integers(0, 4000, size), "D")
    opening["entry_age"] = random.integers(25, 60, size)
    opening["payable_on"] = random.choice(["single", "first_death", "second_death"], size)
    opening["entry_age2"] = opening.entry_age.where(opening.payable_on != "single") + 5
    opening = opening.assign(term=12, sum_assured=20_000, premium=1200, premium_frequency=12, exit_date=None)
    opening["units"] = random.uniform(0, 25_000, size).round()
    closing = opening.assign(units=1.1 * opening.units)
    closing.loc[:1, ["status", "exit_date"]] = [["CI", "2025-11-03"], ["death", "2025-10-20"]]
    closing.loc[2, "sum_assured"] = 30_000
    return opening, closing


def test_a_movement_explains_both_reserves_with_a_step_for_each_decrement(extracts):
    opening, closing = extracts
    layout = {"codes": {"status": {"CI": "illness"}}}
    steps = api.movement(opening, closing, BASIS, layout=layout, strict=True, **PERIOD).set_index("step")
    for name in ("reserve", "net_reserve"):
        ends = [
            api.value(book, BASIS, layout=layout | {"as_at": day})[name][0]
            for book, day in zip(extracts, PERIOD.values(), strict=True)
        ]
        assert steps[name][["opening", "closing"]].tolist() == approx(ends)
        assert abs(steps[name].unexplained) < 1e-5 * ends[0]
    assert steps.policies[["deaths", "illness", "transfer", "other_exits"]].tolist() == [-1, -1, 0, 0]
    each = api.movement(opening, closing, BASIS, layout=layout, per_policy=True, **PERIOD)
    assert each.movement.tolist()[:4] == ["illness", "death", "altered", "in_force"]
    assert each.unexplained.abs().max() < 1 and (each.alterations[3:] == 0).all()

    # Valuing is by the same formulas, so a further unit in the closing fund is all in the step for accounts.
    richer = closing.assign(units=closing.units + 100)
    gain = api.movement(opening, richer, BASIS, layout=layout, **PERIOD).set_index("step").reserve - steps.reserve
    assert gain.accounts == approx(gain.closing, rel=0.01) and gain.accounts > 0


def test_the_sample_quarter_is_explained_with_formulas_on_every_product(root):
    basis = {
        "extends": str(root / "configs/office/reinsured.yaml"),
        "decrements": {"transfer": "0.02"},
        "payments": {"annuities": "1.01 * annuities", "fee": {"when": "month", "item": "expenses", "amount": "prices"}},
    }
    books = [pd.read_csv(root / f"sample_data/extract_{day}.csv", dtype=str)[:1500] for day in PERIOD.values()]
    layout = root / "configs/layouts/extract.yaml"
    steps = api.movement(*books, basis, layout=layout, **PERIOD).set_index("step")
    assert steps.net_reserve.opening != steps.reserve.opening
    assert (steps[["reserve", "net_reserve"]].loc["unexplained"].abs() < 1e-5 * steps.reserve.opening).all()


def test_a_status_cannot_name_a_decrement_that_no_basis_declares(extracts):
    with pytest.raises(api.UsageError, match="'ilness' is not a status, nor a decrement.*illness"):
        api.movement(*extracts, BASIS, layout={"codes": {"status": {"CI": "ilness"}}}, **PERIOD)


def test_a_declared_decrement_is_studied_against_its_formula():
    """Two are exposed for the whole year, and one for half. The claim is exposed to the end of its policy year."""
    book = pd.DataFrame(
        {"product": ["term"] * 3 + ["endowment"], "entry_age": [30, 40, 50, 60], "loading": [1, 2, 1, 1]}
    )
    book = book.assign(issue_date="2020-12-31", status=["active", "illness", "lapse", "active"])
    book["exit_date"] = [None, "2025-03-01", "2025-07-02", None]
    decrement = {"decrements": {"illness": "loading * attained_age / 1000"}}
    basis = {"method": "gross_premium", "interest": 0, "mortality": "soa:42", "products": {"term": decrement}}
    row = api.experience(book, basis, decrement="illness", from_="2024-12-31", as_at="2025-12-31").iloc[0]
    assert (row.actual, row.exposure, row.expected) == approx((1, 2 + 183 / 365, 0.034 + 0.088 + 0.054 * 183 / 365))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_fitted_pocket_has_the_items_exactly_and_the_capital_within_one_per_cent(root, seed):
    book, basis = generate.contracts_book(5000, seed=seed + 10), root / "configs/contracts/whole-office.yaml"
    pocket = api.pocket(book, fit=basis, seed=seed)
    stresses = {"stress": root / "configs/stresses/solvency-ii-life.yaml"}
    capital = root / "configs/capital/solvency-ii-life.yaml"
    exact, near = (api.value(each, basis, aggregate=capital, **stresses) for each in (book, pocket))
    assert len(pocket) == 200 and near.iloc[0, 2:].tolist() == approx(exact.iloc[0, 2:].tolist(), rel=1e-8)
    assert near.change.iloc[-1] == approx(exact.change.iloc[-1], rel=0.01)


def test_a_pocket_that_took_no_account_of_a_column_is_refused_but_may_be_checked(npoint, root):
    book = generate.contracts_book(2000).query("plan == 'RISING'").dropna(axis=1)
    npoint.write("book.csv", book)
    basis = root / "configs/contracts/rising-cover.yaml"
    npoint("pocket book.csv --points 20 -o pocket.csv")
    npoint(f"value pocket.csv -b {basis}").refused("took no account of rise", "pocket --fit")
    assert len(npoint(f"check pocket.csv --inforce book.csv -b {basis}").frame)
    npoint(f"pocket book.csv --points 20 --fit {basis} -o pocket.csv")
    found = npoint(f"value pocket.csv -b {basis} --strict").frame.reserve[0]
    assert found == approx(npoint(f"value book.csv -b {basis}").frame.reserve[0])


def test_the_page_prints_the_formulas_and_tables_as_text(npoint, root):
    basis = {
        "extends": str(root / "configs/contracts/whole-office.yaml"),
        "variables": {"odd": "1 if plan == '<odd>' else 0"},
    }
    npoint.value(generate.contracts_book(50), basis, "--report page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "0.9 * illness_rate" in page and "reinsurer.csv" in page and "Net of reinsurance" in page
    assert "&lt;odd&gt;" in page and "<odd>" not in page and f"{0.00004 * 1.088**30:.6f}" in page
