"""Time in a model's output: 24 months of 1, 2, ... 24 make years of 78 and 222."""

import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from npoint_cli import api
from npoint_cli.common import limits

MONTHS = pd.date_range("2026-01-31", periods=24, freq="ME")
FORMS = ["%b-%y", "%B %Y", "%y-%b", "%Y%m", "%Y-%m", "%m/%Y", "%YM%m", "%Y-%m-%d", "%d/%m/%Y", "%d-%b-%y", "%Y%m%d"]
FLOWS = np.arange(1.0, 25)


@pytest.fixture
def check(npoint):
    npoint.write("pocket.csv", "policy_id,weight\nA,1\n")
    return lambda content, options="": npoint(f"check pocket.csv --flows {npoint.write('run.csv', content)} {options}")


def wide(headings, flows=FLOWS):
    return pd.DataFrame([["A", *flows]], columns=["policy_id", *headings])


def long(labels, flows=FLOWS, time="t"):
    return pd.DataFrame({"policy_id": "A", time: labels, "claims": flows})


@pytest.mark.parametrize("form", FORMS)
def test_months_are_put_in_order_and_added_into_years(check, form):
    labels = MONTHS.strftime(form)[::-1]
    for result in (
        check(wide(labels, FLOWS[::-1])),
        check(wide("claims_" + labels, FLOWS[::-1])),
        check(long(labels, FLOWS[::-1]), "--time t"),
    ):
        assert result.frame.exact.tolist() == [78, 222] and not result.warnings
    check(wide(labels.delete(5), FLOWS[1:])).refused("no column")
    check(long(labels.delete(5), FLOWS[1:]), "--time t").refused("no row")


@pytest.mark.parametrize("form", ["{}Q{}", "{}-Q{}", "Q{1} {0}"])
def test_quarters(check, form):
    headings = [form.format(year, quarter) for year in (2026, 2027) for quarter in (1, 2, 3, 4)]
    assert check(wide(headings, FLOWS[:8])).frame.exact.tolist() == [10, 26]
    assert "suggest 4 periods a year" in check(wide(headings, FLOWS[:8]), "--per-year 12").refusal


def test_words_and_fractions_give_the_unit(check):
    for result in (check(wide([f"m{n}" for n in range(1, 25)])), check(long(FLOWS / 12), "--time t")):
        assert result.frame.exact.tolist() == [78, 222]
    assert len(check(long(range(24), time="month"), "--time month --per-year 1").frame) == 24


def test_an_empty_period_0_is_today_unless_the_years_are_whole_with_it(check):
    assert check(wide(range(25), [0, *FLOWS]), "--per-year 12").frame.exact.tolist() == [78, 222]
    assert check(long(range(3), [0, 5, 6]), "--time t").frame.exact.tolist() == [5, 6]
    assert "period 0" in check(long(range(24), [0, *FLOWS[1:]]), "--time t --per-year 12").refusal


def test_a_total_is_left_out_wherever_it_is(check):
    result = check("policy_id,1,2\nTotal,3,6\nA,1,2\nB,2,4\n")
    assert result.frame.exact.tolist() == [3, 6] and "'Total'" in result.err


def test_runs_that_start_at_other_periods_are_a_doubt(check, npoint):
    other = npoint.write("other.csv", wide([2027, 2028], [1, 2]))
    assert "starts with period 2027" in check(wide([2026, 2027], [1, 2]), f"--flows {other}").refusal


def test_a_file_that_ends_on_a_sheets_last_row_is_a_doubt(check):
    rows = pd.DataFrame({"policy_id": ["A", *range(65_534)], "1": 1})
    assert "cut off" in check(rows).refusal and not check(rows[:-1]).warnings


def test_lists_may_run_off_but_must_agree():
    pocket = pd.DataFrame({"policy_id": ["A"], "weight": [1]})
    run = pd.DataFrame({"policy_id": list("ABC"), "age": 50, "claims": [[1.0, 2, 3], [10.0], [100.0, 200]]})
    assert api.check(pocket, flows=run).exact.tolist() == [111, 202, 3]
    with pytest.raises(api.DataError, match="line 3, fees"):
        api.check(pocket, flows=run.assign(fees=[[1, 1, 1], [1, 1], [1, 1]]))


def test_periods_count_towards_the_limit_once_they_are_summed(check, monkeypatch):
    monkeypatch.setattr(limits, "LONG_VALUES", 6)
    assert check(long(range(1, 25)), "--time t --per-year 12").code == 0
    check(long(range(1, 25)), "--time t").refused("past the limit")


def test_small_files_that_would_fill_the_memory_are_refused(npoint, root, monkeypatch):
    data = bytearray((root / "tests/field/more_cases/old.xls").read_bytes())
    cell = data.rindex(struct.pack("<HH", 0x0203, 14))
    struct.pack_into("<HH", data, cell + 4, 65_535, 255)
    npoint(f"table show {npoint.write('far.xls', bytes(data))}").refused("16,777,216 cells")
    pd.DataFrame(np.zeros((20_000, 30))).rename(columns=str).assign(policy_id="A").to_parquet("wide.parquet")
    monkeypatch.setattr(limits, "HELD_VALUES", 1000)
    monkeypatch.setattr(limits, "HELD_VALUES_PER_BYTE", 1)
    monkeypatch.setattr(limits, "SCENARIO_VALUES", 500_000)
    npoint.write("pocket.csv", "policy_id,weight\nA,1\n")
    npoint("check pocket.csv --results wide.parquet").refused("620,000 figures")
    npoint("scenarios wide.parquet").refused("past the limit of 500,000")
    assert Path("wide.parquet").stat().st_size < 620_000


@pytest.mark.parametrize("form", ["{:.18e}", "{:.2E}", "{:.0e}"])
def test_times_written_with_exponents(check, form):
    years = [form.format(year) for year in range(1, 10)]
    for result in (check(wide(years, FLOWS[:9])), check(long(years, FLOWS[:9]), "--time t")):
        assert result.frame.exact.tolist() == FLOWS[:9].tolist() and not result.warnings
    twelfths = [f"{month / 12:.18e}" for month in range(1, 25)]
    for result in (check(wide(twelfths)), check(long(twelfths), "--time t")):
        assert result.frame.exact.tolist() == [78, 222]


@pytest.mark.parametrize("label", ["Total", "Grand total:", "TOTAL (all)"])
def test_a_last_row_of_totals_is_left_out(check, label):
    assert check(f"policy_id,1,2\nA,5,6\nB,1,1\n{label},6,7\n").frame.exact.tolist() == [6, 7]
    assert check(f"policy_id,t,claims\nA,1,5\nA,2,6\n{label},,11\n", "--time t").frame.exact.tolist() == [5, 6]


def test_a_blank_last_period_is_nil_only_where_many_policies_have_run_off(check):
    check("policy_id,1,2,3\nA,5,6,\nB,1,1,\n").refused("line 2, 3", "last period is blank on 2 of 2")
    check("policy_id,1,2,3\nA,5,6,7\nB,1,1,\nC,1,1,1\n").refused("line 3, 3", "last period is blank")
    check("policy_id,t,claims\nA,1,5\nA,2,\n", "--time t").refused("line 3", "blank")
    assert check("policy_id,1,2,3\nA,5,6,7\nB,1,1,\nC,1,,\n").frame.exact.tolist() == [7, 7, 7]


def test_a_period_that_has_lost_its_heading_is_refused(check):
    check("policy_id,,2,3\nA,5,6,7\n").refused("column 2 has figures and no heading")
    assert check(",policy_id,1,2\n0,A,5,6\n").frame.exact.tolist() == [5, 6]
