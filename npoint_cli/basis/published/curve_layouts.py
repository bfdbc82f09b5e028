"""Finding one curve's maturities and rates in a file as it was published."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from npoint_cli.basis.published.choice import Choice, bare_name, is_number, maturity_label
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import unambiguous
from npoint_cli.files.formats.blocks import Row
from npoint_cli.files.formats.header import SAMPLE_ROWS, normal_name
from npoint_cli.files.selection import day_in
from npoint_cli.files.whole import Columns, Grid, cell, named, read_columns

MATURITY_NAMES = ("year", "term", "maturity", "tenor")
_MATURITY = re.compile(r"(term|maturity|tenor|duration|time|t)?(in)?(years?|yrs?|y|months?)?")
_FEWEST_ACROSS = 3


@dataclass
class Quotes:
    """`rows` has `year` and `rate`."""

    rows: Columns
    heading: str
    title: str
    # Which rates were written with a % sign.
    signed: Array
    states_years: bool
    # What the publisher's layout implies.
    unit: str | None = None
    continuous: bool = False
    of_treasury: bool = False


def _title(grid: Grid, rows: Sequence[Row]) -> str:
    """The sheet's name, and the text in these rows."""
    return " ".join([grid.file.describe(), *(text for _, cells in rows for text in cells if not is_number(text))])


def _quotes(grid: Grid, header: Row, rows: list[Row], columns: tuple[int, int], title: str) -> Quotes:
    """`columns` are those of the maturities and the rates."""
    year, rate = columns
    months = "month" in header[1][year].casefold()
    body = []
    for row in rows:
        cells = list(row[1])
        years = maturity_label(cell(row, year), months)
        cells[year : year + 1] = [cell(row, year) if years is None else repr(years)]
        body.append((row[0], cells))
    table = grid.table(header, body)
    table.forms.decimals[year] = "point"
    figures = read_columns(table, {"year": (year, Kind.NUMBER), "rate": (rate, Kind.RATE)})
    signed = np.array([cell(row, rate).endswith("%") for row in rows])
    states_years = months or "year" in header[1][year].casefold()
    continuous = "continuous" in f"{title} {header[1][rate]}".casefold()
    return Quotes(figures, header[1][rate], title, signed, states_years, continuous=continuous)


def _date_columns(rows: Sequence[Row], columns: Iterable[int]) -> list[int]:

    def is_date(text: str) -> bool:
        return day_in(text) is not None and (not is_number(text) or len(text) == len("20251231"))

    return [index for index in columns if rows and all(map(is_date, {cell(row, index) for row in rows}))]


def _of_day(grid: Grid, rows: list[Row], column: int, day: int | None) -> list[Row]:
    """The rows of the valuation date's curve, where the file has the curves of several dates."""
    dates = list(dict.fromkeys(cell(row, column) for row in rows))
    if len(dates) == 1:
        return rows
    if day not in map(day_in, dates):
        lacking = (
            f"Choose one with {Option('as_at', 'DATE')}"
            if day is None
            else "None is for the valuation date. Add that one"
        )
        raise DataError(
            f"it has the curves of several dates: {some(dates[::-1])}. {lacking}, or choose one with `where:`.",
            Location(grid.name),
        )
    return [row for row in rows if day_in(cell(row, column)) == day]


def _chosen(grid: Grid, header: Row, rows: list[Row], choice: Choice) -> list[Row]:
    for condition in choice.where:
        places = named(condition.column, [[text.strip()] for text in header[1]])
        if not places:
            raise DataError(
                f"there is no column {condition.column}. {suggest(condition.column, header[1])}",
                Location(grid.name, header[0]),
            )
        rows = grid.meeting(rows, places[0], condition, day_in)
    return rows


def _rate_column(grid: Grid, header: Row, taken: Collection[int], kind: str, choice: Choice) -> int:
    where = Location(grid.name, header[0])
    names = header[1]
    others = [index for index, name in enumerate(names) if name and index not in taken]
    if choice.column:
        candidates = named(choice.column, [[name] for name in names])
        if not candidates:
            raise DataError(f"there is no column {choice.column}. {suggest(choice.column, filter(None, names))}", where)
    else:
        candidates = [index for index in others if bare_name(names[index]) in ("rate", kind, f"{kind}rate")] or others
    if len(candidates) != 1:
        raise DataError(
            f"the rates could be in {some([names[i] for i in candidates], 12) or 'no column'}. Name one with "
            "`column:`.",
            where,
        )
    return candidates[0]


def _down(grid: Grid, head: int, year: int, kind: str, choice: Choice, day: int | None) -> Quotes:
    line, cells = grid.rows[head]
    header = (line, [text.strip() for text in cells])
    while not header[1][-1] and len(header[1]) > year + 1:
        header[1].pop()

    rows = grid.rows[head + 1 :]
    while rows and not any(map(is_number, rows[-1][1])) and maturity_label(cell(rows[-1], year)) is None:
        rows.pop()  # a footnote
    dated = _date_columns(rows, (index for index in range(len(header[1])) if index != year))
    rate = _rate_column(grid, header, [year, *dated], kind, choice)
    # EIOPA puts the curve's code and its parameters above the rates, and gives them as fractions.
    first = next((n for n, row in enumerate(rows[:SAMPLE_ROWS]) if maturity_label(cell(row, year)) is not None), 0)
    eiopa = any(cell(row, year) == "UFR" for row in rows[:first])
    if not (eiopa or not any(is_number(cell(row, rate)) for row in rows[:first])):
        first = 0
    title = _title(grid, grid.rows[:head] + rows[:first] * (not eiopa))
    rows = _chosen(grid, header, rows[first:], choice)
    # A column of dates that differs on every row is that of the maturities.
    for column in (column for column in dated if len({cell(row, column) for row in rows}) <= len(rows) / 2):
        rows = _of_day(grid, rows, column, day)
    curve_quotes = _quotes(grid, header, rows, (year, rate), title)
    return replace(curve_quotes, unit="fraction") if eiopa else curve_quotes


def _maturities_across(row: Row) -> dict[int, float]:
    """By column, if the row is a label or two and then rising maturities."""
    months = normal_name(cell(row, 0)) in ("month", "months")
    filled = [index for index in range(len(row[1])) if cell(row, index)]
    maturities = {index: years for index in filled if (years := maturity_label(cell(row, index), months)) is not None}
    rising = all(before < after for before, after in pairwise(maturities.values()))
    return maturities if len(maturities) >= max(_FEWEST_ACROSS, len(filled) - 3) and rising else {}


def _across(grid: Grid, head: int, choice: Choice, valuation_day: int | None) -> Quotes:
    header = grid.rows[head]
    maturities = _maturities_across(grid.rows[head])
    labels = range(min(maturities))

    def label(row: Row) -> str:
        return " ".join(filter(None, (cell(row, index) for index in labels)))

    rows = [row for row in grid.rows[head + 1 :] if any(is_number(cell(row, index)) for index in maturities)]
    rows = _chosen(grid, header, rows, choice)
    choices = [label(row) for row in rows]
    if choice.row:
        day = day_in(choice.row)
        texts = [[label(row), *(cell(row, index) for index in labels)] for row in rows]
        places = [n for n, cell_text in enumerate(texts) if day is not None and day in map(day_in, cell_text)]
        rows = [rows[place] for place in places or named(choice.row, texts)]
    elif valuation_day is not None:
        rows = [row for row in rows if valuation_day in (day_in(cell(row, index)) for index in labels)] or rows
    if len(rows) != 1:
        fault = f"{len(rows)} rows are called {choice.row}" if choice.row else f"there are {len(rows):,} curves"
        raise DataError(
            f"{fault}, with maturities across the page. Choose one with `row:`, from {some(choices[::-1])}.",
            Location(grid.name, header[0]),
        )
    quoted = [(rows[0][0], [unambiguous(years), cell(rows[0], index)]) for index, years in maturities.items()]
    title = _title(grid, grid.rows[: head + 1])
    curve_quotes = _quotes(
        grid, (header[0], ["years", label(rows[0]) or "rate"]), [q for q in quoted if q[1][1]], (0, 1), title
    )
    of_treasury = {"6 Mo", "1 Yr", "10 Yr"} <= {text.strip() for text in header[1]}
    return replace(
        curve_quotes,
        heading="",
        continuous=curve_quotes.continuous or cell(header, 0) == "years:",
        of_treasury=of_treasury,
    )


def quotes_in(grid: Grid, kind: str, choice: Choice, day: int | None) -> Quotes:
    """A curve's maturities and rates, whether they run down the sheet or across it."""
    top = grid.rows[:SAMPLE_ROWS]
    for head, row in enumerate(top):
        if _maturities_across(row) and not choice.column:
            # The Bank of England's short end has a row of months, and then one of years.
            below = any(normal_name(cell(other, 0)) == "years" for other in top[head + 1 : head + 2])
            return _across(grid, head + below, choice, day)
        texts = [cell(row, index) for index in range(len(row[1]))]
        years = [index for index, text in enumerate(texts) if text and _MATURITY.fullmatch(normal_name(text))]
        years = [index for index in years if normal_name(texts[index]) in MATURITY_NAMES[:3]] or years
        if choice.column and named(choice.column, [[text] for text in texts]) and not years:
            years = [i for i in range(len(texts)) if any(maturity_label(cell(r, i)) == 1 for r in top[head + 1 :])][:1]
        elif (
            not choice.column
            and not years
            and any(cell(other, i) == "UFR" for other in top[head + 1 : head + 8] for i in (0, 1))
        ):
            years = [texts.index("Main menu")] if "Main menu" in texts else []
        if len(years) > 1:
            raise DataError(
                f"{' and '.join(texts[index] for index in years)} could each be the year. Rename or remove all but "
                "one.",
                Location(grid.name, row[0]),
            )
        if years and sum(map(bool, texts)) > (not choice.column):
            if choice.row:
                raise DataError(
                    "its maturities run down the page, so `row` has no meaning. Use `where`.", Location(grid.name)
                )
            return _down(grid, head, years[0], kind, choice, day)
    wanted = choice.column or "year"
    header = [
        text.strip()
        for text in max(top, key=lambda row: sum(bool(t.strip()) and not is_number(t) for t in row[1]))[1]
        if text.strip()
    ]
    raise DataError(
        f"there is no column {wanted}. {suggest(wanted, header)}", Location(grid.name, grid.file.header_line)
    )
