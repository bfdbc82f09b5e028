"""Valuing a file: one pass to collapse it, and then any number of bases."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from npoint_cli.arrays import Array, Sheet, sum_by
from npoint_cli.basis.model import Basis
from npoint_cli.files.arrow import arrow_of
from npoint_cli.files.batch import Coded, Kind, Request
from npoint_cli.files.opening import sheet_table
from npoint_cli.files.problems import LINES_PER_FILE
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.book import Book, BookBuilder
from npoint_cli.inforce.groups import Grouping, Label, label_columns
from npoint_cli.inforce.identity import trimmed
from npoint_cli.inforce.layout import Layout
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reader import Reducer, Rows, reduce_book, scan_policies
from npoint_cli.valuation.demands import BasisGuard, needs_of
from npoint_cli.valuation.engine import FLOOR, ITEMS, Engine, Items, PolicyEngine, with_floor


def _floor_key(basis: Basis) -> str:
    return f"{FLOOR} {basis.name}"


def book_of(policies: Policies, labels: Sequence[Label], bases: Sequence[Basis]) -> Book:
    """A batch's cells. Floors and adverse stresses are not linear in the amounts, so they are found here, by policy."""
    by_policy = [basis for basis in bases if basis.floored or basis.in_full]
    each, floors, raised = PolicyEngine(policies) if by_policy else None, {}, {}
    for basis in by_policy:
        assert each
        if basis.in_full:
            raised[basis.adverse_mark], items = each.adverse(basis)
        else:
            items = each.items(basis)
        if basis.floored:
            floors[_floor_key(basis)] = sum_by(policies["group"], items[FLOOR], len(labels))
    book = Book.of(policies.but(**raised), labels, list(dict.fromkeys(mark for basis in bases for mark in basis.marks)))
    book.totals |= floors
    return book


class BookReducer:
    """A file's cells, ready to be valued on `bases`."""

    def __init__(self, bases: Sequence[Basis]) -> None:
        self._bases, self._builder = bases, BookBuilder()

    def part(self, rows: Rows) -> Book:
        return book_of(rows.policies, rows.labels, self._bases)

    def add(self, part: Book) -> None:
        self._builder.add(part)

    def book(self) -> Book:
        return self._builder.finish()


def read_book(grouping: Grouping, bases: Sequence[Basis], also: Reducer | None = None) -> Book:
    cells = BookReducer(bases)
    reduce_book(grouping, needs_of(bases), [cells, also], [BasisGuard(bases)])
    return cells.book()


def sheet_book(
    sheet: Sheet, by: Sequence[str], bases: Sequence[Basis], also: Reducer | None = None, checked: bool = True
) -> Book:
    """A formula pocket, read back just as `value` would read it. Made-up bases need not be `checked` against it."""
    grouping, cells = (
        Grouping(Binding(sheet_table(sheet, "the pocket"), Layout(), lenient=True), by),
        BookReducer(bases),
    )
    reduce_book(grouping, needs_of(bases), [cells, also], [BasisGuard(bases)] * checked)
    return cells.book()


def value_book(book: Book, bases: Sequence[Basis]) -> list[Items]:
    """Each basis's items by group. If any basis has a floor, all have the floor's item."""
    values, floored = Engine(book).each(bases), any(basis.floored for basis in bases)
    if not floored:
        return values
    nil = np.zeros(len(book))
    return [with_floor(items, book.totals.get(_floor_key(b), nil)) for items, b in zip(values, bases, strict=True)]


def is_stressed(bases: Sequence[Basis]) -> bool:
    return bool(bases) and bases[-1].unstressed is not None


def stress_changes(bases: Sequence[Basis], values: Sequence[Items]) -> list[Array]:
    """Each basis's reserve less the unstressed one."""
    reserves = {basis.name: items["reserve"] for basis, items in zip(bases, values, strict=True)}
    return [reserves[basis.name] - reserves[basis.label] for basis in bases]


def basis_columns(bases: Sequence[Basis], repeats: Sequence[int]) -> Sheet:
    """The name of each basis and the values that a sweep gave it, repeated for each of its rows."""
    columns = {"basis": [basis.label for basis in bases]}
    columns |= {key: [basis.varied[key] for basis in bases] for key in bases[0].varied}
    return {
        name: [v for v, n in zip(values, repeats, strict=True) for _ in range(n)] for name, values in columns.items()
    }


def _policy_sheet(basis: Basis, bases: Sequence[Basis], grouping: Grouping, ids: Request | None, rows: Rows) -> Sheet:
    policies, engine = rows.policies, PolicyEngine(rows.policies)
    items, same = engine.items(basis), np.zeros(len(policies), np.int8)
    sheet: Sheet = {name: Coded(same, values) for name, values in basis_columns([basis], [1]).items()}
    files = [part.name for part in grouping.binding.table.parts]
    if ids:
        sheet["policy_id"] = trimmed(rows.batch.values[ids])
        if rows.batch.bad.any():
            sheet["policy_id"] = sheet["policy_id"].filter(arrow_of(~rows.batch.bad))
    else:
        sheet |= {"file": Coded(policies["line"] // LINES_PER_FILE - 1, files)} if len(files) > 1 else {}
        sheet["line"] = policies["line"] % LINES_PER_FILE
    labels = label_columns(grouping.by, rows.labels, [*sheet, *ITEMS, *["change"] * is_stressed(bases)])
    sheet |= {name: Coded(policies["group"], values) for name, values in labels.items()} | items
    if any(each.floored for each in bases):
        sheet[FLOOR] = items.get(FLOOR, np.zeros(len(policies)))
    if is_stressed(bases):
        sheet["change"] = items["reserve"] - engine.unstressed(basis)["reserve"]
    return sheet


def value_each(grouping: Grouping, bases: Sequence[Basis]) -> Iterator[Sheet]:
    """A row for each basis and policy. The file is read once for each basis, and never held."""
    index = grouping.binding.index("policy_id")
    ids = None if index is None else (index, Kind.TEXT)
    for basis in bases:
        work = partial(_policy_sheet, basis, bases, grouping, ids)
        yield from scan_policies(grouping, needs_of(bases), work, [BasisGuard(bases)], [ids] if ids else [])
