"""When each step of a set of scenarios ends."""

from typing import NamedTuple

import numpy as np

from npoint_cli.basis.published.curves import LONGEST_USUAL
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.formats.header import words_of
from npoint_cli.panels.periods import DAYS_IN_MONTH, is_dated, times_of, units_in_year
from npoint_cli.scenarios.files import ScenarioFile

# With no word to say so, more steps than this are months.
MOST_YEARS = 101
_CALENDAR_YEARS = (1900, 2300)
_MATURITY_WORDS = {"term", "maturity", "tenor"}
# A generator may start a moment after time 0. A time under this is still today.
_MOMENT = 0.001


class Timing(NamedTuple):
    # Each step's end, in years from the valuation date.
    times: Array
    # Whether the unit of time was only guessed.
    is_guessed: bool = False
    # Whether the steps are on the calendar.
    is_calendar: bool = False


def _months(labels: list[str], steps: Array) -> Array | None:
    """For dates or calendar years: the months from 1970 to each one's end."""
    if is_dated(labels):
        return steps
    is_calendar = _CALENDAR_YEARS[0] <= steps[0] and steps[-1] <= _CALENDAR_YEARS[1] and not (steps % 1).any()
    return 12 * (steps + 1 - 1970) if is_calendar else None


def timing_of(file: ScenarioFile, per_year: int | None, as_at: int | None = None) -> Timing:
    """Numbered steps count from the valuation date, and so do dates if `as_at` gives that day.

    Otherwise the first step is time 0 if every path shares it, and else is the first period.
    """
    grids = list(file.grids.values())
    count = grids[0].shape[1]
    labels = list(file.steps.labels or ())
    steps = times_of(labels, file.table.forms.options.date_order) if labels else np.arange(count, dtype=float)
    months = _months(labels, steps) if labels else None
    if months is not None:
        steps = np.round(months - (months[0] if as_at is None else (as_at + 1) / DAYS_IN_MONTH))
    lengths = np.diff(steps)
    usual = float(lengths.min()) if count > 1 else 12.0 if months is not None else 1.0
    if months is not None and not usual:
        raise DataError("its dates are less than a month apart. Give monthly steps.", Location(file.table.name))
    counts_from_today = bool(labels) and (months is None or as_at is not None)
    if counts_from_today and months is None:
        steps = np.where(steps < _MOMENT, np.minimum(steps, 0), steps)
        usual = min(usual, steps[0]) if steps[0] > 0 else usual
    units = 12 if months is not None else units_in_year(file.steps.words)
    is_maturity = bool(_MATURITY_WORDS & set(words_of(file.steps.words))) and steps[-1] <= LONGEST_USUAL
    units = units or (1 if is_maturity or (steps % 1).any() else None)
    in_year = per_year * usual if per_year else units or (12 if count > MOST_YEARS else 1)
    if not counts_from_today:
        is_shared = count > 1 and not any(np.ptp(grid[:, 0]) for grid in grids)
        # Whole years of months have no room for a time 0.
        has_today = is_shared and not (in_year > usual and count * usual % in_year == 0)
        steps = steps + usual * (not has_today)
    times = np.round(steps / in_year, 9)
    if times[-1] > limits.SCENARIO_TERM or times[-1] <= 0 and count > 1 or (times[0] < 0 and months is None):
        raise DataError(
            f"its times run from {times[0]:,.6g} to {times[-1]:,.6g} years, and the limit is 0 to "
            f"{limits.SCENARIO_TERM:,}. Number the coming year 1, and check any valuation date.",
            Location(file.table.name, column=file.steps.words or None),
        )
    return Timing(times, is_guessed=not (per_year or units), is_calendar=months is not None)


def from_first_period(times: Array) -> Array:
    """For a file that numbers the first period 0: each step's end, which is the next one's label."""
    return np.r_[times[1:], 2 * times[-1] - times[-2]] if len(times) > 1 else np.ones(1)
