"""Policies that a pocket is given by ID: those that it must keep, and an earlier pocket's points."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, some
from npoint_cli.files.arrow import rows_in


class Keep:
    def __init__(self, ids: Iterable[str], origin: str) -> None:
        self.ids = list(dict.fromkeys(ids))
        self.origin = origin
        self._matched_ids: list[str] = []

    def among(self, ids: pa.Array) -> Array:
        """Which of these IDs are to be kept, of shape (rows,)."""
        from pyarrow import compute

        named = compute.is_in(ids, pa.array(self.ids, pa.string()))
        self._matched_ids.extend(ids.filter(named).to_pylist())
        return np.asarray(named)

    def require_all_found(self, file: str) -> None:
        """Refuses an ID to keep that is on no row, or on several."""
        matches = Counter(self._matched_ids)
        self._matched_ids = []
        if missing := [name for name in self.ids if name not in matches]:
            raise DataError(
                f"{file} lacks {counted(len(missing), 'policy', 'policies')} to keep: {some(missing)}. Correct the "
                "list.",
                Location(self.origin),
            )
        if repeated := [name for name in self.ids if matches[name] > 1]:
            raise DataError(
                f"more than one row has the ID {some(repeated)}, which is to be kept. Give each its own.",
                Location(file),
            )


@dataclass
class PreviousPocket:
    file: str
    ids: Sequence[str]
    weights: Array

    def weights_of(self, ids: pa.Array) -> Array:
        """The earlier weight of each of these IDs, or 0."""
        rows = rows_in(ids, pa.array(self.ids, pa.string()))
        return np.r_[self.weights, 0.0][rows]
