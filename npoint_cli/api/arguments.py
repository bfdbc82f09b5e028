"""The types of the API's arguments, and their frames as the tables that a task reads."""

from collections.abc import Callable, Mapping, Sequence  # noqa: F401 (annotations name Sequence)
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.common.declarations import ValueType, listed
from npoint_cli.common.errors import Location, UsageError, refuse, warn
from npoint_cli.files import ledger
from npoint_cli.files.fields.numbers import unambiguous
from npoint_cli.tasks.inputs import (
    BASES,
    BASIS,
    BOOK,
    MORTALITY_TABLE,
    RUNS,
    SCENARIO_TABLE,
    SCENARIO_TABLES,
    TABLE,
    Frame,
)

Data: TypeAlias = pd.DataFrame | str | Path
Runs: TypeAlias = Data | pd.Series | Sequence[Data | pd.Series] | Mapping[str, Data | pd.Series]
Paths: TypeAlias = Data | np.ndarray
Settings: TypeAlias = Mapping[str, Any] | str | Path
Day: TypeAlias = str | date

# What pandas itself calls it, in a Parquet file.
_UNNAMED_INDEX = "__index_level_0__"


def _column(values: pd.Series) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except pa.ArrowException:  # numbers and text mixed, which the reader then reports row by row
        return pa.array([None if pd.isna(value) else str(value) for value in values], pa.string())


def _has_own_index(frame: pd.DataFrame) -> bool:
    """Whether an index with no name is other than the numbers of the rows."""
    return frame.index.names == [None] and not frame.index.equals(pd.RangeIndex(len(frame)))


def _table(data: Any, name: str, with_index: bool = False) -> Any:
    """An index is read if it has a name; or `with_index`, if it is not merely the numbers of the rows."""
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = pd.DataFrame(data).rename(columns=lambda number: number + 1)
    if not isinstance(data, pd.DataFrame):
        return data
    columns = [(str(heading), values) for heading, values in data.items()]
    levels = [level for level in data.index.names if level is not None and level not in data.columns]
    columns += [(str(level), data.index.get_level_values(level).to_series()) for level in levels]
    if with_index and _has_own_index(data):
        columns.insert(0, (_UNNAMED_INDEX, data.index.to_series()))
    table = pa.table([_column(values) for _, values in columns], [heading for heading, _ in columns])
    # A frame that was joined from many small ones would otherwise be valued in as many blocks.
    return Frame(table.combine_chunks(), name)


def _parts(book: Any, name: str) -> list[Any]:
    parts = listed(book)
    return [_table(part, f"{name} {number}" if parts[1:] else name) for number, part in enumerate(parts, 1)]


def _by_name(runs: Any, stem: str) -> dict[str, Any]:
    """One table or several, each under the name that it was given, or else under a numbered one."""
    if not isinstance(runs, Mapping):
        given = [runs] if isinstance(runs, pd.Series) else listed(runs)
        runs = {f"{stem} {number}": run for number, run in enumerate(given, 1)}
    return {
        str(key): run.to_frame(run.name or "result") if isinstance(run, pd.Series) else run for key, run in runs.items()
    }


def _runs(runs: Any, name: str) -> list[Any]:
    return [
        _table(frame, key, with_index=True)
        for key, frame in _by_name(runs, "results" if name == "base" else name).items()
    ]


def _scenario_tables(tables: Any, name: str) -> list[Any]:
    return [_scenario_table(frame, key) for key, frame in _by_name(tables, "variable").items()]


def _scenario_table(data: Any, name: str) -> Any:
    """A frame with a row for each scenario may name them in its index, which is read only if it has a name."""
    if (
        isinstance(data, pd.DataFrame)
        and _has_own_index(data)
        and not data.index.equals(pd.RangeIndex(1, len(data) + 1))
    ):
        headings = " ".join(map(str, data.columns)).casefold()
        if not any(word in headings for word in ("scen", "sim", "path", "trial")):
            warn(
                "its index has no name, so it is not read, and the rows are numbered from 1. If it names the "
                'scenarios, use rename_axis("scenario"). If not, use reset_index(drop=True).',
                Location(name),
            )
    return _table(data, name)


# ---- Tables and curves that are given as frames, where a basis would name a file


def _as_csv(data: pd.DataFrame | pd.Series, key: str) -> bytes:
    """A Series is indexed by age, or for a curve by maturity. So is a frame, unless it has its usual index."""
    of_curve = key in CURVE_KINDS
    frame = (
        data.to_frame("rate" if data.name is None or of_curve else data.name) if isinstance(data, pd.Series) else data
    )
    is_usual = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    has_own = any(str(name).casefold() in ("age", "year", "term", "maturity") for name in frame.columns)
    with_index = frame.index.names != [None] or not (has_own or (is_usual and frame is data))
    if frame.index.names == [None]:
        frame = frame.rename_axis("year" if of_curve else "age")
    return frame.to_csv(index=with_index, float_format=lambda value: unambiguous(float(value))).encode()


def _held(data: pd.DataFrame | pd.Series, key: str) -> str:
    """The name under which it can be read, as a file is, until the call ends."""
    run = ledger.current.get()
    assert run
    name = f"<{key} {len(run.in_memory) + 1}>"
    run.in_memory[name] = _as_csv(data, key)
    return name


def _by_policy_year(rates: pd.Series, key: str) -> list[Any]:
    """A Series's rates, in the order of its index, which counts the policy years from 0 or 1."""
    index = rates.index
    years = index.sort_values() if pd.api.types.is_numeric_dtype(index) else pd.Index([])
    is_years = len(years) > 0 and years[0] in (0, 1) and (np.diff(years) == 1).all()
    # Sorting a frame by another column leaves its rows' old numbers in just such an order.
    may_be_row_numbers = is_years and years[0] == 0 and index.name is None and not index.is_monotonic_increasing
    if len(rates) > 1 and (may_be_row_numbers or not is_years):
        order = "the order of that index" if len(years) else "the order given"
        refuse(
            f"The index of `{key}` is not the policy years 1, 2, 3 and so on. Its rates would be taken for those "
            f"years, in {order}. Index it by every policy year, or give a list."
        )
    return (rates.sort_index() if len(years) else rates).tolist()


def _with_frames_held(value: Any, key: str = "") -> Any:
    """A basis, or a list of them, with a name in the place of each frame."""
    if isinstance(value, pd.DataFrame | pd.Series) and key not in ("", "basis", "closing_basis", "fit"):
        if key == "interest":
            raise UsageError('Say what the rates are, as in {"interest": {"spot": curve}}; or "forward", or "par".')
        if key in ("lapse", "commission", "surrender_value", "share") and isinstance(value, pd.Series):
            return _by_policy_year(value, key)
        return _held(value, key)
    if isinstance(value, Mapping):
        return {name: _with_frames_held(entry, str(name)) for name, entry in value.items()}
    return [_with_frames_held(entry, key) for entry in value] if isinstance(value, list | tuple) else value


# By the type of an option's value: what turns Python's frames into what the task reads.
_CONVERTERS: dict[ValueType, Callable[[Any, str], Any]] = {
    TABLE: _table,
    BOOK: _parts,
    RUNS: _runs,
    SCENARIO_TABLE: _scenario_table,
    SCENARIO_TABLES: _scenario_tables,
    **dict.fromkeys((BASIS, BASES, MORTALITY_TABLE), _with_frames_held),
}


def converted(value: Any, name: str, takes: ValueType) -> Any:
    """An argument as its request takes it."""
    return _CONVERTERS[takes](value, name) if takes in _CONVERTERS else value
