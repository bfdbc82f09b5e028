"""A last adjustment of weights that were solved group by group, so that the groups' errors cancel in the book.

It minimises |Φᵀ(w + δ) − T|² + c·Σ δᵀHδ, where Φ and T are the book's features and their totals, and H is a group's
matrix of inner products. Each group's δ leaves its exact totals as they are. With δ = Zy, where ZᵀHZ = 1/c, this is a
ridge regression in y.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array

# A group whose weights reach a bound stops there, and the others make up for it in the next pass.
_PASSES = 3


class GroupPoints(NamedTuple):
    """One group's points: their weights, their inner products, and their exact totals by point and total."""

    weights: Array
    gram: Array
    exact: Array


def _directions(block: GroupPoints, importance: float) -> Array:
    """Z, by point and direction. It is found in relative changes of weight, which are all on one scale."""
    weights = block.weights
    totals = block.exact * weights[:, None]
    lengths = np.linalg.norm(totals, axis=0)
    free = linalg.null_space((totals / np.where(lengths, lengths, 1)).T, rcond=1e-13) * weights[:, None]
    gram = block.gram + np.diag(tuning.NOISE**2 * block.gram.diagonal())
    costs, mixes = np.linalg.eigh(importance * free.T @ gram @ free)
    is_useful = costs > 1e-14 * costs.max(initial=0)
    return free @ mixes[:, is_useful] / np.sqrt(costs[is_useful])


def _reach(weights: Array, change: Array, least: Array, cap: float) -> float:
    """The share of a change that keeps every weight within its bounds."""
    room = np.where(change < 0, least - weights, cap - weights)
    return float(np.divide(room, change, out=np.ones(len(change)), where=change != 0).min(initial=1.0))


def adjusted_weights(blocks: Sequence[GroupPoints], values: Array, totals: Array, cap: float) -> Array:
    """The weights of every block in turn. `values` is by point and feature."""
    ends = np.cumsum([len(block.weights) for block in blocks])
    spans = [slice(end - len(block.weights), end) for block, end in zip(blocks, ends, strict=True)]
    weights = np.concatenate([block.weights for block in blocks])
    least = tuning.LEAST_ADJUSTED_WEIGHT * weights
    directions = [_directions(block, tuning.GROUPS_IN_ADJUSTMENT / len(blocks)) for block in blocks]
    moving = list(range(len(blocks)))
    for _ in range(_PASSES):
        products = np.eye(len(totals), order="F")
        for number in moving:
            effects = directions[number].T @ values[spans[number]]
            if len(effects):
                products = linalg.blas.dsyrk(1.0, effects.T, 1.0, products, overwrite_c=True)
        shortfall = totals - sum(weights[span] @ values[span] for span in spans)
        multipliers = linalg.cho_solve(linalg.cho_factor(products, overwrite_a=True), shortfall)
        stopped = []
        for number in moving:
            span = spans[number]
            change = directions[number] @ (directions[number].T @ (values[span] @ multipliers))
            reach = _reach(weights[span], change, least[span], cap)
            weights[span] += reach * change
            stopped += [number] * (reach < 1)
        moving = sorted(set(moving) - set(stopped))
        if not (stopped and moving):
            break
    return np.minimum(weights, cap)
