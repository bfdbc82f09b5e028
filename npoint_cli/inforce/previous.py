"""The points of an earlier pocket, to be found again in a later book."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.arrays import Array


@dataclass
class PreviousPocket:
    file: str
    ids: Sequence[str]
    weights: Array

    def weights_of(self, ids: pa.Array) -> Array:
        """The earlier weight of each of these IDs, or 0."""
        from pyarrow import compute

        rows = np.asarray(compute.index_in(ids, pa.array(self.ids, pa.string())).fill_null(-1))
        return np.r_[self.weights, 0.0][rows]
