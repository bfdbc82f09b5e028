"""A table with a row for each ID and path, or each ID and period, streamed into a grid for each column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import arrow_of, nulls_of, truths_of, view_of
from npoint_cli.files.batch import Batch, Coded, Kind, locate
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.identity import BLANK_ID, trimmed
from npoint_cli.panels.figures import FigureColumns, have_run_off, require_scenarios_within_limits
from npoint_cli.panels.identity import heading, ids_in_order
from npoint_cli.panels.periods import first_gap, period_times

# Up to this many figures are held at full precision, and more to seven digits.
_FULL_PRECISION = 50_000_000
# A full grid grows by this factor. More would waste memory, and less would copy too often.
_GROWTH = 1.5


@dataclass(frozen=True)
class LongLayout:
    # The columns of IDs and of keys. With None, they are told by the order of the rows.
    policy: int | None
    key: int | None
    figures: FigureColumns
    # For periods, how many make a year. It is None for paths.
    per_year: int | None = None
    # The period, if any, that is today: it is a year 0 of its own, and a policy need not have it.
    today: str | None = None
    # How many policies there should be, if that is known.
    expected: int = 0
    # The one period whose figures are wanted, if only one is.
    only: str | None = None

    @property
    def of_scenarios(self) -> bool:
        """Scenarios take the policies' place, and never run off."""
        return self.figures.of_scenarios

    @property
    def of_curves(self) -> bool:
        """Each curve may have times of its own. Two more grids give each figure's line, and whether it has a % sign."""
        return bool(self.figures.signed)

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
    # For each column, whether it is nil throughout the first period.
    starts_nil: list[bool]


@dataclass
class _Rows:
    lines: Array
    # The distinct IDs, and each row's place among them.
    ids: tuple[pa.Array, Array] | None
    keys: Coded | None
    values: Array

    def take(self, rows: Array) -> "_Rows":
        ids = self.ids and (self.ids[0], self.ids[1][rows])
        keys = self.keys and Coded(self.keys.codes[rows], self.keys.labels)
        return _Rows(self.lines[rows], ids, keys, self.values[:, rows])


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


def _in_order_of_time(table: Table, column: int | None, labels: Sequence[str]) -> list[str]:
    return [labels[place] for place in np.argsort(period_times(table, labels, column), kind="stable")]


def periods_in(table: Table, column: int) -> list[str]:
    """The distinct labels in a column of periods, in order of time. It takes a pass over the file."""
    labels = dict[str, None]()
    for codes, batch_labels in table.scan([(column, Kind.CODE)], lambda batch: batch.values[column, Kind.CODE]):
        labels |= {batch_labels[code]: None for code in np.unique(codes) if batch_labels[code]}
        if len(labels) > limits.LONG_KEYS:
            break
    return _in_order_of_time(table, column, list(labels))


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
        self.grids = [np.zeros((0, 0)) for _ in range(len(layout.figures.indexes) + 2 * layout.of_curves)]
        self.starts_nil = np.ones(len(self.grids), bool)
        # Whether each period's rows have come before any of the next's.
        self.in_order_of_time = True
        self._latest = 0
        # For rows that are told by their order: the count so far of each key or policy.
        self._counts = np.zeros(0, np.intp)
        self.by_key: bool | None = None
        keys_read = [(layout.policy, Kind.KEY), (layout.key, Kind.CODE)]
        requests = [(index, kind) for index, kind in keys_read if index is not None]
        for rows in table.scan([*requests, *layout.figures.requests(table)], self._parsed):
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
                batch.reject(blank[ids[1]], heading(table, layout.policy), BLANK_ID)
        if layout.key is not None:
            keys = batch.values[layout.key, Kind.CODE]
            if "" in keys.labels:
                blank = np.array([not label for label in keys.labels])[keys.codes]
                batch.reject(blank, heading(table, layout.key), f"is blank. Give every row its {layout.noun}.")
        is_total = layout.figures.totals_among(ids[0], table)[ids[1]] if ids else np.zeros(len(batch), bool)
        values = layout.figures.values(batch, table, is_total)
        if layout.of_curves:
            values = np.vstack([values, batch.lines, layout.figures.signs(batch)])
        rows = _Rows(batch.lines, ids, keys, values)
        return rows.take(~is_total) if is_total.any() else rows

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
            ordered = _in_order_of_time(self.table, self.layout.key, fresh) if self.layout.per_year else fresh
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

    def _slots(self) -> Array:
        """Each key's place in the grids."""
        if self.layout.only is not None:
            return np.zeros(len(self.keys), np.intp)
        per_year = self.layout.per_year or 1
        return (np.arange(len(self.keys)) + (per_year - 1) * (self.layout.today in self.keys)) // per_year

    @property
    def shape(self) -> tuple[int, int]:
        return self.policies, int(self._slots()[-1]) + 1

    def _make_room(self) -> None:
        policies = max(self.policies, self.layout.expected)
        slots = self.shape[1]
        # Each period of each policy takes a byte to mark it as seen, which is a quarter of a figure.
        values = policies * max(slots * len(self.grids), len(self.keys) // 4)
        if self.layout.of_scenarios:
            require_scenarios_within_limits(self.table.name, figures=values)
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
        self.starts_nil &= ~rows.values[:, key == 0].any(axis=1)
        self.in_order_of_time &= bool((np.diff(key, prepend=self._latest) >= 0).all())
        self._latest = int(key[-1])
        if self.layout.only is not None:
            is_wanted = key == self.keys.get(self.layout.only, -1)
            place = place[is_wanted]
            rows = rows.take(is_wanted)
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
    if read.rows == seen.size or layout.of_curves:
        return False
    if layout.today in read.keys:
        seen[:, 0] = True
    counts = seen.sum(axis=1)
    ends = seen.shape[1] - seen[:, ::-1].argmax(axis=1)
    short = counts < seen.shape[1]
    may_run_off = layout.per_year and (layout.today or have_run_off(int((ends < seen.shape[1]).sum()), len(seen)))
    # Where each period lists its policies in order, a short list does not say which of them have run off.
    faulty = counts < ends if may_run_off and not (read.by_key or layout.of_scenarios) else short
    if faulty.any():
        policy = int(faulty.argmax())
        who, when = read.describe(policy, int(seen[policy].argmin()))
        zeros = "" if layout.of_scenarios else " with zeros if nothing is paid,"
        raise DataError(
            f"{who} has no row for {when}. Add it,{zeros} or check that the file is whole.", Location(read.table.name)
        )
    if read.in_order_of_time and seen.shape[1] > 1:
        _require_not_cut_off(read, seen)
    return bool(short.any())


def _require_not_cut_off(read: _Pass, seen: Array) -> None:
    """For a file in order of time. If its policies are in order of term, every period loses the last of them."""

    def loses_its_last(period: int) -> bool:
        stays = seen[seen[:, period - 1], period]
        return not stays[np.count_nonzero(stays) :].any()

    *earlier, last = range(1, seen.shape[1])
    counts = seen.sum(axis=0)
    with_exits = [period for period in earlier if counts[period] < counts[period - 1]]
    if (
        counts[last] < counts[last - 1]
        and loses_its_last(last)
        and not (with_exits and all(map(loses_its_last, with_exits)))
    ):
        who, when = read.describe(int((seen[:, last - 1] & ~seen[:, last]).argmax()), last)
        refuse(
            f"it stops partway through {when}, before {who}, so it may have been cut off. Copy it again. If those "
            "policies have run off, give them rows of zeros for that period.",
            Location(read.table.name),
        )


def read_long(table: Table, layout: LongLayout) -> LongFile:
    """One pass is enough, unless the periods first appear out of order or a row is repeated."""
    layout.figures.settle_decimal_mark(table)
    read = _Pass(table, layout)
    keys = _in_order_of_time(table, layout.key, list(read.keys)) if layout.per_year else list(read.keys)
    may_lengthen = layout.per_year == 1
    if (
        layout.per_year
        and not layout.of_curves
        and (gap := first_gap(period_times(table, keys, layout.key), may_lengthen))
    ):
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
    return LongFile(ids, keys, [grid[:policies, :slots] for grid in read.grids], runs_off, read.starts_nil.tolist())
