"""One item's estimates and bounds, in every run that was made on the same policies."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from npoint_cli import tuning
from npoint_cli.arrays import Array, sum_by
from npoint_cli.estimation.process import Process
from npoint_cli.estimation.sums import Landscape, Unknown
from npoint_cli.parallel import in_parallel
from npoint_cli.pocket.aspects.kernel import blocks_of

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
    doubt: Array


class Estimator:
    """`known` are the rows that were run, in order; `weights` are the pocket's, and 0 for the others."""

    def __init__(self, book: Landscape, known: Array, weights: Array, level: float) -> None:
        self.book, self.known, self.weights, self.level = book, known, weights, level
        random = np.random.default_rng(tuning.SEED).random(len(known))
        # The pocket's rows come first, and then others at random.
        turn = np.argsort(random - (weights > 0))[: max(tuning.FITTED_ROWS, np.count_nonzero(weights))]
        self._fitted = np.sort(turn)
        self.fitted = known[self._fitted]
        self.unknown = Unknown(book, known, self.fitted)
        self._processes: dict[Setting, Process] = {}

    def _settings(self, item: str) -> Iterator[Setting]:
        own, measures = self.book.own_measure.get(item), range(self.book.measures.shape[1])
        others = (1.0,) if own is None else tuning.OTHER_MEASURES
        for length, weight in product(tuning.ESTIMATE_LENGTHS, others):
            yield Setting(length, tuple(1.0 if measure == own else weight**2 for measure in measures))

    def _process(self, setting: Setting) -> Process:
        if setting not in self._processes:
            measures = self.book.measures[self.fitted]
            products = (measures * setting.emphasis) @ measures.T
            size = np.sqrt(products.diagonal())
            size = np.maximum(size, tuning.LEAST_LENGTH * size.mean() or 1.0)
            self._processes[setting] = Process(
                products * self.book.shape(self.fitted, self.fitted, setting.length), size
            )
        return self._processes[setting]

    def _base(self, item: str) -> Array:
        return self.book.base.get(item, np.zeros(len(self.book.group)))

    def _gap_shares(self, item: str) -> Array:
        """Each policy's share of the gap: by size, among those that were not run if there are any."""
        sizes = (np.abs(self._base(item)), self.book.size, np.ones(len(self.book.group)))
        shares = next(each for mask in (self.unknown.mask, True) for size in sizes if (each := size * mask).any())
        return shares / shares.sum()

    def estimates(self, item: str, values: Array) -> list[ItemEstimate]:
        """`values` is known row × run. Each run takes the kernel and noise that make its change most likely.

        With u the process's weights on the fitted rows, r their leave-one-out residuals, v its posterior
        variance and g the group's share of the gap, the bound is |g| + t × √(v + RESIDUAL_SHARE × Σu²r²).
        """
        book, base = self.book, self._base(item)
        change = values[self._fitted] - base[self.fitted, None]
        settings = list(self._settings(item))
        deviances = np.concatenate([self._process(setting).deviances(change) for setting in settings])
        likeliest = deviances.argmin(axis=0)
        known = np.column_stack([sum_by(book.group[self.known], run, book.groups) for run in values.T])
        start = known + self.unknown.by_group(base)[:, None]
        shares = sum_by(book.group, self._gap_shares(item), book.groups)[:, None]
        rounding = _ROUNDING * shares * (self.weights @ np.abs(values))
        found: dict[int, ItemEstimate] = {}
        for choice in np.unique(likeliest).tolist():
            runs = np.flatnonzero(likeliest == choice)
            setting = settings[choice // len(tuning.NOISE_VARIANCES)]
            noise = tuning.NOISE_VARIANCES[choice % len(tuning.NOISE_VARIANCES)]
            process, sums = self._process(setting), self.unknown.sums(setting.length)
            fit = process.fit(change[:, runs], noise)
            measures = book.measures[self.fitted] * setting.emphasis
            covariances = np.einsum("gai,ia->ig", sums.exact, measures)
            totals = start[:, runs] + covariances.T @ fit.coefficients
            gaps = self.weights @ values[:, runs] - totals.sum(axis=0)
            prior = (sums.within + noise * self.unknown.squares) @ setting.emphasis
            posterior = np.maximum(prior - process.explained(np.einsum("gai,ia->ig", sums.sampled, measures), noise), 0)
            influence, squares = process.solve(covariances, noise) ** 2, fit.residuals**2
            variance = tuning.RESIDUAL_SHARE * influence.T @ squares + posterior[:, None] * fit.variance
            # Satterthwaite's degrees of freedom: few where a few residuals make up most of the variance.
            freedom = (influence.T @ squares) ** 2 / ((influence**2).T @ squares**2 + _TINY)
            t = special.stdtrit(np.maximum(freedom, tuning.LEAST_FREEDOM), (1 + self.level) / 2)
            bounds = np.abs(shares * gaps) + t * np.sqrt(variance) + rounding[:, runs]
            estimates, doubt = totals + shares * gaps, influence.sum(axis=1)[:, None] * squares
            for place, run in enumerate(runs.tolist()):
                found[run] = ItemEstimate(
                    estimates[:, place],
                    bounds[:, place],
                    gaps[place],
                    setting,
                    fit.coefficients[:, place],
                    doubt[:, place],
                )
        return [found[run] for run in range(values.shape[1])]

    def per_policy(self, estimates: dict[str, ItemEstimate], values: Array) -> dict[str, Array]:
        """One run's value for every policy. `values` is item × known row."""
        book, found = self.book, {item: self._base(item).copy() for item in estimates}
        for length in {each.setting.length for each in estimates.values()}:
            items = [item for item, each in estimates.items() if each.setting.length == length]
            loadings = np.hstack([self._loadings(estimates[item]) for item in items])

            def work(rows: Array, length: float = length, loadings: Array = loadings) -> tuple[Array, Array]:
                slopes = (book.shape(rows, self.fitted, length) @ loadings).reshape(
                    len(rows), -1, book.measures.shape[1]
                )
                return rows, np.einsum("jka,ja->kj", slopes, book.measures[rows])

            for rows, changes in in_parallel(work, blocks_of(self.unknown.rows, len(self.fitted))):
                for item, change in zip(items, changes, strict=True):
                    found[item][rows] += change
        for (item, each), known in zip(estimates.items(), values, strict=True):
            found[item][self.known] = known
            found[item] += each.gap * self._gap_shares(item)
        return found

    def _loadings(self, estimate: ItemEstimate) -> Array:
        return self.book.measures[self.fitted] * estimate.setting.emphasis * estimate.coefficients[:, None]
