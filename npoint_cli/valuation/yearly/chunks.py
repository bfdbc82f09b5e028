"""A book's cells, divided into chunks that each have one set of assumptions."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import Assumptions, Marks
from npoint_cli.common.arrays import Array, factorise, sorting_order
from npoint_cli.common.parallel import cached
from npoint_cli.inforce.cells import Cells, Keys
from npoint_cli.inforce.policies import is_mark
from npoint_cli.products import COVER_VARIES, FOR_LIFE, HAS_TERM, ONE_LIFE
from npoint_cli.products.annuities import annuity_period
from npoint_cli.valuation.yearly.annuities import Annuities
from npoint_cli.valuation.yearly.assurances import Assurances
from npoint_cli.valuation.yearly.schedules import Factors, Flow, Payments, Undiscounted


def years_later(assumptions: Assumptions, years: int) -> Assumptions:
    """The assumptions as they will stand. The coming year's catastrophe, and a mass lapse, are past by then."""
    forwards = assumptions.interest.forwards
    return replace(
        assumptions,
        interest=Interest(forwards[years:] or forwards[-1:]),
        mortality=assumptions.improved(years).mortality,
        expenses=assumptions.expenses.at_prices((1 + assumptions.expenses.inflation) ** years),
        catastrophe=0.0,
        mass_lapse=0.0,
        premium_basis=assumptions.premium_basis and years_later(assumptions.premium_basis, years),
        surrender_basis=assumptions.surrender_basis and years_later(assumptions.surrender_basis, years),
    )


@dataclass
class _Delayed:
    payments: Payments
    years: int
    discount: float

    @property
    def value(self) -> Array:
        return self.payments.value * self.discount

    def yearly(self, discounted: bool) -> Array:
        flows = self.payments.yearly(discounted) * (self.discount if discounted else 1)
        return np.pad(flows, ((0, 0), (self.years, 0)))

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        return np.pad(self.payments.total(amounts, discounted) * (self.discount if discounted else 1), (self.years, 0))


@dataclass
class NewBusiness:
    """No life dies, and no policy lapses, before it starts."""

    at_start: Assurances
    years: int

    def value(self, assumptions: Assumptions, undiscounted: Undiscounted) -> tuple[list[Flow], Factors]:
        """The payments and factors as at the start, with each payment put back by the wait."""
        flows, factors = self.at_start.value(years_later(assumptions, self.years), undiscounted)
        discount = float(assumptions.interest.discount(self.years)[-1])
        return [Flow(flow.kind, flow.amount, _Delayed(flow.payments, self.years, discount)) for flow in flows], factors


# ---- A book's cells, divided into chunks that each have one set of assumptions


_MANY_COUPLES = 500
# With more cells of varying cover than this, those are divided by the years that they have to run.
_MANY_LOANS = 30_000
_LOAN_YEARS = (12, 24)
# Where groups have fewer cells than this, it is quicker to add each cell straight to its group.
_LEAST_RUN = 4
_LIFE_KEYS = ("payable_on", "mortality_multiple", "sex", "entry_age", "age")


@dataclass
class Chunk:
    product: int
    marks: Marks
    contracts: Assurances | Annuities | NewBusiness
    # The book's cells that fall in this chunk: their place in `contracts`, their group and amounts.
    cell: Array
    group: Array
    amounts: dict[str, Array]

    @cached
    def runs(self) -> tuple[Array, Array]:
        """The group of each run of cells that are added up together, and where it starts. A group may have several."""
        starts = np.flatnonzero(np.diff(self.group, prepend=-1))
        if _LEAST_RUN * len(starts) > len(self.group):
            starts = np.arange(len(self.group))
        return self.group[starts], starts

    def by_group(self, factors: Mapping[str, Array]) -> Array:
        """Σ amount × its factor, in each of the `runs`. A factor may be a row of yearly figures."""
        terms = []
        for amount, factor in factors.items():
            terms.append(factor.take(self.cell, axis=0))
            np.multiply(terms[-1].T, self.amounts[amount], out=terms[-1].T)
        total = reduce(operator.iadd, terms)
        groups, starts = self.runs
        return total if len(groups) == len(total) else np.add.reduceat(total, starts)

    def flows_by_group(self, flow: Flow, groups: int, discounted: bool) -> Array:
        """By year, for all the book's groups."""
        from scipy import sparse

        held = sparse.csr_array((self.amounts[flow.amount], (self.group, self.cell)), (groups, self.cell.max() + 1))
        return held @ flow.payments.yearly(discounted)

    def total_flows(self, flow: Flow) -> Array:
        """The same for a book of one group. It is far quicker, but may leave rounding where a flow is nil."""
        return flow.payments.total(np.bincount(self.cell, self.amounts[flow.amount]))[None]


def _even_steps(start: int, stop: int, most: int) -> range:
    count = math.ceil((stop - start) / most)
    return range(start, stop, math.ceil((stop - start) / count))


def _contracts(kind: type[Assurances] | type[Annuities], keys: Keys) -> Assurances | Annuities | NewBusiness:
    years = int(keys["years_to_start"][0]) if "years_to_start" in keys else 0
    return NewBusiness(Assurances(keys), years) if years else kind(keys)


def chunks_of(
    cells: Cells, kind: type[Assurances] | type[Annuities], most: int, by_product: bool, marks: Sequence[str]
) -> Iterator[Chunk]:
    """The cells in chunks of at `most` so many. The `marks`, and `by_product`, keep cells in separate chunks."""
    if not len(cells):
        return
    keys = Keys({name: key for name, key in cells.keys.items() if name != "group" and not is_mark(name)})
    product = keys["product"]
    apart = product if by_product else product * COVER_VARIES[product] if kind is Assurances else 0 * product
    marks = [mark for mark in marks if mark in cells.keys]
    held = [cells.keys[mark] for mark in marks]
    others = [keys["years_to_start"]] if "years_to_start" in keys else []
    if "payable_on" in keys and np.count_nonzero(keys["payable_on"]) > _MANY_COUPLES:
        # Couples are many, so those with a term are spared the longer projection of those without.
        others.append((keys["payable_on"] != ONE_LIFE) * (1 + HAS_TERM[product]))
    if kind is Assurances and np.count_nonzero(COVER_VARIES[product]) > _MANY_LOANS:
        # Varying cover has a row for each cell, which is as long as the longest term in its chunk.
        others.append(COVER_VARIES[product] * np.digitize(keys["term"] - keys["duration"], _LOAN_YEARS))
    if kind is Annuities and len(product) > _MANY_COUPLES:
        # Annuities that are paid from now and for life have a quicker way, if no other is among them.
        starts, guarantee_ends, ends = annuity_period(keys)
        others.append((starts > 0) | (guarantee_ends > 0) | (ends < FOR_LIFE))
    # Sorted by life, so that each chunk projects few lives.
    leading = [name for name in _LIFE_KEYS if name in keys]
    first, cell = factorise([apart, *others, *held, *(keys[name] for name in dict.fromkeys([*leading, *keys]))])
    order = sorting_order(cell)
    changes = np.flatnonzero(np.any([key[first[1:]] != key[first[:-1]] for key in (apart, *others, *held)], axis=0)) + 1
    breaks = [0, *changes.tolist(), len(first)]
    edges = [*(edge for start, stop in pairwise(breaks) for edge in _even_steps(start, stop, most)), len(first)]
    bounds = np.searchsorted(cell[order], edges)
    for start, stop, low, high in zip(edges, edges[1:], bounds, bounds[1:], strict=False):
        rows = order[low:high]
        rows = rows[sorting_order(cells.keys["group"][rows])]
        yield Chunk(
            int(product[first[start]]),
            frozenset(mark for mark, key in zip(marks, held, strict=True) if key[first[start]]),
            _contracts(kind, keys.take(first[start:stop])),
            cell[rows] - start,
            cells.keys["group"][rows],
            {name: amount[rows] for name, amount in cells.amounts.items() if amount.any()},
        )
