import csv
import datetime
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from npoint_cli.files.formats import delimited
from sample_data import generate

BASIS = {"interest": "3%", "mortality": {"male": "soa:256", "female": "soa:254"}}
HEADER = "product,sex,entry_age,duration,sum_assured\n"
ROW = "whole_life,M,30,5,1000\n"
AS_AT = "--as-at 2025-12-31"
NUMBERS = [
    "{:.2f}".format,
    "{:,.2f}".format,
    " {:.2f} ".format,
    "£{:,.0f}".format,
    "{:.9E}".format,
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", " ,")),
]
DATES = [
    *(
        lambda d, f=f: d.strftime(f)
        for f in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d", "%d.%m.%Y 00:00")
    ),
    lambda d: str((d - datetime.date(1899, 12, 30)).days),
]


CLEAN_RESERVES = {}


def dated_book(seed):
    book = generate.mixed_book(60, seed)
    days = np.random.default_rng(seed).integers(0, 365, len(book)) + 365 * book.duration.to_numpy()
    issued = [datetime.date(2025, 12, 31) - datetime.timedelta(int(day)) for day in days]
    issued[-1] = datetime.date(2024, 2, 29)
    return book.drop(columns=["duration", "premium", "region"]).assign(issue_date=issued)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 700)
    monkeypatch.setattr(delimited, "_SAMPLE_BYTES", 200)


@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    seed=st.integers(0, 3),
    number=st.sampled_from(NUMBERS),
    date=st.sampled_from(DATES),
    separator=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    quirks=st.sets(st.sampled_from(["gzip", "sep", "titles", "blanks", "trailing", "quoted", "names", "notes"])),
)
def test_a_book_in_any_form_has_the_same_reserve(
    npoint, small_blocks, seed, number, date, separator, ending, encoding, quirks
):
    book = dated_book(seed)
    if seed not in CLEAN_RESERVES:
        CLEAN_RESERVES[seed] = npoint.value(book, BASIS, AS_AT).frame.reserve[0]
    clean = CLEAN_RESERVES[seed]
    saved = book.assign(
        sum_assured=book.sum_assured.map(number), bonus=book.bonus.map(number), issue_date=book.issue_date.map(date)
    )
    if "names" in quirks:
        saved = saved.replace(
            {"sex": {"M": "Male", "F": "f"}, "product": {"whole_life": "WL", "pure_endowment": "Pure Endowment"}}
        )
        saved.columns = [name.replace("_", " ").title() for name in saved.columns]
    if "notes" in quirks:
        saved.insert(2, "note", ['Zoë said: "a;b,c"\n\nand\tleft |', '5" nail', ""] * 20)
    rows = [list(saved.columns), *saved.astype(object).fillna("").to_numpy().tolist()]
    rows = [["In-force extract, December"], ["Run:", "31"], [], *rows] if "titles" in quirks else rows
    rows = [*rows[:30], [], [""] * saved.shape[1], *rows[30:], []] if "blanks" in quirks else rows
    text = io.StringIO(f"sep={separator}{ending}" if "sep" in quirks else "", newline="")
    text.seek(0, io.SEEK_END)
    writer = csv.writer(
        text,
        delimiter=separator,
        lineterminator=ending,
        quoting=csv.QUOTE_ALL if quirks & {"quoted", "notes"} else csv.QUOTE_MINIMAL,
    )
    writer.writerows([*row, "", ""] if "trailing" in quirks else row for row in rows)
    data = text.getvalue().encode(encoding)
    assert npoint.value(gzip.compress(data) if "gzip" in quirks else data, BASIS, AS_AT).frame.reserve[0] == approx(
        clean, rel=1e-12
    )


def test_parquet_a_workbook_and_standard_input_give_the_same(npoint):
    book = dated_book(1)
    clean = npoint.value(book, BASIS, f"{AS_AT} --per-policy").out
    book.to_parquet("b.parquet")
    with pd.ExcelWriter("b.xlsx", engine="xlsxwriter") as workbook:
        pd.DataFrame({"about": ["this"]}).to_excel(workbook, sheet_name="Notes")
        book.to_excel(workbook, sheet_name="Data", index=False, startrow=2, startcol=1)
    for file in ("b.parquet", "b.xlsx --sheet Data", "-"):
        assert npoint(f"value {file} -b basis.yaml {AS_AT} --per-policy", stdin=book.to_csv(index=False)).out == clean
    npoint("value b.xlsx -b basis.yaml").refused("Notes, Data", "--sheet")


def test_an_error_cell_is_not_a_blank(npoint):
    with xlsxwriter.Workbook("b.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(2, 1, [*HEADER.strip().split(","), "bonus"])
        sheet.write_row(3, 1, ["whole_life", "M", 30, 5, 1000])
        sheet.write_formula(3, 6, "=NA()", None, "#N/A")
    npoint("validate b.xlsx").refused("line 4, bonus")


@pytest.mark.parametrize(
    ("cell", "remedy", "option", "total"),
    [('"1,234"', "--decimal", "--decimal point", "1234"), ('"1,234"', "--decimal", "--decimal comma", "1.234")],
)
def test_an_ambiguous_number_names_its_option(npoint, cell, remedy, option, total):
    npoint.write("b.csv", (HEADER + ROW).replace(",", ";").replace("1000", cell))
    npoint("validate b.csv").refused("line 2, sum_assured", remedy)
    assert npoint(f"validate b.csv {option}").frame.set_index("fact").value["total:sum_assured"] == total


@pytest.mark.parametrize(
    ("cell", "option"), [("01/02/2020", "--date-order month-first"), ("02-Jan-20", "--century-start 1930")]
)
def test_an_ambiguous_date_names_its_option(npoint, cell, option):
    book = "product,sex,entry_age,issue_date,sum_assured\nwl,M,30,{},1000\n"
    npoint.value(book.format(cell), BASIS, AS_AT).refused("line 2, issue_date", option.split()[0])
    assert (
        npoint.value(book.format(cell), BASIS, f"{AS_AT} {option}").out
        == npoint.value(book.format("2020-01-02"), BASIS, AS_AT).out
    )


@pytest.mark.parametrize(
    ("early", "late", "total"), [("1.000", '"2.000,5"', 302_000.5), ("1.000", "2.5", 302.5), ("1", "2.5", 302.5)]
)
def test_a_columns_form_may_show_only_on_its_last_line(npoint, small_blocks, early, late, total):
    text = HEADER + ROW.replace("1000", early) * 300 + ROW.replace("1000", late)
    assert npoint.value(text, BASIS).frame.sum_assured[0] == total


def test_a_late_day_over_twelve_settles_the_early_dates(npoint, small_blocks):
    def book(early, late):
        return (
            "product,sex,entry_age,issue_date,sum_assured\n"
            + f"wl,M,30,{early},1000\n" * 300
            + f"wl,M,30,{late},1000\n"
        )

    found, clean = (
        npoint.value(book(*dates), BASIS, AS_AT).frame
        for dates in (("03/04/2020", "04/13/2020"), ("2020-03-04", "2020-04-13"))
    )
    assert found.reserve[0] == approx(clean.reserve[0], rel=1e-12)
    npoint.value(book("13/04/2020", "04/13/2020"), BASIS, AS_AT).refused("line 302", "day-first")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("whole_life,M,30\n" + ROW, "stops short"),
        ("whole_life,M,30,5,1,000\n" + ROW, "6 fields"),
        ("whole_life,M,3", "cut off"),
        (HEADER + ROW, "header is repeated"),
        ('whole_life,M,30,5,"1000\n' + ROW, "never closed"),
        ("Total,M,30,5,300000\n\n", "totals row"),
        ('whole_life,M,30,5,"1,5"\nwhole_life,M,30,5,1.5\n', "decimal"),
    ],
)
def test_a_broken_row_is_reported_by_its_line(npoint, small_blocks, fault, words):
    line = 303 if "decimal" in words else 302
    npoint.value(HEADER + ROW * 300 + fault, BASIS).refused(f"book.csv, line {line}", words)


def test_lines_are_counted_through_quoted_breaks_and_blanks(npoint, small_blocks):
    text = "note," + HEADER + f'"a\nb",{ROW}\n' * 100 + "x,wl,M,30,-5,1\n"
    npoint.value(text, BASIS).refused("line 302, duration")


def test_a_last_line_with_no_ending_is_noted(npoint):
    assert "cut off" in npoint.value(HEADER + ROW[:-2], BASIS).err


def workbook_with(sheet_xml):
    clean, changed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(clean) as workbook:
        workbook.add_worksheet().write(0, 0, 1)
    with zipfile.ZipFile(clean) as before, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(b"</sheetData>", sheet_xml + b"</sheetData>"))
    return changed.getvalue()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: HEADER + "x" * 3_000_000 + "\n" + ROW, "line 2: longer than the limit"),
        (lambda: ",".join(f"c{n}" for n in range(6000)) + "\n", "6,000 columns"),
        (lambda: gzip.compress(HEADER.encode() + b"\n" * 60_000_000, 6), "expands past"),
        (lambda: gzip.compress((HEADER + ROW * 9000).encode())[:-30], "cut off"),
        (lambda: workbook_with(b" " * 60_000_000), "past the limit"),
        (lambda: workbook_with(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), "cells"),
        (lambda: b"PK\x03\x04junk", "not a readable workbook"),
        (lambda: b"PAR1junk", "not a readable Parquet"),
        (lambda: bytes(range(256)) * 9, "not text"),
    ],
)
def test_a_file_past_a_limit_or_damaged_is_refused(npoint, make, words):
    npoint.value(make(), BASIS).refused(words)


def test_a_row_that_holds_column_names_by_chance_is_not_the_header(npoint):
    npoint.write("p.csv", "policy_id,kind,option,size\n1,term,annuity,5\n2,term,pension,6\n")
    assert len(npoint("pocket p.csv --results -", stdin="policy_id,pv\n1,2\n2,3\n").frame) == 2


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_a_typed_number_is_never_ambiguous_but_the_same_as_text_is(npoint, suffix):
    def validate(amount):
        book = pd.read_csv(io.StringIO(HEADER + ROW)).assign(sum_assured=amount)
        book.to_parquet("b.parquet") if suffix == "parquet" else book.to_excel(
            "b.xlsx", index=False, engine="xlsxwriter"
        )
        return npoint(f"validate b.{suffix}")

    assert validate(82.125).frame.set_index("fact").value["total:sum_assured"] == "82.125"
    validate("82.125").refused("line 2, sum_assured", "--decimal")
