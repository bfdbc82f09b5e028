"""Extracts as they come: unread columns, filters, several files, and database clients."""

import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

BASIS = {"interest": "4%", "mortality": "soa:256"}
BOOK = pd.DataFrame(
    {
        "policy_id": ["A1", "A2", "A3"],
        "product": ["whole_life", "endowment", "endowment"],
        "entry_age": [60, 45, 30],
        "duration": [1, 10, 25],
        "term": [99, 25, 30],
        "sum_assured": [100000, 50000, 82000],
    }
)


def reserve(result):
    return result.frame.reserve.sum()


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("no_of_lives", [1, 1, 40]),
        ("POL_STATUS", ["A", "A", "D"]),
        ("state", ["In force", "Surrendered", "In force"]),
        ("cover_state", ["Active", "Death", "Active"]),
        ("lapsed", ["N", "Y", "N"]),
        *((heading, ["", "2025-01-05", ""]) for heading in ("claim_date", "date_left", "TERM_DT")),
        ("joint_life_dob", ["", "1970-01-01", ""]),
        ("age2", ["", 52, ""]),
        ("Prem paying period", [10, 10, 20]),
    ],
)
def test_a_column_whose_heading_says_that_it_matters_is_refused_until_it_is_ignored(npoint, heading, values):
    npoint.value(BOOK.assign(**{heading: values}), BASIS).refused(heading)
    settled = npoint("value book.csv -b basis.yaml --strict --ignore", heading)
    assert (settled.code, settled.err) == (0, "")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("status", ["Active", "Lapsed", "In force"]),
        ("Policy Status", ["IF", "Surrendered", "IF"]),
        ("date_of_death", ["", "2024-03-01", "NA"]),
        ("TerminationDate", ["9999-12-31", "2025-01-01", "9999-12-31"]),
    ],
)
def test_an_exit_under_a_usual_heading_is_left_out_unasked(npoint, heading, values):
    expected = reserve(npoint.value(BOOK.iloc[[0, 2]], BASIS))
    assert reserve(npoint.value(BOOK.assign(**{heading: values}), BASIS, "--as-at 2025-12-31 --strict")) == expected


@pytest.mark.parametrize("values", [["1"] * 3, ["Active", "Z9", "Active"]])
def test_a_status_that_is_not_known_is_refused(npoint, values):
    npoint.value(BOOK.assign(status=values), BASIS).refused(f"--code status:{values[1]}=")


@pytest.mark.parametrize(
    ("heading", "values"),
    [("RevBonusAmt", [0, 0, 12.5]), ("RB", [0, 9000, 31000]), ("XQ7", [0, 912.45, 3100.1])],
)
def test_a_column_that_is_guessed_to_matter_is_a_warning(npoint, heading, values):
    book = BOOK.assign(**{heading: values})
    warnings = npoint.value(book, BASIS).warnings
    assert len(warnings) == 1 and heading in warnings[0]
    assert npoint("value book.csv -b basis.yaml -q").warnings == warnings
    settled = npoint("value book.csv -b basis.yaml --strict --ignore", heading)
    assert (settled.code, settled.err) == (0, "")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("region", ["North", "South", "East"]),
        ("state", ["TX", "CA", "NY"]),
        ("agent_number", [10200, 20800, 31100]),
        ("postcode", [1000, 2000, 3000]),
        ("marital_status", ["M", "S", "D"]),
        ("term_date", ["2064-01-05", "2040-01-05", "2030-01-05"]),
        ("loan_amount", [0, 0, 0]),
        ("country", ["UK", "IE", "FR"]),
        ("account_no", [1200, 500, 70000]),
        ("issue_year", [2000, 2000, 2000]),
        ("surname", ["Surrey", "Lapsley", "Smith"]),
        ("monthly_premium", [10.5, 20, 30]),
        ("benefit_type", ["Death", "Death", "Maturity"]),
    ],
)
def test_a_harmless_column_is_only_noted(npoint, heading, values):
    result = npoint.value(BOOK.assign(**{heading: values}), BASIS)
    assert result.code == 0 and not result.warnings and f"not used: {heading}." in result.err


def test_no_sample_gets_a_warning(npoint):
    npoint("example .")
    for line in (
        "value sample_data/mixed_book.csv -b configs/assurances -b configs/gross",
        "value sample_data/annuity_book.csv -b configs/annuities",
        "validate sample_data/mixed_book.csv",
        "moments sample_data/annuity_book.csv --by region",
        "experience sample_data/experience.csv -b configs/assurances/cso-2017.yaml",
    ):
        assert npoint(f"{line} --strict").code == 0, line


def test_one_exit_at_the_end_of_a_long_file_is_found(npoint, monkeypatch):
    monkeypatch.setattr("npoint_cli.files.formats.delimited.BLOCK_BYTES", 1 << 16)
    book = pd.concat([BOOK] * 4000).assign(policy_id=range(12000), state=["Active"] * 11999 + ["Death"])
    assert "'Death' on 1 row" in npoint.value(book, BASIS).refusal


def test_strict_writes_nothing_and_the_manifest_lists_warnings(npoint):
    npoint.value(BOOK.assign(XQ7=[0, 912.45, 3100.1]), BASIS, "--manifest m.json")
    assert "XQ7" in json.loads(Path("m.json").read_text())["warnings"][0]
    npoint("value book.csv -b basis.yaml --strict -o out.csv").refused("warning:", "--strict")
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ("--where status=active", [0]),
        ("--where status=Active,", [0, 2]),
        ("--where status=", [2]),
        ("--where status!=Death", [0, 2]),
        ("--where status!=Death --where product=EA", [2]),
        ("--where duration=1.0,25 --ignore status", [0, 2]),
        ("--layout l.yaml", [0, 2]),
    ],
)
def test_where_values_just_those_rows_and_reads_no_others(npoint, options, kept):
    npoint.write("l.yaml", {"where": {"status": {"not": ["Death"]}}})
    expected = reserve(npoint.value(BOOK.iloc[kept], BASIS))
    book = BOOK.assign(status=["Active", "Death", ""], sum_assured=["100000", "gone", "82000"])
    result = npoint.value(book, BASIS, options)
    assert reserve(result) == expected and f"leaves out {3 - len(kept)}" in result.err and not result.warnings


def test_a_filter_that_misses_is_not_silent(npoint):
    book = BOOK.assign(status=["Active", "Death", "Surrender"])
    assert npoint.value(book, BASIS, "--where status!=Death").frame.policies[0] == 1
    assert "Surrender" in npoint.value(book.rename(columns={"status": "state"}), BASIS, "--where state!=Death").refusal
    npoint.value(book, BASIS, "--where status=Actve").refused("no row has status=Actve")
    npoint.value(book, BASIS, "--where staus=Active").refused("Did you mean status?")
    npoint.value(book, BASIS, "--where status").refused("status=Active", code=2)


def test_where_reaches_pockets_results_and_checks(npoint, mixed):
    npoint.write("run.csv", npoint.each(mixed, BASIS)[["policy_id", "reserve"]])
    north = mixed[mixed.region == "North"]
    for source in ("", "--results run.csv"):
        made = npoint(f"pocket book.csv --where region=North --points 30 {source}").frame
        assert set(made.region) == {"North"} and made.weight.sum() == pytest.approx(len(north))
    npoint.write("p.csv", made)
    report = npoint("check p.csv --inforce book.csv --results run.csv --where region=North").frame
    assert report.exact[0] == pytest.approx(reserve(npoint.value(north, BASIS)))


def test_several_files_are_one_book_however_each_is_written(npoint, mixed):
    whole = reserve(npoint.value(mixed, BASIS))
    npoint.write("a.csv", mixed[:500])
    second = mixed[500:1000].rename(columns={"sum_assured": "Face Amount"}).iloc[:, ::-1]
    npoint.write("b.csv", second.to_csv(sep=";", decimal=",", index=False))
    mixed[1000:].assign(count=1).to_parquet("c.parquet")
    assert reserve(npoint("value a.csv b.csv c.parquet -b basis.yaml")) == pytest.approx(whole, rel=1e-12)
    npoint("pocket a.csv b.csv --points 30").refused("b.csv", "another way")
    npoint.write("b.csv", second.to_csv(sep=";", index=False))
    assert npoint("pocket a.csv b.csv c.parquet --points 60 -o p.csv").code == 0
    report = npoint(
        "check p.csv --inforce a.csv --inforce b.csv --inforce c.parquet -b basis.yaml --item reserve"
    ).frame
    assert report.exact[0] == pytest.approx(whole) and abs(report.error_pct[0]) < 0.5
    npoint("value a.csv ./a.csv -b basis.yaml").refused("twice", code=2)


def test_faults_in_several_files_name_their_own_file(npoint):
    npoint.value(BOOK, BASIS)
    npoint.write("b.csv", BOOK.assign(duration=[1, -1, 2]).iloc[:, ::-1])
    npoint("validate book.csv b.csv -b basis.yaml").refused(
        "b.csv, line 3, duration", "b.csv, line 2", "from line 2 of file 1"
    )
    assert npoint("value book.csv b.csv -b basis.yaml --rejects r.csv --ignore policy_id").frame.policies[0] == 5
    assert pd.read_csv("r.csv").iloc[0][["line", "file", "policy_id", "duration"]].tolist() == [3, "b.csv", "A2", -1]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def test_a_zip(npoint):
    whole, text = reserve(npoint.value(BOOK, BASIS)), BOOK.to_csv(index=False)
    one = zipped(**{"x/book.csv": text, "__MACOSX/._book.csv": "junk", "README.txt": "hello"})
    assert reserve(npoint.value(one, BASIS)) == whole
    assert len(npoint("pocket - --manifest m.json", stdin=one).frame) == 3
    npoint.value(zipped(a=text, b=text), BASIS).refused("a, b", "Unpack")
    npoint.value(one[:-30], BASIS).refused("zip")
    npoint.value(one[:60] + bytes(8) + one[68:], BASIS).refused("zip")
    npoint.value(zipped(a="0" * 50_000_000), BASIS).refused("limit")
    npoint.value(zipped(**{"mimetype": "x", "content.xml": "x"}), BASIS).refused(".ods")
    npoint.value(zipped(**{"xl/workbook.bin": "x"}), BASIS).refused(".xlsb")


HEAD, *ROWS = (line.split(",") for line in BOOK.assign(bonus="NULL").to_csv(index=False).splitlines())
CLIENTS = {
    "psql": [" | ".join(HEAD), "---+---+---", *map(" | ".join, ROWS), "(3 rows)", ""],
    "mysql": [
        "+---+",
        f"| {' | '.join(HEAD)} |",
        "+---+",
        *(f"| {' | '.join(r)} |" for r in ROWS),
        "+---+",
        "3 rows in set (0.00 sec)",
    ],
    "sqlcmd": [
        "   ".join(HEAD),
        "--- --- ---",
        *map("  ".join, ROWS),
        "",
        "(3 rows affected)",
        "",
        "Completion time: 2026-01-01T10:00",
    ],
    "sqlplus": ["", ",".join(HEAD), "---,---", *map(",".join, ROWS), "", "3 rows selected."],
}


@pytest.mark.parametrize("client", CLIENTS)
def test_a_database_clients_output(npoint, client):
    whole, text = reserve(npoint.value(BOOK, BASIS)), "\r\n".join(CLIENTS[client]) + "\r\n"
    assert reserve(npoint.value(text, BASIS)) == whole
    npoint.value(text.replace("3 rows", "4 rows"), BASIS).refused("footer counts 4 rows")


def test_a_prophet_pocket_keeps_its_second_header(npoint):
    source = Path(__file__).parent / "cases" / "ampersand.rpt"
    made = npoint("pocket --set product=endowment --code sex:1=F", source).out.splitlines()
    assert [line[0] for line in made[3:]] == ["!", "&", "*"] and made[3][1:] == made[4][1:]


def test_each_fault_is_told_once_with_the_codes_to_fill_in(npoint):
    book = pd.concat([BOOK] * 1000).assign(product=["T10", "T 20"] * 1500)
    error = npoint.value(book, BASIS).err
    assert error.count("is not a known product") == 2 and error.count("1,500 lines") == 2
    assert error.endswith("  --code 'product:T 20=PRODUCT'\n  --code product:T10=PRODUCT\n")


def test_a_line_break_in_a_code_starts_no_line_of_the_message(npoint):
    error = npoint.value(BOOK.assign(product="T\nwarning: 10"), BASIS).err
    assert "product:T\\nwarning: 10" in error and "\nwarning" not in error


def test_validate_writes_a_layout_that_works_once_it_is_filled_in(npoint):
    whole = reserve(npoint.value(BOOK, BASIS))
    npoint.write("b.csv", BOOK.assign(product=["WL", "E#1", "E#1"], Loan=[1, 2, 3]).rename(columns={"term": "n: y"}))
    npoint("validate b.csv --write-layout l.yaml -o facts.csv --map", "term=n: y").refused("E#1", "l.yaml")
    assert not Path("facts.csv").exists()
    npoint.write("l.yaml", Path("l.yaml").read_text().replace('"E#1":', '"E#1": endowment'))
    facts = npoint("validate b.csv --layout l.yaml --write-layout again.yaml").frame.set_index("fact").value
    assert "money" in facts["unused:Loan"]
    npoint.write("l.yaml", Path("again.yaml").read_text().replace('# - "Loan"', '- "Loan"'))
    assert reserve(npoint("value b.csv -b basis.yaml --layout l.yaml --strict")) == whole


def test_a_unit_in_a_heading(npoint):
    whole = reserve(npoint.value(BOOK, BASIS))
    book = BOOK.drop(columns="sum_assured")
    book = book.assign(SA_000s=[100, 50, 82])
    assert "--multiply SA_000s" in npoint.value(book, BASIS, "--map sum_assured=SA_000s").refusal
    settled = npoint.value(book, BASIS, "--map sum_assured=SA_000s --multiply sum_assured=1000 --strict")
    assert reserve(settled) == whole


def test_two_ages_show_a_book_whose_durations_count_from_one(npoint):
    whole = reserve(npoint.value(BOOK, BASIS))
    book = BOOK.assign(attained_age=BOOK.entry_age + BOOK.duration)
    assert not npoint.value(book, BASIS).warnings
    book = book.assign(duration=BOOK.duration + 1)
    assert reserve(npoint.value(book, BASIS, "--strict")) == whole
    assert reserve(npoint.value(book, BASIS, "--duration-from 1 --strict")) == whole


def test_a_study_with_one_age_cannot_show_where_its_durations_start(npoint):
    npoint.write("b.yaml", {"interest": "4%", "mortality": {"table": "soa:3287", "select": True}})
    study = pd.read_csv(Path(__file__).parent / "cases" / "from-one.csv").drop(columns="Issue_Age")
    assert "--duration-from 1" in npoint(f"experience {npoint.write('s.csv', study)} -b b.yaml").refusal
    assert npoint("experience s.csv -b b.yaml --duration-from 1 --strict").frame.ratio[0] == pytest.approx(1)


def test_equal_amounts_give_the_intervals_of_a_study_by_lives(npoint):
    npoint.write("s.csv", "g,exposure,claims,expected_rate,face\na,1000,12,0.01,5000\nb,2000,15,0.01,5000\n")
    lives, money = (npoint(f"experience s.csv --by g --prior gamma:9,9 {more}").frame for more in ("", "--amount face"))
    same = ["ratio", "ratio_lower", "ratio_upper", "z", "estimate_lower"]
    pd.testing.assert_frame_equal(lives[same], money[same])
    assert list(money.actual) == [60000, 75000, 135000]


def test_the_note_on_fitted_figures_goes_with_a_report(npoint, mixed):
    npoint.write("run.csv", npoint.each(mixed, BASIS)[["policy_id", "reserve"]])
    assert "fitted" not in npoint("pocket book.csv --results run.csv --points 20").err
    assert "marked fitted" in npoint("pocket book.csv --results run.csv --points 20 --report r.csv").err
