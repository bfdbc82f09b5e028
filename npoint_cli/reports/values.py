"""A book's values and cash flows as sheets."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.errors import notes
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.groups import label_columns
from npoint_cli.progress import report_progress
from npoint_cli.valuation.engine import CASH_FLOWS, Engine
from npoint_cli.valuation.run import basis_columns, is_stressed, stress_changes, value_book

OUTGO = ("claims", "maturities", "surrenders", "annuities", "expenses")


def value_sheet(book: Book, bases: Sequence[Basis], by: Sequence[str]) -> Sheet:
    values = value_book(book, bases)
    head = basis_columns(bases, [len(book)] * len(bases))
    items = {name: np.concatenate([each[name] for each in values]) for name in values[0]}
    items |= {"change": np.concatenate(stress_changes(bases, values))} if is_stressed(bases) else {}
    return head | label_columns(by, list(book.labels) * len(bases), [*head, *items]) | items


def cash_flow_sheet(book: Book, bases: Sequence[Basis], by: Sequence[str]) -> Sheet:
    """Year 1 is the coming year. Year 0 appears only where a policy matures today."""
    if any(basis.floored for basis in bases):
        notes.info("A floor is not a cash flow: present_value adds up to the reserve before floor_adjustment.")
    engine, parts, labels = Engine(book), list[Sheet](), []
    for basis in bases:
        report_progress("Projecting", len(parts) / len(bases))
        flows = engine.cash_flows(basis)
        active = np.any([flow != 0 for flow in flows.values()], axis=0)
        years = np.arange(active.shape[1])
        last = np.maximum((active * years).max(axis=1, keepdims=True), 1)
        group, year = np.nonzero((years <= last) & ((years > 0) | active))
        part = {"year": year} | {name: flows[name][group, year] for name in CASH_FLOWS}
        part["net_outgo"] = sum(part[name] for name in OUTGO) - part["premiums"]
        parts.append(part | {"present_value": flows["present_value"][group, year]})
        labels += [book.labels[number] for number in group.tolist()]
    head = basis_columns(bases, [len(part["year"]) for part in parts])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return head | label_columns(by, labels, [*head, *columns]) | columns
