"""Reduce a book to its moments, or combine moments or class totals that were found elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.moments.class_totals import from_class_totals
from npoint_cli.moments.sheet import HEADERS, merged, moments_sheet, read_moments
from npoint_cli.moments.tally import GroupMoments, tally_file
from npoint_cli.tasks.inputs import Data, OnBook, open_files
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.request import Whole, names, option, text

DEFAULT_ORDER = 4


@dataclass(kw_only=True)
class MomentsRequest(OnBook):
    variables: Sequence[str] = names()
    amount: str | None = option(text)
    order: int | None = option(Whole(1, limits.ORDER))
    by: Sequence[str] = names()
    # The files are not a book, but moments or class totals.
    merge: bool = option(bool, False)
    class_totals: bool = option(bool, False)

    def check(self) -> None:
        self.require_book()
        if self.merge or self.class_totals:
            self.refuse(
                f"{Option('merge', True)} or {Option('class_totals', True)}", "variables", "order", "by", "rejects"
            )
        if self.merge:
            self.refuse(Option("merge", True), "class_totals", "amount")


def _of_book(request: MomentsRequest) -> GroupMoments:
    binding = request.extract.open(*request.variables, *request.by, request.amount)
    if len(binding.table.parts) > 1 and all(map(binding.table.matches, HEADERS[:2])) and not binding.has("product"):
        raise UsageError(f"These look like files of moments. To combine them, add {Option('merge', True)}.")
    return tally_file(binding, request.variables, request.amount, request.order or DEFAULT_ORDER, request.by)


def merged_moments(files: Sequence[Data], layout: Layout) -> GroupMoments:
    """The moments of several files, as those of one book."""
    return merged([read_moments(table) for table in open_files(files, layout, HEADERS)])


def moments(request: MomentsRequest) -> Outcome:
    """Reduces a book to its moments, or merges files of them."""
    if request.merge:
        reduced = merged_moments(request.book, request.layout)
    elif request.class_totals:
        reduced = from_class_totals(open_files(request.book, request.layout), request.amount or "sum_assured")
    else:
        reduced = _of_book(request)
    return Outcome(moments_sheet(reduced))
