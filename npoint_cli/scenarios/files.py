"""A generator's file, long or wide, as a grid of scenario × step for each variable; and when each step ends."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from npoint_cli.basis.published.curves import LONGEST_USUAL
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.formats.header import normal_name, words_of
from npoint_cli.files.table import Table
from npoint_cli.outside.path_weights import SCENARIO_NAMES, plain_name
from npoint_cli.outside.result_columns import stem
from npoint_cli.panels.figures import FigureColumns, require_scenarios_within_limits
from npoint_cli.panels.identity import LINE, heading, ids_in_order, unnamed_columns
from npoint_cli.panels.long import LongLayout, read_long
from npoint_cli.panels.periods import (
    DAYS_IN_MONTH,
    TIME_NAMES,
    first_gap,
    is_dated,
    period_times,
    split_heading,
    times_of,
    units_in_year,
)
from npoint_cli.panels.wide import read_wide

# The words that name a key, where no column has one of its usual names.
_KEY_WORDS = {
    "scenario": re.compile(r"\b(scen|sim|path|trial|szenario|escenario|scénario|iteration)[^\d]*$"),
    "time": re.compile(r"^\D*\b(years?|yr|months?|quarter|time|t|tenor|term|maturity|jahr|año|année)\b\D*$"),
}
# The headings of each scenario's chance.
_CHANCE_NAMES = ("probability", "prob", "chance", "likelihood", "weight", "scenario_weight", "scenario_probability")
# Fewer whole numbers may rise by chance.
_FEWEST_RISING = 4
# The rows on which a file's direction is judged. Independent returns are as rough both ways, to well within this ratio.
_ROWS_JUDGED = 500
_ROUGHER = 2


@dataclass
class Steps:
    """What a file says of its times: their labels, if any, and the words that go with them."""

    labels: Sequence[str] | None
    words: str = ""


@dataclass
class ScenarioFile:
    table: Table
    names: list[str]
    # By variable: scenario × step.
    grids: dict[str, Array]
    steps: Steps
    # The column that names each row's scenario. With None, the rows are numbered from 1.
    column: int | None
    # By scenario: its chance, if a column gives it.
    chances: Array | None = None
    # For curves, by scenario and step: each figure's line, or 0 where there is none; and whether it has a % sign.
    lines: Array | None = None
    signed: Array | None = None


# From the names of a file's variables to the one that is to be read as curves.
Choose = Callable[[Sequence[str]], str]


def _counts_up(cells: Sequence[str]) -> bool:
    """Whether these rise as labels do: in whole numbers, or in even parts of a year."""
    numbers = np.array([number_in(cell) for cell in cells], float)
    steps = np.diff(numbers)
    if len(numbers) < 2 or not (steps > 0).all():
        return False
    even_parts = any(np.allclose(steps * parts, 1, atol=0.15) for parts in (2, 4, 12))
    return bool((numbers % 1 == 0).all()) or even_parts


def settle_heading(table: Table) -> bool:
    """Whether the file has a heading. If it has none, its first row becomes data."""
    figures = [cell for cell in table.header if number_in(cell) is not None]
    below = [cell for row in table.sample[:1] for cell in row if number_in(cell) is not None]
    words = len(table.header) - len(figures)
    if table.file.typed or words >= len(figures) or any(table.matches(name) for name in SCENARIO_NAMES):
        return True
    if _counts_up(figures) and not _counts_up(below[-len(figures) :]):
        return True
    # Words over numbers, and then maturities such as 0.25, 0.5, 1, 2, 5.
    if len(below) > len(figures) and (np.diff(np.array([number_in(cell) for cell in figures], float)) > 0).all():
        return True
    table.drop_heading()
    return False


def key_column(table: Table, maps: Mapping[str, str], key: str, by_words: bool = False) -> int | None:
    """The column of the `scenario` or the `time`. A mapped name need not be in every file.

    It has a usual name; or failing that and if it may be told `by_words`, a word such as `sim` in its heading.
    """
    if key in maps and table.matches(maps[key]):
        return table.column(maps[key])
    usual = [name for name in {"scenario": SCENARIO_NAMES, "time": TIME_NAMES}[key] if table.matches(name)]
    if by_words and not usual:
        headings = [name for name in table.header if name not in maps.values() and not is_chance(name)]
        usual = [name for name in headings if _KEY_WORDS[key].search(" ".join(words_of(name)))]
        # A heading such as `rate per year` has such a word too.
        usual = [name for name in usual if not re.search(r"rate|%|return|yield", name.casefold())]
    if len(usual) > 1:
        raise DataError(
            f"{' and '.join(usual)} could each be the {key}. Name the one that numbers every "
            f"{'step' if key == 'time' else key} with {Option('map', 'COLUMN', key=key)}.",
            Location(table.name, table.file.header_line),
        )
    return table.column(usual[0]) if usual else None


def is_chance(heading: str) -> bool:
    return normal_name(heading) in map(normal_name, _CHANCE_NAMES)


def chances_in(table: Table, column: int, grid: Array) -> Array | None:
    """By scenario, scaled to add up to 1. `grid` is scenario × row, with NaN where a row has none."""
    given = np.where(np.isnan(grid).all(axis=1, keepdims=True), -1, grid)
    chances = np.nanmax(given, axis=1)
    where = Location(table.name, column=table.header[column])
    if (np.nanmin(given, axis=1) != chances).any() or chances.min() < 0 or not chances.any():
        refuse(
            f"this is not one chance for each scenario. Correct it, or add {Option('ignore', table.header[column])}.",
            where,
        )
        return None
    note(f"{table.name}: {table.header[column]} is read as each scenario's chance.")
    return chances / chances.sum()


def is_numeric(table: Table, index: int) -> bool:
    """Whether a column's first values include a number, or are all blank."""
    texts = list(filter(None, table.sample_of(index)))
    return not texts or any(number_in(text) is not None for text in texts)


def name_column(table: Table, maps: Mapping[str, str], headed: bool) -> int | None:
    """In a file with a row for each scenario."""
    if (named := key_column(table, maps, "scenario")) is not None:
        return named
    first = table.sample_of(0)
    numbered = not headed and len(table.header) > 1 and len(first) >= _FEWEST_RISING and _counts_up(first)
    differ = not is_numeric(table, 0) and len(set(first)) == len(first)
    return 0 if numbered or differ or 0 in unnamed_columns(table) else None


def refuse_blanks(table: Table, lines: Array, columns: Sequence[int], values: Array, remedy: str) -> None:
    """Raises an error at the first blank in `values`, of shape (rows, columns)."""
    if (blank := np.isnan(values)).any():
        row, position = divmod(int(blank.argmax()), len(columns))
        raise DataError(f"is blank. {remedy}", Location(table.name, lines[row], heading(table, columns[position])))


def distinct_names(table: Table, column: int | None, ids: pa.Array | None, lines: Array, remedy: str) -> list[str]:
    """The scenarios' names, which may not repeat. With no column of them, they are numbered from 1."""
    if column is None or ids is None:
        return ids_in_order(len(lines)).to_pylist()
    texts = ids.to_pylist()
    first: dict[str, int] = {}
    for text, line in zip(texts, lines.tolist(), strict=True):
        if first.setdefault(plain_name(text), line) != line:
            raise DataError(
                f"{quoted(text)} is on line {first[plain_name(text)]} too. {remedy}",
                Location(table.name, line, heading(table, column)),
            )
    return list(texts)


def _steps_across(table: Table, columns: Sequence[int], may_have_gaps: bool) -> Steps:
    matches = [split_heading(table.header[index]) for index in columns]
    matched = [match for match in matches if match]
    labels = [label for _, label in matched]
    if len(matched) < len(columns) or len({words for words, _ in matched}) > 1:
        odd = next((index for index, match in zip(columns, matches, strict=True) if not match), columns[-1])
        raise DataError(
            f"{quoted(table.header[odd])} is not a step in time. With a row for each scenario and time, add "
            f"{Option('map', 'COLUMN', key='scenario')} {Option('map', 'COLUMN', key='time')}. Or else "
            f"{Option('ignore')} it.",
            Location(table.name, table.file.header_line),
        )
    times = period_times(table, labels)
    backwards = np.flatnonzero(np.diff(times) <= 0)
    if gap := backwards[0] + 1 if len(backwards) else None if may_have_gaps else first_gap(times, may_lengthen=True):
        raise DataError(
            f"{table.header[columns[gap]]} follows {table.header[columns[gap - 1]]}, so a step is missing or out of "
            "order. Give each step once, in order.",
            Location(table.name, table.file.header_line),
        )
    return Steps(labels, matched[0][0])


def _require_rows_to_be_scenarios(table: Table, values: Array, words: str) -> None:
    """A path is smoother from step to step than from one scenario to the next, and all paths start alike."""
    if min(values.shape) < _FEWEST_RISING or np.isnan(values).any():
        return
    sample = values[:_ROWS_JUDGED]
    residuals = sample - sample.mean(axis=0) - sample.mean(axis=1, keepdims=True) + sample.mean()
    down, across = (np.abs(np.diff(residuals, 2, axis=axis)).mean() for axis in (0, 1))
    is_smoother_down = across > _ROUGHER * down + 1e-9 * np.abs(sample).mean()
    first_row_is_a_start = (
        not np.ptp(values[0]) and np.ptp(values[:, 0]) and np.ptp(values[1]) and across > down / _ROUGHER
    )
    if is_smoother_down or first_row_is_a_start or _KEY_WORDS["scenario"].search(" ".join(words_of(words))):
        refuse(
            "each row should be a scenario, but it looks as if each column is one, with the steps down the page. If "
            f"so, transpose the file. If not, add {Option('map', LINE, key='scenario')}.",
            Location(table.name),
        )


def _wide(
    table: Table, maps: Mapping[str, str], ignored: set[int], headed: bool, choose: Choose | None
) -> ScenarioFile:
    """A column of text besides the scenario's names each row's variable."""
    column = key_column(table, maps, "scenario", by_words=headed and not split_heading(table.header[0]))
    is_named = column is not None or maps.get("scenario") == LINE
    column = name_column(table, maps, headed) if column is None else column
    others = [index for index in range(len(table.header)) if index != column and index not in ignored]
    of_chance = [index for index in others if is_chance(table.header[index])][:1]
    kinds = [index for index in others if not is_numeric(table, index)] if column is not None else []
    columns = [index for index in others if index not in (*kinds, *of_chance, *unnamed_columns(table))]
    if not columns:
        raise DataError("there is no column of figures. Give a column for each step in time.", Location(table.name))
    steps = _steps_across(table, columns, may_have_gaps=choose is not None) if headed else Steps(None)
    figures = FigureColumns([*columns, *of_chance], of_scenarios=True, signed=columns if choose else ())
    wide = read_wide(table, column, figures, kinds)
    lines = wide.lines
    values = wide.values[: len(columns)].T
    if not choose:
        # A return has no figure at time 0.
        values[:, 0] = 0 if np.isnan(values[:, 0]).all() else values[:, 0]
        refuse_blanks(table, lines, columns, values, "Every path must have every step. Fill it in.")
    if not is_named:
        _require_rows_to_be_scenarios(table, values, steps.words)
    words = zip(*(labels.to_pylist() for labels in wide.labels), strict=True)
    variable = np.array(list(map(" ".join, words)) or [stem(table)] * len(lines))
    variables = list(dict.fromkeys(variable.tolist()))
    file = ScenarioFile(table, [], {}, steps, column)
    for name in [choose(variables)] if choose else variables:
        rows = np.flatnonzero(variable == name)
        remedy = f"If the rows are times, add {Option('map', 'COLUMN', key='time')}."
        names = distinct_names(table, column, wide.ids and wide.ids.take(rows), lines[rows], remedy)
        file.names = file.names or names
        rows = rows[places_of(file.names, names, table.name, f"{table.name}, {name}")]
        file.grids[name] = values[rows]
    if of_chance:
        file.chances = chances_in(table, of_chance[0], wide.values[-1, rows, None])
    if choose:
        file.lines = lines[rows, None] * ~np.isnan(values[rows])
        file.signed = wide.signs.T[rows]
    return file


def _long(table: Table, column: int, time: int, ignored: set[int], choose: Choose | None) -> ScenarioFile:
    labels = {column, time, *unnamed_columns(table), *(i for name in TIME_NAMES for i in table.matches(name))}
    others = [index for index in range(len(table.header)) if index not in labels | ignored]
    numeric = [table.column(table.header[index]) for index in others if is_numeric(table, index)]
    if texts := [table.header[index] for index in others if index not in numeric]:
        note(f"{table.name}: these columns are not numbers, and are left out: {some(texts)}.")
    of_chance = [index for index in numeric if is_chance(table.header[index])][:1]
    columns = [index for index in numeric if index not in of_chance]
    if not columns:
        raise DataError(
            "there is no column of figures besides the scenario and the time. Add them.", Location(table.name)
        )
    if choose:
        columns = [table.column(choose([table.header[index] for index in columns]))]
    figures = FigureColumns([*columns, *of_chance], of_scenarios=True, signed=columns if choose else ())
    long = read_long(table, LongLayout(column, time, figures, per_year=1))
    grids = dict(zip([table.header[index] for index in columns], long.grids, strict=False))
    file = ScenarioFile(table, long.ids.to_pylist(), grids, Steps(long.keys, table.header[time]), column)
    is_given = long.grids[-2] > 0 if choose else np.ones(long.grids[0].shape, bool)
    for name, grid in grids.items():
        # A return has no figure at time 0.
        grid[:, 0] = (
            0
            if np.isnan(grid[:, 0]).all() and grid.shape[1] > 1 and (not choose or number_in(long.keys[0]) == 0)
            else grid[:, 0]
        )
        if (blank := np.isnan(grid)).any():
            row, step = np.unravel_index(blank.argmax(), blank.shape)
            raise DataError(
                f"is blank for scenario {quoted(file.names[row])} at {heading(table, time)} {long.keys[step]}. Fill "
                "it in.",
                Location(table.name, int(long.grids[-2][row, step]) if choose else None, name),
            )
    if of_chance:
        file.chances = chances_in(table, of_chance[0], np.where(is_given, long.grids[len(columns)], np.nan))
    if choose:
        file.lines = long.grids[-2].astype(np.int64)
        file.signed = long.grids[-1] > 0
    return file


def read_scenario_file(
    table: Table, maps: Mapping[str, str], ignore: Sequence[str], choose: Choose | None = None
) -> ScenarioFile:
    """A file of scenarios, with its steps either across the columns or down the rows.

    With `choose`, one variable is read as curves of interest, in which each scenario may have times of its own.
    """
    ignored = {index for name in ignore for index in table.matches(name)}
    keys = {index for name in (*SCENARIO_NAMES, *TIME_NAMES, *maps.values()) for index in table.matches(name)}
    if not choose or len(keys) < 2:
        figures = (table.height or 0) * (len(table.header) - len(keys | ignored))
        require_scenarios_within_limits(table.name, figures=figures)
    headed = settle_heading(table)
    time = key_column(table, maps, "time")
    column = key_column(table, maps, "scenario", by_words=time is not None)
    # Headings such as `Projection.year` are the time only if the others are not the steps.
    if time is None and sum(split_heading(name) is not None for name in table.header) * 2 < len(table.header):
        time = key_column(table, maps, "time", by_words=True)
        column = key_column(table, maps, "scenario", by_words=True)
    if time is not None and column is None:
        raise DataError(
            f"it has a row for each {table.header[time]}, and no column names the scenario. Name it with "
            f"{Option('map', 'COLUMN', key='scenario')}; or give a row for each scenario.",
            Location(table.name, table.file.header_line),
        )
    if time is None or column is None:
        return _wide(table, maps, ignored, headed, choose)
    return _long(table, column, time, ignored, choose)


def places_of(names: Sequence[str], file_names: Sequence[str], first: str, file: str) -> Array:
    """Where each of the `first` file's scenarios is among another file's."""
    places = {plain_name(name): position for position, name in enumerate(file_names)}
    wanted = list(map(plain_name, names))
    for lacks, has, odd in ((file, first, set(wanted) - places.keys()), (first, file, places.keys() - set(wanted))):
        if odd:
            name = next(name for name in (*wanted, *places) if name in odd)
            raise DataError(
                f"{lacks} has no scenario {quoted(name)}, which {has} has. There are {len(names):,} in {first} and "
                f"{len(file_names):,} in {file}. Give both the same scenarios. Those with no name are numbered from 1."
            )
    return np.array([places[name] for name in wanted], np.intp)


# ---- When each step of a set of scenarios ends


# With no word to say so, more steps than this are months.
MOST_YEARS = 101
_CALENDAR_YEARS = (1900, 2300)
_MATURITY_WORDS = {"term", "maturity", "tenor"}
# A generator may start a moment after time 0. A time under this is still today.
_MOMENT = 0.001


class Timing(NamedTuple):
    # Each step's end, in years from the valuation date.
    times: Array
    # Whether the unit of time was only guessed.
    is_guessed: bool = False
    # Whether the steps are on the calendar.
    is_calendar: bool = False


def _months(labels: list[str], steps: Array) -> Array | None:
    """For dates or calendar years: the months from 1970 to each one's end."""
    if is_dated(labels):
        return steps
    is_calendar = _CALENDAR_YEARS[0] <= steps[0] and steps[-1] <= _CALENDAR_YEARS[1] and not (steps % 1).any()
    return 12 * (steps + 1 - 1970) if is_calendar else None


def timing_of(file: ScenarioFile, per_year: int | None, as_at: int | None = None) -> Timing:
    """Numbered steps count from the valuation date, and so do dates if `as_at` gives that day.

    Otherwise the first step is time 0 if every path shares it, and else is the first period.
    """
    grids = list(file.grids.values())
    count = grids[0].shape[1]
    labels = list(file.steps.labels or ())
    steps = times_of(labels, file.table.forms.options.date_order) if labels else np.arange(count, dtype=float)
    months = _months(labels, steps) if labels else None
    if months is not None:
        steps = np.round(months - (months[0] if as_at is None else (as_at + 1) / DAYS_IN_MONTH))
    lengths = np.diff(steps)
    usual = float(lengths.min()) if count > 1 else 12.0 if months is not None else 1.0
    if months is not None and not usual:
        raise DataError("its dates are less than a month apart. Give monthly steps.", Location(file.table.name))
    counts_from_today = bool(labels) and (months is None or as_at is not None)
    if counts_from_today and months is None:
        steps = np.where(steps < _MOMENT, np.minimum(steps, 0), steps)
        usual = min(usual, steps[0]) if steps[0] > 0 else usual
    units = 12 if months is not None else units_in_year(file.steps.words)
    is_maturity = bool(_MATURITY_WORDS & set(words_of(file.steps.words))) and steps[-1] <= LONGEST_USUAL
    units = units or (1 if is_maturity or (steps % 1).any() else None)
    in_year = per_year * usual if per_year else units or (12 if count > MOST_YEARS else 1)
    if not counts_from_today:
        is_shared = count > 1 and not any(np.ptp(grid[:, 0]) for grid in grids)
        # Whole years of months have no room for a time 0.
        has_today = is_shared and not (in_year > usual and count * usual % in_year == 0)
        steps = steps + usual * (not has_today)
    times = np.round(steps / in_year, 9)
    if times[-1] > limits.SCENARIO_TERM or times[-1] <= 0 and count > 1 or (times[0] < 0 and months is None):
        raise DataError(
            f"its times run from {times[0]:,.6g} to {times[-1]:,.6g} years, and the limit is 0 to "
            f"{limits.SCENARIO_TERM:,}. Number the coming year 1, and check any valuation date.",
            Location(file.table.name, column=file.steps.words or None),
        )
    return Timing(times, is_guessed=not (per_year or units), is_calendar=months is not None)


def from_first_period(times: Array) -> Array:
    """For a file that numbers the first period 0: each step's end, which is the next one's label."""
    return np.r_[times[1:], 2 * times[-1] - times[-2]] if len(times) > 1 else np.ones(1)
