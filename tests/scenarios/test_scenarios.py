import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from benchmarks import guarantee_model
from benchmarks.scenario_accuracy import cte, ranked_strata
from npoint_cli import api
from sample_data import generate

COUNT, MONTHS = 120, 132
RETURNS = np.round(0.005 + 0.04 * np.random.default_rng(3).standard_normal((COUNT, MONTHS)), 6)
LEVELS = np.cumprod(1 + RETURNS, axis=1)
RESULT = pd.DataFrame({"scenario": range(1, COUNT + 1), "cost": np.maximum(1.5 - LEVELS[:, [59, -1]], 0).sum(axis=1)})
LINE = "scenarios set.csv --results cost.csv --points 20"


def bare(values, first=None, **how):
    frame = pd.DataFrame(values if first is None else np.c_[np.full(len(values), first), values])
    return frame.to_csv(**{"header": False, "index": False} | how)


def long(values, first=0.0, names=("scenario", "month", "equity")):
    grid = np.c_[np.full(len(values), first), values]
    scenario, step = np.indices(grid.shape).reshape(2, -1)
    return pd.DataFrame(dict(zip(names, (scenario + 1, step, grid.ravel()), strict=True)))


NAMED = pd.DataFrame(RETURNS, pd.RangeIndex(1, COUNT + 1, name="Trial"), [f"m{n + 1}" for n in range(MONTHS)])
LAYOUTS = {
    "growth after a 1, as the Academy's funds": (bare(1 + RETURNS, 1), "growth factors"),
    "growth with no time 0": (bare(1 + RETURNS), "growth factors"),
    "levels from 1": (bare(LEVELS, 1), "an index level"),
    "levels from 100": (bare(100 * LEVELS, 100), "an index level"),
    "returns in per cent": (bare(100 * RETURNS), "returns in per cent"),
    "numbered rows": (NAMED.to_csv(header=False), "returns"),
    "numbered columns": (bare(LEVELS, 1, header=True), "an index level"),
    "named rows and columns": (NAMED.to_csv(), "returns"),
    "decimal commas": (bare(RETURNS, 0, sep=";", decimal=","), "returns"),
    "long, as the Academy's successor": (long(RETURNS, names=("Scen", "TIME", "Large Cap Price")), "returns"),
    "long, blank at time 0 and by month": (long(RETURNS, np.nan).sort_values("month", kind="stable"), "returns"),
    "a row for each variable": (NAMED.assign(variable="equity").set_index("variable", append=True).to_csv(), "returns"),
}


@pytest.fixture
def files(npoint):
    npoint.write("cost.csv", RESULT)
    npoint.write("set.csv", bare(RETURNS))
    return npoint


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_subset_and_is_kept_in_it(files, layout):
    expected = files(LINE).frame
    files.write("set.csv", LAYOUTS[layout][0])
    done = files(f"{LINE} --subset some/few --strict")
    assert f"as {LAYOUTS[layout][1]}. There are 132 steps in 11 years" in done.err
    pd.testing.assert_frame_equal(done.frame, expected, rtol=1e-5)
    whole, few = (Path(name).read_text().splitlines() for name in ("set.csv", "some/few/set.csv"))
    heading = len(whole) % COUNT
    assert few[:heading] == whole[:heading] and len(few) - heading == (len(whole) - heading) * 20 // COUNT
    if len(whole) - heading == COUNT:
        assert few[heading:] == [whole[heading + number - 1] for number in expected.scenario]
    else:
        assert set(few) <= set(whole) and {int(row.split(",")[0]) for row in few[1:]} == set(expected.scenario)


def test_the_weights_add_up_to_1_and_give_each_mean(files):
    weights = files(LINE).frame.set_index("scenario").weight
    assert len(weights) == 20 and weights.min() > 0 and weights.sum() == approx(1)
    assert weights @ RESULT.set_index("scenario").cost[weights.index] == approx(RESULT.cost.mean())
    assert files(f"{LINE} --seed 1").out != files(LINE).out == files(LINE).out


def test_other_formats_are_kept_in_the_subset(files):
    Path("a.csv.gz").write_bytes(gzip.compress(bare(RETURNS, lineterminator="\r\n").encode("utf-16")))
    NAMED.to_parquet("b.parquet")
    pd.DataFrame(LEVELS).to_excel("c.xlsx", sheet_name="paths", header=False, index=False)
    rows = files("scenarios a.csv.gz b.parquet c.xlsx --points 10 --subset few").frame.scenario - 1
    text = gzip.decompress(Path("few/a.csv.gz").read_bytes()).decode("utf-16")
    assert text == bare(RETURNS[rows], lineterminator="\r\n")
    pd.testing.assert_frame_equal(pd.read_parquet("few/b.parquet"), NAMED.iloc[rows])
    assert np.array(list(openpyxl.load_workbook("few/c.xlsx")["paths"].values)) == approx(LEVELS[rows])


def test_the_academys_yield_curves_and_an_overruled_reading(npoint):
    rates = generate.rate_paths(60).rename(columns={"scenario": "// Scenario", "year": "Year", "forward": ".25"})
    npoint.write("UST.csv", rates.assign(Year=rates.Year - 1, **{"10": 100 * rates[".25"] + 1}))
    line = "scenarios UST.csv --points 10"
    assert (
        "read .25 as a rate of interest; 10 as a rate of interest in per cent. There are 29 steps" in npoint(line).err
    )
    assert (
        "10 as returns in per cent. There are 29 steps in 7.25"
        in npoint(f"{line} --read-as 10=return --per-year 4").err
    )
    npoint(f"{line} --read-as 11=return").refused("no variable 11", code=2)
    npoint.write("UST.csv", rates.set_axis(["Pfad", "Jahr", "Zins"], axis=1))
    npoint(line).refused("each Jahr", "--map scenario=COLUMN")
    assert "Zins as a rate" in npoint(f"{line} --map scenario=Pfad --map time=Jahr").err


def without(text, line, fields):
    lines = text.splitlines()
    lines[line - 1] = lines[line - 1].rsplit(",", fields)[0]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (without(bare(RETURNS), 7, 1), ["line 7, column 132", "stops short"]),
        (without(bare(RETURNS), 1, 1), ["line 1, column 132", "stops short"]),
        (without(bare(RETURNS), 1, 100), ["line 1", "shorter"]),
        (bare(RETURNS).replace("\n", ",0.1\n", 1), ["line 1", "133 fields and most have 132"]),
        (bare(np.where(RETURNS[4, 9] == RETURNS, np.nan, RETURNS)), ["line 5, column 10: is blank"]),
        (bare(RETURNS).replace(str(RETURNS[0, 2]), "n/a", 1), ["line 1, column 3: 'n/a' is not a number"]),
        (NAMED.drop(columns="m5").to_csv(), ["m6 follows m4"]),
        (long(RETURNS).drop(index=140), ["scenario '2' has no row for month 7"]),
        (long(RETURNS).query("month < 132 or scenario < 50"), ["scenario '50' has no row for month 132"]),
        (long(RETURNS).query("month != 9"), ["between 8 and 10"]),
        (pd.concat([long(RETURNS), long(RETURNS)[3:4]]), ["scenario '1' has a second row for month 3"]),
        (bare(RETURNS[:-1]), ["set.csv has no scenario '120', which cost.csv has"]),
        (NAMED.rename(index={3: 2}).to_csv(), ["line 4, Trial: '2' is on line 3 too"]),
    ],
    ids=range(13),
)
def test_a_bad_set_is_refused_at_its_place(files, content, words):
    files.write("set.csv", content)
    files(f"{LINE} --subset few").refused("set.csv", *words)
    assert not Path("few").exists()


def test_a_step_that_one_file_lacks_and_too_many_points(files):
    files.write("other.csv", bare(RETURNS[:, 1:]))
    files("scenarios set.csv other.csv").refused("other runs for 10.92 years, and set for 11")
    files("scenarios set.csv --points 121").refused("120 scenarios", "Lower --points")
    files("scenarios set.csv --subset .").refused("also an input", code=2)


def test_results_by_policy_are_summed_and_the_weights_go_back_in(files):
    run = pd.concat(
        [RESULT.assign(policy_id=name, cost=share * RESULT.cost) for name, share in (("a", 0.25), ("b", 0.75))]
    )
    files.write("run.csv", run)
    files("scenarios set.csv --results run.csv").refused("--paths scenario")
    weights = files("scenarios set.csv --results run.csv --points 20 --paths scenario").frame
    pd.testing.assert_frame_equal(weights, files(LINE).frame, rtol=1e-6)
    files.write("weights.csv", weights)
    files.write("pocket.csv", "policy_id,weight\na,1\nb,1\n")
    # A model that reads a subset with no names numbers its paths afresh.
    numbers = {name: number for number, name in enumerate(weights.scenario, 1)}
    files.write("run.csv", run.assign(scenario=run.scenario.map(numbers)).dropna().astype({"scenario": int}))
    line = "check pocket.csv --results run.csv --paths scenario --path-weights weights.csv"
    files(line).refused("--match-paths order")
    report = files(f"{line} --match-paths order").frame
    assert report.exact[0] == approx(RESULT.cost.mean())


def test_the_report_judges_means_and_tails_and_warns_of_a_thin_one(files):
    other = RESULT.assign(cost=np.maximum(2 - LEVELS[:, -1], 0))
    files.write("other.csv", other)
    done = files(f"{LINE} --validate other.csv --cte 70 --report errors.csv --tolerance 0.0001% --plot fan.png")
    row = pd.read_csv("errors.csv").set_index(["basis", "item"]).loc["other", "cost:cte70"]
    weights = np.bincount(done.frame.scenario - 1, done.frame.weight, COUNT)
    assert row.exact == approx(np.sort(other.cost)[-36:].mean())
    assert row.approximate == approx(cte(other.cost.to_numpy(), weights, 0.7))
    assert done.code == 3 and not done.warnings and Path("fan.png").exists()
    (warning,) = files(f"{LINE} --cte 98 --report page.html").warnings
    assert "fewer than 5 scenarios: cost:cte98" in warning and Path("page.html").read_text().count("<img") == 2
    assert len(files("scenarios set.csv --validate other.csv --tolerance 1e-9%").frame) == COUNT


def test_a_subset_holds_stresses_that_it_never_saw():
    book, base = guarantee_model.policies(150, seed=5), guarantee_model.Stress()
    funds = dict(zip(guarantee_model.FUNDS, guarantee_model.fund_indices(base, 600).transpose(1, 2, 0), strict=True))
    fitted, *judged = (
        guarantee_model.on_paths(book, guarantee_model.STRESSES.get(name), 600)["claims"].sum(axis=0)
        for name in ("base", "crash", "rates_up", "equities_up", "lapse_down")
    )

    def worst(weights):
        return np.abs(np.array(judged) @ weights / np.mean(judged, axis=1) - 1).max()

    for equal in (False, True):
        subset = api.scenarios(funds, results=pd.Series(fitted), equal_weights=equal)
        assert worst(np.bincount(subset.scenario - 1, subset.weight, 600)) < min(0.005, worst(ranked_strata(fitted)))
    assert subset.weight.tolist() == [0.01] * 100


def test_value_takes_the_weights_and_gives_a_tail(npoint):
    paths = pd.DataFrame({"scenario": [4, 7, 8, 9], "year": 1, "forward": [0.0, 0.25, 0.1, 0.01]})
    npoint.write("paths.csv", paths)
    npoint.write("weights.csv", "scenario,weight\n4,0.2\n7,0.5\n8,0.3\n")
    npoint.write("none.csv", "age,q\n" + "".join(f"{age},{int(age == 99)}\n" for age in range(100)))
    book = [
        {"product": "pure_endowment", "entry_age": 40, "duration": 9, "term": 10, "sum_assured": 1100, "premium": 0}
    ]
    basis = {"method": "gross_premium", "interest": "3%", "mortality": "none.csv"}
    line = "--scenarios paths.csv --path-weights weights.csv"
    rows = npoint.value(book, basis, line).frame
    assert rows.scenario_weight.tolist() == [0.2, 0.5, 0.3] and rows.reserve.tolist() == approx([1100, 880, 1000])
    rows = npoint.value(book, basis, f"{line} --cte 70").frame.set_index("scenario")
    assert rows.reserve.to_dict() == approx({"mean": 220 + 440 + 300, "cte70": (2 * 1100 + 1000) / 3})
