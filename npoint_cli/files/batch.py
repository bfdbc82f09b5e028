"""One block's rows as typed arrays, with the faults found in them."""

from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.files.problems import LINES_SHOWN, Problem, Problems


class Kind(Enum):
    NUMBER = "number"  # floats, NaN where blank
    RATE = "rate"  # the same, and 3% is allowed
    HINT = "hint"  # the same, for a column that no figure uses: what cannot be read is NaN, and is no fault
    DATE = "date"  # days since 1970 as floats, NaN where blank
    CODE = "code"  # Coded: text with few distinct values
    KEY = "key"  # a pyarrow dictionary of text, for many distinct values that each repeat
    TEXT = "text"  # a pyarrow array of text


class Coded(NamedTuple):
    codes: Array
    labels: list[Any]


Request = tuple[int, Kind]


class Batch:
    def __init__(self, lines: Array, misshapen: list[Problem], keep_all: bool) -> None:
        # In a book of several files, `lines` is renumbered to run through them all.
        self.lines = self._own_lines = lines
        self.values: dict[Request, Any] = {}
        self.bad = np.zeros(len(lines), bool)
        self.problems = Problems.of(misshapen)
        # Every problem, where the rows are to be set aside with their reasons.
        self.every_problem = list(misshapen) if keep_all else None
        # Whether a fault was found that setting the row aside must not excuse.
        self.fatal = False
        # What the rejected rows are worth, where the caller knows.
        self.rejected_amount = 0.0
        self._faulty: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def reject(
        self, rows: Array, column: str, message: str | Callable[[int], str], fatal: bool = False, option: str = ""
    ) -> None:
        """Mark `rows` as bad. Only a cell's first fault is reported, and none after its whole row's."""
        if not rows.any():
            return
        seen = self._faulty.get(column, False)
        fresh = np.flatnonzero(rows & ~(seen | self._faulty.get("", np.False_)))
        self._faulty[column] = rows | seen
        self.bad |= rows
        self.fatal |= fatal and len(fresh) > 0
        problems = [
            Problem(int(self._own_lines[row]), column, message if isinstance(message, str) else message(row), option)
            for row in (fresh[:LINES_SHOWN] if self.every_problem is None else fresh).tolist()
        ]
        self.problems.add(problems, len(fresh))
        if self.every_problem is not None:
            self.every_problem += problems

    def finish(self) -> None:
        self.problems.lines += int(self.bad.sum())
