"""The weights of a stochastic run's paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli import tuning
from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location, note, warn
from npoint_cli.errors import DataError, quoted, some
from npoint_cli.files.batch import Kind
from npoint_cli.files.table import Table
from npoint_cli.files.whole import read_columns
from npoint_cli.options import Command
from npoint_cli.points.tails import Tail

SCENARIO_NAMES = (
    "scenario",
    "scenario_id",
    "scen_id",
    "scen",
    "scenario_number",
    "scenario_no",
    "path",
    "sim",
    "simulation",
    "trial",
)
# Weights may have been saved to few decimals.
_ROUNDING = 1e-3


def plain_name(name: str) -> str:
    """A scenario's number may be written 7, 007 or 7.0."""
    whole = name.removesuffix(".0")
    return str(int(whole)) if whole.isdecimal() else name


@dataclass
class PathWeights:
    file: str
    weights: dict[str, float]

    def of(self, names: Sequence[str], file: str) -> Array:
        """By path of a run. One that is not listed has no weight."""
        held = list(map(plain_name, names))
        if set(held) != self.weights.keys() and set(held) == {str(n + 1) for n in range(len(self.weights))}:
            note(f"{file} numbers its paths from 1, so they are taken to be the rows of {self.file} in order.")
            return np.array(list(self.weights.values()))[[int(name) - 1 for name in held]]
        if lacking := sorted(self.weights.keys() - set(held), key=list(self.weights).index):
            raise DataError(
                f"{file} has no path {quoted(lacking[0])}, to which {self.file} gives a weight. "
                "Run every scenario that it lists, under the name that it has there.",
                Location(file),
            )
        if len(held) > len(self.weights):
            note(f"{file}: only the {len(self.weights):,} paths of {self.file} count, of its {len(held):,}.")
        return np.array([self.weights.get(name, 0.0) for name in held])


def read_path_weights(table: Table) -> PathWeights:
    """Each scenario's weight, scaled to add up to 1."""
    rows = read_columns(
        table, {"scenario": (table.one_of(SCENARIO_NAMES), Kind.CODE), "weight": (table.column("weight"), Kind.NUMBER)}
    )
    names = [plain_name(name) for name in rows["scenario"]]
    repeated = np.ones(len(names), bool)
    repeated[np.unique(names, return_index=True)[1]] = False
    rows.refuse(repeated, "scenario", "{} is repeated. Keep one row for each scenario.")
    rows.refuse(rows["weight"] < 0, "weight", "{} is negative, and a scenario's weight cannot be. Correct it.")
    total = rows["weight"].sum()
    if not total:
        raise DataError(f"every weight is 0. Give the output of {Command('scenarios')}.", Location(table.name))
    if abs(total - 1) > _ROUNDING:
        warn(
            f"the weights add up to {total:.6g}, and are scaled to add up to 1. Check that no scenario is missing.",
            Location(table.name),
        )
    return PathWeights(
        table.name, {name: weight / total for name, weight in zip(names, rows["weight"], strict=True) if weight}
    )


def warn_of_thin_tails(tail: Tail, items: Mapping[str, Array], weights: Array, remedy: str) -> None:
    """`items` are by scenario."""
    counts = {name: tail.count(values, weights) for name, values in items.items() if np.ptp(values)}
    if thin := [f"{name} ({count})" for name, count in counts.items() if count < tuning.FEWEST_IN_TAIL]:
        warn(f"These tails rest on fewer than {tuning.FEWEST_IN_TAIL} scenarios: {some(thin)}. {remedy}")
