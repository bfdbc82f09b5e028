"""Runs with a row for each policy and period, or path. Expected figures are summed by pandas."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from benchmarks import guarantee_model
from npoint_cli import api
from npoint_cli.common import limits
from npoint_cli.files.formats import columnar
from npoint_cli.points.tails import Tail

RANDOM = np.random.default_rng(3)
BOOK = pd.DataFrame(
    {"policy_id": range(1, 121), "age": RANDOM.integers(30, 60, 120), "cover": RANDOM.integers(5, 90, 120) * 1000}
)
LONG = BOOK.merge(pd.DataFrame({"t": range(36)}), how="cross")
LONG = LONG.assign(claims=LONG.cover * 1e-6 * 1.1 ** (LONG.age + LONG.t / 12), fees=LONG.cover * 0.99**LONG.t / 900)
LONG = LONG.drop(columns=["age", "cover"])
POCKET = BOOK[3::7].assign(weight=lambda rows: rows.age / 6)
CHECK = "check pocket.csv --flows flows.csv"
MONTHS = "--time t --per-year 12"


def yearly(long, name="claims"):
    weights = long.policy_id.map(POCKET.set_index("policy_id").weight).fillna(0)
    return [(long[name] * factor).groupby(long.t // 12).sum().tolist() for factor in (1, weights)]


@pytest.fixture
def files(npoint):
    for name, frame in {"book": BOOK, "pocket": POCKET, "flows": LONG}.items():
        npoint.write(f"{name}.csv", frame)
    return npoint


def assert_flows(done, long=LONG, name="claims"):
    rows, (exact, near) = done.frame.query("item == @name"), yearly(long)
    assert rows.year.tolist() == [1, 2, 3] and not done.warnings
    assert rows.exact.tolist() == approx(exact) and rows.approximate.tolist() == approx(near)
    assert rows.error_pct.tolist() == approx(100 * (np.array(near) - exact) / max(exact))


ORDERS = {
    "by policy": LONG,
    "by period": LONG.sort_values(["t", "policy_id"]),
    "shuffled": LONG.sample(frac=1, random_state=1),
    "backwards": LONG[::-1],
}


@pytest.mark.parametrize("order", ORDERS)
def test_any_order_of_rows_gives_the_same_in_csv_and_parquet(files, order, monkeypatch):
    monkeypatch.setattr(columnar, "BLOCK_ROWS", 500)
    files.write("flows.csv", ORDERS[order])
    ORDERS[order].to_parquet("flows.parquet")
    assert_flows(files(f"{CHECK} {MONTHS}"))
    assert_flows(files(f"check pocket.csv --flows flows.parquet {MONTHS}"))


@pytest.mark.parametrize(
    "period",
    [
        LONG.t + 1,
        (LONG.t / 12).round(4),
        (2025 + LONG.t // 12) * 100 + LONG.t % 12 + 1,
        LONG.t.map(dict(enumerate(pd.date_range("2025-03-31", periods=36, freq="ME")))),
    ],
)
def test_the_first_period_starts_year_1_however_periods_are_written(files, period):
    files.write("flows.csv", LONG.assign(t=period))
    assert_flows(files(f"{CHECK} {MONTHS}"))


def test_wide_files_and_unnamed_indexes(files):
    wide = LONG.pivot(index="policy_id", columns="t", values="claims").rename_axis(None)
    wide.to_csv("flows.csv")
    assert_flows(files(f"{CHECK} --per-year 12"), name="flow")
    wide.set_axis(list(map(str, wide)), axis=1).sample(frac=1, random_state=0).to_parquet("flows.parquet")
    assert_flows(files("check pocket.csv --flows flows.parquet --per-year 12"), name="flow")
    wide.rename("P{}".format).to_csv("flows.csv")
    files.write("named.csv", POCKET.assign(policy_id=POCKET.policy_id.map("P{}".format)))
    assert_flows(files("check named.csv --flows flows.csv --per-year 12"), name="flow")
    both = LONG.pivot(index="policy_id", columns="t")
    both.set_axis([f"{kind}_{t}" for kind, t in both], axis=1).assign(total=1).to_csv("flows.csv")
    assert_flows(files(f"{CHECK} --per-year 12"))
    wide.drop(columns=7).to_csv("flows.csv")
    files(CHECK).refused("for period 7")


def test_heavylights_own_frames_need_no_edit(files):
    import heavylight

    class Policy(heavylight.Model):
        def t(self, t):
            return t

        def claims(self, t):
            return self.cover * 1e-6 * 1.1 ** (self.age + t / 12)

    frames = {row.policy_id: Policy(age=row.age, cover=row.cover, proj_len=36).df for row in BOOK.itertuples()}
    pd.concat(frames).to_csv("flows.csv")
    assert_flows(files(f"{CHECK} {MONTHS}"))
    pd.concat(frames.values()).to_csv("flows.csv")
    files.write("pocket.csv", POCKET.rename(columns={"policy_id": "line"}))
    assert_flows(files(f"{CHECK} {MONTHS} --id line"))


def test_rows_with_no_column_of_periods_go_by_their_order(files):
    files.write("flows.csv", LONG.drop(columns="t").rename(columns={"policy_id": "id"}))
    files(CHECK).refused("--time line")
    assert_flows(files(f"{CHECK} --time line --per-year 12"))


@pytest.mark.parametrize("order", ["by policy", "by period"])
def test_files_with_no_id_are_joined_by_line(files, order):
    files.write("book.csv", BOOK.drop(columns="policy_id"))
    files.write("flows.csv", ORDERS[order].drop(columns="policy_id"))
    files(f"pocket book.csv --flows flows.csv {MONTHS}").refused("--id line")
    pocket = files(f"pocket book.csv --flows flows.csv {MONTHS} --id line --points 12").frame
    assert BOOK.cover[pocket.line - 1].tolist() == pocket.cover.tolist()
    files.write("pocket.csv", pocket)
    assert files(f"{CHECK} {MONTHS} --id line --inforce book.csv --tolerance 0.1%").code == 0
    files.write("book.csv", BOOK.drop(columns="policy_id")[:-1])
    files(f"pocket book.csv --flows flows.csv {MONTHS} --id line").refused("has 119 policies", "policy number 120")


def test_policies_may_run_off(files):
    short = LONG[LONG.t < 12 + LONG.policy_id % 30]
    files.write("flows.csv", short)
    assert_flows(files(f"{CHECK} {MONTHS}"), short)


@pytest.mark.parametrize(
    ("long", "words"),
    [
        (LONG.drop(index=[80, 400]), "policy '3' has no row for t 8"),
        (LONG.drop(index=36), "policy '2' has no row for t 0"),
        (LONG[:-1], "policy '120' has no row for t 35"),
        (LONG[LONG.t != 17], "between 16 and 18"),
        (pd.concat([LONG, LONG[40:42]]), "line 4322: policy '2' has a second row for t 4"),
        (LONG.assign(t=LONG.t.mask(LONG.index == 5, "soon")), "'soon' is not a number"),
        (LONG.assign(fees=LONG.fees.mask(LONG.index == 5)), "line 7, fees: is blank"),
    ],
)
def test_the_first_missing_or_repeated_row_is_named(files, long, words):
    files.write("flows.csv", long)
    files(f"{CHECK} {MONTHS}").refused("flows.csv", words)


def test_repeated_ids_get_the_option_that_reads_them(files):
    files("pocket book.csv --results flows.csv").refused("add --time t, with --per-year 12")
    files.write("paths.csv", LONG.rename(columns={"t": "scen_id"}))
    files("pocket book.csv --results paths.csv").refused("add --paths scen_id")
    assert files("pocket book.csv --results paths.csv --paths scen_id --points 20").code == 0
    files("pocket book.csv --results paths.csv --paths scen").refused("Did you mean scen_id")


def test_a_file_past_the_limit_is_refused(files, monkeypatch):
    monkeypatch.setattr(limits, "LONG_VALUES", 5000)
    files(f"{CHECK} --time t").refused("limit of 5,000 figures", "--per-year")
    assert_flows(files(f"{CHECK} {MONTHS}"))


def test_a_pocket_of_present_values_says_that_its_flows_are_not_matched(files):
    files.write("base.csv", LONG.groupby("policy_id", as_index=False).claims.sum())
    line = "pocket book.csv --results base.csv --points 20"
    assert "--flows" in files(line).err and "not matched" not in files(f"{line} --flows flows.csv {MONTHS}").err


def test_our_own_flows_are_read_as_they_are_written(npoint, mixed, root):
    basis = root / "configs" / "gross" / "best-estimate.yaml"
    npoint.write("book.csv", mixed)
    npoint("value book.csv --cashflows --per-policy -o flows.parquet -b", basis)
    npoint("pocket book.csv --flows flows.parquet --points 150 -o pocket.csv")
    ours = npoint("check pocket.csv --inforce book.csv --cashflows --item net_outgo -b", basis).frame
    theirs = npoint("check pocket.csv --flows flows.parquet --time year --item net_outgo").frame
    assert theirs.error_pct.tolist() == approx(ours.error_pct.tolist(), abs=1e-8) and ours.error_pct.abs().max() < 1.5


def test_a_tail_by_hand():
    values, weights = np.array([1.0, 4, 2, 3]), np.array([0.1, 0.2, 0.3, 0.4])
    assert Tail(70).mean(values, weights) == approx((0.2 * 4 + 0.1 * 3) / 0.3)
    assert Tail(70, low=True).mean(values, weights) == approx((0.1 * 1 + 0.2 * 2) / 0.3)


def test_a_pocket_is_exact_for_the_mean_of_the_paths_and_close_in_the_tail(npoint):
    book = guarantee_model.policies(1500, seed=4)
    results = guarantee_model.on_paths(book)
    long = guarantee_model.long_run(book, results)
    pocket = api.pocket(book, results=long, paths="path", points=100)
    report = api.check(pocket, results=long, paths="path", cte=[70, 95]).set_index("item")
    totals, near = results["net"].sum(axis=0), pocket.weight.to_numpy() @ results["net"][pocket.index]
    assert report.fitted["net"] and report.exact["net"] == approx(totals.mean())
    assert report.exact["net:cte70"] == approx(np.sort(totals)[-60:].mean())
    assert report.approximate["net:cte95"] == approx(np.sort(near)[-10:].mean())
    assert abs(report.error_pct["net:cte70"]) < 0.1
    low = api.check(pocket, results=long, paths="path", cte=70, tail="low", item="net:cte70")
    assert low.exact[0] == approx(np.sort(totals)[:60].mean())
    weights = pd.DataFrame({"scenario": [9, 2], "weight": [0.25, 0.75]})
    weighted = api.check(pocket, results=long, paths="path", path_weights=weights, item="net")
    assert weighted.exact[0] == approx(0.25 * totals[8] + 0.75 * totals[1])
    npoint.write("pocket.csv", pocket), npoint.write("paths.csv", long[:-1])
    npoint("check pocket.csv --results paths.csv --paths path").refused("'G0001500' has no row for path 200")


def test_a_workbooks_ids_keep_their_types(files):
    ids = [number if number % 2 else f"{number}" for number in BOOK.policy_id]
    BOOK.assign(policy_id=ids).to_excel("book.xlsx", index=False)
    assert files("pocket book.xlsx --method attributes --points 30 -o pocket.xlsx").code == 0
    found = [row[0] for row in openpyxl.load_workbook("pocket.xlsx").active.iter_rows(min_row=2, values_only=True)]
    assert set(found) < set(ids) and {type(each) for each in found} == {int, str}


def test_pols_if_init_is_a_count(files):
    counts = BOOK.age % 5 + 1
    Path("book.csv").write_text(BOOK.assign(pols_if_init=counts).to_csv(index=False))
    pocket = files("pocket book.csv --method attributes --points 20").frame
    assert pocket.weight @ pocket.pols_if_init == approx(counts.sum())
