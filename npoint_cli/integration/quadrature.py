"""Rules that weight ordinates, and those that build the discount into their weights."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option
from npoint_cli.integration.integral import Integral, Quadrature, Unfit, end_to_end, on_grid
from npoint_cli.points import one_variable
from npoint_cli.points.higher_order import nine_point
from npoint_cli.points.moments import Moments, powers_to
from npoint_cli.points.rule import Choices, NoAnswer, Points

# ---- Rules that weight ordinates


# B₂/2!, B₄/4! and so on.
_BERNOULLI = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)


def _uniform(count: int) -> list[Fraction]:
    """The moments of a uniform weight of total 1 on [-1, 1]."""
    return [Fraction(power % 2 == 0, power + 1) for power in range(count)]


def panel(problem: Integral, weights: Sequence[float] | Array) -> Quadrature:
    """A rule for one panel, repeated over the whole range."""
    count, step = problem.panels(len(weights) - 1)
    return on_grid(problem, step * end_to_end(np.array(weights, float), count), step)


def trapezoid(problem: Integral, points: int) -> Quadrature:
    """½h(u₀ + u₁), which suits uneven steps too. Exact for straight lines."""
    if problem.uneven is None:
        return panel(problem, (0.5, 0.5))
    halves = np.diff(problem.uneven) / 2
    return Quadrature(problem.uneven, (np.r_[halves, 0] + np.r_[0, halves]) * problem.discount(problem.uneven))


def cotes(problem: Integral, points: int) -> Quadrature:
    """Newton and Cotes: n evenly spaced ordinates. Exact to degree n - 1, or n if that is odd."""
    places = [Fraction(2 * position, points - 1) - 1 for position in range(points)]
    return panel(problem, (points - 1) * one_variable.weights_at(_uniform(points), places))


def king(problem: Integral, points: int) -> Quadrature:
    """King's (39a): Hardy's panel and the first two terms of the next, where seven steps reach the end of life."""
    if not problem.padded:
        raise Unfit("it runs to the end of a life table")
    step = problem.panels(7)[1]
    if 7 * step < problem.length * (1 - 1e-9):
        raise Unfit(f"seven steps must reach the table's end, which takes a step of {math.ceil(problem.length / 7)}")
    return on_grid(problem, step * np.array([0.28, 1.62, 0, 2.2, 0, 1.62, 0.56, 1.62]), step)


def over_whole_range(rule: Callable[[list[Fraction], int], Points]) -> Callable[[Integral, int], Quadrature]:
    """A one-variable pocket of the uniform weight, stretched over the range."""

    def plan(problem: Integral, points: int) -> Quadrature:
        try:
            points_rule = rule(_uniform(2 * points + 1), points)
        except NoAnswer:
            raise Unfit(f"it has no real points for n = {points}; it has for 1 to 7, and 9") from None
        times = np.clip(points_rule.places[:, 0] + 1, 0, 2) * problem.length / 2
        return Quadrature(times, points_rule.weights * problem.length * problem.discount(times))

    return plan


def lobatto(moments: list[Fraction], points: int) -> Points:
    """Lobatto's rule on −1 to 1, which has a point at each end."""
    return one_variable.lobatto(moments, points, Fraction(-1), Fraction(1))


def four_ordinates(problem: Integral, inner: int) -> Quadrature:
    """Phillips: (n/2)(u₀ + uₙ) + n³/12a(n - a) × (uₐ + uₙ₋ₐ - u₀ - uₙ). Exact for cubics, whatever a is.

    a is `inner` steps, or by default the step nearest to Lobatto's 0.276n.
    """
    steps, step = problem.panels(1) if problem.step else (18, problem.length / 18)
    whole = steps * step
    a = step * (inner or max(1, round(0.2764 * steps)))
    if 2 * a > whole * (1 + 1e-12):
        raise Unfit("its inner ordinates must lie within the range, so it needs more steps")
    share = whole**3 / (12 * a * (whole - a))
    times = np.array([0, a, whole - a, whole])
    return Quadrature(times, np.array([whole / 2 - share, share, share, whole / 2 - share]) * problem.discount(times))


def _corrected(problem: Integral, differences: int, yearly: bool) -> Quadrature:
    """The trapezoid, with Euler and Maclaurin's derivatives taken from the polynomial through the end values."""
    steps, step = problem.panels(1) if problem.step else (2 * differences, problem.length / (2 * differences))
    if steps < differences:
        raise Unfit(f"it needs at least {differences + 1} values")
    if yearly and abs(step - round(step)) > 1e-9:
        raise Unfit("it needs a step of whole years")
    weights = step * end_to_end(np.array([0.5, 0.5]), steps)
    polynomials = np.array(
        one_variable.lagrange_polynomials([Fraction(position) for position in range(differences + 1)]), float
    )
    correction = np.zeros(differences + 1)
    for order, factor in zip(range(1, differences + 1, 2), _BERNOULLI, strict=False):
        correction += factor * math.factorial(order) * polynomials[:, order] * (step - yearly / step**order)
    correction[0] += yearly / 2
    weights[: differences + 1] += correction
    if not problem.padded:
        weights[-differences - 1 :] += correction[::-1]
    return on_grid(problem, weights, step)


def gregory(problem: Integral, points: int) -> Quadrature:
    """Gregory's end corrections, from n values at each end. Exact to degree n - 1, or n if that is odd."""
    return _corrected(problem, points - 1, yearly=False)


def lubbock(problem: Integral, points: int) -> Quadrature:
    """Lubbock's sum of the yearly values, both ends included, from every mth. Of the same degree as Gregory's."""
    return _corrected(problem, points - 1, yearly=True)


def _with_slopes(problem: Integral, yearly: bool) -> Quadrature:
    plan = panel(problem, (0.5, 0.5))
    step = problem.panels(1)[1]
    if yearly and abs(step - round(step)) > 1e-9:
        raise Unfit("it needs a step of whole years")
    factor = (step**2 - yearly) / 12
    force = problem.flat_force()
    last = 0.0 if problem.padded else math.exp(-force * problem.length)
    plan.weights[0] += yearly / 2 - factor * force
    plan.weights[-1] += (yearly / 2 + factor * force) * last
    plan.slope_weights = (factor, -factor * last)
    return plan


def euler_maclaurin(problem: Integral, points: int) -> Quadrature:
    """The trapezoid + h²/12 × (f′ at the start - f′ at the end), where f = vᵗu. Exact for cubics."""
    return _with_slopes(problem, yearly=False)


def woolhouse_sum(problem: Integral, points: int) -> Quadrature:
    """Woolhouse's yearly sum, which for an annuity is m·ΣD(x + km)/D(x) + (m - 1)/2 - (m² - 1)(μ + δ)/12.

    Exact for cubics.
    """
    return _with_slopes(problem, yearly=True)


def burnside() -> Points:
    """Burnside's eight points for the mean over the square [-1, 1]²: Perks's (14) with c = 4/7. Exact for quintics."""
    standard = dict.fromkeys(powers_to(4, 2), 0.0) | {(4, 0): 1.8, (0, 4): 1.8, (2, 2): 1.0}
    points = nine_point(Moments(1.0, np.zeros(2), np.ones(2), standard), Choices(c=4 / 7)).tidied()
    return Points(points.weights, points.places / math.sqrt(3))


# ---- Rules that build the discount into their weights: from slab totals, and by product integration


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def _discount_moments(force: float, width: float, count: int) -> Array:
    """∫ vᵗsᵏ dt over the width, with s running from -1 to 1. Summed, since the closed forms fail near no interest."""
    return (
        width / 2 * (_WEIGHTS * np.exp(-force * width * (_NODES + 1) / 2)) @ np.vander(_NODES, count, increasing=True)
    )


def _repeated(problem: Integral, slabs: int, weights: Callable[[float, float], Array]) -> Quadrature:
    count, step = problem.panels(slabs)
    later = problem.discount(slabs * step * np.arange(count))
    return Quadrature(
        step * np.arange(count * slabs), np.outer(later, weights(problem.flat_force(), step)).ravel(), step
    )


def phillips(problem: Integral, points: int) -> Quadrature:
    """f₀ = ½ + ⅔w - ⅙w² and f₁ = -⅙ + ⅔w + ½w² on a pair of slabs, with w = vⁿ: Simpson's rule on vᵗ × a linear u."""

    def weights(force: float, step: float) -> Array:
        w = math.exp(-force * step)
        return np.array([1 / 2 + 2 * w / 3 - w**2 / 6, -1 / 6 + 2 * w / 3 + w**2 / 2])

    return _repeated(problem, 2, weights)


def by_moments(problem: Integral, slabs: int) -> Quadrature:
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


def product(problem: Integral, points: int) -> Quadrature:
    """Beard: weights on n evenly spaced values of u that match the moments of vᵗ. Exact for u of degree n - 1."""
    count, step = problem.panels(points - 1)
    moments = _discount_moments(problem.flat_force(), (points - 1) * step, points)
    panel = one_variable.weights_at(moments.tolist(), np.linspace(-1, 1, points).tolist())
    places = np.add.outer((points - 1) * np.arange(count), np.arange(points))
    weights = np.bincount(places.ravel(), (problem.discount(step * places[:, :1]) * panel).ravel())
    return Quadrature(step * np.arange(len(weights)), weights)


def product_gauss(problem: Integral, points: int) -> Quadrature:
    """Gauss's points for the weight vᵗ over the whole range. Exact for u of degree 2n - 1."""
    try:
        points_rule = one_variable.gauss(
            _discount_moments(problem.flat_force(), problem.length, 2 * points).tolist(), points
        )
    except NoAnswer:
        raise Unfit("so many points are lost in rounding at this rate of interest") from None
    return Quadrature((points_rule.places[:, 0] + 1) * problem.length / 2, points_rule.weights)


def _survivors(problem: Integral) -> Integral:
    if problem.survivors is None:
        raise Unfit(f"it finds an assurance from the survivors ({Option('lives', True)}, or a basis)")
    return problem.survivors


def inverted(plan: Callable[[Integral, int], Quadrature]) -> Callable[[Integral, int], Quadrature]:
    """Find ā by the rule, and then Ā = 1 - δā, less the pure endowment if the range stops short."""

    def invert(problem: Integral, points: int) -> Quadrature:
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


def phillips_1934(problem: Integral, points: int) -> Quadrature:
    """Ā = 1.05 - Σl/10l₀, at the ten times when vᵗ is 1, .9, ..., .1: the trapezoid in vᵗ."""
    _survivors(problem)
    if not problem.padded or problem.flat_force() <= 0:
        raise Unfit("it is for a whole-life assurance at a positive rate of interest")
    return Quadrature(
        np.abs(np.log(np.arange(10, 0, -1) / 10)) / problem.flat_force(),
        np.full(10, -0.1),
        constant=1.05,
        of_survivors=True,
    )
