from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import check as task


@invoked_command
@click.argument("pocket")
@click.option("--inforce", multiple=True, metavar="FILE", help="The book that the pocket stands for. Repeats.")
@options.basis()
@click.option("--results", multiple=True, metavar="FILE", help="Another model's per-policy results. Repeats.")
@options.flows
@options.cashflows
@options.by
@options.tolerance
@options.item
@options.report
@options.identity
@click.option(
    "--scale", metavar="COLUMN", help="The column that holds a scaled pocket's weights, if it cannot be told."
)
@options.rejects
@options.aggregate
@options.runs
@options.inforce
@options.sweeps
def check(invocation: Invocation, **given: Any) -> None:
    """Report the error of a POCKET: against its book on some bases, or on another model's results.

    \b
    Example:
      npoint check pocket.csv --inforce sample_data/mixed_book.csv -b configs/assurances --tolerance 0.1%
    """
    invocation.perform(task.check, task.Check, **given)
