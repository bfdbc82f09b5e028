import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from sample_data import generate
from tests.valuation import plain_loop
from tests.valuation.plain_loop import LAST_AGE, SELECT_PERIOD, Basis, project, table_q

SULT = {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}
MONTHLY = {"method": "gross_premium", "projection": "monthly", "interest": "5%", "mortality": SULT, "part_month": False}
FULL = MONTHLY | {
    "expenses": {"per_policy": 40, "share_of_premium": "3%", "per_claim": 100, "inflation": "2%"},
    "lapse": ["9%", "5%"],
    "surrender_value": "90%",
    "future_bonus": {"compound": "1%"},
}
TERM = {"product": "term", "entry_age": 50, "term": 10, "sum_assured": 500_000, "premium": 1840}
ITEMS = ["net_premium", "pv_benefits", "pv_bonuses", "pv_expenses", "pv_premiums", "reserve"]
FLOWS = ["premiums", "claims", "maturities", "surrenders", "annuities", "expenses", "claim_expenses", "commission"]

COSTS = {"per_policy": 45, "share_of_premium": 0.03, "per_claim": 150, "initial": 300, "inflation": 0.025}
RICH = Basis(
    forwards=(0.01, 0.03, 0.02, 0.05),
    select=True,
    scale=0.9,
    improvement=0.015,
    lapse=(0.12, 0.08, 0.04),
    commission=(1.1, 0.2, 0.05),
    surrender=(0, 0.5, 0.8, 0.95),
    compound=0.015,
    **COSTS,
)
BASES = [
    RICH,
    replace(RICH, within_year="constant_force", claims="immediate", annuity_timing="advance", compound=0, simple=0.02),
    replace(RICH, select=False, annuity_timing="continuous", surrender_of="premiums_paid"),
    replace(RICH, forwards=(0.04,), improvement=0, surrender=(0.1, 0.3), surrender_of="sum_assured"),
]


@cache
def random_book(seed):
    """A few of every product, with every term of a contract somewhere among them."""
    random, book = np.random.default_rng(seed), generate.office_book(3000, seed, fractional=True)
    book = book.groupby(["product", "payable_on"], dropna=False).head(3).astype({"duration": float, "term": float})
    size, survivor = len(book), book["product"] == "last_survivor"

    def some(values, where=True):
        return pd.Series(random.choice(values, size), book.index).where(pd.Series(where, book.index))

    annuity, second_death = book.annuity.notna(), book.payable_on == "second_death"
    book = book.assign(
        entry_age=book.entry_age + some([0, 0, 0.3, 0.75]),
        term=book.term + some([0, 0, 0.5]),
        duration=book.duration.where(second_death | annuity | (some([0, 1, 1, 1]) == 1), some([-1.4, -0.05, 0, 3])),
        first_died=some([0, 1, 2], second_death),
        loan_frequency=some([1, 12], book["product"] == "decreasing_term"),
        mortality_multiple=some([1, 1, 2.5]),
        guarantee=some([0, 2.5, 10], annuity),
        escalation=some([0, 0.03], annuity),
        frequency=some([1, 2, 4, 12], annuity),
        reversion=some([0, 0.5, 1], survivor),
        age3=some([np.nan, 61.5], annuity & (book["product"] != "annuity")),
        sex3="F",
        count=some([1, 3]),
    )
    # One matures today, and one is in its last month.
    ending = book.index[book["product"] == "endowment"][:2]
    book.loc[ending, "duration"] = book.term[ending] - [0, 0.04]
    return book.drop(columns=["smoker", "channel"]).astype(object).where(book.notna(), None)


def keys_of(npoint, basis):
    """The plain loop's basis as npoint's."""
    for sex in "MF":
        ages = np.arange(LAST_AGE)
        select = {f"q[x]+{t}" if t else "q[x]": table_q(sex, ages + t, t) for t in range(SELECT_PERIOD)}
        table = pd.DataFrame({"age": ages} | select | {"qx+3": table_q(sex, ages + SELECT_PERIOD)})
        npoint.write(f"{sex}.csv", table[: LAST_AGE - SELECT_PERIOD])
    npoint.write("curve.csv", pd.DataFrame({"year": np.arange(len(basis.forwards)) + 1, "rate": basis.forwards}))
    men, women = ({"table": f"{sex}.csv", "select_rows": "entry_age", "last_age": LAST_AGE} for sex in "MF")
    return MONTHLY | {
        "interest": {"forward": "curve.csv"},
        "mortality": {"male": men, "female": women, "select": basis.select, "scale": basis.scale},
        "improvement": basis.improvement,
        **{key: getattr(basis, key) for key in ("within_year", "claims", "annuity_timing")},
        "lapse": list(basis.lapse),
        "commission": [f"{100 * share}%" for share in basis.commission],
        "surrender_value": {"share": list(basis.surrender), "of": basis.surrender_of},
        "expenses": {key: getattr(basis, key) for key in COSTS},
        "future_bonus": {"simple": basis.simple} if basis.simple else {"compound": basis.compound},
    }


def by_the_loop(book, basis, held=None):
    found = [project(policy, basis, held) for policy in book.to_dict("records")]
    items = pd.DataFrame([{name: each[name] for name in ITEMS} for each, _ in found])
    return items.mul(book["count"].to_numpy(float), axis=0), [flows for _, flows in found]


def same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize(("seed", "basis"), list(enumerate(BASES)))
def test_every_product_agrees_with_a_plain_loop(npoint, seed, basis):
    book, keys = random_book(seed), keys_of(npoint, basis)
    assert book["product"].nunique() == 8
    items, flows = by_the_loop(book, basis)
    each = npoint.each(book, keys)
    same(each[ITEMS], items)
    assert not each.unearned_premium.any()
    same(npoint.value(book, keys).frame[ITEMS].iloc[0], items.sum())
    total = Counter()
    for own, count in zip(flows, book["count"], strict=True):
        total.update({key: count * amount for key, amount in own.items()})
    months = npoint.value(book, keys, "--cashflows --monthly").frame
    same(months[FLOWS], [[total[month, name] for name in FLOWS] for month in months.month])
    years = npoint.value(book, keys, "--cashflows").frame.set_index("year")
    same(years[FLOWS], months.groupby(months.month // 12 + 1)[FLOWS].sum())
    assert list(months.year) == list(months.month // 12 + 1)
    assert years.present_value.sum() == approx(items.reserve.sum(), rel=1e-10)


@pytest.mark.parametrize(
    ("stress", "changes", "holds"),
    [
        ({"mortality": "+15%"}, {"scale": 0.9 * 1.15}, True),
        ({"mortality": "-20%", "hold": []}, {"scale": 0.9 * 0.8}, False),
        ({"catastrophe": "0.15%", "mass_lapse": "40%"}, {"catastrophe": 0.0015, "mass_lapse": 0.4}, True),
        ({"lapse": "-50%"}, {"lapse": (0.06, 0.04, 0.02)}, True),
        (
            {"expenses": "+10%", "inflation": "+1%"},
            {name: cost + 0.01 if name == "inflation" else 1.1 * cost for name, cost in COSTS.items()},
            True,
        ),
    ],
    ids=str,
)
def test_a_stress_agrees_with_the_plain_loop(npoint, stress, changes, holds):
    book = random_book(7)[::2]
    npoint.write("stress.yaml", {"all": stress, "adverse": stress | {"adverse": True}})
    done = npoint.value(book, keys_of(npoint, RICH), "--stress stress.yaml --per-policy")
    ours = {name: rows[ITEMS].to_numpy() for name, rows in done.frame.groupby("stress")}
    same(ours["all"], by_the_loop(book, replace(RICH, **changes), RICH if holds else None)[0])
    same(ours["adverse"][:, -1], np.maximum(ours["none"], ours["all"])[:, -1])

    flows = npoint("value book.csv -b basis.yaml --stress stress.yaml --cashflows --by product").frame
    same(flows.groupby("stress").present_value.sum(), done.frame.groupby("stress").reserve.sum())


def _makeham_survival(months):
    """From age 50."""
    return np.exp(-0.00022 * months / 12 - 2.7e-6 * 1.124**50 * (1.124 ** (months / 12) - 1) / np.log(1.124))


def test_dickson_hardy_and_waters_example_7_11(npoint):
    k = np.arange(34, 120)
    alive, v = _makeham_survival(np.r_[k, 120]) / _makeham_survival(34), 1.05 ** (-np.arange(len(k) + 1) / 12)
    by_the_law = -500_000 * np.diff(alive) @ v[1:] - 0.9 * 460 * (alive * v)[:-1] @ ((k % 3 == 0) & (k < 60))
    assert round(by_the_law) == 3457
    policy = TERM | {"duration": 2.8333, "premium_term": 5, "premium_frequency": 4}
    reserve = npoint.value([policy], MONTHLY | {"expenses": {"share_of_premium": "10%"}}).frame.reserve[0]
    # Uniform deaths misplace s(1 − s)/2 of the year's rise in q, when a share s of the year has run.
    q52, q53 = (1 - _makeham_survival(months + 12) / _makeham_survival(months) for months in (24, 36))
    assert reserve == approx(by_the_law, abs=500_000 * (q53 - q52) * 10 / 12 * 2 / 12 / 2)


@pytest.mark.parametrize("within_year", ["uniform", "constant_force"])
def test_twelve_months_give_the_years_deaths_and_lapses(npoint, within_year):
    basis, q = MONTHLY | {"within_year": within_year}, 0.0012085  # q50 of the Standard Ultimate Life Table
    policy = [TERM | {"duration": 0, "sum_assured": 1}]
    assert npoint.value(policy, basis, "--cashflows").frame.claims[0] == approx(q, abs=5e-8)
    lapsing = basis | {"lapse": "12%", "surrender_value": {"share": "100%", "of": "sum_assured"}}
    immortal = [policy[0] | {"mortality_multiple": 1e-12}]
    assert list(npoint.value(immortal, lapsing, "--cashflows").frame.surrenders[:2]) == approx([0.12, 0.88 * 0.12])


def test_a_reserve_rolls_forward_by_thieles_recursion(npoint):
    """(V + P − E)(1 + i)^(1/12) = qS + (1 − q)(wC + (1 − w)V′), month by month."""
    k = np.arange(121)
    book = pd.DataFrame(TERM | {"product": "endowment", "duration_mth": k, "premium": 40_000, "premium_frequency": 4})
    costs = {"expenses": {"per_policy": 60, "share_of_premium": "3%", "initial": 300}, "commission": ["50%", "2%"]}
    lapses = {"lapse": "6%", "surrender_value": {"share": "20%", "of": "sum_assured"}}
    reserve, k = npoint.each(book, MONTHLY | costs | lapses).reserve.to_numpy(), k[:-1]
    yearly = 1 - np.exp(-0.00022 - 2.7e-6 * 1.124 ** (50 + k // 12) * 0.124 / np.log(1.124))
    q, w = yearly / 12 / (1 - k % 12 * yearly / 12), (1 - 0.94 ** (1 / 12)) * (k < 119)
    premium = 10_000 * (k % 3 == 0)
    left = reserve[:-1] + premium * (1 - 0.03 - np.where(k < 12, 0.5, 0.02)) - 5 - 300 * (k == 0)
    same(left * 1.05 ** (1 / 12), q * 500_000 + (1 - q) * (w * 100_000 + (1 - w) * reserve[1:]))


def test_lapses_cost_nothing_when_they_are_paid_the_whole_reserve(npoint):
    policy = TERM | {"product": "endowment", "duration": 3.4, "premium_frequency": 12}
    policy["premium"] = npoint.each([policy], MONTHLY).net_premium[0]
    staying = npoint.each([policy], MONTHLY).reserve[0]
    assert npoint.each([policy], MONTHLY | {"lapse": "15%", "surrender_value": "100%"}).reserve[0] == approx(staying)


def test_at_anniversaries_it_is_the_yearly_projection_where_the_two_must_agree(npoint):
    """With uniform deaths, both are exact for premiums, annuities and maturities."""
    book = generate.office_book(400, seed=4).drop(columns=["smoker", "channel"]).assign(frequency=4, guarantee=5)
    basis = MONTHLY | {"instalments": True, "future_bonus": {"compound": "2%"}}
    monthly, yearly = (
        npoint.value(book, basis | {"projection": each}, "--cashflows --durations exact --ignore assurance:guarantee")
        for each in ("monthly", "yearly")
    )
    flows = ["premiums", "claims", "maturities", "annuities"]
    same(monthly.frame[flows], yearly.frame[flows][: len(monthly.frame)])


def test_a_premium_that_has_been_paid_is_not_counted_again(npoint):
    book = pd.DataFrame(TERM | {"duration": [3, 3.0005, 3.001, 3.5, 3.95], "premium_term": 4})
    assert list(npoint.each(book, MONTHLY).pv_premiums) == approx([1840, 1840, 0, 0, 0])


def test_products_rules_and_floors_may_mix_the_projections(npoint):
    book = random_book(1).assign(channel=lambda rows: np.resize(["direct", "adviser"], len(rows)))
    yearly, direct = FULL | {"projection": "yearly", "instalments": True}, book.channel.to_numpy() == "direct"
    mixed = FULL | {
        "floor": True,
        "instalments": True,
        "rules": [{"where": {"channel": "direct"}, "projection": "yearly"}],
    }
    expected = np.where(direct, npoint.each(book, yearly).reserve, npoint.each(book, FULL).reserve)
    same(npoint.each(book, mixed).reserve, np.maximum(expected, 0))
    assert npoint.value(book, mixed, "--cashflows").frame.present_value.sum() == approx(expected.sum())
    npoint.value(book, mixed, "--cashflows --monthly").refused("projection: monthly", code=2)


def test_sweeps_changes_and_several_batches(npoint, monkeypatch):
    book = generate.office_book(1500, seed=2, fractional=True).drop(columns="smoker")
    priced = FULL | {"contract_basis": npoint.write("priced.yaml", FULL)}
    alone = [npoint.value(book, priced | {"interest": rate}, "--by channel").frame.reserve for rate in ("2%", "3%")]
    monkeypatch.setattr("npoint_cli.files.formats.delimited.BLOCK_BYTES", 1 << 14)
    same(npoint.value(book, FULL, "--by channel --vary interest=2%,3%").frame.reserve, np.concatenate(alone))
    flows = npoint.value(book, priced | {"interest": "2%"}, "--by channel --cashflows").frame
    same(flows.groupby("channel").present_value.sum(), alone[0])
    npoint.write("other.yaml", priced | {"interest": "2%", "commission": "2%"})
    step = npoint.value(book, priced | {"interest": "3%"}, "-b other.yaml --change-from basis").frame.iloc[1]
    assert (step.change_interest, step.change_other) == approx((alone[0].sum() - alone[1].sum(), 0), abs=1e-5)


def test_a_pocket_is_fitted_and_checked_on_a_monthly_basis(mixed):
    pocket = api.pocket(mixed, points=40, fit=FULL)
    report = api.check(pocket, inforce=mixed, basis=FULL).set_index("item")
    assert report.fitted.all() and report.exact["reserve"] == approx(api.value(mixed, FULL).reserve[0])


def test_a_formulas_points_are_refused(npoint):
    point = TERM | {"duration": 2.3, "method": "circle"}
    assert "calibrated pocket" in npoint.value([point], MONTHLY).refusal
    npoint.value([point | {"duration": 11}], MONTHLY).refused("line 2", "duration", "calibrated pocket")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("projection: monthly", "needs `method: gross_premium`"),
        ("projection: montly\nmethod: gross_premium", "Did you mean monthly"),
        ("within_year: constant_force\nmethod: gross_premium", "needs `projection: monthly`"),
        ("commission: [100, 5]\nmethod: gross_premium", "commission"),
        ("surrender_value: {share: 90%, of: fund}\nmethod: gross_premium", "premiums_paid"),
        ("surrender_value: {of: reserve}\nmethod: gross_premium", "give the share"),
        ("expenses: {initial: -5}\nmethod: gross_premium", "at least 0"),
        ("premium_cap: 90%\nmethod: gross_premium", "needs `method: net_premium`"),
        ("rules: [{where: {duration: {from: 2, to: 1}}, interest: 1%}]", "lower end"),
    ],
)
def test_a_bad_key_is_an_error_with_its_line(npoint, text, words):
    npoint.value([TERM | {"duration": 1}], f"interest: 3%\nmortality: soa:256\n{text}\n").refused("line 3", words)


def _in_a_process(npoint, basis, before=""):
    """An annuity's loop is the quicker to compile."""
    npoint.value([{"product": "annuity", "age": 70.5, "annuity": 1000}], basis)
    code = f"{before}\nimport sys\nfrom npoint_cli import api\n"
    code += "print(api.value('book.csv', 'basis.yaml').reserve[0], 'numba' in sys.modules)"
    root = os.path.dirname(os.path.dirname(os.path.dirname(plain_loop.__file__)))
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | {"PYTHONPATH": root}
    )
    assert not done.stderr
    return done.stdout.split()


def test_only_a_monthly_basis_imports_numba(npoint):
    assert _in_a_process(npoint, MONTHLY | {"projection": "yearly"})[1] == "False"


@pytest.mark.slow
def test_it_works_where_no_cache_can_be_written(npoint, monkeypatch):
    """Numba tries each folder by making a temporary file in it."""
    read_only = "import tempfile\ndef refuse(*given, **named): raise PermissionError\ntempfile.TemporaryFile = refuse"
    reserve, imported = _in_a_process(npoint, MONTHLY, read_only)
    assert (float(reserve), imported) == (approx(npoint("value book.csv -b basis.yaml").frame.reserve[0]), "True")


@pytest.mark.slow
def test_the_run_that_compiles_gives_the_same_bytes_as_the_next(root, tmp_path):
    line = "-m npoint_cli value sample_data/office_midyear.csv -b configs/office/monthly.yaml --per-policy -q"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, *line.split()], cwd=root, env=environment) for _ in "12")
    assert any(tmp_path.rglob("*.nbc"))
    assert first.splitlines() == second.splitlines()
