"""A formula's points, read back just as `value` would read their file."""

from collections.abc import Sequence

from npoint_cli.common.arrays import Sheet
from npoint_cli.files.opening import sheet_table
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.inforce.reading.reader import reduce_book
from npoint_cli.inforce.rows import Reducer
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer


def value_points(
    sheet: Sheet, by: Sequence[str], valuer: Valuer, also: Reducer | None = None, checked: bool = True
) -> ValuationResults:
    """The results of a formula's points. Synthetic bases need not be `checked` against them."""
    plan = plan_for(sheet_table(sheet, "the pocket"), Layout(), lenient=True)
    guards = [BasisGuard(valuer.bases)] if checked else []
    reduce_book(Grouping(plan, by), needs_of(valuer.bases), [valuer, also], guards)
    return valuer.finish()
