"""Whittaker-Henderson graduation, in time linear in the length of the series.

It minimises Σw(u - y)² + Σ h·Σ(Δᶻu)² over the orders z, and is exact for polynomials below the lowest.
That is also the posterior mean when y has variance σ²/w and Δᶻu has variance σ²/h (Whittaker, 1923),
which gives the marginal likelihood of h, and a credible band.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Option


@dataclass
class Smoothed:
    values: Array
    # The posterior variance of each value, and the trace of the smoother.
    variance: Array
    freedom: float
    smoothing: list[float]


def _penalty(size: int, orders: Sequence[int], smoothing: Sequence[float]) -> Array:
    """Σ h·DᵀD as its lower bands."""
    bands = np.zeros((max(orders) + 1, size))
    for order, h in zip(orders, smoothing, strict=True):
        stencil = np.diff(np.eye(order + 1), order)[:, 0]
        for band in range(order + 1):
            for start in range(order + 1 - band):
                bands[band, start : start + size - order] += h * stencil[start] * stencil[start + band]
    return bands


def _inverse_diagonal(factor: Array) -> Array:
    """Takahashi's recursion, which needs only the entries of the inverse that lie within the bands."""
    width = len(factor) - 1
    window = [[0.0] * width for _ in range(width)]
    diagonal = []
    for pivot, *below in (np.vstack([factor[0] ** -2, -factor[1:] / factor[0]]).T[::-1]).tolist():
        row = [sum(a * b for a, b in zip(below, line, strict=True)) for line in window]
        diagonal.append(pivot + sum(a * b for a, b in zip(below, row, strict=True)))
        window = [
            [diagonal[-1], *row[:-1]],
            *([entry, *line[:-1]] for entry, line in zip(row[:-1], window, strict=False)),
        ]
    return np.array(diagonal[::-1])


class _Solver:
    def __init__(self, size: int, orders: Sequence[int], smoothing: Sequence[float]) -> None:
        self.orders = orders
        self.smoothing = smoothing
        self.lowest = min(orders)
        self.penalty = _penalty(size, orders, smoothing)

    def solve(self, observed: Array, weights: Array) -> Array:
        # The polynomial that is not penalised is taken out first, so a large h loses no digits of it.
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(observed)), self.lowest - 1)
        trend = basis @ np.linalg.lstsq(basis * np.sqrt(weights)[:, None], observed * np.sqrt(weights))[0]
        bands = self.penalty.copy()
        bands[0] += weights
        self.factor = linalg.cholesky_banded(bands, lower=True)
        return trend + linalg.cho_solve_banded((self.factor, True), weights * (observed - trend))

    def roughness(self, values: Array) -> float:
        return float(
            sum(h * (np.diff(values, order) ** 2).sum() for order, h in zip(self.orders, self.smoothing, strict=True))
        )

    def complexity(self) -> float:
        """log det(W + P) - log det⁺(P), to within a constant."""
        inner = _penalty(
            self.penalty.shape[1] - self.lowest,
            [order - self.lowest for order in self.orders],
            self.smoothing,
        )
        return float(2 * (np.log(self.factor[0]).sum() - np.log(linalg.cholesky_banded(inner, lower=True)[0]).sum()))


# From a solver: the values, their final weights, σ², and -2 × the log marginal likelihood.
Fit = Callable[[_Solver], tuple[Array, Array, float, float]]


def _graduate(fit: Fit, weights: Array, orders: Sequence[int], smoothing: Sequence[float]) -> Smoothed:
    size = len(weights)
    if np.count_nonzero(weights) <= max(orders):
        raise DataError(
            f"Order {max(orders)} needs at least {max(orders) + 1} rows with exposure (and claims, for "
            f"{Option('log', True)}). Lower {Option('order')}."
        )

    def cost(logs: Array) -> float:
        try:
            return fit(_Solver(size, orders, np.exp(logs).tolist()))[3]
        except linalg.LinAlgError:
            return np.inf

    if not smoothing:
        grid = np.log(weights.mean()) + np.linspace(-8, 27 - 1.4 * max(orders), 13)
        logs = min((np.full(len(orders), value) for value in grid), key=cost)
        simplex = np.vstack([logs, logs - np.eye(len(orders))])
        settings = {"xatol": 0.01, "fatol": 1e-3, "initial_simplex": simplex, "maxfev": 100 * len(orders)}
        optimum = optimize.minimize(
            cost,
            logs,
            method="Nelder-Mead",
            bounds=[(grid[0] - 10, grid[-1])] * len(orders),
            options=settings,
        )
        smoothing = np.exp(optimum.x).tolist()
    solver = _Solver(size, orders, smoothing)
    try:
        values, final, scale, _ = fit(solver)
    except linalg.LinAlgError:
        raise DataError(
            f"The equations have no stable solution with this h. Move {Option('h')} towards 1, or lower "
            f"{Option('order')}."
        ) from None
    leverage = _inverse_diagonal(solver.factor)
    return Smoothed(values, scale * leverage, float(final @ leverage), list(smoothing))


def least_squares(observed: Array, weights: Array, orders: Sequence[int], smoothing: Sequence[float] = ()) -> Smoothed:
    """σ² is estimated from the data, and so is h if none is given."""
    spare = np.count_nonzero(weights) - min(orders)

    def fit(solver: _Solver) -> tuple[Array, Array, float, float]:
        values = solver.solve(observed, weights)
        scale = (weights @ (observed - values) ** 2 + solver.roughness(values)) / spare
        return values, weights, scale, spare * np.log(scale + 1e-300) + solver.complexity()

    return _graduate(fit, weights, orders, smoothing)


def poisson(deaths: Array, exposure: Array, orders: Sequence[int], smoothing: Sequence[float] = ()) -> Smoothed:
    """On log rates, weighted by exposure × the graduated rate, and repeated until the two agree.

    That maximises the penalised Poisson likelihood, so an age with no deaths needs no logarithm of 0.
    """
    overall = deaths.sum() / (exposure.sum() or 1) or 1.0

    def fit(solver: _Solver) -> tuple[Array, Array, float, float]:
        values = np.log((deaths + 0.5) / (exposure + 0.5 / overall))
        for _ in range(200):
            expected = exposure * np.exp(np.clip(values, -60, 20))
            working = values + np.divide(deaths - expected, expected, out=np.zeros(len(values)), where=expected > 0)
            change = solver.solve(working, expected) - values
            values = values + change / max(1, (change * (expected > 0)).max() / 2)
            if expected @ change**2 < 1e-14 * (1 + deaths.sum()):
                return (
                    values,
                    expected,
                    1.0,
                    2 * (expected.sum() - deaths @ values) + solver.roughness(values) + solver.complexity(),
                )
        raise linalg.LinAlgError

    return _graduate(fit, deaths, orders, smoothing)


def periodogram(periods: Array, orders: Sequence[int], smoothing: Sequence[float]) -> Array:
    """φ = 1/(1 + Σ h(2 sin(π/β))²ᶻ), for equal weights."""
    return 1 / (
        1
        + np.sum(
            [h * (2 * np.sin(np.pi / periods)) ** (2 * z) for z, h in zip(orders, smoothing, strict=True)],
            axis=0,
        )
    )


def central_weights(orders: Sequence[int], smoothing: Sequence[float]) -> Array:
    """Its weights far from the ends, as far out as they matter."""
    with np.errstate(divide="ignore"):
        half = np.fft.irfft(periodogram(1 / np.fft.rfftfreq(1 << 16), orders, smoothing))[: 1 << 15]
    half = half[: np.flatnonzero(np.abs(half) > 1e-13)[-1] + 1]
    return np.r_[half[:0:-1], half]
