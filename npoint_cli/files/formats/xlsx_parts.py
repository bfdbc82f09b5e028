"""What a workbook's XML says and calamine does not: error cells, formulae, merged cells and hidden rows.

The names are those of ECMA-376, part 1, sections 18.2 and 18.3.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.formats.blocks import ERROR_CELL, UNCALCULATED

# A cell that holds something, as against one that is only formatted; and the start of any such content.
_USED_CELL = re.compile(rb"""\br\s*=\s*["']([A-Z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>\s*<(?!/)""")
_CONTENT = re.compile(rb"<(?:\w+:)?(?:v|is|f)[ />]")
# The built-in formats 0% and 0.00%; and what is shown as it stands in any other.
_PERCENT_FORMATS = ("9", "10")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
# Parsing a sheet takes longer than reading it, so one with none of these is passed as plain.
_NOT_PLAIN = (b'"e"', b"'e'", b"<f", b":f ", b":f>", b":f/", b"hidden", b"mergeCell", b"&#", b"\0")
_REFERENCE = re.compile(r"\$?([A-Za-z]+)\$?(\d+)")
_TRUE = ("1", "true")

Attributes = dict[str, str]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**position for position, letter in enumerate(reversed(letters)))


def _cell(reference: str) -> tuple[int, int]:
    """The row from 1 and the column from 0."""
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(f"{reference} is not a cell")
    return int(match[2]), _column_number(match[1].upper().encode()) - 1


def _parse(
    archive: zipfile.ZipFile,
    entry: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*declaration: object) -> None:
        raise ValueError("it declares entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = refuse
    with archive.open(entry) as member:
        parser.ParseFile(member)


@dataclass
class Contents:
    # Each sheet's member of the archive.
    parts: dict[str, str]
    from_1904: bool
    # Set by libraries that write formulae and cannot calculate them.
    awaits_calculation: bool


def contents_of(archive: zipfile.ZipFile) -> Contents:
    """A workbook's sheets and settings, from its index."""
    elements: dict[str, list[Attributes]] = {"sheet": [], "workbookPr": [], "calcPr": [], "Relationship": []}
    for entry in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
        _parse(archive, entry, lambda tag, attributes: elements.get(tag, []).append(attributes))
    members = {name.lower(): name for name in archive.namelist()}
    targets = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])) for link in elements["Relationship"]
    }
    parts = {}
    for sheet in elements["sheet"]:
        link = next((value for key, value in sheet.items() if key.endswith(":id")), "")
        if member := members.get(targets.get(link, "").lstrip("/").lower()):
            parts[sheet["name"]] = member
    return Contents(
        parts,
        any(attributes.get("date1904") in _TRUE for attributes in elements["workbookPr"]),
        any(attributes.get("fullCalcOnLoad") in _TRUE for attributes in elements["calcPr"]),
    )


def _pieces(archive: zipfile.ZipFile, entry: str) -> Iterator[bytes]:
    """They overlap, so that no tag is cut in two."""
    tail = b""
    with archive.open(entry) as member:
        while chunk := member.read(4 * limits.MEGABYTE):
            yield tail + chunk
            tail = chunk[-200:]


def is_used(archive: zipfile.ZipFile, entry: str) -> bool:
    return any(map(_CONTENT.search, _pieces(archive, entry)))


def is_plain(archive: zipfile.ZipFile, entry: str, file: str) -> bool:
    """Whether the sheet holds only values. One too large to hold is refused: calamine fills the span of its cells."""
    height = width = 0
    plain = True
    for data in _pieces(archive, entry):
        if cells := _USED_CELL.findall(data):
            columns, rows = map(set, zip(*cells, strict=True))
            width = max(width, *map(_column_number, columns))
            height = max(height, *map(int, rows))
        if height * width > limits.WORKBOOK_CELLS:
            raise DataError(
                f"the sheet's cells in use span {height:,} rows and {width:,} columns, past the limit of "
                f"{limits.WORKBOOK_CELLS:,} cells. Clear any stray cell, or save it as CSV.",
                Location(file),
            )
        plain = plain and not any(mark in data for mark in _NOT_PLAIN)
    return plain


def percent_styles(archive: zipfile.ZipFile) -> set[str]:
    """The numbers of the cell styles that show 1.5 as 150%."""
    formats = set(_PERCENT_FORMATS)
    styles = []
    within = [""]

    def start(tag: str, attributes: Attributes) -> None:
        if tag == "numFmt" and within[0] == "numFmts" and "%" in _LITERAL.sub("", attributes.get("formatCode", "")):
            formats.add(attributes["numFmtId"])
        elif tag == "xf" and within[0] == "cellXfs":
            styles.append(attributes.get("numFmtId", "0"))
        elif tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            within[0] = tag

    if "xl/styles.xml" in archive.namelist():
        _parse(archive, "xl/styles.xml", start)
    return {str(number) for number, form in enumerate(styles) if form in formats}


@dataclass
class SheetMarks:
    # By row and then column: the text that stands for a cell with no value.
    spoilt: dict[int, dict[int, str]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    # Ranges merged over several rows, as (top row, bottom row, first column).
    merged_down: list[tuple[int, int, int]] = field(default_factory=list)
    # By row, the columns that are shown as percentages.
    percent: dict[int, list[int]] = field(default_factory=dict)
    # Formulae whose stored 0 may be only a placeholder, as (row, column).
    doubtful: list[tuple[int, int]] = field(default_factory=list)


class _SheetReader:
    def __init__(self, percent: Collection[str]) -> None:
        self.marks = SheetMarks()
        self._percent = percent
        # Each formula's stored result, or None.
        self.formulae: dict[tuple[int, int], str | None] = {}
        self._row = 0
        self._reference = ""
        self._later = 0
        self._type = self._tag = ""
        self._formula: tuple[int, int] | None = None

    def _place(self) -> tuple[int, int]:
        """A cell need not give its reference: it then follows the one before."""
        row, column = _cell(self._reference) if self._reference else (self._row, -1)
        return row, column + self._later

    def start(self, tag: str, attributes: Attributes) -> None:
        self._tag = tag
        if tag == "c":
            self._reference, self._later = (
                (attributes["r"], 0) if "r" in attributes else (self._reference, self._later + 1)
            )
            self._type = attributes.get("t", "")
            self._formula = None
            if attributes.get("s", "0") in self._percent:
                self.marks.percent.setdefault(self._place()[0], []).append(self._place()[1])
            if self._type == "e":
                self.spoil(self._place(), ERROR_CELL)
        elif tag == "f" and self._type != "e" and self._row:
            self._formula = self._place()
            self.formulae[self._formula] = None
        elif tag in ("v", "is") and self._formula and self._type in ("str", "inlineStr"):
            self.formulae[self._formula] = ""  # empty text is a result
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._reference = ""
            self._later = 0
            if attributes.get("hidden") in _TRUE:
                self.marks.hidden_rows.add(self._row)
        elif tag == "mergeCell":
            corners = [_cell(corner) for corner in attributes["ref"].split(":")]
            if corners[-1][0] > corners[0][0]:
                self.marks.merged_down.append((corners[0][0], corners[-1][0], corners[0][1]))
        elif tag == "extLst":  # extensions have an f of their own
            self._row = 0
            self._formula = None

    def text(self, data: str) -> None:
        if self._tag == "v" and self._formula and data.strip():
            self.formulae[self._formula] = (self.formulae[self._formula] or "") + data.strip()

    def spoil(self, place: tuple[int, int], text: str) -> None:
        self.marks.spoilt.setdefault(place[0], {})[place[1]] = text


def marks_of(archive: zipfile.ZipFile, entry: str, awaits_calculation: bool, percent: Collection[str]) -> SheetMarks:
    """What a sheet's XML shows that its values do not: percentages, errors and unsaved formulae."""
    reader = _SheetReader(percent)
    _parse(archive, entry, reader.start, reader.text)
    # openpyxl stores no result for a formula, and XlsxWriter stores 0 for every one.
    placeholders = awaits_calculation and set(reader.formulae.values()) == {"0"}
    for place, result in reader.formulae.items():
        if result is None or placeholders:
            reader.spoil(place, UNCALCULATED)
        elif result == "0" and awaits_calculation:
            reader.marks.doubtful.append(place)
    return reader.marks
