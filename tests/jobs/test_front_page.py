"""The pack's first page: its figures beside last quarter's, what changed in the basis, and a first quarter."""

import html
import re
from pathlib import Path

import pandas as pd
import pytest

JOB = """parameters: {opening: 2025-09-30}
defaults:
  book: sample_data/extract_2025-12-31.csv
  layout: configs/layouts/extract.yaml
  as_at: 2025-12-31
  basis: new.yaml
  stress: configs/stresses/solvency-ii-life.yaml
  aggregate: configs/capital/uk.yaml
  all_columns: false
steps:
  now: {command: value}
  before:
    command: value
    only_if: ${opening}
    book: sample_data/extract_${opening}.csv
    as_at: ${opening}
    basis: configs/office/monthly.yaml
  movement:
    command: movement
    only_if: ${opening}
    from: ${opening}
    opening: sample_data/extract_${opening}.csv
    closing: sample_data/extract_2025-12-31.csv
    basis: configs/office/monthly.yaml
    closing_basis: new.yaml
"""


@pytest.fixture
def office(npoint):
    npoint("example .")
    npoint.write("new.yaml", "extends: configs/office/monthly.yaml\nexpenses: {per_policy: 51}\n")
    npoint.write("job.yaml", JOB)
    return npoint


def rows_of_page():
    page = Path("pack/index.html").read_text()
    rows = [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>(.*?)</tr>", page, re.DOTALL)]
    return page, {html.unescape(row[0]): row[1:] for row in rows}


def test_the_main_figures_stand_beside_last_quarters_and_add_up(office):
    assert office("run job.yaml -o pack").code == 0
    page, rows = rows_of_page()
    now, before = (pd.read_csv(f"pack/{name}.csv").set_index("stress") for name in ("now", "before"))
    reserves, margins = (
        [round(each[column][row]) for each in (now, before)]
        for column, row in (("reserve", "none"), ("change", "risk_margin"))
    )
    sums = [reserve + margin for reserve, margin in zip(reserves, margins, strict=True)]
    expected = {
        "Best estimate": reserves,
        "Risk margin": margins,
        "Technical provisions (best estimate + risk margin)": sums,
    }
    assert rows[""] == ["2025-12-31", "2025-09-30", "Change"]
    for label, (new, old) in expected.items():
        assert rows[label] == [f"{figure:,}" for figure in (new, old, new - old)]
    was, is_now = rows["The usual assumptions"]
    assert "45 a policy" in was and "51 a policy" in is_now
    assert page.count("<img") == 3 and "http" not in re.sub(r'src="data:[^"]*"|http-equiv', "", page)
    assert page.count("248 exits are left out") == 1


def test_the_same_file_serves_a_first_quarter_but_a_missing_extract_is_still_an_error(office):
    Path("sample_data/extract_2025-09-30.csv").unlink()
    assert "there is no file" in office("run job.yaml -o pack").err
    assert office("run job.yaml -o pack --with opening=null").code == 0
    page, rows = rows_of_page()
    assert rows[""] == ["2025-12-31"] and "do not apply to this run: before, movement" in page
    assert not Path("pack/movement.csv").exists()
    shipped = office("run configs/jobs/quarter-end.yaml --with opening=null --dry-run")
    assert shipped.frame.step.tolist() == ["data", "reserve", "capital", "points", "check"]


def test_a_risk_margin_is_not_added_to_the_reserve_of_another_basis(office):
    other = "  other: {command: value, basis: configs/office/monthly.yaml, stress: null, aggregate: null}\n"
    office.write("job.yaml", f"{JOB}{other}headline: {{reserve: other}}\n")
    assert office("run job.yaml -o pack --with opening=null").code == 0
    page, rows = rows_of_page()
    assert "Risk margin" in rows and "Technical provisions" not in page
