"""The columns that a pass over a book leaves unread, and which of them look as if they change the answer."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, counted, line_name, note, quoted, refuse, some, warn
from npoint_cli.common.options import Option
from npoint_cli.files import ledger
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.fields.numbers import is_missing
from npoint_cli.files.formats.header import quote
from npoint_cli.files.table import Result
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.reading.exits import EXIT_COLUMNS
from npoint_cli.inforce.reading.headings import (
    EXIT_DATE,
    STATUS,
    Suspicion,
    is_exit,
    is_label,
    is_paid_up,
    is_time_of_event,
    likeness_of,
    suspicion_of,
)
from npoint_cli.inforce.reading.plan import ReadingPlan

# A status has a few values. A column with more is something else, and is not followed further.
_MOST_STATUSES = 50

# The rows of a block on which a column's values are judged.
_ROWS_JUDGED = 500
_BY_VALUES = "Does it change what is paid, or when? If so, put that in one of npoint's columns"
_TERMS = [name for name, column in COLUMNS.items() if column.resembles]
# Ours, and read only where a basis has a use for them.
_UNDERSTOOD = (
    "age",
    "sex",
    "sex2",
    "sex3",
    "issue_date",
    "issue_year",
    "date_of_birth",
    "maturity_date",
    "modal_premium",
    "premium_end_date",
    "annuity_start_date",
    "annuity_end_date",
)


def _is_exit_or_paid_up(text: str) -> bool:
    return is_exit(text) or is_paid_up(text)


@dataclass
class _Sighting:
    """What one block shows of a column."""

    line: int
    # The values that bear out the suspicion, with their rows.
    values: Counter[str]
    # For a column that is judged by its values, what they look like.
    looks: str | None = None
    # Its values that do not bear the suspicion out.
    others: Sequence[str] = ()


@dataclass
class _Watch:
    # None for a column whose heading suggests nothing.
    suspicion: Suspicion | None
    line: int = 0
    values: Counter[str] = field(default_factory=Counter)
    looks: str | None = None
    others: dict[str, None] = field(default_factory=dict)

    def remedy(self, heading: str) -> str:
        if self.suspicion is None:
            return _BY_VALUES
        if self.suspicion is not EXIT_DATE or not self.others:
            return self.suspicion.remedy(heading)
        undated = ",".join(dict.fromkeys("" if is_missing(text) else quote(text) for text in self.others))
        return f"Keep the rows that have none with {Option('where', undated, key=heading)}. {EXIT_DATE.remedy(heading)}"

    @property
    def settled(self) -> bool:
        if self.suspicion is None:
            return len(self.values) > 1

        return len(self.values) > (_MOST_STATUSES if self.suspicion.looks == STATUS.looks else 0)


class _UnusedColumns:
    """`matters` says which kinds of suspicion could change this job's answer."""

    def __init__(self, plan: ReadingPlan, requests: Collection[ColumnRequest], matters: Callable[[str], bool]) -> None:
        self.plan = plan
        self._requests = requests
        table = plan.table
        filtered = {
            index: condition for condition in table.conditions for index, _ in table.row_test(condition).requests
        }
        self._read = {index for index, _ in (*requests, *plan.requests(EXIT_COLUMNS))}
        used = self._read | plan.ignored
        self.unused = [
            index
            for index, heading in enumerate(table.header)
            if heading and heading[0] != "!" and index not in used and plan.name_of(index) != "policy_id"
        ]
        self._watches: dict[int, _Watch] = {}
        for index in self.unused:
            texts = table.sample_of(index)
            suspicion = suspicion_of(table.header[index], texts)
            if suspicion and index in filtered:
                # Only a list of what to drop can have missed an exit, but any list may keep paid-up policies.
                shows = _is_exit_or_paid_up if filtered[index].negated else is_paid_up
                suspicion = replace(suspicion, shows=shows) if suspicion.looks == STATUS.looks else None
            if suspicion and matters(suspicion.kind) and plan.name_of(index) not in _UNDERSTOOD:
                self._watches[index] = _Watch(suspicion)
            # A heading may suggest a term of some other product, and yet be one of this.
            elif (
                (not suspicion or suspicion.kind in _TERMS)
                and matters("terms")
                and not (plan.name_of(index) or index in filtered)
            ):
                self._watches |= {} if is_label(table.header[index], texts) else {index: _Watch(None)}
        self.unused = [index for index in self.unused if index not in filtered]

    def _strays(self) -> list[str]:
        """The headings that npoint does not know, and that are neither used, ignored nor watched."""
        plan = self.plan
        watched = {index for name in plan.layout.watched for index in plan.table.matches(name)}
        return [plan.table.header[i] for i in self.unused if not plan.name_of(i) and i not in watched]

    def require_all_known(self) -> None:
        table = self.plan.table
        if strays := self._strays():
            refuse(
                f"every column must be accounted for, and these are neither used nor ignored: {some(strays, 30)}. Name "
                f"any that bears on a figure with {Option('map')}. For the rest, add {Option('ignore', strays)}.",
                Location(table.name, table.file.header_line),
            )

    def watched(self) -> list[int]:
        """A column is read only until it has shown what it holds."""
        return [index for index, watch in self._watches.items() if not watch.settled]

    def _by_values(self, batch: Batch, index: int, counts: Array) -> _Sighting:
        """The rows are spread over the block, and take in the first that differs."""
        codes, labels = batch.values[index, Kind.CODE]
        other = int((codes != codes[0]).argmax())
        rows = np.union1d(np.arange(0, len(batch), -(-len(batch) // _ROWS_JUDGED)), [other])
        read = [(kind, batch.values[column, kind]) for column, kind in self._requests]
        numbers = [column_values[rows] for kind, column_values in read if kind in (Kind.NUMBER, Kind.RATE)]
        numbers += [column_values[rows] / 365.25 for kind, column_values in read if kind is Kind.DATE]
        coded = [column_values.codes[rows] for kind, column_values in read if kind is Kind.CODE]
        looks = likeness_of(self.plan.table.header[index], [labels[code] for code in codes[rows]], numbers, coded)
        values = Counter({labels[code]: int(counts[code]) for code in (codes[0], codes[other])})
        return _Sighting(int(batch.lines[other]), values, looks)

    def part(self, batch: Batch) -> dict[int, _Sighting]:
        sightings = {}
        for index, watch in self._watches.items():
            if (index, Kind.CODE) not in batch.values or not len(batch):
                continue
            codes, labels = batch.values[index, Kind.CODE]
            counts = np.bincount(codes, minlength=len(labels))
            if watch.suspicion is None:
                sightings[index] = self._by_values(batch, index, counts)
                continue
            present = np.flatnonzero(counts).tolist()
            shows = watch.suspicion.shows
            shown = list(islice((code for code in present if shows(labels[code])), _MOST_STATUSES + 1))

            values = sum((Counter({labels[code]: int(counts[code])}) for code in shown), Counter[str]())
            line = int(batch.lines[np.isin(codes, shown).argmax()]) * bool(shown)
            others = (labels[code] for code in present if watch.suspicion is EXIT_DATE and not shows(labels[code]))
            sightings[index] = _Sighting(line, values, others=list(islice(others, _MOST_STATUSES)))
        return sightings

    def add(self, sightings: dict[int, _Sighting]) -> None:
        for index, seen in sightings.items():
            watch = self._watches[index]
            if not watch.settled:
                watch.line = watch.line or seen.line
                watch.looks = seen.looks or watch.looks
                watch.values += seen.values
                watch.others |= dict.fromkeys(seen.others)

    def doubts(self) -> dict[int, str]:
        """By column, why it looks as if it changes the answer."""
        reasons = {}
        for index, watch in self._watches.items():
            values = watch.values
            looks = watch.suspicion.looks if watch.suspicion else watch.looks
            if watch.suspicion is None:
                if looks and watch.settled:
                    reasons[index] = f"{looks}: it has {' and '.join(map(quoted, list(values)[:2]))}"
                elif len(values) == 1 and is_time_of_event(self.plan.table.header[index], *values):
                    reasons[index] = f"a time: every row has {quoted(*values)}"
            elif looks != STATUS.looks and values:
                reasons[index] = f"{looks}: {line_name(watch.line)} has {quoted(next(iter(values)))}"
            # One code on every row, whatever it is, does not tell exits from the rest.
            elif any(map(_is_exit_or_paid_up, values)) or (values and max(values.values()) < self.plan.table.rows):
                listed = some(f"{quoted(value)} on {counted(rows, 'row')}" for value, rows in values.most_common())
                reasons[index] = f"{looks}: it has {listed}"
        return reasons

    def report(self) -> None:
        table = self.plan.table
        if self.unused:
            note(f"{table.name}: these columns are not used: {some([table.header[i] for i in self.unused], 30)}.")
        unread = [table.header[index] for index in self.unused if not self.plan.name_of(index)]
        ignored = [table.header[index] for index in sorted(self.plan.ignored - self._read)]
        strays = self._strays() if self.plan.layout.all_columns is None else []
        if run := ledger.current.get():
            for part in table.parts:
                unused = {name: name not in strays for name in part.header if name in (*ignored, *unread)}
                run.unused_columns.append((part.name, unused))
        self.plan.findings.doubts = self.doubts()
        for index, doubt in self.plan.findings.doubts.items():
            heading = table.header[index]
            watch = self._watches[index]
            remedy = watch.remedy(heading)
            is_guess = watch.suspicion is None or watch.suspicion.is_guess
            (warn if is_guess else refuse)(
                f"{heading} is not used, but looks like {doubt}. {remedy}, or say that it is rightly unused with "
                f"{Option('ignore', heading)}.",
                Location(table.name, column=heading),
            )


def scan_watching(
    plan: ReadingPlan,
    requests: Collection[ColumnRequest],
    work: Callable[[Batch], Result],
    matters: Callable[[str], bool],
    glanced: Collection[ColumnRequest] = (),
    hints: Collection[ColumnRequest] = (),
) -> Iterator[Result]:
    """A pass over the book that ends by saying what it left unread.

    `glanced` are read too as codes, and `hints` as they ask. Neither is in any figure.
    """
    unused = _UnusedColumns(plan, requests, matters)
    if plan.layout.all_columns and not plan.lenient:
        unused.require_all_known()
    passed = plan.table.scan(
        list(dict.fromkeys([*requests, *hints])),
        lambda batch: (unused.part(batch), work(batch)),
        lambda: [*unused.watched(), *(index for index, _ in glanced)],
    )
    for sightings, result in passed:
        unused.add(sightings)
        yield result
    if not plan.lenient:  # a pocket has its book's columns
        unused.report()
