"""Rates of mortality and chances of survival, for many lives at once."""

import numpy as np

from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array


def years_to_extinction(assumptions: Assumptions, youngest: int) -> int:
    """The years until the tables close for the youngest life."""
    return max(1, max(assumptions.last_ages) - youngest + 1)


def death_rates(
    assumptions: Assumptions,
    kind: Array,
    age: Array,
    years: int,
    duration: Array | None = None,
    multiple: Array | None = None,
) -> Array:
    """q by life and year ahead. `kind` is each one's `kind_of_life`."""
    if len(set(assumptions.mortality)) == 1:
        return assumptions.mortality[0].rates(age, years, duration, multiple, assumptions.catastrophe)
    rates = np.empty((len(age), years))
    for number, mortality in enumerate(assumptions.mortality):
        lives = kind % len(assumptions.mortality) == number
        durations, multiples = (None if column is None else column[lives] for column in (duration, multiple))
        rates[lives] = mortality.rates(age[lives], years, durations, multiples, assumptions.catastrophe)
    return rates


def survival(rates: Array) -> Array:
    """The chance of escaping `rates` up to each of the times 0, 1, ..., n."""
    chances = np.ones((rates.shape[0], rates.shape[1] + 1))
    np.cumprod(1 - rates, axis=1, out=chances[:, 1:])
    return chances
