"""An extract read whole into memory: its policies in force with their IDs, and the record of its exits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array
from npoint_cli.common.memory import release_freed_memory
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import arrow_of
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.screening import Exits
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.checks import columns_read
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.exits import EXIT_DATES, decrements_in, reject_exits_before_issue, statuses_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import batch_ids, missing_ids, repeated_ids
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.reader import Guard, refuse_formula_rows, scan_policies
from npoint_cli.inforce.rows import GroupNumbers, RecordedExits, Snapshot

_DATES = ("issue_date", "annuity_start_date", "date_of_birth", "date_of_birth2")


class _ExitRecorder:
    """Keeps the ID, kind and day of each exit, as the table leaves it out."""

    def __init__(self, plan: ReadingPlan, id_index: int) -> None:
        self._plan = plan
        self._id_index = id_index
        self._parts: dict[int, RecordedExits] = {}
        self._is_dated = any(map(plan.holds, EXIT_DATES))
        if rule := plan.table.exit_rule:
            self._kind_of = rule.kind_of
            issue_date = plan.requests(["issue_date"]) if self._is_dated else []
            plan.table.exit_rule = Exits([*rule.requests, (id_index, Kind.TEXT), *issue_date], self._record)

    def _record(self, batch: Batch) -> Array:
        kinds = self._kind_of(batch)
        day = statuses_of(self._plan, batch)[1]
        if self._is_dated:
            reject_exits_before_issue(self._plan, batch, day)
        ids = batch_ids(batch, self._plan.table, self._id_index)
        left = (kinds >= 0) & ~batch.bad
        self._parts[int(batch.lines[0])] = RecordedExits(
            ids.filter(arrow_of(left)),
            kinds[left],
            decrements_in(self._plan, batch)[left],
            day[left],
            batch.lines[left],
        )
        return kinds

    def exits(self) -> RecordedExits:
        return RecordedExits.join([part for _, part in sorted(self._parts.items())])


def read_snapshot(plan: ReadingPlan, by: Sequence[str], bases: Sequence[Basis]) -> Snapshot:
    """The extract, checked for the `bases`. Every row needs an ID, and each policy in force a distinct one."""
    table = plan.table
    id_index = plan.index("policy_id")
    if id_index is None:
        remedy = f"Name it with {Option('map', 'COLUMN', key='policy_id')}."
        raise missing_ids(table, f"there is no column policy_id, by which the extracts are matched. {remedy}")
    recorder = _ExitRecorder(plan, id_index)
    needs = needs_of(bases)
    needs = replace(
        needs,
        sex=needs.sex or plan.has("sex"),
        premium=needs.premium or plan.has("premium"),
        repeated_ids=False,
        dates=_DATES,
    )

    def require_ids(plan: ReadingPlan, batch: Batch, policies: Policies) -> None:
        batch_ids(batch, table, id_index)

    guards: list[Guard] = [require_ids, refuse_formula_rows, BasisGuard(bases)]
    groups = GroupNumbers()
    parts = []
    id_parts = []
    for rows in scan_policies(Grouping(plan, by), needs, lambda rows: rows, guards, id_index):
        parts.append(rows.policies.but(group=groups.of(rows.labels)[rows.policies["group"]]))
        id_parts.append(rows.ids)
    names = dict.fromkeys(name for part in parts for name in part.columns)
    columns = {}
    for name in names:  # one column at a time, so that the extract is never held twice
        columns[name] = np.concatenate([part[name] for part in parts])
        for part in parts:
            if name != "product":
                part.columns.pop(name, None)
    ids = pa.concat_arrays(id_parts)
    release_freed_memory()
    repeated_ids(ids, columns["line"], table.header[id_index]).raise_any(table.name)
    labels, positions = groups.sorted()
    columns["group"] = positions[columns["group"]]
    is_dated = "issue_date" in plan.dates_for("duration")
    read = {name: plan.header(name) for name in (*columns_read(plan, needs), "currency") if plan.has(name)}
    has_statuses = table.exit_rule is not None
    return Snapshot(table.name, Policies(columns), ids, labels, recorder.exits(), is_dated, has_statuses, read)
