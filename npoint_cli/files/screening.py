"""What is done to a block's rows before they are read as data: some cells are blanked, and some rows left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.files.arrow import arrow_of, texts_of
from npoint_cli.files.batch import Batch, Coded, ColumnRequest, Kind
from npoint_cli.files.fields import convert
from npoint_cli.files.fields.forms import Forms
from npoint_cli.files.formats.blocks import SPOILT_CELLS, Parsed

# A column, and a test of a cell's text.
CellTest = tuple[int, Callable[[str], bool]]


class RowTest(NamedTuple):
    """A condition on the rows: what it reads, and which rows of a batch meet it."""

    requests: Sequence[ColumnRequest]
    fits: Callable[[Batch], Array]


def text_test(index: int, passes: Callable[[str], bool]) -> RowTest:

    def fits(batch: Batch) -> Array:
        codes, labels = batch.values[index, Kind.CODE]
        return np.array([passes(label) for label in labels], bool).take(codes)

    return RowTest([(index, Kind.CODE)], fits)


class Exits(NamedTuple):
    """How to tell the rows that have left. They are not checked, since their other columns no longer matter."""

    requests: Sequence[ColumnRequest]
    # For each row, the number of its kind of exit, or −1 if it is to be read.
    kind_of: Callable[[Batch], Array]


@dataclass(frozen=True)
class Screening:
    # The cells to read as blank, and the tests that a row must pass.
    blanks: Sequence[CellTest] = ()
    filters: Sequence[RowTest] = ()
    exits: Exits | None = None

    @property
    def requests(self) -> list[ColumnRequest]:
        requests = [(index, Kind.CODE) for index, _ in self.blanks]
        requests += [request for test in self.filters for request in test.requests]
        return requests + list(self.exits.requests if self.exits else ())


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


def _judged(
    parsed: Parsed,
    requests: Sequence[ColumnRequest],
    judge: Callable[[Batch], Array],
    header: Sequence[str],
    forms: Forms,
) -> tuple[Array, Array]:
    """What `judge` makes of each row, and whether the row could be read. One that could not becomes a problem."""
    batch = Batch(parsed.lines, [], keep_all=True)
    convert.fill(batch, parsed.columns, requests, forms)
    for index in (index for index, kind in requests if kind is Kind.CODE):
        codes, labels = batch.values[index, Kind.CODE]
        for label in SPOILT_CELLS.keys() & labels:  # it is not known whether the row belongs
            batch.reject(codes == labels.index(label), header[index], SPOILT_CELLS[label])
    verdicts = judge(batch)
    first_on_line = {problem.line: problem for problem in reversed(batch.every_problem or [])}
    parsed.problems += sorted(first_on_line.values())
    return verdicts, ~batch.bad


def screen(parsed: Parsed, screening: Screening, header: Sequence[str], forms: Forms) -> Screened:
    """The rows that are left to read. One that cannot be screened becomes a problem."""
    before = len(parsed.lines) + len(parsed.problems)
    for index, is_blank in screening.blanks:
        _blank(parsed, index, is_blank)
    for test in screening.filters:
        if len(parsed.lines):
            fits, is_read = _judged(parsed, test.requests, test.fits, header, forms)
            parsed = only(parsed, fits & is_read)
    filtered = before - len(parsed.lines) - len(parsed.problems)
    if screening.exits is None or not len(parsed.lines):
        return Screened(parsed, filtered)
    kinds, is_read = _judged(parsed, screening.exits.requests, screening.exits.kind_of, header, forms)
    return Screened(only(parsed, (kinds < 0) & is_read), filtered, kinds[(kinds >= 0) & is_read])
