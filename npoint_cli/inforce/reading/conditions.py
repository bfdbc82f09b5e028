"""Which policies meet a condition. A rule's `where` and --where mean the same, and are both judged here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.fields.numbers import is_missing, number_in
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.screening import RowTest, text_test
from npoint_cli.files.selection import DECIMALS, Condition, day_in
from npoint_cli.inforce.columns import COLUMNS, IN_FORCE
from npoint_cli.inforce.names import CODES, code_of, usual_units
from npoint_cli.inforce.reading.exits import EXIT_COLUMNS, leaves_later
from npoint_cli.inforce.reading.plan import ReadingPlan

# For each column that describes the first life, those of the second life and the third.
OTHER_LIVES = {
    "sex": ("sex2", "sex3"),
    "age": ("age2", "age3"),
    "entry_age": ("entry_age2",),
    "date_of_birth": ("date_of_birth2", "date_of_birth3"),
    "smoker": ("smoker2",),
}
_ENTRY_AGES = {"age": "entry_age", "age2": "entry_age2"}
_FIGURES = (Kind.NUMBER, Kind.RATE, Kind.DATE)


class Figures(NamedTuple):
    """The numbers or days that a condition compares: what it reads, and each row's figure or NaN."""

    requests: list[ColumnRequest]
    of: Callable[[Batch], Array]


def column_of_life(plan: ReadingPlan, name: str, life: int) -> str:
    """Our column that a user's name stands for, for the first life (0) or another. It is "" if it is none of ours."""
    ours = plan.our_name(name)
    if _is_attained_age(plan, name):
        ours = "age"
    others = OTHER_LIVES.get(ours, ())[life - 1 : life] if life else ()
    return next((other for other in others if plan.has(other) or plan.has(_ENTRY_AGES.get(other, ""))), ours)


def _is_attained_age(plan: ReadingPlan, name: str) -> bool:
    return normal_name(name) == normal_name("attained_age") and plan.has("entry_age") and plan.has("duration")


def _attained_age(plan: ReadingPlan, age: str, batch: Batch) -> Array:
    """The age now: as the book gives it, or else the entry age plus the duration."""
    given = plan.number(batch, age)
    if age not in _ENTRY_AGES:
        return given
    return np.where(np.isnan(given), plan.number(batch, _ENTRY_AGES[age]) + plan.number(batch, "duration"), given)


def figures_of(plan: ReadingPlan, name: str, life: int = 0) -> Figures | None:
    """By our name a column is in our units, and by its own heading it is as the file has it. None if it is not ours."""
    ours = column_of_life(plan, name, life)
    if not ours or COLUMNS[ours].kind not in _FIGURES:
        return None
    if _is_attained_age(plan, name):
        return Figures(
            plan.requests([ours, _ENTRY_AGES.get(ours, ours), "duration"]), partial(_attained_age, plan, ours)
        )
    column = COLUMNS[ours]
    is_own_heading = plan.table.matches(name) and normal_name(name) != normal_name(ours) and ours == plan.our_name(name)
    request = (plan.column(name), Kind.DATE if column.kind is Kind.DATE else Kind.RATE) if is_own_heading else None

    def figures(batch: Batch) -> Array:
        values = batch.values[request] if request else plan.number(batch, ours) * usual_units(name)
        return np.nan_to_num(values, nan=column.default * usual_units(name)) if column.blank_is_default else values

    return Figures([request] if request else plan.requests([ours]), figures)


def _figure_test(plan: ReadingPlan, condition: Condition, ours: str, figures: Figures) -> RowTest:
    is_dated = COLUMNS[ours].kind is Kind.DATE
    if span := condition.span:
        if span.is_dated != is_dated:
            wanted = "a date such as 2015-12-31" if is_dated else "a number"
            raise DataError(f"compare {condition.column} with {wanted}.", Location(plan.name, column=plan.header(ours)))
        return RowTest(figures.requests, lambda batch: span.hold(figures.of(batch)))
    wanted_figures = [
        day_in(text) if is_dated else number_in(text) for text in condition.values if not is_missing(text)
    ]
    takes_blanks = len(wanted_figures) < len(condition.values)
    if None in wanted_figures or (takes_blanks and not wanted_figures and plan.index(ours) is not None):
        return plan.table.test_as_written(
            condition, plan.column(ours if plan.index(ours) is not None else condition.column)
        )
    listed = np.round(np.array(wanted_figures, float), DECIMALS)

    def fits(batch: Batch) -> Array:
        values = figures.of(batch)
        return np.isin(np.round(values, DECIMALS), listed) | (np.isnan(values) & takes_blanks)

    return RowTest(figures.requests, fits)


def _takes_every_spelling(plan: ReadingPlan, condition: Condition, ours: str, value: str) -> bool:
    """Whether a value stands for all the file's words of that meaning, and not only for itself.

    `term` takes every plan that is a term assurance, and the plan ITA takes only ITA.
    """
    if not COLUMNS[ours].has_subclasses or plan.index(ours) is None:
        return True
    is_our_word = normal_name(value) in map(normal_name, CODES[ours][1])
    is_files_code = value.casefold() in plan.layout.codes.get(ours, {})
    return is_our_word and (not is_files_code or normal_name(condition.column) == normal_name(ours))


def _code_test(plan: ReadingPlan, condition: Condition, ours: str) -> RowTest:
    meanings = {value: plan.meaning(ours, value) for value in condition.values}
    codes = [code for value, code in meanings.items() if _takes_every_spelling(plan, condition, ours, value)]
    index = plan.index(ours)
    # Under our own name, WL and Whole Life are one product.
    synonyms = partial(code_of, ours) if normal_name(condition.column) == ours == "product" else None
    by_word = None if index is None else text_test(index, condition.test(synonyms))

    def fits(batch: Batch) -> Array:
        found = plan.code(batch, ours, np.zeros(len(batch), bool))
        if COLUMNS[ours].blank_is_default:
            found = np.where(found < 0, COLUMNS[ours].default, found)
        met = np.isin(found, [code for code in codes if code is not None])
        met = met | by_word.fits(batch) if by_word else met
        # A policy that left after the valuation date was in force on it.
        return np.where(leaves_later(plan, batch), IN_FORCE in meanings.values(), met) if ours == "status" else met

    return RowTest(plan.requests(EXIT_COLUMNS if ours == "status" else [ours]), fits)


def _test_if_not_negated(plan: ReadingPlan, condition: Condition, life: int) -> RowTest:
    ours = column_of_life(plan, condition.column, life)
    if figures := figures_of(plan, condition.column, life):
        return _figure_test(plan, condition, ours, figures)
    if ours in CODES and not condition.span:
        return _code_test(plan, condition, ours)
    if ours in CODES and not CODES[ours][1][0].isdigit():
        message = f"{condition.column} does not hold numbers, so it has no range. List its values."
        raise DataError(message, Location(plan.name, column=plan.header(ours)))
    index = plan.index(ours) if ours else None
    return plan.table.test_as_written(condition, index)


def row_test(plan: ReadingPlan, condition: Condition, life: int = 0) -> RowTest:
    """The test of a condition. One on a life's sex, age or smoker status is judged on the first life (0) or another."""
    requests, fits = _test_if_not_negated(plan, replace(condition, negated=False), life)
    return RowTest(requests, lambda batch: fits(batch) != condition.negated)
