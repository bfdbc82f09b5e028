"""A model's results on each scenario of a set."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, refuse, warn
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import plain
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.outside.path_weights import plain_name
from npoint_cli.outside.result_columns import result_columns, stem
from npoint_cli.outside.runs import RunReader
from npoint_cli.panels.figures import FigureColumns, require_room
from npoint_cli.panels.identity import LINE, heading, unnamed_columns
from npoint_cli.panels.wide import read_wide
from npoint_cli.scenarios.files import (
    chances_in,
    distinct_names,
    is_chance,
    is_numeric,
    name_column,
    refuse_blanks,
    settle_heading,
)
from npoint_cli.scenarios.sets import ScenarioSet


@dataclass
class ScenarioResults:
    name: str
    # Each result, by scenario of the set.
    items: dict[str, Array]


def _by_policy(plan: ReadingPlan, reader: RunReader) -> tuple[list[str], dict[str, Array]]:
    run = reader.read(plan)
    assert run.paths
    if "weight" in run.columns:
        refuse(
            "the policies would be added up as they stand, and `weight` taken for a result. If they are a "
            "pocket's, multiply each result by its weight. Then remove that column, or add "
            f"{Option('ignore', 'weight')}.",
            Location(run.file),
        )
    return list(run.paths.names), {
        name: grid.sum(axis=0, dtype=float) for name, grid in zip(run.columns, run.paths.grids, strict=True)
    }


def _numbering(values: Array, whole: ScenarioSet) -> int | None:
    """The place, among the columns, of one that only numbers the rows: with the set's names, or from 0 or 1."""
    names = set(map(plain_name, whole.names))
    for place, numbers in enumerate(values.T):
        if len(numbers) > 2 and not (numbers % 1).any():
            ordered = np.sort(numbers)
            if set(map(plain, numbers.tolist())) == names or (ordered[0] in (0, 1) and (np.diff(ordered) == 1).all()):
                return place
    return None


def _by_number(table: Table, column: int, numbers: Array, whole: ScenarioSet) -> list[str]:
    """The scenarios' names, for rows that a column numbers under a heading that is not a usual one."""
    names = list(map(plain, numbers.tolist()))
    is_as_in_set = set(names) == set(map(plain_name, whole.names)) or len(names) != len(whole.names)
    name = heading(table, column)
    if not is_as_in_set:
        refuse(
            f"{name} numbers the scenarios, but not as {whole.file} does. Number them as the set does, in a "
            "column called scenario.",
            Location(table.name),
        )
        return [whole.names[rank] for rank in np.argsort(np.argsort(numbers))]
    if column not in unnamed_columns(table):
        warn(
            f"{name} has a number for each scenario, so it is taken to name them, and not for a result. Confirm that "
            f"with {Option('map', name, key='scenario')}.",
            Location(table.name),
        )
    return names


def _by_order(table: Table, count: int, whole: ScenarioSet, is_stated: bool) -> list[str]:
    """The scenarios' names, for rows that have none."""
    if is_stated and count == len(whole.names):
        return whole.names
    message = "no column names the scenario, so its rows stand for scenarios 1, 2 and so on."
    if whole.is_named:
        refuse(
            f"{message} Name the column with {Option('map', 'COLUMN', key='scenario')}; or if the rows are in the "
            f"order of the set, add {Option('map', LINE, key='scenario')}.",
            Location(table.name),
        )
    elif whole.names:
        note(message, Location(table.name))
    return [str(number) for number in range(1, count + 1)]


def _by_scenario(plan: ReadingPlan, maps: Mapping[str, str], whole: ScenarioSet) -> tuple[list[str], dict[str, Array]]:
    table = plan.table
    require_room(table)
    column = name_column(table, maps, settle_heading(table))
    # A frame's index may number the scenarios, or be no more than what is left of the numbers of its rows.
    indexes = [index for index in unnamed_columns(table)[:1] if table.file.typed and is_numeric(table, index)]
    column = None if column in indexes else column
    results = result_columns(plan, {column}, ())
    columns = results if column is not None else [*indexes, *results]
    wide = read_wide(table, column, FigureColumns(columns, of_scenarios=True))
    lines = wide.lines
    values = wide.values.T
    refuse_blanks(table, lines, columns, values, "Write 0 where there is no result.")
    by_column = dict(zip(columns, values.T, strict=True))
    is_in_order = maps.get("scenario") == LINE
    place = None if column is not None or is_in_order or len(columns) < 2 else _numbering(values, whole)
    if column is not None:
        remedy = (
            f"If a scenario has a row for each policy, add {Option('paths', table.header[column])}. Give one run in "
            f"a file, or choose its rows with {Option('where')}."
        )
        names = distinct_names(table, column, wide.ids, lines, remedy)
    elif place is not None:
        names = _by_number(table, columns[place], by_column.pop(columns[place]), whole)
    else:
        names = _by_order(table, len(lines), whole, is_in_order)
    return names, {table.header[index]: by_column[index] for index in results if index in by_column}


def read_results(plan: ReadingPlan, reader: RunReader, maps: Mapping[str, str], whole: ScenarioSet) -> ScenarioResults:
    """One run's results for each scenario, in the order of the set."""
    table = plan.table
    names, items = _by_policy(plan, reader) if reader.is_long(table) else _by_scenario(plan, maps, whole)
    rows = whole.places_in(names, table.name)
    for name in [name for name in items if is_chance(name) and not reader.is_long(table)]:
        if (chances := chances_in(table, table.column(name), items.pop(name)[rows, None])) is not None:
            whole.add_chances(chances, table.name)
    if not items:
        raise DataError("there is no column of results besides the chances. Add them.", Location(table.name))
    return ScenarioResults(stem(table), {name: values[rows] for name, values in items.items()})
