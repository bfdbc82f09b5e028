"""Columns that are typed already: a table in memory, or what a Parquet file holds."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa

from npoint_cli.files.fields.numbers import EITHER_WAY, unambiguous
from npoint_cli.files.formats.blocks import Format, Parsed, Row, totals_problem
from npoint_cli.files.formats.header import SAMPLE_ROWS
from npoint_cli.files.formats.records import quote, unquote

BLOCK_ROWS = 1 << 16

# Some or all of the columns, by their place in the header.
Piece = dict[int, pa.Array]


def _decimal_text(value: Decimal) -> str:
    """Without the zeros that pad it to its type's scale."""
    text = f"{value:f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return text + "0" * bool(EITHER_WAY.fullmatch(text.lstrip("-")))


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return pa.array(["" if v is None or v != v else unambiguous(v) for v in column.to_pylist()], pa.string())
    if pa.types.is_decimal(column.type):
        return pa.array(["" if v is None else _decimal_text(v) for v in column.to_pylist()], pa.string())
    try:
        text = column if column.type == pa.string() else column.cast(pa.string())
        return text.fill_null("") if text.null_count else text
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array(["" if v is None else str(v) for v in column.to_pylist()], pa.string())


def _without_views(column: pa.Array) -> pa.Array:
    """pyarrow cannot take rows from a view."""
    if pa.types.is_string_view(column.type) or pa.types.is_binary_view(column.type):
        return pa.array(column.to_pylist(), pa.binary()) if column.type != pa.string_view() else _as_text(column)
    return column


class Columnar(Format):
    """Rows are numbered as the lines of the same table saved as CSV: the first is line 2.

    `pieces` is given the columns wanted and the most rows in a piece.
    """

    def __init__(
        self, header: list[str], height: int, pieces: Callable[[Sequence[int], int], Iterator[Piece]], kind: str
    ) -> None:
        self.header, self.height, self._pieces, self._kind = header, height, pieces, kind

    @cached_property
    def sample(self) -> list[list[str]]:  # type: ignore[override]
        first = next(self._blocks(None, SAMPLE_ROWS), None)
        return [cells for _, cells in first.rows()] if first else []

    def describe(self) -> str:
        return self._kind

    def blocks(self, wanted: Collection[int] | None = None) -> Iterator["ColumnBlock"]:
        return self._blocks(None, BLOCK_ROWS)

    def _blocks(self, wanted: Collection[int] | None, most: int) -> Iterator["ColumnBlock"]:
        done = 0
        for piece in self._pieces(sorted(wanted or range(len(self.header))), most):
            size = len(next(iter(piece.values())))
            if size:
                columns = {index: _without_views(column) for index, column in piece.items()}
                yield ColumnBlock(columns, size, done + 2, (done + size) / self.height)
            done += size

    def rows(self) -> Iterator[Row]:
        yield 1, self.header
        for block in self.blocks():
            yield from block.rows()


def from_memory(table: pa.Table) -> Columnar:
    def pieces(wanted: Sequence[int], most: int) -> Iterator[Piece]:
        return ({index: batch.column(index) for index in wanted} for batch in table.to_batches(most))

    return Columnar(table.column_names, table.num_rows, pieces, "frame")


@dataclass
class ColumnBlock:
    columns: Piece
    size: int
    first_line: int
    share_read: float | None

    def parse(self, types: dict[int, pa.DataType]) -> Parsed:
        size, problems = self.size, []
        if self.share_read == 1:
            line = self.first_line + size - 1
            rows = self.records([line - 1, line])
            if problem := totals_problem(line, rows[line], rows.get(line - 1, [])):
                size, problems = size - 1, [problem]
        columns = {index: self._column(index, kind).slice(0, size) for index, kind in types.items()}
        return Parsed(np.arange(self.first_line, self.first_line + size), columns, problems)

    def _column(self, index: int, kind: pa.DataType) -> pa.Array:
        column = self.columns[index]
        held = column.type
        numeric = pa.types.is_integer(held) or pa.types.is_floating(held) or pa.types.is_decimal(held)
        if numeric and kind in (pa.int64(), pa.float64()):
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return pa.array(values, from_pandas=True)
        return column if held == kind == pa.date32() else _as_text(column)

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        held = [line for line in lines if 0 <= line - self.first_line < self.size]
        rows = pa.array([line - self.first_line for line in held], pa.int64())
        texts = [_as_text(column.take(rows)).to_pylist() for column in self.columns.values()]
        return {line: [quote(column[row]) for column in texts] for row, line in enumerate(held)}

    def rows(self) -> Iterator[Row]:
        for line, fields in self.records(range(self.first_line, self.first_line + self.size)).items():
            yield line, [unquote(field) for field in fields]
