"""Features from another model's results: each result and amount, times smooth functions of the attributes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.outside.results import Detail, Flows, Paths, Results
from npoint_cli.pocket.calibrated.source import FeatureSource
from npoint_cli.pocket.features.attributes import DescribedBook, kernel_source, of_unit_size
from npoint_cli.pocket.features.kernel import LinearFeatures, ratio
from npoint_cli.pocket.features.lapses import lapse_features

# A variance this small is rounding.
_NIL = 1e-9
# Keeps the logarithm of a nil size finite.
_SMALL = 1e-3


def _directions(columns: Array, most: int) -> Array:
    """The leading principal directions among the columns, each as a row."""
    return np.linalg.eigh(columns @ columns.T)[1][:, ::-1][:, :most].T


@dataclass
class Shapes:
    """Each policy's results as a size × a shape: the shape has length 1, and is what size does not explain."""

    size: Array
    # Principal direction × policy.
    components: Array

    @staticmethod
    def of(values: Array, sample: Array) -> "Shapes":
        """`values` is result × policy. Each result is first divided by its mean absolute value."""
        means = np.array([np.abs(column).mean() or 1 for column in values])
        size = np.sqrt(np.einsum("ij,ij,i->j", values, values, means**-2.0))
        divisor = np.where(size, size, 1)
        sampled = values[:, sample] / means[:, None] / divisor[sample]
        centre = sampled.mean(axis=1)
        directions = _directions(sampled - centre[:, None], tuning.RELEVANCE_DIRECTIONS)
        return Shapes(size, (directions / means) @ values / divisor - (directions @ centre)[:, None])

    def responses(self, sample: Array) -> Array:
        """Sample × response: what a column must help to explain, to bear on the results."""
        responses = np.vstack([self.components[:, sample], np.log(self.size[sample] + _SMALL * self.size.mean())])
        return responses[responses.var(axis=1) > _NIL].T

    def axes(self, sample: Array) -> Array:
        """The leading components of the shape, of shape (axes, policies), in units of the first one's spread."""
        spread = max(self.components[0, sample].std(), tuning.LEAST_SHAPE_SPREAD)
        return self.components[: tuning.SHAPE_AXES] / spread


def _importance(values: Array) -> Array:
    """The weight of an error of 1 in each result of one run, so that their relative errors are averaged."""
    absolute = np.array([np.abs(column).sum() for column in values])
    size = np.maximum(np.abs(values.sum(axis=1)), tuning.LEAST_RESULT * absolute)
    return ratio(np.ones(len(size)), size * np.sqrt(np.count_nonzero(size)))


def result_axes(book: DescribedBook, shapes: Shapes) -> list[Array]:
    """The ratios of a policy's results to each other, if no column says what it is like."""
    is_described = any(role.kind in ("number", "category") for role in book.roles)
    return [] if is_described else list(shapes.axes(book.sample))


def _leading(book: DescribedBook, detail: Detail, scale: Array, summing: Array, most: int) -> Array:
    """Measure × policy: the leading directions among the figures, with a total size of 1.

    `scale` is column × key, and `summing` adds the keys into fewer.
    """
    blocks = detail.blocks(book.sample[:: max(1, len(book.sample) // tuning.DIRECTION_SAMPLE)])
    sampled = np.vstack([(scale * detail.of(block) @ summing).reshape(len(block), -1) for block in blocks])
    directions = _directions(sampled.T, most).reshape(-1, len(scale), summing.shape[1])
    measures = detail.times(np.einsum("ck,kp,dcp->ckd", scale, summing, directions, optimize=True)).T
    return measures / (np.linalg.norm(np.abs(measures).sum(axis=1)) or 1)


def _linear(book: DescribedBook, detail: Detail, scale: Array, share: float | None = None) -> LinearFeatures:
    totals = detail.totals(book.policies.group, len(book.policies.labels), 1.0 * ~book.kept)
    return LinearFeatures(
        values=lambda rows: (scale * detail.of(rows)).reshape(len(rows), -1),
        totals=(scale * totals).reshape(len(totals), -1),
        share=share,
    )


def _flow_features(book: DescribedBook, flows: Flows, runs: int) -> tuple[LinearFeatures, Array]:
    """Each year's flow over the largest year's; and the leading directions among those."""
    everyone = np.ones(len(book.policies))
    whole, absolute = (flows.totals(0 * book.policies.group, 1, everyone, of_sizes)[0] for of_sizes in (False, True))
    largest = np.maximum(np.abs(whole).max(axis=1), tuning.LEAST_FLOW * absolute.max(axis=1))
    relative = np.divide(1, largest, out=np.zeros(len(largest)), where=largest > 0)
    kinds, years = whole.shape
    scale = np.outer(relative, np.ones(years)) / np.sqrt(runs * max(1, int(np.count_nonzero(largest))))
    periods = min(int(years), max(1, tuning.MOST_FIGURES // kinds))
    summing = np.eye(periods)[np.arange(years) * periods // years]
    measures = tuning.FLOW_MEASURE_IMPORTANCE * _leading(book, flows, scale, summing, tuning.FLOW_DIRECTIONS)
    importance = tuning.OUTSIDE_FLOW_IMPORTANCE * (1 if book.previous is None else tuning.FOLLOWING_FLOWS)
    return _linear(book, flows, importance * scale), measures


def _path_features(book: DescribedBook, run: Results, paths: Paths, runs: int) -> tuple[LinearFeatures, Array]:
    """Each result on each path, weighted as the result is and by the root of its chance; and their directions."""
    scale = np.outer(_importance(run.values), np.sqrt(paths.weights))
    likeliest = np.argsort(-paths.weights, kind="stable")[: max(1, tuning.MOST_FIGURES // len(scale))]
    some = (np.arange(len(paths.weights))[:, None] == likeliest) * 1.0
    directions = _leading(book, paths, scale, some, tuning.PATH_DIRECTIONS)
    return _linear(book, paths, scale, tuning.PATH_IMPORTANCE / runs), directions


def _path_axes(book: DescribedBook, directions: Array) -> list[Array]:
    """How each policy's results are spread over the paths, whatever their size."""
    size = np.linalg.norm(directions, axis=0)
    shape = directions / np.where(size, size, 1)
    spread = max(float(shape[:, book.sample].var(axis=1).sum()) ** 0.5, tuning.LEAST_SHAPE_SPREAD)
    return [tuning.PATH_SHAPE_WEIGHT * axis / spread for axis in shape]


def results_source(book: DescribedBook, runs: Sequence[Results], shapes: Shapes) -> FeatureSource:
    """Exact for the count and for every result; and close on each year's flows, and on each path."""
    results = [pair for run in runs if not run.flows for pair in zip(run.columns, run.values, strict=True)]
    rounded = [run.beyond_rounding for run in runs]
    exact = [run for run in rounded if not run.flows]
    flows = [run.flows for run in rounded if run.flows]
    weighted = np.vstack([run.values * _importance(run.values)[:, None] for run in exact or rounded])
    if len(weighted) > tuning.RESULT_DIRECTIONS:
        weighted = _directions(weighted[:, book.sample], tuning.RESULT_DIRECTIONS) @ weighted
    measures = [*weighted, *(tuning.AMOUNTS_IMPORTANCE * measure for measure in book.amount_measures())]
    of_paths = [_path_features(book, run, run.paths, len(exact)) for run in exact if run.paths]
    of_flows = [_flow_features(book, run_flows, len(flows)) for run_flows in flows]
    linear = [features for features, _ in (*of_paths, *of_flows)]
    measures = of_unit_size([*measures, *(measure for _, run_measures in of_flows for measure in run_measures)])
    lapses = lapse_features(book, runs, weighted)
    measures += lapses.measures
    linear += lapses.linear
    axes = result_axes(book, shapes) + (_path_axes(book, of_paths[0][1]) if of_paths else [])
    matched = "the count and each result" if results else "the count"
    return kernel_source(book, matched, measures, results, axes, linear, lapses.sided)
