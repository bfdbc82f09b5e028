"""Which rows of an extract had left by the valuation date, and how."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array, blanked
from npoint_cli.common.errors import DataError, Location, counted, note
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch
from npoint_cli.files.fields.numbers import is_missing
from npoint_cli.files.screening import Exits
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import DEATH, IN_FORCE, LAPSE, OTHER_EXIT, STATUSES
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.products import REVERTS, SECOND_DEATH

EXIT_DATES = ("exit_date", "death_date", "lapse_date", "surrender_date", "status_date")
EXIT_COLUMNS = ("status", *EXIT_DATES)
# The kind of a date on which a policy took its present status. It is a date of exit only if that status is an exit.
_STATUS_CHANGE = -1
_KIND_WORDS = {DEATH: r"death|dth|dod\b|died|deceas", LAPSE: r"lapse|surr", _STATUS_CHANGE: r"status|\bstat[\W_]"}
# Systems write zeros, or one end of their calendar, for a date that has not come.
_NO_DATE = re.compile(r"[0\W]+|(.*\D)?(0001|1753|1899|1900|2999|9999)(\D.*|0101|123[01])?")
# The columns that show whether a contract goes on after a death.
_OUTLIVING = ("product", "payable_on", "guarantee")


def is_no_date(text: str) -> bool:
    """Whether a cell in a column of exit dates says that there has been no exit."""
    return is_missing(text) or bool(_NO_DATE.fullmatch(text))


class _DatesOfExit(NamedTuple):
    heading: str
    # The kind of exit that the heading names.
    kind: int
    days: Array


def kind_named(plan: ReadingPlan, name: str) -> int:
    """The kind of exit that one of the EXIT_DATES records, by our name for it or else by its heading."""
    heading = (plan.header(name) if name == "exit_date" else name).casefold()
    kinds = [kind for kind, words in _KIND_WORDS.items() if re.search(words, heading)]
    return kinds[0] if len(kinds) == 1 else OTHER_EXIT


def _dates_of_exit(plan: ReadingPlan, batch: Batch, status: Array, death_ends_it: bool) -> Iterator[_DatesOfExit]:
    """Beside a status that is an exit, the date of some other kind of exit is passed over."""
    has_left = status >= DEATH
    for name in filter(plan.holds, EXIT_DATES):
        kind = kind_named(plan, name)
        days = plan.stored(batch, name)
        if kind == _STATUS_CHANGE:
            yield _DatesOfExit(plan.header(name), OTHER_EXIT, blanked(days, ~has_left))
        elif kind == OTHER_EXIT or (kind == DEATH and death_ends_it):
            yield _DatesOfExit(plan.header(name), kind, days)
        else:
            yield _DatesOfExit(
                plan.header(name), kind, blanked(days, has_left & (status != kind) & (status != OTHER_EXIT))
            )


def _reject_contradictions(plan: ReadingPlan, batch: Batch, dates: _DatesOfExit, status: Array) -> None:
    as_at = plan.layout.as_at
    if as_at is None and (~np.isnan(dates.days) & (status < DEATH)).any():
        raise DataError(
            f"{dates.heading} can be read only at a valuation date. Add {Option('as_at', 'DATE')}.",
            Location(plan.name, column=dates.heading),
        )
    batch.reject(
        (status >= IN_FORCE) & (status < DEATH) & (dates.days <= (as_at or 0)),
        dates.heading,
        lambda row: (
            f"{day_name(dates.days[row])} has passed, but the status is not an exit. Correct it; or if this "
            f"column ends no policy, add {Option('ignore', dates.heading)}."
        ),
    )


def statuses_of(plan: ReadingPlan, batch: Batch, death_ends_it: bool = False) -> tuple[Array, Array]:
    """Each row's status, and its earliest day of exit or NaN. A blank status is in force, unless it has such a day.

    In a study of deaths, a `death_ends_it` even if the contract goes on, as it does under a guarantee.
    """
    stated = plan.code(batch, "status")
    status = np.maximum(stated, IN_FORCE)
    day = np.full(len(batch), np.nan)
    for dates in _dates_of_exit(plan, batch, stated, death_ends_it):
        is_studied = death_ends_it and dates.kind == DEATH
        if not is_studied:
            _reject_contradictions(plan, batch, dates, stated)
        is_first = ~np.isnan(dates.days) & ~(dates.days > day)
        gives_kind = (stated < IN_FORCE) | is_studied | ((stated == OTHER_EXIT) & (dates.kind != OTHER_EXIT))
        status = np.where(is_first & gives_kind, dates.kind, status)
        day = np.where(is_first, dates.days, day)
    return status, day


def decrements_in(plan: ReadingPlan, batch: Batch) -> Array:
    """The place of each row's status among the decrements that the bases declare, or −1."""
    places = {name: place for place, name in enumerate(plan.layout.decrements)}
    return plan.labelled(batch, "status", lambda word: places.get(plan.layout.decrement_named(word) or "", -1))


def leaves_later(plan: ReadingPlan, batch: Batch) -> Array:
    """Which rows record an exit after the valuation date. It marks no fault."""
    status = plan.code(batch, "status", np.zeros(len(batch), bool))
    days = [dates.days for dates in _dates_of_exit(plan, batch, status, death_ends_it=False)]
    return (status >= DEATH) & _is_after_valuation(plan, np.fmin.reduce([np.full(len(batch), np.nan), *days]))


def _is_after_valuation(plan: ReadingPlan, day: Array) -> Array:
    return day > (np.inf if plan.layout.as_at is None else plan.layout.as_at)


def exit_heading(plan: ReadingPlan) -> str:
    """What to call the date of exit in a message."""
    return plan.header(next(filter(plan.holds, EXIT_DATES), "exit_date"))


def reject_exits_before_issue(plan: ReadingPlan, batch: Batch, day: Array) -> None:
    """Marks each row whose exit, on `day`, is before its issue date."""
    issued = plan.stored(batch, "issue_date")
    batch.reject(
        day < issued,
        exit_heading(plan),
        lambda row: (
            f"{day_name(day[row])} is before the policy was issued, on {day_name(issued[row])}. Correct one of them."
        ),
    )


def _reject_deaths_that_are_outlived(plan: ReadingPlan, batch: Batch, has_died: Array) -> None:
    """A date of death alone does not end a contract that has a guarantee, or that goes on to a second life."""
    unchecked = np.zeros(len(batch), bool)
    product = plan.code(batch, "product", unchecked)
    goes_on = REVERTS[product] & (product >= 0)
    goes_on |= (plan.code(batch, "payable_on", unchecked) == SECOND_DEATH) | (plan.stored(batch, "guarantee") > 0)
    heading = plan.header(next(name for name in EXIT_DATES if plan.holds(name) and kind_named(plan, name) == DEATH))
    message = "gives a death, but this contract may go on under its guarantee or to a second life. Give it a status."
    batch.reject(has_died & goes_on & (plan.code(batch, "status") < IN_FORCE), heading, message)


def exit_rule(plan: ReadingPlan) -> Exits | None:
    """How to tell the status of each row that had left by the valuation date. None if the book records no exits."""
    dates_deaths = any(plan.holds(name) and kind_named(plan, name) == DEATH for name in EXIT_DATES)

    def kind_of(batch: Batch) -> Array:
        status, day = statuses_of(plan, batch)
        has_left = (status >= DEATH) & ~_is_after_valuation(plan, day)
        if dates_deaths:
            _reject_deaths_that_are_outlived(plan, batch, has_left & (status == DEATH))
        return np.where(has_left, status, -1)

    if not any(map(plan.holds, EXIT_COLUMNS)):
        return None
    return Exits(plan.requests([*EXIT_COLUMNS, *(_OUTLIVING if dates_deaths else ())]), kind_of)


def note_exits(file: str, exits: Counter[int]) -> None:
    """Says how many rows were left out, by kind."""
    if exits:
        kinds = ", ".join(f"{STATUSES[status]} {count:,}" for status, count in sorted(exits.items()))
        note(f"{file}: {counted(exits.total(), 'exit is', 'exits are')} left out ({kinds}).")
