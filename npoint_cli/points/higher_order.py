"""The formulae of third and fourth order (Perks, J.I.A. 72, 1945), in standard deviations from the means."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import cos, isfinite, radians, sin

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.points.moments import Moments, powers_to
from npoint_cli.points.one_variable import straddle
from npoint_cli.points.rule import Choices, NoAnswer, Points

_DIRECTIONS = ((1, 1), (1, -1), (1, 0), (0, 1))
_NIL = 1e-12
# Weight, x and y.
_Point = tuple[float, float, float]
# Weights whose absolute values add to more than this magnify every roughness in a table.
_MOST_AWKWARD = 10


def _lines(moments: Moments, fourth: bool) -> Callable[[float], list[_Point]]:
    """For any c: two points on each of four lines, which share out the moments, of order 4 too if `fourth`."""
    r = moments.r
    thirds = ((r(1, 2) + r(2, 1)) / 2, (r(1, 2) - r(2, 1)) / 2, r(3, 0) - r(1, 2), r(0, 3) - r(2, 1))
    fourths = (0.0,) * 4
    if fourth:
        mixed = (r(3, 1) + r(1, 3)) / 2
        fourths = ((r(2, 2) + mixed) / 2, (r(2, 2) - mixed) / 2, r(4, 0) - r(2, 2), r(0, 4) - r(2, 2))
    return partial(_on_lines, r(1, 1), thirds, fourths, fourth)


def _on_lines(r: float, thirds: Sequence[float], fourths: Sequence[float], fourth: bool, c: float) -> list[_Point]:
    seconds = ((1 + r - c) / 2, (1 - r - c) / 2, c, c)
    rows = []
    for (x, y), m2, m3, m4 in zip(_DIRECTIONS, seconds, thirds, fourths, strict=True):
        if max(abs(m2), abs(m3), abs(m4)) < _NIL:
            continue
        if abs(m2) < _NIL:
            raise NoAnswer(f"with c = {c:.4g} the line through ({x}, {y}) has no second moment")
        pair = straddle(m2, m3, m4 / m2 - (m3 / m2) ** 2 if fourth else 4 * m2)
        if pair is None:
            raise NoAnswer(f"with c = {c:.4g} the points on the line through ({x}, {y}) are imaginary")
        rows += [(weight, reach * x, reach * y) for weight, reach in pair]
    return [(1 - sum(row[0] for row in rows), 0.0, 0.0), *rows]


def _axes(moments: Moments, degrees: float) -> Array:
    """New standardised variables, along axes turned by `degrees`, as rows of coefficients."""
    turn = radians(degrees)
    axes = np.array([[cos(turn), sin(turn)], [-sin(turn), cos(turn)]])
    return axes / np.sqrt(1 + 2 * moments.r(1, 1) * axes[:, :1] * axes[:, 1:])


def _turned(moments: Moments, axes: Array, order: int) -> Moments:
    standard = {}
    for powers in powers_to(order, 2):
        terms = np.ones(1)
        for axis, power in zip(axes, powers, strict=True):
            for _ in range(power):
                terms = np.convolve(terms, axis)
        standard[powers] = float(sum(term * moments.r(sum(powers) - y, y) for y, term in enumerate(terms)))
    return Moments(1.0, np.zeros(2), np.ones(2), standard)


def _balanced_angles(moments: Moments) -> Iterator[float]:
    """The angles at which r₃₁ = r₁₃."""
    from scipy.optimize import brentq

    def imbalance(degrees: float) -> float:
        turned = _turned(moments, _axes(moments, degrees), 4)
        return turned.r(3, 1) - turned.r(1, 3)

    angles = np.linspace(0, 90, 46).tolist()
    values = [imbalance(angle) for angle in angles]
    for low, high, before, after in zip(angles, angles[1:], values, values[1:], strict=False):
        if abs(before) < _NIL:
            yield low
        elif before * after < 0:
            yield brentq(imbalance, low, high, xtol=1e-13)


def _awkwardness(points: Sequence[Sequence[float]]) -> float:
    """The total of absolute weights. A small charge keeps points from straying beyond any mortality table."""
    reach = max(max(abs(x), abs(y)) for _, x, y in points)
    return sum(abs(point[0]) for point in points) + 1e-3 * reach + 0.02 * max(reach - 4, 0) ** 2


def _best_c(
    moments: Moments, axes: Array, stated: float | str | None, usable: Callable[[Array], bool] | None
) -> Points:
    lines = _lines(moments, fourth=True)
    (xx, xy), (yx, yy) = np.linalg.inv(axes).tolist()

    def points(c: float) -> list[_Point]:
        """On the original axes."""
        return [(weight, xx * x + xy * y, yx * x + yy * y) for weight, x, y in lines(c)]

    def attempt(c: float) -> tuple[float, float]:
        try:
            score = _awkwardness(points(c))
        except NoAnswer:
            return np.inf, c
        return score, c

    if usable and not isinstance(stated, float | int):
        tried = sorted(map(attempt, np.linspace(-1, 2, 151).tolist()))
        stated = next((c for score, c in tried if score < _MOST_AWKWARD and usable(Points.of(points(c)).places)), None)
        if stated is None:
            raise NoAnswer("no value of c keeps all nine points within the ages that tables cover")
    if not isinstance(stated, float | int):
        r = moments.r(1, 1)
        # A line can drop out altogether, but only at one of these.
        best = min(map(attempt, [*np.linspace(-1, 2, 601).tolist(), 1 - r, 1 + r]))
        for width in (5e-3, 5e-4):
            best = min(best, *map(attempt, (best[1] + np.linspace(-width, width, 21)).tolist()))
        if not isfinite(best[0]):
            raise NoAnswer("no value of c makes all nine points real")
        stated = best[1]
    return Points.of(points(stated))


def nine_point(moments: Moments, choices: Choices) -> Points:
    """(14): a centre, and two points on each axis and diagonal.

    The diagonals have m₂ = (1 ± r - c)/2, m₃ = (r₁₂ ± r₂₁)/2 and m₄ = (r₂₂ ± R)/2, with 2R = r₃₁ + r₁₃.
    The axes have m₂ = c, and what is left of r₃₀, r₀₃, r₄₀ and r₀₄. It is exact for quartics, except
    that x³y and xy³ each come out as R; turning the axes until r₃₁ = r₁₃ removes the exception.
    """
    failure = NoAnswer("no turn of the axes makes r_31 equal r_13")
    if choices.rotate != "auto":
        axes = _axes(moments, float(choices.rotate or 0))
        try:
            return _best_c(_turned(moments, axes, 4), axes, choices.c, choices.usable)
        except NoAnswer as error:
            if choices.rotate is not None or choices.c not in (None, "auto"):
                raise
            failure = error  # turned axes match all that these would, and more
    rules = []
    for angle in _balanced_angles(moments):
        axes = _axes(moments, angle)
        try:
            rules.append(_best_c(_turned(moments, axes, 4), axes, choices.c, choices.usable))
        except NoAnswer as error:
            failure = error
    if not rules:
        raise failure
    return min(rules, key=lambda points: _awkwardness(np.c_[points.weights, points.places].tolist()))


def normal(moments: Moments, choices: Choices) -> Points:
    """(15): nine points for a normal surface, with r₄₀ = r₀₄ = 3, r₂₂ = 1 + 2r², R = 3r and c = ½.

    Exact for quadratics on any book, and for quintics on a normal one. c = (1 + 2|r|)(1 - |r|)/2
    keeps its two negative weights small at any r. On the principal axes they are ½ and eight of 1/16.
    """
    axes = _axes(moments, 45.0 if choices.rotate == "auto" else float(choices.rotate or 0))
    r = _turned(moments, axes, 2).r(1, 1)
    surface = dict.fromkeys(powers_to(4, 2), 0.0) | {
        (1, 1): r,
        (4, 0): 3,
        (0, 4): 3,
        (2, 2): 1 + 2 * r**2,
        (3, 1): 3 * r,
        (1, 3): 3 * r,
    }
    c = (1 + 2 * abs(r)) * (1 - abs(r)) / 2 if choices.c == "auto" else 0.5 if choices.c is None else float(choices.c)
    return _best_c(Moments(1.0, np.zeros(2), np.ones(2), surface), axes, None if choices.usable else c, choices.usable)


def eight_point(moments: Moments, choices: Choices) -> Points:
    """(16): the lines of (14) with c = ½ and h = 4m₂, so that each has weight ¼. Exact for cubics."""
    return Points.of(_lines(moments, fourth=False)(0.5))


def five_point(moments: Moments, choices: Choices) -> Points:
    """(17): a centre of weight 1 - p, and two points on each diagonal (1, e).

    With 2β = r₄₀ + r₀₄, (1 + r²)/p = β - (r₃₀ + r₀₃)²/2(1 + r) - (r₃₀ - r₀₃)²/2(1 - r). Each diagonal has
    m₂ = (1 + er)/2, m₃ = (r₃₀ + e·r₀₃)/2 and h = (1 + er)/p. Exact for quadratics, x³, y³ and x⁴ + y⁴.
    """
    r = moments.r(1, 1)
    diagonals = [(e, (1 + e * r) / 2, (moments.r(3, 0) + e * moments.r(0, 3)) / 2) for e in (1, -1)]
    room = (moments.r(4, 0) + moments.r(0, 4)) / 2 - sum(m3**2 / m2 for _, m2, m3 in diagonals)
    rows = []
    for e, m2, m3 in diagonals:
        pair = straddle(m2, m3, 2 * m2 * room / (1 + r**2))
        if pair is None:
            raise NoAnswer(
                f"the skewness is too great for the kurtosis (1/p = {room / (1 + r**2):.3g}), so points are imaginary"
            )
        rows += [(weight, reach, e * reach) for weight, reach in pair]
    return Points.of(rows).with_centre()
