"""Make the calibrated pocket of an in-force file."""

from collections.abc import Callable

from npoint_cli.basis.model import rules_of
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.population import PopulationReducer, population_of
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import id_column
from npoint_cli.inforce.reading.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.inforce.reading.rules import rule_counts, warn_of_mixed_classes
from npoint_cli.inforce.rows import Reducer
from npoint_cli.inforce.splits import SplitReducer
from npoint_cli.pocket.aspects.bases import bases_source
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.pocket.rows import pocket_rows
from npoint_cli.pocket.survey import Survey, SurveyReducer
from npoint_cli.reports.accuracy import ErrorReport, basis_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.calibrate import calibrated_pocket
from npoint_cli.tasks.pocket_request import PocketRequest
from npoint_cli.tasks.study import Study
from npoint_cli.valuation.books import BookReducer


def _judge(request: PocketRequest, book: Book, survey: Survey) -> Callable[[Pocket], ErrorReport]:
    exact = basis_totals(book, request.bases)

    def judge(pocket: Pocket) -> ErrorReport:
        approximate = basis_totals(survey.book_of(pocket, book.labels, request.bases), request.bases)
        return ErrorReport.of(exact, approximate, request.by, request.item)

    return judge


def inforce_pocket(request: PocketRequest) -> Study:
    keep, bases, fit, by = request.kept, request.bases, request.fitted_bases, request.by
    binding = request.extract.open(request.id_column)
    id_index = id_column(binding, request.id_column) if keep else None
    table, weight_index = binding.table, binding.index("weight")

    surveyed, split = SurveyReducer(fit, keep), SplitReducer()
    cells = BookReducer(bases) if bases else None
    charted = PopulationReducer() if request.charts else None
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(fit), BasisGuard(bases, fatal=True)]
    reducers: list[Reducer | None] = [surveyed, cells, charted, split if by else None]
    facts = reduce_book(Grouping(binding, by), pocket_needs([*fit, *bases]), reducers, guards, id_index)
    split.warn(facts, by)
    if keep:
        keep.require_all_found(facts.file)

    survey = surveyed.survey()
    source = bases_source(facts.file, survey, by, fit)
    judge = _judge(request, cells.book(), survey) if cells else None
    pocket, report = calibrated_pocket(source, request, judge, [basis.name for basis in bases], facts.rows)
    policies = survey.policies_of(pocket)
    warn_of_mixed_classes(rule_counts(policies, rules_of(bases)), facts.rule_counts)
    rows = pocket_rows(table, pocket, weight_index, request.scale)
    if not charted:
        return Study(rows, report, None)
    return Study(rows, report, Subject(charted.population(), population_of(policies), rows.sheet(), pocket.weights))
