"""The rules and the row count that a database client prints round the result of a query."""

import re

from npoint_cli.common.errors import DataError, Location

# As sqlcmd, psql, SQL*Plus, mysql and db2 write it.
_COUNT = re.compile(
    r"[\s\"]*\(?([\d,]+) (rows?|row\(s\)|records?|record\(s\))( affected| selected| in set.*| returned| fetched)?"
    r"[).\s,;|\"]*",
    re.IGNORECASE,
)
_TIMING = re.compile(r"(Completion time|Elapsed|Time): \d.*\s*")
_MOST_LINES = 12


def is_clutter(line: str) -> bool:
    """Whether a line is a database client's rule, row count or timing."""
    return is_rule(line) or any(form.fullmatch(line) for form in (_COUNT, _TIMING))


def is_rule(line: str) -> bool:
    """Whether a line is only a rule of dashes or equals signs."""
    return ("---" in line or "===" in line) and not line.strip('-=+|,;" \t\r\n')


def without_footer(data: bytes) -> tuple[bytes, int | None]:
    """The text up to its last row, and the count of rows that the footer states."""
    end = len(data)
    kept = len(data)
    stated = None
    for _ in range(_MOST_LINES):
        start = data.rfind(b"\n", 0, max(end - 1, 0)) + 1
        line = data[start:end].decode(errors="ignore")
        if is_clutter(line):
            kept = start
            if count := _COUNT.fullmatch(line):
                stated = int(count[1].replace(",", "") or 0)
        elif line.strip():
            break
        end = start
    return data[:kept], stated


def require_stated_rows(stated: int | None, rows: int, file: str) -> None:
    """Refuses a file whose footer counts other rows than it has."""
    if stated is not None and stated != rows:
        raise DataError(
            f"its footer counts {stated:,} rows but there are {rows:,}, so some may be lost. Extract it again, or "
            "remove the footer.",
            Location(file),
        )
