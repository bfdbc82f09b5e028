"""Valuing a book, and describing it."""

from collections.abc import Mapping

import pandas as pd

from npoint_cli import limits
from npoint_cli.api.arguments import (
    Bases,
    Book,
    Data,
    LayoutSource,
    Names,
    Numbers,
    Stresses,
    Vary,
    among,
    bases_of,
    files_of,
    frame_of,
    layout_of,
    listed,
    sweeps_of,
    within,
)
from npoint_cli.basis.load import BasisSource
from npoint_cli.errors import UsageError, refuse_with
from npoint_cli.graduation.exposure import StudyColumns
from npoint_cli.lastsurvivor import methods as grouped
from npoint_cli.lastsurvivor import office
from npoint_cli.moments.sheet import moments_sheet
from npoint_cli.tasks import value as valuing
from npoint_cli.tasks.bases import swept_bases
from npoint_cli.tasks.experience import Investigation, investigate
from npoint_cli.tasks.inputs import Extract
from npoint_cli.tasks.lastsurvivor import GroupedValuation, grouped_values
from npoint_cli.tasks.moments import BookMoments, book_moments
from npoint_cli.tasks.validate import validate_book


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
    change_from: str | None = None,
    approximate: str | None = None,
) -> pd.DataFrame:
    """The rows of `npoint value`."""
    among("approximate", approximate, ["henry"])
    settings = layout_of(layout)
    bases = swept_bases(listed(basis), sweeps_of(vary, stress, scenarios, curve, curve_unit), settings)
    request = valuing.Valuation(Extract(files_of(book, "book"), settings), bases, listed(by))
    if not per_policy:
        return frame_of(valuing.values(request, change_from, by_henry=bool(approximate)))
    refuse_with("--per-policy", change_from=change_from, approximate=approximate)
    return pd.concat(map(frame_of, valuing.values_per_policy(request)), ignore_index=True)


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
) -> pd.DataFrame:
    """The rows of `npoint value --cashflows`."""
    settings = layout_of(layout)
    bases = swept_bases(listed(basis), sweeps_of(vary, stress, scenarios, curve, curve_unit), settings)
    return frame_of(valuing.cash_flows(valuing.Valuation(Extract(files_of(book, "book"), settings), bases, listed(by))))


def moments(
    book: Book,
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
    extract = Extract(files_of(book, "book"), layout_of(layout))
    return frame_of(moments_sheet(book_moments(BookMoments(extract, listed(variables), amount, order, listed(by)))))


def validate(book: Book, basis: Bases | None = None, *, layout: LayoutSource = None) -> pd.DataFrame:
    """The rows of `npoint validate`. Any fault in the book is raised."""
    settings = layout_of(layout)
    return frame_of(validate_book(Extract(files_of(book, "book"), settings), bases_of(basis, settings)).facts())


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
) -> pd.DataFrame:
    """The rows of `npoint lastsurvivor`. With `coefficients`, the book may be None."""
    among("method", method, grouped.METHODS)
    within("points", points, 1, limits.POINTS, whole=True)
    within("age", age, 0, limits.AGE)
    within("disparity", disparity, -100, 100)
    settings = layout_of(layout)
    bases = bases_of(basis, settings)
    if not bases:
        raise UsageError("Give at least one basis.")
    if coefficients:
        refuse_with("--coefficients", method=listed(method), detail=detail)
        return frame_of(office.coefficients(bases, listed(age), listed(disparity)))
    refuse_with("no --coefficients", age=listed(age), disparity=listed(disparity))
    extract = Extract(files_of(book, "book"), settings)
    return frame_of(grouped_values(GroupedValuation(extract, bases, listed(method), points, detail))[0])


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
) -> pd.DataFrame:
    """The rows of `npoint experience`. `claims` names columns, or gives each its weight."""
    weights = dict(claims) if isinstance(claims, Mapping) else dict.fromkeys(listed(claims), 1.0)
    within("The weight of a kind of claim", list(weights.values()), 0, 1)
    within("level", level, 0.01, 0.999999)
    settings = layout_of(layout)
    bases = bases_of(basis, settings)
    if len(bases) > 1:
        raise UsageError("Experience is compared with one basis.")
    request = Investigation(
        data=Extract(files_of(study, "study"), settings),
        basis=bases[0] if bases else None,
        by=listed(by),
        columns=StudyColumns(exposure, weights, expected_rate, amount, counts),
        priors=listed(prior),
        level=level,
        total=total,
    )
    return frame_of(investigate(request)[0])
