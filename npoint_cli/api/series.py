"""Tables, and short series of values."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from npoint_cli import limits
from npoint_cli.api.arguments import (
    Bases,
    Data,
    LayoutSource,
    Names,
    Numbers,
    among,
    bases_of,
    data_of,
    frame_of,
    layout_of,
    listed,
    rate_of,
    within,
)
from npoint_cli.basis import collection
from npoint_cli.errors import UsageError
from npoint_cli.graduation import interpolation, operators, series
from npoint_cli.graduation.choosing import Constants, methods_named
from npoint_cli.integration.lives import FUNCTIONS, WITHIN_YEAR
from npoint_cli.tasks import integrate as integrating
from npoint_cli.tasks.graduate import Smoothing, graduate_file
from npoint_cli.tasks.interpolate import Interpolation, interpolate_file
from npoint_cli.tasks.table import shown_table


def integrate(
    values: Data | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    rule: Names = (),
    points: int | None = None,
    interest: float | str | None = None,
    slabs: bool = False,
    lives: bool = False,
    weights: str | None = None,
    slope: str | None = None,
    x2: str | None = None,
    pad_zeros: bool = False,
    basis: Bases | None = None,
    function: str | None = None,
    age: int | Sequence[int] = (),
    age2: int | None = None,
    age3: int | None = None,
    sex: str | None = None,
    sex2: str | None = None,
    sex3: str | None = None,
    duration: int | None = None,
    term: float | None = None,
    step: float | None = None,
    within_year: str | None = None,
    list_rules: bool = False,
    coefficients: bool = False,
    hundred_deaths: bool = False,
    layout: LayoutSource = None,
) -> pd.DataFrame:
    """The rows of `npoint integrate`: give `values` with `x` and `y`, or `basis` with `age`."""
    rate = None if interest is None else rate_of("interest", interest)
    within("interest", rate, -0.5, 1)
    within("points", points, 1, 10**5, whole=True)
    for name, years in (("age", age), ("age2", age2), ("age3", age3), ("duration", duration)):
        within(name, years, 0, limits.AGE, whole=True)
    within("term", term, 0.01, 1000)
    within("step", step, 0.01, 200)
    among("sex", [each for each in (sex, sex2, sex3) if each], ["M", "F", "m", "f"])
    among("function", function, FUNCTIONS)
    among("within_year", within_year, WITHIN_YEAR)
    settings = layout_of(layout)
    request = integrating.Integration(
        file=None if values is None else data_of(values, "values"),
        reading=settings.reading,
        bases=bases_of(basis, settings),
        rules=listed(rule),
        points=points,
        x=x,
        y=y,
        weights=weights,
        slope=slope,
        x2=x2,
        interest=rate,
        slabs=slabs,
        lives=lives,
        pad_zeros=pad_zeros,
        function=function,
        age=listed(age),
        age2=age2,
        age3=age3,
        sex=sex,
        sex2=sex2,
        sex3=sex3,
        duration=duration,
        term=term,
        step=step,
        within_year=within_year,
        list_rules=list_rules,
        coefficients=coefficients,
        hundred_deaths=hundred_deaths,
    )
    return frame_of(integrating.integrate(request))


def graduate(
    rates: Data | None = None,
    *,
    x: str = "age",
    y: str | None = None,
    exposure: str | None = None,
    deaths: str | None = None,
    method: Names = (),
    terms: int | None = None,
    order: Numbers = (),
    degree: int | None = None,
    h: Numbers = (),
    weights: Sequence[float] = (),
    log: bool = False,
    level: float = 0.95,
    report: bool = False,
    describe: bool = False,
    periodogram: bool = False,
    period: Numbers = (),
    layout: LayoutSource = None,
) -> pd.DataFrame:
    """The rows of `npoint graduate`; or with `report`, its tests of fit and smoothness."""
    among("method", method, operators.METHODS)
    within("terms", terms, 3, 1001, whole=True)
    within("order", [each for each in listed(order) if each != math.inf], 0, limits.ORDER)
    within("degree", degree, 0, 7, whole=True)
    within("h", h, 1e-12)
    within("weights", weights, -1e300, 1e300)
    within("level", level, 0.01, 0.999999)
    within("period", period, 2)
    methods = methods_named(listed(method), Constants(terms, listed(order), degree, listed(h), listed(weights)))
    if report + describe + periodogram > 1:
        raise UsageError("Choose one of report, describe and periodogram.")
    if describe or periodogram:
        return frame_of(series.describe(methods) if describe else series.periodogram_sheet(methods, listed(period)))
    if rates is None or len(methods) > 1:
        raise UsageError("Give the rates and one method, or ask for describe or periodogram.")
    reading = layout_of(layout).reading
    found = graduate_file(Smoothing(data_of(rates, "rates"), reading, methods[0], x, y, exposure, deaths, log, level))
    return frame_of(found.tests if report else found.rows)


def interpolate(
    values: Data,
    *,
    x: str,
    y: Names,
    at: float | str | Sequence[float | str] = (),
    subdivide: int | None = None,
    method: Names = (),
    points: int | None = None,
    limit: float | None = None,
    by: Names = (),
    layout: LayoutSource = None,
) -> pd.DataFrame:
    """The rows of `npoint interpolate`."""
    among("method", method, interpolation.METHODS)
    within("subdivide", subdivide, 1, 1000, whole=True)
    within("points", points, 2, 20, whole=True)
    within("limit", limit, -1e300, 1e300)
    request = Interpolation(
        file=data_of(values, "values"),
        reading=layout_of(layout).reading,
        x=x,
        ys=listed(y),
        at=[str(place) for place in listed(at)],
        subdivide=subdivide,
        methods=listed(method),
        points=points,
        limit=limit,
        by=listed(by),
    )
    return frame_of(interpolate_file(request))


def table_search(words: Names) -> pd.DataFrame:
    """The rows of `npoint table search`."""
    return frame_of(collection.search(" ".join(listed(words)).split()))


def table_show(
    reference: str | Path, *, keys: Mapping[str, Any] | None = None, layout: LayoutSource = None
) -> pd.DataFrame:
    """The rows of `npoint table show`. `keys` are those of a table in a basis."""
    return frame_of(shown_table(str(reference), keys or {}, layout_of(layout).reading))
