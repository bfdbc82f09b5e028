"""What is done to a block's rows before they are read as data: some cells are blanked, and some rows left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.files.arrow import arrow_of, texts_of
from npoint_cli.files.batch import Batch, Coded, Kind, Request
from npoint_cli.files.fields import convert
from npoint_cli.files.fields.forms import Forms
from npoint_cli.files.formats.blocks import SPOILT_CELLS, Parsed
from npoint_cli.files.problems import Problem

# A column, and a test of a cell's text.
CellTest = tuple[int, Callable[[str], bool]]


class Exits(NamedTuple):
    """How to tell the rows that have left. They are not checked, since their other columns no longer matter."""

    requests: Sequence[Request]
    # For each row, the number of its kind of exit, or −1 if it is to be read.
    kind_of: Callable[[Batch], Array]


@dataclass(frozen=True)
class Screening:
    # The cells to read as blank, and the tests that a row must pass.
    blanks: Sequence[CellTest] = ()
    filters: Sequence[CellTest] = ()
    exits: Exits | None = None

    @property
    def requests(self) -> list[Request]:
        as_codes = [(index, Kind.CODE) for index, _ in (*self.blanks, *self.filters)]
        return as_codes + list(self.exits.requests if self.exits else ())


@dataclass
class Screened:
    parsed: Parsed
    # The rows that failed a filter, and the kind of each exit.
    filtered: int = 0
    exits: Array = field(default_factory=lambda: np.zeros(0, np.intp))


def only(parsed: Parsed, keep: Array) -> Parsed:
    """The rows that the mask `keep` marks."""
    if keep.all():
        return parsed
    columns = {index: convert.only(column, keep) for index, column in parsed.columns.items()}
    return Parsed(parsed.lines[keep], columns, parsed.problems)


def _blank(parsed: Parsed, index: int, is_blank: Callable[[str], bool]) -> None:
    codes, labels = convert.coded(parsed.columns[index])
    labels = ["" if is_blank(label) else label for label in labels]
    is_text = convert.is_text(parsed.columns[index])
    parsed.columns[index] = texts_of(labels).take(arrow_of(codes)) if is_text else Coded(codes, labels)


def _filtered(parsed: Parsed, index: int, passes: Callable[[str], bool], heading: str) -> Parsed:
    codes, labels = convert.coded(parsed.columns[index])
    for code, label in enumerate(labels):
        if label in SPOILT_CELLS:  # it is not known whether the row belongs
            parsed.problems += [
                Problem(line, heading, SPOILT_CELLS[label]) for line in parsed.lines[codes == code].tolist()
            ]
    return only(parsed, np.array([label not in SPOILT_CELLS and passes(label) for label in labels], bool)[codes])


def screen(parsed: Parsed, screening: Screening, header: Sequence[str], forms: Forms) -> Screened:
    """The rows that are left to read. One that cannot be screened becomes a problem."""
    before = len(parsed.lines) + len(parsed.problems)
    for index, is_blank in screening.blanks:
        _blank(parsed, index, is_blank)
    for index, passes in screening.filters:
        parsed = _filtered(parsed, index, passes, header[index])
    filtered = before - len(parsed.lines) - len(parsed.problems)
    if screening.exits is None or not len(parsed.lines):
        return Screened(parsed, filtered)
    batch = Batch(parsed.lines, [], keep_all=True)
    convert.fill(batch, parsed.columns, screening.exits.requests, forms)
    kinds = screening.exits.kind_of(batch)
    first_on_line = {problem.line: problem for problem in reversed(batch.every_problem or [])}
    parsed.problems += sorted(first_on_line.values())
    return Screened(only(parsed, (kinds < 0) & ~batch.bad), filtered, kinds[(kinds >= 0) & ~batch.bad])
