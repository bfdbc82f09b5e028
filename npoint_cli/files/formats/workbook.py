"""One sheet of a workbook, as rows of text."""

import datetime
import lzma
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice, repeat
from typing import IO, Any
from xml.parsers.expat import ExpatError

import olefile
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, counted, note, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.fields.dates import from_1904
from npoint_cli.files.fields.numbers import parse_number, unambiguous
from npoint_cli.files.formats import header as headers
from npoint_cli.files.formats import xlsx_parts
from npoint_cli.files.formats.blocks import OLD_WORKBOOK, UNCALCULATED, ColumnsToRead, Format, Row, RowsBlock
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.source import Source

# ---- Refusing a small .xls whose cells lie so far apart that the span between them would fill the memory
# The record types are those of Microsoft's specification [MS-XLS], section 2.3.


_START_OF_SHEET = 0x0809
# Formula, MulRk, RString, LabelSst, Number, Label, BoolErr and RK. Each starts with its row and column.
_CELLS = {0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_SEVERAL_CELLS = 0x00BD


def _spans(stream: bytes) -> list[int]:
    """For each sheet, the cells from A1 to its last row and column."""
    corners = [[0, 0]]
    offset = 0
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        body = stream[offset + 4 : offset + 4 + length]
        offset += 4 + length
        if kind == _START_OF_SHEET:
            corners.append([0, 0])
        elif kind in _CELLS and len(body) >= 6:
            row, column = struct.unpack_from("<HH", body)
            last = int.from_bytes(body[-2:], "little") if kind == _SEVERAL_CELLS else column
            corners[-1] = [max(corners[-1][0], row + 1), max(corners[-1][1], column + 1, last + 1)]
    return [rows * columns for rows, columns in corners]


def require_small_span(file: IO[bytes], name: str) -> None:
    """Every sheet counts, since all are read when the workbook is opened."""
    try:
        container = olefile.OleFileIO(file)
        streams = [container.openstream(stream).read() for stream in ("Workbook", "Book") if container.exists(stream)]
    except (OSError, struct.error, IndexError) as error:
        raise ValueError(error) from None
    cells = sum(span for stream in streams for span in _spans(stream))
    if cells > limits.WORKBOOK_CELLS:
        raise DataError(
            f"its sheets span {cells:,} cells, past the limit of {limits.WORKBOOK_CELLS:,}. Clear any stray cell far "
            "from the table, or save the sheet as CSV.",
            Location(name),
        )


# ---- One sheet of a workbook, as rows of text


_BLOCK_ROWS = 20_000
_SHARED_PARTS = re.compile(r"(sharedStrings|styles|workbook)\.xml", re.IGNORECASE)
_DAMAGED = (CalamineError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, KeyError, EOFError, ExpatError, ValueError)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return unambiguous(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _sheet_of(book: CalamineWorkbook, title: str) -> CalamineSheet:
    """Merged ranges are found by xlsx_parts.py, in the same pass as the error cells."""
    return book.get_sheet_by_name(title, load_merged_cells=False)


class Workbook(Format):
    def __init__(self, source: Source, options: ReadOptions, names: Collection[str]) -> None:
        self.source = source
        self._date_columns: Collection[int] = ()
        # The columns whose figures are in per cent; or None, where any cell may be given its % sign.
        self._in_percent: Collection[int] | None = ()
        self._read: set[int] = set()
        # Found as the rows are read: hidden rows, and the first line of each column that takes a merged value.
        self._hidden: set[int] = set()
        self._merged: dict[tuple[int, bool], int] = {}
        try:
            self._load(options.sheet, options.secondary and not options.sheet_required)
        except DataError:
            raise
        except _DAMAGED as error:
            raise DataError(
                f"not a readable workbook ({error}). Save it again, with no password.", Location(source.name)
            ) from None
        self.uncalculated = any(UNCALCULATED in cells.values() for cells in self._marks.spoilt.values())
        rows = list(islice(self.rows(), headers.SAMPLE_ROWS))
        if not rows:
            raise headers.empty_file(source.name)
        self.titles = headers.find_header(rows, names)
        self.header_line, cells = self._whole_heading(rows[self.titles :])
        self.header = headers.named_columns(cells, source.name)
        self.sample = [row for line, row in rows if line > self.header_line]

    def _load(self, sheet: str | None, optional: bool) -> None:
        name = self.source.name
        self._marks = xlsx_parts.SheetMarks()
        self._contents = xlsx_parts.Contents({}, False, False)
        if self.source.read(0, len(OLD_WORKBOOK)) == OLD_WORKBOOK:
            self._require_small(self.source.seekable().seek(0, os.SEEK_END))
            require_small_span(self.source.seekable(), name)
            book = CalamineWorkbook.from_filelike(self.source.seekable())
            sheet = self._chosen(book, sheet, optional, lambda title: bool(_sheet_of(book, title).height))
            self._sheet: Any = _sheet_of(book, sheet)
            return
        with zipfile.ZipFile(self.source.seekable()) as archive:
            # Those that calamine reads as it opens the book, whichever sheet is wanted.
            shared = sum(member.file_size for member in archive.infolist() if _SHARED_PARTS.search(member.filename))
            self._require_small(shared)
            self._contents = xlsx_parts.contents_of(archive)
            parts = self._contents.parts
            book = CalamineWorkbook.from_filelike(self.source.seekable())
            sizes = {title: shared + archive.getinfo(part).file_size for title, part in parts.items()}

            def is_used(title: str) -> bool:
                return sizes[title] > self._most_bytes or xlsx_parts.is_used(archive, parts[title])

            sheet = self._chosen(book, sheet, optional, is_used)
            self._require_small(sizes[sheet])
            percent = xlsx_parts.percent_styles(archive)
            if not xlsx_parts.is_plain(archive, parts[sheet], name) or percent:
                self._marks = xlsx_parts.marks_of(archive, parts[sheet], self._contents.awaits_calculation, percent)
        self._sheet = _sheet_of(book, sheet)

    @property
    def _most_bytes(self) -> int:
        return min(limits.WORKBOOK_BYTES, max(limits.EXPANSION_ALLOWANCE, limits.EXPANSION * (self.source.size or 0)))

    def _require_small(self, size: int) -> None:
        if size > self._most_bytes:
            raise DataError(
                f"expands to {size >> 20:,} MB, past the limit. Save it as CSV.", Location(self.source.name)
            )

    def _chosen(self, book: CalamineWorkbook, sheet: str | None, optional: bool, is_used: Callable[[str], bool]) -> str:
        if sheet in book.sheet_names:
            return str(sheet)
        if sheet is not None and not optional:
            raise DataError(f"has no sheet {sheet}. {suggest(sheet, book.sheet_names)}", Location(self.source.name))
        used = [
            candidate_sheet
            for candidate_sheet in book.sheets_metadata
            if candidate_sheet.typ == SheetTypeEnum.WorkSheet and is_used(candidate_sheet.name)
        ]
        titles = [
            candidate_sheet.name
            for candidate_sheet in [s for s in used if s.visible == SheetVisibleEnum.Visible] or used
        ]
        if len(titles) > 1:
            raise DataError(
                f"has the sheets {some(titles, 20)}. Choose one with {Option('sheet')}, or in a basis with `sheet:`.",
                Location(self.source.name),
            )
        if hidden := [candidate_sheet.name for candidate_sheet in used if candidate_sheet.name not in titles]:
            note(f"{self.source.name}: the sheet {titles[0]} is read, and not the hidden {some(hidden)}.")
        return (titles or book.sheet_names)[0]

    def _whole_heading(self, rows: list[Row]) -> Row:
        """A header with cells merged downwards ends where they do, and each column takes its lowest heading."""
        line, cells = rows[0]
        bottom = max([line, *(last for top, last, _ in self._marks.merged_down if top <= line)])
        for _, lower in (row for row in rows if line < row[0] <= bottom):
            cells = [cell if cell.strip() else above for cell, above in zip(lower, cells, strict=True)]
        return bottom, cells

    def rows(self) -> Iterator[Row]:
        if not self._sheet.height:
            return
        starting: dict[int, list[tuple[int, int]]] = {}
        for top, bottom, column in self._marks.merged_down:
            starting.setdefault(top, []).append((bottom, column))
        # By column: the last row of a merged range, and its value.
        carried: dict[int, tuple[int, str]] = {}
        # calamine ends at the last value, and rows of formulae with no result may follow it.
        every: Iterator[list[Any]] = chain(self._sheet.iter_rows(), repeat([], max(self._marks.spoilt, default=0)))
        for line, cells in enumerate(islice(every, max([self._sheet.end[0] + 1, *self._marks.spoilt])), 1):
            texts = [_text(cell) for cell in cells]
            # calamine leaves out the empty columns at either side, and a spoilt cell is empty to it.
            first = self._sheet.end[1] + 1 - len(texts)
            texts = [""] * first + texts + [""] * (self._width - first - len(texts))
            for column in self._marks.percent.get(line, ()):
                if 0 <= column - first < len(cells) and type(cells[column - first]) in (int, float):
                    texts[column] = self._as_shown(cells[column - first], column)
            for column, text in self._marks.spoilt.get(line, {}).items():
                texts[column] = text
            if not "".join(texts).strip():
                continue
            carried = {column: held for column, held in carried.items() if held[0] >= line}
            for column, (_, text) in carried.items():
                texts[column] = text
                if line > self.header_line and text.strip():
                    self._merged.setdefault((column, parse_number(text) is not None), line)
            carried |= {column: (last, texts[column]) for last, column in starting.get(line, ()) if column < len(texts)}
            yield line, texts[self._first_column :]

    def _as_shown(self, value: float, column: int) -> str:
        """A cell that shows 150% holds 1.5."""
        if self._in_percent is not None and column - self._first_column not in self._in_percent:
            return unambiguous(float(value))
        return unambiguous(float(100 * Decimal(repr(value)))) + ("%" if self._in_percent is None else "")

    def mark_percent(self, columns: Collection[int] | None) -> None:
        self._in_percent = columns

    @cached_property
    def _width(self) -> int:
        return max([self._sheet.end[1], *(max(cells) for cells in self._marks.spoilt.values())]) + 1

    @cached_property
    def _first_column(self) -> int:
        return min([self._sheet.start[1], *(min(cells) for cells in self._marks.spoilt.values())])

    @property
    def sheet_name(self) -> str:
        return str(self._sheet.name)

    def describe(self) -> str:
        return f"workbook, sheet {self.sheet_name}"

    def values(self) -> Iterator[tuple[int, list[Any]]]:
        """Each row's cells from column A, with their own types. A merged value is given to each of its rows."""
        starting: dict[int, list[tuple[int, int]]] = {}
        for top, bottom, column in self._marks.merged_down:
            starting.setdefault(top, []).append((bottom, column))
        # By column: the last row of a merged range, and its value.
        carried: dict[int, tuple[int, Any]] = {}
        for line, stored in enumerate(self._sheet.iter_rows(), 1):
            cells = [""] * (self._sheet.end[1] + 1 - len(stored)) + stored
            carried |= {column: (last, cells[column]) for last, column in starting.get(line, ()) if column < len(cells)}
            carried = {column: held for column, held in carried.items() if held[0] >= line}
            for column, (_, value) in carried.items():
                cells[column] = value
            # A header of several merged rows becomes its last row.
            if line >= self.header_line or not carried:
                yield line, cells

    def drop_heading(self) -> None:
        super().drop_heading()
        self.header_line -= 1

    def number_cells(self, column: int, lines: Sequence[int]) -> list[bool]:
        # Rows are counted from their ends, since calamine may leave out empty columns at the start.
        place = self._first_column + column - self._sheet.end[1] - 1
        wanted = set(lines)
        rows = ((line, cells) for line, cells in enumerate(self._sheet.iter_rows(), 1) if line in wanted)
        numbers = {line for line, cells in rows if -len(cells) <= place < 0 and type(cells[place]) in (int, float)}
        return [line in numbers for line in lines]

    def mark_dates(self, columns: Collection[int]) -> None:
        self._date_columns = columns if self._contents.from_1904 else ()

    def _body(self) -> Iterator[Row]:
        for line, cells in self.rows():
            if line > self.header_line:
                for column in self._date_columns:
                    cells[column] = from_1904(cells[column])
                if line in self._marks.hidden_rows:
                    self._hidden.add(line)
                yield line, cells

    def blocks(self, wanted: ColumnsToRead | None = None) -> Iterator[RowsBlock]:
        self._merged.clear()
        self._read.update(range(len(self.header)) if wanted is None else wanted)
        body = self._body()
        rows = list(islice(body, _BLOCK_ROWS))
        while rows:
            following = list(islice(body, _BLOCK_ROWS))
            yield RowsBlock(self.header, rows, not following, min(rows[-1][0] / (self._sheet.end[0] + 1), 1), True)
            rows = following

    def finish(self, rows: int) -> None:
        name = self.source.name
        read = self._read or range(len(self.header))
        if zeros := [
            (line, c - self._first_column) for line, c in self._marks.doubtful if c - self._first_column in read
        ]:
            refuse(
                "a formula's stored result is 0, in a workbook that has never been calculated "
                f"({counted(len(zeros), 'cell')} in all). That may be only a placeholder. Open it in a spreadsheet, "
                "calculate it, and save it.",
                Location(name, zeros[0][0], self.header[zeros[0][1]]),
            )
        if self._hidden:
            note(
                f"{name}: {counted(len(self._hidden), 'hidden row')} (from line {min(self._hidden)}) read like any "
                f"other. {Option('where')} leaves rows out."
            )
        for (column, numeric), line in self._merged.items():
            heading = "".join(self.header[column - self._first_column :][:1])
            where = Location(name, line, heading)
            message = "a cell merged over several rows gives its value to each of them."
            if numeric and column - self._first_column in read:
                refuse(f"{message} If it is their total, that is too much. Unmerge it, and fill in each row.", where)
            else:
                note(message, where)
