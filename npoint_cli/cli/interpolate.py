import click
import numpy as np

from npoint_cli.arrays import sheet_of
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import UsageError
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import parse_rate, parse_setting
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.table import open_table
from npoint_cli.files.whole import read_columns
from npoint_cli.graduation.estimates import Wanted, estimates
from npoint_cli.graduation.interpolation import METHODS
from npoint_cli.inforce.layout import Layout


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
    if not ys or not (at or subdivide):
        raise UsageError("Give --y COLUMN, and --at X or --subdivide N.")
    table = open_table(file, layout.reading, [x, *ys])
    wanted = {"x": (table.column(x), Kind.RATE)} | {f"y {name}": (table.column(name), Kind.RATE) for name in ys}
    rows = read_columns(table, wanted | {f"by {name}": (table.column(name), Kind.CODE) for name in by})
    rates = normal_name(x) in ("interest", "rate", "interestrate", "i") and np.abs(rows["x"]).max() < 1
    try:
        places = [parse_rate(text) if rates else parse_setting(text, percent=True) for text in at]
    except ValueError as error:
        raise UsageError(f"--at: {error}") from None
    if np.abs(rows["x"]).min() >= 1 and any("%" in text for text in at):
        raise UsageError(
            f"--at is a percentage, but {x} holds bare numbers such as {rows['x'][0]:g}. Write both the same way."
        )
    request = Wanted(places, subdivide, methods, points, limit)
    found = [
        {f"by_{key}" if key in estimate else key: text for key, text in zip(by, label, strict=True)}
        | ({"y": name} if ys[1:] else {})
        | estimate
        for label, held in rows.split([f"by {name}" for name in by]).items()
        for name in ys
        for estimate in estimates(held, f"y {name}", request)
    ]
    job.write(sheet_of(found))
