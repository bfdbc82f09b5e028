"""Gaussian process regression on the policies that were run.

Rasmussen and Williams, Gaussian Processes for Machine Learning (2006): equations 2.25 and 2.26 for the
prediction, 5.8 for the marginal likelihood, and 5.12 for the leave-one-out residuals.
"""

from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array

# Keeps the logarithm finite for a stress that changes nothing.
_TINY = 1e-300


@dataclass
class Fit:
    """A column for each run."""

    # K⁻¹y, and each value less its prediction from all the others.
    coefficients: Array
    residuals: Array
    # The most likely multiple of the kernel.
    variance: Array


class Process:
    """Values with covariance ∝ kernel + noise × size². One factorisation serves every noise and run."""

    def __init__(self, kernel: Array, size: Array) -> None:
        self.size = size
        eigenvalues, eigenvectors = np.linalg.eigh(kernel / size / size[:, None])
        self._eigenvalues = np.maximum(eigenvalues, 0)
        self._vectors = eigenvectors / size[:, None]

    def deviances(self, values: Array) -> Array:
        """Noise × run: −2 × the log likelihood at the best variance, which is n·log(yᵀK⁻¹y) + log|K|."""
        spectra = self._eigenvalues + np.array(tuning.NOISE_VARIANCES)[:, None]
        squares = (1 / spectra) @ (self._vectors.T @ values) ** 2
        log_determinants = np.log(spectra).sum(axis=1, keepdims=True) + 2 * np.log(self.size).sum()
        return len(values) * np.log(squares + _TINY) + log_determinants

    def solve(self, right: Array, noise: float) -> Array:
        """(K + noise × I)⁻¹ × `right`, which has the shape (fitted rows, columns)."""
        return self._vectors @ (self._vectors.T @ right / (self._eigenvalues + noise)[:, None])

    def explained(self, covariances: Array, noise: float) -> Array:
        """sᵀK⁻¹s for each column s: the prior variance that the known values remove."""
        return (1 / (self._eigenvalues + noise)) @ (self._vectors.T @ covariances) ** 2

    def fit(self, values: Array, noise: float) -> Fit:
        """The coefficients and leave-one-out residuals for `values`, of shape (fitted rows, runs)."""
        coefficients = self.solve(values, noise)
        inverse_diagonal = self._vectors**2 @ (1 / (self._eigenvalues + noise))
        return Fit(coefficients, coefficients / inverse_diagonal[:, None], (values * coefficients).mean(axis=0))
