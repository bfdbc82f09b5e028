"""What a user may say about how files are read, and the conditions of --where and of a basis's `where`."""

import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import quoted
from npoint_cli.files.fields.dates import parse_date
from npoint_cli.files.fields.numbers import EITHER_WAY, is_blank, number_in, plain
from npoint_cli.files.formats.header import split_record, unquote
from npoint_cli.files.settings import Setting

# ---- Choosing rows by the values in their columns, for --where and for the `where` of a basis


# What a code stands for, where it has several spellings. None if it is not known.
Meaning = Callable[[str], Hashable | None]

# A figure is compared to so many decimals, since 7 ÷ 12 × 12 need not be 7 in binary arithmetic.
DECIMALS = 9
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)? ?%?")
_WRITTEN = re.compile(r"(?P<column>[^=]*?)(?P<sign>!=|<>|>=|<=|==|=|>(?!.*=)|<(?!.*=))(?P<values>.*)", re.DOTALL)
# The word for the end of a range that each sign gives.
_ENDS = {">=": "from", ">": "above", "<=": "to", "<": "below"}


def _spelling(text: str) -> str | float | None:
    """Case and spacing do not matter, 2019.0 is 2019, and 3% is 0.03. Leading zeros do: 007 is not 7."""
    text = "" if is_blank(text) else " ".join(text.casefold().split())
    is_number = _PLAIN_NUMBER.fullmatch(text) and not EITHER_WAY.fullmatch(text.lstrip("-"))
    return number_in(text) if is_number else text


def day_in(text: str) -> int | None:
    """The day that a text stands for, so that one date matches however it is written. A year alone is no date."""
    try:
        return None if text.isdigit() and len(text) < 5 else parse_date(text)
    except ValueError:
        return None


@dataclass(frozen=True)
class Bounds:
    """A range of numbers, or of days since 1970."""

    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = True
    includes_high: bool = True
    is_dated: bool = False

    @property
    def ends(self) -> dict[str, str]:
        """As a YAML file gives them."""
        ends = {"from" if self.includes_low else "above": self.low, "to" if self.includes_high else "below": self.high}
        return {word: self._written(end) for word, end in ends.items() if math.isfinite(end)}

    def _written(self, end: float) -> str:
        return str(np.datetime64(int(end), "D")) if self.is_dated else plain(end)

    def hold(self, values: Array) -> Array:
        """A blank is in no range."""
        values = np.round(values, DECIMALS)
        is_over = values >= self.low if self.includes_low else values > self.low
        return is_over & (values <= self.high if self.includes_high else values < self.high)


@dataclass(frozen=True)
class Condition:
    column: str
    values: tuple[str, ...]
    negated: bool = False
    # In place of values.
    span: Bounds | None = None

    def __str__(self) -> str:
        if self.span:
            ends = [f"{word} {end}" for word, end in self.span.ends.items()]
            return " ".join([self.column, *["not"] * self.negated, *ends])
        return f"{self.column}{'!=' if self.negated else '='}{','.join(self.values)}"

    def as_stated(self) -> dict[str, object]:
        """As a YAML file gives it."""
        wanted = self.span.ends if self.span else self.values
        return {self.column: {"not": wanted} if self.negated else wanted}

    def test(self, meaning: Meaning | None = None) -> Callable[[str], bool]:
        """Whether a cell's text meets the condition."""
        spellings = set(map(_spelling, self.values))
        meanings = set(map(meaning, self.values)) - {None} if meaning else set()

        def is_listed(text: str) -> bool:
            if self.span:
                return bool(self.span.hold(np.array(day_in(text) if self.span.is_dated else number_in(text), float)))
            return _spelling(text) in spellings or (meaning is not None and meaning(text) in meanings)

        return lambda text: is_listed(text) != self.negated


def _is_date(text: str) -> bool:
    return number_in(text) is None and len(re.findall(r"\d+", text)) > 1


def _end(setting: Setting) -> float:
    if _is_date(setting.text()):
        return setting.date()
    return setting.rate(-1e300, 1e300) if "%" in setting.text() else setting.number()


def _span(setting: Setting, ends: dict[str, Setting]) -> Bounds:
    lows, highs = (
        [_end(ends[word]) for word in words if word in ends] for words in (("from", "above"), ("to", "below"))
    )
    low = min(lows, default=-math.inf)
    high = max(highs, default=math.inf)
    are_dates = {_is_date(end.text()) for end in ends.values()}
    if len(are_dates) != 1 or lows[1:] or highs[1:] or low > high:
        setting.fail("give a range from its lower end to its upper, as in {from: 0, to: 1}.")
    return Bounds(low, high, "above" not in ends, "below" not in ends, are_dates.pop())


def _written(setting: Setting) -> Condition:
    match = _WRITTEN.fullmatch(setting.text())
    if not match or not match["column"].strip():
        setting.fail(f"write {quoted(setting.text())} as status=Active,Paid or status!=Death or entry_age>=45.")
    column = match["column"].strip()
    if match["sign"] in _ENDS:
        return Condition(
            column, (), span=_span(setting, {_ENDS[match["sign"]]: replace(setting, value=match["values"])})
        )
    listed = (unquote(value).strip() for value in split_record(match["values"], 0, ",")[0])
    return Condition(column, tuple(listed), negated=match["sign"] in ("!=", "<>"))


def _stated(column: str, setting: Setting) -> Condition:
    if column.rstrip()[-1:] in "<>=":
        setting.fail("a sign is no part of a column's name. Write a range, as in {entry_age: {from: 45}}.")
    negated = isinstance(setting.value, dict) and "not" in setting.value
    if negated:
        setting = setting.one_of(("not",))[1]
    negated ^= column.endswith("!")
    column = column.removesuffix("!").strip()
    if isinstance(setting.value, dict):
        return Condition(column, (), negated, _span(setting, setting.mapping(_ENDS.values())))
    items = setting.items()
    if not items or not all(isinstance(item.value, str) for item in items):
        setting.fail("give a value, or a list of values such as [T10, T20].")
    return Condition(column, tuple(item.value.strip() for item in items), negated)


def conditions_of(setting: Setting) -> tuple[Condition, ...]:
    """From {plan: [T10, T20], status: {not: Death}, age: {from: 45}}, or from texts such as status!=Death."""
    if isinstance(setting.value, dict):
        return tuple(_stated(column, values) for column, values in setting.value.items())
    if isinstance(setting.value, list):
        return tuple(condition for item in setting.value for condition in conditions_of(item))
    return (_written(setting),)


@dataclass(frozen=True)
class ReadOptions:
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "day-first" or "month-first"
    century_start: int | None = None  # the earliest year that two digits can mean
    where: tuple[Condition, ...] = ()
    # For a run's other files, `sheet` and `decimal` apply only where the file itself leaves them open.
    secondary: bool = False
    # Even so, the sheet was named for this very file.
    sheet_required: bool = False
