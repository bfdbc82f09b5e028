"""Policies valued one by one: for the monthly projection, a cap on the net premium, a floor or an adverse stress."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.parallel import cached
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.items import ITEMS, Items, added, reserve_of, with_floor
from npoint_cli.valuation.yearly.engine import Engine

if TYPE_CHECKING:
    from npoint_cli.valuation.monthly.engine import MonthlyEngine

# The monthly projection holds a row of cover for each distinct loan, so it takes so many policies at a time.
_MOST_AT_ONCE = 20_000


class _Class:
    """Policies that have one set of assumptions, in whichever projection those ask for."""

    def __init__(self, policies: Policies) -> None:
        self.policies = policies

    @cached
    def _monthly(self) -> "MonthlyEngine":
        from npoint_cli.valuation.monthly.engine import MonthlyEngine  # Numba is slow to import

        return MonthlyEngine(self.policies)

    @cached
    def _yearly(self) -> Engine:
        return Engine(Book.of_each(self.policies))

    def _share_of_net_premium(self, own: Assumptions, net_premium: Array) -> Array:
        """min(1, cap × the office premium ÷ the net premium). A paid-up policy may have no premium to cap it."""
        most = (own.premium_cap or 0) * self.policies.multiplier * self.policies["premium"]
        paying = self.policies["duration"] < np.minimum(self.policies["premium_term"], self.policies["term"])
        capped = (np.abs(net_premium) > np.abs(most)) & (paying | (most != 0))
        return np.divide(most, net_premium, out=np.ones(len(most)), where=capped)

    def items(self, own: Assumptions) -> Items:
        if own.monthly:
            return self._monthly.items(own)
        items = self._yearly.items(Basis("", own))
        if own.premium_cap is None:
            return items
        share = self._share_of_net_premium(own, items["net_premium"])
        items |= {name: items[name] * share for name in ("net_premium", "pv_premiums", "unearned_premium")}
        return items | {"reserve": reserve_of(items)}

    def cash_flows(self, own: Assumptions, rows: Array, group: Array, groups: int, step: int) -> Items:
        if own.monthly:
            return self._monthly.cash_flows(own, rows, group, groups, step)
        policies, basis, labels = self.policies.but(group=group).take(rows), Basis("", own), [()] * groups
        flows = Engine(Book.of(policies, labels)).cash_flows(basis)
        if own.premium_cap is None:
            return flows
        excess = 1 - self._share_of_net_premium(own, self._yearly.items(basis)["net_premium"])[rows]
        unpaid = Engine(Book.of(policies.but(weight=policies["weight"] * excess), labels)).cash_flows(basis, "premiums")
        return added([flows, {name: -flow for name, flow in unpaid.items()}])


class PolicyEngine:
    def __init__(self, policies: Policies) -> None:
        self.policies = policies
        self._unstressed: tuple[Basis, Items] | None = None
        self._classes: dict[bytes, _Class] = {}
        self._members: dict[tuple[str, ...], tuple[list[tuple[int, frozenset[str]]], Array]] = {}

    @cached
    def _yearly(self) -> Engine:
        return Engine(Book.of_each(self.policies, self.policies.marks))

    def unstressed(self, basis: Basis) -> Items:
        """The stresses of a basis come together, so its own items are kept."""
        basis = basis.unstressed or basis
        if self._unstressed is None or self._unstressed[0] is not basis:
            self._unstressed = basis, self._floored(basis)
        return self._unstressed[1]

    def adverse(self, basis: Basis) -> tuple[Array, Items]:
        """Which reserves an adverse stress raises, and the items with it applied to those alone."""
        assert basis.in_full
        before, after = self.unstressed(basis), self._floored(basis.in_full)
        raised = (after["reserve"] - before["reserve"]) * self.policies.multiplier > 0
        return raised, {name: np.where(raised, after[name], before[name]) for name in before}

    def items(self, basis: Basis) -> Items:
        if basis.in_full:
            return self.adverse(basis)[1]
        return self._floored(basis) if basis.unstressed else self.unstressed(basis)

    def cash_flows(self, basis: Basis, group: Array, groups: int, step: int = 12) -> Items:
        """By group and period. Only the monthly projection has periods of other than twelve months."""
        if not (basis.in_full and basis.unstressed):
            return added(self._flows(basis, np.ones(len(group), bool), group, groups, step))
        raised = self.adverse(basis)[0]
        stressed = self._flows(basis.in_full, raised, group, groups, step)
        return added([*stressed, *self._flows(basis.unstressed, ~raised, group, groups, step)])

    def _flows(self, basis: Basis, wanted: Array, group: Array, groups: int, step: int) -> Iterable[Items]:
        for own, rows, each in self._by_class(basis):
            if wanted[rows].any():
                yield each.cash_flows(own, np.flatnonzero(wanted[rows]), group[rows], groups, step)

    def _classes_of(self, basis: Basis) -> tuple[list[Assumptions], Array, Array]:
        """For each product and set of marks, its assumptions and whether it is an annuity; and each policy's."""
        if basis.marks not in self._members:
            self._members[basis.marks] = classes_of(self.policies, basis.marks)
        classes, member = self._members[basis.marks]
        return [basis.of(*each) for each in classes], np.array([each[0] >= ANNUITY for each in classes]), member

    def _by_class(self, basis: Basis) -> Iterator[tuple[Assumptions, Array, _Class]]:
        assumptions, annuity, member = self._classes_of(basis)
        kinds = list(zip(assumptions, annuity.tolist(), strict=True))
        for kind in dict.fromkeys(kinds):
            every = np.flatnonzero(np.array([each == kind for each in kinds])[member])
            for rows in np.array_split(every, -(-len(every) // _MOST_AT_ONCE)):
                if rows.tobytes() not in self._classes:
                    self._classes[rows.tobytes()] = _Class(self.policies.take(rows))
                yield kind[0], rows, self._classes[rows.tobytes()]

    def _before_floor(self, basis: Basis) -> Items:
        if basis.on_cells:
            return self._yearly.items(basis)
        items = {name: np.zeros(len(self.policies)) for name in ITEMS}
        for own, rows, each in self._by_class(basis):
            for name, values in each.items(own).items():
                items[name][rows] = values
        return items

    def _floored(self, basis: Basis) -> Items:
        items = self._before_floor(basis)
        if not basis.floored:
            return items
        assumptions, _, member = self._classes_of(basis)
        floored = np.array([own.floor for own in assumptions])[member]
        # A formula point's weight may be negative: the floor is on the reserve before that.
        negative = floored & (items["reserve"] * self.policies.multiplier < 0)
        return with_floor(items, np.where(negative, -items["reserve"], 0.0))
