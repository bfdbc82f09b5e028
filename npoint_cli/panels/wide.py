"""A table with a row for each ID, and a column for each variable or for each period of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, note, refuse, some
from npoint_cli.files.arrow import arrow_of, truths_of
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.identity import BLANK_ID, trimmed
from npoint_cli.panels.figures import FigureColumns, have_run_off, require_scenarios_within_limits
from npoint_cli.panels.identity import heading
from npoint_cli.panels.periods import (
    TIME_NAMES,
    first_gap,
    is_dated,
    period_times,
    split_heading,
    units_in_year,
)

_PERIOD_WORDS = {"", "y", "m", "q", "yr", "fy", "mth", "qtr", "quarter", *map(normal_name, TIME_NAMES)}


@dataclass
class FlowColumns:
    # By kind of flow, its columns in order of time. All start with the first period.
    kinds: dict[str, list[int]]
    labels: list[str]
    times: Array
    # What the headings say of the unit of time.
    words: str


def _missing_period(table: Table, kind: str, period: str, labels: Sequence[str]) -> DataError:
    return DataError(
        f"there is no column of {kind} for {period}, of {labels[0]} to {labels[-1]}. Add it.",
        Location(table.name, table.file.header_line),
    )


def _require_no_gap(table: Table, kind: str, labels: Sequence[str], times: Array, words: str) -> None:
    if is_dated(labels) or (times % 1).any() or (units_in_year(words) or 1) > 1:
        if gap := first_gap(times, may_lengthen=is_dated(labels)):
            raise _missing_period(table, kind, f"the period between {labels[gap - 1]} and {labels[gap]}", labels)
    elif len(gaps := np.flatnonzero(np.diff(times) > 1)):
        raise _missing_period(table, kind, f"period {times[gaps[0]] + 1:.0f}", labels)


def _require_headings(table: Table, last: int) -> None:
    """Only the first columns may have none, as a frame's index does. Any other may be a period."""
    first_named = next(index for index, name in enumerate(table.header) if name)
    for index in range(first_named, last):
        if not table.header[index] and any(table.sample_of(index)):
            raise DataError(
                f"column {index + 1} has figures and no heading. Give its period, or remove it.",
                Location(table.name, table.file.header_line),
            )


def flow_columns(table: Table, columns: Sequence[int]) -> FlowColumns | None:
    """None if no heading names a period."""
    split = {index: parts for index in columns if (parts := split_heading(table.header[index]))}
    if not split:
        return None
    _require_headings(table, max(split))
    if others := [table.header[index] for index in columns if index not in split]:
        note(f"{table.name}: these columns are of no one period, and are left out: {some(others)}.")
    every_label = [label for _, label in split.values()]
    times, first, period = np.unique(period_times(table, every_label), return_index=True, return_inverse=True)
    labels = [every_label[position] for position in first]
    by_kind: dict[str, dict[int, int]] = {}
    for (index, (words, label)), number in zip(split.items(), period.tolist(), strict=True):
        kind = "flow" if normal_name(words) in _PERIOD_WORDS else words
        if by_kind.setdefault(kind, {}).setdefault(number, index) != index:
            raise DataError(
                f"two columns of {kind} are for period {label}. Keep one.",
                Location(table.name, table.file.header_line, table.header[index]),
            )
    # The unit is the word next to the number, as in claims_month_1.
    units = {words.replace("_", " ").rpartition(" ")[2] for words, _ in split.values()}
    unit = units.pop() if len(units) == 1 and normal_name(*units) in _PERIOD_WORDS else ""
    _require_no_gap(table, next(iter(by_kind)), labels, times, unit)
    for kind, periods in by_kind.items():
        if lacking := set(range(max(periods))) - periods.keys():
            raise _missing_period(table, kind, f"period {labels[min(lacking)]}", labels)
    kinds = {kind: [periods[number] for number in sorted(periods)] for kind, periods in by_kind.items()}
    return FlowColumns(kinds, labels, times, unit)


class WideFile(NamedTuple):
    lines: Array
    # The IDs, if a column has them; and each further column of labels.
    ids: pa.Array | None
    labels: list[pa.Array]
    # Column × row.
    values: Array
    signs: Array


def read_wide(table: Table, id_column: int | None, figures: FigureColumns, labels: Sequence[int] = ()) -> WideFile:
    """A file with a row for each ID, or for each ID and its `labels`."""
    named = [*([] if id_column is None else [id_column]), *labels]

    def work(batch: Batch) -> tuple[Array, list[pa.Array], Array, Array, Array]:
        texts = [trimmed(batch.values[index, Kind.TEXT]) for index in named]
        for index, column in zip(named, texts, strict=True):
            if index == id_column or figures.of_scenarios:
                batch.reject(truths_of(compute.equal(column, "")), heading(table, index), BLANK_ID)
        is_total = np.zeros(len(batch), bool) if id_column is None else figures.totals_among(texts[0], table)
        values = figures.values(batch, table, is_total)
        ends_blank = np.isnan(batch.values[figures.indexes[-1], figures.kind])
        kept = ~is_total if is_total.any() else slice(None)
        texts = [column.filter(arrow_of(~is_total)) for column in texts] if is_total.any() else texts
        return batch.lines[kept], texts, values[:, kept], figures.signs(batch)[:, kept], ends_blank[kept]

    figures.settle_decimal_mark(table)
    parts = []
    for part in table.scan([*((index, Kind.TEXT) for index in named), *figures.requests(table)], work):
        if figures.of_scenarios:
            require_scenarios_within_limits(table.name, 0 if labels else table.rows, table.rows * len(figures.indexes))
        parts.append(part)
    lines, texts, values, signs, ends_blank = zip(*parts, strict=True)
    every_line = np.concatenate(lines)
    if not figures.of_scenarios:
        _require_last_period(table, figures.indexes[-1], every_line[np.concatenate(ends_blank)], len(every_line))
    columns = [pa.concat_arrays(column) for column in zip(*texts, strict=True)]
    ids = None if id_column is None else columns.pop(0)
    return WideFile(every_line, ids, columns, np.hstack(values), np.hstack(signs))


def _require_last_period(table: Table, column: int, blank_lines: Array, policies: int) -> None:
    """A blank there is nil only if it is the file's way to say that a policy has run off."""
    if len(blank_lines) and not have_run_off(len(blank_lines), policies):
        refuse(
            f"the last period is blank on {len(blank_lines):,} of {counted(policies, 'row')}, so figures may have been "
            "lost. Copy the file again; or if nothing is paid then, write 0.",
            Location(table.name, int(blank_lines[0]), table.header[column]),
        )
