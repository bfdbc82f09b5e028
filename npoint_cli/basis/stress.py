"""Stresses: changes that are made to whatever a basis has, after its products and rules."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.basis.interest import LOWEST, Interest
from npoint_cli.basis.model import Assumptions, Basis, Marks, Rule, StressMultiples
from npoint_cli.basis.mortality import MOST_LIVES, Mortality
from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Diagnostic, Location, refuse, warn
from npoint_cli.files.selection import conditions_of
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
# These may differ by year from now. So may any decrement, whose range is that of mortality.
_BY_YEAR = ("mortality", "lapse", "interest")
_OTHER_KEYS = ("accounts", "lapse_limit", "adverse", "hold", "where")
_HELD = ("surrender_values", "net_premium")
# A file, or its contents as Python values.
StressSource = str | Path | Mapping[str, Any]


def shifted(interest: Interest, shifts: tuple[float, ...]) -> Interest:
    """With each year's shift added to its spot rate. The last shift goes on, and so does the last forward rate."""
    if len(set(interest.forwards)) == 1 and len(shifts) == 1:
        return Interest((interest.forwards[0] + shifts[0],))
    # The step to the last shift is in one year's forward rate, which must not be the one that goes on.
    years = np.arange(1, max(len(interest.forwards), len(shifts) + (len(shifts) > 1)) + 1)
    spots = np.expm1(np.cumsum(np.log1p(interest.rates(len(years)))) / years) + np.take(shifts, years - 1, mode="clip")
    return Interest(tuple(np.expm1(np.diff(years * np.log1p(spots), prepend=0)).tolist()))


@dataclass(frozen=True, eq=False)
class Stress:
    name: str
    place: Location
    # These three are by year from now, and the last figure goes on.
    mortality: tuple[float, ...] = (0.0,)
    lapse: tuple[float, ...] = (0.0,)
    interest: tuple[float, ...] = (0.0,)
    # A whole curve, in place of the basis's.
    curve: Interest | None = None
    expenses: float = 0.0
    commission: float = 0.0
    inflation: float = 0.0
    catastrophe: float = 0.0
    mass_lapse: float = 0.0
    # The most by which `lapse` may move a rate.
    lapse_limit: float = 1.0
    adverse: bool = False
    # The terms of the contract that stay on the unstressed basis.
    hold: tuple[str, ...] = _HELD
    # By name: the change in each decrement in each year from now, and in each account's balance today.
    decrements: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    accounts: Mapping[str, float] = field(default_factory=dict)
    # The policies that it is for, if not all.
    where: Rule | None = None

    @property
    def is_of_the_market(self) -> bool:
        return bool(any(self.interest) or self.curve or self.accounts)

    def _life(self, life: Mortality) -> Mortality:
        if len(self.mortality) > 1:
            return replace(life, by_year=tuple(1 + change for change in self.mortality))
        return replace(life, scale=life.scale * (1 + self.mortality[0]))

    def _multiples(self, assumptions: Assumptions) -> StressMultiples:
        """Only those that can matter, so that a class that the stress leaves alone is not valued again."""
        changes = {"expenses": self.expenses, "commission": self.commission}
        items = tuple((item, 1 + change) for item, change in changes.items() if change)
        if not assumptions.formulas:
            return StressMultiples(items)
        return StressMultiples(
            items=items,
            accounts=tuple((name, 1 + change) for name, change in self.accounts.items()),
            decrements=tuple((name, tuple(1 + each for each in years)) for name, years in self.decrements.items()),
        )

    def _refusals(self, assumptions: Assumptions) -> tuple[Diagnostic, ...]:
        if assumptions.monthly or len(self.mortality) == len(self.lapse) == 1:
            return assumptions.refusals
        message = "a figure for each year needs `projection: monthly` in the basis. Add that, or give one figure."
        return (*assumptions.refusals, Diagnostic(message, self.place))

    def applied(self, assumptions: Assumptions) -> Assumptions:
        costs = assumptions.expenses
        factor = 1 + self.expenses
        interest = shifted(assumptions.interest, self.interest) if any(self.interest) else assumptions.interest
        interest = self.curve or interest
        lapses = tuple(tuple(self._lapse_rate(rate, change) for rate in assumptions.lapse) for change in self.lapse)
        if min(interest.forwards) < LOWEST:
            raise DataError(f"this takes interest below {LOWEST:.0%}. Correct it.", self.place)
        stressed = replace(
            assumptions,
            interest=interest,
            mortality=tuple(map(self._life, assumptions.mortality)) if any(self.mortality) else assumptions.mortality,
            lapse=lapses[0],
            lapse_by_year=lapses if len(lapses) > 1 else (),
            multiples=self._multiples(assumptions),
            refusals=self._refusals(assumptions),
            commission=tuple(rate * (1 + self.commission) for rate in assumptions.commission),
            expenses=replace(
                costs.at_prices(factor),
                share_of_premium=costs.share_of_premium * factor,
                inflation=costs.inflation + self.inflation,
            ),
            catastrophe=self.catastrophe,
            mass_lapse=self.mass_lapse * assumptions.gross,
        )
        if assumptions.has_contract_basis or not (self._moves_prices or self.catastrophe):
            return stressed
        holds_premium = "net_premium" in self.hold and self._moves_prices
        holds_surrender = "surrender_values" in self.hold
        return replace(
            stressed,
            premium_basis=(assumptions.premium_basis or assumptions) if holds_premium else None,
            surrender_basis=assumptions if holds_surrender else None,
        )

    def _lapse_rate(self, rate: float, change: float) -> float:
        moved = min(max(rate * (1 + change), rate - self.lapse_limit), rate + self.lapse_limit)
        return min(moved, 1.0)

    @property
    def _moves_prices(self) -> bool:
        """Net premiums and net premium reserves depend on mortality and interest alone."""
        return bool(any(self.mortality) or any(self.interest) or self.curve)

    def _on_some(self, basis: Basis, name: str, rule: Rule) -> Basis:
        """As with a rule, each life's mortality goes by whether it fits that life, and all else by the first."""
        of_mortality = Stress(self.name, self.place, self.mortality, hold=self.hold)

        @cache
        def marked(product: int, marks: Marks) -> Assumptions:
            before = basis.of(product, marks)
            fits = [rule.fits(marks, life) for life in range(MOST_LIVES)]
            after = (self if fits[0] else of_mortality).applied(before) if any(fits) else before
            if len(set(fits)) == 1:
                return after
            tables = ((after if fits[kind // 2] else before).table(kind) for kind in range(2 * MOST_LIVES))
            return replace(after, mortality=tuple(tables))

        return replace(basis, name=name, marked=marked, samples=(*basis.samples, *map(self.applied, basis.every)))

    def on(self, basis: Basis) -> Basis:
        """The basis under this stress, for every product and rule."""
        name = f"{basis.name} stress={self.name}"
        varied = basis.varied | {"stress": self.name}
        changed = self._on_some(basis, name, self.where) if self.where else basis.changed(name, self.applied)
        in_full = replace(changed, varied=varied, unstressed=basis)
        if not self.adverse:
            return in_full
        mark = in_full.adverse_mark

        def marked(product: int, marks: Marks) -> Assumptions:
            return (in_full if mark in marks else basis).of(product, marks - {mark})

        samples = (*basis.samples, *in_full.every)
        return replace(
            basis, name=name, varied=varied, marked=marked, samples=samples, unstressed=basis, in_full=in_full
        )

    def warn_if_idle(self, basis: Basis) -> None:
        every = basis.every
        fixed_costs = any(assumptions.expenses.any_fixed for assumptions in every)
        items = basis.payment_items.values()
        held = {
            "lapse": any(any(assumptions.lapse) for assumptions in every),
            "mass_lapse": any(assumptions.gross for assumptions in every),
            "expenses": fixed_costs or "expenses" in items or any(each.expenses.share_of_premium for each in every),
            "inflation": fixed_costs or bool(basis.formulas),
        }
        # Beside a stress of expenses, one of commission is there for any basis that has some.
        if not self.expenses:
            held["commission"] = "commission" in items or any(any(assumptions.commission) for assumptions in every)
        if idle := [key for key in held if np.any(getattr(self, key)) and not held[key]]:
            why = "has none" if held["mass_lapse"] else "is a net premium basis, with no lapses or expenses"
            warn(
                f"the stress of {' and '.join(idle)} does nothing, since {basis.name} {why}. Use a gross premium "
                "basis that has them, or remove it.",
                self.place,
            )


def _change(setting: Setting, key: str) -> float:
    change = setting.rate(*_RANGES.get(key, _RANGES["mortality"]))
    if change > 0.5 and key != "mass_lapse" and not setting.text().startswith("+"):
        refuse(
            f"{change:.0%} may be an addition or a multiple. Write +{change:.0%} to multiply by {1 + change:g}, or "
            f"{change - 1:+.0%} to multiply by {change:g}.",
            setting.place(),
        )
    return change


def _by_year(setting: Setting, key: str) -> tuple[float, ...]:
    if not 0 < len(setting.items()) <= limits.AGE:
        setting.fail(f"give one figure, or one for each of up to {limits.AGE} years.")
    return tuple(_change(year, key) for year in setting.items())


class Declared(NamedTuple):
    """What a stress may name, of the run's bases; and how to read a curve."""

    decrements: Collection[str]
    accounts: Collection[str]
    curve_of: Callable[[Setting], Interest]


def _stress(name: str, setting: Setting, declared: Declared) -> Stress:
    keys = dict(setting.mapping((*_RANGES, *declared.decrements, *_OTHER_KEYS)))
    if name.casefold() == UNSTRESSED or not keys.keys() & {*_RANGES, *declared.decrements, "accounts"}:
        setting.fail(f"a stress needs a name other than {UNSTRESSED}, and a key such as `mortality: +15%`.")
    figures: dict[str, Any] = {}
    if "interest" in keys and isinstance(keys["interest"].value, dict):
        figures["curve"] = declared.curve_of(keys.pop("interest"))
    figures |= {key: (_by_year if key in _BY_YEAR else _change)(keys[key], key) for key in _RANGES if key in keys}
    figures["decrements"] = {key: _by_year(keys[key], key) for key in declared.decrements if key in keys}
    if "accounts" in keys:
        if not declared.accounts:
            keys["accounts"].fail("no basis declares an account. Remove this, or give the basis that has them.")
        balances = keys["accounts"].mapping(declared.accounts)
        figures["accounts"] = {account: _change(change, account) for account, change in balances.items()}
    if "where" in keys:
        if not (conditions := conditions_of(keys["where"])):
            keys["where"].fail("give a condition, as in `where: {product: term}`.")
        figures["where"] = Rule(conditions, keys["where"].place())
    figures |= {"lapse_limit": keys["lapse_limit"].rate(0, 1)} if "lapse_limit" in keys else {}
    figures |= {"hold": tuple(entry.choice(_HELD) for entry in keys["hold"].items())} if "hold" in keys else {}
    return Stress(name, setting.place(), **figures, adverse="adverse" in keys and keys["adverse"].flag())


def load_stresses(sources: Sequence[SettingsSource], declared: Declared) -> list[Stress]:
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
            stresses[name] = _stress(name, setting, declared)
    return list(stresses.values())


def stressed(basis: Basis, stresses: Sequence[Stress], warns: bool = True) -> list[Basis]:
    if not stresses:
        return [basis]
    for stress in stresses if warns else ():
        stress.warn_if_idle(basis)
    # A basis and its stresses are valued on the same classes of policies, so all have every stress's condition.
    rules = tuple(dict.fromkeys([*basis.rules, *(stress.where for stress in stresses if stress.where)]))
    basis = replace(basis, varied=basis.varied | {"stress": UNSTRESSED}, rules=rules)
    return [basis, *(stress.on(basis) for stress in stresses)]
