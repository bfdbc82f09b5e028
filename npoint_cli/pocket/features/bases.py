"""Features from our own engine: each item of the valuation, on each basis of the calibration family."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, factorise, sum_by
from npoint_cli.common.memory import release_freed_memory
from npoint_cli.common.processes import in_processes, with_helpers
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.calibrated.groups import importance_of_groups
from npoint_cli.pocket.calibrated.source import Candidates, FeatureSource, Groups, Pocket, SeparateFeatures, Total
from npoint_cli.pocket.features.declared import declared_features
from npoint_cli.pocket.features.family import some_of_family
from npoint_cli.pocket.features.sample import Sample
from npoint_cli.pocket.features.stresses import StressFeatures, flow_features, stress_features
from npoint_cli.pocket.survey import Survey, draw_of
from npoint_cli.points.features import Features, fading
from npoint_cli.products import ANNUITY, COVER_VARIES, ONE_LIFE, PRODUCTS
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.payments import NET_RESERVE, Items
from npoint_cli.valuation.yearly.engine import FLOOR_TERMS, Engine

# Matched already, or the sum of the other items.
_NOT_FITTED = {"policies", "sum_assured", "reserve", NET_RESERVE}


def bases_source(file: str, survey: Survey, by: Sequence[str] = (), fitted: bool = False) -> FeatureSource:
    """Exact for each stratum's policies and amounts, and if `fitted`, for each group's items on the survey's bases."""
    book = survey.book
    kept = survey.kept
    worth = book.totals["sum_assured"] + tuning.YEARS_PURCHASE * book.totals["annuity"]
    drawn = survey.drawn.take(draw_of(survey.drawn).order(worth)[: survey.wanted])
    unit = drawn.but(weight=np.ones(len(drawn)), weight_in_book=drawn["weight"])
    complete = survey.complete and len(drawn) == len(survey.drawn)
    labels = np.array(book.labels, object)
    first, group = factorise([np.zeros(len(book)), *labels.T[: len(by)]])
    product = np.array([PRODUCTS.index(name) for name in labels[:, -1]], int)
    table = factorise([product >= ANNUITY, *labels.T[len(by) : -1]])[1]

    def total(name: str, values: Array, of_book: Array, of_kept: Array, union: Array | None = None) -> Total:
        return Total(name, values, of_book - sum_by(kept["group"], of_kept, len(book)), np.abs(of_book), union)

    def amount(name: str) -> Total:
        return total(name, unit["count"] * unit[name], book.totals[name], kept.multiplier * kept[name])

    fit = {basis: items for basis, items in survey.results.items.items() if fitted and not basis.unstressed}
    fitted_totals = []
    for basis, of_book in fit.items():
        of_unit = _items(unit, basis)
        of_kept = _items(kept, basis)
        for name in sorted(of_unit.keys() - _NOT_FITTED):
            fitted_total = total(name, of_unit[name], of_book[name], of_kept.get(name, np.zeros(0)), group)
            fitted_totals.append(replace(fitted_total, is_result=True))
    classes = " and smoker class or rule" if labels.shape[1] > len(by) + 1 else ""
    groups = Groups(
        by=by,
        labels=[book.labels[stratum][: len(by)] for stratum in first],
        of_stratum=group,
        across=factorise([np.zeros(len(book)), *labels.T[len(by) :]])[1],
        with_kept=np.unique(group[kept["group"]]),
    )
    features = _FamilyFeatures(survey, unit, factorise([product])[1], table, group)
    return FeatureSource(
        file=file,
        matched=f"the policies and amounts of each product{classes}" + (", and the fitted bases" if fit else ""),
        groups=groups,
        candidates=Candidates(drawn["line"], drawn["group"], drawn["merged_weight"] if complete else None),
        kept=Pocket(kept["line"], kept["weight"]),
        count=total("policies", unit["count"], book.totals["policies"], kept.multiplier),
        largest_count=survey.largest_count,
        required=[amount("sum_assured"), amount("annuity"), *fitted_totals],
        optional=[amount("bonus"), amount("premium")],
        features=features,
        group_features=features.of_groups,
        separate_features=features.separately,
        previous=survey.previous,
        searched_per_point=tuning.SEARCHED if len(book.assurances) else tuning.ANNUITIES_SEARCHED_PER_POINT,
        rounds=tuning.FAMILY_ROUNDS,
    )


def _items(policies: Policies, basis: Basis) -> dict[str, Array]:
    return PolicyEngine(policies).items(basis) if len(policies) else {}


def _work(book: Book) -> int:
    """The time that a basis takes, in plain cells. Two lives, or varying cover, need a projection of their own."""
    keys = book.assurances.with_defaults()
    slow = np.count_nonzero((keys["payable_on"] != ONE_LIFE) | COVER_VARIES[keys["product"]]) if keys else 0
    return len(book.assurances) + len(book.annuities) + tuning.SLOW_CELL * int(slow)


def _relative_items(engine: Engine, strata: int, has_assurances: bool, precision: type, basis: Basis) -> Items:
    """Each item × its importance ÷ the book's total of it, so that an error in it is a relative error.

    The engine's first groups are the book's `strata`.
    """
    gross = basis.usual.gross
    items = engine.items(basis, floor_terms=bool(basis.usual.zillmer))
    totals = {name: abs(items[name][:strata].sum()) for name in tuning.IMPORTANCE if name in items}
    least_reserve = tuning.LEAST_GROSS_RESERVE if gross else tuning.LEAST_NET_RESERVE
    totals["reserve"] = max(totals["reserve"], least_reserve * totals["pv_benefits"])
    # A floor is a part of the reserve, and is judged against it.
    totals |= {name: totals["reserve"] for name in FLOOR_TERMS if name in totals}
    if not (has_assurances or gross):
        del totals["reserve"]  # for annuities it is pv_benefits over again
    emphasis = tuning.GROSS_IMPORTANCE if gross else 1.0
    scales = {name: emphasis * tuning.IMPORTANCE[name] / size for name, size in totals.items() if size}
    return {name: (items[name] * scale).astype(precision, copy=False) for name, scale in scales.items()}


class _Valued(NamedTuple):
    # By candidate and feature, and by stratum and feature; and which features are a floor's, and which a stress's cost.
    of_rows: Array
    of_strata: Array
    is_floor: Array
    is_cost: Array
    # Each stratum's size.
    worth: Array
    # These are watched for the whole book only.
    flows: Array
    flow_totals: Array

    def weights(self, fade: float, of_costs: float) -> Array:
        """By feature. The non-smooth ones all fade, and the costs have a further weight."""
        return np.select([self.is_floor, self.is_cost], [fade, fade * of_costs], 1)


class _FamilyFeatures:
    """A feature is one item on one basis, in one of the totals watched.

    Those are the book's, each product's, each group's, and that of each set of strata which may have its own table.
    """

    def __init__(self, survey: Survey, candidates: Policies, product: Array, table: Array, group: Array) -> None:
        self.survey = survey
        self.kept = survey.kept
        self.candidates = candidates
        self.product = product
        self.table = table
        self.group = group
        self.sample = Sample(survey, candidates, product)
        # Valuing is the slow step, and a search for the size asks for the same rows each time.
        self._valued: dict[tuple[bytes, bool], _Valued] = {}

    def __call__(self, rows: Array, points: int) -> Features:
        fade = fading(points)
        share = fade * self._beside_family
        key = (rows.tobytes(), fade >= tuning.LEAST_FADING)
        if key not in self._valued:
            self._valued = {key: self._values(rows, with_non_smooth=key[1])}
            release_freed_memory()
        valued = self._valued[key]
        weight = valued.weights(fade, self._beside_family)
        watched = self._watched(valued.worth, points)
        stratum = self.candidates["group"][rows]
        features = Features.none(len(rows))
        features.add_products(watched[stratum], valued.of_rows, watched.T @ valued.of_strata, weight)
        of_flows = share * (1 if self.survey.previous is None else tuning.FOLLOWING_FLOWS)
        features.add(valued.flows, valued.flow_totals, of_flows)
        if key[1] and self._stressed.sided:
            self._stressed.sided.add_to(features, rows, share)
        return features

    def of_groups(self, chosen: Sequence[Array], points: int) -> Iterator[Features]:
        """With so few points, only the smooth features can be followed."""
        valued = self._values(np.concatenate(chosen), with_non_smooth=False)
        by_group = np.split(valued.of_rows, np.cumsum([len(rows) for rows in chosen])[:-1])
        for rows, values in zip(chosen, by_group, strict=True):
            strata = self.group == self.group[self.candidates["group"][rows[0]]]
            scale = valued.weights(0, 0) / (valued.worth[strata].sum() or 1)
            scaled = values * scale
            yield Features(scaled @ scaled.T, scaled @ (valued.of_strata[strata].sum(axis=0) * scale))

    def separately(self, points: int) -> SeparateFeatures:
        """The features of each group alone, and those of the whole book as plain columns."""
        # Every candidate is valued, so single precision is needed to hold them.
        valued = self._values(np.arange(len(self.candidates)), with_non_smooth=True, precision=np.float32)

        def of_group(rows: Array, size: int) -> Features:
            strata = self.group == self.group[self.candidates["group"][rows[0]]]
            weights = valued.weights(max(fading(size), tuning.LEAST_GROUP_FADING), tuning.NON_SMOOTH_IN_GROUPS)
            scale = weights / (valued.worth[strata].sum() or 1)
            scaled = valued.of_rows[rows] * scale
            return Features(scaled @ scaled.T, scaled @ (valued.of_strata[strata].sum(axis=0) * scale))

        def of_book(rows: Array) -> tuple[Array, Array]:
            totals = np.r_[valued.of_strata.sum(axis=0), valued.flow_totals]
            of_flows = np.full(len(valued.flow_totals), tuning.NON_SMOOTH_IN_GROUPS)
            scale = np.r_[valued.weights(1, tuning.NON_SMOOTH_IN_GROUPS), of_flows].astype(np.float32)
            return scale * np.hstack([valued.of_rows[rows], valued.flows[rows]]), scale * totals

        return SeparateFeatures(of_group, of_book)

    @cached_property
    def book(self) -> Book:
        """The book's own cells; or the sample's, where those would be slow."""
        if _work(self.survey.book) <= tuning.MOST_WORK_ON_CELLS:
            return self.survey.book
        return Book.of(Policies.join([self.sample.weighted, self.kept]), self.survey.book.labels)

    @cached_property
    def bases(self) -> list[Basis]:
        """As many of the family as there is time to value."""
        affordable = tuning.FAMILY_WORK // max(_work(self.book), 1)
        return some_of_family(bool(self.survey.usual_premium), max(affordable, tuning.FEWEST_BASES))

    @property
    def _beside_family(self) -> float:
        """The weight of the stresses and flows."""
        return float(min(self.table.max() + 1, tuning.MOST_TABLES) ** tuning.TABLES_POWER)

    @cached_property
    def _stressed(self) -> StressFeatures:
        return stress_features(self.sample)

    @with_helpers(__name__)
    def _values(self, rows: Array, with_non_smooth: bool, precision: type = float) -> _Valued:
        candidates = self.candidates.take(rows)
        strata = len(self.book)
        values, of_floor = self._family_values([subset for subset in (candidates, self.kept) if len(subset)], precision)
        values /= np.linalg.norm(values[:strata].sum(axis=0)) or 1
        of_strata, of_rows, of_kept = np.split(values, [strata, strata + len(rows)])
        of_strata = of_strata.astype(float)
        worth = np.linalg.norm(of_strata, axis=1)
        np.subtract.at(of_strata, self.kept["group"], of_kept)
        if not with_non_smooth:
            return _Valued(
                of_rows, of_strata, of_floor, np.zeros_like(of_floor), worth, np.zeros((len(rows), 1)), np.zeros(1)
            )
        costs, cost_totals, _ = self._stressed
        flows, flow_totals = flow_features(candidates, self.sample.weighted, self.survey.usual_premium, precision)
        if self.survey.results.flows:
            declared, declared_totals = declared_features(candidates, self.kept, self.survey.results)
            # They are of the user's own basis, so their weight does not grow with the number of tables.
            flows = np.hstack([flows, declared / self._beside_family], dtype=precision)
            flow_totals = np.r_[flow_totals, declared_totals / self._beside_family]
        return _Valued(
            of_rows=np.hstack([of_rows, costs[rows]], dtype=precision),
            of_strata=np.hstack([of_strata, cost_totals]),
            is_floor=np.r_[of_floor, np.zeros(costs.shape[1], bool)],
            is_cost=np.r_[np.zeros_like(of_floor), np.ones(costs.shape[1], bool)],
            worth=worth,
            flows=flows,
            flow_totals=flow_totals,
        )

    def _family_values(self, policies: Sequence[Policies], precision: type) -> tuple[Array, Array]:
        """A row for each stratum and then each policy, a column for each basis and item; and which are a floor's."""
        engine = Engine(Book.side_by_side([self.book, *map(Book.by_policy, policies)]), tuning.FAMILY_CHUNK_CELLS)
        value = partial(_relative_items, engine, len(self.book), bool(len(self.book.assurances)), precision)
        valued = in_processes("Valuing the calibration bases", value, self.bases)
        columns = [column for items in valued for column in items.values()] or [np.zeros(len(engine.book))]
        return np.array(columns).T, np.array([name in FLOOR_TERMS for items in valued for name in items] or [False])

    def _watched(self, worth: Array, points: int) -> Array:
        """By stratum, its coefficient in each total that is watched: importance ÷ (size beside the average)^power."""
        columns = [np.ones((len(worth), 1))]
        shared = min(1, tuning.PRODUCTS_AT_FULL_IMPORTANCE / (self.product.max() + 1))
        for member, importance, power in (
            (self.product, shared * tuning.PRODUCT_IMPORTANCE, tuning.PRODUCT_SIZE_POWER),
            (self.table, tuning.SEPARATE_TABLE_IMPORTANCE, 0.0),
            (self.group, importance_of_groups(self.group.max() + 1, points), 1.0),
        ):
            if member.max():
                size = np.bincount(member, worth) / (worth.sum() or 1) * (member.max() + 1)
                columns.append(np.eye(len(size))[member] * importance / np.maximum(size, tuning.LEAST_GROUP) ** power)
        return np.hstack(columns)
