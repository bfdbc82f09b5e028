import datetime

import numpy as np
import pytest
from pytest import approx

from npoint_cli.inforce.calendar import years_between

BASIS = {"interest": "3%", "mortality": {"male": "soa:256", "female": "soa:254"}}
HEADER = "policy_id,product,sex,entry_age,duration,term,sum_assured\n"
GOOD = "007,endowment,M,30,5,25,1000\n"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2,endowment,M,30,31,25,1000", "duration: 31 is past the term of 25 years. Remove matured"),
        ("2,endowment,M,30,-1,25,1000", "duration: -1 is negative"),
        ("2,endowment,M,thirty,5,25,1000", "entry_age: 'thirty' is not a number"),
        ("2,endowment,M,0x1E,5,25,1000", "entry_age: '0x1E' is not a number"),
        ("2,endowment,M,30,5,25,", "sum_assured: is blank"),
        ("2,endowment,M,30,5,25,inf", "sum_assured: 'inf' is not a number"),
        ("2,endowment,M,30,5,25,(500)", "sum_assured: -500 is negative"),
        ("2,endowment,M,30,5,,1000", "term: is blank"),
        ("2,endowment,M,5,5,25,1000", "entry_age: age 5 is outside soa:256"),
        ("2,whole_life,F,80,30,,1000", "entry_age: the attained age 110 is outside soa:254"),
        ("2,bond,M,30,5,25,1000", "product: 'bond' is not a known product"),
        ("2,term,,30,5,25,1000", "sex: is not stated"),
        ("2,term,0,30,5,25,1000", "--code 'sex:0=M|F'"),
    ],
)
def test_a_bad_row_is_named_by_line_and_column(npoint, row, words):
    npoint.value(f"{HEADER}{GOOD}{row}\n{GOOD}", BASIS, "--per-policy").refused("book.csv, line 3, ", words)


def test_each_fault_is_listed_once_and_counted(npoint):
    result = npoint.value(HEADER + "1,term,M,30,-1,25,\n" * 25, BASIS)
    result.refused("(25 lines: also line 3, line 4", "50 problems on 25 lines")
    assert result.err.count("book.csv, line") == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (
            "product,sex,entry_age,duration,sum_assured\nterm,M,30,5,1\n",
            "no column term, which the term on line 2 needs",
        ),
        ("product,issue_age,age_at_entry,duration,sum_assured\nwl,30,31,5,1\n", "issue_age and age_at_entry"),
        ("method," + HEADER + "direct debit,1,term,M,30,-1,25,1\n", "is negative"),
    ],
)
def test_a_bad_file_is_refused(npoint, text, words):
    npoint.value(text, BASIS).refused("book.csv, line", words)


def test_aliases_maps_constants_and_a_layout_give_the_same_policy(npoint):
    clean = npoint.value(HEADER + GOOD, BASIS, "--per-policy").out
    assert ",007," in clean
    usual = (
        "Policy No,Product,Gender,Age-At-Entry,duration_mth,POLICY TERM,face_amount\n007,Endowment "
        "Assurance,male,30,60,25,1000\n"
    )
    assert npoint.value(usual, BASIS, "--per-policy").out == clean
    odd = "ref,S,X,months,n,sum_assured\n007,1,30,60,25,1000\n"
    maps = {"policy_id": "ref", "sex": "S", "entry_age": "X", "duration_mth": "months", "term": "n"}
    options = " ".join(f"--map {ours}={theirs}" for ours, theirs in maps.items())
    assert npoint.value(odd, BASIS, f"--per-policy {options} --set product=endowment --code sex:1=M").out == clean
    npoint.write("layout.yaml", {"map": maps, "set": {"product": "endowment"}, "codes": {"sex": {1: "M"}}})
    assert npoint.value(odd, BASIS, "--per-policy --layout layout.yaml").out == clean


def test_set_never_overrules_the_file(npoint):
    npoint.value(HEADER + GOOD, BASIS, "--set product=term").refused("line 2, product", "--set")
    npoint.value(HEADER + GOOD, BASIS, "--set prodct=term").refused("Did you mean product?", code=2)


@pytest.mark.parametrize(("age_basis", "age"), [("last", 30), ("nearest", 31), ("exact", 30 + 275 / 366)])
def test_dates_stand_in_for_ages_and_terms(npoint, age_basis, age):
    dated = "product,sex,dob,issue_date,maturity_date,sum_assured\nendowment,M,1989-03-31,2019-12-31,2044-12-31,1000\n"
    expected = npoint.value(f"{HEADER}1,endowment,M,{age!r},6,25,1000\n", BASIS).frame.reserve[0]
    assert npoint.value(dated, BASIS, f"--as-at 2025-12-31 --age-basis {age_basis}").frame.reserve[0] == approx(
        expected, rel=1e-13
    )
    npoint.value(dated, BASIS).refused("--as-at")


def test_whole_years_agree_with_dateutil_even_from_29_february():
    from dateutil.relativedelta import relativedelta

    epoch, random = datetime.date(1970, 1, 1), np.random.default_rng(0)
    starts = np.r_[random.integers(-20_000, 15_000, 300), [(datetime.date(2000, 2, 29) - epoch).days] * 1500]
    ends = starts + np.r_[random.integers(0, 30_000, 300), np.arange(1500)]
    days = [[epoch + datetime.timedelta(int(day)) for day in pair] for pair in zip(ends, starts, strict=True)]
    assert np.floor(years_between(starts + 0.0, ends + 0.0)).tolist() == [relativedelta(*pair).years for pair in days]


def test_rejects_are_written_out_counted_and_left_out(npoint):
    text = f"{HEADER}{GOOD}2,term,M,30,40,25,700\n3,term,M\n4,term,M,5,1,25,50\nTotal,,,,,,1750\n"
    result = npoint.value(text, BASIS, "--rejects bad.csv")
    assert result.out == npoint.value(HEADER + GOOD, BASIS).out
    assert "4 rows rejected" in result.err and "750.00" in result.err
    with open("bad.csv", encoding="utf-8") as file:
        lines = file.read().splitlines()
    assert [line[0] for line in lines[1:]] == list("3456") and lines[1].endswith("2,term,M,30,40,25,700")


def test_validate_says_how_it_read_and_finds_repeated_ids(npoint):
    facts = npoint("validate -", stdin=(HEADER + GOOD).replace(",", ";")).frame.set_index("fact").value
    assert "semicolons" in facts["format"] and facts["total:sum_assured"] == "1000"
    npoint("validate -", stdin=f"{HEADER}{GOOD}8,term,M,30,26,25,1\n{GOOD}").refused(
        "line 3, duration", "line 4, policy_id: '007' is repeated from line 2"
    )
