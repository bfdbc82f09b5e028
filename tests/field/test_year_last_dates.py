"""Long columns of dates with the year last, which are read at once."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from npoint_cli.files.fields.dates import year_last_days

DAYS = pd.date_range("1899-12-01", "2104-03-01", freq="17D")


@pytest.mark.parametrize(("form", "order"), [("%d/%m/%Y", "day-first"), ("%m.%d.%Y", "month-first")])
def test_they_agree_with_pandas(form, order):
    column = pa.array(["junk", *DAYS.strftime(form), ""], pa.string())[1:]
    expected = np.r_[(DAYS - pd.Timestamp("1970-01-01")).days, np.nan]
    np.testing.assert_array_equal(year_last_days(column, lambda: order), expected)


@pytest.mark.parametrize("odd", ["29/02/2023", "01/13/2020", "00/01/2020", "1/2/2020", "2020-01-02", "01/02/0000"])
def test_any_other_cell_leaves_the_column_to_the_general_reader(odd):
    assert year_last_days(pa.array([*DAYS.strftime("%d/%m/%Y"), odd], pa.string()), lambda: "day-first") is None
