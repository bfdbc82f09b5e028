"""A set of scenarios, from one file or from one for each variable."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location, note, warn
from npoint_cli.errors import DataError, UsageError, counted, some, suggest
from npoint_cli.files.table import Table
from npoint_cli.options import Option
from npoint_cli.outside.periods import is_dated, times_of
from npoint_cli.scenarios.files import ScenarioFile, places_of
from npoint_cli.scenarios.variables import READINGS, Variable, likely_reading, unit_of, variable_of

_PER_YEAR = {r"month|mth|\bm\b": 12, r"quarter|\bq\b": 4, r"year|yr|\by\b": 1}
# With no word to say so, more steps than this are months.
_MOST_YEARS = 101
_UNITS = {1: "", 100: " in per cent", 10_000: " in basis points"}


@dataclass
class ScenarioSet:
    file: str = ""
    names: list[str] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    # Each file, and its column of scenarios.
    tables: list[tuple[Table, int | None]] = field(default_factory=list)

    def places_in(self, names: list[str], file: str) -> Array:
        """Where the set's scenarios are among a file's. The first file says which there are."""
        if not self.names:
            self.file = file
            self.names = names
        if len(names) > limits.SCENARIOS:
            raise DataError(
                f"{len(names):,} scenarios are past the limit of {limits.SCENARIOS:,}. Use fewer.", Location(file)
            )
        return places_of(self.names, names, self.file, file)


def _times(file: ScenarioFile, stated: int | None) -> Array:
    """Each step's end, in years from now. Time 0 is the step so labelled, or else one that every path shares."""
    grids = list(file.grids.values())
    labels = file.steps.labels
    count = grids[0].shape[1]
    steps = np.arange(count, dtype=float) if labels is None else times_of(labels)
    usual = float(np.diff(steps).min()) if count > 1 else 1.0
    words = re.sub(r"[\W_]", " ", file.steps.words.casefold())
    said = [number for pattern, number in _PER_YEAR.items() if re.search(pattern, words)]
    if labels and is_dated(labels):
        steps = np.round(steps - steps[0])
        usual = round(usual) or 1
        said = [12]
    in_year = stated * usual if stated else said[0] if said else 12 if count > _MOST_YEARS and usual >= 1 else 1
    shared = count > 1 and not any(np.ptp(grid[:, 0]) for grid in grids)
    # Whole years of months have no room for a time 0.
    has_today = shared and steps[0] != usual and not (in_year > usual and count * usual % in_year == 0)
    return np.round((steps - steps[0] + usual * (not has_today)) / in_year, 9)


def _stated(readings: Mapping[str, str], name: str) -> str | None:
    return next(
        (stated_reading for key, stated_reading in readings.items() if key.casefold() == name.casefold()),
        readings.get(""),
    )


def _variables(file: ScenarioFile, rows: Array, readings: Mapping[str, str], per_year: int | None) -> list[Variable]:
    times = _times(file, per_year)
    variables = []
    told = dict[str, list[str]]()
    first = int(times[0] == 0)
    times = times[first:]
    for name, grid in file.grids.items():
        values = grid[rows, first:]
        reading = _stated(readings, name) or likely_reading(name, values, 1 / times[0])
        if reading in ("level", "growth") and values.min() < 0:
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
            warn(f"{message}. Check that no step is missing, and that both are read as they should be.")


def scenario_set(files: Iterable[ScenarioFile], readings: Mapping[str, str], per_year: int | None) -> ScenarioSet:
    """`readings` overrule how variables are read, by name; that under "" is for all the others."""
    scenarios = ScenarioSet()
    for file in files:
        scenarios.variables += _variables(file, scenarios.places_in(file.names, file.table.name), readings, per_year)
        scenarios.tables.append((file.table, file.column))
        require = len(scenarios.names) * sum(variable.place.shape[1] for variable in scenarios.variables)
        if require > limits.SCENARIO_YEARS:
            raise DataError(
                f"scenarios × variables × years are past the limit of {limits.SCENARIO_YEARS:,}. Leave out the "
                "variables that the model does not use.",
                Location(file.table.name),
            )
    names = [variable.name for variable in scenarios.variables]
    for name in readings:
        if name and name.casefold() not in map(str.casefold, names):
            raise UsageError(f"{Option('read_as')}: there is no variable {name}. {suggest(name, names)}")
    if names:
        _require_whole_paths(scenarios.variables)
    return scenarios
