"""Make the calibrated pocket of an in-force file."""

from collections.abc import Callable

from npoint_cli.basis.model import rules_of
from npoint_cli.common import tuning
from npoint_cli.common.errors import note
from npoint_cli.common.memory import release_freed_memory
from npoint_cli.common.options import Command, Option
from npoint_cli.files.formats.header import quote
from npoint_cli.inforce.book import SplitReducer
from npoint_cli.inforce.calendar import BOOK_BETWEEN, AnniversaryReducer, are_between_anniversaries
from npoint_cli.inforce.population import PopulationReducer, population_of
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs, programs_of
from npoint_cli.inforce.reading.formula_columns import FITTED_COLUMNS, fitted_columns
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import id_column
from npoint_cli.inforce.reading.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.inforce.reading.rules import rule_counts, warn_of_mixed_classes
from npoint_cli.inforce.rows import Reducer
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.pocket.features.bases import bases_source
from npoint_cli.pocket.features.declared import with_made_up_stresses
from npoint_cli.pocket.rows import pocket_rows, unscaled
from npoint_cli.pocket.survey import Survey, SurveyReducer
from npoint_cli.points.features import fading
from npoint_cli.reports.accuracy import ErrorReport, basis_totals, outputs_to_judge
from npoint_cli.reports.page import Subject
from npoint_cli.reports.validation import held_in, static_sheet
from npoint_cli.tasks.calibrate import calibrated_pocket
from npoint_cli.tasks.judging import JudgedPocket, id_and_amounts, shown_rows
from npoint_cli.tasks.outputs import is_page
from npoint_cli.tasks.pocket_request import PocketRequest
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer

# Below this share of their full weight, the errors in flows are more than double.
_FADED = 0.5


def _judge(request: PocketRequest, results: ValuationResults, survey: Survey) -> Callable[[Pocket], ErrorReport]:
    exact = basis_totals(results)

    def judge(pocket: Pocket) -> ErrorReport:
        valuer = Valuer(request.bases, results.requested)
        approximate = basis_totals(survey.value_pocket(pocket, results.book.labels, valuer))
        return ErrorReport.of(exact, approximate, request.by, request.item)

    return judge


def inforce_pocket(request: PocketRequest) -> JudgedPocket:
    """Makes a calibrated pocket, and judges it on any bases."""
    keep = request.kept
    by = request.by
    plan = request.extract.open(request.id_column)
    request.suit_bases_to(plan)
    bases = request.bases
    fit = request.fitted_bases
    id_index = id_column(plan, request.id_column) if keep or request.previous_pocket else None
    table = plan.table
    weight_index = plan.index("weight")

    surveyed = SurveyReducer(
        with_made_up_stresses(fit), keep, request.seed, request.size, request.previous_pocket, is_fitted=True
    )
    split = SplitReducer()
    requested = outputs_to_judge(request.cashflows, is_page(request.report))
    valuer = Valuer(bases, requested) if bases else None
    charted = PopulationReducer() if request.charts else None
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(fit), BasisGuard(bases, fatal=True)]
    anniversaries = AnniversaryReducer()
    reducers: list[Reducer | None] = [surveyed, anniversaries, valuer, charted, split if by else None]
    facts = reduce_book(Grouping(plan, by), pocket_needs([*fit, *bases]), reducers, guards, id_index)
    split.warn(facts, by)
    if keep:
        keep.require_all_found(facts.file)

    survey = surveyed.survey()
    release_freed_memory()
    source = bases_source(facts.file, survey, by, fitted=True)
    if request.scale and source.previous is not None:
        source.previous = unscaled(table, source.previous, request.scale, weight_index)
    results = valuer.finish() if valuer else None
    judge = _judge(request, results, survey) if results else None
    pocket, report = calibrated_pocket(source, request, judge, [basis.name for basis in bases], facts.rows)
    if fading(len(pocket) - len(survey.kept)) < _FADED and len(pocket) < len(survey.drawn):
        note(
            f"With under {tuning.POINTS_FOR_NON_SMOOTH} points, the pocket is made for present values. Its yearly cash "
            "flows and the costs of stresses may be far out: "
            f"{Command('check', Option('cashflows', True), Option('stress', 'FILE'))} shows them."
        )
    policies = survey.policies_of(pocket)
    warn_of_mixed_classes(rule_counts(policies, rules_of(bases)), facts.rule_counts)
    rows = pocket_rows(table, pocket, weight_index, request.scale)
    if anniversaries.is_between and not are_between_anniversaries(policies).any() and not plan.holds(BOOK_BETWEEN):
        rows = rows.with_constant(BOOK_BETWEEN, "1")
    if (names := fitted_columns(programs_of(fit))) or plan.holds(FITTED_COLUMNS):
        rows = rows.with_constant(FITTED_COLUMNS, quote(names, table.file.delimiter or ","))
    if not charted:
        return JudgedPocket(rows, report, None)
    static = None
    if results:
        pocket_book = survey.value_pocket(pocket, results.book.labels, Valuer([])).book
        static = static_sheet(by, held_in(results.book), held_in(pocket_book))
    populations = (charted.population(), population_of(policies))
    return JudgedPocket(
        rows,
        report,
        Subject(
            *populations,
            shown_rows(rows.sheet(), [id_index, *id_and_amounts(plan)]),
            pocket.weights,
            static,
            request.seed,
        ),
    )
