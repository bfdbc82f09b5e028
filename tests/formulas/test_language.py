"""A formula means what Python says, and anything else is a clear error."""

import math
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from npoint_cli import api
from npoint_cli.basis.formulas.syntax import parse_formula
from npoint_cli.files.settings import Setting

HEAD = "method: gross_premium\ninterest: 0%\nmortality: q.csv\n"
BOOK = pd.DataFrame({"policy_id": ["A", "B"], "product": "term", "sex": ["M", "F"], "x": [3, -0.5], "y": [0, 2]})
BOOK = BOOK.assign(entry_age=40, duration=0.5, term=2, sum_assured=1000, premium=0, started="2020-01-01")
TEMPLATES = ["({} + {})", "({} - {})", "({} * {})", "({} / 4 - -{})", "({} ** 2 + {})", "min({}, 1, {})", "max({}, {})"]
TEMPLATES += ["({} < {})", "({} >= {} > 0)", "(+{} == {} + 0)", "({} and {})", "({} or {})", "((not {}) - abs({}))"]
TEMPLATES += ["({} if x > 0 else {})", "floor({} + {})", "({} if sex != 'F' else {})"]
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "0", "2", "0.5", "policy_year"]),
    lambda parts: st.builds(str.format, st.sampled_from(TEMPLATES), parts, parts),
    max_leaves=8,
)


@pytest.fixture
def value(npoint):
    npoint.write("q.csv", "age,qx\n40,0\n41,0\n42,1\n")
    return lambda lines, book=BOOK, options="": npoint.value(book, HEAD + lines, options)


@settings(max_examples=4)
@given(st.lists(FORMULAS, min_size=20, max_size=20))
def test_any_formula_gives_what_python_does(formulas):
    payments = {f"p{n}": {"when": "maturity", "item": "benefits", "amount": text} for n, text in enumerate(formulas)}
    basis = {
        "method": "gross_premium",
        "interest": 0,
        "mortality": pd.Series({40: 0, 41: 0, 42: 1}),
        "payments": payments,
    }
    flows = api.cash_flows(BOOK.drop(columns="started"), basis, per_policy=True).groupby("policy_id").sum()
    for policy in BOOK.to_dict("records"):
        expected = [float(eval(text, {"floor": math.floor, "policy_year": 2} | policy)) for text in formulas]
        assert flows.loc[policy["policy_id"], list(payments)].tolist() == pytest.approx(expected)


@settings(max_examples=400)
@given(st.text("ax1 .,+-*/()[]{}<>=!'\"`_:#\\%^@~;\n\0é", max_size=12) | st.text(max_size=8))
def test_any_text_is_a_formula_of_the_listed_syntax_or_an_error_at_its_line(text):
    try:
        formula = parse_formula(Setting(text, "basis.yaml", 7))
    except api.DataError as error:
        assert (error.file, error.line) == ("basis.yaml", 7)
    else:
        assert type(formula.tree).__name__ in ("Constant", "Name", "BinOp", "UnaryOp", "Compare", "Call")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sum_asured * 2", ["no column, variable or table called sum_asured", "sum_assured"]),
        ("__import__('os').system('touch ran')", ["is not allowed"]),
        ("open('ran', 'w')", ["there is no function open"]),
        *(
            (text, ["is not allowed"])
            for text in (
                "x.real",
                "x[0]",
                "[1]",
                "lambda: 1",
                "x // 2",
                "x in y",
                "True",
                "1j",
                "(z := 1)",
                "f'{x}'",
                "max(1, *x)",
            )
        ),
        ("x ^ 2", ["**"]),
        ("x * 2%", ["0.02"]),
        ("1,000", ["thousands"]),
        ("x #y", ["cannot be read"]),
        ("max(x)", ["two figures or more"]),
        ("1e999", ["too large"]),
        pytest.param("x + " * 600 + "1", ["limit of 2,000 characters"], id="long"),
        pytest.param("-" * 150 + "x", ["limit of 100 levels"], id="deep"),
        ("'F' + 1", ["mixes text with a number"]),
        ("sex * 2", ["sex is text"]),
        ("1 if product == 'trem' else 0", ["'trem' is not a known product", "term"]),
        ("1 / y", ["not a finite number", "line 2", "policy month", "'A'", "book.csv"]),
        ("x ** 0.5", ["not a finite number", "line 3", "'B'"]),
        ("1 if x ** 0.5 > 1 else 0", ["not a finite number", "'B'"]),
    ],
)
def test_a_bad_formula_is_refused_with_its_file_line_and_name(value, formula, words):
    quoted = '"' + formula + '"'
    value(f"payments:\n  maturities: {quoted}\n").refused("basis.yaml, line 5", "payments.maturities", *words)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("variables: {a: b + 1, b: 2 * a}", ["circle", "a -> b -> a"]),
        ("accounts: {fund: {today: x, next: fund - claims}}\npayments: {claims: fund}", ["circle", "claims"]),
        ("accounts: {fund: {today: claims, next: fund}}", ["today cannot use claims"]),
        ("decrements: {illness: 0.4 * x}", ["decrements.illness", "1.2", "from 0 to 1", "'A'"]),
        ("decrements: {lapse: 0.1}", ["a meaning of its own"]),
        ("payments: {claim: 5}", ["not one of our payments", "claims"]),
        ("payments: {fee: {when: ilness, item: benefits, amount: 1}}\ndecrements: {illness: 0}", ["illness"]),
        ("payments: {fee: {when: month, item: benefits, amount: max(1, 2)}}", ["put quotes round"]),
        ("variables: {fee: 1}\npayments: {fee: {when: month, item: benefits, amount: 1}}", ["has this name too"]),
        ("projection: yearly\npayments: {claims: 1}", ["projection: monthly"]),
        ("products: {term: {method: net_premium}}\npayments: {claims: 1}", ["method: gross_premium"]),
        ("payments: {maturities: age}", ["age is blank", "not a column of its product"]),
    ],
)
def test_bad_entries_are_refused(value, lines, words):
    value(lines + "\n").refused("basis.yaml, line", *words)


def test_a_blank_or_a_missing_key_is_an_error_only_where_it_is_needed(npoint, value):
    blank = BOOK.assign(x=[3, None])
    value("payments: {maturities: x}\n", blank).refused("x is blank", "line 3", "'B'")
    assert value("payments: {maturities: x if sex == 'M' else 1}\n", blank).frame.reserve[0] == 4
    npoint.write("t.csv", "attained_age,sex,rate\n40,male,1\n41,m,2\n40,F,4\n")
    monthly = "tables: {rate: t.csv}\npayments: {fee: {when: month, item: expenses, amount: FORMULA}}\n"
    value(monthly.replace("FORMULA", "rate")).refused(
        "t.csv has no row for attained_age 41 and sex F", "month 13", "'B'"
    )
    guarded = monthly.replace("FORMULA", "rate if sex == 'M' or attained_age < 41 else 0")
    assert value(guarded, BOOK.assign(entry_age=[40, 40.0])).frame.reserve[0] == 6 * 1 + 12 * 2 + 6 * 4


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("policy_year,rate\n1,1\n2,2\n1,3\n", ["t.csv, line 4", "those of line 2"]),
        ("policy_year,rate\n1,\n", ["t.csv, line 2", "blank"]),
        ("sex,rate\nX,1\n", ["t.csv, line 2", "not a known sex"]),
        ("policy_yaer,rate\n1,1\n", ["t.csv has the key policy_yaer", "policy_year"]),
        ("policy_year,rate per 1000\n1,1\n2,1\n", ["other units"]),
    ],
)
def test_a_bad_table_is_refused(npoint, value, table, words):
    npoint.write("t.csv", table)
    value("tables: {rate: t.csv}\npayments: {maturities: rate}\n").refused(*words)


@pytest.mark.parametrize(
    ("stress", "words"),
    [
        ({"ilness": "+5%"}, ["unknown key", "illness"]),
        ({"accounts": {"fund": "-5%"}}, ["no basis declares an account"]),
    ],
)
def test_a_stress_of_what_no_basis_declares_is_refused(npoint, value, stress, words):
    npoint.write("s.yaml", {"up": stress})
    value("decrements: {illness: 0.1}\n", options="--stress s.yaml").refused("s.yaml", *words)


def test_a_stress_by_year_is_refused_on_a_yearly_basis(npoint, value):
    npoint.write("s.yaml", {"up": {"mortality": ["+5%", "0%"]}})
    value("projection: yearly\n", options="--stress s.yaml").refused("s.yaml", "projection: monthly")


def test_a_column_that_may_be_money_is_not_mixed_with_converted_amounts(value):
    lines = "exchange_rates: {GBP: 1, EUR: 0.85}\npayments: {maturities: x}\n"
    value(lines, BOOK.assign(currency=["GBP", "EUR"])).refused("x may be an amount")
