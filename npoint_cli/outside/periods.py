"""The order of a long file's periods, and their years."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.files.fields.dates import orders_possible, parse_date
from npoint_cli.files.fields.numbers import number_in

TIME_NAMES = ("t", "time", "month", "year", "period", "step", "time_step", "proj_month", "proj_year", "date")
_DAYS_IN_MONTH = 365.25 / 12
# A step this many times the usual one has a period missing. Months differ in length by far less.
_GAP = 1.5


def _is_yyyymm(numbers: Array) -> bool:
    return bool(((numbers > 190_000) & (numbers < 230_000) & (numbers % 100 >= 1) & (numbers % 100 <= 12)).all())


def is_dated(labels: Sequence[str]) -> bool:
    """Whether the periods are dates, and not numbers of steps."""
    numbers = np.array([number_in(label, percent=False) for label in labels], float)
    return bool(np.isnan(numbers).any() or numbers.min() >= 19_000_000 or _is_yyyymm(numbers))


def times_of(labels: Sequence[str]) -> Array:
    """Numbers as they are, and dates as months. A ValueError gives the first label that is neither."""
    numbers = np.array([number_in(label, percent=False) for label in labels], float)
    if not np.isnan(numbers).any() and numbers.min() < 19_000_000:
        return numbers // 100 * 12 + numbers % 100 if _is_yyyymm(numbers) else numbers
    order = next((min(orders) for orders in map(orders_possible, labels) if len(orders) == 1), None)
    days = []
    for label, number in zip(labels, numbers, strict=True):
        try:
            days.append(parse_date(f"{label}-01" if len(label) == 7 and label[4] == "-" else label, order))
        except ValueError:
            if np.isnan(number) or not np.isnan(numbers).any():
                raise ValueError(label) from None
    return np.array(days) / _DAYS_IN_MONTH


def first_gap(times: Array, per_year: int) -> int | None:
    """The place, in rising `times`, of the first that has a period missing before it.

    Steps may lengthen for good, as months may give way to years, unless so many are to make a year.
    """
    steps = np.diff(times)
    if len(steps) < 2:
        return None
    long = steps > _GAP * steps.min()
    lengthen = per_year == 1 and long.sum() > 1 and long[long.argmax() + 1 :].all()
    return int(long.argmax()) + 1 if long.any() and not lengthen else None
