"""The points of an earlier pocket, to be found again in a later book."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.files.arrow import rows_in


@dataclass
class PreviousPocket:
    file: str
    ids: Sequence[str]
    weights: Array

    def weights_of(self, ids: pa.Array) -> Array:
        """The earlier weight of each of these IDs, or 0."""
        rows = rows_in(ids, pa.array(self.ids, pa.string()))
        return np.r_[self.weights, 0.0][rows]
