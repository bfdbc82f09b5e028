from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import experience as task


@invoked_command
@options.files()
@options.basis("Take the expected rates from this basis, at each row's age.")
@options.by
@click.option(
    "--from",
    "from_",
    metavar="DATE",
    help="FILE is an extract with status and exit_date. Study the days after this one, up to --as-at.",
)
@click.option("--decrement", metavar="death|lapse", help="The kind of exit that is studied. [default: death]")
@click.option(
    "--exposure",
    default="exposure",
    metavar="COLUMN",
    help="The initial exposed to risk. [default: exposure]",
)
@click.option(
    "--claims",
    multiple=True,
    metavar="COLUMN[=WEIGHT]",
    help="A kind of claim, as in waivers=75%. Repeats. [default: claims]",
)
@click.option("--expected-rate", metavar="COLUMN", help="The expected rate. [default: expected_rate]")
@click.option("--expected", metavar="COLUMN", help="The expected claims, in place of a rate. [default: expected]")
@click.option("--amount", metavar="COLUMN", help="Weight each row's exposure and claims by this column.")
@click.option("--counts", is_flag=True, help="The claims are numbers of claims, though they look like money.")
@click.option(
    "--prior",
    multiple=True,
    metavar="PRIOR",
    help="gamma:SHAPE,RATE, beta:P,Q or estimate. Repeats. [default: estimate]",
)
@options.level
@click.option("--no-total", is_flag=True, help="Leave out the row for all groups together.")
@click.option("--write-basis", metavar="FILE", help="Write -b again, scaled by the credibility estimate.")
@options.rejects
@options.inforce
def experience(invocation: Invocation, no_total: bool, **given: Any) -> None:
    """Compare the claims in FILE with those expected, with exact intervals and credibility.

    \b
    Example:
      npoint experience sample_data/experience.csv -b configs/assurances/cso-2017.yaml --by sex --prior gamma:100,100
    """
    invocation.perform(task.experience, task.Investigation, total=not no_total, **given)
