import click

from npoint_cli import limits
from npoint_cli.basis.load import load_bases
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import UsageError, refuse_with
from npoint_cli.inforce.layout import Layout
from npoint_cli.lastsurvivor import office
from npoint_cli.lastsurvivor.methods import METHODS
from npoint_cli.tasks.lastsurvivor import GroupedValuation, grouped_values


@job_command
@options.files(required=False)
@options.basis(required=True)
@click.option(
    "--method",
    "methods",
    multiple=True,
    type=click.Choice(METHODS),
    metavar="NAME",
    help=f"{', '.join(METHODS)}. Repeats. [default: all]",
)
@click.option(
    "--points",
    type=click.IntRange(1, limits.POINTS),
    default=50,
    help="The contracts in the calibrated pocket. [default: 50]",
)
@click.option("--detail", is_flag=True, help="A row for each group instead.")
@click.option(
    "--coefficients",
    is_flag=True,
    help="The basis's factors, their derivatives and alpha instead. Needs no FILE.",
)
@click.option(
    "--age",
    "ages",
    multiple=True,
    type=options.number(0, limits.AGE),
    help="With --coefficients, the man's age. Repeats. [default: 50 to 90]",
)
@click.option(
    "--disparity",
    "disparities",
    multiple=True,
    type=options.number(-100, 100),
    help="With --coefficients, her age less his. Repeats.",
)
@options.plot
@options.rejects
@options.inforce
def lastsurvivor(
    job: Job,
    files: tuple[str, ...],
    bases: tuple[str, ...],
    methods: tuple[str, ...],
    points: int,
    detail: bool,
    coefficients: bool,
    ages: tuple[float, ...],
    disparities: tuple[float, ...],
    plot: str | None,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Value the last-survivor annuities in FILE exactly and by each grouped method, with its error.

    \b
    Example:
      npoint lastsurvivor sample_data/annuity_book.csv -b configs/annuities/iam-2012.yaml
    """
    loaded = load_bases(bases, context=layout.for_bases())
    if coefficients:
        refuse_with("--coefficients", method=methods, detail=detail, plot=plot, rejects=rejects)
        job.write(office.coefficients(loaded, ages, disparities))
        return
    if not files:
        raise UsageError("Give a FILE of contracts, or --coefficients.")
    refuse_with("no --coefficients", age=ages, disparity=disparities)
    job.reserve_plot(plot)
    book = options.extract(job, files, layout, rejects)
    sheet, chart = grouped_values(GroupedValuation(book, loaded, methods, points, detail, chart=bool(plot)))
    job.write(sheet)
    if chart and plot:
        job.draw(chart, plot)
