"""A book's cells, valued on any number of bases."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array, padded
from npoint_cli.common.parallel import in_parallel
from npoint_cli.common.processes import in_processes
from npoint_cli.common.progress import report_progress
from npoint_cli.inforce.book import Book
from npoint_cli.valuation.payments import FLOWS_AND_VALUE, ITEMS, Items, added, reserve_of
from npoint_cli.valuation.yearly.annuities import Annuities
from npoint_cli.valuation.yearly.assurances import Assurances
from npoint_cli.valuation.yearly.chunks import Chunk, chunks_of
from npoint_cli.valuation.yearly.schedules import Factors, Flow, Undiscounted

FLOOR_TERMS = ("floor_without_bonus", "bonus_under_floor")


def floor_factors(factors: Factors) -> Factors:
    """The floor's cost, max(0, −V − bonus × A), to first order in the bonus: max(0, −V), less bonus × A where V < 0.

    V is the reserve of the sum assured alone. It rises by about a premium in a year, and may cross nil after a
    share p of it. The cost then lies under its chord by a triangle of height −V(1 − p), and the nearest multiple
    of s(1 − s) to that is 2.5 × height × (1 + p − p²). All this is linear in the amounts, so cells give its total.
    It serves as features for a pocket, and never as a result.
    """
    assurance = factors["pv_benefits", "sum_assured"]
    premium = factors["net_premium", "sum_assured"]
    cost = np.maximum(factors["pv_premiums", "sum_assured"] - assurance, 0)
    crossing = np.divide(cost, premium, out=np.ones(len(cost)), where=premium > cost)
    height = cost * (1 - crossing)
    return {
        (FLOOR_TERMS[0], "sum_assured"): cost,
        (FLOOR_TERMS[0], "unearned_elapsed"): -2.5 * height * (1 + crossing - crossing**2),
        (FLOOR_TERMS[1], "bonus"): assurance * (cost > 0),
    }


# ---- A book's cells, valued on any number of bases


# Bounds the cells × years arrays that surrender values and cash flows need.
_CHUNK_CELLS = 20_000
_ANNUITY_CHUNK_CELLS = 16_384
# From so many cells, threads share the chunks of each basis. With fewer, they share many bases.
_LARGE_BOOK = 300_000
_MANY_BASES = 20
# From so many bases that differ only in interest, projecting their cash flows once is the quicker way.
_LEAST_SWEEP = 60
# A sweep is valued so many bases at a time, to share it out and to show its progress.
_SWEEP_STEP = 125
# Cash flows are held for each group and year, so with more groups than this they save nothing.
_FEW_GROUPS = 200


def _totals(
    chunk: Chunk, basis: Basis, floor_terms: bool, sweep: Undiscounted | None, stresses: Undiscounted | None
) -> list[tuple[str, Array]]:
    """What the chunk adds to each item, by its runs of cells.

    `sweep` keeps what other rates of interest share, and `stresses` what the basis and its stresses do.
    """
    flows, factors = chunk.contracts.value(basis.of(chunk.product, chunk.marks), sweep or Undiscounted(stresses))
    totals = []
    for position, flow in enumerate(flows):
        if flow.amount not in chunk.amounts:
            continue
        if sweep and flow.discount is not None and len(chunk.runs[0]) <= _FEW_GROUPS:
            totals.append((flow.kind.item, sweep.once(position, partial(_undiscounted, chunk, flow)) @ flow.discount))
            continue
        value = flow.payments.value
        key = (flow.kind.item, flow.amount)
        factors[key] = factors[key] + value if key in factors else value
    if floor_terms and "sum_assured" in chunk.amounts:
        factors |= floor_factors(factors)
    by_item: dict[str, dict[str, Array]] = {}
    for item, amount in (key for key in factors if key[1] in chunk.amounts):
        by_item.setdefault(item, {})[amount] = factors[item, amount]
    return totals + [(item, chunk.by_group(item_factors)) for item, item_factors in by_item.items()]


def _undiscounted(chunk: Chunk, flow: Flow) -> Array:
    return chunk.by_group({flow.amount: flow.payments.yearly(discounted=False)})


class Engine:
    def __init__(self, book: Book, chunk_cells: int = _CHUNK_CELLS) -> None:
        self.book = book
        self._chunk_cells = chunk_cells
        self._cells = len(book.assurances) + len(book.annuities)
        self._prepared: dict[tuple[bool, tuple[str, ...]], list[Chunk]] = {}

    def __reduce__(self) -> tuple:
        """A helper process is sent only the book, and prepares it for itself."""
        return Engine, (self.book, self._chunk_cells)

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

    def under_stresses(self, bases: Sequence[Basis]) -> list[Items]:
        """The items on a basis and on stresses of it, each applied to every policy."""
        return self._items(bases, stressed=True)

    def on_bases(self, bases: Sequence[Basis]) -> list[Items]:
        runs = list(self._runs(bases))
        if self._cells < _LARGE_BOOK and len(bases) >= _MANY_BASES:
            return [
                items for run_items in in_processes("Valuing", self._items, self._sendable(runs)) for items in run_items
            ]
        by_basis = []
        for run in runs:
            by_basis += self._items(run)
            report_progress("Valuing", len(by_basis) / len(bases))
        return by_basis

    def _sendable(self, runs: Sequence[Sequence[Basis]]) -> list[list[Basis]]:
        """With only what the book's chunks need of each basis, so that a helper process can be given it."""
        return [
            [basis.settled_for((chunk.product, chunk.marks) for chunk in self._chunks(basis)) for basis in run]
            for run in runs
        ]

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
        return bool(basis.overrides), basis.marks, [vars(assumptions) | {"interest": None} for assumptions in every]

    def _items(self, run: Sequence[Basis], floor_terms: bool = False, stressed: bool = False) -> list[Items]:
        def value(chunk: Chunk) -> list[list[tuple[str, Array]]]:
            kept = Undiscounted() if len(run) > 1 else None
            sweep, stresses = (None, kept) if stressed else (kept, None)
            return [_totals(chunk, basis, floor_terms, sweep, stresses) for basis in run]

        names = (*ITEMS, *(FLOOR_TERMS if floor_terms else ()))
        chunks = self._chunks(run[0])
        run_items = [{name: np.zeros(len(self.book)) for name in names} for _ in run]
        valued = in_parallel(value, chunks) if self._cells >= _LARGE_BOOK else map(value, chunks)
        for chunk, by_basis in zip(chunks, valued, strict=True):
            for items, totals in zip(run_items, by_basis, strict=True):
                for item, total in totals:
                    np.add.at(items[item], chunk.runs[0], total)
        for items in run_items:
            items |= {name: self.book.totals[name] for name in ("policies", "sum_assured")}
            items["reserve"] = reserve_of(items)
        return run_items

    def cash_flows(self, basis: Basis, only: str = "", discounted: bool = True) -> Items:
        """Each expected flow by group and year, or `only` one; and if `discounted`, each year's `present_value`."""

        def flows_of(chunk: Chunk) -> Iterator[Items]:
            for flow in chunk.contracts.value(basis.of(chunk.product, chunk.marks), Undiscounted())[0]:
                if flow.amount in chunk.amounts and only in ("", flow.kind.flow):
                    if len(self.book) == 1 and not discounted:
                        yield dict.fromkeys(flow.kind.columns, chunk.total_flows(flow))
                        continue
                    yield dict.fromkeys(flow.kind.columns, chunk.flows_by_group(flow, len(self.book), discounted=False))
                    if discounted:
                        present = chunk.flows_by_group(flow, len(self.book), discounted=True)
                        yield {"present_value": flow.kind.sign * present}

        totals = added(part for chunk in self._chunks(basis) for part in flows_of(chunk))
        shape = (len(self.book), max((flow.shape[1] for flow in totals.values()), default=2))
        return {name: padded(totals[name], shape) if name in totals else np.zeros(shape) for name in FLOWS_AND_VALUE}
