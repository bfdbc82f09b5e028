"""Graduating a file's series by the methods that are named, testing its fit, and describing those methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import DataError, Location, UsageError, note, refuse_with, some, warn
from npoint_cli.common.options import Option
from npoint_cli.files.whole import Columns
from npoint_cli.graduation import operators, whittaker
from npoint_cli.graduation.operators import Operator

# ---- The usual tests of a graduation's fit and smoothness


def _runs_probability(positive: int, negative: int, runs: int) -> float:
    """Stevens's test: the chance of so few runs of positive signs, if their order is random."""
    if not positive:
        return 1.0

    def log_choose(n: int, k: Array | int) -> Array:
        return special.gammaln(n + 1) - special.gammaln(np.add(k, 1)) - special.gammaln(np.subtract(n + 1, k))

    counts = np.arange(1, runs + 1)
    ways = (
        log_choose(positive - 1, counts - 1)
        + log_choose(negative + 1, counts)
        - log_choose(positive + negative, positive)
    )
    return min(float(np.exp(ways).sum()), 1.0)


def adherence(crude: Array, graduated: Array, exposure: Array | None, freedom: float) -> dict[str, float]:
    """`crude` is NaN where there is no observation. `freedom` is the number of parameters, in effect."""
    seen = ~np.isnan(crude)
    deviation = (crude - graduated)[seen]
    figures = {
        "observations": float(seen.sum()),
        "effective_parameters": freedom,
        "sum_of_squared_deviations": float(deviation @ deviation),
    }
    rates = graduated[seen]
    spare = seen.sum() - freedom
    if exposure is not None and ((rates > 0) & (rates < 1)).all() and spare > 1e-6:
        chi_square = float(exposure[seen] @ (deviation**2 / (rates * (1 - rates))))
        figures |= {
            "chi_square": chi_square,
            "degrees_of_freedom": spare,
            "chi_square_probability": special.chdtrc(spare, chi_square),
        }
    signs = deviation[np.abs(deviation) > 1e-12 * np.abs(graduated).max()] > 0
    positive = int(signs.sum())
    negative = int((~signs).sum())
    runs = int((np.diff(signs.astype(int), prepend=0) > 0).sum())
    both_tails = min(2 * special.bdtr(min(positive, negative), len(signs), 0.5), 1.0) if len(signs) else 1.0
    figures |= {
        "positive_deviations": positive,
        "negative_deviations": negative,
        "signs_probability": both_tails,
    }
    figures |= {"positive_runs": runs, "runs_probability": _runs_probability(positive, negative, runs)}
    for name, series in (("crude", crude), ("graduated", graduated)):
        figures[f"squared_third_differences_{name}"] = float(np.nansum(np.diff(series, 3) ** 2))
    return {name: float(value) for name, value in figures.items() if math.isfinite(value)}


def statistics_sheet(figures: dict[str, float]) -> Sheet:
    return {"statistic": list(figures), "value": list(figures.values())}


# ---- Graduating a file's series, and describing the methods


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


# ---- From the names of methods, and their constants, to the methods themselves


Method = Operator | Whittaker
_MINIMISING = {"minimum-r", *operators.NAMED_ORDERS}
# The methods that have a use for each constant.
_USERS = {
    "h": {"whittaker"},
    "order": {"whittaker", "minimum-r"},
    "terms": _MINIMISING,
    "degree": _MINIMISING,
    "weights": {"custom"},
}


@dataclass(frozen=True)
class Constants:
    terms: int | None = None
    order: Sequence[float] = ()
    degree: int | None = None
    h: Sequence[float] = ()
    weights: Sequence[float] = ()


def _whittaker(given: Constants) -> Method:
    orders = given.order or [3.0]
    if not all(order in range(1, 7) for order in orders) or len(given.h) not in (0, len(orders)):
        raise UsageError(
            f"whittaker takes each {Option('order')} from 1 to 6, with one {Option('h')} for each or with none."
        )
    return Whittaker([int(order) for order in orders], given.h)


def _custom(given: Constants) -> Method:
    if not 0 < len(given.weights) <= 1001:
        raise UsageError(
            f"{Option('method', 'custom')} needs up to 1,001 weights, such as {Option('weights', '-3,12,17,12,-3')}."
        )
    if not math.isclose(total := sum(given.weights), 1):
        note(f"The weights are divided by their total, {total:g}.")
    return operators.custom_operator(list(given.weights))


def _named(name: str, given: Constants) -> list[Method]:
    if name in _MINIMISING:
        orders = [operators.NAMED_ORDERS[name]] if name in operators.NAMED_ORDERS else given.order or [3]
        degree = 3 if given.degree is None else given.degree
        return [operators.minimum_r_operator(given.terms or 21, float(order), degree) for order in orders]
    if name in operators.FIXED:
        return [Operator(name, operators.FIXED[name]())]
    return [_custom(given) if name == "custom" else _whittaker(given)]


def methods_named(names: Sequence[str], given: Constants) -> list[Method]:
    """The methods that the options ask for. An option that none of them takes is refused."""
    names = names or ["custom" if given.weights else "whittaker"]
    unused = {key: getattr(given, key) for key, users in _USERS.items() if not users & set(names)}
    refuse_with(Option("method", names[0]), **unused)
    return [method for name in names for method in _named(name, given)]
