"""A contract's operations, as one compiled function and the numbers that it is given.

The function's text holds only our own templates and the places of figures. No name, number or word of the user's
is in it, so a basis cannot run a program, and changing a constant or a table does not compile it again.
"""

import hashlib
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from npoint_cli.basis.formulas.program import Operation, Program
from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.formula_values import grid_of, word_code
from npoint_cli.valuation.monthly import operations, worksheet
from npoint_cli.valuation.monthly.compiling import compiled_formulas
from npoint_cli.valuation.monthly.operations import CERTAIN_MONTHS
from npoint_cli.valuation.monthly.worksheet import AMOUNTS, YEARLY_RATES
from npoint_cli.valuation.payments import PAYMENTS, payments_of


class Changes(IntEnum):
    """How often a figure can change. It is worked out no more often than that."""

    NEVER = 0
    YEARLY = 1
    MONTHLY = 2


# In a template, {0} and so on are the operands, and {slot} is the place of its first constant.
_TEMPLATES = {
    **{sign: f"{{0}} {sign} {{1}}" for sign in ("+", "-", "*", "/", "**")},
    **{sign: f"truth({{0}} {sign} {{1}}, {{0}}, {{1}})" for sign in ("==", "!=", "<", "<=", ">", ">=")},
    "negative": "-{0}",
    "not": "choose({0}, 0.0, 1.0)",
    "if": "choose({0}, {1}, {2})",
    "min": "np.minimum({0}, {1})",
    "max": "np.maximum({0}, {1})",
    "abs": "abs({0})",
    "floor": "np.floor({0})",
    "whole_years": "np.floor({0} + ROUNDING)",
    "literal": "constants[{slot}]",
    "step": "stepped({0}, {1}, sheet[LENGTH, j])",
    "annuity_certain": "annuity_certain(constants, constants[{slot}], sheet[MONTHS_AHEAD, j] + sheet[LENGTH, j] "
    "* constants[{slot} + 1], {0})",
}
_INPUTS = {
    "policy_year": "max(np.ceil((sheet[POLICY_MONTH, j] - 0.5) * (1 / 12)), 1.0)",
    "policy_month": "sheet[POLICY_MONTH, j]",
    "attained_age": "sheet[ATTAINED_AGE, j]",
    "time": "(sheet[MONTHS_AHEAD, j] + constants[{slot}]) / 12",
    "growth": "sheet[GROWTH, j]",
    "prices": "sheet[PRICES, j] * constants[{slot}]",
}
_DUE = {"premiums": "PREMIUM_DUE", "annuities": "ANNUITY_DUE"}


def _rows_of(flow: str) -> list[int]:
    """The worksheet's row for one of our payments, and any for its bonuses."""
    return [AMOUNTS + number for number, payment in enumerate(PAYMENTS) if payment.flow == flow]


class Translation:
    def __init__(self, program: Program) -> None:
        self.program = program
        entries = program.entries
        self.columns = list(program.columns)
        self.payments = payments_of(entries)
        self.accounts = list(program.balances_today)
        self.balances_row = AMOUNTS + len(self.payments)
        # Where every operation's figure is kept, if that is asked for.
        self.operations_row = self.balances_row + len(self.accounts)
        self._slots = np.cumsum([0, *map(self._slot_count, program.operations)]).tolist()
        self.function = _compiled("\n".join(self._lines()))

    def _slot_count(self, operation: Operation) -> int:
        if operation.name == "lookup":
            return 1 + 3 * len(operation.operands)
        return 2 if operation.name == "annuity_certain" else 1

    def _expression(self, place: int) -> str:
        name, operands, detail = self.program.operations[place]
        slot = self._slots[place]
        figures = [f"x{operand}" for operand in operands]
        if name == "column":
            return f"columns[{self.columns.index(detail)}]"
        if name == "own":
            return " + ".join(f"sheet[{row}, j]" for row in _rows_of(detail))
        if name == "if_due":
            return f"choose(sheet[{_DUE[detail]}, j], {figures[0]}, 0.0)"
        if name == "balance":
            return f"balance{self.accounts.index(detail)}"
        if name == "opening":  # a policy that has been rolled forward brings its balance with it
            rolled = f"columns[{len(self.columns) + self.accounts.index(detail)}]"
            return f"constants[{slot}] * ({figures[0]} if np.isnan({rolled}) else {rolled})"
        if name == "lookup":
            # After the table's own place, each key has the place and the count of its values, and its stride.
            places = (
                f"place_among(constants, constants[{at}], constants[{at + 1}], {key}) * constants[{at + 2}]"
                for at, key in zip(range(slot + 1, self._slots[place + 1], 3), figures, strict=True)
            )
            return f"figure_at(constants, constants[{slot}] + {' + '.join(places)})"
        return (_INPUTS[detail] if name.startswith("input") else _TEMPLATES[name]).format(*figures, slot=slot)

    def _changes(self) -> list[Changes]:
        changes: list[Changes] = []
        for name, operands, detail in self.program.operations:
            own = Changes.NEVER
            if name in ("input", "own", "if_due", "balance", "step", "annuity_certain"):
                own = Changes.YEARLY if detail in ("policy_year", "attained_age") else Changes.MONTHLY
            changes.append(max([own, *(changes[operand] for operand in operands)]))
        return changes

    def _results(self) -> Iterator[str]:
        program = self.program
        for number, place in enumerate(program.rates.values()):
            yield f"sheet[{YEARLY_RATES + number}, j] = x{place}"
        for name, place in program.amounts.items():
            if declared := program.entries.payments.get(name):
                row = AMOUNTS + len(PAYMENTS) + list(program.entries.payments).index(name)
                amount = f"choose(sheet[IS_WHOLE, j], x{place}, 0.0)" if declared.when == "month" else f"x{place}"
                yield f"sheet[{row}, j] = {amount}"
            else:
                row, *of_bonuses = _rows_of(name)
                yield (
                    f"share_out(sheet, {row}, {of_bonuses[0]}, j, x{place})"
                    if of_bonuses
                    else f"sheet[{row}, j] = x{place}"
                )
        for number, place in enumerate(program.balances_at_end.values()):
            yield f"balance{number} = sheet[{self.balances_row + number}, j] = x{place}"

    def _lines(self) -> Iterator[str]:
        changes = self._changes()

        def worked_out(how_often: Changes, indent: int) -> Iterator[str]:
            places = (place for place, each in enumerate(changes) if each is how_often)
            return (f"{'    ' * indent}x{place} = {self._expression(place)}" for place in places)

        yield "def formulas(sheet, first, stop, columns, constants, keeps_all):"
        yield "    j = np.uintp(first)"
        yield from worked_out(Changes.NEVER, 1)
        yield from (f"    balance{n} = x{place}" for n, place in enumerate(self.program.balances_today.values()))
        yield from (f"    x{place} = 0.0" for place, each in enumerate(changes) if each is Changes.YEARLY)
        yield "    year = age = np.nan"
        yield "    for column in range(first, stop):"
        yield "        j = np.uintp(column)"
        yield f"        if year != {_INPUTS['policy_year']} or age != {_INPUTS['attained_age']}:"
        yield f"            year, age = {_INPUTS['policy_year']}, {_INPUTS['attained_age']}"
        yield from worked_out(Changes.YEARLY, 3)
        yield from worked_out(Changes.MONTHLY, 2)
        yield from (f"        {line}" for line in self._results())
        yield "        if keeps_all:"
        yield "            pass"
        yield from (f"            sheet[{self.operations_row + place}, j] = x{place}" for place in range(len(changes)))

    def constants(self, assumptions: Assumptions, delays: Array) -> Array:
        """Each operation's own, and then the tables. `delays` are by moment of payment."""
        slots = np.zeros(self._slots[-1])
        tables = [slots]
        placed: dict[str, list[float]] = {}

        def stored(values: Array) -> int:
            tables.append(values)
            return sum(map(len, tables[:-1]))

        inputs = {
            "time": assumptions.months_rolled,
            "prices": (1 + assumptions.expenses.inflation) ** (assumptions.months_rolled / 12),
        }
        for (name, _, detail), slot in zip(self.program.operations, self._slots, strict=False):
            own: Any = [0.0]
            if name == "literal":
                own = [word_code(detail.value, detail.among) if isinstance(detail.value, str) else detail.value]
            elif name.startswith("input"):
                own = [inputs.get(detail, 0.0)]
            elif name == "opening":
                own = [dict(assumptions.multiples.accounts).get(detail, 1.0)]
            elif name == "annuity_certain":
                discounts = assumptions.interest.discount_for(np.arange(CERTAIN_MONTHS))
                own = [stored(np.r_[discounts, np.cumsum(discounts[::-1])[::-1]]), np.r_[delays, 0][detail]]
            elif name == "lookup":
                if detail not in placed:
                    keys, figures = grid_of(self.program.entries.tables[detail])
                    strides = np.array(figures.strides) / figures.itemsize
                    of_keys = [(stored(key), len(key), stride) for key, stride in zip(keys, strides, strict=True)]
                    placed[detail] = [stored(figures.ravel()), *np.ravel(of_keys)]
                own = placed[detail]
            slots[slot : slot + len(own)] = own
        return np.concatenate(tables)


@lru_cache(maxsize=64)
def _compiled(text: str) -> Any:
    # The name is its key in Numba's cache, which takes this file for its source.
    name = f"formulas_{hashlib.sha256(text.encode()).hexdigest()[:24]}"
    names = vars(worksheet) | vars(operations)
    exec(compile(text.replace("formulas", name, 1), __file__, "exec"), names)
    return compiled_formulas(names[name])


@lru_cache(maxsize=256)
def translation_of(program: Program) -> Translation:
    return Translation(program)
