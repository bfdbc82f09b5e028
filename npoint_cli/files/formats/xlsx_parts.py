"""What a workbook's XML says and calamine does not: error cells, formulae, merged cells and hidden rows.

The names are those of ECMA-376, part 1, sections 18.2 and 18.3.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from npoint_cli import limits
from npoint_cli.errors import DataError
from npoint_cli.files.formats.blocks import ERROR_CELL, UNCALCULATED

_CELL_COLUMN = re.compile(rb"""\br\s*=\s*["']([A-Z]{1,7})\d""")
_CELL_ROW = re.compile(rb"""\br\s*=\s*["'][A-Z]*(\d{1,10})""")
# Parsing a sheet takes longer than reading it, so one with none of these is passed as plain.
_NOT_PLAIN = (b'"e"', b"'e'", b"<f", b":f ", b":f>", b":f/", b"hidden", b"mergeCell", b"&#", b"\0")
_REFERENCE = re.compile(r"\$?([A-Za-z]+)\$?(\d+)")
_TRUE = ("1", "true")

Attributes = dict[str, str]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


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
    found: dict[str, list[Attributes]] = {"sheet": [], "workbookPr": [], "calcPr": [], "Relationship": []}
    for entry in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
        _parse(archive, entry, lambda tag, attributes: found.get(tag, []).append(attributes))
    members = {name.lower(): name for name in archive.namelist()}
    targets = {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])) for link in found["Relationship"]}
    parts = {}
    for sheet in found["sheet"]:
        link = next((value for key, value in sheet.items() if key.endswith(":id")), "")
        if member := members.get(targets.get(link, "").lstrip("/").lower()):
            parts[sheet["name"]] = member
    return Contents(
        parts,
        any(each.get("date1904") in _TRUE for each in found["workbookPr"]),
        any(each.get("fullCalcOnLoad") in _TRUE for each in found["calcPr"]),
    )


def is_plain(archive: zipfile.ZipFile, entry: str, file: str) -> bool:
    """Whether the sheet holds only values. One too large to hold is refused."""
    height = width = 0
    plain, tail = True, b""
    with archive.open(entry) as member:
        while chunk := member.read(4 * limits.MEGABYTE):
            data, tail = tail + chunk, chunk[-200:]
            width = max([width, *map(_column_number, set(_CELL_COLUMN.findall(data)))])
            height = max([height, *map(int, set(_CELL_ROW.findall(data)))])
            if height * width > limits.WORKBOOK_CELLS:
                raise DataError(
                    f"{file}: a sheet spans more than the limit of {limits.WORKBOOK_CELLS:,} cells. Save it as CSV."
                )
            plain = plain and not any(mark in data for mark in _NOT_PLAIN)
    return plain


@dataclass
class SheetMarks:
    # By row and then column: the text that stands for a cell with no value.
    spoilt: dict[int, dict[int, str]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    # Ranges merged over several rows, as (top row, bottom row, first column).
    merged_down: list[tuple[int, int, int]] = field(default_factory=list)


class _SheetReader:
    def __init__(self) -> None:
        self.marks = SheetMarks()
        # Each formula's stored result, or None.
        self.formulae: dict[tuple[int, int], str | None] = {}
        self._row, self._reference, self._later = 0, "", 0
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
            self._type, self._formula = attributes.get("t", ""), None
            if self._type == "e":
                self.spoil(self._place(), ERROR_CELL)
        elif tag == "f" and self._type != "e" and self._row:
            self._formula = self._place()
            self.formulae[self._formula] = None
        elif tag in ("v", "is") and self._formula and self._type in ("str", "inlineStr"):
            self.formulae[self._formula] = ""  # empty text is a result
        elif tag == "row":
            self._row, self._reference, self._later = int(attributes.get("r", self._row + 1)), "", 0
            if attributes.get("hidden") in _TRUE:
                self.marks.hidden_rows.add(self._row)
        elif tag == "mergeCell":
            corners = [_cell(corner) for corner in attributes["ref"].split(":")]
            if corners[-1][0] > corners[0][0]:
                self.marks.merged_down.append((corners[0][0], corners[-1][0], corners[0][1]))
        elif tag == "extLst":  # extensions have an f of their own
            self._row, self._formula = 0, None

    def text(self, data: str) -> None:
        if self._tag == "v" and self._formula and data.strip():
            self.formulae[self._formula] = (self.formulae[self._formula] or "") + data.strip()

    def spoil(self, place: tuple[int, int], text: str) -> None:
        self.marks.spoilt.setdefault(place[0], {})[place[1]] = text


def marks_of(archive: zipfile.ZipFile, entry: str, awaits_calculation: bool) -> SheetMarks:
    reader = _SheetReader()
    _parse(archive, entry, reader.start, reader.text)
    # openpyxl stores no result for a formula, and XlsxWriter stores 0 for every one.
    placeholders = awaits_calculation and set(reader.formulae.values()) == {"0"}
    for place, result in reader.formulae.items():
        if result is None or placeholders:
            reader.spoil(place, UNCALCULATED)
    return reader.marks
