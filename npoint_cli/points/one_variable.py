"""Points in one variable, from the moments m₀, m₁, m₂, ... of any weight.

Moments may be fractions, and then the algebra is exact however many points are wanted.
"""

from collections.abc import Sequence
from math import sqrt
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option
from npoint_cli.points.rule import NoAnswer, Points


def straddle(m2: float, m3: float, h: float) -> list[tuple[float, float]] | None:
    """Two (weight, place) with no first moment, the given m₂ and m₃, and m₄ = m₂·h + m₃²/m₂.

    With M = m₃/2m₂ and s = √(M² + h), they lie at u = s + M and -v = M - s, with weights
    m₂/u(u + v) and m₂/v(u + v). None if they are imaginary, or one is at the centre.
    """
    middle = m3 / (2 * m2)
    if middle**2 + h < 1e-12 or abs(h) < 1e-12:
        return None
    half = sqrt(middle**2 + h)
    u = half + middle
    v = half - middle
    return [(m2 / (u * (u + v)), u), (m2 / (v * (u + v)), -v)]


def jones(skewness: float, kurtosis: float) -> Points:
    """A point at the mean, and two that straddle it with h = r₄ - r₃² (Jones). Exact for quartics."""
    pair = straddle(1, skewness, kurtosis - skewness**2)
    if pair is None:
        raise NoAnswer(
            "the kurtosis is too small for the skewness, so the points are imaginary", "gauss", Option("points", 2)
        )
    return Points.of(pair).with_centre()


def _recurrence(moments: Sequence[Any], count: int) -> tuple[list[Any], list[Any]]:
    """α and β in p(k+1) = (x - α)p(k) - β·p(k-1), for the weight's orthogonal polynomials.

    This is Chebyshev's algorithm. It stops early if the weight lies on fewer than `count` values.
    """
    earlier = [0 * m for m in moments]
    row = list(moments)
    alphas = [moments[1] / moments[0]]
    betas = [moments[0]]
    for k in range(1, count):
        terms = [(row[j + 1], alphas[-1] * row[j], betas[-1] * earlier[j]) for j in range(len(row) - 1)]
        earlier = row
        row = [a - b - c for a, b, c in terms]
        rounding = 1e-12 * abs(moments[2 * k]) if isinstance(row[k], float) else 0
        if row[k] < -1000 * rounding:
            raise NoAnswer(
                f"no set of positive weights has these moments of order {2 * k}", "gauss", Option("points", k)
            )
        if row[k] <= rounding:
            break
        alphas.append(row[k + 1] / row[k] - earlier[k] / earlier[k - 1])
        betas.append(row[k] / earlier[k - 1])
    return alphas, betas


def _from_recurrence(alphas: Sequence[Any], betas: Sequence[Any]) -> Points:
    """The places are the eigenvalues of the Jacobi matrix (Golub and Welsch, 1969)."""
    diagonal = np.array(alphas, float)
    beside = np.sqrt(np.array(betas[1:], float))
    places, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return Points(float(betas[0]) * vectors[0] ** 2, places[:, None])


def gauss(moments: Sequence[Any], count: int) -> Points:
    """The zeros of the weight's orthogonal polynomial of degree n. Exact to degree 2n - 1."""
    return _from_recurrence(*_recurrence(moments[: 2 * count], count))


def lobatto(moments: Sequence[Any], count: int, low: Any, high: Any) -> Points:
    """Gauss's rule with a point held at each end (Golub, 1973). Exact to degree 2n - 3."""
    alphas, betas = _recurrence(moments[: 2 * count - 2], count - 1)
    ratios = []
    for end in (low, high):
        before = 0 * end
        value = 1 + 0 * end
        for alpha, beta in zip(alphas, betas, strict=True):
            before, value = value, (end - alpha) * value - beta * before
        ratios.append(before / value)
    beta = (high - low) / (ratios[1] - ratios[0])
    return _from_recurrence([*alphas, low - beta * ratios[0]], [*betas, beta])


def equal_weights(moments: Sequence[Any], count: int) -> Points:
    """Tchebycheff's n equal weights, whose places have the power sums n·mₖ. Exact to degree n.

    Newton's identities turn the power sums into the polynomial that has the places as its zeros.
    """
    terms = [moments[0] / moments[0]]
    for k in range(1, count + 1):
        terms.append(-sum(count * moments[j] / moments[0] * terms[k - j] for j in range(1, k + 1)) / k)
    zeros = np.roots(np.array(terms, float))
    places = np.sort(zeros.real)
    # Rounding splits a repeated zero into a complex pair, so judge the real parts by what they reproduce.
    wanted = np.array([m / moments[0] for m in moments[: count + 1]], float)
    if not np.allclose(np.vander(places, count + 1, increasing=True).mean(axis=0), wanted, rtol=1e-7, atol=1e-7):
        raise NoAnswer(f"{count} equal weights need imaginary points", "gauss")
    return Points(np.full(count, float(moments[0]) / count), places[:, None])


def lagrange_polynomials(places: Sequence[Any]) -> list[list[Any]]:
    """For each place, the coefficients of 1, x, x², ... of the polynomial that is 1 there and 0 at the rest."""
    polynomials = []
    for node in places:
        terms = [1 + 0 * node]
        for other in places:
            if other != node:
                terms = [
                    (lower - other * same) / (node - other)
                    for lower, same in zip([0, *terms], [*terms, 0], strict=True)
                ]
        polynomials.append(terms)
    return polynomials


def weights_at(moments: Sequence[Any], places: Sequence[Any]) -> Array:
    """Weights for fixed places: the integrals of their Lagrange polynomials. Exact to degree n - 1."""
    return np.array(
        [sum(t * m for t, m in zip(terms, moments, strict=False)) for terms in lagrange_polynomials(places)],
        float,
    )
