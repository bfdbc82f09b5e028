"""A formula's whole pocket, from its classes."""

from collections.abc import Sequence
from dataclasses import replace

from npoint_cli.basis.model import Basis
from npoint_cli.inforce.book import Book
from npoint_cli.pocket.formula.budget import within_rows
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.points import Placed, place_classes
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.formula.term_spread import with_term_spread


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
