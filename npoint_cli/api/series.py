"""Tables, and short series of values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from npoint_cli.api.arguments import Bases, Data, LayoutSource, Names, Numbers, Output
from npoint_cli.api.calling import call, frame_of
from npoint_cli.tasks import graduate as smoothing
from npoint_cli.tasks import integrate as integrating
from npoint_cli.tasks import interpolate as interpolating
from npoint_cli.tasks import table as tables
from npoint_cli.tasks.request import listed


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
) -> pd.DataFrame:
    """The rows of `npoint integrate`: give `values` with `x` and `y`, or `basis` with `age`."""
    return call(integrating.integrate, integrating.Integration, locals())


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
) -> pd.DataFrame:
    """The rows of `npoint graduate`; or with `report`, its tests of fit and smoothness."""
    arguments = locals() | {"report": report or None}
    if report is True:
        return call(smoothing.graduate, smoothing.Smoothing, arguments, lambda outcome: frame_of(outcome.aside or {}))
    return call(smoothing.graduate, smoothing.Smoothing, arguments)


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
    return call(interpolating.interpolate, interpolating.Interpolation, locals())


def table_search(words: Names) -> pd.DataFrame:
    """The rows of `npoint table search`."""
    return call(tables.table_search, tables.TableSearch, {"words": " ".join(map(str, listed(words))).split()})


def table_show(
    reference: str | Path, *, keys: Mapping[str, Any] | None = None, layout: LayoutSource = None
) -> pd.DataFrame:
    """The rows of `npoint table show`. `keys` are those of a table in a basis."""
    return call(tables.table_show, tables.TableShown, locals() | {"keys": keys or {}})
