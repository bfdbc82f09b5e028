"""The one reader: any table, as batches of typed columns on both cores."""

import contextlib
import re
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, note, refuse, suggest
from npoint_cli.common.options import Option
from npoint_cli.common.parallel import in_parallel
from npoint_cli.common.progress import report_progress
from npoint_cli.files.batch import Batch, ColumnRequest, Kind, Problems
from npoint_cli.files.fields import convert
from npoint_cli.files.fields.forms import Forms
from npoint_cli.files.fields.numbers import is_missing, parse_number
from npoint_cli.files.formats.blocks import TOTALS_ROW, Block, Format, Parsed
from npoint_cli.files.formats.columnar import Columnar
from npoint_cli.files.formats.header import normal_name, unquote
from npoint_cli.files.screening import CellTest, Exits, RowTest, Screening, only, screen, text_test
from npoint_cli.files.selection import Condition, Meaning, ReadOptions
from npoint_cli.files.source import Source

Result = TypeVar("Result")
# Gives the further columns to read as codes. It is asked afresh for each block.
Watched = Callable[[], Collection[int]]


class SetAside(Protocol):
    """Where bad rows go instead of stopping the run."""

    def add(self, header: Sequence[str], block: Block, batch: Batch) -> None: ...

    def close(self, table: str, header: Sequence[str]) -> None: ...


class _RowFound(Exception):
    """Ends a search of the rows early."""


class _LeftOut(NamedTuple):
    filtered: int
    # The kind of each exit.
    exits: Array


def _kinds(
    requests: Collection[ColumnRequest], watched: Collection[int], screening: Screening
) -> dict[int, list[Kind]]:
    """By column, every way in which it is to be read."""
    kinds: dict[int, list[Kind]] = {}
    for index, kind in [*(requests or [(0, Kind.TEXT)]), *((i, Kind.CODE) for i in watched), *screening.requests]:
        kinds.setdefault(index, []).append(kind)
    return kinds


class Table:
    def __init__(self, file: Format, name: str, options: ReadOptions, source: Source | None = None) -> None:
        self.file = file
        self.name = name
        self.source = source
        self.header = file.header
        self.forms = Forms(file, name, options)
        self.rejects: SetAside | None = None
        # The conditions of --where, and how each becomes a test of the rows.
        self.conditions: Sequence[Condition] = options.where
        self.row_test: Callable[[Condition], RowTest] = self.test_as_written
        # The cells that are read as blank, and how to tell the rows that have left.
        self.blanks: Sequence[CellTest] = ()
        self.exit_rule: Exits | None = None
        # Among the rows that the last pass left out, the exits of each kind.
        self.exits: Counter[int] = Counter()
        # What the last pass found, for the manifest.
        self.facts: dict[str, Any] = source.facts if source else {}
        self.rows = self.left_out = 0
        # Whether a totals row at the foot is passed over with a note, as the foot of a report may be.
        self.skips_totals = False
        # Whether the command takes --rejects for this file.
        self.may_reject = False
        # Each gives any notes that need the whole of a pass.
        self.at_end: list[Callable[[], None]] = []

    @property
    def parts(self) -> Sequence["Table"]:
        """A table for each of its files."""
        return [self]

    @property
    def height(self) -> int | None:
        """The rows, where the file states them and none is to be left out."""
        return self.file.height if isinstance(self.file, Columnar) and not self.conditions else None

    @property
    def sample(self) -> list[list[str]]:
        return self.file.sample

    def sample_of(self, index: int) -> list[str]:
        return [row[index].strip() for row in self.sample if index < len(row)]

    def written_header(self) -> list[str]:
        return self.file.written_header()

    def drop_heading(self) -> None:
        """For a file that has none."""
        if self.file.titles:
            line, cells = next(self.file.rows())
            if parse_number(cells[0]) is not None:
                raise DataError(
                    "the row is far shorter than the rest. Complete or remove it.", Location(self.name, line)
                )
        self.file.drop_heading()
        self.header = self.file.header

    def mark(self, money: Collection[int], dates: Collection[int], percent: Collection[int] = ()) -> None:
        """Knowing what a column holds settles some doubts about how it is written."""
        self.forms.money = set(money)
        self.file.mark_dates(dates)
        self.file.mark_percent(percent)

    def matches(self, name: str) -> list[int]:
        """The columns called `name`: exactly, or else apart from case and punctuation."""
        exact = [index for index, header in enumerate(self.header) if header == name]
        return exact or [i for i, header in enumerate(self.header) if normal_name(header) == normal_name(name)]

    def column(self, name: str) -> int:
        """The index of the one column called `name`."""
        indexes = self.matches(name)
        where = Location(self.name, self.file.header_line)
        if not indexes:
            raise DataError(f"there is no column {name}. {suggest(name, self.header)}", where)
        if len(indexes) > 1:
            raise DataError(f"{len(indexes)} columns are called {name}. Rename all but one.", where)
        return indexes[0]

    def one_of(self, names: Sequence[str]) -> int:
        present = [name for name in names if self.matches(name)]
        if len(present) > 1:
            raise DataError(
                f"{' and '.join(present)} could each be the {names[0]}. Rename or remove all but one.",
                Location(self.name, self.file.header_line),
            )
        return self.column(present[0] if present else names[0])

    def screening(self) -> Screening:
        """The blanks, the conditions on the rows, and the exits, each with its columns found."""
        return Screening(self.blanks, [self.row_test(condition) for condition in self.conditions], self.exit_rule)

    def test_as_written(self, condition: Condition, index: int | None = None) -> RowTest:
        """A test of the column that the condition names, or else of `index`, in the file's own words and units."""
        index = self.column(condition.column) if index is None else index
        if not (span := condition.span):
            return text_test(index, condition.test(self._gaps_in(index)))
        request = (index, Kind.DATE if span.is_dated else Kind.RATE)
        return RowTest([request], lambda batch: span.hold(batch.values[request]) != condition.negated)

    def _gaps_in(self, index: int) -> Meaning | None:
        """Among numbers or dates, NA is a blank. Among words it may be North America."""
        texts = [text for text in self.sample_of(index) if not is_missing(text)]
        return (
            (lambda text: "" if is_missing(text) else None) if all(re.search(r"\d", text) for text in texts) else None
        )

    def scan(
        self, requests: Collection[ColumnRequest], work: Callable[[Batch], Result], watched: Watched = tuple
    ) -> Iterator[Result]:
        """Apply `work` to each batch. Any fault is raised at the end, when all have been counted."""
        yield from self.scan_filtered(requests, work, watched, self.screening())
        self.finish()

    def has_row(self, test: RowTest, screening: Screening) -> bool:
        """Whether any row that passes the screening meets the test. Faults are left for the pass that follows."""

        def look(batch: Batch) -> None:
            if len(batch) and (test.fits(batch) & ~batch.bad).any():
                raise _RowFound

        rejects = self.rejects
        self.rejects = None
        try:
            with contextlib.suppress(DataError):
                deque(self.scan_filtered(test.requests, look, tuple, screening), maxlen=0)
        except _RowFound:
            return True
        finally:
            self.rejects = rejects
        return False

    def head(self, requests: Collection[ColumnRequest]) -> Batch | None:
        """The first block's rows, with NaN for what cannot be read."""
        screening = self.screening()
        block = next(self.file.blocks(dict.fromkeys(_kinds(requests, (), screening), False)), None)
        return self._batch(block, requests, (), screening)[0] if block else None

    def scan_filtered(
        self,
        requests: Collection[ColumnRequest],
        work: Callable[[Batch], Result],
        watched: Watched,
        screening: Screening,
    ) -> Iterator[Result]:
        def read(block: Block) -> tuple[Block, Batch, _LeftOut, Result]:
            batch, left_out = self._batch(block, requests, watched(), screening)
            result = work(batch)
            batch.finish()
            return block, batch, left_out, result

        kinds = _kinds(requests, watched(), screening)
        wanted = None if self.rejects else {index: set(asked) == {Kind.CODE} for index, asked in kinds.items()}
        problems = Problems()
        rejected = 0
        fatal = False
        self.rows = self.left_out = 0
        self.exits = Counter()
        for block, batch, left_out, result in in_parallel(read, self.file.blocks(wanted)):
            self.rows += len(batch) - int(batch.bad.sum())
            self.left_out += left_out.filtered + len(left_out.exits)
            self.exits.update(left_out.exits.tolist())
            rejected = rejected + batch.problems.lines
            fatal = fatal or batch.fatal
            if self.rejects is None or batch.fatal:
                problems.absorb(batch.problems)
            elif batch.problems.count:
                self.rejects.add(self.header, block, batch)
            report_progress(f"Reading {self.name}", block.share_read)
            if not problems.count:
                yield result
        offered = self.may_reject and self.rows and not (self.rejects or fatal)
        offer = f"To leave such rows out of every figure and carry on, add {Option('rejects', 'FILE')}."
        problems.raise_any(self.name, offer if offered else "")
        if self.source:
            self.source.require_unchanged()
        self.facts |= {"rows": self.rows, "rejected": rejected} | (
            {"left_out": self.left_out} if screening.filters or screening.exits else {}
        )
        self.file.finish(self.rows + rejected + self.left_out)
        if (
            not self.file.typed
            and self.file.header_line + self.rows + rejected + self.left_out in limits.SPREADSHEET_ROWS
        ):
            refuse(
                "it ends on the last row that a spreadsheet can hold, so later rows may have been cut off. Save it "
                "straight from the system that made it. If it is whole, save it as Parquet.",
                Location(self.name),
            )

    def _batch(
        self, block: Block, requests: Collection[ColumnRequest], watched: Collection[int], screening: Screening
    ) -> tuple[Batch, _LeftOut]:
        """The block's rows that pass the screening, and a count of those that do not."""
        parsed = self._parse(block, _kinds(requests, watched, screening))
        screened = screen(parsed, screening, self.header, self.forms)
        parsed = screened.parsed
        batch = Batch(parsed.lines, parsed.problems, keep_all=self.rejects is not None)
        convert.fill(batch, parsed.columns, requests, self.forms)
        batch.values |= {(index, Kind.CODE): convert.coded(parsed.columns[index]) for index in watched}
        return batch, _LeftOut(screened.filtered, screened.exits)

    def _parse(self, block: Block, kinds: dict[int, list[Kind]]) -> Parsed:
        types = {index: convert.arrow_type(index, asked, self.forms) for index, asked in kinds.items()}
        parsed = block.parse(types)
        for problem in [problem for problem in parsed.problems if self.skips_totals and problem.message == TOTALS_ROW]:
            note(f"{self.name}, line {problem.line}: the totals row is left out.")
            parsed.problems.remove(problem)
        # Rows of nothing but separators come through the fast path as blank in every column.
        empty = np.ones(len(parsed.lines), bool)
        for column in sorted(parsed.columns.values(), key=convert.is_text):
            empty &= convert.blanks(column)
            if not empty.any():
                return parsed
        records = block.records(parsed.lines[empty].tolist())
        blank = [line for line, fields in records.items() if not "".join(map(unquote, fields)).strip()]
        return only(parsed, ~np.isin(parsed.lines, blank))

    def finish(self) -> None:
        if self.rejects:
            self.rejects.close(self.name, self.header)
        for tell in self.at_end:
            tell()
        where = " and ".join(map(str, self.conditions))
        if not self.rows and self.exits:
            raise DataError("every policy has left. Check the statuses, and the valuation date.", Location(self.name))
        if not self.rows and self.left_out:
            raise DataError(
                f"no row has {where}. Check the spelling in {Option('where')} against the file.", Location(self.name)
            )
        if not self.rows:
            rejected = any(part.facts["rejected"] for part in self.parts)
            what = "every row was rejected" if rejected else "there are no rows below the header"
            raise DataError(f"{what}. Check the extract.", Location(self.name, self.file.header_line))
        if self.conditions:
            kept = self.rows + self.exits.total()
            note(
                f"{self.name}: {where} keeps {counted(kept, 'row')}, and leaves out "
                f"{self.left_out - self.exits.total():,}."
            )

    def number_cells(self, column: int, lines: Sequence[int]) -> list[bool]:
        return self.file.number_cells(column, lines)

    def records(self, lines: Sequence[int]) -> list[list[str]]:
        """The fields of these rows exactly as they were written, quotes and all."""
        by_line: dict[int, list[str]] = {}
        for records in in_parallel(lambda block: block.records(lines), self.file.blocks()):
            by_line |= records
            if len(by_line) == len(set(lines)):
                break
        if self.source:
            self.source.require_unchanged()
        return [by_line[line] for line in lines]
