"""A formula's whole pocket, from its classes, with any centre point that makes it exact on one basis."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.errors import DataError, Location, note
from npoint_cli.common.options import Option
from npoint_cli.inforce.book import Book
from npoint_cli.pocket.formula.budget import within_rows
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.points import Placed, place_classes, points_sheet, value_points
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.formula.term_spread import with_term_spread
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


def _with_term_spread(placed: list[Placed], recipe: Recipe) -> list[Placed]:
    """Past order 2, the term is the chief source of error. A pocket that is wholly the classical one is left so."""
    if recipe.method.order_for(recipe.choices) <= 2 or all(
        placed_class.answer.recipe == recipe for placed_class in placed
    ):
        return placed
    return [
        replace(
            placed_class, answer=(with_term_spread(placed_class.of, placed_class.answer) or [placed_class.answer])[0]
        )
        for placed_class in placed
    ]


def formula_points(
    classes: Sequence[Class], recipe: Recipe, origin: str, cells: Book | None = None, bases: Sequence[Basis] = ()
) -> list[Placed]:
    """With `max_rows`, the classes' `cells` and some made-up `bases` show where the rows are best spent."""
    most = recipe.max_rows
    # Every class has a row, so with too many there is no need to try.
    if most is None or len(classes) <= most:
        placed = place_classes(classes, recipe, origin)
        placed = _with_term_spread(placed, recipe)
        if most is None or sum(len(placed_class.answer.weights) for placed_class in placed) <= most:
            return placed
    return within_rows(classes, recipe, cells, bases)
