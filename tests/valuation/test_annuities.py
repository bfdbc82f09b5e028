import itertools

import numpy as np
import pytest
from pytest import approx

IAM = {"interest": "4%", "mortality": {"male": "soa:2585", "female": "soa:2586"}}


def contract(product="last_survivor", **more):
    row = {"product": product, "age": 70, "sex": "M", "age2": 66, "sex2": "F", "annuity": 1} | more
    return row | {"age2": None} if product == "annuity" else row


def payment_by_payment(rates, row, timing):
    """Σ payment × discount × the chance that it is made, with each life's deaths uniform over the year."""
    frequency, total = row.get("frequency", 1), 0.0
    lives = [(row[a], row[s]) for a, s in (("age", "sex"), ("age2", "sex2"), ("age3", "sex3")) if row.get(a)]
    for year, number in itertools.product(range(70), range(frequency)):
        part = (number + (timing == "arrears")) / frequency
        alive = [np.prod(1 - rates[s][a : a + year]) * (1 - part * rates[s][a + year]) for a, s in lives]
        anyone = 1 - np.prod([1 - chance for chance in alive])
        share = {
            "annuity": alive[0],
            "joint_life_annuity": np.prod(alive),
            "last_survivor": alive[0] + row.get("reversion", 1) * (anyone - alive[0]),
        }[row["product"]]
        share = 1 if year < row.get("guarantee", 0) else share
        total += share * (1 + row.get("escalation", 0)) ** year / frequency / 1.04 ** (year + part)
    return total


@pytest.mark.parametrize("timing", ["arrears", "advance"])
def test_every_feature_agrees_with_a_plain_sum(npoint, timing):
    rates = {s: np.r_[npoint(f"table show soa:{n}").frame.q, np.ones(80)] for s, n in (("M", 2585), ("F", 2586))}
    book = [
        contract("annuity", age2=None, frequency=12, guarantee=5),
        contract("joint_life_annuity", frequency=4, escalation=0.03),
        contract("joint_life_annuity", age3=80, sex3="F"),
        contract(reversion=0.5, guarantee=10, escalation=0.02, frequency=2),
        contract(age2=None, sex2=None, reversion=0.5),
        contract(sex2="M", age3=60, sex3="F", reversion=0.6, frequency=12),
        contract(age=119, age2=118, guarantee=20),
    ]
    expected = [payment_by_payment(rates, row, timing) for row in book]
    assert npoint.each(book, IAM | {"annuity_timing": timing}).reserve.tolist() == approx(expected, rel=1e-11)


@pytest.mark.parametrize("timing", ["arrears", "advance", "continuous"])
def test_last_survivor_is_single_plus_single_less_joint(npoint, timing):
    ages = {"age": 70.3, "age2": 66.8}
    book = [contract(p, **ages) for p in ("last_survivor", "annuity", "joint_life_annuity")]
    last, man, joint, woman = npoint.each(
        [*book, contract("annuity", age=66.8, sex="F")], IAM | {"annuity_timing": timing}
    ).reserve
    assert last == approx(man + woman - joint, rel=1e-13)


def test_the_continuous_annuity_and_assurance_add_to_one(npoint):
    book = [
        contract("annuity"),
        {"product": "whole_life", "sex": "M", "entry_age": 70, "duration": 0, "sum_assured": 1},
    ]
    annuity, assurance = npoint.each(book, IAM | {"annuity_timing": "continuous", "claims": "immediate"}).pv_benefits
    assert assurance + np.log(1.04) * annuity == approx(1, abs=1e-13)


def test_many_styles_of_payment_value_as_each_does_alone(npoint):
    random = np.random.default_rng(1)
    book = [
        contract(age=int(x), age2=int(y), escalation=e)
        for x, y, e in zip(*random.integers(50, 95, (2, 60)), random.random(60) / 20, strict=True)
    ]
    assert npoint.each(book, IAM).reserve[:3].tolist() == approx(
        [npoint.each([row], IAM).reserve[0] for row in book[:3]]
    )


def test_a_reversion_on_the_wrong_product_is_refused(npoint):
    npoint.value([contract(reversion=0.5) | {"product": "annuity"}], IAM).refused("line 2, reversion", "last_survivor")
    npoint.value([contract(reversion=50)], IAM).refused("50%")


def test_the_canadian_annuities_have_the_reference_value(npoint, canadian):
    npoint.write("iam.yaml", IAM)
    assert npoint(f"value -b iam.yaml {canadian[1]}", canadian[0]).frame.reserve[0] == approx(234_762.144, abs=5e-4)
