"""The weights of a stochastic run's paths."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted, refuse, some, warn
from npoint_cli.common.options import Command, Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.output.cells import uninert
from npoint_cli.files.table import Table
from npoint_cli.files.whole import read_columns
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


# How a run's paths are matched to the weights: by name; in the order of the set; or with each number 1 less.
PATH_MATCHES = ("name", "order", "from-0")


def _are_numbers(names: Collection[str], first: int) -> bool:
    return set(names) == {str(number) for number in range(first, first + len(names))}


@dataclass
class PathWeights:
    file: str
    weights: dict[str, float]
    # One of PATH_MATCHES, if the user has said which.
    match: str | None = None

    def of(self, names: Sequence[str], file: str, is_the_set: bool = False) -> Array:
        """By path of a run, or by scenario if the file `is_the_set`. One that is not listed has no weight."""
        held = list(map(plain_name, names))
        is_renumbered = len(held) == len(self.weights) and (_are_numbers(held, 1) or _are_numbers(held, 0))
        if self.match == "order" or (not self.match and is_renumbered and set(held) != self.weights.keys()):
            return self._in_order(held, file, is_renumbered, is_doubtful=not (self.match or is_the_set))
        if self.match == "from-0":
            held = [str(int(name) + 1) if name.isdecimal() else name for name in held]
        elif "0" in held and "0" not in self.weights and not (self.match or is_the_set):
            refuse(
                f"it numbers its paths from 0, and they are matched by number to {self.file}. But a set with no names "
                f"is numbered from 1 there, so that its scenario 1 is path 0. If so, add "
                f"{Option('match_paths', 'from-0')}. If the set has these numbers too, add "
                f"{Option('match_paths', 'name')}.",
                Location(file),
            )
        if lacking := sorted(self.weights.keys() - set(held), key=list(self.weights).index):
            raise DataError(
                f"{file} has no path {quoted(lacking[0])}, to which {self.file} gives a weight. "
                "Run every scenario that it lists, under the name that it has there.",
                Location(file),
            )
        if len(held) > len(self.weights):
            note(f"{file}: only the {len(self.weights):,} paths of {self.file} count, of its {len(held):,}.")
        return np.array([self.weights.get(name, 0.0) for name in held])

    def _in_order(self, held: Sequence[str], file: str, is_renumbered: bool, is_doubtful: bool) -> Array:
        """For a subset whose scenarios have been numbered afresh, in the order of the set."""
        if not is_renumbered:
            raise DataError(
                f"to be matched in order, its {len(held):,} paths must be numbered 1 to {len(self.weights):,}, as "
                f"the rows of {self.file} are. Check {Option('match_paths')}.",
                Location(file),
            )
        weights = np.array(list(self.weights.values()))
        steps = np.diff(weights)
        is_by_size = steps.any() and ((steps <= 0).all() or (steps >= 0).all())
        # A set is nearly always in the order of its numbers, in which S2 comes before S10.
        by_name = np.argsort([re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in self.weights])
        order = "its rows"
        if is_by_size and (np.diff(by_name) < 0).any():
            weights = weights[by_name]
            order = "its scenarios' names, since its rows seem to have been sorted by weight"
        message = f"its paths are taken to be the scenarios of {self.file}, numbered afresh in the order of {order}."
        if is_doubtful:
            refuse(
                f"{message} That is wrong if they are the first paths of the whole set. If the model ran the subset, "
                f"add {Option('match_paths', 'order')}.",
                Location(file),
            )
        else:
            note(message, Location(file))
        numbers = np.array(held, int)
        return weights[numbers - numbers.min()]


def read_path_weights(table: Table, match: str | None = None) -> PathWeights:
    """Each scenario's weight, scaled to add up to 1."""
    rows = read_columns(
        table, {"scenario": (table.one_of(SCENARIO_NAMES), Kind.CODE), "weight": (table.column("weight"), Kind.NUMBER)}
    )
    names = [plain_name(uninert(name)) for name in rows["scenario"]]
    repeated = np.ones(len(names), bool)
    repeated[np.unique(names, return_index=True)[1]] = False
    rows.refuse(repeated, "scenario", "{} is repeated. Keep one row for each scenario.")
    rows.refuse(rows["weight"] < 0, "weight", "{} is negative, and a scenario's weight cannot be. Correct it.")
    total = rows["weight"].sum()
    if not total:
        raise DataError(f"every weight is 0. Give the output of {Command('scenarios')}.", Location(table.name))
    if abs(total - 1) > _ROUNDING:
        refuse(
            f"the weights add up to {total:.6g}. Add any scenario that is missing, or scale them to add up to 1.",
            Location(table.name),
        )
    return PathWeights(
        table.name, {name: weight / total for name, weight in zip(names, rows["weight"], strict=True) if weight}, match
    )


def warn_of_thin_tails(tail: Tail, items: Mapping[str, Array], weights: Array, remedy: str) -> None:
    """`items` are by scenario."""
    counts = {name: tail.count(values, weights) for name, values in items.items() if np.ptp(values)}
    if thin := [f"{name} ({count})" for name, count in counts.items() if count < tuning.FEWEST_IN_TAIL]:
        warn(f"These tails rest on fewer than {tuning.FEWEST_IN_TAIL} scenarios: {some(thin)}. {remedy}")
