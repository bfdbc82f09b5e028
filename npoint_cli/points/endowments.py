"""Perks's formulae for endowments (J.I.A. 72, 1945), in the term n and the duration t.

The factor behaves like a/n + b + cn, so the two terms N(1 ± g), with g² = 1 - 1/NH, match the means
N of n and H of 1/n. The moments are those of the variables (n, t, 1/n); T and σ are t's mean and sd.
"""

from math import sqrt

import numpy as np

from npoint_cli.points.moments import Moments
from npoint_cli.points.rule import NoAnswer, Points
from npoint_cli.points.second_order import corners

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
