"""One run of another model, in whichever shape it comes: results, results on each path, or cash flows."""

import contextlib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, padded
from npoint_cli.common.errors import DataError, Location, UsageError, note, refuse, some, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.formats.columnar import POSITION, Columnar, expanded, list_columns
from npoint_cli.files.formats.header import words_of
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.identity import repeated_ids
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.outside.path_weights import SCENARIO_NAMES, PathWeights
from npoint_cli.outside.result_columns import result_columns, stem
from npoint_cli.outside.results import MOST_YEARS, Flows, Paths, Results
from npoint_cli.panels.figures import FigureColumns, require_room
from npoint_cli.panels.identity import LINE, Identity, find_column, heading, ids_in_order, is_our_output
from npoint_cli.panels.long import LongLayout, periods_in, read_long
from npoint_cli.panels.periods import (
    TIME_NAMES,
    first_gap,
    is_dated,
    period_times,
    steps_in_year,
    times_of,
    units_in_year,
)
from npoint_cli.panels.wide import flow_columns, read_wide

# ---- How a model's periods become years, and what may be wrong with adding them up


# Times that are rounded fractions give the steps in a year only to within this share.
_ROUNDING = 0.1
# What is held at a time, and is not paid over a period; and the words that make a flow of one.
_BALANCE = re.compile(
    r"reserve|liabilit|provision|balance|in ?force|\b(bel|bels|csm|ra|pv|npv|pvfp|vif|av|nav|if|scr|res)\b|"
    r"(present|account|fund|cash|unit|surrender) value|sum (assured|insured)"
)
_CHANGE = re.compile(
    r"\b(change|chg|delta|incr?|increase|decrease|movement|release|charges?|fees?|interest|income|paid|cf|to|from)\b"
)


def is_balance(heading: str) -> bool:
    """Whether a heading names something that is held at each time, such as a reserve."""
    words = " ".join(words_of(heading))
    return bool(_BALANCE.search(words)) and not _CHANGE.search(words)


def periods_per_year(file: str, labels: Sequence[str], times: Array, words: str, stated: int | None) -> int:
    """How many periods to add into each year: as stated, or as the labels and their `words` say."""
    shown = steps_in_year(labels, times, words)
    where = Location(file)
    if shown is None:
        if len(labels) > MOST_YEARS and not stated:
            _require_plausible_years(file, f"its {len(labels):,} periods")
        return stated or 1
    whole = max(round(shown), 1)
    if stated:
        if stated > 1 and abs(stated / shown - 1) > _ROUNDING and (is_dated(labels) or shown > 1):
            refuse(
                f"{labels[0]} and {labels[1]} suggest {shown:.3g} periods a year, and not {stated}. "
                f"Correct {Option('per_year')}, or drop it.",
                where,
            )
        return stated
    if abs(whole / shown - 1) > _ROUNDING or first_gap(times, may_lengthen=False):
        _require_plausible_years(file, f"its periods from {labels[0]} to {labels[-1]}, which are not all a year long,")
        return 1
    if whole > 1:
        note(f"{file}: {whole} periods are added into each year. {Option('per_year', 1)} keeps them apart.")
    return whole


def _require_plausible_years(file: str, periods: str) -> None:
    refuse(
        f"each of {periods} would be taken as a year. If they are months, add {Option('per_year', 12)}; or to match "
        f"each period, {Option('per_year', 1)}.",
        Location(file),
    )


def starts_with_today(file: str, times: Array, is_nil: Sequence[bool], names: Sequence[str], per_year: int) -> bool:
    """Whether a period 0 is only the valuation date. `is_nil` says, for each of the `names`, if it is empty then."""
    flows = [nil for nil, name in zip(is_nil, names, strict=True) if not is_balance(name)]
    if len(times) < 2 or times[0] != 0 or not (flows and all(flows)):
        return False
    if per_year > 1 and not len(times) % per_year:
        refuse(
            "period 0 holds no flow, but is counted as the first period, because the years are then whole. If it is "
            "only the valuation date, remove it. If not, number the periods from 1.",
            Location(file),
        )
        return False
    note(f"{file}: period 0 holds no flow, so it is taken for the valuation date, and year 1 starts after it.")
    return True


def require_no_balances(file: str, names: Sequence[str], per_year: int, items: Collection[str]) -> None:
    """`items` are those that are reported, if only some are."""
    for name in names:
        if per_year > 1 and is_balance(name) and (name in items or not items):
            refuse(
                f"{name} looks like a balance at each period, and {per_year} of them are added up as one year's flow. "
                f"Take it at one period with {Option('results')} and {Option('at', 'PERIOD')}, or leave it out with "
                f"{Option('ignore', name)}. If it is a flow, rename it.",
                Location(file, column=name),
            )


# ---- One run of another model, in whichever shape it comes: results, results on each path, or cash flows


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
    # The period at which results are taken; and the items that are reported, if only some are.
    at: str | None = None
    items: Sequence[str] = ()
    # By file of flows that has been read, its first period.
    _starts: dict[str, str] = field(default_factory=dict)

    def require_named_columns(self, tables: Sequence[Table]) -> None:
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
        return any(named) or self.time == LINE or _is_our_flows(table) or bool(list_columns(table.file))

    def read(self, plan: ReadingPlan, flows: bool = False, expected: int = 0) -> Results:
        """Any file that has the column of --time holds flows. `expected` is the count of policies, if it is known."""
        table = plan.table
        if list_columns(table.file) and (flows or self.time):
            return self._read_lists(plan, flows, expected)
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
        if self.at is not None and not flows and (time is not None or self.time == LINE):
            run = self._at_one_period(plan, time, expected)
        elif time is not None or (flows and self.time == LINE):
            run = self._long_flows(plan, time, ours, expected)
        elif path is not None and not flows:
            run = self._paths(plan, path, expected)
        else:
            run = self._wide(plan, flows)
        return replace(run, by_order=self.identity.by_order)

    def _read_lists(self, plan: ReadingPlan, flows: bool, expected: int) -> Results:
        """A row for each policy, with each flow a list in one cell. One of the lists may give the periods."""
        stored = plan.table
        assert isinstance(stored.file, Columnar)
        lists = list_columns(stored.file)
        table = Table(expanded(stored.file, stored.name), stored.name, stored.forms.options, stored.source)
        named = [index for name in (self.time or "", *TIME_NAMES) for index in table.matches(name) if index in lists]
        time = table.header[named[0]] if named else POSITION
        by_row = plan_for(table, plan.layout, lenient=True)
        policy = self.identity.column(plan)
        not_lists = {index for index in range(len(table.header)) if index not in (*lists, policy)}
        by_row = replace(by_row, ignored=by_row.ignored | not_lists)
        if others := [name for index, name in enumerate(stored.header) if index not in (*lists, policy)]:
            note(f"{table.name}: these columns are not lists, and are left out: {some(others)}.")
        return replace(self, time=time).read(by_row, flows, expected)

    def _layout(self, plan: ReadingPlan, key: int | None, expected: int, also: Sequence[int] = ()) -> LongLayout:
        policy = self.identity.column(plan, [key])
        if policy is None and key is None:
            raise UsageError(
                f"{Option('id_column', 'line')} and {Option('time', 'line')} leave no way to tell where a policy "
                "starts. Name one column."
            )
        if policy == key:
            raise UsageError(
                f"{heading(plan.table, key or 0)} is taken for the ID too. Name the ID with {Option('id_column')}."
            )
        columns = result_columns(plan, {policy, key, *also, *self.identity.not_data(plan)}, self.by)
        return LongLayout(policy, key, FigureColumns(columns), expected=expected)

    def _paths(self, plan: ReadingPlan, path: int, expected: int) -> Results:
        table = plan.table
        layout = self._layout(plan, path, expected)
        long = read_long(table, layout)
        equal = np.full(len(long.keys), 1 / len(long.keys))
        weights = self.path_weights.of(long.keys, table.name) if self.path_weights else equal
        paths = Paths(long.grids, np.arange(len(long.ids)), long.keys, weights)
        names = [table.header[index] for index in layout.figures.indexes]
        return _counted(table, Results(table.name, stem(table), names, long.ids, paths.sums(weights), paths=paths))

    def _of_periods(self, plan: ReadingPlan, time: int | None, expected: int) -> LongLayout:
        other_times = [index for name in TIME_NAMES for index in plan.table.matches(name)]
        return replace(self._layout(plan, time, expected, other_times), per_year=1)

    def _at_one_period(self, plan: ReadingPlan, time: int | None, expected: int) -> Results:
        """A policy whose rows stop before that period has nil results."""
        table = plan.table
        layout = self._of_periods(plan, time, expected)
        only = self.at if time is None else _period_called(str(self.at), table, time)
        long = read_long(table, replace(layout, only=only))
        if only not in long.keys:
            raise _no_such_period(table, str(self.at), long.keys)
        names = [table.header[index] for index in layout.figures.indexes]
        return _counted(table, Results(table.name, stem(table), names, long.ids, np.hstack(long.grids, dtype=float).T))

    def _long_flows(self, plan: ReadingPlan, time: int | None, ours: bool, expected: int) -> Results:
        table = plan.table
        words = "" if time is None else table.header[time]
        layout = self._of_periods(plan, time, expected)
        names = [table.header[index] for index in layout.figures.indexes]
        if ours:
            monthly = words == "month"
            layout = replace(layout, per_year=self.per_year or (12 if monthly else 1), today="-1" if monthly else "0")
            long = read_long(table, layout)
            return self._flows(table, names, long.ids, long.grids, first_year=int(layout.today not in long.keys))

        def per_year_of(labels: Sequence[str]) -> int:
            return periods_per_year(table.name, labels, period_times(table, labels, time), words, self.per_year)

        per_year = self.per_year or 1
        # The periods must be known before the figures can be added up.
        if time is not None and not self.per_year and _may_be_short(table, time):
            per_year = per_year_of(periods_in(table, time))
        long = read_long(table, replace(layout, per_year=per_year))
        per_year_of(long.keys)
        grids = long.grids
        first = long.keys[0]
        if starts_with_today(table.name, period_times(table, long.keys, time), long.starts_nil, names, per_year):
            if per_year > 1:
                del long, grids
                long = read_long(table, replace(layout, per_year=per_year, today=first))
            grids = [grid[:, 1:] for grid in long.grids]
        if long.runs_off:
            note(f"{table.name}: some policies' rows stop early, and their later flows are taken as nil.")
        self._judge_periods(table, names, per_year, first)
        return self._flows(table, names, long.ids, grids)

    def _judge_periods(self, table: Table, names: Sequence[str], per_year: int, first: str) -> None:
        require_no_balances(table.name, names, per_year, self.items)
        other, start = next(iter(self._starts.items()), (table.name, first))
        self._starts.setdefault(table.name, first)
        if is_dated([start]) == is_dated([first]) and np.ptp(times_of([start, first], "day-first")):
            refuse(
                f"its year 1 starts with period {first}, and that of {other} with period {start}. Their years are "
                "compared in order. Give every run the same periods.",
                Location(table.name),
            )

    def _flows(self, table: Table, names: list[str], ids: pa.Array, grids: list[Array], first_year: int = 1) -> Results:
        years = first_year + np.arange(grids[0].shape[1])
        flows = Flows(grids, np.arange(len(ids)), years)
        discount = (1 + tuning.NOMINAL_INTEREST) ** -flows.middles
        return Results(table.name, stem(table), names, ids, flows.sums(discount), flows=flows)

    def _wide(self, plan: ReadingPlan, flows: bool) -> Results:
        table = plan.table
        require_room(table)
        policy = self.identity.column(plan)
        columns = result_columns(plan, {policy, *self.identity.not_data(plan)}, self.by, of_periods=flows)
        periods = flow_columns(table, columns) if flows else None
        kinds = periods.kinds if periods else {}
        columns = [index for years_of_kind in kinds.values() for index in years_of_kind] or columns
        wide = read_wide(table, policy, FigureColumns(columns, may_end_blank=len(kinds) == 1))
        values = wide.values
        ids = ids_in_order(len(wide.lines)) if policy is None else wide.ids
        if policy is not None:
            _refuse_repeats(table, ids, wide.lines, policy, flows)
        if not flows:
            return _counted(table, Results(table.name, stem(table), [table.header[i] for i in columns], ids, values))
        if not periods:
            raise DataError(
                f"no heading names a period, as 1, claims_1 or Jan-26 would. {long_remedy(table, flows)}",
                Location(table.name, table.file.header_line),
            )
        by_kind = np.split(values, np.cumsum([len(years_of_kind) for years_of_kind in kinds.values()])[:-1])
        per_year = periods_per_year(table.name, periods.labels, periods.times, periods.words, self.per_year)
        starts_nil = [not figures[0].any() for figures in by_kind]
        if starts_with_today(table.name, periods.times, starts_nil, list(kinds), per_year):
            by_kind = [figures[1:] for figures in by_kind]
        self._judge_periods(table, list(kinds), per_year, periods.labels[0])
        return self._flows(table, list(kinds), ids, _yearly(by_kind, per_year))


def _may_be_short(table: Table, time: int) -> bool:
    """Whether a column's heading or first labels may say that its periods are shorter than years."""
    labels = list(filter(None, table.sample_of(time)))
    return (units_in_year(table.header[time]) or 1) > 1 or not all(
        label.isdigit() and len(label) < 5 for label in labels
    )


def _no_such_period(table: Table, at: str, labels: Sequence[str]) -> DataError:
    return DataError(
        f"no row is for period {at}, which {Option('at')} names. Its periods run from {labels[0]} to {labels[-1]}.",
        Location(table.name),
    )


def _period_called(at: str, table: Table, time: int) -> str:
    """The file's label for the period that `at` names, however each is written."""
    labels = periods_in(table, time)
    with contextlib.suppress(ValueError):
        *times, wanted = times_of([*labels, at], table.forms.options.date_order)
        if is_dated([at]) == is_dated(labels) and wanted in times:
            return labels[times.index(wanted)]
    raise _no_such_period(table, at, labels)


def _counted(table: Table, results: Results) -> Results:
    table.facts["control_totals"] = dict(zip(results.columns, results.values.sum(axis=1).tolist(), strict=True))
    return results


def _yearly(by_kind: Sequence[Array], per_year: int) -> list[Array]:
    """From period × policy to policy × year."""
    years = -(-max(map(len, by_kind)) // per_year)
    whole = (padded(kind_columns, (years * per_year, kind_columns.shape[1])) for kind_columns in by_kind)
    return [np.ascontiguousarray(kind_totals.reshape(years, per_year, -1).sum(axis=1).T) for kind_totals in whole]


def long_remedy(table: Table, flows: bool) -> str:
    """What to do about a file that has several rows for a policy."""
    time, path = (next((name for name in names if table.matches(name)), None) for names in (TIME_NAMES, SCENARIO_NAMES))
    of_paths = f"If a policy has a row for each path of one stochastic run, add {Option('paths', path or 'COLUMN')}."
    of_times = f"If a policy has a row for each period, add {Option('time', time or 'COLUMN')}"
    of_times += (
        f", with {Option('per_year', 12)} for months, or {Option('at', 'PERIOD')} for the results at one period."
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
