"""Figures rounded and laid out for a person to read, on a terminal or in a text file."""

import math
import re
from collections.abc import Iterable
from typing import IO, Any

from npoint_cli.common.arrays import Sheet
from npoint_cli.files.output.cells import values_of

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_GAP = "   "
# At most so many leading columns of words are repeated in each panel.
_MOST_LABELS = 3


def visible(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    return visible(text).replace("\n", "\\n").replace("\t", " ")


def decimal_places(values: Iterable[Any]) -> int:
    sizes = [abs(value) for value in values if isinstance(value, float)]
    if all(size.is_integer() for size in sizes):
        return 0
    return 2 if max(sizes) >= 1000 else 6


def displayed(values: list[Any]) -> list[str]:
    places = decimal_places(values)
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0)

    def text(value: Any) -> str:
        if isinstance(value, float):
            # A small figure in a column of large ones keeps three digits, unless it is mere rounding.
            small = 1e-15 * largest < abs(value) < 10 ** (2 - places) and places > 0
            return f"{value:.3g}" if small else f"{value:z,.{places}f}"
        return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    return list(map(text, values))


def _panels(widths: list[int], labels: int, room: float) -> list[list[int]]:
    """The columns in runs that fit, each led by the label columns. No figure is ever cut short."""
    panels = [list(range(labels))]
    for column in range(labels, len(widths)):
        if len(panels[-1]) > labels and sum(widths[each] + len(_GAP) for each in [*panels[-1], column]) > room:
            panels.append(list(range(labels)))
        panels[-1].append(column)
    return panels


def write_table(sheets: Iterable[Sheet], file: IO[bytes], room: float = math.inf) -> None:
    """Words go to the left, and figures to the right. Columns that do not fit in `room` follow in further panels."""
    from rich.cells import cell_len  # it is slow to import

    by_name: dict[str, list[Any]] = {}
    for sheet in sheets:
        for name, column in sheet.items():
            by_name.setdefault(name, []).extend(values_of(column))
    are_words = [any(isinstance(value, str) for value in values) for values in by_name.values()]
    columns = [list(map(one_line, [name, *displayed(values)])) for name, values in by_name.items()]
    widths = [max(map(cell_len, cells)) for cells in columns]

    def padded(cell: str, column: int) -> str:
        spaces = " " * (widths[column] - cell_len(cell))
        return cell + spaces if are_words[column] else spaces + cell

    labels = min([*are_words, False].index(False), _MOST_LABELS)
    for number, panel in enumerate(_panels(widths, labels, room) if columns else []):
        rows = zip(*([padded(cell, column) for cell in columns[column]] for column in panel), strict=True)
        heading, *lines = map(_GAP.join, rows)
        lines = [*[""] * (number > 0), heading, "─" * cell_len(heading), *lines]
        file.write("".join(f"{line.rstrip()}\n" for line in lines).encode())
