from typing import Any

from npoint_cli.cli import options, pocket_options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import pocket as task


@invoked_command
@options.files(required=False)
@pocket_options.making
@pocket_options.choosing
@options.runs
@pocket_options.formula
@pocket_options.judging
@options.section("Reading files", options.rejects)
@options.inforce
@options.sweeps
def pocket(invocation: Invocation, **given: Any) -> None:
    """Shrink an in-force FILE to a pocket model office: a few weighted rows that stand in for it on any basis.

    \b
    Example:
      npoint pocket sample_data/mixed_book.csv -b configs/assurances --item reserve -o pocket.csv
      npoint pocket --moments sample_data/moments/king_50.csv --method corners --set product=whole_life
    """
    invocation.perform(task.pocket, task.PocketRequest, **given)
