"""About the fewest points that meet a tolerance."""

from collections.abc import Callable

from npoint_cli.common import limits, tuning
from npoint_cli.common.errors import DataError
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.calibrated.source import Pocket


def smallest_pocket(calibration: Calibration, good_enough: Callable[[Pocket], bool]) -> Pocket:
    """Double until one passes, then bisect to within a tenth. If none passes, the largest is returned.

    The error falls with the size only on the whole, so a slightly smaller pocket may pass too.
    """
    failed = min(calibration.fewest, limits.POINTS // 2) - 1
    passed = None
    size = min(max(tuning.FIRST_SIZE_TRIED, 2 * failed), limits.POINTS)
    best = None
    while True:
        try:
            pocket = calibration.choose(size)
        except DataError:
            if size == limits.POINTS:
                raise
            pocket = None
        if pocket is not None and good_enough(pocket):
            passed = min(size, len(pocket))
            best = pocket
        elif passed is None and pocket is not None and (size == limits.POINTS or len(pocket) < size / 2):
            return pocket
        else:
            failed = size
        if best is not None and passed is not None and passed - failed <= max(1, passed // 10):
            return best
        size = min(2 * size, limits.POINTS) if passed is None else (failed + passed) // 2
