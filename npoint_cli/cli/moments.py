import click

from npoint_cli import limits
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import refuse_with
from npoint_cli.inforce.layout import Layout
from npoint_cli.moments.sheet import moments_sheet
from npoint_cli.tasks.moments import BookMoments, book_moments, class_total_moments, merged_moments


@job_command
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.names(
    "--vars",
    "variables",
    metavar="NAMES",
    help="Numeric columns, or attained_age, unexpired_term, 1/term, 1.1^entry_age. [default: entry_age,duration]",
)
@click.option("--amount", metavar="COLUMN", help="What to weight by. [default: sum_assured, or annuity]")
@click.option("--order", type=click.IntRange(1, limits.ORDER), help="The highest order. [default: 4]")
@options.by
@click.option("--merge", is_flag=True, help="The files are moments of parts of a book: merge them.")
@click.option(
    "--class-totals", is_flag=True, help="The files are totals by entry_age, by duration and by attained_age."
)
@options.rejects
@options.inforce
def moments(
    job: Job,
    files: tuple[str, ...],
    variables: list[str],
    amount: str | None,
    order: int | None,
    by: list[str],
    merge: bool,
    class_totals: bool,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Reduce a book to its total, means, standard deviations and standardised moments.

    \b
    Example:
      npoint moments sample_data/mixed_book.csv --by product --order 2
    """
    if merge or class_totals:
        refuse_with("--merge or --class-totals", vars=variables, order=order, by=by, rejects=rejects)
    if merge:
        refuse_with("--merge", class_totals=class_totals, amount=amount)
        found = merged_moments(files, layout)
    elif class_totals:
        found = class_total_moments(files, layout, amount)
    else:
        found = book_moments(
            BookMoments(options.extract(job, files, layout, rejects), variables, amount, order or 4, by)
        )
    job.write(moments_sheet(found))
