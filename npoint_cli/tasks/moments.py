"""Reduce a book to its moments, or combine moments or class totals that were found elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.errors import UsageError
from npoint_cli.inforce.layout import Layout
from npoint_cli.moments.class_totals import from_class_totals
from npoint_cli.moments.sheet import HEADERS, merged, read_moments
from npoint_cli.moments.tally import GroupMoments, tally_file
from npoint_cli.tasks.inputs import Extract


@dataclass(frozen=True)
class BookMoments:
    book: Extract
    variables: Sequence[str] = ()
    amount: str | None = None
    order: int = 4
    by: Sequence[str] = ()


def book_moments(request: BookMoments) -> GroupMoments:
    binding = request.book.open(*request.variables, *request.by, request.amount)
    if len(binding.table.parts) > 1 and all(map(binding.table.matches, HEADERS[:2])) and not binding.has("product"):
        raise UsageError("These look like files of moments. To combine them, add --merge.")
    return tally_file(binding, request.variables, request.amount, request.order, request.by)


def merged_moments(files: Sequence[str], layout: Layout) -> GroupMoments:
    return merged([read_moments(layout.open(file, HEADERS)) for file in files])


def class_total_moments(files: Sequence[str], layout: Layout, amount: str | None) -> GroupMoments:
    return from_class_totals([layout.open(file) for file in files], amount or "sum_assured")
