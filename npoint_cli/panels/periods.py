"""What the labels of a file's periods say: their order, their length and any gap."""

import re
from collections.abc import Sequence

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted
from npoint_cli.common.options import Option
from npoint_cli.files.fields.dates import orders_possible, parse_date
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.formats.header import words_of
from npoint_cli.files.table import Table
from npoint_cli.panels.identity import heading

TIME_NAMES = ("t", "time", "month", "year", "period", "step", "time_step", "proj_month", "proj_year", "date")
DAYS_IN_MONTH = 365.25 / 12
# A step this many times the usual one has a period missing. Months differ in length by far less.
_GAP = 1.5
# A projection looks ahead, so a year of two digits is in this century.
_CENTURY = 2000
# A spreadsheet's numbers for the days from 2000 to 2173. No model numbers its first step so high.
_SERIAL_DAYS = (36_526, 99_999)
_MONTH = r"(?P<month>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_PART = r"(?P<letter>[mqh])(?P<part>\d\d?)"
# A month, a quarter or a half-year: Jan-26, 26-Jan, 2026Q1, Q1 2026, 2026-01 and 01/2026.
_CALENDAR_PERIODS = [
    re.compile(form)
    for form in (
        rf"{_MONTH}[-/.' ]*{_YEAR}",
        rf"{_YEAR}[-/. ]*{_MONTH}",
        rf"(?P<year>\d{{4}})[-/_ ]?{_PART}",
        rf"{_PART}[-/_' ]+{_YEAR}",
        r"(?P<year>\d{4})[-/_](?P<letter>)(?P<part>\d\d?)",
        r"(?P<letter>)(?P<part>\d\d?)[-/](?P<year>\d{4})",
    )
]
_MONTHS_IN = {"": 1, "m": 1, "q": 3, "h": 6}
# The words for a unit of time, and how many of it make a year.
_UNITS = {
    r"month|\b(mths?|m|monate?|mois|mes)\b": 12,
    r"quarter|\b(qtr|q)\b": 4,
    r"year|jahr|\b(yrs?|y|fy|año|année)\b": 1,
}
# A heading is a kind of flow, if it has one, and then a period.
_NUMBERED = re.compile(r"(.*?)[\W_]*?(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)")


def _is_yyyymm(numbers: Array) -> bool:
    return bool(((numbers > 190_000) & (numbers < 230_000) & (numbers % 100 >= 1) & (numbers % 100 <= 12)).all())


def _numbers(labels: Sequence[str]) -> Array:
    return np.array([number_in(label, percent=False) for label in labels], float)


def is_dated(labels: Sequence[str]) -> bool:
    """Whether the periods are dates, and not numbers of steps."""
    numbers = _numbers(labels)
    are_serials = _SERIAL_DAYS[0] <= numbers.min() and numbers.max() <= _SERIAL_DAYS[1]
    return bool(
        np.isnan(numbers).any() or are_serials or 19_000_000 <= numbers.min() < 23_000_000 or _is_yyyymm(numbers)
    )


def _last_day(label: str, order: str | None) -> int:
    """The day on which a dated period ends, from 1970."""
    text = f"{label[:4]}-{label[4:6]}" if re.fullmatch(r"\d{6}(\.0)?", label) else label.strip().casefold()
    match = next(filter(None, (form.fullmatch(text) for form in _CALENDAR_PERIODS)), None)
    if not match:
        return parse_date(label, order, _CENTURY)
    month = match.groupdict().get("month") or f"{int(match['part']) * _MONTHS_IN[match['letter']]:02}"
    year = int(match["year"]) + _CENTURY * (len(match["year"]) == 2)
    first = np.datetime64(parse_date(f"{year}-{month}-01" if month.isdigit() else f"1 {month} {year}"), "D")
    return int((first.astype("datetime64[M]") + 1).astype("datetime64[D]").astype(int)) - 1


def times_of(labels: Sequence[str], date_order: str | None = None) -> Array:
    """Numbers as they are, and dates as months from 1970. A ValueError gives the first label that is neither."""
    numbers = _numbers(labels)
    if not is_dated(labels):
        return numbers
    order = next((min(orders) for orders in map(orders_possible, labels) if len(orders) == 1), date_order)
    days = []
    for label, number in zip(labels, numbers, strict=True):
        try:
            days.append(_last_day(label, order))
        except ValueError:
            if np.isnan(number) or not np.isnan(numbers).any():
                raise ValueError(label) from None
    return np.array(days) / DAYS_IN_MONTH


def _is_date(text: str) -> bool:
    try:
        return number_in(text) is None and _last_day(text, "day-first" if len(orders_possible(text)) > 1 else None) > 0
    except ValueError:
        return False


def split_heading(heading: str) -> tuple[str, str] | None:
    """A heading's words, and its period: `claims` and `Jan-26`, or `month` and `3`. None if it names no period."""
    starts = [0, *(gap.end() for gap in re.finditer(r"[\W_]+|(?<=[a-z])(?=\d{4})", heading))]
    for start in starts:
        if _is_date(label := heading[start:].strip("()[] ")):
            return heading[:start].strip("_-:.([ "), label
    match = _NUMBERED.fullmatch(heading)
    return (f"{match[1].strip('_-:.=([ ')} {match[3].strip('_-:.)] ')}".strip(), match[2]) if match else None


def units_in_year(words: str) -> int | None:
    """12 if the words speak of months, 4 of quarters, and 1 of years."""
    text = " ".join(words_of(words))
    return next((count for pattern, count in _UNITS.items() if re.search(pattern, text)), None)


def steps_in_year(labels: Sequence[str], times: Array, words: str) -> float | None:
    """How many of the shortest step make a year, if the labels or the words that go with them say so."""
    if len(times) < 2:
        return None
    step = float(np.diff(times).min())
    if is_dated(labels):
        return 12 / (round(step) or step)
    units = units_in_year(words) or (1 if (times % 1).any() else None)
    return units / step if units and step else None


def first_gap(times: Array, may_lengthen: bool) -> int | None:
    """The place, in rising `times`, of the first that has a period missing before it.

    If they `may_lengthen`, steps may do so for good, as months may give way to years.
    """
    steps = np.diff(times)
    if len(steps) < 2:
        return None
    long = steps > _GAP * steps.min()
    lengthen = may_lengthen and long.sum() > 1 and long[long.argmax() + 1 :].all()
    return int(long.argmax()) + 1 if long.any() and not lengthen else None


def period_times(table: Table, labels: Sequence[str], column: int | None = None) -> Array:
    """The time of each label, in a `column` of periods or else in the headings."""
    try:
        return times_of(labels, table.forms.options.date_order)
    except ValueError as error:
        place = (table.file.header_line, None) if column is None else (None, heading(table, column))
        raise DataError(
            f"{quoted(str(error))} is not a number, nor a date that reads only one way. Number the periods, or "
            f"check {Option('time')} and {Option('date_order')}.",
            Location(table.name, *place),
        ) from None
