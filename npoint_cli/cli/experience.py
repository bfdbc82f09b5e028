import os
from pathlib import Path

import click

from npoint_cli.basis.load import load_bases
from npoint_cli.cli import options
from npoint_cli.cli.job import Job, job_command
from npoint_cli.errors import UsageError
from npoint_cli.files.fields.numbers import parse_rate
from npoint_cli.graduation.exposure import StudyColumns
from npoint_cli.inforce.layout import Layout
from npoint_cli.tasks.experience import Investigation, investigate


def _claim_types(texts: tuple[str, ...]) -> dict[str, float]:
    types = {}
    for name, _, weight in (text.partition("=") for text in texts):
        try:
            types[name] = parse_rate(weight or "1", bare_below=1.001)
        except ValueError as error:
            raise UsageError(f"--claims {name}: {error}") from None
        if not 0 <= types[name] <= 1:
            raise UsageError(
                f"--claims {name}: the weight must be from 0% to 100%, or the intervals would be too narrow."
            )
    return types


def _path_between(child: str, parent: str) -> str:
    target = Path(parent).resolve()
    try:
        return Path(os.path.relpath(target, Path(child).resolve().parent)).as_posix()
    except ValueError:  # on Windows, they are on different drives
        return target.as_posix()


@job_command
@options.files()
@options.basis("Take the expected rates from this basis, at each row's age.")
@options.by
@click.option(
    "--exposure",
    default="exposure",
    metavar="COLUMN",
    help="The initial exposed to risk. [default: exposure]",
)
@click.option(
    "--claims",
    multiple=True,
    metavar="COLUMN[=WEIGHT]",
    help="A kind of claim, as in waivers=75%. Repeats. [default: claims]",
)
@click.option("--expected-rate", metavar="COLUMN", help="The expected rate. [default: expected_rate]")
@click.option("--amount", metavar="COLUMN", help="Weight each row's exposure and claims by this column.")
@click.option("--counts", is_flag=True, help="The claims are numbers of claims, though they look like money.")
@click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="PRIOR",
    help="gamma:SHAPE,RATE, beta:P,Q or estimate. Repeats. [default: estimate]",
)
@options.level
@click.option("--no-total", is_flag=True, help="Leave out the row for all groups together.")
@click.option("--write-basis", metavar="FILE", help="Write -b again, scaled by the credibility estimate.")
@options.rejects
@options.inforce
def experience(
    job: Job,
    files: tuple[str, ...],
    bases: tuple[str, ...],
    by: list[str],
    exposure: str,
    claims: tuple[str, ...],
    expected_rate: str | None,
    amount: str | None,
    counts: bool,
    priors: tuple[str, ...],
    level: float,
    no_total: bool,
    write_basis: str | None,
    rejects: str | None,
    layout: Layout,
) -> None:
    """Compare the claims in FILE with those expected, with exact intervals and credibility.

    \b
    Example:
      npoint experience sample_data/experience.csv -b configs/assurances/cso-2017.yaml --by sex --prior gamma:100,100
    """
    loaded, types = load_bases(bases, context=layout.for_bases()), _claim_types(claims)
    if len(loaded) > 1 or (write_basis and not (bases and Path(bases[0]).is_file())):
        raise UsageError("Experience is compared with one basis, and --write-basis needs it as a file.")
    job.reserve(write_basis)
    extends = _path_between(write_basis, bases[0]) if write_basis else None
    data, basis = options.extract(job, files, layout, rejects), loaded[0] if loaded else None
    columns = StudyColumns(exposure, types, expected_rate, amount, counts)
    sheet, scaled = investigate(Investigation(data, basis, by, columns, priors, level, not no_total, extends))
    job.write(sheet)
    if scaled:
        job.file(write_basis).write(scaled)
