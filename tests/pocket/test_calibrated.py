from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from benchmarks import office_accuracy, unseen_bases
from npoint_cli import api
from sample_data import generate

BASIS = {"interest": "3%", "mortality": {"male": "soa:42", "female": "soa:36"}}


@pytest.fixture
def small(npoint, mixed):
    npoint.value(mixed.drop(columns="premium"), BASIS)
    return mixed.drop(columns="premium")


def totals(frame, by):
    weight = frame.get("weight", 1) * frame.get("count", 1)
    return (
        frame.assign(policies=weight, amount=weight * frame.sum_assured)
        .groupby(by)[["policies", "amount"]]
        .sum()
        .to_numpy()
    )


@pytest.fixture(scope="module")
def large():
    return generate.mixed_book(100_000, seed=11)


def test_200_points_hold_on_unseen_net_and_gross_bases(large, tmp_path):
    """One draw may be three times as bad as another, and rounding alone makes a new one. So seven are judged."""
    errors = []
    for seed in range(7):
        pocket = api.pocket(large, seed=seed)
        assert len(pocket) <= 200 and (pocket.weight > 0).all()
        assert totals(pocket, "product") == approx(totals(large, "product"), rel=1e-11)
        net, gross = unseen_bases.net_errors(pocket, large), unseen_bases.gross_errors(pocket, large, tmp_path)
        errors.append(net | gross | unseen_bases.floored_error(pocket, large))
    median = pd.DataFrame(errors).median()
    assert median["reserve"] < 0.02 and median["other items"] < 0.04 and median["floored reserve"] < 0.05
    assert median["present values"] < 0.05 and median["reserve, of benefits"] < 0.05
    assert median["cost of 1% on interest"] < 0.1


def test_200_points_hold_a_whole_office_on_published_tables_and_under_each_standard_stress():
    book = generate.office_book(20_000, seed=11)
    errors = pd.DataFrame(office_accuracy.office_errors(book, seed) for seed in range(3)).median(numeric_only=True)
    assert errors["net"] < 0.05 and errors["worst stress"] < 0.1


def test_100_points_hold_the_reserve(large):
    assert unseen_bases.net_errors(api.pocket(large, points=100), large)["reserve"] < 0.05


def test_50_canadian_contracts_hold_unfitted(npoint, canadian):
    npoint.write("iam.yaml", {"interest": "4%", "mortality": {"male": "soa:2585", "female": "soa:2586"}})
    pocket = npoint(f"pocket --points 50 -o p.csv {canadian[1]}", canadian[0])
    assert pocket.code == 0 and list(pd.read_csv("p.csv")) == ["EntryAgeM", "EntryAgeF", "weight"]
    assert npoint(f"check p.csv -b iam.yaml --tolerance 0.005% {canadian[1]} --inforce", canadian[0]).code == 0


def test_rows_come_back_as_written_whatever_the_basis_or_their_order(npoint, small):
    text = small.assign(policy_id=[f"{n:05d}" for n in small.index], region='a;"b"').to_csv(
        index=False, sep=";", decimal=",", lineterminator="\n"
    )
    npoint.write("semi.csv", text)
    pocket = npoint("pocket semi.csv --points 30").out
    assert pocket == npoint("pocket - --points 30 -b basis.yaml", stdin=text).out
    assert {line.rpartition(";")[0] for line in pocket.splitlines()} < set(text.splitlines())
    assert npoint("value - -b basis.yaml", stdin=pocket).frame.policies[0] == approx(len(small))
    backwards = npoint("pocket - --points 30", stdin=small[::-1].to_csv(index=False)).frame
    assert sorted(int(name[1:]) - 1 for name in backwards.policy_id) == [
        int(line[:5]) for line in pocket.splitlines()[1:]
    ]


def test_groups_counts_and_weights_are_matched(npoint, small):
    book = small.assign(count=small.index % 4, weight=1.5)
    pocket = npoint("pocket - --by region --points 80", stdin=book.to_csv(index=False)).frame
    assert list(pocket) == list(book) and (pocket["count"] > 0).all()
    assert totals(pocket, ["region", "product"]) == approx(totals(book, ["region", "product"]), rel=1e-10)


def test_an_amount_that_no_candidate_has_is_a_warning_which_keep_settles(npoint):
    book = generate.mixed_book(120_000, seed=3).drop(columns="premium").assign(bonus=0)
    rare = book.groupby("product").head(1)
    book.loc[rare.index, "bonus"] = 100
    book.to_csv("book.csv", index=False)
    (warning,) = npoint("pocket book.csv --points 60").warnings
    assert "any bonus" in warning and "--keep" in warning
    npoint.write("keep.txt", "\n".join(rare.policy_id))
    pocket = npoint("pocket book.csv --points 60 --keep keep.txt --strict").frame
    assert pocket.weight @ pocket.bonus == approx(400)


def test_too_few_points_says_how_many_are_needed(npoint, small):
    npoint("pocket book.csv --by region --points 7").refused("at least 8 points")
    assert "on each of the 4 groups of region takes 32 points" in npoint("pocket book.csv --by region --points 20").err
    exact = npoint("pocket book.csv --by region --points 32")
    assert len(exact.frame) <= 32 and "only close" not in exact.err
    assert totals(exact.frame, ["region", "product"]) == approx(totals(small, ["region", "product"]), rel=1e-10)


def test_a_fitted_basis_is_exact_and_marked(npoint, small):
    npoint.write("other.yaml", {"interest": "5%", "mortality": "soa:256"})
    result = npoint("pocket book.csv --points 40 --fit basis.yaml -o p.csv")
    report = npoint("check p.csv --inforce book.csv -b basis.yaml -b other.yaml")
    fitted = report.frame.set_index(["basis", "item"]).fitted
    assert (
        result.code == 0 and fitted["basis"].all() and not fitted["other", "reserve"] and "proves nothing" in report.err
    )
    broken = npoint("check p.csv --inforce book.csv -b other.yaml --tolerance 1e-9")
    assert broken.code == 3 and broken.frame.error.tolist() == approx(
        (broken.frame.approximate - broken.frame.exact).tolist()
    )


def test_kept_policies_and_a_cap(npoint, small):
    npoint.write("keep.txt", "P00000003\nP00000700\n")
    pocket = npoint("pocket book.csv --points 60 --keep keep.txt --max-weight 45").frame.set_index("policy_id")
    assert (
        pocket.weight[["P00000003", "P00000700"]].tolist() == [1, 1] and pocket.weight.max() <= 45 and len(pocket) <= 60
    )
    assert totals(pocket, "product") == approx(totals(small, "product"), rel=1e-10)
    npoint("pocket book.csv --points 60 --max-weight 10").refused("no weight over 10", "at least")
    npoint("pocket book.csv --keep -", stdin="policy_id\nP9\n").refused("P9")


def test_a_tolerance_chooses_the_size_and_says_so(npoint, small):
    result = npoint("pocket book.csv -b basis.yaml --tolerance 0.2% --report r.html --plot p.png")
    assert result.code == 0 and len(result.frame) < 100 and "no longer independent" in result.err
    assert "chose the size" in Path("r.html").read_text(encoding="utf-8")


def test_a_small_or_uniform_book_is_its_own_pocket(npoint, small):
    assert npoint("pocket -", stdin=small[:7].to_csv(index=False)).frame.weight.tolist() == [1] * 7
    assert npoint(
        "pocket -", stdin=small.iloc[[0] * 500].assign(policy_id=range(500)).to_csv(index=False)
    ).frame.weight.tolist() == [500]


def test_a_group_missing_from_the_pocket_is_wholly_wrong(npoint, small):
    npoint.write("p.csv", small[small.region != "West"])
    report = npoint("check p.csv --inforce book.csv -b basis.yaml --by region --item reserve").frame.set_index("region")
    assert report.error_pct["West"] == -100 and report.fitted["North"]
