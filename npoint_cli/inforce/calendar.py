"""Years and months between dates, counted by anniversaries."""

from collections.abc import Callable
from functools import cache, wraps

import numpy as np

from npoint_cli.common.arrays import Array, blanked
from npoint_cli.inforce.policies import MONTH_ROUNDING, Policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.products.annuities import annuity_period

FIRST_YEAR = 1801
LAST_YEAR = 2298
FIRST_DAY, LAST_DAY = (int(np.datetime64(day).astype(int)) for day in (f"{FIRST_YEAR}-01-01", f"{LAST_YEAR}-12-31"))
_TABLES_START = int(np.datetime64("1800-01-01").astype(int))


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Each day's year and its place in a leap year; and the day at each such place in each year."""
    days = np.arange("1800-01-01", "2300-01-01", dtype="datetime64[D]")
    years = days.astype("datetime64[Y]")
    year = (years - years[0]).astype(np.int32)
    place = (days - years).astype(np.int32)
    common = np.bincount(year) == 365
    place += common[year] & (place >= 59)
    day_at = np.zeros((len(common), 366), np.int32)
    day_at[year, place] = days.astype(np.int32)
    day_at[common, 59] = day_at[common, 58]  # 29 February has its anniversary on the 28th
    return year.astype(np.intp) * 366, place, day_at.ravel()


def _where_dated(between: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    """Gives a blank where either date is one. Of a column that is mostly blank, only the other rows are worked on."""

    @wraps(between)
    def of_dates(start: Array, end: Array) -> Array:
        blank = np.isnan(start + end)
        if blank.ndim != 1 or 2 * np.count_nonzero(blank) <= len(blank):
            return blanked(between(start, end), blank)
        rows = np.flatnonzero(~blank)
        periods = np.full(len(blank), np.nan)
        periods[rows] = between(*(np.broadcast_to(days, len(blank))[rows] for days in (start, end)))
        return periods

    return of_dates


@_where_dated
def years_between(start: Array, end: Array) -> Array:
    """Whole years to the last anniversary of `start`, plus the share of the days to the next one."""
    year, place, day_at = _tables()
    first = _day_numbers(start)
    last = _day_numbers(end)
    slot = year.take(last) + place.take(first)
    last += _TABLES_START
    slot -= 366 * (day_at.take(slot) > last)
    passed = day_at.take(slot)
    whole = (slot - year.take(first)) // 366
    return whole + (last - passed) / (day_at[366:].take(slot) - passed)


@cache
def _month_tables() -> tuple[Array, Array, Array, Array]:
    """For each day, its month and its day of the month from 0; and for each month, its first day and its last day."""
    days = np.arange("1800-01-01", "2300-01-01", dtype="datetime64[D]")
    months = days.astype("datetime64[M]")
    month = (months - months[0]).astype(np.int32)
    day_of_month = (days - months).astype(np.int32)
    first_days = np.flatnonzero(day_of_month == 0).astype(np.int32)
    return month, day_of_month, first_days, np.r_[first_days[1:], len(days)].astype(np.int32) - 1


def _day_numbers(days: Array) -> Array:
    """Days since 1970 as positions in the tables. fmax and fmin pass over a blank."""
    return np.fmin(np.fmax(days, FIRST_DAY), LAST_DAY).astype(np.intp) - _TABLES_START


@_where_dated
def months_between(start: Array, end: Array) -> Array:
    """Whole months to the last monthly anniversary of `start`, plus the share of the days to the next one.

    In a short month, the anniversary is the last day. The result is negative if `end` is the earlier.
    """
    month, day_of_month, first_days, last_days = _month_tables()
    first = _day_numbers(start)
    last = _day_numbers(end)
    day = day_of_month.take(first)

    def anniversary(in_month: Array) -> Array:
        return np.minimum(first_days.take(in_month) + day, last_days.take(in_month))

    passed_in = month.take(last) - (anniversary(month.take(last)) > last)
    passed = anniversary(passed_in)
    share = (last - passed) / (anniversary(passed_in + 1) - passed)
    return passed_in - month.take(first) + share


def anniversary_in(year: int, start: Array) -> Array:
    """The anniversary of each `start` in a calendar year, as days since 1970."""
    _, place, day_at = _tables()
    return day_at.take(366 * (year - 1800) + place.take(_day_numbers(start))).astype(float)


def year_of(days: Array) -> Array:
    """The calendar year of each day since 1970."""
    return blanked(1800.0 + _month_tables()[0].take(_day_numbers(days)) // 12, np.isnan(days))


def years_at_end_of(day: int) -> float:
    """The calendar year and the share of it that has run by the end of a day. 31 December 2025 gives 2026."""
    year = np.datetime64(day, "D").astype("datetime64[Y]")
    start, end = (int(bound.astype("datetime64[D]").astype(int)) for bound in (year, year + 1))
    return 1970 + int(year.astype(int)) + (day + 1 - start) / (end - start)


def day_name(day: float) -> str:
    """A day since 1970, written as 2025-12-31."""
    return str(np.datetime64(int(day), "D"))


def age_between(birth: Array, day: Array, basis: str) -> Array:
    """The age on a day: exact, at the last birthday or at the nearest. Both arrays are of days since 1970."""
    exact = years_between(birth, day)
    if basis == "exact":
        return exact
    rounded = np.floor(exact + (0.5 if basis == "nearest" else 0))
    return np.where(exact < 0, exact, rounded)  # a birth after the day stays a fault


def mid_year(years: Array) -> Array:
    """1 July of each year, as a day."""
    months = (12 * (np.nan_to_num(years, nan=1970).astype(int) - 1970) + 6).astype("datetime64[M]")
    return blanked(months.astype("datetime64[D]").astype(float), np.isnan(years))


def years_since_mid_year(years: Array, day: int) -> Array:
    """To the end of `day`. In its own year, a policy started in the middle of the part that has run."""
    year = np.datetime64(day, "D").astype("datetime64[Y]")
    start, end = (bound.astype("datetime64[D]").astype(int) for bound in (year, year + 1))
    run = (day + 1 - start) / (end - start)
    whole = year.astype(int) + 1970 - years
    return np.where(whole == 0, run / 2, whole + run - 0.5)


# The column that a pocket is given where its book has such a policy, and its own rows have none.
BOOK_BETWEEN = "book_between_anniversaries"


def is_between_anniversaries(months: Array) -> Array:
    """Whether each policy is, from its months since it started. A blank is not."""
    return np.abs((months + 6) % 12 - 6) > MONTH_ROUNDING


def are_between_anniversaries(policies: Policies) -> Array:
    """An annuity's anniversaries are those of the day on which its payments start."""
    return is_between_anniversaries(policies.months_since_start) | is_between_anniversaries(
        12 * annuity_period(policies)[0]
    )


class AnniversaryReducer:
    is_between = False

    def part(self, rows: Rows) -> bool:
        return self.is_between or bool(are_between_anniversaries(rows.policies).any())

    def add(self, part: bool) -> None:
        self.is_between |= part
