"""The draw of candidates: a stratified sample, half with equal chances and half in proportion to size.

Each row has a random number u in (0, 1). The smallest u are a simple random sample, and the smallest u ÷ size
are a sequential Poisson sample (Ohlsson, Journal of Official Statistics 14, 1998).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npoint_cli.common.arrays import Array

# Keeps a row of no size last in the draw by size, without a division by zero.
_LEAST_SIZE = 1e-100
# The distinct rows of a draw are sought among this many times as many.
_NEAREST = 2
# A row that must be drawn has its random number multiplied by this, which puts it first in both draws.
_CERTAIN = 1e-150


def made_certain(random: Array, is_certain: Array) -> Array:
    """The random numbers, changed so that some rows are sure to be drawn."""
    return np.where(is_certain, random * _CERTAIN, random)


@dataclass
class Draw:
    stratum: Array
    random: Array
    # What the row is worth in all, and the amount of one of its policies.
    size: Array
    amount: Array

    @cached_property
    def is_certain(self) -> Array:
        return self.random < _CERTAIN

    def keys(self) -> tuple[Array, Array]:
        """For the equal draw, and for the draw by size. The least is drawn first."""
        return self.random, self.random / np.maximum(self.size, _LEAST_SIZE)

    def ranks(self) -> Array:
        """Each row's better place in its stratum, in either draw, from 1.

        The smallest and largest amounts have rank 0, so that the stratum's mean lies between two candidates. So has any
        row that is certain to be drawn.
        """
        ranks = 1 + np.minimum(*(_places(self.stratum, key) for key in self.keys()))
        ranks -= np.bincount(self.stratum, self.is_certain).astype(int)[self.stratum]
        ranks[self.is_certain] = 0
        for signed in (self.amount, -self.amount):
            least = np.full(self.stratum.max() + 1, np.inf)
            np.minimum.at(least, self.stratum, signed)
            ties = np.flatnonzero(signed == least[self.stratum])
            ranks[ties[_places(self.stratum[ties], self.random[ties]) == 0]] = 0
        return ranks

    def chances(self) -> Array:
        """Each row's chance of being drawn, if these are all that were: min(1, the larger of t₁ and t₂ × size).

        Each t is the key in the last place taken in its stratum. The smallest and largest amounts are sure to be drawn.
        """
        ranks = self.ranks()
        strata = self.stratum.max() + 1
        taken = np.zeros(strata, np.intp)
        np.maximum.at(taken, self.stratum, ranks)
        certain = np.bincount(self.stratum, self.is_certain)
        thresholds = np.zeros((2, strata))
        for threshold, key in zip(thresholds, self.keys(), strict=True):
            within = _places(self.stratum, key) < (np.maximum(taken, 1) + certain)[self.stratum]
            np.maximum.at(threshold, self.stratum[within], key[within])
        equal, by_size = thresholds[:, self.stratum]
        return np.where((ranks == 0) | self.is_certain, 1, np.minimum(np.maximum(equal, by_size * self.size), 1))

    def may_rank(self, quota: int) -> Array:
        """Marks all rows with a rank of up to `quota`, where identical rows count as one. It sorts only a few."""
        marked = self.is_certain.copy()
        quota += int(marked.sum())
        keys = self.keys()
        for rows in np.split(_by_stratum(self.stratum), np.cumsum(np.bincount(self.stratum))[:-1]):
            if len(rows) <= _NEAREST * quota:
                marked[rows] = True
                continue
            for key in keys:
                marked[rows[key[rows] <= _last_drawn(key[rows], quota)]] = True
            amount = self.amount[rows]
            for ties in (rows[amount == amount.min()], rows[amount == amount.max()]):
                marked[ties[self.random[ties] == self.random[ties].min()]] = True
        return marked

    def order(self, stratum_sizes: Array) -> Array:
        """The rows in turn. Places are allocated to strata half equally, and half by their sizes."""
        if not len(self.stratum):
            return np.zeros(0, np.intp)
        allocation = stratum_sizes / (stratum_sizes.sum() or 1) + 1 / len(stratum_sizes)
        return np.lexsort((self.random, self.ranks() / allocation[self.stratum]))


def _last_drawn(key: Array, quota: int) -> float:
    """The key that is in place `quota` among the distinct ones; or infinity, if too many of the least are alike."""
    least = np.unique(np.partition(key, _NEAREST * quota)[: _NEAREST * quota])
    return least[quota - 1] if len(least) >= quota else np.inf


def _by_stratum(stratum: Array) -> Array:
    """The rows of each stratum in turn, in their own order. Small integers sort fastest."""
    return np.argsort(stratum.astype(np.min_scalar_type(stratum.max())), kind="stable")


def _places(stratum: Array, key: Array) -> Array:
    """Each row's place within its stratum, from 0 for the smallest key."""
    order = np.argsort(key)
    order = order[_by_stratum(stratum[order])]
    counts = np.bincount(stratum)
    places = np.empty(len(order), np.intp)
    places[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
    return places
