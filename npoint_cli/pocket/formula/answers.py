"""One class's points: by the formula asked for if it has usable ones, and otherwise by the best that has."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.inforce.names import code_of
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.pocket.formula.placing import Columns, Placing
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.points import second_order
from npoint_cli.points.methods import METHODS
from npoint_cli.points.rule import Choices, NoAnswer, Points
from npoint_cli.products import HAS_TERM

# From the most exact down. Of the three of order 2, each keeps its points nearer the centre than the one before.
_IN_TWO_VARIABLES = ("nine-point", "five-point", "eight-point", "circle", "diagonals", "corners", "regression", "mean")
_FOR_ENDOWMENTS = ("endowment", "endowment-ratio", "endowment-product")


class Wild(NoAnswer):
    """The points are real, but a table could not value them."""


@dataclass
class Answer:
    recipe: Recipe
    weights: Array
    columns: Columns
    # The weights before any factor of the term, which is what the class's moments are matched by.
    coefficients: Array

    @property
    def method(self) -> str:
        return self.recipe.method.name

    def fell_back(self, asked: Recipe) -> bool:
        """Whether a simpler formula was used than the one `asked` for."""
        recipe_used = self.recipe
        return recipe_used.method is not asked.method or recipe_used.method.order_for(
            recipe_used.choices
        ) < asked.method.order_for(asked.choices)


def _points(policy_class: Class, recipe: Recipe) -> Points:
    method = recipe.method
    class_moments = policy_class.moments.of(
        range(len(policy_class.chosen) if method.order == 1 else min(method.variables, len(policy_class.chosen)))
    )
    product = code_of("product", str(policy_class.fixed.get("product")))
    if method.for_endowments and product is not None and not HAS_TERM[product]:
        raise NoAnswer("it has no term")
    if method.name == "grid" and any(variable.scaled for variable in policy_class.chosen):
        raise UsageError(
            f"{Option('method', 'grid')} places points at whole values, so it takes no other scale in "
            f"{Option('variables')}."
        )
    if (
        method.name == "gauss"
        and (recipe.choices.points or 3) == 3
        and (5,) not in class_moments.standard
        and (4,) in class_moments.standard
    ):
        note("There is no moment of order 5, so these are Jones's three points, exact to order 4.")
        return METHODS["jones"].points(class_moments, Choices())
    # Perks's third variable for endowments, 1/n, is not free of the first.
    free = (
        2
        if [variable.name for variable in policy_class.chosen] == list(second_order.VARIABLES)
        else len(class_moments.mean)
    )
    return method.points(
        class_moments if method.for_endowments else class_moments.of(range(min(free, len(class_moments.mean)))),
        recipe.choices,
    )


def answer_of(policy_class: Class, recipe: Recipe, within_ages: bool = True) -> Answer:
    """Raises NoAnswer if the formula has no points, and KeyError with the powers of a missing moment."""
    points = _points(policy_class, recipe)
    columns = Placing(policy_class, recipe, points.places.shape[1]).columns(points.places)
    weights = (
        points.weights * columns["term"] / policy_class.mean_of("term")
        if policy_class.per_year_of_term
        else points.weights
    )
    if not all(np.isfinite(values).all() for values in (weights, *columns.values())):
        raise NoAnswer("its points are not finite")
    if within_ages and (age := policy_class.ages.stray(columns)) is not None:
        raise Wild(f"a point needs the age {age:.4g}")
    return Answer(recipe, weights, columns, points.weights)


def _other_constants(policy_class: Class, recipe: Recipe) -> Iterator[Choices]:
    """Other values of the formula's free constants, where the user has not fixed them."""
    choices = recipe.choices
    name = recipe.method.name
    if name in ("nine-point", "normal") and choices.c in (None, "auto"):
        placing = Placing(policy_class, recipe, 2)

        def usable(places: Array) -> bool:
            try:
                return policy_class.ages.stray(placing.columns(places)) is None
            except NoAnswer:
                return False

        yield replace(choices, usable=usable)
    if name == "cross-kurtosis" and not choices.exchange:
        yield replace(choices, exchange=True)
    if name == "cross-kurtosis" and choices.centre is None:
        class_moments = policy_class.moments.of(range(2))
        least = 1.001 * class_moments.r(2, 2) / (1 + class_moments.r(1, 1) ** 2)
        yield from (replace(choices, centre=least, exchange=way) for way in (False, True) if least > 0)


def by_formula(policy_class: Class, recipe: Recipe) -> Answer:
    """By the formula asked for, with other constants if need be."""
    try:
        return answer_of(policy_class, recipe)
    except NoAnswer:
        for choices in _other_constants(policy_class, recipe):
            with contextlib.suppress(NoAnswer):
                return answer_of(policy_class, replace(recipe, choices=choices))
        raise


def lesser_formulae(policy_class: Class, recipe: Recipe) -> list[Recipe]:
    """The others of no higher order, the best first. They end with the mean."""
    order = recipe.method.order_for(recipe.choices)
    if len(policy_class.chosen) == 1:
        ladder = [("gauss", Choices(points)) for points in range(min(order // 2 + 1, 6), 1, -1)] + [("mean", Choices())]
        order += order == 2  # two points are the fewest that match a variance
    else:
        names = (*_FOR_ENDOWMENTS * recipe.method.for_endowments, *_IN_TWO_VARIABLES)
        ladder = [(name, Choices()) for name in names]
        order = min(order, 2) if recipe.method.for_endowments else order
    recipes = [replace(recipe, method=METHODS[name], choices=choices) for name, choices in ladder]
    return [other for other in recipes if other.method.order_for(other.choices) <= order and other != recipe]


def best_answer(policy_class: Class, recipe: Recipe) -> Answer:
    """The points of the formula asked for, or else of the first simpler one that has an answer."""
    with contextlib.suppress(NoAnswer):
        return by_formula(policy_class, recipe)
    for other in lesser_formulae(policy_class, recipe):
        with contextlib.suppress(NoAnswer, KeyError):
            return by_formula(policy_class, other)
    # Only amounts of both signs can put the mean itself outside.
    return answer_of(policy_class, replace(recipe, method=METHODS["mean"], choices=Choices()), within_ages=False)
