"""Economic scenarios."""

from collections.abc import Mapping, Sequence

import pandas as pd

from npoint_cli.api.arguments import LayoutSource, Names, Numbers, Output, Rate, Runs
from npoint_cli.api.calling import call
from npoint_cli.api.meanings import documented
from npoint_cli.tasks import scenarios as reducing


@documented
def scenarios(
    files: Runs | None = None,
    *,
    results: Runs | None = None,
    points: int | None = None,
    equal_weights: bool = False,
    validate: Runs | None = None,
    cte: Numbers = (),
    tail: str | None = None,
    item: Names = (),
    tolerance: Rate | Mapping[str, Rate] | Sequence[Rate] | None = None,
    read_as: Names | Mapping[str, str] = (),
    per_year: int | None = None,
    paths: str | None = None,
    id_column: str | None = None,
    seed: int | None = None,
    layout: LayoutSource = None,
    subset: Output = None,
    report: Output = None,
    plot: Output = None,
    strict: bool = False,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Shrink a set of economic scenarios to a few weighted ones.

    Parameters
    ----------
    files
        One long table of scenario, time and the variables; or a list or dict of tables, each with a row for each
        scenario. A table is a frame, a path or a two-dimensional array.
    results
        Results on every scenario, whose means are to be exact: a frame, a Series or a path, or a list or dict of
        them.
    points
        How many scenarios to keep, 100 by default.
    equal_weights
        Whether all are to have the same weight. No mean is then exact.
    paths
        The column of scenarios, in results that have a row for each policy too.
    layout
        How the files are read. {"map": {"scenario": ..., "time": ...}} names those columns.
    subset
        A folder, in which each file is written again with only the chosen scenarios.

    Returns
    -------
    pandas.DataFrame
        The columns scenario and weight. The weights add up to 1.

    Examples
    --------
    >>> subset = api.scenarios("sample_data/rate_paths.csv", points=20)
    >>> len(subset), round(float(subset.weight.sum()), 9)
    (20, 1.0)
    """
    return call(reducing.scenarios, reducing.Reduction, locals())
