"""What every kind of table file offers the reader: a header, and blocks of rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pyarrow as pa

from npoint_cli.arrays import Array
from npoint_cli.files.problems import Problem

_TOTAL = re.compile(
    r"((grand|sub|control)[ _-]?)?(totals?|sum|summe|gesamt|totaal|totale)( ?:| *\(.*\)|:? \d.*)?",
    re.IGNORECASE,
)
TOTALS_ROW = "this is a totals row. Remove it, or set it aside with --rejects."


@dataclass
class Parsed:
    """Some columns of a block, each of the type asked for or else as text."""

    lines: Array
    columns: dict[int, pa.Array]
    problems: list[Problem] = field(default_factory=list)


class Block(Protocol):
    share_read: float | None

    def parse(self, types: dict[int, pa.DataType]) -> Parsed: ...

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        """The fields, as written, of those of `lines` that this block holds."""


class Format(Protocol):
    header: list[str]
    header_line: int
    # The first rows, as text.
    sample: list[list[str]]
    # None where the file is not delimited text.
    delimiter: str | None

    def blocks(self) -> Iterator[Block]: ...

    def describe(self) -> str: ...


def totals_problem(line: int, last: Sequence[str], before: Sequence[str]) -> Problem | None:
    """The fault in a last row that is labelled as a total, where the row before it is not."""
    for position, cell in enumerate(last):
        above = before[position].strip() if position < len(before) else ""
        if _TOTAL.fullmatch(cell.strip()) and not _TOTAL.fullmatch(above):
            return Problem(line, "", TOTALS_ROW)
    return None


def parse_rows(
    rows: Sequence[tuple[int, list[str]]],
    header: Sequence[str],
    width: int,
    wanted: Sequence[int],
    last: bool,
) -> Parsed:
    """The forgiving reader's checks on rows that are already split and not blank."""
    named = len(header)
    kept, problems = [], []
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
            problem = Problem(
                line,
                "",
                f"the row has {len(cells)} fields and the header has {named}. "
                "Put quotes round any value that holds the separator.",
            )
        if problem:
            problems.append(problem)
        else:
            kept.append((line, cells))
    columns = {index: pa.array([cells[index] for _, cells in kept], pa.string()) for index in wanted}
    return Parsed(np.array([line for line, _ in kept], np.int64), columns, problems)
