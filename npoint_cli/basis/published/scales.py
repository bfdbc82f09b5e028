"""A scale of improvement from a reference: by age, or by age and calendar year."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from npoint_cli.basis.improvement import Scale
from npoint_cli.basis.published.age_grid import AgeGrid, PublishedColumn, age_grid
from npoint_cli.basis.published.choice import Choice, bare_name, unit_named, without_sex
from npoint_cli.basis.published.rate_columns import named_columns, parts_of
from npoint_cli.basis.published.soa import Published
from npoint_cli.basis.published.tables import open_reference
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Command
from npoint_cli.files.batch import Kind
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.whole import cell

_LARGEST = 0.25
_YEAR = re.compile(r"((?:18|19|2[0-2])\d\d)(?:\.0)? ?(?:\+|(?:and|&) (?:later|after|over))?")
_RATE_NAMES = ("rate", "improvement", "improvementrate")


def _year(text: str) -> int | None:
    match = _YEAR.fullmatch(without_sex(text).strip(" _").casefold())
    return int(match[1]) if match else None


def _rates(part: AgeGrid, columns: Sequence[PublishedColumn]) -> tuple[int, Array]:
    rows = part.read(part.age_column(columns[0]), columns, Kind.RATE, blanks=False)
    rates = np.column_stack([rows[str(number)] for number in range(len(columns))])
    signed = any("%" in cell(row, columns[0].index) for row in part.rows)
    # No scale improves by as little as 0.1% at best, so smaller figures are fractions already.
    if unit_named(part.title) == 100 and not signed and np.abs(rates).max() > 0.1:
        rates = rates / 100
    for number, column in enumerate(rates.T):
        rows.refuse(np.abs(column) > _LARGEST, str(number), "{} is past 25% a year. Write 1.5% or 0.015.")
    return int(rows["age"][0]), rates


def _require_every_year(part: AgeGrid, years: Sequence[int]) -> None:
    if list(years) != list(range(years[0], years[0] + len(years))):
        raise part.fail(f"the years from {years[0]} to {years[-1]} are not each there once. Give every year.")


def _scale(part: AgeGrid, named: Sequence[PublishedColumn]) -> Scale:
    columns = [column for column in named if column in part.columns] or part.columns
    across = sorted((year, position) for position, column in enumerate(columns) if (year := _year(column.heading)))
    if across and len(columns) > 1:
        _require_every_year(part, [year for year, _ in across])
        first_age, rates = _rates(part, [columns[place] for _, place in across])
        return Scale(rates, first_age, across[0][0])
    if len(columns) > 1 or not (named or columns[:1] and columns[0].sex is not None):
        columns = [column for column in columns if bare_name(without_sex(column.heading)) in _RATE_NAMES]
    if len(columns) != 1:
        raise part.fail(
            f"there is no column rate, and none for each year. It has {part.headings()}. Name one with `column:`."
        )
    down = next((column for column in part.every if bare_name(column.heading) in ("year", "calendaryear")), None)
    by_year: dict[int, list] = {}
    for row in part.rows:
        by_year.setdefault((down and _year(cell(row, down.index))) or 0, []).append(row)
    years = sorted(by_year)
    _require_every_year(part, years)
    read = [_rates(replace(part, rows=by_year[year]), columns) for year in years]
    if len({(first_age, len(rates)) for first_age, rates in read}) > 1:
        raise part.fail("the years do not all have the same ages. Give every age in every year.")
    return Scale(np.hstack([rates for _, rates in read]), read[0][0], years[0])


def _from_published(opened: Published) -> Scale:
    part = opened.parts[0] if len(opened.parts) == 1 else None
    # Some scales in the collection are factors or forces, which are not rates of improvement.
    other = any(word in opened.name.lower() for word in ("factor", "eae 2005"))
    if part and part.values and "scale" in opened.content.lower() and not other:
        ages = range(part.rows[0], part.rows[-1] + 1)
        years = range(part.columns[0], part.columns[-1] + 1)
        if len(ages) * len(years) == len(part.values):
            rates = np.array([[part.values[age, year] for year in years] for age in ages])
            if np.abs(rates).max() <= _LARGEST:
                return Scale(rates, ages[0], years[0])
    raise DataError(
        f"{opened.title} is not a scale of yearly improvement rates at every age. "
        f"Find one with {Command('table search')} and the words projection scale."
    )


def load_scales(reference: str, folder: Path, choice: Choice, options: ReadOptions | None) -> tuple[Scale, Scale]:
    """For men and for women."""
    opened, _ = open_reference(reference, folder, choice, options)
    if isinstance(opened, Published):
        scales = [_from_published(opened)]
    else:
        whole = age_grid(opened, choice, unheaded=True)
        named = named_columns(whole, choice.column)
        scales = [_scale(part, named) for part in parts_of(whole, named)]
    return scales[0], scales[-1]
