"""The operations of a formula that are more than one sign. NaN stands for no value, and each passes it on."""

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.compiling import compiled
from npoint_cli.valuation.monthly.rates import MONTHS

# Keys that are this close are the same, and so is a number that falls this short of a whole one.
ROUNDING = 1e-9
# The months for which the constants hold discount factors, and then their sums, for `annuity_certain`.
CERTAIN_MONTHS = 2 * MONTHS


@compiled
def truth(holds: bool, left: float, right: float) -> float:
    return np.nan if np.isnan(left) | np.isnan(right) else 1.0 * holds


@compiled
def choose(test: float, if_true: float, if_false: float) -> float:
    return np.nan if np.isnan(test) else if_true if test != 0 else if_false


@compiled
def stepped(balance: float, a_month_on: float, length: float) -> float:
    """In a part of a month, a balance moves by that share of a whole month's step."""
    return a_month_on if length == 1 else balance if length == 0 else balance + length * (a_month_on - balance)


@compiled
def place_among(constants: Array, start: float, count: float, key: float) -> float:
    """The place of a key among the sorted ones of a table."""
    first = low = int(start)
    high = first + int(count) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if constants[middle] < key - ROUNDING else (low, middle)
    return float(low - first) if abs(constants[low] - key) <= ROUNDING else np.nan


@compiled
def figure_at(constants: Array, place: float) -> float:
    return np.nan if np.isnan(place) else constants[int(place)]


@compiled
def annuity_certain(constants: Array, start: float, months_ahead: float, years: float) -> float:
    """Σ v(T + i) ÷ v(T) ÷ 12 over the months i of the term, which is linear in T between whole months from now."""
    term = np.maximum(np.floor(12 * years + 0.5), 0)
    if not months_ahead + term < CERTAIN_MONTHS - 2:
        return np.nan
    discounts = int(start) + int(months_ahead)
    sums = discounts + CERTAIN_MONTHS
    earlier = (constants[sums] - constants[sums + int(term)]) / constants[discounts]
    later = (constants[sums + 1] - constants[sums + 1 + int(term)]) / constants[discounts + 1]
    return (earlier + (months_ahead - int(months_ahead)) * (later - earlier)) / 12


@compiled
def share_out(sheet: Array, row: int, bonus_row: int, column: int, amount: float) -> None:
    """A changed benefit is divided between the sum assured and the bonuses as it was before."""
    before = sheet[row, column] + sheet[bonus_row, column]
    of_bonuses = amount * sheet[bonus_row, column] / before if sheet[bonus_row, column] and before else 0.0
    sheet[row, column] = amount - of_bonuses
    sheet[bonus_row, column] = of_bonuses
