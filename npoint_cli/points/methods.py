"""The registry of classical formulae, which feeds the options, the docs and the tests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import copysign, sqrt

import numpy as np

from npoint_cli.points import higher_order, one_variable, second_order
from npoint_cli.points.moments import Moments, unit
from npoint_cli.points.rule import Choices, Points

Build = Callable[[Moments, Choices], Points]


@dataclass(frozen=True)
class Method:
    name: str
    source: str
    variables: int
    # The order of the moments that it needs, or a function of its number of points.
    order: int | Callable[[int], int]
    matches: str
    build: Build
    options: tuple[str, ...] = ()
    # The numbers of points allowed, with the default first.
    sizes: tuple[int, ...] = ()
    # Whether `build` gives the variables themselves, and not standard deviations from their means.
    natural: bool = False

    @property
    def for_endowments(self) -> bool:
        return "maturity_age" in self.options

    def order_for(self, choices: Choices) -> int:
        """The highest order of moment that the formula uses."""
        return self.order if isinstance(self.order, int) else self.order(choices.points or self.sizes[0])

    def points(self, moments: Moments, choices: Choices) -> Points:
        """Raises NoAnswer if there are no real points, and KeyError with the powers of a missing moment."""
        choices = replace(choices, points=choices.points or (self.sizes or (None,))[0])
        missing = np.flatnonzero(np.isnan(moments.sd))
        if len(missing) and self.order != 1 and not self.for_endowments:
            raise KeyError(unit(len(moments.sd), *[int(missing[0])] * 2))
        if usable := choices.usable:
            choices = replace(choices, usable=lambda places: usable(moments.mean + places * moments.sd))
        if self.natural:
            points = self.build(moments, choices)
            centre = moments.mean[: points.places.shape[1]]
            offsets = points.places - centre
        else:
            points = self._on_a_line(moments, choices) or self.build(moments, choices)
            centre = moments.mean
            offsets = points.places * np.nan_to_num(moments.sd)
        if choices.centre and self.order == 2:
            spread = Points(points.weights, offsets).spread(choices.centre)
            return Points(spread.weights, centre + spread.places).tidied()
        return (points if self.natural else Points(points.weights, centre + offsets)).tidied()

    def _on_a_line(self, moments: Moments, choices: Choices) -> Points | None:
        """If the book lies on a line or at a point, a rule in one variable matches all that the formula claims."""
        if self.order == 1 or not moments.sd.any():
            return Points.of([(1, *0 * moments.mean)])
        if self.variables != 2 or (moments.sd.all() and abs(moments.r(1, 1)) < 1 - 1e-12):
            return None
        line = moments.of([int(moments.sd[0] == 0)])
        order = self.order_for(choices)
        if order == 4:
            points = one_variable.jones(line.r(3), line.r(4))
        else:
            points = one_variable.gauss([1.0, 0.0, 1.0, line.r(3) if order == 3 else 0.0], 2)
        return Points(points.weights, points.places * [1, copysign(1, moments.r(1, 1) or 1)])


def _of_r(formula: Callable[[float], Points], fixed: float | None = None) -> Build:
    return lambda moments, choices: formula(moments.r(1, 1) if fixed is None else fixed)


def _of_powers(rule: Callable[[list[float], int], Points], order: Callable[[int], int]) -> Build:
    def build(moments: Moments, choices: Choices) -> Points:
        count = choices.points or 1
        return rule([moments.r(power) for power in range(order(count) + 1)], count)

    return build


def _daw(moments: Moments, choices: Choices) -> Points:
    """`corners` with the mean of the two correlation ratios for r, signed as r. Exact for 1, x, y, x² and y²."""
    ratios = (sqrt(min(moments.constants[name], 1)) for name in ("explained:0", "explained:1"))
    return second_order.corners(copysign(sum(ratios) / 2, moments.r(1, 1)))


def _quadratic(name: str, source: str, matches: str, build: Build, variables: int = 2) -> Method:
    return Method(name, source, variables, 2, matches, build, ("centre",))


def _endowment(name: str, source: str, order: int, matches: str, formula: Callable[[Moments], Points]) -> Method:
    options = ("maturity_age", "centre")[: 4 - order]
    return Method(name, source, 3, order, matches, lambda moments, choices: formula(moments), options, natural=True)


def _gauss_order(points: int) -> int:
    return 2 * points - 1


_ALL = (
    Method("mean", "Perks (1)", 2, 1, "the means", lambda moments, choices: Points.of([(1, 0, 0)])),
    _quadratic("two-point", "Perks (2), (3)", "the means and r", _of_r(second_order.two_point)),
    _quadratic("regression", "Perks (4)", "the means, r and the first variance", _of_r(second_order.regression)),
    _quadratic("corners", "Perks (9)", "order 2", _of_r(second_order.corners)),
    _quadratic("diagonals", "Perks (10)", "order 2", _of_r(second_order.diagonals)),
    _quadratic("circle", "Perks (11)", "order 2", _of_r(second_order.circle)),
    _quadratic("three-point", "Perks (12)", "order 2", _of_r(second_order.three_point)),
    Method(
        "cross-kurtosis", "Perks (13)", 2, 4, "order 2 and r_22", second_order.cross_kurtosis, ("centre", "exchange")
    ),
    Method(
        "nine-point",
        "Perks (14)",
        2,
        4,
        "order 4, with r_31 and r_13 averaged unless rotated",
        higher_order.nine_point,
        ("c", "rotate"),
    ),
    Method(
        "normal",
        "Perks (15)",
        2,
        2,
        "order 2, and a normal surface to order 5",
        higher_order.normal,
        ("c", "rotate", "centre"),
    ),
    Method("eight-point", "Perks (16)", 2, 3, "order 3", higher_order.eight_point),
    Method("five-point", "Perks (17)", 2, 4, "order 2, r_30, r_03 and r_40 + r_04", higher_order.five_point),
    _quadratic("cube", "Perks (18)", "order 2 in three variables", second_order.cube, 3),
    _endowment("endowment-product", "Perks (19)", 2, "n, 1/n, t, t^2 and tn", second_order.by_product),
    _endowment("endowment-ratio", "Perks (19)", 2, "n, 1/n, t, t^2 and t/n", second_order.by_ratio),
    _endowment("endowment", "Perks (20)", 3, "n, 1/n, t, t^2, t/n and t^2/n", second_order.four_point),
    Method(
        "gauss",
        "Jones",
        1,
        _gauss_order,
        "order 2n - 1 in one variable",
        _of_powers(one_variable.gauss, _gauss_order),
        ("points",),
        (3, 1, 2, 4, 5, 6),
    ),
    Method(
        "jones",
        "Jones",
        1,
        4,
        "order 4 in one variable, with a point at the mean",
        lambda m, choices: one_variable.jones(m.r(3), m.r(4)),
    ),
    Method(
        "equal-weight",
        "Tchebycheff",
        1,
        int,
        "order n in one variable",
        _of_powers(one_variable.equal_weights, int),
        ("points",),
        (2, 1, *range(3, 13)),
    ),
    Method(
        "grid",
        "Joseph",
        2,
        lambda points: second_order.SIDES[points] + 1,
        "x^a y^b for a, b below 2 (4 points) or 3 (9), at whole values",
        second_order.grid,
        ("points",),
        (9, 4, 2, 3),
        natural=True,
    ),
    _quadratic("daw", "Daw", "the means and variances, with correlation ratios for r", _daw),
)
METHODS = {method.name: method for method in _ALL}

# The paper's numbers. (5) to (8) are the special cases that take r as given.
_NUMBERED = {
    f"perks-{number}": method for method in reversed(_ALL) for number in range(1, 21) if f"({number})" in method.source
} | {
    f"perks-{number}": _quadratic(f"perks-{number}", f"Perks ({number})", "the means and variances", _of_r(formula, r))
    for number, formula, r in (
        (5, second_order.corners, 1),
        (6, second_order.corners, -1),
        (7, second_order.corners, 0),
        (8, second_order.circle, 0),
    )
}


def method_named(name: str) -> Method | None:
    """The formula with this name or number, or None."""
    name = name.strip().lower().replace("_", "-")
    return METHODS.get(name) or _NUMBERED.get(name)


def is_formula(name: str) -> bool:
    """Whether a `method` cell marks a mathematical point. An extract's own `method` may mean anything else."""
    return method_named(name) is not None or name.lower() == "formula"
