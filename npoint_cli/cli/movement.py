"""npoint movement"""

from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import movement as task


@invoked_command
@click.argument("opening")
@click.argument("closing")
@click.option(
    "--from", "from_", metavar="DATE", help="The date of the opening extract. --as-at is that of the closing one."
)
@options.basis("The basis at the opening date. With none, only the data are reconciled.")
@click.option("--closing-basis", metavar="FILE", help="The basis at the closing date. [default: the same file]")
@options.by
@click.option("--per-policy", is_flag=True, help="A row for each policy, with its kind of movement and its steps.")
@click.option("--exceptions", metavar="FILE", help="List the policies that a person should look into.")
@click.option("--report", metavar="FILE", help="Write a page to sign, if the name ends in .html.")
@options.plot
@options.inforce
def movement(invocation: Invocation, **given: Any) -> None:
    """Explain the change in the policies, and in their reserve, from the OPENING extract to the CLOSING one.

    \b
    Example:
      npoint movement sample_data/extract_2025-09-30.csv sample_data/extract_2025-12-31.csv --from 2025-09-30 --as-at 2025-12-31 --layout configs/layouts/extract.yaml -b configs/office/monthly.yaml
    """  # noqa: E501 (the example is one command)
    invocation.perform(task.movement, task.MovementRequest, **given)
