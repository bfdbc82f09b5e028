"""The columns of a job's extracts that none of its steps reads."""

from collections.abc import Iterable

from npoint_cli.common.errors import Location, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.files.ledger import Ledger


def ignored_columns(ledgers: Iterable[Ledger]) -> dict[str, list[str]]:
    """By file, the columns that no step uses. Refuses any that the job does not say are rightly unused."""
    unused: dict[str, list[str]] = {}
    accounted: dict[str, set[str]] = {}
    for path, columns in (entry for run in ledgers for entry in run.unused_columns):
        unused[path] = [name for name in unused.get(path, columns) if name in columns]
        accounted.setdefault(path, set()).update(name for name in columns if columns[name])
    strays = {path: [name for name in names if name not in accounted[path]] for path, names in unused.items()}
    every = list(dict.fromkeys(name for names in strays.values() for name in names))
    for path, names in strays.items():
        if names:
            refuse(
                f"a job must account for every column, and these are neither used nor ignored: {some(names, 30)}. Name "
                f"any that bears on a figure with {Option('map')}. For the rest, add {Option('ignore', every)} to the "
                "job's `defaults`.",
                Location(path),
            )
    return {path: names for path, names in unused.items() if names}
