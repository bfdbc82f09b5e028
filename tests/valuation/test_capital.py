"""The capital figure, against Article 136 of Delegated Regulation (EU) 2015/35."""

import math
from pathlib import Path

import pytest
import yaml
from pytest import approx

from npoint_cli import api

CONFIGS = Path(__file__).parents[2] / "configs"
STRESSES, RISKS = (CONFIGS / name / "solvency-ii-life.yaml" for name in ("stresses", "capital"))
BASIS = CONFIGS / "gross" / "best-estimate.yaml"


def by_the_article(change):
    """Each term of the double sum, written out from the table in Article 136(3)."""
    mortality, longevity, expense, catastrophe = (
        max(change[name], 0) for name in ("mortality", "longevity", "expenses", "catastrophe")
    )
    lapse = max(change["lapse up"], change["lapse down"], change["mass lapse"], 0)
    squares = mortality**2 + longevity**2 + expense**2 + lapse**2 + catastrophe**2
    pairs = 0.25 * mortality * (expense + catastrophe - longevity) + 0.25 * longevity * (expense + lapse)
    return math.sqrt(squares + 2 * (pairs + 0.5 * expense * lapse + 0.25 * catastrophe * (expense + lapse)))


def test_each_basis_and_group_has_the_articles_capital(mixed):
    rows = api.value(mixed, BASIS, stress=STRESSES, aggregate=RISKS, by="product", vary={"lapse": ["2%", "6%"]})
    for _, of_basis in rows.groupby("basis"):
        whole = of_basis[of_basis.stress != "capital"].groupby("stress").change.sum()
        assert of_basis.iloc[-1][["product", "change"]].tolist() == ["total", approx(by_the_article(whole), rel=1e-12)]
    for _, group in rows[rows["product"] != "total"].groupby(["basis", "product"]):
        change = group.set_index("stress").change
        assert change.index[-1] == "capital" and change["capital"] == approx(by_the_article(change), rel=1e-12)
    assert rows[rows.stress == "capital"].reserve.isna().all() and rows.reserve.dtype == float


def test_a_gain_counts_as_nil(mixed):
    risks = {"risks": {"rates": "up"}, "correlations": {"rates": {"rates": 1}}}
    change = api.value(mixed, BASIS, stress={"up": {"interest": "1%", "hold": []}}, aggregate=risks).change
    assert change[1] < 0 == change[2]


def test_check_gives_the_error_in_the_capital_and_judges_it(mixed):
    pocket = mixed[::3].assign(weight=3)
    given = {"inforce": mixed, "basis": BASIS, "stress": STRESSES, "aggregate": RISKS, "item": "reserve"}
    row = api.check(pocket, **given).iloc[-1]
    exact, near = (
        by_the_article(api.value(rows, BASIS, stress=STRESSES).set_index("stress").change) for rows in (mixed, pocket)
    )
    assert (row.stress, row["item"], row.exact, row.approximate) == ("capital", "change", approx(exact), approx(near))
    api.check(pocket, **given, tolerance={"capital": 1.01 * abs(near / exact - 1)})
    with pytest.raises(api.ToleranceError, match="capital"):
        api.check(pocket, **given, tolerance={"capital": 0.99 * abs(near / exact - 1)})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[-0.25,  1,", "[-0.5,  1,", ["line 14", "not symmetric"]),
        ("0.25", "-0.9", ["not positive semi-definite"]),
        ("mass lapse]", "mass lapses]", ["line 10", "not run", "Did you mean mass lapse?"]),
        ("0.25, 0.25, 1   ]", "0.25, 0.25]", ["line 19", "5 figures"]),
        ("[ 1,    -0.25", "[ 0.5,    -0.25", ["itself must be 1"]),
    ],
)
def test_a_bad_file_is_refused(npoint, mixed, old, new, words):
    npoint.write("risks.yaml", RISKS.read_text().replace(old, new).replace("--", "-"))
    basis = {"extends": str(BASIS)}
    npoint.write("stresses.yaml", yaml.safe_load(STRESSES.read_text()))
    npoint.value(mixed, basis, "--stress stresses.yaml --aggregate risks.yaml").refused("risks.yaml", *words)
