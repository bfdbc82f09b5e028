"""Another model's per-policy results, and their join to the policies by ID."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.arrays import Array
from npoint_cli.errors import DataError, counted, notes, quoted, some
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.identity import batch_ids, id_column, repeated_ids
from npoint_cli.outside.attributes import PolicyFile


@dataclass
class Results:
    file: str
    name: str
    columns: list[str]
    ids: pa.Array
    # Column × policy.
    values: Array

    def places(self, ids: pa.Array, file: str) -> Array:
        """Where each of `ids` stands among these results."""
        found = compute.index_in(ids, self.ids)
        _require_none(ids.filter(found.is_null()), file, self.file)
        return np.asarray(found)

    def joined(self, policies: PolicyFile) -> "Results":
        """In the order of the policies, which must be the very same ones."""
        if self.ids.equals(policies.ids):
            return self
        places = self.places(policies.ids, policies.name)
        if len(self.ids) > len(places) + policies.left_out:
            _require_none(
                self.ids.filter(compute.invert(compute.is_in(self.ids, policies.ids))),
                self.file,
                policies.name,
            )
        return replace(self, ids=policies.ids, values=self.values.take(places, axis=1))


def _require_none(strays: pa.Array, where: str, lacking: str) -> None:
    if len(strays):
        examples = some(map(quoted, strays[:5].to_pylist()))
        raise DataError(
            f"{where} has {counted(len(strays), 'ID')} that {lacking} lacks, such as {examples}. Both files must "
            "hold the same policies. IDs are text, so check for lost leading zeros, and check --id."
        )


def result_columns(binding: Binding, id_index: int, by: Sequence[str]) -> list[int]:
    table = binding.table
    grouped = {index for name in by for index in table.matches(name)}
    first = next(iter(table.file.blocks()), None)
    others = [index for index in range(len(table.header)) if index not in {id_index, *grouped, *binding.ignored}]
    sample = first.parse(dict.fromkeys(others, pa.string())) if first and others else None

    def numeric(index: int) -> bool:
        texts = [text for text in sample.text(index).unique()[:2000].to_pylist() if text.strip()] if sample else []
        return not texts or any(parse_number(t, mark) is not None for t in texts for mark in ("point", "comma"))

    chosen = [index for index in others if table.header[index] not in ("", "!") and numeric(index)]
    if passed := [
        table.header[index] or "one with no name"
        for index in others
        if index not in chosen and table.header[index] != "!"
    ]:
        notes.info(f"{table.name}: these columns are not results, and are left out: {some(passed)}.")
    if not chosen:
        raise DataError(
            f"{table.name}, line {table.file.header_line}: there is no column of numbers besides the ID. "
            "Add the results."
        )
    return [table.column(table.header[index]) for index in chosen]


def batch_results(batch: Batch, table: Table, columns: Sequence[int]) -> Array:
    values = np.array([batch.values[index, Kind.NUMBER] for index in columns])
    for index, column in zip(columns, values, strict=True):
        batch.reject(np.isnan(column), table.header[index], "is blank. Write 0 where there is no result.")
        batch.reject(np.abs(column) > 1e100, table.header[index], "is too large to be real. Correct it.")
    return values


def read_results(binding: Binding, id_name: str | None, by: Sequence[str] = ()) -> Results:
    table, id_index = binding.table, id_column(binding, id_name)
    columns = result_columns(binding, id_index, by)

    def work(batch: Batch) -> tuple[pa.Array, Array, Array]:
        return batch_ids(batch, table, id_index), batch.lines, batch_results(batch, table, columns)

    requests = [(id_index, Kind.TEXT), *((index, Kind.NUMBER) for index in columns)]
    ids_parts, lines, values = zip(*table.scan(requests, work), strict=True)
    ids = pa.concat_arrays(ids_parts)
    repeated_ids(ids, np.concatenate(lines), table.header[id_index]).raise_any(table.name)
    results = Results(table.name, stem(table), [table.header[i] for i in columns], ids, np.concatenate(values, axis=1))
    table.facts["control_totals"] = dict(zip(results.columns, results.values.sum(axis=1).tolist(), strict=True))
    return results


def stem(table: Table) -> str:
    return PurePath(table.name.removesuffix(".gz")).stem


def named_apart(runs: Sequence[Results]) -> list[Results]:
    """Runs whose files share a stem go by their paths."""
    names = [run.name for run in runs]
    return [replace(run, name=run.file) if names.count(run.name) > 1 else run for run in runs]
