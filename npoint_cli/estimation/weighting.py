"""Whether a run's results include the pocket's weights, and are in proportion to them. Every bound rests on that."""

from collections.abc import Mapping

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, refuse, some
from npoint_cli.common.options import Command, Option
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item

# ---- Whether a run's results already include the pocket's weights. A mistake in this is out by the weights themselves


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


# ---- Whether a model gives a weighted policy its weight × its own result. Every bound rests on that


# Two runs of one model may differ by this share of the figures added, as single precision does.
_SAME_RUN = 1e-6
_MOST_DECIMALS = 8


def _last_place(values: Array) -> float:
    """Half a unit in the last decimal that was saved; or 0 if the figures are not rounded."""
    for decimals in range(_MOST_DECIMALS if values.any() else 0):
        if np.allclose(values, np.round(values, decimals), rtol=1e-13, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0


def require_base_again(rerun: PocketRun, divisors: Array, weights: Array, base: Mapping[Item, Array]) -> list[str]:
    """Each item must be as near the book's base total as the base run's own rows are. Returns those that were tried.

    `rerun` is as it was read. `weights` and `base` are by row of the book.
    """
    run_weights = weights[rerun.rows]
    faults = dict[str, tuple[float, str]]()
    tried = rerun.only(lambda item: item in base)
    if not tried.items:
        raise DataError(
            f"{rerun.file} has no item of the base run. Give the same results, under the same names.",
            Location(rerun.file),
        )
    for item, values in zip(tried.items, tried.values, strict=True):
        before = base[item][rerun.rows]
        total = base[item].sum()
        rounding = _last_place(before) * run_weights.sum() + _last_place(values) * (run_weights / divisors).sum()
        allowed = abs(run_weights @ before - total) + rounding + _SAME_RUN * (run_weights @ np.abs(before))
        totals = run_weights @ (values / divisors)
        excess = abs(totals - total) - allowed
        if excess > faults.get(item.name, (0, ""))[0]:
            year = "" if item.year is None else f" in year {item.year}"
            faults[item.name] = (excess, f"{item.name}{year} is {totals:,.8g} against {total:,.8g}")
    if faults:
        raise DataError(
            "the pocket's rerun does not come back to the book's base total: "
            f"{some((told for _, told in faults.values()), 12)}. No bound would hold. Check that it is on the base "
            f"assumptions. If so, the model does not scale those with the weights: {unscaled_remedy()}",
            Location(rerun.file),
        )
    return list(dict.fromkeys(item.name for item in tried.items))


def require_scaled(names: list[str]) -> None:
    """Refuses items that the user's model seems not to have scaled by the weights."""
    if names:
        refuse(
            f"{some(names, 12)}: the change from the base run follows the pocket's weights. That is what an item "
            "looks like when the model does not multiply it by the count of policies, and then the estimate and its "
            f"bound are wrong. Run the pocket on the base assumptions, and give that with {Option('rerun')}."
        )
