"""Splitting delimited text into fields as they were written, and finding its separator and its header."""

import re
import statistics
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.files.formats.query_output import is_clutter

# ---- Splitting delimited text into fields, keeping each exactly as it was written


_QUOTED = r'"[^"]*+(?:""[^"]*+)*+"'


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(rf" *{_QUOTED} *(?={mark}|\r?\n|\Z)|[^{mark}\r\n]*")


def split_record(text: str, start: int, delimiter: str) -> tuple[list[str], int]:
    """The fields of the record at `start`, with their quotes, and where the next record starts."""
    end = text.find("\n", start) + 1 or len(text)
    line = text[start:end]
    if '"' not in line:
        return line.rstrip("\r\n").split(delimiter), end
    fields = []
    while match := _field(delimiter).match(text, start):
        fields.append(match[0])
        start = match.end() + 1
        if text[match.end() : start] != delimiter:
            break
    return fields, text.find("\n", start - 1) + 1 or len(text)


def split_records(text: str, first_line: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's line number and its fields, still quoted."""
    start = 0
    line = first_line
    while start < len(text):
        fields, end = split_record(text, start, delimiter)
        yield line, fields
        line += text.count("\n", start, end)
        start = end


def unclosed(field: str) -> bool:
    """Whether a field opens a quote and does not close it."""
    return field.lstrip(" ").startswith('"') and field.count('"') % 2 == 1


def unquote(field: str) -> str:
    """A field's text without its CSV quotes."""
    text = field.strip(" ")
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"')
    return field


def quote(text: str, delimiter: str = ",") -> str:
    """Text as a CSV field, quoted only if it must be."""
    if delimiter in text or '"' in text or "\n" in text or "\r" in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def open_quote(data: bytes, delimiter: str) -> int | None:
    """Where a quoted field starts that `data` leaves open, if one does."""
    mark = re.escape(delimiter)
    for match in re.finditer(rf'(?<![^{mark}\n]) *+(?:{_QUOTED}|("))'.encode(), data):
        if match[1]:
            return match.start()
    return None


# ---- Finding the separator and the header in the first rows of a file


DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SAMPLE_ROWS = 60
# Columns set apart by spaces: by two or more, where a heading may hold one; or else by any.
_GAPS = (re.compile(r"[ \t]{2,}|\t"), re.compile(r"[ \t]+"))

_TYPE = re.compile(r"(?<=\w)(\||::?)(int(eger|32|64)?|float(32|64)?|double|str(ing)?|bool(ean)?)$")

Rows = Sequence[tuple[int, list[str]]]


@lru_cache(maxsize=4096)
def normal_name(name: str) -> str:
    """A header or code without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", untyped(name).casefold()) or name.strip()


def untyped(heading: str) -> str:
    """Some programs write each column's type after its name, as in year|int."""
    return _TYPE.sub("", heading)


def words_of(heading: str) -> list[str]:
    """Bonus_Amt2 and BonusAmt2 both give bonus, amt, 2."""
    return re.findall(r"[^\W\d_]+|\d+|[%‰]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def sample_rows(text: str, delimiter: str, first_line: int = 1) -> list[tuple[int, list[str]]]:
    """The first rows that hold anything, with their line numbers."""
    rows = ((line, [unquote(f) for f in raw]) for line, raw in split_records(text, first_line, delimiter))
    return list(
        islice((row for row in rows if (text := "".join(row[1])).strip() and not is_clutter(text)), SAMPLE_ROWS)
    )


def _known(cells: Sequence[str], names: Collection[str]) -> int:
    return len({normal_name(cell) for cell in cells[:200]}.intersection(names))


def _words(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) and parse_number(cell) is None for cell in cells[:200])


def _over_unnamed_index(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether only the first headings are blank, as pandas writes a frame whose index has no name."""
    named = [bool(cell.strip()) for cell in cells]
    return len(cells) == len(below) and not named[0] and named == sorted(named) and sum(named) > 1


def find_header(rows: Rows, names: Collection[str]) -> int:
    """Which row is the header: the first to hold most of the expected names, or else of full width."""
    known = [_known(cells, names) for _, cells in rows]
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    usual = max(statistics.median_high(filled), statistics.median_high(filled[-3:]))
    # A row of data may hold a name or two by chance, such as the product "term".
    wide = [number for number, count in enumerate(filled) if count * 2 > usual]
    best = next((number for number in wide if known[number] * 2 >= max(known)), 0)
    # Rows that hold only numbers are data, so the header cannot come after one.
    if known[best] and best in wide and all(_words(cells) for _, cells in rows[:best]):
        return best
    full = next(number for number, count in enumerate(filled) if count >= usual)
    # Such a row is the header, unless a row of words follows it.
    if full and _over_unnamed_index(rows[full - 1][1], rows[full][1]) and _words(rows[full][1][1:]) == 0:
        return full - 1
    return max((number for number in wide if number <= full), key=lambda number: (_words(rows[number][1]), -number))


class _Fit(NamedTuple):
    """How well a separator splits a file. The better fit is the greater."""

    known_names: int = 0
    even_rows: bool = False
    clean_header: bool = False
    several_columns: bool = False


def _fit(text: str, delimiter: str, names: Collection[str]) -> _Fit:
    rows = sample_rows(text, delimiter) if delimiter in text else []
    if not rows:
        return _Fit()
    place = find_header(rows, names)
    header = rows[place][1]
    body = rows[place + 1 :]
    only_types = _TYPE.search(delimiter.join(header).strip()) and all(len(cells) < 2 for _, cells in body)
    if len(header) < 2 or only_types:
        return _Fit()
    even = sum(abs(len(cells) - len(header)) <= 1 and len(cells) > 1 for _, cells in body)
    clean = not any(other in cell for cell in header for other in DELIMITERS)
    return _Fit(_known(header, names), even * 2 >= len(body), clean, True)


def find_delimiter(text: str, names: Collection[str]) -> str:
    """The separator that splits the text most like a table with these column names."""
    fits = {delimiter: _fit(text, delimiter, names) for delimiter in DELIMITERS}
    best = max(DELIMITERS, key=lambda delimiter: fits[delimiter])
    return best if fits[best].several_columns else ","


def with_tabs(text: str, gap: re.Pattern[str]) -> str:
    return "\n".join(gap.sub("\t", line.strip()) for line in text.split("\n"))


def find_gap(text: str, delimiter: str, names: Collection[str]) -> re.Pattern[str] | None:
    """The spaces between the columns, if they split the file and `delimiter` does not."""
    separated = _fit(text, delimiter, names)
    if separated.even_rows and separated.known_names:
        return None
    for gap in _GAPS:
        spaced = with_tabs(text, gap)
        fit = _fit(spaced, "\t", names)
        rows = sample_rows(spaced, "\t")
        if fit.even_rows and fit.clean_header and fit[:2] > separated[:2]:
            header = rows[find_header(rows, names)][1]
            last = rows[(len(rows) + 1) // 2 :][:1] or rows
            cells = last[0][1]
            # Words alone may be one column of names.
            if (
                len(header) <= len(cells) + 1
                and _words(cells) < len(cells)
                and (gap is _GAPS[1] or len(header) == len(cells))
            ):
                return gap
    return None


def named_columns(cells: Sequence[str], file: str) -> list[str]:
    """The header without its empty trailing columns."""
    if len(cells) > limits.COLUMNS:
        raise DataError(
            f"{len(cells):,} columns is past the limit of {limits.COLUMNS:,}. Leave some out.", Location(file)
        )
    header = [cell.strip() for cell in cells]
    while not header[-1]:
        header.pop()
    return header


def empty_file(file: str) -> DataError:
    return DataError("the file is empty. It needs a header line and at least one row.", Location(file, 1))
