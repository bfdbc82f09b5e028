from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import value as task


@invoked_command
@options.files()
@options.basis(required=True)
@options.by
@click.option("--per-policy", is_flag=True, help="A row for each policy; with --cashflows, for each policy and year.")
@click.option("--cashflows", is_flag=True, help="Expected cash flows for each future year.")
@click.option("--monthly", is_flag=True, help="With --cashflows on a monthly basis, a row for each month.")
@click.option("--change-from", metavar="NAME", help="Add the cost of moving from this basis, step by step.")
@click.option(
    "--approximate",
    type=click.Choice(task.APPROXIMATIONS),
    help="Fit each factor by a quadratic surface, as Henry did.",
)
@options.aggregate
@click.option(
    "--report", metavar="FILE", help="Also write the result here; a name ending .html gives a page to sign off."
)
@options.plot
@options.rejects
@options.inforce
@options.sweeps
@options.section("The mean and tails over --scenarios", options.path_weights, options.tails)
def value(invocation: Invocation, **given: Any) -> None:
    """Value an in-force FILE, or a pocket, exactly: a row for each basis and group.

    \b
    Example:
      npoint value sample_data/mixed_book.csv -b configs/assurances --by product
    """
    invocation.perform(task.value, task.Valuation, **given)
