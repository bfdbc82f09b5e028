"""A calibration for models that cannot take weights. Nothing is exact, so the required totals become features."""

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common import tuning
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.points.equal_weights import equally_weighted


class EqualCalibration(Calibration):
    """For a source of one stratum, whose rows each have a count of 1."""

    fewest = 1

    def choose(self, points: int) -> Pocket:
        """A pocket of `points` policies that all have the same weight."""
        source = self.source
        lines = self.source.candidates.lines
        points = min(points, len(lines))
        whole = float(source.count.wanted[0])
        rows = np.arange(min(len(lines), max(tuning.SEARCHED, 2 * points)))
        with threadpool_limits(1):
            features = source.features(rows, points)
            for total in source.required:
                excess = (total.values - total.wanted[0] / whole) / total.values.std()
                features.add(tuning.EQUAL_MEAN_IMPORTANCE * excess[rows, None], np.zeros(1))
            chosen = equally_weighted(features, points, whole / points)
        return Pocket(np.sort(lines[chosen]), np.full(points, whole / points))
