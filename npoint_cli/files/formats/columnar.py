"""Columns that are typed already: a Parquet file, or a table in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.errors import DataError
from npoint_cli.files.fields.numbers import unambiguous
from npoint_cli.files.formats.blocks import Parsed, totals_problem
from npoint_cli.files.formats.header import named_columns
from npoint_cli.files.formats.records import quote
from npoint_cli.files.source import Source

_BLOCK_ROWS = 1 << 16


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return pa.array(["" if v is None or v != v else unambiguous(v) for v in column.to_pylist()], pa.string())
    try:
        return column.cast(pa.string()).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array(["" if v is None else str(v) for v in column.to_pylist()], pa.string())


@dataclass
class Columnar:
    """Rows are numbered as the lines of the same table saved as CSV: the first is line 2."""

    header: list[str]
    height: int
    batches: Callable[[], Iterator[pa.RecordBatch]]
    kind: str
    sample: list[list[str]]
    header_line: int = 1
    delimiter: str | None = None

    def describe(self) -> str:
        return self.kind

    def blocks(self) -> Iterator["ColumnBlock"]:
        done = 0
        for batch in self.batches():
            if batch.num_rows:
                yield ColumnBlock(batch, done + 2, (done + batch.num_rows) / self.height)
            done += batch.num_rows


def from_memory(table: pa.Table) -> Columnar:
    return Columnar(table.column_names, table.num_rows, lambda: table.to_batches(_BLOCK_ROWS), "frame", [])


def from_parquet(source: Source) -> Columnar:
    from pyarrow import parquet

    def damaged(error: Exception) -> DataError:
        return DataError(f"{source.name}: not a readable Parquet file ({error}). Copy it again.")

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            file = parquet.ParquetFile(source.seekable(), pre_buffer=False)
            yield from file.iter_batches(_BLOCK_ROWS, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from None

    try:
        file = parquet.ParquetFile(source.seekable())
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from None
    header = named_columns(file.schema_arrow.names, source.name)
    return Columnar(header, file.metadata.num_rows, batches, "Parquet", [])


@dataclass
class ColumnBlock:
    batch: pa.RecordBatch
    first_line: int
    share_read: float | None

    def parse(self, types: dict[int, pa.DataType]) -> Parsed:
        size, problems = self.batch.num_rows, []
        if self.share_read == 1:
            line = self.first_line + size - 1
            rows = self.records([line - 1, line])
            if problem := totals_problem(line, rows[line], rows.get(line - 1, [])):
                size, problems = size - 1, [problem]
        columns = {index: self._column(index, kind).slice(0, size) for index, kind in types.items()}
        return Parsed(np.arange(self.first_line, self.first_line + size), columns, problems)

    def _column(self, index: int, kind: pa.DataType) -> pa.Array:
        column = self.batch.column(index)
        held = column.type
        numeric = pa.types.is_integer(held) or pa.types.is_floating(held) or pa.types.is_decimal(held)
        if numeric and kind in (pa.int64(), pa.float64()):
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return pa.array(values, from_pandas=True)
        return column if held == kind == pa.date32() else _as_text(column)

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        held = [line for line in lines if 0 <= line - self.first_line < self.batch.num_rows]
        rows = self.batch.take(pa.array([line - self.first_line for line in held], pa.int64()))
        texts = [_as_text(column).to_pylist() for column in rows.columns]
        return {line: [quote(column[row]) for column in texts] for row, line in enumerate(held)}
