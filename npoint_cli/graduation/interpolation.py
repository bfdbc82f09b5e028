"""The interpolation methods, and the one that the data favour. Each takes increasing x, values u, and a place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note
from npoint_cli.common.options import Option
from npoint_cli.files.whole import Columns

# ---- The registry of interpolation methods. Each takes increasing x, the values u, and a place
# Source: the discussion of Baughman's paper in the Transactions of the Society of Actuaries 17 (1965).


class Unsuited(Exception):
    """A method has no answer for these values. The message says why."""


def arithmetic(x: Array, u: Array, at: float) -> float:
    """Lagrange's polynomial. Exact for polynomials of degree below the number of points."""
    return float(sum(value * np.prod((at - np.delete(x, n)) / (x[n] - np.delete(x, n))) for n, value in enumerate(u)))


def _sign(u: Array) -> float:
    if not ((u > 0).all() or (u < 0).all()):
        raise Unsuited("the values include a zero" if (u == 0).any() else "the values have mixed signs")
    return float(np.sign(u[0]))


def geometric(x: Array, u: Array, at: float) -> float:
    """The polynomial through log u. Exact for the exponential of a polynomial."""
    sign = _sign(u)
    logarithm = arithmetic(x, np.log(np.abs(u) + (u == 0)), at)
    if logarithm > 700:
        raise Unsuited("its value overflows")
    return sign * float(np.exp(logarithm))


def harmonic(x: Array, u: Array, at: float) -> float:
    """The polynomial through 1/u. Exact for the reciprocal of a polynomial."""
    sign = _sign(u)
    reciprocal = arithmetic(x, 1 / u, at)
    if reciprocal * sign <= 1e-12 / np.abs(u).max():
        raise Unsuited(f"1/u passes through 0 on the way to {at:g}, which is a pole")
    return 1 / reciprocal


def blended(x: Array, u: Array, at: float) -> float:
    """Rosser: `geometric` in Newton's form, with its last factor Rᵖ taken as 1 + p(R - 1), or as the
    reciprocal of 1 + |p|(R - 1) when p is negative. With two points it is `arithmetic` between them.
    """
    _sign(u)
    ratio = u[-1] / geometric(x[:-1], u[:-1], x[-1])
    power = float(np.prod((at - x[:-1]) / (x[-1] - x[:-1])))
    factor = 1 + abs(power) * (ratio - 1)
    if factor <= 0:
        raise Unsuited(f"its last factor changes sign before {at:g}")
    return float(geometric(x[:-1], u[:-1], at) * (factor if power >= 0 else 1 / factor))


def thiele(x: Array, u: Array, at: float) -> float:
    """Thiele's continued fraction of reciprocal differences. Exact for rational functions of low enough degree.

    Points are taken worst first, and only while any is still missed, which avoids dividing by 0.
    """
    scale = np.abs(u).max() or 1
    places = (x - x[0]) / np.ptp(x)
    target = (at - x[0]) / np.ptp(x)
    last = int(np.abs(u).argmin())
    terms = u / scale
    top = Polynomial([terms[last]])
    bottom = Polynomial([1.0])
    before = (Polynomial([1.0]), Polynomial([0.0]))
    left = np.arange(len(x)) != last
    with np.errstate(all="ignore"):
        while (
            missed := np.where(left, np.nan_to_num(np.abs(top(places) / bottom(places) - u / scale), nan=np.inf), 0)
        ).max() > 1e-13:
            terms = (places - places[last]) / (terms - terms[last])
            factor = Polynomial([-places[last], 1])
            last = int(missed.argmax())
            if not np.isfinite(terms[last]):
                raise Unsuited("a reciprocal difference is infinite")
            (top, bottom), before = (
                (terms[last] * top + factor * before[0], terms[last] * bottom + factor * before[1]),
                (top, bottom),
            )
            left[last] = False
    for root in bottom.trim(1e-13 * np.abs(bottom.coef).max()).roots().astype(complex).tolist():
        if abs(root.imag) < 1e-7 and min(0, target) - 1e-9 <= root.real <= max(1, target) + 1e-9:
            raise Unsuited(f"the rational function has a pole at {x[0] + root.real * np.ptp(x):.6g}")
    return float(scale * top(target) / bottom(target))


def link(x: Array, u: Array, at: float) -> float:
    """Link's formula from two rates of interest i < j, with n = (uᵢ - uⱼ)/(j - i)uᵢ:

    uᵢ + (uⱼ - uᵢ)(x - i)/(j - i) × [1 - (x + i)/2 - n(x - i)/2] ÷ [1 - (j + i)/2 - n(j - i)/2].
    It treats u as a single payment due in n years, and is exact at i and j.
    """
    if np.abs(np.r_[x, at]).max() >= 1:
        raise Unsuited("it is for rates of interest, written as 3% or 0.03")
    i, j = x
    first, second = u
    term = (first - second) / ((j - i) * first) if first else np.inf
    divisor = 1 - (j + i) / 2 - term * (j - i) / 2
    if not first or abs(divisor) < 1e-12:
        raise Unsuited("it would divide by a zero")
    return float(first + (second - first) * (at - i) / (j - i) * (1 - (at + i) / 2 - term * (at - i) / 2) / divisor)


def jenkins_weights(distances: Array) -> Array:
    """The weight of a value at each distance, in u(s) = F(s)u₁ + F(1 - s)u₀, where F(s) = s + s(s² - 1)δ²/6 -
    s³δ⁴/36.
    """
    whole, part = np.divmod(np.abs(distances), 1)

    def weight(s: Array, steps: Array) -> Array:
        second, fourth = (np.array(row).take(steps.astype(int), mode="clip") for row in ((-2, 1, 0), (6, -4, 1, 0)))
        return s * (steps == 0) + s * (s**2 - 1) * second / 6 - s**3 * fourth / 36

    return weight(part, whole + 1) + weight(1 - part, whole)


def jenkins(x: Array, u: Array, at: float) -> float:
    """Jenkins's modified osculatory formula, which smooths as it goes.

    Exact for cubics; the ends are extended as cubics.
    """
    step = np.ptp(x) / (len(x) - 1)
    if len(x) < 4 or np.abs(np.diff(x) - step).max() > 1e-4 * step:
        raise Unsuited("it needs at least four values at even steps")
    if not x[0] - 1e-9 * step <= at <= x[-1] + 1e-9 * step:
        raise Unsuited("it cannot extrapolate")
    for _ in range(2):
        u = np.r_[u[:4] @ [4, -6, 4, -1], u, u[-4:] @ [-1, 4, -6, 4]]
    return float(jenkins_weights(np.arange(len(u)) - 2 - (at - x[0]) / step) @ u)


METHODS: dict[str, Callable[[Array, Array, float], float]] = {
    method.__name__: method for method in (arithmetic, geometric, harmonic, blended, thiele, link, jenkins)
}


# ---- Interpolated values as a sheet, with the method that the data favour


# A polynomial through more points than this swings wildly, so only the nearest few are used.
_MOST_POINTS = 8
_NEAREST = 4


@dataclass(frozen=True)
class InterpolationSettings:
    places: Sequence[float] = ()
    subdivide: int | None = None
    methods: Sequence[str] = ()
    points: int | None = None
    # Interpolate limit - u (Good).
    limit: float | None = None


def _estimate(method: str, x: Array, u: Array, at: float, wanted: InterpolationSettings) -> float:
    count = {"link": 2, "jenkins": 8}.get(method) or wanted.points or (len(x) if len(x) <= _MOST_POINTS else _NEAREST)
    # The window that holds the place's own interval and, beyond that, its nearest points.
    above = int(np.clip(np.searchsorted(x, at), 1, len(x) - 1))
    low = above - 1
    high = above + 1
    while high - low < min(count, len(x)):
        low, high = (low - 1, high) if low and (high == len(x) or at - x[low - 1] <= x[high] - at) else (low, high + 1)
    if wanted.limit is None:
        return METHODS[method](x[low:high], u[low:high], at)
    return wanted.limit - METHODS[method](x[low:high], wanted.limit - u[low:high], at)


def _left_out_error(method: str, x: Array, u: Array, wanted: InterpolationSettings) -> float | None:
    """The root mean square error in estimating each inner point from the others."""
    inner = np.unique(np.linspace(1, len(x) - 2, min(len(x) - 2, 200)).round().astype(int)).tolist()
    try:
        errors = [_estimate(method, np.delete(x, n), np.delete(u, n), x[n], wanted) - u[n] for n in inner]
    except Unsuited:
        return None
    return float(np.sqrt(np.mean(np.square(errors)))) if errors else None


def estimates(rows: Columns, column: str, wanted: InterpolationSettings) -> list[dict[str, Any]]:
    """A row for each method and each value of x that is asked for."""
    rows = rows.ordered("x")
    x = rows["x"]
    u = rows[column]
    where = Location(rows.file, column=rows.headers[column])
    if len(x) < 2:
        raise DataError("there is only one value. Give at least two.", where)
    if len(x) > _MOST_POINTS and not wanted.points:
        note(f"Each value comes from the {_NEAREST} nearest points; {Option('points')} changes that.")
    places = list(wanted.places)
    if wanted.subdivide:
        between = x[:-1, None] + np.diff(x)[:, None] * np.arange(wanted.subdivide) / wanted.subdivide
        places += [float(f"{place:.15g}") for place in (*between.ravel(), x[-1])]
    by_method = {}
    checks = {}
    for method in wanted.methods or METHODS:
        try:
            by_method[method] = [_estimate(method, x, u, place, wanted) for place in places]
        except Unsuited as error:
            if wanted.methods:
                raise DataError(
                    f"{method} has no answer: {error}. Try {Option('method', 'arithmetic')}.", where
                ) from None
            note(f"{where}: {method} is left out: {error}.")
            continue
        checks[method] = _left_out_error(method, x, u, wanted)
    # Differences within rounding go to the simpler method, which is listed first.
    tested = {method: max(error, 1e-12 * np.abs(u).max()) for method, error in checks.items() if error is not None}
    best = min(tested, key=lambda method: tested[method]) if tested and len(by_method) > 1 else None
    if len(by_method) > 1:
        note(
            f"{where}: "
            + (
                f"the data favour {best}, on leaving each point out in turn."
                if best
                else "two points cannot favour any method."
            )
        )
    if outside := sum(not x[0] <= place <= x[-1] for place in places):
        note(f"{where}: {outside} of {len(places)} places lie outside {x[0]:g} to {x[-1]:g}, and are extrapolated.")
    return [
        {"x": position, "method": method, "value": values[number], "extrapolated": not x[0] <= position <= x[-1]}
        | {"left_out_error": checks[method], "favoured": method == best}
        for number, position in enumerate(places)
        for method, values in by_method.items()
    ]
