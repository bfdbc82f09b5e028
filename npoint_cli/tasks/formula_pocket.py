"""Make a classical formula's pocket, from a book or from its moments alone."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import Location, UsageError, refuse
from npoint_cli.common.options import Command, Option
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.book import SplitReducer
from npoint_cli.inforce.calendar import BOOK_BETWEEN, AnniversaryReducer
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.population import PopulationReducer, sheet_population
from npoint_cli.inforce.reading.demands import BasisGuard, exchange_rates_of, pocket_needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.inforce.rows import Reducer
from npoint_cli.moments.tally import GroupMoments, MomentVariable, tally_file
from npoint_cli.pocket.features.family import few_of_family
from npoint_cli.pocket.formula.classes import ClassReducer
from npoint_cli.pocket.formula.from_moments import classes_of
from npoint_cli.pocket.formula.making import fit_centre, formula_points
from npoint_cli.pocket.formula.points import note_fallbacks, points_sheet, value_points
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.reports.accuracy import ErrorReport, basis_totals, outputs_to_judge
from npoint_cli.reports.page import Subject
from npoint_cli.reports.validation import held_in, static_sheet
from npoint_cli.tasks.judging import JudgedPocket
from npoint_cli.tasks.moments import merged_moments
from npoint_cli.tasks.outputs import is_page
from npoint_cli.tasks.pocket_request import PocketRequest
from npoint_cli.valuation.valuer import Valuer


def _without_policies(moments: GroupMoments, recipe: Recipe, layout: Layout, amount: str | None) -> JudgedPocket:
    placed = formula_points(
        classes_of(moments, recipe.method, recipe.variables, layout, amount), recipe, moments.origin
    )
    note_fallbacks(placed, recipe)
    sheet = points_sheet(placed)
    points = sheet_population(sheet)
    weights = np.array(sheet["weight"])
    return JudgedPocket(sheet, None, Subject(points.weighted(points.lines[:0], weights[:0]), points, sheet, weights))


def _is_inforce(plan: ReadingPlan, recipe: Recipe) -> bool:
    """A file with no product, and variables of its own, is only a list of weighted points."""
    return plan.has("product") or all(
        set(MomentVariable.parse(name).parts) <= set(COLUMNS) for name in recipe.variables
    )


def formula_pocket(request: PocketRequest) -> JudgedPocket:
    """Makes a formula's pocket from a book, a list of weighted points, or moments."""
    recipe = request.recipe
    amount = next(iter(request.amounts), None)
    if request.moments:
        return _without_policies(merged_moments(request.moments, request.layout), recipe, request.layout, amount)
    plan = request.extract.open()
    wanted = recipe.plan
    if _is_inforce(plan, recipe):
        if amount not in (None, "sum_assured", "annuity"):
            raise UsageError(
                f"Each amount of an in-force file gets its own points, so {Option('amounts')} is not needed."
            )
        return _of_book(request, Grouping(plan, request.by), plan.held)
    if request.basis or request.fit:
        raise plan.missing("product", "which a basis needs")
    return _without_policies(tally_file(plan, wanted.names, amount, wanted.order, request.by), recipe, Layout(), amount)


def _refuse_dated_annuities(plan: ReadingPlan, batch: Batch, policies: Policies) -> None:
    if (policies["months_in_payment"] > 0).any():
        refuse(
            "a formula's points do not have the annuities' dates of payment, so each can be out by up to one "
            "instalment. Use the calibrated pocket, which keeps them.",
            Location(plan.name, column=plan.header("annuity_start_date")),
        )


def refuse_converted_points(plan: ReadingPlan, bases: Sequence[Basis]) -> None:
    """A formula's points would hold converted amounts, which would be converted again when they were valued."""
    if plan.has("currency") and exchange_rates_of(bases):
        raise UsageError(
            "A formula's points stay in the book's own currencies, so they cannot be made with exchange_rates. Make "
            f"them with {Option('by', 'currency')} and no basis, and judge them with {Command('check')}."
        )


def _of_book(request: PocketRequest, grouping: Grouping, held: Sequence[str]) -> JudgedPocket:
    """With `fit`, the centre's weight makes the pocket exact on that basis."""
    recipe = request.recipe
    by = request.by
    request.suit_bases_to(grouping.plan)
    bases = request.bases
    fit = request.fitted_bases
    refuse_converted_points(grouping.plan, [*fit, *bases])
    anniversaries = AnniversaryReducer()
    tallied = ClassReducer(recipe.plan, grouping.names, held, recipe.max_rows is not None)
    split = SplitReducer()
    fitted = Valuer(fit) if fit else None
    requested = outputs_to_judge(request.cashflows, is_page(request.report))
    valuer = Valuer(bases, requested) if bases else None
    charted = PopulationReducer() if request.charts else None
    guards: list[Guard] = [refuse_formula_rows, BasisGuard([*fit, *bases], fatal=True), _refuse_dated_annuities]
    reducers: list[Reducer | None] = [tallied, anniversaries, fitted, valuer, charted, split if by else None]
    facts = reduce_book(grouping, pocket_needs([*fit, *bases]), reducers, guards)
    split.warn(facts, by)

    classes = tallied.classes()
    if fitted:
        recipe = fit_centre(facts.file, classes, recipe, fit[0], fitted.finish().total_reserves()[0])
    made_up = few_of_family("premium" in held) if tallied.cells else ()
    placed = formula_points(classes, recipe, facts.file, tallied.cells, made_up)
    note_fallbacks(placed, recipe)
    sheet = points_sheet(placed)
    if anniversaries.is_between:
        sheet[BOOK_BETWEEN] = [1] * len(sheet["weight"])
    report = static = None
    if valuer:
        exact = valuer.finish()
        approximate = value_points(sheet, by, Valuer(bases, requested))
        report = ErrorReport.of(basis_totals(exact), basis_totals(approximate), by, request.item)
        static = static_sheet(by, held_in(exact.book), held_in(approximate.book))
    return JudgedPocket(sheet, report, _subject(charted, sheet, static) if charted else None)


def _subject(book: PopulationReducer, sheet: Sheet, static: Sheet | None) -> Subject:
    points = PopulationReducer()
    value_points(sheet, [], Valuer([]), points)
    return Subject(book.population(), points.population(), sheet, points.weights(), static)
