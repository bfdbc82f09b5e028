from typing import Any

import click

from npoint_cli import limits
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import UsageError, refuse_with
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.graduation import operators, series
from npoint_cli.graduation.choosing import CUSTOM_WEIGHTS, Constants, methods_named
from npoint_cli.inforce.layout import Layout
from npoint_cli.reports.subject_charts import periodograms
from npoint_cli.tasks.graduate import Smoothing, graduate_file


def _weights(text: str | None) -> list[float]:
    weights = [parse_number(part) for part in text.split(",")] if text else []
    if None in weights:
        raise UsageError(CUSTOM_WEIGHTS)
    return [weight or 0.0 for weight in weights]


@job_command
@click.argument("file", required=False)
@click.option("--x", default="age", metavar="COLUMN", help="The column of ages, at even steps. [default: age]")
@click.option("--y", metavar="COLUMN", help="The column of crude rates. [default: rate]")
@click.option(
    "--exposure",
    metavar="COLUMN",
    help="The exposure: the weights of whittaker, and the basis of chi-square.",
)
@click.option("--deaths", metavar="COLUMN", help="With --exposure, in place of --y.")
@click.option(
    "--method",
    "names",
    multiple=True,
    type=click.Choice(operators.METHODS),
    metavar="NAME",
    help=f"{', '.join(operators.METHODS)}. [default: whittaker]",
)
@click.option("--terms", type=click.IntRange(3, 1001), help="The length of minimum-r. [default: 21]")
@click.option(
    "--order",
    multiple=True,
    type=options.number(0, limits.ORDER, ("inf",)),
    help="The order of differences; inf for Greville's. Repeats, to mix. [default: 3]",
)
@click.option("--degree", type=click.IntRange(0, 7), help="The degree that minimum-r reproduces. [default: 3]")
@click.option(
    "--h",
    multiple=True,
    type=options.number(1e-12),
    help="Whittaker's weight on smoothness, for each order. [default: from the data]",
)
@click.option("--weights", metavar="LIST", help="Your own operator, such as -3,12,17,12,-3.")
@click.option("--log", is_flag=True, help="Graduate the logarithms of the rates.")
@options.level
@click.option("--report", metavar="FILE", help="Write the tests of fit and smoothness here, and not to standard error.")
@click.option(
    "--describe",
    is_flag=True,
    help="Print each method's weights, R-squared values and stability. Needs no FILE.",
)
@click.option("--periodogram", is_flag=True, help="Print each method's periodogram. Needs no FILE.")
@click.option(
    "--period",
    multiple=True,
    type=options.number(2),
    help="A period for --periodogram. Repeats. [default: 2 to 60]",
)
@options.plot
@options.reading
def graduate(
    job: Job,
    file: str | None,
    names: tuple[str, ...],
    plot: str | None,
    report: str | None,
    layout: Layout,
    **given: Any,
) -> None:
    """Write FILE again with a `graduated` column, which a basis can then name as its table.

    \b
    Example:
      npoint graduate --method spencer-21 --method henderson --describe
    """
    orders = [float(order) for order in given["order"]]
    constants = Constants(given["terms"], orders, given["degree"], given["h"], _weights(given["weights"]))
    methods = methods_named(names, constants)
    job.reserve(report)
    job.reserve_plot(plot)
    if given["describe"] or given["periodogram"]:
        refuse_with("--describe or --periodogram", report=report, describe=given["describe"] and given["periodogram"])
        curves = series.periodogram_sheet(methods, given["period"])
        job.write(series.describe(methods) if given["describe"] else curves)
        chart = periodograms(curves)
    else:
        if not file or len(methods) > 1:
            raise UsageError("Give a FILE and one method, or ask for --describe or --periodogram.")
        request = Smoothing(
            file,
            layout.reading,
            methods[0],
            logarithmic=given["log"],
            **{key: given[key] for key in ("x", "y", "exposure", "deaths", "level")},
        )
        graduated = graduate_file(request)
        job.write(graduated.rows)
        job.aside(graduated.tests, report)
        chart = graduated.chart
    if plot:
        job.draw(chart, plot)
