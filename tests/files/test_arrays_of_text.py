"""Reading and writing whole columns at once gives just what Python gives value by value."""

import csv
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npoint_cli.common.arrays import factorise
from npoint_cli.files.batch import Coded
from npoint_cli.files.formats import columnar
from npoint_cli.files.output import cells

BASIS = {"interest": "3%", "mortality": "soa:256"}


@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False) | st.floats(-1e11, 1e11),
            st.integers(-(10**17), 10**17),
            st.text('=+-@1.a ,"\n\t\u00a0é', max_size=4),
        ),
        min_size=1,
    ),
    st.booleans(),
)
def test_a_long_sheet_is_written_as_a_short_one_is(rows, guard):
    floats, whole, texts = map(list, zip(*rows, strict=True))
    sheet = {
        "floats": np.array(floats),
        "whole floats": np.array(whole, float),
        "whole": np.array(whole),
        "ids": pa.array(texts),
        "labels": Coded(np.arange(len(texts)), texts),
        "list": texts,
    }
    written = list(csv.reader(io.StringIO(cells.csv_lines(sheet, guard).to_pybytes().decode(), newline="")))
    assert [float(row[0]) for row in written] == floats
    expected = [[cells.csv_cell(value, guard) for value in cells.values_of(column)] for column in sheet.values()]
    assert cells.csv_lines(sheet, guard).to_pybytes().decode() == "".join(
        ",".join(row) + "\n" for row in zip(*expected, strict=True)
    )


@pytest.mark.parametrize("size", [7, 5000])
@pytest.mark.parametrize("widths", [(2, 3), (4, 200, 200, 60, 70), (1000,) * 9])
def test_rows_are_numbered_as_numpy_numbers_them(size, widths):
    random = np.random.default_rng(1)
    columns = [random.choice(random.integers(-width, width, 6), size).astype(np.int16) for width in widths]
    columns += [random.choice([0.5, 1, 2.25], size), random.random(size) < 0.5]
    _, first, number = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    assert [each.tolist() for each in factorise(columns)] == [first.tolist(), number.ravel().tolist()]


def test_per_policy_is_the_same_in_every_format(npoint, mixed):
    book = pd.concat([mixed] * 4, ignore_index=True).rename_axis("policy_id").drop(columns="policy_id").reset_index()
    as_csv = npoint.value(book, BASIS, "--per-policy --by region --vary interest=2%,3%").out
    npoint.value(book, BASIS, "--per-policy --by region --vary interest=2%,3% -o each.parquet")
    exact = pd.read_csv(io.StringIO(as_csv), dtype=str)
    exact = exact.assign(
        **{name: exact[name].map(float) for name in exact.columns.drop(["basis", "policy_id", "region"])}
    )
    pd.testing.assert_frame_equal(pd.read_parquet("each.parquet"), exact, check_dtype=False, check_exact=True)
    assert exact.groupby("interest").reserve.sum()[0.03] == pytest.approx(
        4 * npoint.value(mixed, BASIS).frame.reserve[0]
    )


def test_parquet_looks_at_its_unused_columns_before_dropping_a_row(npoint, mixed, monkeypatch):
    monkeypatch.setattr(columnar, "BLOCK_ROWS", 40)
    book, reserve = mixed[:200], npoint.value(mixed[:200], BASIS).frame.reserve[0]

    def value(*parts):
        pd.concat(parts, ignore_index=True).to_parquet("b.parquet", row_group_size=70)
        return npoint("value b.parquet -b basis.yaml")

    assert value(book[:150], pd.DataFrame({"policy_id": [None]}), book[150:]).frame.reserve[0] == pytest.approx(reserve)
    value(book[:150], pd.DataFrame({"policy_id": ["P9"]}), book[150:]).refused("line 152", "product", "blank")
    value(book, book[:1].assign(policy_id="Total")).refused("line 202", "totals row")
    value(book, book[:1].assign(duration=np.inf)).refused("line 202", "not a finite number")
