"""Another model's results for each policy, on each path or in each year, and their join to the policies by ID."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, quoted, some
from npoint_cli.common.options import Option
from npoint_cli.outside.attributes import PolicyFile

# ---- Each policy's figures on every path, or in every year


# Figures summed at a time, since each block is copied at full precision.
_BLOCK_VALUES = 1 << 21
# More years than any policy runs for.
MOST_YEARS = 130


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

    @property
    def middles(self) -> Array:
        """The time to the middle of each year. More periods than any policy has years must be shorter than a year."""
        return np.maximum(self.years - 0.5, 0) * min(1, MOST_YEARS / len(self.years))


@dataclass
class Paths(Detail):
    names: Sequence[str]
    # They add up to 1.
    weights: Array


# ---- Another model's per-policy results, and their join to the policies by ID


# A figure this small beside a run's largest is what rounding leaves of a sum that cancels.
_ROUNDING = 1e-12


class Item(NamedTuple):
    """A result, or one year of a flow."""

    name: str
    year: int | None = None
    # For a tail, the run whose paths make it up.
    run: str = ""


@dataclass
class Results:
    file: str
    name: str
    columns: list[str]
    ids: pa.Array
    # Column × policy. For paths it is their mean; and for flows, their value at a nominal rate.
    values: Array
    flows: Flows | None = None
    paths: Paths | None = None
    # Whether the IDs are only the order of the rows.
    by_order: bool = False

    def by_item(self) -> dict[Item, Array]:
        """Each result, or each year of each flow, of shape (policies,)."""
        if not self.flows:
            return {Item(name): values for name, values in zip(self.columns, self.values, strict=True)}
        rows = self.flows.rows
        years = self.flows.years.tolist()
        grids = zip(self.columns, self.flows.grids, strict=True)
        return {Item(name, year): grid[rows, n].astype(float) for name, grid in grids for n, year in enumerate(years)}

    @cached_property
    def beyond_rounding(self) -> "Results":
        """With rounding errors in the values made nil, and without the columns and last years that hold nothing else.

        A fit judges each column and each policy against its own size, so it would take such errors for data.
        """
        detail = self.flows or self.paths
        grids = detail.grids if detail else list(self.values[:, :, None])
        largest = np.array([np.maximum(grid.max(axis=0), -grid.min(axis=0)) for grid in grids])
        least = _ROUNDING * largest.max()
        is_real = largest >= least
        columns = np.flatnonzero(is_real.any(axis=1)).tolist()
        years = np.flatnonzero(is_real.any(axis=0))[-1] + 1
        flows = self.flows and Flows([grids[n][:, :years] for n in columns], self.flows.rows, self.flows.years[:years])
        paths = self.paths and replace(self.paths, grids=[grids[n] for n in columns])
        values = self.values[columns]
        values[(-least < values) & (values < least)] = 0
        return replace(self, columns=[self.columns[n] for n in columns], values=values, flows=flows, paths=paths)

    def places(self, ids: pa.Array, file: str) -> Array:
        """Where each of `ids` stands among these results."""
        matched = compute.index_in(ids, self.ids)
        _require_none(ids.filter(matched.is_null()), file, self.file)
        return np.asarray(matched)

    def joined(self, policies: PolicyFile) -> "Results":
        """In the order of the policies, which must be the very same ones."""
        if self.ids.equals(policies.ids):
            return self
        if self.by_order:
            require_same_length((self.file, len(self.ids)), (policies.name, len(policies)))
        places = self.places(policies.ids, policies.name)
        if len(self.ids) > len(places) + policies.left_out:
            _require_none(
                self.ids.filter(compute.invert(compute.is_in(self.ids, policies.ids))),
                self.file,
                policies.name,
            )
        return self.reordered(places)

    def reordered(self, places: Array) -> "Results":
        """The same results for the policies in another order."""
        flows = self.flows and self.flows.reordered(places)
        paths = self.paths and self.paths.reordered(places)
        return replace(
            self, ids=self.ids.take(places), values=self.values.take(places, axis=1), flows=flows, paths=paths
        )


def require_same_length(*files: tuple[str, int]) -> None:
    """Each is a file's name and its count of policies."""
    (shorter, fewer), (longer, more) = sorted(files, key=lambda file: file[1])
    if fewer != more:
        raise DataError(
            f"{shorter} has {counted(fewer, 'policy', 'policies')} and {longer} has {more:,}, so policy number "
            f"{fewer + 1:,} has no match. With {Option('id_column', 'line')}, the files must hold the same policies "
            "in the same order.",
            Location(shorter),
        )


def _require_none(strays: pa.Array, where: str, lacking: str) -> None:
    if len(strays):
        examples = some(map(quoted, strays[:5].to_pylist()))
        raise DataError(
            f"{where} has {counted(len(strays), 'ID')} that {lacking} lacks, such as {examples}. Both files must hold "
            f"the same policies. IDs are text, so check for lost leading zeros, and check {Option('id_column')}. If "
            f"the files only list the policies in the same order, add {Option('id_column', 'line')}."
        )


def named_apart(runs: Sequence[Results]) -> list[Results]:
    """Runs whose files share a stem go by their paths."""
    names = [run.name for run in runs]
    return [replace(run, name=run.file) if names.count(run.name) > 1 else run for run in runs]
