from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import moments as task


@invoked_command
@options.files()
@options.names(
    "--vars",
    "variables",
    metavar="NAMES",
    help="Numeric columns, or attained_age, unexpired_term, 1/term, 1.1^entry_age. [default: entry_age,duration]",
)
@click.option("--amount", metavar="COLUMN", help="What to weight by. [default: sum_assured, or annuity]")
@click.option("--order", type=int, help="The highest order. [default: 4]")
@options.by
@click.option("--merge", is_flag=True, help="The files are moments of parts of a book: merge them.")
@click.option(
    "--class-totals", is_flag=True, help="The files are totals by entry_age, by duration and by attained_age."
)
@options.rejects
@options.inforce
def moments(invocation: Invocation, **given: Any) -> None:
    """Reduce a book to its total, means, standard deviations and standardised moments.

    \b
    Example:
      npoint moments sample_data/mixed_book.csv --by product --order 2
    """
    invocation.perform(task.moments, task.MomentsRequest, **given)
