"""From a path to a table, by what the file's first bytes say that it is."""

import lzma
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import pyarrow as pa

from npoint_cli.common import limits
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError, Location, counted, note, some
from npoint_cli.files.formats import columnar
from npoint_cli.files.formats.blocks import OLD_WORKBOOK, Format
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.table import Table

# Their error cells and formulae cannot be told from blanks as those of an .xlsx can.
_OTHER_WORKBOOKS = {"content.xml": "an OpenDocument (.ods) file", "xl/workbook.bin": "a binary workbook (.xlsb)"}
_DOCUMENTS = (".pdf", ".doc", ".docx", ".md", ".html")


def _is_table(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename.lower())
    clutter = path.name.startswith((".", "readme", "thumbs.db")) or "__macosx" in path.parts
    return not (entry.is_dir() or clutter or path.suffix in _DOCUMENTS)


def unpacked(source: Source) -> Source | None:
    """The one table in a zip, or None if the zip is an .xlsx workbook."""
    try:
        archive = zipfile.ZipFile(source.seekable())
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return None
        for member, kind in _OTHER_WORKBOOKS.items():
            if member in names:
                raise DataError(f"{kind} is not read. Save it as .xlsx or CSV.", Location(source.name))
        tables = list(filter(_is_table, archive.infolist()))
        if len(tables) != 1:
            held = some(entry.filename for entry in tables) or "no table"
            raise DataError(
                f"the zip holds {held}. Unpack it, and name the files that you want.", Location(source.name)
            )
        if tables[0].file_size > max(limits.EXPANSION_ALLOWANCE, limits.EXPANSION * (source.size or 0)):
            raise DataError(
                f"expands past the limit of {limits.EXPANSION} times its size. If it is a real extract, unpack it "
                "first.",
                Location(source.name),
            )
        note(f"{source.name}: {tables[0].filename} is read from it.")
        return source.member(archive.open(tables[0]))
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError, OSError, lzma.LZMAError) as error:
        raise DataError(
            f"not a readable workbook or zip ({error}). Copy it again, or unpack it.", Location(source.name)
        ) from None


# ---- From a path to a table, by what the file's first bytes say that it is


_ZIP = b"PK\x03\x04"


def format_of(source: Source, options: ReadOptions, expected: Iterable[str], published: bool = False) -> Format:
    """`expected` names help to tell the header from titles above it.

    An error cell of an .xls cannot be told from a blank. A `published` table may have neither, so it may be one.
    """
    names = {normal_name(name) for name in expected}
    if source.read(0, 4) == _ZIP:
        source = unpacked(source) or source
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
