"""The movement between two extracts: each step by hand, and the check on whole books."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from npoint_cli.movement import reserves
from sample_data import extracts
from tests.valuation.dated_loop import anniversary
from tests.valuation.test_dates import dated_book
from tests.valuation.test_monthly import BASES, keys_of

YEAR = "--from 2024-12-31 --as-at 2025-12-31"
STATUSES = "--map status=status --map exit_date=exit_date"
QUARTER = "--from 2025-09-30 --as-at 2025-12-31"
# The same chance of death at every age, so that each figure below can be worked out by hand.
Q, LAPSES = 0.02, 0.1
TABLE = pd.DataFrame({"age": range(121), "qx": np.r_[np.full(120, Q), 1]})
BASIS = {
    "method": "gross_premium",
    "projection": "monthly",
    "within_year": "constant_force",
    "interest": "5%",
    "mortality": "q.csv",
}
# A pure endowment of 1,000 on 31 December 2029, for 100 on each 31 December until then.
POLICY = {
    "product": "pure_endowment",
    "sex": "F",
    "date_of_birth": "1970-12-31",
    "issue_date": "2019-12-31",
    "maturity_date": "2029-12-31",
    "sum_assured": 1000,
    "premium": 100,
    "status": "in_force",
    "exit_date": None,
}


def reserve(years, interest=0.05, staying=1 - Q, sum_assured=1000):
    factor = staying / (1 + interest)
    return sum_assured * factor**years - 100 * sum(factor**year for year in range(years))


def book(policies):
    return pd.DataFrame([{"policy_id": name} | POLICY | change for name, change in policies.items()])


def movement(npoint, opening, closing, basis=BASIS, options=YEAR):
    for name, policies in (("a.csv", opening), ("b.csv", closing)):
        npoint.write(name, book(policies) if isinstance(policies, dict) else policies)
    npoint.write("q.csv", TABLE)
    return npoint(
        f"movement a.csv b.csv {STATUSES} {options} {'-b ' + npoint.write('basis.yaml', basis) if basis else ''}"
    )


def left(status):
    return {"status": status, "exit_date": "2025-06-30"}


def test_one_policy_through_each_step(npoint):
    opening = dict.fromkeys(["stays", "dies", "lapses", "vanishes", "doubles"], {})
    opening["matures"] = {"maturity_date": "2025-06-30", "issue_date": "2020-06-30"}
    closing = {"stays": {}, "dies": left("death"), "lapses": left("lapse"), "doubles": {"sum_assured": 2000}}
    closing |= {"matures": opening["matures"] | left("maturity"), "new": {"issue_date": "2025-12-31"}}
    npoint.write("closing.yaml", BASIS | {"interest": "4%"})
    rows = movement(npoint, opening, closing, options=f"{YEAR} --closing-basis closing.yaml --per-policy").frame
    rows = rows.set_index("policy_id")
    rolled = reserve(4)
    expected = {"opening": reserve(5), "premiums": 100, "interest": 0.05 * (reserve(5) + 100), "deaths": Q * rolled}
    paid = 1000 * (1 - Q) ** 0.5
    by_hand = {
        "stays": expected | {"change_interest": reserve(4, 0.04) - rolled, "closing": reserve(4, 0.04)},
        "dies": expected | {"deaths": (Q - 1) * rolled},
        "lapses": expected | {"lapses": -rolled},
        "vanishes": expected | {"other_exits": -rolled},
        "new": {"new_business": reserve(4, 0.04), "closing": reserve(4, 0.04)},
    }
    for name, steps in by_hand.items():
        figures = rows.loc[name].drop("movement").to_dict()
        assert figures == approx(dict.fromkeys(figures, 0) | steps, abs=1e-6), name
    assert rows.alterations["doubles"] == approx(reserve(4, sum_assured=2000) - rolled)
    # 31 December is a day after the policy's monthly anniversary, so a day less than half a year is left.
    assert rows.outgo["matures"] == approx(-paid, rel=1e-4) and rows.unexplained["matures"] == approx(0, abs=1e-6)
    assert rows.movement.tolist() == ["in_force", "death", "lapse", "vanished", "altered", "maturity", "new_business"]

    steps = npoint(f"movement a.csv b.csv {STATUSES} {YEAR}").frame.set_index("step")
    assert steps.policies.tolist() == [6, -1, -1, -1, -1, 0, 1, 3]
    assert steps.sum_assured.tolist() == [6000, -1000, -1000, -1000, -1000, 1000, 1000, 4000]


def test_exits_that_are_just_as_expected_make_no_profit(npoint):
    """Each month, deaths come first and then lapses. So the two share the year's exits in a fixed ratio."""
    monthly_death, monthly_lapse = 1 - (1 - Q) ** (1 / 12), 1 - (1 - LAPSES) ** (1 / 12)
    staying = (1 - Q) * (1 - LAPSES)
    dying = (1 - staying) * monthly_death / (1 - (1 - monthly_death) * (1 - monthly_lapse))
    counts = {"stay": 1e4 * staying, "die": 1e4 * dying, "lapse": 1e4 * (1 - staying - dying)}
    opening = {name: {"count": count} for name, count in counts.items()}
    closing = opening | {"die": opening["die"] | left("death"), "lapse": opening["lapse"] | left("lapse")}
    steps = movement(npoint, opening, closing, BASIS | {"lapse": LAPSES, "surrender_value": 0}).frame.set_index("step")
    assert steps.reserve[["deaths", "lapses", "unexplained"]].tolist() == approx([0, 0, 0], abs=1e-4)
    # No one lapses on the day of maturity.
    closing_reserve = reserve(4, staying=staying, sum_assured=1000 / (1 - monthly_lapse))
    assert steps.reserve["closing"] == approx(1e4 * staying * closing_reserve)


def test_a_yearly_basis_rolls_forward_in_one_step(npoint):
    yearly = {"method": "gross_premium", "interest": "5%", "mortality": "q.csv"}
    steps = movement(npoint, {"A": {}}, {"A": {}}, yearly).frame.set_index("step").reserve
    assert steps["roll_forward"] == approx(reserve(4) - reserve(5)) and "premiums" not in steps


def test_the_curve_is_rolled_forward(npoint):
    npoint.write("curve.csv", pd.DataFrame({"year": [1, 2], "rate": [0.01, 0.05]}))
    npoint.write("closing.yaml", BASIS)
    basis = BASIS | {"interest": {"forward": "curve.csv"}}
    steps = (
        movement(npoint, {"A": {}}, {"A": {}}, basis, f"{YEAR} --closing-basis closing.yaml")
        .frame.set_index("step")
        .reserve
    )
    assert steps[["interest", "change_interest"]].tolist() == approx([0.01 * (steps["opening"] + 100), 0], abs=1e-6)


@pytest.mark.parametrize(("seed", "months"), [(0, 3), (1, 12), (2, 1), (3, 18)])
@pytest.mark.parametrize("floor", [False, True])
def test_little_is_unexplained_on_random_books_of_every_product(npoint, seed, months, floor):
    opening_date = [date(2025, 9, 30), date(2024, 2, 29), date(2025, 1, 31), date(2025, 3, 14)][seed]
    closing_date = anniversary(opening_date, months)
    opening = dated_book(seed, opening_date).assign(exit_date=None)
    ends = [
        anniversary(policy.issue_date, round(12 * policy.term)) if policy.term else policy.annuity_end_date or date.max
        for policy in opening.itertuples()
    ]
    closing = opening[np.array(ends) > closing_date].copy()
    for age in ("age", "age2", "age3"):
        closing[age] = closing[age].astype(float) + months / 12
    closing["status"] = closing.status.where(np.random.default_rng(seed).random(len(closing)) < 0.85, "death")
    basis = keys_of(npoint, BASES[seed]) | {"part_month": True, "floor": floor}
    options = f"--from {opening_date} --as-at {closing_date} --future-business --map guarantee=guarantee"
    steps = movement(npoint, opening, closing, basis, options).frame.set_index("step")
    assert abs(steps.reserve["unexplained"]) < 1e-4 * abs(steps.reserve["opening"])
    assert steps[:-1].sum().tolist() == approx(steps.loc["closing"].tolist())
    for step, file, day in (("opening", "a.csv", opening_date), ("closing", "b.csv", closing_date)):
        valued = npoint(f"value {file} -b basis.yaml --as-at {day} --future-business --map guarantee=guarantee").frame
        assert steps.reserve[step] == approx(valued.reserve[0])


@pytest.mark.parametrize("basis", ["monthly", "best-estimate", "smoker-distinct"])
def test_the_sample_extracts_reconcile_in_each_group(npoint, root, basis):
    files = " ".join(str(root / f"sample_data/extract_{day}.csv") for day in (extracts.OPENING, extracts.CLOSING))
    line = (
        f"movement {files} {QUARTER} --layout {root}/configs/layouts/extract.yaml -b {root}/configs/office/{basis}.yaml"
    )
    result = npoint(f"{line} --by status --report page.html --plot chart.png")
    steps = result.frame
    assert "unexplained" not in result.err and "Unexplained" in Path("page.html").read_text(encoding="utf-8")
    for _, group in steps.groupby("status"):
        figures = group.drop(columns=["status", "step"])
        assert figures[:-1].sum().tolist() == approx(figures.iloc[-1].tolist())
    totals = steps.groupby("step").reserve.sum()
    assert abs(totals["unexplained"]) < 1e-4 * totals["opening"]


def test_a_wrong_step_is_unexplained_and_its_policies_are_named(npoint, monkeypatch):
    monkeypatch.setattr(reserves, "_after_deaths", lambda expected, basis, rolled, alive, rows: rolled)
    result = movement(npoint, {"P17": {}}, {"P17": {}})
    assert result.frame.set_index("step").reserve["unexplained"] == approx(Q * reserve(4))
    assert "P17" in result.warnings[0]


def test_extracts_with_no_dates_or_statuses_are_moved_on_by_the_period(npoint):
    opening = pd.DataFrame({"policy_id": list("AB"), "product": "pure_endowment", "entry_age": 49, "duration": 5.0})
    opening = opening.assign(term=10, sum_assured=1000, premium=100)
    npoint.write("q.csv", TABLE), npoint.write("a.csv", opening), npoint.write("b.csv", opening[:1].assign(duration=6))
    result = npoint(f"movement a.csv b.csv {YEAR} --durations exact -b {npoint.write('basis.yaml', BASIS)}")
    steps = result.frame.set_index("step").reserve
    assert steps[["other_exits", "alterations", "unexplained"]].tolist() == approx([-reserve(4), 0, 0], abs=1e-6)
    assert "cannot be told apart" in result.err


def test_exceptions_give_the_old_and_new_values(npoint):
    opening = dict.fromkeys(["fine", "gone", "born", "sex", "plan"], {}) | {
        "back": {"status": "lapse", "exit_date": "2024-06-30"}
    }
    closing = {
        "fine": {},
        "born": {"date_of_birth": "1971-01-05"},
        "sex": {"sex": "M"},
        "plan": {"product": "endowment"},
    }
    movement(npoint, opening, closing | {"back": {}, "late": {}}, None, f"{YEAR} --exceptions ex.csv")
    assert sorted(Path("ex.csv").read_text().splitlines()[1:]) == [
        "back,came_back,status,lapse,in_force",
        "born,changed,date_of_birth,1970-12-31,1971-01-05",
        "gone,vanished,status,in_force,",
        "late,old_issue_date,issue_date,,2019-12-31",
        "plan,changed,product,pure_endowment,endowment",
        "sex,changed,sex,F,M",
    ]


@pytest.mark.parametrize(
    ("closing", "words"),
    [
        (pd.concat([book({"007": {}})] * 2), ["b.csv", "line 3", "repeated"]),
        (book({"007": {}, "": {}}), ["b.csv", "line 3", "is blank"]),
        (book({"007": {}}).drop(columns="policy_id"), ["no column policy_id", "--map policy_id="]),
        (book({"007": {"status": "death", "exit_date": "2001-01-01"}, "8": {}}), ["before the policy was issued"]),
        (book({"7": {}}), ["007", "leading zeros"]),
    ],
)
def test_bad_extracts_are_refused(npoint, closing, words):
    movement(npoint, {"007": {}}, closing).refused(*words)


def test_dates_in_the_wrong_order_are_refused(npoint):
    movement(npoint, {"A": {}}, {"A": {}}, options="--from 2025-12-31 --as-at 2024-12-31").refused(
        "wrong order", code=2
    )


def test_the_api_gives_what_the_command_gives(npoint):
    opening, closing = book({"A": {}, "B": {}}), book({"A": {}, "B": left("death")})
    by_command = movement(npoint, opening, closing).frame
    layout = {"map": {"status": "status", "exit_date": "exit_date"}}
    by_call = api.movement(opening, closing, "basis.yaml", from_="2024-12-31", as_at="2025-12-31", layout=layout)
    pd.testing.assert_frame_equal(by_call, by_command, check_dtype=False, atol=1e-6)


def test_a_book_may_have_no_policy_in_both_extracts(npoint):
    steps = movement(npoint, {"A": {}}, {"A": left("death"), "B": {}}).frame.set_index("step").reserve
    assert steps[["new_business", "unexplained"]].tolist() == approx([reserve(4), 0], abs=1e-6)


@pytest.mark.parametrize("held", [False, True])
def test_each_change_of_basis_is_as_value_gives_it(npoint, held):
    """At an anniversary with no inflation or improvement, rolling forward changes nothing in the basis."""
    opening = BASIS | {"name": "old", "lapse": LAPSES, "surrender_value": "80%", "expenses": {"per_policy": 5}}
    opening["contract_basis"] = (
        npoint.write("contract.yaml", {"interest": "2%", "mortality": "q.csv"}) if held else False
    )
    changes = {
        "interest": "4%",
        "mortality": {"table": "q.csv", "scale": "150%"},
        "lapse": 0.2,
        "expenses": {"per_policy": 9},
    }
    npoint.write("new.yaml", opening | changes | {"name": "new", "commission": "5%"})
    steps = movement(npoint, {"A": {}}, {"A": {}}, opening, f"{YEAR} --closing-basis new.yaml").frame.set_index("step")
    valued = npoint("value b.csv -b basis.yaml -b new.yaml --change-from old --as-at 2025-12-31").frame.iloc[1]
    names = [name for name in steps.index if name.startswith("change_")]
    assert steps.reserve[[*names, "closing"]].tolist() == approx(valued[[*names, "reserve"]].tolist(), abs=1e-7)
