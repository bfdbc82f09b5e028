import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import savings_model
from benchmarks.bounds import judged, least_r_squared, of_pocket
from npoint_cli import api
from npoint_cli.estimation.process import Process

BOOK = savings_model.policies(2500, seed=8)
BOOK["scheme"] = np.select([BOOK.index % 40 == 0, BOOK.index % 2 == 0], ["small", "north"], "south")
BASE = savings_model.results(BOOK)
RUNS = {name: savings_model.results(BOOK, **stress) for name, stress in savings_model.STRESSES.items()}
LINE = "estimate pocket.csv --inforce book.csv --base base.csv"


@pytest.fixture(scope="module")
def pocket():
    return api.pocket(BOOK, results=BASE, points=100)


@pytest.fixture
def files(npoint, pocket):
    for name, frame in {"book": BOOK, "base": BASE, "pocket": pocket, **of_pocket(RUNS, pocket)}.items():
        npoint.write(f"{name}.csv", frame)
    return npoint


def estimated(pocket, runs, **options):
    return api.estimate(pocket, inforce=BOOK, results=of_pocket(runs, pocket), **({"base": BASE} | options))


def test_the_residuals_are_those_of_leaving_each_value_out():
    x = np.linspace(0, 1, 8)
    kernel, size, y = np.exp(-(np.subtract.outer(x, x) ** 2)), 1 + x, np.sin(5 * x)
    covariance = kernel + 0.01 * np.diag(size**2)
    rest = [np.arange(8) != left for left in range(8)]
    expected = [y[~r][0] - kernel[~r][0, r] @ np.linalg.solve(covariance[np.ix_(r, r)], y[r]) for r in rest]
    assert Process(kernel, size).fit(y[:, None], 0.01).residuals[:, 0] == approx(expected)


def test_the_estimate_is_the_weighted_total_and_its_parts_add_up_to_it(files, pocket):
    whole = files(f"{LINE} --results lapse_up.csv").frame
    assert list(whole)[:6] == ["basis", "item", "estimate", "lower", "upper", "bound_pct"]
    assert set(whole.basis) == {"lapse_up"}
    total = pocket.weight @ RUNS["lapse_up"].loc[pocket.index, whole.item]
    assert whole.estimate.to_numpy() == approx(total.to_numpy(), rel=1e-10)
    assert whole.bound_pct[0] == approx(50 * (whole.upper[0] - whole.lower[0]) / whole.estimate[0])
    groups = files(f"{LINE} --results lapse_up.csv --by plan").frame.groupby("item").estimate.sum()
    each = files(f"{LINE} --results lapse_up.csv --per-policy").frame
    assert list(each.policy_id) == list(BOOK.policy_id)
    for parts in (groups[whole.item], each[whole.item].sum()):
        assert parts.to_numpy() == approx(total.to_numpy(), rel=1e-9)


def test_bounds_hold_for_the_book_and_for_groups_and_policies_are_predicted(pocket):
    for by in ([], ["scheme", "gender"]):
        assert judged(estimated(pocket, RUNS, by=by), BOOK, RUNS, by).held.mean() >= 0.95
    assert estimated(pocket, RUNS).bound_pct.median() < 0.5
    assert least_r_squared(estimated(pocket, RUNS, per_policy=True), RUNS) > 0.98


def test_bounds_hold_with_no_base_run():
    pocket = api.pocket(BOOK, method="attributes", points=100)
    assert judged(estimated(pocket, RUNS, base=None), BOOK, RUNS, []).held.mean() >= 0.95


def test_bounds_hold_on_awkward_stresses(pocket):
    def times(factor):
        return BASE.assign(pv_claims=BASE.pv_claims * factor)

    runs = {
        "one_class": times(1 + (BOOK.scheme == "small")),
        "step": times(1 + 0.5 * (BOOK.issue_age >= 50)),
        "new_result": BASE.assign(pv_tax=0.2 * np.maximum(BASE.pv_net, 0)),
    }
    assert (pocket.scheme == "small").any()
    assert judged(estimated(pocket, runs), BOOK, runs, []).held.all()


def test_a_class_that_the_pocket_lacks_is_named(files, pocket):
    assert "No policy like" not in files(f"{LINE} --results lapse_up.csv").err
    files.write(
        "book.csv", BOOK.assign(scheme=np.where(BOOK.index == BOOK.index.difference(pocket.index)[0], "rare", "x"))
    )
    assert "scheme = 'rare' (1 row" in files(f"{LINE} --results lapse_up.csv").err


def test_known_rows_tighten_the_bound_until_it_is_the_true_error(pocket):
    run = RUNS["lapse_up"]

    def figures(rows):
        known = run[rows | run.index.isin(pocket.index)]
        return api.estimate(pocket, inforce=BOOK, base=BASE, results=known, item="pv_charges").iloc[0]

    few, more, every = (figures(run.index < known) for known in (0, 400, len(run)))
    assert few.estimate == approx(more.estimate) == every.estimate and more.bound_pct < few.bound_pct
    assert every.upper - every.estimate == approx(abs(every.estimate - run.pv_charges.sum()), rel=1e-3)


def test_many_scenarios_in_one_file_and_a_prophet_file_give_the_same(files, pocket):
    apart = files(f"{LINE} --results lapse_up.csv --results rates_down.csv").frame
    runs = of_pocket({name: RUNS[name] for name in ("lapse_up", "rates_down")}, pocket)
    together = pd.concat([run.assign(scenario=name, rate=len(name)) for name, run in runs.items()])
    files.write("all.csv", together)
    pd.testing.assert_frame_equal(files(f"{LINE} --results all.csv").frame, apart)
    files.write("all.csv", together.rename(columns={"scenario": "case"}))
    files(f"{LINE} --results all.csv").refused("is repeated from line", "--scenario")
    pd.testing.assert_frame_equal(files(f"{LINE} --results all.csv --scenario case").frame, apart)
    header, *rows = Path("lapse_up.csv").read_text().splitlines()
    files.write(
        "lapse_up.rpt", "\r\n".join([f"NUMLINES, {len(rows)}", f"!,{header}", *(f"*,{row}" for row in rows), ""])
    )
    pd.testing.assert_frame_equal(files(f"{LINE} --results lapse_up.rpt").frame, apart[apart.basis == "lapse_up"])


def test_an_item_finds_its_base_result_in_another_spelling(files):
    usual = files(f"{LINE} --results lapse_up.csv").out
    files.write("lapse_up.csv", Path("lapse_up.csv").read_text().replace("pv_charges", "PV Charges"))
    assert files(f"{LINE} --results lapse_up.csv").out == usual


def test_a_scaled_pockets_results_include_its_weights(files, pocket):
    usual = files(f"{LINE} --results lapse_up.csv").frame
    scaled = pocket.assign(policy_count=pocket.policy_count * pocket.weight).drop(columns="weight")
    files.write("multiplied.csv", savings_model.results(scaled, lapse=1.5))
    files(f"{LINE} --results multiplied.csv").refused("--weights included")
    assert files(f"{LINE} --results multiplied.csv --weights included").frame.upper.to_numpy() == approx(usual.upper)
    files.write("pocket.csv", scaled)
    assert files(f"{LINE} --results multiplied.csv").frame.upper.to_numpy() == approx(usual.upper)
    files(f"{LINE} --results lapse_up.csv").refused("--weights excluded")


def test_our_own_engines_run_of_a_pocket_is_not_weighted_twice(npoint, mixed):
    basis = {"interest": "3%", "mortality": "soa:42"}
    npoint.value(mixed, basis)
    npoint("pocket book.csv --method attributes --points 80 -o pocket.csv")
    npoint("value pocket.csv -b basis.yaml --per-policy -o run.csv")
    row = npoint("estimate pocket.csv --inforce book.csv --results run.csv --item reserve").frame.iloc[0]
    assert row.estimate == approx(npoint("value pocket.csv -b basis.yaml").frame.reserve[0])


def test_a_run_must_hold_the_pocket_and_only_the_books_policies(files, pocket):
    run = RUNS["lapse_up"].loc[pocket.index]
    files.write("short.csv", run[1:])
    files(f"{LINE} --results short.csv").refused("short.csv", f"1 policy of the pocket: '{run.policy_id.iloc[0]}'")
    files.write("stray.csv", pd.concat([run, run[:1].assign(policy_id="X9")]))
    files(f"{LINE} --results stray.csv").refused("book.csv lacks: 'X9'")


def test_a_broken_tolerance_says_how_many_points_and_the_page_leads_with_it(files):
    widest = files(f"{LINE} --results lapse_up.csv").frame.bound_pct.max()
    assert files(f"{LINE} --results lapse_up.csv --tolerance {1.01 * widest}%").code == 0
    assert files(f"{LINE} --results lapse_up.csv --level 50%").frame.bound_pct.max() < widest
    files.write("<b>.csv", Path("lapse_up.csv").read_text())
    done = files(f"{LINE} --results <b>.csv --tolerance {widest / 2.95}% --report page.html")
    assert done.code == 3 and "About 300 points" in done.err
    page = Path("page.html").read_text(encoding="utf-8")
    order = [
        page.index(words)
        for words in ("is broken", "Estimates and", "Where the uncertainty", "Prepared by", "Reviewed by")
    ]
    assert order == sorted(order) and "&lt;b&gt;" in page and not re.search(r"<b>\.csv|<script", page)
