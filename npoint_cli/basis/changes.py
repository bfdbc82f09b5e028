"""A move from one basis to another: the contract's terms that it holds, and the steps that split its cost."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from npoint_cli.basis.model import UNMARKED, Assumptions, Basis, Marks, is_stressed, rules_of
from npoint_cli.common.errors import UsageError, suggest
from npoint_cli.common.options import Option


class Contract(NamedTuple):
    """The basis whose interest and mortality give the net premiums and surrender values."""

    basis: Basis
    # Unless the user names it, it is not for the net premium method, which works out its premiums on each basis.
    is_stated: bool

    def holding(self, valued: Assumptions, priced: Assumptions) -> Assumptions:
        """The `valued` assumptions, with their terms fixed on the `priced` ones unless they are fixed already."""
        is_held = (self.is_stated or valued.gross) and not valued.has_contract_basis
        return valued.on_contract_basis(priced) if is_held else valued


def with_contract(basis: Basis, contract: Contract) -> Basis:
    """The basis with each product's and rule's terms fixed on the contract's basis, which may have rules too."""
    priced = contract.basis
    if not (contract.is_stated or any(assumptions.gross for assumptions in basis.every)):
        return basis

    @cache
    def fixed(product: int, marks: Marks = UNMARKED) -> Assumptions:
        return contract.holding(*(side.of(product, marks.intersection(side.marks)) for side in (basis, priced)))

    overrides = {product: fixed(product) for product in sorted(basis.overrides.keys() | priced.overrides.keys())}
    samples = [contract.holding(sample, priced.usual) for sample in basis.samples]
    samples += [contract.holding(basis.usual, sample) for sample in priced.samples]
    rules = rules_of([basis, priced])
    return replace(basis, usual=fixed(-1), overrides=overrides, rules=rules, marked=fixed, samples=tuple(samples))


# ---- The bases part of the way from one basis to another, which split the cost of the move into steps


# In the order taken. What no step covers (the method, timings, bonuses, a floor) is change_other.
STEPS = ("interest", "mortality", "expenses", "lapse")
STEP_COLUMNS = tuple(f"change_{step}" for step in (*STEPS, "other"))


def _after_step(now: Basis, target: Basis, step: str) -> Basis:
    @cache
    def moved(product: int, marks: Marks = UNMARKED) -> Assumptions:
        old = now.of(product, marks & set(now.marks))
        new = target.of(product, marks & set(target.marks))
        taken = {key: getattr(new, key) for key in (step, *(["commission"] if step == "expenses" else []))}
        # Expenses and lapses are steps of their own only between two gross premium bases.
        return replace(old, **taken) if step in STEPS[:2] or (old.gross and new.gross) else old

    overrides = {product: moved(product) for product in sorted(now.overrides.keys() | target.overrides.keys())}
    rules = rules_of([now, target])
    name = f"{target.name}, after the step in {step}"
    if not rules and all(moved(product) == now.of(product) for product in (-1, *overrides)):
        return now
    return Basis(name, moved(-1), overrides, rules=rules, marked=moved, samples=(*now.samples, *target.samples))


class BasisChanges:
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
        self.start = start
        self.bases = bases
        self.paths = [self._path(basis) for basis in bases]

    def _path(self, target: Basis) -> list[Basis]:
        path = [self.start]
        for step in STEPS:
            path.append(_after_step(path[-1], target, step))
        return [*path, target]

    @property
    def every(self) -> list[Basis]:
        return list({basis.name: basis for basis in (*self.bases, *(b for path in self.paths for b in path))}.values())
