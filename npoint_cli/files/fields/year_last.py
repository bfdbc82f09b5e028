"""A whole column of dates such as 31/12/2025, read at once. Any other column is left to the general reader."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array

_WIDTH = 10
_SEPARATORS = np.frombuffer(b"/-.", np.uint8)
# The general reader is as quick on fewer cells.
_FEWEST = 1000


def year_last_days(column: pa.Array, order_of: Callable[[], str | None]) -> Array | None:
    """Days since 1970, with NaN for blanks; or None unless every cell is blank or a valid date in that form."""
    if len(column) < _FEWEST or column.null_count:
        return None
    _, offset_buffer, text_buffer = column.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32)[column.offset :][: len(column) + 1]
    lengths = np.diff(offsets)
    is_filled = lengths == _WIDTH
    if not is_filled.any() or lengths[~is_filled].any():
        return None
    characters = np.frombuffer(text_buffer, np.uint8)[offsets[0] : offsets[-1]].reshape(-1, _WIDTH).T
    digits = characters[[0, 1, 3, 4, 6, 7, 8, 9]] - np.uint8(ord("0"))
    if digits.max() > 9 or characters[2, 0] not in _SEPARATORS or (characters[[2, 5]] != characters[2, 0]).any():
        return None
    first, second, century, year = (10 * digits[::2] + digits[1::2]).astype(np.int32)
    if min(first.min(), second.min(), century.min()) < 1 or (np.minimum(first, second) > 12).any():
        return None
    order = order_of() if (first != second).any() else "day-first"
    day, month = (second, first) if order == "month-first" else (first, second)
    if order is None or month.max() > 12:
        return None
    months = 12 * (100 * century + year - 1970) + month - 1
    month_starts = np.arange(months.min(), months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").astype(int)
    months -= months.min()
    if (day > np.diff(month_starts)[months]).any():
        return None
    days = np.full(len(column), np.nan)
    days[is_filled] = month_starts[months] + day - 1
    return days
