from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.graduation.interpolation import METHODS
from npoint_cli.tasks import interpolate as task


@invoked_command
@click.argument("values", metavar="FILE")
@click.option("--x", required=True, metavar="COLUMN", help="The column of x, such as interest.")
@options.names("--y", help="A column of values. Repeats.")
@click.option("--at", multiple=True, metavar="X", help="Where to estimate, such as 2.75% or 42.5. Repeats.")
@click.option(
    "--subdivide",
    type=int,
    metavar="N",
    help="Estimate at every Nth part of each interval.",
)
@click.option(
    "--method",
    multiple=True,
    type=click.Choice(list(METHODS)),
    help="Repeats. [default: all that apply]",
)
@click.option(
    "--points",
    type=int,
    help="Use only so many of the nearest points. [default: all, or 4 if there are over 8]",
)
@click.option("--limit", metavar="NUMBER", help="Interpolate the distance from this limit.")
@options.by
@options.reading
def interpolate(invocation: Invocation, **given: Any) -> None:
    """Estimate the values in FILE at other x, and say which method the data favour.

    \b
    Example:
      npoint interpolate sample_data/annuity_certain.csv --x interest --y annuity --at 2.75%
    """
    invocation.perform(task.interpolate, task.Interpolation, **given)
