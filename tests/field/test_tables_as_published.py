"""One table of known rates, written out in each layout. What is read must be those rates."""

import numpy as np
import pandas as pd
import pytest

AGES = np.arange(30, 111)
MEN = np.r_[np.round(0.0004 + 0.00002 * 1.1 ** AGES[:-1] / 1.2, 6), 1.0]
WOMEN = np.r_[np.round(0.6 * MEN[:-1], 6), 1.0]
BOOK = {"product": "annuity", "sex": ["M", "F"], "age": [65, 70], "annuity": 1000}


def lines(head, *columns, separator=","):
    return head + "\n" + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def shown(npoint, text, options=""):
    result = npoint(f"table show {npoint.write('t.csv', text)} {options}")
    assert not result.warnings
    return result.frame


ONE_SEX = {
    "aligned with spaces": lines("  Age      qx", AGES, MEN, separator="    "),
    "single spaces": lines("age q", AGES, MEN, separator=" "),
    "a title with commas and a tab": "Land, Life tables\tLast modified: 2026;  v6\n\n"
    + lines("  Year  Age  qx  lx  Lx", [2019] * 81, [*AGES[:-1], "110+"], MEN, AGES, AGES, separator="  "),
    "two rows of headings and a footnote": "Table 2. Life table\nAge (years),Probability of dying,Number surviving\n"
    + lines(",qx,lx", [f"{a}–{a + 1}" for a in AGES[:-1]] + ["110 and over"], MEN, AGES)
    + "SOURCE: made up.\n",
    "per thousand in the heading": lines("age,1000qx", AGES, [f"{1000 * q:.4f}" for q in MEN]),
    "per cent in the heading": lines("age,q (%)", AGES, np.round(100 * MEN, 4)),
    "central rates": lines("age,mx", AGES, MEN / (1 - MEN / 2)),
    "lives with thousands": lines("x,lx", AGES, [f'"{v:,.6f}"' for v in 1e12 * np.cumprod(np.r_[1, 1 - MEN[:-1]])]),
    "Prophet, one column": "2\n" + lines("!2,Age,MORT", ["*"] * 81, AGES, MEN) + "##END##\n",
}


@pytest.mark.parametrize("name", ONE_SEX)
def test_a_table_of_one_sex(npoint, name):
    table = shown(npoint, ONE_SEX[name])
    assert list(table.age) == list(AGES) and list(table.q) == pytest.approx(MEN, rel=1e-7)


BOTH_SEXES = {
    "sexes as headings": lines("age,male,female", AGES, MEN, WOMEN),
    "women first": lines("Age,qx_female,qx_male", AGES, WOMEN, MEN),
    "letters": "3\n" + lines("!2,AGE,M,F", ["*"] * 81, AGES, MEN, WOMEN),
    "qx and qy": lines("x,qx,qy", AGES, MEN, WOMEN),
    "centred labels": ",,Males,,,Females,\n" + lines("age,qx,mx,ex,qx,mx,ex", AGES, MEN, AGES, AGES, WOMEN, AGES, AGES),
    "labels beside the age": "Age,Males,,Females,\n" + lines("x,mx,qx,mx,qx", AGES, AGES, MEN, AGES, WOMEN),
    "persons too": "Age,Persons,Males,Females\n" + lines("x,qx,qx,qx", AGES, MEN / 2, MEN, WOMEN),
    "sections": "Males\n" + lines("age,qx", AGES, MEN) + "\nFemales\n" + lines("age,qx", AGES, WOMEN),
    "interleaved": lines("sex,age,q", ["M", "F"] * 81, AGES.repeat(2), np.c_[MEN, WOMEN].ravel()),
}


@pytest.mark.parametrize("name", BOTH_SEXES)
def test_each_sex_takes_its_own_rates(npoint, name):
    table = shown(npoint, BOTH_SEXES[name])
    assert list(table.q[table.sex == "M"]) == list(MEN) and list(table.q[table.sex == "F"]) == list(WOMEN)
    values = npoint.each(BOOK, {"interest": "0%", "mortality": "t.csv"}).reserve
    expectations = [np.cumprod(1 - rates[age - 30 :]).sum() for rates, age in ((MEN, 65), (WOMEN, 70))]
    assert list(values / 1000) == pytest.approx(expectations)


def test_years_are_chosen_whether_stacked_or_side_by_side(npoint):
    stacked = lines("Year,Age,qx", [2018] * 81 + [2019] * 81, [*AGES] * 2, [*MEN, *WOMEN])
    beside = lines("Age,2018,2019", AGES, MEN, WOMEN)
    for text, options in ((stacked, "--where Year=2019"), (beside, "--column 2019"), (beside, "--where Year=2019")):
        assert list(shown(npoint, text, options).q) == list(WOMEN)
    npoint("table show t.csv").refused("2018, 2019", "column")
    npoint(f"table show {npoint.write('t.csv', stacked)} --where Year=2020").refused("Year=2020", "2018, 2019")


def test_sexes_in_codes_that_are_not_known_are_not_guessed(npoint):
    npoint.write("t.csv", lines("sex,age,q", [1] * 81 + [2] * 81, [*AGES] * 2, [*MEN, *WOMEN]))
    npoint("table show t.csv").refused("where: {sex: 2}")


FIRST, SECOND = np.round(0.5 * MEN, 6), np.round(0.75 * MEN, 6)
ENTRY = AGES[:-2], FIRST[:-2], SECOND[1:-1], MEN[2:]
SELECT = {
    "textbook": (lines("[x],q[x],q[x]+1,qx+2", *ENTRY), ""),
    "issue ages": (lines("Issue Age,1,2,Ultimate,Attained Age", *ENTRY, AGES[2:]), ""),
    "stated entry ages": (lines("Age,Dur 0,Dur 1,Dur 2+", *ENTRY), "--select-rows entry_age"),
    "looking back": (lines("x,q[x],q[x-1]+1,qx", AGES, FIRST, SECOND, MEN), ""),
    "attained ages": (lines("Attained age,0,1,2", AGES, FIRST, SECOND, MEN), ""),
    "our own": (lines("age,q,select_0,select_1", AGES, MEN, FIRST, [*SECOND[1:], ""]), ""),
}


@pytest.mark.parametrize("name", SELECT)
def test_a_select_grid(npoint, name):
    row = shown(npoint, *SELECT[name]).set_index("age").loc[50]
    assert (row.select_0, row.select_1, row.q) == (FIRST[20], SECOND[21], MEN[20])


def test_a_select_grid_that_does_not_show_its_layout_is_refused(npoint):
    npoint(f"table show {npoint.write('t.csv', SELECT['stated entry ages'][0])}").refused("select_rows")


@pytest.mark.parametrize("ages", [[0, 1, 5, 10, 15, 20], ["0-1", "1-5", "5-10", "10-15", "15-20", "20+"]])
def test_an_abridged_table_is_refused_by_name(npoint, ages):
    npoint(f"table show {npoint.write('t.csv', lines('age,qx', ages, [0.01] * 5 + [1]))}").refused("abridged")


@pytest.mark.parametrize(("number", "age"), [(895, 64), (896, 64), (646, 57), (2703, 109)])
def test_a_misprint_is_a_warning_until_it_is_settled(npoint, number, age):
    assert f"at age {age}" in npoint(f"table show soa:{number}").warnings[0]
    assert not npoint(f"table show soa:{number} --corrections none").warnings
    corrected = npoint(f"table show soa:{number} --corrections {age}=0.0125")
    assert not corrected.warnings and corrected.frame.set_index("age").q[age] == 0.0125


def test_a_misprint_in_any_file_is_found(npoint):
    npoint.write("t.csv", lines("age,q", AGES, np.where(AGES == 60, 10 * MEN, MEN)))
    assert "at age 60" in npoint.value(BOOK, {"interest": "3%", "mortality": "t.csv"}).warnings[0]


@pytest.mark.parametrize("column", ["q", "l"])
def test_a_table_that_stops_early_is_refused_only_where_that_matters(npoint, column):
    values = MEN[:56] if column == "q" else np.cumprod(np.r_[1, 1 - MEN[:55]])
    npoint.write("t.csv", lines(f"age,{column}", AGES[:56], values))
    term = {"product": ["term"], "entry_age": 40, "duration": 1, "term": 20, "sum_assured": 1}
    assert not npoint.value(term, {"interest": "3%", "mortality": "t.csv"}).warnings
    assert "last_age" in npoint.value(BOOK, {"interest": "3%", "mortality": "t.csv"}).refusal
    assert not npoint.value(BOOK, {"interest": "3%", "mortality": {"table": "t.csv", "last_age": 120}}).warnings
    held = npoint("table show t.csv --last-age 120").frame.set_index("age").q
    assert held[119] == held[90] == pytest.approx(MEN[55 if column == "q" else 54]) and held[120] == 1


@pytest.mark.parametrize("layout", ["across", "down", "no corner", "per cent"])
def test_improvement_by_age_and_year(npoint, layout):
    rates = {2025: 0.02, 2026: 0.01, 2027: 0.005}
    scale = pd.DataFrame([{"age": age, "year": y, "rate": r} for y, r in rates.items() for age in (60, 61)])
    text = {
        "across": "Age,2025,2026,2027+\n60,0.02,0.01,0.005\n61,0.02,0.01,0.005\n",
        "down": scale,
        "no corner": "Scale MP\n,2025,2026,2027+\n≤ 60,0.02,0.01,0.005\n61,0.02,0.01,0.005\n",
        "per cent": "Rates in %\nAge,2025,2026,2027\n60,2,1,0.5\n61,2,1,0.5\n",
    }
    npoint.write("t.csv", lines("age,q", AGES, MEN))
    improvement = {"scale": npoint.write("mp.csv", text[layout]), "base_year": 2024}
    basis = {"interest": "0%", "valuation_year": 2026, "mortality": {"table": "t.csv", "improvement": improvement}}
    improved = MEN[35:-1] * 0.98 * 0.99 * 0.995 ** np.arange(45)
    assert npoint.each(BOOK, basis).reserve[0] == pytest.approx(1000 * np.cumprod(1 - improved).sum())
