"""A file again, in its own layout, with only some of its rows."""

import gzip
import io
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from npoint_cli.arrays import Array
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.workbook import Workbook
from npoint_cli.files.table import Table


def _text(file: Delimited, lines: Array, kept: Array) -> bytes:
    """A line that starts no row goes with the row before it."""
    parts = []
    stays = np.r_[True, kept]
    for data, first in file.raw_pieces():
        ends = np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1, len(data)]
        kept_rows = np.flatnonzero(stays[np.searchsorted(lines, first + np.arange(len(ends) - 1), side="right")])
        parts += [data[ends[line] : ends[line + 1]] for line in kept_rows.tolist()]
    text = b"".join(parts).decode().encode("cp1252" if file.stream.windows else file.stream.encoding, "replace")
    return gzip.compress(text, mtime=0) if file.stream.compressed else text


def _workbook(file: Workbook, dropped: set[int]) -> bytes:
    """The sheet's values, with no styles."""
    import xlsxwriter

    data = io.BytesIO()
    plain = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(data, plain | {"in_memory": True}) as book:
        sheet = book.add_worksheet(file.sheet_name)
        for row, cells in enumerate(cells for line, cells in file.values() if line not in dropped):
            sheet.write_row(row, 0, cells)
    return data.getvalue()


def _parquet(table: Table, rows: Array) -> bytes:
    from pyarrow import parquet

    whole = parquet.read_table(table.source.for_library() if table.source else table.name)
    data = io.BytesIO()
    if set(table.header) - set(whole.column_names):  # pandas keeps an evenly spaced index in the metadata alone
        whole = pa.Table.from_pandas(whole.to_pandas(), preserve_index=True)
    parquet.write_table(whole.take(rows), data)
    return data.getvalue()


def with_rows(table: Table, lines: Array, kept: Array) -> tuple[str, bytes]:
    """A name for the file, and its bytes. `lines` are those of all its rows. A zip is unpacked, and a frame is CSV."""
    file = table.file
    path = PurePath(table.name)
    name = path.name if path.suffix.lower() != ".zip" else path.stem
    if isinstance(file, Delimited):
        return name if PurePath(name).suffix else f"{name}.csv", _text(file, lines, kept)
    if isinstance(file, Workbook):
        return str(PurePath(name).with_suffix(".xlsx")), _workbook(file, set(lines[~kept].tolist()))
    if file.describe().startswith("Parquet"):
        return name, _parquet(table, lines[kept] - 2)
    rows = [table.written_header(), *table.records(lines[kept].tolist())]
    return f"{name}.csv", "".join(",".join(row) + "\n" for row in rows).encode()
