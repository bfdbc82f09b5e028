"""Policy IDs: always text, and each on one row."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, line_name, quoted, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import LINES_SHOWN, Batch, ColumnRequest, Kind, Problem, Problems, locate
from npoint_cli.files.formats.header import unquote
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.plan import ReadingPlan

BLANK_ID = "is blank. Give every row an ID; a totals row must go."


def id_column(plan: ReadingPlan, name: str | None) -> int:
    """The index of the column of IDs. `name` is the user's name for it."""
    table = plan.table
    if name and (table.matches(name) or plan.index("policy_id") is None):
        return table.column(name)
    index = plan.index("policy_id")
    if index is None:
        raise missing_ids(table, f"there is no column policy_id. Name the ID with {Option('id_column', 'COLUMN')}.")
    return index


def missing_ids(table: Table, message: str) -> DataError:
    """The error for a file with no column of IDs, which lists the columns that it has."""
    location = Location(table.name, table.file.header_line)
    return DataError(f"{message} The columns are {some(table.header, 12)}.", location)


def trimmed(ids: pa.Array) -> pa.Array:
    """Without spaces, or the apostrophe that keeps a spreadsheet from running an ID such as -P001."""
    from pyarrow import compute

    ids = compute.utf8_trim_whitespace(ids)
    guarded = compute.any(compute.starts_with(ids, "'")).as_py()
    return compute.replace_substring_regex(ids, r"^'([=+@-])", r"\1") if guarded else ids


def batch_ids(batch: Batch, table: Table, index: int) -> pa.Array:
    """The batch's IDs, with a fault on each blank one."""
    from pyarrow import compute

    ids = trimmed(batch.values[index, Kind.TEXT])
    blank = np.asarray(compute.equal(ids, ""))
    batch.reject(blank, table.header[index], BLANK_ID)
    return ids


def read_ids(table: Table, index: int) -> list[str]:
    parts = table.scan([(index, Kind.TEXT)], lambda batch: batch_ids(batch, table, index).to_pylist())
    return [name for part in parts for name in part]


def repeated_ids(ids: pa.Array, lines: Array, column: str, remedy: str = "Give each row its own ID.") -> Problems:
    """A problem for each row whose ID is on an earlier row. `ids` and `lines` have the shape (rows,)."""
    from pyarrow import compute

    if compute.all(compute.less(ids[:-1], ids[1:])).as_py() is not False:  # a sorted file needs no hashing
        return Problems()
    codes = np.asarray(ids.dictionary_encode().indices)
    # Codes are given in order of first sight, so a first sighting raises the running maximum.
    fresh = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    first_lines = lines[fresh]
    again = np.flatnonzero(~fresh)
    listed = [
        Problem(
            int(lines[row]),
            column,
            f"{quoted(ids[row].as_py())} is repeated from {line_name(first_lines[codes[row]])}. {remedy}",
        )
        for row in again[:LINES_SHOWN].tolist()
    ]
    return Problems.alike(listed, len(again))


# ---- A refusal of policy IDs that are on more than one row, in eight bytes of memory for each row


# 2⁶⁴ ÷ the golden ratio: the multiplier of Knuth's Fibonacci hashing.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SPACE = ord(" ")


def hashes_of(ids: pa.Array) -> Array:
    """A 64-bit hash of each text without the spaces at its ends, of shape (rows,). That of a blank is 0."""
    _, offsets, characters = ids.buffers()
    edges = np.frombuffer(offsets, np.int32)[ids.offset : ids.offset + len(ids) + 1].astype(np.intp)
    text = np.concatenate([np.frombuffer(characters or b"", np.uint8), np.zeros(8, np.uint8)])
    start = edges[:-1].copy()
    end = edges[1:].copy()
    while len(padded := np.flatnonzero((text[start] == _SPACE) & (start < end))):
        start[padded] += 1
    while len(padded := np.flatnonzero((text[end - 1] == _SPACE) & (start < end))):
        end[padded] -= 1
    # The eight bytes that start at each position.
    words: Array = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
    hashes = (end - start).astype(np.uint64)
    rows = np.flatnonzero(start < end)
    while len(rows):
        surplus_bits = (8 * np.maximum(start[rows] + 8 - end[rows], 0)).astype(np.uint64)
        mixed = (hashes[rows] ^ (words[start[rows]] << surplus_bits)) * _MULTIPLIER
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _MULTIPLIER
        hashes[rows] = mixed ^ (mixed >> np.uint64(29))
        start[rows] += 8
        rows = rows[start[rows] < end[rows]]
    return hashes


class RepeatedIds:
    """Watches one pass over a book, if its IDs are to be checked."""

    def __init__(self, plan: ReadingPlan, wanted: bool) -> None:
        self._table = plan.table
        # Where several columns could be the ID, a row is repeated only if it repeats them all.
        columns = [index for index in plan.candidates("policy_id") if index not in plan.ignored]
        self.requests: list[ColumnRequest] = [(index, Kind.TEXT) for index in columns if wanted]
        # By the first line of each batch: its hashes, and its lines.
        self._batches: dict[int, tuple[Array, Sequence[int] | Array]] = {}

    def watch(self, batch: Batch, rows: Array) -> None:
        """Records the IDs of the `rows`. This may be called on any thread."""
        if self.requests:
            of_columns = (hashes_of(batch.values[request]) for request in self.requests)
            hashes = reduce(lambda so_far, column: so_far * _MULTIPLIER + column, of_columns) * rows
            first = int(batch.lines[0])
            is_unbroken = batch.lines[-1] - first + 1 == len(batch)
            self._batches[first] = hashes, range(first, first + len(batch)) if is_unbroken else batch.lines

    def finish(self) -> None:
        """Refuses a book with any repeated ID, and names the first."""
        if not self._batches:
            return
        hashes = np.concatenate([hashes for hashes, _ in self._batches.values()])
        hashes.sort()
        repeats = hashes[1:][hashes[1:] == hashes[:-1]]
        repeats = repeats[repeats != 0]
        del hashes
        if not len(repeats):
            return
        first, second = self._first_pair(np.unique(repeats))
        index = self.requests[0][0]
        policy_id = unquote(self._table.records([first])[0][index]).strip()
        heading = self._table.header[index]
        refuse(
            f"{quoted(policy_id)} is repeated from {line_name(first)}, and would count twice. In all, "
            f"{counted(len(repeats), 'row repeats', 'rows repeat')} an earlier ID. Remove any duplicates; or if the "
            f"rows are separate benefits, add {Option('ignore', heading)}.",
            locate(self._table.name, second, heading),
        )

    def _first_pair(self, repeated: Array) -> tuple[int, int]:
        """The lines of the first row that repeats an ID, and of the row that it repeats."""
        seen: dict[int, int] = {}
        for _, (hashes, lines) in sorted(self._batches.items()):
            for row in np.flatnonzero(np.isin(hashes, repeated)).tolist():
                earlier = seen.setdefault(int(hashes[row]), int(lines[row]))
                if earlier != lines[row]:
                    return earlier, int(lines[row])
        raise AssertionError("a repeated hash is on two rows")
