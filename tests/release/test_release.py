"""The files that each release stored still open, whole. Each is held to the book that it was made from."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).parent
PROPHET = "--set product=term --code sex:0=M --code sex:1=F"
DATED = "--layout layout.yaml --as-at 2025-12-31"


@pytest.fixture
def released(npoint, tmp_path, release):
    shutil.copytree(FOLDER / release, tmp_path, dirs_exist_ok=True)
    return npoint


@pytest.mark.parametrize(
    ("release", "pocket", "book", "options"),
    [
        ("62bf929", "calibrated.csv", "book.csv", "-b net.yaml"),
        ("62bf929", "formula.csv", "book.csv", "-b net.yaml"),
        ("62bf929", "outside.csv", "book.csv", "-b net.yaml"),
        ("62bf929", "scaled.rpt", "term.rpt", f"-b net.yaml {PROPHET}"),
        ("14b8679", "calibrated.csv", "office.csv", "-b net.yaml"),
        ("14b8679", "fitted.parquet", "office.csv", "-b net.yaml"),
        ("14b8679", "formula.csv", "office.csv", "-b net.yaml"),
        ("14b8679", "budget.csv", "mixed.csv", "-b published.yaml"),
        ("14b8679", "results.csv", "mixed.csv", "-b published.yaml"),
        ("03f758a", "calibrated.csv", "midyear.csv", "-b monthly.yaml"),
        ("03f758a", "by_flows.csv", "mixed.csv", "-b net.yaml"),
        ("03f758a", "by_paths.csv", "mixed.csv", "-b net.yaml"),
        ("7d54221", "pack/points.csv", "december.csv", f"-b monthly.yaml {DATED}"),
    ],
)
def test_a_pocket_stands_for_its_book(released, release, pocket, book, options):
    part, whole = (released(f"value {file} {options}").frame.iloc[0] for file in (pocket, book))
    assert part.policies == pytest.approx(whole.policies, rel=1e-6)
    assert part.reserve == pytest.approx(whole.reserve, rel=0.03)


@pytest.mark.parametrize(
    ("release", "line"),
    [
        ("62bf929", "check outside.csv --results base.csv"),
        ("62bf929", "check scaled.rpt --inforce term.rpt --results term_base.csv"),
        ("14b8679", "check results.csv --results base.csv"),
        ("14b8679", "check scaled.csv --inforce savings.csv --results savings_base.csv"),
        ("03f758a", "check by_paths.csv --results paths.parquet --paths scenario"),
    ],
)
def test_a_fitted_pocket_is_still_exact_on_its_run(released, release, line):
    assert released(line).frame.error_pct.abs().max() < 1e-4


@pytest.mark.parametrize("release", ["14b8679"])
def test_a_pocket_in_a_workbook_has_every_policy(released, release):
    weights = pd.read_excel("attributes.xlsx", engine="openpyxl").set_index("policy_id").weight
    results = pd.read_csv("savings_lapse.csv").set_index("policy_id")
    found = released("check attributes.xlsx --results savings_lapse.csv").frame.set_index("item").approximate
    assert found[results.columns].to_numpy() == pytest.approx(weights.to_numpy() @ results.loc[weights.index])


@pytest.mark.parametrize(
    ("release", "book", "bases"),
    [
        ("62bf929", "book.csv", "net select gross lapse_up floored"),
        ("62bf929", "annuities.csv", "annuity"),
        ("14b8679", "office.csv", "net gross heavier channel published"),
        ("03f758a", "midyear.csv", "net yearly lapse_up monthly other"),
    ],
)
def test_each_basis_values_the_whole_book(released, release, book, bases):
    found = released(f"value {book} " + " ".join(f"-b {name}.yaml" for name in bases.split())).frame
    assert found.reserve.nunique() == len(bases.split())
    assert found.sum_assured.to_numpy() == pytest.approx(pd.read_csv(book).get("sum_assured", pd.Series([0])).sum())


@pytest.mark.parametrize(("release", "name"), [("62bf929", "net"), ("62bf929", "gross"), ("14b8679", "published")])
def test_a_basis_gives_the_results_that_were_stored_beside_it(released, release, name):
    book, stored, options = {
        "net": ("term.rpt", "term_base.csv", PROPHET),
        "gross": ("book.csv", "base.csv", "--vary projection=yearly"),
        "published": ("mixed.csv", "base.csv", ""),
    }[name]
    found = released(f"value {book} -b {name}.yaml --per-policy {options}").frame
    assert found.reserve.to_numpy() == pytest.approx(pd.read_csv(stored).reserve.to_numpy(), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize(
    ("release", "line", "sum_assured"),
    [
        ("62bf929", f"value dated.csv -b net.yaml {DATED}", 35_000.5),
        ("14b8679", "value extract.csv -b published.yaml --layout layout.yaml --where Ref=1,2", 190_000),
        ("14b8679", "value extract.csv -b published.yaml --layout edited_layout.yaml --where Ref=1,2", 190_000),
    ],
)
def test_a_layout_reads_its_extract(released, release, line, sum_assured):
    assert released(line).frame.sum_assured[0] == sum_assured


@pytest.mark.parametrize("release", ["7d54221"])
def test_a_written_layout_reads_as_the_one_that_it_came_from(released, release):
    written, edited = (
        released(f"value december.csv -b monthly.yaml --as-at 2025-12-31 --layout {name}").frame
        for name in ("written_layout.yaml", "layout.yaml")
    )
    pd.testing.assert_frame_equal(written, edited)


@pytest.mark.parametrize(
    ("release", "moments", "book", "options"),
    [
        ("62bf929", "whole_life_moments.csv", "whole_life.csv", "--method circle --set product=whole_life"),
        ("62bf929", "moments.csv", "book.csv", "--method mean"),
        ("14b8679", "moments.csv", "office.csv", "--method mean --set term=25"),
    ],
)
def test_moments_give_points_with_their_books_sum_assured(released, release, moments, book, options):
    points = released(f"pocket --moments {moments} {options}").frame
    policies = pd.read_csv(book)
    of_products = policies["product"].isin(points["product"])
    assert points.weight @ points.sum_assured == pytest.approx(policies.sum_assured[of_products].sum())


@pytest.mark.parametrize("release", ["03f758a"])
@pytest.mark.parametrize("weights", ["weights.csv", "weights.parquet"])
def test_scenario_weights_give_the_weighted_mean(released, release, weights):
    line = "value mixed.csv -b net.yaml --scenarios rates.csv"
    each = released(line).frame.set_index("scenario").reserve
    stored = pd.read_csv(weights) if weights.endswith(".csv") else pd.read_parquet(weights)
    found = released(f"{line} --path-weights {weights} --cte 50").frame.set_index("scenario").reserve
    assert found["mean"] == pytest.approx(stored.weight.to_numpy() @ each[stored.scenario])


@pytest.mark.parametrize("release", ["7d54221"])
def test_a_job_and_its_capital_file_run_again_and_replace_their_pack(released, release):
    stored = {name: pd.read_csv(f"pack/{name}.csv") for name in ("reserve", "capital")}
    result = released("run job.yaml -o pack")
    assert result.code == 0, result.err
    assert pd.read_csv("pack/reserve.csv").reserve.to_numpy() == pytest.approx(stored["reserve"].reserve)
    assert pd.read_csv("pack/capital.csv").change.to_numpy() == pytest.approx(stored["capital"].change)
    listed = {output["path"] for output in json.loads(Path("pack/manifest.json").read_text())["outputs"]}
    assert {path.name for path in Path("pack").iterdir()} == listed | {"manifest.json"}
