"""Lines with no quotes, split and converted as whole arrays: about twice as fast as pyarrow's reader.

Only the plainest fields are read here, such as -12.5 and 2025-12-31. For any other the answer is None or its text,
and a more general reader decides what it means.
"""

from functools import cache

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, blanked
from npoint_cli.files.arrow import arrow_of
from npoint_cli.files.batch import Coded
from npoint_cli.files.formats.blocks import Column

# A whole number of this many digits is exact as a float, and so is rounded once when divided by a power of ten.
_MOST_DIGITS = 15
_POWERS = 10.0 ** np.arange(_MOST_DIGITS + 1)
_POINT, _DASH = ((ord(mark) - ord("0")) % 256 for mark in ".-")
# Codes are compared eight bytes at a time. Longer ones than this are left to pyarrow.
_LONGEST_CODE = 32
# Room at each end of the data, so that a field can be read at a fixed width.
_MARGIN = _LONGEST_CODE
# 2⁶⁴ ÷ the golden ratio: Knuth's multiplier for hashing.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_SLOT_BITS = 16
# From this width, a field is fetched faster whole than a character at a time.
_GATHERED_WHOLE = 5
# Where fewer than this share of the fields are filled, it pays to pick them out first.
_SPARSE = 0.3
# A few rows usually show every code.
_SAMPLED_ROWS = 2048
# Fields are turned from lines to columns so many at a time, which stay in the processor's cache.
_CACHED_FIELDS = 1 << 15


@cache
def _byte_masks(words: int) -> Array:
    """For each length, the words that keep so many leading bytes."""
    kept = np.arange(8 * words) < np.arange(8 * words + 1)[:, None]
    return (kept * np.uint8(255)).view(np.uint64)


@cache
def _month_starts() -> Array:
    """Days since 1970, by 12 × year + month − 1."""
    return np.arange("0000-01", "10000-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int32)


class Fields:
    """One column's fields, as places in the bytes of a block."""

    def __init__(self, characters: Array, before: Array, end: Array) -> None:
        self._characters = characters
        self._end = end
        self._length = end - before
        self._length -= 1
        self._longest = int(self._length.max())

    def _windows(self, offset: int, width: int) -> Array:
        """For each place in the data, the `width` characters that start at `offset` from it."""
        return np.ndarray(len(self._characters) - 2 * _MARGIN + 1, f"V{width}", self._characters, _MARGIN + offset, 1)

    def _last(self, width: int) -> Array:
        """The last `width` characters of every field as digits, one row for each place. Places before it hold 0."""
        digits = np.empty((width, len(self._end)), np.uint8)
        if width < _GATHERED_WHOLE:
            for position, row in enumerate(digits):
                self._characters[_MARGIN - width + position :].take(self._end, out=row, mode="wrap")
        else:
            digits[:] = self._windows(-width, width)[self._end].view(np.uint8).reshape(-1, width).T
        digits -= ord("0")
        digits *= self._length.astype(np.uint8) > np.arange(width, dtype=np.uint8)[::-1, None]
        return digits

    def numbers(self, decimals: bool) -> Array | None:
        """NaN for a blank."""
        if self._longest > _MOST_DIGITS:
            return None
        digits = self._last(max(self._longest, 1))
        figures = self._length
        point = negative = None
        if digits.max() > 9:
            point = digits == _POINT
            dash = digits == _DASH
            points = point.sum(axis=0, dtype=np.uint8)
            figures = figures - points
            if dash.any():
                negative = self._characters[_MARGIN:].take(self._end - self._length) == ord("-")
                figures -= negative
            digits *= ~(point | dash)
            stray_dash = negative is not None and np.count_nonzero(dash) > np.count_nonzero(negative)
            if digits.max() > 9 or stray_dash or points.max() > decimals or ((figures == 0) & (self._length > 0)).any():
                return None
        values = _horner(digits, point if decimals else None)
        if negative is not None:
            values[negative] = 0.0 - values[negative]
        return blanked(values, figures == 0)

    def _sparse_numbers(self, decimals: bool) -> Array | None:
        rows = np.flatnonzero(self._length > 0)
        end = self._end.take(rows)
        parsed = Fields(self._characters, end - self._length.take(rows) - 1, end).numbers(decimals)
        if parsed is None:
            return None
        values = np.full(len(self._end), np.nan)
        values[rows] = parsed
        return values

    def dates(self) -> Array | None:
        """Days since 1970, from YYYY-MM-DD."""
        blank = self._length == 0
        if not (blank | (self._length == 10)).all():
            return None
        digits = self._last(10)
        digits[[4, 7]] -= ~blank * np.uint8(_DASH)
        if digits[[4, 7]].any() or digits.max() > 9:
            return None
        pairs = digits[[0, 2, 5, 8]] * np.uint8(10) + digits[[1, 3, 6, 9]]
        pairs |= blank
        century, year, month, day = pairs.astype(np.int32)
        if pairs[2:].min() < 1 or month.max() > 12:
            return None
        months = 1200 * century + 12 * year + month - 1
        days = _month_starts().take(months) + day - 1
        return None if (days >= _month_starts()[1:].take(months)).any() else blanked(days.astype(float), blank)

    def codes(self) -> Coded | None:
        """Each field is hashed to a slot, and then compared with the first field in that slot."""
        if self._longest > _LONGEST_CODE:
            return None
        if self._longest <= 1:
            return self._numbered(self._last(1)[0] + self._length * 256)[0]
        count = -(-self._longest // 8)
        words = self._windows(0, 8 * count)[self._end - self._length].view(np.uint64).reshape(-1, count)
        words &= _byte_masks(count).take(self._length, axis=0)
        key = words[:, 0] * _SCATTER
        for word in words.T[1:]:
            key += word
            key *= _SCATTER
        key >>= np.uint64(64 - _SLOT_BITS)
        coded, first = self._numbered(key.view(np.int64))
        return coded if np.array_equal(words[first].take(coded.codes, axis=0), words) else None

    def _numbered(self, slots: Array) -> tuple[Coded, Array]:
        """Codes in order of first sight, and the first row of each."""
        numbers = np.full(1 << _SLOT_BITS, -1, np.intp)
        first = np.zeros(0, np.intp)
        unseen = np.arange(min(len(slots), _SAMPLED_ROWS))
        while len(unseen):
            first = np.append(first, unseen[np.sort(np.unique(slots[unseen], return_index=True)[1])])
            numbers[slots[first]] = np.arange(len(first))
            codes = numbers.take(slots)
            unseen = np.flatnonzero(codes < 0)
        ends = self._end[first] + _MARGIN
        places = zip((ends - self._length[first]).tolist(), ends.tolist(), strict=True)
        return Coded(codes, [self._characters[start:end].tobytes().decode().strip() for start, end in places]), first

    def text(self) -> pa.Array:
        """The fields as Arrow text, sharing the block's memory."""
        # Every second string of this array is what lies between two fields.
        edges = np.empty((len(self._end), 2), np.int32)
        edges[:, 0] = self._end - self._length
        edges[:, 1] = self._end
        buffers = [None, pa.py_buffer(edges), pa.py_buffer(self._characters[_MARGIN:])]
        rows = arrow_of(np.arange(0, edges.size, 2))
        return pa.Array.from_buffers(pa.string(), edges.size - 1, buffers).take(rows)

    def column(self, kind: pa.DataType) -> Column | None:
        """The fields parsed as `kind`, or None if they need a slower parser."""
        if kind in (pa.int64(), pa.float64()):
            sparse = 0 < np.count_nonzero(self._length) < _SPARSE * len(self._length)
            return (self._sparse_numbers if sparse else self.numbers)(decimals=kind == pa.float64())
        parsed = None if kind == pa.string() else self.dates() if kind == pa.date32() else self.codes()
        return self.text() if parsed is None else parsed


def _horner(digits: Array, point: Array | None) -> Array:
    """The number that each column of digits spells. A decimal point takes up no place."""
    values = digits[0].astype(np.uint8 if len(digits) < 3 else np.uint32 if len(digits) < 10 else np.uint64)
    bases = np.full((len(digits), 1), np.uint8(10)) if point is None else 10 - point * np.uint8(9)
    for row, base in zip(digits[1:], bases[1:], strict=True):
        values *= base
        values += row
    if point is None:
        return values.astype(float)
    decimals = (point * np.arange(len(digits), dtype=np.uint8)[::-1, None]).sum(axis=0, dtype=np.uint8)
    return values / _POWERS.take(decimals)


def _field_ends(body: Array, separator: str, shape: tuple[int, int]) -> Array | None:
    """Where each field ends, by column and line."""
    ending = body == ord(separator)
    ending |= body == ord("\n")
    places = np.flatnonzero(ending)
    if len(places) != shape[0] * shape[1]:
        return None
    by_line = places.reshape(shape)
    ends = np.empty(shape[::-1], np.intp)
    step = max(_CACHED_FIELDS // shape[1], 1)
    for start in range(0, shape[0], step):
        ends[:, start : start + step] = by_line[start : start + step].T
    return ends if (body.take(ends[-1]) == ord("\n")).all() else None


def parse(
    data: bytes, separator: str, shape: tuple[int, int], types: dict[int, pa.DataType]
) -> dict[int, Column] | None:
    """The columns asked for, if the data has exactly `shape`: so many lines, of so many fields.

    A column of the null type must be empty.
    """
    if b"\0" in data:  # it would be taken for the padding of a code
        return None
    characters = np.frombuffer(b"".join((bytes(_MARGIN), data, b"\n" * (data[-1:] != b"\n"), bytes(_MARGIN))), np.uint8)
    ends = _field_ends(characters[_MARGIN:-_MARGIN], separator, shape)
    if ends is None:
        return None
    line_starts = np.append(-1, ends[-1, :-1])
    if b"\r" in data:
        ends[-1] -= characters[_MARGIN - 1 :].take(ends[-1]) == ord("\r")
    columns = {}
    for index, kind in types.items():
        before = ends[index - 1] if index else line_starts
        if kind == pa.null():
            if (ends[index] - before).max() > 1:
                return None
        elif (column := Fields(characters, before, ends[index]).column(kind)) is None:
            return None
        else:
            columns[index] = column
    return columns
