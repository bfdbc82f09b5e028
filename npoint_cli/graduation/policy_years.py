"""A study period cut into the parts that lie in one policy year and one calendar year.

This is the annual exposure method of the Society of Actuaries' Experience Study Calculations (Atkinson and McGarry).
A day counts from its end. So a policy year runs from just after one anniversary to the next one inclusive, and an exit
on an anniversary belongs to the year that has just ended. An exit of the kind under study is exposed until the end of
its policy year, even past the end of the study. That gives the initial exposed to risk, which suits a rate q.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.inforce.calendar import anniversary_in, year_of


class Exposed(NamedTuple):
    """One part of the study. Each array has a row for each policy, and a policy that is not in the part has nil."""

    calendar_year: int
    completed_years: Array
    # As a share of the days in the policy year.
    exposure: Array
    is_claim: Array
    # From the middle of the part to the end of the study.
    years_ago: Array


def _last_day(year: int) -> int:
    return int(np.datetime64(f"{year}-12-31").astype(int))


def exposed_parts(issued: Array, exited: Array, is_studied: Array, opening: int, closing: int) -> Iterator[Exposed]:
    """The parts of the days after `opening`, up to and including `closing`. All dates are days since 1970.

    `exited` is NaN for a policy that is still in force. `is_studied` marks the exits of the kind under study.
    """
    is_claim = is_studied & (exited > opening) & (exited <= closing)
    # An exit on the day of issue belongs to the first policy year.
    leaves = np.where(is_claim, np.maximum(exited, issued + 1), np.fmin(exited, closing))
    issue_year = year_of(issued)
    first_year, last_year = year_of(np.array([opening + 1.0, closing])).astype(int).tolist()
    for year in range(first_year, last_year + 1):
        after = max(opening, _last_day(year - 1))
        until = closing + 1 if year == last_year else _last_day(year)
        for begun_in in (year - 1, year):
            year_starts = anniversary_in(begun_in, issued)
            year_ends = anniversary_in(begun_in + 1, issued)
            starts = np.maximum(year_starts, after)
            ends = np.minimum(year_ends, until)
            has_started = begun_in >= issue_year
            claimed = has_started & is_claim & (starts < leaves) & (leaves <= ends)
            days = np.where(claimed, year_ends, np.minimum(ends, leaves)) - starts
            exposure = np.where(has_started & (days > 0), days / (year_ends - year_starts), 0.0)
            if exposure.any():
                completed_years = np.where(has_started, begun_in - issue_year, 0)
                yield Exposed(year, completed_years, exposure, claimed, (closing - (starts + ends) / 2) / 365.25)
