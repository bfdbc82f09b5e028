"""Runs that were made on a pocket alone. One file may hold many, with a column that names them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.arrays import Array
from npoint_cli.errors import DataError, counted, notes, quoted, some
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.identity import batch_ids, id_column, repeated_ids, trimmed
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.outside.results import batch_results, result_columns, stem

_SCENARIO_NAMES = ("scenario", "scenario_id", "scen", "basis", "stress", "run", "sim", "simulation")


@dataclass
class PocketRun:
    file: str
    name: str
    items: list[str]
    # The book's rows that were run, in order; and item × row.
    rows: Array
    values: Array


def _scenario_columns(binding: Binding, name: str | None) -> list[int]:
    table = binding.table
    if name:
        return [table.column(name)]
    found = [usual for usual in _SCENARIO_NAMES if table.matches(usual)]
    if len(found) > 1 and found != ["basis", "stress"]:  # as `value --stress` writes them
        raise DataError(
            f"{table.name}, line {table.file.header_line}: {' and '.join(found)} could each name the scenario. "
            "Choose with --scenario COLUMN."
        )
    return [table.column(usual) for usual in found]


def _book_rows(ids: pa.Array, book: PolicyFile, file: str) -> Array:
    coded = ids.dictionary_encode()
    # The run's few IDs are hashed, and not the book's many.
    place = np.asarray(compute.index_in(book.ids, coded.dictionary).fill_null(-1))
    rows = np.full(len(coded.dictionary), -1)
    rows[place[place >= 0]] = np.flatnonzero(place >= 0)
    if (rows < 0).sum() > book.left_out:
        strays = coded.dictionary.filter(pa.array(rows < 0)).to_pylist()
        raise DataError(
            f"{file} has {counted(len(strays), 'ID')} that {book.name} lacks: {some(map(quoted, strays))}. "
            "IDs are text, so check for lost leading zeros, and check --id."
        )
    return rows[np.asarray(coded.indices)]


def _without_settings(runs: list[PocketRun]) -> list[PocketRun]:
    """A column that is constant in each scenario, and differs between them, describes the scenario."""
    constant = np.all([np.ptp(run.values, axis=1) == 0 for run in runs], axis=0)
    setting = constant & (np.ptp([run.values[:, 0] for run in runs], axis=0) > 0)
    if not setting.any() or setting.all():
        return runs
    names = np.array(runs[0].items, object)
    notes.info(f"{runs[0].file}: these columns describe the scenarios, and are not results: {some(names[setting])}.")
    return [PocketRun(run.file, run.name, list(names[~setting]), run.rows, run.values[~setting]) for run in runs]


def read_pocket_runs(
    binding: Binding, id_name: str | None, scenario: str | None, by: list[str], book: PolicyFile
) -> list[PocketRun]:
    """A lone run is named by the file's stem, and each of several by its scenario."""
    table, id_index, named = binding.table, id_column(binding, id_name), _scenario_columns(binding, scenario)
    columns = result_columns(binding, id_index, by + [table.header[index] for index in named])

    def work(batch: Batch) -> tuple[pa.Array, pa.Array, Array, Array]:
        parts = [trimmed(batch.values[index, Kind.TEXT]) for index in named] or [pa.repeat("", len(batch))]
        names = compute.binary_join_element_wise(*parts, ", ") if parts[1:] else parts[0]
        return batch_ids(batch, table, id_index), names, batch.lines, batch_results(batch, table, columns)

    requests = [(index, Kind.TEXT) for index in (id_index, *named)]
    parts = list(zip(*table.scan(requests + [(index, Kind.NUMBER) for index in columns], work), strict=True))
    ids, scenarios = pa.concat_arrays(parts[0]), pa.concat_arrays(parts[1]).dictionary_encode()
    lines, values = np.concatenate(parts[2]), np.concatenate(parts[3], axis=1)
    rows, member, names = (
        _book_rows(ids, book, table.name),
        np.asarray(scenarios.indices),
        scenarios.dictionary.to_pylist(),
    )
    members = np.split(np.lexsort((rows, member)), np.cumsum(np.bincount(member))[:-1])
    items, runs = [table.header[index] for index in columns], []
    for name, own in zip(names if names[1:] else [stem(table)], members, strict=True):
        own = own[rows[own] >= 0]  # --where has left the others out of the book
        if not np.diff(rows[own]).all():
            repeats = repeated_ids(ids.take(np.sort(own)), lines[np.sort(own)], table.header[id_index])
            raise DataError(
                f"{repeats.first.located(table.name)} If the file holds several scenarios, "
                "name their column with --scenario COLUMN."
            )
        runs.append(PocketRun(table.name, name, items, rows[own], values[:, own]))
    return _without_settings(runs)
