"""Make a classical formula's pocket, from a book or from its moments alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.errors import UsageError
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.layout import Layout
from npoint_cli.inforce.population import PopulationReducer, sheet_population
from npoint_cli.inforce.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.inforce.splits import SplitReducer
from npoint_cli.moments.tally import GroupMoments, tally_file
from npoint_cli.moments.variables import Variable
from npoint_cli.pocket.aspects.family import few_of_family
from npoint_cli.pocket.formula.classes import ClassReducer
from npoint_cli.pocket.formula.fit_centre import fit_centre
from npoint_cli.pocket.formula.from_moments import classes_of
from npoint_cli.pocket.formula.making import formula_points
from npoint_cli.pocket.formula.points import note_fallbacks, points_sheet
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.reports.accuracy import ErrorReport, basis_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.inputs import Extract
from npoint_cli.tasks.moments import merged_moments
from npoint_cli.tasks.study import Reporting, Study
from npoint_cli.valuation.demands import BasisGuard, pocket_needs
from npoint_cli.valuation.run import BookReducer, sheet_book, value_book


@dataclass(frozen=True)
class FormulaPocket:
    book: Extract
    recipe: Recipe
    by: Sequence[str] = ()
    amount: str | None = None
    # The centre's weight makes the pocket exact on `fit`. It is only reported on `bases`.
    fit: Basis | None = None
    bases: Sequence[Basis] = ()
    reporting: Reporting = Reporting()


@dataclass(frozen=True)
class MomentsPocket:
    files: Sequence[str]
    layout: Layout
    recipe: Recipe
    amount: str | None = None


def _without_policies(found: GroupMoments, recipe: Recipe, layout: Layout, amount: str | None) -> Study:
    placed = formula_points(classes_of(found, recipe.method, recipe.variables, layout, amount), recipe, found.origin)
    note_fallbacks(placed, recipe)
    sheet = points_sheet(placed)
    points, weights = sheet_population(sheet), np.array(sheet["weight"])
    return Study(sheet, None, Subject(points.weighted(points.lines[:0], weights[:0]), points, sheet, weights))


def pocket_from_moments(request: MomentsPocket) -> Study:
    found = merged_moments(request.files, request.layout)
    return _without_policies(found, request.recipe, request.layout, request.amount)


def _is_inforce(binding: Binding, recipe: Recipe) -> bool:
    """A file with no product, and variables of its own, is only a list of weighted points."""
    return binding.has("product") or all(set(Variable.parse(name).parts) <= set(COLUMNS) for name in recipe.variables)


def pocket_from_book(request: FormulaPocket) -> Study:
    binding, recipe, by, bases = request.book.open(), request.recipe, request.by, request.bases
    file, plan, fit = binding.table.name, recipe.plan, [request.fit] if request.fit else []
    if not _is_inforce(binding, recipe):
        if bases or fit:
            raise binding.missing("product", "which a basis needs")
        found = tally_file(binding, plan.names, request.amount, plan.order, by)
        return _without_policies(found, recipe, Layout(), request.amount)
    if fit and recipe.max_rows:
        raise UsageError("--fit adds a centre to every class, and does not go with --max-rows.")
    if request.amount not in (None, "sum_assured", "annuity"):
        raise UsageError("Each amount of an in-force file gets its own points, so --amount is not needed.")

    grouping = Grouping(binding, by)
    tallied = ClassReducer(plan, grouping, with_cells=recipe.max_rows is not None)
    fitted = BookReducer(fit) if fit else None
    cells = BookReducer(bases) if bases else None
    charted = PopulationReducer() if request.reporting.charts else None
    split = SplitReducer()
    guards: list[Guard] = [refuse_formula_rows, BasisGuard([*fit, *bases], fatal=True)]
    reduce_book(
        grouping, pocket_needs([*fit, *bases]), [tallied, fitted, cells, charted, split if by else None], guards
    )
    split.warn(binding.table, by)

    classes = tallied.classes()
    if fitted:
        recipe = fit_centre(file, classes, recipe, fit[0], value_book(fitted.book(), fit)[0]["reserve"].sum())
    placed = formula_points(
        classes, recipe, file, tallied.cells, few_of_family(binding.has("premium")) if tallied.cells else ()
    )
    note_fallbacks(placed, recipe)
    sheet = points_sheet(placed)
    report = None
    if cells:
        exact, approximate = basis_totals(cells.book(), bases), basis_totals(sheet_book(sheet, by, bases), bases)
        report = ErrorReport.of(exact, approximate, by, request.reporting.items)
    return Study(sheet, report, _subject(charted, sheet) if charted else None)


def _subject(book: PopulationReducer, sheet: Sheet) -> Subject:
    points = PopulationReducer()
    sheet_book(sheet, [], [], points)
    return Subject(book.population(), points.population(), sheet, points.weights())
