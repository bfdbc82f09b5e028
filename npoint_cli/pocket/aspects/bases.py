"""Aspects from our own engine: each item of the valuation, on each basis of the calibration family."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npoint_cli import tuning
from npoint_cli.arrays import Array, factorise, sum_by
from npoint_cli.basis.model import Basis
from npoint_cli.forking import in_two_processes
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.aspects.family import calibration_family, one_point_higher
from npoint_cli.pocket.aspects.one_sided import with_one_sided
from npoint_cli.pocket.calibrated.source import Candidates, Pocket, Source, Total
from npoint_cli.pocket.reservoir import draw_of
from npoint_cli.pocket.survey import Survey
from npoint_cli.points.aspects import Aspects
from npoint_cli.products import ANNUITY, PRODUCTS
from npoint_cli.valuation.books import value_book
from npoint_cli.valuation.each_policy import PolicyEngine
from npoint_cli.valuation.yearly.engine import Engine
from npoint_cli.valuation.yearly.floor_terms import FLOOR_TERMS

# Matched already, or the sum of the other items.
_NOT_FITTED = {"policies", "sum_assured", "reserve"}
# The family needs no cash flows, so its chunks can be large. Each one projects its lives afresh.
_CHUNK_CELLS = 100_000


def bases_source(file: str, survey: Survey, by: Sequence[str] = (), fit: Sequence[Basis] = ()) -> Source:
    """Exact for each stratum's policies and amounts, and for each group's items on the bases of `fit`."""
    book, kept = survey.book, survey.kept
    worth = book.totals["sum_assured"] + tuning.YEARS_PURCHASE * book.totals["annuity"]
    drawn = survey.drawn.take(draw_of(survey.drawn).order(worth))
    unit = drawn.but(weight=np.ones(len(drawn)))
    labels = np.array(book.labels, object)
    group = factorise([np.zeros(len(book)), *labels.T[: len(by)]])[1]
    product = np.array([PRODUCTS.index(name) for name in labels[:, -1]], int)
    table = factorise([product >= ANNUITY, *labels.T[len(by) : -1]])[1]

    def total(values: Array, of_book: Array, of_kept: Array, union: Array | None = None) -> Total:
        return Total(values, of_book - sum_by(kept["group"], of_kept, len(book)), np.abs(of_book), union)

    def amount(name: str) -> Total:
        found = total(unit["count"] * unit[name], book.totals[name], kept.multiplier * kept[name])
        return replace(found, name=name)

    fitted = []
    for basis, of_book in zip(fit, value_book(book, fit), strict=True):
        of_unit, of_kept = _items(unit, basis), _items(kept, basis)
        for name in sorted(of_unit.keys() - _NOT_FITTED):
            fitted.append(total(of_unit[name], of_book[name], of_kept.get(name, np.zeros(0)), group))
    classes = " and smoker class or rule" * (labels.shape[1] > len(by) + 1)
    matched = f"the policies and amounts of each product{classes}" + (
        f" in each group of {', '.join(by)}" if by else ""
    )
    return Source(
        file=file,
        matched=matched + (", and the fitted bases" if fit else ""),
        candidates=Candidates(drawn["line"], drawn["group"], drawn["merged_weight"] if survey.complete else None),
        kept=Pocket(kept["line"], kept["weight"]),
        count=total(unit["count"], book.totals["policies"], kept.multiplier),
        largest_count=survey.largest_count,
        required=[amount("sum_assured"), amount("annuity"), *fitted],
        optional=[amount("bonus"), amount("premium")],
        aspects=_FamilyAspects(survey, unit, factorise([product])[1], table, group),
        searched_per_point=tuning.SEARCHED if len(book.assurances) else tuning.ANNUITIES_SEARCHED_PER_POINT,
    )


def _items(policies: Policies, basis: Basis) -> dict[str, Array]:
    return PolicyEngine(policies).items(basis) if len(policies) else {}


class _FamilyAspects:
    """An aspect is one item on one basis, in one of the totals watched.

    Those are the book's, each product's, each group's, and that of each set of strata which may have its own table.
    """

    def __init__(self, survey: Survey, candidates: Policies, product: Array, table: Array, group: Array) -> None:
        self.book, self.kept, self.candidates = survey.book, survey.kept, candidates
        self.product, self.table, self.group = product, table, group
        # Valuing the family is the slow step, and a search for the size asks for the same rows each time.
        self._valued: dict[bytes, tuple[Array, Array]] = {}

    def __call__(self, rows: Array, points: int) -> Aspects:
        candidates, strata = self.candidates.take(rows), len(self.book)
        if rows.tobytes() not in self._valued:
            self._valued = {
                rows.tobytes(): self._family_values([each for each in (candidates, self.kept) if len(each)])
            }
        values, of_floor = self._valued[rows.tobytes()]
        fading = min(1, points / tuning.POINTS_FOR_FLOORS) ** tuning.FLOOR_FADING
        values = values if fading == 1 else values * np.where(of_floor, fading, 1)
        of_strata, of_candidates, of_kept = np.split(values, [strata, strata + len(candidates)])
        watched = self._watched(np.linalg.norm(of_strata, axis=1)) / (np.linalg.norm(of_strata.sum(axis=0)) or 1)
        of_strata = of_strata.copy()
        np.subtract.at(of_strata, self.kept["group"], of_kept)
        linear = Aspects.of_products(watched[candidates["group"]], of_candidates, watched.T @ of_strata)
        return with_one_sided(linear, candidates, tuning.ONE_SIDED_IMPORTANCE * fading)

    def _family_values(self, policies: Sequence[Policies]) -> tuple[Array, Array]:
        """A row for each stratum and then each policy, a column for each basis and item; and which are a floor's."""
        engine = Engine(Book.side_by_side([self.book, *map(Book.of_each, policies)]), _CHUNK_CELLS)
        bases = calibration_family(gross=bool(self.book.totals["premium"].any()))

        def value(number: int) -> dict[str, Array]:
            return self._relative_items(engine, bases[number], number)

        # The first is valued alone, so that the engine is prepared only once.
        valued = [value(0), *in_two_processes("Valuing the calibration bases", value, range(1, len(bases)))]
        columns = [column for items in valued for column in items.values()] or [np.zeros(len(engine.book))]
        return np.array(columns).T, np.array([name in FLOOR_TERMS for items in valued for name in items] or [False])

    def _relative_items(self, engine: Engine, basis: Basis, number: int) -> dict[str, Array]:
        """Each item × its importance ÷ the book's total of it, so that an error in it is a relative error."""
        gross, assured = basis.usual.gross, bool(len(self.book.assurances))
        items = engine.items(basis, floor_terms=bool(basis.usual.zillmer))
        spacing = tuning.GROSS_BASES_PER_CHANGE if gross else tuning.NET_BASES_PER_CHANGE
        if assured and number % spacing == 1:
            items["change"] = engine.items(one_point_higher(basis))["reserve"] - items["reserve"]
        totals = {name: abs(items[name][: len(self.book)].sum()) for name in tuning.IMPORTANCE if name in items}
        least_reserve = tuning.LEAST_GROSS_RESERVE if gross else tuning.LEAST_NET_RESERVE
        totals["reserve"] = max(totals["reserve"], least_reserve * totals["pv_benefits"])
        if "change" in totals:
            totals["change"] = max(totals["change"], tuning.LEAST_CHANGE * totals["pv_benefits"])
        # A floor is a part of the reserve, and is judged against it.
        totals |= {name: totals["reserve"] for name in FLOOR_TERMS if name in totals}
        if not (assured or gross):
            del totals["reserve"]  # for annuities it is pv_benefits over again
        emphasis = tuning.GROSS_IMPORTANCE if gross else 1.0
        return {
            name: items[name] * (emphasis * tuning.IMPORTANCE[name] / size) for name, size in totals.items() if size
        }

    def _watched(self, worth: Array) -> Array:
        """By stratum, its coefficient in each total that is watched: importance ÷ (size beside the average)^power."""
        columns = [np.ones((len(worth), 1))]
        shared = min(1, tuning.PRODUCTS_AT_FULL_IMPORTANCE / (self.product.max() + 1))
        for member, importance, power in (
            (self.product, shared * tuning.PRODUCT_IMPORTANCE, tuning.PRODUCT_SIZE_POWER),
            (self.table, tuning.OWN_TABLE_IMPORTANCE, 0.0),
            (self.group, 1.0, 1.0),
        ):
            if member.max():
                size = np.bincount(member, worth) / (worth.sum() or 1) * (member.max() + 1)
                columns.append(np.eye(len(size))[member] * importance / np.maximum(size, tuning.LEAST_GROUP) ** power)
        return np.hstack(columns)
