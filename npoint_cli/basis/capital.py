"""The capital that some stresses call for, when their costs are combined by correlations; and the risk margin."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from npoint_cli.basis.interest import Interest
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import note, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.settings import Setting, SettingsSource, documents_of

# The `stress` of the row that gives each.
CAPITAL = "capital"
RISK_MARGIN = "risk_margin"
_KEYS = ("risks", "correlations", RISK_MARGIN, "extends")
# An eigenvalue this far below 0 is rounding, as in a matrix with two risks that are fully correlated.
_ROUNDING = 1e-10
# A larger figure is surely a percentage that has lost its sign.
_MOST_COST_OF_CAPITAL = 0.25


@dataclass(frozen=True)
class RiskMargin:
    cost_of_capital: float
    taper: float = 1.0
    floor: float = 0.0

    def of(self, capital: Array, interest: Interest) -> Array:
        """The cost of capital × Σ max(taper^t, floor) × capital(t) × v(t + 1). `capital` is by group and year.

        Delegated Regulation (EU) 2015/35, Article 37(1), with the taper of the UK's and the EU's later rules.
        """
        years = capital.shape[1]
        tapered = np.maximum(self.taper ** np.arange(years), self.floor)
        return self.cost_of_capital * capital @ (tapered * interest.discount(years)[1:])


@dataclass(frozen=True)
class Aggregation:
    # Each risk's stresses, in the order of the matrix.
    risks: Mapping[str, tuple[str, ...]]
    correlations: Array
    risk_margin: RiskMargin | None = None
    # The stresses of interest or of accounts. Those risks can be hedged, so no future year's capital has them.
    of_the_market: Collection[str] = ()

    @property
    def unhedged(self) -> list[str]:
        return [stress for stresses in self.risks.values() for stress in stresses if stress not in self.of_the_market]

    def capital_by_year(self, changes: Mapping[str, Array]) -> Array:
        """By group and year, with no market risk. `changes` are by stress, each of that shape."""
        nil = np.zeros_like(next(iter(changes.values())))
        return self.capital({**changes, **dict.fromkeys(self.of_the_market, nil)})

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
        return np.sqrt(np.maximum(np.einsum("i...,ij,j...->...", charges, self.correlations, charges), 0))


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


def _risk_margin(setting: Setting) -> RiskMargin:
    keys = setting.mapping(("cost_of_capital", "taper", "floor"))
    if "cost_of_capital" not in keys:
        setting.fail("give the rate, as in `cost_of_capital: 6%`.")
    factors = {key: keys[key].rate(0, 1, bare_below=1.001) for key in ("taper", "floor") if key in keys}
    return RiskMargin(keys["cost_of_capital"].rate(0, _MOST_COST_OF_CAPITAL), **factors)


def _keys(source: SettingsSource, extending: tuple[Path, ...] = ()) -> dict[str, Setting]:
    """With those of any file that it extends. Its risks add to that one's, and any other key replaces that one's."""
    document, *others = documents_of(source, "the correlations")
    keys = dict(document.mapping(_KEYS))
    if parent := keys.pop("extends", None):
        if not parent.path().is_file():
            parent.fail(f"there is no file {parent.path()}. A path is relative to this file.")
        if parent.path().resolve() in extending:
            parent.fail("these files extend each other in a circle. Remove one `extends`.")
        inherited = _keys(parent.path(), (*extending, parent.path().resolve()))
        if "risks" in keys:
            keys["risks"] = replace(keys["risks"], value=inherited["risks"].mapping() | keys["risks"].mapping())
        keys = inherited | keys
    if others or not {"risks", "correlations"} <= keys.keys():
        document.fail("give one document, with the keys `risks` and `correlations`.")
    return keys


def load_aggregation(
    source: SettingsSource, stresses: Collection[str], of_the_market: Collection[str] = ()
) -> Aggregation:
    """The risks and correlations in a file. `stresses` are the names of those that are run."""
    keys = _keys(source)
    for name in (name for name in (CAPITAL, *keys.keys() & {RISK_MARGIN}) if name in stresses):
        keys["risks"].fail(f"a stress is called {name}, which is the name of a row that this adds. Rename the stress.")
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
    correlations = _correlations(keys["correlations"], list(rows))[np.ix_(is_stressed, is_stressed)]
    risk_margin = _risk_margin(keys[RISK_MARGIN]) if RISK_MARGIN in keys else None
    return Aggregation(by_risk, correlations, risk_margin, [name for name in of_the_market if name not in idle])
