"""Three ways in which a skilled team would compress a book. Each gives a weight for every row."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.linalg import blas

# A number with more values than this is cut into bands for the subtotals.
MOST_LEVELS = 12


@dataclass
class BaseRun:
    """What every rival is given, by policy: the attributes, the present values, and any flows or paths."""

    attributes: pd.DataFrame
    values: np.ndarray
    # The flows or paths, in each form that may serve a rival best: the net alone, or every kind.
    details: tuple[np.ndarray, ...] = ()

    @property
    def detail(self) -> np.ndarray | None:
        return self.details[0] if self.details else None

    def versions(self) -> list["BaseRun"]:
        return [replace(self, details=(detail,)) for detail in self.details] or [self]

    def __post_init__(self) -> None:
        self.values = self.values[:, self.values.any(axis=0)]
        self.values = self.values / np.maximum(np.abs(self.values.sum(axis=0)), 0.2 * np.abs(self.values).sum(axis=0))
        self.size = np.maximum(np.linalg.norm(self.values, axis=1), 1e-12)

    def targets(self, detail_weight: float) -> np.ndarray:
        """Each value over its total, each year or path over the largest, and the count."""
        columns = [self.values, np.full((len(self.size), 1), 0.1 / len(self.size))]
        if self.detail is not None:
            columns.append(detail_weight * self.detail / np.abs(self.detail.sum(axis=0)).max())
        return np.hstack(columns)

    def bands(self, count: int) -> np.ndarray:
        """Row × band: each category, and `count` bands of each number."""
        banded = {
            name: pd.qcut(column, count, labels=False, duplicates="drop") if column.nunique() > MOST_LEVELS else column
            for name, column in self.attributes.items()
            if column.nunique() > 1 and (column.nunique() <= MOST_LEVELS or pd.api.types.is_numeric_dtype(column))
        }
        return pd.get_dummies(pd.DataFrame(banded).astype("category")).to_numpy(np.float32)

    def places(self, attribute_weight: float) -> np.ndarray:
        """Results for each unit of size, and attributes, standardised with the rows weighted by size."""

        def standardised(columns: np.ndarray, together: bool = False) -> np.ndarray:
            centred = columns - np.average(columns, axis=0, weights=self.size)
            variances = np.average(centred**2, axis=0, weights=self.size)
            varies = variances > 1e-20
            return centred[:, varies] / np.sqrt(variances.sum() if together else variances[varies] * varies.sum())

        is_described = (self.attributes.nunique() <= MOST_LEVELS) | self.attributes.dtypes.map(
            pd.api.types.is_numeric_dtype
        )
        attributes = pd.get_dummies(self.attributes.loc[:, is_described]).astype(float).fillna(0).to_numpy()
        blocks = [standardised(self.values / self.size[:, None]), attribute_weight * standardised(attributes)]
        if self.detail is not None:
            shapes = standardised(self.detail / self.size[:, None], together=True)
            blocks.append(shapes @ np.linalg.eigh(shapes.T @ shapes)[1][:, -20:])
        return np.hstack(blocks).astype(np.float32)


def _towards_least_squares(columns: np.ndarray, totals: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Lawson and Hanson's inner loop: from `start` towards the least squares, leaving out each row that falls to nil.

    `columns` is row × target.
    """
    gram = columns @ columns.T
    gram[np.diag_indices(len(gram))] *= 1 + 1e-10
    inverse, weights = np.linalg.inv(gram), start.copy()
    best = np.linalg.solve(gram, columns @ totals)
    while (falling := np.flatnonzero(best < 0)).size:
        reach = weights[falling] / (weights[falling] - best[falling])
        row = falling[np.lexsort((best[falling], reach))[0]]
        weights = np.maximum(weights + reach.min() * (best - weights), 0)
        column = inverse[row].copy()
        best -= column * best[row] / column[row]
        inverse = blas.dger(-1 / column[row], column, column, a=inverse.T, overwrite_a=True).T
        best[row] = weights[row] = inverse[row] = inverse[:, row] = 0
    return best


def nnls_with_subtotals(
    run: BaseRun, points: int, seed: int, subtotal_weight: float, detail_weight: float
) -> np.ndarray:
    """Lawson and Hanson's method, stopped at `points`. The targets include each value's subtotals by band."""
    bands, values = run.bands(max(5, points // 50)), run.values.astype(np.float32)
    targets = run.targets(detail_weight)
    rows = np.random.default_rng(seed).permutation(len(targets))[:20_000]
    subtotals = (bands[rows, :, None] * values[rows, None, :]).reshape(len(rows), -1)
    columns = np.hstack([targets[rows], subtotal_weight * subtotals])
    totals = np.r_[targets.sum(axis=0), subtotal_weight * (bands.T @ run.values).ravel()]
    lengths = np.linalg.norm(columns, axis=1)
    directions = (columns / lengths[:, None]).astype(np.float32)
    chosen, weights = np.zeros(0, int), np.zeros(0)
    # A large pocket takes several rows at a time, or it would take hours.
    step = max(1, points // 200) ** 2
    for _ in range(3 * points // step):
        gradient = directions @ (totals - weights @ (columns[chosen] / lengths[chosen, None])).astype(np.float32)
        gradient[chosen] = -1
        if len(chosen) == points or gradient.max() <= 0:
            break
        more = np.argsort(-gradient)[: min(step, points - len(chosen))]
        chosen = np.r_[chosen, more]
        weights = _towards_least_squares(columns[chosen] / lengths[chosen, None], totals, np.r_[weights, 0 * more])
        chosen, weights = chosen[weights > 0], weights[weights > 0]
    return np.bincount(rows[chosen], weights / lengths[chosen], len(targets))


def _nearest_to_centres(run: BaseRun, places: np.ndarray, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's most central row, and the weight that scales it to the cluster's size."""
    cluster = np.unique(cluster, return_inverse=True)[1]
    sizes = np.bincount(cluster, run.size)
    centres = np.column_stack([np.bincount(cluster, run.size * axis) / sizes for axis in places.T])
    rows = pd.Series(((places - centres[cluster]) ** 2).sum(axis=1)).groupby(cluster).idxmin().to_numpy()
    return rows, sizes / run.size[rows]


def _calibrated(run: BaseRun, rows: np.ndarray, weights: np.ndarray, detail_weight: float) -> np.ndarray:
    """The weights, moved as little as will give the base run's totals, by NNLS."""
    targets = run.targets(detail_weight)
    pull = 0.1 * np.sqrt(weights * run.size[rows] / run.size.sum() / len(rows))
    columns = np.hstack([targets[rows] * weights[:, None], np.diag(pull)])
    orthogonal, triangle = np.linalg.qr(columns.T)
    multiples = optimize.nnls(triangle, orthogonal.T @ np.r_[targets.sum(axis=0), pull], maxiter=100 * len(rows))[0]
    return np.bincount(rows, weights * multiples, len(targets))


def calibrated_k_means(
    run: BaseRun, points: int, seed: int, attribute_weight: float, detail_weight: float
) -> np.ndarray:
    """k-means weighted by size, with the central policies then calibrated to the base run."""
    from sklearn.cluster import KMeans

    places = run.places(attribute_weight)
    rows = np.random.default_rng(seed).permutation(len(places))[:20_000]
    clusters = KMeans(points, n_init=1, max_iter=40, random_state=seed).fit(places[rows], sample_weight=run.size[rows])
    return _calibrated(run, *_nearest_to_centres(run, places, clusters.predict(places)), detail_weight)


def milliman_clustering(
    run: BaseRun, points: int, seed: int, attribute_weight: float, detail_weight: float
) -> np.ndarray:
    """Freedman and Reynolds (2008): the row of least size × distance joins its nearest neighbour, again and again.

    For speed, each pass merges the least important tenth. The result is then calibrated, as k-means is.
    """
    from sklearn.neighbors import NearestNeighbors

    places = run.places(attribute_weight)
    size, cluster, live = run.size.copy(), np.arange(len(places)), np.arange(len(places))
    while len(live) > points:
        distance, nearest = (
            answer[:, 0] for answer in NearestNeighbors(n_neighbors=1, algorithm="brute").fit(places[live]).kneighbors()
        )
        joins, is_fixed = np.arange(len(places)), np.zeros(len(live), bool)
        for row in np.argsort(size[live] * distance)[: min(len(live) // 10, len(live) - points)]:
            if not is_fixed[row] and joins[live[nearest[row]]] == live[nearest[row]]:
                joins[live[row]], is_fixed[nearest[row]] = live[nearest[row]], True
        size, cluster = np.bincount(joins, size), joins[cluster]
        size, live = np.r_[size, np.zeros(len(places) - len(size))], np.unique(cluster)
    return _calibrated(run, *_nearest_to_centres(run, places, cluster), detail_weight)


# Each rival's settings: the weight of the subtotals or of the attributes, and that of the flows or paths.
RIVALS = {
    "NNLS with subtotals": (nnls_with_subtotals, [(0.03, 0.1), (0.3, 0.1), (0.1, 0.02), (0.3, 1.0)]),
    "Calibrated k-means": (calibrated_k_means, [(0.1, 0.1), (0.3, 0.1), (1.0, 0.1), (0.3, 1.0)]),
    "Milliman's clustering": (milliman_clustering, [(0.1, 0.1), (0.3, 0.1)]),
}
