"""One call of a task: Python's values in, and a frame out."""

import contextlib
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from npoint_cli.api.frames import with_frames_held
from npoint_cli.api.spelling import PythonSpelling
from npoint_cli.common import cores
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import (
    DataError,
    Location,
    NpointWarning,
    ToleranceError,
    UsageError,
    listing_refusals,
    warn,
)
from npoint_cli.common.options import spelling
from npoint_cli.files.batch import Coded
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.files.output.cells import values_of
from npoint_cli.inforce.reading.layout import Layout, load_layout, with_options
from npoint_cli.tasks.inputs import Frame
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.outputs import Outputs
from npoint_cli.tasks.request import Request, listed

# Python shows a warning once for each line of the caller's, which would hide the second book's in a loop.
warnings.filterwarnings("always", category=NpointWarning, append=True)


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
    return Frame(pa.table([_column(values) for _, values in columns], [heading for heading, _ in columns]), name)


def _parts(book: Any, name: str) -> list[Any]:
    parts = listed(book)
    return [_table(part, f"{name} {number}" if parts[1:] else name) for number, part in enumerate(parts, 1)]


def _runs(runs: Any, name: str) -> list[Any]:
    stem = {"base": "results", "files": "variable"}.get(name, name)
    if not isinstance(runs, Mapping):
        given = [runs] if isinstance(runs, pd.Series) else listed(runs)
        runs = {f"{stem} {number}": run for number, run in enumerate(given, 1)}
    frames = {
        key: run.to_frame(run.name or "result") if isinstance(run, pd.Series) else run for key, run in runs.items()
    }
    if name == "files":
        return [_scenario_table(frame, str(key)) for key, frame in frames.items()]
    return [_table(frame, str(key), with_index=True) for key, frame in frames.items()]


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


def _readings(read_as: Any, name: str) -> Any:
    return (
        [f"{variable}={reading}" for variable, reading in read_as.items()] if isinstance(read_as, Mapping) else read_as
    )


def _layout(source: Any, name: str) -> Layout:
    return load_layout(None, source) if isinstance(source, Mapping) else load_layout(source)


def _variations(vary: Any, name: str) -> list[str]:
    if vary is not None and not isinstance(vary, Mapping):
        raise UsageError('vary is a dict, such as {"interest": ["2%", "3%"]}.')
    return [f"{key}={','.join(map(str, listed(values)))}" for key, values in (vary or {}).items()]


# By argument, what turns Python's value into the task's.
_CONVERTERS: dict[str, Callable[[Any, str], Any]] = {
    **dict.fromkeys(("book", "inforce", "moments", "opening", "closing"), _parts),
    **dict.fromkeys(("files", "results", "flows", "validate", "base", "rerun"), _runs),
    **dict.fromkeys(("pocket", "previous", "path_weights", "values", "rates"), _table),
    **dict.fromkeys(("basis", "closing_basis", "fit", "reference"), with_frames_held),
    "scenarios": _scenario_table,
    "read_as": _readings,
    "layout": _layout,
    "vary": _variations,
}


def _converted(value: Any, name: str) -> Any:
    return _CONVERTERS[name](value, name) if name in _CONVERTERS else value


def _settings(arguments: Mapping[str, Any]) -> dict[str, str]:
    """The plain arguments, for a page to list."""
    return {name: str(value) for name, value in arguments.items() if isinstance(value, str | int | float) and value}


def frame_of(sheet: Sheet) -> pd.DataFrame:
    """A sheet as a pandas frame."""
    return pd.DataFrame(
        {name: values_of(column) if isinstance(column, Coded | pa.Array) else column for name, column in sheet.items()}
    )


def result_of(outcome: Outcome) -> pd.DataFrame:
    """A task's rows as one frame."""
    rows = outcome.rows.sheet() if isinstance(outcome.rows, RowsAsWritten) else outcome.rows
    return frame_of(rows) if isinstance(rows, dict) else pd.concat(map(frame_of, rows), ignore_index=True)


def _issue_warnings(outputs: Outputs) -> None:
    for warning in outputs.diagnostics.warnings.values():
        # Above this function are _perform, call, the API's function, and then the caller's own line.
        warnings.warn(NpointWarning(warning.message, warning.where), stacklevel=5)


def _perform(
    task: Callable[[Any], Outcome],
    kind: type[Request],
    arguments: Mapping[str, Any],
    result: Callable[[Outcome], pd.DataFrame],
    strict: bool,
) -> pd.DataFrame:
    outputs = Outputs(strict)
    with outputs.recording():
        try:
            with listing_refusals():
                given = {name: _converted(value, name) for name, value in arguments.items()}
                if as_at := given.pop("as_at", None):
                    given["layout"] = with_options(given["layout"], {"as_at": as_at})
                outcome = task(outputs.request(kind, given))
                frame = result(outcome)
            outputs.write_files(outcome, _settings(arguments))
        except (DataError, UsageError):
            # The warnings may explain the error, but a filter that raises them must not hide it.
            with contextlib.suppress(NpointWarning):
                _issue_warnings(outputs)
            raise
        if strict and outputs.diagnostics.warnings:
            faults = [DataError(warning.message, warning.where) for warning in outputs.diagnostics.warnings.values()]
            raise DataError.of_all(faults, outputs.strict_verdict())
        _issue_warnings(outputs)
        if outcome.fault:
            outputs.staging.keep_only(*outcome.files)
        outputs.commit()
    if outcome.fault:
        raise outcome.fault
    if outcome.broken:
        raise ToleranceError(outcome.broken, frame)
    return frame


def call(
    task: Callable[[Any], Outcome],
    kind: type[Request],
    arguments: Mapping[str, Any],
    result: Callable[[Outcome], pd.DataFrame] = result_of,
) -> pd.DataFrame:
    """Runs a task. `arguments` are `strict`, `jobs`, and the fields of the request."""
    fields = {name: value for name, value in arguments.items() if name not in ("strict", "jobs")}
    token = spelling.set(PythonSpelling(fields))
    try:
        with cores.using(arguments["jobs"]):
            return _perform(task, kind, fields, result, arguments["strict"])
    finally:
        spelling.reset(token)
