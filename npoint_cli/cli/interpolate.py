import click

from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.graduation.interpolation import METHODS
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.interpolate import Interpolation, interpolate_file


@job_command
@click.argument("file")
@click.option("--x", required=True, metavar="COLUMN", help="The column of x, such as interest.")
@options.names("--y", "ys", help="A column of values. Repeats.")
@click.option("--at", multiple=True, metavar="X", help="Where to estimate, such as 2.75% or 42.5. Repeats.")
@click.option(
    "--subdivide",
    type=click.IntRange(1, 1000),
    metavar="N",
    help="Estimate at every Nth part of each interval.",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    type=click.Choice(list(METHODS)),
    help="Repeats. [default: all that apply]",
)
@click.option(
    "--points",
    type=click.IntRange(2, 20),
    help="Use only so many of the nearest points. [default: all, or 4 if there are over 8]",
)
@click.option("--limit", type=options.number(), help="Interpolate the distance from this limit.")
@options.by
@options.reading
def interpolate(
    job: Job,
    file: str,
    x: str,
    ys: list[str],
    at: tuple[str, ...],
    subdivide: int | None,
    methods: tuple[str, ...],
    points: int | None,
    limit: float | None,
    by: list[str],
    layout: Layout,
) -> None:
    """Estimate the values in FILE at other x, and say which method the data favour.

    \b
    Example:
      npoint interpolate sample_data/annuity_certain.csv --x interest --y annuity --at 2.75%
    """
    job.write(interpolate_file(Interpolation(file, layout.reading, x, ys, at, subdivide, methods, points, limit, by)))
