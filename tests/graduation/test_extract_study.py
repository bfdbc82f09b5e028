"""Exposure worked out from an extract, and the basis that is written from it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from npoint_cli import api
from tests.valuation.dated_loop import anniversary

TABLE = pd.DataFrame({"age": range(121), "qx": np.r_[np.arange(120) / 2000, 1]})
BASIS = {"method": "gross_premium", "interest": "3%", "mortality": "q.csv", "lapse": ["20%", "10%", "5%"]}
POLICY = {
    "product": "term",
    "sex": "M",
    "entry_age": 40,
    "issue_date": "2020-07-01",
    "status": "in_force",
    "exit_date": None,
}
YEAR = "--from 2024-12-31 --as-at 2025-12-31"
SAMPLE = "sample_data/extract_2025-12-31.csv"


def study(npoint, changes, options, basis=BASIS):
    book = changes if isinstance(changes, pd.DataFrame) else pd.DataFrame([POLICY | change for change in changes])
    npoint.write("q.csv", TABLE), npoint.write("b.yaml", basis), npoint.write("book.csv", book)
    return npoint(f"experience book.csv -b b.yaml --no-total {options}")


def left(status, day, **more):
    return {"status": status, "exit_date": day, **more}


@pytest.mark.parametrize(
    ("change", "period", "exposure", "deaths"),
    [
        ({}, YEAR, {5: 182 / 365, 6: 183 / 365}, []),
        (left("death", "2025-03-01"), YEAR, {5: 182 / 365}, [5]),
        (left("lapse", "2025-03-01"), YEAR, {5: 60 / 365}, []),
        (left("death", "2025-07-01"), YEAR, {5: 182 / 365}, [5]),  # on an anniversary
        (left("death", "2025-07-02"), YEAR, {5: 182 / 365, 6: 1}, [6]),  # exposed past the study's end
        (left("death", "2025-12-31"), YEAR, {5: 182 / 365, 6: 1}, [6]),
        (left("death", "2026-01-01"), YEAR, {5: 182 / 365, 6: 183 / 365}, []),
        (left("death", "2025-07-01", issue_date="2025-07-01"), YEAR, {1: 1}, [1]),
        (left("death", "2025-12-31", issue_date="2025-12-31"), YEAR, {1: 1}, [1]),
        ({}, "--from 2025-03-31 --as-at 2025-09-30", {5: 92 / 365, 6: 91 / 365}, []),
        ({"issue_date": "2020-02-29"}, "--from 2023-02-28 --as-at 2025-02-28", {4: 1, 5: 1}, []),
        (
            left("death", "2024-02-29", issue_date="2020-02-29"),
            "--from 2023-12-31 --as-at 2024-12-31",
            {4: 60 / 366},
            [4],
        ),
    ],
)
def test_exposure_by_hand(npoint, change, period, exposure, deaths):
    rows = study(npoint, [change], f"{period} --by policy_year").frame.set_index("policy_year")
    assert rows.exposure.to_dict() == approx(exposure)
    assert rows.index[rows.actual == 1].tolist() == deaths
    assert rows.expected.tolist() == approx([share * (39 + year) / 2000 for year, share in exposure.items()])


def test_a_death_on_the_opening_date_is_in_the_earlier_study(npoint):
    total = study(npoint, [{}, left("death", "2024-12-31")], YEAR).frame
    assert (total.exposure[0], total.actual[0]) == approx((1, 0))


def test_exposure_agrees_with_a_count_of_days(npoint):
    random = np.random.default_rng(3)
    opening, closing = date(2023, 5, 17), date(2025, 2, 28)
    changes, by_days = [], {}
    for _ in range(60):
        issued = [date(2020, 2, 29), date(2021, 12, 31), date(2022, 1, 1) + timedelta(int(random.integers(1100)))][
            random.integers(3)
        ]
        exited = issued + timedelta(int(random.integers(1, 2000)))
        status = random.choice(["lapse", "death"])
        changes.append(left(status, exited, issue_date=issued))
        for year in range(7):
            starts, ends = anniversary(issued, 12 * year), anniversary(issued, 12 * year + 12)
            is_claim = status == "lapse" and max(opening, starts) < exited <= min(closing, ends)
            for day in (starts + timedelta(number + 1) for number in range((ends - starts).days)):
                if day > opening and (is_claim or day <= min(exited, closing)):
                    key = (min(day, exited).year, 40 + year)
                    by_days[key] = by_days.get(key, 0) + 1 / (ends - starts).days
    options = f"--from {opening} --as-at {closing} --decrement lapse --by calendar_year,attained_age"
    rows = study(npoint, changes, options).frame.set_index(["calendar_year", "attained_age"])
    assert rows.exposure.to_dict() == approx(by_days)


@pytest.mark.parametrize("period", [("2022-12-31", "2025-12-31"), ("2025-03-15", "2025-08-20")])
@pytest.mark.parametrize(("decrement", "rate"), [("death", 0.02), ("lapse", 0.1)])
def test_the_intervals_cover_known_rates(decrement, rate, period):
    random = np.random.default_rng(8)
    size = 200_000
    issued = np.datetime64("2020-01-01") + random.integers(0, 2190, size)
    years = random.exponential(1, (2, size)) / -np.log1p([[-0.02], [-0.1]])
    exited = issued + np.ceil(365.25 * years.min(axis=0)).astype(int)
    has_left = exited <= np.datetime64("2025-12-31")
    book = pd.DataFrame({"issue_date": issued, "exit_date": np.where(has_left, exited, np.datetime64("NaT"))})
    book["status"] = np.where(has_left, np.array(["death", "lapse"])[years.argmin(axis=0)], "in_force")
    book["group"] = random.integers(0, 100, size)
    table = pd.DataFrame({"age": range(121), "qx": np.r_[np.full(120, 0.02), 1]})
    basis = BASIS | {"mortality": {"table": table}, "lapse": "10%"}
    rows = api.experience(
        book.assign(entry_age=40), basis, from_=period[0], as_at=period[1], decrement=decrement, by="group", strict=True
    )
    covers = (rows.ratio_lower < 1) & (rows.ratio_upper > 1)
    assert covers.iloc[-1] and covers.mean() > 0.9
    assert rows.expected.tolist() == approx((rate * rows.exposure).tolist())


def test_products_rules_joint_lives_and_improvement_give_the_expected_rates(npoint):
    whole_year = {"issue_date": "2024-12-31", "payable_on": None, "entry_age2": None, "smoker": "N"}
    changes = {
        "plain": {},
        "smoker": {"smoker": "S"},
        "annuity": {"product": "annuity"},
        "half": {"entry_age": 40.5},
        "joint": {"payable_on": "first_death", "entry_age2": 60},
        "second": {"payable_on": "second_death", "entry_age2": 60},
    }
    basis = BASIS | {
        "products": {"annuity": {"mortality": {"scale": "50%"}}},
        "improvement": {"rate": "10%", "base_year": 2024},
    }
    basis["rules"] = [{"where": {"smoker": "S"}, "mortality": {"scale": "200%"}}]
    result = study(
        npoint, [whole_year | change | {"case": name} for name, change in changes.items()], f"{YEAR} --by case", basis
    )
    expected = {"plain": 0.018, "smoker": 0.036, "annuity": 0.009, "half": 0.9 * 0.02025, "joint": 1 - 0.982 * 0.973}
    assert result.frame.set_index("case").expected.to_dict() == approx(expected)
    assert "1 policy is left out" in result.err


def test_a_rule_on_age_is_judged_at_the_age_of_each_year(npoint):
    basis = BASIS | {"rules": [{"where": {"attained_age": {"from": 42}}, "lapse": "50%"}]}
    options = "--from 2020-12-31 --as-at 2024-12-31 --decrement lapse --by policy_year"
    rows = study(npoint, [{"issue_date": "2020-12-31"}], options, basis).frame
    assert rows.expected.tolist() == approx([0.2, 0.1, 0.5, 0.5])


def test_amounts_and_counts_weight_the_study(npoint):
    changes = [{"sum_assured": 100, "count": 3}, left("lapse", "2025-07-01", sum_assured=50, count=2)]
    total = study(npoint, changes, f"{YEAR} --decrement lapse --amount sum_assured").frame
    assert (total.exposure[0], total.actual[0]) == approx((300 + 100 * 182 / 365, 100))


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ([left("death", None), left("lapse", "2025-02-02")], YEAR, ["line 2", "exit_date: is blank"]),
        ([left("death", "2019-01-01")], YEAR, ["line 2", "before the policy was issued"]),
        ([{"policy_id": "A"}, {"policy_id": "A"}], YEAR, ["line 3", "repeated"]),
        ([{"maturity_date": "2025-07-01"}], YEAR, ["ended on 2025-07-01"]),
        ([{"entry_age": 130}], YEAR, ["entry_age: is outside"]),
        ([{}], "--from 2010-12-31 --as-at 2011-12-31", ["no policy was exposed"]),
    ],
)
def test_bad_histories_are_refused(npoint, changes, options, words):
    study(npoint, changes, options).refused(*words)


def test_dates_in_the_wrong_order_are_refused(npoint):
    study(npoint, [{}], "--from 2025-12-31 --as-at 2024-12-31").refused("wrong order", code=2)


def test_a_study_from_before_the_extracts_first_exit_is_warned_of(npoint, root):
    line = f"experience {root / SAMPLE} --layout {root / 'configs/layouts/extract.yaml'} --as-at 2025-12-31 --from"
    (warning,) = npoint(f"{line} 2022-12-31").warnings
    assert not npoint(line, warning.split("--from ")[1][:10]).warnings


@pytest.mark.parametrize("options", ["", "--by sex", "--decrement lapse", "--decrement lapse --by policy_year"])
def test_the_written_basis_expects_the_estimate_even_when_written_twice(npoint, root, options):
    line = f"experience {root / SAMPLE} --layout {root / 'configs/layouts/extract.yaml'} {YEAR} --no-total {options}"
    before = npoint(f"{line} --prior gamma:9,6 --write-basis 1.yaml -b {root / 'configs/office/monthly.yaml'}").frame
    after = npoint(f"{line} --prior gamma:9,12 --write-basis 2.yaml -b 1.yaml").frame
    assert after.expected.tolist() == approx((before.expected * before.estimate).tolist())
    assert npoint(f"{line} -b 2.yaml").frame.expected.tolist() == approx((after.expected * after.estimate).tolist())


def test_multipliers_value_as_the_rates_that_they_give(npoint):
    npoint.write("q.csv", TABLE)
    book = [
        {"product": "term", "sex": sex, "entry_age": 40, "duration": 0, "term": 9, "sum_assured": 1e5, "premium": 90}
        for sex in "MF"
    ]
    scaled = npoint.each(book, BASIS | {"multipliers": {"male": "150%", "lapse": ["50%", "100%", "100%", "200%"]}})
    by_hand = npoint.each(
        book, BASIS | {"mortality": {"table": "q.csv", "male": {"scale": "150%"}}, "lapse": [0.1, 0.1, 0.05, 0.1]}
    )
    assert scaled.reserve.tolist() == approx(by_hand.reserve.tolist())


def test_a_lapse_study_with_its_own_exposure_uses_the_lapse_rates(npoint):
    rows = pd.DataFrame({"age": 40, "duration": [0, 1, 7], "exposure": 100, "lapses": [18, 11, 6]})
    assert study(npoint, rows, "--decrement lapse").frame.ratio[0] == approx(1)
    assert study(npoint, rows, "--claims lapses --strict").frame.ratio[0] == approx(1)
