# `make docs` writes this from the declarations in tasks/, for editors and mypy. Do not edit it.
# ruff: noqa
# fmt: off
from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from npoint_cli.api.arguments import Data, Day, Paths, Runs, Settings
from npoint_cli.common.errors import DataError, NpointWarning, ToleranceError, UsageError

__all__ = ['DataError', 'NpointWarning', 'ToleranceError', 'UsageError', 'cash_flows', 'check', 'compare', 'estimate', 'experience', 'graduate', 'integrate', 'interpolate', 'lastsurvivor', 'moments', 'movement', 'pocket', 'run', 'scenarios', 'table_search', 'table_show', 'validate', 'value']

def cash_flows(book: Data | Sequence[Data], basis: Settings | Sequence[Settings], *, by: str | Sequence[str] | None = None, per_policy: bool = False, monthly: bool = False, vary: str | Sequence[str] | Mapping[str, Any] | None = None, stress: Settings | Sequence[Settings] | None = None, scenarios: Paths | None = None, curve: str | None = None, curve_unit: str | None = None, row_0: str | None = None, path_weights: Data | None = None, layout: Settings | None = None, per_year: int | None = None, read_as: str | Sequence[str] | Mapping[str, Any] | None = None, rejects: str | Path | None = None, report: str | Path | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Project a book's expected cash flows.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    basis
        A basis file, or a folder of them. It is a path, or a dict of that file's keys. There a frame or a Series may
        stand for the path of a table, scale or curve. A list gives several.
    by
        Work on each group of this column. A list gives several.
    per_policy
        Give a row for each policy; or for cash flows, for each policy and year.
    monthly
        For cash flows on a monthly basis, give a row for each month.
    vary
        Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. It is a dict, such as {"interest": ["2%", "3%"]}.
    stress
        Also apply each stress in this file. It is a path, or a dict of that file's keys. A list gives several.
    scenarios
        Interest in each scenario, in any layout that the command `scenarios` reads. It is a frame, a path or a two-
        dimensional array.
    curve
        What the rates of `scenarios` are. The default is spot. The choices are "spot", "forward", "par".
    curve_unit
        The unit of their rates, if it is in doubt. The choices are "percent", "fraction".
    row_0
        Whether a rate at time 0 is for the coming step. The choices are "one_year", "ignored".
    path_weights
        The paths' weights, from the command `scenarios`. Without them, all paths are equally likely. It is a frame or a
        path.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    read_as
        Read a scenario's variable as a rate, return, growth, level or deflator. A dict gives one for each variable.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each basis, group and year: year, premiums, claims, maturities, surrenders, annuities, expenses,
        claim_expenses, commission, net_outgo and present_value. Year 1 is the coming year.

    Examples
    --------
    >>> book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
    >>> rates = pd.Series({98: 0.5, 99: 0.5, 100: 1.0})
    >>> api.cash_flows(book, {"interest": "3%", "mortality": rates}).net_outgo.tolist()
    [500.0, 250.0]
    """

def check(pocket: Data, *, by: str | Sequence[str] | None = None, basis: Settings | Sequence[Settings] | None = None, run_off: bool = False, inforce: Data | Sequence[Data] | None = None, results: Runs | None = None, flows: Runs | None = None, item: str | Sequence[str] | None = None, cashflows: bool = False, tolerance: float | str | Sequence[float | str] | Mapping[str, float | str] | None = None, id_column: str | None = None, scale: str | None = None, time: str | None = None, at: int | str | None = None, paths: str | None = None, path_weights: Data | None = None, match_paths: str | None = None, vary: str | Sequence[str] | Mapping[str, Any] | None = None, stress: Settings | Sequence[Settings] | None = None, scenarios: Paths | None = None, curve: str | None = None, curve_unit: str | None = None, row_0: str | None = None, aggregate: Settings | None = None, cte: float | Sequence[float] | None = None, tail: str = 'high', layout: Settings | None = None, per_year: int | None = None, read_as: str | Sequence[str] | Mapping[str, Any] | None = None, rejects: str | Path | None = None, report: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Measure how far a pocket is from its book. Give `inforce` with `basis`, or give `results` or `flows`.

    Parameters
    ----------
    pocket
        The pocket. It is a frame or a path.
    by
        Work on each group of this column. A list gives several.
    basis
        A basis file, or a folder of them. It is a path, or a dict of that file's keys. There a frame or a Series may
        stand for the path of a table, scale or curve. A list gives several.
    run_off
        Give the policies in force, the reserve and each stress's cost in every future year.
    inforce
        The book that the pocket stands for. It is a frame, a path, or a list of them. A frame's index is read only if
        it has a name.
    results
        Another model's results for each policy. It is a frame or a path, a list of runs, or a dict of them by name.
    flows
        Another model's cash flows, with a column for each year or a row for each period. It is a frame or a path, a
        list of runs, or a dict of them by name.
    item
        Report and judge only this item. A list gives several.
    cashflows
        With `basis`, judge each year's cash flows.
    tolerance
        The largest error allowed, such as 0.1%. A command exits 3 if it is broken. It may be by item, as in ["1%",
        "reserve=0.1%"]. A breach raises ToleranceError.
    id_column
        The column that identifies a policy, if not policy_id; or `line`, to join files by their order.
    scale
        The column that holds a scaled pocket's weights, if it cannot be told.
    time
        The column of periods, in flows with a row for each; or `line`, if the rows are only in order.
    at
        With `results` and `time`, take the results at this one period.
    paths
        The column of paths, in results of one stochastic run.
    path_weights
        The paths' weights, from the command `scenarios`. Without them, all paths are equally likely. It is a frame or a
        path.
    match_paths
        How a run's paths find their weights: by name; in order, as a renumbered subset; or numbered from 0. The choices
        are "name", "order", "from-0".
    vary
        Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. It is a dict, such as {"interest": ["2%", "3%"]}.
    stress
        Also apply each stress in this file. It is a path, or a dict of that file's keys. A list gives several.
    scenarios
        Interest in each scenario, in any layout that the command `scenarios` reads. It is a frame, a path or a two-
        dimensional array.
    curve
        What the rates of `scenarios` are. The default is spot. The choices are "spot", "forward", "par".
    curve_unit
        The unit of their rates, if it is in doubt. The choices are "percent", "fraction".
    row_0
        Whether a rate at time 0 is for the coming step. The choices are "one_year", "ignored".
    aggregate
        With `stress`, add a row for the capital, and any for the risk margin, by the rules in this file. It is a path,
        or a dict of that file's keys.
    cte
        Also report the mean of the paths beyond this level, such as 70. A list gives several.
    tail
        Which end `cte` takes. The choices are "high", "low".
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    read_as
        Read a scenario's variable as a rate, return, growth, level or deflator. A dict gives one for each variable.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each basis or run, group and item: basis, item, exact, approximate, error, error_pct and fitted. Rows
        of flows or of the run-off have a year, and their error_pct is of the largest year's.

    Examples
    --------
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> errors = api.check(api.pocket(book, points=50), inforce=book, basis=basis, item="reserve")
    >>> bool(errors.error_pct.abs().max() < 0.5)
    True
    """

def compare(book: Data | Sequence[Data], basis: Settings | Sequence[Settings], *, by: str | Sequence[str] | None = None, variables: str | Sequence[str] | None = None, points: int | None = None, max_rows: int | None = None, vary: str | Sequence[str] | Mapping[str, Any] | None = None, stress: Settings | Sequence[Settings] | None = None, scenarios: Paths | None = None, curve: str | None = None, curve_unit: str | None = None, row_0: str | None = None, layout: Settings | None = None, per_year: int | None = None, read_as: str | Sequence[str] | Mapping[str, Any] | None = None, rejects: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Try every method that applies to a book, and rank them by their worst error in the total reserve.

    With several bases it also gives each method's error in the cost of moving from the first to each other.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    basis
        A basis file, or a folder of them. It is a path, or a dict of that file's keys. There a frame or a Series may
        stand for the path of a table, scale or curve. A list gives several.
    by
        Give each group of this column its own points. A list gives several.
    variables
        The variables of each formula that takes so many. A list gives several.
    points
        The size of the calibrated pocket. By default, `max_rows` or 200.
    max_rows
        The most rows that any method may have.
    vary
        Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. It is a dict, such as {"interest": ["2%", "3%"]}.
    stress
        Also apply each stress in this file. It is a path, or a dict of that file's keys. A list gives several.
    scenarios
        Interest in each scenario, in any layout that the command `scenarios` reads. It is a frame, a path or a two-
        dimensional array.
    curve
        What the rates of `scenarios` are. The default is spot. The choices are "spot", "forward", "par".
    curve_unit
        The unit of their rates, if it is in doubt. The choices are "percent", "fraction".
    row_0
        Whether a rate at time 0 is for the coming step. The choices are "one_year", "ignored".
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    read_as
        Read a scenario's variable as a rate, return, growth, level or deflator. A dict gives one for each variable.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each method: rank, method, points, worst_error_pct, worst_basis, most_negative_weight and
        fell_back_pct.

    Examples
    --------
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> "calibrated" in api.compare(book[:300].query("product == 'whole_life'"), basis, points=20).method.tolist()
    True
    """

def estimate(pocket: Data, *, by: str | Sequence[str] | None = None, inforce: Data | Sequence[Data], results: Runs, base: Runs | None = None, rerun: Runs | None = None, per_policy: bool = False, level: float | str = 0.95, variables: str | Sequence[str] | None = None, amounts: str | Sequence[str] | None = None, item: str | Sequence[str] | None = None, tolerance: float | str | None = None, change_tolerance: float | str | None = None, id_column: str | None = None, scale: str | None = None, time: str | None = None, at: int | str | None = None, paths: str | None = None, path_weights: Data | None = None, match_paths: str | None = None, scenario: str | None = None, weighted: bool | None = None, cte: float | Sequence[float] | None = None, tail: str = 'high', layout: Settings | None = None, per_year: int | None = None, report: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Estimate what the whole book would have given in runs made on its pocket alone, with bounds.

    Parameters
    ----------
    pocket
        The pocket. It is a frame or a path.
    by
        Work on each group of this column. A list gives several.
    inforce
        The book that the pocket stands for. It is a frame, a path, or a list of them. A frame's index is read only if
        it has a name.
    results
        The pocket's results for each policy. It is a frame or a path, a list of runs, or a dict of them by name.
    base
        The whole book's results for each policy, from which changes are measured. It is a frame or a path, a list of
        runs, or a dict of them by name.
    rerun
        The pocket's run on the base assumptions. An item that does not come back to the book's total is an error. It is
        a frame or a path, a list of runs, or a dict of them by name.
    per_policy
        Give an estimate for each policy of the book.
    level
        The chance that each interval covers.
    variables
        The attributes to use. By default, all are. A list gives several.
    amounts
        The amount columns, if they are not told rightly. A list gives several.
    item
        Report and judge only this item. A list gives several.
    tolerance
        The widest bound allowed, such as 0.5%. If it is broken, a command exits 3 and Python raises ToleranceError.
    change_tolerance
        The widest bound allowed, as a share of the item's largest change.
    id_column
        The column that identifies a policy, if not policy_id; or `line`, to join files by their order.
    scale
        The column that holds a scaled pocket's weights, if it cannot be told.
    time
        The column of periods, in flows with a row for each; or `line`, if the rows are only in order.
    at
        With `results` and `time`, take the results at this one period.
    paths
        The column of paths, in results of one stochastic run.
    path_weights
        The paths' weights, from the command `scenarios`. Without them, all paths are equally likely. It is a frame or a
        path.
    match_paths
        How a run's paths find their weights: by name; in order, as a renumbered subset; or numbered from 0. The choices
        are "name", "order", "from-0".
    scenario
        The column that names each scenario, if one table holds several runs.
    weighted
        Whether the results are already multiplied by the weights. A column of policies in them settles it. By default
        they are only for a scaled pocket.
    cte
        Also report the mean of the paths beyond this level, such as 70. A list gives several.
    tail
        Which end `cte` takes. The choices are "high", "low".
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each run, group and item: basis, item, estimate, lower, upper and bound_pct. `base` adds base, change,
        change_lower, change_upper and change_bound_pct. Rows of flows have a year.

    Examples
    --------
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> base = api.value(book, basis, per_policy=True)
    >>> pocket = api.pocket(book, results=base, points=50)
    >>> run = api.value(pocket, basis | {"interest": "2%"}, per_policy=True)
    >>> rows = api.estimate(pocket, inforce=book, base=base, results={"2%": run}, item="reserve")
    >>> bool(0 < rows.change_lower[0] < rows.change_upper[0])
    True
    """

def experience(study: Data | Sequence[Data], basis: Settings | Sequence[Settings] | None = None, *, from_: Day | None = None, as_at: Day | None = None, decrement: str | None = None, by: str | Sequence[str] | None = None, exposure: str = 'exposure', claims: str | Sequence[str] | Mapping[str, Any] | None = None, expected_rate: str | None = None, expected: str | None = None, amount: str | None = None, counts: bool = False, prior: str | Sequence[str] | None = None, level: float | str = 0.95, total: bool = True, write_basis: str | Path | None = None, layout: Settings | None = None, rejects: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Compare actual with expected claims, with exact intervals and credibility.

    Parameters
    ----------
    study
        The exposure and claims; or with `from_`, an extract with status and exit_date. It is a frame, a path, or a list
        of them. A frame's index is read only if it has a name.
    basis
        Take the expected rates from this basis, at each row's age. It is a path, or a dict of that file's keys. There a
        frame or a Series may stand for the path of a table, scale or curve. A list gives several.
    from_
        The book is an extract with status and exit_date. Study the days after this one.
    as_at
        The date at which the period ends.
    decrement
        The exit that is studied: death, which is the default; lapse; or with `from_`, one that the basis declares.
    by
        Work on each group of this column. A list gives several.
    exposure
        The column of initial exposed to risk.
    claims
        A column of claims, with any weight, as in waivers=75%. The default is claims. A dict gives the weight of each.
    expected_rate
        The column of expected rates. The default is expected_rate.
    expected
        The column of expected claims, in place of rates. The default is expected.
    amount
        Weight each row's exposure and claims by this column.
    counts
        The claims are numbers of claims, though they look like money.
    prior
        gamma:SHAPE,RATE, beta:P,Q or estimate, which is the default. A list gives several.
    level
        The chance that each interval covers.
    total
        Add a row for all the groups together.
    write_basis
        Write the basis again, scaled by the credibility estimate. It is a path.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each group and prior: exposure, actual, expected, ratio, ratio_lower, ratio_upper, rate, prior, z,
        estimate, estimate_lower and estimate_upper.

    Examples
    --------
    >>> study = pd.DataFrame({"exposure": [1000, 500], "claims": [12, 18], "expected_rate": [0.01, 0.03]})
    >>> api.experience(study).ratio.tolist()
    [1.2]
    """

def graduate(rates: Data | None = None, *, x: str = 'age', y: str | None = None, exposure: str | None = None, deaths: str | None = None, method: str | Sequence[str] | None = None, terms: int | None = None, order: float | str | Sequence[float | str] | None = None, degree: int | None = None, h: float | Sequence[float] | None = None, weights: float | Sequence[float] | None = None, log: bool = False, level: float | str = 0.95, describe: bool = False, periodogram: bool = False, period: float | Sequence[float] | None = None, layout: Settings | None = None, report: bool | str | Path = False, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Smooth a series of rates. It gains a `graduated` column, which a basis can then name as its table.

    Parameters
    ----------
    rates
        The series. It is a frame or a path.
    x
        The column of ages, at even steps.
    y
        The column of crude rates. The default is rate.
    exposure
        The exposure: the weights of whittaker, and the basis of chi-square.
    deaths
        With `exposure`, the column of deaths, in place of `y`.
    method
        The default is whittaker. A list gives several. The choices are "whittaker", "minimum-r", "least-squares",
        "henderson", "de-forest", "greville", "spencer-21", "spencer-15", "andrews-nesbitt", "jenkins", "custom".
    terms
        The length of minimum-r. The default is 21.
    order
        The order of differences, or inf for Greville's. Several are mixed. The default is 3. A list gives several.
    degree
        The degree that minimum-r reproduces. The default is 3.
    h
        Whittaker's weight on smoothness, for each order. By default it comes from the data. A list gives several.
    weights
        Your own operator, such as -3,12,17,12,-3. A list gives several.
    log
        Graduate the logarithms of the rates.
    level
        The chance that each interval covers.
    describe
        Give each method's weights, R-squared values and stability instead. It needs no series.
    periodogram
        Give each method's periodogram instead. It needs no series.
    period
        A period for `periodogram`. By default, 2 to 60. A list gives several.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    report
        Write the tests of fit and smoothness here. A command otherwise prints them to standard error. It is a path; or
        True, to return the tests.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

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

def integrate(values: Data | None = None, *, basis: Settings | Sequence[Settings] | None = None, rule: str | Sequence[str] | None = None, points: int | None = None, x: str | None = None, y: str | None = None, weights: str | None = None, slope: str | None = None, x2: str | None = None, interest: float | str | None = None, slabs: bool = False, lives: bool = False, pad_zeros: bool = False, function: str = 'assurance', age: int | Sequence[int] | None = None, age2: int | None = None, age3: int | None = None, sex: str | None = None, sex2: str | None = None, sex3: str | None = None, duration: int = 0, term: float | None = None, step: float | None = None, within_year: str = 'uniform', list_rules: bool = False, coefficients: bool = False, hundred_deaths: bool = False, layout: Settings | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Integrate tabulated values, or a life function of a basis, by the classical rules.

    Give `values` with `x` and `y`, or `basis` with `age`.

    Parameters
    ----------
    values
        The table of values. It is a frame or a path.
    basis
        A basis file, or a folder of them. It is a path, or a dict of that file's keys. There a frame or a Series may
        stand for the path of a table, scale or curve. A list gives several.
    rule
        A rule from `list_rules`. By default, all that fit are used. A list gives several.
    points
        The n of a rule that has one.
    x
        The column of x, or of ages.
    y
        The column of values.
    weights
        Find the sum of this column times y, from a few points.
    slope
        The column of the derivative of y, at least at each end.
    x2
        A second variable, for Burnside's rule over a rectangle.
    interest
        Discount from the first x at this rate.
    slabs
        Each value is the total from its x to the next.
    lives
        The values are l at every nth age: give the assurance and annuity at each.
    pad_zeros
        The values are 0 past the last x.
    function
        The life function of a basis. The choices are "assurance", "annuity", "endowment", "expectation", "joint-life-
        assurance", "joint-life-annuity", "joint-life-endowment", "joint-life-expectation", "last-survivor-assurance",
        "last-survivor-annuity", "last-survivor-endowment", "last-survivor-expectation", "contingent-assurance",
        "reversionary-annuity".
    age
        The first life's age. A list gives several.
    age2
        The second life's age.
    age3
        The third life's age.
    sex
        The first life's sex. The choices are "M", "F".
    sex2
        The second life's sex. The choices are "M", "F".
    sex3
        The third life's sex. The choices are "M", "F".
    duration
        The years since selection, on a select basis.
    term
        The years for which the function runs.
    step
        The years between points. By default, 5 for life, and one panel over a term.
    within_year
        How deaths fall between whole ages. The choices are "uniform", "constant-force".
    list_rules
        List the rules instead, with their span, degree and source.
    coefficients
        Give a rule's discounted weights instead.
    hundred_deaths
        Give the deaths in each decade out of 100 alive instead.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each rule: rule, value, points and error_estimate. A life function adds its exact value and the error.

    Examples
    --------
    >>> values = pd.DataFrame({"x": [0, 1, 2], "y": [0, 3, 12]})
    >>> api.integrate(values, x="x", y="y", rule="simpson").value.round(9).tolist()
    [8.0]
    """

def interpolate(values: Data, *, x: str, y: str | Sequence[str], at: float | str | Sequence[float | str] | None = None, subdivide: int | None = None, method: str | Sequence[str] | None = None, points: int | None = None, limit: float | None = None, by: str | Sequence[str] | None = None, layout: Settings | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Estimate a few tabulated values at other x, and say which method the data favour.

    Parameters
    ----------
    values
        The table of values. It is a frame or a path.
    x
        The column of x, such as interest.
    y
        A column of values. A list gives several.
    at
        Where to estimate, such as 2.75% or 42.5. A list gives several.
    subdivide
        Estimate at every Nth part of each interval.
    method
        By default, all that apply are used. A list gives several. The choices are "arithmetic", "geometric",
        "harmonic", "blended", "thiele", "link", "jenkins".
    points
        Use only so many of the nearest points. By default, all; or 4, if there are over 8.
    limit
        Interpolate the distance from this limit.
    by
        Work on each group of this column. A list gives several.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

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

def lastsurvivor(book: Data | Sequence[Data] | None, basis: Settings | Sequence[Settings], *, method: str | Sequence[str] | None = None, points: int = 50, detail: bool = False, coefficients: bool = False, age: float | Sequence[float] | None = None, disparity: float | Sequence[float] | None = None, layout: Settings | None = None, rejects: str | Path | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Value last-survivor annuities exactly and by each grouped method, with its error.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    basis
        A basis file, or a folder of them. It is a path, or a dict of that file's keys. There a frame or a Series may
        stand for the path of a table, scale or curve. A list gives several.
    method
        By default, all are used. A list gives several. The choices are "exact", "male-age", "female-age", "mean-age",
        "two-part", "two-point", "taylor", "rounded", "bracket", "weatherhead-deas", "elphinstone-lindsay", "circle",
        "calibrated".
    points
        The contracts in the calibrated pocket.
    detail
        Give a row for each group instead.
    coefficients
        Give the basis's factors, their derivatives and alpha instead. It needs no book.
    age
        With `coefficients`, the man's age. By default, 50 to 90. A list gives several.
    disparity
        With `coefficients`, her age less his. A list gives several.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each basis and method: basis, method, groups, liability, error, error_pct, predicted_error and
        predicted_error_pct.

    Examples
    --------
    >>> book = pd.DataFrame({"product": "last_survivor", "male_age": [70, 75], "female_age": 66, "annuity": 1})
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> api.lastsurvivor(book, basis, method=["exact", "mean-age"]).method.tolist()
    ['exact', 'mean-age']
    """

def moments(book: Data | Sequence[Data], *, variables: str | Sequence[str] | None = None, amount: str | None = None, order: int = 4, by: str | Sequence[str] | None = None, merge: bool = False, class_totals: bool = False, layout: Settings | None = None, rejects: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Reduce a book to its total, means, standard deviations and standardised moments.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    variables
        Numeric columns, or attained_age, unexpired_term, 1/term or 1.1^entry_age. By default, entry_age and duration. A
        list gives several.
    amount
        What to weight by. By default, sum_assured or annuity.
    order
        The highest order.
    by
        Work on each group of this column. A list gives several.
    merge
        The tables are the moments of parts of a book, and are to be merged.
    class_totals
        The tables are totals by entry_age, by duration and by attained_age.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each group and moment: statistic and value. `pocket(None, moments=...)` takes it.

    Examples
    --------
    >>> book = pd.DataFrame({"entry_age": [30, 50], "duration": [5, 15], "sum_assured": [3000, 1000]})
    >>> 35.0 in api.moments(book, order=2).value.tolist()
    True
    """

def movement(opening: Data | Sequence[Data], closing: Data | Sequence[Data], basis: Settings | Sequence[Settings] | None = None, *, from_: Day | None = None, as_at: Day | None = None, closing_basis: Settings | None = None, by: str | Sequence[str] | None = None, per_policy: bool = False, exceptions: str | Path | None = None, layout: Settings | None = None, report: str | Path | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Explain the change in a book, and in its reserve, between two extracts that are matched by policy_id.

    Parameters
    ----------
    opening
        The extract at `from_`. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    closing
        The extract at `as_at`. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    basis
        The basis at the opening date. With none, only the data are reconciled. It is a path, or a dict of that file's
        keys. There a frame or a Series may stand for the path of a table, scale or curve. A list gives several.
    from_
        The date at which the period starts.
    as_at
        The date at which the period ends.
    closing_basis
        The basis at the closing date. By default, it is the same. It is a path, or a dict of that file's keys. There a
        frame or a Series may stand for the path of a table, scale or curve.
    by
        Work on each group of this column. A list gives several.
    per_policy
        Give a row for each policy, with its kind of movement and its steps.
    exceptions
        List here the policies that a person should look into. It is a path.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each group and step: step, policies, sum_assured, annuity and reserve. With `per_policy`, a row for
        each policy: policy_id, movement, and a column for each step in its reserve.

    Examples
    --------
    >>> opening = pd.DataFrame({"policy_id": ["A", "B"], "product": "annuity", "age": 70, "annuity": 1000})
    >>> steps = api.movement(opening, opening[:1], from_="2025-09-30", as_at="2025-12-31")
    >>> steps.set_index("step").annuity[["opening", "other_exits", "closing"]].tolist()
    [2000.0, -1000.0, 1000.0]
    """

def pocket(book: Data | Sequence[Data] | None = None, *, by: str | Sequence[str] | None = None, method: str = 'calibrated', points: int | None = None, fit: Settings | Sequence[Settings] | None = None, variables: str | Sequence[str] | None = None, amounts: str | Sequence[str] | None = None, scale: str | None = None, results: Runs | None = None, flows: Runs | None = None, keep: str | Path | Sequence[str | int] | pd.Series | None = None, previous: Data | None = None, max_weight: float = inf, seed: int = 0, moments: Data | Sequence[Data] | None = None, max_rows: int | None = None, centre: float | None = None, c: float | str | None = None, rotate: float | str | None = None, exchange: bool = False, maturity_age: float | str = 'mean', gompertz_c: float = 1.1, item: str | Sequence[str] | None = None, basis: Settings | Sequence[Settings] | None = None, validate: Runs | None = None, cashflows: bool = False, tolerance: float | str | Sequence[float | str] | Mapping[str, float | str] | None = None, id_column: str | None = None, time: str | None = None, at: int | str | None = None, paths: str | None = None, path_weights: Data | None = None, match_paths: str | None = None, vary: str | Sequence[str] | Mapping[str, Any] | None = None, stress: Settings | Sequence[Settings] | None = None, scenarios: Paths | None = None, curve: str | None = None, curve_unit: str | None = None, row_0: str | None = None, cte: float | Sequence[float] | None = None, tail: str = 'high', layout: Settings | None = None, per_year: int | None = None, read_as: str | Sequence[str] | Mapping[str, Any] | None = None, rejects: str | Path | None = None, report: str | Path | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Shrink a book to a pocket model office: a few weighted rows that stand in for it on any basis.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    by
        Work on each group of this column. A list gives several.
    method
        calibrated, for real policies; attributes, for another model that has not been run; or a formula: mean, two-
        point, regression, corners, diagonals, circle, three-point, cross-kurtosis, nine-point, normal, eight-point,
        five-point, cube, endowment-product, endowment-ratio, endowment, gauss, jones, equal-weight, grid, daw, or
        perks-1 to perks-20.
    points
        The most rows: 200 by default, and up to 2,000, or 20,000 with `by`. Or the points of gauss, equal-weight or
        grid.
    fit
        Make the pocket exact on this basis too. It is a path, or a dict of that file's keys. There a frame or a Series
        may stand for the path of a table, scale or curve. A list gives several.
    variables
        A formula's variables; or for another model, the attributes to use. A list gives several.
    amounts
        For another model, the amount columns; with `moments`, what the total is. A list gives several.
    scale
        Multiply this column by the weight, and add no weight column.
    results
        Another model's results for each policy, which the pocket is to match exactly. It is a frame or a path, a list
        of runs, or a dict of them by name.
    flows
        Another model's cash flows, with a column for each year or a row for each period. It is a frame or a path, a
        list of runs, or a dict of them by name.
    keep
        A file of the IDs of policies that must be in the pocket, each standing for itself. It may also be the IDs
        themselves.
    previous
        Start from an earlier pocket's policies and weights, and change as little as accuracy allows. It is a frame or a
        path.
    max_weight
        No weight may be larger than this.
    seed
        Make another draw. The same seed gives the same result.
    moments
        Build a formula's points from the result of the command `moments`, with no book. Several are merged. It is a
        frame, a path, or a list of them. A frame's index is read only if it has a name.
    max_rows
        Merge classes, and give small ones fewer points, to fit so many rows.
    centre
        Add a centre point of weight 1 - 1/K.
    c
        The free constant of nine-point and normal.
    rotate
        Turn the axes of nine-point or normal by so many degrees; or with auto, to the best angle.
    exchange
        Take the second solution of cross-kurtosis.
    maturity_age
        For the endowment formulae: an age, mean or lidstone.
    gompertz_c
        The c of Lidstone's Z-method.
    item
        Report and judge only this item. A list gives several.
    basis
        Report the pocket's error on this basis, or folder of them. It is a path, or a dict of that file's keys. There a
        frame or a Series may stand for the path of a table, scale or curve. A list gives several.
    validate
        Results to report on, but not to fit. It is a frame or a path, a list of runs, or a dict of them by name.
    cashflows
        With `basis`, judge each year's cash flows.
    tolerance
        With `basis` or `validate`, find about the fewest points within this error, such as 0.1%. With `points`, a
        command exits 3 if it is broken. It may be by item, as in ["1%", "reserve=0.1%"]. A breach raises
        ToleranceError.
    id_column
        The column that identifies a policy, if not policy_id; or `line`, to join files by their order.
    time
        The column of periods, in flows with a row for each; or `line`, if the rows are only in order.
    at
        With `results` and `time`, take the results at this one period.
    paths
        The column of paths, in results of one stochastic run.
    path_weights
        The paths' weights, from the command `scenarios`. Without them, all paths are equally likely. It is a frame or a
        path.
    match_paths
        How a run's paths find their weights: by name; in order, as a renumbered subset; or numbered from 0. The choices
        are "name", "order", "from-0".
    vary
        Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. It is a dict, such as {"interest": ["2%", "3%"]}.
    stress
        Also apply each stress in this file. It is a path, or a dict of that file's keys. A list gives several.
    scenarios
        Interest in each scenario, in any layout that the command `scenarios` reads. It is a frame, a path or a two-
        dimensional array.
    curve
        What the rates of `scenarios` are. The default is spot. The choices are "spot", "forward", "par".
    curve_unit
        The unit of their rates, if it is in doubt. The choices are "percent", "fraction".
    row_0
        Whether a rate at time 0 is for the coming step. The choices are "one_year", "ignored".
    cte
        Also report the mean of the paths beyond this level, such as 70. A list gives several.
    tail
        Which end `cte` takes. The choices are "high", "low".
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    read_as
        Read a scenario's variable as a rate, return, growth, level or deflator. A dict gives one for each variable.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        The chosen rows with all their columns, and weight. Those of a frame keep its index and its types. A formula's
        points have our own columns, and method and class_policies.

    Examples
    --------
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> pocket = api.pocket(book, points=50)
    >>> len(pocket), round(pocket.weight.sum())
    (50, 10000)
    """

def run(job: str | Path, output: str | Path | None = None, *, with_: Mapping[str, Any] | None = None, dry_run: bool = False, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Run every step of a quarter-end from one job file, and write one pack to sign.

    Parameters
    ----------
    job
        The path of the job file.
    output
        The folder for the pack. It gets all of its files, or is left as it was. It is a path.
    with_
        The value of a parameter that the job names. It is a dict.
    dry_run
        Only check the job and its paths, and list its steps.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each step: step, command, files and, unless it is a dry run, verdict. A broken tolerance raises
        ToleranceError once the pack is written.

    Examples
    --------
    >>> api.run("configs/jobs/quarter-end.yaml", dry_run=True).step.tolist()[:3]
    ['data', 'reserve', 'movement']
    """

def scenarios(files: Paths | Sequence[Paths] | Mapping[str, Paths] | None = None, *, results: Runs | None = None, points: int | None = None, equal_weights: bool = False, subset: str | Path | None = None, seed: int = 0, validate: Runs | None = None, item: str | Sequence[str] | None = None, tolerance: float | str | Sequence[float | str] | Mapping[str, float | str] | None = None, paths: str | None = None, id_column: str | None = None, cte: float | Sequence[float] | None = None, tail: str = 'high', layout: Settings | None = None, per_year: int | None = None, read_as: str | Sequence[str] | Mapping[str, Any] | None = None, report: str | Path | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Shrink a set of economic scenarios to a few weighted ones.

    The set is one long table of scenario, time and the variables; or there is a table for each variable, with a row
    for each scenario.

    Parameters
    ----------
    files
        The scenarios. It is a frame, a path or a two-dimensional array; or a list or dict of them.
    results
        Results on every scenario, whose means are to be exact. It is a frame or a path, a list of runs, or a dict of
        them by name.
    points
        How many scenarios to keep. The default is 100.
    equal_weights
        For a model that cannot take weights. No mean is then exact.
    subset
        Write each file again in this folder, with only the chosen scenarios. It is a path.
    seed
        Make another draw. The same seed gives the same result.
    validate
        Results to report on, but not to fit. It is a frame or a path, a list of runs, or a dict of them by name.
    item
        Report and judge only this item. A list gives several.
    tolerance
        The largest error allowed, such as 0.1%. A command exits 3 if it is broken. It may be by item, as in ["1%",
        "reserve=0.1%"]. A breach raises ToleranceError.
    paths
        The column of scenarios, in results with a row for each policy too.
    id_column
        The column that identifies a policy, if not policy_id; or `line`, to join files by their order.
    cte
        Also report the mean of the paths beyond this level, such as 70. A list gives several.
    tail
        Which end `cte` takes. The choices are "high", "low".
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    read_as
        Read a scenario's variable as a rate, return, growth, level or deflator. A dict gives one for each variable.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        The columns scenario and weight. The weights add up to 1.

    Examples
    --------
    >>> subset = api.scenarios("sample_data/rate_paths.csv", points=20)
    >>> len(subset), round(float(subset.weight.sum()), 9)
    (20, 1.0)
    """

def table_search(words: str | Sequence[str], *, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """List the Society of Actuaries' tables that match every word.

    Parameters
    ----------
    words
        The words that a table must match. A list gives several.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each table: reference, name and kind.

    Examples
    --------
    >>> "soa:2360" in api.table_search("AM92").reference.tolist()
    True
    """

def table_show(reference: Data | pd.Series, *, keys: Mapping[str, Any] | None = None, layout: Settings | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Show a mortality table as a basis would read it: q and l by age, and q[x]+t as select_t.

    `reference` is soa:N, or a file. The keys are those of a table in a basis.

    Parameters
    ----------
    reference
        soa:N, or a file. It may also be a frame or a Series.
    keys
        A dict of the keys that a table takes in a basis, such as column and per.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each age: age, q, l, and select_0, select_1, ... for a select table. A file with both sexes adds sex.

    Examples
    --------
    >>> api.table_show(pd.Series({98: 0.5, 99: 1.0})).l.tolist()
    [100000.0, 50000.0]
    """

def validate(book: Data | Sequence[Data], basis: Settings | Sequence[Settings] | None = None, *, write_layout: str | Path | None = None, layout: Settings | None = None, rejects: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Check a book without valuing it, find repeated policy IDs, and say how it was read.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    basis
        Also check that this basis can value every row. It is a path, or a dict of that file's keys. There a frame or a
        Series may stand for the path of a table, scale or curve. A list gives several.
    write_layout
        Write a layout file to edit, even if the book has faults. It is a path.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        The columns fact and value: the counts of rows, the control totals, and the source of each of our columns. Any
        fault is raised.

    Examples
    --------
    >>> api.validate("sample_data/mixed_book.csv").set_index("fact").value["rows"]
    '10000'
    """

def value(book: Data | Sequence[Data], basis: Settings | Sequence[Settings], *, run_off: bool = False, by: str | Sequence[str] | None = None, per_policy: bool = False, explain: str | int | None = None, change_from: str | None = None, approximate: str | None = None, vary: str | Sequence[str] | Mapping[str, Any] | None = None, stress: Settings | Sequence[Settings] | None = None, scenarios: Paths | None = None, curve: str | None = None, curve_unit: str | None = None, row_0: str | None = None, aggregate: Settings | None = None, cte: float | Sequence[float] | None = None, tail: str = 'high', path_weights: Data | None = None, layout: Settings | None = None, per_year: int | None = None, read_as: str | Sequence[str] | Mapping[str, Any] | None = None, rejects: str | Path | None = None, report: str | Path | None = None, plot: str | Path | None = None, strict: bool = False, jobs: int | None = None) -> pd.DataFrame:
    """Value a book, or a pocket, exactly.

    Parameters
    ----------
    book
        The policies. It is a frame, a path, or a list of them. A frame's index is read only if it has a name.
    basis
        A basis file, or a folder of them. It is a path, or a dict of that file's keys. There a frame or a Series may
        stand for the path of a table, scale or curve. A list gives several.
    run_off
        Give the policies in force, the reserve and each stress's cost in every future year.
    by
        Work on each group of this column. A list gives several.
    per_policy
        Give a row for each policy; or for cash flows, for each policy and year.
    explain
        Show every variable, chance and payment of the policy with this ID, month by month. In a book with no IDs, give
        its line.
    change_from
        Add the cost of moving from the basis of this name, step by step.
    approximate
        Fit each factor by a quadratic surface, as Henry did. The choices are "henry".
    vary
        Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. It is a dict, such as {"interest": ["2%", "3%"]}.
    stress
        Also apply each stress in this file. It is a path, or a dict of that file's keys. A list gives several.
    scenarios
        Interest in each scenario, in any layout that the command `scenarios` reads. It is a frame, a path or a two-
        dimensional array.
    curve
        What the rates of `scenarios` are. The default is spot. The choices are "spot", "forward", "par".
    curve_unit
        The unit of their rates, if it is in doubt. The choices are "percent", "fraction".
    row_0
        Whether a rate at time 0 is for the coming step. The choices are "one_year", "ignored".
    aggregate
        With `stress`, add a row for the capital, and any for the risk margin, by the rules in this file. It is a path,
        or a dict of that file's keys.
    cte
        Also report the mean of the paths beyond this level, such as 70. A list gives several.
    tail
        Which end `cte` takes. The choices are "high", "low".
    path_weights
        The paths' weights, from the command `scenarios`. Without them, all paths are equally likely. It is a frame or a
        path.
    layout
        How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse. It is a
        path, or a dict of that file's keys.
    per_year
        The steps in a year, such as 12, where a file of flows or scenarios does not say.
    read_as
        Read a scenario's variable as a rate, return, growth, level or deflator. A dict gives one for each variable.
    rejects
        Carry on past bad rows, and write them here with reasons. It is a path.
    report
        Write the report here. A name that ends in .html gives a page to sign. It is a path.
    plot
        Also draw a chart, as .png or .svg. It is a path.
    strict
        Fail, and write nothing, if there is any warning.
    jobs
        The cores to use, which changes no output. The default is NPOINT_JOBS, or else those available, up to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each basis and group, or policy: basis, any keys swept, any stress, the groups, policies, sum_assured,
        net_premium, pv_benefits, pv_bonuses, pv_expenses, pv_premiums, reserve and unearned_premium. A stress adds
        change, and a floor adds floor_adjustment. Reinsurance adds pv_recoveries, pv_reinsurance_premiums and
        net_reserve. With `cte`, the rows are the mean over the scenarios and each CTE of the reserve. With `run_off`,
        there is a row for each year too: year, policies, sum_assured, annuity and reserve.

    Examples
    --------
    >>> book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
    >>> rates = pd.Series({98: 0.5, 99: 0.5, 100: 1.0})
    >>> curve = pd.Series({1: 0.25, 2: 0.25})
    >>> basis = {"interest": {"spot": curve, "unit": "fraction"}, "mortality": rates}
    >>> api.value(book, basis).reserve.round(2).tolist()
    [560.0]
    """
