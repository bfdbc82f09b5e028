"""The formulae of first and second order, from Perks's paper (J.I.A. 72, 1945) and its discussion."""

import itertools
from functools import cache
from math import copysign, sqrt

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option
from npoint_cli.points.moments import Moments
from npoint_cli.points.one_variable import lagrange_polynomials
from npoint_cli.points.rule import Choices, NoAnswer, Points

# ---- The formulae of first and second order, in standard deviations from the means
# Source: W. Perks, "Two-variable developments of the n-ages method", J.I.A. 72 (1945), 377. Numbers
# in brackets are the paper's. r is the correlation, and ± gives two points of the weight shown.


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


# ---- Perks's formulae for endowments (J.I.A. 72, 1945), in the term n and the duration t
# The factor behaves like a/n + b + cn, so the two terms N(1 ± g), with g² = 1 - 1/NH, match the means
# N of n and H of 1/n. The moments are those of the variables (n, t, 1/n); T and σ are t's mean and sd.


VARIABLES = ("term", "duration", "1/term")


def _term_spread(moments: Moments) -> float:
    square = 1 - 1 / (moments.mean[0] * moments.mean[2])
    if square < -1e-9:
        raise NoAnswer("the mean term times the mean of 1/term is below 1, which no book can give")
    return sqrt(square) if square > 1e-13 else 0.0


def _constant(moments: Moments, name: str) -> float:
    """r = (E[tn] - TN)/σNg, ρ = (E[t/n] - TH)/σHg, or ρ₂ = E[(t - T)²/n]/σ²Hg."""
    g = _term_spread(moments)
    relative = moments.sd / np.where(moments.mean, moments.mean, 1)
    if name in moments.constants:
        return moments.constants[name]
    if name == "rho2":
        value = (1 + moments.r(0, 2, 1) * relative[2]) / g
    else:
        value = (moments.r(1, 1, 0) * relative[0] if name == "r" else moments.r(0, 1, 1) * relative[2]) / g
    if np.isnan(value):
        raise KeyError((2, 0, 0) if name == "r" else (0, 0, 2))
    return float(value)


def _placed(points: Points, moments: Moments) -> Points:
    scale = np.array([moments.mean[0] * _term_spread(moments), moments.sd[1]])
    return Points(points.weights, moments.mean[:2] + points.places * scale)


def _degenerate(moments: Moments) -> bool:
    """With one term or one duration, uncorrelated corners are already exact."""
    if np.isnan(moments.sd[1]):
        raise KeyError((0, 2, 0))
    return not (_term_spread(moments) and moments.sd[1])


def by_product(moments: Moments) -> Points:
    """(19): `corners` with r = (E[tn] - TN)/σNg. Exact for 1, n, 1/n, t, t² and tn."""
    return _placed(corners(0 if _degenerate(moments) else _constant(moments, "r")), moments)


def by_ratio(moments: Moments) -> Points:
    """(19): `corners` with r = -ρ. Exact for 1, n, 1/n, t, t² and t/n."""
    return _placed(corners(0 if _degenerate(moments) else -_constant(moments, "rho")), moments)


def four_point(moments: Moments) -> Points:
    """(20): ¼ at each of y = ρ ± √(1 + ρ₂ - ρ² - 1/g) on the shorter term, and -ρ ± √(1 - ρ₂ - ρ² + 1/g)
    on the longer, where t = T + σy. Exact for 1, n, 1/n, t, t², t/n and t²/n.
    """
    if _degenerate(moments):
        return _placed(corners(0), moments)
    rho = _constant(moments, "rho")
    excess = _constant(moments, "rho2") - 1 / _term_spread(moments)
    rows = []
    for side in (-1, 1):
        square = 1 - rho**2 - side * excess
        if square < -1e-9:
            raise NoAnswer(
                f"the durations on the {'longer' if side > 0 else 'shorter'} term are imaginary",
                "endowment-ratio",
            )
        rows += [(1 / 4, side, -side * rho + sign * sqrt(max(square, 0))) for sign in (-1, 1)]
    return _placed(Points.of(rows), moments)


SIDES = {2: 2, 4: 2, 3: 3, 9: 3}


@cache
def _combinations(count: int, chosen: int) -> Array:
    return np.array(list(itertools.combinations(range(count), chosen)), np.int8)


def _whole_values(moments: Moments, side: int) -> Array:
    """The whole numbers whose rule is closest on the next two powers of one variable."""
    mean = float(moments.mean[0])
    sd = float(moments.sd[0])
    if not sd:
        return np.array([mean])
    reach = max(3 * sd, side)
    nearby = np.unique(np.round(np.linspace(mean - reach, mean + reach, 70)))
    choices = nearby[_combinations(len(nearby), side)]
    # The rule's error in xⁿ is the book's mean of Π(x - place), and in the next power, of x times that.
    terms = np.ones((len(choices), 1))
    for place in ((choices - mean) / sd).T:
        terms = np.pad(terms, ((0, 0), (1, 0))) - place[:, None] * np.pad(terms, ((0, 0), (0, 1)))
    known = np.array([moments.r(power) for power in range(side + 2)])
    spread = 1e-3 * (((choices - mean) / sd) ** 2).sum(axis=1)  # settles near ties in favour of a compact grid
    return choices[np.argmin((terms @ known[:-1]) ** 2 + (terms @ known[1:] / 2) ** 2 + spread)]


def grid(moments: Moments, choices: Choices) -> Points:
    """Each point's weight is the book's mean of its Lagrange polynomial. Exact for xᵃyᵇ with a, b below the side."""
    side = SIDES[choices.points or 9]
    values = [_whole_values(moments.of([variable]), side) for variable in (0, 1)]
    across, down = (
        np.array(lagrange_polynomials(((value - mean) / (sd or 1)).tolist()))
        for value, mean, sd in zip(values, moments.mean, moments.sd, strict=True)
    )
    known = np.array([[moments.r(a, b) for b in range(len(down))] for a in range(len(across))])
    return Points((across @ known @ down.T).ravel(), np.array(list(itertools.product(*values))))
