"""What the tasks that make or check a pocket share: their requests' parts, and their result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.inforce.keep import Keep
from npoint_cli.pocket.rows import PocketRows
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.page import Subject

DEFAULT_POINTS = 200
# Every other method is a formula.
REAL_POLICY_METHODS = ("calibrated", "attributes")


@dataclass(frozen=True)
class Reporting:
    """What is asked of the error report."""

    items: Sequence[str] = ()
    tolerance: float | None = None
    # Whether a page or a chart is wanted. Only then is the book's distribution kept.
    charts: bool = False


@dataclass(frozen=True)
class Constraints:
    """What is asked of any calibrated pocket. With no `points`, a tolerance chooses the size."""

    points: int | None = None
    keep: Keep | None = None
    max_weight: float = np.inf
    # The column to multiply, in place of adding a weight.
    scale: str | None = None


@dataclass
class Study:
    # Rows of the input, or a formula's points. A check makes neither.
    pocket: PocketRows | Sheet | None
    report: ErrorReport | None
    subject: Subject | None
