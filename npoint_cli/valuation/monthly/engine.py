"""Policies of one kind and one set of assumptions, valued month by month on both cores."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from npoint_cli.arrays import Array, sorting_order
from npoint_cli.basis.model import Assumptions
from npoint_cli.inforce.policies import Policies
from npoint_cli.parallel import THREADS, cached, side_by_side
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.items import PRESENT_VALUES, Items, reserve_of
from npoint_cli.valuation.monthly import loop
from npoint_cli.valuation.monthly.contracts import AssuranceRecords, annuity_records
from npoint_cli.valuation.monthly.rates import MONTHS, rates_of

# With fewer policies, starting a thread takes longer than valuing them.
_LEAST_SHARED = 500
_NO_FLOWS = np.zeros((0, 0, 0))


def _on_both_cores(work: Callable[[Array], object], rows: Array) -> None:
    side_by_side(work, np.array_split(rows, THREADS if len(rows) >= _LEAST_SHARED else 1))


class MonthlyEngine:
    """For assurances alone, or annuities alone. They are prepared once, for any number of bases."""

    def __init__(self, policies: Policies) -> None:
        self.policies, self._assured = policies, policies["product"][0] < ANNUITY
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
        """For each 1 of sum assured. Bases that differ only in lapses, expenses or a catastrophe share it."""
        own = assumptions.premium_basis or assumptions
        priced = Assumptions(own.interest, own.mortality, claims=own.claims)
        priced = replace(priced, instalments=own.instalments, within_year=own.within_year)
        if priced not in self._net_premiums:
            (issued, contract), covers, rates = self._at_entry, self._assurances.covers, rates_of(priced)
            found = np.zeros(len(issued))
            _on_both_cores(lambda rows: loop.net_premiums(rates, issued, rows, covers, found), np.arange(len(issued)))
            self._net_premiums[priced] = found[contract]
        return self._net_premiums[priced]

    def _loop(self, assumptions: Assumptions) -> Callable[[Array, Array, Array, Array, int], None]:
        rates = rates_of(assumptions)
        if not self._assured:
            annuities = self._annuities
            return lambda *rest: loop.value_annuities(rates, annuities, *rest)
        records, surrendered_on = self._assurances, assumptions.surrender_basis
        held = rates_of(surrendered_on) if surrendered_on else rates[:0]
        premium = self._net_premium(surrendered_on or assumptions)
        return lambda rows, *rest: loop.value_assurances(rates, held, records.now, rows, records.covers, premium, *rest)

    def items(self, assumptions: Assumptions) -> Items:
        """By policy, before any floor."""
        policies, size, project = self.policies, len(self.policies), self._loop(assumptions)
        values, group = np.zeros((size, len(PRESENT_VALUES))), np.zeros(size, np.intp)
        _on_both_cores(lambda rows: project(rows, values, group, _NO_FLOWS, 1), np.arange(size))
        number = policies.multiplier
        items = {"policies": number * policies["class_policies"], "sum_assured": number * policies["sum_assured"]}
        items["net_premium"] = items["sum_assured"] * (self._net_premium(assumptions) if self._assured else 0)
        items |= {name: number * each for name, each in zip(PRESENT_VALUES, values.T, strict=True)}
        return items | {"reserve": reserve_of(items), "unearned_premium": np.zeros(size)}

    def cash_flows(self, assumptions: Assumptions, rows: Array, group: Array, groups: int, step: int) -> Items:
        """The flows of some `rows`, by group and period of `step` months. Column 1 is the first period."""
        project, values = self._loop(assumptions), np.zeros((len(self.policies), len(PRESENT_VALUES)))
        used, place = np.unique(group[rows], return_inverse=True)
        own = np.zeros(len(group), np.intp)
        own[rows] = place
        # A policy's payments are all in the first so many periods.
        periods = 2 + min(self._longest(assumptions), MONTHS) // step

        def flows_of(some: Array) -> Array:
            flows = np.zeros((len(used), periods, len(loop.FLOWS)))
            project(some, values, own, flows, step)
            return flows

        halves = np.array_split(rows[sorting_order(place)], THREADS if len(rows) >= _LEAST_SHARED else 1)
        flows = np.zeros((groups, periods, len(loop.FLOWS)))
        flows[used] = sum(side_by_side(flows_of, halves))
        return {name: flows[:, :, number] for number, name in enumerate(loop.FLOWS)}

    def _longest(self, assumptions: Assumptions) -> int:
        """No fewer months than any policy has to run."""
        closed = 12 * (max(life.coverage.last_age for life in assumptions.mortality) + 2)
        if not self._assured:
            return max(closed, int(self._annuities["guarantee_ends"].max()))
        now = self._assurances.now
        return int((np.minimum(now["term"], closed) - now["months_in_force"]).max())
