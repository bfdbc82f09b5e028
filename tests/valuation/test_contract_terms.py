"""Commission, new business, surrender scales, caps and held stresses in the yearly projection, by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

SULT = {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}
NET = {"interest": "5%", "mortality": SULT}
GROSS = NET | {"method": "gross_premium", "projection": "yearly"}
POLICY = {"product": "endowment", "entry_age": 60, "duration": 2, "term": 10, "sum_assured": 1000, "premium": 90}


def q(age, scale=1):
    return scale * (1 - np.exp(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / np.log(1.124)))


def endowment(age, years, rate=0.05, scale=1):
    """A and ä."""
    annuity = sum(np.prod(1 - q(age + np.arange(t), scale)) / (1 + rate) ** t for t in range(years))
    return 1 - rate / (1 + rate) * annuity, annuity


def net_reserve(duration, rate=0.05, scale=1):
    return 1000 * (1 - endowment(60 + duration, 10 - duration, rate, scale)[1] / endowment(60, 10, rate, scale)[1])


def by_recursion(surrender, rate=0.05, scale=1, lapse=0.1, duration=2):
    """The gross reserve of POLICY, with `surrender` paid on a lapse at the end of each policy year."""
    reserve = 1000
    for year in range(10, duration, -1):
        survivor = reserve if year == 10 else lapse * surrender(year) + (1 - lapse) * reserve
        reserve = (q(59 + year, scale) * 1000 + (1 - q(59 + year, scale)) * survivor) / (1 + rate) - 90
    return reserve


def stressed(npoint, book, basis, stress, options=""):
    npoint.write("stress.yaml", {"it": stress})
    return npoint.value(book, basis, f"--stress stress.yaml {options}")


def test_commission_goes_by_policy_year_and_is_a_part_of_the_expenses(npoint):
    basis = GROSS | {"commission": ["100%", "20%", "10%", "5%"], "expenses": {"share_of_premium": "1%"}}
    flows = npoint.value([POLICY], basis, "--cashflows").frame
    assert list(flows.commission / flows.premiums) == approx([0.1] + [0.05] * 7)
    assert list(flows.expenses) == approx(list(flows.commission + 0.01 * flows.premiums))
    assert npoint.value([POLICY], basis).frame.pv_expenses[0] == approx(90 * (0.05 + 0.06 * endowment(62, 8)[1]))


def test_commission_follows_instalments_and_is_not_stressed(npoint):
    basis = GROSS | {"commission": "7%", "instalments": True, "expenses": {"per_claim": 1e-9}}
    book = [POLICY | {"premium_frequency": each} for each in (1, 12)]
    rows = stressed(npoint, book, basis, {"expenses": "+10%"}).frame
    assert list(rows.pv_expenses) == approx(list(0.07 * rows.pv_premiums))


def test_the_initial_expense_falls_only_on_policies_that_have_yet_to_start(npoint):
    book = [POLICY | {"duration": duration} for duration in (-2, -0.5, 0, 0.25, 1)]
    each = npoint.each(book, GROSS | {"expenses": {"initial": 300, "inflation": "2%"}})
    assert list(each.pv_expenses) == approx([300 * (1.02 / 1.05) ** 2, 150 + 150 * 1.02 / 1.05, 300, 0, 0])
    assert list(each.unearned_premium) == approx([0, 0, 0, 0.75 * 90, 0])


def test_business_that_starts_ahead_is_a_new_policy_discounted(npoint):
    basis = GROSS | {"lapse": "10%", "surrender_value": "100%"}
    done = npoint.value([POLICY | {"duration": -3}], basis)
    assert done.frame.reserve[0] == approx(by_recursion(net_reserve, duration=0) / 1.05**3)
    assert "not yet started" in done.err and not done.warnings
    flows = npoint.value([POLICY | {"duration": -3}], basis, "--cashflows").frame
    assert list(flows.premiums[:4]) == [0, 0, 0, 90] and flows.present_value.sum() == approx(done.frame.reserve[0])
    assert stressed(npoint, [POLICY | {"duration": -3}], basis, {"mass_lapse": "40%"}).frame.change[1] == approx(0)


def test_a_negative_duration_that_cannot_be_new_business_is_refused(npoint):
    npoint.value([POLICY | {"duration": -999}], NET).refused("line 2, duration", "30 years ahead")
    npoint.value([POLICY | {"duration": -1}], NET).refused("line 2, duration", "method: gross_premium")
    npoint.value([POLICY | {"duration": 0}], NET, "--duration-from 1").refused("line 2", "drop that option")
    npoint.write("book.csv", pd.DataFrame([POLICY | {"duration": -1}]))
    npoint("pocket book.csv --method corners").refused("line 2", "calibrated pocket", code=2)


@pytest.mark.parametrize(
    ("key", "surrender"),
    [
        (["0%", "0%", "50%", "90%"], lambda year: (0.5 if year == 3 else 0.9) * net_reserve(year)),
        ({"share": "30%", "of": "sum_assured"}, lambda year: 300),
        ({"share": ["0%", "0%", "0%", "80%"], "of": "premiums_paid"}, lambda year: 0.8 * 90 * year * (year > 3)),
    ],
)
def test_scales_of_surrender_values(npoint, key, surrender):
    basis = GROSS | {"lapse": "10%", "surrender_value": key}
    reserve = by_recursion(surrender)
    assert npoint.value([POLICY], basis).frame.reserve[0] == approx(reserve)
    assert npoint.value([POLICY], basis, "--cashflows").frame.present_value.sum() == approx(reserve)
    rows = stressed(npoint, [POLICY | {"duration": 4}], basis, {"mass_lapse": "40%"}).frame
    assert rows.reserve[1] == approx(0.4 * surrender(4) + 0.6 * rows.reserve[0])


def test_varying_a_scales_share_keeps_what_it_is_a_share_of(npoint):
    basis = GROSS | {"lapse": "10%", "surrender_value": {"share": "1%", "of": "sum_assured"}}
    varied = npoint.value([POLICY], basis, "--vary surrender_value.share=30%").frame.reserve[0]
    assert varied == approx(by_recursion(lambda year: 300))


def test_a_return_of_premiums_needs_those_of_a_paid_up_policy(npoint):
    basis = GROSS | {"lapse": "1%", "surrender_value": {"share": "100%", "of": "premiums_paid"}}
    npoint.value([POLICY, POLICY | {"premium_term": 1, "premium": None}], basis).refused("line 3, premium", "blank")


def test_the_net_premium_is_capped_policy_by_policy(npoint):
    book, (assurance, annuity) = [POLICY, POLICY | {"premium": 60}], endowment(62, 8)
    uncapped = 1000 * np.divide(*endowment(60, 10))
    expected = [1000 * assurance - premium * annuity for premium in (uncapped, 54)]
    each = npoint.each(book, NET | {"premium_cap": "90%"})
    assert list(each.net_premium) == approx([uncapped, 54]) and list(each.reserve) == approx(expected)
    assert npoint.value(book, NET | {"premium_cap": "90%"}).frame.reserve[0] == approx(sum(expected))
    flows = npoint.value(book, NET | {"premium_cap": "90%"}, "--cashflows").frame
    assert (flows.premiums[0], flows.present_value.sum()) == approx((uncapped + 54, sum(expected)))
    npoint.value(pd.DataFrame(book).drop(columns="premium"), NET | {"premium_cap": "90%"}).refused("premium_cap")


@pytest.mark.parametrize(("dead", "survivor"), [(1, 55), (2, 60)])
def test_a_second_death_policy_goes_on_for_the_survivor_at_its_own_premium(npoint, dead, survivor):
    joint = POLICY | {"entry_age2": 55, "payable_on": "second_death"}
    both, one = npoint.each([joint | {"first_died": each} for each in (None, dead)], NET).itertuples()
    assurance, annuity = endowment(survivor + 2, 8)
    assert (one.net_premium, one.reserve) == approx((both.net_premium, 1000 * assurance - both.net_premium * annuity))
    npoint.value([joint | {"payable_on": "first_death", "first_died": dead}], NET).refused("line 2, first_died")


def test_a_loan_that_is_repaid_monthly_has_less_cover_through_the_year(npoint):
    loan = POLICY | {"product": "decreasing_term", "duration": 9, "loan_rate": 0}
    each = npoint.each([loan | {"loan_frequency": frequency} for frequency in (1, 12)], NET)
    assert list(each.pv_benefits) == approx([100 * q(69) / 1.05 * share for share in (1, 6.5 / 12)])


@pytest.mark.parametrize(
    ("where", "fitted"),
    [
        ({"duration": {"from": 0, "to": 1}}, [1, 1, 0, 0]),
        ({"duration": {"from": 1.5}}, [0, 0, 1, 1]),
        ({"duration": {"not": {"to": 1}}}, [0, 0, 1, 1]),
        ({"duration_mth": {"from": 12, "to": 18}}, [0, 1, 1, 0]),
        ({"score": {"from": "50%"}}, [0, 0, 0, 1]),
    ],
    ids=str,
)
def test_a_rule_may_take_a_range(npoint, where, fitted):
    book = pd.DataFrame(POLICY | {"duration_mth": [0, 12, 18, 60], "score": [0.1, None, 0.2, 0.5]}).drop(
        columns="duration"
    )
    usual, other = (npoint.each(book, NET | {"interest": rate}).pv_benefits for rate in ("5%", "1%"))
    ruled = npoint.each(book, NET | {"rules": [{"where": where, "interest": "1%"}]}).pv_benefits
    assert list(ruled) == approx(list(np.where(fitted, other, usual)))


@pytest.mark.parametrize(
    ("stress", "moved"), [({"interest": "-1%"}, {"rate": 0.04}), ({"mortality": "+15%"}, {"scale": 1.15})]
)
def test_a_stress_holds_the_surrender_values(npoint, stress, moved):
    basis = GROSS | {"lapse": "10%", "surrender_value": "90%"}
    held, free = (stressed(npoint, [POLICY], basis, stress | {"hold": hold}) for hold in (["surrender_values"], []))
    assert held.frame.reserve[1] == approx(by_recursion(lambda year: 0.9 * net_reserve(year), **moved))
    assert free.frame.reserve[1] == approx(by_recursion(lambda year: 0.9 * net_reserve(year, **moved), **moved))
    unstated = stressed(npoint, [POLICY], basis, stress)
    assert unstated.frame.reserve[1] == held.frame.reserve[1]
    assert not (unstated.warnings or held.warnings or free.warnings)
    flows = stressed(npoint, [POLICY], basis, stress | {"hold": "surrender_values"}, "--cashflows").frame
    assert flows.query("stress == 'it'").surrenders.iloc[0] == approx(
        0.09 * (1 - q(62, moved.get("scale", 1))) * net_reserve(3)
    )


def test_a_stress_holds_the_net_premium(npoint):
    rows = stressed(npoint, [POLICY], NET, {"mortality": "+15%"}).frame
    premium, (assurance, annuity) = 1000 * np.divide(*endowment(60, 10)), endowment(62, 8, scale=1.15)
    assert (rows.net_premium[1], rows.reserve[1]) == approx((premium, 1000 * assurance - premium * annuity))


def test_no_warning_of_hold_where_the_stress_moves_neither(npoint):
    annuity = {"product": "annuity", "age": 70, "annuity": 1}
    assert not stressed(npoint, [annuity], NET, {"mortality": "-20%"}).warnings
    assert not stressed(npoint, [POLICY], GROSS | {"lapse": "5%", "surrender_value": 0}, {"mortality": "+15%"}).warnings
    assert not stressed(npoint, [POLICY], GROSS | {"lapse": "5%", "surrender_value": 1}, {"lapse": "+50%"}).warnings
    stressed(npoint, [POLICY], NET, {"mortality": "+15%", "hold": ["premium"]}).refused("line 3", "net_premium")


def test_a_gross_basis_is_monthly_unasked_only_where_a_policy_is_between_anniversaries(npoint):
    unstated = NET | {"method": "gross_premium"}
    for book, projection in (([POLICY, POLICY | {"duration": 2.5}], "monthly"), ([POLICY], "yearly")):
        found = npoint.value(book, unstated, "--strict")
        assert found.code == 0 and found.out == npoint.value(book, unstated | {"projection": projection}).out


def test_an_annuity_with_no_frequency_gets_a_note(npoint):
    annuity = {"product": "annuity", "age": 70, "annuity": 1}
    assert "note: book.csv: annuities with no frequency" in npoint.value([annuity], NET).err
    assert "no frequency" in npoint.value([annuity, annuity | {"frequency": 12}], NET).err
    assert "frequency" not in npoint.value([annuity], NET, "--set frequency=1").err
