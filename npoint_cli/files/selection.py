"""Choosing rows by the values in their columns, for --where and for the `where` of a basis."""

import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from npoint_cli.errors import quoted
from npoint_cli.files.fields.numbers import is_blank
from npoint_cli.files.formats.records import split_record, unquote
from npoint_cli.files.settings import Setting

# What a code stands for, where it has several spellings. None if it is not known.
Meaning = Callable[[str], Hashable | None]
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")


def _spelling(text: str) -> str:
    """Case and spacing do not matter, and 2019.0 is 2019. Leading zeros do: 007 is not 7."""
    text = "" if is_blank(text) else " ".join(text.casefold().split())
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


@dataclass(frozen=True)
class Condition:
    column: str
    values: tuple[str, ...]
    negated: bool = False
    # In place of values: the least and the most, both included.
    span: tuple[float, float] | None = None

    def __str__(self) -> str:
        if self.span:
            upper = "to" if float(f"{self.span[1]:.15g}") == self.span[1] else "below"
            ends = [
                f"{word} {end:g}" for word, end in zip(("from", upper), self.span, strict=True) if math.isfinite(end)
            ]
            return " ".join([self.column, *["not"] * self.negated, *ends])
        return f"{self.column}{'!=' if self.negated else '='}{','.join(self.values)}"

    def test(self, meaning: Meaning | None = None) -> Callable[[str], bool]:
        """Whether a cell's text meets the condition."""
        spellings = set(map(_spelling, self.values))
        meanings = set(map(meaning, self.values)) - {None} if meaning else set()

        def met(text: str) -> bool:
            listed = _spelling(text) in spellings or (meaning is not None and meaning(text) in meanings)
            return listed != self.negated

        return met


def _written(setting: Setting) -> Condition:
    column, sign, values = setting.text().partition("=")
    if not sign or not column.strip("! "):
        setting.fail(f"write {quoted(setting.text())} as status=Active,Paid or status!=Death.")
    listed = (unquote(value).strip() for value in split_record(values.removeprefix("="), 0, ",")[0])
    return Condition(column.removesuffix("!").strip(), tuple(listed), column.endswith("!"))


def _end(setting: Setting) -> float:
    return setting.rate(-1e300, 1e300) if "%" in setting.text() else setting.number()


def _span(setting: Setting) -> tuple[float, float]:
    ends = {word: _end(end) for word, end in setting.mapping(("from", "to", "below")).items()}
    low = ends.get("from", -math.inf)
    high = math.nextafter(ends["below"], -math.inf) if "below" in ends else ends.get("to", math.inf)
    if not ends or low > high or {"to", "below"} <= ends.keys():
        setting.fail("give a range from its lower end to its upper, as in {from: 0, to: 1}.")
    return low, high


def _stated(column: str, setting: Setting, ranges: bool) -> Condition:
    negated = isinstance(setting.value, dict) and ("not" in setting.value or not ranges)
    if negated:
        setting = setting.one_of(("not",))[1]
    if ranges and isinstance(setting.value, dict):
        return Condition(column.strip(), (), negated, _span(setting))
    items = setting.items()
    if not items or not all(isinstance(item.value, str) for item in items):
        setting.fail("give a value, or a list of values such as [T10, T20].")
    values = tuple(item.value.strip() for item in items)
    return Condition(column.removesuffix("!").strip(), values, negated != column.endswith("!"))


def conditions_of(setting: Setting, ranges: bool = False) -> tuple[Condition, ...]:
    """From {plan: [T10, T20], status: {not: Death}}, or from texts such as status!=Death."""
    if isinstance(setting.value, dict):
        return tuple(_stated(column, values, ranges) for column, values in setting.value.items())
    if isinstance(setting.value, list):
        return tuple(condition for item in setting.value for condition in conditions_of(item, ranges))
    return (_written(setting),)
