"""The Society of Actuaries' collection, as the pymort package ships it."""

import html
import importlib.util
import re
from functools import cache
from pathlib import Path

from npoint_cli.basis.published.soa_formats import Published, parse_xtbml
from npoint_cli.common.arrays import Sheet, sheet_of
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Command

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
