"""One block's rows as typed arrays, and the faults found in them, each told once however many lines have it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import LINES_PER_FILE, DataError, Location, counted, line_name

# ---- Faults in a file, by line and column. Each is told once, however many lines have it


# Distinct faults that are told, the lines shown for each, and the options offered to mend them.
LISTED = 20
LINES_SHOWN = 5
OPTIONS_SHOWN = 200
_VALUE = re.compile(r"""'.*'|".*"|-?\d[\d.,]*(e[-+]?\d+)?""")


class JoinedName(str):
    """The name of a book in several files, which keeps each file's name."""

    files: Sequence[str]

    def __new__(cls, files: Sequence[str]) -> "JoinedName":
        name = super().__new__(cls, " + ".join(files))
        name.files = files
        return name

    def __getnewargs__(self) -> tuple[Sequence[str]]:  # type: ignore[override]
        return (self.files,)


def locate(book: str, line: int, column: str | None = None) -> Location:
    """The file and line that a line of a book stands for."""
    file_number, line_in_file = divmod(int(line), LINES_PER_FILE)
    file = book.files[file_number - 1] if file_number and isinstance(book, JoinedName) else book
    return Location(str(file), line_in_file, column or None)


class Problem(NamedTuple):
    line: int
    column: str
    message: str
    # An option for the user to fill in, which would mend it.
    option: str = ""

    @property
    def kind(self) -> tuple[str, ...]:
        """Problems that differ only in their values are one fault."""
        return self.column, _VALUE.sub("", self.message), self.option

    def reason(self) -> str:
        """The column and the message, for a file of rejected rows."""
        return f"{self.column}: {self.message}" if self.column else self.message

    def error(self, file: str, addition: str = "") -> DataError:
        """The problem as an error at its line, with `addition` after its message."""
        # A line break in a user's value must not start a line of its own.
        message, column = (text.replace("\n", "\\n") for text in (self.message, self.column))
        return DataError(message + addition, locate(file, self.line, column))


@dataclass
class _Fault:
    first: list[Problem]
    count: int

    def parts(self) -> list["_Fault"]:
        """A few problems are told value by value."""
        if self.count > len(self.first):
            return [self]
        alike: dict[str, list[Problem]] = {}
        for problem in self.first:
            alike.setdefault(problem.message, []).append(problem)
        return [_Fault(problems, len(problems)) for problems in alike.values()]

    def error(self, file: str) -> DataError:
        if self.count == 1:
            return self.first[0].error(file)
        others = ", ".join(line_name(problem.line) for problem in self.first[1:])
        more = ", ..." if self.count > len(self.first) else ""
        return self.first[0].error(file, f" ({self.count:,} lines: also {others}{more})")


@dataclass
class Problems:
    _faults: dict[tuple[str, ...], _Fault] = field(default_factory=dict)
    count: int = 0
    lines: int = 0

    @staticmethod
    def of(problems: Iterable[Problem]) -> "Problems":
        """Each on a line of its own."""
        gathered = Problems()
        for problem in problems:
            gathered.add([problem], 1)
        gathered.lines = gathered.count
        return gathered

    @staticmethod
    def alike(first: Sequence[Problem], count: int) -> "Problems":
        """`count` problems of one kind, each on a line of its own, of which these come first."""
        gathered = Problems(lines=count)
        gathered.add(first, count)
        return gathered

    @property
    def first(self) -> Problem:
        return min(fault.first[0] for fault in self._faults.values())

    def add(self, first: Sequence[Problem], count: int) -> None:
        """`count` problems of one kind, of which these come first."""
        self.count += count
        if first and (first[0].kind in self._faults or len(self._faults) < LISTED + OPTIONS_SHOWN):
            fault = self._faults.setdefault(first[0].kind, _Fault([], 0))
            fault.first = sorted([*fault.first, *first[:LINES_SHOWN]])[:LINES_SHOWN]
            fault.count += count

    def absorb(self, other: "Problems") -> None:
        total = self.count + other.count
        for fault in other._faults.values():
            self.add(fault.first, fault.count)
        self.count = total
        self.lines = self.lines + other.lines

    def raise_any(self, file: str, offer: str = "") -> None:
        """Raises one error that lists the faults, if there are any. `offer` is a last line of advice."""
        if not self.count:
            return
        faults = [part for fault in self._faults.values() for part in fault.parts()]
        # Unknown codes come last, so that a long list of them hides no other fault.
        faults.sort(key=lambda fault: (bool(fault.first[0].option), fault.first[0].line))
        lines = []
        if self.count > 1:
            rest = self.count - sum(fault.count for fault in faults[:LISTED])
            more = f"... and {rest:,} more. " if rest else ""
            lines.append(f"{more}{counted(self.count, 'problem')} on {counted(self.lines, 'line')} in all.")
        if offer:
            lines.append(offer)
        if options := sorted({fault.first[0].option for fault in faults} - {""}):
            lines += ["Fill these in, and add them:", *(f"  {option}" for option in options[:OPTIONS_SHOWN])]
        errors = [fault.error(file) for fault in faults[:LISTED]]
        raise DataError.of_all(errors, *(line.replace("\n", "\\n") for line in lines))


# ---- One block's rows as typed arrays, with the faults found in them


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


ColumnRequest = tuple[int, Kind]


class Batch:
    def __init__(self, lines: Array, misshapen: list[Problem], keep_all: bool) -> None:
        # In a book of several files, `lines` is renumbered to run through them all.
        self.lines = self._own_lines = lines
        self.values: dict[ColumnRequest, Any] = {}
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
