"""Arrays between NumPy and pyarrow. pyarrow's own conversions import pandas, which is slower than most jobs."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array


def view_of(column: pa.Array) -> Array:
    """Numbers or dates, with any value where there is a null."""
    kind = "f" if pa.types.is_floating(column.type) else "u" if pa.types.is_unsigned_integer(column.type) else "i"
    values = np.frombuffer(column.buffers()[1] or b"", f"{kind}{column.type.byte_width}", column.offset + len(column))
    return values[column.offset :]


def _bits(column: pa.Array, buffer: int) -> Array:
    bits = np.unpackbits(np.frombuffer(column.buffers()[buffer] or b"", np.uint8), bitorder="little")
    return bits[column.offset : column.offset + len(column)].view(bool)


def nulls_of(column: pa.Array) -> Array:
    """Which values are null, of shape (rows,)."""
    return ~_bits(column, 0) if column.null_count else np.zeros(len(column), bool)


def truths_of(column: pa.Array) -> Array:
    """A boolean Arrow array as a NumPy one."""
    return _bits(column, 1)


def arrow_of(values: Array) -> pa.Array:
    """Numbers, or a mask."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data)])


def texts_of(texts: Sequence[str]) -> pa.Array:
    """Texts as an Arrow array, without importing pandas."""
    encoded = [text.encode() for text in texts]
    edges = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, pa.py_buffer(edges), pa.py_buffer(b"".join(encoded))])


# The row of an ID that is not there.
ABSENT = -1


def rows_in(ids: pa.Array, among: pa.Array) -> Array:
    """The row of each ID `among` others, or ABSENT."""
    from pyarrow import compute

    return np.asarray(compute.index_in(ids, among).fill_null(ABSENT)).astype(np.intp)
