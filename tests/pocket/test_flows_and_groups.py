from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import own_flows, savings_model
from npoint_cli import api
from npoint_cli.points.features import Features
from npoint_cli.points.search import few_points
from sample_data import generate

BASIS = own_flows.CONFIGS / "gross" / "best-estimate.yaml"


def test_200_points_hold_each_years_flow_and_the_cost_of_each_stress():
    """One draw may be twice as bad as another, so the median of three is judged."""
    book, bases = generate.mixed_book(20_000, seed=12, fractional=True), own_flows.bases_of("mixed")
    exact = own_flows.figures(book, bases)
    draws = [own_flows.errors(exact, own_flows.figures(api.pocket(book, seed=seed), bases)) for seed in range(3)]
    errors = pd.DataFrame(draws).median()
    assert errors["flows"] < 3 and errors["change, of the largest"] < 0.79 and errors["change, of its own"] < 4


@pytest.mark.parametrize("projection", ["yearly", "monthly"])
def test_each_policys_flows_add_up_to_the_books(mixed, projection):
    basis, stress = {"extends": str(BASIS), "projection": projection}, {"run": {"mass_lapse": "30%", "adverse": True}}
    each = api.cash_flows(mixed[:300], basis, stress=stress, per_policy=True)
    whole = api.cash_flows(mixed[:300], basis, stress=stress).set_index(["stress", "year"]).drop(columns="basis")
    summed = each.groupby(["stress", "year"])[list(whole)].sum().loc[whole.index]
    assert summed.to_numpy() == approx(whole.to_numpy(), abs=1e-6) and each.policy_id.nunique() == 300


def test_check_gives_each_years_error_as_a_share_of_the_largest_year(npoint, mixed):
    pocket = mixed[::10].assign(weight=10.0)
    npoint.write("book.csv", mixed), npoint.write("pocket.csv", pocket)
    line = f"check pocket.csv --inforce book.csv -b {BASIS}"
    rows = npoint(f"{line} --cashflows").frame.query("item == 'net_outgo'").set_index("year")
    exact, near = (api.cash_flows(each, BASIS).set_index("year").net_outgo for each in (mixed, pocket))
    assert rows.exact.tolist() == approx(exact.tolist())
    assert rows.error_pct.tolist() == approx((100 * near.sub(exact, fill_value=0) / exact.abs().max()).tolist())
    worst = rows.error_pct.abs().max()
    codes = [npoint(f"{line} --cashflows --item net_outgo --tolerance {share * worst}%").code for share in (0.99, 1.01)]
    assert codes == [3, 0] and "year" not in npoint(f"{line} --report page.html").frame
    assert f"net outgo {worst:.2g}%" in Path("page.html").read_text(encoding="utf-8")


def test_a_seed_gives_another_draw_and_the_same_one_again(mixed):
    first, again, other = (api.pocket(mixed, method="attributes", points=30, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_pairs_find_the_points_that_give_the_total():
    values = np.random.default_rng(1).random((60, 4))
    total = [2, 3] @ values[[7, 41]]
    assert sorted(few_points(Features(values @ values.T, values @ total), 2).tolist()) == [7, 41]


@pytest.fixture(scope="module")
def cohorts():
    book = savings_model.policies(6000, seed=4)
    order = book.sort_values(["plan", "months_run"]).index
    return book.assign(cohort=pd.Series(range(len(book)), order) // 100)


def test_with_no_room_the_book_is_exact_and_each_group_is_close(npoint, cohorts):
    base, stressed = savings_model.results(cohorts), savings_model.results(cohorts, mortality=1.15)
    npoint.write("book.csv", cohorts), npoint.write("base.csv", base)
    done = npoint("pocket book.csv --results base.csv --by cohort --points 230 --strict")
    pocket = done.frame
    assert "exact on the whole book, and only close on each group. The worst are" in done.err
    assert len(pocket) <= 230 and pocket.cohort.nunique() == 60
    assert api.check(pocket, results=base).fitted.all()
    report = api.check(pocket, inforce=cohorts, results=stressed, by="cohort", item=["pv_charges", "pv_net"])
    assert report.error_pct.abs().median() < 0.5


def test_each_group_with_no_point_is_named(npoint, cohorts):
    npoint.write("book.csv", cohorts), npoint.write("base.csv", savings_model.results(cohorts))
    done = npoint("pocket book.csv --results base.csv --by cohort --points 40")
    (warning,) = done.warnings
    named = warning.partition("nothing: ")[2].partition(". ")[0].split(", ")
    assert set(map(int, named)) == set(range(60)) - set(done.frame.cohort)
