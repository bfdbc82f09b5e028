"""Python's values as the tasks take them, and their sheets as frames."""

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from npoint_cli.arrays import Sheet
from npoint_cli.basis.choice import WORDS
from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.load import BasisSource, load_bases
from npoint_cli.basis.model import Basis
from npoint_cli.basis.stress import StressSource
from npoint_cli.errors import UsageError, suggest
from npoint_cli.files.batch import Coded
from npoint_cli.files.fields.numbers import parse_rate
from npoint_cli.files.output.cells import values_of
from npoint_cli.inforce.layout import Layout, load_layout
from npoint_cli.tasks import inputs
from npoint_cli.tasks.bases import Sweeps
from npoint_cli.tasks.inputs import Frame

Data: TypeAlias = pd.DataFrame | str | Path
Book: TypeAlias = Data | Sequence[Data]
Runs: TypeAlias = Data | Sequence[Data] | Mapping[str, Data]
Numbers = float | Sequence[float]
Vary = Mapping[str, Any] | None
Stresses = StressSource | Sequence[StressSource] | None
Bases = BasisSource | Sequence[BasisSource]
Names = str | Sequence[str]
LayoutSource = Mapping[str, Any] | str | Path | None


def listed(items: Any) -> list[Any]:
    if isinstance(items, np.ndarray | pd.Series | pd.Index):
        return list(items.tolist())
    return [] if items is None else list(items) if isinstance(items, list | tuple | range) else [items]


def layout_of(source: LayoutSource) -> Layout:
    return load_layout(None, source) if isinstance(source, Mapping) else load_layout(source)


def _column(values: pd.Series) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except pa.ArrowException:  # numbers and text mixed, which the reader then reports row by row
        return pa.array([None if pd.isna(value) else str(value) for value in values], pa.string())


def data_of(data: Data, name: str) -> inputs.Data:
    if not isinstance(data, pd.DataFrame):
        return data
    columns = [(str(heading), values) for heading, values in data.items()]
    levels = [level for level in data.index.names if level is not None and level not in data.columns]
    columns += [(str(level), data.index.get_level_values(level).to_series()) for level in levels]
    return Frame(pa.table([_column(values) for _, values in columns], [heading for heading, _ in columns]), name)


def runs_of(results: Any) -> list[inputs.Data]:
    if isinstance(results, Mapping):
        return [data_of(each, name) for name, each in results.items()]
    return [data_of(each, f"results {number}") for number, each in enumerate(listed(results), 1)]


def bases_of(basis: Bases | None, layout: Layout) -> list[Basis]:
    return load_bases(listed(basis), context=layout.for_bases())


def frame_of(sheet: Sheet) -> pd.DataFrame:
    return pd.DataFrame(
        {name: values_of(each) if isinstance(each, Coded | pa.Array) else each for name, each in sheet.items()}
    )


def within(name: str, values: Any, low: float, high: float = math.inf, whole: bool = False) -> None:
    """None is passed over."""
    for value in listed(values):
        if not isinstance(value, Integral if whole else Real) or not low <= float(value) <= high:
            span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
            raise UsageError(f"{name} must be a {'whole ' * whole}number {span}, and not {value!r}.")


def among(name: str, values: Any, choices: Collection[str]) -> None:
    for value in listed(values):
        if value not in choices:
            raise UsageError(f"{name}: {value!r} is not known. {suggest(str(value), choices)}")


def rate_of(name: str, value: float | str) -> float:
    """0.03 or "3%"."""
    try:
        return parse_rate(str(value))
    except ValueError as error:
        raise UsageError(f"{name}: {error}") from None


def files_of(book: Book, name: str) -> list[inputs.Data]:
    parts = listed(book)
    if not parts:
        raise UsageError(f"The {name} is an empty list. Give a frame or a path.")
    return [data_of(part, f"{name} {number}" if parts[1:] else name) for number, part in enumerate(parts, 1)]


def sweeps_of(vary: Vary, stress: Stresses, scenarios: Data | None, curve: str | None, unit: str | None) -> Sweeps:
    among("curve", curve, CURVE_KINDS)
    among("curve_unit", unit, WORDS["unit"])
    if vary is not None and not isinstance(vary, Mapping):
        raise UsageError('vary is a dict, such as {"interest": ["2%", "3%"]}.')
    texts = [f"{key}={','.join(map(str, listed(values)))}" for key, values in (vary or {}).items()]
    return Sweeps(texts, listed(stress), None if scenarios is None else data_of(scenarios, "scenarios"), curve, unit)
