"""Refusing a small Parquet file that would expand to fill the memory."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

import pyarrow as pa
from pyarrow import parquet

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.arrow import view_of
from npoint_cli.files.formats.columnar import BLOCK_ROWS

# Opens the file, with these columns of text left as dictionaries.
Opener = Callable[[Sequence[str]], AbstractContextManager[parquet.ParquetFile]]
_ROWS_TRIED = 16


def _block_bytes(file: parquet.ParquetFile, group: int, name: str) -> int:
    """What the largest block of a column would take, from its dictionary and with no row expanded."""
    from pyarrow import compute

    largest = 0
    for batch in file.iter_batches(BLOCK_ROWS, [group], [name], use_threads=False):
        column = batch.column(0)
        if pa.types.is_dictionary(column.type):
            lengths = compute.binary_length(column.dictionary).take(column.indices)
            largest = max(largest, compute.sum(lengths).as_py() or 0)
    return largest


def _may_expand(file: parquet.ParquetFile, group: int, name: str, rows: int) -> bool:
    """The first row brings the whole dictionary, and so the longest word."""
    column = next(file.iter_batches(1, [group], [name], use_threads=False)).column(0)
    if not pa.types.is_dictionary(column.type) or not len(words := column.dictionary):
        return False
    offsets = pa.int64() if words.type in (pa.large_string(), pa.large_binary()) else pa.int32()
    edges = view_of(pa.Array.from_buffers(offsets, len(words) + 1, [None, words.buffers()[1]]))
    return int((edges[1:] - edges[:-1]).max()) * rows > limits.PARQUET_BLOCK_BYTES


def require_modest(name: str, size: int, opened: Opener) -> None:
    """Refuses a Parquet file that would expand past the limits when it is read."""
    with opened(()) as file:
        facts = file.metadata
        chunks = [
            (g, facts.row_group(g).column(c)) for g in range(facts.num_row_groups) for c in range(facts.num_columns)
        ]
    allowance = limits.EXPANSION_ALLOWANCE
    values = sum(c.num_values for _, c in chunks)
    unpacked = sum(c.total_uncompressed_size for _, c in chunks)
    if values > max(allowance, limits.PARQUET_VALUES_PER_BYTE * size) or unpacked > max(
        allowance, limits.EXPANSION * size
    ):
        raise DataError("expands past the limit for a file of its size. If it is real, save it as CSV.", Location(name))
    for group, chunk in chunks:
        rows = min(chunk.num_values, BLOCK_ROWS)
        column = chunk.path_in_schema
        if (
            "BYTE_ARRAY" not in chunk.physical_type
            or chunk.total_uncompressed_size * rows <= limits.PARQUET_BLOCK_BYTES
        ):
            continue
        if chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page:
            with opened([column]) as file:
                expanded = _block_bytes(file, group, column) if _may_expand(file, group, column, rows) else 0
        else:
            with opened(()) as file:
                first = next(file.iter_batches(_ROWS_TRIED, [group], [column], use_threads=False))
                expanded = first.nbytes * rows // max(first.num_rows, 1)
        if expanded > limits.PARQUET_BLOCK_BYTES:
            raise DataError(
                f"its text expands past the limit of {limits.PARQUET_BLOCK_BYTES >> 20} MB for {BLOCK_ROWS:,} rows. "
                "Save the file without that column.",
                Location(name, column=column),
            )
