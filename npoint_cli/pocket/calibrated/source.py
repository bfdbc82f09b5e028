"""What a source of features gives the calibration. All of it is plain values: none of it reads a file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, positions
from npoint_cli.points.calibration import Pool, Solution, calibrate
from npoint_cli.points.features import Features


@dataclass
class Pocket:
    """Rows of the input, by line, with their weights."""

    lines: Array
    weights: Array
    exact_on_groups: bool = True
    # If it follows an earlier pocket: its error in the features, over that of a fresh one.
    staleness: float = 1.0

    def __len__(self) -> int:
        return len(self.lines)

    @staticmethod
    def join(parts: Sequence["Pocket"]) -> "Pocket":
        return Pocket(np.concatenate([part.lines for part in parts]), np.concatenate([part.weights for part in parts]))


@dataclass
class Candidates:
    """The rows that may be chosen, in the order drawn. A stratum is a part of the book with its own totals."""

    lines: Array
    stratum: Array
    # Their weights in the book, if together they are the whole of it.
    weights_in_book: Array | None


@dataclass
class Total:
    """A quantity whose total the pocket must match exactly, in each stratum or in each union of strata."""

    name: str
    # For each candidate, at a weight of 1.
    values: Array
    # By stratum: the book's total less the kept policies', and the total of absolute values.
    wanted: Array
    size: Array
    # By stratum, the number of the union that it is matched in. None matches each stratum alone.
    union: Array | None = None
    # Whether it is a result of a valuation, and not a count or an amount.
    is_result: bool = False


@dataclass
class Groups:
    """The groups of --by. With none, the book is one group."""

    by: Sequence[str]
    labels: Sequence[tuple[str, ...]]
    # By stratum: its group, and a number that it shares with the like strata of every other group.
    of_stratum: Array
    across: Array
    # The groups that have a kept policy.
    with_kept: Array


class SeparateFeatures(NamedTuple):
    """For groups that are solved one by one. Each function takes some of the candidates."""

    # Of candidates from one group, for so many points: that group's own features, with a length of about 1.
    of_group: Callable[[Array, int], Features]
    # The whole book's features, with a length of about 1: by candidate and feature, and their totals.
    of_book: Callable[[Array], tuple[Array, Array]]


@dataclass
class FeatureSource:
    file: str
    # What is matched exactly in each group, in words.
    matched: str
    groups: Groups
    candidates: Candidates
    kept: Pocket
    count: Total
    # The most policies that any one row holds.
    largest_count: float
    required: Sequence[Total]
    # Matched too, in this order, while they leave enough points for the features.
    optional: Sequence[Total]
    # The features of some of the candidates, for a pocket of so many points.
    features: Callable[[Array, int], Features]
    # For each of some sets of candidates, all of one group: that group's own features, with a length of about 1.
    group_features: Callable[[Sequence[Array], int], Iterable[Features]]
    # A book that varies in few ways is covered by fewer candidates.
    searched_per_point: int = tuning.SEARCHED
    rounds: int = tuning.ROUNDS
    # For a pocket of so many points. A source that cannot have groups has none.
    separate_features: Callable[[int], SeparateFeatures] | None = None
    # The points of an earlier pocket that are still in the book, with their weights then.
    previous: Pocket | None = None


def calibrate_in_order(pool: Pool, order: Array, points: int) -> Solution:
    """The solution with the candidates taken in `order`. Its rows are still those of the pool."""
    reordered = replace(pool, exact=pool.exact[order], features=lambda rows: pool.features(order[rows]))
    solution = calibrate(reordered, points)
    return solution._replace(rows=order[solution.rows])


def calibrate_from(pool: Pool, source: FeatureSource, points: int) -> Solution:
    """The solution that follows the source's earlier pocket, if any of its points are among the candidates."""
    lines = source.candidates.lines
    if source.previous is None or not (survives := np.isin(lines, source.previous.lines)).any():
        return calibrate(pool, points)
    weights = source.previous.weights[positions(source.previous.lines, lines[survives])]
    order = np.argsort(~survives, kind="stable")
    return calibrate_in_order(replace(pool, previous=weights, searched=max(pool.searched, len(weights))), order, points)
