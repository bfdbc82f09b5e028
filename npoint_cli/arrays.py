"""Array types, and the grouping of rows that every layer needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A result: columns of equal length, in order. None is a blank.
Sheet = dict[str, Any]


def _renumbered(key: Array, span: int) -> tuple[Array, int]:
    """Keys below `span`, as 0, 1, 2, ... in the same order. A table is several times as fast as a sort."""
    if span > max(16 * len(key), 1024):
        distinct, numbers = np.unique(key, return_inverse=True)
        return numbers, len(distinct)
    present = np.zeros(span, bool)
    present[key] = True
    distinct, table = np.flatnonzero(present), np.empty(span, np.int32)
    table[distinct] = np.arange(len(distinct))
    return table.take(key).astype(np.intp), len(distinct)


def factorise(columns: Sequence[Array]) -> tuple[Array, Array]:
    """Number the distinct rows in sorted order: (first row of each, number of each row)."""
    size = len(columns[0])
    if size == 0:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    key, span = np.zeros(size, np.intp), 1
    for column in columns:
        low, high = column.min(), column.max()
        if low == high:
            continue
        if column.dtype.kind not in "iu" or int(high) - int(low) > max(size, 1024):
            column = np.unique(column, return_inverse=True)[1]
            low, high = 0, column.max()
        width = int(high) - int(low) + 1
        if span * width > 16 * size:
            key, span = _renumbered(key, span)
        key *= width
        key += column
        key -= int(low)
        span *= width
    key, span = _renumbered(key, span)
    first = np.full(span, size)
    np.minimum.at(first, key, np.arange(size))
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
