"""Integrate the values in a file, or a life function of a basis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.basis.interest import HIGHEST, LOWEST
from npoint_cli.common import limits
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import UsageError, note, refuse_with
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.whole import Columns, read_columns
from npoint_cli.integration import actuarial, tabulated
from npoint_cli.integration.lives import FUNCTIONS, WITHIN_YEAR
from npoint_cli.integration.rules import listing
from npoint_cli.products import SEXES
from npoint_cli.reports.subject_charts import error_against_points
from npoint_cli.tasks.bases import OnBases
from npoint_cli.tasks.inputs import Data, open_data, source
from npoint_cli.tasks.outcome import Drawing, Outcome
from npoint_cli.tasks.request import Whole, names, number, one_of, option, output, rate, text

_OF_FILE = ("x", "y", "slabs", "lives", "weights", "slope", "x2", "pad_zeros", "interest")
_OF_BASIS = ("function", "age", "age2", "age3", "sex", "sex2", "sex3", "duration", "term", "within_year", "step")


_YEARS = Whole(0, limits.AGE)
_SEX = one_of(("M", "F", "m", "f", ""))


@dataclass(kw_only=True)
class Integration(OnBases):
    values: Data | None = option(source)
    rule: Sequence[str] = names()
    points: int | None = option(Whole(1, 10**5))
    # The file's columns.
    x: str | None = option(text)
    y: str | None = option(text)
    weights: str | None = option(text)
    slope: str | None = option(text)
    x2: str | None = option(text)
    interest: float | None = option(rate(LOWEST, HIGHEST))
    # What its values are, if not plain ordinates: totals from each x to the next, or the l of a life table.
    slabs: bool = option(bool, False)
    lives: bool = option(bool, False)
    pad_zeros: bool = option(bool, False)
    # The life function of a basis.
    function: str | None = option(one_of(FUNCTIONS))
    age: Sequence[int] = option(_YEARS, repeats=True)
    age2: int | None = option(_YEARS)
    age3: int | None = option(_YEARS)
    sex: str | None = option(_SEX)
    sex2: str | None = option(_SEX)
    sex3: str | None = option(_SEX)
    duration: int | None = option(_YEARS)
    term: float | None = option(number(0.01, 1000))
    step: float | None = option(number(0.01, 200))
    within_year: str | None = option(one_of(WITHIN_YEAR))
    # Something else that is wanted in place of an integral.
    list_rules: bool = option(bool, False)
    coefficients: bool = option(bool, False)
    hundred_deaths: bool = option(bool, False)
    plot: str | None = output()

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


def integrate(request: Integration) -> Outcome:
    """Integrates tabulated values, or a life function, by each rule asked for."""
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
        request.function or "assurance",
        request.age,
        sex,
        [(age, other) for age, other in zip((request.age2, request.age3), sexes, strict=True) if age is not None],
        request.duration or 0,
        request.term,
        request.step,
        request.within_year or "uniform",
    )
    return actuarial.integrate_bases(request.bases, question, request.rule, request.points)
