"""The capital that some stresses call for, when their costs are combined by a matrix of correlations."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import note, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.settings import Setting, SettingsSource, documents_of

# The `stress` of the row that gives it.
CAPITAL = "capital"
# An eigenvalue this far below 0 is rounding, as in a matrix with two risks that are fully correlated.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Aggregation:
    # Each risk's stresses, in the order of the matrix.
    risks: Mapping[str, tuple[str, ...]]
    correlations: Array

    def charges(self, changes: Mapping[str, Array]) -> Array:
        """By risk and group: the largest change in the reserve among the risk's stresses, and at least 0."""
        largest = [np.max([changes[stress] for stress in stresses], axis=0) for stresses in self.risks.values()]
        return np.maximum(largest, 0)

    def capital(self, changes: Mapping[str, Array]) -> Array:
        """By group, √(Σ ρᵢⱼ xᵢ xⱼ), where x are the charges. `changes` are by stress, each of shape (groups,).

        Delegated Regulation (EU) 2015/35, Article 136(2). It is exact for the quantile of a sum of losses that are
        jointly normal with means of 0.
        """
        charges = self.charges(changes)
        return np.sqrt(np.maximum(np.einsum("ig,ij,jg->g", charges, self.correlations, charges), 0))


def _row(setting: Setting, risks: list[str]) -> list[Setting]:
    """One risk's correlations: as a list in the order of the rows, or by the other risks' names."""
    if isinstance(setting.value, dict):
        entries = setting.mapping(risks)
        if lacking := [risk for risk in risks if risk not in entries]:
            setting.fail(f"give its correlation with {some(lacking)}.")
        return [entries[risk] for risk in risks]
    if len(setting.items()) != len(risks):
        setting.fail(f"it has {len(setting.items())} figures. Give one for each of the {len(risks)} risks.")
    return setting.items()


def _correlations(setting: Setting, risks: list[str]) -> Array:
    cells = [_row(row, risks) for row in setting.mapping().values()]
    matrix = np.array([[cell.rate(-1, 1, bare_below=1.001) for cell in row] for row in cells])
    for row, column in np.argwhere(matrix != matrix.T)[:1]:
        cells[row][column].fail(
            f"the matrix is not symmetric: {risks[row]} has {matrix[row, column]:g} with {risks[column]}, which has "
            f"{matrix[column, row]:g} with it. Correct one of them."
        )
    for row in np.flatnonzero(matrix.diagonal() != 1):
        cells[row][row].fail("a risk's correlation with itself must be 1. Put the columns in the order of the rows.")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        setting.fail(
            f"the matrix is not positive semi-definite: its least eigenvalue is {least:.3g}. No risks can have these "
            "correlations, so check each figure."
        )
    return matrix


def load_aggregation(source: SettingsSource, stresses: Collection[str]) -> Aggregation:
    """The risks and correlations in a file. `stresses` are the names of those that are run."""
    document, *others = documents_of(source, "the correlations")
    keys = document.mapping(("risks", "correlations"))
    if others or len(keys) < 2:
        document.fail("give one document, with the keys `risks` and `correlations`.")
    if CAPITAL in stresses:
        document.fail(f"a stress is called {CAPITAL}, which is the name of the row that this adds. Rename the stress.")
    risks = keys["risks"].mapping()
    if not 0 < len(risks) <= limits.RISKS:
        keys["risks"].fail(f"give from 1 to {limits.RISKS} risks.")
    for entry in (entry for setting in risks.values() for entry in setting.items() or [setting]):
        if entry.text() not in stresses:
            entry.fail(
                f"the stress {entry.text()} is not run. Add it to {Option('stress')}. {suggest(entry.text(), stresses)}"
            )
    rows = keys["correlations"].mapping()
    if len(rows) > limits.RISKS:
        keys["correlations"].fail(f"give from 1 to {limits.RISKS} rows.")
    if lacking := [risk for risk in risks if risk not in rows]:
        keys["correlations"].fail(f"give a row for {some(lacking)}. {suggest(lacking[0], rows)}")
    by_risk = {risk: tuple(entry.text() for entry in risks[risk].items()) for risk in rows if risk in risks}
    idle = [stress for stress in stresses if not any(stress in named for named in by_risk.values())]
    unstressed = [risk for risk in rows if risk not in risks]
    for stress in idle:
        for risk in (risk for risk in unstressed if risk.casefold() in stress.casefold()):
            refuse(
                f"the stress {stress} is run, but is not given to this risk. Add `{risk}: {stress}` to `risks`.",
                rows[risk].place(),
            )
    if idle:
        note(f"These stresses belong to no risk, and are not in the capital: {some(idle)}.")
    if unstressed:
        note(f"These risks have no stress, and so no charge: {some(unstressed)}.")
    is_stressed = [risk in risks for risk in rows]
    return Aggregation(by_risk, _correlations(keys["correlations"], list(rows))[np.ix_(is_stressed, is_stressed)])
