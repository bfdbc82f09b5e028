from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.lastsurvivor.methods import METHODS
from npoint_cli.tasks import lastsurvivor as task


@invoked_command
@options.files(required=False)
@options.basis(required=True)
@click.option(
    "--method",
    multiple=True,
    type=click.Choice(METHODS),
    metavar="NAME",
    help=f"{', '.join(METHODS)}. Repeats. [default: all]",
)
@click.option(
    "--points",
    type=int,
    help="The contracts in the calibrated pocket. [default: 50]",
)
@click.option("--detail", is_flag=True, help="A row for each group instead.")
@click.option(
    "--coefficients",
    is_flag=True,
    help="The basis's factors, their derivatives and alpha instead. Needs no FILE.",
)
@click.option(
    "--age",
    multiple=True,
    metavar="NUMBER",
    help="With --coefficients, the man's age. Repeats. [default: 50 to 90]",
)
@click.option(
    "--disparity",
    multiple=True,
    metavar="NUMBER",
    help="With --coefficients, her age less his. Repeats.",
)
@options.plot
@options.rejects
@options.inforce
def lastsurvivor(invocation: Invocation, **given: Any) -> None:
    """Value the last-survivor annuities in FILE exactly and by each grouped method, with its error.

    \b
    Example:
      npoint lastsurvivor sample_data/annuity_book.csv -b configs/annuities/iam-2012.yaml
    """
    invocation.perform(task.lastsurvivor, task.GroupedValuation, **given)
