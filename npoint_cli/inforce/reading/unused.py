"""The columns that a pass over a book leaves unread, and which of them look as if they change the answer."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from npoint_cli.errors import counted, notes, quoted, shell_word, some
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.problems import line_name
from npoint_cli.files.table import Result
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.headings import STATUS, Suspicion, is_exit, suspicion_of

# A status has a few values. A column with more is something else, and is not followed further.
_MOST_STATUSES = 50

# For each column watched: the line of the first value that bears out the suspicion, and those values' rows.
Sightings = dict[int, tuple[int, Counter[str]]]


@dataclass
class _Watch:
    suspicion: Suspicion
    line: int = 0
    values: Counter[str] = field(default_factory=Counter)

    @property
    def settled(self) -> bool:
        return len(self.values) > (_MOST_STATUSES if self.suspicion.looks == STATUS.looks else 0)


class _UnusedColumns:
    """`matters` says which kinds of suspicion could change this job's answer."""

    def __init__(self, binding: Binding, requests: Collection[Request], matters: Callable[[str], bool]) -> None:
        self.binding, table = binding, binding.table
        filtered = {table.resolve(condition.column)[0]: condition for condition in table.conditions}
        used = {index for index, _ in requests} | binding.ignored
        self.unused = [
            index
            for index, heading in enumerate(table.header)
            if heading and heading[0] != "!" and index not in used and binding.name_of(index) != "policy_id"
        ]
        self._watches: dict[int, _Watch] = {}
        sample = table.sample if self.unused else []
        for index in self.unused:
            suspicion = suspicion_of(table.header[index], [row[index].strip() for row in sample if index < len(row)])
            if suspicion and index in filtered:  # only a list of what to drop can have missed an exit
                missed = filtered[index].negated and suspicion.looks == STATUS.looks
                suspicion = replace(suspicion, shows=is_exit) if missed else None
            known = binding.name_of(index) in ("age", "sex", "issue_date", "date_of_birth", "maturity_date")
            if suspicion and matters(suspicion.kind) and not known:
                self._watches[index] = _Watch(suspicion)
        self.unused = [index for index in self.unused if index not in filtered]

    def watched(self) -> list[int]:
        """A column is read only until it has shown what it holds."""
        return [index for index, watch in self._watches.items() if not watch.settled]

    def part(self, batch: Batch) -> Sightings:
        found = {}
        for index, watch in self._watches.items():
            if (index, Kind.CODE) in batch.values:
                codes, labels = batch.values[index, Kind.CODE]
                counts = np.bincount(codes, minlength=len(labels))
                telling = (code for code, label in enumerate(labels) if counts[code] and watch.suspicion.shows(label))
                if shown := list(islice(telling, _MOST_STATUSES + 1)):
                    line = int(batch.lines[np.isin(codes, shown).argmax()])
                    found[index] = line, sum((Counter({labels[code]: int(counts[code])}) for code in shown), Counter())
        return found

    def add(self, sightings: Sightings) -> None:
        for index, (line, values) in sightings.items():
            watch = self._watches[index]
            if not watch.settled:
                watch.line = watch.line or line
                watch.values += values

    def doubts(self) -> dict[int, str]:
        """By column, why it looks as if it changes the answer."""
        found = {}
        for index, watch in self._watches.items():
            values, looks = watch.values, watch.suspicion.looks
            if looks != STATUS.looks and values:
                found[index] = f"{looks}: {line_name(watch.line)} has {quoted(next(iter(values)))}"
            # One code on every row, whatever it is, does not tell exits from the rest.
            elif any(map(is_exit, values)) or (values and max(values.values()) < self.binding.table.rows):
                listed = some(f"{quoted(value)} on {counted(rows, 'row')}" for value, rows in values.most_common())
                found[index] = f"{looks}: it has {listed}"
        return found

    def report(self) -> None:
        table = self.binding.table
        if self.unused:
            notes.info(f"{table.name}: these columns are not used: {some([table.header[i] for i in self.unused], 30)}.")
        self.binding.doubts = self.doubts()
        for index, doubt in self.binding.doubts.items():
            heading = shell_word(table.header[index])
            remedy = self._watches[index].suspicion.remedy.format(heading)
            notes.warning(
                f"{table.name}: {table.header[index]} is not used, but looks like {doubt}. "
                f"{remedy}, or say that it is rightly unused with --ignore {heading}."
            )


def scan_watching(
    binding: Binding, requests: Collection[Request], work: Callable[[Batch], Result], matters: Callable[[str], bool]
) -> Iterator[Result]:
    """A pass over the book that ends by saying what it left unread."""
    unused = _UnusedColumns(binding, requests, matters)
    passed = binding.table.scan(requests, lambda batch: (unused.part(batch), work(batch)), unused.watched)
    for sightings, result in passed:
        unused.add(sightings)
        yield result
    if not binding.lenient:  # a pocket has its book's columns
        unused.report()
