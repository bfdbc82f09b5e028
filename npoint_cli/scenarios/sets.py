"""A set of scenarios, from one file or from one for each variable, and what each variable's figures mean."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from npoint_cli.common import limits, tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, UsageError, counted, note, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.formats.header import words_of
from npoint_cli.files.output.as_written import with_rows
from npoint_cli.files.table import Table
from npoint_cli.outside.path_weights import plain_name
from npoint_cli.panels.figures import require_scenarios_within_limits
from npoint_cli.scenarios.files import ScenarioFile, from_first_period, places_of, timing_of

# ---- One economic variable on every scenario, and what its figures mean


READINGS = {
    "level": "an index level",
    "growth": "growth factors",
    "return": "returns",
    "rate": "a rate of interest",
    "deflator": "deflators",
}
DEFLATOR_WORDS = re.compile(r"deflat|disc(ount)?(?!.*rate)\b|discount.?factor|\b(df|zcb)\b")
_RATE_WORDS = re.compile(r"rate|yield|spot|forward|swap|ust(?![a-z])|treasury|inflation|spread")
# One step's correlation with the next is near 1 for a level or a rate, and near 0 for a return.
_PERSISTENT = 0.5
# A year's rate or return, as a fraction, is seldom larger.
_USUAL_RATE = 0.25
# An index starts near 1, or from at least this. What lies between is a rate in per cent.
_LEAST_INDEX = 10
# Scenarios on which a variable's kind is judged.
_JUDGED = 500
# An index that has fallen to nothing counts as this share of the usual one.
_LEAST_LEVEL = 1e-4


@dataclass
class Variable:
    name: str
    reading: str
    # Scenario × year: the index at each year's end, or the rate then, as a fraction.
    yearly: Array
    # Scenario × axis: the logarithms of what 1 would be worth, damped.
    place: Array
    years: float


def _persistence(values: Array) -> float:
    centred = values - values.mean(axis=0)
    centred = centred[:, centred.any(axis=0)]
    if centred.shape[1] < 2:
        return 0.0
    centred /= np.linalg.norm(centred, axis=0)
    return float((centred[:, 1:] * centred[:, :-1]).sum(axis=0).mean())


def likely_reading(name: str, values: Array, per_year: float) -> str:
    """From the figures after time 0. The name settles only what they leave open."""
    values = values[:_JUDGED]
    start = float(np.median(values[:, 0]))
    named_rate = bool(_RATE_WORDS.search(name.casefold()))
    near_one = abs(start - 1) < _USUAL_RATE and values.min() >= 0
    if near_one and DEFLATOR_WORDS.search(" ".join(words_of(name))):
        return "deflator"
    if _persistence(values) < _PERSISTENT and start < _LEAST_INDEX:
        return "growth" if near_one else "rate" if named_rate and "return" not in name.casefold() else "return"
    if near_one and not named_rate:
        # The growth of cash persists as its rate does, but stays near 1.
        return "growth" if np.quantile(np.abs(values - 1), 0.99) < _USUAL_RATE / per_year else "level"
    return "level" if start >= _LEAST_INDEX and not named_rate else "rate"


def unit_of(reading: str, values: Array) -> float:
    """100 for returns or rates in per cent, 10,000 for rates in basis points, and otherwise 1."""
    usual = float(np.median(np.abs(values[:_JUDGED])))
    if reading == "rate":
        return 1 if usual < _USUAL_RATE else 100 if usual < 100 * _USUAL_RATE else 10_000
    return 100 if reading == "return" and (usual > _USUAL_RATE or np.quantile(values[:_JUDGED], 0.01) < -1) else 1


def _logarithm(values: Array) -> Array:
    return np.log(np.maximum(values, _LEAST_LEVEL * (np.median(np.abs(values[:_JUDGED, 0])) or 1)))


def variable_of(name: str, reading: str, values: Array, times: Array) -> Variable:
    """`values` are scenario × step, as fractions. `times` are the steps' ends, in years from now."""
    ends = np.unique(np.searchsorted(times, np.arange(1, np.ceil(times[-1] - 1e-6) + 1) + 1e-6) - 1).clip(0)
    damping = (1 - tuning.SCENARIO_DAMPING) ** times[ends]
    if reading == "rate":
        rates = values[:, ends].astype(float)
        cash = np.cumsum(values * np.diff(times, prepend=0), axis=1)[:, ends]
        place = np.hstack([cash * damping, tuning.BOND_DURATION * rates * damping])
        return Variable(name, reading, rates, place, times[-1])
    if reading in ("level", "deflator"):
        index = _logarithm(values[:, ends].astype(float))
    else:
        index = np.cumsum(_logarithm(values + (reading == "return")), axis=1, dtype=float)[:, ends]
    return Variable(name, reading, np.exp(index), index * damping, times[-1])


# ---- A set of scenarios, from one file or from one for each variable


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
