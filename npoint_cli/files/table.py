"""The one reader: any table file, as batches of typed columns on both cores."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from npoint_cli.arrays import Sheet
from npoint_cli.errors import DataError, counted, notes, suggest
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.fields import convert
from npoint_cli.files.fields.forms import Forms
from npoint_cli.files.formats import columnar, prophet
from npoint_cli.files.formats.blocks import TOTALS_ROW, Block, Format, Parsed
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.formats.records import unquote
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.files.problems import Problems
from npoint_cli.files.source import Source
from npoint_cli.parallel import in_parallel
from npoint_cli.progress import report_progress

Result = TypeVar("Result")


class Table:
    def __init__(self, file: Format, name: str, options: ReadOptions, source: Source | None = None) -> None:
        self.file, self.name, self.source = file, name, source
        self.header = file.header
        self.forms = Forms(file, name, options)
        # Where bad rows go instead of stopping the run.
        self.rejects: Rejects | None = None
        self.rows = 0
        # Whether a totals row at the foot is passed over with a note, as the foot of a report may be.
        self.skips_totals = False

    def matches(self, name: str) -> list[int]:
        """The columns called `name`: exactly, or else apart from case and punctuation."""
        exact = [index for index, header in enumerate(self.header) if header == name]
        return exact or [i for i, header in enumerate(self.header) if normal_name(header) == normal_name(name)]

    def column(self, name: str) -> int:
        found = self.matches(name)
        where = f"{self.name}, line {self.file.header_line}"
        if not found:
            raise DataError(f"{where}: there is no column {name}. {suggest(name, self.header)}")
        if len(found) > 1:
            raise DataError(f"{where}: {len(found)} columns are called {name}. Rename all but one.")
        return found[0]

    def one_of(self, names: Sequence[str]) -> int:
        """The one column that has any of these names."""
        found = [name for name in names if self.matches(name)]
        if len(found) > 1:
            raise DataError(
                f"{self.name}, line {self.file.header_line}: {' and '.join(found)} could each be the "
                f"{names[0]}. Rename or remove all but one."
            )
        return self.column(found[0] if found else names[0])

    def scan(self, requests: Collection[Request], work: Callable[[Batch], Result]) -> Iterator[Result]:
        """Apply `work` to each batch. Any fault is raised at the end, when all have been counted."""
        rejects = self.rejects
        kinds: dict[int, list[Kind]] = {}
        for index, kind in requests or [(0, Kind.TEXT)]:
            kinds.setdefault(index, []).append(kind)

        def read(block: Block) -> tuple[Block, Batch, Result]:
            parsed = self._parse(block, kinds)
            batch = Batch(parsed.lines, parsed.problems, keep_all=rejects is not None)
            convert.fill(batch, parsed.columns, requests, self.forms)
            result = work(batch)
            batch.finish()
            return block, batch, result

        problems, rows, seen = Problems(), 0, 0
        for block, batch, result in in_parallel(read, self.file.blocks()):
            good = len(batch) - int(batch.bad.sum())
            rows, seen = rows + good, seen + good + batch.problems.lines
            if rejects is None or batch.fatal:
                problems.absorb(batch.problems)
            elif batch.problems.count:
                rejects.add(self.header, block, batch)
            report_progress(f"Reading {self.name}", block.share_read)
            if not problems.count:
                yield result
        problems.raise_any(self.name)
        self._finish(rows, seen)

    def _parse(self, block: Block, kinds: dict[int, list[Kind]]) -> Parsed:
        types = {index: convert.arrow_type(index, asked, self.forms) for index, asked in kinds.items()}
        parsed = block.parse(types)
        for problem in [each for each in parsed.problems if self.skips_totals and each.message == TOTALS_ROW]:
            notes.warning(f"{self.name}, line {problem.line}: the totals row is left out.")
            parsed.problems.remove(problem)
        # Rows of nothing but separators come through the fast path as blank in every column.
        empty = np.ones(len(parsed.lines), bool)
        for column in sorted(parsed.columns.values(), key=lambda c: (c.type == pa.string(), c.null_count)):
            empty &= convert.blanks(column)
            if not empty.any():
                return parsed
        records = block.records(parsed.lines[empty].tolist())
        blank = [line for line, fields in records.items() if not "".join(map(unquote, fields)).strip()]
        keep = ~np.isin(parsed.lines, blank)
        columns = {index: column.filter(pa.array(keep)) for index, column in parsed.columns.items()}
        return Parsed(parsed.lines[keep], columns, parsed.problems)

    def _finish(self, rows: int, seen: int) -> None:
        self.rows = rows
        if self.source:
            self.source.require_unchanged()
            self.source.facts |= {"rows": rows, "rejected": seen - rows}
        if self.rejects:
            self.rejects.close(self.name, self.header)
        if isinstance(self.file, Delimited):
            if self.file.prophet:
                prophet.require_stated_rows(self.file.preamble, seen, self.name)
            if self.file.stream.windows:
                notes.warning(f"{self.name} is not UTF-8, and is read as Windows-1252. --encoding changes that.")
        if not rows:
            what = "every row was rejected" if seen else "there are no rows below the header"
            raise DataError(f"{self.name}, line {self.file.header_line}: {what}. Check the extract.")

    def records(self, lines: Sequence[int]) -> list[list[str]]:
        """The fields of these rows exactly as they were written, quotes and all."""
        found: dict[int, list[str]] = {}
        for block in self.file.blocks():
            found |= block.records(lines)
            if len(found) == len(set(lines)):
                break
        if self.source:
            self.source.require_unchanged()
        return [found[line] for line in lines]


def open_table(path: str | Path, options: ReadOptions | None = None, expected: Iterable[str] = ()) -> Table:
    """Open a table file. `expected` names help to tell its header from titles above it."""
    return table_of(Source(path), options, expected)


def table_of(source: Source, options: ReadOptions | None = None, expected: Iterable[str] = ()) -> Table:
    options = options or ReadOptions()
    names = {normal_name(name) for name in expected}
    magic = source.read(0, 4)
    if magic == b"PAR1":
        return Table(columnar.from_parquet(source), source.name, options, source)
    if magic == b"\xd0\xcf\x11\xe0":
        raise DataError(f"{source.name}: an old or password-protected workbook. Save it as .xlsx or CSV.")
    if magic == b"PK\x03\x04":
        from npoint_cli.files.formats.workbook import Workbook

        file: Workbook | Delimited = Workbook(source, options, names)
    else:
        file = Delimited(source, options.encoding, names)
    if file.titles:
        notes.warning(
            f"{source.name}: the header is on line {file.header_line}; "
            f"{counted(file.titles, 'title line')} above it passed over."
        )
    return Table(file, source.name, options, source)


def memory_table(table: pa.Table, name: str, options: ReadOptions | None = None) -> Table:
    return Table(columnar.from_memory(table), name, options or ReadOptions())


def sheet_table(sheet: Sheet, name: str) -> Table:
    return memory_table(pa.table(sheet), name)
