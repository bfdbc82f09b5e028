"""A book's values and cash flows as sheets."""

from collections.abc import Iterator, Sequence

import numpy as np

from npoint_cli.arrays import Array, Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.diagnostics import note
from npoint_cli.files.batch import Coded
from npoint_cli.files.problems import LINES_PER_FILE
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.labels import label_columns
from npoint_cli.inforce.rows import Rows
from npoint_cli.progress import report_progress
from npoint_cli.valuation.books import cash_flows_of, is_stressed, stress_changes, value_book
from npoint_cli.valuation.each_policy import PolicyEngine
from npoint_cli.valuation.items import CASH_FLOWS, FLOOR, ITEMS, Items, net_outgo
from npoint_cli.valuation.yearly.engine import Engine

# Policies whose yearly flows are held at once: about 100 MB.
_POLICIES_AT_ONCE = 6_000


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


def policy_sheet(rows: Rows, basis: Basis, bases: Sequence[Basis], by: Sequence[str], files: Sequence[str]) -> Sheet:
    """A row for each policy, on one of the `bases`."""
    policies, engine = rows.policies, PolicyEngine(rows.policies)
    items, same = engine.items(basis), np.zeros(len(policies), np.int8)
    sheet: Sheet = {name: Coded(same, values) for name, values in basis_columns([basis], [1]).items()}
    sheet |= _policy_columns(rows, files)
    labels = label_columns(by, rows.labels, [*sheet, *ITEMS, *["change"] * is_stressed(bases)])
    sheet |= {name: Coded(policies["group"], values) for name, values in labels.items()} | items
    if any(each.floored for each in bases):
        sheet[FLOOR] = items.get(FLOOR, np.zeros(len(policies)))
    if is_stressed(bases):
        sheet["change"] = items["reserve"] - engine.unstressed(basis)["reserve"]
    return sheet


def value_sheet(book: Book, bases: Sequence[Basis], by: Sequence[str]) -> Sheet:
    values = value_book(book, bases)
    head = basis_columns(bases, [len(book)] * len(bases))
    items = {name: np.concatenate([each[name] for each in values]) for name in values[0]}
    items |= {"change": np.concatenate(stress_changes(bases, values))} if is_stressed(bases) else {}
    return head | label_columns(by, list(book.labels) * len(bases), [*head, *items]) | items


def flow_rows(flows: Items, monthly: bool) -> tuple[Array, Sheet]:
    """A row for each group and period until its last payment, and each row's group.

    Year 1 is the coming year, and month 0 is its first. Year 0 appears only where something is paid today.
    """
    active = np.any([flow != 0 for flow in flows.values()], axis=0)
    periods = np.arange(active.shape[1])
    last = np.maximum((active * periods).max(axis=1, keepdims=True), 1)
    group, period = np.nonzero((periods <= last) & ((periods > 0) | active))
    rows = {"year": (period + 11) // 12, "month": period - 1} if monthly else {"year": period}
    rows |= {name: flows[name][group, period] for name in CASH_FLOWS}
    rows["net_outgo"] = net_outgo(rows)
    return group, rows | {name: flows[name][group, period] for name in ("present_value", "commission")}


def policy_flow_sheets(
    rows: Rows, basis: Basis, by: Sequence[str], files: Sequence[str], monthly: bool
) -> Iterator[Sheet]:
    """A row for each policy and period."""
    names, step = _policy_columns(rows, files), _POLICIES_AT_ONCE // (12 if monthly else 1)
    for start in range(0, len(rows.policies), step):
        own = np.arange(start, min(start + step, len(rows.policies)))
        flows = PolicyEngine(rows.policies.take(own)).cash_flows(basis, own - start, len(own), 1 if monthly else 12)
        place, columns = flow_rows(flows, monthly)
        policy, same = own[place], np.zeros(len(place), np.int8)
        sheet: Sheet = {name: Coded(same, values) for name, values in basis_columns([basis], [1]).items()}
        for name, each in names.items():
            sheet[name] = Coded(each.codes[policy], each.labels) if isinstance(each, Coded) else each.take(policy)
        labels = label_columns(by, rows.labels, [*sheet, *columns])
        yield sheet | {name: Coded(rows.policies["group"][policy], each) for name, each in labels.items()} | columns


def cash_flow_sheet(book: Book, bases: Sequence[Basis], by: Sequence[str], monthly: bool) -> Sheet:
    if any(basis.floored for basis in bases):
        note("A floor is not a cash flow: present_value adds up to the reserve before floor_adjustment.")
    engine, parts, labels = Engine(book), list[Sheet](), []
    for basis in bases:
        report_progress("Projecting", len(parts) / len(bases))
        group, rows = flow_rows(cash_flows_of(engine, basis), monthly)
        parts.append(rows)
        labels += [book.labels[number] for number in group.tolist()]
    head = basis_columns(bases, [len(part["year"]) for part in parts])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return head | label_columns(by, labels, [*head, *columns]) | columns
