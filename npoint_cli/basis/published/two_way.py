"""Tables with a rate for each age and something else: a row for each duration, or a column for each year."""

import re
from dataclasses import replace

import numpy as np

from npoint_cli.basis.improvement import YearColumns
from npoint_cli.basis.life_table import LifeTable, closed
from npoint_cli.basis.published.age_grid import AgeGrid, PublishedColumn
from npoint_cli.basis.published.choice import Choice, age_label, is_number, without_sex
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted
from npoint_cli.files.formats.blocks import Row
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.whole import cell

_DURATION = re.compile(
    r"(pol(icy)?|sel(ect(ion)?)?)?dur(ation)?|(pol(icy)?|sel(ect(ion)?)?)(year|yr)|yearssince(entry|issue)|t|"
    r"dauer|durée|duración|durata|duur"
)
_BIRTH_YEAR = re.compile(r"birth(year|yr|cohort)|yearofbirth|yob|cohort(year)?|g[eé]n[eé]ration|geburtsjahr(gang)?")
_YEAR = re.compile(r"\D*((?:18|19|20|21|22)\d\d)(?:\.0)?\D*")


def _counts_years_since_entry(part: AgeGrid, column: PublishedColumn) -> bool:
    """Whether it is the attained age less the entry age, counted from 0 or from 1."""
    if len(part.ages) != 2 or not part.ages[0].holds_entry_ages:
        return False
    labels = ([age_label(cell(row, figures.index)) for figures in (*part.ages, column)] for row in part.unfiltered)
    pairs = [(attained.age - entry.age, label.age) for entry, attained, label in labels if entry and attained and label]
    return len(set(pairs)) > 1 and {heading_age - years for years, heading_age in pairs} in ({0}, {1})


def duration_column(part: AgeGrid) -> PublishedColumn | None:
    """The column that gives the duration in a select table with a row for each age and duration."""
    named = (column for column in part.columns if _DURATION.fullmatch(normal_name(column.heading)))
    return next(named, None) or next(
        (column for column in part.columns if _counts_years_since_entry(part, column)), None
    )


def _durations(rows: list[Row], column: PublishedColumn) -> list[int]:
    """Years from the first. A word such as `ult` is the year after the last."""
    labels = [age_label(cell(row, column.index)) for row in rows]
    known = [label.age for label in labels if label] or [0]
    return [(label.age if label else max(known) + 1) - min(known) for label in labels]


def _ages(part: AgeGrid, durations: list[int]) -> list[int | None]:
    """Each row's attained age."""
    age = next((age_column for age_column in part.ages if not age_column.holds_entry_ages), part.ages[0])
    labels = [age_label(cell(row, age.index)) for row in part.rows]
    return [label and label.age + years * age.holds_entry_ages for label, years in zip(labels, durations, strict=True)]


def by_attained_age(part: AgeGrid, duration: PublishedColumn, figures: PublishedColumn) -> AgeGrid:
    """A select table with a row for each age and duration, laid out again with a column for each duration.

    The select period ends where rates no longer depend on the duration. With one row for each age, it has none.
    """
    every = dict(zip((line for line, _ in part.unfiltered), _durations(part.unfiltered, duration), strict=True))
    years = [every[line] for line, _ in part.rows]
    cells: dict[int, dict[int, str]] = {}
    lines: dict[int, int] = {}
    for row, year, age in zip(part.rows, years, _ages(part, years), strict=True):
        if age is None:
            raise part.fail(f"line {row[0]} has no age. Correct it, or remove it.")
        if not is_number(cell(row, figures.index)):
            raise DataError(
                f"{quoted(cell(row, figures.index))} is not a number. Correct it, or remove the row.",
                Location(part.grid.name, row[0], figures.heading),
            )
        if year in cells.setdefault(age, {}):
            part.refuse_several_tables(part.rows, [f"{a} {y}" for a, y in zip(_ages(part, years), years, strict=True)])
            raise part.fail(f"line {row[0]} repeats an age and duration. Keep one row for each.")
        cells[age][year] = cell(row, figures.index)
        lines.setdefault(age, row[0])

    def settled(period: int) -> bool:
        return all(
            len({text for year, text in row_cells.items() if year >= period}) <= 1 for row_cells in cells.values()
        )

    period = next(filter(settled, range(max(years) + 1)))
    if period and (period == max(years) and min(years) > 0):
        raise part.fail("these rows lack the first policy year. Choose one duration, or all of them.")
    names = [part.ages[-1].heading if not part.ages[-1].holds_entry_ages else "attained age"]
    names += [*(f"q[x-{year}]+{year}" for year in range(period)), "ultimate" if period else figures.heading]
    rows = [
        (
            lines[age],
            [
                str(age),
                *(row_cells.get(y, "") for y in range(period)),
                row_cells[max(row_cells)] if max(row_cells) >= period else "",
            ],
        )
        for age, row_cells in sorted(cells.items())
    ]
    columns = [
        PublishedColumn(index, [name, *figures.names[:1] * bool(index and period)]) for index, name in enumerate(names)
    ]
    return replace(part, every=columns, ages=columns[:1], columns=columns[1:], rows=rows)


def generation_column(part: AgeGrid, choice: Choice) -> tuple[PublishedColumn, str] | None:
    """In a table with a row for each age and year: the column of years, and which of `columns` they are."""
    for column in part.columns:
        kind = "birth_year" if _BIRTH_YEAR.fullmatch(normal_name(column.heading)) else choice.columns
        years = {cell(row, column.index) for row in part.rows}
        if kind and len(years) > 1 and all(map(_YEAR.fullmatch, years)):
            return column, choice.columns or kind
    return None


def with_column_for_each_year(part: AgeGrid, year: PublishedColumn, figures: PublishedColumn) -> AgeGrid:
    """A table with a row for each age and year, laid out again with a column for each year."""
    age = part.age_column(figures)
    by_age: dict[str, dict[str, str]] = {}
    lines: dict[str, int] = {}
    for row in part.rows:
        cells = by_age.setdefault(cell(row, age.index), {})
        if cell(row, year.index) in cells:
            raise part.fail(f"line {row[0]} repeats an age and {year.heading}. Keep one row for each, or add `where`.")
        cells[cell(row, year.index)] = cell(row, figures.index)
        lines.setdefault(cell(row, age.index), row[0])
    years = sorted({text for cells in by_age.values() for text in cells})
    rows = [(lines[label], [label, *(cells.get(text, "") for text in years)]) for label, cells in by_age.items()]
    columns = [
        PublishedColumn(0, age.names),
        *(PublishedColumn(index, [text, *figures.names]) for index, text in enumerate(years, 1)),
    ]
    return replace(part, every=columns, ages=columns[:1], columns=columns[1:], rows=rows)


def year_columns(part: AgeGrid) -> tuple[int, list[PublishedColumn]]:
    """The first year, and the column of each from then on."""
    dated_columns = [(int(match[1]), c) for c in part.columns if (match := _YEAR.fullmatch(without_sex(c.heading)))]
    dated_columns.sort(key=lambda pair: pair[0])
    years = [year for year, _ in dated_columns]
    if not years or years != list(range(years[0], years[0] + len(years))):
        raise part.fail(f"`columns` needs one column for each year, with none missing. It has {part.headings()}.")
    return years[0], [column for _, column in dated_columns]


def table_of_years(name: str, first_age: int, rates: Array, first_year: int, choice: Choice) -> LifeTable:
    """`rates` are age × year, with NaN where there is none."""
    held = np.flatnonzero(~np.isnan(rates).all(axis=1))
    first_age, rates, columns = first_age + int(held[0]), rates[held[0] : held[-1] + 1], np.arange(rates.shape[1])
    for row, row_rates in enumerate(rates):
        known = np.flatnonzero(~np.isnan(row_rates))
        rates[row] = row_rates[known[np.abs(columns[:, None] - known).argmin(axis=1)]] if len(known) else rates[row - 1]
    if choice.last_age:
        rates = rates[: max(len(closed(name, first_age, rates.min(axis=1)).ultimate) - 1, 1)]
        rates = np.vstack([rates.take(np.arange(choice.last_age - first_age), axis=0, mode="clip"), 1 + 0 * columns])
    # It ends only where every column has.
    usual = closed(name, first_age, rates.mean(axis=1))
    multiples = rates / np.where(rates.any(axis=1), rates.mean(axis=1), 1)[:, None]
    by_age = multiples.take(np.arange(limits.AGE + 2) - first_age, axis=0, mode="clip")
    message = f"a column for each {(choice.columns or '').replace('_', ' ')} from {first_year}"
    return replace(usual, years=YearColumns(by_age, first_year, choice.columns == "birth_year"), reading=message)
