"""When each policy of an extract started and left, and whose lives it covered."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.screening import RowTest
from npoint_cli.graduation.expected import LAPSE
from npoint_cli.graduation.exposure import MULTIPLE, checked_multiple, checked_sex
from npoint_cli.inforce import columns
from npoint_cli.inforce.calendar import age_between, day_name, years_between
from npoint_cli.inforce.reading.binding import BLANK, Binding
from npoint_cli.inforce.reading.currencies import Currencies
from npoint_cli.inforce.reading.exits import (
    EXIT_COLUMNS,
    EXIT_DATES,
    exit_heading,
    kind_named,
    reject_exits_before_issue,
    statuses_of,
)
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


def _refuse_bare_age(binding: Binding) -> None:
    """A census keeps its policies for years after they leave, and as often has the age at entry as the age now."""
    heading = binding.header("age")
    is_only_age = binding.holds("age") and not (binding.holds("entry_age") or binding.holds("date_of_birth"))
    if is_only_age and normal_name(heading) == "age" and "age" not in binding.layout.maps:
        refuse(
            f"{heading} may be the age at entry, or the age at the end of the study. Say which with "
            f"{Option('map', heading, key='entry_age')} or {Option('map', heading, key='age')}.",
            Location(binding.name, column=heading),
        )


def _records_surrendered_annuities(binding: Binding) -> bool:
    def fits(batch: Batch) -> Array:
        return (binding.code(batch, "product") >= ANNUITY) & (statuses_of(binding, batch)[0] == columns.LAPSE)

    test = RowTest(binding.requests(["product", *EXIT_COLUMNS]), fits)
    return binding.has("product") and binding.table.has_row(test, binding.table.screening())


class HistoryReader:
    def __init__(
        self,
        binding: Binding,
        decrement: str,
        amount: str | None,
        exchange_rates: Mapping[str, float],
        needs_ages: bool,
        needs_sexes: bool,
    ) -> None:
        self.binding = binding
        self.decrement = decrement
        self.needs_ages = needs_ages
        self.needs_sexes = needs_sexes
        self.amount = None if amount is None else binding.column(amount)
        self.currencies = Currencies(binding, exchange_rates, [] if amount else None, has_total=True)
        self._studied = columns.LAPSE if decrement == LAPSE else columns.DEATH
        kinds_dated = [kind_named(binding, name) for name in EXIT_DATES if binding.holds(name)]
        needed = [] if self._studied in kinds_dated else ["status"] if kinds_dated else ["status", "exit_date"]
        needed += ["issue_date"] * (not binding.holds("annuity_start_date"))
        for name in (*needed, *["sex"] * needs_sexes):
            if not binding.has(name):
                raise binding.missing(name, "which a study of an extract needs")
        if needs_ages and not any(map(binding.has, _LIVES[0][1:])):
            raise binding.missing("date_of_birth", "or entry_age, which this study needs")
        if needs_ages:
            _refuse_bare_age(binding)
        self.annuities_lapse = decrement == LAPSE and _records_surrendered_annuities(binding)

    @property
    def requests(self) -> list[Request]:
        names = [*_HISTORY, "product", "payable_on", "count", "weight", MULTIPLE, "age3"]
        names += [name for life in _LIVES for name in life[1:] if self.needs_ages or life is _LIVES[1]]
        names += ["sex", "sex2"] * self.needs_ages
        amounts = [] if self.amount is None else [(self.amount, Kind.NUMBER), *self.currencies.requests]
        return [*self.binding.requests(names), *amounts]

    def _dates(self, batch: Batch, closing: int) -> tuple[Array, Array, Array]:
        """Each row's status, its start, and its exit."""
        binding = self.binding
        status, exited = statuses_of(binding, batch, death_ends_it=self._studied == columns.DEATH)
        reject_exits_before_issue(binding, batch, exited)
        issued = _first_filled(binding.stored(batch, "issue_date"), binding.stored(batch, "annuity_start_date"))
        start = "issue_date" if binding.holds("issue_date") else "annuity_start_date"
        batch.reject(np.isnan(issued), binding.header(start), "is blank. Fill it in, or remove the row.")
        matures = _first_filled(binding.stored(batch, "maturity_date"), binding.stored(batch, "annuity_end_date"))
        exited = np.where(status == columns.MATURITY, _first_filled(exited, matures), exited)
        has_left = status >= columns.DEATH
        batch.reject(
            has_left & np.isnan(exited), exit_heading(binding), "is blank, but the policy has left. Fill it in."
        )
        batch.reject(
            ~has_left & (matures < closing),
            binding.header("status"),
            lambda row: f"is in force, but the policy ended on {day_name(matures[row])}. Record its exit.",
        )
        return status, issued, np.where(has_left, exited, np.nan)

    def _entry_age(self, batch: Batch, names: tuple[str, ...], issued: Array, closing: int) -> Array:
        """As it is given; or else from the date of birth; or else from the age at the valuation date."""
        binding = self.binding
        _, entry_age, date_of_birth, age = names
        ages = binding.stored(batch, entry_age)
        if binding.holds(date_of_birth):
            note(f"{binding.name}: ages are taken from dates with {Option('age_basis', binding.layout.age_basis)}.")
            ages = _first_filled(
                ages, age_between(binding.stored(batch, date_of_birth), issued, binding.layout.age_basis)
            )
        if binding.has(age) and not binding.dates_for(age):
            ages = _first_filled(ages, binding.number(batch, age) - years_between(issued, np.array([float(closing)])))
        return ages

    def _life(self, batch: Batch, names: tuple[str, ...], entry_age: Array, rows: Array) -> InsuredLife:
        binding = self.binding
        column = binding.header(next(filter(binding.holds, names[1:]), names[1]))
        batch.reject(rows & ~(entry_age >= 0), column, "is blank, or gives a negative age at entry. Correct it.")
        sex = (
            checked_sex(binding, batch, names[0], rows)
            if self.needs_sexes
            else binding.code(batch, names[0], rows & False)
        )
        return InsuredLife(column, sex, np.where(rows, entry_age, np.nan))

    def _size(self, batch: Batch, values: Array, heading: str, rows: Array) -> Array:
        batch.reject(rows & ~(values >= 0), heading, "is blank or negative. Write 0 for none.")
        return np.nan_to_num(values)

    def read(self, batch: Batch, opening: int, closing: int) -> Histories:
        """Every row, good or bad: the batch knows which."""
        binding = self.binding
        status, issued, exited = self._dates(batch, closing)
        product = binding.code(batch, "product")
        is_in_period = (issued <= closing) & ~(exited <= opening)
        second_age = self._entry_age(batch, _LIVES[1], issued, closing)
        payable_on = binding.code(batch, "payable_on")
        is_annuity = np.where(
            product == BLANK, ~np.isnan(binding.stored(batch, "annuity_start_date")), product >= ANNUITY
        )
        is_joint = np.where(is_annuity, NEEDS_EVERY_LIFE[product], (payable_on > ONE_LIFE) & (second_age > 0))
        has_third_life = is_annuity & is_joint & ~np.isnan(binding.number(batch, "age3"))
        outlives_a_death = np.where(
            is_annuity, REVERTS[product] & (second_age > 0), is_joint & (payable_on == SECOND_DEATH)
        )
        is_lapse_study = self.decrement == LAPSE
        is_studied = status == self._studied
        if self.annuities_lapse:  # an annuity can be surrendered only until its payments start
            vests = binding.stored(batch, "annuity_start_date")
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
        for name in filter(binding.has, ("count", "weight")):
            number = number * self._size(batch, binding.number(batch, name), binding.header(name), is_included)
        if self.amount is not None:
            amounts = batch.values[self.amount, Kind.NUMBER] * binding.multipliers.get(self.amount, 1)
            amounts = self.currencies.converted(batch, amounts)
            amount = self._size(batch, amounts, binding.table.header[self.amount], is_included)

        multiple = checked_multiple(binding, batch)
        return Histories(
            product, issued, exited, is_studied, is_in_period, is_included, number, amount, multiple, lives
        )


def _first_filled(preferred: Array, fallback: Array) -> Array:
    return np.where(np.isnan(preferred), fallback, preferred)
