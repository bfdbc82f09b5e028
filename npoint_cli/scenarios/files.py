"""A generator's file, long or wide, as a grid of scenario × step for each variable."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location, note
from npoint_cli.errors import DataError, quoted, some
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.table import Table
from npoint_cli.options import Option
from npoint_cli.outside.identity import heading, unnamed_columns
from npoint_cli.outside.long_files import LongLayout, read_long
from npoint_cli.outside.path_weights import SCENARIO_NAMES, plain_name
from npoint_cli.outside.periods import TIME_NAMES, first_gap, times_of
from npoint_cli.outside.result_columns import stem

_STEP = re.compile(r"(\D*?)(\d[\d./-]*)(\D*)")
# Fewer whole numbers may rise by chance.
_FEWEST_RISING = 4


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


def key_column(table: Table, maps: Mapping[str, str], key: str) -> int | None:
    """The column of the `scenario` or the `time`. A mapped name need not be in every file."""
    if key in maps and table.matches(maps[key]):
        return table.column(maps[key])
    usual = [name for name in {"scenario": SCENARIO_NAMES, "time": TIME_NAMES}[key] if table.matches(name)]
    if len(usual) > 1:
        raise DataError(
            f"{' and '.join(usual)} could each be the {key}. Name the one that numbers every "
            f"{'step' if key == 'time' else key} with {Option('map', 'COLUMN', key=key)}.",
            Location(table.name, table.file.header_line),
        )
    return table.column(usual[0]) if usual else None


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


def _share_decimal_mark(table: Table, columns: Sequence[int]) -> None:
    """A column of growth factors such as 1.004 does not prove its own mark."""
    marks = {mark for index in columns if (mark := table.forms.known_decimal(index))}
    if len(marks) == 1:
        table.forms.decimals |= dict.fromkeys(columns, marks.pop())


def read_rows(table: Table, labels: Sequence[int], columns: Sequence[int]) -> tuple[Array, list[list[str]], Array]:
    """Each row's line; its text in each column of `labels`; and row × figure, with NaN for a blank."""

    def work(batch: Batch) -> tuple[Array, list[Array], Array]:
        coded = [batch.values[index, Kind.CODE] for index in labels]
        texts = [np.array(coded_column.labels, object)[coded_column.codes] for coded_column in coded]
        for index, column_texts in zip(labels, texts, strict=True):
            batch.reject(column_texts == "", heading(table, index), "is blank. Name it on every row.")
        return batch.lines, texts, np.column_stack([batch.values[index, Kind.RATE] for index in columns])

    _share_decimal_mark(table, columns)
    parts = []
    for part in table.scan([*((i, Kind.CODE) for i in labels), *((i, Kind.RATE) for i in columns)], work):
        parts.append(part)
        require_within_limit(table.name, table.rows * len(columns))
    lines, texts, values = zip(*parts, strict=True)
    return (
        np.concatenate(lines),
        [np.concatenate(row_texts).tolist() for row_texts in zip(*texts, strict=True)],
        np.vstack(values),
    )


def require_within_limit(file: str, figures: int) -> None:
    """Refuses a file with more figures than the limit."""
    if figures > limits.SCENARIO_VALUES:
        raise DataError(
            f"is past the limit of {limits.SCENARIO_VALUES:,} figures. Use yearly steps, or fewer scenarios.",
            Location(file),
        )


def refuse_blanks(table: Table, lines: Array, columns: Sequence[int], values: Array, remedy: str) -> None:
    """Raises an error at the first blank in `values`, of shape (rows, columns)."""
    if (blank := np.isnan(values)).any():
        row, position = divmod(int(blank.argmax()), len(columns))
        raise DataError(f"is blank. {remedy}", Location(table.name, lines[row], heading(table, columns[position])))


def distinct_names(table: Table, column: int | None, texts: Sequence[str], lines: Array, remedy: str) -> list[str]:
    """The scenarios' names, which may not repeat. With no column of them, they are numbered from 1."""
    if column is None:
        return [str(number) for number in range(1, len(lines) + 1)]
    first: dict[str, int] = {}
    for text, line in zip(texts, lines.tolist(), strict=True):
        if first.setdefault(plain_name(text), line) != line:
            raise DataError(
                f"{quoted(text)} is on line {first[plain_name(text)]} too. {remedy}",
                Location(table.name, line, heading(table, column)),
            )
    return list(texts)


def _steps_across(table: Table, columns: Sequence[int]) -> Steps:
    matches = [_STEP.fullmatch(table.header[index]) for index in columns]
    matched = [match for match in matches if match]
    labels = [match[2] for match in matched]
    if len(matched) < len(columns) or len({(match[1], match[3]) for match in matched}) > 1:
        odd = next((index for index, match in zip(columns, matches, strict=True) if not match), columns[-1])
        raise DataError(
            f"{quoted(table.header[odd])} is not a step in time. With a row for each scenario and time, add "
            f"{Option('map', 'COLUMN', key='scenario')} {Option('map', 'COLUMN', key='time')}. Or else "
            f"{Option('ignore')} it.",
            Location(table.name, table.file.header_line),
        )
    try:
        times = times_of(labels)
    except ValueError as error:
        raise DataError(
            f"the heading {quoted(str(error))} is no time. Number the steps.", Location(table.name)
        ) from None
    backwards = np.flatnonzero(np.diff(times) <= 0)
    if gap := backwards[0] + 1 if len(backwards) else first_gap(times, 1):
        raise DataError(
            f"{table.header[columns[gap]]} follows {table.header[columns[gap - 1]]}, so a step is missing or out of "
            "order. Give each step once, in order.",
            Location(table.name, table.file.header_line),
        )
    return Steps(labels, f"{matched[0][1]} {matched[0][3]}")


def _wide(table: Table, maps: Mapping[str, str], ignored: set[int], headed: bool) -> ScenarioFile:
    """A column of text besides the scenario's names each row's variable."""
    column = name_column(table, maps, headed)
    others = [index for index in range(len(table.header)) if index != column and index not in ignored]
    kinds = [index for index in others if not is_numeric(table, index)] if column is not None else []
    columns = [index for index in others if index not in kinds]
    if not columns:
        raise DataError("there is no column of figures. Give a column for each step in time.", Location(table.name))
    steps = _steps_across(table, columns) if headed else Steps(None)
    lines, texts, values = read_rows(table, ([column] if column is not None else []) + kinds, columns)
    # A return has no figure at time 0.
    values[:, 0] = 0 if np.isnan(values[:, 0]).all() else values[:, 0]
    refuse_blanks(table, lines, columns, values, "Every path must have every step. Fill it in.")
    variable = np.array(
        [" ".join(row_texts) for row_texts in zip(*texts[1:], strict=True)] or [stem(table)] * len(lines)
    )
    grids = {}
    names = list[str]()
    for name in dict.fromkeys(variable.tolist()):
        rows = np.flatnonzero(variable == name)
        scenario_names = [texts[0][row] for row in rows] if texts else []
        scenario_names = distinct_names(
            table,
            column,
            scenario_names,
            lines[rows],
            f"If the rows are times, add {Option('map', 'COLUMN', key='time')}.",
        )
        names = names or scenario_names
        grids[name] = values[rows[places_of(names, scenario_names, table.name, f"{table.name}, {name}")]]
    return ScenarioFile(table, names, grids, steps, column)


def _long(table: Table, column: int, time: int, ignored: set[int]) -> ScenarioFile:
    labels = {column, time, *unnamed_columns(table), *(i for name in TIME_NAMES for i in table.matches(name))}
    others = [index for index in range(len(table.header)) if index not in labels | ignored]
    columns = [table.column(table.header[index]) for index in others if is_numeric(table, index)]
    if texts := [table.header[index] for index in others if index not in columns]:
        note(f"{table.name}: these columns are not numbers, and are left out: {some(texts)}.")
    if not columns:
        raise DataError(
            "there is no column of figures besides the scenario and the time. Add them.", Location(table.name)
        )
    _share_decimal_mark(table, columns)
    long = read_long(table, LongLayout(column, time, columns, per_year=1, of_scenarios=True))
    names = long.ids.to_pylist()
    grids = dict(zip([table.header[i] for i in columns], long.grids, strict=True))
    for name, grid in grids.items():
        grid[:, 0] = 0 if np.isnan(grid[:, 0]).all() else grid[:, 0]
        if (blank := np.isnan(grid)).any():
            row, step = np.unravel_index(blank.argmax(), blank.shape)
            raise DataError(
                f"is blank for scenario {quoted(names[row])} at {heading(table, time)} {long.keys[step]}. Fill it in.",
                Location(table.name, column=name),
            )
    return ScenarioFile(table, names, grids, Steps(long.keys, table.header[time]), column)


def read_scenario_file(table: Table, maps: Mapping[str, str], ignore: Sequence[str]) -> ScenarioFile:
    """A file of scenarios, with its steps either across the columns or down the rows."""
    headed = settle_heading(table)
    column, time = (key_column(table, maps, key) for key in ("scenario", "time"))
    ignored = {index for name in ignore for index in table.matches(name)}
    if time is not None and column is None:
        raise DataError(
            f"it has a row for each {table.header[time]}, and no column names the scenario. Name it with "
            f"{Option('map', 'COLUMN', key='scenario')}; or give a row for each scenario.",
            Location(table.name, table.file.header_line),
        )
    return (
        _wide(table, maps, ignored, headed) if time is None or column is None else _long(table, column, time, ignored)
    )


def places_of(names: Sequence[str], file_names: Sequence[str], first: str, file: str) -> Array:
    """Where each of the `first` file's scenarios is among another file's `own`."""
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
