"""The calibrated pocket of an in-force file, which needs no basis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.basis.model import Basis
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.book import Book, BookBuilder
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.policies import AMOUNTS, Policies
from npoint_cli.inforce.reader import Guard, Rows, scan_policies
from npoint_cli.parallel import in_parallel
from npoint_cli.pocket import sample
from npoint_cli.pocket.choice import Chooser, Pocket
from npoint_cli.pocket.family import calibration_family, one_point_higher
from npoint_cli.pocket.keep import Keep
from npoint_cli.points.calibration import CANDIDATES, Pool
from npoint_cli.points.tableau import Aspects
from npoint_cli.valuation.demands import AgeGuard, needs_of
from npoint_cli.valuation.engine import Engine, PolicyEngine
from npoint_cli.valuation.run import book_of, value_book

# How much a relative error in each item counts.
_IMPORTANCE = {
    "reserve": 3.0,
    "net_premium": 1.0,
    "pv_benefits": 1.0,
    "pv_bonuses": 1.0,
    "pv_expenses": 1.0,
    "pv_premiums": 1.0,
    "unearned_premium": 0.25,
    # In the reserve, from one point more interest.
    "change": 1.0,
}
_NOISE = 1e-4


@dataclass
class Survey:
    """One pass over a book. Its strata are the groups of --by, each split by product."""

    book: Book
    drawn: Policies
    kept: Policies | None
    # Whether `drawn` is every distinct policy.
    complete: bool
    largest_count: float


def refuse_formula_rows(binding: Binding, batch: Batch, policies: Policies) -> None:
    if "formula" in policies:
        message = "marks a formula point, and a pocket is made of real policies. Start from the book itself."
        batch.reject(policies["formula"], binding.header("method"), message, fatal=True)


def survey(
    binding: Binding,
    by: Sequence[str],
    bases: Sequence[Basis],
    keep: Keep | None = None,
    visit: Callable[[Rows], None] | None = None,
) -> Survey:
    """The book can then be valued on `bases`. `visit` sees each batch, in any order."""
    grouping = Grouping(binding, [*by, *([] if "product" in by or not binding.has("product") else ["product"])])
    identity = [(keep.column(binding), Kind.TEXT)] if keep else []

    def work(rows: Rows) -> tuple[Book, Policies, Policies, Policies]:
        if visit:
            visit(rows)
        named = keep.marks(rows.batch, identity[0]) if keep else np.zeros(len(rows.policies), bool)
        live = (rows.policies.multiplier > 0) & ~named
        others = rows.policies if live.all() else rows.policies.take(live)
        drawn = draw.hopefuls(others, rows.labels)
        return book_of(rows.policies, rows.labels, bases), others, rows.policies.take(np.flatnonzero(named)), drawn

    builder, draw, kept = BookBuilder(), sample.Draw(), []
    live_weight = largest = 0.0
    guards: list[Guard] = [refuse_formula_rows, AgeGuard(bases)]
    for book, others, named, some in scan_policies(grouping, needs_of(bases, always=True), work, guards, identity):
        numbers = builder.add(book)
        live_weight += others["weight"].sum()
        largest = max(largest, others["count"].max(initial=0))
        kept.append(named.but(group=numbers[named["group"]]))
        draw.add(some, book.labels, numbers)
    if keep:
        keep.require_all_found(binding.table.name)
    places = builder.groups.sorted()[1]
    pool, named = draw.drawn(), Policies.join(kept)
    pool, named = (policies.but(group=places[policies["group"]]) for policies in (pool, named))
    complete = math.isclose(pool["twins"].sum(), live_weight, rel_tol=1e-13)
    return Survey(builder.finish(), pool, named if len(named) else None, complete, largest)


class _Design:
    """The exact totals and the aspects of a surveyed book."""

    def __init__(self, found: Survey, by: Sequence[str], fit: Sequence[Basis], cap: float) -> None:
        self.found, self.fit, self.cap = found, fit, cap
        book, drawn = found.book, found.drawn
        labels = np.array(book.labels, object).reshape(len(book), -1)
        self.group = factorise([np.zeros(len(book)), *labels.T[: len(by)]])[1]
        self.product = factorise([labels[:, by.index("product") if "product" in by else -1]])[1]
        # A stratum's place in the queue of candidates depends on its share of the money.
        worth = book.totals["sum_assured"] + 10 * book.totals["annuity"]
        quota = worth / (worth.sum() or 1) + 1 / len(book)
        queue = sample.ranked(drawn) / quota[drawn["group"]] if len(drawn) else np.zeros(0)
        self.drawn = drawn.take(np.lexsort((drawn["ticket"], queue)))
        self.unit = self.drawn.but(weight=np.ones(len(drawn)))
        self._valued: dict[bytes, Aspects] = {}

    def rest(self, totals: Array, kept: Array) -> Array:
        """Totals by stratum, less those of the kept policies."""
        named = self.found.kept
        return totals - np.bincount(named["group"], kept, len(totals)) if named else totals

    def _conditions(self, optional: bool) -> list[tuple[Array, float, float]]:
        """For each exact total: every row's part in it, the total, and the size of its parts."""
        book, unit, named = self.found.book, self.unit, self.found.kept or self.unit.take(np.zeros(0, int))
        conditions = []

        def add(owner: Array, values: Array, totals: Array, kept: Array) -> None:
            rest, row_owner = self.rest(totals, kept), owner[unit["group"]]
            for number in range(owner.max() + 1):
                column = np.where(row_owner == number, values, 0.0)
                if column.any():
                    size = max(np.abs(totals[owner == number]).sum(), np.abs(column * self.drawn["twins"]).sum())
                    conditions.append((column, rest[owner == number].sum(), size))

        strata = np.arange(len(book))
        add(strata, unit["count"], book.totals["policies"], named.multiplier)
        for name in AMOUNTS if optional else ("sum_assured", "annuity"):
            add(strata, unit["count"] * unit[name], book.totals[name], named.multiplier * named[name])
        if self.fit:
            each, kept = PolicyEngine(unit), PolicyEngine(named) if len(named) else None
            for basis, totals in zip(self.fit, value_book(book, self.fit), strict=True):
                items, fixed = each.items(basis), kept.items(basis) if kept else {}
                for name in sorted(items.keys() - {"policies", "sum_assured", "reserve"}):
                    add(self.group, items[name], totals[name], fixed.get(name, np.zeros(0)))
        return conditions

    def pool(self, points: int) -> Pool:
        conditions = self._conditions(optional=True)
        if len(conditions) > points / 3:  # bonuses and premiums would take too many of the places
            conditions = self._conditions(optional=False)
        # Annuities vary in few ways, so fewer candidates cover them.
        candidates = CANDIDATES if len(self.found.book.assurances) else min(CANDIDATES, 40 * points)
        columns, totals, sizes = zip(*conditions, strict=True)
        return Pool(
            np.column_stack(columns), np.array(totals), np.array(sizes), self._aspects, _NOISE, self.cap, candidates
        )

    def _aspects(self, rows: Array) -> Aspects:
        key = rows.tobytes()
        if key not in self._valued:
            self._valued = {key: self._value_family(self.unit.take(rows))}
        return self._valued[key]

    def _value_family(self, candidates: Policies) -> Aspects:
        book, named = self.found.book, self.found.kept
        bases = calibration_family(gross=bool(book.totals["premium"].any()))
        engine = Engine(Book.side_by_side([book, *(Book.of_each(p) for p in (candidates, named) if p)]))

        def value(number: int) -> list[Array]:
            basis = bases[number]
            items, gross = engine.items(basis), basis.usual.gross
            if number % (2 if gross else 14) == 1 and len(book.assurances):
                items["change"] = engine.items(one_point_higher(basis))["reserve"] - items["reserve"]
            whole = {name: abs(items[name][: len(book)].sum()) for name in _IMPORTANCE if name in items}
            # A reserve or its change may net to nearly nothing, so each is judged against the benefits too.
            for name, least in (("reserve", 3 if gross else 0.2), ("change", 0.03)):
                whole |= {name: max(whole[name], least * whole["pv_benefits"])} if name in whole else {}
            if not (len(book.assurances) or gross):
                del whole["reserve"]  # for annuities it is pv_benefits over again
            weight = 1.5 if gross else 1.0
            return [items[name] * (weight * _IMPORTANCE[name] / whole[name]) for name in whole if whole[name]]

        # The first is valued alone, so that the engine is prepared only once.
        features = [*value(0), *(column for columns in in_parallel(value, range(1, len(bases))) for column in columns)]
        values = np.array(features or [np.zeros(len(engine.book))]).T
        del features
        values /= np.linalg.norm(values[: len(book)].sum(axis=0)) or 1
        strata, right, kept = np.split(values, [len(book), len(book) + len(candidates)])
        left = self._views(np.linalg.norm(strata, axis=1))
        if named:
            np.subtract.at(strata, named["group"], kept)
        return Aspects(left[candidates["group"]], right, left.T @ strata)

    def _views(self, worth: Array) -> Array:
        """By stratum, its weight in each total that is watched: the book's, each product's, each group's."""
        views = [np.ones((len(worth), 1))]
        for owner, weight, power in ((self.product, 0.2, 0.5), (self.group, 1.0, 1.0)):
            if owner.max():
                share = np.bincount(owner, worth) / (worth.sum() or 1) * (owner.max() + 1)
                views.append(np.eye(len(share))[owner] * weight / np.maximum(share, 1e-3) ** power)
        return np.hstack(views)


def prepare(
    binding: Binding,
    by: Sequence[str] = (),
    fit: Sequence[Basis] = (),
    keep: Keep | None = None,
    cap: float = np.inf,
) -> Chooser:
    return chooser_of(binding.table.name, survey(binding, by, fit, keep), by, fit, cap)


def chooser_of(
    file: str, found: Survey, by: Sequence[str] = (), fit: Sequence[Basis] = (), cap: float = np.inf
) -> Chooser:
    design = _Design(found, list(by), fit, cap)
    drawn, named = design.drawn, found.kept
    matched = "the policies and amounts of each product" + (f" in each group of {', '.join(by)}" if by else "")
    # A stratum needs two points for its count and amount, unless its policies are all of one size.
    varieties = np.bincount(drawn["group"][factorise([drawn["group"], sample.main_amount(drawn)])[0]])
    fewest = int(np.minimum(varieties, 2).sum())
    if len(drawn):
        rest = design.rest(found.book.totals["policies"], named.multiplier if named else np.zeros(0))
        fewest = max(fewest, int(np.ceil(rest / (cap * found.largest_count) - 1e-9).sum()))
    return Chooser(
        file,
        matched + (", and the fitted bases" if fit else ""),
        drawn["line"],
        drawn["twins"] if found.complete else None,
        design.pool,
        Pocket(named["line"], named["weight"]) if named else Pocket(np.zeros(0, int), np.zeros(0)),
        cap,
        fewest,
    )
