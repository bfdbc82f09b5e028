"""A Parquet file, or a folder of them that is partitioned as Hive, Spark and pandas write it."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, some
from npoint_cli.files.arrow import arrow_of, texts_of, view_of
from npoint_cli.files.formats.blocks import ColumnsToRead
from npoint_cli.files.formats.columnar import BLOCK_ROWS, Columnar, Piece
from npoint_cli.files.formats.header import named_columns
from npoint_cli.files.source import Source

# ---- Refusing a small Parquet file that would expand to fill the memory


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


# ---- A Parquet file, or a folder of them that is partitioned as Hive, Spark and pandas write it


# Each column has a buffer, and a wide file shares this among them.
_BUFFERS_BYTES = 64 * limits.MEGABYTE
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class _Partition:
    """One file. Besides the columns that it stores, it has those of its folders' names and of a range index."""

    def __init__(self, source: Source, partitions: dict[str, str]) -> None:
        self.source = source
        self.stored: list[str] = []
        with self._opened() as file:
            self.stored = file.schema_arrow.names
            self.height = file.metadata.num_rows
            self.types = dict(zip(self.stored, file.schema_arrow.types, strict=True))
            self.texts = {field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())}
            indexes = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        require_modest(source.name, source.size or 0, self._opened)
        self.partitions = {name: value for name, value in partitions.items() if name not in self.stored}
        # pandas keeps an evenly spaced index in the metadata alone.
        self.ranges = {
            str(index["name"]): range(index["start"], index["stop"], index["step"])
            for index in indexes
            if isinstance(index, dict) and index.get("name") is not None and str(index["name"]) not in self.stored
        }
        self.ranges = {name: values for name, values in self.ranges.items() if len(values) == self.height}
        self.names = [*self.ranges, *self.stored, *self.partitions]

    @contextlib.contextmanager
    def _opened(self, coded: Sequence[str] = ()) -> Iterator[parquet.ParquetFile]:
        try:
            # With no buffer, each column of a whole row group would be read at once.
            buffer = min(limits.MEGABYTE, _BUFFERS_BYTES // max(len(self.stored), 1))
            yield parquet.ParquetFile(
                self.source.for_library(), pre_buffer=False, buffer_size=buffer, read_dictionary=coded
            )
        except MemoryError:
            raise
        except (pa.ArrowException, OSError) as error:
            raise DataError(
                f"not a readable Parquet file ({error}). Copy it again.", Location(self.source.name)
            ) from None

    def pieces(self, places: dict[int, int], wanted: ColumnsToRead, most: int, start: int) -> Iterator[Piece]:
        """`places` gives, for each column of the header that is wanted, its place in this file's names."""
        stored = {index: self.names[place] for index, place in places.items() if self.names[place] in self.stored}
        # pyarrow picks columns by name, and takes a dot in one for a path. Where that is unsafe, all are read.
        by_name = bool(stored) and len(set(self.stored)) == len(self.stored) and "." not in "".join(self.stored)
        coded = [name for index, name in stored.items() if by_name and wanted[index] and name in self.texts]
        with self._opened(coded) as file:
            ends = np.cumsum([0, *(file.metadata.row_group(group).num_rows for group in range(file.num_row_groups))])
            first = max(int(np.searchsorted(ends, start, side="right")) - 1, 0)
            groups = list(range(first, file.num_row_groups))
            done = int(ends[first])
            for batch in file.iter_batches(most, groups, list(stored.values()) if by_name else None, use_threads=False):
                if (skipped := max(start - done, 0)) < batch.num_rows:
                    yield {i: self._column(batch, place, done, by_name).slice(skipped) for i, place in places.items()}
                done += batch.num_rows

    def _column(self, batch: pa.RecordBatch, position: int, done: int, by_name: bool) -> pa.Array:
        name = self.names[position]
        if name in self.ranges:
            values = self.ranges[name][done : done + batch.num_rows]
            return arrow_of(np.arange(values.start, values.stop, values.step, dtype=np.int64))
        if name in self.partitions:
            return pa.repeat(texts_of([self.partitions[name]])[0], batch.num_rows)
        return batch.column(name if by_name else position - len(self.ranges))


def _joined(parts: Sequence[_Partition], name: str, kind: str, source: Source | None = None) -> Columnar:
    names = parts[0].names
    for part in parts:
        if odd := set(part.names) ^ set(names):
            raise DataError(
                f"{part.source.name} and {parts[0].source.name} differ in the columns {some(sorted(odd))}. "
                "Keep one table in a folder.",
                Location(part.source.name),
            )

    def pieces(wanted: ColumnsToRead, most: int, start: int) -> Iterator[Piece]:
        for part in parts:
            if start < part.height:
                places = {i: i if part.names == names else part.names.index(names[i]) for i in wanted}
                yield from part.pieces(places, wanted, most, start)
            start -= part.height

    types = [parts[0].types.get(column, pa.null()) for column in names]
    return Columnar(named_columns(names, name), sum(part.height for part in parts), pieces, kind, types, source)


def from_file(source: Source) -> Columnar:
    return _joined([_Partition(source, {})], source.name, "Parquet", source)


def from_folder(folder: Path) -> Columnar:
    """A folder called region=North gives that column to the files in it."""
    parts = []
    for path in sorted(folder.rglob("*")):
        steps = path.relative_to(folder).parts
        # Writers keep their own records in files such as _SUCCESS and .part-0.crc.
        if steps[0] in ("_delta_log", ".hoodie"):
            raise DataError(
                "a Delta or Hudi table keeps old rows in its files. Export it as Parquet.", Location(str(folder))
            )
        if not path.is_file() or any(step.startswith(("_", ".")) and "=" not in step for step in steps):
            continue
        source = Source(path)
        if source.read(0, 4) != b"PAR1":
            raise DataError(
                f"{folder} is a folder, and {steps[-1]} in it is not Parquet. Name the files themselves.",
                Location(str(folder)),
            )
        source.rest()
        named = (map(unquote, step.split("=", 1)) for step in steps[:-1] if "=" in step)
        parts.append(_Partition(source, {key: "" if value == _NO_PARTITION else value for key, value in named}))
    if not parts:
        raise DataError(f"{folder} is a folder with no Parquet files in it. Name a file.", Location(str(folder)))
    return _joined(parts, str(folder), f"Parquet, in {len(parts)} files")
