"""Amounts in different currencies are never added together."""

import pandas as pd
import pytest
from pytest import approx

from sample_data import generate

# Each life is paid once, for certain.
BASIS = {"interest": 0, "mortality": "q.csv"}
RATES = {"exchange_rates": {"GBP": 1, "EUR": 0.8}}
BOOK = pd.DataFrame(
    {
        "policy_id": list("ABC"),
        "product": "annuity",
        "age": 70,
        "annuity": [1, 20, 300],
        "currency": ["GBP", "EUR", "GBP"],
    }
)


@pytest.fixture(autouse=True)
def table(npoint):
    npoint.write("q.csv", "age,q\n70,0\n71,1\n")


def test_a_book_in_two_currencies_is_refused_kept_apart_or_converted(npoint):
    npoint.value(BOOK, BASIS).refused("exchange_rates", "--by currency")
    assert npoint.value(BOOK, BASIS, "--by currency").frame.reserve.tolist() == [20, 301]
    assert npoint.value(BOOK, BASIS, "--where currency=EUR").frame.reserve.tolist() == [20]
    assert npoint.value(BOOK, BASIS | RATES, "--strict").frame.reserve[0] == approx(317)
    npoint.value(BOOK.assign(currency=["GBP", "EUR", "USD"]), BASIS | RATES).refused("USD")


@pytest.mark.parametrize(
    "line",
    [
        "pocket book.csv",
        "moments book.csv",
        "check book.csv --inforce book.csv -b basis.yaml",
        "movement book.csv book.csv --from 2025-12-30 --as-at 2025-12-31",
    ],
)
def test_no_command_adds_them_up(npoint, line):
    npoint.value(BOOK, BASIS)
    npoint(line).refused("cannot be added together")


def test_groups_of_currencies_have_no_total(npoint):
    npoint.value(BOOK, BASIS)
    for line in (
        "check book.csv --inforce book.csv -b basis.yaml",
        "movement book.csv book.csv --from 2025-12-30 --as-at 2025-12-31",
    ):
        done = npoint(f"{line} --by currency")
        assert set(done.frame.currency) == {"EUR", "GBP"} and "321" not in done.err


def test_expenses_are_in_the_currency_whose_rate_is_one(npoint):
    book = generate.mixed_book(60, seed=2).drop(columns="region").assign(currency=["GBP", "EUR"] * 30)
    basis = {"method": "gross_premium", "interest": "3%", "mortality": "soa:42", "expenses": {"per_policy": 50}}
    in_pounds = book.drop(columns="currency")
    for name in ("sum_assured", "bonus", "premium"):
        in_pounds[name] = book[name] * book.currency.map(RATES["exchange_rates"])
    expected = npoint.value(in_pounds, basis).frame.reserve[0]
    assert npoint.value(book, basis | RATES).frame.reserve[0] == approx(expected)
