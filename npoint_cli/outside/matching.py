"""The runs of a pocket, set in order beside each other and the base run."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, UsageError, counted, note, quoted, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.formats.header import normal_name
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.outside.pocket_runs import PocketRun
from npoint_cli.outside.results import Item


def named_apart(runs: Sequence[PocketRun]) -> list[PocketRun]:
    """The runs, with their files' paths in any names that would otherwise be alike."""
    uses = Counter(run.name for run in runs)
    runs = [replace(run, name=f"{run.file}: {run.name}") if uses[run.name] > 1 else run for run in runs]
    if len({run.name for run in runs}) < len(runs):
        raise UsageError(f"{Option('results')} names a file twice.")
    return runs


def require_pocket(run: PocketRun, book: PolicyFile, pocket: Array) -> None:
    """Refuses a run that lacks any policy of the pocket."""
    if len(missing := np.setdiff1d(pocket, run.rows, assume_unique=True)):
        names = some(map(quoted, book.ids.take(missing).to_pylist()))
        raise DataError(
            f"the run {run.name} lacks {counted(len(missing), 'policy', 'policies')} of the pocket: {names}. Run "
            "every policy of the pocket.",
            Location(run.file),
        )


def as_in_base(run: PocketRun, base: Collection[Item]) -> PocketRun:
    """An item finds its base result apart from case and punctuation, and takes that name.

    A flow is nil in any year of the base run's that the pocket's policies do not reach.
    """
    exact = {item.name for item in base}
    run_names = list(dict.fromkeys(item.name for item in run.items))
    spelling = {normal_name(name): name for name in sorted(exact - set(run_names))}
    names = {name: name if name in exact else spelling.pop(normal_name(name), name) for name in run_names}
    if new := [name for name in names.values() if name not in exact]:
        note(f"{run.file}: the base run has no column called {some(new)}, so the bounds on those items are wider.")
    run = replace(run, items=[item._replace(name=names[item.name]) for item in run.items])
    flows = {item.name for item in run.items if item.year is not None}
    lacking = [item for item in base if item.name in flows and item.year is not None and item not in run.items]
    return run.with_items(dict.fromkeys(lacking, np.zeros(len(run.rows))))


def chosen_items(runs: Sequence[PocketRun], names: Sequence[str]) -> list[PocketRun]:
    """The runs with only the named items, or with all if none is named."""
    held = list(dict.fromkeys(item.name for run in runs for item in run.items))
    for name in names:
        if name not in held:
            raise UsageError(f"{Option('item', name)} is not in the results. {suggest(name, held)}")
    return [run.only(lambda item: item.name in names or not names) for run in runs]
