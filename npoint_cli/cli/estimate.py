from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import estimate as task


@invoked_command
@click.argument("pocket")
@click.option(
    "--inforce", multiple=True, required=True, metavar="FILE", help="The book that the pocket stands for. Repeats."
)
@click.option(
    "--results", multiple=True, required=True, metavar="RUN", help="Per-policy results of the pocket. Repeats."
)
@click.option("--base", multiple=True, metavar="FILE", help="Per-policy results of the whole book, if any. Repeats.")
@click.option(
    "--rerun", multiple=True, metavar="FILE", help="The pocket's run on the base assumptions, to prove it. Repeats."
)
@options.by
@click.option("--per-policy", is_flag=True, help="An estimate for each policy of the book.")
@options.level
@click.option("--tolerance", metavar="RATE", help="Exit 3 if any bound is wider than this, such as 0.5%.")
@click.option(
    "--change-tolerance",
    metavar="RATE",
    help="Exit 3 if any bound is wider than this share of the item's largest change.",
)
@options.item
@click.option("--report", metavar="FILE", help="Write the bounds here; a name ending .html gives a page to sign off.")
@options.identity
@click.option("--scenario", metavar="COLUMN", help="The column that names each scenario, if a RUN holds several.")
@click.option(
    "--scale", metavar="COLUMN", help="The column that holds a scaled pocket's weights, if it cannot be told."
)
@click.option(
    "--weights",
    type=click.Choice(["included", "excluded"]),
    help="Whether RUN is already multiplied by the weights. A `policies` column in RUN settles it. "
    "[default: only for a scaled pocket]",
)
@options.names("--vars", "variables", metavar="NAMES", help="The attributes to use. [default: all]")
@options.names("--amount", "amounts", help="The amount columns, if they are not told rightly.")
@options.runs
@options.section("Runs with many rows for each policy", options.per_year)
@options.inforce
def estimate(invocation: Invocation, weights: str | None, **given: Any) -> None:
    """Estimate what the whole book would have given in runs made on its POCKET alone, with bounds.

    \b
    Example:
      npoint value sample_data/mixed_book.csv -b configs/gross/best-estimate.yaml --per-policy -o base.csv
      npoint pocket sample_data/mixed_book.csv --results base.csv -o pocket.csv
      npoint value pocket.csv -b configs/gross/lapse-up.yaml --per-policy -o lapse_up.csv
      npoint estimate pocket.csv --inforce sample_data/mixed_book.csv --base base.csv --results lapse_up.csv
    """
    invocation.perform(
        task.estimate, task.Estimation, weighted=None if weights is None else weights == "included", **given
    )
