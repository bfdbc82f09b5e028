"""From a path to a table, by what the file's first bytes say that it is."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError, Location, counted, note
from npoint_cli.files.formats import archive, columnar
from npoint_cli.files.formats.blocks import OLD_WORKBOOK, Format
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.table import Table

_ZIP = b"PK\x03\x04"


def format_of(source: Source, options: ReadOptions, expected: Iterable[str], published: bool = False) -> Format:
    """`expected` names help to tell the header from titles above it.

    An error cell of an .xls cannot be told from a blank. A `published` table may have neither, so it may be one.
    """
    names = {normal_name(name) for name in expected}
    if source.read(0, 4) == _ZIP:
        source = archive.unpacked(source) or source
    magic = source.read(0, 4)
    if magic == b"PAR1":
        from npoint_cli.files.formats import parquet

        return parquet.from_file(source)
    if magic == OLD_WORKBOOK and not published:
        raise DataError("an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.", Location(source.name))
    if magic in (_ZIP, OLD_WORKBOOK):
        from npoint_cli.files.formats.workbook import Workbook

        return Workbook(source, options, names)
    return Delimited(source, options.encoding, names)


def table_of(source: Source, options: ReadOptions | None = None, expected: Iterable[str] = ()) -> Table:
    """An open source as a table. The `expected` names help to find its header."""
    options = options or ReadOptions()
    file = format_of(source, options, expected)
    if file.titles:
        note(
            f"{source.name}: the header is on line {file.header_line}; "
            f"{counted(file.titles, 'title line')} above it passed over."
        )
    return Table(file, source.name, options, source)


def open_table(path: str | Path, options: ReadOptions | None = None, expected: Iterable[str] = ()) -> Table:
    """A file, or a folder of Parquet files, as a table."""
    if str(path) not in ("", "-") and Path(path).is_dir():
        from npoint_cli.files.formats import parquet

        return Table(parquet.from_folder(Path(path)), str(path), options or ReadOptions())
    return table_of(Source(path), options, expected)


def memory_table(table: pa.Table, name: str, options: ReadOptions | None = None) -> Table:
    """An Arrow table as a table that messages call `name`."""
    return Table(columnar.from_memory(table), name, options or ReadOptions())


def sheet_table(sheet: Sheet, name: str) -> Table:
    """A result of our own as a table, to be read back."""
    return memory_table(pa.table(sheet), name)
