"""Reduce a book to its moments, or combine moments or class totals that were found elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.common import limits
from npoint_cli.common.declarations import COLUMN, COLUMN_LIST, whole
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.moments.sheet import HEADERS, from_class_totals, merged, moments_sheet, read_moments
from npoint_cli.moments.tally import GroupMoments, tally_file
from npoint_cli.tasks.inputs import Data, OnBook, open_files
from npoint_cli.tasks.outputs import Outcome
from npoint_cli.tasks.request import by_option, option, switch, task


@dataclass(kw_only=True)
class MomentsRequest(OnBook):
    variables: Sequence[str] = option(
        COLUMN_LIST,
        "Numeric columns, or attained_age, unexpired_term, 1/term or 1.1^entry_age. By default, entry_age and "
        "duration.",
        metavar="NAMES",
    )
    amount: str | None = option(COLUMN, "What to weight by. By default, sum_assured or annuity.")
    order: int = option(whole(1, limits.ORDER), "The highest order.", 4)
    by: Sequence[str] = by_option()
    merge: bool = switch("The tables are the moments of parts of a book, and are to be merged.")
    class_totals: bool = switch("The tables are totals by entry_age, by duration and by attained_age.")

    def check(self) -> None:
        self.require_book()
        if self.merge or self.class_totals:
            self.refuse(
                f"{Option('merge', True)} or {Option('class_totals', True)}", "variables", "order", "by", "rejects"
            )
        if self.merge:
            self.refuse(Option("merge", True), "class_totals", "amount")


def _of_book(request: MomentsRequest) -> GroupMoments:
    plan = request.extract.open(*request.variables, *request.by, request.amount)
    if len(plan.table.parts) > 1 and all(map(plan.table.matches, HEADERS[:2])) and not plan.has("product"):
        raise UsageError(f"These look like files of moments. To combine them, add {Option('merge', True)}.")
    return tally_file(plan, request.variables, request.amount, request.order, request.by)


def merged_moments(files: Sequence[Data], layout: Layout) -> GroupMoments:
    return merged([read_moments(table) for table in open_files(files, layout, HEADERS)])


@task("book")
def moments(request: MomentsRequest) -> Outcome:
    """Reduce a book to its total, means, standard deviations and standardised moments.

    Returns
    -------
    A row for each group and moment: statistic and value. `pocket(None, moments=...)` takes it.

    Examples
    --------
    $ npoint moments sample_data/mixed_book.csv --by product --order 2
    >>> book = pd.DataFrame({"entry_age": [30, 50], "duration": [5, 15], "sum_assured": [3000, 1000]})
    >>> 35.0 in api.moments(book, order=2).value.tolist()
    True
    """
    if request.merge:
        reduced = merged_moments(request.book, request.layout)
    elif request.class_totals:
        reduced = from_class_totals(open_files(request.book, request.layout), request.amount or "sum_assured")
    else:
        reduced = _of_book(request)
    return Outcome(moments_sheet(reduced))
