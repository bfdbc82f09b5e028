"""Value a book of last-survivor annuities exactly, and by the grouped methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.lastsurvivor.methods import METHODS
from npoint_cli.lastsurvivor.office import CoupleReducer, Office
from npoint_cli.pocket.survey import SurveyReducer
from npoint_cli.products import LAST_SURVIVOR
from npoint_cli.reports.figures import Chart
from npoint_cli.reports.subject_charts import couples_and_errors
from npoint_cli.tasks.inputs import Extract
from npoint_cli.valuation.demands import BasisGuard, pocket_needs


@dataclass(frozen=True)
class GroupedValuation:
    book: Extract
    bases: Sequence[Basis]
    methods: Sequence[str] = ()
    # The size of the calibrated pocket.
    points: int = 50
    detail: bool = False
    chart: bool = False


def _office(request: GroupedValuation) -> Office:
    binding = request.book.open()
    if not binding.has("product"):
        constants = binding.layout.constants | {"product": LAST_SURVIVOR}
        binding = Binding(binding.table, replace(binding.layout, constants=constants))
    table = binding.table
    paired, surveyed = CoupleReducer(table.name, binding.header("product")), SurveyReducer(request.bases)
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(request.bases)]
    reduce_book(Grouping(binding, []), pocket_needs(request.bases), [paired, surveyed], guards)
    return Office(table.name, table.rows, surveyed.survey(), paired.couples(), request.bases, request.points)


def grouped_values(request: GroupedValuation) -> tuple[Sheet, Chart | None]:
    office = _office(request)
    methods = sorted(dict.fromkeys(request.methods or METHODS), key=lambda method: method != "exact")
    sheet = office.detail(methods) if request.detail else office.summary(methods)
    if not request.chart:
        return sheet, None
    summary = office.summary(methods) if request.detail else sheet
    return sheet, couples_and_errors(office.couples.male_age, office.couples.female_age, summary)
