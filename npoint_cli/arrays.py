"""Array types, and the grouping of rows that every layer needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A result: columns of equal length, in order. None is a blank.
Sheet = dict[str, Any]

# A table this many times as long as its keys is still quicker than sorting them.
_TABLE_ROWS = 16
# A column with few values, as a sample shows, is ranked by searching among them.
_SAMPLED, _FEW_VALUES = 2048, 256


def _renumbered(key: Array, span: int) -> tuple[Array, int]:
    """Keys below `span`, as 0, 1, 2, ... in the same order. A table is several times as fast as a sort."""
    if span > max(_TABLE_ROWS * len(key), 1024):
        distinct, numbers = np.unique(key, return_inverse=True)
        return numbers, len(distinct)
    present = np.zeros(span, bool)
    present[key] = True
    distinct, table = np.flatnonzero(present), np.empty(span, np.int32)
    table[distinct] = np.arange(len(distinct))
    return table.take(key).astype(np.intp), len(distinct)


def _ranks(column: Array) -> tuple[Array, int]:
    """Each value's place among the distinct ones, and how many there are."""
    if column.dtype.kind not in "iuf":
        distinct, ranks = np.unique(column, return_inverse=True)
        return ranks, len(distinct)
    distinct = np.unique(column[:: max(len(column) // _SAMPLED, 1)])
    if len(distinct) > _FEW_VALUES:
        distinct, ranks = np.unique(column, return_inverse=True)
        return ranks, len(distinct)
    ranks = distinct.searchsorted(column)
    if (missed := distinct.take(ranks, mode="clip") != column).any():
        distinct = np.union1d(distinct, column[missed])
        ranks = distinct.searchsorted(column)
    return ranks, len(distinct)


def factorise(columns: Sequence[Array]) -> tuple[Array, Array]:
    """Number the distinct rows in sorted order: (first row of each, number of each row)."""
    size = len(columns[0])
    if size == 0:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    key, span, tabled = np.zeros(size, np.intp), 1, True
    for column in columns:
        low, high = column.min(), column.max()
        if low == high:
            continue
        if column.dtype.kind in "iub" and int(high) - int(low) <= max(size, 1024):
            width = int(high) - int(low) + 1
        else:
            (column, width), low = _ranks(column), 0
        # Once the key is too wide for a table, one sort at the end is the quickest.
        if span * width > (_TABLE_ROWS * size if tabled else 1 << 62):
            key, span = _renumbered(key, span)
            tabled = span * width <= _TABLE_ROWS * size
        key *= width
        key += column
        key -= int(low)
        span *= width
    key, span = _renumbered(key, span)
    first = np.empty(span, np.intp)
    first[key[::-1]] = np.arange(size - 1, -1, -1)  # of repeated places, the last assignment stands
    return first, key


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
