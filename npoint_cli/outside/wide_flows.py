"""The headings of a file that has a column for each period of each flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted, some
from npoint_cli.common.options import Option
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.table import Table
from npoint_cli.outside.periods import TIME_NAMES, first_gap, is_dated, split_heading, times_of, units_in_year

_PERIOD_WORDS = {"", "y", "m", "q", "yr", "fy", "mth", "qtr", "quarter", *map(normal_name, TIME_NAMES)}


@dataclass
class FlowColumns:
    # By kind of flow, its columns in order of time. All start with the first period.
    kinds: dict[str, list[int]]
    labels: list[str]
    times: Array
    # What the headings say of the unit of time.
    words: str


def ordered_times(table: Table, labels: Sequence[str]) -> Array:
    """The time of each heading's period, or an error that names one which cannot be read."""
    try:
        return times_of(labels, table.forms.options.date_order)
    except ValueError as error:
        raise DataError(
            f"the heading {quoted(str(error))} is not a number, nor a date that reads only one way. Number the "
            f"periods, or add {Option('date_order')}.",
            Location(table.name, table.file.header_line),
        ) from None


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
    times, first, period = np.unique(ordered_times(table, every_label), return_index=True, return_inverse=True)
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
