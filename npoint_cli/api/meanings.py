"""What each of the API's arguments means, stated once for every function that takes it."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable)

_WIDTH = 108
MEANINGS = {
    # ---- Books and bases
    "book": "The policies: a frame, a path, or a list of them. A frame's index is read only if it has a name.",
    "inforce": "The book that the pocket stands for: a frame, a path, or a list of them.",
    "pocket": "The pocket: a frame or a path.",
    "basis": "A path, a dict of a basis file's keys, or a list of either. In a dict, a frame or a Series may stand "
    "wherever the path of a table, scale or curve may.",
    "by": "The column, or columns, whose groups are each reported.",
    "layout": "How the files are read: a dict of a layout file's keys, such as map, set, codes and where; or its path.",
    "from_": 'The date at which the period starts, such as "2025-09-30".',
    "as_at": "The date at which it ends, if the layout does not give it.",
    "vary": 'A dict of keys to sweep, such as {"interest": "1%:6%:0.5%", "mortality.scale": ["90%", "110%"]}.',
    "stress": "Stresses to apply to each basis: a path, a dict of a stress file's keys, or a list of either.",
    "scenarios": "Interest in each scenario: a frame or a path, in any layout that `scenarios()` reads.",
    "aggregate": "With `stress`, the risks and their correlations: a path, or a dict of that file's keys. It adds a "
    'row whose stress is "capital".',
    "curve": 'What the rates of `scenarios` are: "spot" (the default), "forward" or "par".',
    "curve_unit": 'Their unit, if it is in doubt: "percent" or "fraction".',
    "row_0": 'Whether a rate at time 0 is for the coming step ("one_year") or is "ignored".',
    "read_as": 'How a scenario\'s variables are read: "rate", "return", "growth", "level" or "deflator"; or a dict of '
    "those by variable.",
    "per_policy": "Whether to give a row for each policy.",
    "rejects": "A path. Bad rows are written there with their reasons, and the rest are used.",
    "strict": "Whether any warning raises DataError, so that no file is written.",
    "jobs": "The number of cores to use, which changes no result. The default is NPOINT_JOBS, or those available.",
    # ---- Another model's runs
    "results": "Another model's results for each policy: a frame or a path, a list of runs, or a dict of them by name.",
    "flows": "That model's cash flows, with a column for each year or a row for each period. It "
    "is given as `results` is.",
    "validate": "Runs that are reported on but not fitted. They are given as `results` is.",
    "id_column": 'The column that identifies a policy, if not policy_id; or "line", to join by the order of rows.',
    "time": 'The column of periods, in flows that have a row for each; or "line", if the rows are only in order.',
    "per_year": "The steps in a year, such as 12, where a file of flows or scenarios does not say.",
    "at": "With `results` and `time`, the one period at which the results are taken.",
    "match_paths": 'How a run\'s paths find their weights: by "name"; in "order", as a renumbered subset; or "from-0".',
    "paths": "The column of paths, in results that have a row for each policy and path.",
    "path_weights": "The result of `scenarios()`, or its path. Without it, all paths are equally likely.",
    "variables": "The attributes to use. By default, all are.",
    "amounts": "The columns that are amounts of money, if they are not told rightly.",
    "scale": "The column that holds a scaled pocket's weights, if it cannot be told.",
    # ---- Judging
    "item": "The item, or items, to report and judge. By default, all are.",
    "cte": "A level such as 70, or several. Each adds the item NAME:cte70, the mean of the largest 30% of paths.",
    "tail": 'Which end `cte` takes: "high" (the default) or "low".',
    "cashflows": "With `basis`, whether to judge each year's cash flows.",
    "tolerance": 'The largest error allowed, as 0.001 or "0.1%". Except in `estimate`, it may be by item, as '
    '["1%", "reserve=0.1%"]. A breach raises ToleranceError.',
    "level": "The chance that each interval covers.",
    "seed": "A whole number that makes another draw. The same one gives the same result.",
    "report": "A path for the report. One that ends in .html gets a page to sign.",
    "plot": "A path for a chart, which ends in .png or .svg.",
    # ---- Short series
    "x": "The column of x, such as the age.",
    "y": "The column of values.",
}
_OWN = re.compile(r"^([\w, ]+)\n((?:    .*\n)+)", re.MULTILINE)


def documented(function: Function) -> Function:
    """Completes its Parameters, in the order of its signature. It need describe only those that are its own."""
    if not function.__doc__:  # python -OO
        return function
    before, returns, after = (inspect.cleandoc(function.__doc__) + "\n").partition("Returns\n-------\n")
    summary, _, stated = before.partition("Parameters\n----------\n")
    meanings = MEANINGS | {name: text for names, text in _OWN.findall(stated) for name in names.split(", ")}
    entries = [
        f"{name}\n{textwrap.indent(textwrap.fill(' '.join(meanings[name].split()), _WIDTH), '    ')}\n"
        for name in inspect.signature(function).parameters
    ]
    function.__doc__ = f"{summary}Parameters\n----------\n{''.join(entries)}\n{returns}{after}"
    return function
