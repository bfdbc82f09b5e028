"""What formulas give, against a plain loop, our own products, hand calculations and lifelib."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import lifelib_models
from npoint_cli import api
from sample_data import generate
from tests.formulas.contract_loop import BASIS, Q, present_values

POLICY = {"product": "endowment", "entry_age": 40, "term": 12, "sum_assured": 20_000, "premium": 1200, "units": 5000}
POLICIES = [
    POLICY | {"duration": 2.0, "premium_frequency": 12},
    POLICY | {"duration": 3.3, "premium_frequency": 1},
    POLICY | {"duration": 0.0, "premium_frequency": 4, "units": 0},
    POLICY | {"duration": 11.97, "premium_frequency": 12, "units": 30_000},
    POLICY | {"duration": 5.1, "premium_frequency": 12, "entry_age2": 55, "payable_on": "first_death"},
    POLICY | {"duration": 1.6, "premium_frequency": 2, "entry_age2": 70, "payable_on": "second_death"},
]
SIMPLE = {"method": "gross_premium", "interest": "0%", "mortality": pd.Series({98: 0.5, 99: 1.0})}


@pytest.fixture
def rates(npoint):
    npoint.write("q.csv", pd.DataFrame({"age": list(Q), "qx": list(Q.values())}))


def net_reserve(pv):
    gross = pv["pv_benefits"] + pv["pv_expenses"] - pv["pv_premiums"]
    return gross - pv["pv_recoveries"] + pv["pv_reinsurance_premiums"]


def test_one_life_or_two_between_anniversaries_agree_with_a_plain_loop(rates):
    expected = pd.DataFrame(map(present_values, POLICIES))
    found = api.value(pd.DataFrame(POLICIES), BASIS, per_policy=True)
    pd.testing.assert_frame_equal(found[list(expected)], expected, rtol=1e-10)
    assert found.net_reserve.tolist() == approx(net_reserve(expected).tolist())


@pytest.mark.parametrize(
    ("stress", "multiples"),
    [
        ({"illness": ["+35%", "+25%"]}, {"illness": (1.35, 1.25)}),
        ({"lapse": ["+100%", "0%", "-50%"]}, {"lapse": (2, 1, 0.5)}),
        ({"mortality": ["+80%", "+10%"]}, {"mortality": (1.8, 1.1)}),
        ({"accounts": {"fund": "-39%"}}, {"balance": 0.61}),
    ],
)
def test_the_wider_stresses_agree_with_it_too_and_are_judged_net(rates, stress, multiples):
    changes = [net_reserve(present_values(each, **multiples)) - net_reserve(present_values(each)) for each in POLICIES]
    stresses = {"all": stress, "adverse": stress | {"adverse": True}, "some": stress | {"where": {"units": 5000}}}
    found = api.value(pd.DataFrame(POLICIES), BASIS, stress=stresses).set_index("stress").change
    assert found["all"] == approx(sum(changes))
    assert found["adverse"] == approx(np.maximum(changes, 0).sum(), abs=1e-9)
    assert found["some"] == approx(sum(changes) - changes[2] - changes[3])


def test_the_flows_and_the_workings_add_up_to_the_reserve(rates):
    book = pd.DataFrame(POLICIES).assign(policy_id=list("ABCDEF"))
    stress = {"costs": {"expenses": "+10%", "mass_lapse": "40%"}}
    values = api.value(book, BASIS, stress=stress, per_policy=True).set_index(["stress", "policy_id"])
    flows = api.cash_flows(book, BASIS, stress=stress, per_policy=True).groupby(["stress", "policy_id"]).sum()
    assert flows.present_value.to_dict() == approx(values.reserve.to_dict())
    outgo = flows[["claims", "maturities", "surrenders", "expenses", "illness_claims", "transfers", "fee"]].sum(axis=1)
    assert flows.net_outgo.tolist() == approx((outgo - flows.premiums).tolist())
    shown = api.value(book, BASIS, stress=stress, explain="B")
    totals = shown.groupby("stress")[["present_value", "pv_recoveries"]].sum()
    assert totals.loc["costs"].tolist() == approx(values.loc["costs", "B"][["reserve", "pv_recoveries"]].tolist())
    first = shown.iloc[0]
    assert (first.step, first.policy_month, first.fund_at_start, first.at_risk_at_start) == (
        "part month",
        40,
        5000,
        15000,
    )
    assert first.rate_of_illness == approx(0.048)


@pytest.mark.parametrize(
    "changes", [{}, {"annuity_timing": "continuous", "claims": "immediate"}, {"annuity_timing": "advance"}]
)
def test_formulas_that_change_nothing_give_every_products_own_figures(root, tmp_path, changes):
    book = generate.office_book(600, seed=4, fractional=True)
    book.loc[book["product"].eq("term") & (book.index % 7 == 0), "duration"] = -0.4
    plain = {"extends": str(root / "configs/office/monthly.yaml"), "future_bonus": {"compound": "1%"}} | changes
    same = plain | {
        "payments": {name: name for name in ("premiums", "claims", "maturities", "surrenders", "annuities")}
    }
    stress = root / "configs/stresses/solvency-ii-life.yaml"
    for run, options in ((api.value, {"per_policy": True}), (api.cash_flows, {"by": "product", "monthly": True})):
        expected, found = (run(book, basis, stress=stress, **options) for basis in (plain, same))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-7)


def test_an_annuity_may_rise_by_formula_pay_on_death_and_be_reinsured():
    """Half die in the first year and the rest in the second, and it is paid at each year's end."""
    book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000], "lump": [300]})
    payments = {
        "annuities": "annuities * 1.1 ** policy_year",
        "claims": "lump if attained_age < 99 else 0",
        "swap": {"when": "annuity", "item": "recoveries", "amount": "0.4 * annuities"},
    }
    found = api.value(book, SIMPLE | {"payments": payments}).iloc[0]
    assert (found.pv_benefits, found.pv_recoveries) == approx((550 + 150, 220))
    leaving = api.value(book, SIMPLE | {"decrements": {"commutation": "20%"}})
    assert leaving.reserve[0] == approx(1000 * 0.5 * 0.8)


def test_an_annuity_certain_is_valued_on_its_day_of_payment_on_the_curve():
    book = pd.DataFrame([POLICY | {"product": "term", "entry_age": 98, "term": 1, "duration": 11 / 12, "premium": 0}])
    basis = SIMPLE | {
        "interest": {"forward": pd.Series({1: 0.05, 2: 0.1}), "unit": "fraction"},
        "payments": {"claims": "annuity_certain(2)"},
    }
    discounts = [1.05 ** (-min(month, 12) / 12) * 1.1 ** (-max(month - 12, 0) / 12) for month in range(1, 25)]
    dies = (0.5 / 12) / (1 - 11 * 0.5 / 12)
    assert api.value(book.drop(columns="units"), basis).pv_benefits[0] == approx(dies * sum(discounts) / 12)


def test_entries_merge_by_name_and_null_removes_one(npoint):
    fee = {"when": "maturity", "item": "expenses", "amount": "charge"}
    npoint.write(
        "parent.yaml",
        {
            "method": "gross_premium",
            "interest": "0%",
            "mortality": "q.csv",
            "variables": {"charge": 1},
            "payments": {"fee": fee},
        },
    )
    npoint.write("q.csv", "age,qx\n40,0\n41,0\n42,1\n")
    basis = {
        "extends": "parent.yaml",
        "variables": {"charge": 10},
        "products": {"term": {"payments": {"fee": None}}},
        "rules": [{"where": {"fund": "B"}, "variables": {"charge": "`Own Fee` if sex == 'female' else 7"}}],
    }
    book = pd.DataFrame(
        {"product": ["endowment", "term", "endowment", "endowment"], "fund": list("AABB"), "sex": list("FFFM")}
    )
    book = book.assign(
        entry_age=40, duration=0.5, term=1, sum_assured=0, premium=0, **{"Own Fee": [None, None, 99, None]}
    )
    assert npoint.each(book, basis).pv_expenses.tolist() == [10, 0, 99, 7]
    swept = npoint.value(book, basis, "--vary variables.charge=2,3 --where fund=A").frame
    assert swept.pv_expenses.tolist() == [2, 3]


def test_a_stress_may_give_a_curve_or_a_shift_for_each_year(npoint):
    npoint.write("shocked.csv", "year,rate\n1,3%\n2,6%\n")
    npoint.write("stress.yaml", {"curve": {"interest": {"spot": "shocked.csv"}}, "list": {"interest": ["+1%", "+4%"]}})
    npoint.write("q.csv", "age,qx\n40,0\n41,0\n42,0\n43,1\n")
    book = {"product": ["annuity"], "age": 40, "annuity": 100, "annuity_term": 2}
    found = npoint.value(book, {"interest": "2%", "mortality": "q.csv"}, "--stress stress.yaml").frame
    assert found.reserve.tolist()[1:] == approx([100 / 1.03 + 100 / 1.06**2] * 2)


def test_a_changed_constant_or_table_is_the_same_compiled_code():
    from npoint_cli.valuation.monthly import translation

    book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
    found = []
    for formula in ("annuities * 2 - 2", "annuities * 3.5 - 10"):
        reserve = api.value(book, SIMPLE | {"payments": {"annuities": formula}}).reserve[0]
        found.append((reserve, translation._compiled.cache_info().misses))
    assert [reserve for reserve, _ in found] == approx([999, 1745]) and found[0][1] == found[1][1]


@pytest.mark.slow
def test_lifelibs_savings_model_is_reproduced_for_each_product(root, tmp_path):
    projection = lifelib_models.read_model("savings/CashValue_SE").Projection
    book = lifelib_models.savings_as_ours(projection, tmp_path)
    basis = shutil.copy(root / "benchmarks/cash_value.yaml", tmp_path)
    flows = api.cash_flows(book, basis, monthly=True, per_policy=True)
    assert set(projection.model_point_table.spec_id) == set("ABCD")
    for point in book.index:
        model, ours = projection[point], flows[flows.policy_id == str(point)]
        months = range(model.proj_len() - 1)
        theirs = {
            "premiums": [model.premiums(t) for t in months],
            "claims": [model.claims(t, "DEATH") for t in months],
            "withdrawals": [model.claims(t, "LAPSE") for t in months],
            # It counts a maturity in the next month.
            "maturities": [model.claims(t + 1, "MATURITY") for t in months],
            "commission": [model.commissions(t) for t in months],
            "expenses": [model.expenses(t) + model.commissions(t) for t in months],
        }
        pd.testing.assert_frame_equal(
            ours.set_index("month")[list(theirs)].reindex(months, fill_value=0).reset_index(drop=True),
            pd.DataFrame(theirs),
            rtol=1e-9,
            check_dtype=False,
        )


@pytest.mark.parametrize(
    "headings", ["attained_age,policy_year", "ATTAINED_AGE,POLICY_YEAR", "Attained Age,Policy Year"]
)
def test_a_tables_keys_move_on_however_they_are_spelt(npoint, headings):
    npoint.write("fees.csv", f"{headings},fee\n98,1,1\n99,1,0\n98,2,0\n99,2,100\n")
    book = pd.DataFrame(
        {"product": ["term"], "entry_age": 98, "duration": 0, "term": 2, "sum_assured": 1, "premium": 1}
    )
    basis = SIMPLE | {
        "tables": {"fee": "fees.csv"},
        "payments": {"fees": {"when": "month", "item": "expenses", "amount": "fee"}},
    }
    # Deaths are uniform, so the months' chances add up to 9.25 in the first year and to 3.25 in the second.
    assert api.value(book, basis).pv_expenses[0] == approx(9.25 + 100 * 3.25)
    with pytest.raises(api.DataError, match="Write attained_age"):
        api.value(book, basis | {"payments": {"claims": "Attained_Age"}})
