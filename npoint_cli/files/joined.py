"""Several files as one table. Each is read in its own way, and their columns are matched by name."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import LINES_PER_FILE, DataError, Location, UsageError, note, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Coded, ColumnRequest, JoinedName, Kind
from npoint_cli.files.formats.blocks import Block
from npoint_cli.files.formats.header import normal_name, quote, unquote
from npoint_cli.files.output.rejects import Rejects, rejected_rows
from npoint_cli.files.screening import Exits, RowTest, Screening
from npoint_cli.files.table import Result, Table, Watched


def _constant(text: str, kind: Kind, size: int) -> object:
    if kind is Kind.CODE:
        return Coded(np.zeros(size, np.int32), [text])
    return pa.repeat(text, size) if kind is Kind.TEXT else np.full(size, float(text or "nan"))


class JoinedTable(Table):
    """Its columns are the first file's, and then any that only later files have.

    `identity` says which headings are one column. Where a file lacks one, it holds what `absent` gives for that
    identity, or else blanks.
    """

    def __init__(self, parts: Sequence[Table], identity: Callable[[str], str], absent: Mapping[str, str]) -> None:
        super().__init__(parts[0].file, JoinedName([part.name for part in parts]), parts[0].forms.options)
        self._parts = parts
        self._refuse_repeats()
        # A file may have two names for one thing, such as id and policy_id. Those go by their spelling.
        twice = {key for part in parts for key, uses in Counter(map(identity, part.header)).items() if uses > 1}
        headings: dict[tuple[str, int], str] = {}
        # For each file: by column of the whole, its own column.
        self._places: list[dict[int, int]] = []
        for part in parts:
            names = [normal_name(name) if identity(name) in twice else identity(name) for name in part.header]
            keys = [(name, names[:position].count(name)) for position, name in enumerate(names)]
            headings |= {key: name for key, name in zip(keys, part.header, strict=True) if key not in headings}
            numbers = {key: number for number, key in enumerate(headings)}
            self._places.append({numbers[key]: position for position, key in enumerate(keys)})
        self.header = list(headings.values())
        self._absent = [absent.get(key, "") for key, _ in headings]
        for part, places in zip(parts, self._places, strict=True):
            if lacking := [name for index, name in enumerate(self.header) if name and index not in places]:
                note(f"{part.name} has no {some(lacking, 12)}, which another file of the book has.")

    def _refuse_repeats(self) -> None:
        seen: dict[object, str] = {}
        for part in self._parts:
            key = (part.source and part.source.identity) or part.name
            if key in seen:
                raise UsageError(f"{part.name} is named twice, so its policies would count twice. Name it once.")
            seen[key] = part.name

    @property
    def parts(self) -> Sequence[Table]:
        return self._parts

    @cached_property
    def sample(self) -> list[list[str]]:
        return [self.spread(number, row) for number, part in enumerate(self._parts) for row in part.sample]

    def spread(self, number: int, cells: Sequence[str]) -> list[str]:
        """A row of one file, under the whole table's header."""
        by_column = {index: cells[place] for index, place in self._places[number].items() if place < len(cells)}
        return [by_column.get(index, absent) for index, absent in enumerate(self._absent)]

    def written_header(self) -> list[str]:
        first = self.file.written_header()
        return first + [quote(name, self.file.delimiter or ",") for name in self.header[len(first) :]]

    def mark(self, money: Collection[int], dates: Collection[int], percent: Collection[int] = ()) -> None:
        for part, places in zip(self._parts, self._places, strict=True):
            part.mark(*([places[index] for index in columns if index in places] for columns in (money, dates, percent)))

    def head(self, requests: Collection[ColumnRequest]) -> Batch | None:
        return super().head(requests) if len(self.header) == len(self.file.header) else None

    def scan_filtered(
        self,
        requests: Collection[ColumnRequest],
        work: Callable[[Batch], Result],
        watched: Watched,
        screening: Screening,
    ) -> Iterator[Result]:
        faults = []
        for number, part in enumerate(self._parts):
            part.may_reject = self.may_reject
            part.rejects = _RejectsOfPart(self.rejects, self, number) if isinstance(self.rejects, Rejects) else None
            try:
                yield from self._scan_part(number, requests, work, watched, screening)
            except DataError as error:
                faults.append(error)
        if faults:
            raise DataError.of_all(faults)
        self.rows = sum(part.rows for part in self._parts)
        self.left_out = sum(part.left_out for part in self._parts)
        self.exits = sum((part.exits for part in self._parts), Counter())
        for part, places in zip(self._parts, self._places, strict=True):
            for index, place in places.items():
                if place in part.forms.decimals:
                    self.forms.decimals.setdefault(index, part.forms.decimals[place])
                if place in part.forms.date_orders:
                    self.forms.date_orders.setdefault(index, part.forms.date_orders[place])
        for index in range(len(self.file.header), len(self.header)):
            self.forms.decimals.setdefault(index, "point")

    def _scan_part(
        self,
        number: int,
        requests: Collection[ColumnRequest],
        work: Callable[[Batch], Result],
        watched: Watched,
        screening: Screening,
    ) -> Iterator[Result]:
        part = self._parts[number]
        places = self._places[number]
        if lacking := [
            self.header[index] for test in screening.filters for index, _ in test.requests[:1] if index not in places
        ]:
            raise DataError(
                f"{part.name} has no {some(lacking)}, which {Option('where')} needs. Add it, or run it apart.",
                Location(part.name),
            )
        columns = {place: index for index, place in places.items()}

        def in_part(requests: Collection[ColumnRequest]) -> list[ColumnRequest]:
            return [(places[index], kind) for index, kind in requests if index in places]

        def renumbered(batch: Batch, requests: Collection[ColumnRequest]) -> Batch:
            values = {(columns[place], kind): value for (place, kind), value in batch.values.items()}
            lacking = [(index, kind) for index, kind in requests if index not in places]
            batch.values = values | {(i, kind): _constant(self._absent[i], kind, len(batch)) for i, kind in lacking}
            batch.lines = batch.lines + (number + 1) * LINES_PER_FILE
            return batch

        def of_part(requests: Collection[ColumnRequest], judge: Callable[[Batch], Array]) -> tuple:
            return in_part(requests), lambda batch: judge(renumbered(batch, requests))

        blanks = [(places[index], test) for index, test in screening.blanks if index in places]
        filters = [RowTest(*of_part(*test)) for test in screening.filters]
        exits = Exits(*of_part(*screening.exits)) if screening.exits else None
        return part.scan_filtered(
            in_part(requests),
            lambda batch: work(renumbered(batch, requests)),
            lambda: [places[index] for index in watched() if index in places],
            Screening(blanks, filters, exits),
        )

    def records(self, lines: Sequence[int]) -> list[list[str]]:
        """In the first file's separator."""
        self._require_one_form()
        by_line = {}
        delimiter = self.file.delimiter or ","
        for number, part in enumerate(self._parts):
            part_lines = [line for line in lines if line // LINES_PER_FILE == number + 1]
            records = part.records([line % LINES_PER_FILE for line in part_lines]) if part_lines else []
            for line, fields in zip(part_lines, records, strict=True):
                if part.file.delimiter != self.file.delimiter:
                    fields = [quote(unquote(field), delimiter) for field in fields]
                by_line[line] = self.spread(number, fields)
        return [by_line[line] for line in lines]

    def number_cells(self, column: int, lines: Sequence[int]) -> list[bool]:
        by_line: dict[int, bool] = {}
        for number, (part, places) in enumerate(zip(self._parts, self._places, strict=True)):
            part_lines = [line for line in lines if line // LINES_PER_FILE == number + 1]
            if part_lines and column in places:
                by_line |= zip(
                    part_lines,
                    part.number_cells(places[column], [line % LINES_PER_FILE for line in part_lines]),
                    strict=True,
                )
        return [by_line.get(line, False) for line in lines]

    def _require_one_form(self) -> None:
        for part, places in zip(self._parts, self._places, strict=True):
            for index, place in places.items():
                pairs = ((self.forms.decimals, part.forms.decimals), (self.forms.date_orders, part.forms.date_orders))
                if any(place in of_part and of_part[place] != whole[index] for whole, of_part in pairs):
                    raise DataError(
                        f"{part.name} writes {self.header[index]} in another way than an earlier file, so their rows "
                        "cannot share a pocket. Save them with the same decimal mark and order of dates.",
                        Location(part.name),
                    )


class _RejectsOfPart:
    """One file's bad rows, with its name, under the whole table's header."""

    def __init__(self, rejects: Rejects, whole: JoinedTable, number: int) -> None:
        self.rejects = rejects
        self.whole = whole
        self.number = number
        rejects.start(["file", *whole.header])

    def add(self, header: Sequence[str], block: Block, batch: Batch) -> None:
        name = self.whole.parts[self.number].name
        rows = [
            [*row[:2], name, *self.whole.spread(self.number, row[2:])] for row in rejected_rows(header, block, batch)
        ]
        self.rejects.write(rows, batch.rejected_amount)

    def close(self, table: str, header: Sequence[str]) -> None:
        """The whole table closes the file."""
