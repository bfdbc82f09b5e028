import click

from npoint_cli.basis.load import load_bases
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.validate import validate_book


@job_command
@click.argument("file")
@options.basis("Also check that this basis can value every row. Repeats.")
@options.rejects
@options.inforce
def validate(job: Job, file: str, bases: tuple[str, ...], rejects: str | None, layout: Layout) -> None:
    """Check an in-force FILE without valuing it, find repeated policy IDs, and say how it was read.

    \b
    Example:
      npoint validate sample_data/mixed_book.csv
    """
    loaded = load_bases(bases, context=layout.for_bases())
    job.write(validate_book(options.extract(job, file, layout, rejects), loaded))
