"""Small tables read in one piece: as columns, or as plain rows of text where the header is not one tidy line."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import DataError, Location, some
from npoint_cli.files.batch import LINES_SHOWN, Batch, Kind, Problem, Problems
from npoint_cli.files.formats.blocks import ColumnsToRead, Format, Row, RowsBlock
from npoint_cli.files.formats.header import normal_name, unquote
from npoint_cli.files.opening import format_of
from npoint_cli.files.selection import Condition, Meaning, ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.table import Table

# ---- A small file as plain rows of text, for published layouts whose header is not one tidy line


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


# ---- Small tables read in one piece


_PLAIN = re.compile(r"(-?(0|[1-9]\d{0,14})(\.\d+)?(e-\d\d)?)?", re.ASCII)


@dataclass
class Columns:
    """Whole columns by the caller's names for them. Codes are arrays of text."""

    file: str
    lines: Array
    values: dict[str, Array]
    headers: dict[str, str]

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def take(self, rows: Any) -> "Columns":
        values = {name: column[rows] for name, column in self.values.items()}
        return Columns(self.file, self.lines[rows], values, self.headers)

    def split(self, names: Sequence[str]) -> dict[tuple[str, ...], "Columns"]:
        """The rows of each group of these coded columns, in order of first appearance."""
        members: dict[tuple[str, ...], list[int]] = {}
        for row in range(len(self.lines)):
            members.setdefault(tuple(self[name][row] for name in names), []).append(row)
        return {label: self.take(rows) for label, rows in members.items()}

    def ordered(self, name: str) -> "Columns":
        """Sorted by a column, which may not repeat a value."""
        rows = self.take(np.argsort(self[name], kind="stable"))
        rows.refuse(np.r_[False, np.diff(rows[name]) == 0], name, "{} is repeated. Keep one row for each.")
        return rows

    def consecutive(self, name: str, low: int, high: int) -> "Columns":
        """Sorted by a column of whole numbers with no gaps."""
        odd = (self[name] % 1 != 0) | (self[name] < low) | (self[name] > high)
        self.refuse(odd, name, f"{{}} is not a whole number from {low} to {high}. Correct it.")
        rows = self.ordered(name)
        gaps = np.r_[False, np.diff(rows[name]) > 1]
        rows.refuse(gaps, name, f"there is a gap before {{}}. Give a row for every {name}.")
        return rows

    def refuse(self, rows: Array, name: str, message: str) -> None:
        """Raise for `rows`, if there are any. {} in the message stands for the value."""
        bad_rows = np.flatnonzero(rows)
        listed = []
        for row in bad_rows[:LINES_SHOWN]:
            value = self.values[name][row]
            shown = value if isinstance(value, str) else f"{value:.10g}"
            listed.append(Problem(int(self.lines[row]), self.headers[name], message.replace("{}", shown)))
        Problems.alike(listed, len(bad_rows)).raise_any(self.file)


def read_columns(table: Table, wanted: Mapping[str, tuple[int, Kind]], may_be_blank: Collection[str] = ()) -> Columns:

    def work(batch: Batch) -> tuple[Array, dict[str, Array]]:
        values = {}
        for name, request in wanted.items():
            column = batch.values[request]
            if request[1] is Kind.CODE:
                column = np.array(column.labels, object)[column.codes]
            elif name not in may_be_blank:
                batch.reject(np.isnan(column), table.header[request[0]], "is blank. Fill it in, or remove the row.")
            values[name] = column
        return batch.lines[~batch.bad], {name: column[~batch.bad] for name, column in values.items()}

    parts = list(table.scan(list(dict.fromkeys(wanted.values())), work))
    return Columns(
        table.name,
        np.concatenate([lines for lines, _ in parts]),
        {name: np.concatenate([values[name] for _, values in parts]) for name in wanted},
        {name: table.header[index] for name, (index, _) in wanted.items()},
    )


def rows_sheet(
    table: Table, header: Sequence[str], rows: Sequence[list[str]], textual: Collection[int | None] = ()
) -> Sheet:
    """Fields as they were written. A column of plain numbers becomes numbers, unless it is `textual`."""
    sheet: Sheet = {}
    for index, name in enumerate(header):
        texts = [unquote(row[index]) for row in rows]
        numeric = (
            index not in textual and table.forms.decimals.get(index) != "comma" and all(map(_PLAIN.fullmatch, texts))
        )
        while name in sheet:
            name += "_"
        sheet[name] = [float(text) if text else None for text in texts] if numeric else texts
    return sheet
