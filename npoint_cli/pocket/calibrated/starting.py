"""A search whose first candidates are those that it should start from."""

from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array, positions
from npoint_cli.pocket.calibrated.source import Source
from npoint_cli.points.calibration import Pool, Solution, calibrate


def calibrate_in_order(pool: Pool, order: Array, points: int) -> Solution:
    """The solution with the candidates taken in `order`. Its rows are still those of the pool."""
    reordered = replace(pool, exact=pool.exact[order], features=lambda rows: pool.features(order[rows]))
    solution = calibrate(reordered, points)
    return solution._replace(rows=order[solution.rows])


def calibrate_from(pool: Pool, source: Source, points: int) -> Solution:
    """The solution that follows the source's earlier pocket, if any of its points are among the candidates."""
    lines = source.candidates.lines
    if source.previous is None or not (survives := np.isin(lines, source.previous.lines)).any():
        return calibrate(pool, points)
    weights = source.previous.weights[positions(source.previous.lines, lines[survives])]
    order = np.argsort(~survives, kind="stable")
    return calibrate_in_order(replace(pool, previous=weights, searched=max(pool.searched, len(weights))), order, points)
