"""Every formula answers on a mixed book, and in as few rows as are asked for."""

import numpy as np
import pandas as pd
import pytest

from npoint_cli.points.methods import METHODS
from sample_data import generate

SELECT = {"interest": "4%", "mortality": {"table": "soa:2360", "select": True}}


def assert_same_totals(pocket, book):
    for amount in {"sum_assured", "bonus", "premium", "annuity"} & set(book):
        assert (pocket[amount] * pocket.weight).sum() == pytest.approx(book[amount].sum(), rel=1e-9), amount
    assert (pocket.class_policies * pocket.weight).sum() == pytest.approx(len(book))


@pytest.mark.parametrize("method", METHODS)
def test_every_formula_answers_within_a_select_table(npoint, mixed, method):
    book = mixed[:400].drop(columns="premium")
    exact = npoint.value(book, SELECT).frame.reserve[0]
    made = npoint(f"pocket book.csv --method {method} -o p.csv")
    pocket = pd.read_csv("p.csv")
    assert_same_totals(pocket, book)
    assert npoint("value p.csv -b basis.yaml").frame.reserve[0] == pytest.approx(exact, rel=0.15)
    if set(pocket.method) != {method}:
        assert made.err.count("fell back") == 1


def test_the_note_gives_the_share_that_fell_back(npoint):
    book = {"product": ["endowment"] * 2 + ["whole_life"] * 2, "entry_age": [30, 40] * 2, "duration": [2, 9, 5, 1]}
    npoint.write("b.csv", pd.DataFrame(book | {"term": [20, 25, None, None], "sum_assured": [30, 45, 10, 15]}))
    made = npoint("pocket b.csv --method endowment-ratio")
    assert made.frame.groupby("product").method.first().to_dict() == {
        "endowment": "endowment-ratio",
        "whole_life": "circle",
    }
    assert "25% of the sum_assured fell back to circle" in made.err


def test_nine_points_keep_their_moments_and_gain_the_terms_variance(npoint, mixed):
    # The longest terms have a negative weight, with which no spread of terms is real.
    mixed = mixed[~(mixed.term > 25)]
    npoint.write("b.csv", mixed.drop(columns=["bonus", "premium"]))
    pocket = npoint("pocket b.csv --method nine-point").frame
    ours = pocket[(pocket["product"] == "endowment") & (pocket.sex == "M") & pocket.premium_term.isna()]
    theirs = mixed[(mixed["product"] == "endowment") & (mixed.sex == "M") & mixed.premium_term.isna()]
    for a, b, c in ((4, 0, 0), (2, 2, 0), (0, 3, 0), (0, 0, 2), (0, 2, 1)):
        totals = [
            (each.get("weight", 1) * each.sum_assured * each.entry_age**a * each.duration**b * each.term**c).sum()
            for each in (ours, theirs)
        ]
        assert totals[0] == pytest.approx(totals[1], rel=1e-8)


@pytest.mark.parametrize(
    ("method", "rows", "within"), [("circle", 60, 0.015), ("circle", 8, 0.2), ("grid", 40, 0.03), ("daw", 20, 0.1)]
)
def test_max_rows(npoint, mixed, method, rows, within):
    exact = npoint.value(mixed, SELECT).frame.reserve[0]
    pocket = npoint(f"pocket book.csv --method {method} --max-rows {rows}").frame
    assert len(pocket) <= rows
    assert_same_totals(pocket, mixed)
    assert npoint.value(pocket, SELECT).frame.reserve[0] == pytest.approx(exact, rel=within)


def test_max_rows_passes_over_points_that_a_short_table_cannot_value(npoint, root):
    book = root / "sample_data" / "mixed_book.csv"
    made = npoint(
        "pocket --method five-point --max-rows 60 --item reserve --report r.csv",
        book,
        "-b",
        root / "configs" / "assurances",
    )
    assert len(made.frame) <= 60 and pd.read_csv("r.csv").error_pct.abs().max() < 1.5


def test_max_rows_that_is_ample_changes_nothing_and_one_too_small_says_the_least(npoint, mixed):
    line = f"pocket {npoint.write('b.csv', mixed)} --method corners"
    assert npoint(f"{line} --max-rows 1000").out == npoint(line).out
    npoint(f"{line} --max-rows 7").refused("--max-rows 8")
    npoint("pocket b.csv --max-rows 50").refused("--max-rows", code=2)


def test_max_rows_from_moments_gives_the_largest_classes_the_most_points(npoint, mixed):
    npoint(f"moments {npoint.write('b.csv', mixed)} --by region -o m.csv")
    pocket = npoint("pocket --moments m.csv --method circle --set product=whole_life --max-rows 10").frame
    sizes = pocket.groupby("region").size()
    assert sizes.sum() <= 10 and sizes["North"] == 4 > sizes["West"]


@pytest.mark.parametrize("options", ["", "--max-rows 120"])
def test_a_formula_carries_a_whole_office(npoint, root, options):
    book = generate.office_book(800, seed=6)
    npoint.write("b.csv", book)
    basis = root / "configs" / "office" / "smoker-distinct.yaml"
    made = npoint(f"pocket b.csv --method circle {options} --item reserve --report r.csv -b", basis)
    assert_same_totals(made.frame, book)
    assert "by regression" in made.err and np.abs(pd.read_csv("r.csv").error_pct[0]) < 2
    npoint.write("r.yaml", SELECT | {"rules": [{"where": {"channel": "direct"}, "interest": "1%"}]})
    npoint("pocket b.csv --method mean -b r.yaml").refused("--by channel")


def test_compare_ranks_every_method_at_one_size(npoint, mixed):
    npoint.value(mixed[:300].query("product == 'endowment'").drop(columns=["premium", "bonus"]), SELECT)
    ranked = npoint("compare book.csv -b basis.yaml --max-rows 12").frame
    assert set(ranked.method) == {"calibrated", *METHODS} and ranked.points.max() <= 12
