"""A book, read and valued in one pass."""

from collections.abc import Sequence

from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.reader import Guard, reduce_book
from npoint_cli.inforce.rows import BookFacts, Reducer
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer


def value_book(
    grouping: Grouping, valuer: Valuer, also: Reducer | None = None, guards: Sequence[Guard] = ()
) -> tuple[ValuationResults, BookFacts]:
    """The valuer's results, and what the pass found. `also` is fed the same rows."""
    facts = reduce_book(grouping, needs_of(valuer.bases), [valuer, also], [BasisGuard(valuer.bases), *guards])
    return valuer.finish(), facts
