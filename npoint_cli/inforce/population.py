"""A book's or a pocket's attributes, held whole so that they can be drawn."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array, Sheet, positions
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.products import ANNUITY, FOR_LIFE, NO_LIFE, PRODUCTS


@dataclass
class Population:
    """Numbers, with NaN where one does not apply, or text."""

    lines: Array
    columns: dict[str, Array]
    policies: Array
    amounts: Array

    def weighted(self, lines: Array, weights: Array) -> "Population":
        """The rows on `lines`, each multiplied by its weight."""
        rows = positions(self.lines, lines)
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Population(lines, columns, self.policies[rows] * weights, self.amounts[rows] * weights)

    def numeric(self) -> list[str]:
        """The names of the columns that hold any number."""
        return [name for name, column in self.columns.items() if column.dtype != object and np.isfinite(column).any()]


def _plotted(policies: Policies) -> dict[str, Array]:
    assured = policies["product"] < ANNUITY
    applies = {
        "entry_age": assured,
        "duration": assured,
        "age": ~assured,
        "age2": ~assured & (policies["sex2"] != NO_LIFE),
        "term": assured & (policies["term"] < FOR_LIFE),
        "sum_assured": assured,
        "annuity": ~assured,
    }
    columns = {name: np.where(where, policies[name], np.nan).astype(np.float32) for name, where in applies.items()}
    return columns | {
        "product": policies["product"],
        "line": policies["line"],
        "policies": policies.multiplier * policies["class_policies"],
        "amounts": policies.multiplier * policies.main_amount,
    }


def _population(plotted: dict[str, Array]) -> Population:
    lines, policies, amounts, product = (plotted.pop(name) for name in ("line", "policies", "amounts", "product"))
    columns = {name: column for name, column in plotted.items() if np.isfinite(column).any()}
    return Population(lines, columns | {"product": np.array(PRODUCTS, object)[product]}, policies, amounts)


def population_of(policies: Policies) -> Population:
    return _population(_plotted(policies))


class PopulationReducer:
    """It grows with the rows, so it joins a pass only when a chart or a page is wanted."""

    def __init__(self) -> None:
        self._parts: list[dict[str, Array]] = []
        self._weights: list[Array] = []

    def part(self, rows: Rows) -> tuple[dict[str, Array], Array]:
        plotted = _plotted(rows.policies)
        return plotted, rows.policies["weight"] if "weight" in rows.policies else plotted["policies"]

    def add(self, part: tuple[dict[str, Array], Array]) -> None:
        self._parts.append(part[0])
        self._weights.append(part[1])

    def weights(self) -> Array:
        """Each row's weight, or its count if the file has no weights."""
        return np.concatenate(self._weights)

    def population(self) -> Population:
        """The attributes of every policy that was read."""
        parts = self._parts
        return _population({name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])})


def sheet_population(sheet: Sheet) -> Population:
    """A formula's points, in whatever variables they have."""
    weights = np.array(sheet["weight"])
    varying = {name: column for name, column in sheet.items() if all(isinstance(value, float) for value in column)}
    names = sorted(
        varying.keys() - {"weight"}, key=lambda name: (len(set(varying[name])) == 1, list(sheet).index(name))
    )
    return Population(np.arange(len(weights)), {name: np.array(varying[name]) for name in names}, weights, weights)
