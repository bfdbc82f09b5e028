"""A book's values and cash flows as sheets, with its capital, and its mean and tails over scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.basis.capital import CAPITAL, RISK_MARGIN, Aggregation
from npoint_cli.basis.changes import STEP_COLUMNS
from npoint_cli.basis.model import SCENARIO_WEIGHT, Basis, is_stressed
from npoint_cli.basis.stress import UNSTRESSED
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import LINES_PER_FILE, note
from npoint_cli.files.batch import Coded
from npoint_cli.files.output.writers import rows_of
from npoint_cli.inforce.rows import Rows, label_columns, with_total, with_whole_book
from npoint_cli.outside.path_weights import warn_of_thin_tails
from npoint_cli.points.tails import Tail
from npoint_cli.valuation.payments import Items, flow_signs, net_of_reinsurance, net_outgo
from npoint_cli.valuation.results import ValuationResults

# ---- A book's values and cash flows as sheets


def basis_columns(bases: Sequence[Basis], repeats: Sequence[int]) -> Sheet:
    """The name of each basis and the values that a sweep gave it, repeated for each of its rows."""
    columns = {"basis": [basis.label for basis in bases]}
    columns |= {key: [basis.varied[key] for basis in bases] for key in bases[0].varied}
    return {
        name: [v for v, n in zip(values, repeats, strict=True) for _ in range(n)] for name, values in columns.items()
    }


def _policy_columns(rows: Rows, files: Sequence[str]) -> Sheet:
    """Each policy's ID; or if the book has none, its place."""
    if rows.ids is not None:
        return {"policy_id": rows.ids}
    file, line = np.divmod(rows.policies["line"], LINES_PER_FILE)
    return ({"file": Coded(file - 1, list(files))} if len(files) > 1 else {}) | {"line": line}


def _one_basis(basis: Basis, rows: int) -> Sheet:
    return {name: Coded(np.zeros(rows, np.int8), values) for name, values in basis_columns([basis], [1]).items()}


def policy_sheet(rows: Rows, basis: Basis, items: Items, by: Sequence[str], files: Sequence[str]) -> Sheet:
    """A row for each policy, with its items on one basis."""
    sheet = _one_basis(basis, len(rows.policies)) | _policy_columns(rows, files)
    labels = label_columns(by, rows.labels, [*sheet, *items])
    return sheet | {name: Coded(rows.policies["group"], values) for name, values in labels.items()} | items


def value_sheet(results: ValuationResults, bases: Sequence[Basis], by: Sequence[str]) -> Sheet:
    labels = list(results.book.labels)
    head = basis_columns(bases, [len(labels)] * len(bases))
    items = {name: np.concatenate([results.items[basis][name] for basis in bases]) for name in results.items[bases[0]]}
    if is_stressed(bases):
        items["change"] = np.concatenate([results.stress_change(basis) for basis in bases])
    return head | label_columns(by, labels * len(bases), [*head, *items]) | items


def change_columns(results: ValuationResults, paths: Sequence[Sequence[Basis]]) -> Sheet:
    """For each row of `value_sheet`: the change in the reserve along its basis's path, in all and step by step."""
    reserves = np.array([[net_of_reinsurance(results.items[basis]) for basis in path] for path in paths])
    steps = np.diff(reserves, axis=1)
    columns: Sheet = {"change": (reserves[:, -1] - reserves[:, 0]).ravel()}
    return columns | {name: steps[:, number].ravel() for number, name in enumerate(STEP_COLUMNS)}


def flow_rows(flows: Items, basis: Basis, monthly: bool) -> tuple[Array, Sheet]:
    """A row for each group and period until its last payment, and each row's group.

    Year 1 is the coming year, and month 0 is its first. Year 0 appears only where something is paid today.
    """
    active = np.any([flow != 0 for flow in flows.values()], axis=0)
    periods = np.arange(active.shape[1])
    last = np.maximum((active * periods).max(axis=1, keepdims=True), 1)
    group, period = np.nonzero((periods <= last) & ((periods > 0) | active))
    rows = {"year": (period + 11) // 12, "month": period - 1} if monthly else {"year": period}
    rows |= {name: flow[group, period] for name, flow in flows.items() if name != "present_value"}
    rows["net_outgo"] = net_outgo(rows, flow_signs(basis))
    return group, rows | {"present_value": flows["present_value"][group, period]}


def policy_flow_sheet(
    rows: Rows, members: Array, basis: Basis, flows: Items, by: Sequence[str], files: Sequence[str], monthly: bool
) -> Sheet:
    """A row for each policy and period. `flows` are those of the `members` of `rows`."""
    member, columns = flow_rows(flows, basis, monthly)
    policy = members[member]
    sheet = _one_basis(basis, len(policy))
    for name, column in _policy_columns(rows, files).items():
        sheet[name] = Coded(column.codes[policy], column.labels) if isinstance(column, Coded) else column.take(policy)
    labels = label_columns(by, rows.labels, [*sheet, *columns])
    return sheet | {name: Coded(rows.policies["group"][policy], texts) for name, texts in labels.items()} | columns


def cash_flow_sheet(results: ValuationResults, by: Sequence[str]) -> Sheet:
    """A row for each basis, group and period."""
    bases = list(results.flows)
    if any(basis.floored for basis in bases):
        note("A floor is not a cash flow: present_value adds up to the reserve before floor_adjustment.")
    parts = []
    labels = []
    for basis, flows in results.flows.items():
        group, rows = flow_rows(flows, basis, monthly=results.requested.flow_months == 1)
        parts.append(rows)
        labels += [results.book.labels[number] for number in group.tolist()]
    head = basis_columns(bases, [len(part["year"]) for part in parts])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return head | label_columns(by, labels, [*head, *columns]) | columns


def with_capital(sheet: Sheet, aggregation: Aggregation, margins: Sequence[Array] = ()) -> Sheet:
    """The rows of a valuation; and for each basis, its capital and then any of its `margins`, in `change`.

    Each of those has a row for each group, and then one for the whole book.
    """
    names = list(sheet)
    of_basis = names[: names.index("stress")]
    of_group = names[names.index("stress") + 1 : names.index("policies")]
    by_basis: dict[tuple, list[dict]] = {}
    for cells in rows_of(sheet):
        row = dict(zip(names, cells, strict=True))
        by_basis.setdefault(tuple(row[name] for name in of_basis), []).append(row)
    for number, (basis, rows) in enumerate(by_basis.items()):
        labels = with_whole_book(list(dict.fromkeys(tuple(row[name] for name in of_group) for row in rows)))
        by_stress: dict[str, list[float]] = {}
        for row in rows:
            by_stress.setdefault(row["stress"], []).append(row["change"])
        changes = {stress: with_total(np.array(by_group), labels) for stress, by_group in by_stress.items()}
        figures = {CAPITAL: aggregation.capital(changes)} | ({RISK_MARGIN: margins[number]} if margins else {})
        for stress, by_label in figures.items():
            for label, figure in zip(labels, by_label.tolist(), strict=True):
                head = dict(zip((*of_basis, *of_group), (*basis, *label), strict=True))
                rows.append(dict.fromkeys(names) | head | {"stress": stress, "change": figure})
    return sheet_of([row for rows in by_basis.values() for row in rows])


def over_scenarios(sheet: Sheet, tails: Sequence[Tail]) -> Sheet:
    """From a row for each scenario. A tail is of the reserve, and each other item is its mean on those scenarios."""
    columns = [name for name in sheet if name != SCENARIO_WEIGHT]
    labels = columns[: columns.index("policies")]
    items = columns[columns.index("policies") :]
    alike: dict[tuple, list[int]] = {}
    for row, scenario in enumerate(sheet["scenario"]):
        label = {name: sheet[name][row] for name in labels} | {"scenario": ""}
        label["basis"] = label["basis"].replace(f" scenario={scenario}", "")
        alike.setdefault(tuple(label.items()), []).append(row)
    values = {name: np.asarray(sheet[name]) for name in items}
    statistics = []
    for key, rows in alike.items():
        weights = np.array(
            [sheet[SCENARIO_WEIGHT][row] for row in rows] if SCENARIO_WEIGHT in sheet else [1] * len(rows)
        )
        reserve = values["reserve"][rows]
        shares = {"mean": weights / weights.sum()}
        for tail in tails:
            shares[f"cte{tail.level:g}"] = tail.shares(reserve, weights)
            warn_of_thin_tails(tail, {tail.name("reserve"): reserve}, weights, "Use more scenarios.")
        for statistic, share in shares.items():
            figures = {name: float(share @ values[name][rows]) for name in items}
            statistics.append(dict(key) | {"scenario": statistic} | figures)
    if "change" in items:
        _measure_changes(statistics, labels)
    return sheet_of(statistics)


def _measure_changes(rows: Sequence[dict[str, Any]], labels: Sequence[str]) -> None:
    """Sets each `change` to the reserve less the unstressed one. A stress may bring other scenarios into a tail."""

    def key(row: dict[str, Any]) -> tuple:
        return tuple(row[name] for name in labels if name != "stress")

    unstressed = {key(row): net_of_reinsurance(row) for row in rows if row["stress"] == UNSTRESSED}
    for row in rows:
        row["change"] = net_of_reinsurance(row) - unstressed[key(row)]
