"""A book, read in one pass for valuing on some bases."""

from collections.abc import Sequence

from npoint_cli.basis.model import Basis
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.reader import reduce_book
from npoint_cli.inforce.rows import BookFacts, Reducer
from npoint_cli.valuation.books import BookReducer, Wanted


def read_book(
    grouping: Grouping, bases: Sequence[Basis], also: Reducer | None = None, wanted: Wanted | None = None
) -> tuple[Book, BookFacts]:
    cells = BookReducer(bases, wanted)
    facts = reduce_book(grouping, needs_of(bases), [cells, also], [BasisGuard(bases)])
    return cells.book(), facts
