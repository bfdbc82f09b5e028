"""An integral ∫ v(t)·u(t) dt from 0, as a rule sees it; and a rule's plan for finding it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option

Curve = Callable[[Array], Array]


class Unfit(Exception):
    """A rule does not suit the data. The message says why."""


def lacking(what: str, *options: Option) -> Curve:
    """Stands in for data that the problem does not have. Any of the `options` would supply it."""

    def refuse(times: Array) -> Array:
        supplied_by = f" ({' or '.join(map(str, options))})" if options else ""
        raise Unfit(f"it needs {what}{supplied_by}")

    return refuse


def flat_discount(force: float) -> Curve:
    """exp(−force × t)."""
    return lambda times: np.exp(-force * times)


@dataclass(frozen=True)
class Integral:
    length: float
    # None leaves each rule to span the range with one panel.
    step: float | None
    discount: Curve
    # None if interest is not flat.
    force: float | None
    at: Curve = field(default=lacking("ordinates, and these are slab totals"))
    # The totals of u between successive edges.
    slabs: Curve = field(default=lacking("slab totals", Option("slabs", True), Option("lives", True)))
    slope: Curve = field(default=lacking("derivatives", Option("slope", "COLUMN"), Option("basis")))
    # Whether u is 0 beyond `length`, as it is past the end of a life table.
    padded: bool = False
    # Where u is a curve of deaths: the same problem for the survivors, who start at 1.
    survivors: "Integral | None" = None
    # The times of the values held, where they are not evenly spaced.
    uneven: Array | None = None

    def panels(self, span: int) -> tuple[int, float]:
        """How many panels of `span` steps cover the range, and the step."""
        if self.uneven is not None:
            raise Unfit("it needs even steps")
        step = self.step or self.length / span
        steps = self.length / step
        if steps > 1e7:
            raise Unfit("that is over ten million steps")
        if self.padded:
            return max(1, math.ceil(steps / span - 1e-9)), step
        if abs(steps - round(steps)) > 1e-9 * steps:
            raise Unfit(f"a step of {step:g} does not divide the range of {self.length:g}")
        if round(steps) % span:
            raise Unfit(f"its panels span {span} steps, and the range has {round(steps)}")
        return round(steps) // span, step

    def flat_force(self) -> float:
        """The force of interest, for a rule that needs it to be constant."""
        if self.force is None:
            raise Unfit("it needs a flat rate of interest")
        return self.force


@dataclass
class Quadrature:
    """constant + Σ weights × values + Σ slope_weights × u′ at both ends. The weights are discounted."""

    times: Array
    weights: Array
    # If set, the values are totals of slabs this wide that start at `times`; otherwise they are ordinates.
    width: float | None = None
    slope_weights: tuple[float, float] = (0.0, 0.0)
    constant: float = 0.0
    of_survivors: bool = False

    def value(self, problem: Integral) -> float:
        source = problem.survivors if self.of_survivors and problem.survivors else problem
        values = source.slabs(np.r_[self.times, self.times[-1] + self.width]) if self.width else source.at(self.times)
        total = self.constant + float(self.weights @ values)
        if any(self.slope_weights):
            total += float(np.dot(self.slope_weights, source.slope(np.array([0.0, problem.length]))))
        return total

    def points(self, problem: Integral) -> int:
        """The values used, not counting the zeros past the end."""
        return int(np.count_nonzero(self.weights[self.times <= problem.length * (1 + 1e-12)]))


def on_grid(problem: Integral, weights: Array, step: float) -> Quadrature:
    """The plan that applies `weights` at even steps, with each ordinate discounted."""
    times = step * np.flatnonzero(weights)
    return Quadrature(times, weights[weights != 0] * problem.discount(times))


def end_to_end(panel: Array, count: int) -> Array:
    """The weights of `count` panels, each of which shares its last ordinate with the next."""
    weights = np.r_[np.tile(panel[:-1], count), 0.0]
    weights[len(panel) - 1 :: len(panel) - 1] += panel[-1]
    return weights
