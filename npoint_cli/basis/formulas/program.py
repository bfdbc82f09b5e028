"""A contract's formulas as one list of operations, in which each uses only those before it.

Every name is resolved here. One that is neither declared nor built in is a column, which the book must then have.
"""

import ast
import contextlib
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from npoint_cli.basis.formulas.entries import INPUTS, OUR_PAYMENTS, Entries
from npoint_cli.basis.formulas.syntax import COMPARISONS, OPERATORS, Formula
from npoint_cli.common import limits
from npoint_cli.files.formats.header import normal_name

# These move on with the projection, though a book may have a column of nearly the same name.
_PASSING = ("attained_age", "policy_year", "policy_month")
# A table is looked up by these in whole years, since an age that comes from dates has a fraction.
_AGES = ("attained_age", "entry_age", "entry_age2", "age", "age2", "age3")


class Moment(IntEnum):
    """When a formula is worked out. That decides which balance of an account it sees, and its day of payment."""

    START = 0
    DEATH = 1
    END = 2
    ANNUITY = 3
    TODAY = 4


def moment_of(event: str) -> Moment:
    """A decrement is paid at the same time as a death."""
    moments = {"month": Moment.START, "lapse": Moment.END, "maturity": Moment.END, "annuity": Moment.ANNUITY}
    return moments.get(event, Moment.DEATH)


class ColumnUse(NamedTuple):
    name: str
    as_text: bool


class Literal(NamedTuple):
    value: float | str
    # For text: the column that it is compared with.
    among: str
    # Two literals are never taken for one, so that changing either leaves the operations as they were.
    node: ast.expr


class Operation(NamedTuple):
    name: str
    # The places of earlier operations.
    operands: tuple[int, ...] = ()
    detail: Any = None


class Program:
    """With `only`, it has just what the rate of that one decrement needs."""

    def __init__(self, entries: Entries, only: str | None = None) -> None:
        self.entries = entries
        self.operations: list[Operation] = []
        # For each operation, the formula that first needed it.
        self.formulas: list[Formula] = []
        self._places: dict[Operation, int] = {}
        self._resolved: dict[tuple[str, Moment, str | None], int] = {}
        self._within: list[tuple[str, Formula]] = []
        self._depth = 0
        decrements = {name: entries.decrements[name] for name in ([only] if only else entries.decrements)}
        # The place of each result, by its name.
        self.rates = {name: self._of(f"the rate of {name}", rate, Moment.START) for name, rate in decrements.items()}
        self.amounts = {name: self._payment(name) for name in ([] if only else [*entries.changed, *entries.payments])}
        self.balances_today = {name: self._today(name) for name in ([] if only else entries.accounts)}
        self.balances_at_end = {name: self._at_end(name) for name in self.balances_today}
        for name, formula in entries.variables.items():
            if not only and name not in {resolved for resolved, _, _ in self._resolved}:
                self._variable(name, Moment.START, "" if self._is_text(formula.tree, or_column=True) else None)

    @property
    def columns(self) -> dict[ColumnUse, Formula]:
        """Each column that is read, with a formula that reads it."""
        pairs = zip(self.operations, self.formulas, strict=True)
        return {operation.detail: formula for operation, formula in pairs if operation.name == "column"}

    @property
    def balance_columns(self) -> set[ColumnUse]:
        """Those that give only the balances today, and so are expected to change from one extract to the next."""
        needed = {*self.rates.values(), *self.amounts.values(), *self.balances_at_end.values()}
        for place in reversed(range(len(self.operations))):
            needed |= set(self.operations[place].operands) if place in needed else set()
        return set(self.columns) - {self.operations[place].detail for place in needed}

    @property
    def named(self) -> dict[str, int]:
        """The place of each table and variable. One that differs within a month has a name for each moment."""
        by_name: dict[str, dict[int, Moment]] = {}
        for (name, moment, _), place in self._resolved.items():
            if name in self.entries.tables or name in self.entries.variables:
                by_name.setdefault(name, {}).setdefault(place, moment)
        return {
            f"{name}_at_{moment.name.lower()}" if len(places) > 1 else name: place
            for name, places in by_name.items()
            for place, moment in places.items()
        }

    @property
    def _formula(self) -> Formula:
        return self._within[-1][1]

    def _add(self, name: str, *operands: int, detail: Any = None) -> int:
        operation = Operation(name, operands, detail)
        if operation not in self._places:
            if len(self.operations) == limits.FORMULA_OPERATIONS:
                self._formula.fail(f"this takes the formulas past the limit of {limits.FORMULA_OPERATIONS:,} steps.")
            self._places[operation] = len(self.operations)
            self.operations.append(operation)
            self.formulas.append(self._formula)
        return self._places[operation]

    @contextlib.contextmanager
    def _inside(self, name: str, formula: Formula) -> Iterator[None]:
        names = [outer for outer, _ in self._within]
        if name in names:
            circle = " -> ".join([*names[names.index(name) :], name])
            formula.fail(f"this makes a circle: {circle}. Write one of them without the next.")
        self._within.append((name, formula))
        yield
        self._within.pop()

    def _of(self, name: str, formula: Formula, moment: Moment, among: str | None = None) -> int:
        with self._inside(name, formula):
            return self._value(formula.tree, moment, among)

    # ---- Names. `among` is None where a number is wanted, and otherwise is the column that the text is compared with.

    def _variable(self, name: str, moment: Moment, among: str | None) -> int:
        if (name, moment, among) not in self._resolved:
            self._resolved[name, moment, among] = self._of(name, self.entries.variables[name], moment, among)
        return self._resolved[name, moment, among]

    def _payment(self, name: str) -> int:
        """A payment has one value in a month, whichever formula asks for it."""
        entries = self.entries
        if name in OUR_PAYMENTS and name not in entries.changed:
            return self._add("own", detail=name)
        declared = entries.payments.get(name)
        moment = moment_of(declared.when if declared else OUR_PAYMENTS[name])
        if (name, moment, None) not in self._resolved:
            formula = declared.amount if declared else entries.changed[name]
            with self._inside(name, formula):
                place = self._value(formula.tree, moment, None)
                if name in ("premiums", "annuities"):
                    place = self._add("if_due", place, detail=name)
            self._resolved[name, moment, None] = place
        return self._resolved[name, moment, None]

    def _today(self, name: str) -> int:
        with self._inside(f"{name} today", self.entries.accounts[name].today):
            return self._add("opening", self._value(self._formula.tree, Moment.TODAY, None), detail=name)

    def _at_end(self, name: str) -> int:
        if (name, Moment.END, None) not in self._resolved:
            with self._inside(f"{name} at the month's end", self.entries.accounts[name].next):
                a_month_on = self._value(self._formula.tree, Moment.START, None)
                self._resolved[name, Moment.END, None] = self._add(
                    "step", self._add("balance", detail=name), a_month_on
                )
        return self._resolved[name, Moment.END, None]

    def _lookup(self, name: str, moment: Moment) -> int:
        table = self.entries.tables[name]
        keys = []
        with self._inside(name, self._formula):
            for key in table.keys:
                meant = self._meant_by(key)
                place = self._name(meant, moment, key if table.is_text(key) else None)
                is_age = normal_name(meant) in map(normal_name, _AGES) and not table.is_text(key)
                keys.append(self._add("whole_years", place) if is_age else place)
        self._resolved[name, moment, None] = self._add("lookup", *keys, detail=name)
        return self._resolved[name, moment, None]

    def _meant_by(self, heading: str) -> str:
        """A table's heading may differ from a name in its case and spacing, as a book's may."""
        names = (*self.entries.variables, *self.entries.accounts, *INPUTS)
        alike = (name for name in names if normal_name(name) == normal_name(heading))
        return next(alike, heading) if self._is_column(heading) else heading

    def _name(self, name: str, moment: Moment, among: str | None) -> int:
        entries = self.entries
        if self._is_column(name) and self._meant_by(name) in _PASSING:
            self._formula.fail(
                f"{name} would be the book's figure for today, which never moves on. Write {self._meant_by(name)}."
            )
        if name in entries.variables:
            return self._variable(name, moment, among)
        # In its own `today`, an account's name is the book's column.
        if self._is_column(name) or self._within[-1][0] == f"{name} today":
            return self._add("column", detail=ColumnUse(name, among is not None))
        if among is not None:
            self._formula.fail(f"{name} is a number, and is compared with text. Correct one of them.")
        if name in INPUTS:
            return self._add("input_today" if moment is Moment.TODAY else "input", detail=name)
        if name in entries.tables:
            return self._lookup(name, moment)
        if moment is Moment.TODAY:
            self._formula.fail(f"a balance today cannot use {name}. Give it from the book's columns.")
        if name in entries.accounts:
            return self._add("balance", detail=name) if moment is Moment.START else self._at_end(name)
        is_own_name = name in entries.changed and name in (outer for outer, _ in self._within[-1:])
        return self._add("own", detail=name) if is_own_name else self._payment(name)

    def _is_column(self, name: str) -> bool:
        entries = self.entries
        known = (entries.tables, entries.variables, entries.accounts, entries.payments, OUR_PAYMENTS, INPUTS)
        return not any(name in names for names in known)

    def _is_text(self, node: ast.expr, or_column: bool = False) -> bool:
        """Whether it can give a word in quotes; or with `or_column`, a column as it stands."""
        waiting = [node]
        seen = set()
        while waiting:
            match waiting.pop():
                case ast.Constant(value=str()):
                    return True
                case ast.IfExp(body=body, orelse=otherwise):
                    waiting += [] if or_column and not self._is_text(node) else [body, otherwise]
                case ast.Name(id=name) if name in self.entries.variables and name not in seen:
                    seen.add(name)
                    waiting.append(self.entries.variables[name].tree)
                case ast.Name(id=name) if or_column and self._is_column(name):
                    return True
        return False

    # ---- The syntax

    def _value(self, node: ast.expr, moment: Moment, among: str | None = None) -> int:
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH:
            self._formula.fail(f"with its variables, it is nested past the limit of {limits.FORMULA_DEPTH} levels.")
        match node:
            case ast.Name(id=name):
                place = self._name(name, moment, among)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                branches = [self._value(body, moment, among), self._value(otherwise, moment, among)]
                place = self._add("if", self._value(test, moment), *branches)
            case ast.Constant(value=str(word)) if among is not None:
                place = self._add("literal", detail=Literal(word, among, node))
            case _ if among is not None or self._is_text(node):
                self._formula.fail(
                    f"{ast.unparse(node)} mixes text with a number. Text can only be compared with text."
                )
            case _:
                place = self._number(node, moment)
        self._depth -= 1
        return place

    def _number(self, node: ast.expr, moment: Moment) -> int:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return self._add("literal", detail=Literal(float(number), "", node))
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int(number) | float(number))):
                return self._add("literal", detail=Literal(-float(number), "", node))
            case ast.UnaryOp(op=operator, operand=operand):
                place = self._value(operand, moment)
                is_not = isinstance(operator, ast.Not)
                return place if isinstance(operator, ast.UAdd) else self._add("not" if is_not else "negative", place)
            case ast.BinOp(left=left, op=operator, right=right):
                return self._add(OPERATORS[type(operator)], self._value(left, moment), self._value(right, moment))
            case ast.BoolOp(op=operator, values=values):
                return self._joined(isinstance(operator, ast.And), [self._value(value, moment) for value in values])
            case ast.Compare(left=left, ops=comparisons, comparators=rights):
                steps = zip([left, *rights], comparisons, rights, strict=False)
                return self._joined(True, [self._compared(*step, moment) for step in steps])
        assert isinstance(node, ast.Call)
        function = ast.unparse(node.func)
        first, *others = [self._value(argument, moment) for argument in node.args]
        if others:
            return reduce(lambda left, right: self._add(function, left, right), others, first)
        return self._add(function, first, detail=moment if function == "annuity_certain" else None)

    def _joined(self, is_and: bool, places: Sequence[int]) -> int:
        """As in Python: `a and b` is b if a else a, and `a or b` is a if a else b."""
        return reduce(lambda a, b: self._add("if", a, b, a) if is_and else self._add("if", a, a, b), places)

    def _compared(self, left: ast.expr, comparison: ast.cmpop, right: ast.expr, moment: Moment) -> int:
        sides = (left, right)
        sign = COMPARISONS[type(comparison)]
        among = None
        if sign in ("==", "!=") and (any(map(self._is_text, sides)) or all(self._is_text(s, True) for s in sides)):
            among = next(filter(None, map(self._column_behind, sides)), "")
        return self._add(sign, self._value(left, moment, among), self._value(right, moment, among))

    def _column_behind(self, node: ast.expr) -> str:
        for _ in self.entries.variables:
            if isinstance(node, ast.Name) and node.id in self.entries.variables:
                node = self.entries.variables[node.id].tree
        return node.id if isinstance(node, ast.Name) else ""


@lru_cache(maxsize=256)
def program_of(entries: Entries, only: str | None = None) -> Program:
    return Program(entries, only)
