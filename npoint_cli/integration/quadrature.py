"""Rules that weight ordinates."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.integration.problem import Plan, Problem, Unfit, end_to_end, on_grid
from npoint_cli.points import one_variable
from npoint_cli.points.higher_order import nine_point
from npoint_cli.points.moments import Moments, powers_to
from npoint_cli.points.rule import Choices, NoAnswer, Points

# B₂/2!, B₄/4! and so on.
_BERNOULLI = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)


def _uniform(count: int) -> list[Fraction]:
    """The moments of a uniform weight of total 1 on [-1, 1]."""
    return [Fraction(power % 2 == 0, power + 1) for power in range(count)]


def panel(problem: Problem, weights: Sequence[float] | Array) -> Plan:
    """A rule for one panel, repeated over the whole range."""
    count, step = problem.panels(len(weights) - 1)
    return on_grid(problem, step * end_to_end(np.array(weights, float), count), step)


def trapezoid(problem: Problem, points: int) -> Plan:
    """½h(u₀ + u₁), which suits uneven steps too. Exact for straight lines."""
    if problem.uneven is None:
        return panel(problem, (0.5, 0.5))
    halves = np.diff(problem.uneven) / 2
    return Plan(problem.uneven, (np.r_[halves, 0] + np.r_[0, halves]) * problem.discount(problem.uneven))


def cotes(problem: Problem, points: int) -> Plan:
    """Newton and Cotes: n evenly spaced ordinates. Exact to degree n - 1, or n if that is odd."""
    places = [Fraction(2 * position, points - 1) - 1 for position in range(points)]
    return panel(problem, (points - 1) * one_variable.weights_at(_uniform(points), places))


def king(problem: Problem, points: int) -> Plan:
    """King's (39a): Hardy's panel and the first two terms of the next, where seven steps reach the end of life."""
    if not problem.padded:
        raise Unfit("it runs to the end of a life table")
    step = problem.panels(7)[1]
    if 7 * step < problem.length * (1 - 1e-9):
        raise Unfit(f"seven steps must reach the table's end, which takes a step of {math.ceil(problem.length / 7)}")
    return on_grid(problem, step * np.array([0.28, 1.62, 0, 2.2, 0, 1.62, 0.56, 1.62]), step)


def over_whole_range(rule: Callable[[list[Fraction], int], Points]) -> Callable[[Problem, int], Plan]:
    """A one-variable pocket of the uniform weight, stretched over the range."""

    def plan(problem: Problem, points: int) -> Plan:
        try:
            points_rule = rule(_uniform(2 * points + 1), points)
        except NoAnswer:
            raise Unfit(f"it has no real points for n = {points}; it has for 1 to 7, and 9") from None
        times = np.clip(points_rule.places[:, 0] + 1, 0, 2) * problem.length / 2
        return Plan(times, points_rule.weights * problem.length * problem.discount(times))

    return plan


def lobatto(moments: list[Fraction], points: int) -> Points:
    """Lobatto's rule on −1 to 1, which has a point at each end."""
    return one_variable.lobatto(moments, points, Fraction(-1), Fraction(1))


def four_ordinates(problem: Problem, inner: int) -> Plan:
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
    return Plan(times, np.array([whole / 2 - share, share, share, whole / 2 - share]) * problem.discount(times))


def _corrected(problem: Problem, differences: int, yearly: bool) -> Plan:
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


def gregory(problem: Problem, points: int) -> Plan:
    """Gregory's end corrections, from n values at each end. Exact to degree n - 1, or n if that is odd."""
    return _corrected(problem, points - 1, yearly=False)


def lubbock(problem: Problem, points: int) -> Plan:
    """Lubbock's sum of the yearly values, both ends included, from every mth. Of the same degree as Gregory's."""
    return _corrected(problem, points - 1, yearly=True)


def _with_slopes(problem: Problem, yearly: bool) -> Plan:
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


def euler_maclaurin(problem: Problem, points: int) -> Plan:
    """The trapezoid + h²/12 × (f′ at the start - f′ at the end), where f = vᵗu. Exact for cubics."""
    return _with_slopes(problem, yearly=False)


def woolhouse_sum(problem: Problem, points: int) -> Plan:
    """Woolhouse's yearly sum, which for an annuity is m·ΣD(x + km)/D(x) + (m - 1)/2 - (m² - 1)(μ + δ)/12.

    Exact for cubics.
    """
    return _with_slopes(problem, yearly=True)


def burnside() -> Points:
    """Burnside's eight points for the mean over the square [-1, 1]²: Perks's (14) with c = 4/7. Exact for quintics."""
    standard = dict.fromkeys(powers_to(4, 2), 0.0) | {(4, 0): 1.8, (0, 4): 1.8, (2, 2): 1.0}
    points = nine_point(Moments(1.0, np.zeros(2), np.ones(2), standard), Choices(c=4 / 7)).tidied()
    return Points(points.weights, points.places / math.sqrt(3))
