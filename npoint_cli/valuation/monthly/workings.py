"""One policy's worksheet with every figure kept: to show to a user, or to find why it has no value."""

from dataclasses import dataclass

import numpy as np

from npoint_cli.basis.formulas.entries import EVENTS
from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import PolicyError, line_name
from npoint_cli.inforce.formula_values import OUR_WORDS, word_code
from npoint_cli.inforce.names import code_word
from npoint_cli.valuation.monthly import worksheet
from npoint_cli.valuation.monthly.translation import Translation
from npoint_cli.valuation.monthly.worksheet import (
    AMOUNTS,
    CHANCES,
    DISCOUNTS,
    FIRST_MONTH,
    LENGTH,
    POLICY_MONTH,
    YEARLY_RATES,
)
from npoint_cli.valuation.payments import PAYMENTS

_STEPS = ("mass lapse", "part month", "month")


@dataclass
class Workings:
    translation: Translation
    sheet: Array
    # By payment, what a stress multiplies it by.
    multiples: Array

    def _figures(self, place: int) -> Array:
        return self.sheet[self.translation.operations_row + place]

    # ---- To show

    def _words(self, place: int) -> dict[float, str]:
        """What the figures of an operation stand for, if they are text that the formulas spell."""
        name, operands, detail = self.translation.program.operations[place]
        if name == "literal" and isinstance(detail.value, str):
            return {word_code(detail.value, detail.among): detail.value}
        return self._words(operands[1]) | self._words(operands[2]) if name == "if" else {}

    def _named(self, columns: Array) -> Sheet:
        program = self.translation.program
        shown: Sheet = {}
        for name, place in program.named.items():
            figures = self._figures(place)[columns]
            operation = program.operations[place]
            if words := self._words(place):
                shown[name] = [words.get(figure) for figure in figures.tolist()]
            elif not (operation.name == "column" and operation.detail.as_text):
                shown[name] = figures
        for name, place in program.balances_at_end.items():
            shown[f"{name}_at_start"] = self._figures(program.operations[place].operands[0])[columns]
            shown[f"{name}_at_end"] = self._figures(place)[columns]
        return shown

    def table(self) -> Sheet:
        """A row for each step in which the policy may be in force. Amounts are for one policy, if the event happens."""
        sheet = self.sheet
        program = self.translation.program
        events = ["in_force", *EVENTS[1:], *program.rates]
        chances = sheet[CHANCES : CHANCES + len(events)]
        columns = np.flatnonzero((chances[1:] != 0).any(axis=0) | (sheet[LENGTH] * chances[0] != 0))
        policy_month = sheet[POLICY_MONTH, columns].astype(int)
        table: Sheet = {
            "step": [_STEPS[min(column, FIRST_MONTH)] for column in columns.tolist()],
            "time": sheet[worksheet.MONTHS_AHEAD, columns] / 12,
            "policy_year": np.maximum(-(-policy_month // 12), 1),
            "policy_month": policy_month,
            "attained_age": sheet[worksheet.ATTAINED_AGE, columns],
            "growth": sheet[worksheet.GROWTH, columns],
            "prices": sheet[worksheet.PRICES, columns],
        }
        table |= self._named(columns)
        table |= {f"rate_of_{name}": sheet[YEARLY_RATES + number, columns] for number, name in enumerate(program.rates)}
        table |= {
            f"chance_of_{event}": chance[columns] for event, chance in zip(events, chances, strict=True) if chance.any()
        }
        values: Sheet = {"present_value": np.zeros(len(columns))}
        for number, payment in enumerate(self.translation.payments):
            chance = chances[payment.when, columns]
            amounts = sheet[AMOUNTS + number, columns] * self.multiples[number]
            paid = np.where(chance != 0, amounts, 0) * chance
            if number >= len(PAYMENTS) or payment.name in program.amounts or paid.any():
                name = payment.flow if payment.item == "pv_bonuses" else payment.name
                table[name] = table.get(name, 0) + amounts
            value = paid * sheet[DISCOUNTS + (3 if payment.due is None else payment.due), columns]
            values["present_value"] = values["present_value"] + payment.sign * value
            if not payment.sign:
                values[payment.item] = values.get(payment.item, 0) + value
        table["discount"] = sheet[DISCOUNTS, columns]
        return {name: _blank_if_not_finite(column) for name, column in (table | values).items()}

    # ---- To find a fault

    def _origin(self, place: int, column: int) -> tuple[int, int]:
        """The operation, and the step, at which a figure that is not finite arose."""
        program = self.translation.program
        while True:
            name, operands, detail = program.operations[place]
            figures = [self._figures(operand)[column] for operand in operands]
            if name == "if" and not np.isnan(figures[0]):
                operands = (operands[1 if figures[0] else 2],)
            if name == "balance":
                place = (program.balances_at_end if column else program.balances_today)[detail]
                column = max(column - 1, 0)
            elif faulty := [operand for operand in operands if not np.isfinite(self._figures(operand)[column])]:
                place = faulty[0]
            else:
                return place, column

    def _key(self, name: str, place: int, column: int) -> str:
        figure = self._figures(place)[column]
        if name in OUR_WORDS:
            return f"{name} {code_word(name, int(figure))}"
        operation = self.translation.program.operations[place]
        is_text = operation.name == "column" and operation.detail.as_text
        return f"its {name}" if is_text else f"{name} {self._words(place).get(figure, f'{figure:.10g}')}"

    def _no_value(self, place: int, column: int, policy: str) -> PolicyError:
        program = self.translation.program
        place, column = self._origin(place, column)
        name, operands, detail = program.operations[place]
        when = f"in policy month {self.sheet[POLICY_MONTH, column]:.0f}"
        if name == "column":
            message = (
                f"{detail.name} is blank for the policy on {policy}, or is not a column of its product. Fill it in, or "
                "put this formula under the products that have it."
            )
        elif name == "lookup":
            table = program.entries.tables[detail]
            keys = " and ".join(
                self._key(key, operand, column) for key, operand in zip(table.keys, operands, strict=True)
            )
            message = f"{table.file} has no row for {keys}, which the policy on {policy} needs {when}. Add it."
        else:
            message = f"this is not a finite number for the policy on {policy}, {when}. Guard it with `if` and `else`."
        return PolicyError(message, program.formulas[place].place)

    def fault(self, line: int) -> PolicyError:
        """For the policy on a line of the book, whose value is not finite."""
        error = self._first_fault(line_name(line))
        error.policy_line = line
        return error

    def _first_fault(self, policy: str) -> PolicyError:
        program = self.translation.program
        is_exposed = self.sheet[LENGTH] * self.sheet[worksheet.ALIVE_AT_END] > 0
        for name, place in program.rates.items():
            rates = self._figures(place)
            for column in np.flatnonzero(is_exposed & ~((rates >= 0) & (rates <= 1)))[:1]:
                if not np.isfinite(rates[column]):
                    return self._no_value(place, column, policy)
                return PolicyError(
                    f"the yearly rate is {rates[column]:.6g} for the policy on {policy}, in policy month "
                    f"{self.sheet[POLICY_MONTH, column]:.0f}. It must be from 0 to 1.",
                    program.entries.decrements[name].place,
                )
        for number, payment in enumerate(self.translation.payments):
            is_faulty = (self.sheet[CHANCES + payment.when] != 0) & ~np.isfinite(self.sheet[AMOUNTS + number])
            for column in np.flatnonzero(is_faulty)[:1] if payment.name in program.amounts else ():
                return self._no_value(program.amounts[payment.name], column, policy)
        return PolicyError(f"the payments of the policy on {policy} are too large to add up. Check its formulas.")


def _blank_if_not_finite(column: Array | list) -> Array | list:
    if isinstance(column, list) or np.isfinite(column).all():
        return column
    return [figure if np.isfinite(figure) else None for figure in column.tolist()]
