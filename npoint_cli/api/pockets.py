"""Making a pocket, and judging it."""

import math

import pandas as pd

from npoint_cli import limits
from npoint_cli.api.arguments import (
    Bases,
    Book,
    Data,
    LayoutSource,
    Names,
    Runs,
    Stresses,
    Vary,
    bases_of,
    data_of,
    files_of,
    frame_of,
    layout_of,
    listed,
    runs_of,
    sweeps_of,
    within,
)
from npoint_cli.errors import UsageError, suggest
from npoint_cli.pocket.formula.recipe import Recipe
from npoint_cli.pocket.rows import PocketRows
from npoint_cli.points.methods import METHODS, method_named
from npoint_cli.points.rule import Choices
from npoint_cli.tasks.bases import swept_bases
from npoint_cli.tasks.check import CheckOnBases, CheckOnResults, check_on_bases, check_on_results
from npoint_cli.tasks.compare import Comparison, compare_methods
from npoint_cli.tasks.estimate import Estimation, estimate_book
from npoint_cli.tasks.formula_pocket import FormulaPocket, pocket_from_book
from npoint_cli.tasks.inforce_pocket import InforcePocket, inforce_pocket
from npoint_cli.tasks.inputs import Extract
from npoint_cli.tasks.outside_pocket import OutsidePocket, outside_pocket
from npoint_cli.tasks.study import REAL_POLICY_METHODS, Constraints


def pocket(
    book: Book,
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
) -> pd.DataFrame:
    """The rows of `npoint pocket`. A calibrated pocket of a frame is some of its rows, with a `weight`."""
    settings = layout_of(layout)
    extract, bases, runs = Extract(files_of(book, "book"), settings), bases_of(fit, settings), runs_of(results)
    if points is not None and not 1 <= points <= limits.POINTS:
        raise UsageError(f"points must be from 1 to {limits.POINTS}.")
    within("max_rows", max_rows, 1, whole=True)
    if max_rows and method in REAL_POLICY_METHODS:
        raise UsageError("max_rows goes with a formula. For a pocket of real policies, give points.")
    if method not in REAL_POLICY_METHODS:
        formula = method_named(method)
        if formula is None:
            raise UsageError(f"The method {method} is not known. {suggest(method, [*REAL_POLICY_METHODS, *METHODS])}")
        if runs or bases or amounts or math.isfinite(max_weight) or (points and points not in formula.sizes):
            raise UsageError(
                f"{method} takes no results, amounts, fit or max_weight, and only these points: {formula.sizes}."
            )
        recipe = Recipe(formula, Choices(points), listed(variables), max_rows=max_rows)
        return pd.DataFrame(pocket_from_book(FormulaPocket(extract, recipe, listed(by))).pocket)
    if method == "attributes" and runs:
        raise UsageError("The method attributes takes no results.")
    outside, constraints = bool(runs) or method == "attributes", Constraints(points, max_weight=max_weight)
    if (outside and bases) or ((variables or amounts) and not outside):
        raise UsageError("fit goes with an in-force book, and variables or amounts with another model.")
    if outside:
        request = OutsidePocket(
            extract, runs, (), listed(by), constraints, id_column, listed(variables), listed(amounts)
        )
        rows = outside_pocket(request).pocket
    else:
        rows = inforce_pocket(InforcePocket(extract, listed(by), constraints, bases)).pocket
    assert isinstance(rows, PocketRows)
    if not isinstance(book, pd.DataFrame):
        return frame_of(rows.sheet())
    chosen = book.iloc[rows.lines - 2].copy()
    chosen[book.columns[rows.changed] if rows.changed < book.shape[1] else "weight"] = rows.numbers
    return chosen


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
) -> pd.DataFrame:
    """The rows of `npoint check`: give `inforce` with `basis`, or give `results`."""
    settings = layout_of(layout)
    points, runs = data_of(pocket, "pocket"), runs_of(results)
    bases = swept_bases(listed(basis), sweeps_of(vary, stress, scenarios, curve, curve_unit), settings)
    book = None if inforce is None else files_of(inforce, "inforce")
    if runs and not bases:
        study = check_on_results(CheckOnResults(points, runs, settings, book, listed(by), id_column))
    elif book is not None and bases and not runs:
        study = check_on_bases(CheckOnBases(points, Extract(book, settings), bases, listed(by)))
    else:
        raise UsageError("Give inforce with basis, or give results.")
    assert study.report
    return frame_of(study.report.sheet())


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
) -> pd.DataFrame:
    """The rows of `npoint estimate`."""
    if not 0 < level < 1 or not (runs := runs_of(results)):
        raise UsageError("Give at least one run in results, and a level between 0 and 1, such as 0.95.")
    request = Estimation(
        pocket=data_of(pocket, "pocket"),
        book=files_of(inforce, "inforce"),
        results=runs,
        layout=layout_of(layout),
        base=runs_of(base),
        by=listed(by),
        level=level,
        id_name=id_column,
        scenario=scenario,
        weighted=weighted,
        variables=listed(variables),
        amounts=listed(amounts),
    )
    found = estimate_book(request)
    return (
        pd.concat(map(frame_of, found.per_policy()), ignore_index=True)
        if per_policy
        else frame_of(found.report.sheet())
    )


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
) -> pd.DataFrame:
    """The rows of `npoint compare`."""
    within("points", points, 1, limits.POINTS, whole=True)
    within("max_rows", max_rows, 1, whole=True)
    settings = layout_of(layout)
    extract, bases = (
        Extract(files_of(book, "book"), settings),
        swept_bases(listed(basis), sweeps_of(vary, stress, scenarios, curve, curve_unit), settings),
    )
    return frame_of(compare_methods(Comparison(extract, bases, listed(by), listed(variables), points, max_rows)))
