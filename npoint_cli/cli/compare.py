from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import compare as task


@invoked_command
@options.files()
@options.basis(required=True)
@options.names("--by", help="Give each group of this column its own points. Repeats.")
@options.names("--vars", "variables", metavar="NAMES", help="The variables of each formula that takes so many.")
@click.option(
    "--points",
    type=int,
    help="The size of the calibrated pocket. [default: --max-rows, or 200]",
)
@click.option("--max-rows", type=int, metavar="N", help="Hold every method to at most N rows.")
@options.rejects
@options.inforce
@options.sweeps
def compare(invocation: Invocation, **given: Any) -> None:
    """Try every method that applies to FILE, and rank them by their worst error in the total reserve.

    With several bases it also gives each method's error in the cost of moving from the first to each other.

    \b
    Example:
      npoint compare sample_data/mixed_book.csv -b configs/assurances
    """
    invocation.perform(task.compare, task.Comparison, **given)
