"""Gaussian process regression on the policies that were run, and its sums over those that were not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of, sum_by
from npoint_cli.common.parallel import in_parallel
from npoint_cli.outside.results import Item
from npoint_cli.pocket.features.kernel import blocks_of, kernel_totals, priority_sample
from npoint_cli.points.features import matern

# ---- Gaussian process regression on the policies that were run
# Rasmussen and Williams, Gaussian Processes for Machine Learning (2006): equations 2.25 and 2.26 for the
# prediction, 5.8 for the marginal likelihood, and 5.12 for the leave-one-out residuals.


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


# ---- The kernel (mᵢ·mⱼ) × (1 + Matérn), summed over the policies that were not run
# Each sum is kept by measure, so that one pass over the book serves every item and every run.


@dataclass
class KernelInputs:
    """A book as the process sees it."""

    # Policy × measure, each over its own total; and policy × axis, in spreads of the book.
    measures: Array
    coordinates: Array
    group: Array
    groups: int
    # The base run's results by item, and which measure each is.
    base: dict[Item, Array]
    base_measure_of: dict[Item, int]
    # By measure: the item that it is the base result of, if any.
    measured: Sequence[Item | None]

    def related(self, item: Item) -> list[bool]:
        """Which measures may bear on an item. Other years' flows, and other runs' tails, do not."""
        return [measured_item is None or measured_item[1:] in (item[1:], (None, "")) for measured_item in self.measured]

    def base_of(self, item: Item) -> Array:
        """By policy: the item in the base run, or nil if that run lacks it."""
        return self.base.get(item, np.zeros(len(self.group)))

    def take(self, rows: Array) -> "KernelInputs":
        """Some of the policies, in order, with their groups numbered afresh."""
        if len(rows) == len(self.group):
            return self
        groups, group = np.unique(self.group[rows], return_inverse=True)
        base = {item: values[rows] for item, values in self.base.items()}
        return replace(
            self,
            measures=self.measures[rows],
            coordinates=self.coordinates[rows],
            group=group,
            groups=len(groups),
            base=base,
        )

    @cached_property
    def size(self) -> Array:
        return np.sqrt(np.einsum("ij,ij->i", self.measures, self.measures))

    def shape(self, left: Array, right: Array, length: float) -> Array:
        """1 + the Matérn kernel between two sets of policies, of shape (left, right)."""
        return 1 + matern(self.coordinates[left], self.coordinates[right], length)


@dataclass
class Sums:
    """For one length, by group. `sampled` and `within` are over a weighted sample of the group."""

    # Group × measure × fitted row.
    exact: Array
    sampled: Array
    # Group × measure: the double sum over pairs of the group's policies.
    within: Array


class PoliciesNotRun:
    """The policies that were not run, seen from the `fitted` ones."""

    def __init__(self, book: KernelInputs, known: Array, fitted: Array) -> None:
        self.book = book
        self.fitted = fitted
        self.mask = np.ones(len(book.group), bool)
        self.mask[known] = False
        self.rows = np.flatnonzero(self.mask & (book.size > 0))
        self._sums: dict[float, Sums] = {}

    def by_group(self, values: Array) -> Array:
        """The total of `values`, of shape (policies,), over each group's policies that were not run."""
        return sum_by(self.book.group, values * self.mask, self.book.groups)

    @cached_property
    def squares(self) -> Array:
        """Group × measure: Σ m², which is what the policies' own noise adds up to."""
        return np.column_stack([self.by_group(measure**2) for measure in self.book.measures.T])

    @cached_property
    def _samples(self) -> Sequence[tuple[Array, Array]]:
        book = self.book
        random = 1 - np.random.default_rng(tuning.SEED).random(len(self.book.group))
        most = int(np.clip(tuning.VARIANCE_SAMPLE // book.groups, *tuning.VARIANCE_SAMPLE_PER_GROUP))
        members = [self.rows[members_rows] for members_rows in members_of(book.group[self.rows], book.groups)]
        return [priority_sample(rows, book.size[rows], random[rows], most) for rows in members]

    def sums(self, length: float) -> Sums:
        """The kernel's sums for one length. They are worked out once."""
        if length not in self._sums:
            sampled, weights = (np.concatenate(arrays) for arrays in zip(*self._samples, strict=True))
            within = [self._within(rows, sample_weights, length) for rows, sample_weights in self._samples]
            exact = self._totals(self.rows, np.ones(len(self.rows)), length)
            self._sums[length] = Sums(exact, self._totals(sampled, weights, length), np.array(within))
        return self._sums[length]

    def _totals(self, rows: Array, weights: Array, length: float) -> Array:
        book = self.book
        at = book.coordinates[self.fitted]
        return kernel_totals(
            book.measures, book.coordinates, book.group, book.groups, rows, weights, at, length, constant=1
        )

    def _within(self, rows: Array, weights: Array, length: float) -> Array:
        weighted = self.book.measures[rows] * weights[:, None]

        def work(block: Array) -> Array:
            return np.einsum("ij,ij->j", weighted[block], self.book.shape(rows[block], rows, length) @ weighted)

        blocks = list(blocks_of(np.arange(len(rows)), len(rows) + 1))
        return sum(in_parallel(work, blocks) if blocks[1:] else map(work, blocks), np.zeros(weighted.shape[1]))
