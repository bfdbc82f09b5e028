"""Try every method on one book."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli import limits
from npoint_cli.arrays import Array, Sheet
from npoint_cli.basis.model import Basis, rules_of
from npoint_cli.errors import DataError, UsageError, notes, some
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.pocket.aspects.bases import bases_source
from npoint_cli.pocket.aspects.family import few_of_family
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.formula.classes import ClassReducer
from npoint_cli.pocket.formula.making import formula_points
from npoint_cli.pocket.formula.points import fallen_back, points_sheet
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.survey import SurveyReducer
from npoint_cli.points.methods import METHODS, Method
from npoint_cli.progress import report_progress
from npoint_cli.reports.comparison import Trial, ranking
from npoint_cli.tasks.inputs import Extract
from npoint_cli.tasks.study import DEFAULT_POINTS
from npoint_cli.valuation.demands import BasisGuard, pocket_needs
from npoint_cli.valuation.run import sheet_book, value_book


@dataclass(frozen=True)
class Comparison:
    book: Extract
    bases: Sequence[Basis]
    by: Sequence[str] = ()
    # For each formula that takes so many.
    variables: Sequence[str] = ()
    points: int | None = None
    max_rows: int | None = None


def _recipe(method: Method, request: Comparison) -> Recipe:
    suited = len(request.variables) == method.variables and not method.for_endowments
    return Recipe(method, variables=request.variables if suited else (), max_rows=request.max_rows)


def _note_left_out(method: str, error: Exception, file: str) -> None:
    reason = str(error).splitlines()[0].removeprefix(f"{file}: ").split(". ")[0]
    reason = reason.removeprefix(f"--method {method} ").replace("has no", "no", 1)
    notes.info(f"{method} is left out: {reason}.")


def _named_by_rules(binding: Binding, bases: Sequence[Basis], by: Sequence[str]) -> list[str]:
    """The further columns that a formula's pocket must keep, for the rules to find them."""
    kept = {binding.find(name) for name in (*by, "product", "sex", "smoker")} | {None}
    named = {binding.find(each.column): each.column for rule in rules_of(bases) for each in rule.where}
    if further := [name for index, name in named.items() if index not in kept]:
        notes.info(f"Rules name {some(further)}, so every pocket is made with --by {','.join(further)}.")
    return further


def compare_methods(request: Comparison) -> Sheet:
    if request.points and request.max_rows and request.points > request.max_rows:
        raise UsageError("--points is over --max-rows. Drop one of them.")
    if not request.bases:
        raise UsageError("Give at least one basis.")
    binding, bases = request.book.open(), request.bases
    by = [*request.by, *_named_by_rules(binding, bases, request.by)]
    file, grouping = binding.table.name, Grouping(binding, by)
    recipes = [_recipe(method, request) for method in METHODS.values()]
    tallied = {recipe.plan: ClassReducer(recipe.plan, grouping, bool(request.max_rows)) for recipe in recipes}
    surveyed = SurveyReducer(bases)
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(bases, fatal=True)]
    reduce_book(grouping, pocket_needs(bases), [surveyed, *tallied.values()], guards)

    def reserves(book: Book) -> Array:
        return np.array([items["reserve"].sum() for items in value_book(book, bases)])

    survey = surveyed.survey()
    trials, made_up = [], few_of_family(binding.has("premium"))
    try:
        points = request.points or min(request.max_rows or DEFAULT_POINTS, limits.POINTS)
        pocket = Calibration(bases_source(file, survey, by)).choose(points)
        trials.append(Trial("calibrated", pocket.weights, reserves(survey.book_of(pocket, [()], bases))))
    except DataError as error:
        if not request.max_rows:
            raise
        _note_left_out("calibrated", error, file)
    for done, recipe in enumerate(recipes):
        report_progress("Comparing", done / len(recipes))
        try:
            placed = formula_points(tallied[recipe.plan].classes(), recipe, file, tallied[recipe.plan].cells, made_up)
            sheet, shares = points_sheet(placed), fallen_back(placed, recipe)
            share = max(shares.get(amount, 0.0) for amount in ("sum_assured", "annuity"))
            trials.append(
                Trial(recipe.method.name, np.array(sheet["weight"]), reserves(sheet_book(sheet, [], bases)), share)
            )
        except (DataError, UsageError) as error:
            _note_left_out(recipe.method.name, error, file)
    if not trials:
        raise DataError(f"{file}: no method has an answer in {request.max_rows} rows. Raise --max-rows.")
    return ranking(trials, reserves(survey.book), [basis.name for basis in bases])
