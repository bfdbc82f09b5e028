"""What every kind of table file offers the reader: a header, and blocks of rows."""

import re
import statistics
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.files.batch import Coded, Problem
from npoint_cli.files.formats.header import quote

_TOTAL = re.compile(
    r"((grand|sub|control)[ _-]?)?(totals?|sum|summe|gesamt|totaal|totale)( ?:| *\(.*\)|:? \d.*)?",
    re.IGNORECASE,
)
_UNHEADED = "column"
TOTALS_ROW = "this is a totals row. Remove it."
# How an .xls file starts, and an .xlsx that has a password.
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# What stands for a workbook's cell that has no value, and what to say of it.
UNCALCULATED, ERROR_CELL = "#UNCALCULATED", "#ERROR"
SPOILT_CELLS = {
    UNCALCULATED: "is a formula with no stored result. Open the workbook in a spreadsheet and save it, or use values.",
    ERROR_CELL: "is an error cell. Correct it.",
}


# Columns by their place in the header, and whether each is wanted only as codes.
ColumnsToRead = Mapping[int, bool]
Row = tuple[int, list[str]]
# As pyarrow holds it, or read already: as finite floats with NaN for a blank, or as codes.
ParsedColumn: TypeAlias = pa.Array | Array | Coded
# The type asked of a typed file for Kind.KEY. It may give plain text all the same.
KEYS = pa.dictionary(pa.int64(), pa.string())


@dataclass
class Parsed:
    """Some columns of a block, each of the type asked for or else as text."""

    lines: Array
    columns: dict[int, ParsedColumn]
    problems: list[Problem] = field(default_factory=list)

    def text(self, index: int) -> pa.Array:
        """A column that was asked for as text."""
        return self.columns[index]


class Block(Protocol):
    share_read: float | None

    def parse(self, types: dict[int, pa.DataType]) -> Parsed: ...

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        """The fields, as written, of those of `lines` that this block holds."""


class Format(ABC):
    header: list[str]
    header_line: int = 1
    # The first rows, as text.
    sample: list[list[str]]
    # None where the file is not delimited text.
    delimiter: str | None = None
    # The lines passed over above the header.
    titles: int = 0
    # Whether any cell is UNCALCULATED.
    uncalculated: bool = False
    # Whether its columns come with their types.
    typed: bool = False

    @abstractmethod
    def blocks(self, wanted: ColumnsToRead | None = None) -> Iterator[Block]:
        """If `wanted` is given, no other column will be asked of a block."""

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row that is not blank, titles and header too, as text."""

    @abstractmethod
    def describe(self) -> str: ...

    def written_header(self) -> list[str]:
        return [quote(name) for name in self.header]

    def number_cells(self, column: int, lines: Sequence[int]) -> list[bool]:
        """Whether the file holds each of these cells as a number. A text file does not say."""
        return [False] * len(lines)

    def drop_heading(self) -> None:
        """The row that was taken for the header is the first of the data. The columns are then numbered."""
        self.sample = [self.header, *self.sample]
        widths = (max((n for n, cell in enumerate(row, 1) if cell.strip()), default=1) for row in self.sample[::-1])
        self.header = [f"{_UNHEADED} {number}" for number in range(1, statistics.mode(widths) + 1)]

    def holds_floats(self, column: int) -> bool:
        """Whether the file states that a column does, so that its text need not be looked at."""
        return False

    def mark_dates(self, columns: Collection[int]) -> None:  # noqa: B027
        """Told which columns hold dates."""

    def mark_percent(self, columns: Collection[int] | None) -> None:  # noqa: B027
        """Told which columns are in per cent; or with None, that any figure may have a % sign."""

    def finish(self, rows: int) -> None:  # noqa: B027
        """Told how many rows were found, to check that against the file and give any notes."""


def totals_problem(line: int, last: Sequence[str], before: Sequence[str]) -> Problem | None:
    """The fault in a last row that is labelled as a total, where the row before it is not."""
    for position, cell in enumerate(last):
        above = before[position].strip() if position < len(before) else ""
        if _TOTAL.fullmatch(cell.strip()) and not _TOTAL.fullmatch(above):
            return Problem(line, "", TOTALS_ROW)
    return None


def parse_rows(
    rows: Sequence[Row],
    header: Sequence[str],
    width: int,
    wanted: Sequence[int],
    last: bool,
) -> Parsed:
    """The forgiving reader's checks on rows that are already split and not blank."""
    named = len(header)
    kept = []
    problems = []
    for number, (line, cells) in enumerate(rows):
        problem = None
        if last and number == len(rows) - 1:
            problem = totals_problem(line, cells, rows[number - 1][1] if number else [])
        if problem is None and len(cells) < named:
            problem = Problem(
                line,
                header[len(cells)],
                f"the row stops short, with {len(cells)} fields of {named}. "
                "Complete it; if it is the last, the file may be cut off.",
            )
        elif problem is None and (len(cells) > width or "".join(cells[named:]).strip()):
            remedy = f"the header has {named}. Put quotes round any value that holds the separator."
            if header[0] == f"{_UNHEADED} 1":
                remedy = f"most have {named}. Make them all as long."
            problem = Problem(line, "", f"the row has {len(cells)} fields and {remedy}")
        if problem:
            problems.append(problem)
        else:
            kept.append((line, cells))
    columns = {index: pa.array([cells[index] for _, cells in kept], pa.string()) for index in wanted}
    return Parsed(np.array([line for line, _ in kept], np.int64), columns, problems)


@dataclass
class RowsBlock:
    """Rows that are split already."""

    header: list[str]
    rows: Sequence[Row]
    last: bool
    share_read: float | None
    of_workbook: bool

    def parse(self, types: dict[int, pa.DataType]) -> Parsed:
        width = max(len(cells) for _, cells in self.rows)
        parsed = parse_rows(self.rows, self.header, width, list(types), self.last)
        if self.of_workbook:
            beyond = "a cell lies beyond the last header. Name its column, or clear it."
            parsed.problems = [Problem(p.line, "", beyond) if "fields" in p.message else p for p in parsed.problems]
        return parsed

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        wanted = set(lines)
        width = len(self.header)
        return {line: [quote(cell) for cell in cells[:width]] for line, cells in self.rows if line in wanted}
