"""Every item of every run that was made on a pocket, with its bound."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.estimation.estimator import Estimator, ItemEstimate
from npoint_cli.estimation.sums import KernelInputs
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item

# A change this small, beside the figures added, is rounding.
_NO_CHANGE = 1e-6
_FEWEST_MOVED = 20
# A flow that does not scale shows it in its first years.
_YEARS_TRIED = 3


@dataclass
class Estimated:
    run: PocketRun
    estimator: Estimator
    items: dict[Item, ItemEstimate]


def estimate_runs(runs: Sequence[PocketRun], book: KernelInputs, weights: Array, level: float) -> list[Estimated]:
    """Runs on the same policies share one factorisation, and one pass over the book."""
    alike: dict[bytes, list[PocketRun]] = {}
    for run in runs:
        alike.setdefault(run.rows.tobytes(), []).append(run)
    estimated = {}
    for batch in alike.values():
        estimator = Estimator(book, batch[0].rows, weights[batch[0].rows], level)
        by_item = {}
        for item in dict.fromkeys(item for run in batch for item in run.items):
            holders = [run for run in batch if item in run.items]
            values = np.column_stack([run.of(item) for run in holders])
            by_item[item] = dict(zip([run.name for run in holders], estimator.estimates(item, values), strict=True))
        for run in batch:
            estimated[run.name] = Estimated(run, estimator, {item: by_item[item][run.name] for item in run.items})
    return [estimated[run.name] for run in runs]


def unscaled_items(runs: Sequence[Estimated], weighted: bool, proved: Collection[str]) -> list[str]:
    """The items, not yet `proved` by a rerun, whose change follows the weights.

    If the runs were taken to be `weighted`, such an item has been divided by its weight in error. If not, the model
    has multiplied it.
    """
    unscaled: list[str] = []
    for estimator in dict.fromkeys(run.estimator for run in runs):
        pocket_runs = [run.run for run in runs if run.estimator is estimator]
        weights = estimator.weights
        held = np.where(weights, weights, 1)
        factor = 1 / held if weighted else held / held.mean()
        for item in dict.fromkeys(item for run in pocket_runs for item in run.items):
            if item.name in (*proved, *unscaled) or item.run or (item.year or 0) > _YEARS_TRIED:
                continue
            values = np.column_stack([run.of(item) for run in pocket_runs if item in run.items])
            change = (
                values - estimator.book.base[item][estimator.known, None] if item in estimator.book.base else values
            )
            # A few policies that move can be fitted by anything.
            moved = np.count_nonzero(np.abs(change) > _NO_CHANGE * np.abs(values), axis=0) >= _FEWEST_MOVED
            if (
                moved.any()
                and estimator.gain_from(factor, item, values[:, moved]).max() > tuning.FOLLOWS_WEIGHTS[weighted]
            ):
                unscaled.append(item.name)
    return unscaled
