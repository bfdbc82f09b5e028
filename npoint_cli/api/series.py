"""Tables, and short series of values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from npoint_cli.api.arguments import Bases, Data, LayoutSource, Names, Numbers, Output
from npoint_cli.api.calling import call, frame_of
from npoint_cli.api.meanings import documented
from npoint_cli.tasks import graduate as smoothing
from npoint_cli.tasks import integrate as integrating
from npoint_cli.tasks import interpolate as interpolating
from npoint_cli.tasks import table as tables
from npoint_cli.tasks.request import listed


@documented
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
    plot: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Integrate tabulated values, or a life function. Give `values` with `x` and `y`, or `basis` with `age`.

    Parameters
    ----------
    values
        The table: a frame or a path.
    rule
        The rule, or rules. By default, all that fit are used.
    points
        The n of a rule that has one.
    interest
        The rate at which values are discounted to the first x.
    slabs
        Whether each value is the total from its x to the next.
    lives
        Whether the values are l at every nth age. The result is then the assurance and annuity at each.
    weights
        A column whose sum, times y, is found from a few points.
    slope
        The column of the derivative of y.
    x2
        A second variable, for Burnside's rule over a rectangle.
    pad_zeros
        Whether the values are 0 past the last x.
    function
        The life function, such as "assurance" or "annuity".
    age
        The first life's age, or several.
    age2, age3
        That life's age.
    sex, sex2, sex3
        That life's sex: "M" or "F".
    duration
        The years since selection, on a select basis.
    term
        The years for which the function runs.
    step
        The years between points.
    within_year
        How deaths fall between whole ages: "uniform" or "constant-force".
    list_rules
        Whether to list the rules instead.
    coefficients
        Whether to give a rule's discounted weights instead.
    hundred_deaths
        Whether to give the deaths in each decade out of 100 alive instead.

    Returns
    -------
    pandas.DataFrame
        A row for each rule: rule, value, points and error_estimate. A life function adds its exact value and the
        error.

    Examples
    --------
    >>> values = pd.DataFrame({"x": [0, 1, 2], "y": [0, 3, 12]})
    >>> api.integrate(values, x="x", y="y", rule="simpson").value.round(9).tolist()
    [8.0]
    """
    return call(integrating.integrate, integrating.Integration, locals())


@documented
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
    report: bool | str | Path = False,
    describe: bool = False,
    periodogram: bool = False,
    period: Numbers = (),
    layout: LayoutSource = None,
    plot: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Smooth a series of rates.

    Parameters
    ----------
    rates
        The series: a frame or a path.
    y
        The column of crude rates, "rate" by default.
    exposure
        The column of exposure, which weights whittaker.
    deaths
        With `exposure`, the column of deaths, in place of `y`.
    method
        The method, such as "whittaker" (the default) or "spencer-21"; or several, to describe.
    terms
        The length of minimum-r.
    order
        The order of differences, or several to mix.
    degree
        The degree that minimum-r reproduces.
    h
        Whittaker's weight on smoothness, for each order. By default it comes from the data.
    weights
        An operator of your own.
    log
        Whether to graduate the logarithms of the rates.
    report
        A path for the tests of fit and smoothness; or True, to return those.
    describe
        Whether to give each method's weights and stability instead.
    periodogram
        Whether to give each method's periodogram instead.
    period
        The period, or periods, of that.

    Returns
    -------
    pandas.DataFrame
        A row for each age: the age, rate and graduated; and for whittaker, lower and upper.

    Examples
    --------
    >>> rates = pd.DataFrame({"age": range(60, 66), "rate": [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]})
    >>> api.graduate(rates, h=10).graduated.round(6).tolist()
    [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
    """
    arguments = locals() | {"report": report or None}
    if report is True:
        return call(smoothing.graduate, smoothing.Smoothing, arguments, lambda outcome: frame_of(outcome.aside or {}))
    return call(smoothing.graduate, smoothing.Smoothing, arguments)


@documented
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
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Interpolate or extrapolate a few values.

    Parameters
    ----------
    values
        The table: a frame or a path.
    y
        The column, or columns, of values.
    at
        Where to estimate, such as "2.75%" or 42.5; or several places.
    subdivide
        Estimates at every nth part of each interval.
    method
        The method, or methods, such as "arithmetic" or "geometric". By default, all that apply are used.
    points
        How many of the nearest points to use.
    limit
        A limit, from which the distance is interpolated.

    Returns
    -------
    pandas.DataFrame
        A row for each place and method: the place, method, value, extrapolated, left_out_error and favoured.

    Examples
    --------
    >>> values = pd.DataFrame({"x": [10, 20], "y": [4, 16]})
    >>> api.interpolate(values, x="x", y="y", at=15, method="geometric").value.round(9).tolist()
    [8.0]
    """
    return call(interpolating.interpolate, interpolating.Interpolation, locals())


@documented
def table_search(words: Names, *, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Find mortality tables in the Society of Actuaries' collection.

    Parameters
    ----------
    words
        The words that a table must match.

    Returns
    -------
    pandas.DataFrame
        A row for each table: reference, name and kind.

    Examples
    --------
    >>> "soa:2360" in api.table_search("AM92").reference.tolist()
    True
    """
    return call(
        tables.table_search,
        tables.TableSearch,
        {"words": " ".join(map(str, listed(words))).split(), "strict": strict, "jobs": jobs},
    )


@documented
def table_show(
    reference: str | Path | pd.DataFrame | pd.Series,
    *,
    keys: Mapping[str, Any] | None = None,
    layout: LayoutSource = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Show a mortality table as a basis would read it.

    Parameters
    ----------
    reference
        "soa:N", a path, a frame or a Series.
    keys
        A dict of the keys that a table takes in a basis, such as column and per.

    Returns
    -------
    pandas.DataFrame
        A row for each age: age, q, l, and select_0, select_1, ... for a select table. A file with both sexes adds
        sex.

    Examples
    --------
    >>> api.table_show(pd.Series({98: 0.5, 99: 1.0})).l.tolist()
    [100000.0, 50000.0]
    """
    return call(tables.table_show, tables.TableShown, locals() | {"keys": keys or {}})
