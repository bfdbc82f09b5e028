"""One item's estimates and bounds, in every run that was made on the same policies."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import special

from npoint_cli import limits, tuning
from npoint_cli.arrays import Array, sum_by
from npoint_cli.diagnostics import note
from npoint_cli.estimation.process import Process
from npoint_cli.estimation.sums import KernelInputs, PoliciesNotRun
from npoint_cli.outside.results import Item
from npoint_cli.parallel import in_parallel
from npoint_cli.pocket.features.kernel import blocks_of

# No bound is tighter than the pocket's exact totals are, as a share of the figures added.
_ROUNDING = 1e-10
_TINY = 1e-300


@dataclass(frozen=True)
class Setting:
    """One kernel. `emphasis` is the square of each measure's weight in it."""

    length: float
    emphasis: tuple[float, ...]


@dataclass
class ItemEstimate:
    """One item in one run."""

    # By group: the estimate, and half its interval.
    estimate: Array
    bound: Array
    # The pocket's total less the process's, which is shared out so that the parts add up.
    gap: float
    setting: Setting
    # By fitted row: the process's coefficient, and the row's part in the variance.
    coefficients: Array
    variance_share: Array


def half_interval(gap: Array, posterior: Array, residual: Array, freedom: Array, level: float) -> Array:
    """|g| + t × √(a × v + b × Σu²r²). Each argument is group × run.

    g is the group's share of the gap, and v the process's posterior variance. u are its weights on the fitted rows,
    and r their leave-one-out residuals. b is RESIDUAL_SHARE or GROUP_RESIDUAL_SHARE. `posterior` is a × v.
    """
    share = tuning.RESIDUAL_SHARE if len(gap) == 1 else tuning.GROUP_RESIDUAL_SHARE
    t = special.stdtrit(np.maximum(freedom, tuning.LEAST_FREEDOM), (1 + level) / 2)
    return np.abs(gap) + t * np.sqrt(posterior + share * residual)


class Estimator:
    """`known` are the rows that were run, in order; `weights` are the pocket's, and 0 for the others."""

    def __init__(self, book: KernelInputs, known: Array, weights: Array, level: float) -> None:
        self.book = book
        self.known = known
        self.weights = weights
        self.level = level
        random = np.random.default_rng(tuning.SEED).random(len(known))
        # The pocket's rows come first, and then others at random.
        turn = np.argsort(random - (weights > 0))[: max(tuning.FITTED_ROWS, np.count_nonzero(weights))]
        if len(turn) > limits.POINTS:
            note(f"The time of an estimate grows as the cube of the points, so {len(turn):,} may take many minutes.")
        self._fitted = np.sort(turn)
        self.fitted = known[self._fitted]
        self.not_run = PoliciesNotRun(book, known, self.fitted)
        self._shapes = {length: book.shape(self.fitted, self.fitted, length) for length in tuning.ESTIMATE_LENGTHS}
        # Items with no base result share their kernels.
        self._process = lru_cache(len(tuning.ESTIMATE_LENGTHS) * len(tuning.OTHER_MEASURES))(
            lambda setting: Process(*self._kernel(setting))
        )

    def _settings(self, item: Item) -> Iterator[Setting]:
        base_measure = self.book.base_measure_of.get(item)
        related = list(enumerate(self.book.related(item)))
        others = (1.0,) if base_measure is None else tuning.OTHER_MEASURES
        for length, weight in product(tuning.ESTIMATE_LENGTHS, others):
            yield Setting(
                length, tuple(1.0 if measure == base_measure else weight**2 * bears for measure, bears in related)
            )

    def _kernel(self, setting: Setting) -> tuple[Array, Array]:
        """Between the fitted rows, and each one's size."""
        measures = self.book.measures[self.fitted]
        products = (measures * setting.emphasis) @ measures.T
        size = np.sqrt(products.diagonal())
        size = np.maximum(size, tuning.LEAST_LENGTH * size.mean() or 1.0)
        return products * self._shapes[setting.length], size

    def gain_from(self, factor: Array, item: Item, values: Array) -> Array:
        """By run: how far the deviance falls, for each policy, if the change may also have a part in `factor`.

        That part has the same kernel, times `factor` for each of the two policies. `factor` is by known row.
        """
        change = values[self._fitted] - self._base(item)[self.fitted, None]
        fitted_factor = factor[self._fitted]
        plain = []
        wider = []
        for setting in self._settings(item):
            kernel, size = self._kernel(setting)
            plain.append(self._process(setting).deviances(change))
            wider.append(Process(kernel * (1 + np.outer(fitted_factor, fitted_factor)), size).deviances(change))
        return (np.concatenate(plain).min(axis=0) - np.concatenate(wider).min(axis=0)) / len(change)

    def _base(self, item: Item) -> Array:
        return self.book.base.get(item, np.zeros(len(self.book.group)))

    def _gap_shares(self, item: Item) -> Array:
        """Each policy's share of the gap: by size, among those that were not run if there are any."""
        sizes = (np.abs(self._base(item)), self.book.size, np.ones(len(self.book.group)))
        shares = next(masked for mask in (self.not_run.mask, True) for size in sizes if (masked := size * mask).any())
        return shares / shares.sum()

    def estimates(self, item: Item, values: Array) -> list[ItemEstimate]:
        """`values` is known row × run. Each run takes the kernel and noise that make its change most likely."""
        book = self.book
        base = self._base(item)
        change = values[self._fitted] - base[self.fitted, None]
        settings = list(self._settings(item))
        deviances = np.concatenate([self._process(setting).deviances(change) for setting in settings])
        likeliest = deviances.argmin(axis=0)
        known = np.column_stack([sum_by(book.group[self.known], run, book.groups) for run in values.T])
        start = known + self.not_run.by_group(base)[:, None]
        shares = sum_by(book.group, self._gap_shares(item), book.groups)[:, None]
        rounding = _ROUNDING * shares * (self.weights @ np.abs(values))
        by_run: dict[int, ItemEstimate] = {}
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
            gaps = self.weights @ values[:, runs] - totals.sum(axis=0)
            prior = (sums.within + noise * self.not_run.squares) @ setting.emphasis
            posterior = np.maximum(prior - process.explained(np.einsum("gai,ia->ig", sums.sampled, measures), noise), 0)
            influence = process.solve(covariances, noise) ** 2
            squares = fit.residuals**2
            residual = influence.T @ squares
            # Satterthwaite's degrees of freedom: few where a few residuals make up most of the variance.
            freedom = residual**2 / ((influence**2).T @ squares**2 + _TINY)
            is_non_smooth = setting.length == min(tuning.ESTIMATE_LENGTHS) or bool(item.run) or item not in book.base
            variance = (1 if is_non_smooth else tuning.SMOOTH_POSTERIOR_SHARE) * posterior[:, None] * fit.variance
            bounds = half_interval(shares * gaps, variance, residual, freedom, self.level)
            bounds += rounding[:, runs]
            estimates = totals + shares * gaps
            variance_share = influence.sum(axis=1)[:, None] * squares
            for position, run in enumerate(runs.tolist()):
                by_run[run] = ItemEstimate(
                    estimates[:, position],
                    bounds[:, position],
                    gaps[position],
                    setting,
                    fit.coefficients[:, position],
                    variance_share[:, position],
                )
        return [by_run[run] for run in range(values.shape[1])]

    def per_policy(self, estimates: dict[Item, ItemEstimate], values: Array) -> dict[Item, Array]:
        """One run's value for every policy. `values` is item × known row."""
        book = self.book
        by_item = {item: self._base(item).copy() for item in estimates}
        for length in {estimate.setting.length for estimate in estimates.values()}:
            items = [item for item, estimate in estimates.items() if estimate.setting.length == length]
            loadings = np.hstack([self._loadings(estimates[item]) for item in items])

            def work(rows: Array, length: float = length, loadings: Array = loadings) -> tuple[Array, Array]:
                slopes = (book.shape(rows, self.fitted, length) @ loadings).reshape(
                    len(rows), -1, book.measures.shape[1]
                )
                return rows, np.einsum("jka,ja->kj", slopes, book.measures[rows])

            for rows, changes in in_parallel(work, blocks_of(self.not_run.rows, len(self.fitted))):
                for item, change in zip(items, changes, strict=True):
                    by_item[item][rows] += change
        for (item, item_estimate), known in zip(estimates.items(), values, strict=True):
            by_item[item][self.known] = known
            by_item[item] += item_estimate.gap * self._gap_shares(item)
        return by_item

    def _loadings(self, estimate: ItemEstimate) -> Array:
        return self.book.measures[self.fitted] * estimate.setting.emphasis * estimate.coefficients[:, None]
