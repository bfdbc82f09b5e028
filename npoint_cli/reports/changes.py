"""The cost of moving from one basis to another, and its steps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import UNMARKED, Assumptions, Basis, Marks, rules_of
from npoint_cli.errors import UsageError, suggest
from npoint_cli.inforce.book import Book
from npoint_cli.options import Option
from npoint_cli.valuation.books import is_stressed, value_book

# In the order taken. What no step covers (the method, timings, bonuses, a floor) is change_other.
STEPS = ("interest", "mortality", "expenses", "lapse")


def _after_step(now: Basis, target: Basis, step: str) -> Basis:
    @cache
    def moved(product: int, marks: Marks = UNMARKED) -> Assumptions:
        old, new = now.of(product, marks & set(now.marks)), target.of(product, marks & set(target.marks))
        taken = {key: getattr(new, key) for key in (step, *["commission"] * (step == "expenses"))}
        # Expenses and lapses are steps of their own only between two gross premium bases.
        return replace(old, **taken) if step in STEPS[:2] or (old.gross and new.gross) else old

    overrides = {product: moved(product) for product in sorted(now.overrides.keys() | target.overrides.keys())}
    rules, name = rules_of([now, target]), f"{target.name}, after the step in {step}"
    if not rules and all(moved(product) == now.of(product) for product in (-1, *overrides)):
        return now
    return Basis(name, moved(-1), overrides, rules=rules, marked=moved, samples=(*now.samples, *target.samples))


class Changes:
    """The bases part of the way from `name` to each other one, with the steps taken so far."""

    def __init__(self, bases: Sequence[Basis], name: str) -> None:
        start = next((basis for basis in bases if basis.name == name), None)
        if is_stressed(bases):
            raise UsageError(
                f"{Option('change_from')} and {Option('stress')} each add a column `change`. Drop one of them."
            )
        if start is None:
            raise UsageError(
                f"{Option('change_from', name)}: no basis has that name. {suggest(name, [b.name for b in bases])}"
            )
        self.start, self.bases = start, bases
        self.paths = [self._path(basis) for basis in bases]

    def _path(self, target: Basis) -> list[Basis]:
        path = [self.start]
        for step in STEPS:
            path.append(_after_step(path[-1], target, step))
        return [*path, target]

    @property
    def every(self) -> list[Basis]:
        return list({basis.name: basis for basis in (*self.bases, *(b for path in self.paths for b in path))}.values())

    def columns(self, book: Book) -> Sheet:
        every = self.every
        reserves = {basis.name: items["reserve"] for basis, items in zip(every, value_book(book, every), strict=True)}
        walks = np.array([[reserves[basis.name] for basis in path] for path in self.paths])
        steps = np.diff(walks, axis=1)
        names = [f"change_{step}" for step in (*STEPS, "other")]
        return {"change": (walks[:, -1] - walks[:, 0]).ravel()} | {
            name: steps[:, n].ravel() for n, name in enumerate(names)
        }
