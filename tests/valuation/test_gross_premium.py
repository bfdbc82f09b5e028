import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from sample_data import generate

LAPSES = [0.1, 0.07, 0.04]
FORWARDS = [0.02, 0.025, 0.035, 0.04]
GROSS = {
    "method": "gross_premium",
    "interest": {"forward": "curve.csv"},
    "mortality": {"table": "soa:2360", "improvement": {"rate": "1.5%", "base_year": 2020}},
    "valuation_year": 2026,
    "expenses": {"per_policy": 40, "share_of_premium": "5%", "per_claim": 200, "inflation": "3%"},
    "lapse": LAPSES,
    "surrender_value": "90%",
}
NET = {"interest": "3%", "mortality": "soa:2360"}


@pytest.fixture
def shell(npoint):
    npoint.write("curve.csv", pd.DataFrame({"year": range(1, 5), "rate": FORWARDS}))
    return npoint


def projected(row, table, bonus_kind):
    """One policy, year by year, as docs/bases.md describes."""
    x, t, product = row.entry_age, row.duration, row["product"]
    term = 121 - x if product == "whole_life" else int(row.term)
    paying = term if pd.isna(row.premium_term) else int(row.premium_term)
    on_death, on_maturity = product != "pure_endowment", "endowment" in product

    def q(age, year):
        return 1.0 if age >= 120 else table[age] * 0.985 ** (6 + year)

    def v(year):
        return 1 / (1 + FORWARDS[min(year, 3)])

    def factors(duration, year):
        assurance, annuity = float(on_maturity), 0.0
        for ahead in reversed(range(term - duration)):
            dying = q(x + duration + ahead, year + ahead)
            assurance = v(year + ahead) * (dying * on_death + (1 - dying) * assurance)
            annuity = (duration + ahead < paying) * (1 + v(year + ahead) * (1 - dying) * annuity)
        return assurance, annuity

    net = np.divide(*factors(0, 0))
    in_force, discount, total, bonus = 1.0, 1.0, 0.0, row.bonus
    for year in range(term - t):
        prices = 1.03**year
        total += in_force * discount * (40 * prices - (t + year < paying) * row.premium * 0.95)
        bonus += (product != "term") * 0.02 * (row.sum_assured + bonus * (bonus_kind == "compound"))
        deaths, discount, claim = (
            in_force * q(x + t + year, year),
            discount * v(year),
            row.sum_assured + bonus + 200 * prices,
        )
        total += discount * deaths * on_death * claim
        in_force -= deaths
        if t + year + 1 == term:
            return total + discount * in_force * on_maturity * claim
        lapses, (assurance, annuity) = in_force * LAPSES[min(t + year, 2)], factors(t + year + 1, year + 1)
        total += discount * lapses * 0.9 * (row.sum_assured * max(assurance - net * annuity, 0) + bonus * assurance)
        in_force -= lapses
    raise AssertionError


@pytest.mark.parametrize("bonus", ["simple", "compound"])
def test_a_plain_projection_agrees(shell, bonus):
    book, table = generate.mixed_book(40, seed=3), shell("table show soa:2360").frame.set_index("age").q
    assert book["product"].nunique() == 4
    values = shell.each(book, GROSS | {"future_bonus": {bonus: "2%"}})
    assert values.reserve.tolist() == approx([projected(row, table, bonus) for _, row in book.iterrows()], rel=1e-10)


@pytest.mark.parametrize("kind", ["spot", "forward"])
def test_a_flat_curve_equals_the_flat_rate(npoint, mixed, kind):
    npoint.write("flat.csv", "year,rate\n1,3%\n2,3%\n3,0.03\n")
    assert npoint.value(mixed, NET | {"interest": {kind: "flat.csv"}}).out == npoint.value(mixed, NET).out


def test_spot_rates_discount_and_the_last_forward_rate_goes_on(npoint):
    npoint.write("spot.csv", "year,rate\n1,2%\n2,3%\n")
    basis = {"interest": {"spot": "spot.csv"}, "mortality": {"table": "soa:42", "scale": 0}}
    book = [{"product": "pure_endowment", "entry_age": 30, "duration": 0, "term": n, "sum_assured": 1} for n in (2, 3)]
    assert npoint.each(book, basis).pv_benefits.tolist() == approx([1.03**-2, 1.03**-4 * 1.02])


def test_given_the_net_premium_the_two_methods_agree(npoint, mixed):
    net = npoint.each(mixed, NET)
    gross = npoint.each(
        mixed.assign(premium=net.net_premium), NET | {"method": "gross_premium", "projection": "yearly"}
    )
    assert gross.iloc[:, 2:].to_numpy() == approx(net.iloc[:, 2:].to_numpy(), rel=1e-10, abs=1e-8)


def test_discounted_cash_flows_equal_the_reserve(shell, mixed):
    book = pd.concat([mixed, generate.annuity_book(200), mixed[mixed.term > 0][:5].assign(duration=lambda b: b.term)])
    book = book.drop(columns="policy_id")
    basis = GROSS | {"interest": "4%", "future_bonus": {"compound": "1%"}, "projection": "yearly"}
    flows, values = (shell.value(book, basis, f"--by region {more}").frame for more in ("--cashflows", ""))
    at_start = flows.expenses - flows.claim_expenses - flows.premiums
    at_end = flows.claims + flows.maturities + flows.surrenders + flows.annuities + flows.claim_expenses
    discounted = (1.04 * at_start + at_end) / 1.04**flows.year
    assert discounted.groupby(flows.region).sum().tolist() == approx(values.reserve.tolist(), rel=1e-11)
    assert flows.present_value.tolist() == approx(discounted.tolist(), rel=1e-9, abs=1e-6)


def test_an_soa_scale_improves_from_its_base_year(npoint):
    # 2012 IAM has q(65) = .008106 for men, and Scale G2 has 1.5% at that age.
    basis = {"interest": 0, "mortality": {"table": "soa:2585", "improvement": {"scale": "soa:2583", "base_year": 2012}}}
    book = [{"product": "term", "entry_age": 65, "duration": 0, "term": 1, "sum_assured": 1}]
    assert npoint.value(book, basis, "--as-at 2025-12-31").frame.pv_benefits[0] == approx(0.008106 * 0.985**14)
    npoint.value(book, basis).refused("valuation_year")


def test_zillmer_and_the_floor_act_on_each_policy(npoint, mixed):
    book = pd.concat(
        [mixed, mixed.assign(bonus=mixed.sum_assured / 50, duration=mixed.duration // 1)], ignore_index=True
    )
    book["policy_id"] = book.index
    plain, zillmer = npoint.each(book, NET), npoint.each(book, NET | {"zillmer": "3%"})
    new = book.duration == 0
    assert (plain.reserve - zillmer.reserve)[new].tolist() == approx((0.03 * book.sum_assured)[new].tolist())
    floored = npoint.value(book, NET | {"zillmer": "3%", "floor": True}, "--by sex").frame
    assert floored.reserve.tolist() == approx(zillmer.reserve.clip(lower=0).groupby(book.sex).sum().tolist(), rel=1e-12)
    assert (floored.floor_adjustment > 0).all()


def test_a_product_can_have_its_own_basis(npoint, mixed):
    own = {"interest": "1%", "mortality": "soa:42"}
    both = npoint.value(mixed, NET | {"products": {"term": own}}, "--by product").frame.set_index("product").reserve
    for basis, products in ((own, ["term"]), (NET, ["endowment", "whole_life"])):
        alone = npoint.value(mixed, basis, "--by product").frame.set_index("product").reserve
        assert both[products].tolist() == approx(alone[products].tolist(), rel=1e-12)


def test_sweeps_multiply_out_into_columns(npoint, mixed):
    swept = npoint.value(mixed, NET, "--vary interest=1%:2%:0.25% --vary mortality.scale=90%,110% --plot s.png").frame
    assert swept.interest.tolist() == [rate for rate in (0.01, 0.0125, 0.015, 0.0175, 0.02) for _ in range(2)]
    alone = npoint.value(mixed, {"interest": "1.25%", "mortality": {"table": "soa:2360", "scale": "110%"}}).frame
    assert (swept["mortality.scale"][3], swept.reserve[3]) == (1.1, alone.reserve[0])


def test_each_scenario_is_a_curve(npoint, mixed):
    npoint.write("s.csv", "scenario,year,rate\nup,1,5%\nbase,1,3%\nbase,2,3%\n")
    values = npoint.value(mixed, NET, "--scenarios s.csv --plot s.svg").frame.set_index("scenario").reserve
    assert values["base"] == npoint.value(mixed, NET).frame.reserve[0] > values["up"]


def test_the_steps_of_a_change_add_up(npoint, mixed):
    new = {
        "name": "new",
        "extends": "basis.yaml",
        "interest": "2%",
        "mortality": {"scale": "80%"},
        "floor": True,
        "zillmer": "2%",
    }
    npoint.write("new.yaml", new)
    values = npoint.value(mixed, NET, "-b new.yaml --change-from basis").frame
    step = npoint.value(mixed, NET | {"interest": "2%"}).frame.reserve[0] - values.reserve[0]
    assert values.change.tolist() == approx([0, values.reserve[1] - values.reserve[0]])
    assert values.filter(like="change_").sum(axis=1).tolist() == approx(values.change.tolist())
    assert values.change_interest[1] == approx(step) and values.change_mortality[1] < 0


def test_a_gross_basis_needs_premiums(npoint, mixed):
    npoint.value(mixed.drop(columns="premium"), NET | {"method": "gross_premium"}).refused("no column premium")


@pytest.mark.parametrize("fractional", [False, True])
def test_nothing_is_paid_on_the_surrender_of_a_policy_with_no_benefit_left(fractional):
    """Not even a rounding error, which would add rows long after the term, and mislead a pocket's fit."""
    book = generate.mixed_book(300, 63, fractional=fractional)
    basis = GROSS | {"interest": "3%", "projection": "yearly"}
    flows = api.cash_flows(book, basis, per_policy=True, layout={"durations": "exact"})
    surrenders = flows[flows.surrenders != 0]
    last_benefit = flows[flows.claims + flows.maturities > 0].groupby("policy_id").year.max()
    assert len(surrenders) > 1000
    assert (surrenders.year <= surrenders.policy_id.map(last_benefit)).all()
