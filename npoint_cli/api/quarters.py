"""Explaining the change between two dates."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from npoint_cli.api.arguments import Book, Day, LayoutSource, Names, Output
from npoint_cli.api.calling import call
from npoint_cli.api.meanings import documented
from npoint_cli.basis.load import BasisSource
from npoint_cli.jobs import run as running
from npoint_cli.tasks import movement as explaining


@documented
def movement(
    opening: Book,
    closing: Book,
    basis: BasisSource | None = None,
    *,
    from_: Day = None,
    as_at: Day = None,
    closing_basis: BasisSource | None = None,
    by: Names = (),
    per_policy: bool = False,
    layout: LayoutSource = None,
    exceptions: Output = None,
    report: Output = None,
    plot: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Explain the change in a book, and in its reserve, between two extracts that are matched by policy_id.

    Parameters
    ----------
    opening, closing
        An extract: a frame, a path, or a list of them.
    basis
        The basis at the opening date, as a path or a dict. With none, only the data are reconciled.
    closing_basis
        The basis at the closing date. By default, it is `basis`.
    exceptions
        A path for the list of policies that a person should look into.
    report
        A path for a page to sign, which ends in .html.

    Returns
    -------
    pandas.DataFrame
        A row for each group and step: step, policies, sum_assured, annuity and reserve. With `per_policy`, a row for
        each policy: policy_id, movement, and a column for each step in its reserve.

    Examples
    --------
    >>> opening = pd.DataFrame({"policy_id": ["A", "B"], "product": "annuity", "age": 70, "annuity": 1000})
    >>> steps = api.movement(opening, opening[:1], from_="2025-09-30", as_at="2025-12-31")
    >>> steps.set_index("step").annuity[["opening", "other_exits", "closing"]].tolist()
    [2000.0, -1000.0, 1000.0]
    """
    return call(explaining.movement, explaining.MovementRequest, locals())


@documented
def run(
    job: str | Path,
    output: Output = None,
    *,
    with_: Mapping[str, Any] | None = None,
    dry_run: bool = False,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Run every step of a job file, and write one pack to sign.

    Parameters
    ----------
    job
        The path of the job file.
    output
        The folder for the pack. It gets all of its files, or is left as it was.
    with_
        The value of each ${NAME} in the job, by name.
    dry_run
        Whether only to check the job and its paths.

    Returns
    -------
    pandas.DataFrame
        A row for each step: step, command, files and, unless it is a dry run, verdict. A broken tolerance raises
        ToleranceError once the pack is written.

    Examples
    --------
    >>> api.run("configs/jobs/quarter-end.yaml", dry_run=True).step.tolist()[:3]
    ['data', 'reserve', 'movement']
    """
    return call(running.run, running.JobRequest, locals())
