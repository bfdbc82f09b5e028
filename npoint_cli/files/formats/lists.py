"""A typed table whose cells hold lists, as a table with a row for each of their elements."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.arrow import arrow_of, view_of
from npoint_cli.files.formats.blocks import ColumnsToRead, Format
from npoint_cli.files.formats.columnar import Columnar, Piece

# The column that is added, which numbers each list's elements from 1.
POSITION = "list position"
# The rows that are expanded at a time. Each may hold a thousand elements.
_ROWS_EXPANDED = 1_000


def list_columns(file: Format) -> list[int]:
    """The columns whose cells are lists."""
    if not isinstance(file, Columnar):
        return []
    kinds = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)
    return [index for index, kind in enumerate(file.types) if isinstance(kind, kinds)]


def _lengths(column: pa.Array) -> np.ndarray:
    return view_of(compute.list_value_length(column).fill_null(0)).astype(np.int64)


def expanded(file: Columnar, name: str) -> Columnar:
    """Every other cell is repeated for each element. The lists in one row must be of one length."""
    lists = list_columns(file)
    row = 0
    height = 0
    for piece in file.pieces(dict.fromkeys(lists, False), _ROWS_EXPANDED, 0):
        first, *others = (_lengths(piece[index]) for index in lists)
        for index, lengths in zip(lists[1:], others, strict=True):
            if len(odd := np.flatnonzero(lengths != first)):
                raise DataError(
                    f"its list has {lengths[odd[0]]} figures, and that of {file.header[lists[0]]} has {first[odd[0]]}. "
                    "Give every list of a row the same periods.",
                    Location(name, row + int(odd[0]) + 2, file.header[index]),
                )
        row += len(first)
        height += int(first.sum())

    def pieces(wanted: ColumnsToRead, most: int, start: int) -> Iterator[Piece]:
        stored = dict.fromkeys(sorted({lists[0], *wanted} - {len(file.header)}), False)
        for piece in file.pieces(stored, _ROWS_EXPANDED, 0):
            lengths = _lengths(piece[lists[0]])
            if start < lengths.sum():
                rows = np.repeat(np.arange(len(lengths)), lengths)
                columns = {
                    i: cells.flatten() if i in lists else cells.take(arrow_of(rows)) for i, cells in piece.items()
                }
                columns[len(file.header)] = arrow_of(np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows] + 1)
                for offset in range(max(start, 0), len(rows), most):
                    yield {index: columns[index].slice(offset, most) for index in wanted}
            start -= int(lengths.sum())

    return Columnar([*file.header, POSITION], height, pieces, file.describe())
