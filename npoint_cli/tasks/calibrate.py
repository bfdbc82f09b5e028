"""The steps that every pocket of real policies shares: choose its size, calibrate it, and judge it."""

from collections.abc import Callable, Sequence

import numpy as np

from npoint_cli.common import limits, tuning
from npoint_cli.common.errors import DataError, Location, counted, note, warn
from npoint_cli.common.options import Option
from npoint_cli.inforce.named_policies import PreviousPocket
from npoint_cli.pocket.calibrated.calibration import Calibration, smallest_pocket
from npoint_cli.pocket.calibrated.groups import tell_of_groups
from npoint_cli.pocket.calibrated.source import FeatureSource, Pocket
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.tasks.pocket_request import PocketRequest

# Even in a mass lapse, more than this share of a pocket's policies survive.
_LEAST_SURVIVING = 0.1


def _require_survivors(source: FeatureSource, previous: PreviousPocket | None) -> None:
    if previous and source.previous is not None and len(source.previous) <= _LEAST_SURVIVING * len(previous.ids):
        raise DataError(
            f"only {len(source.previous):,} of its {len(previous.ids):,} policies are in {source.file}. Check that it "
            "is a pocket of this book, and that the IDs keep any leading zeros. To start afresh, drop "
            f"{Option('previous')}.",
            Location(previous.file),
        )


def _tell_of_following(pocket: Pocket, survivors: Pocket, previous: PreviousPocket) -> None:
    kept = int(np.isin(pocket.lines, survivors.lines).sum())
    note(
        f"Of the {len(previous.ids):,} points of {previous.file}, {kept:,} are kept, "
        f"{max(len(previous.ids) - len(survivors), 0):,} have gone from the book and {len(survivors) - kept:,} are "
        f"dropped. {counted(len(pocket) - kept, 'point is', 'points are')} added."
    )
    if pocket.staleness > tuning.STALE_RATIO:
        warn(
            f"its points no longer suit the book. In the fit, a fresh pocket's error would be {pocket.staleness:.1f} "
            f"times smaller. To start afresh, drop {Option('previous')}, and report the change of pocket as a step of "
            "its own.",
            Location(previous.file),
        )


def calibrated_pocket(
    source: FeatureSource,
    request: PocketRequest,
    judge: Callable[[Pocket], ErrorReport] | None,
    unfitted: Sequence[str],
    rows: int,
) -> tuple[Pocket, ErrorReport | None]:
    """`unfitted` names the runs that `judge` reports on and the fit never sees."""
    _require_survivors(source, request.previous_pocket)
    calibration = Calibration(source, request.max_weight)
    tolerance = request.tolerance
    sized = request.points is None and tolerance is not None
    if judge and tolerance is not None and sized:
        pocket = smallest_pocket(calibration, lambda trial: judge(trial).within(tolerance))
    else:
        pocket = calibration.choose(request.size)
    note(
        f"{counted(rows, 'row')} became {counted(len(pocket), 'point')}, "
        f"with weights from {pocket.weights.min():,.4g} to {pocket.weights.max():,.1f}."
    )
    if request.previous_pocket and source.previous is not None:
        _tell_of_following(pocket, source.previous, request.previous_pocket)
    if len(pocket) < request.size and request.size > limits.POINTS and len(source.groups.labels) == 1:
        note(f"There is one group, and the limit for each is {limits.POINTS:,} points.")
    if not pocket.exact_on_groups:
        tell_of_groups(source, pocket, max(calibration.fewest, len(pocket) + 1))
    report = judge(pocket) if judge else None
    if report and sized:
        report.seen = unfitted
    return pocket, report
