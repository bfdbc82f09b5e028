"""Integrate the values in a file, or a life function of a basis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.interest import HIGHEST, LOWEST
from npoint_cli.common import limits
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.declarations import COLUMN, NAME, one_of, several, whole
from npoint_cli.common.errors import UsageError, note, refuse_with
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.whole import Columns, read_columns
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.integration import actuarial, tabulated
from npoint_cli.integration.lives import FUNCTIONS, WITHIN_YEAR
from npoint_cli.integration.rules import listing
from npoint_cli.products import SEXES
from npoint_cli.reports.subject_charts import error_against_points
from npoint_cli.tasks.bases import OnBases
from npoint_cli.tasks.inputs import PLAIN_KEYS, TABLE, Data, layout_option, open_data
from npoint_cli.tasks.outputs import Drawing, Outcome
from npoint_cli.tasks.request import number, option, plot_option, rate, switch, task

_OF_FILE = ("x", "y", "slabs", "lives", "weights", "slope", "x2", "pad_zeros", "interest")
_OF_BASIS = ("function", "age", "age2", "age3", "sex", "sex2", "sex3", "duration", "term", "within_year", "step")


_YEARS = whole(0, limits.AGE)
_SEX = replace(one_of(("M", "F", "m", "f", "")), choices=("M", "F"))


@dataclass(kw_only=True)
class Integration(OnBases):
    values: Data | None = option(TABLE, "The table of values.")
    rule: Sequence[str] = option(
        several(NAME, with_commas=True), "A rule from {list_rules}. By default, all that fit are used."
    )
    points: int | None = option(whole(1, 10**5), "The n of a rule that has one.")

    x: str | None = option(COLUMN, "The column of x, or of ages.")
    y: str | None = option(COLUMN, "The column of values.")
    weights: str | None = option(COLUMN, "Find the sum of this column times y, from a few points.")
    slope: str | None = option(COLUMN, "The column of the derivative of y, at least at each end.")
    x2: str | None = option(COLUMN, "A second variable, for Burnside's rule over a rectangle.")
    interest: float | None = option(rate(LOWEST, HIGHEST), "Discount from the first x at this rate.")
    slabs: bool = switch("Each value is the total from its x to the next.")
    lives: bool = switch("The values are l at every nth age: give the assurance and annuity at each.")
    pad_zeros: bool = switch("The values are 0 past the last x.")

    function: str = option(one_of(FUNCTIONS), "The life function of a basis.", "assurance")
    age: Sequence[int] = option(several(_YEARS), "The first life's age.")
    age2: int | None = option(_YEARS, "The second life's age.")
    age3: int | None = option(_YEARS, "The third life's age.")
    sex: str | None = option(_SEX, "The first life's sex.")
    sex2: str | None = option(_SEX, "The second life's sex.")
    sex3: str | None = option(_SEX, "The third life's sex.")
    duration: int = option(_YEARS, "The years since selection, on a select basis.", 0)
    term: float | None = option(number(0.01, 1000), "The years for which the function runs.")
    step: float | None = option(
        number(0.01, 200), "The years between points. By default, 5 for life, and one panel over a term."
    )
    within_year: str = option(one_of(WITHIN_YEAR), "How deaths fall between whole ages.", "uniform")

    list_rules: bool = switch("List the rules instead, with their span, degree and source.")
    coefficients: bool = switch("Give a rule's discounted weights instead.")
    hundred_deaths: bool = switch("Give the deaths in each decade out of 100 alive instead.")
    plot: str | None = plot_option()
    layout: Layout = layout_option(PLAIN_KEYS)

    def check(self) -> None:
        if self.list_rules:
            self.refuse(Option("list_rules", True), "values", "basis", "rule", "coefficients", "hundred_deaths")
        elif self.coefficients:
            self.refuse(Option("coefficients", True), "values", "hundred_deaths")
        elif bool(self.values) == bool(self.basis):
            raise UsageError(
                f"Give a FILE with {Option('x')} and {Option('y')}, or {Option('basis', 'BASIS')} with "
                f"{Option('age')}; or ask for {Option('list_rules', True)} or {Option('coefficients', True)}."
            )
        elif self.basis:
            self.refuse(Option("basis"), *_OF_FILE)
        else:
            self.refuse("a FILE", *_OF_BASIS)
            if not (self.x and self.y):
                raise UsageError(f"Name the columns of FILE with {Option('x')} and {Option('y')}.")
            if len(self.given("slabs", "lives", "weights", "x2")) > 1:
                raise UsageError(
                    f"Choose one of {Option('slabs', True)}, {Option('lives', True)}, {Option('weights')} and "
                    f"{Option('x2')}."
                )


@task("values")
def integrate(request: Integration) -> Outcome:
    """Integrate tabulated values, or a life function of a basis, by the classical rules.

    Give {values} with {x} and {y}, or {basis} with {age}.

    Returns
    -------
    A row for each rule: rule, value, points and error_estimate. A life function adds its exact value and the error.

    Examples
    --------
    $ npoint integrate -b configs/assurances/a1924-29.yaml --function assurance --age 40 --step 10
    >>> values = pd.DataFrame({"x": [0, 1, 2], "y": [0, 3, 12]})
    >>> api.integrate(values, x="x", y="y", rule="simpson").value.round(9).tolist()
    [8.0]
    """
    sheet = _sheet(request)
    if not request.plot:
        return Outcome(sheet)
    errors = sheet.get("error", sheet.get("error_estimate"))
    if errors is None:
        raise UsageError(f"{Option('plot')} draws errors against points, and this result has no errors.")
    return Outcome(sheet, {request.plot: Drawing(error_against_points(sheet["rule"], sheet["points"], errors))})


def _sheet(request: Integration) -> Sheet:
    if any(basis.rules or basis.overrides for basis in request.bases):
        note("There is no book here, so a basis's products and rules are not used.")
    if request.list_rules:
        return listing(request.points)
    if request.coefficients:
        return _coefficients(request)
    return _from_file(request) if request.values else _from_basis(request)


def _coefficients(request: Integration) -> Sheet:
    rates = {rate for basis in request.bases for rate in basis.usual.interest.forwards}
    rates |= set() if request.interest is None else {request.interest}
    if not request.rule or len(rates) > 1:
        raise UsageError(
            f"{Option('coefficients', True)} needs {Option('rule', 'NAME')}, and one flat rate: from "
            f"{Option('interest')} or from {Option('basis')}."
        )
    return actuarial.coefficients(request.rule, request.points, rates.pop() if rates else 0.0, request.step or 1.0)


def _read(request: Integration) -> Columns:
    assert request.values
    columns = {name: column for name in ("x", "y", "weights", "slope", "x2") if (column := getattr(request, name))}
    table = open_data(request.values, request.layout.reading, columns.values())
    wanted = {name: (table.column(column), Kind.NUMBER) for name, column in columns.items()}
    return read_columns(table, wanted, ["slope"])


def _from_file(request: Integration) -> Sheet:
    rules = request.rule
    points = request.points
    interest = request.interest or 0.0
    if request.hundred_deaths:
        return _hundred_deaths(_read(request), request.pad_zeros)
    if request.x2:
        refuse_with(Option("x2"), interest=request.interest, rule=[rule for rule in rules if rule != "burnside"])
        return tabulated.over_rectangle(_read(request))
    if request.weights:
        return tabulated.weighted_sum(_read(request), rules, points, interest)
    if not request.lives:
        return tabulated.integrate_values(_read(request), rules, points, interest, request.slabs, request.pad_zeros)
    if request.interest is None:
        raise UsageError(f"{Option('lives', True)} needs {Option('interest')}, which may be 0%.")
    return tabulated.integrate_lives(_read(request), rules, points, interest, request.pad_zeros)


def _hundred_deaths(rows: Columns, pad_zeros: bool) -> Sheet:
    rows = tabulated.checked_lives(rows.take(rows["x"] % 10 == 0), pad_zeros)
    rows.refuse(np.r_[False, np.diff(rows["x"]) != 10], "x", "there is a gap before {}. Give l at every tenth age.")
    return actuarial.hundred_deaths({int(age): rows["y"][n:] for n, age in enumerate(rows["x"]) if rows["y"][n]})


def _from_basis(request: Integration) -> Sheet:
    sex, *sexes = (SEXES.index((stated_sex or "").upper()) for stated_sex in (request.sex, request.sex2, request.sex3))
    if request.hundred_deaths:
        if len(request.bases) > 1:
            raise UsageError(f"{Option('hundred_deaths', True)} takes one basis.")
        return actuarial.hundred_deaths(actuarial.decennial_lives(request.bases[0], request.age, sex))
    if not request.age:
        raise UsageError(f"Give the age, as in {Option('age', 40)}.")
    question = actuarial.Question(
        request.function,
        request.age,
        sex,
        [(age, other) for age, other in zip((request.age2, request.age3), sexes, strict=True) if age is not None],
        request.duration,
        request.term,
        request.step,
        request.within_year,
    )
    return actuarial.integrate_bases(request.bases, question, request.rule, request.points)
