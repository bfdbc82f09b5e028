"""How each policy that is in both extracts differs from what was expected of it."""

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.inforce.columns import COLUMNS, LIVES
from npoint_cli.inforce.declaration import Unit
from npoint_cli.inforce.policies import Policies, default_of, is_mark
from npoint_cli.movement.rolling import with_expected_payment_dates
from npoint_cli.products import NO_LIFE

# Smaller differences are rounding in the extract: a penny on an amount, and a week on a period.
_ROUNDING = {Unit.MONEY: 0.0101, Unit.MONEY_A_YEAR: 0.0101, Unit.YEARS: 0.02}
# Any smaller difference is that of binary arithmetic.
_EXACT = 1e-9
_AGES = [age for age, _ in LIVES]


def is_same_age(opening: Policies, closing: Policies, age: str, years: float) -> Array:
    """Whether an annuitant's closing age follows from the opening one. An age in whole years may lag or lead by one."""
    gap = np.abs(closing[age] - opening[age] - years)
    is_whole = (closing[age] % 1 == 0) & (opening[age] % 1 == 0)
    return gap < np.where(is_whole, 1, _ROUNDING[Unit.YEARS])


def on_opening_ages(expected: Policies, opening: Policies, closing: Policies, years: float) -> Policies:
    """The closing policies with the ages, and the dates of undated annuities, that the rolled valuation uses."""
    columns = {"months_rolled": expected["months_rolled"]}
    for age in filter(closing.__contains__, _AGES):
        corrected = np.maximum(closing[age] - expected["months_rolled"] / 12, 0)
        columns[age] = np.where(is_same_age(opening, closing, age, years), expected[age], corrected)
    return with_expected_payment_dates(expected, closing).but(**columns)


def differences(expected: Policies, closing: Policies, marks: tuple[str, ...]) -> tuple[Array, Array]:
    """Whether each policy differs at all from what was expected, and whether it does by more than rounding."""
    differs = np.zeros(len(closing), bool)
    altered = np.zeros(len(closing), bool)
    for name in dict.fromkeys([*expected.columns, *closing.columns]):
        is_valued = name in marks if is_mark(name) else name in COLUMNS and bool(COLUMNS[name].products)
        if not is_valued and name != "months_in_payment":
            continue
        gap = np.abs(closing[name].astype(float) - expected[name])
        if name == "premiums_ceased":  # premiums that were due to end have not been altered
            gap *= expected.is_paying | closing.is_paying
        differs |= gap > _EXACT
        altered |= gap > (_ROUNDING.get(COLUMNS[name].unit, _EXACT) if name in COLUMNS else 0.25 * (not is_mark(name)))
    return differs, altered


def has_lost_a_life(opening: Policies, closing: Policies) -> Array:
    """Whether one of a policy's lives has died, and the policy goes on."""
    lives = [sum((policies[sex] != NO_LIFE).astype(int) for _, sex in LIVES) for policies in (opening, closing)]
    first_death = (closing["first_died"] > default_of("first_died")) & (opening["first_died"] == 0)
    return first_death | ((lives[1] < lives[0]) & (opening["annuity"] != 0))
