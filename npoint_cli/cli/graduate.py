from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.graduation import operators
from npoint_cli.tasks import graduate as task


@invoked_command
@click.argument("rates", metavar="[FILE]", required=False)
@click.option("--x", default="age", metavar="COLUMN", help="The column of ages, at even steps. [default: age]")
@click.option("--y", metavar="COLUMN", help="The column of crude rates. [default: rate]")
@click.option(
    "--exposure",
    metavar="COLUMN",
    help="The exposure: the weights of whittaker, and the basis of chi-square.",
)
@click.option("--deaths", metavar="COLUMN", help="With --exposure, in place of --y.")
@click.option(
    "--method",
    multiple=True,
    type=click.Choice(operators.METHODS),
    metavar="NAME",
    help=f"{', '.join(operators.METHODS)}. [default: whittaker]",
)
@click.option("--terms", type=int, help="The length of minimum-r. [default: 21]")
@click.option(
    "--order",
    multiple=True,
    metavar="NUMBER",
    help="The order of differences; inf for Greville's. Repeats, to mix. [default: 3]",
)
@click.option("--degree", type=int, help="The degree that minimum-r reproduces. [default: 3]")
@click.option(
    "--h",
    multiple=True,
    metavar="NUMBER",
    help="Whittaker's weight on smoothness, for each order. [default: from the data]",
)
@click.option("--weights", metavar="LIST", help="Your own operator, such as -3,12,17,12,-3.")
@click.option("--log", is_flag=True, help="Graduate the logarithms of the rates.")
@options.level
@click.option("--report", metavar="FILE", help="Write the tests of fit and smoothness here, and not to standard error.")
@click.option(
    "--describe",
    is_flag=True,
    help="Print each method's weights, R-squared values and stability. Needs no FILE.",
)
@click.option("--periodogram", is_flag=True, help="Print each method's periodogram. Needs no FILE.")
@click.option(
    "--period",
    multiple=True,
    metavar="NUMBER",
    help="A period for --periodogram. Repeats. [default: 2 to 60]",
)
@options.plot
@options.reading
def graduate(invocation: Invocation, weights: str | None, **given: Any) -> None:
    """Write FILE again with a `graduated` column, which a basis can then name as its table.

    \b
    Example:
      npoint graduate --method spencer-21 --method henderson --describe
    """
    invocation.perform(task.graduate, task.Smoothing, weights=weights.split(",") if weights else (), **given)
