"""Every item and tail of every run that was made on a pocket, with its bound."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.estimation.estimator import Estimator, ItemEstimate
from npoint_cli.estimation.process import KernelInputs
from npoint_cli.outside.path_weights import plain_name, warn_of_thin_tails
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item, Paths, Results
from npoint_cli.points.tails import Tail

# ---- A tail as a total over policies, so that it can be bounded as any other item is
# With s the tail's share of each path, as the pocket ranks them, each policy has the figure Σ s × result. Those add up
# to the pocket's CTE. Over the book they add up to its CTE too, but for the paths that it ranks otherwise.


@dataclass
class TailItem:
    item: Item
    # By row of the run.
    values: Array
    # The same paths in the base run, by policy of the book; and the book's own CTE in that run.
    base: Array | None = None
    base_total: float | None = None
    # What is added to the bound, for the paths that the book ranks otherwise.
    ranking: float = 0.0


def _one_column(paths: Paths, column: int) -> Paths:
    return Paths([paths.grids[column]], paths.rows, paths.names, paths.weights)


def _totals(paths: Paths, weights: Array) -> Array:
    return paths.totals(np.zeros(len(weights), np.intp), 1, weights)[0, 0]


def tail_items(
    run: PocketRun, divisors: Array, weights: Array, base: Sequence[Results], tails: Sequence[Tail]
) -> list[TailItem]:
    """`divisors` take the weights out of the run's paths, if they are in them. `weights` are by row of the book."""
    items: list[TailItem] = []
    for column, item in enumerate(run.items if run.paths else ()):
        assert run.paths
        paths = _one_column(run.paths, column)
        totals = _totals(paths, weights[run.rows] / divisors)
        before = next(
            (_one_column(b.paths, b.columns.index(item.name)) for b in base if b.paths and item.name in b.columns), None
        )
        for tail in tails:
            shares = tail.shares(totals, paths.weights)
            warn_of_thin_tails(tail, {tail.name(item.name): totals}, paths.weights, "Run more paths.")
            tail_item = TailItem(Item(tail.name(item.name), run=run.name), paths.sums(shares)[0] / divisors)
            items.append(tail_item)
            if before:
                _add_base(tail_item, tail, paths, totals, before, weights)
    return items


def _add_base(tail_item: TailItem, tail: Tail, paths: Paths, totals: Array, before: Paths, weights: Array) -> None:
    of_book = _totals(before, np.ones(len(weights)))
    tail_item.base_total = float(tail.mean(of_book, before.weights))
    position = {plain_name(name): number for number, name in enumerate(before.names)}
    if not all(plain_name(name) in position for name in paths.names):
        tail_item.base = before.sums(tail.shares(of_book, before.weights))[0]
        return
    same = np.array([position[plain_name(name)] for name in paths.names])
    shares = tail.shares(totals, paths.weights)
    tail_item.base = before.sums(np.bincount(same, shares, len(before.names)))[0]
    # The pocket's error on each path is known in the base run, and is taken to be no more than a few times that here.
    error = tuning.RANKING_MARGIN * (of_book - _totals(before, weights))[same]
    tail_item.ranking = max(
        abs(tail.mean(moved, paths.weights) - shares @ moved) for moved in (totals + error, totals - error)
    )


# ---- Every item of every run that was made on a pocket, with its bound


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
