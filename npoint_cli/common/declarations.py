"""An option's one declaration, from which come its flag, its argument in Python, its key in a job, and its help."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto
from numbers import Real
from os import PathLike, fspath
from typing import Any

from npoint_cli.common.errors import UsageError, quoted, suggest
from npoint_cli.common.options import Option


class Holds(Enum):
    """What a value is, as far as the command line and a job file must know."""

    TEXT = auto()
    SWITCH = auto()
    WHOLE_NUMBER = auto()
    TABLE = auto()
    SETTINGS = auto()
    OUTPUT = auto()
    # An output with rows or fields of an extract, which a job keeps out of its pack.
    OUTPUT_OF_ROWS = auto()
    FOLDER = auto()


class Section(StrEnum):
    """The titles under which help lists the options, in order."""

    MAIN = "Options"
    CHOOSING = "Choosing real policies"
    FORMULA = "Using a classical formula"
    JUDGING = "Judging the result"
    RUNS = "Another model's runs"
    SWEEPS = "Multiplying the bases"
    TAILS = "The mean and tails over many paths"
    READING = "Reading files"
    OUTPUT = "Output"


@dataclass(frozen=True)
class ValueType:
    # From a value as given to the value as used. It raises ValueError with the reason.
    read: Callable[[Any], Any]
    # What stands for a value in the command's help.
    metavar: str
    # Its type in Python, by the names in api/arguments.py; and a sentence on how it is given there.
    annotation: str = "str"
    in_python: str = ""
    holds: Holds = Holds.TEXT
    choices: tuple[str, ...] = ()
    repeats: bool = False
    # From a flag and what was typed after it to the value as given, where those differ.
    from_words: Callable[[str, Any], Any] | None = None


@dataclass(frozen=True)
class Declaration:
    takes: ValueType
    # A name in braces is another option, which is spelt as the reader would type it.
    meaning: str
    default: Any = None
    required: bool = False
    section: Section = Section.MAIN
    metavar: str = ""
    # Its name in Python, if that is not the field's.
    called: str = ""
    # For a mapping: the keys that the command line takes as options of their own.
    parts: Mapping[str, "Declaration"] = field(default_factory=dict)

    @property
    def help(self) -> str:
        return spelt(self.meaning)

    @property
    def shows_default(self) -> bool:
        """Whether the default is a word or a figure that help should give."""
        return type(self.default) in (str, int, float) and self.default != math.inf


def spelt(help_text: str) -> str:
    """Text with each {name} as that option is typed."""
    return re.sub(r"\{(\w+)\}", lambda match: str(Option(match[1])), help_text)


# ---- Readers


def listed(items: Any) -> list[Any]:
    if getattr(items, "ndim", 0) == 1:  # an array, Series or Index
        return list(items.tolist())
    return [] if items is None else list(items) if isinstance(items, list | tuple | range) else [items]


def as_given(value: Any) -> Any:
    return value


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not text.")
    return value


def path(value: Any) -> str:
    return text(fspath(value) if isinstance(value, PathLike) else value)


def real(value: Any) -> float:
    if not isinstance(value, Real):
        raise ValueError(f"{value!r} is not a number.")
    return float(value)


def within(number: float, low: float, high: float, given: Any) -> float:
    if not low <= number <= high:
        most = f" and at most {high:g}" if high < 1e300 else ""
        raise ValueError(f"{given} must be at least {low:g}{most}.")
    return number


def dict_of_pairs(flag: str, words: Sequence[str], example: str, may_be_blank: bool = False) -> dict[str, str]:
    """Words of the form KEY=VALUE, as a dict."""
    values: dict[str, str] = {}
    for word in words:
        key, sign, value = (part.strip() for part in word.partition("="))
        if not key or not (sign if may_be_blank else value):
            raise UsageError(f"{flag} {quoted(word)}: write it as {flag} {example}.")
        if values.setdefault(key, value) != value:
            raise UsageError(f"{flag} gives {key} two values. Keep one.")
    return values


def _split_at_commas(flag: str, words: Sequence[str]) -> list[str]:
    return [part.strip() for word in words for part in word.split(",") if part.strip()]


# ---- Types of value


def whole(low: float = -math.inf, high: float = math.inf) -> ValueType:
    def read(value: Any) -> int:
        if not real(value).is_integer():
            raise ValueError(f"{value} must be a whole number.")
        return int(within(value, low, high, value))

    return ValueType(read, "N", "int", holds=Holds.WHOLE_NUMBER)


def one_of(choices: Collection[str]) -> ValueType:
    def read(value: Any) -> str:
        if text(value) not in choices:
            raise ValueError(f"{value!r} is not known. {suggest(value, choices)}")
        return value

    return ValueType(read, "NAME", choices=tuple(choices))


def several(one: ValueType, with_commas: bool = False) -> ValueType:
    """Any number of values. `with_commas`, the command line may give them in one word."""
    return replace(
        one,
        read=lambda given: [one.read(value) for value in listed(given)],
        annotation=f"{one.annotation} | Sequence[{one.annotation}]",
        in_python=f"{one.in_python} A list gives several.".strip(),
        repeats=True,
        from_words=_split_at_commas if with_commas else None,
    )


def keyed(read_one: Callable[[Any], Any], metavar: str, in_python: str) -> ValueType:
    """Any number of entries of the form KEY=VALUES. Python may give them as a dict."""

    def read(given: Any) -> list[Any]:
        if isinstance(given, Mapping):
            given = [f"{key}={','.join(map(str, listed(values)))}" for key, values in given.items()]
        return [read_one(entry) for entry in listed(given)]

    return ValueType(read, metavar, "str | Sequence[str] | Mapping[str, Any]", in_python, repeats=True)


def pairs(metavar: str, example: str, read: Callable[[Any], Any] = as_given) -> ValueType:
    """A dict, which the command line gives as KEY=VALUE for each entry."""
    return ValueType(
        read,
        metavar,
        "Mapping[str, Any]",
        "It is a dict.",
        repeats=True,
        from_words=lambda flag, words: dict_of_pairs(flag, words, example),
    )


SWITCH = ValueType(bool, "", "bool", holds=Holds.SWITCH)
NAME = ValueType(text, "NAME")
DATE = ValueType(as_given, "DATE", "Day")
COLUMN = ValueType(text, "COLUMN")
COLUMN_LIST = several(COLUMN, with_commas=True)
OUTPUT = ValueType(path, "FILE", "str | Path", "It is a path.", Holds.OUTPUT)
OUTPUT_OF_ROWS = replace(OUTPUT, holds=Holds.OUTPUT_OF_ROWS)
FOLDER = replace(OUTPUT, metavar="FOLDER", holds=Holds.FOLDER)
