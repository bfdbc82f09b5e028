"""Each file of a set again, with only the chosen scenarios."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.output.some_rows import with_rows
from npoint_cli.files.table import Table
from npoint_cli.outside.path_weights import plain_name
from npoint_cli.scenarios.sets import ScenarioSet


def _rows(table: Table, column: int | None, chosen: Collection[str]) -> tuple[Array, Array]:
    """Every row's line, and whether it is of a chosen scenario."""

    def work(batch: Batch) -> tuple[Array, Array]:
        codes, labels = batch.values[column or 0, Kind.CODE]
        return batch.lines, np.array([plain_name(label) in chosen for label in labels], bool)[codes]

    lines, kept = map(np.concatenate, zip(*table.scan([(column or 0, Kind.CODE)], work), strict=True))
    return lines, kept if column is not None else np.array([str(row + 1) in chosen for row in range(len(lines))])


def _require_no_harm(table: Table, target: Path) -> None:
    """A subset may not join a folder that is read as one table, nor replace a file beside the one that it is from."""
    origin = Path(table.name).resolve()
    folder = target.parent.resolve()
    if table.source is None and origin.is_dir() and folder.is_relative_to(origin):
        raise UsageError(
            f"{Option('subset')} would add a file to {table.name}, which is an input. Name another folder."
        )
    if table.source and folder == origin.parent and target.name != origin.name and target.exists():
        raise UsageError(
            f"{Option('subset')} would replace {target}, which is beside {table.name}. Name another folder."
        )


def subset_files(whole: ScenarioSet, rows: Array, folder: str) -> dict[str, bytes]:
    """Each file of the set with only the chosen scenarios, by its path in `folder`."""
    chosen = {plain_name(whole.names[row]) for row in rows}
    files = dict[str, bytes]()
    for table, column in whole.tables:
        name, data = with_rows(table, *_rows(table, column, chosen))
        if (path := str(Path(folder, name))) in files:
            raise UsageError(f"{Option('subset')}: two of the files are called {name}. Rename one.")
        _require_no_harm(table, Path(path))
        files[path] = data
    return files
