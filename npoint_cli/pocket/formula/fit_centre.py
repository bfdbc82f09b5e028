"""Choosing the centre point's k, so that a formula pocket is exact on one basis."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.errors import DataError, notes
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.points import Recipe, formula_pocket, with_centre
from npoint_cli.valuation.run import sheet_book, value_book

_TRIALS = np.geomspace(0.25, 8, 21).tolist()


def fit_centre(name: str, classes: Sequence[Class], recipe: Recipe, basis: Basis, exact: float) -> Recipe:
    """One k for all classes: the nearest to 1 that gives the whole book's `exact` reserve."""
    from scipy.optimize import brentq

    def error(k: float) -> float:
        try:
            sheet = formula_pocket(classes, with_centre(recipe, k), name)
            return float(value_book(sheet_book(sheet, [], [basis]), [basis])[0]["reserve"][0] - exact)
        except DataError:  # the points are imaginary, or outside the table
            return np.nan

    errors = [error(k) for k in _TRIALS]
    if abs(error(1.0)) <= 1e-12 * abs(exact):
        return recipe
    brackets = [
        (low, high) for low, high, a, b in zip(_TRIALS, _TRIALS[1:], errors, errors[1:], strict=False) if a * b <= 0
    ]
    if not brackets:
        raise DataError(
            f"{name}: no k from 0.25 to 8 makes --method {recipe.method.name} exact on {basis.name} with its "
            "points inside the table. Try --method diagonals, or the calibrated pocket, which can fit any basis."
        )
    k = brentq(error, *min(brackets, key=lambda ends: abs(np.log(ends[0] * ends[1]))), xtol=1e-14)
    notes.info(f"k = {k:.6f} makes the reserve exact on {basis.name}.")
    return with_centre(recipe, k)
