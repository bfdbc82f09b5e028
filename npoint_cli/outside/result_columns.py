"""Which of a file's columns hold another model's results, and their values."""

from collections.abc import Collection, Sequence
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.basis.model import SCENARIO_WEIGHT
from npoint_cli.diagnostics import Location, note
from npoint_cli.errors import DataError, some
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.options import Option
from npoint_cli.outside.identity import unnamed_columns

_LARGEST = 1e100


def result_columns(
    binding: Binding, taken: Collection[int | None], by: Sequence[str], most: int = limits.RESULTS
) -> list[int]:
    """The columns of numbers. `taken` are those known to be something else, such as the ID."""
    table = binding.table
    grouped = {index for name in by for index in table.matches(name)}
    first = next(iter(table.file.blocks()), None)
    left_out = {*taken, *grouped, *binding.ignored, *table.matches(SCENARIO_WEIGHT)}
    others = [index for index in range(len(table.header)) if index not in left_out]
    if len(others) > most:
        raise DataError(
            f"{len(others):,} columns of results are past the limit of {most:,}. If they are periods, give the file "
            f"with {Option('flows')}. If they are paths, give each a row, and add {Option('paths')}.",
            Location(table.name),
        )
    sample = first.parse(dict.fromkeys(others, pa.string())) if first and others else None

    def numeric(index: int) -> bool:
        texts = [text for text in sample.text(index).unique()[:2000].to_pylist() if text.strip()] if sample else []
        return not texts or any(number_in(text, percent=False) is not None for text in texts)

    unnamed = unnamed_columns(table)
    chosen = [index for index in others if index not in unnamed and table.header[index] != "!" and numeric(index)]
    if passed := [
        table.header[index] or "one with no name"
        for index in others
        if index not in chosen and table.header[index] != "!"
    ]:
        note(f"{table.name}: these columns are not results, and are left out: {some(passed)}.")
    if not chosen:
        raise DataError(
            "there is no column of numbers besides the ID. Add the results.",
            Location(table.name, table.file.header_line),
        )
    return [table.column(table.header[index]) for index in chosen]


def batch_results(batch: Batch, table: Table, columns: Sequence[int], may_end_blank: bool = False) -> Array:
    """Column × row. With `may_end_blank` the columns are years, and blanks after the last figure are nil."""
    values = np.array([batch.values[index, Kind.NUMBER] for index in columns])
    if may_end_blank:
        values[np.logical_and.accumulate(np.isnan(values[::-1]))[::-1] & ~np.isnan(values[0])] = 0
    for index, column in zip(columns, values, strict=True):
        if len(column) and not -_LARGEST <= column.min() <= column.max() <= _LARGEST:
            batch.reject(np.isnan(column), table.header[index], "is blank. Write 0 where there is no result.")
            batch.reject(np.abs(column) > _LARGEST, table.header[index], "is too large to be real. Correct it.")
    return values


def stem(table: Table) -> str:
    """The file's name without its folder or suffixes."""
    return PurePath(table.name.removesuffix(".gz")).stem
