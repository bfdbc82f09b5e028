"""Statuses, exits, blank codes, stale dates and repeated IDs."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
import yaml
from pytest import approx

from npoint_cli import api
from npoint_cli.inforce.reading import identity

BASIS = {"method": "gross_premium", "projection": "monthly", "interest": "4%", "mortality": "soa:42"}
POLICY = {
    "product": "term",
    "entry_age": 40,
    "issue_date": "2020-03-15",
    "term": 20,
    "sum_assured": 1000,
    "premium": 24,
}
READ = "--as-at 2025-12-31 --map status=State --map exit_date=Left"


def extract(*rows):
    return pd.DataFrame(
        [POLICY | {"policy_id": f"P{n}", "State": state, "Left": left} for n, (state, left) in enumerate(rows)]
    )


def test_exits_are_left_out_unchecked_and_a_later_exit_was_in_force(npoint):
    book = extract(
        ("Active", ""), ("Death", "2025-12-31"), ("Surrendered", "2026-01-01"), ("", "2025-01-01"), ("Matured", "")
    )
    book.loc[4, ["issue_date", "sum_assured"]] = ["1990-01-01", None]
    result = npoint.value(book, BASIS, f"{READ} --per-policy --strict")
    assert result.frame.policy_id.tolist() == ["P0", "P2"]
    assert "3 exits are left out (death 1, maturity 1, other 1)" in result.err
    moments = npoint(f"moments book.csv {READ}").frame.set_index("statistic").value
    assert moments["total"] == 2000
    npoint.write("more.parquet", book.assign(policy_id=book.policy_id + "x").iloc[:, ::-1].to_parquet())
    assert npoint(f"value book.csv more.parquet -b basis.yaml {READ}").frame.policies[0] == 4


def test_a_status_is_read_unasked_and_paid_up_is_no_exit(npoint):
    book = extract(("Active", ""), ("Paid up", "")).drop(columns="Left").rename(columns={"State": "status"})
    values = npoint.value(book, BASIS, "--as-at 2025-12-31 --strict --by status").frame.set_index("status")
    assert values.pv_premiums["Paid up"] == 0 < values.pv_premiums["Active"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("Active", "2025-06-30"), "line 3, Left: 2025-06-30 has passed, but the status is not an exit"),
        (("Z9", ""), "--code status:Z9=STATUS"),
    ],
)
def test_a_status_that_cannot_be_read_is_a_fault(npoint, row, words):
    npoint.value(extract(("Active", ""), row), BASIS, READ).refused(words)
    assert npoint(f"value book.csv -b basis.yaml {READ} --rejects bad.csv").frame.policies[0] == 1
    assert pd.read_csv("bad.csv").policy_id.tolist() == ["P1"]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_value_may_be_read_as_a_blank(npoint, form):
    clean = extract(("Active", ""), ("Active", "")).assign(premium_term=[None, 10])
    expected = npoint.value(clean, BASIS, READ).frame.reserve[0]
    book = clean.assign(premium_term=[0, 10], Left=["00000000", "01/01/1900"])
    npoint.write(f"filled.{form}", book if form == "csv" else book.to_parquet())
    blanks = "--code premium_term:0= --code exit_date:00000000= --code Left:1900-01-01="
    assert npoint(f"value filled.{form} -b basis.yaml {READ} {blanks}").frame.reserve[0] == approx(expected)


def test_a_written_layout_proposes_the_new_columns_and_the_files_statuses_and_saves_no_date(npoint):
    book = extract(("Active", ""), ("PU", ""), ("X", "2025-11-01")).rename(
        columns={"State": "Status", "Left": "Exit Date"}
    )
    book = book.drop(columns="premium").assign(
        **{"Modal Prem": 2, "premium_frequency": 12, "Prem End Date": "2030-03-15"}
    )
    npoint.write("book.csv", book)
    npoint("validate book.csv --as-at 2025-12-31 --write-layout layout.yaml")
    layout = yaml.safe_load(Path("layout.yaml").read_text())
    assert "as_at" not in layout and layout["codes"]["status"] == {"X": None}
    npoint.write("basis.yaml", BASIS)
    line = "value book.csv -b basis.yaml --layout layout.yaml --as-at 2025-12-31 --strict"
    npoint(line).refused("layout.yaml", "codes.status.X")
    npoint.write("layout.yaml", Path("layout.yaml").read_text().replace('"X":', '"X": lapse'))
    by_hand = pd.DataFrame([POLICY] * 2).assign(premium=[24, 0], premium_term=10, premium_frequency=12)
    assert npoint(line).frame.reserve[0] == approx(api.value(by_hand, BASIS, layout={"as_at": "2025-12-31"}).reserve[0])


def test_a_date_in_a_layout_is_not_used_and_last_quarters_is_refused(npoint):
    npoint.write("layout.yaml", {"as_at": "2025-09-30"})
    book = pd.DataFrame([POLICY, POLICY | {"issue_date": "2025-11-01"}])
    npoint.value(book, BASIS, "--layout layout.yaml").refused("layout.yaml, line 1", "--as-at 2025-09-30")
    stated = npoint.value(book, BASIS, "--layout layout.yaml --as-at 2025-12-31 --strict")
    assert stated.code == 0 and stated.out == npoint.value(book, BASIS, "--as-at 2025-12-31").out
    npoint.value(book, BASIS, "--as-at 2025-09-30").refused("start after 2025-09-30", "--future-business")
    assert npoint.value(book, BASIS, "--as-at 2025-09-30 --strict --future-business").code == 0


def test_a_repeated_id_is_refused(npoint):
    book = pd.DataFrame([POLICY] * 4).assign(policy_id=["a long policy number 1", "", " a long policy number 1 ", ""])
    npoint.value(book, BASIS, "--as-at 2025-12-31").refused(
        "line 4, policy_id: 'a long policy number 1' is repeated from line 2", "1 row repeats"
    )
    assert npoint.value(book, BASIS, "--as-at 2025-12-31 --strict --ignore policy_id").code == 0


def test_distinct_ids_have_distinct_hashes():
    ids = [f"{prefix}{number}" for prefix in ("", "0", "POLICY/2025/0000") for number in range(100_000)]
    assert len(set(identity.hashes_of(pa.array(ids)).tolist())) == len(set(ids))


def test_other_columns_stand_in(npoint):
    """An age with a duration, years completed, and a year of issue from its date."""
    policy = {"product": "term", "term": 20, "sum_assured": 1000, "premium": 24}
    expected = npoint.value([policy | {"entry_age": 40, "duration": 5.5}], BASIS).frame.reserve[0]
    assert npoint.value([policy | {"age": 45.5, "duration": 5.5}], BASIS).frame.reserve[0] == approx(expected)
    completed = npoint.value([policy | {"entry_age": 40, "duration": 5}], BASIS, "--durations completed --strict")
    assert completed.frame.reserve[0] == approx(expected)
    assert npoint.value([POLICY], BASIS, "--as-at 2025-12-31 --by issue_year").frame.issue_year.tolist() == [2020]


def test_the_advice_on_an_instalment_premium_allows_for_each_rows_frequency(npoint):
    book = pd.DataFrame([POLICY] * 2).assign(premium_frequency=[12, 4])
    expected = npoint.value(book, BASIS, "--as-at 2025-12-31").frame.reserve[0]
    book = book.drop(columns="premium").assign(ModalPrem=[2, 6])
    npoint.value(book, BASIS, "--as-at 2025-12-31 --map premium=ModalPrem").refused("--map modal_premium=ModalPrem")
    mended = npoint.value(book, BASIS, "--as-at 2025-12-31 --map modal_premium=ModalPrem --strict")
    assert mended.frame.reserve[0] == approx(expected)
