"""When each policy of an extract started and left, whose lives it covered, and its policy years in the study."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.experience.expected import DEATH, DECREMENTS, LAPSE
from npoint_cli.experience.exposure import MULTIPLE, checked_multiple, checked_sex
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.screening import RowTest
from npoint_cli.inforce import columns
from npoint_cli.inforce.calendar import age_between, anniversary_in, day_name, year_of, years_between
from npoint_cli.inforce.reading.currencies import Currencies
from npoint_cli.inforce.reading.exits import (
    EXIT_COLUMNS,
    EXIT_DATES,
    decrements_in,
    exit_heading,
    kind_named,
    reject_exits_before_issue,
    statuses_of,
)
from npoint_cli.inforce.reading.plan import BLANK, ReadingPlan
from npoint_cli.products import ANNUITY, NEEDS_EVERY_LIFE, ONE_LIFE, REVERTS, SECOND_DEATH

_HISTORY = (*EXIT_COLUMNS, "issue_date", "annuity_start_date", "maturity_date", "annuity_end_date")
# For the first life and the second: its sex, and the columns that can give its age.
_LIVES = (("sex", "entry_age", "date_of_birth", "age"), ("sex2", "entry_age2", "date_of_birth2", "age2"))


class InsuredLife(NamedTuple):
    column: str
    sex: Array
    # NaN where the policy has no such life.
    entry_age: Array


class Histories(NamedTuple):
    product: Array
    # As days since 1970. `exited` is NaN for a policy that is in force.
    issued: Array
    exited: Array
    # Whether it left by the decrement under study; was in force in the period; and is also in the study.
    is_studied: Array
    is_in_period: Array
    is_included: Array
    # The policies in the row, and the size of each.
    number: Array
    amount: Array
    multiple: Array
    lives: list[InsuredLife]


def _refuse_bare_age(plan: ReadingPlan) -> None:
    """A census keeps its policies for years after they leave, and as often has the age at entry as the age now."""
    heading = plan.header("age")
    is_only_age = plan.holds("age") and not (plan.holds("entry_age") or plan.holds("date_of_birth"))
    if is_only_age and normal_name(heading) == "age" and "age" not in plan.layout.maps:
        refuse(
            f"{heading} may be the age at entry, or the age at the end of the study. Say which with "
            f"{Option('map', heading, key='entry_age')} or {Option('map', heading, key='age')}.",
            Location(plan.name, column=heading),
        )


def _records_surrendered_annuities(plan: ReadingPlan) -> bool:
    def fits(batch: Batch) -> Array:
        return (plan.code(batch, "product") >= ANNUITY) & (statuses_of(plan, batch)[0] == columns.LAPSE)

    test = RowTest(plan.requests(["product", *EXIT_COLUMNS]), fits)
    return plan.has("product") and plan.table.has_row(test, plan.table.screening())


class HistoryReader:
    def __init__(
        self,
        plan: ReadingPlan,
        decrement: str,
        amount: str | None,
        exchange_rates: Mapping[str, float],
        needs_ages: bool,
        needs_sexes: bool,
    ) -> None:
        self.plan = plan
        self.decrement = decrement
        self.needs_ages = needs_ages
        self.needs_sexes = needs_sexes
        self.amount = None if amount is None else plan.column(amount)
        self.currencies = Currencies(plan, exchange_rates, [] if amount else None, has_total=True)
        self._studied = {LAPSE: columns.LAPSE, DEATH: columns.DEATH}.get(decrement, columns.OTHER_EXIT)
        kinds_dated = [kind_named(plan, name) for name in EXIT_DATES if plan.holds(name)]
        is_dated = decrement in DECREMENTS and self._studied in kinds_dated
        needed = [] if is_dated else ["status"] if kinds_dated else ["status", "exit_date"]
        needed += ["issue_date"] * (not plan.holds("annuity_start_date"))
        for name in (*needed, *["sex"] * needs_sexes):
            if not plan.has(name):
                raise plan.missing(name, "which a study of an extract needs")
        if needs_ages and not any(map(plan.has, _LIVES[0][1:])):
            raise plan.missing("date_of_birth", "or entry_age, which this study needs")
        if needs_ages:
            _refuse_bare_age(plan)
        self.annuities_lapse = decrement == LAPSE and _records_surrendered_annuities(plan)

    @property
    def requests(self) -> list[ColumnRequest]:
        names = [*_HISTORY, "product", "payable_on", "count", "weight", MULTIPLE, "age3"]
        names += [name for life in _LIVES for name in life[1:] if self.needs_ages or life is _LIVES[1]]
        names += ["sex", "sex2"] * self.needs_ages
        amounts = [] if self.amount is None else [(self.amount, Kind.NUMBER), *self.currencies.requests]
        return [*self.plan.requests(names), *amounts]

    def _dates(self, batch: Batch, closing: int) -> tuple[Array, Array, Array]:
        """Each row's status, its start, and its exit."""
        plan = self.plan
        status, exited = statuses_of(plan, batch, death_ends_it=self._studied == columns.DEATH)
        reject_exits_before_issue(plan, batch, exited)
        issued = _first_filled(plan.stored(batch, "issue_date"), plan.stored(batch, "annuity_start_date"))
        start = "issue_date" if plan.holds("issue_date") else "annuity_start_date"
        batch.reject(np.isnan(issued), plan.header(start), "is blank. Fill it in, or remove the row.")
        matures = _first_filled(plan.stored(batch, "maturity_date"), plan.stored(batch, "annuity_end_date"))
        exited = np.where(status == columns.MATURITY, _first_filled(exited, matures), exited)
        has_left = status >= columns.DEATH
        batch.reject(has_left & np.isnan(exited), exit_heading(plan), "is blank, but the policy has left. Fill it in.")
        batch.reject(
            ~has_left & (matures < closing),
            plan.header("status"),
            lambda row: f"is in force, but the policy ended on {day_name(matures[row])}. Record its exit.",
        )
        return status, issued, np.where(has_left, exited, np.nan)

    def _entry_age(self, batch: Batch, names: tuple[str, ...], issued: Array, closing: int) -> Array:
        """As it is given; or else from the date of birth; or else from the age at the valuation date."""
        plan = self.plan
        _, entry_age, date_of_birth, age = names
        ages = plan.stored(batch, entry_age)
        if plan.holds(date_of_birth):
            note(f"{plan.name}: ages are taken from dates with {Option('age_basis', plan.layout.age_basis)}.")
            ages = _first_filled(ages, age_between(plan.stored(batch, date_of_birth), issued, plan.layout.age_basis))
        if plan.has(age) and not plan.dates_for(age):
            ages = _first_filled(ages, plan.number(batch, age) - years_between(issued, np.array([float(closing)])))
        return ages

    def _life(self, batch: Batch, names: tuple[str, ...], entry_age: Array, rows: Array) -> InsuredLife:
        plan = self.plan
        column = plan.header(next(filter(plan.holds, names[1:]), names[1]))
        batch.reject(rows & ~(entry_age >= 0), column, "is blank, or gives a negative age at entry. Correct it.")
        sex = checked_sex(plan, batch, names[0], rows) if self.needs_sexes else plan.code(batch, names[0], rows & False)
        return InsuredLife(column, sex, np.where(rows, entry_age, np.nan))

    def _size(self, batch: Batch, values: Array, heading: str, rows: Array) -> Array:
        batch.reject(rows & ~(values >= 0), heading, "is blank or negative. Write 0 for none.")
        return np.nan_to_num(values)

    def read(self, batch: Batch, opening: int, closing: int) -> Histories:
        """Every row, good or bad: the batch knows which."""
        plan = self.plan
        status, issued, exited = self._dates(batch, closing)
        product = plan.code(batch, "product")
        is_in_period = (issued <= closing) & ~(exited <= opening)
        second_age = self._entry_age(batch, _LIVES[1], issued, closing)
        payable_on = plan.code(batch, "payable_on")
        is_annuity = np.where(product == BLANK, ~np.isnan(plan.stored(batch, "annuity_start_date")), product >= ANNUITY)
        is_joint = np.where(is_annuity, NEEDS_EVERY_LIFE[product], (payable_on > ONE_LIFE) & (second_age > 0))
        has_third_life = is_annuity & is_joint & ~np.isnan(plan.number(batch, "age3"))
        outlives_a_death = np.where(
            is_annuity, REVERTS[product] & (second_age > 0), is_joint & (payable_on == SECOND_DEATH)
        )
        is_lapse_study = self.decrement == LAPSE
        is_studied = status == self._studied
        if self.decrement not in DECREMENTS:
            is_studied = decrements_in(plan, batch) == plan.layout.decrements.index(self.decrement)
            is_left_out = np.zeros(len(batch), bool)
        elif self.annuities_lapse:  # an annuity can be surrendered only until its payments start
            vests = plan.stored(batch, "annuity_start_date")
            has_vested = is_annuity & (vests < np.fmin(exited, closing))
            is_studied &= ~has_vested
            exited = np.where(has_vested, vests, exited)
            is_left_out = has_vested & (vests <= np.maximum(issued, opening))
        else:
            is_left_out = is_annuity if is_lapse_study else outlives_a_death | has_third_life
        is_included = is_in_period & ~is_left_out

        lives = []
        if self.needs_ages:
            first_age = self._entry_age(batch, _LIVES[0], issued, closing)
            lives.append(self._life(batch, _LIVES[0], first_age, is_included))
            lives.append(self._life(batch, _LIVES[1], second_age, is_included & is_joint & ~np.isnan(second_age)))
        number = amount = np.ones(len(batch))
        for name in filter(plan.has, ("count", "weight")):
            number = number * self._size(batch, plan.number(batch, name), plan.header(name), is_included)
        if self.amount is not None:
            amounts = batch.values[self.amount, Kind.NUMBER] * plan.multipliers.get(self.amount, 1)
            amounts = self.currencies.converted(batch, amounts)
            amount = self._size(batch, amounts, plan.table.header[self.amount], is_included)

        multiple = checked_multiple(plan, batch)
        return Histories(
            product, issued, exited, is_studied, is_in_period, is_included, number, amount, multiple, lives
        )


def _first_filled(preferred: Array, fallback: Array) -> Array:
    return np.where(np.isnan(preferred), fallback, preferred)


# ---- A study period cut into the parts that lie in one policy year and one calendar year
# This is the annual exposure method of the Society of Actuaries' Experience Study Calculations (Atkinson and McGarry).
# A day counts from its end. So a policy year runs from just after one anniversary to the next one inclusive, and an
# exit on an anniversary belongs to the year that has just ended. An exit of the kind under study is exposed until the
# end of its policy year, even past the end of the study. That gives the initial exposed to risk, which suits a rate q.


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
