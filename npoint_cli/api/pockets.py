"""Making a pocket, and judging it."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from npoint_cli.api.arguments import (
    Bases,
    Book,
    Data,
    LayoutSource,
    Names,
    Numbers,
    Output,
    Rate,
    Runs,
    SettingsFile,
    Stresses,
    Vary,
)
from npoint_cli.api.calling import call, result_of
from npoint_cli.api.meanings import documented
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.tasks import check as checking
from npoint_cli.tasks import compare as comparing
from npoint_cli.tasks import estimate as estimating
from npoint_cli.tasks import pocket as making
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.pocket_request import PocketRequest


def _own_rows(book: Book | None, outcome: Outcome) -> pd.DataFrame:
    """Rows of the caller's own frame keep its index and its types."""
    rows = outcome.rows
    if not (isinstance(book, pd.DataFrame) and isinstance(rows, RowsAsWritten)):
        return result_of(outcome)
    chosen = book.iloc[rows.lines - 2].copy()
    chosen[book.columns[rows.changed] if rows.changed < book.shape[1] else "weight"] = rows.numbers
    if rows.header[-1] == "line" and "line" not in book:
        chosen["line"] = rows.lines - 1
    return chosen


@documented
def pocket(
    book: Book | None,
    *,
    points: int | None = None,
    method: str = "calibrated",
    by: Names = (),
    results: Runs | None = None,
    variables: Names = (),
    amounts: Names = (),
    fit: Bases | None = None,
    max_weight: float = math.inf,
    id_column: str | None = None,
    layout: LayoutSource = None,
    max_rows: int | None = None,
    basis: Bases | None = None,
    validate: Runs | None = None,
    item: Names = (),
    tolerance: Rate | Mapping[str, Rate] | Sequence[Rate] | None = None,
    report: Output = None,
    scale: str | None = None,
    keep: str | Path | Sequence[str] | None = None,
    seed: int | None = None,
    moments: Book | None = None,
    centre: float | None = None,
    c: float | str | None = None,
    rotate: float | str | None = None,
    exchange: bool = False,
    maturity_age: float | str | None = None,
    gompertz_c: float | None = None,
    vary: Vary = None,
    stress: Stresses = None,
    scenarios: Data | None = None,
    curve: str | None = None,
    curve_unit: str | None = None,
    row_0: str | None = None,
    read_as: Names | Mapping[str, str] = (),
    plot: Output = None,
    rejects: Output = None,
    flows: Runs | None = None,
    cashflows: bool = False,
    time: str | None = None,
    at: str | int | float | None = None,
    per_year: int | None = None,
    paths: str | None = None,
    path_weights: Data | None = None,
    match_paths: str | None = None,
    cte: Numbers = (),
    tail: str | None = None,
    previous: Data | None = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Shrink a book to a few weighted points.

    Parameters
    ----------
    points
        The most rows, 200 by default; or the points of gauss, equal-weight or grid.
    method
        "calibrated" for real policies; "attributes" for another model that has not been run; or a formula, such as
        "nine-point".
    by
        The column, or columns, whose groups are each matched.
    results
        Another model's results for each policy, which the pocket is to match exactly: a frame or a path, a list of
        runs, or a dict of them by name.
    variables
        A formula's variables; or for another model, the attributes to use.
    fit
        Bases on which the pocket is to be exact. They are given as `basis` is.
    max_weight
        The largest weight allowed.
    max_rows
        For a formula: classes are merged to fit so many rows.
    basis
        Bases on which the pocket's error is reported: a path, a dict, or a list of either.
    tolerance
        With no `points`, about the fewest are found that are within this error, such as "0.1%". A breach raises
        ToleranceError.
    scale
        A column to multiply by the weight, for a model that takes no weights.
    previous
        An earlier pocket, as a frame or a path. This one starts from its policies and weights.
    keep
        The IDs of policies that must be in the pocket, each standing for itself; or a file of them.
    moments
        The result of `moments()`, from which a formula needs no book.
    centre
        For a formula: adds a centre point of weight 1 − 1/centre.
    c
        The free constant of nine-point and normal.
    rotate
        The degrees by which the axes of nine-point or normal are turned; or "auto".
    exchange
        Whether to take the second solution of cross-kurtosis.
    maturity_age
        For the endowment formulae: an age, "mean" or "lidstone".
    gompertz_c
        The c of Lidstone's Z-method.

    Returns
    -------
    pandas.DataFrame
        The chosen rows with all their columns, and weight. Those of a frame keep its index and its types. A
        formula's points have our own columns, and method and class_policies.

    Examples
    --------
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> pocket = api.pocket(book, points=50)
    >>> len(pocket), round(pocket.weight.sum())
    (50, 10000)
    """
    arguments = locals() | {"max_weight": None if max_weight == math.inf else max_weight}
    return call(making.pocket, PocketRequest, arguments, partial(_own_rows, book))


@documented
def check(
    pocket: Data,
    *,
    inforce: Book | None = None,
    basis: Bases | None = None,
    results: Runs | None = None,
    by: Names = (),
    id_column: str | None = None,
    layout: LayoutSource = None,
    vary: Vary = None,
    stress: Stresses = None,
    scenarios: Data | None = None,
    curve: str | None = None,
    curve_unit: str | None = None,
    row_0: str | None = None,
    read_as: Names | Mapping[str, str] = (),
    item: Names = (),
    tolerance: Rate | Mapping[str, Rate] | Sequence[Rate] | None = None,
    report: Output = None,
    scale: str | None = None,
    rejects: Output = None,
    flows: Runs | None = None,
    cashflows: bool = False,
    time: str | None = None,
    at: str | int | float | None = None,
    per_year: int | None = None,
    paths: str | None = None,
    path_weights: Data | None = None,
    match_paths: str | None = None,
    cte: Numbers = (),
    tail: str | None = None,
    aggregate: SettingsFile = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Measure how far a pocket is from its book. Give `inforce` with `basis`, or give `results` or `flows`.

    Returns
    -------
    pandas.DataFrame
        A row for each basis or run, group and item: basis, item, exact, approximate, error, error_pct and fitted.
        Rows of flows have a year, and their error_pct is of the largest year's.

    Examples
    --------
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> errors = api.check(api.pocket(book, points=50), inforce=book, basis=basis, item="reserve")
    >>> bool(errors.error_pct.abs().max() < 0.5)
    True
    """
    return call(checking.check, checking.Check, locals())


@documented
def estimate(
    pocket: Data,
    *,
    inforce: Book,
    results: Runs,
    base: Runs | None = None,
    by: Names = (),
    per_policy: bool = False,
    level: float = 0.95,
    scenario: str | None = None,
    weighted: bool | None = None,
    variables: Names = (),
    amounts: Names = (),
    id_column: str | None = None,
    layout: LayoutSource = None,
    item: Names = (),
    tolerance: Rate | None = None,
    report: Output = None,
    scale: str | None = None,
    rerun: Runs | None = None,
    change_tolerance: Rate | None = None,
    time: str | None = None,
    at: str | int | float | None = None,
    per_year: int | None = None,
    paths: str | None = None,
    path_weights: Data | None = None,
    match_paths: str | None = None,
    cte: Numbers = (),
    tail: str | None = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Estimate what the whole book would have given in runs of its pocket alone, with bounds.

    Parameters
    ----------
    results
        The pocket's runs: a frame or a path, a list of runs, or a dict of them by name.
    base
        The run of the whole book, from which changes are measured. It is given as `results` is.
    rerun
        The pocket's run on the base assumptions. An item that does not come back to the book's total is an error.
    per_policy
        Whether to give an estimate for each policy of the book.
    scenario
        The column that names each scenario, if one frame holds several runs.
    weighted
        Whether `results` are already multiplied by the weights. A column of policies settles it.
    tolerance
        The widest bound allowed, such as "0.5%". A breach raises ToleranceError.
    change_tolerance
        The widest bound allowed, as a share of the item's largest change.

    Returns
    -------
    pandas.DataFrame
        A row for each run, group and item: basis, item, estimate, lower, upper and bound_pct. `base` adds base,
        change, change_lower, change_upper and change_bound_pct. Rows of flows have a year.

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
    return call(estimating.estimate, estimating.Estimation, locals())


@documented
def compare(
    book: Book,
    basis: Bases,
    *,
    by: Names = (),
    variables: Names = (),
    points: int | None = None,
    max_rows: int | None = None,
    layout: LayoutSource = None,
    vary: Vary = None,
    stress: Stresses = None,
    scenarios: Data | None = None,
    curve: str | None = None,
    curve_unit: str | None = None,
    row_0: str | None = None,
    read_as: Names | Mapping[str, str] = (),
    per_year: int | None = None,
    rejects: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Rank every method of making a pocket on one book.

    Parameters
    ----------
    variables
        The variables of each formula that takes so many.
    points
        The size of the calibrated pocket.
    max_rows
        The most rows that any method may have.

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
    return call(comparing.compare, comparing.Comparison, locals())
