import click

from npoint_cli.basis.load import load_bases
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import DataError
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.validate import validate_book


@job_command
@options.files()
@options.basis("Also check that this basis can value every row. Repeats.")
@click.option("--write-layout", metavar="FILE", help="Write a layout file to edit, even if the book has faults.")
@options.rejects
@options.inforce
def validate(
    job: Job,
    files: tuple[str, ...],
    bases: tuple[str, ...],
    write_layout: str | None,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Check an in-force FILE without valuing it, find repeated policy IDs, and say how it was read.

    \b
    Example:
      npoint validate sample_data/mixed_book.csv
    """
    loaded = load_bases(bases, context=layout.for_bases())
    job.reserve(write_layout)
    validation = validate_book(options.extract(job, files, layout, rejects), loaded)
    if write_layout:
        job.file(write_layout).write(validation.layout)
    if write_layout and isinstance(validation.found, DataError):
        job.staging.keep_only(write_layout)
        job.exit_code, job.failure = 1, f"{validation.found}\nEdit {write_layout}, and give it with --layout."
    else:
        job.write(validation.facts())
