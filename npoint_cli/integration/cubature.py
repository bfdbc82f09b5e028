"""Rules that build the discount into their weights: from slab totals, and by product integration."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option
from npoint_cli.integration.problem import Plan, Problem, Unfit
from npoint_cli.points import one_variable
from npoint_cli.points.rule import NoAnswer

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def _discount_moments(force: float, width: float, count: int) -> Array:
    """∫ vᵗsᵏ dt over the width, with s running from -1 to 1. Summed, since the closed forms fail near no interest."""
    return (
        width / 2 * (_WEIGHTS * np.exp(-force * width * (_NODES + 1) / 2)) @ np.vander(_NODES, count, increasing=True)
    )


def _repeated(problem: Problem, slabs: int, weights: Callable[[float, float], Array]) -> Plan:
    count, step = problem.panels(slabs)
    later = problem.discount(slabs * step * np.arange(count))
    return Plan(step * np.arange(count * slabs), np.outer(later, weights(problem.flat_force(), step)).ravel(), step)


def phillips(problem: Problem, points: int) -> Plan:
    """f₀ = ½ + ⅔w - ⅙w² and f₁ = -⅙ + ⅔w + ½w² on a pair of slabs, with w = vⁿ: Simpson's rule on vᵗ × a linear u."""

    def weights(force: float, step: float) -> Array:
        w = math.exp(-force * step)
        return np.array([1 / 2 + 2 * w / 3 - w**2 / 6, -1 / 6 + 2 * w / 3 + w**2 / 2])

    return _repeated(problem, 2, weights)


def by_moments(problem: Problem, slabs: int) -> Plan:
    """Weights on k slabs that are exact whenever u is a polynomial of degree k - 1.

    One slab is Martin's histogram, (1 - w)/nδ; two are Phillips's by moments; three are Bayley's.
    """

    def weights(force: float, step: float) -> Array:
        powers = np.arange(1, slabs + 1)[:, None]
        edges = np.linspace(-1, 1, slabs + 1)
        return np.linalg.solve(
            np.diff(edges**powers) / powers * slabs * step / 2, _discount_moments(force, slabs * step, slabs)
        )

    return _repeated(problem, slabs, weights)


def product(problem: Problem, points: int) -> Plan:
    """Beard: weights on n evenly spaced values of u that match the moments of vᵗ. Exact for u of degree n - 1."""
    count, step = problem.panels(points - 1)
    moments = _discount_moments(problem.flat_force(), (points - 1) * step, points)
    panel = one_variable.weights_at(moments.tolist(), np.linspace(-1, 1, points).tolist())
    places = np.add.outer((points - 1) * np.arange(count), np.arange(points))
    weights = np.bincount(places.ravel(), (problem.discount(step * places[:, :1]) * panel).ravel())
    return Plan(step * np.arange(len(weights)), weights)


def product_gauss(problem: Problem, points: int) -> Plan:
    """Gauss's points for the weight vᵗ over the whole range. Exact for u of degree 2n - 1."""
    try:
        points_rule = one_variable.gauss(
            _discount_moments(problem.flat_force(), problem.length, 2 * points).tolist(), points
        )
    except NoAnswer:
        raise Unfit("so many points are lost in rounding at this rate of interest") from None
    return Plan((points_rule.places[:, 0] + 1) * problem.length / 2, points_rule.weights)


def _survivors(problem: Problem) -> Problem:
    if problem.survivors is None:
        raise Unfit(f"it finds an assurance from the survivors ({Option('lives', True)}, or a basis)")
    return problem.survivors


def inverted(plan: Callable[[Problem, int], Plan]) -> Callable[[Problem, int], Plan]:
    """Find ā by the rule, and then Ā = 1 - δā, less the pure endowment if the range stops short."""

    def invert(problem: Problem, points: int) -> Plan:
        lives = _survivors(problem)
        force = problem.flat_force()
        end = np.array([problem.length])
        points_rule = plan(lives, points)
        endowment = 0.0 if problem.padded else float((lives.at(end) * lives.discount(end))[0])
        slopes = (-force * points_rule.slope_weights[0], -force * points_rule.slope_weights[1])
        return replace(
            points_rule,
            weights=-force * points_rule.weights,
            slope_weights=slopes,
            constant=1 - endowment,
            of_survivors=True,
        )

    return invert


def phillips_1934(problem: Problem, points: int) -> Plan:
    """Ā = 1.05 - Σl/10l₀, at the ten times when vᵗ is 1, .9, ..., .1: the trapezoid in vᵗ."""
    _survivors(problem)
    if not problem.padded or problem.flat_force() <= 0:
        raise Unfit("it is for a whole-life assurance at a positive rate of interest")
    return Plan(
        np.abs(np.log(np.arange(10, 0, -1) / 10)) / problem.flat_force(),
        np.full(10, -0.1),
        constant=1.05,
        of_survivors=True,
    )
