"""The features that a pocket matches closely, as their inner products; and the kernel that gives smooth ones."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of
from npoint_cli.common.parallel import in_parallel

# ---- The features that a pocket matches closely, in the only form that the solver needs: their inner products


# The threads share out fixed blocks of rows, which round alike on any number of cores.
_BLOCK_ROWS = 256


@dataclass
class Features:
    """With aᵢ the features of candidate i, and A their total over the book: gram = aᵢ·aⱼ, and target = aᵢ·A.

    The squared error of weights w is then |Σwᵢaᵢ − A|² = wᵀ·gram·w − 2·wᵀ·target + |A|².
    """

    gram: Array
    target: Array

    @staticmethod
    def none(candidates: int) -> "Features":
        return Features(np.zeros((candidates, candidates)), np.zeros(candidates))

    def _add_to_gram(self, columns: Array, weight: Array | float, *factors: Array) -> None:
        """Adds the inner products of weight × `columns`, times those of each factor.

        It works on one triangle, a block at a time, as the matrices are large.
        """

        def fill(start: int) -> None:
            stop = start + _BLOCK_ROWS
            block = (weight**2 * columns[start:stop]) @ columns[:stop].T
            for factor in factors:
                block *= factor[start:stop] @ factor[:stop].T
            self.gram[start:stop, :stop] += block
            self.gram[:start, start:stop] += block[:, :start].T

        list(in_parallel(fill, range(0, len(columns), _BLOCK_ROWS)))

    def add_products(self, left: Array, right: Array, totals: Array, weight: Array | float) -> None:
        """Each `left` column × each `right` one × its weight. totals[a, b] is the book's Σ left[a] × right[b]."""
        self._add_to_gram(right, weight, left)
        self.target = self.target + np.einsum("ij,ij->i", left, right @ (weight**2 * totals).T)

    def add(self, columns: Array, totals: Array, weight: float = 1.0) -> None:
        """Further features, each times the `weight`: by candidate, and their totals over the book."""
        self._add_to_gram(np.asarray(columns, float), weight)
        self.target = self.target + columns @ (weight**2 * totals)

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


class SidedFeatures(NamedTuple):
    """Some figures of each policy, totalled on either side of each of many made-up adverse stresses.

    Such a stress applies only to the policies whose reserve it raises. So it moves each of their figures, and none of
    the others'. A policy's side is +1 if it applies and −1 if not, and each feature is a side × a figure.
    """

    # From some candidates to candidate × stress, and to candidate × figure.
    sides: Callable[[Array], Array]
    figures: Callable[[Array], Array]
    # Stress × figure, over the book.
    totals: Array

    def add_to(self, features: Features, rows: Array, importance: float = 1.0) -> None:
        """The squared error is the mean over the stresses. Single precision adds up the sides without rounding."""
        weight = importance / np.sqrt(len(self.totals))
        features.add_products(self.sides(rows).astype(np.float32), self.figures(rows), self.totals, weight)


def sides_of(changes: Array) -> Array:
    """+1 where a stress raises the reserve, and −1 where it does not."""
    return np.where(changes > 0, np.int8(1), np.int8(-1))


def fading(points: int) -> float:
    """The share of their full weight that the non-smooth features have in a pocket of so many points."""
    return min(1, points / tuning.POINTS_FOR_NON_SMOOTH) ** tuning.NON_SMOOTH_FADING


# ---- The Matérn kernel: a prior on smooth functions of a policy's attributes
# Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), equation 4.17 and section 8.1.


# What is left of a point's unit variance, or of an eigenvalue, once it is only rounding.
_NIL_VARIANCE = 1e-9
_NIL_EIGENVALUE = 1e-12


def distances(left: Array, right: Array) -> Array:
    """Between every row of one and every row of the other, from |x − y|² = |x|² − 2x·y + |y|²."""
    left = np.asarray(left, float)
    right = np.asarray(right, float)
    first = np.column_stack([left, (left**2).sum(axis=1), np.ones(len(left))])
    second = np.column_stack([-2 * right, np.ones(len(right)), (right**2).sum(axis=1)])
    square = first @ second.T
    return np.sqrt(np.maximum(square, 0, out=square), out=square)


def matern(left: Array, right: Array, length: float = 1.0) -> Array:
    """k = (1 + a + a²/3)·exp(−a), with a = √5 × distance ÷ length. Its functions have two derivatives."""
    scale = np.sqrt(5) / length
    a = distances(np.asarray(left, float) * scale, np.asarray(right, float) * scale)
    kernel = a * (1 / 3)
    kernel += 1
    kernel *= a
    kernel += 1
    kernel *= np.exp(np.negative(a, out=a), out=a)
    return kernel


class Nystrom:
    """Features φ with φ(x)·φ(y) ≈ k(x, y), which is exact where either point is a landmark."""

    def __init__(self, sample: Array, length: float, most: int) -> None:
        self.length = length
        self.landmarks = sample[self._pivots(sample, most)]
        eigenvalues, eigenvectors = np.linalg.eigh(self.similarity(self.landmarks))
        kept = eigenvalues > _NIL_EIGENVALUE * eigenvalues[-1]
        # Turns similarities to the landmarks into the features.
        self.whitening = eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])

    def _pivots(self, sample: Array, most: int) -> list[int]:
        """Each landmark is the point that the earlier ones describe worst: a pivoted Cholesky factorisation."""
        unexplained = np.ones(len(sample))
        factor = np.zeros((most, len(sample)))
        chosen = list[int]()
        while len(chosen) < most and unexplained.max() > _NIL_VARIANCE:
            point = int(unexplained.argmax())
            earlier = factor[: len(chosen)]
            covariance = matern(sample, sample[[point]], self.length)[:, 0] - earlier[:, point] @ earlier
            factor[len(chosen)] = covariance / np.sqrt(unexplained[point])
            unexplained -= factor[len(chosen)] ** 2
            chosen.append(point)
        return chosen

    def similarity(self, points: Array) -> Array:
        """The kernel between points, of shape (points, axes), and the landmarks: (points, landmarks)."""
        return matern(points, self.landmarks, self.length)

    def features(self, points: Array) -> Array:
        """Features whose inner products approximate the kernel, of shape (points, landmarks)."""
        return self.similarity(points) @ self.whitening
