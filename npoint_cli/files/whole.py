"""Small tables read in one piece."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.formats.records import unquote
from npoint_cli.files.problems import LINES_SHOWN, Problem, Problems
from npoint_cli.files.table import Table

_PLAIN = re.compile(r"(-?(0|[1-9]\d{0,14})(\.\d+)?(e-\d\d)?)?", re.ASCII)


@dataclass
class Columns:
    """Whole columns by the caller's names for them. Codes are arrays of text."""

    file: str
    lines: Array
    values: dict[str, Array]
    headers: dict[str, str]

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def take(self, rows: Any) -> "Columns":
        """Some of the rows."""
        values = {name: column[rows] for name, column in self.values.items()}
        return Columns(self.file, self.lines[rows], values, self.headers)

    def split(self, names: Sequence[str]) -> dict[tuple[str, ...], "Columns"]:
        """The rows of each group of these coded columns, in order of first appearance."""
        members: dict[tuple[str, ...], list[int]] = {}
        for row in range(len(self.lines)):
            members.setdefault(tuple(self[name][row] for name in names), []).append(row)
        return {label: self.take(rows) for label, rows in members.items()}

    def ordered(self, name: str) -> "Columns":
        """Sorted by a column, which may not repeat a value."""
        rows = self.take(np.argsort(self[name], kind="stable"))
        rows.refuse(np.r_[False, np.diff(rows[name]) == 0], name, "{} is repeated. Keep one row for each.")
        return rows

    def consecutive(self, name: str, low: int, high: int) -> "Columns":
        """Sorted by a column of whole numbers with no gaps."""
        odd = (self[name] % 1 != 0) | (self[name] < low) | (self[name] > high)
        self.refuse(odd, name, f"{{}} is not a whole number from {low} to {high}. Correct it.")
        rows = self.ordered(name)
        gaps = np.r_[False, np.diff(rows[name]) > 1]
        rows.refuse(gaps, name, f"there is a gap before {{}}. Give a row for every {name}.")
        return rows

    def refuse(self, rows: Array, name: str, message: str) -> None:
        """Raise for `rows`, if there are any. {} in the message stands for the value."""
        bad_rows = np.flatnonzero(rows)
        listed = []
        for row in bad_rows[:LINES_SHOWN]:
            value = self.values[name][row]
            shown = value if isinstance(value, str) else f"{value:.10g}"
            listed.append(Problem(int(self.lines[row]), self.headers[name], message.replace("{}", shown)))
        Problems.alike(listed, len(bad_rows)).raise_any(self.file)


def read_columns(table: Table, wanted: Mapping[str, tuple[int, Kind]], may_be_blank: Collection[str] = ()) -> Columns:
    """Some columns of a small table, read whole."""

    def work(batch: Batch) -> tuple[Array, dict[str, Array]]:
        values = {}
        for name, request in wanted.items():
            column = batch.values[request]
            if request[1] is Kind.CODE:
                column = np.array(column.labels, object)[column.codes]
            elif name not in may_be_blank:
                batch.reject(np.isnan(column), table.header[request[0]], "is blank. Fill it in, or remove the row.")
            values[name] = column
        return batch.lines[~batch.bad], {name: column[~batch.bad] for name, column in values.items()}

    parts = list(table.scan(list(dict.fromkeys(wanted.values())), work))
    return Columns(
        table.name,
        np.concatenate([lines for lines, _ in parts]),
        {name: np.concatenate([values[name] for _, values in parts]) for name in wanted},
        {name: table.header[index] for name, (index, _) in wanted.items()},
    )


def rows_sheet(
    table: Table, header: Sequence[str], rows: Sequence[list[str]], textual: Collection[int | None] = ()
) -> Sheet:
    """Fields as they were written. A column of plain numbers becomes numbers, unless it is `textual`."""
    sheet: Sheet = {}
    for index, name in enumerate(header):
        texts = [unquote(row[index]) for row in rows]
        numeric = (
            index not in textual and table.forms.decimals.get(index) != "comma" and all(map(_PLAIN.fullmatch, texts))
        )
        while name in sheet:
            name += "_"
        sheet[name] = [float(text) if text else None for text in texts] if numeric else texts
    return sheet
