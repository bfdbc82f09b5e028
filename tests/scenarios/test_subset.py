"""A subset holds exactly the weighted scenarios, and harms no other file."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

NAMES = [f"S{number}{suffix}" for number in range(1, 11) for suffix in ("", "-anti")]
SET = pd.DataFrame(
    {
        "scenario": np.repeat(NAMES, 3),
        "year": [1, 2, 3] * 20,
        "rate": np.random.default_rng(1).uniform(0, 0.06, 60).round(4),
    }
)


def assert_holds_the_chosen(subset, weights):
    expected = SET[SET.scenario.isin(weights.scenario)]
    assert set(subset[list(SET)].itertuples(index=False)) == set(expected.itertuples(index=False))


def zipped(name):
    with zipfile.ZipFile(f"{name}.zip", "w") as archive:
        archive.write(name)
    return f"{name}.zip"


def test_a_partitioned_folder_and_a_zipped_file(npoint):
    SET.to_parquet("set", partition_cols=["scenario"])
    weights = npoint("scenarios set --points 6 --subset few").frame
    assert_holds_the_chosen(pd.read_parquet("few/set"), weights)
    npoint("scenarios set --points 6 --subset set").refused("is an input", code=2)
    assert not Path("set/set").exists()
    SET.to_parquet("one.parquet")
    weights = npoint(f"scenarios {zipped('one.parquet')} --points 6 --subset few").frame
    assert_holds_the_chosen(pd.read_parquet("few/one.parquet"), weights)


def test_no_other_file_is_harmed(npoint):
    whole = Path(npoint.write("set.csv", SET)).read_bytes()
    npoint(f"scenarios {zipped('set.csv')} --points 6 --subset .").refused("would replace", code=2)
    npoint("scenarios set.csv --points 6 --subset out -o out/set.csv").refused("two outputs", code=2)
    assert Path("set.csv").read_bytes() == whole and not Path("out").exists()
    assert npoint("scenarios set.csv --points 6 --subset out -o out/weights.csv --report out/page.html").code == 0
    assert_holds_the_chosen(pd.read_csv("out/set.csv"), pd.read_csv("out/weights.csv"))


@pytest.mark.parametrize("points", [3, 20])
def test_a_footer_that_counts_the_rows_is_dropped(npoint, points):
    npoint.write("set.csv", SET.to_csv(index=False) + "\n(60 rows affected)\n")
    weights = npoint(f"scenarios set.csv --points {points} --subset few").frame
    assert_holds_the_chosen(pd.read_csv("few/set.csv"), weights)


def test_a_workbook_with_merged_cells_and_formula_like_names(npoint):
    book = openpyxl.Workbook()
    sheet = book.active
    renamed = SET.replace({"S1": "=1+1", "S2": "{=1+1}"})
    for row in (list(SET), *renamed.itertuples(index=False)):
        sheet.append(row)
        sheet.cell(sheet.max_row, 1).data_type = "s"
    for top in range(2, 62, 3):
        sheet.merge_cells(f"A{top}:A{top + 2}")
    book.save("set.xlsx")
    assert npoint("scenarios set.xlsx --points 20 --subset few -o weights.csv").code == 0
    assert "\n'=1+1," in Path("weights.csv").read_text()
    subset = openpyxl.load_workbook("few/set.xlsx")
    assert [cell.value for cell in subset.active["A"]][1:] == renamed.scenario.tolist()
    assert {cell.data_type for cell in subset.active["A"]} == {"s"} and subset.properties.created.year == 2000
    book = [{"product": "annuity", "age": 60, "annuity": 1}]
    options = "--scenarios few/set.xlsx --path-weights weights.csv"
    assert len(npoint.value(book, {"interest": "1%", "mortality": "soa:256"}, options).frame) == 20
