"""How much each column of a policy file bears on a model's results."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array

# A variance this small beside the whole is rounding; and a term's, that it repeats the others.
_NIL = 1e-9
_REPEATED = 1e-6


def terms_of(values: Array, category: bool, amount: bool) -> Array:
    """Row × term: an indicator for each level, or a broken line in the rank; for an amount, its logarithm too."""
    filled = np.nan_to_num(values.astype(float), nan=np.nanmin(values, initial=0) - 1)
    distinct, code, counts = np.unique(filled, return_inverse=True, return_counts=True)
    if category or len(distinct) <= 2 * tuning.KNOTS:
        return (code[:, None] == np.argsort(-counts, kind="stable")[: tuning.LEVELS]).astype(float)
    rank = ((np.cumsum(counts) - counts / 2) / len(values))[code]
    terms = np.maximum(1 - np.abs(rank[:, None] * tuning.KNOTS - np.arange(tuning.KNOTS + 1)), 0)
    return np.c_[terms, np.log(np.maximum(filled, filled[filled > 0].min(initial=1)))] if amount else terms


class _AdditiveModel:
    """Least squares by sweeping the matrix of cross-products, with a block of terms for each column."""

    def __init__(self, blocks: Sequence[Array], responses: Array) -> None:
        design = np.hstack([*blocks, responses], dtype=float)
        design -= design.mean(axis=0)
        self.rows = len(design)
        self.products = design.T @ design
        self.whole = self.products.diagonal().copy()
        edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
        self.blocks = [slice(start, stop) for start, stop in zip(edges, edges[1:], strict=False)]
        self.responses = slice(edges[-1], None)

    def _loadings(self, column: int) -> Array:
        """Every variable's covariance with the column's terms, once those are made orthonormal."""
        column_block = self.blocks[column]
        variances, directions = np.linalg.eigh(self.products[column_block, column_block])
        new = variances > _REPEATED * self.whole[column_block].max()
        return self.products[:, column_block] @ (directions[:, new] / np.sqrt(variances[new]))

    def gain(self, column: int) -> float:
        """The largest share of a response that the column would add, or 0 if chance could give as much."""
        loadings = self._loadings(column)
        explained = (loadings[self.responses] ** 2).sum(axis=1)
        terms = loadings.shape[1]
        left = self.products.diagonal()[self.responses] + _NIL * self.whole[self.responses]
        chi_square = self.rows * explained / left
        by_chance = terms + tuning.SIGNIFICANT_DEVIATIONS * np.sqrt(2 * terms) + tuning.SIGNIFICANT_MARGIN
        if chi_square.max() <= min(by_chance, self.rows / 2):
            return 0.0
        return float((explained / self.whole[self.responses]).max())

    def include(self, column: int) -> None:
        loadings = self._loadings(column)
        self.products -= loadings @ loadings.T


def relevance(blocks: Sequence[Array], responses: Array) -> tuple[Array, Array]:
    """The share of the responses that each column explains: alone, and as forward selection adds it."""
    model = _AdditiveModel(blocks, responses)
    added = np.zeros(len(blocks))
    alone = gains = np.array([model.gain(column) for column in range(len(blocks))])
    while gains.any():
        best = int(gains.argmax())
        added[best] = gains[best]
        model.include(best)
        gains = np.array([0.0 if added[column] else model.gain(column) for column in range(len(blocks))])
    return alone, added
