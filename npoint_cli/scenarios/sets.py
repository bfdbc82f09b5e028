"""A set of scenarios, from one file or from one for each variable; and those files again, with only some scenarios."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, UsageError, counted, note, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.output.some_rows import with_rows
from npoint_cli.files.table import Table
from npoint_cli.outside.path_weights import plain_name
from npoint_cli.panels.figures import require_scenarios_within_limits
from npoint_cli.scenarios.files import ScenarioFile, from_first_period, places_of, timing_of
from npoint_cli.scenarios.variables import READINGS, Variable, likely_reading, unit_of, variable_of

# Two files may round the same chances differently.
_CHANCES_AGREE = 1e-3
_UNITS = {1: "", 100: " in per cent", 10_000: " in basis points"}


@dataclass
class ScenarioSet:
    file: str = ""
    names: list[str] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    # Each file, and its column of scenarios.
    tables: list[tuple[Table, int | None]] = field(default_factory=list)

    # Each scenario's chance, and the file that gave those.
    stated_chances: tuple[Array, str] | None = None

    @property
    def chances(self) -> Array:
        """They add up to 1, and are equal unless a file gives them."""
        return self.stated_chances[0] if self.stated_chances else np.full(len(self.names), 1 / len(self.names))

    def add_chances(self, chances: Array, file: str) -> None:
        """Takes the chances that a file gives, in the order of the set. Every file that gives them must agree."""
        earlier, source = self.stated_chances = self.stated_chances or (chances, file)
        if not np.allclose(chances, earlier, rtol=_CHANCES_AGREE, atol=0):
            refuse(
                f"its chances are not those of {source}. Correct one file, or remove that column from it.",
                Location(file),
            )

    @property
    def is_named(self) -> bool:
        return any(column is not None for _, column in self.tables)

    def places_in(self, names: list[str], file: str) -> Array:
        """Where the set's scenarios are among a file's. The first file says which there are."""
        if not self.names:
            self.file = file
            self.names = names
        require_scenarios_within_limits(file, len(names))
        return places_of(self.names, names, self.file, file)


def stated_reading(readings: Mapping[str, str], name: str) -> str | None:
    """How the user has said that a variable is to be read, by its name or for all."""
    return next(
        (reading for key, reading in readings.items() if key.casefold() == name.casefold()),
        readings.get(""),
    )


def require_variables(readings: Mapping[str, str], names: Sequence[str]) -> None:
    """Refuses a reading for a variable that is not among the `names`."""
    for name in readings:
        if name and name.casefold() not in map(str.casefold, names):
            raise UsageError(f"{Option('read_as')}: there is no variable {name}. {suggest(name, names)}")


def _variables(file: ScenarioFile, rows: Array, readings: Mapping[str, str], per_year: int | None) -> list[Variable]:
    times = timing_of(file, per_year).times
    if times[0] == 0 and (len(times) == 1 or any(np.ptp(grid[:, 0]) for grid in file.grids.values())):
        times = from_first_period(times)
    variables = []
    told = dict[str, list[str]]()
    first = int(times[0] == 0)
    times = times[first:]
    for name, grid in file.grids.items():
        values = grid[rows, first:]
        reading = stated_reading(readings, name) or likely_reading(name, values, 1 / times[0])
        if reading in ("level", "growth", "deflator") and values.min() < 0:
            raise DataError(
                f"{name} has a figure below 0, so it cannot be {READINGS[reading]}. Correct it, or add "
                f"{Option('read_as', 'return')} or {Option('read_as', 'rate')}.",
                Location(file.table.name),
            )
        unit = unit_of(reading, values)
        variables.append(variable_of(name, reading, values / unit, times))
        told.setdefault(READINGS[reading] + _UNITS[int(unit)], []).append(name)
    read = "; ".join(f"{some(names, 20)} as {words}" for words, names in told.items())
    note(
        f"{file.table.name}: read {read}. There are {counted(len(times), 'step')} in {times[-1]:.4g} "
        f"years{', after time 0' * first}. {Option('read_as')} and {Option('per_year')} overrule this."
    )
    return variables


def _require_whole_paths(variables: list[Variable]) -> None:
    longest = max(variables, key=lambda variable: variable.years)
    for variable in variables:
        message = f"{variable.name} runs for {variable.years:.4g} years, and {longest.name} for {longest.years:.4g}"
        if 0.01 < longest.years - variable.years < 0.99:
            raise DataError(f"{message}, so a step is missing from the one or repeated in the other. Check both files.")
        if longest.years - variable.years >= 0.99:
            refuse(f"{message}. Give both the same years, or correct {Option('per_year')}.")


def scenario_set(files: Iterable[ScenarioFile], readings: Mapping[str, str], per_year: int | None) -> ScenarioSet:
    """`readings` overrule how variables are read, by name; that under "" is for all the others."""
    scenarios = ScenarioSet()
    for file in files:
        rows = scenarios.places_in(file.names, file.table.name)
        scenarios.variables += _variables(file, rows, readings, per_year)
        if file.chances is not None:
            scenarios.add_chances(file.chances[rows], file.table.name)
        scenarios.tables.append((file.table, file.column))
        if scenarios.is_named and (unnamed := [table.name for table, column in scenarios.tables if column is None]):
            note(f"{some(unnamed)}: the rows have no names, and are matched as scenarios 1, 2 and so on.")
        require = len(scenarios.names) * sum(variable.place.shape[1] for variable in scenarios.variables)
        if require > limits.SCENARIO_YEARS:
            raise DataError(
                f"scenarios × variables × years are past the limit of {limits.SCENARIO_YEARS:,}. Leave out the "
                "variables that the model does not use.",
                Location(file.table.name),
            )
    names = [variable.name for variable in scenarios.variables]
    require_variables(readings, names)
    if names:
        _require_whole_paths(scenarios.variables)
    return scenarios


def _rows(table: Table, column: int | None, chosen: Collection[str]) -> tuple[Array, Array]:
    """Every row's line, and whether it is of a chosen scenario."""

    def work(batch: Batch) -> tuple[Array, Array]:
        codes, labels = batch.values[column or 0, Kind.CODE]
        return batch.lines, np.array([plain_name(label) in chosen for label in labels], bool)[codes]

    lines, kept = map(np.concatenate, zip(*table.scan([(column or 0, Kind.CODE)], work), strict=True))
    return lines, kept if column is not None else np.array([str(row + 1) in chosen for row in range(len(lines))])


def _require_no_harm(table: Table, target: Path) -> None:
    """A subset may not join a folder that is read as one table, nor replace a file beside the one that it is from."""
    origin = Path(table.name).resolve()
    folder = target.parent.resolve()
    if table.source is None and origin.is_dir() and folder.is_relative_to(origin):
        raise UsageError(
            f"{Option('subset')} would add a file to {table.name}, which is an input. Name another folder."
        )
    if table.source and folder == origin.parent and target.name != origin.name and target.exists():
        raise UsageError(
            f"{Option('subset')} would replace {target}, which is beside {table.name}. Name another folder."
        )


def subset_files(whole: ScenarioSet, rows: Array, folder: str) -> dict[str, bytes]:
    """Each file of the set with only the chosen scenarios, by its path in `folder`."""
    chosen = {plain_name(whole.names[row]) for row in rows}
    files = dict[str, bytes]()
    for table, column in whole.tables:
        name, data = with_rows(table, *_rows(table, column, chosen))
        if (path := str(Path(folder, name))) in files:
            raise UsageError(f"{Option('subset')}: two of the files are called {name}. Rename one.")
        _require_no_harm(table, Path(path))
        files[path] = data
    return files
