"""One run of another model, in whichever shape it comes: results, results on each path, or cash flows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from npoint_cli import limits, tuning
from npoint_cli.arrays import Array, padded
from npoint_cli.diagnostics import Location, note, warn
from npoint_cli.errors import DataError, UsageError, some, suggest
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.identity import batch_ids, repeated_ids
from npoint_cli.options import Option
from npoint_cli.outside.detail import Flows, Paths
from npoint_cli.outside.identity import LINE, Identity, find_column, heading, ids_in_order, is_our_output
from npoint_cli.outside.long_files import LongLayout, read_long
from npoint_cli.outside.path_weights import SCENARIO_NAMES, PathWeights
from npoint_cli.outside.periods import TIME_NAMES
from npoint_cli.outside.result_columns import batch_results, result_columns, stem
from npoint_cli.outside.results import Results

# A heading of a wide file: the kind of flow, if any, and the period.
_KIND_AND_PERIOD = re.compile(r"(.*?)[\W_]*(\d+)(?:\.0)?\W*")
_PERIOD_WORDS = {"", "y", "m", "yr", *TIME_NAMES}
# More years than any policy runs for.
_MOST_YEARS = 130


def _is_our_flows(table: Table) -> bool:
    return is_our_output(table) and "net_outgo" in table.header


@dataclass(frozen=True)
class RunReader:
    """How the runs of one model are laid out."""

    identity: Identity
    by: Sequence[str] = ()
    time: str | None = None
    per_year: int | None = None
    paths: str | None = None
    path_weights: PathWeights | None = None

    def require_named_columns(self, tables: Sequence[Table]) -> None:
        """Refuses a column of times or paths that none of the tables has."""
        for option, name in ((Option("time"), None if self.time == LINE else self.time), (Option("paths"), self.paths)):
            if name and all(find_column(table, name) is None for table in tables):
                table = tables[-1]
                raise DataError(
                    f"there is no column {name}, which {option} names. "
                    f"{suggest(name, [heading(table, index) for index in range(len(table.header))])}",
                    Location(table.name, table.file.header_line),
                )

    def is_long(self, table: Table) -> bool:
        """Whether the table has several rows for each policy."""
        named = (find_column(table, name) is not None for name in (self.time, self.paths) if name)
        return any(named) or self.time == LINE or _is_our_flows(table)

    def read(self, binding: Binding, flows: bool = False, expected: int = 0) -> Results:
        """Any file that has the column of --time holds flows. `expected` is the count of policies, if it is known."""
        table = binding.table
        time, path = (find_column(table, name) if name else None for name in (self.time, self.paths))
        ours = _is_our_flows(table)
        if ours and time is None:
            time = table.column("month" if table.matches("month") else "year")
        if time is not None and path is not None:
            raise DataError(
                f"{table.name} has both {heading(table, time)} and {heading(table, path)}. Give the flows of one path, "
                "or their mean, in one file; and each path's present values in another.",
                Location(table.name),
            )
        if time is not None or (flows and self.time == LINE):
            run = self._long_flows(binding, time, ours, expected)
        elif path is not None and not flows:
            run = self._paths(binding, path, expected)
        else:
            run = self._wide(binding, flows)
        return replace(run, by_order=self.identity.by_order)

    def _layout(self, binding: Binding, key: int | None, expected: int, also: Sequence[int] = ()) -> LongLayout:
        policy = self.identity.column(binding, [key])
        if policy is None and key is None:
            raise UsageError(
                f"{Option('id_column', 'line')} and {Option('time', 'line')} leave no way to tell where a policy "
                "starts. Name one column."
            )
        if policy == key:
            raise UsageError(
                f"{heading(binding.table, key or 0)} is taken for the ID too. Name the ID with {Option('id_column')}."
            )
        columns = result_columns(binding, {policy, key, *also, *self.identity.not_data(binding)}, self.by)
        return LongLayout(policy, key, columns, expected=expected)

    def _paths(self, binding: Binding, path: int, expected: int) -> Results:
        table = binding.table
        layout = self._layout(binding, path, expected)
        long = read_long(table, layout)
        equal = np.full(len(long.keys), 1 / len(long.keys))
        weights = self.path_weights.of(long.keys, table.name) if self.path_weights else equal
        paths = Paths(long.grids, np.arange(len(long.ids)), long.keys, weights)
        names = [table.header[index] for index in layout.columns]
        return _counted(table, Results(table.name, stem(table), names, long.ids, paths.sums(weights), paths=paths))

    def _long_flows(self, binding: Binding, time: int | None, ours: bool, expected: int) -> Results:
        table = binding.table
        periods = [index for name in TIME_NAMES for index in table.matches(name)]
        monthly = ours and table.header[time or 0] == "month"
        layout = replace(
            self._layout(binding, time, expected, periods),
            per_year=self.per_year or (12 if monthly else 1),
            today=("-1" if monthly else "0") if ours else None,
        )
        long = read_long(table, layout)
        if long.runs_off and not ours:
            note(f"{table.name}: some policies' rows stop early, and their later flows are taken as nil.")
        names = [table.header[index] for index in layout.columns]
        return self._flows(table, names, long.ids, long.grids, first_year=int(layout.today not in long.keys))

    def _flows(self, table: Table, names: list[str], ids: pa.Array, grids: list[Array], first_year: int = 1) -> Results:
        years = first_year + np.arange(grids[0].shape[1])
        if len(years) > _MOST_YEARS and not self.per_year:
            warn(
                f"each of its {len(years):,} periods is taken as a year. If they are months, add "
                f"{Option('per_year', 12)}; or to match each period, {Option('per_year', 1)}.",
                Location(table.name),
            )
        flows = Flows(grids, np.arange(len(ids)), years)
        discount = (1 + tuning.NOMINAL_INTEREST) ** -(years * min(1, _MOST_YEARS / len(years)))
        return Results(table.name, stem(table), names, ids, flows.sums(discount), flows=flows)

    def _wide(self, binding: Binding, flows: bool) -> Results:
        table = binding.table
        policy = self.identity.column(binding)
        most = limits.COLUMNS if flows else limits.RESULTS
        columns = result_columns(binding, {policy, *self.identity.not_data(binding)}, self.by, most)
        kinds = _kinds(table, columns) if flows else {}
        columns = [index for years_of_kind in kinds.values() for index in years_of_kind] or columns

        def work(batch: Batch) -> tuple[pa.Array | None, Array, Array]:
            ids = None if policy is None else batch_ids(batch, table, policy)
            return ids, batch.lines, batch_results(batch, table, columns, may_end_blank=len(kinds) == 1)

        requests = ([(policy, Kind.TEXT)] if policy is not None else []) + [(index, Kind.NUMBER) for index in columns]
        parts, lines, figures = zip(*table.scan(requests, work), strict=True)
        values = np.concatenate(figures, axis=1)
        ids = ids_in_order(values.shape[1]) if policy is None else pa.concat_arrays(parts)
        if policy is not None:
            _refuse_repeats(table, ids, np.concatenate(lines), policy, flows)
        if not flows:
            return _counted(table, Results(table.name, stem(table), [table.header[i] for i in columns], ids, values))
        if not kinds:
            raise DataError(
                f"no heading numbers a year, as 1 or claims_1 would. {long_remedy(table, flows)}",
                Location(table.name, table.file.header_line),
            )
        by_kind = np.split(values, np.cumsum([len(years_of_kind) for years_of_kind in kinds.values()])[:-1])
        return self._flows(table, list(kinds), ids, _yearly(by_kind, self.per_year or 1))


def _counted(table: Table, results: Results) -> Results:
    table.facts["control_totals"] = dict(zip(results.columns, results.values.sum(axis=1).tolist(), strict=True))
    return results


def _yearly(by_kind: Sequence[Array], per_year: int) -> list[Array]:
    """From period × policy to policy × year."""
    years = -(-max(map(len, by_kind)) // per_year)
    whole = (padded(kind_columns, (years * per_year, kind_columns.shape[1])) for kind_columns in by_kind)
    return [np.ascontiguousarray(kind_totals.reshape(years, per_year, -1).sum(axis=1).T) for kind_totals in whole]


def _kinds(table: Table, columns: Sequence[int]) -> dict[str, list[int]]:
    """By kind of flow, its columns in order of time. Headings that are dates are one kind, as they stand."""
    if all(re.match(r"\d{4}[-/]\d|\d\d?[-/.]\d\d?[-/.]\d{4}", table.header[index]) for index in columns):
        return {"flow": list(columns)}
    kinds: dict[str, dict[int, int]] = {}
    for index in columns:
        if match := _KIND_AND_PERIOD.fullmatch(table.header[index]):
            kinds.setdefault("flow" if match[1].lower() in _PERIOD_WORDS else match[1], {})[int(match[2])] = index
    every = [period for columns_by_year in kinds.values() for period in columns_by_year]
    first = min(every, default=0)
    last = max(every, default=0)
    for kind, columns_of_year in kinds.items():
        periods = range(first, max(columns_of_year) + 1)
        if len(periods) > len(columns_of_year):
            raise DataError(
                f"there is no column of {kind} for period "
                f"{next(period for period in periods if period not in columns_of_year)}, of {first} to {last}. Add it.",
                Location(table.name, table.file.header_line),
            )
    used = {index for columns_by_year in kinds.values() for index in columns_by_year.values()}
    if kinds and (others := [table.header[index] for index in columns if index not in used]):
        note(f"{table.name}: these columns are of no one period, and are left out: {some(others)}.")
    return {
        kind: [columns_by_year[period] for period in sorted(columns_by_year)] for kind, columns_by_year in kinds.items()
    }


def long_remedy(table: Table, flows: bool) -> str:
    """What to do about a file that has several rows for a policy."""
    time, path = (next((name for name in names if table.matches(name)), None) for names in (TIME_NAMES, SCENARIO_NAMES))
    of_paths = f"If a policy has a row for each path of one stochastic run, add {Option('paths', path or 'COLUMN')}."
    of_times = f"If a policy has a row for each period, add {Option('time', time or 'COLUMN')}"
    of_times += (
        f", with {Option('per_year', 12)} for months."
        if time
        else f"; or if no column numbers them, {Option('time', 'line')}."
    )
    if flows or (time and not path):
        return of_times
    return of_paths if path and not time else f"{of_paths} {of_times}"


def _refuse_repeats(table: Table, ids: pa.Array, lines: Array, policy: int, flows: bool) -> None:
    """A few repeats are faults. Where most rows repeat an ID, the file is a long one."""
    repeats = repeated_ids(ids, lines, heading(table, policy))
    if 2 * repeats.count >= len(ids) > 2:
        remedy = f"{long_remedy(table, flows)} If the file holds several runs, save each on its own."
        raise repeated_ids(ids, lines, heading(table, policy), remedy).first.error(table.name)
    repeats.raise_any(table.name)
