import click

from npoint_cli.cli import options
from npoint_cli.cli.job import TOLERANCE_BROKEN, Job, job_command
from npoint_cli.cli.reporting import is_page, record_of
from npoint_cli.errors import notes
from npoint_cli.inforce.layout import Layout
from npoint_cli.reports.estimate_page import estimate_page
from npoint_cli.tasks.estimate import Estimation, estimate_book


@job_command
@click.argument("pocket")
@click.option(
    "--inforce", multiple=True, required=True, metavar="FILE", help="The book that the pocket stands for. Repeats."
)
@click.option(
    "--results", multiple=True, required=True, metavar="RUN", help="Per-policy results of the pocket. Repeats."
)
@click.option("--base", multiple=True, metavar="FILE", help="Per-policy results of the whole book, if any. Repeats.")
@options.by
@click.option("--per-policy", is_flag=True, help="An estimate for each policy of the book.")
@options.level
@click.option("--tolerance", type=options.rate(), help="Exit 3 if any bound is wider than this, such as 0.5%.")
@options.item
@click.option("--report", metavar="FILE", help="Write the bounds here; a name ending .html gives a page to sign off.")
@options.identity
@click.option("--scenario", metavar="COLUMN", help="The column that names each scenario, if a RUN holds several.")
@click.option(
    "--scale", metavar="COLUMN", help="The column that holds a scaled pocket's weights, if it cannot be told."
)
@click.option(
    "--weights",
    type=click.Choice(["included", "excluded"]),
    help="Whether RUN is already multiplied by the weights. [default: only for a scaled pocket]",
)
@options.names("--vars", "variables", metavar="NAMES", help="The attributes to use. [default: all]")
@options.names("--amount", "amounts", help="The amount columns, if they are not told rightly.")
@options.inforce
def estimate(
    job: Job,
    pocket: str,
    inforce: tuple[str, ...],
    results: tuple[str, ...],
    base: tuple[str, ...],
    by: list[str],
    per_policy: bool,
    level: float,
    tolerance: float | None,
    items: list[str],
    report: str | None,
    id_name: str | None,
    scenario: str | None,
    scale: str | None,
    weights: str | None,
    variables: list[str],
    amounts: list[str],
    layout: Layout,
) -> None:
    """Estimate what the whole book would have given in runs made on its POCKET alone, with bounds.

    \b
    Example:
      npoint value sample_data/mixed_book.csv -b configs/gross/best-estimate.yaml --per-policy -o base.csv
      npoint pocket sample_data/mixed_book.csv --results base.csv -o pocket.csv
      npoint value pocket.csv -b configs/gross/lapse-up.yaml --per-policy -o lapse_up.csv
      npoint estimate pocket.csv --inforce sample_data/mixed_book.csv --base base.csv --results lapse_up.csv
    """
    job.reserve(report)
    weighted = None if weights is None else weights == "included"
    request = Estimation(
        pocket, inforce, results, layout, base, by, level, items, id_name, scenario, scale, variables, amounts, weighted
    )
    found = estimate_book(request)
    job.write(found.per_policy() if per_policy else found.report.sheet())
    if is_page(report):
        job.file(report).write(estimate_page(found.report, found.doubt(), tolerance, record_of(job)))
    elif report:
        job.write(found.report.sheet(), report)
    notes.info(found.report.summary())
    if tolerance is not None and not found.report.within(tolerance):
        job.exit_code = TOLERANCE_BROKEN
        broken = f"The tolerance of {100 * tolerance:g}% is broken."
        job.failure = f"{broken} {found.report.summary()} {found.report.remedy(tolerance)}"
