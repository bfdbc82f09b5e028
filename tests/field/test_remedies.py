"""Following what a message says gives the right figure; and where we cannot know, it asks."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from pytest import approx

from npoint_cli import api
from sample_data import generate

FOLDER = Path(__file__).parent / "more_cases"
CASES = yaml.safe_load((FOLDER / "cases.yaml").read_text(encoding="utf-8"))
RANDOM, ROWS = np.random.default_rng(4), 200
BOOK = generate.mixed_book(ROWS, seed=3).drop(columns="region")
PLAIN = {"interest": "4%", "mortality": "soa:42"}


@pytest.fixture
def cases(npoint):
    shutil.copytree(FOLDER, ".", dirs_exist_ok=True)
    return npoint


def offered(message):
    """The first options that a message gives in full."""
    return shlex.split(re.search(r"(--(map|multiply|where|code|expected) ('[^']*'|[^\s,]*[^\s,.]) ?)+", message)[0])


def right(case):
    return approx(CASES[case]["or_gives"]["reserve"], rel=2e-6)


@pytest.mark.parametrize("case", ["increase-unread", "rating-advice"])
def test_the_map_that_is_offered_is_the_right_one(cases, case):
    done = cases(CASES[case]["run"], "--strict", *offered(cases(CASES[case]["run"]).refusal))
    assert done.frame.reserve[0] == right(case)


def test_a_term_in_months_is_offered_with_its_factor(cases):
    cases.write("late.csv", Path("late.csv").read_text().replace("income_start_mth", "months_deferred"))
    line = CASES["start-unread"]["run"]
    assert cases(line, "--strict", *offered(cases(line).refusal)).frame.reserve[0] == right("start-unread")


@pytest.mark.parametrize("heading", ["vesting_age", "surrender_value", "terminal_bonus"])
def test_no_map_is_offered_for_what_is_none_of_our_columns(cases, heading):
    cases.write("vest.csv", Path("vest.csv").read_text().replace("vesting_age", heading))
    done = cases("value vest.csv -b plain.yaml")
    (message,) = done.warnings or [done.refusal]
    assert heading in message and "--map" not in message


def test_an_age_mapped_to_a_time_is_doubted_in_any_language(cases):
    cases.write("vest.csv", Path("vest.csv").read_text().replace("vesting_age", "Beginn"))
    assert "after age 90" in cases("value vest.csv -b plain.yaml --map deferment=Beginn").refusal


@pytest.mark.parametrize("never", ["NA", "", "9999-12-31", "0", "<NA>"])
def test_the_where_that_is_offered_keeps_those_in_force(cases, never):
    cases.write("r.csv", Path("r.csv").read_text().replace("NA", never))
    line = "value r.csv -b plain.yaml"
    assert cases(line, "--strict", *offered(cases(line).refusal)).frame.reserve[0] == approx(5486.19, abs=0.01)


@pytest.mark.parametrize(
    ("case", "column", "figure"),
    [("h-and-m", "reserve", 398768.7), ("subtotals", "actual", 619), ("expected-count-as-rate", "ratio", 1.106951)],
)
def test_codes_subtotals_and_expected_claims(cases, case, column, figure):
    line = CASES[case]["run"]
    done = cases(line.partition("--expected-rate")[0], "--strict", *offered(cases(line).refusal))
    assert done.frame[column][0] == approx(figure, rel=2e-6)


def test_subtotals_are_known_by_their_size_too(cases):
    cases.write("study.csv", Path("study.csv").read_text().replace("(all)", "yhteensä"))
    assert "yhteensä" in cases("experience study.csv").refusal


@pytest.mark.parametrize("case", ["curve-from-zero", "curve-per-month"])
def test_the_key_that_is_offered_reads_the_curve(cases, case):
    line = CASES[case]["run"]
    key, basis = re.search("`(.*?)`", cases(line).refusal)[1], line.split()[-1]
    cases.write(basis, Path(basis).read_text().replace("}", f", {key}}}"))
    assert cases(line, "--strict").frame.reserve[0] == right(case)


def test_rejects_is_offered_only_where_it_works(npoint):
    npoint.value(BOOK.assign(duration=BOOK.duration.mask(BOOK.index == 3)), PLAIN).refused("--rejects FILE")
    assert npoint("value book.csv -b basis.yaml --rejects bad.csv").frame.policies[0] == ROWS - 1
    npoint.write("book.csv", BOOK.to_csv(index=False) + "Total,,,,,,,1,1,1\n")
    npoint.write("run.csv", BOOK[["policy_id", "premium"]])
    npoint.write("pocket.csv", BOOK[:20].assign(weight=10))
    for line in ("estimate pocket.csv --inforce book.csv --results run.csv", "pocket book.csv --results run.csv"):
        assert "totals row" in npoint(line).err and "--rejects" not in npoint(line).err


TERMS = {
    "aanvang": RANDOM.choice([0, 60, 120], ROWS),
    "korotus": RANDOM.choice([0, 0.02, 0.03], ROWS),
    "fator": RANDOM.choice(["100%", "150%"], ROWS),
    "x7": RANDOM.choice([55, 60, 62, 67], ROWS),
    "tillägg": RANDOM.choice([0, 2500, 12_340], ROWS),
    "verlauf": RANDOM.choice(["konstant", "fallend"], ROWS),
    "waiver": RANDOM.choice(["Y", "N"], ROWS),
    "dynamik": RANDOM.choice([1, 2, 3], ROWS),
    "cadence": RANDOM.choice(["monthly", "annual"], ROWS),
    "vesting_month": 120,
    "late": np.where(np.arange(ROWS) == ROWS - 1, 24, 0),
}
HARMLESS = {
    "titulaire": [f"Person {number}" for number in range(ROWS)],
    "Vermittler": RANDOM.integers(10, 99, ROWS),
    "myyjä": RANDOM.integers(1, 20, ROWS),
    "kod": RANDOM.integers(10_000, 99_999, ROWS),
    "oddział": RANDOM.choice(["005", "010", "015"], ROWS),
    "alue": RANDOM.choice(["pohjoinen", "etelä"], ROWS),
    "ikä_nyt": BOOK.entry_age + BOOK.duration,
    "start_month": 1,
    "jahr": 2025 - BOOK.duration,
    "monate": 12 * BOOK.duration + RANDOM.integers(0, 12, ROWS),
    "tarif": BOOK["product"].map(lambda product: f"level {product}"),
    "sex2": RANDOM.choice(["M", "F"], ROWS),
}


def test_a_column_is_judged_by_its_values(npoint):
    warnings = npoint.value(BOOK.assign(**TERMS, **HARMLESS), PLAIN).warnings
    assert [warning.split()[2] for warning in warnings] == list(TERMS)


def test_all_columns_and_the_layout_that_sets_it(npoint):
    npoint.value(BOOK.assign(alue="x", died=""), PLAIN, "--all-columns").refused("neither used nor ignored: alue, died")
    assert npoint("value book.csv -b basis.yaml --all-columns --ignore alue,died").code == 0
    npoint("validate book.csv --write-layout layout.yaml")
    assert npoint("value book.csv -b basis.yaml --layout layout.yaml --strict").code == 0
    assert "died" in npoint.value(BOOK.assign(alue="x", died="Y"), PLAIN, "--layout layout.yaml").refusal
    npoint.value(BOOK.assign(new=1), PLAIN, "--layout layout.yaml").refused("ignored: new")


def test_a_generational_table_in_both_projections_and_a_life_that_it_lacks(npoint):
    born, ages = np.arange(1950, 1970), np.arange(50, 101)
    table = pd.DataFrame(np.minimum(2e-5 * 1.1 ** ages[:, None] * 0.98 ** (born - 1950), 1), ages, born)
    table.loc[100] = 1.0
    npoint.write("t.csv", table.rename_axis("age").reset_index())
    book = [{"product": "annuity", "age": 60, "annuity": 1}]
    expected = (np.cumprod(1 - table.loc[60:, 1966]) / 1.04 ** np.arange(1, 42)).sum()
    for projection in ("yearly", "monthly"):
        basis = PLAIN | {"mortality": {"table": "t.csv", "columns": "birth_year"}, "valuation_year": 2026}
        basis |= {"method": "gross_premium", "projection": projection}
        assert npoint.value(book, basis, "--strict").frame.reserve[0] == approx(expected)
    assert "1950 to 1969" in npoint.value([book[0] | {"age": 80}], basis).warnings[0]


def test_a_long_select_table_by_entry_age_alone(cases):
    table = pd.read_csv("tidy.csv")
    for dropped in ("Age", "IssueAge"):
        cases.write("tidy.csv", table.drop(columns=dropped).assign(Duration=table.Duration - 1))
        assert cases(CASES["select-long"]["run"]).frame.reserve[0] == approx(2524.16, abs=0.005)


def test_one_policy_year_of_a_long_select_table_under_any_heading(cases):
    table, book = pd.read_csv("tidy.csv"), [{"product": "annuity", "age": 60, "annuity": 1}]
    sixth = table[table.Duration == 6]
    cases.write("plain.csv", sixth[["Age", "q"]])
    expected = cases.value(book, PLAIN | {"mortality": "plain.csv"}).frame.reserve[0]
    basis = PLAIN | {"mortality": {"table": "t.csv", "where": {"k": 6}}}
    cases.write("t.csv", table.rename(columns={"Duration": "k"}))
    assert cases.value(book, basis).frame.reserve[0] == approx(expected)
    cases.write("t.csv", table.rename(columns={"Duration": "k"}).drop(columns="Age"))
    assert "IssueAge would be read as the attained age" in cases.value(book, basis).refusal


def test_a_curve_shown_in_per_cent_is_not_divided_twice(cases):
    book = openpyxl.Workbook()
    for row in (["year", "spot (%)"], [1, 0.04], [30, 0.04]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.0%"
    book.save("c.xlsx")
    cases.write("c.yaml", {"interest": {"spot": "c.xlsx", "unit": "percent"}, "mortality": "q.csv"})
    assert cases("value one.csv -b c.yaml --strict").frame.reserve[0] == approx(126464.59, abs=0.005)


@pytest.mark.parametrize("decimal", ["", "--decimal comma"])
def test_another_models_book_with_decimal_commas(cases, decimal):
    book = pd.read_csv("decimal-comma-book.csv", sep=";", decimal=",", thousands=".")
    cases.write("run.csv", book[["policy_id"]].assign(cost=book.sum_assured * book.entry_age / 100))
    cases(f"pocket decimal-comma-book.csv --results run.csv --points 30 {decimal} -o p.csv")
    rows = cases(f"value p.csv -b b.yaml {decimal}").frame
    assert (rows.policies[0], rows.sum_assured[0]) == approx((80, book.sum_assured.sum()))


def test_another_models_ids_groups_and_amounts(npoint):
    book = BOOK.assign(policy_id="-" + BOOK.policy_id, area=RANDOM.choice(["North", "NORTH"], ROWS))
    npoint.write("run.csv", npoint.value(book, PLAIN, "--per-policy").out)
    assert "'NORTH' and 'North'" in npoint("value book.csv -b basis.yaml --by area").warnings[0]
    assert not npoint("value book.csv -b basis.yaml --by area --ignore area").warnings
    done = npoint("pocket book.csv --results run.csv --points 60 --by area")
    assert len(done.frame) == 60 and "NORTH" in done.warnings[0]
    npoint.write("book.csv", book.assign(sum_assured=book.sum_assured.astype(str).mask(book.index == 5, "n/a")))
    npoint("pocket book.csv --results run.csv --points 60 --by area").refused("line 7, sum_assured: 'n/a'")


def test_a_point_younger_than_the_table_takes_its_first_rate(npoint):
    npoint.write("t.csv", "age,q\n19,0.1\n20,1\n")
    point = {"product": "annuity", "age": 17, "annuity": 1, "method": "corners", "class_policies": 1}
    done = npoint.value([point], {"interest": 0, "mortality": "t.csv"})
    assert done.frame.reserve[0] == approx(0.9 + 0.81 + 0.729) and "youngest rates" in done.err
    npoint.value([point | {"method": ""}], {"interest": 0, "mortality": "t.csv"}).refused("17 is outside")


def test_the_formulae_answer_on_am92_ultimate(root):
    basis = {"interest": "4%", "mortality": "soa:2360"}
    book = pd.read_csv(root / "sample_data" / "mixed_book.csv")
    points = api.pocket(book, method="nine-point")
    assert points.entry_age.min() < 19
    assert api.value(points, basis).reserve[0] == approx(api.value(book, basis).reserve[0], rel=0.01)


def test_thousands_of_rules_stresses_or_results_are_refused(npoint):
    rules = [{"where": {"entry_age": number}, "interest": "3%"} for number in range(1001)]
    npoint.value(BOOK, PLAIN | {"rules": rules}).refused("limit of 1,000 rules")
    npoint.write("s.yaml", {f"s{number}": {"mortality": "1%"} for number in range(1001)})
    npoint.value(BOOK, PLAIN, "--stress s.yaml").refused("limit of 1,000 stresses")
    npoint.write("run.csv", pd.DataFrame(np.ones((2, 2001)), BOOK.policy_id[:2]).reset_index())
    npoint("pocket book.csv --results run.csv").refused("limit of 2,000")
