"""Valuing a book, and describing it."""

from collections.abc import Mapping

import pandas as pd

from npoint_cli.api.arguments import (
    Bases,
    Book,
    Data,
    Day,
    LayoutSource,
    Names,
    Numbers,
    Output,
    SettingsFile,
    Stresses,
    Vary,
)
from npoint_cli.api.calling import call
from npoint_cli.api.meanings import documented
from npoint_cli.basis.load import BasisSource
from npoint_cli.tasks import experience as investigating
from npoint_cli.tasks import lastsurvivor as grouping
from npoint_cli.tasks import moments as reducing
from npoint_cli.tasks import validate as validating
from npoint_cli.tasks import value as valuing


@documented
def value(
    book: Book,
    basis: Bases,
    *,
    by: Names = (),
    per_policy: bool = False,
    layout: LayoutSource = None,
    vary: Vary = None,
    stress: Stresses = None,
    scenarios: Data | None = None,
    curve: str | None = None,
    curve_unit: str | None = None,
    row_0: str | None = None,
    read_as: Names | Mapping[str, str] = (),
    per_year: int | None = None,
    change_from: str | None = None,
    approximate: str | None = None,
    plot: Output = None,
    rejects: Output = None,
    path_weights: Data | None = None,
    cte: Numbers = (),
    tail: str | None = None,
    aggregate: SettingsFile = None,
    report: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Value a book, or a pocket, exactly.

    Parameters
    ----------
    change_from
        The name of one of the bases. It adds the cost of moving from that one to each, step by step.
    approximate
        "henry" fits each factor by a quadratic surface.
    cte
        A level such as 70, or several. The rows are then the mean over `scenarios`, and each CTE of the reserve.

    Returns
    -------
    pandas.DataFrame
        A row for each basis and group, or policy: basis, any keys swept, any stress, the groups, policies,
        sum_assured, net_premium, pv_benefits, pv_bonuses, pv_expenses, pv_premiums, reserve and unearned_premium. A
        stress adds change, and a floor adds floor_adjustment.

    Examples
    --------
    >>> book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
    >>> rates = pd.Series({98: 0.5, 99: 0.5, 100: 1.0})
    >>> curve = pd.Series({1: 0.25, 2: 0.25})
    >>> basis = {"interest": {"spot": curve, "unit": "fraction"}, "mortality": rates}
    >>> api.value(book, basis).reserve.round(2).tolist()
    [560.0]
    """
    return call(valuing.value, valuing.Valuation, locals())


@documented
def cash_flows(
    book: Book,
    basis: Bases,
    *,
    by: Names = (),
    layout: LayoutSource = None,
    vary: Vary = None,
    stress: Stresses = None,
    scenarios: Data | None = None,
    curve: str | None = None,
    curve_unit: str | None = None,
    row_0: str | None = None,
    read_as: Names | Mapping[str, str] = (),
    per_year: int | None = None,
    monthly: bool = False,
    per_policy: bool = False,
    plot: Output = None,
    rejects: Output = None,
    path_weights: Data | None = None,
    report: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Project a book's expected cash flows.

    Parameters
    ----------
    monthly
        On a monthly basis, whether to give a row for each month.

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
    return call(valuing.value, valuing.Valuation, locals() | {"cashflows": True})


@documented
def moments(
    book: Book,
    *,
    variables: Names = (),
    amount: str | None = None,
    order: int = 4,
    by: Names = (),
    layout: LayoutSource = None,
    merge: bool = False,
    class_totals: bool = False,
    rejects: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Reduce a book to its means, spreads and correlations.

    Parameters
    ----------
    variables
        Numeric columns, or attained_age, unexpired_term and the like. By default, entry_age and duration.
    amount
        The column to weight by. By default, sum_assured or annuity.
    order
        The highest order.
    merge
        Whether `book` is several results of this function, which are to be merged.
    class_totals
        Whether `book` is totals by entry_age, by duration and by attained_age.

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
    return call(
        reducing.moments,
        reducing.MomentsRequest,
        locals() | {"order": None if order == reducing.DEFAULT_ORDER else order},
    )


@documented
def validate(
    book: Book,
    basis: Bases | None = None,
    *,
    layout: LayoutSource = None,
    write_layout: Output = None,
    rejects: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Check a book without valuing it, and say how it was read. Any fault is raised.

    Parameters
    ----------
    write_layout
        A path for a layout file to edit. It is written even if the book has faults.

    Returns
    -------
    pandas.DataFrame
        The columns fact and value: the counts of rows, the control totals, and the source of each of our columns.

    Examples
    --------
    >>> api.validate("sample_data/mixed_book.csv").set_index("fact").value["rows"]
    '10000'
    """
    return call(validating.validate, validating.Validation, locals())


@documented
def lastsurvivor(
    book: Book | None,
    basis: Bases,
    *,
    method: Names = (),
    points: int = 50,
    detail: bool = False,
    coefficients: bool = False,
    age: Numbers = (),
    disparity: Numbers = (),
    layout: LayoutSource = None,
    plot: Output = None,
    rejects: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Value annuities on two lives by each grouped method.

    Parameters
    ----------
    method
        The method, or methods, such as "mean-age". By default, all are used.
    points
        The contracts in the calibrated pocket.
    detail
        Whether to give a row for each group.
    coefficients
        Whether to give the basis's factors and their derivatives. `book` may then be None.
    age
        With `coefficients`, the man's age or ages.
    disparity
        With `coefficients`, her age less his.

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
    return call(grouping.lastsurvivor, grouping.GroupedValuation, locals())


@documented
def experience(
    study: Book,
    basis: BasisSource | None = None,
    *,
    by: Names = (),
    exposure: str = "exposure",
    claims: Names | Mapping[str, float] = (),
    expected_rate: str | None = None,
    amount: str | None = None,
    counts: bool = False,
    prior: Names = (),
    level: float = 0.95,
    total: bool = True,
    layout: LayoutSource = None,
    write_basis: Output = None,
    rejects: Output = None,
    expected: str | None = None,
    from_: Day = None,
    as_at: Day = None,
    decrement: str | None = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Compare actual with expected claims, with exact intervals and credibility.

    Parameters
    ----------
    study
        The exposure and claims; or with `from_`, an extract with status and exit_date. A frame, a path, or a list.
    basis
        One basis, as a path or a dict. It gives the expected rate at each row's age.
    exposure
        The column of initial exposed to risk.
    claims
        The column or columns of claims, or a dict of the weight of each.
    expected_rate
        The column of expected rates.
    expected
        The column of expected claims, in place of rates.
    amount
        A column that weights each row's exposure and claims.
    counts
        Whether the claims are numbers of claims, though they look like money.
    prior
        "gamma:SHAPE,RATE", "beta:P,Q" or "estimate"; or several.
    total
        Whether to add a row for all the groups together.
    decrement
        "death", which is the default, or "lapse".
    write_basis
        A path for the basis, scaled by the credibility estimate.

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
    arguments = locals() | {"claims": list(claims.items()) if isinstance(claims, Mapping) else claims}
    arguments["book"] = arguments.pop("study")
    return call(investigating.experience, investigating.Investigation, arguments)
