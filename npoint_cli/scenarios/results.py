"""A model's results on each scenario of a set."""

from collections.abc import Mapping
from dataclasses import dataclass

from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location, warn
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.options import Option
from npoint_cli.outside.result_columns import result_columns, stem
from npoint_cli.outside.runs import RunReader
from npoint_cli.scenarios.files import distinct_names, name_column, read_rows, refuse_blanks, settle_heading
from npoint_cli.scenarios.sets import ScenarioSet


@dataclass
class ScenarioResults:
    name: str
    # Each result, by scenario of the set.
    items: dict[str, Array]


def _by_policy(binding: Binding, reader: RunReader) -> tuple[list[str], dict[str, Array]]:
    run = reader.read(binding)
    assert run.paths
    if "weight" in run.columns:
        warn(
            "the policies are added up as they stand, and `weight` is taken for a result. If they are a pocket's, "
            f"multiply each result by its weight. Then remove that column, or add {Option('ignore', 'weight')}.",
            Location(run.file),
        )
    return list(run.paths.names), {
        name: grid.sum(axis=0, dtype=float) for name, grid in zip(run.columns, run.paths.grids, strict=True)
    }


def _by_scenario(binding: Binding, maps: Mapping[str, str]) -> tuple[list[str], dict[str, Array]]:
    table = binding.table
    column = name_column(table, maps, settle_heading(table))
    columns = result_columns(binding, {column}, ())
    lines, texts, values = read_rows(table, [] if column is None else [column], columns)
    refuse_blanks(table, lines, columns, values, "Write 0 where there is no result.")
    remedy = (
        f"If a scenario has a row for each policy, add {Option('paths', table.header[column or 0])}. Give one run in "
        "a file."
    )
    names = distinct_names(table, column, texts[0] if texts else [], lines, remedy)
    return names, dict(zip([table.header[index] for index in columns], values.T, strict=True))


def read_results(binding: Binding, reader: RunReader, maps: Mapping[str, str], whole: ScenarioSet) -> ScenarioResults:
    """One run's results for each scenario, in the order of the set."""
    table = binding.table
    names, items = _by_policy(binding, reader) if reader.is_long(table) else _by_scenario(binding, maps)
    rows = whole.places_in(names, table.name)
    return ScenarioResults(stem(table), {name: values[rows] for name, values in items.items()})
