"""Each policy's figures on every path, or in every year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from npoint_cli.common.arrays import Array

# Figures summed at a time, since each block is copied at full precision.
_BLOCK_VALUES = 1 << 21


@dataclass
class Detail:
    # For each column: the file's policy × key.
    grids: Sequence[Array]
    # By policy, its row in the grids. They are too large to reorder.
    rows: Array

    def reordered(self, places: Array) -> Self:
        """The same figures for the policies in another order."""
        return replace(self, rows=self.rows[places])

    def of(self, policies: Array) -> Array:
        """Policy × column × key."""
        return np.stack([grid[self.rows[policies]] for grid in self.grids], axis=1).astype(float)

    def blocks(self, policies: Array) -> list[Array]:
        step = max(1, _BLOCK_VALUES // (len(self.grids) * self.grids[0].shape[1]))
        return [policies[start : start + step] for start in range(0, len(policies), step)]

    def times(self, factors: Array) -> Array:
        """Policy × figure, for `factors` that are column × key × figure."""
        flat = factors.reshape(-1, factors.shape[-1])
        return np.vstack(
            [self.of(block).reshape(len(block), -1) @ flat for block in self.blocks(np.arange(len(self.rows)))]
        )

    def sums(self, factors: Array) -> Array:
        """Column × policy: the sum over the keys, each times its factor."""
        return np.hstack([(self.of(block) @ factors).T for block in self.blocks(np.arange(len(self.rows)))])

    def totals(self, group: Array, groups: int, weights: Array, absolute: bool = False) -> Array:
        """Group × column × key. `group` and `weights` are by policy."""
        from scipy import sparse

        totals = np.zeros((groups, len(self.grids), self.grids[0].shape[1]))
        for block in self.blocks(np.flatnonzero(weights)):
            held, member = np.unique(group[block], return_inverse=True)
            shares = sparse.csr_array((weights[block], (member, np.arange(len(block)))))
            values = self.of(block).reshape(len(block), -1)
            totals[held] += (shares @ (np.abs(values) if absolute else values)).reshape(len(held), *totals.shape[1:])
        return totals


@dataclass
class Flows(Detail):
    years: Array


@dataclass
class Paths(Detail):
    names: Sequence[str]
    # They add up to 1.
    weights: Array
