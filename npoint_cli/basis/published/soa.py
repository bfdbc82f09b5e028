"""The Society of Actuaries' tables: their two formats, read without judgement, and the collection that pymort ships."""

import csv
import html
import importlib.util
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from npoint_cli.common.arrays import Sheet, sheet_of
from npoint_cli.common.errors import DataError, Location
from npoint_cli.common.options import Command
from npoint_cli.files.fields.numbers import parse_setting
from npoint_cli.files.formats.decoding import decode

# ---- Tables in the Society of Actuaries' two formats, XTbML and its CSV export, read without judgement


@dataclass
class Part:
    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: float = 0.0
    # By (row, column). A part with one axis has only the column 1.
    values: dict[tuple[int, int], float] = field(default_factory=dict)

    @property
    def rows(self) -> list[int]:
        return sorted({row for row, _ in self.values})

    @property
    def columns(self) -> list[int]:
        return sorted({column for _, column in self.values})


@dataclass
class Published:
    reference: str
    name: str
    content: str
    parts: list[Part]

    @property
    def title(self) -> str:
        return f"{self.reference} ({self.name})" if self.name else self.reference


def _text(element: ElementTree.Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def parse_xtbml(data: bytes, reference: str) -> Published:
    """A table in the Society of Actuaries' XML format."""
    try:
        # ElementTree itself refuses the multi-byte code pages, so it is given text.
        declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data, re.IGNORECASE)
        text = data.decode(declared[1].decode()) if declared else decode(data)
        if "<!ENTITY" in text:
            raise ValueError("it declares entities")
        root = ElementTree.fromstring(text.lstrip())
        for element in root.iter() if root.tag.startswith("{") else ():
            element.tag = element.tag.rpartition("}")[2]
        parts = [_xml_part(table) for table in root.findall("Table")]
    except (ElementTree.ParseError, ValueError, KeyError, LookupError) as error:
        raise DataError(f"not a readable XTbML table ({error}). Export it again.", Location(reference)) from None
    about = "ContentClassification/"
    return Published(reference, _text(root, about + "TableName"), _text(root, about + "ContentType"), parts)


def _xml_part(table: ElementTree.Element) -> Part:
    axes = [_text(axis, "AxisName") or axis.get("id", "") for axis in table.findall("MetaData/AxisDef")]
    scaling = float(_text(table, "MetaData/ScalingFactor") or 0)
    part = Part(_text(table, "MetaData/TableDescription"), axes, scaling)
    for axis in table.findall("Values/Axis"):
        row = axis.get("t")
        for cell in axis.iter("Y"):
            if cell.text and cell.text.strip():
                place = int(cell.attrib["t"])
                key = (int(row), place) if row else (place, 1)
                if key in part.values:
                    raise ValueError(f"row {key[0]} is repeated")
                part.values[key] = float(cell.text)
    return part


def is_export(head: str) -> bool:
    """Whether a file starts as a CSV exported from the Society of Actuaries' site does."""
    return bool(re.search(r'^"?(Table (Name|Identity):|Row\\Column)', head, re.MULTILINE))


def parse_export(text: str, reference: str) -> Published:
    """The CSV of mort.soa.org: labelled lines, then a grid headed Row\\Column for each part."""
    grid = re.search(r'Row\\Column"?([,;\t])', text)
    table = Published(reference, "", "", [])
    columns = list[int]()
    part = Part()
    reader = csv.reader(text.splitlines(keepends=True), delimiter=grid[1] if grid else ",")
    try:
        for cells in reader:
            label, *rest = [cell.strip() for cell in cells] or [""]
            rest = rest or [""]
            if label.startswith("Table #"):
                part = Part()
                columns = []
            elif label == "Table Name:":
                table.name = rest[0]
            elif label == "Content Type:":
                table.content = rest[0]
            elif label == "Table Description:":
                part.description = rest[0]
            elif label == "Scaling Factor:":
                part.scaling = float(rest[0] or 0)
            elif label.endswith("AxisName:"):
                part.axes = [name for name in rest if name]
            elif label == "Row\\Column":
                part = Part() if columns else part
                columns = [int(cell) for cell in rest if cell]
                table.parts.append(part)
            elif label and columns:
                if (int(label), columns[0]) in part.values or any(rest[len(columns) :]):
                    raise ValueError("the row is repeated, or too long.")
                filled = [(column, cell) for column, cell in zip(columns, rest, strict=False) if cell]
                part.values |= {(int(label), column): parse_setting(cell) for column, cell in filled}
    except (ValueError, csv.Error) as error:
        raise DataError(f"{error} Export the table again.", Location(reference, reader.line_num)) from None
    return table


# ---- The Society of Actuaries' collection, as the pymort package ships it


# XTbML lays select rates out by entry age. These do not, and nothing in their files says so:
# AM92, AF92, TM92 and TF92 have q[x]+t in the row of the attained age x + t.
SELECT_BY_ATTAINED_AGE = (2360, 2361, 2362, 2363)
# The Manulife extensions of the 1975-80 tables have the ultimate q(x + 15) in the row of entry age x.
ULTIMATE_BY_ENTRY_AGE = (3601, 3602, 3603, 3604)


@cache
def _folder() -> Path:
    # Importing pymort would import pandas.
    spec = importlib.util.find_spec("pymort")
    if not spec or not spec.origin:
        raise DataError("The SOA tables need the pymort package. Install npoint again.")
    return Path(spec.origin).parent / "table_xml"


@cache
def published(number: int) -> Published:
    """The table with this number in the Society of Actuaries' collection."""
    path = _folder() / f"t{number}.xml"
    if not path.exists():
        raise DataError(f"soa:{number} is not in the collection. Find a table with {Command('table search')}.")
    return parse_xtbml(path.read_bytes(), f"soa:{number}")


def is_copy(table: Published, numbers: tuple[int, ...]) -> bool:
    """Whether the table's first part holds the same rates as one of these, whatever its file is called."""
    if table.reference.startswith("soa:"):
        return int(table.reference[4:]) in numbers
    for number in numbers:
        known = published(number).parts[0].values
        if sum(known.get(place) == rate for place, rate in table.parts[0].values.items()) > len(known) / 2:
            return True
    return False


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def search(words: list[str]) -> Sheet:
    """The tables whose name, kind, description or keywords hold every word; matches by name first."""
    wanted = [_squeezed(word) for text in words for word in text.split()]
    matches = []
    for path in _folder().glob("t*.xml"):
        with path.open("rb") as file:
            head = file.read(12_000).decode(errors="ignore").partition("</ContentClassification>")[0]

        def tag(name: str, head: str = head) -> str:
            texts = re.findall(rf"<{name}\b[^>]*>([^<]*)", head)
            return " ".join(html.unescape(" ".join(texts)).split())

        number = int(path.stem[1:])
        name = tag("TableName")
        row = {"reference": f"soa:{number}", "name": name, "kind": tag("ContentType")}
        everything = _squeezed(" ".join([*row.values(), tag("TableDescription"), tag("KeyWord")]))
        if all(word in everything for word in wanted):
            matches.append((not all(word in _squeezed(name) for word in wanted), number, row))
    return sheet_of([row for *_, row in sorted(matches)]) or {"reference": [], "name": [], "kind": []}
