"""The one valuation engine: a book's cells, valued on any number of bases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.basis.model import Basis, Marks
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.cells import Cells
from npoint_cli.inforce.policies import Policies, is_mark
from npoint_cli.valuation.annuities import Annuities
from npoint_cli.valuation.assurances import VARYING, Assurances

PRESENT_VALUES = ("pv_benefits", "pv_bonuses", "pv_expenses", "pv_premiums")
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"
FLOOR_TERMS = ("floor_without_bonus", "bonus_under_floor")
CASH_FLOWS = ("premiums", "claims", "maturities", "surrenders", "annuities", "expenses", "claim_expenses")
# Bounds the cells × years arrays that surrender values and cash flows need.
_CHUNK_CELLS = {Assurances: 32_768, Annuities: 16_384}
_LIFE_KEYS = ("payable_on", "mortality_multiple", "sex", "entry_age", "age")

Items = dict[str, Array]


@dataclass
class _Chunk:
    product: int
    marks: Marks
    contracts: Assurances | Annuities
    # The book's cells that fall in this chunk: their place in `contracts`, their group and amounts.
    cell: Array
    group: Array
    amounts: dict[str, Array]

    @cached_property
    def runs(self) -> tuple[Array, Array]:
        """The groups present, and where each one's cells start."""
        return np.unique(self.group, return_index=True)


def _chunks(
    cells: Cells, kind: type[Assurances] | type[Annuities], by_product: bool, marks: Sequence[str]
) -> Iterator[_Chunk]:
    """Each chunk has one set of assumptions."""
    if not len(cells):
        return
    keys = {name: key for name, key in cells.keys.items() if name != "group" and not is_mark(name)}
    product, held = keys["product"], [cells.key(mark) for mark in marks]
    apart = product if by_product else product * VARYING[product] if kind is Assurances else 0 * product
    # Sorted by life, so that each chunk projects few lives.
    leading = [name for name in _LIFE_KEYS if name in keys]
    first, cell = factorise([apart, *held, *(keys[name] for name in dict.fromkeys([*leading, *keys]))])
    order = np.argsort(cell, kind="stable")
    changes = np.flatnonzero(np.any([key[first[1:]] != key[first[:-1]] for key in (apart, *held)], axis=0)) + 1
    starts = [0, *changes.tolist(), len(first)]
    edges = [*(edge for start, stop in pairwise(starts) for edge in range(start, stop, _CHUNK_CELLS[kind])), len(first)]
    bounds = np.searchsorted(cell[order], edges)
    for start, stop, low, high in zip(edges, edges[1:], bounds, bounds[1:], strict=False):
        rows = order[low:high]
        rows = rows[np.argsort(cells.keys["group"][rows], kind="stable")]
        yield _Chunk(
            int(product[first[start]]),
            frozenset(mark for mark, key in zip(marks, held, strict=True) if key[first[start]]),
            kind({name: key[first[start:stop]] for name, key in keys.items()}),
            cell[rows] - start,
            cells.keys["group"][rows],
            {name: amount[rows] for name, amount in cells.amounts.items() if amount.any()},
        )


def _floor_factors(factors: dict[tuple[str, str], Array]) -> dict[tuple[str, str], Array]:
    """The floor's cost, max(0, −V − bonus × A), to first order in the bonus: max(0, −V), less bonus × A where V < 0.

    V is the reserve of the sum assured alone. It rises by about a premium in a year, and may cross nil after a
    share p of it. The cost then lies under its chord by a triangle of height −V(1 − p), and the nearest multiple
    of s(1 − s) to that is 2.5 × height × (1 + p − p²). All this is linear in the amounts, so cells give its total.
    It serves as aspects for a pocket, and never as a result.
    """
    assurance, premium = factors["pv_benefits", "sum_assured"], factors["net_premium", "sum_assured"]
    cost = np.maximum(factors["pv_premiums", "sum_assured"] - assurance, 0)
    crossing = np.divide(cost, premium, out=np.ones(len(cost)), where=premium > cost)
    height = cost * (1 - crossing)
    return {
        (FLOOR_TERMS[0], "sum_assured"): cost,
        (FLOOR_TERMS[0], "unearned_elapsed"): -2.5 * height * (1 + crossing - crossing**2),
        (FLOOR_TERMS[1], "bonus"): assurance * (cost > 0),
    }


class Engine:
    def __init__(self, book: Book) -> None:
        self.book = book
        self._prepared: dict[tuple[bool, tuple[str, ...]], list[_Chunk]] = {}

    def _chunks(self, basis: Basis) -> list[_Chunk]:
        key = (bool(basis.overrides), basis.marks)
        if (chunks := self._prepared.get(key)) is None:
            chunks = [*_chunks(self.book.assurances, Assurances, *key), *_chunks(self.book.annuities, Annuities, *key)]
            if not basis.in_full:  # an adverse stress divides the cells in a way of its own
                self._prepared[key] = chunks
        return chunks

    def items(self, basis: Basis, floor_terms: bool = False) -> Items:
        """Each item by group, before any floor. `floor_terms` adds the FLOOR_TERMS of a net premium basis."""
        size = len(self.book)
        items = {name: np.zeros(size) for name in (*ITEMS, *(FLOOR_TERMS if floor_terms else ()))}
        items |= {name: self.book.totals[name] for name in ("policies", "sum_assured")}
        for chunk in self._chunks(basis):
            flows, factors = chunk.contracts.value(basis.of(chunk.product, chunk.marks))
            values: dict[int, Array] = {}
            for flow in flows:
                if flow.amount in chunk.amounts:
                    if id(flow.payments) not in values:
                        values[id(flow.payments)] = flow.payments.value()
                    value, key = values[id(flow.payments)], (flow.item, flow.amount)
                    factors[key] = factors[key] + value if key in factors else value
            if floor_terms and "sum_assured" in chunk.amounts:
                factors |= _floor_factors(factors)
            for (item, amount), factor in factors.items():
                if amount in chunk.amounts:
                    terms = factor.take(chunk.cell)
                    terms *= chunk.amounts[amount]
                    items[item][chunk.runs[0]] += np.add.reduceat(terms, chunk.runs[1])
        items["reserve"] = items["pv_benefits"] + items["pv_bonuses"] + items["pv_expenses"] - items["pv_premiums"]
        return items

    def cash_flows(self, basis: Basis) -> Items:
        """Each expected flow by group and year, and the `present_value` of each year's net outgo."""
        from scipy import sparse

        parts: dict[str, list[Array]] = {name: [] for name in (*CASH_FLOWS, "present_value")}
        for chunk in self._chunks(basis):
            for flow in chunk.contracts.value(basis.of(chunk.product, chunk.marks))[0]:
                if flow.amount in chunk.amounts:
                    shape = (len(self.book), int(chunk.cell.max()) + 1)
                    held = sparse.csr_array((chunk.amounts[flow.amount], (chunk.group, chunk.cell)), shape)
                    parts[flow.name].append(held @ flow.payments.yearly(discounted=False))
                    sign = -1 if flow.name == "premiums" else 1
                    parts["present_value"].append(sign * (held @ flow.payments.yearly(discounted=True)))
        years = max((part.shape[1] for part in parts["present_value"]), default=2)
        totals = {name: np.zeros((len(self.book), years)) for name in parts}
        for name, each in parts.items():
            for part in each:
                totals[name][:, : part.shape[1]] += part
        totals["expenses"] += totals["claim_expenses"]
        return totals


class PolicyEngine:
    """Values policies one by one, which a floor on each reserve requires."""

    def __init__(self, policies: Policies) -> None:
        self.policies = policies
        self._engine = Engine(Book.of_each(policies, policies.marks))
        self._unstressed: tuple[Basis, Items] | None = None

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
        return (
            self.adverse(basis)[1]
            if basis.in_full
            else self._floored(basis)
            if basis.unstressed
            else self.unstressed(basis)
        )

    def _floored(self, basis: Basis) -> Items:
        items = self._engine.items(basis)
        if not basis.floored:
            return items
        classes, member = classes_of(self.policies, basis.marks)
        floored = np.array([basis.of(*each).floor for each in classes])[member]
        # A formula point's weight may be negative: the floor is on the reserve before that.
        negative = floored & (items["reserve"] * self.policies.multiplier < 0)
        return with_floor(items, np.where(negative, -items["reserve"], 0.0))


def classes_of(policies: Policies, marks: Sequence[str]) -> tuple[list[tuple[int, Marks]], Array]:
    """Each product and set of marks among the policies, and which of them each policy has."""
    first, member = factorise([policies["product"], *(policies[mark] for mark in marks)])
    held = [frozenset(mark for mark in marks if policies[mark][row]) for row in first]
    return list(zip(policies["product"][first].tolist(), held, strict=True)), member


def with_floor(items: Items, adjustment: Array) -> Items:
    return items | {"reserve": items["reserve"] + adjustment, FLOOR: adjustment}
