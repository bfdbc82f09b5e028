import pandas as pd
import pytest

BASIS = {"interest": "3%", "mortality": "soa:42"}
WARNING = "may not have been matched by"


@pytest.fixture
def book(npoint, mixed):
    assert WARNING not in npoint.value(mixed.drop(columns="premium"), BASIS, "--by region").err
    return npoint


def test_a_pocket_split_by_a_column_that_it_did_not_match_says_so(book):
    book("pocket book.csv --points 60 -o p.csv")
    for line in ("value p.csv -b basis.yaml", "value p.csv -b basis.yaml --cashflows", "moments p.csv", "pocket p.csv"):
        assert f"{WARNING} region" in book(f"{line} --by region").err
        assert WARNING not in book(f"{line} --by product").err + book(line).err


@pytest.mark.parametrize("method", ["calibrated", "corners"])
def test_a_pocket_split_by_its_own_groups_is_quiet(book, method):
    book(f"pocket book.csv --method {method} --by region -o p.csv")
    done = book("value p.csv -b basis.yaml --by region,product")
    assert done.code == 0 and WARNING not in done.err


@pytest.mark.parametrize("column", [{"weight": [3, 4]}, {"count": [3.25, 4.75]}])
def test_clusters_and_scaled_counts_are_pockets_too(npoint, column):
    rows = {"product": "whole_life", "entry_age": 30, "duration": 5, "sum_assured": 100, "region": ["N", "S"]}
    assert WARNING in npoint.value(pd.DataFrame(rows | column), BASIS, "--by region").err
