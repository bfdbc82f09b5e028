"""One valuation of a book, on any number of bases, from its first batch of policies to its results.

What is linear in the amounts is found at the end, from the book's cells. The rest is found as the policies pass.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Basis, is_stressed
from npoint_cli.common.arrays import Array, Sheet, sum_by
from npoint_cli.common.progress import report_progress
from npoint_cli.inforce.book import Book, BookBuilder, GroupTotals
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import Label, Rows
from npoint_cli.valuation.alike import by_factors, merged
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.payments import (
    FLOOR,
    ITEMS,
    REINSURANCE_SIGNS,
    Items,
    flow_names,
    net_of_reinsurance,
    with_every_flow,
    with_reinsurance,
)
from npoint_cli.valuation.results import ITEMS_ONLY, RequestedOutputs, ValuationResults
from npoint_cli.valuation.routes import Route, is_linear, route, routes_of
from npoint_cli.valuation.yearly.engine import Engine

# Policies whose yearly flows are held at once: about 100 MB.
_POLICIES_AT_ONCE = 6_000


class ValuedBatch(NamedTuple):
    book: Book
    # The items and flows that were found policy by policy, totalled by group.
    totals: dict[tuple[Basis, str], Array]


class Valuer:
    """A reducer of a book's rows. `approximation` replaces the book's cells before they are valued."""

    def __init__(
        self,
        bases: Sequence[Basis],
        requested: RequestedOutputs = ITEMS_ONLY,
        approximation: Callable[[Book], Book] | None = None,
    ) -> None:
        self.bases = bases
        self.requested = requested
        self.builder = BookBuilder()
        self._approximation = approximation
        self._totals = GroupTotals[tuple[Basis, str]]()
        routes = dict.fromkeys(bases, Route.BY_CELL) if approximation else routes_of(bases)
        with_items = bases if requested.items else ()
        with_flows = requested.bases_with_flows(bases)
        self._items_by_policy = {basis for basis in with_items if routes[basis] is not Route.BY_CELL}
        self._flows_by_policy = {basis for basis in with_flows if routes[basis] is Route.BY_POLICY}
        self._items_by_cell = [basis for basis in with_items if basis not in self._items_by_policy]
        self._on_cells = {*self._items_by_cell, *with_flows} - self._flows_by_policy
        self._merges = bool(self._items_by_policy or self._flows_by_policy) and all(map(is_linear, bases))
        self._marks = list(dict.fromkeys(mark for basis in bases if basis in self._on_cells for mark in basis.marks))

    def value_batch(
        self, policies: Policies, labels: Sequence[Label], engine: PolicyEngine | None = None
    ) -> ValuedBatch:
        """The policies' `group` column indexes `labels`. This may be called on any thread."""
        engine = engine or PolicyEngine(merged(policies) if self._merges else policies, self.bases)
        group = engine.policies["group"]
        totals: dict[tuple[Basis, str], Array] = {}
        adverse_marks = {}
        for basis in self.bases:
            if basis.in_full and basis in self._on_cells:
                adverse_marks[basis.adverse_mark] = engine.adverse(basis)[0]
            if basis in self._items_by_policy:
                for name, values in engine.items(basis).items():
                    totals[basis, name] = sum_by(group, values, len(labels))
            if basis in self._flows_by_policy:
                flows = engine.cash_flows(basis, group, len(labels), self.requested.flow_months or 12)
                totals |= {(basis, name): flow for name, flow in flows.items()}
        with_cells = bool(self._on_cells or self.requested.cells or not self.bases)
        return ValuedBatch(Book.of(policies.but(**adverse_marks), labels, self._marks, with_cells), totals)

    def part(self, rows: Rows) -> ValuedBatch:
        return self.value_batch(rows.policies, rows.labels)

    def add(self, part: ValuedBatch) -> Array:
        """Returns the numbers given to the batch's groups."""
        numbers = self.builder.add(part.book)
        self._totals.add(part.totals, numbers, len(self.builder.groups))
        return numbers

    def finish(self) -> ValuationResults:
        """The results of all the batches that were added, with the groups in the order of their labels."""
        positions = self.builder.groups.sorted()[1]
        return self._results(ValuedBatch(self.builder.finish(), self._totals.in_order(positions)))

    def value(self, policies: Policies, labels: Sequence[Label]) -> ValuationResults:
        """The results of policies that are all in memory, with the groups in the order given."""
        return self._results(self.value_batch(policies, labels))

    def _results(self, whole: ValuedBatch) -> ValuationResults:
        book = self._approximation(whole.book) if self._approximation else whole.book
        engine = Engine(book)
        items = self._items(engine, whole.totals) if self.requested.items else {}
        return ValuationResults(book, self.requested, items, self._flows(engine, whole.totals))

    def _items(self, engine: Engine, totals: dict[tuple[Basis, str], Array]) -> dict[Basis, Items]:
        from_cells = dict(zip(self._items_by_cell, engine.on_bases(self._items_by_cell), strict=True))
        items = {basis: from_cells.get(basis) or {name: totals[basis, name] for name in ITEMS} for basis in self.bases}
        if any(basis.floored for basis in self.bases):
            for basis in self.bases:
                items[basis][FLOOR] = totals.get((basis, FLOOR), np.zeros(len(engine.book)))
        if any(basis.is_reinsured for basis in self.bases):
            for basis in self.bases:
                ceded = {name: totals[basis, name] for name in REINSURANCE_SIGNS if (basis, name) in totals}
                items[basis] = with_reinsurance(items[basis] | ceded)
        return items

    def _flows(self, engine: Engine, totals: dict[tuple[Basis, str], Array]) -> dict[Basis, Items]:
        flows: dict[Basis, Items] = {}
        names = flow_names(self.bases)
        for basis in self.requested.bases_with_flows(self.bases):
            report_progress("Projecting", len(flows) / len(self.bases))
            if basis in self._flows_by_policy:
                of_basis = {name: totals[basis, name] for name in (*names, "present_value") if (basis, name) in totals}
            else:
                of_basis = engine.cash_flows(basis)
            flows[basis] = with_every_flow(of_basis, names)
        return flows


def items_by_policy(policies: Policies, basis: Basis, bases: Sequence[Basis]) -> Items:
    """Each item on one of the `bases`, of shape (policies,). It has every column that any of the bases needs."""
    engine = PolicyEngine(policies)
    if route(basis) is Route.BY_POLICY and is_linear(basis):
        items = by_factors(policies, lambda some: PolicyEngine(some).items(basis))
    else:
        items = dict(engine.items(basis))
    if any(other.floored for other in bases):
        items.setdefault(FLOOR, np.zeros(len(policies)))
    if any(other.is_reinsured for other in bases):
        items = with_reinsurance(items)
    if is_stressed(bases):
        items["change"] = net_of_reinsurance(items) - net_of_reinsurance(engine.unstressed(basis))
    return items


def workings_of(policy: Policies, basis: Basis) -> Sheet:
    """Every figure of one policy's projection, step by step. It is empty if that is not monthly."""
    engine = PolicyEngine(policy)
    if basis.in_full and basis.unstressed:
        basis = basis.in_full if engine.adverse(basis)[0][0] else basis.unstressed
    for _, monthly, assumptions in engine.declared(basis, every=True):
        return monthly.declared(assumptions).workings(0).table()
    return {}


def flows_by_policy(
    policies: Policies, basis: Basis, flow_months: int, names: Sequence[str]
) -> Iterator[tuple[Array, Items]]:
    """For a few policies at a time: their rows, and each flow, of shape (those policies, periods)."""
    at_once = _POLICIES_AT_ONCE * flow_months // 12
    for start in range(0, len(policies), at_once):
        rows = np.arange(start, min(start + at_once, len(policies)))
        flows = PolicyEngine(policies.take(rows)).cash_flows(basis, rows - start, len(rows), flow_months)
        yield rows, with_every_flow(flows, names)
