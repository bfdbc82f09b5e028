import click

from npoint_cli.basis.model import Basis
from npoint_cli.cli import options, sweeps
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import refuse_with
from npoint_cli.inforce.layout import Layout
from npoint_cli.reports import value_charts
from npoint_cli.tasks.value import Valuation, cash_flows, values, values_per_policy


@job_command
@options.files()
@options.basis(required=True)
@options.by
@click.option("--per-policy", is_flag=True, help="A row for each policy.")
@click.option("--cashflows", is_flag=True, help="Expected cash flows for each future year.")
@click.option("--change-from", metavar="NAME", help="Add the cost of moving from this basis, step by step.")
@click.option(
    "--approximate",
    type=click.Choice(["henry"]),
    help="Fit each factor by a quadratic surface, as Henry did.",
)
@options.plot
@options.rejects
@options.inforce
@sweeps.swept
def value(
    job: Job,
    files: tuple[str, ...],
    bases: list[Basis],
    by: list[str],
    per_policy: bool,
    cashflows: bool,
    change_from: str | None,
    approximate: str | None,
    plot: str | None,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Value an in-force FILE, or a pocket, exactly: a row for each basis and group.

    \b
    Example:
      npoint value sample_data/mixed_book.csv -b configs/assurances --by product
    """
    if per_policy:
        refuse_with("--per-policy", cashflows=cashflows, change_from=change_from, approximate=approximate, plot=plot)
    if cashflows:
        refuse_with("--cashflows", change_from=change_from, approximate=approximate)
    job.reserve_plot(plot)
    request = Valuation(options.extract(job, files, layout, rejects), bases, by)
    if per_policy:
        job.write(values_per_policy(request))
        return
    sheet = cash_flows(request) if cashflows else values(request, change_from, by_henry=bool(approximate))
    job.write(sheet)
    if plot:
        job.draw(value_charts.cash_flows(sheet) if cashflows else value_charts.sweep(sheet, bases), plot)
