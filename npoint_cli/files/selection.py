"""Choosing rows by the values in their columns, for --where and for the `where` of a basis."""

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

    def __str__(self) -> str:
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


def _stated(column: str, setting: Setting) -> Condition:
    negated = isinstance(setting.value, dict)
    if negated:
        setting = setting.one_of(("not",))[1]
    items = setting.items()
    if not items or not all(isinstance(item.value, str) for item in items):
        setting.fail("give a value, or a list of values such as [T10, T20].")
    values = tuple(item.value.strip() for item in items)
    return Condition(column.removesuffix("!").strip(), values, negated != column.endswith("!"))


def conditions_of(setting: Setting) -> tuple[Condition, ...]:
    """From {plan: [T10, T20], status: {not: Death}}, or from texts such as status!=Death."""
    if isinstance(setting.value, dict):
        return tuple(_stated(column, values) for column, values in setting.value.items())
    if isinstance(setting.value, list):
        return tuple(condition for item in setting.value for condition in conditions_of(item))
    return (_written(setting),)
