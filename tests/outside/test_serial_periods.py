"""A spreadsheet may save the dates of a model's periods as its own numbers of days."""

import pandas as pd
import pytest

# 30 June and 31 December of 2026 and 2027.
SERIALS = [46203, 46387, 46568, 46752]


@pytest.mark.parametrize("is_long", [True, False])
def test_half_years_that_are_serial_dates_are_added_into_years(npoint, is_long):
    flows = pd.DataFrame([["A", 1, 2, 4, 8], ["B", 10, 20, 40, 80]], columns=["policy_id", *SERIALS])
    npoint.write("flows.csv", flows.melt("policy_id", var_name="date", value_name="claims") if is_long else flows)
    npoint.write("pocket.csv", "policy_id,weight\nA,2\n")
    report = npoint(f"check pocket.csv --flows flows.csv {'--time date' if is_long else ''}").frame
    assert report.exact.tolist() == [33, 132] and report.approximate.tolist() == [6, 24]
