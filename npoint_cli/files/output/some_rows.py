"""A file again, in its own layout, with only some of its rows."""

import gzip
import io
import os
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.files.formats import prophet
from npoint_cli.files.formats.columnar import Columnar
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.query_output import without_footer
from npoint_cli.files.formats.workbook import Workbook
from npoint_cli.files.output.writers import new_workbook, write_cell
from npoint_cli.files.table import Table


def _text(file: Delimited, lines: Array, kept: Array) -> bytes:
    """A line that starts no row goes with the row before it."""
    parts = []
    stays = np.r_[True, kept]
    for data, first in file.raw_pieces():
        ends = np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1, len(data)]
        kept_rows = np.flatnonzero(stays[np.searchsorted(lines, first + np.arange(len(ends) - 1), side="right")])
        parts += [data[ends[line] : ends[line + 1]] for line in kept_rows.tolist()]
    # A footer or a preamble that counts the rows would no longer be true.
    body = prophet.with_rows_stated(without_footer(b"".join(parts))[0].decode(), int(kept.sum()))
    text = body.encode(file.stream.encoding, "replace")
    return gzip.compress(text, mtime=0) if file.stream.compressed else text


def _workbook(file: Workbook, dropped: set[int]) -> bytes:
    """The sheet's values, with no styles."""
    with new_workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet(file.sheet_name)
        for row, cells in enumerate(cells for line, cells in file.values() if line not in dropped):
            for column, cell in enumerate(cells):
                if cell != "":
                    write_cell(sheet, row, column, cell)
    return data.getvalue()


def _parquet(file: Columnar, rows: Array) -> bytes:
    """One file keeps its metadata. A folder becomes one file."""
    from pyarrow import parquet

    chosen = file.rows_at(rows)
    if file.source:
        schema = parquet.read_schema(file.source.for_library())
        # pandas keeps an evenly spaced index in the metadata alone, where it would not fit these rows.
        if schema.names == chosen.column_names:
            chosen = chosen.replace_schema_metadata(schema.metadata)
        elif schema.pandas_metadata:
            index = [name for name in chosen.column_names if name not in schema.names]
            chosen = pa.Table.from_pandas(chosen.to_pandas().set_index(index), preserve_index=True)
    data = io.BytesIO()
    parquet.write_table(chosen, data)
    return data.getvalue()


def with_rows(table: Table, lines: Array, kept: Array) -> tuple[str, bytes]:
    """A name for the file, and its bytes. `lines` are those of all its rows. A zip is unpacked, and a frame is CSV."""
    file = table.file
    path = PurePath(os.path.abspath(table.name))
    name = path.name if path.suffix.lower() != ".zip" else path.stem
    if isinstance(file, Delimited):
        return name if PurePath(name).suffix else f"{name}.csv", _text(file, lines, kept)
    if isinstance(file, Workbook):
        return str(PurePath(name).with_suffix(".xlsx")), _workbook(file, set(lines[~kept].tolist()))
    if isinstance(file, Columnar) and file.describe().startswith("Parquet"):
        return name, _parquet(file, lines[kept] - 2)
    rows = [table.written_header(), *table.records(lines[kept].tolist())]
    return f"{name}.csv", "".join(",".join(row) + "\n" for row in rows).encode()
