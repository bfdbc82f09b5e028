"""Runs that were made on a pocket alone, set in order beside each other and the base run."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array, members_of
from npoint_cli.common.errors import DataError, Location, UsageError, counted, note, quoted, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import rows_in
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.identity import repeated_ids
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.outside.result_columns import result_columns, stem
from npoint_cli.outside.results import Item, Paths, require_same_length
from npoint_cli.outside.runs import RunReader, long_remedy
from npoint_cli.panels.figures import FigureColumns, require_room
from npoint_cli.panels.identity import LINE, Identity, has_own_lines, heading, is_our_output
from npoint_cli.panels.wide import read_wide

# ---- Runs that were made on a pocket alone. One file may hold many, with a column that names them


_SCENARIO_NAMES = ("scenario", "scenario_id", "scen", "basis", "stress", "run", "sim", "simulation")


@dataclass
class PocketRun:
    file: str
    name: str
    items: list[Item]
    # The book's rows that were run, in order; and item × row.
    rows: Array
    values: Array
    paths: Paths | None = None
    # Whether `npoint value` made it, which multiplies each row by its weight.
    ours: bool = False

    def of(self, item: Item) -> Array:
        """One item, of shape (rows of the run,)."""
        return self.values[self.items.index(item)]

    def only(self, wanted: Callable[[Item], bool]) -> "PocketRun":
        """The run with only the items that are `wanted`."""
        places = [position for position, item in enumerate(self.items) if wanted(item)]
        return replace(self, items=[self.items[place] for place in places], values=self.values[places])

    def with_items(self, more: dict[Item, Array]) -> "PocketRun":
        """The run with further items, each of shape (rows of the run,)."""
        return replace(self, items=[*self.items, *more], values=np.vstack([self.values, *more.values()]))


def _scenario_columns(plan: ReadingPlan, name: str | None) -> list[int]:
    table = plan.table
    if name:
        return [table.column(name)]
    present = [usual for usual in _SCENARIO_NAMES if table.matches(usual)]
    if len(present) > 1 and present != ["basis", "stress"]:  # as `value --stress` writes them
        raise DataError(
            f"{' and '.join(present)} could each name the scenario. Choose with {Option('scenario', 'COLUMN')}.",
            Location(table.name, table.file.header_line),
        )
    return [table.column(usual) for usual in present]


def _book_rows(ids: pa.Array, book: PolicyFile, file: str) -> Array:
    coded = ids.dictionary_encode()
    # The run's few IDs are hashed, and not the book's many.
    place = rows_in(book.ids, coded.dictionary)
    rows = np.full(len(coded.dictionary), -1)
    rows[place[place >= 0]] = np.flatnonzero(place >= 0)
    if (rows < 0).sum() > book.left_out:
        strays = coded.dictionary.filter(pa.array(rows < 0)).to_pylist()
        raise DataError(
            f"{file} has {counted(len(strays), 'ID')} that {book.name} lacks: {some(map(quoted, strays))}. IDs are "
            f"text, so check for lost leading zeros, and check {Option('id_column')}.",
            Location(file),
        )
    return rows[np.asarray(coded.indices)]


def _without_settings(runs: list[PocketRun]) -> list[PocketRun]:
    """A column that is constant in each scenario, and differs between them, describes the scenario."""
    constant = np.all([np.ptp(run.values, axis=1) == 0 for run in runs], axis=0)
    setting = constant & (np.ptp([run.values[:, 0] for run in runs], axis=0) > 0)
    if not setting.any() or setting.all():
        return runs
    names = [item.name for item, is_setting in zip(runs[0].items, setting, strict=True) if is_setting]
    note(f"{runs[0].file}: these columns describe the scenarios, and are not results: {some(names)}.")
    return [run.only(lambda item: item.name not in names) for run in runs]


def _rows_by_order(count: int, file: str, book: PolicyFile, pocket: Array) -> Array:
    """A run with no IDs is of the pocket, in the order of its file; or of the whole book."""
    if count == len(book) != len(pocket):
        return np.argsort(book.lines)
    require_same_length((file, count), ("the pocket", len(pocket)))
    return pocket


def _long_run(plan: ReadingPlan, reader: RunReader, book: PolicyFile, pocket: Array) -> PocketRun:
    run = reader.read(plan, flows=reader.time == LINE)
    rows = _rows_by_order(len(run.ids), run.file, book, pocket) if run.by_order else _book_rows(run.ids, book, run.file)
    order = np.argsort(rows)[np.sort(rows) >= 0]
    run = run.reordered(order)
    items = run.by_item()
    values = np.array(list(items.values()))
    return PocketRun(run.file, run.name, list(items), rows[order], values, run.paths, is_our_output(plan.table))


def _refuse_repeats(table: Table, ids: pa.Array, lines: Array, id_index: int) -> None:
    remedy = f"If the file holds several stresses, name their column with {Option('scenario', 'COLUMN')}."
    repeats = repeated_ids(ids, lines, heading(table, id_index), f"{remedy} {long_remedy(table, flows=False)}")
    if repeats.count:
        raise repeats.first.error(table.name)


def read_pocket_runs(
    plan: ReadingPlan, reader: RunReader, scenario: str | None, book: PolicyFile, pocket: Array
) -> list[PocketRun]:
    """A lone run is named by the file's stem, and each of several by its scenario.

    `pocket` is the book's row for each row of the pocket's file.
    """
    table = plan.table
    if reader.identity.by_order and has_own_lines(table):  # the model has passed on the pocket's column
        reader = replace(reader, identity=Identity(LINE))
    if reader.is_long(table):
        return [_long_run(plan, reader, book, pocket)]
    require_room(table)
    id_index = reader.identity.column(plan)
    named = _scenario_columns(plan, scenario)
    columns = result_columns(plan, {id_index, *named, *reader.identity.not_data(plan)}, reader.by)
    lines, ids, labels, values, _ = read_wide(table, id_index, FigureColumns(columns), named)
    scenarios = compute.binary_join_element_wise(*labels or [pa.repeat("", len(lines))], ", ").dictionary_encode()
    names = scenarios.dictionary.to_pylist()
    members = members_of(np.asarray(scenarios.indices), len(names))
    if ids is None:
        rows = np.empty(len(lines), np.intp)
        for member_rows in members:
            rows[member_rows] = _rows_by_order(len(member_rows), table.name, book, pocket)
    else:
        rows = _book_rows(ids, book, table.name)
    items = [Item(table.header[index]) for index in columns]
    runs = []
    for name, member_rows in zip(names if names[1:] else [stem(table)], members, strict=True):
        member_rows = member_rows[rows[member_rows] >= 0]  # --where has left the others out of the book
        if ids is not None and id_index is not None:
            _refuse_repeats(table, ids.take(member_rows), lines[member_rows], id_index)
        member_rows = member_rows[np.argsort(rows[member_rows])]
        runs.append(PocketRun(table.name, name, items, rows[member_rows], values[:, member_rows]))
    return _without_settings(runs)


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
    held = list(dict.fromkeys(item.name for run in runs for item in run.items))
    for name in names:
        if name not in held:
            raise UsageError(f"{Option('item', name)} is not in the results. {suggest(name, held)}")
    return [run.only(lambda item: item.name in names or not names) for run in runs]
