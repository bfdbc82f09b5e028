from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.inforce.reading.layout import CHOICES
from npoint_cli.tasks import scenarios as task


@invoked_command
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--results", multiple=True, metavar="FILE", help="Results on every scenario. Each mean is exact. Repeats."
)
@click.option("--points", type=int, metavar="N", help=f"How many scenarios to keep. [default: {task.DEFAULT_POINTS}]")
@click.option("--equal-weights", is_flag=True, help="For a model that cannot take weights. No mean is then exact.")
@click.option("--subset", metavar="FOLDER", help="Write each FILE again there, with only the chosen scenarios.")
@options.seed
@options.section(
    "Judging the subset",
    click.option("--validate", multiple=True, metavar="FILE", help="Results that are not fitted. Repeats."),
    options.tails,
    options.item,
    options.tolerance,
    options.report,
    options.plot,
)
@options.section(
    "How the set is laid out",
    click.option(
        "--map", "map_", multiple=True, metavar="KEY=COLUMN", help="Name the column of the scenario or the time."
    ),
    options.read_as,
    options.per_year,
    click.option(
        "--paths", metavar="COLUMN", help="The column of scenarios, in results with a row for each policy too."
    ),
    options.identity,
    click.option(
        "--date-order", type=click.Choice(CHOICES["date_order"]), help="How to read a date such as 01/02/2026."
    ),
)
@options.reading
def scenarios(invocation: Invocation, **given: Any) -> None:
    """Shrink a set of economic scenarios to a few weighted ones.

    FILE is one long table, or there is one for each variable with a row for each scenario.

    \b
    Example:
      npoint scenarios sample_data/rate_paths.csv --points 50 --subset subset -o weights.csv
    """
    invocation.perform(task.scenarios, task.Reduction, **given)
