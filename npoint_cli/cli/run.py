from functools import partial

import click

from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.jobs import run as task
from npoint_cli.tasks.outcome import TOLERANCE_BROKEN


@partial(invoked_command, has_result=False)
@click.argument("job", metavar="JOB")
@click.option("-o", "--output", "folder", metavar="FOLDER", help="Write the pack here: all of its files, or none.")
@click.option("--with", "with_", multiple=True, metavar="NAME=VALUE", help="The value of ${NAME} in the job. Repeats.")
@click.option("--dry-run", is_flag=True, help="Only check the job and its paths, and list its steps.")
def run(invocation: Invocation, job: str, folder: str | None, with_: tuple[str, ...], dry_run: bool) -> None:
    """Run every step of a quarter-end from one JOB file, and write one pack to sign.

    \b
    Example:
      npoint run configs/jobs/quarter-end.yaml -o pack
    """
    given = {
        "job": job,
        "output": folder,
        "with_": options.pairs("--with", with_, "as_at=2025-12-31"),
        "dry_run": dry_run,
    }
    outcome = task.run(invocation.request(task.JobRequest, given))
    if dry_run:
        invocation.reserve(invocation.output)
        invocation.write_result(outcome, invocation.output, invocation.form)
    invocation.closing_lines = () if invocation.quiet else outcome.summary
    if outcome.broken:
        invocation.exit_code = TOLERANCE_BROKEN
        invocation.failure = outcome.broken
