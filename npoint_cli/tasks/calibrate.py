"""The steps that every pocket of real policies shares: choose its size, calibrate it, and judge it."""

import math
from collections.abc import Callable, Sequence

from npoint_cli.diagnostics import note
from npoint_cli.errors import counted
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.calibrated.groups import tell_of_groups
from npoint_cli.pocket.calibrated.sizing import smallest_pocket
from npoint_cli.pocket.calibrated.source import Pocket, Source
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.tasks.pocket_request import DEFAULT_POINTS, PocketRequest


def calibrated_pocket(
    source: Source,
    request: PocketRequest,
    judge: Callable[[Pocket], ErrorReport] | None,
    unfitted: Sequence[str],
    rows: int,
) -> tuple[Pocket, ErrorReport | None]:
    """`unfitted` names the runs that `judge` reports on and the fit never sees."""
    calibration = Calibration(source, request.max_weight or math.inf)
    tolerance = request.tolerance
    sized = request.points is None and tolerance is not None
    if judge and tolerance is not None and sized:
        pocket = smallest_pocket(calibration, lambda trial: judge(trial).within(tolerance))
    else:
        pocket = calibration.choose(request.points or DEFAULT_POINTS)
    note(
        f"{counted(rows, 'row')} became {counted(len(pocket), 'point')}, "
        f"with weights from {pocket.weights.min():,.4g} to {pocket.weights.max():,.1f}."
    )
    if not pocket.exact_on_groups:
        tell_of_groups(source, pocket, max(calibration.fewest, len(pocket) + 1))
    report = judge(pocket) if judge else None
    if report and sized:
        report.seen = unfitted
    return pocket, report
