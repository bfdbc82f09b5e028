from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli.points.methods import METHODS
from sample_data import generate

BASIS = {"interest": "3%", "mortality": "soa:1705"}
BOOK = generate.mixed_book(12_000, seed=2).drop(columns="premium")
PLAIN = BOOK[BOOK.premium_term.isna()].drop(columns=["sex", "premium_term"])
WHOLE_LIFE, ENDOWMENTS = (PLAIN[PLAIN["product"] == product] for product in ("whole_life", "endowment"))


def errors(npoint, book, options):
    npoint.value(book, BASIS)
    result = npoint(f"pocket book.csv {options} -b basis.yaml --report r.csv")
    return result.frame, pd.read_csv("r.csv").set_index("item")


def test_moments_agree_with_numpy(npoint):
    found = npoint(
        "moments - --vars attained_age,1/term --order 3 --by region", stdin=ENDOWMENTS.to_csv(index=False)
    ).frame
    found, north = found[found.region == "North"].set_index("statistic").value, ENDOWMENTS[ENDOWMENTS.region == "North"]
    covariance = np.cov(
        north.entry_age + north.duration, 1 / north.term.astype(float), aweights=north.sum_assured, ddof=0
    )
    assert found[["total", "sd:attained_age"]].tolist() == approx([north.sum_assured.sum(), covariance[0, 0] ** 0.5])
    assert found["r:attained_age*1/term"] == approx(covariance[0, 1] / np.sqrt(covariance.diagonal().prod()))


def test_moments_of_parts_merge_and_pipe_into_a_pocket(npoint):
    book = WHOLE_LIFE.assign(bonus=0)
    for name, part in (("a", book[book.entry_age < 30]), ("b", book[book.entry_age >= 30])):
        npoint(f"moments - -o {name}.csv", stdin=part.to_csv(index=False))
    whole = npoint("moments -", stdin=book.to_csv(index=False))
    assert npoint("moments --merge a.csv b.csv").frame.value.tolist() == approx(whole.frame.value.tolist(), rel=1e-11)
    direct = errors(npoint, book, "--method corners")[1].approximate["reserve"]
    for source in ("-", "a.csv --moments b.csv"):
        pocket = npoint(f"pocket --moments {source} --method corners --set product=whole_life", stdin=whole.out)
        assert npoint("value - -b basis.yaml", stdin=pocket.out).frame.reserve[0] == approx(direct)


def test_class_totals_give_the_second_order_moments(npoint):
    book = WHOLE_LIFE.assign(attained_age=WHOLE_LIFE.entry_age + WHOLE_LIFE.duration)
    totals = pd.concat(
        book.groupby(name).sum_assured.sum().reset_index() for name in ("entry_age", "duration", "attained_age")
    )
    expected = npoint("moments - --order 2", stdin=book.to_csv(index=False)).frame.value.tolist()
    assert npoint("moments --class-totals -", stdin=totals.to_csv(index=False)).frame.value.tolist() == approx(expected)


def test_each_class_and_amount_keeps_its_own_moments(npoint):
    pocket, report = errors(npoint, BOOK, "--method circle --by region")
    assert report.loc[["policies", "sum_assured"]].fitted.all() and report.error_pct["reserve"].abs().max() < 3
    for amount in ("sum_assured", "bonus"):
        ours, true = (
            frame.assign(w=frame.get("weight", 1) * frame[amount])
            .eval("m = w * duration * entry_age")
            .groupby(["region", "product", "sex"])
            .m.sum()
            for frame in (pocket, BOOK)
        )
        assert ours.tolist() == approx(true.tolist())


@pytest.mark.parametrize(
    ("book", "options", "within"),
    [
        (WHOLE_LIFE, "nine-point --rotate", 0.5),
        (WHOLE_LIFE, "corners --vars attained_age,duration", 2),
        (WHOLE_LIFE, "circle --vars 1.03^entry_age,0.97^duration", 2),
        (WHOLE_LIFE, "daw", 3),
        (WHOLE_LIFE, "gauss --points 4 --vars duration", 3),
        (ENDOWMENTS, "endowment", 1),
        (ENDOWMENTS, "endowment --maturity-age lidstone", 1),
        (ENDOWMENTS, "grid", 1),
        (ENDOWMENTS, "cube --vars entry_age,duration,unexpired_term", 8),
        (generate.annuity_book(2000), "circle", 1),
    ],
)
def test_formulae_come_close_with_exact_totals(npoint, book, options, within):
    report = errors(npoint, book, f"--method {options}")[1]
    assert report.fitted[["policies", "sum_assured"]].all() and abs(report.error_pct["reserve"]) < within


def test_daws_variant_uses_the_correlation_ratios(npoint):
    book = WHOLE_LIFE.assign(bonus=0, sum_assured=1)
    ratios = [
        book.groupby(a)[b].transform("mean").std() / book[b].std()
        for a, b in (("entry_age", "duration"), ("duration", "entry_age"))
    ]
    assert errors(npoint, book, "--method daw")[0].weight.max() == approx((1 + np.mean(ratios)) / 4)


def test_a_stated_maturity_age_sets_the_entry_ages(npoint):
    pocket = errors(npoint, ENDOWMENTS, "--method endowment-ratio --maturity-age 55")[0]
    assert (pocket.entry_age + pocket.term).tolist() == approx([55] * len(pocket))


def test_fit_chooses_k_to_make_one_basis_exact(npoint):
    pocket, report = errors(npoint, WHOLE_LIFE.assign(bonus=0), "--method diagonals --fit basis.yaml --plot p.svg")
    assert len(pocket) == 5 and report.fitted["reserve"] and b"<svg" in Path("p.svg").read_bytes()


@pytest.mark.parametrize("method", METHODS)
def test_one_policy_is_its_own_pocket(npoint, method):
    pocket, report = errors(npoint, ENDOWMENTS[:1].assign(bonus=0), f"--method {method}")
    assert len(pocket) == 1 and report.fitted.all()


def test_no_answer_names_the_condition_and_another_method(npoint):
    square = pd.DataFrame({"product": "wl", "entry_age": [30, 30, 40, 40], "duration": [1, 9, 1, 9], "sum_assured": 1})
    npoint("pocket - --method three-point", stdin=square.to_csv(index=False)).refused("r is 0", "--method corners")
    npoint("pocket - --method endowment", stdin=square.to_csv(index=False)).refused("no term", "--method corners")
    far = "product,entry_age,duration,sum_assured,method\nwhole_life,100,30,1,nine-point\n"
    npoint.value(far, BASIS).refused("outside", "--method")


def test_henrys_surface_is_the_least_squares_quadratic(npoint):
    grid = pd.DataFrame(
        [(x, t) for x in range(30, 41) for t in range(11) if x + t <= 45], columns=["entry_age", "duration"]
    )
    grid = grid.assign(product="whole_life", sum_assured=1)
    factor, amounts = npoint.each(grid, BASIS).reserve, np.random.default_rng(0).lognormal(0, 1, len(grid))
    design = np.column_stack(
        [grid.entry_age**a * grid.duration**b for a, b in ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))]
    )
    expected = amounts @ design @ np.linalg.lstsq(design, factor)[0]
    assert npoint.value(grid.assign(sum_assured=amounts), BASIS, "--approximate henry").frame.reserve[0] == approx(
        expected, rel=1e-10
    )


def test_compare_ranks_what_check_would_report(npoint):
    report = errors(npoint, WHOLE_LIFE, "--method corners")[1]
    ranking = npoint("compare book.csv -b basis.yaml --vary interest=3%,2% --points 60").frame.set_index("method")
    assert (
        ranking.worst_error_pct.is_monotonic_increasing
        and ranking.index[0] == "calibrated"
        and "endowment" not in ranking.index
    )
    both = npoint("pocket book.csv --method corners -b basis.yaml --vary interest=3%,2% --item reserve --report r.csv")
    lines = pd.read_csv("r.csv")
    assert both.code == 0 and lines.error_pct[0] == approx(report.error_pct["reserve"])
    assert ranking.worst_error_pct["corners"] == approx(lines.error_pct.abs().max())
    assert ranking["change_error_pct:basis interest=2%"]["corners"] == approx(
        100 * lines.error.diff()[1] / lines.exact.diff()[1]
    )
