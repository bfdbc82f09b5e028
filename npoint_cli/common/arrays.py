"""Array types, and the grouping of rows that every layer needs."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A result: columns of equal length, in order. None is a blank.
Sheet = dict[str, Any]

# Up to this many times as many possible keys as rows, a table of them is quicker than a sort.
_TABLE_ROWS = 6
# About as few distinct keys as the first few columns of a book ever have.
_FEW_KEYS = 32
# A column with few values, as a sample shows, is ranked by searching among them.
_SAMPLED = 2048
_FEW_VALUES = 256
# If each of those has one of so many equal steps to itself, a table of the steps is five times as quick.
_STEPS = 8192
# Adding these is several times as fast as choosing by a mask that cannot be predicted.
_BLANKING = np.array([0.0, np.nan])


def blanked(values: Array, blank: Array) -> Array:
    """The values, with NaN in the `blank` rows."""
    return values + _BLANKING.take(blank.view(np.uint8)) if blank.any() else values


def filled(values: Array, blank: Array, default: float) -> Array:
    """The floats, with `default` in the `blank` rows. Masking their bits is thrice as fast as np.where."""
    if not blank.any():
        return values
    bits = values.view(np.int64)
    other = np.float64(default).view(np.int64)
    return (((bits ^ other) & (blank.view(np.int8) - 1)) ^ other).view(float)


def distinct_below(key: Array, span: int) -> tuple[Array, Array]:
    """For keys below `span`: the distinct ones in order, and each row's place among them. It needs no sort."""
    key = key.astype(np.intp, copy=False)
    present = np.zeros(span, bool)
    present[key] = True
    distinct = np.flatnonzero(present)
    table = np.empty(span, np.int32)
    table[distinct] = np.arange(len(distinct))
    return distinct, table.take(key)


def _numbered(key: Array, span: int) -> tuple[Array, Array]:
    """For keys below `span`: the first row of each distinct one in order, and each row's number in that order."""
    size = len(key)
    row_bits = len(key).bit_length()
    if span <= max(_TABLE_ROWS * size, 1024):
        distinct, numbers = distinct_below(key, span)
        first = np.empty(len(distinct), np.intp)
        numbers = numbers.astype(np.intp)
        first[numbers[::-1]] = np.arange(size - 1, -1, -1)  # of repeated places, the last assignment stands
        return first, numbers
    if span << row_bits >= 1 << 63:
        return np.unique(key, return_index=True, return_inverse=True)[1:]
    # Sorting the keys with their rows in the low bits is several times as fast as an argsort.
    packed = np.left_shift(key, row_bits, dtype=np.int64)
    packed |= np.arange(size)
    packed.sort()
    order = packed & ((1 << row_bits) - 1)
    packed >>= row_bits
    fresh = np.ones(size, bool)
    np.not_equal(packed[1:], packed[:-1], out=fresh[1:])
    numbers = np.empty(size, np.intp)
    numbers[order] = np.cumsum(fresh, out=packed)
    numbers -= 1
    return order.take(np.flatnonzero(fresh)), numbers


def _ranks(column: Array) -> tuple[Array, int]:
    """Each value's place among the distinct ones, and how many there are."""
    if column.dtype.kind not in "iuf":
        distinct, ranks = np.unique(column, return_inverse=True)
        return ranks, len(distinct)
    distinct = np.unique(column[:: max(len(column) // _SAMPLED, 1)])
    if len(distinct) > _FEW_VALUES:
        distinct, ranks = np.unique(column, return_inverse=True)
        return ranks, len(distinct)
    ranks = _places(distinct, column)
    if (missed := distinct.take(ranks, mode="clip") != column).any():
        distinct = np.union1d(distinct, column[missed])
        ranks = _places(distinct, column)
    return ranks, len(distinct)


def _places(distinct: Array, column: Array) -> Array:
    """Right for any value that is among the `distinct` ones, and otherwise any place."""
    low, spread = float(distinct[0]), float(distinct[-1]) - float(distinct[0])
    if 1e-100 < spread < 1e100:
        with np.errstate(invalid="ignore", over="ignore"):
            own_steps, steps = (((values - low) * (_STEPS / spread)).astype(np.intp) for values in (distinct, column))
        if (np.diff(own_steps) > 0).all():
            table = np.zeros(own_steps[-1] + 1, np.int32)
            table[own_steps] = np.arange(len(distinct))
            return table.take(steps, mode="clip")
    return distinct.searchsorted(column)


def factorise(columns: Sequence[Array]) -> tuple[Array, Array]:
    """Number the distinct rows in sorted order: (first row of each, number of each row)."""
    size = len(columns[0])
    if size == 0:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    key = np.zeros(size, np.int32)
    span = 1
    tabled = _TABLE_ROWS * size
    digits = list(filter(None, map(_digit, columns)))
    for position, (digit, width) in enumerate(digits):
        # Few of the keys so far may occur. Renumbering them pays if that may spare the sort at the end.
        rest = math.prod(width for _, width in digits[position:])
        if span <= tabled < span * width and rest <= tabled // _FEW_KEYS:
            distinct, key = distinct_below(key, span)
            span = len(distinct)
        if span * width >= 1 << (63 - size.bit_length()):
            first, key = _numbered(key, span)
            span = len(first)
        key = key.astype(np.int32 if span * width < 1 << 31 else np.int64, copy=False)
        key *= width
        key += digit
        span *= width
    return _numbered(key, span)


def _digit(column: Array) -> tuple[Array, int] | None:
    """Numbers from 0 that sort as the column does, and how many there can be. None for a constant."""
    low, high = (column[0],) * 2 if column.strides == (0,) else (column.min(), column.max())
    if low == high:
        return None
    if column.dtype.kind == "f" and max(-low, high) < 1 << 30 and ((whole := column.astype(np.int32)) == column).all():
        column = whole
    if column.dtype.kind not in "iub" or int(high) - int(low) > max(len(column), 1024):
        return _ranks(column)
    width = int(high) - int(low) + 1
    return (
        column if low == 0 else np.subtract(column, int(low), dtype=np.promote_types(column.dtype, np.int32))
    ), width


def sorting_order(numbers: Array) -> Array:
    """A stable argsort of whole numbers from 0 to 2³¹, by a plain sort with each one's row in its low bits."""
    packed = np.left_shift(numbers, 32, dtype=np.int64)
    packed |= np.arange(len(numbers))
    packed.sort()
    return packed & 0xFFFFFFFF


def positions(values: Array, wanted: Array) -> Array:
    """Where each of `wanted` stands among `values`, which must hold it."""
    order = np.argsort(values)
    return order[np.searchsorted(values, wanted, sorter=order)]


def sum_by(group: Array, values: Array, size: int) -> Array:
    """The total of `values` in each of `size` groups."""
    if size == 1:
        return np.array([values.sum(dtype=float)])
    return np.bincount(group, values, size).astype(float, copy=False)


def members_of(group: Array, size: int) -> list[Array]:
    """The rows in each of `size` groups, in order."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=size))[:-1])


def sheet_of(rows: Sequence[dict[str, Any]]) -> Sheet:
    """Rows as columns, in order of first appearance."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def padded(values: Array, shape: Sequence[int]) -> Array:
    """With zeros after it on each axis, up to `shape`."""
    return np.pad(values, [(0, wanted - held) for wanted, held in zip(shape, values.shape, strict=True)])


class EqualByValue:
    """For a frozen dataclass that holds arrays. Two readings of one file are then equal, and are valued only once."""

    @cached_property
    def _value(self) -> tuple[object, ...]:
        values = (getattr(self, field.name) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        return tuple((value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value for value in values)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, EqualByValue) and self._value == other._value)

    def __hash__(self) -> int:
        return hash(self._value)
