from typing import Any

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.tasks import validate as task


@invoked_command
@options.files()
@options.basis("Also check that this basis can value every row. Repeats.")
@click.option("--write-layout", metavar="FILE", help="Write a layout file to edit, even if the book has faults.")
@options.rejects
@options.inforce
def validate(invocation: Invocation, **given: Any) -> None:
    """Check an in-force FILE without valuing it, find repeated policy IDs, and say how it was read.

    \b
    Example:
      npoint validate sample_data/mixed_book.csv
    """
    invocation.perform(task.validate, task.Validation, **given)
