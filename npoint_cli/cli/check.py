import click

from npoint_cli.basis.model import Basis
from npoint_cli.cli import options, sweeps
from npoint_cli.cli.job import Job, job_command
from npoint_cli.cli.reporting import deliver, is_page
from npoint_cli.errors import UsageError, refuse_with
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.check import CheckOnBases, CheckOnResults, check_on_bases, check_on_results
from npoint_cli.tasks.study import Reporting


@job_command
@click.argument("pocket")
@click.option("--inforce", multiple=True, metavar="FILE", help="The book that the pocket stands for. Repeats.")
@options.basis()
@click.option("--results", multiple=True, metavar="FILE", help="Another model's per-policy results. Repeats.")
@options.by
@options.tolerance
@options.item
@options.report
@options.identity
@click.option(
    "--scale", metavar="COLUMN", help="The column that holds a scaled pocket's weights, if it cannot be told."
)
@options.rejects
@options.inforce
@sweeps.swept
def check(
    job: Job,
    pocket: str,
    inforce: tuple[str, ...],
    bases: list[Basis],
    results: tuple[str, ...],
    by: list[str],
    tolerance: float | None,
    items: list[str],
    report: str | None,
    id_name: str | None,
    scale: str | None,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Report the error of a POCKET: against its book on some bases, or on another model's results.

    \b
    Example:
      npoint check pocket.csv --inforce sample_data/mixed_book.csv -b configs/assurances --tolerance 0.1%
    """
    if not (results or (inforce and bases)):
        raise UsageError("Give --inforce FILE with -b BASIS, or give --results FILE.")
    job.reserve(report)
    reporting = Reporting(items, tolerance, charts=is_page(report))
    if inforce and not results:
        refuse_with("-b", id=id_name)
        study = check_on_bases(
            CheckOnBases(pocket, options.extract(job, inforce, layout, rejects), bases, by, reporting)
        )
    else:
        refuse_with("--results", basis=bases, rejects=rejects)
        study = check_on_results(
            CheckOnResults(pocket, results, layout, inforce or None, by, id_name, scale, reporting)
        )
    job.write(study.report.sheet() if study.report else {})
    deliver(job, study, report, tolerance)
