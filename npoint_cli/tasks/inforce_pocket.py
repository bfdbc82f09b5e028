"""Make the calibrated pocket of an in-force file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from npoint_cli.basis.model import Basis, rules_of
from npoint_cli.files.batch import Kind
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.population import PopulationReducer, population_of
from npoint_cli.inforce.reader import Guard, Reducer, reduce_book, refuse_formula_rows
from npoint_cli.inforce.rules import rule_counts, warn_of_mixed_classes
from npoint_cli.inforce.splits import SplitReducer
from npoint_cli.pocket.aspects.bases import bases_source
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.pocket.rows import pocket_rows
from npoint_cli.pocket.survey import Survey, SurveyReducer
from npoint_cli.reports.accuracy import ErrorReport, basis_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.calibrate import calibrated_pocket
from npoint_cli.tasks.inputs import Extract
from npoint_cli.tasks.study import Constraints, Reporting, Study
from npoint_cli.valuation.demands import BasisGuard, pocket_needs
from npoint_cli.valuation.run import BookReducer


@dataclass(frozen=True)
class InforcePocket:
    book: Extract
    by: Sequence[str] = ()
    constraints: Constraints = Constraints()
    # The pocket is exact on `fit`, and only reported on `bases`.
    fit: Sequence[Basis] = ()
    bases: Sequence[Basis] = ()
    reporting: Reporting = Reporting()


def _judge(request: InforcePocket, book: Book, survey: Survey) -> Callable[[Pocket], ErrorReport]:
    exact = basis_totals(book, request.bases)

    def judge(pocket: Pocket) -> ErrorReport:
        approximate = basis_totals(survey.book_of(pocket, book.labels, request.bases), request.bases)
        return ErrorReport.of(exact, approximate, request.by, request.reporting.items)

    return judge


def inforce_pocket(request: InforcePocket) -> Study:
    keep, bases = request.constraints.keep, request.bases
    binding = request.book.open(keep.id_name if keep else None)
    file = binding.table.name
    named = (keep, (keep.column(binding), Kind.TEXT)) if keep else None
    surveyed = SurveyReducer(request.fit, named)
    cells = BookReducer(bases) if bases else None
    charted = PopulationReducer() if request.reporting.charts else None
    split = SplitReducer()
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(request.fit), BasisGuard(bases, fatal=True)]
    reducers: list[Reducer | None] = [surveyed, cells, charted, split if request.by else None]
    reduce_book(
        Grouping(binding, request.by),
        pocket_needs([*request.fit, *bases]),
        reducers,
        guards,
        named[1:] if named else (),
    )
    split.warn(binding.table, request.by)
    if keep:
        keep.require_all_found(file)

    survey = surveyed.survey()
    pocket, report = calibrated_pocket(
        bases_source(file, survey, request.by, request.fit),
        request.constraints,
        request.reporting.tolerance,
        _judge(request, cells.book(), survey) if cells else None,
        [basis.name for basis in bases],
        binding.table.rows,
    )
    warn_of_mixed_classes(rule_counts(survey.policies_of(pocket), rules_of(bases)), binding.rule_counts)
    rows = pocket_rows(binding, pocket, request.constraints.scale)
    if not charted:
        return Study(rows, report, None)
    points = population_of(survey.policies_of(pocket))
    return Study(rows, report, Subject(charted.population(), points, rows.sheet(), pocket.weights))
