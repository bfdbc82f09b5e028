"""One Gaussian process, fitted to the known policies of one region of the book, and what it says of the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from npoint_cli.common import limits, tuning
from npoint_cli.common.arrays import Array, sum_by
from npoint_cli.common.parallel import in_parallel
from npoint_cli.estimation.process import KernelInputs, PoliciesNotRun, Process
from npoint_cli.outside.results import Item
from npoint_cli.pocket.features.attributes import DescribedBook, attribute_measures
from npoint_cli.pocket.features.kernel import blocks_of
from npoint_cli.pocket.features.results import Shapes, result_axes


def first_of(base: Sequence[dict[Item, Array]]) -> dict[Item, Array]:
    """Where several base runs have the same item, a change is measured from the first."""
    return {item: values for run in reversed(base) for item, values in run.items()}


def kernel_inputs_of(book: DescribedBook, shapes: Shapes | None, base: Sequence[dict[Item, Array]]) -> KernelInputs:
    """The measures, of shape (policies, measures), and coordinates, of shape (policies, axes), of a book."""
    roles = [
        replace(role, weight=max(role.weight, tuning.LEAST_CATEGORY_WEIGHT)) if role.kind == "category" else role
        for role in book.roles
    ]
    coordinates = replace(book, roles=roles).coordinates(result_axes(book, shapes) if shapes else ())
    coordinates /= np.sqrt(coordinates[book.sample].var(axis=0, dtype=float).sum()) or 1
    measures = attribute_measures(book)
    results = dict[Item, Array]()
    base_measure_of = dict[Item, int]()
    measured: list[Item | None] = [None] * len(measures)
    for item, values in (pair for run in base for pair in run.items()):
        if values.any():
            results.setdefault(item, values)
            base_measure_of.setdefault(item, len(measures))
            measures.append(values / np.abs(values).sum())
            measured.append(item)
    group = book.policies.group
    groups = len(book.policies.labels)
    return KernelInputs(np.column_stack(measures), coordinates, group, groups, results, base_measure_of, measured)


# ---- One Gaussian process, fitted to the known policies of one region of the book, and what it says of the others


@dataclass(frozen=True)
class KernelChoice:
    """One kernel. `emphasis` is the square of each measure's weight in it."""

    length: float
    emphasis: tuple[float, ...]


class Prediction(NamedTuple):
    """One item in one run, in one region."""

    setting: KernelChoice
    # By group: the predicted total, its posterior variance, Σu²r² and Σu⁴r⁴. `half_interval` defines u and r.
    totals: Array
    posterior: Array
    residual: Array
    residual_squares: Array
    # By fitted row: the process's coefficient, and the row's part in the variance.
    coefficients: Array
    variance_share: Array


def split_into_regions(book: KernelInputs, is_point: Array) -> list[Array]:
    """The rows of each region. A pocket that one process can take leaves the book whole.

    A process takes time as the cube of its points. So a larger pocket's book is halved again and again: between its
    groups if it has several, and otherwise across the coordinate in which its points vary most.
    """

    def halved(rows: Array, most: int) -> list[Array]:
        points = rows[is_point[rows]]
        if len(points) <= most:
            return [rows]
        if np.ptp(book.group[points]):
            key = book.group[rows]
        elif np.ptp(book.coordinates[points], axis=0).any():
            key = book.coordinates[rows, book.coordinates[points].var(axis=0).argmax()]
        else:
            key = rows
        of_points = np.sort(key[is_point[rows]])
        cut = max(of_points[len(points) // 2], of_points[of_points > of_points[0]][0])
        return [region for half in (rows[key < cut], rows[key >= cut]) for region in halved(half, tuning.REGION_POINTS)]

    return halved(np.arange(len(is_point)), limits.POINTS)


class Region:
    """`known` are the region's rows that were run, in order; `is_point` marks those that are the pocket's."""

    def __init__(self, book: KernelInputs, known: Array, is_point: Array, share_of_points: float) -> None:
        self.book = book
        self.known = known
        random = np.random.default_rng(tuning.SEED).random(len(known))
        # The pocket's rows come first, and then others at random.
        most = max(round(tuning.FITTED_ROWS * share_of_points), np.count_nonzero(is_point))
        self._fitted = np.sort(np.argsort(random - is_point)[:most])
        self.fitted = known[self._fitted]
        self.not_run = PoliciesNotRun(book, known, self.fitted)
        self._shapes = {length: book.shape(self.fitted, self.fitted, length) for length in tuning.ESTIMATE_LENGTHS}
        # Items with no base result share their kernels.
        self._process = lru_cache(len(tuning.ESTIMATE_LENGTHS) * len(tuning.OTHER_MEASURES))(
            lambda setting: Process(*self._kernel(setting))
        )

    def _settings(self, item: Item) -> Iterator[KernelChoice]:
        base_measure = self.book.base_measure_of.get(item)
        related = list(enumerate(self.book.related(item)))
        others = (1.0,) if base_measure is None else tuning.OTHER_MEASURES
        for length, weight in product(tuning.ESTIMATE_LENGTHS, others):
            yield KernelChoice(
                length, tuple(1.0 if measure == base_measure else weight**2 * bears for measure, bears in related)
            )

    def _kernel(self, setting: KernelChoice) -> tuple[Array, Array]:
        """Between the fitted rows, and each one's size."""
        measures = self.book.measures[self.fitted]
        products = (measures * setting.emphasis) @ measures.T
        size = np.sqrt(products.diagonal())
        size = np.maximum(size, tuning.LEAST_LENGTH * size.mean() or 1.0)
        return products * self._shapes[setting.length], size

    def gain_from(self, factor: Array, item: Item, values: Array) -> Array:
        """By run: how far the deviance falls if the change may also have a part in `factor`.

        That part has the same kernel, times `factor` for each of the two policies. `factor` is by known row.
        """
        change = values[self._fitted] - self.book.base_of(item)[self.fitted, None]
        fitted_factor = factor[self._fitted]
        plain = []
        wider = []
        for setting in self._settings(item):
            kernel, size = self._kernel(setting)
            plain.append(self._process(setting).deviances(change))
            wider.append(Process(kernel * (1 + np.outer(fitted_factor, fitted_factor)), size).deviances(change))
        return np.concatenate(plain).min(axis=0) - np.concatenate(wider).min(axis=0)

    def predictions(self, item: Item, values: Array) -> list[Prediction]:
        """`values` is known row × run. Each run takes the kernel and noise that make its change most likely."""
        book = self.book
        base = book.base_of(item)
        change = values[self._fitted] - base[self.fitted, None]
        settings = list(self._settings(item))
        deviances = np.concatenate([self._process(setting).deviances(change) for setting in settings])
        likeliest = deviances.argmin(axis=0)
        known = np.column_stack([sum_by(book.group[self.known], run, book.groups) for run in values.T])
        start = known + self.not_run.by_group(base)[:, None]
        by_run: dict[int, Prediction] = {}
        for choice in np.unique(likeliest).tolist():
            runs = np.flatnonzero(likeliest == choice)
            setting = settings[choice // len(tuning.NOISE_VARIANCES)]
            noise = tuning.NOISE_VARIANCES[choice % len(tuning.NOISE_VARIANCES)]
            process = self._process(setting)
            sums = self.not_run.sums(setting.length)
            fit = process.fit(change[:, runs], noise)
            measures = book.measures[self.fitted] * setting.emphasis
            covariances = np.einsum("gai,ia->ig", sums.exact, measures)
            totals = start[:, runs] + covariances.T @ fit.coefficients
            prior = (sums.within + noise * self.not_run.squares) @ setting.emphasis
            posterior = np.maximum(prior - process.explained(np.einsum("gai,ia->ig", sums.sampled, measures), noise), 0)
            influence = process.solve(covariances, noise) ** 2
            squares = fit.residuals**2
            residual = influence.T @ squares
            residual_squares = (influence**2).T @ squares**2
            is_non_smooth = setting.length == min(tuning.ESTIMATE_LENGTHS) or bool(item.run) or item not in book.base
            variance = (1 if is_non_smooth else tuning.SMOOTH_POSTERIOR_SHARE) * posterior[:, None] * fit.variance
            variance_share = influence.sum(axis=1)[:, None] * squares
            figures = (totals, variance, residual, residual_squares, fit.coefficients, variance_share)
            for position, run in enumerate(runs.tolist()):
                by_run[run] = Prediction(setting, *(figure[:, position] for figure in figures))
        return [by_run[run] for run in range(values.shape[1])]

    def changes(self, predictions: dict[Item, Prediction]) -> dict[Item, Array]:
        """One run's predicted change from the base run, by row. It is nil for a row that was run."""
        book = self.book
        by_item = {item: np.zeros(len(book.group)) for item in predictions}
        for length in {prediction.setting.length for prediction in predictions.values()}:
            items = [item for item, prediction in predictions.items() if prediction.setting.length == length]
            loadings = np.hstack([self._loadings(predictions[item]) for item in items])

            def work(rows: Array, length: float = length, loadings: Array = loadings) -> tuple[Array, Array]:
                slopes = (book.shape(rows, self.fitted, length) @ loadings).reshape(
                    len(rows), -1, book.measures.shape[1]
                )
                return rows, np.einsum("jka,ja->kj", slopes, book.measures[rows])

            for rows, changes in in_parallel(work, blocks_of(self.not_run.rows, len(self.fitted))):
                for item, change in zip(items, changes, strict=True):
                    by_item[item][rows] += change
        return by_item

    def _loadings(self, prediction: Prediction) -> Array:
        return self.book.measures[self.fitted] * prediction.setting.emphasis * prediction.coefficients[:, None]
