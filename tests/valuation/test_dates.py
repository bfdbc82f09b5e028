"""The monthly projection on real dates, and the columns of a dated extract."""

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from tests.valuation.dated_loop import anniversary, project
from tests.valuation.test_monthly import BASES, FLOWS, FULL, ITEMS, RICH, SULT, keys_of, random_book

DAYS = [date(2025, 12, 31), date(2024, 2, 29), date(2025, 2, 28), date(2026, 3, 1)]
DATED = FULL | {"part_month": True}
YEARLY = {"method": "gross_premium", "projection": "yearly", "interest": "5%", "mortality": SULT}
NET = {"interest": "5%", "mortality": SULT}


def dated_book(seed, today):
    """Every product, started on the first of a month, at a month's end, on a leap day, today's date, or any day."""
    random = np.random.default_rng(seed)

    def day_near(years_ago):
        near = today - timedelta(round(365.25 * years_ago))
        leap_day = date(near.year // 4 * 4, 2, 29)
        month_end = anniversary(date(near.year, 1, 31), near.month - 1)
        same_day = anniversary(today, -round(12 * years_ago))
        return [near.replace(day=1), month_end, leap_day, same_day, near][random.integers(5)]

    rows = []
    for policy in random_book(seed).to_dict("records"):
        if policy["annuity"]:
            start = day_near(-(policy["deferment"] or -random.uniform(0, 9)))
            years = policy["annuity_term"] and policy["annuity_term"] + max(today.year - start.year, 0) + 1
            policy |= {"annuity_start_date": start, "annuity_end_date": years and anniversary(start, int(12 * years))}
        else:
            issued = day_near(policy["duration"])
            if (
                policy["term"]
                and anniversary(issued, round(12 * policy["term"])) < today
                or policy["first_died"]
                and issued > today
            ):
                issued = anniversary(today, -round(12 * min(policy["term"] or 1, 999)))
            stops = policy["premium_term"] and anniversary(issued, int(12 * policy["premium_term"])) - timedelta(
                int(random.choice([0, 1, 100]))
            )
            frequency = "single" if random.random() < 0.15 else int(policy["premium_frequency"])
            is_paid_up = issued < today - timedelta(400) and random.random() < 0.2
            policy |= {
                "issue_date": issued,
                "premium_end_date": stops,
                "premium_frequency": frequency,
                "modal_premium": policy["premium"] / (0.1 if frequency == "single" else frequency),
                "status": "paid_up" if is_paid_up else "in_force",
            }
        rows.append(policy)
    book = pd.DataFrame(rows).drop(columns=["duration", "premium_term", "premium", "deferment", "annuity_term"])
    return book.astype(object).where(book.notna(), None)


def assert_agrees(npoint, book, keys, options, today, basis, held=None):
    options += f" --as-at {today} --map guarantee=guarantee --future-business"
    by_loop = [(policy["count"], *project(policy, basis, today, held)) for policy in book.to_dict("records")]
    items = npoint.value(book, keys, f"{options} --per-policy").frame.tail(len(book))
    for name in ITEMS:
        assert items[name].tolist() == approx(
            [count * figures[name] for count, figures, _ in by_loop], rel=1e-9, abs=1e-7
        )
    expected = Counter()
    for count, _, flows in by_loop:
        expected.update({key: count * amount for key, amount in flows.items()})
    months = npoint.value(book, keys, f"{options} --cashflows --monthly").frame
    months = months[months.stress != "none"] if "stress" in months else months
    for name in FLOWS:
        assert months[name].tolist() == approx([expected[month, name] for month in months.month], rel=1e-9, abs=1e-7)
    assert months.present_value.sum() == approx(items.reserve.sum())


@pytest.mark.parametrize(("seed", "basis", "today"), list(zip(range(4), BASES, DAYS, strict=True)))
def test_every_product_agrees_with_a_loop_over_its_real_dates(npoint, seed, basis, today):
    assert_agrees(npoint, dated_book(seed, today), keys_of(npoint, basis) | {"part_month": True}, "", today, basis)


def test_a_term_of_half_years_may_end_on_the_valuation_date(npoint):
    """The six months from 30 March have 184 days, which is over half a year."""
    book = [
        {
            "product": "endowment",
            "entry_age": 40,
            "issue_date": "2009-03-30",
            "term": 16.5,
            "sum_assured": 1000,
            "premium": 50,
        }
    ]
    assert npoint.value(book, YEARLY | {"projection": "monthly"}, "--as-at 2025-09-30").frame.reserve[0] == approx(1000)


def test_a_stress_on_real_dates_holds_the_contract(npoint):
    stress = {"catastrophe": 0.002, "mass_lapse": 0.3, "mortality": "+20%", "hold": ["surrender_values", "net_premium"]}
    npoint.write("stress.yaml", {"all": stress})
    stressed = replace(RICH, catastrophe=0.002, mass_lapse=0.3, scale=RICH.scale * 1.2)
    keys = keys_of(npoint, RICH) | {"part_month": True}
    assert_agrees(npoint, dated_book(5, DAYS[0]), keys, "--stress stress.yaml", DAYS[0], stressed, RICH)


def test_a_contract_basis_gives_the_surrender_values_and_net_premiums(npoint):
    contract = replace(RICH, forwards=(0.025,), scale=1.3, select=False, improvement=0)
    keys = keys_of(npoint, RICH) | {"part_month": True}
    npoint.write(
        "contract.yaml", {"interest": "2.5%", "mortality": keys["mortality"] | {"scale": 1.3, "select": False}}
    )
    assert_agrees(
        npoint, dated_book(6, DAYS[3]), keys | {"contract_basis": "contract.yaml"}, "", DAYS[3], RICH, contract
    )


@pytest.mark.parametrize("basis", [DATED, YEARLY | {"lapse": ["9%", "5%"], "surrender_value": "90%"}])
def test_a_contract_basis_may_have_other_tables_and_its_own_rules(npoint, basis):
    """With one certain lapse at the year's end, the reserve is the contract's own, discounted a year."""
    book = [{"product": "whole_life", "sex": "F", "entry_age": 50, "duration": 9, "sum_assured": 1000, "premium": 0}]
    rule = {"where": {"sex": "F"}, "interest": "2%"}
    contract = {"interest": "7%", "mortality": {"table": "soa:2360", "select": True}, "rules": [rule]}
    npoint.write("contract.yaml", contract)
    in_a_year = npoint.value([book[0] | {"duration": 10}], contract, "--ignore premium").frame.reserve[0]
    yearly = basis | {"projection": "yearly", "contract_basis": "contract.yaml"}
    yearly = {key: yearly[key] for key in yearly if key not in ("part_month", "expenses", "future_bonus")}
    flows = npoint.value(
        book, yearly | {"lapse": "100%", "surrender_value": "100%", "mortality": "soa:42"}, "--cashflows"
    ).frame
    assert flows.surrenders[0] == approx(in_a_year * (1 - flows.claims[0] / 1000))


def test_the_reserve_moves_smoothly_from_day_to_day_but_for_the_payments_that_fall_due():
    """Apart from its premiums and annuities, a day moves the reserve by less than a day of the annuity."""
    starts = [date(2019, 1, 31), date(2020, 2, 29), date(2021, 3, 1), date(2022, 8, 15)]
    assurances = [
        {
            "product": "endowment",
            "entry_age": 45,
            "term": 20,
            "sum_assured": 1e5,
            "modal_premium": 1000,
            "issue_date": day,
        }
        for day in starts
    ]
    annuities = [
        {"product": "annuity", "date_of_birth": date(1950, 5, 5), "annuity": 4000, "annuity_start_date": day}
        for day in starts
    ]
    book = pd.DataFrame([*assurances, *annuities]).assign(premium_frequency=4, frequency=4)
    basis = {key: DATED[key] for key in DATED if key != "future_bonus"}
    days = [date(2025, 1, 25) + timedelta(number) for number in range(45)]
    reserves = np.array([api.value(book, basis, layout={"as_at": day}, per_policy=True).reserve for day in days])
    due = np.array([[any(anniversary(start, 3 * n) == day for n in range(40)) for start in starts] for day in days])
    moves = np.diff(reserves, axis=0)
    moves[:, :4] -= 970 * due[:-1]  # a premium, less its expenses, has been received by the next day
    moves[:, 4:] += 1000 * due[1:]  # an annuity in arrears has been paid on its day
    assert due.any(axis=0).sum() == 4 and np.abs(moves).max() < 4000 / 365


@pytest.mark.parametrize("timing", ["arrears", "advance"])
@pytest.mark.parametrize("frequency", [1, 4, 12])
def test_the_yearly_projection_allows_for_an_annuitys_dates(npoint, timing, frequency):
    starts = [anniversary(date(2016, 1, 10), months) for months in range(0, 12, 2)]
    book = pd.DataFrame({"product": "annuity", "age": 75, "annuity": 1000, "annuity_start_date": starts})
    book = book.assign(frequency=frequency, escalation=0.03)
    monthly, yearly = (
        npoint.value(
            book, YEARLY | {"projection": projection, "annuity_timing": timing}, "--as-at 2025-12-31 --per-policy"
        ).frame
        for projection in ("monthly", "yearly")
    )
    assert yearly.reserve.tolist() == approx(monthly.reserve.tolist(), rel=0.003)
    flows = npoint("value book.csv -b basis.yaml --as-at 2025-12-31 --cashflows").frame
    assert flows.present_value.sum() == approx(yearly.reserve.sum())


@pytest.mark.parametrize("basis", [NET, YEARLY, DATED])
def test_no_premium_is_counted_on_a_paid_up_policy_or_after_a_single_one(npoint, basis):
    policy = {
        "product": "endowment",
        "entry_age": 50,
        "duration": 0.5,
        "term": 20,
        "sum_assured": 40000,
        "premium": 900,
    }
    book = [
        policy | {"state": state, "premium_frequency": often}
        for state, often in (("PU", 12), ("IF", "single"), ("IF", 12))
    ]
    values = npoint.value(book, basis, "--map status=state --per-policy").frame
    assert values.pv_premiums.tolist()[:2] == [0, 0] and values.pv_premiums[2] > 0
    assert values.unearned_premium.tolist()[:2] == [0, 0]
    npoint("pocket book.csv --map status=state --method mean -o points.csv")
    points = npoint("value points.csv -b basis.yaml")
    if basis is DATED:
        points.refused("calibrated pocket")
    else:
        assert points.frame.pv_premiums[0] == approx(values.pv_premiums[2])


def test_the_sample_extracts_pass_with_a_layout_alone_and_a_pocket_keeps_their_dates(npoint):
    npoint("example .")
    for day in ("2025-09-30", "2025-12-31"):
        book = f"sample_data/extract_{day}.csv"
        options = f"--layout configs/layouts/extract.yaml --as-at {day} --strict --all-columns"
        whole = npoint(f"value {book} -b configs/office/monthly.yaml {options}").frame
        assert whole.policies[0] == pd.read_csv(book).STATUS.isin(["IF", "PU"]).sum()
    assert npoint(f"pocket {book} {options} -o pocket.csv").code == 0
    assert Path("pocket.csv").read_text().startswith(Path(book).read_text().partition("\n")[0])
    pocket = npoint(f"value pocket.csv -b configs/office/monthly.yaml {options}").frame
    assert pocket.reserve[0] == approx(whole.reserve[0], rel=0.003)
