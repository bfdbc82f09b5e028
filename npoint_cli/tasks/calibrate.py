"""The steps that every pocket of real policies shares: choose its size, calibrate it, and judge it."""

from collections.abc import Callable, Sequence

from npoint_cli.errors import counted, notes
from npoint_cli.pocket.calibrated.calibration import Calibration
from npoint_cli.pocket.calibrated.sizing import smallest_pocket
from npoint_cli.pocket.calibrated.source import Pocket, Source
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.tasks.study import DEFAULT_POINTS, Constraints


def calibrated_pocket(
    source: Source,
    constraints: Constraints,
    tolerance: float | None,
    judge: Callable[[Pocket], ErrorReport] | None,
    unfitted: Sequence[str],
    rows: int,
) -> tuple[Pocket, ErrorReport | None]:
    """`unfitted` names the runs that `judge` reports on and the fit never sees."""
    calibration = Calibration(source, constraints.max_weight)
    sized = constraints.points is None and tolerance is not None
    if judge and tolerance is not None and sized:
        pocket = smallest_pocket(calibration, lambda each: judge(each).within(tolerance))
    else:
        pocket = calibration.choose(constraints.points or DEFAULT_POINTS)
    notes.info(
        f"{counted(rows, 'row')} became {counted(len(pocket), 'point')}, "
        f"with weights from {pocket.weights.min():,.4g} to {pocket.weights.max():,.1f}."
    )
    report = judge(pocket) if judge else None
    if report and sized:
        report.seen = unfitted
    return pocket, report
