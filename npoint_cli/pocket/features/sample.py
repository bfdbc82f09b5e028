"""Cheaper stand-ins for a book, for the totals that its cells cannot give, or give only slowly."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of, sum_by
from npoint_cli.common.processes import in_processes
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.cells import Cells
from npoint_cli.inforce.columns import AMOUNTS, COLUMNS
from npoint_cli.inforce.policies import Policies
from npoint_cli.pocket.features.family import pilot_bases
from npoint_cli.pocket.maturities import OFF_ANNIVERSARY, maturity_profile, off_anniversary
from npoint_cli.pocket.survey import Survey, draw_of
from npoint_cli.valuation.payments import PRESENT_VALUES
from npoint_cli.valuation.yearly.engine import Engine


def _nearest(values: Array, step: float) -> Array:
    return (step * np.round(values / step)).astype(values.dtype)


def _cells_at_nodes(cells: Cells) -> Cells:
    keys = {name: key for name, key in cells.keys.items() if name != "premium_frequency"}
    for name in (
        name for name in keys.keys() & COLUMNS.keys() if COLUMNS[name].regressed and keys[name].dtype == float
    ):
        if COLUMNS[name].default == 1:  # a multiple
            keys[name] = np.exp(_nearest(np.log(np.maximum(keys[name], 0.1)), np.log(tuning.MULTIPLE_NODE)))
        else:
            keys[name] = _nearest(keys[name], tuning.RATE_NODE)
    if "entry_age2" in keys:
        second = keys["entry_age"] + _nearest(keys["entry_age2"] - keys["entry_age"], tuning.AGE_GAP_NODE)
        keys["entry_age2"] = np.maximum(second, 0) * (cells.key("payable_on") > 0)
    return Cells(keys, cells.amounts).collapsed()


def at_nodes(book: Book) -> Book:
    """Its values are only near the book's. That is enough for a figure that the book and a sample are to share."""
    return replace(book, assurances=_cells_at_nodes(book.assurances))


# ---- A weighted sample of a book, for the totals that its cells cannot give, or give only slowly
# Each weight starts as 1 ÷ the chance that the row was drawn. It is then moved as little as will give the book's exact
# totals of some pilot figures. This is the generalised regression estimator (Deville and Särndal, JASA 87, 1992), and
# is exact for any total that is a linear combination of those.


_PILOT_ITEMS = (*PRESENT_VALUES, "net_premium", "unearned_premium")
# Counts that agree this closely are the same.
_ROUNDING = 1e-12


def _pilot_items(engine: Engine, basis: Basis) -> list[Array]:
    items = engine.items(basis)
    return [items[name] for name in _PILOT_ITEMS]


def regression_weights(weights: Array, spread: Array, figures: Array, totals: Array) -> Array:
    """w = d + c·Xβ, where (XᵀcX + ridge)β = totals − Xᵀd. `spread` is c: 0 for a row that was sure to be drawn."""
    scale = np.sqrt(np.einsum("i,ij,ij->j", spread, figures, figures))
    used = scale > 0
    scaled = figures[:, used] / scale[used]
    gap = (totals - weights @ figures)[used] / scale[used]
    products = scaled.T @ (scaled * spread[:, None])
    # With few rows for each figure, matching the figures closely would only follow their noise.
    ridge = tuning.SAMPLE_RIDGE * (used.sum() / max(np.count_nonzero(spread), 1)) ** 2
    products[np.diag_indices(len(products))] += ridge
    return weights + spread * (scaled @ np.linalg.solve(products, gap))


@dataclass
class Sample:
    """`policies` are the first of the survey's, in the order drawn, each with a weight of 1."""

    survey: Survey
    policies: Policies
    # By stratum, the number of its product.
    product: Array

    @cached_property
    def engine(self) -> Engine:
        return Engine(Book.by_policy(self.policies), tuning.FAMILY_CHUNK_CELLS)

    @cached_property
    def _figures(self) -> tuple[Array, Array]:
        """The pilot figures of each policy; and of each stratum, less its kept policies."""
        book = self.survey.book
        kept = self.survey.kept
        size = len(self.policies)
        policy_sets = [self.policies, *([kept] if len(kept) else [])]
        both = Book.side_by_side([at_nodes(subset_book) for subset_book in (book, *map(Book.by_policy, policy_sets))])
        value = partial(_pilot_items, Engine(both))
        valued = in_processes("Weighting the sample", value, pilot_bases(self.survey.usual_premium))
        items = [column for columns in valued for column in columns]
        shifts = [
            book.totals[OFF_ANNIVERSARY],
            *(off_anniversary(subset, np.arange(len(subset)), len(subset)) for subset in policy_sets),
        ]
        amounts = [both.totals[name] for name in ("policies", *AMOUNTS)]
        figures = np.column_stack([*amounts, *items, maturity_profile(both), np.vstack(shifts)])
        of_strata, of_sample, of_kept = np.split(figures, [len(book), len(book) + size])
        np.subtract.at(of_strata, kept["group"], of_kept)
        return of_sample, of_strata

    @property
    def weighted(self) -> Policies:
        return self.policies.but(weight=self.weights).without("random", "merged_weight", "weight_in_book")

    @cached_property
    def weights(self) -> Array:
        """With these, the policies stand for the book less its kept policies."""
        policies = self.policies
        book = self.survey.book
        kept = self.survey.kept
        stratum = policies["group"]
        merged_weight = policies["merged_weight"]
        wanted = book.totals["policies"] - sum_by(kept["group"], kept.multiplier, len(book))
        is_whole = sum_by(stratum, merged_weight * policies["count"], len(book)) >= wanted * (1 - _ROUNDING)
        if is_whole.all():
            return merged_weight
        chance = np.where(is_whole[stratum], 1, draw_of(policies.but(weight=policies["weight_in_book"])).chances())
        weights = merged_weight / chance
        spread = merged_weight**2 * (1 - chance) / chance**2
        figures, totals = self._figures
        # Each stratum first, and then each product, so that small strata's errors do not add up.
        for member in (np.arange(len(book)), self.product):
            for number, rows in enumerate(members_of(member[stratum], member.max() + 1)):
                wanted = totals[member == number].sum(axis=0)
                weights[rows] = regression_weights(weights[rows], spread[rows], figures[rows], wanted)
        return weights
