"""The formulae of first and second order, in standard deviations from the means.

Source: W. Perks, "Two-variable developments of the n-ages method", J.I.A. 72 (1945), 377. Numbers
in brackets are the paper's. r is the correlation, and ± gives two points of the weight shown.
"""

from math import copysign, sqrt

from npoint_cli.common.options import Option
from npoint_cli.points.moments import Moments
from npoint_cli.points.rule import Choices, NoAnswer, Points


def two_point(r: float) -> Points:
    """(2), (3): ½ at ±(√|r|, sign(r)√|r|). Exact for 1, x, y and xy."""
    return Points.pairs([(1 / 2, sqrt(abs(r)), copysign(sqrt(abs(r)), r))])


def regression(r: float) -> Points:
    """(4): ½ at ±(1, r). Exact for 1, x, y, xy and x²."""
    return Points.pairs([(1 / 2, 1, r)])


def corners(r: float) -> Points:
    """(9): (1 + r)/4 at ±(1, 1) and (1 - r)/4 at ±(1, -1). Exact for quadratics."""
    return Points.pairs([((1 + r) / 4, 1, 1), ((1 - r) / 4, 1, -1)])


def diagonals(r: float) -> Points:
    """(10): ¼ at ±√(1 + r)(1, 1) and at ±√(1 - r)(1, -1). Exact for quadratics."""
    along = sqrt(1 + r)
    across = sqrt(1 - r)
    return Points.pairs([(1 / 4, along, along), (1 / 4, across, -across)])


def circle(r: float) -> Points:
    """(11): ¼ at ±(p + q, p - q) and ±(p - q, p + q), where 2p² = 1 + r, 2q² = 1 - r. Exact for quadratics."""
    p = sqrt((1 + r) / 2)
    q = sqrt((1 - r) / 2)
    return Points.pairs([(1 / 4, p + q, p - q), (1 / 4, p - q, p + q)])


def three_point(r: float) -> Points:
    """(12): (1 - r)/(1 + r) at (a, a), and r/(1 + r) at (-b, 0) and at (0, -b). Exact for quadratics.

    a² = r(1 + r)/(1 - r) and b² = (1 - r²)/r. For a negative r, take |r| and reflect y.
    """
    size = abs(r)
    sign = copysign(1, r)
    if size < 1e-9:
        raise NoAnswer("the correlation r is 0, which puts two points at infinity")
    a = sqrt(size * (1 + size) / (1 - size))
    b = sqrt((1 - size**2) / size)
    return Points.of(
        [
            ((1 - size) / (1 + size), a, sign * a),
            (size / (1 + size), -b, 0),
            (size / (1 + size), 0, -sign * b),
        ]
    )


def cross_kurtosis(moments: Moments, choices: Choices) -> Points:
    """(13): 1/4k at ±(A + B, A - B) and ±(C - D, C + D), and a centre. Exact for quadratics and x²y².

    With d² = k·r₂₂ - k²r²: 2A² = (1 + r)(k + d), 2B² = (1 - r)(k - d), 2C² = (1 + r)(k - d) and
    2D² = (1 - r)(k + d). Exchanging x and y gives a second solution.
    """
    r = moments.r(1, 1)
    cross = moments.r(2, 2)
    k = choices.centre or 1.0
    if not k * r**2 - 1e-12 <= cross <= k * (1 + r**2) + 1e-12:
        least = cross / (1 + r**2)
        condition = f"r_22 = {cross:.4g} is outside k·r² to k(1 + r²), so the points are imaginary"
        if least > 0:
            raise NoAnswer(condition, "cross-kurtosis", Option("centre", f"{least * 1.001 + 0.001:.3f}"))
        raise NoAnswer(condition)
    d = min(sqrt(max(k * cross - (k * r) ** 2, 0)), k)
    a, b, c, e = (sqrt((1 + s * r) * (k + t * d) / 2) for s, t in ((1, 1), (-1, -1), (1, -1), (-1, 1)))
    points = Points.pairs([(1 / (4 * k), a + b, a - b), (1 / (4 * k), c - e, c + e)]).with_centre()
    return Points(points.weights, points.places[:, ::-1]) if choices.exchange else points


def cube(moments: Moments, choices: Choices) -> Points:
    """(18): ⅛ at ±R(1, s, u) for s, u = ±1, where R² = 1 + s·r_xy + u·r_xz + s·u·r_yz. Exact for quadratics."""
    xy, xz, yz = (moments.correlation(*pair) for pair in ((0, 1), (0, 2), (1, 2)))
    rows = []
    for s, u in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        square = 1 + s * xy + u * xz + s * u * yz
        if square < -1e-12:
            raise NoAnswer(f"the three correlations make R² = {square:.3g}, so two points are imaginary")
        reach = sqrt(max(square, 0))
        rows.append((1 / 8, reach, s * reach, u * reach))
    return Points.pairs(rows)
