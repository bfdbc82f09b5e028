"""Smooth a file's series of rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from npoint_cli.common import limits
from npoint_cli.common.declarations import COLUMN, OUTPUT, Section, one_of, path, several, whole
from npoint_cli.common.errors import UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.whole import read_columns, rows_sheet
from npoint_cli.graduation import operators
from npoint_cli.graduation.operators import Operator
from npoint_cli.graduation.series import (
    Constants,
    Whittaker,
    describe,
    graduate_rows,
    methods_named,
    periodogram_sheet,
    statistics_sheet,
)
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.reports.figures import Chart
from npoint_cli.reports.subject_charts import crude_and_graduated, periodograms
from npoint_cli.tasks.inputs import PLAIN_KEYS, TABLE, Data, Reading, layout_option, open_data
from npoint_cli.tasks.outputs import Drawing, Outcome
from npoint_cli.tasks.request import level_option, number, option, plot_option, switch, task


@dataclass(kw_only=True)
class Smoothing(Reading):
    rates: Data | None = option(TABLE, "The series.")
    x: str = option(COLUMN, "The column of ages, at even steps.", "age")
    y: str | None = option(COLUMN, "The column of crude rates. The default is rate.")
    exposure: str | None = option(COLUMN, "The exposure: the weights of whittaker, and the basis of chi-square.")
    deaths: str | None = option(COLUMN, "With {exposure}, the column of deaths, in place of {y}.")
    method: Sequence[str] = option(several(one_of(operators.METHODS)), "The default is whittaker.")
    terms: int | None = option(whole(3, 1001), "The length of minimum-r. The default is 21.")
    order: Sequence[float | str] = option(
        several(number(0, limits.ORDER, ["inf"])),
        "The order of differences, or inf for Greville's. Several are mixed. The default is 3.",
    )
    degree: int | None = option(whole(0, 7), "The degree that minimum-r reproduces. The default is 3.")
    h: Sequence[float] = option(
        several(number(1e-12)), "Whittaker's weight on smoothness, for each order. By default it comes from the data."
    )
    weights: Sequence[float] = option(
        several(number(), with_commas=True), "Your own operator, such as -3,12,17,12,-3.", metavar="LIST"
    )
    log: bool = switch("Graduate the logarithms of the rates.")
    level: float = level_option()
    report: str | bool = option(
        replace(
            OUTPUT,
            read=lambda name: name if isinstance(name, bool) else path(name),
            annotation="bool | str | Path",
            in_python="It is a path; or True, to return the tests.",
        ),
        "Write the tests of fit and smoothness here. A command otherwise prints them to standard error.",
        False,
        section=Section.OUTPUT,
    )
    describe: bool = switch("Give each method's weights, R-squared values and stability instead. It needs no series.")
    periodogram: bool = switch("Give each method's periodogram instead. It needs no series.")
    period: Sequence[float] = option(several(number(2, math.inf)), "A period for {periodogram}. By default, 2 to 60.")
    plot: str | None = plot_option()
    layout: Layout = layout_option(PLAIN_KEYS)

    def check(self) -> None:
        if self.describe:
            self.refuse(Option("describe", True), "periodogram")
        if self.describe or self.periodogram:
            asked = Option("describe" if self.describe else "periodogram", True)
            self.refuse(asked, "report", "rates", "y", "exposure", "deaths", "log")
        elif self.rates is None or len(self.methods) > 1:
            raise UsageError(
                f"Give a FILE and one method, or ask for {Option('describe', True)} or {Option('periodogram', True)}."
            )
        elif self.deaths and (self.y or not self.exposure):
            raise UsageError(f"{Option('deaths')} goes with {Option('exposure')}, in place of {Option('y')}.")
        else:
            self.refuse_without(Option("periodogram", True), "period")

    @cached_property
    def methods(self) -> list[Operator | Whittaker]:
        constants = Constants(self.terms, [float(order) for order in self.order], self.degree, self.h, self.weights)
        return methods_named(self.method, constants)


@task("rates")
def graduate(request: Smoothing) -> Outcome:
    """Smooth a series of rates. It gains a `graduated` column, which a basis can then name as its table.

    Returns
    -------
    A row for each age: the age, rate and graduated; and for whittaker, lower and upper.

    Examples
    --------
    $ npoint graduate --method spencer-21 --method henderson --describe
    >>> rates = pd.DataFrame({"age": range(60, 66), "rate": [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]})
    >>> api.graduate(rates, h=10).graduated.round(6).tolist()
    [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
    """
    if request.rates is None or request.describe or request.periodogram:
        curves = periodogram_sheet(request.methods, request.period)
        outcome = Outcome(describe(request.methods) if request.describe else curves)
        chart = periodograms(curves)
    else:
        outcome, chart = _graduated(request, request.rates)
    if request.plot:
        outcome.files[request.plot] = Drawing(chart)
    return outcome


def _graduated(request: Smoothing, rates: Data) -> tuple[Outcome, Chart]:
    y = None if request.deaths else request.y or "rate"
    names = {"x": request.x, "y": y, "exposure": request.exposure, "deaths": request.deaths}
    table = open_data(rates, request.layout.reading, filter(None, names.values()))
    table.skips_totals = True
    wanted = {
        key: (table.column(name), Kind.RATE if key == "y" else Kind.NUMBER) for key, name in names.items() if name
    }
    rows = read_columns(table, wanted, ("y", "deaths"))
    graduated = graduate_rows(rows, request.methods[0], request.log, request.level)
    kept = rows_sheet(table, table.header, table.records(rows.lines.tolist()))
    if replaced := sorted(kept.keys() & graduated.columns.keys()):
        note(f"{table.name}: these columns are replaced: {', '.join(replaced)}.")
    sheet = kept | {name: column[graduated.place] for name, column in graduated.columns.items()}
    tests = statistics_sheet(graduated.figures)
    chart = crude_and_graduated(graduated.x, graduated.crude, graduated.columns, (request.x, y or "rate"), request.log)
    if request.report is True:
        return Outcome(tests), chart
    return (Outcome(sheet, {request.report: tests}) if request.report else Outcome(sheet, aside=tests)), chart
