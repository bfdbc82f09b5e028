"""Choosing the centre point's k, so that a formula pocket is exact on one basis."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.errors import DataError, Location, note
from npoint_cli.common.options import Option
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.points import place_classes, points_sheet
from npoint_cli.pocket.formula.read_back import value_points
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.valuation.valuer import Valuer

_TRIALS = np.geomspace(0.25, 8, 21).tolist()


def _with_centre(recipe: Recipe, k: float) -> Recipe:
    return replace(recipe, choices=replace(recipe.choices, centre=k))


def fit_centre(name: str, classes: Sequence[Class], recipe: Recipe, basis: Basis, exact: float) -> Recipe:
    """One k for all classes: the nearest to 1 that gives the whole book's `exact` reserve."""
    from scipy.optimize import brentq

    def error(k: float) -> float:
        try:
            sheet = points_sheet(place_classes(classes, _with_centre(recipe, k), name))
            return value_points(sheet, [], Valuer([basis])).total_reserves()[0] - exact
        except DataError:  # the points are imaginary, or outside the table
            return np.nan

    errors = [error(k) for k in _TRIALS]
    if abs(error(1.0)) <= 1e-12 * abs(exact):
        return recipe
    brackets = [
        (low, high) for low, high, a, b in zip(_TRIALS, _TRIALS[1:], errors, errors[1:], strict=False) if a * b <= 0
    ]
    for bracket in sorted(brackets, key=lambda ends: abs(np.log(ends[0] * ends[1]))):
        with contextlib.suppress(ValueError):
            k = brentq(error, *bracket, xtol=1e-14)
            # The error jumps where a class falls back to another formula, and a jump is no root.
            if abs(error(k)) <= 1e-9 * abs(exact):
                note(f"k = {k:.6f} makes the reserve exact on {basis.name}.")
                return _with_centre(recipe, k)
    raise DataError(
        f"no k from 0.25 to 8 makes {Option('method', recipe.method.name)} exact on {basis.name} with its points "
        f"inside the table. Try {Option('method', 'diagonals')}, or the calibrated pocket, which can fit any basis.",
        Location(name),
    )
