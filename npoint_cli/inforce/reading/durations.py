"""What a file's column of durations counts, as its ages and dates show."""

import contextlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch
from npoint_cli.files.screening import RowTest
from npoint_cli.inforce.anniversaries import BOOK_BETWEEN, is_between_anniversaries
from npoint_cli.inforce.calendar import years_between
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.inforce.reading.stand_ins import calendar_months
from npoint_cli.points.methods import is_formula
from npoint_cli.products import ANNUITY

# A few rows may simply be wrong. A different origin or unit shows in at least this share.
_TELLING_SHARE = 0.2
# Fewer rows than this may have been rounded to the nearest year, and all upwards by chance.
_FEWEST_ROUNDED_UP = 6
# In years. A duration that was rounded may be a few days more than a year out.
_DAYS_OF_SLACK = 0.01


def first_rows(plan: ReadingPlan, names: Collection[str]) -> list[Array] | None:
    """These columns in the file's first block, in the rows that have them all."""
    # A column that no figure uses must not stop the run, however it is written.
    with contextlib.suppress(DataError):
        if all(plan.index(name) is not None for name in names):
            batch = plan.table.head(plan.requests(names))
            columns = np.array([plan.stored(batch, name) for name in names]) if batch else np.empty((1, 0))
            whole = ~np.isnan(columns).any(axis=0)
            return list(columns[:, whole]) if whole.any() else None
    return None


def _gaps_in_ages(plan: ReadingPlan) -> Array | None:
    """The age less the entry age and the duration, each in whole years.

    It is 0 or 1 where durations count from 0, and −1 or 0 where they count from 1.
    """
    rows = None if plan.in_months("duration") else first_rows(plan, ("entry_age", "age", "duration"))
    return np.floor(rows[1]) - np.floor(rows[0]) - np.floor(rows[2]) if rows else None


def _years_ahead_of_dates(plan: ReadingPlan) -> Array | None:
    """The duration less the years since the issue date."""
    as_at = plan.layout.as_at
    rows = None if as_at is None else first_rows(plan, ("issue_date", "duration"))
    return rows[1] - years_between(rows[0], np.array([as_at], float)) if rows else None


def _counts_from_one(plan: ReadingPlan) -> bool:
    """Whether every row shows it, so that any pocket of the book does too."""
    gaps = _gaps_in_ages(plan)
    ahead = _years_ahead_of_dates(plan)
    is_rounded_up = (
        ahead is not None and len(ahead) >= _FEWEST_ROUNDED_UP and ahead.min() > 0 and ahead.max() <= 1 + _DAYS_OF_SLACK
    )
    if not (is_rounded_up or (gaps is not None and (gaps == -1).all())):
        return False
    (durations,) = first_rows(plan, ("duration",)) or [np.zeros(1)]
    return durations.min() >= 1 and not (durations % 1).any() and not plan.in_months("duration")


def ages_show_years_completed(plan: ReadingPlan) -> bool:
    """Whether the file has both ages, and they leave no room for its durations to count from 1."""
    gaps = _gaps_in_ages(plan)
    return gaps is not None and gaps.min() >= 0


def _is_the_term(plan: ReadingPlan) -> bool:
    rows = first_rows(plan, ("issue_date", "maturity_date", "duration"))
    return rows is not None and np.allclose(years_between(rows[0], rows[1]), rows[2], rtol=0, atol=_DAYS_OF_SLACK)


def with_duration_settled(plan: ReadingPlan) -> ReadingPlan:
    """The book, with its durations read as its other columns prove that they must be."""
    layout = plan.layout
    is_stated = layout.duration_from is not None or plan.in_our_units
    if is_stated or len(plan.candidates("duration")) != 1:
        return plan
    heading = plan.header("duration")
    if "duration" not in layout.maps and _is_the_term(plan):
        note(f"{plan.name}: {heading} is the whole term, so the duration is taken from the issue date.")
        return plan_for(plan.table, replace(layout, ignored=(*layout.ignored, heading)), plan.lenient)
    if _counts_from_one(plan):
        note(f"{plan.name}: its ages or dates show that {heading} counts the first policy year as 1.")
        return plan_for(plan.table, replace(layout, duration_from=1), plan.lenient)
    return plan


def check_duration(plan: ReadingPlan) -> None:
    """Refuses durations that disagree with the ages or the dates, where those do not show how to read them."""
    if plan.layout.duration_from is not None:
        return
    heading = plan.header("duration")
    gaps = _gaps_in_ages(plan)
    if gaps is not None and np.mean(np.abs(gaps) > 1) >= _TELLING_SHARE:
        refuse(
            f"{plan.header('age')} is not {plan.header('entry_age')} plus {heading}. If the duration is in "
            f"months, use {Option('map', 'COLUMN', key='duration_mth')}. If one of the ages is something else, "
            f"{Option('ignore')} it.",
            Location(plan.name, column=plan.header("age")),
        )
    elif gaps is not None and np.mean(gaps == -1) >= _TELLING_SHARE and gaps.max() <= 0:
        (durations,) = first_rows(plan, ("duration",)) or [np.zeros(1)]
        if durations.min() >= 1:
            refuse(
                f"{heading} seems to count the first policy year as 1, and not the years completed. Add "
                f"{Option('duration_from', 1)}, or {Option('duration_from', 0)}.",
                Location(plan.name, column=heading),
            )
    ahead = _years_ahead_of_dates(plan)
    if ahead is not None and np.mean(np.abs(ahead) > 1 + _DAYS_OF_SLACK) >= _TELLING_SHARE:
        refuse(
            f"{heading} is not the years from {plan.header('issue_date')} to {Option('as_at')}. Check the date and "
            f"the unit, and {Option('ignore')} whichever column is not to be used.",
            Location(plan.name, column=heading),
        )


def _between_anniversaries(plan: ReadingPlan) -> RowTest:
    """Which policies are between anniversaries. A formula's point has none, and goes by the mark of its book."""
    is_dated = plan.layout.as_at is not None
    # Issue dates show it even where whole durations stand beside them, unless those are said to be exact.
    has_issue_dates = is_dated and plan.holds("issue_date") and plan.layout.durations != "exact"
    names = ["product", "method", BOOK_BETWEEN, "duration", "deferment"]
    names += ["issue_date"] * has_issue_dates + ["annuity_start_date"] * is_dated

    def fits(batch: Batch) -> Array:
        assured = is_between_anniversaries(12 * plan.number(batch, "duration"))
        annuitant = is_between_anniversaries(12 * plan.number(batch, "deferment"))
        if has_issue_dates:
            assured |= is_between_anniversaries(calendar_months(plan, batch, "issue_date"))
        if is_dated:
            annuitant |= is_between_anniversaries(calendar_months(plan, batch, "annuity_start_date"))
        is_between = np.where(plan.code(batch, "product") < ANNUITY, assured, annuitant)
        is_real = plan.labelled(batch, "method", is_formula) != 1
        return (is_between & is_real) | (plan.stored(batch, BOOK_BETWEEN) == 1)

    return RowTest(plan.requests(names), fits)


def has_policy_between_anniversaries(plan: ReadingPlan) -> bool:
    """It reads no further than the first such policy."""
    return plan.table.has_row(_between_anniversaries(plan), plan.table.screening())
