"""The units and origins that a book is taken to have, checked against what its file shows."""

import contextlib
import re
from collections.abc import Collection

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location, warn
from npoint_cli.errors import DataError, quoted
from npoint_cli.files.batch import Request
from npoint_cli.files.formats.header import normal_name, words_of
from npoint_cli.inforce.calendar import years_between
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.headings import is_instalment, other_meaning, unit_in
from npoint_cli.options import Option

# A few rows may simply be wrong. A different origin or unit shows in at least this share.
_TELLING_SHARE = 0.2
# Few annuities are deferred past this age.
_LATEST_START = 90
_YEARLY = re.compile(r"\b(annual\w*|ann|yearly|year|pa|ape|api)\b")
_PREMIUM_PERIOD = re.compile(r"\b(prem\w*|pay\w*|billing)\b.*\b(freq\w*|mode|period|per|unit|basis)\b")
_SHORT_PERIOD = re.compile(r"(per )?(m|q|mth|month|quarter|week|half.?year|semi.?annual)(ly)?|12")


def _first_rows(binding: Binding, names: Collection[str]) -> list[Array] | None:
    """These columns in the file's first block, in the rows that have them all."""
    # A column that no figure uses must not stop the run, however it is written.
    with contextlib.suppress(DataError):
        if all(binding.index(name) is not None for name in names):
            batch = binding.table.head(binding.requests(names))
            columns = np.array([binding.number(batch, name) for name in names]) if batch else np.empty((1, 0))
            whole = ~np.isnan(columns).any(axis=0)
            return list(columns[:, whole]) if whole.any() else None
    return None


def first_duration(binding: Binding) -> int | None:
    """The duration that the file gives a policy in its first year, if its two ages show that.

    From 0, the age less the entry age is the whole years in force or one more. From 1, it is never more than
    the duration, and often one less.
    """
    rows = _first_rows(binding, ("entry_age", "age", "duration"))
    if rows is None or binding.in_months("duration"):
        return None
    entry_age, age, duration = rows
    gap = np.floor(age) - np.floor(entry_age) - np.floor(duration)
    if np.mean(np.abs(gap) > 1) >= _TELLING_SHARE:
        warn(
            f"{binding.header('age')} is not {binding.header('entry_age')} plus {binding.header('duration')}. If the "
            f"duration is in months, use {Option('map', 'COLUMN', key='duration_mth')}. If one of the ages is "
            f"something else, {Option('ignore')} it.",
            Location(binding.table.name, column=binding.header("age")),
        )
        return None
    return int(np.mean(gap == -1) >= _TELLING_SHARE and gap.max() <= 0 and duration.min() >= 1)


def _check_duration(binding: Binding) -> None:
    file = binding.table.name
    heading = binding.header("duration")
    as_at = binding.layout.as_at
    if binding.layout.duration_from is not None:
        return
    counts_from_one = first_duration(binding) == 1
    if as_at is not None and (rows := _first_rows(binding, ("issue_date", "duration"))):
        ahead = rows[1] - years_between(rows[0], np.full(len(rows[0]), float(as_at)))
        if np.mean(np.abs(ahead) > 1.01) >= _TELLING_SHARE:
            warn(
                f"{heading} is not the years from {binding.header('issue_date')} to {Option('as_at')}. Check the date "
                f"and the unit, and {Option('ignore')} whichever column is not to be used.",
                Location(file, column=heading),
            )
        counts_from_one |= 0 < ahead.min() <= ahead.max() <= 1.01 and not (rows[1] % 1).any() and len(ahead) > 5
    if counts_from_one:
        warn(
            f"{heading} seems to count the first policy year as 1, but is read as the years completed. Add "
            f"{Option('duration_from', 1)}, or {Option('duration_from', 0)}.",
            Location(file, column=heading),
        )


def _check_headings(binding: Binding, requests: Collection[Request]) -> None:
    for index, _ in requests:
        name = binding.name_of(index) or ""
        heading = binding.table.header[index]
        if index not in binding.ignored and (other := other_meaning(heading, name)):
            warn(
                f"{heading} is read as the {name}, but its heading says that it is {other}. If so, work out the "
                f"{name} in a column of its own. If not, rename it.",
                Location(binding.table.name, column=heading),
            )
        if index in binding.multipliers or binding.in_months(name):
            continue
        unit = unit_in(heading, name)
        is_monthly_by_row = (
            unit and not unit_in(heading, "modal_premium") and binding.index("premium_frequency") is not None
        )
        if name == "premium" and (is_instalment(heading) or is_monthly_by_row):
            warn(
                f"{heading} is read as a year's premium, but its heading suggests an instalment. If it is one "
                f"instalment at each row's premium_frequency, use {Option('map', heading, key='modal_premium')} in "
                "its place. If it is for one period on every row, give its factor with "
                f"{Option('multiply', 'N', key=heading)}.",
                Location(binding.table.name, column=heading),
            )
        elif unit:
            warn(
                f"{heading} is read as the {name} as it stands, but its heading says `{unit}`. Give its factor with "
                f"{Option('multiply', 'N', key=heading)}, which may be 1, 12, 1000 or 1/12.",
                Location(binding.table.name, column=heading),
            )


def _check_prophet_bonus(binding: Binding) -> None:
    if normal_name(binding.header("bonus")) == "initdecbif" and "bonus" not in binding.layout.maps:
        rows = _first_rows(binding, ("bonus", "count"))
        if rows and ((rows[0] != 0) & (rows[1] != 1)).any():
            warn(
                f"{binding.header('bonus')} is read as the bonus of each policy, and multiplied by "
                f"{binding.header('count')}. If that is right, add "
                f"{Option('map', binding.header('bonus'), key='bonus')}. If it is the row's total, divide it first.",
                Location(binding.table.name, column=binding.header("bonus")),
            )


def _check_prophet_deferment(binding: Binding) -> None:
    heading = binding.header("deferment")
    if normal_name(heading) == "deferpery" and "deferment" not in binding.layout.maps:
        rows = _first_rows(binding, ("deferment", "duration"))
        if rows and ((rows[0] > 0) & (rows[1] > 0)).any():
            warn(
                f"{heading} is read as the years from now, and may count from entry. If it does, take off the "
                f"duration first. If not, add {Option('map', heading, key='deferment')}.",
                Location(binding.table.name, column=heading),
            )


def _check_plain_age(binding: Binding) -> None:
    """A bare `age` is the age now everywhere else, and differs from the entry age once a policy has a duration."""
    heading = binding.header("entry_age")
    if usual_meaning(heading) == "age" and not other_meaning(heading, "entry_age"):
        rows = _first_rows(binding, ("entry_age", "duration"))
        if rows and (rows[1] >= 1).any():
            warn(
                f"{heading} is read as the entry_age, but usually heads the age now. If it is the age now, remove "
                f"{Option('map', key='entry_age')}: with the duration, it stands in for that. If not, rename it.",
                Location(binding.table.name, column=heading),
            )


def _check_count(binding: Binding) -> None:
    """A column of 1 and 2 that marks the joint policies counts their lives."""
    counts = _first_rows(binding, ("count",))
    if counts and set(counts[0].tolist()) <= {1, 2} and counts[0].max() == 2:
        second_lives = (_first_rows(binding, ("count", name)) for name in ("entry_age2", "age2", "date_of_birth2"))
        joint = next(filter(None, second_lives), None)
        if joint and (joint[0] == 2).all() and len(joint[0]) == np.count_nonzero(counts[0] == 2):
            heading = binding.header("count")
            warn(
                f"{heading} is read as the number of policies, but is 2 on just the policies with two lives, which are "
                f"then doubled. If it counts the lives, leave it out with {Option('ignore', heading)} and no "
                f"{Option('map', key='count')}. If not, name it policy_count.",
                Location(binding.table.name, column=heading),
            )


def _check_premium_period(binding: Binding) -> None:
    """An unread column such as GROSS_PREMIUM_FREQ may say that GROSS_PREMIUM is for one month."""
    table = binding.table
    heading = binding.header("premium")
    if binding.index("premium") in binding.multipliers or _YEARLY.search(" ".join(words_of(heading))):
        return
    for index, name in enumerate(table.header):
        is_unread = not binding.name_of(index) and index not in binding.ignored
        short = [text for text in table.sample_of(index) if _SHORT_PERIOD.fullmatch(text.casefold())]
        if is_unread and short and _PREMIUM_PERIOD.search(" ".join(words_of(name))):
            warn(
                f"{heading} is read as a year's premium, but {name} has {quoted(short[0])}. If it is one "
                f"instalment, add {Option('map', heading, key='modal_premium')} "
                f"{Option('map', name, key='premium_frequency')}. If it is a year's, add "
                f"{Option('map', name, key='premium_frequency')} alone.",
                Location(table.name, column=heading),
            )


def check_late_starts(binding: Binding, policies: Policies) -> None:
    """Warns if most deferred annuities would start too late in life for the column to be in years."""
    if "deferment" not in policies or not len(deferred := np.flatnonzero(policies["deferment"])):
        return
    if np.mean(policies["deferment"][deferred] + policies["age"][deferred] > _LATEST_START) > 0.5:
        warn(
            f"with {binding.header('deferment')} as the years from now, most annuities would start after age "
            f"{_LATEST_START}. Is it an age, or in months? Give the years until payment starts.",
            Location(binding.table.name),
        )


def check_units(binding: Binding, requests: Collection[Request]) -> None:
    """Warns of any column whose heading, or first rows, suggest another unit or origin than ours."""
    _check_headings(binding, requests)
    read = {binding.name_of(index) for index, _ in requests}
    if "duration" in read and not binding.in_our_units:
        _check_duration(binding)
    if "entry_age" in read:
        _check_plain_age(binding)
    if "count" in read and normal_name(binding.header("count")) != "policycount":
        _check_count(binding)
    if "premium" in read:
        _check_premium_period(binding)
    if "deferment" in read:
        _check_prophet_deferment(binding)
    if "bonus" in read:
        _check_prophet_bonus(binding)
