"""The search for a handful of points, by exchanging two at a time.

With so few weights, most of the accuracy must come from which points are chosen. Every pair of candidates is a far
wider choice than every single one.
"""

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.points.features import Features

# As a share of each point's squared length. It keeps points that are nearly alike from having vast weights.
_RIDGE = 1e-13


def _weights(gram: Array, target: Array, sets: Array) -> Array:
    """For each row of `sets`, the weights on those points that leave the least squared error."""
    return np.linalg.solve(gram[sets[:, :, None], sets[:, None, :]], target[sets][:, :, None])[:, :, 0]


def _best_additions(gram: Array, target: Array, held: Array, count: int) -> Array:
    """Each row is `held` and `count` more, which is 1 or 2. Those that would lower the error most come first.

    With r the candidates' residual targets and S their residual inner products, points P gain rᵀS⁻¹r over P.
    """
    solved = np.linalg.solve(gram[np.ix_(held, held)], gram[held])
    residual = target - target[held] @ solved
    left = gram - gram[:, held] @ solved
    residual[held] = 0
    diagonal = np.maximum(left.diagonal(), _RIDGE)
    if count == 1:
        gain = np.maximum(residual, 0) ** 2 / diagonal
    else:
        # Each one's weight, times the pair's determinant.
        weight = np.outer(residual, diagonal) - left * residual
        gain = weight * residual[:, None]
        gain = (gain + gain.T) / np.maximum(np.outer(diagonal, diagonal) - left**2, _RIDGE**2)
        gain *= np.triu((weight > 0) & (weight.T > 0), 1)
        gain[held] = gain[:, held] = 0
    flat = gain.ravel()
    best = np.flatnonzero(flat)
    if len(best) > tuning.PAIRS_TRIED:
        best = best[np.argpartition(-flat[best], tuning.PAIRS_TRIED)[: tuning.PAIRS_TRIED]]
    return np.column_stack([np.tile(held, (len(best), 1)), *np.unravel_index(best, gain.shape)])


def _best_positive(gram: Array, target: Array, sets: Array) -> tuple[float, Array] | None:
    """The set with positive weights that lowers the error most, and by how much."""
    weights = _weights(gram, target, sets)
    gains = np.where((weights > 0).all(axis=1), np.einsum("ij,ij->i", weights, target[sets]), 0)
    return (float(gains.max()), sets[gains.argmax()]) if gains.any() else None


def few_points(features: Features, points: int) -> Array:
    """At most so many of the candidates, whose best weights are positive."""
    features.rescale(features.lengths())
    gram = features.gram + _RIDGE * np.eye(len(features.gram))
    target = features.target
    random = np.random.default_rng(0)
    best = (0.0, np.zeros(0, np.intp))
    held = best[1]
    exchanges = tuning.PAIR_EXCHANGES if points > 2 else 0
    for step in range(points + exchanges):
        room = min(points - len(held), 2)
        trials = _best_positive(gram, target, _best_additions(gram, target, held, room)) if room else None
        if room == 2 and not trials:
            trials = _best_positive(gram, target, _best_additions(gram, target, held, 1))
        held = trials[1] if trials else held
        best = max(best, trials or best, key=lambda trial: trial[0])
        if len(held) == points or not trials:
            if not exchanges:
                break
            # Now and then three are dropped, to leave a set that no one pair can better.
            held = random.permutation(held)[2 + (step % 4 == 3) :]
    return best[1]
