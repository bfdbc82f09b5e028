"""Policies valued one by one: for the monthly projection, a cap on the net premium, a floor or an adverse stress."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis, Marks
from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import cached
from npoint_cli.common.processes import in_a_free_process
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies, classes_of
from npoint_cli.products import ANNUITY
from npoint_cli.valuation.payments import (
    ITEMS,
    Items,
    added,
    net_of_reinsurance,
    reserve_of,
    with_floor,
    with_reinsurance,
)
from npoint_cli.valuation.routes import Route, route, routes_of
from npoint_cli.valuation.yearly.engine import Engine

if TYPE_CHECKING:
    from npoint_cli.valuation.monthly.engine import MonthlyEngine

# The monthly projection holds a row of cover for each distinct loan, so it takes so many policies at a time.
_MOST_AT_ONCE = 20_000
# Each stress that is valued along with others holds its own rates and results.
_MOST_TOGETHER = 10


class _Class:
    """Policies that have one set of assumptions, in whichever projection those ask for."""

    def __init__(self, policies: Policies) -> None:
        self.policies = policies

    @cached
    def monthly(self) -> "MonthlyEngine":
        from npoint_cli.valuation.monthly.engine import MonthlyEngine  # Numba is slow to import

        return MonthlyEngine(self.policies)

    @cached
    def _yearly(self) -> Engine:
        return Engine(Book.by_policy(self.policies))

    def _share_of_net_premium(self, assumptions: Assumptions, net_premium: Array) -> Array:
        """min(1, cap × the office premium ÷ the net premium). A paid-up policy may have no premium to cap it."""
        most = (assumptions.premium_cap or 0) * self.policies.multiplier * self.policies["premium"]
        paying = self.policies.is_paying
        capped = (np.abs(net_premium) > np.abs(most)) & (paying | (most != 0))
        return np.divide(most, net_premium, out=np.ones(len(most)), where=capped)

    def items(self, bases: Sequence[Assumptions]) -> list[Items]:
        """On a basis, and under any of its stresses."""
        return self.monthly.items(bases) if bases[0].monthly else [self._yearly_items(basis) for basis in bases]

    def _yearly_items(self, assumptions: Assumptions) -> Items:
        items = self._yearly.items(Basis("", assumptions))
        if assumptions.premium_cap is None:
            return items
        share = self._share_of_net_premium(assumptions, items["net_premium"])
        items |= {name: items[name] * share for name in ("net_premium", "pv_premiums", "unearned_premium")}
        return items | {"reserve": reserve_of(items)}

    def cash_flows(self, assumptions: Assumptions, rows: Array, group: Array, groups: int, step: int) -> Items:
        if assumptions.monthly:
            return self.monthly.cash_flows(assumptions, rows, group, groups, step)
        policies = self.policies.but(group=group).take(rows)
        basis = Basis("", assumptions)
        labels = [()] * groups
        flows = Engine(Book.of(policies, labels)).cash_flows(basis)
        if assumptions.premium_cap is None:
            return flows
        excess = 1 - self._share_of_net_premium(assumptions, self._yearly.items(basis)["net_premium"])[rows]
        unpaid = Engine(Book.of(policies.but(weight=policies["weight"] * excess), labels)).cash_flows(basis, "premiums")
        return added([flows, {name: -flow for name, flow in unpaid.items()}])


class PolicyEngine:
    """`bases` are all that will be asked for, so that a basis and its stresses can be valued together."""

    def __init__(self, policies: Policies, bases: Sequence[Basis] = ()) -> None:
        self.policies = policies
        self._stresses: dict[Basis, list[Basis]] = {}
        for basis, way in routes_of(bases).items():
            if basis.unstressed and way is not Route.BY_CELL:
                self._stresses.setdefault(basis.unstressed, []).append(basis.in_full or basis)
        # The items of the latest basis, and of its stresses.
        self._valued: dict[Basis, Items] = {}
        self._mean_changes: dict[Basis, Array] = {}
        self._classes: dict[bytes, _Class] = {}
        self._members: dict[tuple[str, ...], tuple[list[tuple[int, Marks]], Array]] = {}

    @cached
    def _yearly(self) -> Engine:
        return Engine(Book.by_policy(self.policies, self.policies.marks))

    def unstressed(self, basis: Basis) -> Items:
        """Each item, of shape (policies,), on the basis before its stress."""
        return self._in_full(basis.unstressed or basis)

    def adverse(self, basis: Basis) -> tuple[Array, Items]:
        """Which reserves an adverse stress raises, and the items with it applied to those alone."""
        assert basis.in_full
        mean_change = self._mean_change(basis.over_scenarios) if basis.over_scenarios else None
        before = self.unstressed(basis)
        after = self._in_full(basis.in_full)
        change = net_of_reinsurance(after) - net_of_reinsurance(before) if mean_change is None else mean_change
        raised = change * self.policies.multiplier > 0
        return raised, {name: np.where(raised, after[name], before[name]) for name in before}

    def _mean_change(self, scenarios: Sequence[tuple[Basis, float]]) -> Array:
        """Σ weight × the change in each policy's reserve under one stress."""
        first = scenarios[0][0]
        if first not in self._mean_changes:
            total = np.zeros(len(self.policies))
            for basis, weight in scenarios:
                stressed = net_of_reinsurance(self._in_full(basis))
                total += weight * (stressed - net_of_reinsurance(self.unstressed(basis)))
            self._mean_changes[first] = total
        return self._mean_changes[first]

    def items(self, basis: Basis) -> Items:
        """Each item, of shape (policies,), after any floor or adverse stress."""
        return self.adverse(basis)[1] if basis.in_full else self._in_full(basis)

    def side_by_side(self, bases: Sequence[Basis]) -> list[Items]:
        """The items on some bases with no stress. Monthly ones with the same rules share what work they can."""
        if any(
            route(basis) is not Route.BY_POLICY
            or basis.marks != bases[0].marks
            or not all(version.monthly for version in basis.every)
            for basis in bases
        ):
            return [self.items(basis) for basis in bases]
        return [self._completed(basis, items) for basis, items in zip(bases, self._by_classes(bases), strict=True)]

    def _in_full(self, basis: Basis) -> Items:
        """The items with any stress applied to every policy."""
        if basis in self._valued:
            return self._valued[basis]
        unstressed = basis.unstressed or basis
        kept = {unstressed: self._valued[unstressed]} if unstressed in self._valued else {}
        family = [unstressed, *self._stresses.get(unstressed, ())]
        after = family[family.index(basis) :][:_MOST_TOGETHER] if basis in family else [basis]
        by_basis = self._by_classes(after) if route(basis) is Route.BY_POLICY else self._on_cells(after)
        self._valued = kept | {
            member: self._completed(member, items) for member, items in zip(after, by_basis, strict=True)
        }
        return self._valued[basis]

    def _on_cells(self, bases: Sequence[Basis]) -> list[Items]:
        """The yearly projection of a basis and its stresses. With only one, a helper would save less than it cost."""
        if len(bases) == 1:
            return self._yearly.under_stresses(bases)
        classes = self._members_of(bases[0])[0]
        return in_a_free_process(self._yearly.under_stresses, [basis.settled_for(classes) for basis in bases])

    def cash_flows(self, basis: Basis, group: Array, groups: int, step: int = 12) -> Items:
        """By group and period. Only the monthly projection has periods of other than twelve months."""
        if not (basis.in_full and basis.unstressed):
            return added(self._flows(basis, np.ones(len(group), bool), group, groups, step))
        raised = self.adverse(basis)[0]
        stressed = self._flows(basis.in_full, raised, group, groups, step)
        return added([*stressed, *self._flows(basis.unstressed, ~raised, group, groups, step)])

    def assumptions(self, basis: Basis) -> tuple[list[Assumptions], Array]:
        """The distinct assumptions of the policies, and the position of each policy's among them."""
        assumptions, _, member = self._classes_of(basis)
        return assumptions, member

    def in_period(self, basis: Basis, closing: Policies) -> Array | None:
        """What is expected of each policy until `closing`, by our own products' rules. None if none is monthly."""
        period = None
        for rows, engine, assumptions in self.declared(basis, every=True):
            of_class = engine.in_period(assumptions, closing.take(rows))
            if period is None:
                period = np.zeros(len(closing), of_class.dtype)
                period["discount"] = 1.0
            period[rows] = of_class
        return period

    def declared(self, basis: Basis, every: bool = False) -> Iterator[tuple[Array, "MonthlyEngine", Assumptions]]:
        """For each class that has formulas, or for `every` monthly one: its rows, its engine and its assumptions."""
        for (assumptions,), rows, policy_class in self._by_class([basis]):
            if assumptions.formulas.has_formulas or (every and assumptions.monthly):
                yield rows, policy_class.monthly, assumptions

    def monthly_classes(self, bases: Sequence[Basis]) -> Iterator[tuple["MonthlyEngine", Sequence[Assumptions]]]:
        """For a basis and its stresses, each class's engine and its assumptions on each."""
        return ((policy_class.monthly, assumptions) for assumptions, _, policy_class in self._by_class(bases))

    def _flows(self, basis: Basis, wanted: Array, group: Array, groups: int, step: int) -> Iterable[Items]:
        for (assumptions,), rows, policy_class in self._by_class([basis]):
            if wanted[rows].any():
                yield policy_class.cash_flows(assumptions, np.flatnonzero(wanted[rows]), group[rows], groups, step)

    def _members_of(self, basis: Basis) -> tuple[list[tuple[int, Marks]], Array]:
        if basis.marks not in self._members:
            self._members[basis.marks] = classes_of(self.policies, basis.marks)
        return self._members[basis.marks]

    def _classes_of(self, basis: Basis) -> tuple[list[Assumptions], Array, Array]:
        """For each product and set of marks, its assumptions and whether it is an annuity; and each policy's."""
        classes, member = self._members_of(basis)
        return (
            [basis.of(*policy_class) for policy_class in classes],
            np.array([policy_class[0] >= ANNUITY for policy_class in classes]),
            member,
        )

    def _by_class(self, bases: Sequence[Basis]) -> Iterator[tuple[tuple[Assumptions, ...], Array, _Class]]:
        """Each class's assumptions on the bases, which have the same rules; its rows; and itself."""
        _, annuity, member = self._classes_of(bases[0])
        assumptions = zip(*(self._classes_of(basis)[0] for basis in bases), strict=True)
        kinds = list(zip(assumptions, annuity.tolist(), strict=True))
        for kind in dict.fromkeys(kinds):
            every = np.flatnonzero(np.array([class_kind == kind for class_kind in kinds])[member])
            for rows in np.array_split(every, -(-len(every) // _MOST_AT_ONCE)):
                if rows.tobytes() not in self._classes:
                    self._classes[rows.tobytes()] = _Class(self.policies.take(rows))
                yield kind[0], rows, self._classes[rows.tobytes()]

    def _by_classes(self, bases: Sequence[Basis]) -> list[Items]:
        by_basis = [{name: np.zeros(len(self.policies)) for name in ITEMS} for _ in bases]
        for assumptions, rows, policy_class in self._by_class(bases):
            for items, class_items in zip(by_basis, policy_class.items(assumptions), strict=True):
                for name, values in class_items.items():
                    if name not in items:
                        items[name] = np.zeros(len(self.policies))
                    items[name][rows] = values
        return by_basis

    def _completed(self, basis: Basis, items: Items) -> Items:
        """With any floor, which is on the gross reserve; and then with any reinsurance."""
        items = self._floored(basis, items) if basis.floored else items
        return with_reinsurance(items) if basis.is_reinsured else items

    def _floored(self, basis: Basis, items: Items) -> Items:
        assumptions, _, member = self._classes_of(basis)
        floored = np.array([class_assumptions.floor for class_assumptions in assumptions])[member]
        # A formula point's weight may be negative: the floor is on the reserve before that.
        negative = floored & (items["reserve"] * self.policies.multiplier < 0)
        return with_floor(items, np.where(negative, -items["reserve"], 0.0))
