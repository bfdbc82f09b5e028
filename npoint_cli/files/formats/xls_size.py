"""Refusing a small .xls whose cells lie so far apart that the span between them would fill the memory.

The record types are those of Microsoft's specification [MS-XLS], section 2.3.
"""

import struct
from typing import IO

import olefile

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location

_START_OF_SHEET = 0x0809
# Formula, MulRk, RString, LabelSst, Number, Label, BoolErr and RK. Each starts with its row and column.
_CELLS = {0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_SEVERAL_CELLS = 0x00BD


def _spans(stream: bytes) -> list[int]:
    """For each sheet, the cells from A1 to its last row and column."""
    corners = [[0, 0]]
    offset = 0
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        body = stream[offset + 4 : offset + 4 + length]
        offset += 4 + length
        if kind == _START_OF_SHEET:
            corners.append([0, 0])
        elif kind in _CELLS and len(body) >= 6:
            row, column = struct.unpack_from("<HH", body)
            last = int.from_bytes(body[-2:], "little") if kind == _SEVERAL_CELLS else column
            corners[-1] = [max(corners[-1][0], row + 1), max(corners[-1][1], column + 1, last + 1)]
    return [rows * columns for rows, columns in corners]


def require_small_span(file: IO[bytes], name: str) -> None:
    """Every sheet counts, since all are read when the workbook is opened."""
    try:
        container = olefile.OleFileIO(file)
        streams = [container.openstream(stream).read() for stream in ("Workbook", "Book") if container.exists(stream)]
    except (OSError, struct.error, IndexError) as error:
        raise ValueError(error) from None
    cells = sum(span for stream in streams for span in _spans(stream))
    if cells > limits.WORKBOOK_CELLS:
        raise DataError(
            f"its sheets span {cells:,} cells, past the limit of {limits.WORKBOOK_CELLS:,}. Clear any stray cell far "
            "from the table, or save the sheet as CSV.",
            Location(name),
        )
