"""The yearly rate of death or of lapse that a basis expects of each row of a study."""

from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.mortality import Mortality
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import refuse
from npoint_cli.files.batch import Batch
from npoint_cli.valuation.survival import death_rates

DEATH, LAPSE = DECREMENTS = ("death", "lapse")


class Lives(NamedTuple):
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


def _check_cover(batch: Batch, lives: Lives, rows: Array, mortality: Mortality) -> None:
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


def expected_deaths(batch: Batch, assumptions: Assumptions, lives: Lives, rows: Array) -> Array:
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
