"""A table that formulas look up: its last column is a figure, and its others are keys."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, refuse
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.formats.header import words_of
from npoint_cli.files.opening import open_table
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.table import Table
from npoint_cli.files.whole import read_columns


@dataclass(frozen=True, eq=False)
class Lookup:
    file: str
    # By heading, each row's key: a number, or in a column that has any words, its text.
    keys: dict[str, Array]
    heading: str
    figures: Array
    lines: Array

    def is_text(self, key: str) -> bool:
        return self.keys[key].dtype == object


def _holds_words(table: Table, index: int) -> bool:
    texts = read_columns(table, {"key": (index, Kind.CODE)})["key"]
    return all(number_in(text) is None for text in texts if text) or any(text.isalpha() for text in texts)


def load_lookup(path: Path, reading: ReadOptions | None) -> Lookup:
    table = open_table(path, reading)
    *names, heading = table.header
    where = Location(table.name, table.file.header_line)
    if not names or not all(table.header) or len(set(names)) < len(names):
        raise DataError("give a column for each key and then one of figures, each with its own heading.", where)
    if number_in(heading) is not None:
        message = "its last heading is a number, so it has no headings or is a grid. Give a row for each set of keys."
        raise DataError(message, where)
    if "%" in heading or "per" in words_of(heading):
        message = f"{heading} may be in other units, and a formula takes each figure as it is written."
        refuse(f"{message} Rename the column, and divide in the formula if need be.", where)
    kinds = [Kind.CODE if _holds_words(table, index) else Kind.RATE for index in range(len(names))]
    wanted = {str(index): (index, kind) for index, kind in enumerate([*kinds, Kind.RATE])}
    rows = read_columns(table, wanted)
    *keys, figures = rows.values.values()
    for index, kind in enumerate(kinds):
        if kind is Kind.CODE:
            rows.refuse(keys[index] == "", str(index), "is blank. Fill it in, or remove the row.")
    if math.prod(len(np.unique(key)) for key in keys) > limits.LOOKUP_CELLS:
        raise DataError(f"its keys make more than the limit of {limits.LOOKUP_CELLS:,} combinations. Split it.", where)
    return Lookup(table.name, dict(zip(names, keys, strict=True)), heading, figures, rows.lines)
