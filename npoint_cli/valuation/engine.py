"""The one valuation engine: a book's cells, valued on any number of bases."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.basis.model import Basis, Marks
from npoint_cli.forking import in_two_processes
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies
from npoint_cli.parallel import in_parallel
from npoint_cli.progress import report_progress
from npoint_cli.valuation.annuities import Annuities
from npoint_cli.valuation.assurances import Assurances
from npoint_cli.valuation.chunks import Chunk, chunks_of
from npoint_cli.valuation.flows import Flow, Shared

PRESENT_VALUES = ("pv_benefits", "pv_bonuses", "pv_expenses", "pv_premiums")
ITEMS = ("policies", "sum_assured", "net_premium", *PRESENT_VALUES, "reserve", "unearned_premium")
FLOOR = "floor_adjustment"
FLOOR_TERMS = ("floor_without_bonus", "bonus_under_floor")
CASH_FLOWS = ("premiums", "claims", "maturities", "surrenders", "annuities", "expenses", "claim_expenses")
# Bounds the cells × years arrays that surrender values and cash flows need.
_CHUNK_CELLS, _ANNUITY_CHUNK_CELLS = 40_000, 16_384
# From so many cells, threads share the chunks of each basis. With fewer, a second process shares many bases.
_LARGE_BOOK, _MANY_BASES = 300_000, 20
# From so many bases that differ only in interest, projecting their cash flows once is the quicker way.
_LEAST_SWEEP = 60
# A sweep is valued so many bases at a time, to share it out and to show its progress.
_SWEEP_STEP = 125
# Cash flows are held for each group and year, so with more groups than this they save nothing.
_FEW_GROUPS = 200

Items = dict[str, Array]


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


def _totals(chunk: Chunk, basis: Basis, floor_terms: bool, sweep: Shared | None) -> list[tuple[str, Array]]:
    """What the chunk adds to each item, by the groups present. `sweep` keeps what other rates of interest share."""
    flows, factors = chunk.contracts.value(basis.of(chunk.product, chunk.marks), sweep or Shared())
    values: dict[int, Array] = {}
    totals = []
    for place, flow in enumerate(flows):
        if flow.amount not in chunk.amounts:
            continue
        if sweep and flow.discount is not None and len(chunk.runs[0]) <= _FEW_GROUPS:
            totals.append((flow.item, sweep.once(place, partial(_undiscounted, chunk, flow)) @ flow.discount))
            continue
        if id(flow.payments) not in values:
            values[id(flow.payments)] = flow.payments.value()
        value, key = values[id(flow.payments)], (flow.item, flow.amount)
        factors[key] = factors[key] + value if key in factors else value
    if floor_terms and "sum_assured" in chunk.amounts:
        factors |= _floor_factors(factors)
    held = [(item, amount) for item, amount in factors if amount in chunk.amounts]
    return totals + [(item, chunk.by_group(factors[item, amount], amount)) for item, amount in held]


def _undiscounted(chunk: Chunk, flow: Flow) -> Array:
    return chunk.by_group(flow.payments.yearly(discounted=False), flow.amount)


class Engine:
    def __init__(self, book: Book, chunk_cells: int = _CHUNK_CELLS) -> None:
        self.book, self._chunk_cells = book, chunk_cells
        self._cells = len(book.assurances) + len(book.annuities)
        self._prepared: dict[tuple[bool, tuple[str, ...]], list[Chunk]] = {}

    def _chunks(self, basis: Basis) -> list[Chunk]:
        key = (bool(basis.overrides), basis.marks)
        if (chunks := self._prepared.get(key)) is None:
            chunks = list(chunks_of(self.book.assurances, Assurances, self._chunk_cells, *key))
            chunks += chunks_of(self.book.annuities, Annuities, _ANNUITY_CHUNK_CELLS, *key)
            if not basis.in_full:  # an adverse stress divides the cells in a way of its own
                self._prepared[key] = chunks
        return chunks

    def items(self, basis: Basis, floor_terms: bool = False) -> Items:
        """Each item by group, before any floor. `floor_terms` adds the FLOOR_TERMS of a net premium basis."""
        return self._items([basis], floor_terms)[0]

    def each(self, bases: Sequence[Basis]) -> list[Items]:
        """The items on each basis."""
        runs = list(self._runs(bases))
        if self._cells < _LARGE_BOOK and len(bases) >= _MANY_BASES:
            return [items for found in in_two_processes("Valuing", self._items, runs) for items in found]
        found = []
        for run in runs:
            found += self._items(run)
            report_progress("Valuing", len(found) / len(bases))
        return found

    def _runs(self, bases: Sequence[Basis]) -> Iterator[Sequence[Basis]]:
        """The bases in order: singly, or together where many in a row differ only in interest."""
        for _, alike in groupby(bases, self._but_for_interest):
            run = list(alike)
            step = min(_SWEEP_STEP, -(-len(run) // 2)) if len(run) >= _LEAST_SWEEP else 1
            yield from (run[start : start + step] for start in range(0, len(run), step))

    def _but_for_interest(self, basis: Basis) -> object:
        if basis.in_full:
            return basis
        every = [basis.of(chunk.product, chunk.marks) for chunk in self._chunks(basis)]
        return bool(basis.overrides), basis.marks, [vars(own) | {"interest": None} for own in every]

    def _items(self, run: Sequence[Basis], floor_terms: bool = False) -> list[Items]:
        def value(chunk: Chunk) -> list[list[tuple[str, Array]]]:
            sweep = Shared() if len(run) > 1 else None
            return [_totals(chunk, basis, floor_terms, sweep) for basis in run]

        names, chunks = (*ITEMS, *(FLOOR_TERMS if floor_terms else ())), self._chunks(run[0])
        found = [{name: np.zeros(len(self.book)) for name in names} for _ in run]
        valued = in_parallel(value, chunks) if self._cells >= _LARGE_BOOK else map(value, chunks)
        for chunk, by_basis in zip(chunks, valued, strict=True):
            for items, totals in zip(found, by_basis, strict=True):
                for item, total in totals:
                    items[item][chunk.runs[0]] += total
        for items in found:
            items |= {name: self.book.totals[name] for name in ("policies", "sum_assured")}
            items["reserve"] = items["pv_benefits"] + items["pv_bonuses"] + items["pv_expenses"] - items["pv_premiums"]
        return found

    def cash_flows(self, basis: Basis) -> Items:
        """Each expected flow by group and year, and the `present_value` of each year's net outgo."""
        from scipy import sparse

        parts: dict[str, list[Array]] = {name: [] for name in (*CASH_FLOWS, "present_value")}
        for chunk in self._chunks(basis):
            for flow in chunk.contracts.value(basis.of(chunk.product, chunk.marks), Shared())[0]:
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
