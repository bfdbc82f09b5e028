"""Value an in-force file, or a pocket."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.errors import UsageError, notes
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.splits import SplitReducer
from npoint_cli.pocket.formula.henry import henry
from npoint_cli.reports.changes import Changes
from npoint_cli.reports.values import cash_flow_sheet, value_sheet
from npoint_cli.tasks.inputs import Extract
from npoint_cli.valuation.run import read_book, value_each


@dataclass(frozen=True)
class Valuation:
    book: Extract
    bases: Sequence[Basis]
    by: Sequence[str] = ()

    def grouping(self) -> Grouping:
        if not self.bases:
            raise UsageError("Give at least one basis.")
        return Grouping(self.book.open(), self.by)


def _read(request: Valuation, bases: Sequence[Basis]) -> Book:
    grouping, split = request.grouping(), SplitReducer()
    book = read_book(grouping, bases, split if request.by or request.book.layout.reading.where else None)
    split.warn(grouping.binding.table, request.by)
    return book


def values(request: Valuation, change_from: str | None = None, by_henry: bool = False) -> Sheet:
    bases = request.bases
    if by_henry and any(basis.floored for basis in bases):
        raise UsageError("--approximate has no policies to put a floor under. Drop one or the other.")
    changes = Changes(bases, change_from) if change_from else None
    book = _read(request, changes.every if changes else bases)
    if by_henry:
        notes.info("These values are Henry's approximation. Without --approximate they are exact.")
        book = henry(book)
    return value_sheet(book, bases, request.by) | (changes.columns(book) if changes else {})


def cash_flows(request: Valuation) -> Sheet:
    return cash_flow_sheet(_read(request, request.bases), request.bases, request.by)


def values_per_policy(request: Valuation) -> Iterator[Sheet]:
    return value_each(request.grouping(), request.bases)
