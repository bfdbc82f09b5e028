"""Whether a run's results already include the pocket's weights. A mistake in this is out by the weights themselves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.errors import DataError, notes
from npoint_cli.outside.pocket_runs import PocketRun

# A stress may double a result, so only weights larger than this can be told from one.
_TELLING_WEIGHT = 3
# Counts may have been saved to few decimals.
_SAME_COUNT = 1e-3


def _by_count(run: PocketRun, weights: Array, count: Array) -> bool | None:
    """`npoint value --per-policy` gives each row's policies, which settles it."""
    if "policies" in run.items:
        policies, held = run.values[run.items.index("policies")], weights > 0
        for weighted, expected in ((False, count), (True, count * weights)):
            if np.allclose(policies[held], expected[held], rtol=_SAME_COUNT):
                return weighted
    return None


def _by_size(run: PocketRun, weights: Array, base: Mapping[str, Array]) -> bool | None:
    """Whether result ÷ base is nearer to the weight than to 1, for most policies and items."""
    votes = []
    for item, values in zip(run.items, run.values, strict=True):
        if item in base:
            before = base[item][run.rows]
            telling = (weights > _TELLING_WEIGHT) & (before != 0) & (values != 0)
            votes += (np.abs(values[telling] / before[telling]) > np.sqrt(weights[telling])).tolist()
    return bool(np.mean(votes) > 0.5) if votes else None


def unweighted(
    run: PocketRun, weights: Array, count: Array, base: Mapping[str, Array], scaled: bool, stated: bool | None
) -> PocketRun:
    """The run, with each result as the book's own row would have it. The other arrays are by row of the book."""
    whole_book = np.count_nonzero(weights) < len(run.rows) == len(weights)
    weights = weights[run.rows]
    weighted = _by_count(run, weights, count[run.rows]) if stated is None else stated
    if weighted is None:
        weighted = scaled and not whole_book
        if _by_size(run, weights, base) is (not weighted):
            look = "do not seem to include the scaled" if weighted else "seem to be multiplied by the"
            raise DataError(
                f"{run.file}: beside the base run, the results of {run.name} {look} pocket's weights. "
                "Say which, with --weights included or --weights excluded."
            )
    if not weighted:
        return run
    notes.info(f"{run.file}: the results of the pocket's policies are taken to include their weights.")
    return replace(run, values=run.values / np.where(weights, weights, 1))
