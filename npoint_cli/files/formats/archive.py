"""What a zip holds: a workbook, or one packed table."""

import lzma
import zipfile
from pathlib import PurePosixPath

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, note, some
from npoint_cli.files.source import Source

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
