"""The lines of a Prophet model point file that describe its rows."""

import re
from collections.abc import Sequence

from npoint_cli.common.errors import DataError, Location

_NUMLINES = re.compile(r"^(NUMLINES\s*,\s*)(\d+)", re.MULTILINE | re.IGNORECASE)
_VARIABLE_TYPES = re.compile(r"^VARIABLE_TYPES[^\r\n]*", re.MULTILINE | re.IGNORECASE)


def require_stated_rows(preamble: str, rows: int, file: str) -> None:
    """Refuses a Prophet file whose NUMLINES differs from its rows."""
    stated = _NUMLINES.search(preamble)
    if stated and int(stated[2]) != rows:
        raise DataError(
            f"NUMLINES is {stated[2]} but there are {rows:,} rows, so the file may be cut off. Copy it again, or "
            "correct NUMLINES.",
            Location(file),
        )


def second_header(line: str, header: Sequence[str]) -> str:
    """The line marked &, with any columns that `header` has gained."""
    cells = line.rstrip("\r\n").split(",")
    return ",".join([*cells[: len(header)], *header[len(cells) :]])


def with_rows_stated(text: str, rows: int) -> str:
    return _NUMLINES.sub(rf"\g<1>{rows}", text)


def restated(preamble: str, rows: int, column: int, width: int) -> str:
    """The preamble for `rows` rows whose `column` now holds fractions. The header had `width` columns."""

    def retyped(line: re.Match[str]) -> str:
        label, *types = line[0].split(",")
        # The first type is usually that of the row marker, but some files leave it out.
        place = column - (len(types) < width)
        types[place : place + 1] = ["N"]
        return ",".join([label, *types])

    return _VARIABLE_TYPES.sub(retyped, with_rows_stated(preamble, rows))
