import numpy as np
import pandas as pd
import pyliferisk
import pytest
from pytest import approx

AM92 = {"interest": "4%", "mortality": "soa:2360"}


def policy(product="whole_life", entry_age=40, duration=0, **more):
    return {"product": product, "entry_age": entry_age, "duration": duration, "sum_assured": 1} | more


def test_a_table_small_enough_to_do_by_hand(npoint):
    # v = 0.8. A(0) = .1v + .9 × .5v² + .45v³ = .5984, and ä(0) = 1 + .9v + .45v² = 2.008.
    npoint.write("q.csv", "age,q\n0,0.1\n1,0.5\n2,1\n")
    book = [
        policy(entry_age=0, duration=1, bonus=2),
        policy("endowment", 0, 1, term=2),
        policy("term", 0, 0, term=2, premium_term=1),
        policy("pure_endowment", 0, 0, term=2),
    ]
    values = npoint.each(book, {"interest": "25%", "mortality": "q.csv"})
    assert values.net_premium.tolist() == approx([0.5984 / 2.008, 0.656 / 1.72, 0.368, 0.288 / 1.72])
    assert values.pv_benefits.tolist() == approx([0.72, 0.8, 0.368, 0.288])
    assert values.reserve[0] == approx(3 * 0.72 - 1.4 * 0.5984 / 2.008)


def test_every_assurance_agrees_with_pyliferisk(npoint):
    rates = npoint("table show soa:42").frame.q
    table = pyliferisk.Actuarial(nt=[0, *(1000 * rates)], i=0.035)
    functions = {"endowment": pyliferisk.AExn, "term": pyliferisk.Axn, "pure_endowment": pyliferisk.nEx}
    functions["whole_life"] = lambda table, age, term: pyliferisk.Ax(table, age)
    book = [policy(p, x, t, term=25, premium_term=15) for p in functions for x in (20, 55) for t in (0, 7, 15, 24)]
    values = npoint.each(book, {"interest": "3.5%", "mortality": "soa:42"})
    for row, reserve in zip(book, values.reserve, strict=True):
        assurance, x, t = functions[row["product"]], row["entry_age"], row["duration"]
        premium = assurance(table, x, 25) / pyliferisk.aaxn(table, x, 15)
        due = pyliferisk.aaxn(table, x + t, 15 - t) if t < 15 else 0
        assert reserve == approx(assurance(table, x + t, 25 - t) - premium * due, abs=1e-11)


@pytest.mark.parametrize("rate", [-0.02, 0, 0.06])
@pytest.mark.parametrize("select", [False, True])
def test_the_premium_identity_and_the_reserve_recursion(npoint, rate, select):
    basis = {"interest": rate, "mortality": {"table": "soa:2360", "select": select}}
    values = npoint.each([policy("endowment", 40, t, term=20) for t in range(21)], basis)
    annuity, premium = values.pv_premiums / values.net_premium, values.net_premium[0]
    assert values.pv_benefits.tolist() == approx(1 - rate / (1 + rate) * annuity, abs=1e-12)
    table = npoint("table show soa:2360").frame.set_index("age")
    q = table.q.loc[40:59].to_numpy().copy()
    q[:2] = table.loc[40, ["select_0", "select_1"]] if select else q[:2]
    reserve = values.reserve.to_numpy()
    assert (reserve[:-1] + premium) * (1 + rate) == approx(q + (1 - q) * reserve[1:], abs=1e-12)


def test_am92_select_gives_the_published_values(npoint):
    values = npoint.each([policy()], {"interest": "4%", "mortality": {"table": "soa:2360", "select": True}})
    assert values.pv_benefits[0] == approx(0.23041, abs=5e-6)
    assert values.pv_premiums[0] / values.net_premium[0] == approx(20.009, abs=5e-4)


def test_makehams_law_gives_the_standard_ultimate_life_table(npoint):
    # Dickson, Hardy and Waters, Actuarial Mathematics for Life Contingent Risks: A(40) = .12106 at 5%.
    law = {"law": "makeham", "a": 0.00022, "b": 0.0000027, "c": 1.124}
    assert npoint.each([policy()], {"interest": "5%", "mortality": law}).pv_benefits[0] == approx(0.12106, abs=5e-6)


@pytest.mark.parametrize("table", ["soa:1705", "soa:42", "soa:364"])
@pytest.mark.parametrize("scale", ["50%", "100%", "400%"])
def test_with_no_interest_every_whole_life_assurance_is_worth_one(npoint, table, scale):
    basis = {"interest": "0%", "mortality": {"table": table, "scale": scale}, "claims": "immediate"}
    basis["mortality"] |= {"last_age": 110} if table == "soa:1705" else {}
    values = npoint.each([policy(entry_age=30, duration=t) for t in (0, 33.3, 68.5, 69)], basis)
    assert values.pv_benefits.tolist() == approx([1] * 4, abs=1e-13)


def test_a_scale_and_a_shift_hold_at_every_rate_of_interest(npoint):
    basis = {"interest": "1%", "mortality": {"table": "soa:2360", "scale": "90%", "age_shift": -1}}
    values = npoint.value([policy("term", 41, term=1)], basis, "--vary interest=1%,5%").frame
    assert values.pv_benefits.tolist() == approx([0.9 * 0.000937 / 1.01, 0.9 * 0.000937 / 1.05])


def test_survival_never_rises_between_fractional_ages(npoint):
    book = [policy("pure_endowment", 60, 0, term=term) for term in np.arange(1, 62, 0.25)]
    assert (np.diff(npoint.each(book, AM92 | {"interest": 0}).pv_benefits) <= 1e-16).all()


def test_fractions_are_interpolated_and_the_unearned_premium_is_apart(npoint):
    book = [
        policy("endowment", x, t, term=20, bonus=0.3) for x, t in ((30, 5), (30, 6), (31, 5), (31, 6), (30.25, 5.6))
    ]
    values = npoint.each(book, AM92)
    for item in ("net_premium", "pv_benefits", "pv_bonuses", "pv_premiums", "reserve"):
        assert values[item][4] == approx(values[item][:4] @ np.outer([0.75, 0.25], [0.4, 0.6]).ravel())
    assert values.unearned_premium.tolist() == approx([0, 0, 0, 0, 0.4 * values.net_premium[4]])


def test_a_real_policy_at_a_fractional_term_is_worth_its_sum_assured(npoint):
    assert npoint.each([policy("endowment", 40, 10.5, term=10.5)], AM92).reserve[0] == approx(1)


def test_immediate_claims_earn_interest_but_maturities_do_not(npoint):
    book = [policy("term", term=20), policy("pure_endowment", term=20)]
    ratio = npoint.each(book, AM92 | {"claims": "immediate"}).pv_benefits / npoint.each(book, AM92).pv_benefits
    assert ratio.tolist() == approx([0.04 / np.log(1.04), 1])


def test_formula_points_follow_the_recursion_outside_the_real_range(npoint):
    durations = np.arange(-4, 15)
    book = [policy("endowment", 40, t, term=10, method="corners", weight=-2) for t in durations]
    values = npoint.each(book, {"interest": "4%", "mortality": {"table": "soa:2360", "select": True}})
    table = npoint("table show soa:2360").frame.set_index("age")
    q = table.q.loc[36:53].to_numpy().copy()
    q[4:6] = table.loc[40, ["select_0", "select_1"]]
    reserve, premium = values.reserve.to_numpy() / -2, values.net_premium[0] / -2
    assert (reserve[:-1] + premium) * 1.04 == approx(q + (1 - q) * reserve[1:], abs=1e-12)
    assert reserve[-1] > 1 > 0 > reserve[0]


def test_groups_and_policies_add_up_to_the_book(npoint, mixed):
    book = mixed.assign(count=1 + mixed.index % 3, weight=0.5)
    whole, each = npoint.value(book, AM92).frame, npoint.each(book, AM92)
    groups = npoint.value(book, AM92, "--by region --by product").frame
    expected = each.groupby([book.region, book["product"]]).reserve.sum()
    assert groups.reserve.tolist() == approx(expected.tolist(), rel=1e-12)
    assert whole.iloc[0, 1:].tolist() == approx(each.iloc[:, 2:].sum().tolist(), rel=1e-12)
    assert whole.policies[0] == (book["count"] * 0.5).sum()
    assert pd.Series(each.policy_id == book.policy_id).all()
