"""Splitting delimited text into fields, keeping each exactly as it was written."""

import re
from collections.abc import Iterator
from functools import cache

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
