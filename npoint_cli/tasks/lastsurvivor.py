"""Value a book of last-survivor annuities exactly, and by the grouped methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.lastsurvivor.methods import METHODS
from npoint_cli.lastsurvivor.office import CoupleReducer, Office, coefficients
from npoint_cli.pocket.survey import SurveyReducer
from npoint_cli.products import LAST_SURVIVOR
from npoint_cli.reports.subject_charts import couples_and_errors
from npoint_cli.tasks.bases import OnBases
from npoint_cli.tasks.inputs import OnBook
from npoint_cli.tasks.outcome import Drawing, Outcome
from npoint_cli.tasks.request import Whole, number, one_of, option, output


@dataclass(kw_only=True)
class GroupedValuation(OnBook, OnBases):
    method: Sequence[str] = option(one_of(METHODS), repeats=True)
    # The size of the calibrated pocket.
    points: int = option(Whole(1, limits.POINTS), 50)
    detail: bool = option(bool, False)
    coefficients: bool = option(bool, False)
    age: Sequence[float] = option(number(0, limits.AGE), repeats=True)
    disparity: Sequence[float] = option(number(-100, 100), repeats=True)
    plot: str | None = output()

    def check(self) -> None:
        self.require_basis()
        if self.coefficients:
            self.refuse(Option("coefficients", True), "method", "detail", "plot", "rejects", "book")
        elif not self.book:
            raise UsageError(f"Give a FILE of contracts, or {Option('coefficients', True)}.")
        else:
            self.refuse_without(Option("coefficients", True), "age", "disparity")


def _office(request: GroupedValuation) -> Office:
    request.read_settings()
    binding = request.extract.open()
    if not binding.has("product"):
        constants = binding.layout.constants | {"product": LAST_SURVIVOR}
        binding = Binding(binding.table, replace(binding.layout, constants=constants))
    request.suit_bases_to(binding)
    bases = request.bases
    paired = CoupleReducer(binding.table.name, binding.header("product"))
    surveyed = SurveyReducer(bases)
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(bases)]
    facts = reduce_book(Grouping(binding, []), pocket_needs(bases), [paired, surveyed], guards)
    return Office(facts.file, facts.rows, surveyed.survey(), paired.couples(), bases, request.points)


def lastsurvivor(request: GroupedValuation) -> Outcome:
    """Values annuities on two lives by each grouped method."""
    if request.coefficients:
        return Outcome(coefficients(request.bases, request.age, request.disparity))
    office = _office(request)
    methods = sorted(dict.fromkeys(request.method or METHODS), key=lambda method: method != "exact")
    sheet = office.detail(methods) if request.detail else office.summary(methods)
    if not request.plot:
        return Outcome(sheet)
    summary = office.summary(methods) if request.detail else sheet
    chart = couples_and_errors(office.couples.male_age, office.couples.female_age, summary)
    return Outcome(sheet, {request.plot: Drawing(chart)})
