"""Integrate the values in a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.files.batch import Kind
from npoint_cli.files.opening import open_table
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.whole import Columns, read_columns
from npoint_cli.integration import actuarial, tabulated


@dataclass(frozen=True)
class Tabulation:
    file: str
    reading: ReadOptions
    # The file's names for x and y, and for any of weights, slope and x2.
    columns: Mapping[str, str]
    rules: Sequence[str] = ()
    points: int | None = None
    interest: float = 0.0
    # What the values are, if not plain ordinates: totals from each x to the next, or the l of a life table.
    slabs: bool = False
    lives: bool = False
    pad_zeros: bool = False

    def read(self) -> Columns:
        table = open_table(self.file, self.reading, self.columns.values())
        wanted = {name: (table.column(column), Kind.NUMBER) for name, column in self.columns.items()}
        return read_columns(table, wanted, ["slope"])


def integrate_file(request: Tabulation) -> Sheet:
    rows, rules, points, interest = request.read(), request.rules, request.points, request.interest
    if "x2" in request.columns:
        return tabulated.over_rectangle(rows)
    if "weights" in request.columns:
        return tabulated.weighted_sum(rows, rules, points, interest)
    if request.lives:
        return tabulated.integrate_lives(rows, rules, points, interest, request.pad_zeros)
    return tabulated.integrate_values(rows, rules, points, interest, request.slabs, request.pad_zeros)


def hundred_deaths(request: Tabulation) -> Sheet:
    rows = request.read()
    rows = tabulated.checked_lives(rows.take(rows["x"] % 10 == 0), request.pad_zeros)
    rows.refuse(np.r_[False, np.diff(rows["x"]) != 10], "x", "there is a gap before {}. Give l at every tenth age.")
    return actuarial.hundred_deaths({int(age): rows["y"][n:] for n, age in enumerate(rows["x"]) if rows["y"][n]})
