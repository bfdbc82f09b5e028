"""Try every method on one book."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.basis.load import BasisSource
from npoint_cli.basis.model import Basis, rules_of
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.declarations import COLUMN_LIST, whole
from npoint_cli.common.errors import DataError, Location, UsageError, listing_refusals, note, some
from npoint_cli.common.options import Option
from npoint_cli.common.progress import report_progress
from npoint_cli.inforce.columns import KEPT_APART
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.features.bases import bases_source
from npoint_cli.pocket.features.family import few_of_family
from npoint_cli.pocket.formula.classes import ClassReducer
from npoint_cli.pocket.formula.making import formula_points
from npoint_cli.pocket.formula.points import fallen_back, points_sheet, value_points
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.survey import SurveyReducer
from npoint_cli.points.methods import METHODS, Method
from npoint_cli.reports.accuracy import Trial, ranking
from npoint_cli.tasks.bases import OnSweptBases, basis_option
from npoint_cli.tasks.formula_pocket import refuse_converted_points
from npoint_cli.tasks.inputs import OnBook
from npoint_cli.tasks.outputs import Outcome
from npoint_cli.tasks.pocket_request import DEFAULT_POINTS
from npoint_cli.tasks.request import by_option, option, task
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer


@dataclass(kw_only=True)
class Comparison(OnBook, OnSweptBases):
    basis: Sequence[BasisSource] = basis_option(required=True)
    by: Sequence[str] = by_option(meaning="Give each group of this column its own points.")
    variables: Sequence[str] = option(COLUMN_LIST, "The variables of each formula that takes so many.", metavar="NAMES")
    points: int | None = option(
        whole(1, limits.POINTS), f"The size of the calibrated pocket. By default, {{max_rows}} or {DEFAULT_POINTS}."
    )
    max_rows: int | None = option(whole(1), "The most rows that any method may have.")

    def check(self) -> None:
        super().check()
        self.check_steps()
        self.require_book()
        self.require_basis()
        if self.points and self.max_rows and self.points > self.max_rows:
            raise UsageError(f"{Option('points')} is over {Option('max_rows')}. Drop one of them.")


def _recipe(method: Method, request: Comparison) -> Recipe:
    suited = len(request.variables) == method.variables and not method.for_endowments
    return Recipe(method, variables=request.variables if suited else (), max_rows=request.max_rows)


def _note_left_out(method: str, error: DataError | UsageError) -> None:
    """Gives the first sentence of the error, since its remedy is for a user who asked for that method."""
    message = error.message if isinstance(error, DataError) else str(error)
    reason = message.splitlines()[0].split(". ")[0]
    reason = reason.removeprefix(f"{Option('method', method)} ").replace("has no", "no", 1)
    note(f"{method} is left out: {reason}.")


def _named_by_rules(plan: ReadingPlan, bases: Sequence[Basis], by: Sequence[str]) -> list[str]:
    """The further columns that a formula's pocket must keep, for the rules to find them."""
    kept = {plan.find(name) for name in (*by, "product", "sex", *KEPT_APART)} | {None}
    named = {
        plan.find(condition.column): condition.column
        for rule in rules_of(bases)
        for condition in rule.where
        if not condition.span
    }
    if further := [name for index, name in named.items() if index not in kept]:
        note(f"Rules name {some(further)}, so every pocket is made with {Option('by', ','.join(further))}.")
    return further


@task("book", "basis")
def compare(request: Comparison) -> Outcome:
    """Try every method that applies to a book, and rank them by their worst error in the total reserve.

    With several bases it also gives each method's error in the cost of moving from the first to each other.

    Returns
    -------
    A row for each method: rank, method, points, worst_error_pct, worst_basis, most_negative_weight and fell_back_pct.

    Examples
    --------
    $ npoint compare sample_data/mixed_book.csv -b configs/assurances
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> "calibrated" in api.compare(book[:300].query("product == 'whole_life'"), basis, points=20).method.tolist()
    True
    """
    request.read_settings()
    plan = request.extract.open()
    request.suit_bases_to(plan)
    bases = request.bases
    refuse_converted_points(plan, bases)
    by = [*request.by, *_named_by_rules(plan, bases, request.by)]
    grouping = Grouping(plan, by)
    held = plan.held
    recipes = [_recipe(method, request) for method in METHODS.values()]
    tallied = {
        recipe.plan: ClassReducer(recipe.plan, grouping.names, held, bool(request.max_rows)) for recipe in recipes
    }
    surveyed = SurveyReducer(bases)
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(bases, fatal=True)]
    with listing_refusals():  # those of the book must not pass for those of one method
        file = reduce_book(grouping, pocket_needs(bases), [surveyed, *tallied.values()], guards).file

    def reserves(results: ValuationResults) -> Array:
        return np.array(results.total_reserves())

    survey = surveyed.survey()
    trials = []
    made_up = few_of_family("premium" in held)
    try:
        points = request.points or min(request.max_rows or DEFAULT_POINTS, limits.POINTS)
        pocket = Calibration(bases_source(file, survey, by)).choose(points)
        trials.append(Trial("calibrated", pocket.weights, reserves(survey.value_pocket(pocket, [()], Valuer(bases)))))
    except DataError as error:
        if not request.max_rows:
            raise
        _note_left_out("calibrated", error)
    for done, recipe in enumerate(recipes):
        report_progress("Comparing", done / len(recipes))
        try:
            with listing_refusals():
                placed = formula_points(
                    tallied[recipe.plan].classes(), recipe, file, tallied[recipe.plan].cells, made_up
                )
                sheet = points_sheet(placed)
                results = value_points(sheet, [], Valuer(bases))
            shares = fallen_back(placed, recipe)
            share = max(shares.get(amount, 0.0) for amount in ("sum_assured", "annuity"))
            trials.append(Trial(recipe.method.name, np.array(sheet["weight"]), reserves(results), share))
        except (DataError, UsageError) as error:
            _note_left_out(recipe.method.name, error)
    if not trials:
        raise DataError(
            f"no method has an answer in {request.max_rows} rows. Raise {Option('max_rows')}.", Location(file)
        )
    return Outcome(ranking(trials, reserves(survey.results), [basis.name for basis in bases]))
