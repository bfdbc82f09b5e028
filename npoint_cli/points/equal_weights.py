"""The few rows that leave the smallest squared error when all have the same weight."""

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.points.features import Features

# A fall in the squared error this small is rounding.
_LEAST_GAIN = 1e-13


def _exchanged(gram: Array, target: Array, chosen: Array) -> tuple[float, Array]:
    """Each row in turn gives way to the best outsider, until none gains. Returns the cost and the rows."""
    chosen = chosen.copy()
    half_diagonal = gram.diagonal() / 2
    excess = gram[chosen].sum(axis=0) - target
    changed = True
    while changed:
        changed = False
        for slot, row in enumerate(chosen.tolist()):
            costs = excess - gram[row] + half_diagonal
            staying = costs[row]
            costs[chosen] = np.inf
            if costs[best := int(costs.argmin())] < staying - _LEAST_GAIN * (abs(staying) + half_diagonal[row]):
                excess += gram[best] - gram[row]
                chosen[slot] = best
                changed = True
    return float((excess - target)[chosen].sum()), chosen


def equally_weighted(features: Features, points: int, weight: float) -> Array:
    """Kernel herding (Chen, Welling and Smola, UAI 2010), and then exchanges from several disturbed starts."""
    gram = features.gram
    target = features.target / weight
    chosen = np.zeros(points, np.intp)
    held = np.zeros(len(target))
    for count in range(points):
        costs = held + gram.diagonal() / 2 - target * (count + 1) / points
        costs[chosen[:count]] = np.inf
        chosen[count] = costs.argmin()
        held += gram[chosen[count]]
    best = _exchanged(gram, target, chosen)
    random = np.random.default_rng(tuning.SEED)
    for _ in range(tuning.EQUAL_WEIGHT_STARTS * min(points, 100) // points):
        start = best[1].copy()
        outside = np.setdiff1d(np.arange(len(target)), start)
        moved = random.permutation(points)[: min(tuning.EQUAL_WEIGHT_MOVED, len(outside))]
        start[moved] = random.choice(outside, len(moved), replace=False)
        best = min(best, _exchanged(gram, target, start), key=lambda trial: trial[0])
    return best[1]
