"""One sheet of a workbook, as rows of text."""

import datetime
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from npoint_cli import limits
from npoint_cli.errors import DataError, some, suggest
from npoint_cli.files.fields.numbers import unambiguous
from npoint_cli.files.formats import header as headers
from npoint_cli.files.formats.blocks import Parsed, parse_rows
from npoint_cli.files.formats.records import quote
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.problems import Problem
from npoint_cli.files.source import Source

_BLOCK_ROWS = 20_000
_CELL_COLUMN = re.compile(rb"""\br=["']([A-Z]{1,7})\d""")
_CELL_ROW = re.compile(rb"""\br=["'][A-Z]*(\d{1,10})""")
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*? t="e"')


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return unambiguous(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


class Workbook:
    delimiter: str | None = None

    def __init__(self, source: Source, options: ReadOptions, names: Collection[str]) -> None:
        self.source = source
        try:
            self._sheet = self._load(options.sheet, options.secondary)
        except (CalamineError, zipfile.BadZipFile, KeyError, EOFError) as error:
            raise DataError(f"{source.name}: not a readable workbook ({error}). Save it again.") from None
        rows = list(islice(self._rows(), headers.SAMPLE_ROWS))
        if not rows:
            raise headers.empty_file(source.name)
        self.titles = headers.find_header(rows, names)
        self.header_line, cells = rows[self.titles]
        self.header = headers.named_columns(cells, source.name)
        self.sample = [row for _, row in rows[self.titles + 1 :]]

    def _load(self, sheet: str | None, optional: bool) -> Any:
        name = self.source.name
        with zipfile.ZipFile(self.source.seekable()) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            allowed = max(limits.EXPANSION_ALLOWANCE, limits.EXPANSION * (self.source.size or 0))
            if size > min(limits.WORKBOOK_BYTES, allowed):
                raise DataError(f"{name}: expands to {size >> 20:,} MB, past the limit. Save it as CSV.")
            errors = {entry: self._survey(archive, entry) for entry in archive.namelist() if "worksheets/" in entry}
            book = CalamineWorkbook.from_filelike(self.source.seekable())
            if sheet is None or (optional and sheet not in book.sheet_names):
                used = [title for title in book.sheet_names if book.get_sheet_by_name(title).height]
                if len(used) > 1:
                    raise DataError(f"{name}: has the sheets {some(used, 20)}. Choose one with --sheet.")
                sheet = (used or book.sheet_names)[0]
            elif sheet not in book.sheet_names:
                raise DataError(f"{name}: has no sheet {sheet}. {suggest(sheet, book.sheet_names)}")
            self._errors = errors.get(self._part(archive, book.sheet_names.index(sheet)), {})
        return book.get_sheet_by_name(sheet)

    @staticmethod
    def _part(archive: zipfile.ZipFile, position: int) -> str:
        """The archive member that holds the sheet at `position`."""
        if "xl/workbook.xml" not in archive.namelist():
            return ""
        ids = re.findall(r'<(?:\w+:)?sheet [^>]*?:id="([^"]+)"', archive.read("xl/workbook.xml").decode())
        for link in re.findall(r"<Relationship [^>]*>", archive.read("xl/_rels/workbook.xml.rels").decode()):
            target = re.search(r'Target="(?:/xl/)?([^"]+)"', link)
            if target and position < len(ids) and f'Id="{ids[position]}"' in link:
                return f"xl/{target[1]}"
        return ""

    def _survey(self, archive: zipfile.ZipFile, entry: str) -> dict[int, set[int]]:
        """Refuse a sheet too large to hold, and find its error cells, which calamine gives as blank."""
        height = width = 0
        errors: dict[int, set[int]] = {}
        with archive.open(entry) as member:
            tail = b""
            while chunk := member.read(4 * limits.MEGABYTE):
                data, tail = tail + chunk, chunk[-200:]
                width = max([width, *map(_column_number, set(_CELL_COLUMN.findall(data)))])
                height = max([height, *map(int, set(_CELL_ROW.findall(data)))])
                if height * width > limits.WORKBOOK_CELLS:
                    raise DataError(
                        f"{self.source.name}: a sheet spans more than the limit of "
                        f"{limits.WORKBOOK_CELLS:,} cells. Save it as CSV."
                    )
                for letters, row in _ERROR_CELL.findall(data) if b't="e"' in data else ():
                    errors.setdefault(int(row), set()).add(_column_number(letters) - 1)
        return errors

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        if not self._sheet.height:
            return
        for line, cells in enumerate(self._sheet.iter_rows(), 1):
            texts = [_text(cell) for cell in cells]
            for column in self._errors.get(line, ()):
                place = column - (self._sheet.end[1] + 1 - len(texts))
                if 0 <= place < len(texts):
                    texts[place] = "#ERROR"
            if "".join(texts).strip():
                yield line, texts

    def describe(self) -> str:
        return f"workbook, sheet {self._sheet.name}"

    def blocks(self) -> Iterator["SheetBlock"]:
        body = (row for row in self._rows() if row[0] > self.header_line)
        rows = list(islice(body, _BLOCK_ROWS))
        while rows:
            following = list(islice(body, _BLOCK_ROWS))
            yield SheetBlock(self.header, rows, not following, rows[-1][0] / (self._sheet.end[0] + 1))
            rows = following


@dataclass
class SheetBlock:
    header: list[str]
    rows: list[tuple[int, list[str]]]
    last: bool
    share_read: float | None

    def parse(self, types: dict[int, pa.DataType]) -> Parsed:
        parsed = parse_rows(self.rows, self.header, len(self.rows[0][1]), list(types), self.last)
        parsed.problems = [
            Problem(p.line, "", "a cell lies beyond the last header. Name its column, or clear it.")
            if "fields" in p.message
            else p
            for p in parsed.problems
        ]
        return parsed

    def records(self, lines: Sequence[int]) -> dict[int, list[str]]:
        wanted, width = set(lines), len(self.header)
        return {line: [quote(cell) for cell in cells[:width]] for line, cells in self.rows if line in wanted}
