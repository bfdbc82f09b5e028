"""A book, read and valued in one pass."""

from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.reader import reduce_book
from npoint_cli.inforce.rows import BookFacts, Reducer
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import Valuer


def value_book(grouping: Grouping, valuer: Valuer, also: Reducer | None = None) -> tuple[ValuationResults, BookFacts]:
    """The valuer's results, and what the pass found. `also` is fed the same rows."""
    facts = reduce_book(grouping, needs_of(valuer.bases), [valuer, also], [BasisGuard(valuer.bases)])
    return valuer.finish(), facts
