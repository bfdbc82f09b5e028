"""The columns, such as dates, that can stand in for one of ours, and how each is worked out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import note
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.calendar import (
    FIRST_YEAR,
    LAST_YEAR,
    age_between,
    mid_year,
    months_between,
    year_of,
    years_between,
    years_since_mid_year,
)
from npoint_cli.inforce.columns import SINGLE_PREMIUM
from npoint_cli.inforce.reading.plan import AS_AT, ReadingPlan, StandIn, Used


def _issue_years(plan: ReadingPlan, batch: Batch) -> Array:
    years = plan.stored(batch, "issue_year")
    odd = (years < FIRST_YEAR) | (years > LAST_YEAR) | (years % 1 > 0)
    batch.reject(odd, plan.header("issue_year"), lambda row: f"{years[row]:g} is not a year such as 2010. Correct it.")
    note(f"{plan.name}: each policy is taken to have started in the middle of its {plan.header('issue_year')}.")
    return np.where(odd, np.nan, years)


def days(plan: ReadingPlan, batch: Batch, name: str) -> Array:
    """A column of dates, the middle of each year of issue, or the valuation date, as days since 1970."""
    if name == AS_AT:
        return np.array([float(plan.layout.as_at or 0)])
    return mid_year(_issue_years(plan, batch)) if name == "issue_year" else plan.stored(batch, name)


def calendar_months(plan: ReadingPlan, batch: Batch, start: str, end: str = AS_AT) -> Array:
    """The calendar months from one date to another, of shape (rows,)."""
    return months_between(days(plan, batch, start), days(plan, batch, end))


def months_in_payment(plan: ReadingPlan, batch: Batch) -> Array | None:
    """The months since each annuity's start date, where that date is what gives its deferment."""
    return np.nan_to_num(calendar_months(plan, batch, "annuity_start_date")) if plan.stand_in("deferment") else None


def _age(birth: str, day: str, plan: ReadingPlan, batch: Batch) -> Array:
    note(f"{plan.name}: ages are taken from dates with {Option('age_basis', plan.layout.age_basis)}.")
    return age_between(days(plan, batch, birth), days(plan, batch, day), plan.layout.age_basis)


def _years(start: str, end: str, plan: ReadingPlan, batch: Batch) -> Array:
    return years_between(days(plan, batch, start), days(plan, batch, end))


def _duration_from_year(plan: ReadingPlan, batch: Batch) -> Array:
    return years_since_mid_year(_issue_years(plan, batch), plan.layout.as_at or 0)


def _duration_from_ages(plan: ReadingPlan, batch: Batch) -> Array:
    note(f"{plan.name}: the duration is taken as {plan.header('age')} less {plan.header('entry_age')}.")
    return plan.stored(batch, "age") - plan.stored(batch, "entry_age")


def _entry_age_from_age(plan: ReadingPlan, batch: Batch) -> Array:
    return plan.stored(batch, "age") - plan.number(batch, "duration")


def _age_from_entry(entry_age: str, plan: ReadingPlan, batch: Batch) -> Array:
    return plan.stored(batch, entry_age) + plan.number(batch, "duration")


def years_in_payment(plan: ReadingPlan, batch: Batch) -> Array:
    """Since an annuity's start date; or with no such column, its duration. It is 0 until payment starts."""
    if plan.holds("annuity_start_date"):
        years = calendar_months(plan, batch, "annuity_start_date") / 12
    else:
        years = plan.number(batch, "duration")
    return np.fmax(years, 0)


def _guarantee_left(plan: ReadingPlan, batch: Batch) -> Array:
    return np.maximum(plan.stored(batch, "guarantee_from_start") - years_in_payment(plan, batch), 0)


def _payments_left(plan: ReadingPlan, batch: Batch) -> Array:
    whole_term = plan.stored(batch, "annuity_term_from_start")
    return whole_term - years_in_payment(plan, batch)


def _yearly_premium(plan: ReadingPlan, batch: Batch) -> Array:
    """One instalment × the instalments in a year. A single premium is its own total."""
    instalment = plan.stored(batch, "modal_premium")
    is_needed = np.nan_to_num(instalment) != 0
    if plan.holds("premium"):
        is_needed &= np.isnan(plan.stored(batch, "premium"))
    frequency = plan.code(batch, "premium_frequency", is_needed)
    message = f"is blank, so the yearly premium cannot be found from {plan.header('modal_premium')}. Fill it in."
    batch.reject(is_needed & (frequency < SINGLE_PREMIUM), plan.header("premium_frequency"), message)
    return instalment * np.maximum(frequency, 1)


def _until_premiums_end(months: Array, plan: ReadingPlan, batch: Batch) -> Array:
    """The years from entry until the first instalment that is not due, given the `months` until premiums end."""
    frequency = np.maximum(plan.code(batch, "premium_frequency", np.zeros(len(batch), bool)), 1)
    return np.ceil(np.round(months / 12 * frequency, 6)) / frequency


def _premium_term(plan: ReadingPlan, batch: Batch) -> Array:
    return _until_premiums_end(calendar_months(plan, batch, "issue_date", "premium_end_date"), plan, batch)


def _premium_term_from_duration(plan: ReadingPlan, batch: Batch) -> Array:
    """With no issue date, the end is known only to the nearest month."""
    months = 12 * plan.number(batch, "duration") + calendar_months(plan, batch, AS_AT, "premium_end_date")
    return _until_premiums_end(np.round(months), plan, batch)


def _deferment(plan: ReadingPlan, batch: Batch) -> Array:
    return np.maximum(-calendar_months(plan, batch, "annuity_start_date"), 0) / 12


def _annuity_term(plan: ReadingPlan, batch: Batch) -> Array:
    """The years of payment that are still to come."""
    from_now = calendar_months(plan, batch, AS_AT, "annuity_end_date") / 12
    after_deferment = from_now - np.nan_to_num(plan.number(batch, "deferment"))
    if not plan.holds("annuity_start_date"):
        return after_deferment
    in_all = calendar_months(plan, batch, "annuity_start_date", "annuity_end_date")
    still_to_come = (in_all - np.maximum(calendar_months(plan, batch, "annuity_start_date"), 0)) / 12
    return np.where(np.isnan(still_to_come), after_deferment, still_to_come)


def _issue_year(plan: ReadingPlan, batch: Batch) -> Array:
    return year_of(plan.stored(batch, "issue_date"))


def _age_on(birth: str, *days: str) -> list[StandIn]:
    return [StandIn((birth, day), partial(_age, birth, day)) for day in days]


def _age_since_entry(entry_age: str) -> list[StandIn]:
    derive = partial(_age_from_entry, entry_age)
    return [StandIn((entry_age, "duration"), derive), StandIn((entry_age, "issue_date", AS_AT), derive)]


def _less_years_in_payment(name: str, derive: Callable[[ReadingPlan, Batch], Array]) -> list[StandIn]:
    starts = (("annuity_start_date", AS_AT), ("duration",), ("issue_date", AS_AT))
    return [StandIn((name, *start), derive, Used.WHEREVER_FILLED) for start in starts]


_ISSUE = ("issue_date", "issue_year")

# For each of our columns, the first of these whose columns the book has is used.
STAND_INS: dict[str, list[StandIn]] = {
    "entry_age": [
        *_age_on("date_of_birth", *_ISSUE),
        StandIn(("age", "duration"), _entry_age_from_age, Used.FOR_BLANKS),
        StandIn(("age", "issue_date", AS_AT), _entry_age_from_age),
    ],
    "entry_age2": _age_on("date_of_birth2", *_ISSUE),
    "duration": [
        StandIn(("issue_date", AS_AT), partial(_years, "issue_date", AS_AT)),
        StandIn(("issue_year", AS_AT), _duration_from_year),
        StandIn(("age", "entry_age"), _duration_from_ages),
    ],
    "term": [StandIn(("maturity_date", issue), partial(_years, issue, "maturity_date")) for issue in _ISSUE],
    "premium_term": [
        StandIn(("premium_end_date", "issue_date"), _premium_term, Used.FOR_BLANKS, ("premium_frequency",)),
        StandIn(
            ("premium_end_date", "duration", AS_AT),
            _premium_term_from_duration,
            Used.FOR_BLANKS,
            ("premium_frequency",),
        ),
    ],
    "premium": [StandIn(("modal_premium", "premium_frequency"), _yearly_premium, Used.FOR_BLANKS)],
    "age": [*_age_on("date_of_birth", AS_AT), *_age_since_entry("entry_age")],
    "age2": [*_age_on("date_of_birth2", AS_AT), *_age_since_entry("entry_age2")],
    "age3": _age_on("date_of_birth3", AS_AT),
    "deferment": [StandIn(("annuity_start_date", AS_AT), _deferment, Used.WHEREVER_FILLED)],
    "guarantee": _less_years_in_payment("guarantee_from_start", _guarantee_left),
    "annuity_term": [
        StandIn(("annuity_end_date", AS_AT), _annuity_term, Used.WHEREVER_FILLED, ("annuity_start_date", "deferment")),
        *_less_years_in_payment("annuity_term_from_start", _payments_left),
    ],
    "issue_year": [StandIn(("issue_date",), _issue_year)],
}
