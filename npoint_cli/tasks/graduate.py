"""Smooth a file's series of rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.whole import read_columns, rows_sheet
from npoint_cli.graduation import operators
from npoint_cli.graduation.adherence import statistics_sheet
from npoint_cli.graduation.choosing import Constants, methods_named
from npoint_cli.graduation.operators import Operator
from npoint_cli.graduation.series import Whittaker, describe, graduate_rows, periodogram_sheet
from npoint_cli.reports.figures import Chart
from npoint_cli.reports.subject_charts import crude_and_graduated, periodograms
from npoint_cli.tasks.inputs import Data, Reading, open_data, source
from npoint_cli.tasks.outcome import Drawing, Outcome
from npoint_cli.tasks.request import Whole, level, number, one_of, option, output, path, text


@dataclass(kw_only=True)
class Smoothing(Reading):
    rates: Data | None = option(source)
    # The columns. The crude rate is `y` (by default, rate), or else deaths ÷ exposure.
    x: str = option(text, "age")
    y: str | None = option(text)
    exposure: str | None = option(text)
    deaths: str | None = option(text)
    method: Sequence[str] = option(one_of(operators.METHODS), repeats=True)
    terms: int | None = option(Whole(3, 1001))
    order: Sequence[float | str] = option(number(0, limits.ORDER, ["inf"]), repeats=True)
    degree: int | None = option(Whole(0, 7))
    h: Sequence[float] = option(number(1e-12), repeats=True)
    weights: Sequence[float] = option(number(), repeats=True)
    log: bool = option(bool, False)
    level: float = level()
    # A file for the tests of fit; or True, where they are wanted in place of the rows.
    report: str | bool | None = option(lambda name: name is True or path(name), output=True)
    describe: bool = option(bool, False)
    periodogram: bool = option(bool, False)
    period: Sequence[float] = option(number(2, math.inf), repeats=True)
    plot: str | None = output()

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


def graduate(request: Smoothing) -> Outcome:
    """Smooths a series of rates, or describes the methods."""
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
    return (
        Outcome(sheet, {request.report: tests}) if isinstance(request.report, str) else Outcome(sheet, aside=tests)
    ), chart
