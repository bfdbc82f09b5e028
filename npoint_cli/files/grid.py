"""A small file as plain rows of text, for published layouts whose header is not one tidy line."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, some
from npoint_cli.files.formats.blocks import ColumnsToRead, Format, Row, RowsBlock
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.opening import format_of
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.selection import Condition, Meaning
from npoint_cli.files.source import Source
from npoint_cli.files.table import Table


def cell(row: Row, column: int) -> str:
    """The trimmed text of one cell, which is blank past the end of the row."""
    return row[1][column].strip() if column < len(row[1]) else ""


def named(name: str, headings: Sequence[Collection[str]]) -> list[int]:
    """The places whose headings include `name`: exactly, or else apart from case and punctuation."""
    exact = [position for position, heading in enumerate(headings) if name in heading]
    return exact or [
        position for position, heading in enumerate(headings) if normal_name(name) in map(normal_name, heading)
    ]


class _Region(Format):
    def __init__(self, header: Row, rows: Sequence[Row], delimiter: str | None, uncalculated: bool) -> None:
        self.header_line, self.header = header
        self.delimiter = delimiter
        self.uncalculated = uncalculated
        self._rows = rows
        self.sample = [cells for _, cells in rows]

    def blocks(self, wanted: ColumnsToRead | None = None) -> Iterator[RowsBlock]:
        if self._rows:
            yield RowsBlock(self.header, self._rows, True, None, self.delimiter is None)

    def rows(self) -> Iterator[Row]:
        return iter([(self.header_line, self.header), *self._rows])

    def describe(self) -> str:
        return "part of a file"


@dataclass
class Grid:
    name: str
    rows: list[Row]
    file: Format
    options: ReadOptions

    @staticmethod
    def of(source: Source, options: ReadOptions, expected: Iterable[str]) -> "Grid":
        """A small file, read whole as rows of text."""
        file = format_of(source, options, expected, published=True)
        file.mark_percent(None)
        rows = list(islice(file.rows(), limits.GRID_ROWS + 1))
        if len(rows) > limits.GRID_ROWS:
            raise DataError(
                f"a table or curve may have {limits.GRID_ROWS:,} rows. Is this the file?", Location(source.name)
            )
        source.require_unchanged()
        source.facts["rows"] = sum(line > file.header_line for line, _ in rows)
        file.finish(source.facts["rows"])
        return Grid(source.name, rows, file, replace(options, where=()))

    def table(self, header: Row, rows: Sequence[Row]) -> Table:
        """Some of the rows, for the one reader to check and convert."""
        return Table(_Region(header, rows, self.file.delimiter, self.file.uncalculated), self.name, self.options)

    def meeting(self, rows: Sequence[Row], column: int, condition: Condition, meaning: Meaning | None) -> list[Row]:
        """The rows whose cell in `column` meets the condition."""
        met = condition.test(meaning)
        verdicts = {text: met(text) for text in dict.fromkeys(cell(row, column) for row in rows)}
        if not any(verdicts.values()):
            raise DataError(f"no row has {condition}. That column has {some(verdicts, 12)}.", Location(self.name))
        return [row for row in rows if verdicts[cell(row, column)]]
