"""A sheet's values, and their text in a CSV. A user's text stays text.

A column is a list, a NumPy array, a pyarrow array of text, or Coded.
"""

import math
import re
from typing import Any

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import DataError
from npoint_cli.files.arrow import arrow_of, texts_of, truths_of, view_of
from npoint_cli.files.batch import Coded
from npoint_cli.files.fields.numbers import plain
from npoint_cli.files.formats.header import quote

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?")
# Between these sizes pyarrow writes a float just as Python does. Outside them they differ on exponents.
_SAME_FROM = 1e-4
_SAME_BELOW = 1e10
# Text that may need quotes or a guard.
_NOT_PLAIN = r'^[^0-9A-Za-z]|[,"\r\n]'


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def uninert(text: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from running it."""
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def _require_finite(finite: bool) -> None:
    if not finite:
        raise DataError("A result is too large to hold. Check the amounts and the rates.")


def values_of(column: Any) -> list[Any]:
    """A column as plain Python values. An infinite figure is refused."""
    if isinstance(column, Coded):
        return np.array(values_of(column.labels), object)[column.codes].tolist()
    values = column.tolist() if hasattr(column, "tolist") else [_native(value) for value in column]
    _require_finite(all(math.isfinite(value) for value in values if isinstance(value, float)))
    return values


def _native(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def height(sheet: Sheet) -> int:
    column = next(iter(sheet.values()), ())
    return len(column.codes if isinstance(column, Coded) else column)


def csv_cell(value: Any, guard: bool) -> str:
    """One value as CSV text. With `guard`, a spreadsheet will not run it."""
    if isinstance(value, float):
        return plain(value)
    if isinstance(value, str):
        return quote(inert(value) if guard else value)
    return "" if value is None else str(value).lower()


def _is_numeric(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype in (np.float64, np.int64)


def _mended(texts: pa.Array, rows: Array, values: Any, guard: bool) -> pa.Array:
    from pyarrow import compute

    if not rows.any():
        return texts
    odd = values.filter(arrow_of(rows)) if isinstance(values, pa.Array) else values[rows]
    return compute.replace_with_mask(texts, arrow_of(rows), texts_of([csv_cell(v, guard) for v in odd.tolist()]))


def _csv_column(column: Any, guard: bool) -> pa.Array:
    """csv_cell of each value, by pyarrow wherever it gives the same."""
    from pyarrow import compute

    if isinstance(column, Coded):
        return texts_of([csv_cell(label, guard) for label in values_of(column.labels)]).take(arrow_of(column.codes))
    if isinstance(column, pa.Array):
        return _mended(column, truths_of(compute.match_substring_regex(column, _NOT_PLAIN)), column, guard)
    if not _is_numeric(column):
        return texts_of([csv_cell(value, guard) for value in values_of(column)])
    size = np.abs(column)
    _require_finite(bool(np.isfinite(size.max())))
    if column.dtype == np.int64 or (size.max() < _SAME_BELOW and (column == np.floor(column)).all()):
        return arrow_of(column.astype(np.int64)).cast(pa.string())
    odd = (size >= _SAME_BELOW) | ((size < _SAME_FROM) & (size > 0))
    return _mended(arrow_of(column + 0.0).cast(pa.string()), odd, column, guard)  # adding 0 turns -0 into 0


def csv_lines(sheet: Sheet, guard: bool) -> pa.Buffer:
    """A long sheet's rows."""
    from pyarrow import compute

    comma, line_end, nothing = texts_of([",", "\n", ""])
    columns = [_csv_column(column, guard) for column in sheet.values()]
    columns[-1] = compute.binary_join_element_wise(columns[-1], nothing, line_end)
    lines = compute.binary_join_element_wise(*columns, comma)
    edges = view_of(pa.Array.from_buffers(pa.int32(), len(lines) + 1, [None, lines.buffers()[1]], offset=lines.offset))
    return lines.buffers()[2][int(edges[0]) : int(edges[-1])]


def typed_column(column: Any) -> pa.Array:
    """For Parquet. Numbers among text become text."""
    if isinstance(column, pa.Array):
        return column
    if _is_numeric(column):
        _require_finite(bool(np.isfinite(column).all()))
        return arrow_of(column)
    if isinstance(column, Coded):
        return typed_column(column.labels).take(arrow_of(column.codes))
    values = values_of(column)
    if values and all(isinstance(value, str) for value in values):
        return texts_of(values)
    if any(isinstance(value, str) for value in values):
        return pa.array([v if v is None or isinstance(v, str) else csv_cell(v, False) for v in values])
    return pa.array(values, pa.float64() if all(value is None for value in values) else None)
