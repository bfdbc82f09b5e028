"""The rate that a basis expects of each row of a study, and how it applies to that row's exposure."""

import re
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.mortality import Mortality
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch
from npoint_cli.files.formats.header import words_of
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.valuation.survival import death_rates

# ---- The yearly rate of death or of lapse that a basis expects of each row of a study


DEATH, LAPSE = DECREMENTS = ("death", "lapse")


class StudiedLives(NamedTuple):
    # The heading to name if an age is outside the table.
    column: str
    # Each one's `kind_of_life`.
    kind: Array
    # At the start of the policy year. It may be fractional.
    age: Array
    completed_years: Array
    multiple: Array


def is_by_sex(basis: Basis) -> bool:
    """Whether any of the basis's mortality differs between men and women."""
    return any(assumptions.by_sex for assumptions in basis.every)


def _check_cover(batch: Batch, lives: StudiedLives, rows: Array, mortality: Mortality) -> None:
    table = mortality.coverage
    age = np.floor(lives.age)
    entry = age - lives.completed_years
    unselected = (entry < table.first_entry_age) | (entry > table.last_entry_age)
    is_select = lives.completed_years < mortality.select_period
    outside = (age > table.last_age) | np.where(is_select, unselected, age < table.first_age)
    message = f"is outside {table.table}, which has ages {table.first_age} to {table.last_age}."
    batch.reject(outside & rows, lives.column, f"{message} Correct it, or use another table.")
    if (rows & (age == table.last_age)).any():
        mortality.check_closing(table.last_age)


def expected_deaths(batch: Batch, assumptions: Assumptions, lives: StudiedLives, rows: Array) -> Array:
    """q for the `rows`, and nil elsewhere. As in a valuation, q is linear between whole entry ages."""
    oldest = np.zeros(len(rows), int)
    for number, mortality in enumerate(assumptions.mortality):
        of_kind = rows & (lives.kind % len(assumptions.mortality) == number)
        _check_cover(batch, lives, of_kind, mortality)
        oldest[of_kind] = _oldest(mortality, lives.completed_years[of_kind])
    for refusal in assumptions.refusals if rows.any() else ():
        refuse(refusal.message, refusal.where)
    chosen = np.flatnonzero(rows & ~batch.bad)
    whole_age = lives.age[chosen].astype(int)
    fraction = lives.age[chosen] - whole_age
    completed = lives.completed_years[chosen].astype(int)
    rates = np.zeros(len(rows))
    for age, weight in ((whole_age, 1 - fraction), (whole_age + 1, fraction)):
        if weight.any():
            age = np.minimum(age, oldest[chosen])
            rates[chosen] += (
                weight * death_rates(assumptions, lives.kind[chosen], age, 1, completed, lives.multiple[chosen])[:, 0]
            )
    return rates


def _oldest(mortality: Mortality, completed_years: Array) -> Array:
    """The greatest age that has a rate, by the years since entry."""
    table = mortality.coverage
    return np.where(completed_years < mortality.select_period, table.last_entry_age + completed_years, table.last_age)


def expected_lapses(assumptions: Assumptions, completed_years: Array, rows: Array) -> Array:
    """The policy year's rate of lapse for the `rows`, and nil elsewhere."""
    years = np.nan_to_num(completed_years).astype(int)
    return np.take(assumptions.lapse, years, mode="clip") * rows


# ---- What a study's column of exposure measures, and so how a yearly rate applies to it


# The words for a unit of time, and how many of it make a year.
_UNITS = {r"\b(years?|yrs?)\b": 1, r"month|\b(mths?|mos?)\b": 12, r"quarter|\bqtrs?\b": 4, r"\bdays?\b": 365.25}
_CENTRAL = re.compile(r"central|population|mid[\W_]?year", re.IGNORECASE)
# The force of a rate of 1 is infinite, so a table's closing rate is taken as this.
_HIGHEST_RATE = 0.999


class ExposureUnit(NamedTuple):
    per_year: float = 1
    # Whether it stops at a claim. An initial exposure goes on to the end of the period.
    is_central: bool = False

    def expected(self, years: Array, rates: Array) -> Array:
        """The claims that yearly rates q give on these years of exposure.

        They are E × q on an initial exposure, and E × −ln(1 − q) on a central one. With m periods in a year, each
        has the rate 1 − (1 − q)^(1/m). The last two are exact at a constant force.
        """
        if self.is_central:
            return -years * np.log1p(-np.minimum(rates, _HIGHEST_RATE))
        return years * (rates if self.per_year == 1 else self.per_year * (1 - (1 - rates) ** (1 / self.per_year)))


def _per_year(heading: str) -> float | None:
    words = " ".join(words_of(heading))
    return next((count for pattern, count in _UNITS.items() if re.search(pattern, words)), None)


def exposure_unit(plan: ReadingPlan, index: int, has_basis: bool, has_own_rates: bool) -> ExposureUnit:
    """As the heading says. It is refused where the rows or the file's own rates may be for shorter periods."""
    table = plan.table
    heading = table.header[index]
    where = Location(table.name, column=heading)
    is_central = bool(_CENTRAL.search(heading))
    per_year = 1 if index in plan.multipliers else _per_year(heading)
    in_years = Option("multiply", 1, key=heading)
    if per_year is None and has_basis:
        steps = [name for name in table.header if _per_year(name) in (4, 12)]
        steps += [plan.header("duration")] * plan.in_months("duration")
        for name in steps[:1]:
            periods = int(_per_year(name) or 12)
            refuse(
                f"{name} gives each row a {'month' if periods == 12 else 'quarter'}, so {heading} may be the number at "
                f"risk in it. If so, add {Option('multiply', f'1/{periods}', key=heading)}. If it is in years, add "
                f"{in_years}.",
                where,
            )
    if per_year and per_year > 1:
        if has_own_rates:
            refuse(
                f"{heading} is not in years, and the expected rates may be yearly or for each of its periods. If they "
                f"are yearly, add {Option('multiply', f'1/{per_year:g}', key=heading)}. If not, add {in_years}.",
                where,
            )
        note(f"{heading} is divided by {per_year:g}, to give years.", where)
    return ExposureUnit(per_year or 1, is_central)
