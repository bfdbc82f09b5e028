"""A refusal of policy IDs that are on more than one row, in eight bytes of memory for each row."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import counted, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.formats.records import unquote
from npoint_cli.files.problems import line_name, locate
from npoint_cli.inforce.reading.plan import ReadingPlan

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
        self.requests: list[Request] = [(index, Kind.TEXT) for index in columns if wanted]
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
