import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import guarantee_model, savings_model
from benchmarks.bounds import of_pocket
from npoint_cli import api
from sample_data import generate

BOOK = savings_model.policies(2500, seed=9).query("policy_count > 0").assign(policy_count=1).reset_index(drop=True)
BASE = savings_model.results(BOOK)
LINE = "estimate pocket.csv --inforce book.csv --base base.csv --results lapse.csv"


@pytest.fixture(scope="module")
def pocket():
    return api.pocket(BOOK, results=BASE, points=100, scale="policy_count")


@pytest.fixture
def files(npoint, pocket):
    runs = {"lapse": savings_model.results(pocket, lapse=1.5), "rerun": savings_model.results(pocket)}
    for name, frame in {"book": BOOK, "base": BASE, "pocket": pocket, **runs}.items():
        npoint.write(f"{name}.csv", frame)
    return npoint


def test_the_change_and_its_interval(files):
    rows, true = files(LINE).frame.set_index("item"), savings_model.results(BOOK, lapse=1.5).iloc[:, 1:].sum()
    change = true - BASE.iloc[:, 1:].sum()
    assert rows.base.tolist() == approx(BASE.iloc[:, 1:].sum().tolist())
    assert (rows.change_lower <= change).all() and (change <= rows.change_upper).all()
    net = rows.loc["pv_net"]
    assert net.change == approx(net.estimate - net.base)
    assert net.change_bound_pct == approx(50 * (net.upper - net.lower) / abs(net.change))


def test_the_change_tolerance_is_a_share_of_the_items_largest_change(files, pocket):
    files.write("small.csv", savings_model.results(pocket, mortality=1.001))
    line = f"{LINE} --results small.csv --item pv_charges"
    rows = files(line).frame
    widest = 100 * (rows.change_upper - rows.change).max() / rows.change.abs().max()
    assert [files(f"{line} --change-tolerance {share * widest}%").code for share in (0.99, 1.01)] == [3, 0]
    files("estimate pocket.csv --inforce book.csv --results lapse.csv --change-tolerance 1%").refused("--base", code=2)


def with_expenses_unscaled(pocket, **stress):
    run = savings_model.results(pocket, **stress)
    run["pv_expenses"] /= pocket.policy_count
    return run.assign(pv_net=run.pv_charges - run.pv_claims - run.pv_expenses)


def test_a_sound_model_passes_with_a_rerun_or_without_and_with_rounded_files(files):
    assert files(f"{LINE} --strict").code == 0
    files.write("rerun.csv", pd.read_csv("rerun.csv", dtype={"policy_id": str}).round(2))
    files.write("base.csv", BASE.round(2))
    assert files(f"{LINE} --strict --rerun rerun.csv").code == 0


def test_an_item_that_does_not_scale_is_named(files, pocket):
    files.write("lapse.csv", with_expenses_unscaled(pocket, lapse=1.5))
    refusal = files(LINE).refusal
    assert "pv_expenses" in refusal and "pv_charges" not in refusal and "--rerun" in refusal
    files.write("rerun.csv", with_expenses_unscaled(pocket))
    done = files(f"{LINE} --rerun rerun.csv")
    done.refused("rerun.csv", f"against {BASE.pv_expenses.sum():,.8g}", "pv_expenses is", "pv_net is")
    assert "pv_charges is" not in done.err


def test_the_remedy_for_an_unscaled_item_leads_to_the_right_figure(files, pocket):
    plain = BOOK.loc[pocket.index]
    files.write("pocket.csv", plain.assign(weight=pocket.policy_count))
    (
        files.write("lapse.csv", with_expenses_unscaled(plain, lapse=1.5)),
        files.write("rerun.csv", with_expenses_unscaled(plain)),
    )
    row = files(f"{LINE} --rerun rerun.csv --strict --item pv_expenses").frame.iloc[0]
    assert row.lower <= savings_model.results(BOOK, lapse=1.5).pv_expenses.sum() <= row.upper


def test_a_run_with_no_ids_is_in_the_pockets_order(npoint):
    book, base = BOOK.drop(columns="policy_id"), BASE.drop(columns="policy_id")
    pocket = api.pocket(book, results=base, id_column="line", points=60)
    run = savings_model.results(BOOK.loc[pocket.index], lapse=1.5).drop(columns="policy_id")
    given = {"inforce": book, "base": base, "id_column": "line", "item": "pv_net"}
    row = api.estimate(pocket, results=run, **given).iloc[0]
    assert row.estimate == approx(pocket.weight @ run.pv_net) and row.bound_pct < 2
    assert api.estimate(pocket, results=run.assign(line=pocket.line)[::-1], **given).upper[0] == approx(row.upper)
    with pytest.raises(api.DataError, match="policy number 60"):
        api.estimate(pocket, results=run[:-1], **given)


def test_each_years_flow_is_bounded(root):
    """The years of one run tend to fail together, so those of several books are pooled."""
    base, stress = (root / "configs" / "gross" / f"{name}.yaml" for name in ("best-estimate", "lapse-up"))
    held = []
    for seed in range(3, 9):
        book = generate.mixed_book(1500, seed, fractional=True)
        flows = api.cash_flows(book, base, per_policy=True)
        pocket = api.pocket(book, flows=flows, points=150)
        run, rerun = (api.cash_flows(pocket, basis, per_policy=True) for basis in (stress, base))
        rows = api.estimate(pocket, inforce=book, base=flows, results=run, rerun=rerun, time="year", item="net_outgo")
        rows, true = rows.set_index("year"), api.cash_flows(book, stress).set_index("year").net_outgo
        held += ((rows.lower <= true) & (true <= rows.upper)).tolist()
        assert rows.bound_pct.tolist() == approx((50 * (rows.upper - rows.lower) / rows.estimate.abs().max()).tolist())
        assert rows.base.tolist() == approx(flows.groupby("year").net_outgo.sum().tolist()) and rows.bound_pct.max() < 5
    assert np.mean(held) >= 0.95


def test_the_tail_is_bounded():
    book = guarantee_model.policies(1500, seed=4)
    before = guarantee_model.on_paths(book)
    base = guarantee_model.long_run(book, before)
    pocket = api.pocket(book, results=base, paths="path")
    after = {name: guarantee_model.on_paths(book, guarantee_model.STRESSES[name]) for name in ("crash", "lapse_down")}
    runs = of_pocket({name: guarantee_model.long_run(book, each) for name, each in after.items()}, pocket)
    rows = api.estimate(pocket, inforce=book, base=base, results=runs, paths="path", cte=70, item="net:cte70")
    true = np.array([guarantee_model.cte70(each["net"].sum(axis=0)) for each in after.values()])
    assert ((rows.lower <= true) & (true <= rows.upper)).all() and rows.bound_pct.max() < 2
    assert rows.base.tolist() == approx([guarantee_model.cte70(before["net"].sum(axis=0))] * 2)


def words_of(name):
    return re.sub(r'src="[^"]*"', "", Path(name).read_text(encoding="utf-8"))


def test_the_page_has_a_static_and_a_dynamic_validation_and_no_rounding(files):
    files(f"{LINE} --by plan --rerun rerun.csv --change-tolerance 50% --report page.html --results rerun.csv")
    page = words_of("page.html")
    headings = ("within the tolerance of 50%", "A rerun", "Static validation", "Changes under stress", "What was run")
    assert sorted(map(page.index, headings)) == list(map(page.index, headings))
    assert f"{BOOK.fund[BOOK.plan == 'bond'].sum():,.2f}" in page and not re.search(r"\de-(0[7-9]|1\d)<", page)


def test_a_pockets_page_says_what_was_run(npoint, mixed, root):
    import hashlib

    npoint.write("book.csv", mixed)
    npoint.write("b.yaml", {"interest": "3%", "mortality": {"table": "soa:42", "scale": "90%"}})
    npoint.write("s.yaml", {"higher": {"interest": "1%", "hold": []}})
    assert (
        npoint("pocket book.csv --points 40 -b b.yaml --stress s.yaml --seed 7 -o p.csv --report page.html").code == 0
    )
    page = words_of("page.html")
    for name in ("book.csv", "p.csv"):
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() in page
    for words in ("<dt>seed</dt><dd>7<", "interest of 3%", "1980 CSO", "times 90%", "but with interest of 4%"):
        assert words in page
    change = api.value(mixed, "b.yaml", stress="s.yaml").change[1]
    assert f"{change:,.2f}" in page and f"{mixed.sum_assured.sum():,}" in page
