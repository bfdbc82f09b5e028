"""Policies of one kind and one set of assumptions, valued month by month on both cores."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from npoint_cli.arrays import Array, sorting_order
from npoint_cli.basis.model import Assumptions
from npoint_cli.inforce.policies import Policies
from npoint_cli.parallel import THREADS, cached, side_by_side
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.items import FLOWS_AND_VALUE, PRESENT_VALUES, Items, reserve_of
from npoint_cli.valuation.monthly.annuities import value_annuities
from npoint_cli.valuation.monthly.assurances import net_premiums, value_assurances
from npoint_cli.valuation.monthly.contracts import AssuranceRecords, annuity_records
from npoint_cli.valuation.monthly.rates import MONTHS, rates_of

# With fewer policies, starting a thread takes longer than valuing them.
_LEAST_SHARED = 500
_NO_FLOWS = np.zeros((0, 0, 0))


def _on_both_cores(work: Callable[[Array], object], rows: Array) -> None:
    side_by_side(work, np.array_split(rows, THREADS if len(rows) >= _LEAST_SHARED else 1))


def _for_pricing(own: Assumptions) -> Assumptions:
    """Only what a net premium depends on."""
    return Assumptions(
        own.interest, own.mortality, claims=own.claims, instalments=own.instalments, within_year=own.within_year
    )


def _for_surrender(assumptions: Assumptions) -> Assumptions:
    """Only what surrender values and bonuses depend on, which a stress may hold."""
    own = assumptions.surrender_basis or assumptions
    return replace(
        _for_pricing(own),
        premium_basis=own.premium_basis and _for_pricing(own.premium_basis),
        surrender_value=own.surrender_value,
        future_bonus=own.future_bonus,
        catastrophe=own.catastrophe,
    )


def _for_annuities(own: Assumptions) -> Assumptions:
    """Annuities do not lapse."""
    return replace(own, lapse=(0.0,), mass_lapse=0.0)


class MonthlyEngine:
    """For assurances alone, or annuities alone. They are prepared once, for any number of bases."""

    def __init__(self, policies: Policies) -> None:
        self.policies, self._assured = policies, bool(policies["product"][0] < ANNUITY)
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
            (issued, contract), covers, rates = self._at_entry, self._assurances.covers, rates_of(priced)
            found = np.zeros(len(issued))
            _on_both_cores(lambda rows: net_premiums(rates, issued, rows, covers, found), np.arange(len(issued)))
            self._net_premiums[priced] = found[contract]
        return self._net_premiums[priced]

    def _loop(self, bases: Sequence[Assumptions]) -> Callable[[Array, Array, Array, Array, int], None]:
        """The bases differ only in what is not `_for_surrender`, or not `_for_annuities`."""
        if not self._assured:
            return partial(value_annuities, rates_of(_for_annuities(bases[0])), self._annuities)
        records, held = self._assurances, _for_surrender(bases[0])
        return partial(value_assurances, rates_of(held, *bases), records.now, records.covers, self._net_premium(held))

    def items(self, bases: Sequence[Assumptions]) -> list[Items]:
        """By basis and policy, before any floor. A basis and its stresses share most of their work."""
        alike: dict[Assumptions, list[Assumptions]] = {}
        for own in dict.fromkeys(bases):
            alike.setdefault(_for_surrender(own) if self._assured else _for_annuities(own), []).append(own)
        found, size = dict[Assumptions, Items](), len(self.policies)
        for together in alike.values():
            values = np.zeros((len(together) if self._assured else 1, size, len(PRESENT_VALUES)))
            self._fill(values, together)
            found |= {own: self._items(own, values[place * self._assured]) for place, own in enumerate(together)}
        return [found[own] for own in bases]

    def _fill(self, values: Array, bases: Sequence[Assumptions]) -> None:
        project, group = self._loop(bases), np.zeros(len(self.policies), np.intp)
        _on_both_cores(lambda rows: project(rows, values, group, _NO_FLOWS, 1), np.arange(len(group)))

    def _items(self, assumptions: Assumptions, values: Array) -> Items:
        policies, number = self.policies, self.policies.multiplier
        items = {"policies": number * policies["class_policies"], "sum_assured": number * policies["sum_assured"]}
        items["net_premium"] = items["sum_assured"] * (self._net_premium(assumptions) if self._assured else 0)
        items |= {name: number * each for name, each in zip(PRESENT_VALUES, values.T, strict=True)}
        return items | {"reserve": reserve_of(items), "unearned_premium": np.zeros(len(number))}

    def cash_flows(self, assumptions: Assumptions, rows: Array, group: Array, groups: int, step: int) -> Items:
        """The flows of some `rows`, by group and period of `step` months. Column 1 is the first period."""
        project, values = self._loop([assumptions]), np.zeros((1, len(self.policies), len(PRESENT_VALUES)))
        used, place = np.unique(group[rows], return_inverse=True)
        own = np.zeros(len(group), np.intp)
        own[rows] = place
        # A policy's payments are all in the first so many periods.
        periods = 2 + min(self._longest(assumptions), MONTHS) // step

        def flows_of(some: Array) -> Array:
            flows = np.zeros((len(used), periods, len(FLOWS_AND_VALUE)))
            project(some, values, own, flows, step)
            return flows

        halves = np.array_split(rows[sorting_order(place)], THREADS if len(rows) >= _LEAST_SHARED else 1)
        flows = np.zeros((groups, periods, len(FLOWS_AND_VALUE)))
        flows[used] = sum(side_by_side(flows_of, halves))
        return {name: flows[:, :, number] for number, name in enumerate(FLOWS_AND_VALUE)}

    def _longest(self, assumptions: Assumptions) -> int:
        """No fewer months than any policy has to run."""
        closed = 12 * (max(life.coverage.last_age for life in assumptions.mortality) + 2)
        if not self._assured:
            return max(closed, int(self._annuities["guarantee_ends"].max()))
        now = self._assurances.now
        return int((np.minimum(now["term"], closed) - now["months_in_force"]).max())
