"""Whether a run's results already include the pocket's weights. A mistake in this is out by the weights themselves."""

from collections.abc import Mapping

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, some
from npoint_cli.common.options import Command, Option
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item

# A stress may double a result, so only weights larger than this can be told from one.
_TELLING_WEIGHT = 3
# Counts may have been saved to few decimals.
_SAME_COUNT = 1e-3
_POLICIES = Item("policies")


def unscaled_remedy() -> str:
    """How to make a run that cannot be misread."""
    return (
        f"run the pocket's rows just as the book has them, with no {Option('scale')} and no weights, and let "
        f"{Command('estimate')} apply those."
    )


def _by_count(run: PocketRun, weights: Array, count: Array) -> bool | None:
    """`npoint value --per-policy` gives each row's policies, which settles it."""
    if _POLICIES in run.items:
        policies = run.of(_POLICIES)
        held = weights > 0
        for weighted, expected in ((False, count), (True, count * weights)):
            if np.allclose(policies[held], expected[held], rtol=_SAME_COUNT):
                return weighted
    return None


def _votes(run: PocketRun, weights: Array, base: Mapping[Item, Array]) -> dict[str, list[bool]]:
    """By item and policy: whether result ÷ base is nearer to the weight than to 1."""
    votes: dict[str, list[bool]] = {}
    for item, values in zip(run.items, run.values, strict=True):
        if item in base:
            before = base[item][run.rows]
            telling = (weights > _TELLING_WEIGHT) & (before != 0) & (values != 0)
            nearer = np.abs(values[telling] / before[telling]) > np.sqrt(weights[telling])
            votes.setdefault(item.name, []).extend(nearer.tolist())
    return {name: vote for name, vote in votes.items() if vote}


def _require_as_assumed(run: PocketRun, votes: dict[str, list[bool]], weighted: bool) -> None:
    if not votes or bool(np.mean(np.concatenate(list(votes.values()))) > 0.5) is weighted:
        return
    odd = [name for name, vote in votes.items() if bool(np.mean(vote) > 0.5) is not weighted]
    look = "do not seem to include the scaled" if weighted else "seem to be multiplied by the"
    message = f"beside the base run, the results of {run.name} {look} pocket's weights."
    if len(odd) < len(votes):
        message += (
            f" That is so of {some(odd)}, but not of the others. If the model scales only some, {unscaled_remedy()}"
        )
    raise DataError(
        f"{message} Say which, with {Option('weighted', True)} or {Option('weighted', False)}.", Location(run.file)
    )


def divisors_of(
    run: PocketRun, weights: Array, count: Array, base: Mapping[Item, Array], scaled: bool, stated: bool | None
) -> Array:
    """What each row's results are divided by, to be as the book's own row would have them.

    The other arrays are by row of the book.
    """
    whole_book = np.count_nonzero(weights) < len(run.rows) == len(weights)
    weights = weights[run.rows]
    weighted = _by_count(run, weights, count[run.rows]) if stated is None else stated
    if weighted is None:
        weighted = (scaled or run.ours) and not whole_book
        _require_as_assumed(run, _votes(run, weights, base), weighted)
    if not weighted:
        return np.ones(len(weights))
    note(f"{run.file}: the results of the pocket's policies are taken to include their weights.")
    return np.where(weights, weights, 1)
