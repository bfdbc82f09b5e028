from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.integration.lives import FUNCTIONS, WITHIN_YEAR
from npoint_cli.products import SEXES
from npoint_cli.tasks import integrate as task

_SEX = click.Choice(SEXES[:2], case_sensitive=False)


@invoked_command
@click.argument("values", metavar="[FILE]", required=False)
@click.option("--x", metavar="COLUMN", help="The column of x, or of ages.")
@click.option("--y", metavar="COLUMN", help="The column of values.")
@options.names("--rule", metavar="NAME", help="A rule from --list. Repeats. [default: all that fit]")
@click.option("--points", type=int, help="The n of a rule that has one.")
@click.option("--interest", metavar="RATE", help="Discount from the first x at this rate.")
@click.option("--slabs", is_flag=True, help="Each value is the total from its x to the next.")
@click.option(
    "--lives", is_flag=True, help="The values are l at every nth age: give the assurance and annuity at each."
)
@click.option("--weights", metavar="COLUMN", help="Find the sum of this column times y, from a few points.")
@click.option("--slope", metavar="COLUMN", help="The derivative of y, at least at each end.")
@click.option("--x2", metavar="COLUMN", help="A second variable, for Burnside's rule over a rectangle.")
@click.option("--pad-zeros", is_flag=True, help="The values are 0 past the last x.")
@options.basis()
@click.option(
    "--function",
    type=click.Choice(list(FUNCTIONS)),
    metavar="NAME",
    help=f"{', '.join(FUNCTIONS)}. [default: assurance]",
)
@click.option("--age", multiple=True, type=int, help="The first life's age. Repeats.")
@click.option("--age2", type=int, help="The second life's age.")
@click.option("--age3", type=int, help="The third life's age.")
@click.option("--sex", type=_SEX, help="The first life's sex.")
@click.option("--sex2", type=_SEX, help="The second life's sex.")
@click.option("--sex3", type=_SEX, help="The third life's sex.")
@click.option("--duration", type=int, help="Years since selection, on a select basis. [default: 0]")
@click.option("--term", metavar="NUMBER", help="For so many years only.")
@click.option(
    "--step",
    metavar="NUMBER",
    help="Years between points. [default: 5 for life; one panel over a term]",
)
@click.option(
    "--within-year",
    type=click.Choice(WITHIN_YEAR),
    help="How deaths fall between whole ages. [default: uniform]",
)
@click.option("--list", "list_rules", is_flag=True, help="List the rules, with their span, degree and source.")
@click.option("--coefficients", is_flag=True, help="Print a rule's discounted weights.")
@click.option("--hundred-deaths", is_flag=True, help="Print the deaths in each decade out of 100 alive.")
@options.plot
@options.reading
def integrate(invocation: Invocation, **given: Any) -> None:
    """Integrate the values in FILE, or a life function of a basis, by the classical rules.

    \b
    Example:
      npoint integrate -b configs/assurances/a1924-29.yaml --function assurance --age 40 --step 10
    """
    invocation.perform(task.integrate, task.Integration, **given)
