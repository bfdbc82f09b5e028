"""Which of a file's columns hold another model's results, and their values."""

from collections.abc import Collection, Sequence
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from npoint_cli.basis.model import SCENARIO_WEIGHT
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted, some
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import arrow_of, truths_of
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.fields.numbers import is_dash, is_missing, number_in
from npoint_cli.files.formats.columnar import Columnar
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.outside.identity import unnamed_columns
from npoint_cli.outside.periods import split_heading

_LARGEST = 1e100
# Where under this share of the policies stop early, their figures have been lost. Where more do, they have run off.
_RUNNING_OFF = 0.02
_TOTAL = r"^\W*((grand|sub|book|portfolio)[ _-]?)?(totals?|sum|aggregate|all policies)\W*$"


def result_columns(
    binding: Binding, taken: Collection[int | None], by: Sequence[str], of_periods: bool = False
) -> list[int]:
    """The columns of numbers. `taken` are known to be something else. `of_periods` says that each is one period."""
    table = binding.table
    table.forms.dash_is_nil = True
    table.skips_totals = True
    most = limits.COLUMNS if of_periods else limits.RESULTS
    grouped = {index for name in by for index in table.matches(name)}
    left_out = {*taken, *grouped, *binding.ignored, *table.matches(SCENARIO_WEIGHT)}
    others = [index for index in range(len(table.header)) if index not in left_out]
    if len(others) > most:
        raise DataError(
            f"{len(others):,} columns of results are past the limit of {most:,}. If they are periods, give the file "
            f"with {Option('flows')}. If they are paths, give each a row, and add {Option('paths')}.",
            Location(table.name),
        )
    first = next(iter(table.file.blocks()), None)
    sample = first.parse(dict.fromkeys(others, pa.string())) if first and others else None

    def numeric(index: int) -> bool:
        texts = [text for text in sample.text(index).unique()[:2000].to_pylist() if text.strip()] if sample else []
        if (
            of_periods
            and split_heading(table.header[index])
            and all(is_missing(text) or is_dash(text) or text.startswith("#") for text in texts)
        ):
            return True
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


def batch_results(
    batch: Batch, table: Table, columns: Sequence[int], may_end_blank: bool = False, left_out: Array | None = None
) -> Array:
    """Column × row. With `may_end_blank` the columns are years, and blanks after the last figure are nil."""
    values = np.array([batch.values[index, Kind.NUMBER] for index in columns])
    if left_out is not None:
        values[:, left_out] = 0
    if may_end_blank:
        values[np.logical_and.accumulate(np.isnan(values[::-1]))[::-1] & ~np.isnan(values[0])] = 0
    for index, column in zip(columns, values, strict=True):
        if len(column) and not -_LARGEST <= column.min() <= column.max() <= _LARGEST:
            batch.reject(np.isnan(column), table.header[index], "is blank. Write 0 where there is no result.")
            batch.reject(np.abs(column) > _LARGEST, table.header[index], "is too large to be real. Correct it.")
    return values


def have_run_off(stopped: int, policies: int) -> bool:
    """Whether enough policies stop before the last period for that to be their end, and not a loss of their figures."""
    return max(1, _RUNNING_OFF * policies) < stopped < policies


def totals_among(ids: pa.Array, table: Table) -> Array:
    """Which IDs label a total of the other rows. The user is told that those are left out."""
    from pyarrow import compute

    is_total = truths_of(compute.match_substring_regex(ids, _TOTAL, ignore_case=True))
    for label in ids.filter(arrow_of(is_total)).unique().to_pylist():
        note(f"{table.name}: {quoted(label)} is taken for a total of the other rows, and is left out.")
    return is_total


def sign_requests(table: Table, columns: Sequence[int]) -> list[Request]:
    """What must be read for `has_percent_sign`. A typed number has no sign."""
    file = table.file
    numeric = file.types if isinstance(file, Columnar) else ()
    return [(index, Kind.TEXT) for index in columns if not (numeric and pa.types.is_floating(numeric[index]))]


def has_percent_sign(batch: Batch, index: int) -> Array:
    """Which of a column's rates carry a % sign, and so are fractions once read."""
    from pyarrow import compute

    texts = batch.values.get((index, Kind.TEXT))
    return np.zeros(len(batch), bool) if texts is None else truths_of(compute.match_substring(texts, "%"))


def require_room(table: Table) -> None:
    """Refuses a small typed file whose figures, held whole, would fill the memory."""
    size = table.source.size if table.source else None
    figures = (table.height or 0) * len(table.header)
    if size and figures > max(limits.HELD_VALUES, limits.HELD_VALUES_PER_BYTE * size):
        raise DataError(
            f"its {figures:,} figures are past the limit for a file of its size. If it is real, save it as CSV.",
            Location(table.name),
        )


def stem(table: Table) -> str:
    """The file's name without its folder or suffixes."""
    return PurePath(table.name.removesuffix(".gz")).stem
