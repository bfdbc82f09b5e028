"""Where a format can say something that a library would pass over."""

import decimal
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pyarrow import parquet

from npoint_cli import api
from npoint_cli.common.errors import DataError
from npoint_cli.files.batch import Kind
from npoint_cli.files.formats.delimited import TextBlock
from npoint_cli.files.opening import open_table

HEADER = ["policy_id", "product", "entry_age", "duration", "sum_assured", "bonus"]
ROWS = [["A", "whole_life", 40, 5, 1000, 500], ["B", "whole_life", 50, 6, 2000, 500]]
FRAME = pd.DataFrame(ROWS, columns=HEADER)
BASIS = {"interest": "4%", "mortality": "soa:256"}


def workbook(rows=(HEADER, *ROWS), change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("b.xlsx")


def edited(old, new):
    with zipfile.ZipFile("b.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet, count = re.subn(old, new, members["xl/worksheets/sheet1.xml"].decode())
    assert count
    with zipfile.ZipFile("b.xlsx", "w") as archive:
        for name, data in (members | {"xl/worksheets/sheet1.xml": sheet}).items():
            archive.writestr(name, data)


def bonuses(result):
    return float(result.frame.set_index("fact").value["total:bonus"])


def test_a_formula_with_no_stored_result_is_refused(npoint):
    workbook([HEADER, *([*row[:5], "=E2*0.5"] for row in ROWS)])
    npoint("validate b.xlsx").refused("line 2, bonus", "formula", "2 lines")
    assert npoint("validate b.xlsx --ignore bonus").code == 0
    edited(r"<v ?/>|<v></v>", "<v>500</v>")
    assert bonuses(npoint("validate b.xlsx")) == 1000


def test_xlsxwriters_placeholder_of_nil_is_no_result(npoint):
    with xlsxwriter.Workbook("b.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([HEADER, [*ROWS[0][:5], "=E2*0.5"]]):
            sheet.write_row(line, 0, row)
    npoint("validate b.xlsx").refused("line 2, bonus", "formula")


@pytest.mark.parametrize(
    "cell", ['<c t="e" r="F3">', "<c s='0'\n t = 'e' r='F3'>", '<c t="e">', '<c r="F3" t="&#101;">']
)
def test_an_error_cell_is_found_however_it_is_spelt(npoint, cell):
    workbook()
    edited(r'<c r="F3".*?</c>', cell + "<v>#N/A</v></c>")
    npoint("validate b.xlsx").refused("b.xlsx")


def test_a_row_is_not_filtered_by_an_error_cell(npoint):
    workbook([[*HEADER, "status"], [*ROWS[0], "Active"], [*ROWS[1], "#N/A"]])
    npoint("validate b.xlsx --where status=Active").refused("line 3, status", "error cell")


def test_merged_cells(npoint):
    workbook(change=lambda sheet: sheet.merge_cells("F2:F3"))
    npoint("validate b.xlsx").refused("line 3, bonus", "Unmerge")

    def merge(sheet):
        for cells in ("A1:A2", "B1:B2", "C1:D1", "E1:E2", "F1:F2"):
            sheet.merge_cells(cells)

    workbook([[*HEADER[:2], "Life", None, *HEADER[4:]], [None, None, *HEADER[2:4]], *ROWS], merge)
    assert bonuses(npoint("validate b.xlsx --strict")) == 1000


def test_hidden_rows_are_noted_and_a_hidden_sheet_needs_no_choice(npoint):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True
        lookup = sheet.parent.create_sheet("lookup")
        lookup["A1"], lookup.sheet_state = "x", "veryHidden"

    workbook(change=hide)
    result = npoint("validate b.xlsx")
    assert bonuses(result) == 1000 and "1 hidden row" in result.err and "lookup" in result.err


def test_a_bare_serial_follows_the_workbooks_date_system(npoint):
    rows = [[*HEADER[:3], "issue_date", "sum_assured"], [*ROWS[0][:3], 42369, 1000]]  # 1 January 2020
    workbook(rows, lambda sheet: setattr(sheet.parent, "epoch", CALENDAR_MAC_1904))
    assert npoint("moments b.xlsx --as-at 2025-01-01 --by duration").frame.duration[0] == 5
    assert npoint("pocket b.xlsx --as-at 2025-01-01").frame.issue_date[0] == "2020-01-01"


def test_text_too_long_for_a_cell_is_not_cut(npoint):
    npoint.value(FRAME.assign(note="x" * 40_000), BASIS, "--by note -o out.xlsx").refused("32,767")


def test_a_decimal_comma_in_a_list_of_lapses_is_refused(npoint):
    basis = "method: gross_premium\ninterest: 3%\nmortality: soa:256\nsurrender_value: 0\nlapse: "
    book = FRAME.assign(premium=9)
    npoint.value(book, basis + "[0,5%]").refused("line 5", "0.5%")
    assert npoint.value(book, basis + "[0, 5%]").code == npoint.value(book, basis + "[7%,5%,0.03,0]").code == 0


def test_yaml_merges_a_list_of_mappings_with_the_earlier_winning(npoint):
    text = "products: {term: &a {interest: 4%}, annuity: &b {interest: 9%, mortality: soa:256}}\n<<: [*a, *b]\n"
    assert npoint.value(FRAME, text).frame.reserve[0] == npoint.value(FRAME, BASIS).frame.reserve[0]


PIECES = ['"', '""', "1", "0", "25", ".", ",", " ", "-", "+", "e", "x", "\t", "inf", "nan", "_", "a"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=4).map("".join), min_size=30, max_size=30))
def test_the_fast_reader_and_the_forgiving_one_agree(tmp_path_factory, cells):
    path = tmp_path_factory.mktemp("agree") / "t.csv"

    def outcome(kind):
        try:
            batches = list(open_table(path, expected="ab").scan([(1, kind)], lambda batch: batch.values[1, kind]))
        except DataError as error:
            return str(error).partition(": ")[0]
        return [repr((each + 0.0 if kind is Kind.NUMBER else each).tolist()) for each in batches]

    for cell in ['"1000"0', *cells]:
        path.write_text(f"a,b\n1,2.5\n3,{cell}\n5,6\n")
        fast = [outcome(kind) for kind in (Kind.NUMBER, Kind.TEXT)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(TextBlock, "_regular", lambda block: False)
            assert [outcome(kind) for kind in (Kind.NUMBER, Kind.TEXT)] == fast, cell


def test_a_named_index_is_a_column(npoint):
    frame = FRAME.drop(columns="policy_id").set_axis(pd.RangeIndex(7, 11, 2, name="policy_id"))
    frame.to_parquet("b.parquet")
    assert list(npoint("pocket b.parquet").frame.policy_id) == ["7", "9"]
    assert list(api.value(frame, BASIS, per_policy=True).policy_id) == ["7", "9"]
    assert list(api.pocket(frame).columns) == [*HEADER[1:], "weight"]
    pd.DataFrame({"q": [0.1, 0.5, 1]}, pd.RangeIndex(60, 63, name="age")).to_parquet("t.parquet")
    assert list(npoint("table show t.parquet").frame.age) == [60, 61, 62]


def test_views_and_decimals(npoint):
    table = pa.Table.from_pandas(FRAME).set_column(1, "product", pa.array(FRAME["product"].tolist(), pa.string_view()))
    ids = pa.array([decimal.Decimal(120), decimal.Decimal(0)], pa.decimal128(38, 10))
    parquet.write_table(table.set_column(0, "policy_id", ids), "b.parquet")
    assert list(npoint("pocket b.parquet").frame.policy_id) == ["120", "0"]


def test_a_partitioned_folder_and_a_parquet_result(npoint, mixed):
    whole = npoint.value(mixed, BASIS, "--by region,product").frame
    mixed.to_parquet("book", partition_cols=["region", "product"])
    Path("book/_SUCCESS").touch()
    assert npoint("value book -b basis.yaml --by region,product -o out.parquet --manifest m.json").code == 0
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), whole, check_dtype=False)
    assert npoint("pocket book --points 40 -o p.parquet").code == 0
    assert npoint("value p.parquet -b basis.yaml").frame.policies[0] == pytest.approx(len(mixed))
    npoint("value . -b basis.yaml").refused("folder")


@pytest.mark.parametrize("existed", [True, False])
def test_if_one_output_cannot_be_replaced_none_is(npoint, monkeypatch, existed):
    if existed:
        npoint.write("out.csv", "old")
    replace = Path.replace

    def refuse(path, target):
        if Path(target).name == "m.json":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse)
    npoint.write("m.json", "old")
    npoint.value(FRAME, BASIS, "-o out.csv --manifest m.json").refused("m.json", "Excel", "No output was changed")
    assert {path.name for path in Path().iterdir()} == {"book.csv", "basis.yaml", "m.json", *["out.csv"] * existed}
    assert not existed or Path("out.csv").read_text() == "old"
