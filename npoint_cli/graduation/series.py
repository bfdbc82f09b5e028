"""Graduating a file's series, and describing the methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import DataError, Location, UsageError, note, some, warn
from npoint_cli.common.options import Option
from npoint_cli.files.whole import Columns
from npoint_cli.graduation import whittaker
from npoint_cli.graduation.adherence import adherence
from npoint_cli.graduation.operators import Operator


@dataclass(frozen=True)
class Whittaker:
    orders: Sequence[int]
    # One for each order, or none to choose them from the data.
    smoothing: Sequence[float]

    @property
    def name(self) -> str:
        return "whittaker, " + ", ".join(f"h{z} = {h:g}" for z, h in zip(self.orders, self.smoothing, strict=True))

    def require_smoothing(self) -> None:
        """Refuses to go on without a smoothing constant."""
        if not self.smoothing:
            raise UsageError(f"With no data to choose it from, whittaker needs {Option('h')}.")

    def periodogram(self, periods: Array) -> Array:
        """The share of a wave of each period that the graduation keeps, of shape (periods,)."""
        self.require_smoothing()
        return whittaker.periodogram(periods, self.orders, self.smoothing)


@dataclass
class Graduation:
    """On the even grid `x`. `place` is each row's position in it, in the file's own order."""

    x: Array
    crude: Array
    columns: dict[str, Array]
    place: Array
    figures: dict[str, float]


def _grid(rows: Columns) -> tuple[Array, Array]:
    ordered = rows.ordered("x")
    if len(ordered.lines) < 2:
        raise DataError("one row cannot be graduated. Give the whole series.", Location(rows.file))
    x = ordered["x"]
    gaps = np.diff(ordered["x"])
    steps = np.round(gaps / gaps.min())
    ordered.refuse(
        np.r_[False, np.abs(gaps / gaps.min() - steps) > 1e-3],
        "x",
        f"the step up to {{}} is not a multiple of {gaps.min():g}. Graduation needs even steps.",
    )
    ordered.refuse(np.r_[False, steps > 1000], "x", "{} is over 1,000 steps from the value before. Correct it.")
    grid = np.linspace(x[0], x[-1], int(steps.sum()) + 1)
    return grid, np.r_[0, np.cumsum(steps)].astype(np.intp)[np.searchsorted(x, rows["x"])]


def _observations(rows: Columns) -> tuple[Array, Array | None]:
    """The crude rates, with NaN where there are none, and the exposure."""
    exposure = rows.values.get("exposure")
    if exposure is None:
        return rows["y"], None
    name = "deaths" if "deaths" in rows.values else "y"
    rows.refuse(exposure < 0, "exposure", "{} is negative. Correct it.")
    rows.refuse(np.isnan(rows[name]) & (exposure > 0), name, "is blank, though there is exposure. Fill it in.")
    if name == "deaths":
        rows.refuse(rows[name] < 0, name, "{} is negative. Correct it.")
        rows.refuse((rows[name] > 0) & (exposure == 0), name, "{} deaths with no exposure. Correct one or the other.")
    return np.where(
        exposure > 0, rows[name] / (np.where(exposure > 0, exposure, 1) if name == "deaths" else 1), np.nan
    ), exposure


def graduate_rows(rows: Columns, method: Operator | Whittaker, logarithmic: bool, level: float) -> Graduation:
    """The graduated series, with its intervals and its tests of adherence."""
    x, place = _grid(rows)
    rates, stated = _observations(rows)
    crude = np.full(len(x), np.nan)
    weights = np.zeros(len(x))
    name = "deaths" if "deaths" in rows.values else "y"
    crude[place] = rates
    weights[place] = np.where(np.isnan(rates), 0, 1 if stated is None else stated)
    by_likelihood = logarithmic and stated is not None and isinstance(method, Whittaker)
    if logarithmic:
        rows.refuse(
            rates < 0 if by_likelihood else rates <= 0,
            name,
            f"{{}} has no logarithm. Use {Option('method', 'whittaker')} with {Option('exposure')}, or drop "
            f"{Option('log', True)}.",
        )
    observed = np.log(np.where(weights > 0, crude, 1)) if logarithmic and not by_likelihood else np.nan_to_num(crude)
    figures: dict[str, float] = {}
    if isinstance(method, Operator):
        rows.refuse(
            np.isnan(rates),
            name,
            f"there is no observation here, and a moving average needs every one. Use {Option('method', 'whittaker')}.",
        )
        if len(x) > len(place):
            raise DataError(
                f"{rows.headers['x']} lacks {some(f'{v:g}' for v in x[weights == 0])}. Fill the gaps, or use "
                f"{Option('method', 'whittaker')}.",
                Location(rows.file, column=rows.headers["x"]),
            )
        values, freedom = method.apply(observed)
        columns = {"graduated": values}
    else:
        fit = whittaker.poisson if by_likelihood else whittaker.least_squares
        graduation = fit(observed * weights if by_likelihood else observed, weights, method.orders, method.smoothing)
        reach = special.ndtri((1 + level) / 2) * np.sqrt(graduation.variance)
        freedom = graduation.freedom
        columns = {
            "graduated": graduation.values,
            "lower": graduation.values - reach,
            "upper": graduation.values + reach,
        }
        figures = {f"h_order_{z}": h for z, h in zip(method.orders, graduation.smoothing, strict=True)}
        if stated is not None and not logarithmic:
            note(
                "The band takes the variance as 1 ÷ exposure at every age. For rates that vary widely, "
                f"{Option('log', True)} gives a truer one."
            )
    if logarithmic:
        columns = {key: np.exp(np.minimum(column, 700)) for key, column in columns.items()}
    if len(outside := x[(columns["graduated"] < 0) | (columns["graduated"] > 1)]):
        remedy = "Leave out the ages that have little or no exposure, and close the table with `last_age`."
        if not logarithmic and (columns["graduated"] < 0).any():
            remedy = f"Add {Option('log', True)}, which keeps them above 0."
        warn(
            f"Graduated rates are outside 0 to 1 at {rows.headers['x']} {some(f'{v:g}' for v in outside[:1000])}. "
            f"A basis will refuse them. {remedy}"
        )
    return Graduation(
        x,
        crude,
        columns,
        place,
        figures | adherence(crude, columns["graduated"], None if stated is None else weights, freedom),
    )


def describe(methods: Sequence[Operator | Whittaker]) -> Sheet:
    """Each method's weights and figures of merit."""
    rows = []
    for method in methods:
        if isinstance(method, Whittaker):
            method.require_smoothing()
            operator = Operator(method.name, whittaker.central_weights(method.orders, method.smoothing))
            degree, stable = 2 * min(method.orders) - 1, True  # its φ lies between 0 and 1
        else:
            operator = method
            degree = method.degree
            stable = method.stable
        curve = method.periodogram(1 / np.linspace(1e-4, 0.5, 5000))
        figures = {
            f"weight:{position}": weight
            for position, weight in enumerate(operator.weights.tolist(), -operator.reach)
            if abs(position) <= 200
        }
        figures |= {f"R2:{order}": operator.r_squared(order) for order in range(5)}
        figures |= {
            "R:infinity": abs(curve[-1]),
            "lowest_periodogram": curve.min(),
            "degree": degree,
            "stable": stable,
        }
        rows += [{"method": method.name, "statistic": name, "value": value} for name, value in figures.items()]
    return sheet_of(rows)


def periodogram_sheet(methods: Sequence[Operator | Whittaker], periods: Sequence[float]) -> Sheet:
    """A row for each method and period."""
    at = np.array(periods or np.r_[np.arange(20, 100) / 10, np.arange(20, 121) / 2])
    names = [method.name for method in methods for _ in at]
    return {
        "method": names,
        "period": np.tile(at, len(methods)),
        "periodogram": np.concatenate([m.periodogram(at) for m in methods]),
    }
