"""The units and origins that a book is taken to have, checked against what its file shows."""

import contextlib
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, ColumnRequest
from npoint_cli.files.formats.header import normal_name, words_of
from npoint_cli.files.screening import RowTest
from npoint_cli.inforce.calendar import BOOK_BETWEEN, is_between_anniversaries, years_between
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.headings import is_instalment, other_meaning, unit_in
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.inforce.reading.stand_ins import calendar_months, years_in_payment
from npoint_cli.points.methods import is_formula
from npoint_cli.products import ANNUITY

# ---- What a file's column of durations counts, as its ages and dates show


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


# ---- The units and origins that a book is taken to have, checked against what its file shows


# Few annuities are deferred past this age.
_LATEST_START = 90
# Guarantees and terms are sold in multiples of so many years.
_ROUND_YEARS = 5
_FROM_START = {"guarantee": "guarantee_from_start", "annuity_term": "annuity_term_from_start"}
_YEARLY = re.compile(r"\b(annual\w*|ann|yearly|year|pa|ape|api)\b")
_PREMIUM_PERIOD = re.compile(r"\b(prem\w*|pay\w*|billing)\b.*\b(freq\w*|mode|period|per|unit|basis)\b")
_SHORT_PERIOD = re.compile(r"(per )?(m|q|mth|month|quarter|week|half.?year|semi.?annual)(ly)?|12")


def _check_headings(plan: ReadingPlan, requests: Collection[ColumnRequest]) -> None:
    for index, _ in requests:
        name = plan.name_of(index) or ""
        heading = plan.table.header[index]
        if index not in plan.ignored and (other := other_meaning(heading, name)):
            refuse(
                f"{heading} would be read as the {name}, but its heading says that it is {other}. If so, work out the "
                f"{name} in a column of its own. If not, rename it, or keep it mapped and add "
                f"{Option('ignore', heading)}.",
                Location(plan.table.name, column=heading),
            )
        if index in plan.multipliers or plan.in_months(name):
            continue
        unit = unit_in(heading, name)
        is_monthly_by_row = (
            unit and not unit_in(heading, "modal_premium") and plan.index("premium_frequency") is not None
        )
        if name == "premium" and (is_instalment(heading) or is_monthly_by_row):
            refuse(
                f"{heading} would be read as a year's premium, but its heading suggests an instalment. If it is one "
                f"instalment at each row's premium_frequency, use {Option('map', heading, key='modal_premium')} in "
                "its place. If it is for one period on every row, give its factor with "
                f"{Option('multiply', 'N', key=heading)}.",
                Location(plan.table.name, column=heading),
            )
        elif unit:
            refuse(
                f"{heading} would be read as the {name} as it stands, but its heading says `{unit}`. Give its factor "
                f"with {Option('multiply', 'N', key=heading)}, which may be 1, 12, 1000 or 1/12.",
                Location(plan.table.name, column=heading),
            )


def _check_prophet_bonus(plan: ReadingPlan) -> None:
    if normal_name(plan.header("bonus")) == "initdecbif" and "bonus" not in plan.layout.maps:
        rows = first_rows(plan, ("bonus", "count"))
        if rows and ((rows[0] != 0) & (rows[1] != 1)).any():
            refuse(
                f"{plan.header('bonus')} would be read as the bonus of each policy, and multiplied by "
                f"{plan.header('count')}. If that is right, add "
                f"{Option('map', plan.header('bonus'), key='bonus')}. If it is the row's total, divide it first.",
                Location(plan.table.name, column=plan.header("bonus")),
            )


def _check_prophet_deferment(plan: ReadingPlan) -> None:
    heading = plan.header("deferment")
    if normal_name(heading) == "deferpery" and "deferment" not in plan.layout.maps:
        rows = first_rows(plan, ("deferment", "duration"))
        if rows and ((rows[0] > 0) & (rows[1] > 0)).any():
            refuse(
                f"{heading} would be read as the years from now, and may count from entry. If it does, take off the "
                f"duration first. If not, add {Option('map', heading, key='deferment')}.",
                Location(plan.table.name, column=heading),
            )


def _check_plain_age(plan: ReadingPlan) -> None:
    """A bare `age` is the age now everywhere else, and differs from the entry age once a policy has a duration."""
    heading = plan.header("entry_age")
    is_confirmed = plan.index("entry_age") in plan.ignored
    if usual_meaning(heading) == "age" and not other_meaning(heading, "entry_age") and not is_confirmed:
        rows = first_rows(plan, ("entry_age", "duration"))
        if rows and (rows[1] >= 1).any():
            refuse(
                f"{heading} would be read as the entry_age, but usually heads the age now. If it is the age now, "
                f"remove {Option('map', key='entry_age')}: with the duration, it stands in for that. If not, keep it "
                f"mapped and add {Option('ignore', heading)}.",
                Location(plan.table.name, column=heading),
            )


def _check_count(plan: ReadingPlan) -> None:
    """A column of 1 and 2 that marks the joint policies counts their lives."""
    counts = first_rows(plan, ("count",))
    if counts and set(counts[0].tolist()) <= {1, 2} and counts[0].max() == 2:
        second_lives = (first_rows(plan, ("count", name)) for name in ("entry_age2", "age2", "date_of_birth2"))
        joint = next(filter(None, second_lives), None)
        if joint and (joint[0] == 2).all() and len(joint[0]) == np.count_nonzero(counts[0] == 2):
            heading = plan.header("count")
            refuse(
                f"{heading} would be read as the number of policies, but is 2 on just the policies with two lives, "
                f"which are then doubled. If it counts the lives, leave it out with {Option('ignore', heading)} and "
                f"no {Option('map', key='count')}. If not, name it policy_count.",
                Location(plan.table.name, column=heading),
            )


def _check_premium_period(plan: ReadingPlan) -> None:
    """An unread column such as GROSS_PREMIUM_FREQ may say that GROSS_PREMIUM is for one month."""
    table = plan.table
    heading = plan.header("premium")
    if plan.index("premium") in plan.multipliers or _YEARLY.search(" ".join(words_of(heading))):
        return
    for index, name in enumerate(table.header):
        is_unread = not plan.name_of(index) and index not in plan.ignored
        if not (is_unread and _PREMIUM_PERIOD.search(" ".join(words_of(name)))):
            continue
        if short := [text for text in table.sample_of(index) if _SHORT_PERIOD.fullmatch(text.casefold())]:
            refuse(
                f"{heading} would be read as a year's premium, but {name} has {quoted(short[0])}. If it is one "
                f"instalment, add {Option('map', heading, key='modal_premium')} "
                f"{Option('map', name, key='premium_frequency')}. If it is a year's, add "
                f"{Option('map', name, key='premium_frequency')} alone.",
                Location(table.name, column=heading),
            )


def check_periods_from_start(plan: ReadingPlan, batch: Batch, policies: Policies) -> None:
    """An annuity that has been paid for some time has an odd period left. A round one may be that from its start."""
    for name, from_start in _FROM_START.items():
        index = plan.index(name)
        if name not in policies or index is None or name in plan.layout.maps or plan.in_our_units:
            continue
        if not (plan.holds("annuity_start_date") or plan.has("duration")):
            continue
        years = plan.stored(batch, name)
        has_period = (policies["product"] >= ANNUITY) & (years > 0) & (years_in_payment(plan, batch) > 0)
        heading = plan.header(name)
        is_our_heading = normal_name(heading) == normal_name(name)
        if has_period.any() and not (is_our_heading and (years[has_period] % _ROUND_YEARS).any()):
            suffix = "_months" if plan.in_months(name) else ""
            refuse(
                f"{heading} may count from the annuity's start, or from now. If it counts from the start, add "
                f"{Option('map', heading, key=from_start + suffix)}. If it is what is left, add "
                f"{Option('map', heading, key=name)}.",
                Location(plan.name, column=heading),
            )


def start_requests(plan: ReadingPlan) -> list[ColumnRequest]:
    """What `check_periods_from_start` reads."""
    has_periods = plan.has("annuity") and any(map(plan.holds, _FROM_START))
    return plan.requests(["annuity_start_date", "duration"] if has_periods else [])


def check_late_starts(plan: ReadingPlan, policies: Policies) -> None:
    """Refuses a book in which most deferred annuities would start too late for the column to be in years."""
    if "deferment" not in policies or not plan.holds("deferment") or plan.index("deferment") in plan.multipliers:
        return
    if not len(deferred := np.flatnonzero(policies["deferment"])):
        return
    if np.mean(policies["deferment"][deferred] + policies["age"][deferred] > _LATEST_START) > 0.5:
        refuse(
            f"with {plan.header('deferment')} as the years from now, most annuities would start after age "
            f"{_LATEST_START}. Is it an age, or in months? Give its factor with "
            f"{Option('multiply', 'N', key=plan.header('deferment'))}, which may be 1 or 1/12.",
            Location(plan.table.name),
        )


def check_units(plan: ReadingPlan, requests: Collection[ColumnRequest]) -> None:
    """Refuses any column whose heading, or first rows, suggest another unit or origin than ours."""
    _check_headings(plan, requests)
    read = {plan.name_of(index) for index, _ in requests}
    if "duration" in read and not plan.in_our_units:
        check_duration(plan)
    if "entry_age" in read:
        _check_plain_age(plan)
    if "count" in read and normal_name(plan.header("count")) != "policycount":
        _check_count(plan)
    if "premium" in read:
        _check_premium_period(plan)
    if "deferment" in read:
        _check_prophet_deferment(plan)
    if "bonus" in read:
        _check_prophet_bonus(plan)
