"""Every product, rating factor and stress, against a plain projection of one policy at a time."""

import math
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pymort
import pytest

from sample_data import generate

SULT = {"interest": "5%", "mortality": {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}}
SELECT, ULTIMATE = (table.Values["vals"].to_dict() for table in pymort.MortXML.from_id(3287).Tables)
LAPSES = [0.1, 0.07, 0.04]
NET = {
    "interest": "4%",
    "instalments": True,
    "mortality": {"table": "soa:3287", "select": True, "female": {"scale": "70%"}},
    "rules": [
        {"where": {"smoker": "S"}, "mortality": {"scale": "180%"}},
        {"where": {"channel": "direct"}, "interest": "3%"},
    ],
}
GROSS = NET | {
    "method": "gross_premium",
    "lapse": LAPSES,
    "surrender_value": "80%",
    "expenses": {"per_policy": 40, "share_of_premium": "5%", "per_claim": 100, "inflation": "2%"},
}


class Plain:
    """One policy, with no shortcuts: chances of survival to any time, and sums over each payment."""

    def __init__(self, row, **stress):
        self.row, self.stress = row, stress
        self.rate = (0.03 if row.channel == "direct" else 0.04) + stress.get("interest", 0)
        self.multiple = 1 if math.isnan(row.mortality_multiple) else row.mortality_multiple

    def life(self, sex, age, duration, multiple, shock):
        scale = (1.8 if self.row.smoker == "S" else 0.7 if sex == "F" else 1) * (1 + self.stress.get("mortality", 0))
        rates = []
        for year in range(121 - int(age)):
            selected = duration is not None and duration + year < 25
            rate = SELECT[age - duration, duration + year + 1] if selected else ULTIMATE[age + year]
            rates.append(1 if age + year == 120 else min(1, rate * scale * multiple + shock * (year == 0)))
        alive = np.cumprod([1, *(1 - q for q in rates)])
        times = np.arange(len(alive))
        return cache(lambda time: float(np.interp(time, times, alive)))

    def status(self, duration, shock=0):
        row = self.row
        first = self.life(row.sex, row.entry_age + duration, duration, self.multiple, shock)
        if not isinstance(row.payable_on, str):
            return first
        second = self.life(row.sex2, row.entry_age2 + duration, duration, 1, shock)
        if row.payable_on == "first_death":
            return lambda time: first(time) * second(time)
        return lambda time: 1 - (1 - first(time)) * (1 - second(time))

    def owed(self, completed):
        if self.row.product != "decreasing_term":
            return float(self.row.product != "pure_endowment")
        debt, growth = 1, 1 + self.row.loan_rate
        instalment = 1 / sum(growth**-year for year in range(1, int(self.row.term) + 1))
        for _ in range(int(completed)):
            debt = debt * growth - instalment
        return debt

    def years(self, duration, alive):
        """For each year, with no lapses: the values now of its cover, its bonus cover and its premiums."""
        row, v = self.row, 1 / (1 + self.rate)
        term = 110 if math.isnan(row.term) else row.term
        for year in range(int(term - duration)):
            deaths = (alive(year) - alive(year + 1)) * v ** (year + 1)
            matures = "endowment" in row.product and duration + year + 1 == term
            maturity = matures * alive(year + 1) * v ** (year + 1)
            times = year + np.arange(row.premium_frequency) / row.premium_frequency
            premiums = np.mean([alive(t) * v**t for t in times]) * (not duration + year >= row.premium_term)
            level = deaths * (row.product != "pure_endowment") + maturity
            yield deaths * self.owed(duration + year) + maturity, level, premiums

    def assurance(self, gross):
        row, stress, v = self.row, self.stress, 1 / (1 + self.rate)
        cover, _, premiums = np.sum(list(self.years(0, self.status(0))), axis=0)
        net, alive = cover / premiums, self.status(row.duration, stress.get("catastrophe", 0))
        years = np.array(list(self.years(row.duration, alive)))
        if not gross:
            return years.sum(axis=0) @ [row.sum_assured, row.bonus, -net * row.sum_assured]

        def surrender(year):
            cover, level, premiums = years[year:].sum(axis=0)
            return 0.8 * (row.sum_assured * max(cover - net * premiums, 0) + row.bonus * level)

        costs = 1 + stress.get("expenses", 0)
        total, staying = stress.get("mass_lapse", 0) * surrender(0), 1 - stress.get("mass_lapse", 0)
        for year, (cover, level, premiums) in enumerate(years):
            expenses = (40 * alive(year) * v**year + 100 * level) * (1.02 + stress.get("inflation", 0)) ** year
            outgo = row.sum_assured * cover + row.bonus * level + costs * (expenses + 0.05 * row.premium * premiums)
            lapse = LAPSES[min(int(row.duration) + year, 2)] * (1 + stress.get("lapse", 0))
            total += staying * (outgo - row.premium * premiums + lapse * surrender(year + 1))
            staying *= 1 - lapse
        return total

    def annuity(self, gross):
        row, shock, v = self.row, self.stress.get("catastrophe", 0), 1 / (1 + self.rate)
        first = self.life(row.sex, row.age, None, self.multiple, shock)
        second = first if row.product == "annuity" else self.life(row.sex2, row.age2, None, 1, shock)

        def alive(time):
            both = first(time) * second(time)
            return {"annuity": first(time), "joint_life_annuity": both}.get(
                row.product, first(time) + second(time) - both
            )

        start = int(np.nan_to_num(row.deferment))
        end = start + int(np.nan_to_num(row.annuity_term, nan=120))
        paid = row.annuity * sum(alive(year + 1) * v ** (year + 1) for year in range(start, end))
        prices = 1.02 + self.stress.get("inflation", 0)
        costs = (
            40 * (1 + self.stress.get("expenses", 0)) * sum(alive(year) * (v * prices) ** year for year in range(end))
        )
        return paid + gross * costs


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """A few of each kind of policy."""
    whole = generate.office_book(4000, seed=3)
    kinds = [whole["product"], whole.payable_on.fillna(""), whole.mortality_multiple.isna(), whole.deferment.isna()]
    path = tmp_path_factory.mktemp("office") / "book.csv"
    whole.groupby(kinds).head(3).to_csv(path, index=False)
    return pd.read_csv(path)


def plain(book, gross, **stress):
    each = (Plain(row, **stress) for row in book.itertuples())
    return np.array([one.assurance(gross) if one.row.sum_assured > 0 else one.annuity(gross) for one in each])


@pytest.mark.parametrize("basis", [NET, GROSS], ids=["net", "gross"])
def test_each_policy_has_the_value_of_a_plain_projection(npoint, book, basis):
    expected = plain(book, basis is GROSS)
    assert list(npoint.each(book, basis).reserve) == pytest.approx(expected, rel=1e-9, abs=1e-6)
    assert npoint.value(book, basis, "--strict").frame.reserve[0] == pytest.approx(expected.sum(), rel=1e-11)
    flows = npoint.value(book, basis, "--cashflows").frame
    assert flows.present_value.sum() == pytest.approx(expected.sum(), rel=1e-11)
    floored = npoint.value(book, basis | {"floor": True}).frame.reserve[0]
    assert floored == pytest.approx(np.maximum(expected, 0).sum(), rel=1e-11)


STRESSES = [
    {"mortality": 0.15},
    {"lapse": -0.5},
    {"mass_lapse": 0.4},
    {"expenses": 0.1, "inflation": 0.01},
    {"catastrophe": 0.0015},
    {"interest": -0.01},
]


@pytest.mark.parametrize("stress", STRESSES, ids=lambda stress: next(iter(stress)))
def test_each_stress_in_full_and_where_it_is_adverse(npoint, book, stress):
    npoint.write("s.yaml", {"adverse": stress | {"adverse": True, "hold": []}, "full": stress | {"hold": []}})
    before, after = plain(book, True), plain(book, True, **stress)
    expected = np.array([before, np.maximum(before, after), after])
    totals = npoint.value(book, GROSS, "--stress s.yaml --strict").frame
    assert list(totals.stress) == ["none", "adverse", "full"] and set(totals.basis) == {"basis"}
    assert list(totals.change) == pytest.approx((expected - before).sum(axis=1), rel=1e-8, abs=1e-5)
    each = npoint("value book.csv -b basis.yaml --stress s.yaml --per-policy").frame
    assert list(each.change) == pytest.approx((expected - before).ravel(), abs=1e-6)
    flows = npoint("value book.csv -b basis.yaml --stress s.yaml --cashflows").frame
    assert list(flows.groupby("stress", sort=False).present_value.sum()) == pytest.approx(expected.sum(axis=1))


def test_with_no_interest_the_cash_flows_are_their_own_present_values(npoint, book):
    flows = npoint.value(book, GROSS | {"interest": "0%", "rules": GROSS["rules"][:1]}, "--cashflows").frame
    assert list(flows.net_outgo) == pytest.approx(list(flows.present_value), abs=1e-6)


def test_the_standard_ultimate_life_table(npoint):
    """Dickson, Hardy and Waters, tables D.3 and D.4: A and ä for 60:60 and 60:70, and 10E60 × ä70."""
    joint = {"product": "whole_life", "entry_age": 60, "entry_age2": [60, 70], "payable_on": "first_death"}
    values = npoint.each(joint | {"duration": 0, "sum_assured": 1}, SULT)
    assert list(values.pv_benefits) == pytest.approx([0.36906, 0.46562], abs=5e-6)
    assert list(values.pv_premiums / values.net_premium) == pytest.approx([13.2497, 11.2220], abs=5e-5)
    deferred = {"product": ["annuity"], "age": 60, "annuity": 1, "deferment": 10}
    value = npoint.each(deferred, SULT | {"annuity_timing": "advance"}).reserve[0]
    assert value == pytest.approx(0.57864 * 12.0083, abs=1e-4)
    monthly = {"product": ["whole_life"], "entry_age": 60, "duration": 0, "sum_assured": 1, "premium_frequency": 12}
    premium = npoint.each(monthly, SULT | {"instalments": True}).net_premium[0]
    assert premium == pytest.approx(0.29028 / (1.00020 * 14.9041 - 0.46651), abs=1e-6)


def test_first_and_second_deaths_are_the_two_single_lives_at_any_ages(npoint):
    book = {"product": "term", "term": 20.5, "duration": 3.4, "sum_assured": 1000, "sex": list("MMMF"), "sex2": "F"}
    book |= {"entry_age": [40.2, 40.2, 40.2, 36.7], "entry_age2": [36.7, 36.7, None, None]}
    values = npoint.each(
        book | {"payable_on": ["first_death", "second_death", "", ""]}, NET | {"rules": []}
    ).pv_benefits
    assert values[0] + values[1] == pytest.approx(values[2] + values[3], rel=1e-12)


@pytest.mark.parametrize("timing", ["arrears", "advance", "continuous"])
def test_deferred_and_temporary_make_a_whole_annuity(npoint, timing):
    book = {"product": "last_survivor", "age": 55.3, "age2": 51.8, "annuity": 1, "reversion": 0.5, "frequency": 12}
    book |= {"deferment": [9.7, None, None], "annuity_term": [None, 9.7, None]}
    values = npoint.each(book, SULT | {"annuity_timing": timing}).reserve
    assert values[0] + values[1] == pytest.approx(values[2], rel=1e-12)


def test_a_guarantee_and_escalation_start_with_the_annuity(npoint):
    book = {
        "product": "annuity",
        "age": [60, 70],
        "deferment": [10, 0],
        "annuity": 1,
        "guarantee": 5,
        "escalation": 0.03,
    }
    values = npoint.each(book, SULT).reserve
    assert values[0] / values[1] == pytest.approx(0.57864, abs=5e-6)


def test_the_unearned_premium_runs_to_the_next_instalment(npoint):
    book = {"product": "whole_life", "entry_age": 40, "duration": [2.3, 2.3, 2.25], "sum_assured": 1, "premium": 120}
    book |= {"premium_frequency": [1, 4, 12]}
    values = npoint.each(book, SULT | {"method": "gross_premium", "projection": "yearly"})
    assert list(values.unearned_premium) == pytest.approx([84, 24, 0])


def test_a_stress_multiplies_a_scale_and_extends_warns_that_it_does_not(npoint, mixed):
    npoint.write("s.yaml", {"up": {"mortality": "+15%", "hold": []}})
    basis = {"interest": "3%", "mortality": {"table": "soa:256", "scale": "90%"}}
    stressed = npoint.value(mixed, basis, "--stress s.yaml").frame.reserve[1]
    child = {"extends": "basis.yaml", "mortality": {"scale": "103.5%"}}
    result = npoint(f"value book.csv -b {npoint.write('child.yaml', child)}")
    assert result.frame.reserve[0] == pytest.approx(stressed) and "replaces the scale of 90%" in result.warnings[0]
    npoint.write("child.yaml", child | {"replaces_scale": True})
    assert not npoint("value book.csv -b child.yaml").warnings


def test_a_stress_of_interest_moves_each_spot_rate(npoint, mixed):
    npoint.write("s.yaml", {"down": {"interest": "-1%", "hold": []}})
    values = []
    for shift in (0, 1):
        npoint.write("c.csv", "year,rate\n" + "".join(f"{t},{2 + t / 10 - shift:.1f}%\n" for t in range(1, 21)))
        values.append(
            npoint.value(mixed, {"interest": {"spot": "c.csv"}, "mortality": "soa:256"}, "--stress s.yaml").frame
        )
    assert values[0].reserve[1] == pytest.approx(values[1].reserve[0], rel=1e-12)


def test_rules_follow_products_in_order_and_validate_counts_them(npoint):
    book = {
        "product": "WL",
        "entry_age": 40,
        "duration": 5,
        "sum_assured": 1,
        "Plan": ["T10", "t20", "X"],
        "n": [1, 2, 2],
    }
    rules = [
        {"where": {"plan": ["T10", "T20"]}, "interest": "2%"},
        {"where": {"n": 2, "product": "whole_life"}, "interest": "1%"},
    ]
    ruled = npoint.each(book, SULT | {"products": {"whole_life": {"interest": "9%"}}, "rules": rules}).reserve
    facts = npoint("validate book.csv -b basis.yaml").frame.set_index("fact").value
    assert facts["rule:plan=T10,T20"] == facts["rule:n=2 and product=whole_life"] == "2"
    assert list(ruled) == [npoint.each(book, SULT | {"interest": rate}).reserve[0] for rate in ("2%", "1%", "1%")]


def test_the_steps_of_a_change_follow_the_rules(npoint, book):
    npoint.write("other.yaml", NET | {"rules": NET["rules"][:1]})
    row = npoint.value(book, NET, "-b other.yaml --change-from basis").frame.iloc[1]
    assert row.change_interest == pytest.approx(row.change) and abs(row.change) > 1


def test_experience_follows_rules_and_multiples(npoint):
    npoint.write("b.yaml", {"interest": "3%", "mortality": "soa:3287", "rules": NET["rules"][:1]})
    npoint.write("e.csv", "age,smoker,mortality_multiple,exposure,claims\n50,N,,1000,1\n50,S,200%,1000,1\n")
    assert npoint("experience e.csv -b b.yaml").frame.expected[0] == pytest.approx(4600 * ULTIMATE[50])


def test_prophets_names(npoint):
    ours = {
        "product": "decreasing_term",
        "entry_age": 40,
        "duration": 2,
        "term": 20,
        "sum_assured": 1,
        "payable_on": ["first_death", ""],
    }
    theirs = ours | {"MORT_INT_PC": 6, "PREM_FREQ": 12, "AGE2_ATENTRY": [38, 0], "SMOKER_STAT": 1}
    ours |= {"loan_rate": "6%", "premium_frequency": "monthly", "entry_age2": [38, None], "smoker": 1}
    basis = SULT | {"instalments": True, "rules": [{"where": {"smoker": 1}, "interest": "2%"}]}
    assert list(npoint.each(ours, basis).reserve) == list(npoint.each(theirs, basis).reserve)


POLICY = {"product": ["term"], "entry_age": 40, "duration": 2, "term": 20, "sum_assured": 1}


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ({"payable_on": "first_death"}, {}, ["line 2, payable_on", "no second"]),
        ({"payable_on": "", "entry_age2": 30}, {}, ["line 2, payable_on", "first_death or second_death"]),
        ({"mortality_multiple": -1}, {}, ["line 2, mortality_multiple", "negative"]),
        ({"mortality_multiple": 150}, {}, ["line 2, mortality_multiple", "150%"]),
        ({"product": ["dta"], "loan_rate": 5}, {}, ["line 2, loan_rate", "5%"]),
        ({"premium_frequency": 3}, {"instalments": True}, ["line 2, premium_frequency"]),
        (
            {"plan": "A"},
            {"rules": [{"where": {"pln": "A"}, "interest": "1%"}]},
            ["basis.yaml, line", "Did you mean plan?"],
        ),
        ({}, {"rules": [{"interest": "1%"}]}, ["needs `where`"]),
        ({}, {"rules": [{"where": {"product": "term"}, "lapse": "1%"}]}, ["gross_premium"]),
    ],
)
def test_bad_input_is_refused(npoint, columns, keys, words):
    npoint.value(POLICY | columns, SULT | keys).refused(*words)


def test_what_has_no_effect_is_a_warning(npoint):
    idle = SULT | {"rules": [{"where": {"product": "annuity"}, "interest": "1%"}]}
    assert "fits no policy" in npoint.value(POLICY, idle).warnings[0]
    assert "second life" in npoint.value(POLICY | {"entry_age2": 30}, SULT).refusal
    assert "premium_frequency" in npoint.value(POLICY, SULT | {"instalments": True}).warnings[0]
    assert not npoint.value(POLICY | {"premium_frequency": 3, "smoker": "S"}, SULT).warnings
    npoint.write("s.yaml", {"down": {"lapse": "-50%"}})
    assert "net premium" in npoint.value(POLICY, SULT, "--stress s.yaml").warnings[0]
    npoint.write("s.yaml", {"up": {"mortality": "115%"}})
    npoint.value(POLICY, SULT, "--stress s.yaml").refused("+15%")


def test_a_pocket_keeps_smokers_apart_and_says_what_it_does_not(npoint):
    book = generate.office_book(1500, seed=4)
    npoint.value(book, NET)
    made = npoint("pocket book.csv --points 100 -b basis.yaml -o p.csv")
    pocket = pd.read_csv("p.csv")
    assert list(pocket.groupby("smoker").weight.sum()) == pytest.approx(list(book.groupby("smoker").size()))
    npoint("value p.csv -b basis.yaml").refused("--by channel")
    for result in (made, npoint("check p.csv --inforce book.csv -b basis.yaml")):
        assert len(result.warnings) == 1 and "--by channel" in result.warnings[0]
    assert npoint("pocket book.csv --points 150 --by channel -b basis.yaml --strict").code == 0


def test_a_further_product_is_one_file(npoint, root):
    shutil.copytree(root / "npoint_cli", "npoint_cli", ignore=shutil.ignore_patterns("__pycache__"))
    Path("npoint_cli/products/increasing_term.py").write_text(
        "from npoint_cli.products.kinds import Assurance, Parameter\n"
        "ASSURANCES = (Assurance('increasing_term', on_death=lambda c, t: (1 + c['growth']) ** (t + 1),"
        " parameters=(Parameter('growth', 0, 0.2),)),)\n"
    )
    level = npoint.value(POLICY | {"duration": 0}, SULT | {"interest": "0%"}).frame.pv_benefits[0]
    npoint.value(POLICY | {"duration": 0, "product": ["increasing_term"], "growth": "5%"}, SULT)
    command = [sys.executable, "-m", "npoint_cli", "value", "book.csv", "-b", "basis.yaml", "-o", "out.csv"]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": ""})
    assert pd.read_csv("out.csv").pv_benefits[0] == pytest.approx(level)
