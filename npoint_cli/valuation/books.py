"""Valuing a whole book: its batches are collapsed as they pass, and then valued on any number of bases."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.arrays import Array, sum_by
from npoint_cli.basis.model import Basis
from npoint_cli.inforce.book import Book, BookBuilder
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.valuation.each_policy import PolicyEngine
from npoint_cli.valuation.items import FLOOR, Items, with_floor
from npoint_cli.valuation.yearly.engine import Engine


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
