"""Policies of one kind and one set of assumptions, valued month by month."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from npoint_cli.basis.model import Assumptions, Expenses, Span, StressMultiples
from npoint_cli.common.arrays import Array, sorting_order
from npoint_cli.common.parallel import cached, side_by_side, spare_cores
from npoint_cli.inforce.policies import Policies, next_monthly_anniversary
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.monthly.annuities import value_annuities
from npoint_cli.valuation.monthly.assurances import net_premiums, value_assurances
from npoint_cli.valuation.monthly.contracts import AssuranceRecords, annuity_records
from npoint_cli.valuation.monthly.declared import value_declared_annuities, value_declared_assurances
from npoint_cli.valuation.monthly.declared_engine import DeclaredEngine, needs_worksheet
from npoint_cli.valuation.monthly.period import EXPECTED, annuities_in_period, assurances_in_period
from npoint_cli.valuation.monthly.rates import MONTHS, rates_of
from npoint_cli.valuation.payments import FLOWS_AND_VALUE, PRESENT_VALUES, Items, added, reserve_of

# With fewer policies, starting a thread takes longer than valuing them.
_LEAST_SHARED = 500
_FIXED_PARTS = 2
_NO_FLOWS = np.zeros((0, 0, 0))


def _on_spare_cores(work: Callable[[Array], object], rows: Array) -> None:
    side_by_side(work, np.array_split(rows, min(spare_cores(), 1 + len(rows) // _LEAST_SHARED)))


def in_fixed_parts(rows: Array) -> list[Array]:
    """For totals, which must be rounded in the same way whatever the number of cores."""
    return np.array_split(rows, _FIXED_PARTS if len(rows) >= _LEAST_SHARED else 1)


def _for_pricing(assumptions: Assumptions) -> Assumptions:
    """Only what a net premium depends on."""
    return Assumptions(
        assumptions.interest,
        assumptions.mortality,
        claims=assumptions.claims,
        instalments=assumptions.instalments,
        within_year=assumptions.within_year,
        alongside=Span(0, assumptions.last_ages),
    )


def _for_surrender(assumptions: Assumptions) -> Assumptions:
    """Only what surrender values and bonuses depend on, which a stress may hold."""
    assumptions_held = assumptions.for_surrender
    return replace(
        _for_pricing(assumptions_held),
        premium_basis=assumptions_held.premium_basis and _for_pricing(assumptions_held.premium_basis),
        part_month=assumptions.part_month,
        surrender_value=assumptions_held.surrender_value,
        future_bonus=assumptions_held.future_bonus,
        catastrophe=assumptions_held.catastrophe,
    )


def _for_annuities(assumptions: Assumptions) -> Assumptions:
    """Annuities do not lapse."""
    return replace(assumptions, lapse=(0.0,), lapse_by_year=(), mass_lapse=0.0)


def _for_instalments(assumptions: Assumptions) -> Assumptions:
    """Only what an annuity's instalments depend on."""
    return replace(_for_annuities(assumptions), expenses=Expenses(), commission=(0.0,), multiples=StressMultiples())


class MonthlyEngine:
    """For assurances alone, or annuities alone. They are prepared once, for any number of bases."""

    def __init__(self, policies: Policies) -> None:
        self.policies = policies
        self._assured = bool(policies["product"][0] < ANNUITY)
        self._net_premiums: dict[Assumptions, Array] = {}

    @cached
    def _assurances(self) -> AssuranceRecords:
        return AssuranceRecords(self.policies)

    @cached
    def _annuities(self) -> Array:
        return annuity_records(self.policies)

    @cached
    def _at_entry(self) -> tuple[Array, Array]:
        return self._assurances.at_entry()

    def _net_premium(self, assumptions: Assumptions) -> Array:
        """For each 1 of sum assured. A catastrophe in the coming year is no part of what the policy was priced on."""
        priced = _for_pricing(assumptions.premium_basis or assumptions)
        if priced not in self._net_premiums:
            issued, contract = self._at_entry
            covers = self._assurances.covers
            rates = rates_of(priced)
            per_unit = np.zeros(len(issued))
            _on_spare_cores(lambda rows: net_premiums(rates, issued, rows, covers, per_unit), np.arange(len(issued)))
            self._net_premiums[priced] = per_unit[contract]
        return self._net_premiums[priced]

    def _loop(self, bases: Sequence[Assumptions]) -> Callable[[Array, Array, Array, Array, int], None]:
        """The bases differ only in what is not `_for_surrender`, or not `_for_instalments`."""
        if not self._assured:
            return partial(value_annuities, rates_of(*map(_for_annuities, bases)), self._annuities)
        records = self._assurances
        held = _for_surrender(bases[0])
        return partial(value_assurances, rates_of(held, *bases), records.now, records.covers, self._net_premium(held))

    def declared(
        self,
        assumptions: Assumptions,
        loops: tuple[Callable[..., None], Callable[..., None]] = (value_declared_assurances, value_declared_annuities),
        others: Sequence[Assumptions] = (),
    ) -> DeclaredEngine:
        """By each policy's worksheet, which serves for any contract. The `loops` are given the `others`' rates too."""
        if not self._assured:
            assumptions = _for_annuities(assumptions)
            loop = partial(loops[1], rates_of(assumptions, *others), self._annuities)
        else:
            records = self._assurances
            held = _for_surrender(assumptions)
            given = (rates_of(held, assumptions, *others), records.now, records.covers, self._net_premium(held))
            loop = partial(loops[0], *given)
        return DeclaredEngine(self.policies, assumptions, loop)

    def pays_alike(self, one: Assumptions, other: Assumptions) -> bool:
        """Whether surrender values and bonuses are the same on both."""
        return not self._assured or _for_surrender(one) == _for_surrender(other)

    @property
    def can_lapse(self) -> bool:
        return self._assured

    def items(self, bases: Sequence[Assumptions]) -> list[Items]:
        """By basis and policy, before any floor. A basis and its stresses share most of their work."""
        alike: dict[Assumptions, list[Assumptions]] = {}
        by_basis = dict[Assumptions, Items]()
        shared_part = _for_surrender if self._assured else _for_instalments
        for basis in dict.fromkeys(bases):
            if needs_worksheet(basis):
                by_basis[basis] = self._items(basis, self.declared(basis).values(_on_spare_cores))
            else:
                alike.setdefault(shared_part(basis), []).append(basis)
        size = len(self.policies)
        for together in alike.values():
            values = np.zeros((len(together), size, len(PRESENT_VALUES)))
            self._fill(values, together)
            for position, assumptions in enumerate(together):
                by_item = dict(zip(PRESENT_VALUES, values[position].T, strict=True))
                by_basis[assumptions] = self._items(assumptions, by_item)
        return [by_basis[basis] for basis in bases]

    def _fill(self, values: Array, bases: Sequence[Assumptions]) -> None:
        project = self._loop(bases)
        group = np.zeros(len(self.policies), np.intp)
        _on_spare_cores(lambda rows: project(rows, values, group, _NO_FLOWS, 1), np.arange(len(group)))

    def _items(self, assumptions: Assumptions, values: Items) -> Items:
        policies = self.policies
        number = self.policies.multiplier
        items = {"policies": number * policies["class_policies"], "sum_assured": number * policies["sum_assured"]}
        items["net_premium"] = items["sum_assured"] * (self._net_premium(assumptions) if self._assured else 0)
        items |= {name: number * per_policy for name, per_policy in values.items()}
        return items | {"reserve": reserve_of(items), "unearned_premium": np.zeros(len(number))}

    def cash_flows(self, assumptions: Assumptions, rows: Array, group: Array, groups: int, step: int) -> Items:
        """The flows of some `rows`, by group and period of `step` months. Column 1 is the first period."""
        used, place = np.unique(group[rows], return_inverse=True)
        used_group = np.zeros(len(group), np.intp)
        used_group[rows] = place
        # A policy's payments are all in the first so many periods.
        periods = 2 + min(self.longest(assumptions) + 1, MONTHS) // step
        if needs_worksheet(assumptions):
            flows_of = partial(
                self.declared(assumptions).flows, group=used_group, shape=(len(used), periods), period_months=step
            )
        else:
            flows_of = partial(
                self._flows, self._loop([assumptions]), group=used_group, shape=(len(used), periods), period_months=step
            )
        parts = in_fixed_parts(rows[sorting_order(place)])
        flows = {}
        for name, of_used in added(side_by_side(flows_of, parts)).items():
            flows[name] = np.zeros((groups, periods))
            flows[name][used] = of_used
        return flows

    def _flows(
        self, project: Callable[..., None], rows: Array, group: Array, shape: tuple[int, int], period_months: int
    ) -> Items:
        flows = np.zeros((*shape, len(FLOWS_AND_VALUE)))
        project(rows, np.zeros((1, len(self.policies), len(PRESENT_VALUES))), group, flows, period_months)
        return {name: flows[:, :, number] for number, name in enumerate(FLOWS_AND_VALUE)}

    def months_until(self, closing: Policies) -> tuple[Array, Array]:
        """The whole months until each policy's first after a closing date, and the share of a month between those."""
        months, part_month = next_monthly_anniversary(closing.months_since_start)
        return months - next_monthly_anniversary(self.policies.months_since_start)[0], part_month

    def in_period(self, assumptions: Assumptions, closing: Policies) -> Array:
        """What is expected of each policy, as an EXPECTED record, until it stands as in `closing`."""
        months, part_month = self.months_until(closing)
        expected = np.zeros(len(closing), EXPECTED)
        if self._assured:
            held = _for_surrender(assumptions)
            records = self._assurances
            project = partial(
                assurances_in_period, rates_of(held, assumptions), records.now, records.covers, self._net_premium(held)
            )
        else:
            project = partial(annuities_in_period, rates_of(_for_annuities(assumptions)), self._annuities)
        _on_spare_cores(lambda rows: project(rows, months, part_month, expected), np.arange(len(closing)))
        return expected

    def longest(self, assumptions: Assumptions) -> int:
        """No fewer months than any policy has to run."""
        closed = 12 * (max(assumptions.last_ages) + 2)
        if not self._assured:
            return max(closed, int(self._annuities["guarantee_ends"].max()))
        now = self._assurances.now
        return int((np.minimum(now["term"], closed) - now["months_in_force"]).max())
