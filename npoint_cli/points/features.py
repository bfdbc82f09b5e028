"""The features that a pocket matches closely, in the only form that the solver needs: their inner products."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of
from npoint_cli.common.parallel import in_parallel


@dataclass
class Features:
    """With aᵢ the features of candidate i, and A their total over the book: gram = aᵢ·aⱼ, and target = aᵢ·A.

    The squared error of weights w is then |Σwᵢaᵢ − A|² = wᵀ·gram·w − 2·wᵀ·target + |A|².
    """

    gram: Array
    target: Array

    @staticmethod
    def of_products(left: Array, right: Array, totals: Array) -> "Features":
        """Every product of a `left` column and a `right` one. totals[a, b] is the book's Σ left[a] × right[b]."""
        gram = np.empty((len(right), len(right)))
        top = slice(len(right) // 2)
        bottom = slice(len(right) // 2, None)

        def fill(blocks: list[tuple[slice, slice]]) -> None:
            for rows, columns in blocks:
                block = right[rows] @ right[columns].T
                block *= left[rows] @ left[columns].T
                gram[rows, columns] = block
                gram[columns, rows] = block.T

        # Two fixed halves of the work, which round alike on any number of cores.
        list(in_parallel(fill, [[(top, top), (bottom, bottom)], [(top, bottom)]]))
        return Features(gram, np.einsum("ij,ij->i", left, right @ totals.T))

    def add(self, columns: Array, totals: Array) -> None:
        """Further features: by candidate, and their totals over the book. It works in place, as the matrix is large."""
        self.gram = linalg.blas.dgemm(1, columns, columns, 1, self.gram.T, trans_b=True, overwrite_c=True).T
        self.target = self.target + columns @ totals

    def add_within(self, group: Array, columns: Array, totals: Array) -> None:
        """Further features, for each group apart. `totals` is group × feature."""
        for number, rows in enumerate(members_of(group, len(totals))):
            self.gram[np.ix_(rows, rows)] += columns[rows] @ columns[rows].T
            self.target[rows] += columns[rows] @ totals[number]

    def lengths(self) -> Array:
        """|aᵢ| for each candidate, but never quite nil."""
        lengths = np.sqrt(self.gram.diagonal())
        return np.maximum(lengths, tuning.LEAST_LENGTH * lengths.mean() or 1.0)

    def rescale(self, lengths: Array) -> None:
        """Divides each candidate's features by its length. It works in place, as the matrix is large."""
        self.gram /= lengths
        self.gram /= lengths[:, None]
        self.target = self.target / lengths
