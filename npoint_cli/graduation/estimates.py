"""Interpolated values as a sheet, with the method that the data favour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note
from npoint_cli.common.options import Option
from npoint_cli.files.whole import Columns
from npoint_cli.graduation.interpolation import METHODS, Unsuited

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
