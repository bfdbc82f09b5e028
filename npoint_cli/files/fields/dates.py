"""Dates as people write them, as days since 1970."""

import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import quoted
from npoint_cli.common.options import Option

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)}
_TIME = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?(Z|[AP]M|[-+]\d\d:?\d\d)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?:\.0)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_DAY_AND_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/., ]*(\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"([a-z]+)[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)")
_SERIAL = re.compile(r"(\d{3,5})([.,]\d*)?")


def _day_part(text: str) -> str:
    return _TIME.sub("", text.strip()).lower()


def _serial(text: str) -> int | None:
    match = _SERIAL.fullmatch(text)
    return int(match[1]) if match and not 1800 <= int(match[1]) <= 2200 else None  # not a bare year


def from_1904(text: str) -> str:
    """A serial of the 1904 date system as a date. Any other text is unchanged."""
    serial = _serial(text.strip())
    return text if serial is None else date.fromordinal(date(1904, 1, 1).toordinal() + serial).isoformat()


def orders_possible(text: str) -> set[str]:
    """The orders in which a date such as 01/02/2024 can be read; none if the order cannot matter."""
    match = _YEAR_LAST.fullmatch(_day_part(text))
    if not match or int(match[1]) == int(match[2]):
        return set()
    months = {"day-first": int(match[2]), "month-first": int(match[1])}
    return {order for order, month in months.items() if 1 <= month <= 12}


@lru_cache(maxsize=1 << 17)
def parse_date(text: str, order: str | None = None, century_start: int | None = None) -> int:
    """Days since 1970. A ValueError says what is wrong."""
    body = _day_part(text)
    if match := _YEAR_FIRST.fullmatch(body):
        year, month, day = (part for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(body):
        possible = orders_possible(text)
        if order is None and len(possible) == 2:
            raise ValueError(f"{quoted(text)} reads day first or month first. Write it as 2025-12-31.")
        if order and possible and order not in possible:
            raise ValueError(
                f"{quoted(text)} is not {order}. Write the dates one way, or check {Option('date_order')}."
            )
        day, month, year = match.groups()
        if possible == {"month-first"} or order == "month-first":
            day, month = month, day
    elif match := _DAY_AND_NAME.fullmatch(body):
        day = match[1]
        month = str(_MONTH_NUMBERS.get(match[2], 0))
        year = match[3]
    elif match := _NAME_AND_DAY.fullmatch(body):
        day = match[2]
        month = str(_MONTH_NUMBERS.get(match[1], 0))
        year = match[3]
    elif (serial := _serial(body)) is not None:
        return _SERIAL_ZERO + serial - _EPOCH
    else:
        raise ValueError(f"{quoted(text)} is not a date. Write it as 2025-12-31.")
    full_year = int(year)
    if len(year) == 2:
        if century_start is None:
            raise ValueError(
                f"{quoted(text)} has a two-digit year. Give the earliest year that it can mean, as "
                f"{Option('century_start', 1930)}."
            )
        full_year = century_start + (full_year - century_start) % 100
    try:
        return date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a day of the calendar. Correct it.") from None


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
