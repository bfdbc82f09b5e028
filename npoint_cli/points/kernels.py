"""The Matérn kernel: a prior on smooth functions of a policy's attributes.

Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), equation 4.17 and section 8.1.
"""

import numpy as np

from npoint_cli.common.arrays import Array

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
