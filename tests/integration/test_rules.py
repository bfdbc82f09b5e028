import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from npoint_cli.integration.integral import Integral, flat_discount
from npoint_cli.integration.rules import RULES

SIZED = [
    rule.sized(n)
    for name, sizes in {
        "cotes": (2, 4),
        "gauss": (1, 3),
        "lobatto": (2, 4),
        "tchebycheff": (2, 6),
        "gregory": (3, 4),
        "lubbock": (3,),
        "three-slab": (4,),
        "product": (5,),
    }.items()
    for rule in [RULES[name]]
    for n in sizes
]
POLYNOMIAL = [
    rule for rule in [*RULES.values(), *SIZED] if rule.degree is not None and rule.kind not in ("inverted", "rectangle")
]


@pytest.mark.parametrize("rule", POLYNOMIAL, ids=lambda rule: f"{rule.name}-{rule.points}")
def test_each_rule_is_exact_to_its_degree_and_not_beyond(rule):
    span, force = rule.number(rule.span), 0.1 * (rule.kind in ("slabs", "product"))
    length = 3.0 * (span if span > 1 else 5)
    errors = []
    for power in range(rule.number(rule.degree) + 2):
        u = np.polynomial.Legendre.basis(power, [0, length]) + 1
        problem = Integral(
            length, 3.0, flat_discount(force), force, u, lambda edges, u=u: np.diff(u.integ()(edges)), u.deriv()
        )
        exact = (
            u(np.arange(length + 1)).sum()
            if rule.kind == "yearly sum"
            else integrate.quad(lambda t, u=u: u(t) * math.exp(-force * t), 0, length)[0]
        )
        errors.append(abs(rule.plan(problem).value(problem) - exact) / length)
    assert max(errors[:-1]) < (2e-6 if rule.name == "woolhouse" else 1e-11) and errors[-1] > 1e-4


def test_the_rules_agree_with_scipy():
    problem = Integral(12.0, 1.0, flat_discount(0), 0.0, lambda t: np.exp(np.sin(t / 3)))
    values = problem.at(np.arange(13.0))

    def value(name, points=None, on=problem):
        return RULES[name].sized(points).plan(on).value(on)

    assert value("trapezoid") == approx(integrate.trapezoid(values), rel=1e-13)
    assert value("simpson") == approx(integrate.simpson(values), rel=1e-13)
    assert value("cotes", 13) == approx(integrate.newton_cotes(12)[0] @ values, rel=1e-12)
    assert value("gauss", 30) == approx(integrate.fixed_quad(problem.at, 0, 12, n=30)[0], rel=1e-13)
    assert value("boole", on=replace(problem, length=4.0)) == approx(integrate.romb(values[:5]), rel=1e-13)


@pytest.mark.parametrize("rate", [0.03, -0.02])
def test_the_slab_weights_have_their_closed_forms(npoint, rate):
    w, p = (1 + rate) ** -10, 1 / (10 * math.log1p(rate))
    found = npoint(
        f"integrate --coefficients --rule phillips-moments,histogram --step 10 --interest {rate}"
    ).frame.weight
    assert found.tolist() == approx(
        [(3 + w**2) * p / 2 - (1 - w**2) * p**2, (1 - w**2) * p**2 - (1 + 3 * w**2) * p / 2, (1 - w) * p]
    )


@pytest.mark.parametrize("rate", [0, 1e-12])
def test_with_no_interest_every_slab_weight_is_one(npoint, rate):
    found = npoint(
        f"integrate --coefficients --rule phillips,phillips-moments,histogram,three-slab --step 10 --interest {rate}"
    )
    assert found.frame.weight.tolist() == approx([1] * 8, abs=1e-10)


def test_every_rule_is_listed_and_has_coefficients(npoint):
    assert npoint("integrate --list").frame.rule.tolist() == list(RULES)
    assert set(npoint(f"integrate --coefficients --interest 3% --rule {','.join(RULES)}").frame.rule) == set(RULES)
