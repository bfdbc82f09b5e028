"""Moving weighted averages, and their periodograms.

Source: the discussion of Andrews and Nesbitt's paper in the Transactions of the Society of Actuaries 17 (1965).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.graduation.interpolation import jenkins_weights


def minimum_r(first: int, last: int, order: float, degree: int) -> Array:
    """The weights on the places `first` to `last` that minimise Σ(Δᵐc)² and reproduce polynomials of `degree`.

    They are those of a polynomial fitted with the kernel Π(t - first + i)(last + i - t), for i up to m
    (Henderson, Greville). As m grows, that becomes the binomial kernel.
    """
    places = np.arange(first, last + 1)
    gamma = np.vectorize(math.lgamma)
    up = places - first + 1
    down = last - places + 1
    log_kernel = -gamma(up) - gamma(down) + (gamma(up + order) + gamma(down + order) if math.isfinite(order) else 0)
    root = np.exp((log_kernel - log_kernel.max()) / 2)
    design = np.vander(places / max(last - first, 1), min(degree, last - first) + 1, increasing=True)
    return np.linalg.lstsq((design * root[:, None]).T, np.eye(design.shape[1])[0], rcond=1e-15)[0] * root


@dataclass(frozen=True)
class Operator:
    name: str
    weights: Array
    # The m of the R(m) that is minimised at the ends.
    order: float = 3

    @property
    def reach(self) -> int:
        return len(self.weights) // 2

    @property
    def degree(self) -> int:
        """The highest degree that passes through unchanged."""
        places = np.arange(-self.reach, self.reach + 1.0)
        terms = (self.weights * places**power for power in range(2, 12, 2))
        return next((2 * n + 1 for n, term in enumerate(terms) if abs(term.sum()) > 1e-9 * np.abs(term).sum()), 11)

    def apply(self, values: Array) -> tuple[Array, float]:
        """The graduated series, and the trace of the smoother.

        Each end term minimises R(m) over the terms that exist.
        """
        size = len(values)
        reach = self.reach
        degree = self.degree
        smooth = np.convolve(values, self.weights)[reach : reach + size]
        diagonal = np.full(size, self.weights[reach])
        for position in {*range(min(reach, size)), *range(max(size - reach, 0), size)}:
            first = max(-reach, -position)
            last = min(reach, size - 1 - position)
            weights = minimum_r(first, last, self.order, degree)
            smooth[position] = weights @ values[position + first : position + last + 1]
            diagonal[position] = weights[-first]
        return smooth, float(diagonal.sum())

    def periodogram(self, periods: Array) -> Array:
        """φ = Σ c(t)·cos(2πt/β): the share of a wave of period β that survives."""
        return np.cos(2 * np.pi * np.outer(1 / periods, np.arange(-self.reach, self.reach + 1))) @ self.weights

    def r_squared(self, order: int) -> float:
        """Σ(Δᵐc)² ÷ C(2m, m): the factor by which the variance of mth differences is cut."""
        return float((np.diff(np.pad(self.weights, order), order) ** 2).sum() / math.comb(2 * order, order))

    @property
    def stable(self) -> bool:
        """Schoenberg's condition, |φ| < 1 at every finite period, looked for on a fine grid."""
        angles = np.linspace(0.1 / max(self.reach, 1), np.pi, 20_000)
        places = np.arange(-self.reach, self.reach + 1)
        parts = 2 * np.sin(np.outer(angles, places) / 2) ** 2
        loss = parts @ self.weights
        rounding = 1e-13 * parts @ np.abs(self.weights)
        # Long waves lose less than rounding can show, so there only a gain counts against it.
        return bool(
            (loss > np.where(angles > 3 / max(self.reach, 1), rounding, -rounding)).all()
            and (loss < 2 - 1e-12).all()
            and loss.any()
        )


def _mirrored(half: Sequence[float]) -> Array:
    weights = np.r_[half[:0:-1], half].astype(float)
    return weights / weights.sum()


def _andrews_nesbitt() -> Array:
    """Printed to five places, they pass cubics only to that accuracy. The least change that mends it is under 1e-5."""
    weights = _mirrored(
        (
            0.16746,
            0.15665,
            0.13145,
            0.09425,
            0.05466,
            0.02232,
            -0.00040,
            -0.01230,
            -0.01339,
            -0.01091,
            -0.00605,
        )
    )
    conditions = np.arange(-10.0, 11) ** np.array([[0], [2]])
    return weights + np.linalg.lstsq(conditions, [1, 0] - conditions @ weights)[0]


FIXED: dict[str, Callable[[], Array]] = {
    "spencer-21": lambda: _mirrored((60, 57, 47, 33, 18, 6, -2, -5, -5, -3, -1)),
    "spencer-15": lambda: _mirrored((74, 67, 46, 21, 3, -5, -6, -3)),
    "andrews-nesbitt": _andrews_nesbitt,
    "jenkins": lambda: _mirrored(jenkins_weights(np.arange(15) / 5).tolist()),
}
# The usual names of minimum-r at some orders.
NAMED_ORDERS = {"least-squares": 0, "henderson": 3, "de-forest": 4, "greville": math.inf}
METHODS = ("whittaker", "minimum-r", *NAMED_ORDERS, *FIXED, "custom")


def minimum_r_operator(terms: int, order: float, degree: int) -> Operator:
    """The moving average of `terms` terms that is exact for `degree` and smoothest in differences of `order`."""
    if terms % 2 == 0 or terms < degree + 2:
        raise UsageError(
            f"{Option('terms')} must be odd, and at least {degree + 2 + (degree + 1) % 2} for "
            f"{Option('degree', degree)}."
        )
    return Operator(f"minimum-r({order:g}), {terms} terms", minimum_r(-(terms // 2), terms // 2, order, degree), order)


def custom_operator(weights: Sequence[float]) -> Operator:
    """A moving average with these symmetrical weights, scaled to add up to 1."""
    values = np.array(weights, float)
    if (
        len(values) % 2 == 0
        or (values != values[::-1]).any()
        or abs(values.sum()) < 1e-9 * np.abs(values).sum() + 1e-300
    ):
        raise UsageError(
            f"{Option('weights')} takes a whole symmetrical set of odd length that does not add to 0, such as "
            "-3,12,17,12,-3."
        )
    return Operator("custom", values / values.sum())
