"""Weighted points, and what a user may choose about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option


class NoAnswer(Exception):
    """A formula has no real points for these moments. The message names the condition that failed."""

    def __init__(self, condition: str, instead: str = "corners", *settings: Option) -> None:
        super().__init__(condition)
        # The method to try in its place, and any options that go with it.
        self.instead = instead
        self.settings = settings


@dataclass(frozen=True)
class Choices:
    points: int | None = None
    centre: float | None = None
    # For these two, None is the formula's own default, and "auto" the best that can be found.
    c: float | str | None = None
    rotate: float | str | None = None
    exchange: bool = False
    # Given point × variable, whether those places will do. A free constant is then chosen so that they will.
    usable: Callable[[Array], bool] | None = None


@dataclass(frozen=True)
class Points:
    weights: Array
    # Point × variable.
    places: Array

    @staticmethod
    def of(rows: Sequence[Sequence[float]]) -> "Points":
        """From rows of (weight, x, y, ...)."""
        table = np.array(rows, float)
        return Points(table[:, 0], table[:, 1:])

    @staticmethod
    def pairs(rows: Sequence[Sequence[float]]) -> "Points":
        """Each row, and its reflection through the centre with the same weight."""
        return Points.of([(weight, *(sign * x for x in place)) for weight, *place in rows for sign in (1, -1)])

    def with_centre(self) -> "Points":
        """A point at the mean takes whatever weight is left."""
        return Points(np.r_[1 - self.weights.sum(), self.weights], np.vstack([0 * self.places[0], self.places]))

    def spread(self, k: float) -> "Points":
        """Weights ÷ k, places × √k, and a centre: the moments of orders 1 and 2 are unchanged."""
        return Points(self.weights / k, self.places * np.sqrt(k)).with_centre()

    def tidied(self) -> "Points":
        """Points that coincide are joined, and those with no weight are left out."""
        joined: dict[tuple[float, ...], float] = {}
        for weight, place in zip(self.weights.tolist(), self.places.tolist(), strict=True):
            joined[tuple(place)] = joined.get(tuple(place), 0.0) + weight
        return Points.of([(weight, *place) for place, weight in joined.items() if abs(weight) > 1e-14])
