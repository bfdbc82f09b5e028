"""Aspects from another model's results: each result and amount, times smooth functions of the attributes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli import tuning
from npoint_cli.arrays import Array
from npoint_cli.pocket.aspects.attributes import DescribedBook, kernel_source
from npoint_cli.pocket.aspects.places import logarithm, ratio
from npoint_cli.pocket.calibrated.source import Source

# A variance this small, beside the largest or beside 1, is rounding.
_NIL = 1e-9
# Keeps the logarithm of a nil size finite, and breaks a tie between results that do not cancel.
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
        spread = max(self.components[0, sample].std(), tuning.LEAST_SHAPE_SPREAD)
        return self.components[: tuning.SHAPE_AXES] / spread


def _relations(values: Array) -> Array:
    """Each set of coefficients c with Σ c × result = 0 for every policy, as net = claims − premiums has."""
    if not (2 < len(values) < values.shape[1] and values.any(axis=1).all()):
        return np.zeros((0, len(values)))
    variances, directions = np.linalg.eigh(values @ values.T)
    return directions[:, variances < _NIL * variances[-1]].T


def _importance(values: Array, sample: Array) -> Array:
    """The weight of an error of 1 in each result of one run: √((1 ÷ total² + Σ share ÷ net²) ÷ results).

    The sum is over the nets that the result is a part of. A stress moves those parts one by one, so they
    must be right to within a share of the net, and not just of themselves.
    """
    absolute = np.array([np.abs(column).sum() for column in values])
    live = absolute > 0
    # From here, each result is in units of its total of absolute values.
    totals = np.abs(values.sum(axis=1))[live] / absolute[live]
    square = np.maximum(totals, tuning.LEAST_RESULT) ** -2.0
    for relation in _relations(values[:, sample][live] / absolute[live, None]):
        parts = np.abs(relation) * totals
        # The net is the result whose own terms cancel most, or else the smallest part.
        net = np.argmin(np.where(np.abs(relation) > tuning.LEAST_NET, totals + _SMALL * parts, np.inf))
        net_size = max(parts[net], tuning.LEAST_NET * parts.max(), _SMALL)
        square += tuning.NET_IMPORTANCE * (relation / net_size) ** 2
    importance = np.zeros(len(values))
    importance[live] = np.sqrt(square / len(square)) / absolute[live]
    return importance


def result_axes(book: DescribedBook, shapes: Shapes) -> list[Array]:
    """The ratios of a policy's results to each other, and to its amounts."""
    described = any(role.kind in ("number", "category") for role in book.roles)
    axes = list(shapes.axes(book.sample) * (tuning.SHAPE_WEIGHT if described else 1.0))
    if book.amounts:
        per_unit = ratio(shapes.size, np.sum(np.abs(book.amounts), axis=0))
        axes.append(tuning.YIELD_WEIGHT * logarithm(per_unit, book.sample))
    return axes


def results_source(book: DescribedBook, runs: Sequence[Array], shapes: Shapes) -> Source:
    """Each run is result × policy. The pocket is exact for the count and for every result."""
    weighted = np.vstack([run * _importance(run, book.sample)[:, None] for run in runs])
    if len(weighted) > tuning.RESULT_DIRECTIONS:
        weighted = _directions(weighted[:, book.sample], tuning.RESULT_DIRECTIONS) @ weighted
    amounts = [tuning.AMOUNTS_IMPORTANCE * measure for measure in book.amount_measures()]
    results = [column for run in runs for column in run]
    return kernel_source(book, "the count and each result", [*weighted, *amounts], results, result_axes(book, shapes))
