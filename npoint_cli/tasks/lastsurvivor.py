"""Value a book of last-survivor annuities exactly, and by the grouped methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from npoint_cli.basis.load import BasisSource
from npoint_cli.common import limits
from npoint_cli.common.declarations import one_of, several, whole
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.inforce.reading.reader import Guard, reduce_book, refuse_formula_rows
from npoint_cli.lastsurvivor.methods import METHODS
from npoint_cli.lastsurvivor.office import CoupleReducer, Office, coefficients
from npoint_cli.pocket.survey import SurveyReducer
from npoint_cli.products import LAST_SURVIVOR
from npoint_cli.reports.subject_charts import couples_and_errors
from npoint_cli.tasks.bases import OnBases, basis_option
from npoint_cli.tasks.inputs import Data, OnBook, book_option
from npoint_cli.tasks.outputs import Drawing, Outcome
from npoint_cli.tasks.request import number, option, plot_option, switch, task


@dataclass(kw_only=True)
class GroupedValuation(OnBook, OnBases):
    book: Sequence[Data] = book_option(required=False)
    basis: Sequence[BasisSource] = basis_option(required=True)
    method: Sequence[str] = option(several(one_of(METHODS)), "By default, all are used.")
    points: int = option(whole(1, limits.POINTS), "The contracts in the calibrated pocket.", 50)
    detail: bool = switch("Give a row for each group instead.")
    coefficients: bool = switch("Give the basis's factors, their derivatives and alpha instead. It needs no book.")
    age: Sequence[float] = option(
        several(number(0, limits.AGE)), "With {coefficients}, the man's age. By default, 50 to 90."
    )
    disparity: Sequence[float] = option(several(number(-100, 100)), "With {coefficients}, her age less his.")
    plot: str | None = plot_option()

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
    plan = request.extract.open()
    if not plan.has("product"):
        constants = plan.layout.constants | {"product": LAST_SURVIVOR}
        plan = plan_for(plan.table, replace(plan.layout, constants=constants))
    request.suit_bases_to(plan)
    bases = request.bases
    paired = CoupleReducer(plan.table.name, plan.header("product"))
    surveyed = SurveyReducer(bases)
    guards: list[Guard] = [refuse_formula_rows, BasisGuard(bases)]
    facts = reduce_book(Grouping(plan, []), pocket_needs(bases), [paired, surveyed], guards)
    return Office(facts.file, facts.rows, surveyed.survey(), paired.couples(), bases, request.points)


@task("book", "basis")
def lastsurvivor(request: GroupedValuation) -> Outcome:
    """Value last-survivor annuities exactly and by each grouped method, with its error.

    Returns
    -------
    A row for each basis and method: basis, method, groups, liability, error, error_pct, predicted_error and
    predicted_error_pct.

    Examples
    --------
    $ npoint lastsurvivor sample_data/annuity_book.csv -b configs/annuities/iam-2012.yaml
    >>> book = pd.DataFrame({"product": "last_survivor", "male_age": [70, 75], "female_age": 66, "annuity": 1})
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> api.lastsurvivor(book, basis, method=["exact", "mean-age"]).method.tolist()
    ['exact', 'mean-age']
    """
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
