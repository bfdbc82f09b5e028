"""The Python API: the main commands, on pandas frames.

A book is a frame or a path. A basis is a path, a dict of a basis file's keys, or a list of either.
`layout` is a dict of a layout file's keys, or its path. Bad data raises DataError, and bad arguments
UsageError; notes go to the logger "npoint".
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from npoint_cli import limits
from npoint_cli.arrays import Sheet
from npoint_cli.basis.load import BasisSource, load_bases
from npoint_cli.basis.model import Basis
from npoint_cli.errors import DataError, UsageError, suggest
from npoint_cli.inforce.layout import Layout, load_layout
from npoint_cli.moments.sheet import moments_sheet
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.rows import PocketRows
from npoint_cli.points.methods import METHODS, method_named
from npoint_cli.points.rule import Choices
from npoint_cli.tasks import inputs
from npoint_cli.tasks import value as valuing
from npoint_cli.tasks.check import CheckOnBases, CheckOnResults, check_on_bases, check_on_results
from npoint_cli.tasks.estimate import Estimation, estimate_book
from npoint_cli.tasks.formula_pocket import FormulaPocket, pocket_from_book
from npoint_cli.tasks.inforce_pocket import InforcePocket, inforce_pocket
from npoint_cli.tasks.inputs import Extract, Frame
from npoint_cli.tasks.moments import BookMoments, book_moments
from npoint_cli.tasks.outside_pocket import OutsidePocket, outside_pocket
from npoint_cli.tasks.study import REAL_POLICY_METHODS, Constraints

__all__ = ["DataError", "UsageError", "cash_flows", "check", "estimate", "moments", "pocket", "value"]

Data: TypeAlias = pd.DataFrame | str | Path
Bases = BasisSource | Sequence[BasisSource]
Names = str | Sequence[str]
LayoutSource = Mapping[str, Any] | str | Path | None


def _listed(items: Any) -> list[Any]:
    return [] if items is None else list(items) if isinstance(items, list | tuple) else [items]


def _layout(source: LayoutSource) -> Layout:
    return load_layout(None, source) if isinstance(source, Mapping) else load_layout(source)


def _column(values: pd.Series) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except pa.ArrowException:  # numbers and text mixed, which the reader then reports row by row
        return pa.array([None if pd.isna(value) else str(value) for value in values], pa.string())


def _data(data: Data, name: str) -> inputs.Data:
    if not isinstance(data, pd.DataFrame):
        return data
    columns = [(str(heading), values) for heading, values in data.items()]
    levels = [level for level in data.index.names if level is not None and level not in data.columns]
    columns += [(str(level), data.index.get_level_values(level).to_series()) for level in levels]
    return Frame(pa.table([_column(values) for _, values in columns], [heading for heading, _ in columns]), name)


def _runs(results: Any) -> list[inputs.Data]:
    if isinstance(results, Mapping):
        return [_data(each, name) for name, each in results.items()]
    return [_data(each, f"results {number}") for number, each in enumerate(_listed(results), 1)]


def _bases(basis: Bases | None, layout: Layout) -> list[Basis]:
    return load_bases(_listed(basis), context=layout.for_bases())


def _frame(sheet: Sheet) -> pd.DataFrame:
    return pd.DataFrame(sheet)


def _valuation(book: Data, basis: Bases, by: Names, layout: LayoutSource) -> valuing.Valuation:
    settings = _layout(layout)
    return valuing.Valuation(Extract(_data(book, "book"), settings), _bases(basis, settings), _listed(by))


def value(
    book: Data, basis: Bases, *, by: Names = (), per_policy: bool = False, layout: LayoutSource = None
) -> pd.DataFrame:
    """The rows of `npoint value`."""
    request = _valuation(book, basis, by, layout)
    if per_policy:
        return pd.concat(map(_frame, valuing.values_per_policy(request)), ignore_index=True)
    return _frame(valuing.values(request))


def cash_flows(book: Data, basis: Bases, *, by: Names = (), layout: LayoutSource = None) -> pd.DataFrame:
    """The rows of `npoint value --cashflows`."""
    return _frame(valuing.cash_flows(_valuation(book, basis, by, layout)))


def moments(
    book: Data,
    *,
    variables: Names = (),
    amount: str | None = None,
    order: int = 4,
    by: Names = (),
    layout: LayoutSource = None,
) -> pd.DataFrame:
    """The rows of `npoint moments`."""
    if not 1 <= order <= limits.ORDER:
        raise UsageError(f"order must be from 1 to {limits.ORDER}.")
    extract = Extract(_data(book, "book"), _layout(layout))
    return _frame(moments_sheet(book_moments(BookMoments(extract, _listed(variables), amount, order, _listed(by)))))


def pocket(
    book: Data,
    *,
    points: int | None = None,
    method: str = "calibrated",
    by: Names = (),
    results: Data | Sequence[Data] | Mapping[str, Data] | None = None,
    variables: Names = (),
    amounts: Names = (),
    fit: Bases | None = None,
    max_weight: float = math.inf,
    id_column: str | None = None,
    layout: LayoutSource = None,
    max_rows: int | None = None,
) -> pd.DataFrame:
    """The rows of `npoint pocket`. A calibrated pocket of a frame is some of its rows, with a `weight`."""
    settings = _layout(layout)
    extract, bases, runs = Extract(_data(book, "book"), settings), _bases(fit, settings), _runs(results)
    if points is not None and not 1 <= points <= limits.POINTS:
        raise UsageError(f"points must be from 1 to {limits.POINTS}.")
    if method not in REAL_POLICY_METHODS:
        formula = method_named(method)
        if formula is None:
            raise UsageError(f"The method {method} is not known. {suggest(method, [*REAL_POLICY_METHODS, *METHODS])}")
        if runs or bases or amounts or math.isfinite(max_weight) or (points and points not in formula.sizes):
            raise UsageError(
                f"{method} takes no results, amounts, fit or max_weight, and only these points: {formula.sizes}."
            )
        recipe = Recipe(formula, Choices(points), _listed(variables), max_rows=max_rows)
        return pd.DataFrame(pocket_from_book(FormulaPocket(extract, recipe, _listed(by))).pocket)
    if method == "attributes" and runs:
        raise UsageError("The method attributes takes no results.")
    outside, constraints = bool(runs) or method == "attributes", Constraints(points, max_weight=max_weight)
    if (outside and bases) or ((variables or amounts) and not outside):
        raise UsageError("fit goes with an in-force book, and variables or amounts with another model.")
    if outside:
        request = OutsidePocket(
            extract, runs, (), _listed(by), constraints, id_column, _listed(variables), _listed(amounts)
        )
        rows = outside_pocket(request).pocket
    else:
        rows = inforce_pocket(InforcePocket(extract, _listed(by), constraints, bases)).pocket
    assert isinstance(rows, PocketRows)
    if not isinstance(book, pd.DataFrame):
        return _frame(rows.sheet())
    chosen = book.iloc[rows.lines - 2].copy()
    chosen[book.columns[rows.changed] if rows.changed < book.shape[1] else "weight"] = rows.numbers
    return chosen


def check(
    pocket: Data,
    *,
    inforce: Data | None = None,
    basis: Bases | None = None,
    results: Data | Sequence[Data] | Mapping[str, Data] | None = None,
    by: Names = (),
    id_column: str | None = None,
    layout: LayoutSource = None,
) -> pd.DataFrame:
    """The rows of `npoint check`: give `inforce` with `basis`, or give `results`."""
    settings = _layout(layout)
    points, bases, runs = _data(pocket, "pocket"), _bases(basis, settings), _runs(results)
    book = None if inforce is None else _data(inforce, "inforce")
    if runs and not bases:
        study = check_on_results(CheckOnResults(points, runs, settings, book, _listed(by), id_column))
    elif book is not None and bases and not runs:
        study = check_on_bases(CheckOnBases(points, Extract(book, settings), bases, _listed(by)))
    else:
        raise UsageError("Give inforce with basis, or give results.")
    assert study.report
    return _frame(study.report.sheet())


def estimate(
    pocket: Data,
    *,
    inforce: Data,
    results: Data | Sequence[Data] | Mapping[str, Data],
    base: Data | Sequence[Data] | Mapping[str, Data] | None = None,
    by: Names = (),
    per_policy: bool = False,
    level: float = 0.95,
    scenario: str | None = None,
    weighted: bool | None = None,
    variables: Names = (),
    amounts: Names = (),
    id_column: str | None = None,
    layout: LayoutSource = None,
) -> pd.DataFrame:
    """The rows of `npoint estimate`."""
    if not 0 < level < 1 or not (runs := _runs(results)):
        raise UsageError("Give at least one run in results, and a level between 0 and 1, such as 0.95.")
    request = Estimation(
        pocket=_data(pocket, "pocket"),
        book=_data(inforce, "inforce"),
        results=runs,
        layout=_layout(layout),
        base=_runs(base),
        by=_listed(by),
        level=level,
        id_name=id_column,
        scenario=scenario,
        weighted=weighted,
        variables=_listed(variables),
        amounts=_listed(amounts),
    )
    found = estimate_book(request)
    return pd.concat(map(_frame, found.per_policy()), ignore_index=True) if per_policy else _frame(found.report.sheet())
