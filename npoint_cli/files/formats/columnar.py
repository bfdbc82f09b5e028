"""Columns that are typed already: a table in memory, or what a Parquet file holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, blanked, filled
from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.arrow import arrow_of, nulls_of, texts_of, view_of
from npoint_cli.files.batch import Coded
from npoint_cli.files.fields.numbers import EITHER_WAY, unambiguous
from npoint_cli.files.formats.blocks import KEYS, ColumnsToRead, Format, Parsed, ParsedColumn, Row, totals_problem
from npoint_cli.files.formats.header import SAMPLE_ROWS, quote, unquote
from npoint_cli.files.source import Source

BLOCK_ROWS = 200_000
# Where every column is read, there may be hundreds.
_WHOLE_BLOCK_ROWS = 1 << 16
# A block of a very wide table has fewer rows, so that it takes about 64 MB.
_BLOCK_VALUES = 8_000_000

# Some or all of the columns, by their place in the header.
Piece = dict[int, pa.Array]
# Given the columns wanted, the most rows in a piece, and the row to start from.
Pieces = Callable[[ColumnsToRead, int, int], Iterator[Piece]]


def _decimal_text(value: Decimal) -> str:
    """Without the zeros that pad it to its type's scale."""
    text = f"{value:f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return text + ("0" if EITHER_WAY.fullmatch(text.lstrip("-")) else "")


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return texts_of(["" if v is None or v != v else unambiguous(v) for v in column.to_pylist()])
    if pa.types.is_decimal(column.type):
        return pa.array(["" if v is None else _decimal_text(v) for v in column.to_pylist()], pa.string())
    if len(column) <= SAMPLE_ROWS and (pa.types.is_integer(column.type) or column.type == pa.string()):
        return texts_of(["" if v is None else str(v) for v in column.to_pylist()])  # spares importing pyarrow.compute
    try:
        text = column if column.type == pa.string() else column.cast(pa.string())
        return text.fill_null(texts_of([""])[0]) if text.null_count else text
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array(["" if v is None else str(v) for v in column.to_pylist()], pa.string())


def _without_views(column: pa.Array) -> pa.Array:
    """pyarrow cannot take rows from a view."""
    if pa.types.is_string_view(column.type) or pa.types.is_binary_view(column.type):
        return pa.array(column.to_pylist(), pa.binary()) if column.type != pa.string_view() else _as_text(column)
    return column


class Columnar(Format):
    """Rows are numbered as the lines of the same table saved as CSV: the first is line 2."""

    typed = True

    def __init__(
        self,
        header: list[str],
        height: int,
        pieces: Pieces,
        kind: str,
        types: Sequence[pa.DataType] = (),
        source: Source | None = None,
    ) -> None:
        """`types` are those of the columns, where they are known. `source` is the file, if there is just one."""
        self.types = types
        self.source = source
        self.header = header
        self.height = height
        self.pieces = pieces
        self._kind = kind
        self._every = dict.fromkeys(range(len(header)), False)

    @cached_property
    def sample(self) -> list[list[str]]:  # type: ignore[override]
        first = next(self._blocks(self._every, SAMPLE_ROWS), None)
        return [cells for _, cells in first.rows()] if first else []

    def holds_floats(self, column: int) -> bool:
        return column < len(self.types) and pa.types.is_floating(self.types[column])

    def describe(self) -> str:
        return self._kind

    def blocks(self, wanted: ColumnsToRead | None = None) -> Iterator["ColumnBlock"]:
        columns = wanted or self._every
        most = min(BLOCK_ROWS if wanted else _WHOLE_BLOCK_ROWS, _BLOCK_VALUES // len(columns))
        return self._blocks(columns, most)

    def _blocks(self, wanted: ColumnsToRead, most: int, start: int = 0) -> Iterator["ColumnBlock"]:
        for piece in self.pieces(dict(sorted(wanted.items())), most, start):
            size = len(next(iter(piece.values())))
            if size:
                columns = {index: _without_views(column) for index, column in piece.items()}
                yield ColumnBlock(self, columns, size, start + 2, (start + size) / self.height)
            start += size

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        by_line: dict[int, list[str]] = {}
        for block in self._blocks(self._every, _WHOLE_BLOCK_ROWS, min(lines) - 2):
            by_line |= block.records(lines)
            if max(lines) in by_line:
                break
        return by_line

    def rows_at(self, rows: Array) -> pa.Table:
        """Some rows, counted from 0 and in rising order, with their types."""
        parts = []
        for block in self.blocks():
            places = rows - (block.first_line - 2)
            chosen = arrow_of(places[(places >= 0) & (places < block.size)])
            parts.append(pa.table([column.take(chosen) for column in block.columns.values()], self.header))
        return pa.concat_tables(parts, promote_options="permissive")

    def number_cells(self, column: int, lines: Sequence[int]) -> list[bool]:
        first = next(self._blocks({column: False}, 1))
        return [pa.types.is_integer(first.columns[column].type)] * len(lines)

    def rows(self) -> Iterator[Row]:
        yield 1, self.header
        for block in self.blocks():
            yield from block.rows()


def from_memory(table: pa.Table) -> Columnar:

    def pieces(wanted: ColumnsToRead, most: int, start: int) -> Iterator[Piece]:
        return ({index: batch.column(index) for index in wanted} for batch in table.slice(start).to_reader(most))

    return Columnar(table.column_names, table.num_rows, pieces, "frame", table.schema.types)


def _taken(column: pa.Array, rows: Array) -> pa.Array:
    return column.slice(rows[0], len(rows)) if (np.diff(rows) == 1).all() else column.take(arrow_of(rows))


def _codes(column: pa.DictionaryArray) -> Coded:
    """A null is one more code, for a blank."""
    labels = [text.strip() for text in _as_text(column.dictionary).to_pylist()]
    codes = view_of(column.indices)
    return (
        Coded(np.where(nulls_of(column), np.intp(len(labels)), codes), [*labels, ""])
        if column.null_count
        else Coded(codes, labels)
    )


def _typed(column: pa.Array, kind: pa.DataType) -> ParsedColumn:
    held = column.type
    if kind in (pa.int64(), pa.float64()):
        if pa.types.is_integer(held):
            return blanked(view_of(column).astype(float), nulls_of(column))
        if pa.types.is_floating(held) or pa.types.is_decimal(held):
            # pyarrow's own cast from a decimal may be out in the last bit, which puts 15 past a term of 15.
            column = column.cast(pa.string()) if pa.types.is_decimal(held) else column
            column = column if held == pa.float64() else column.cast(pa.float64(), safe=False)
            values = filled(view_of(column), nulls_of(column), np.nan)
            # An infinity is left for the reader to report.
            return pa.array(values, from_pandas=True) if np.isinf(values).any() else values
    if pa.types.is_dictionary(kind) and pa.types.is_integer(held) and len(column) > SAMPLE_ROWS:
        column = column.dictionary_encode()  # only the distinct numbers are then made text
    if pa.types.is_dictionary(kind) and pa.types.is_dictionary(column.type) and len(column.dictionary) <= len(column):
        if kind != KEYS:
            return _codes(column)
        if not column.null_count:
            return pa.DictionaryArray.from_arrays(column.indices, _as_text(column.dictionary), safe=False)
    return column if held == kind == pa.date32() else _as_text(column)


@dataclass
class ColumnBlock:
    file: Columnar
    columns: Piece
    size: int
    first_line: int
    share_read: float | None

    def parse(self, types: dict[int, pa.DataType]) -> Parsed:
        size = self.size
        problems = []
        if self.share_read == 1:
            line = self.first_line + size - 1
            rows = self.file.records([max(line - 1, 2), line])
            if problem := totals_problem(line, rows[line], rows.get(line - 1, [])):
                size = size - 1
                problems = [problem]
        columns = {index: _typed(self.columns[index].slice(0, size), kind) for index, kind in types.items()}
        return Parsed(np.arange(self.first_line, self.first_line + size), columns, problems)

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        held = [line for line in lines if 0 <= line - self.first_line < self.size]
        if held and len(self.columns) < len(self.file.header):
            return self.file.records(held)
        rows = np.array(held, np.int64) - self.first_line
        texts = [_as_text(_taken(column, rows)).to_pylist() for column in self.columns.values()] if held else []
        return {line: [quote(column[row]) for column in texts] for row, line in enumerate(held)}

    def rows(self) -> Iterator[Row]:
        for line, fields in self.records(range(self.first_line, self.first_line + self.size)).items():
            yield line, [unquote(field) for field in fields]


# ---- A typed table whose cells hold lists, as a table with a row for each of their elements


# The column that is added, which numbers each list's elements from 1.
POSITION = "list position"
# The rows that are expanded at a time. Each may hold a thousand elements.
_ROWS_EXPANDED = 1_000


def list_columns(file: Format) -> list[int]:
    if not isinstance(file, Columnar):
        return []
    kinds = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)
    return [index for index, kind in enumerate(file.types) if isinstance(kind, kinds)]


def _lengths(column: pa.Array) -> np.ndarray:
    from pyarrow import compute  # it is slow to import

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
