import click

from npoint_cli import limits
from npoint_cli.basis.model import Basis
from npoint_cli.cli import options, sweeps
from npoint_cli.cli.job import Job, job_command
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.compare import Comparison, compare_methods


@job_command
@options.files()
@options.basis(required=True)
@options.names("--by", help="Give each group of this column its own points. Repeats.")
@options.names("--vars", "variables", metavar="NAMES", help="The variables of each formula that takes so many.")
@click.option(
    "--points",
    type=click.IntRange(1, limits.POINTS),
    help="The size of the calibrated pocket. [default: --max-rows, or 200]",
)
@click.option("--max-rows", type=click.IntRange(1), metavar="N", help="Hold every method to at most N rows.")
@options.rejects
@options.inforce
@sweeps.swept
def compare(
    job: Job,
    files: tuple[str, ...],
    bases: list[Basis],
    by: list[str],
    variables: list[str],
    points: int | None,
    max_rows: int | None,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Try every method that applies to FILE, and rank them by their worst error in the total reserve.

    With several bases it also gives each method's error in the cost of moving from the first to each other.

    \b
    Example:
      npoint compare sample_data/mixed_book.csv -b configs/assurances
    """
    job.write(
        compare_methods(
            Comparison(options.extract(job, files, layout, rejects), bases, by, variables, points, max_rows)
        )
    )
