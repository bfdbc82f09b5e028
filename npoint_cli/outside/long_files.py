"""A file with a row for each policy and path, or each policy and period, streamed into a grid for each column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location
from npoint_cli.errors import DataError, quoted
from npoint_cli.files.arrow import arrow_of, nulls_of, truths_of, view_of
from npoint_cli.files.batch import Batch, Coded, Kind
from npoint_cli.files.problems import locate
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.identity import trimmed
from npoint_cli.options import Option
from npoint_cli.outside.identity import heading, ids_in_order
from npoint_cli.outside.periods import first_gap, times_of
from npoint_cli.outside.result_columns import batch_results

# Up to this many figures are held at full precision, and more to seven digits.
_FULL_PRECISION = 50_000_000
# A full grid grows by this factor. More would waste memory, and less would copy too often.
_GROWTH = 1.5
# Where under this share of the policies stop early, their rows have been lost. Where more do, they have run off.
_RUNNING_OFF = 0.02


@dataclass(frozen=True)
class LongLayout:
    # The columns of IDs and of keys. With None, they are told by the order of the rows.
    policy: int | None
    key: int | None
    columns: Sequence[int]
    # For periods, how many make a year. It is None for paths.
    per_year: int | None = None
    # The period, if any, that is today: it is a year 0 of its own, and a policy need not have it.
    today: str | None = None
    # How many policies there should be, if that is known.
    expected: int = 0
    # Whether it is a set of scenarios. Those take the policies' place, may have blanks and % signs, and never run off.
    of_scenarios: bool = False

    @property
    def owner(self) -> str:
        return "scenario" if self.of_scenarios else "policy"

    @property
    def noun(self) -> str:
        return "period" if self.per_year else "path"


@dataclass
class LongFile:
    ids: pa.Array
    # In order of time, or for paths as they first appear.
    keys: list[str]
    # For each column: policy × path, or policy × year.
    grids: list[Array]
    # Whether some policies' rows stop before the last period.
    runs_off: bool


@dataclass
class _Rows:
    lines: Array
    # The distinct IDs, and each row's place among them.
    ids: tuple[pa.Array, Array] | None
    keys: Coded | None
    values: Array


def _occurrences(numbers: Array, before: Array) -> Array:
    """For each row, how many earlier ones have its number. `before` counts the earlier batches, and is updated."""
    order = np.argsort(numbers, kind="stable")
    counts = np.bincount(numbers, minlength=len(before))
    places = np.empty(len(numbers), np.intp)
    places[order] = np.arange(len(numbers)) - np.repeat(np.cumsum(counts) - counts, counts)
    places += before[numbers]
    before += counts
    return places


def _with_room(grid: Array, shape: tuple[int, int], dtype: type) -> Array:
    if grid.shape[0] >= shape[0] and grid.shape[1] >= shape[1] and grid.dtype == dtype:
        return grid
    sizes = [
        held if held >= need else max(need, int(_GROWTH * held)) for held, need in zip(grid.shape, shape, strict=True)
    ]
    larger: Array = np.zeros(sizes, dtype)
    larger[: grid.shape[0], : grid.shape[1]] = grid
    return larger


class _Pass:
    """One reading of the file. `keys` are any that an earlier one found; a `careful` one looks for a repeated row."""

    def __init__(self, table: Table, layout: LongLayout, keys: Sequence[str] = (), careful: bool = False) -> None:
        self.table = table
        self.layout = layout
        self.careful = careful
        self.keys = {key: number for number, key in enumerate(keys)}
        self.ids = pa.array([], pa.string())
        self.policies = 0
        self.rows = 0
        self.seen = np.zeros((0, 0), bool)
        self.grids = [np.zeros((0, 0)) for _ in layout.columns]
        # For rows that are told by their order: the count so far of each key or policy.
        self._counts = np.zeros(0, np.intp)
        self.by_key: bool | None = None
        kind = Kind.RATE if layout.of_scenarios else Kind.NUMBER
        requests = [(layout.policy, Kind.KEY), (layout.key, Kind.CODE), *((i, kind) for i in layout.columns)]
        for rows in table.scan([(index, kind) for index, kind in requests if index is not None], self._parsed):
            if len(rows.lines):
                self._add(rows)

    def _parsed(self, batch: Batch) -> _Rows:
        layout = self.layout
        table = self.table
        ids = None
        keys = None
        if layout.policy is not None:
            coded = batch.values[layout.policy, Kind.KEY]
            distinct = trimmed(coded.dictionary).dictionary_encode()
            ids = (distinct.dictionary, view_of(distinct.indices)[view_of(coded.indices)])
            if (blank := truths_of(compute.equal(ids[0], ""))).any():
                batch.reject(blank[ids[1]], heading(table, layout.policy), "is blank. Give every row an ID.")
        if layout.key is not None:
            keys = batch.values[layout.key, Kind.CODE]
            if "" in keys.labels:
                blank = np.array([not label for label in keys.labels])[keys.codes]
                batch.reject(blank, heading(table, layout.key), f"is blank. Give every row its {layout.noun}.")
        if layout.of_scenarios:
            return _Rows(batch.lines, ids, keys, np.array([batch.values[i, Kind.RATE] for i in layout.columns]))
        return _Rows(batch.lines, ids, keys, batch_results(batch, table, layout.columns))

    def _policies_by_id(self, distinct: pa.Array, codes: Array) -> Array:
        # The batch's IDs are hashed, and not all that are known.
        positions_known = compute.index_in(self.ids, distinct)
        numbers = np.full(len(distinct), -1)
        known = np.flatnonzero(~nulls_of(positions_known))
        numbers[view_of(positions_known)[known]] = known
        fresh = (numbers < 0) & (np.bincount(codes, minlength=len(distinct)) > 0)
        if fresh.any():
            numbers[fresh] = len(self.ids) + np.arange(fresh.sum())
            self.ids = pa.concat_arrays([self.ids, distinct.filter(arrow_of(fresh))])
        return numbers[codes]

    def _counted(self, numbers: Array) -> Array:
        self._counts = np.pad(self._counts, (0, max(0, numbers.max() + 1 - len(self._counts))))
        return _occurrences(numbers, self._counts)

    def _policies_by_order(self, key: Array) -> Array:
        """Either each key has all its policies together, or a policy starts where its keys start again."""
        if self.by_key is None:
            self.by_key = bool(len(key) > 1 and key[0] == key[1])
            self._last_key = np.inf
        if self.by_key:
            return self._counted(key)
        starts = np.diff(key, prepend=self._last_key) < 0
        self._last_key = key[-1]
        return self.policies - 1 + np.cumsum(starts | (len(self.keys) == 1))

    def _keys_by_label(self, keys: Coded) -> Array:
        used = np.flatnonzero(np.bincount(keys.codes, minlength=len(keys.labels))).tolist()
        fresh = [label for code in used if (label := keys.labels[code]) not in self.keys]
        if fresh:
            fresh = list(dict.fromkeys(fresh))
            self._require_few(len(self.keys) + len(fresh))
            ordered = self.in_order(fresh) if self.layout.per_year else fresh
            self.keys |= {label: len(self.keys) + number for number, label in enumerate(ordered)}
        return np.array([self.keys.get(label, 0) for label in keys.labels])[keys.codes]

    def _keys_by_order(self, policy: Array) -> Array:
        key = self._counted(policy)
        self._require_few(key.max() + 1)
        self.keys |= {str(number + 1): number for number in range(len(self.keys), key.max() + 1)}
        return key

    def _require_few(self, keys: int) -> None:
        if keys > limits.LONG_KEYS:
            raise DataError(
                f"has more {self.layout.noun}s than the limit of {limits.LONG_KEYS:,}. Check that "
                f"{Option('time' if self.layout.per_year else 'paths')} names the right column.",
                Location(self.table.name),
            )

    def in_order(self, periods: Sequence[str]) -> list[str]:
        try:
            return [periods[place] for place in np.argsort(times_of(periods), kind="stable")]
        except ValueError as error:
            raise DataError(
                f"{quoted(str(error))} is not a number, nor a date that reads only one way. Number the periods, or "
                f"check {Option('time')}.",
                Location(self.table.name, column=heading(self.table, self.layout.key or 0)),
            ) from None

    def _slots(self) -> Array:
        """Each key's place in the grids."""
        per_year = self.layout.per_year or 1
        return (np.arange(len(self.keys)) + (per_year - 1) * (self.layout.today in self.keys)) // per_year

    @property
    def shape(self) -> tuple[int, int]:
        return self.policies, int(self._slots()[-1]) + 1

    def _make_room(self) -> None:
        policies = max(self.policies, self.layout.expected)
        slots = self.shape[1]
        values = policies * max(slots * len(self.grids), len(self.keys))
        if self.layout.of_scenarios and values > limits.SCENARIO_VALUES:
            raise DataError(
                f"is past the limit of {limits.SCENARIO_VALUES:,} figures. Leave out variables with "
                f"{Option('ignore')}, or use yearly steps.",
                Location(self.table.name),
            )
        if values > limits.LONG_VALUES:
            fewer = f"sum the periods with {Option('per_year')}" if self.layout.per_year else "use fewer paths"
            raise DataError(
                f"{policies:,} policies, {len(self.keys):,} or more {self.layout.noun}s and {len(self.grids)} columns "
                f"are past the limit of {limits.LONG_VALUES:,} figures. Leave out columns with {Option('ignore')}, "
                f"{fewer}, or split the book.",
                Location(self.table.name),
            )
        self.seen = _with_room(self.seen, (policies, len(self.keys)), np.bool_)
        for number, grid in enumerate(self.grids):
            self.grids[number] = _with_room(grid, (policies, slots), np.float32 if values > _FULL_PRECISION else float)

    def _add(self, rows: _Rows) -> None:
        if rows.keys is None:
            assert rows.ids
            policy = self._policies_by_id(*rows.ids)
            key = self._keys_by_order(policy)
        else:
            key = self._keys_by_label(rows.keys)
            policy = self._policies_by_id(*rows.ids) if rows.ids else self._policies_by_order(key)
        self.policies = max(self.policies, int(policy.max()) + 1)
        self.rows = self.rows + len(policy)
        self._make_room()
        cell = policy * self.seen.shape[1] + key
        if self.careful:
            self._refuse_repeat(rows.lines, cell)
        self.seen.ravel()[cell] = True
        place = policy * self.grids[0].shape[1] + self._slots()[key]
        for grid, values in zip(self.grids, rows.values, strict=True):
            if (self.layout.per_year or 1) > 1:
                np.add.at(grid.ravel(), place, values.astype(grid.dtype, copy=False))
            else:
                grid.ravel()[place] = values

    def describe(self, policy: int, key: int) -> tuple[str, str]:
        layout = self.layout
        column = self.layout.noun if self.layout.key is None else heading(self.table, self.layout.key)
        who = (
            f"policy number {policy + 1:,}"
            if layout.policy is None
            else f"{layout.owner} {quoted(self.ids[policy].as_py())}"
        )
        return who, f"{column} {list(self.keys)[key]}"

    def _refuse_repeat(self, lines: Array, cell: Array) -> None:
        first = np.zeros(len(cell), bool)
        first[np.unique(cell, return_index=True)[1]] = True
        if (repeated := self.seen.ravel()[cell] | ~first).any():
            row = int(repeated.argmax())
            who, when = self.describe(*divmod(int(cell[row]), self.seen.shape[1]))
            raise DataError(
                f"{who} has a second row for {when}. Keep one row for each "
                f"{self.layout.owner} and {self.layout.noun}, and one run in a file."
                + (
                    f" If these are not one policy, check {Option('id_column')}."
                    if not self.layout.of_scenarios
                    else ""
                ),
                locate(self.table.name, lines[row]),
            )


def _require_every_row(read: _Pass) -> bool:
    """Returns whether some policies run off before the last period, which is no fault."""
    layout = read.layout
    seen = read.seen[: read.policies, : len(read.keys)]
    if read.rows == seen.size:
        return False
    if layout.today in read.keys:
        seen[:, 0] = True
    counts = seen.sum(axis=1)
    ends = seen.shape[1] - seen[:, ::-1].argmax(axis=1)
    short = counts < seen.shape[1]
    may_run_off = layout.per_year and (layout.today or short.sum() > max(1, _RUNNING_OFF * len(seen)))
    # Where each period lists its policies in order, a short list does not say which of them have run off.
    faulty = counts < ends if may_run_off and not (read.by_key or layout.of_scenarios) else short
    if faulty.any():
        policy = int(faulty.argmax())
        who, when = read.describe(policy, int(seen[policy].argmin()))
        zeros = "" if layout.of_scenarios else " with zeros if nothing is paid,"
        raise DataError(
            f"{who} has no row for {when}. Add it,{zeros} or check that the file is whole.", Location(read.table.name)
        )
    return bool(short.any())


def read_long(table: Table, layout: LongLayout) -> LongFile:
    """One pass is enough, unless the periods first appear out of order or a row is repeated."""
    read = _Pass(table, layout)
    keys = read.in_order(list(read.keys)) if layout.per_year else list(read.keys)
    if layout.per_year and (gap := first_gap(times_of(keys), layout.per_year)):
        raise DataError(
            f"no row has a period between {keys[gap - 1]} and {keys[gap]}, which are further apart than the others. "
            "Add the missing rows.",
            Location(table.name, column=heading(table, layout.key or 0)),
        )
    if keys != list(read.keys):
        del read
        read = _Pass(table, layout, keys)
    if read.rows != np.count_nonzero(read.seen):
        del read
        read = _Pass(table, layout, keys, careful=True)
    runs_off = _require_every_row(read)
    policies, slots = read.shape
    ids = ids_in_order(policies) if layout.policy is None else read.ids
    return LongFile(ids, keys, [grid[:policies, :slots] for grid in read.grids], runs_off)
