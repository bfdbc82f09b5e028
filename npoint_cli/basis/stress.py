"""Stresses: changes that are made to whatever a basis has, after its products and rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from npoint_cli.basis.interest import LOWEST, Interest
from npoint_cli.basis.model import Assumptions, Basis, Marks
from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, refuse, warn
from npoint_cli.files.settings import Setting, SettingsSource, documents_of

UNSTRESSED = "none"
# Each key's range. A catastrophe of 0.15 is surely 0.15%.
_RANGES = {
    "mortality": (-1, 10),
    "lapse": (-1, 10),
    "expenses": (-1, 10),
    "commission": (-1, 10),
    "interest": (-0.2, 0.2),
    "inflation": (-0.2, 0.2),
    "catastrophe": (0, 0.1),
    "mass_lapse": (0, 1),
}
_HELD = ("surrender_values", "net_premium")
# A file, or its contents as Python values.
StressSource = str | Path | Mapping[str, Any]


def shifted(interest: Interest, shift: float) -> Interest:
    """With `shift` added to the spot rate of each of the curve's years. Later years take the last forward rate."""
    if len(set(interest.forwards)) == 1:
        return Interest((interest.forwards[0] + shift,))
    years = np.arange(1, len(interest.forwards) + 1)
    spots = np.expm1(np.cumsum(np.log1p(interest.forwards)) / years) + shift
    return Interest(tuple(np.expm1(np.diff(years * np.log1p(spots), prepend=0)).tolist()))


@dataclass(frozen=True)
class Stress:
    name: str
    place: Location
    mortality: float = 0.0
    lapse: float = 0.0
    expenses: float = 0.0
    commission: float = 0.0
    interest: float = 0.0
    inflation: float = 0.0
    catastrophe: float = 0.0
    mass_lapse: float = 0.0
    # The most by which `lapse` may move a rate.
    lapse_limit: float = 1.0
    adverse: bool = False
    # The terms of the contract that stay on the unstressed basis.
    hold: tuple[str, ...] = _HELD

    def applied(self, assumptions: Assumptions) -> Assumptions:
        mortality = tuple(replace(life, scale=life.scale * (1 + self.mortality)) for life in assumptions.mortality)
        costs = assumptions.expenses
        factor = 1 + self.expenses
        interest = shifted(assumptions.interest, self.interest) if self.interest else assumptions.interest

        if min(interest.forwards) < LOWEST:
            raise DataError(f"this takes interest below {LOWEST:.0%}. Correct it.", self.place)
        stressed = replace(
            assumptions,
            interest=interest,
            mortality=mortality if self.mortality else assumptions.mortality,
            lapse=tuple(map(self._lapse_rate, assumptions.lapse)),
            commission=tuple(rate * (1 + self.commission) for rate in assumptions.commission),
            expenses=replace(
                costs.at_prices(factor),
                share_of_premium=costs.share_of_premium * factor,
                inflation=costs.inflation + self.inflation,
            ),
            catastrophe=self.catastrophe,
            mass_lapse=self.mass_lapse * assumptions.gross,
        )
        if assumptions.has_contract_basis:
            return stressed
        holds_premium = "net_premium" in self.hold and self._moves_prices
        holds_surrender = "surrender_values" in self.hold and (self._moves_prices or self.catastrophe)
        return replace(
            stressed,
            premium_basis=assumptions if holds_premium else None,
            surrender_basis=assumptions if holds_surrender else None,
        )

    def _lapse_rate(self, rate: float) -> float:
        moved = min(max(rate * (1 + self.lapse), rate - self.lapse_limit), rate + self.lapse_limit)
        return min(moved, 1.0)

    @property
    def _moves_prices(self) -> bool:
        """Net premiums and net premium reserves depend on mortality and interest alone."""
        return bool(self.mortality or self.interest)

    def on(self, basis: Basis) -> Basis:
        """The basis under this stress, for every product and rule."""
        self._warn_if_idle(basis)
        name = f"{basis.name} stress={self.name}"
        varied = basis.varied | {"stress": self.name}
        in_full = replace(basis.changed(name, self.applied), varied=varied, unstressed=basis)
        if not self.adverse:
            return in_full
        mark = in_full.adverse_mark

        def marked(product: int, marks: Marks) -> Assumptions:
            return (in_full if mark in marks else basis).of(product, marks - {mark})

        samples = (*basis.samples, *in_full.every)
        return replace(
            basis, name=name, varied=varied, marked=marked, samples=samples, unstressed=basis, in_full=in_full
        )

    def _warn_if_idle(self, basis: Basis) -> None:
        every = basis.every
        fixed_costs = any(assumptions.expenses.any_fixed for assumptions in every)
        held = {
            "lapse": any(any(assumptions.lapse) for assumptions in every),
            "mass_lapse": any(assumptions.gross for assumptions in every),
            "expenses": fixed_costs or any(assumptions.expenses.share_of_premium for assumptions in every),
            "inflation": fixed_costs,
        }
        # Beside a stress of expenses, one of commission is there for any basis that has some.
        if not self.expenses:
            held["commission"] = any(any(assumptions.commission) for assumptions in every)
        if idle := [key for key in held if getattr(self, key) and not held[key]]:
            why = "has none" if held["mass_lapse"] else "is a net premium basis, with no lapses or expenses"
            warn(
                f"the stress of {' and '.join(idle)} does nothing, since {basis.name} {why}. Use a gross premium "
                "basis that has them, or remove it.",
                self.place,
            )


def _stress(name: str, setting: Setting) -> Stress:
    keys = setting.mapping((*_RANGES, "lapse_limit", "adverse", "hold"))
    if name.casefold() == UNSTRESSED or not keys.keys() & _RANGES.keys():
        setting.fail(f"a stress needs a name other than {UNSTRESSED}, and a key such as `mortality: +15%`.")
    figures: dict[str, Any] = {key: keys[key].rate(*span) for key, span in _RANGES.items() if key in keys}
    for key in figures.keys() & {"mortality", "lapse", "expenses", "commission"}:
        if figures[key] > 0.5 and not keys[key].text().startswith("+"):
            refuse(
                f"{figures[key]:.0%} may be an addition or a multiple. Write +{figures[key]:.0%} to multiply by "
                f"{1 + figures[key]:g}, or {figures[key] - 1:+.0%} to multiply by {figures[key]:g}.",
                keys[key].place(),
            )
    figures |= {"lapse_limit": keys["lapse_limit"].rate(0, 1)} if "lapse_limit" in keys else {}
    figures |= {"hold": tuple(entry.choice(_HELD) for entry in keys["hold"].items())} if "hold" in keys else {}
    return Stress(name, setting.place(), **figures, adverse="adverse" in keys and keys["adverse"].flag())


def load_stresses(sources: Sequence[SettingsSource]) -> list[Stress]:
    """Each stress in the files or dicts, in order. Two may not share a name."""
    stresses: dict[str, Stress] = {}
    for source in sources:
        documents = documents_of(source, "the stresses")
        for name, setting in (entry for document in documents for entry in document.mapping().items()):
            if len(stresses) == limits.STRESSES:
                setting.fail(f"this is past the limit of {limits.STRESSES:,} stresses. Share them among several runs.")
            if name in stresses:
                setting.fail(f"{stresses[name].place} has a stress of this name too. Rename one.")
            if not isinstance(setting.value, dict):
                setting.fail("give each stress a name and its keys, as in `mortality up: {mortality: +15%}`.")
            stresses[name] = _stress(name, setting)
    return list(stresses.values())


def stressed(basis: Basis, stresses: Sequence[Stress]) -> list[Basis]:
    if not stresses:
        return [basis]
    basis = replace(basis, varied=basis.varied | {"stress": UNSTRESSED})
    return [basis, *(stress.on(basis) for stress in stresses)]
