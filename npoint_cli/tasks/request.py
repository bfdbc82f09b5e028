"""A request: one command's options, checked as it is made. The command line and the API both make these.

Each field is named as the API's argument is, and states what values it takes. `check` holds the rules on which go
together. Any breach is a UsageError.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from os import PathLike, fspath
from typing import Any

from npoint_cli.common.errors import UsageError, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import parse_rate, parse_setting

# From a value as given to the value as used. It raises ValueError with the reason.
Reader = Callable[[Any], Any]


def listed(items: Any) -> list[Any]:
    """One value or several, as a list."""
    if getattr(items, "ndim", 0) == 1:  # an array, Series or Index
        return list(items.tolist())
    return [] if items is None else list(items) if isinstance(items, list | tuple | range) else [items]


def option(read: Reader = lambda value: value, default: Any = None, repeats: bool = False, output: bool = False) -> Any:
    """A field of a request. `read` checks each value, and `output` marks the path of a file to write."""
    metadata = {"read": read, "repeats": repeats, "output": output}
    return field(default=() if repeats else default, metadata=metadata)


def text(value: Any) -> str:
    """Reads an option that is text."""
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not text.")
    return value


def _within(number: float, low: float, high: float, given: Any) -> None:
    if not low <= number <= high:
        most = f" and at most {high:g}" if high < 1e300 else ""
        raise ValueError(f"{given} must be at least {low:g}{most}.")


def _real(value: Any) -> float:
    if not isinstance(value, Real):
        raise ValueError(f"{value!r} is not a number.")
    return float(value)


@dataclass(frozen=True)
class Whole:
    """A reader of a whole number from `low` to `high`."""

    low: float
    high: float = math.inf

    def __call__(self, value: Any) -> int:
        if not _real(value).is_integer():
            raise ValueError(f"{value} must be a whole number.")
        _within(value, self.low, self.high, value)
        return int(value)


def number(low: float = -1e300, high: float = 1e300, words: Collection[str] = ()) -> Reader:
    """A reader of a number from `low` to `high`, or one of some `words`."""

    def read(value: Any) -> float | str:
        if str(value) in words:
            return str(value)
        try:
            figure = parse_setting(value) if isinstance(value, str) else _real(value)
        except ValueError as error:
            raise ValueError(f"{error} It may also be {' or '.join(words)}." if words else error) from None
        _within(figure, low, high, value)
        return figure

    return read


def rate(low: float = 0.0, high: float = 1e300) -> Reader:
    """0.03 or "3%"."""

    def read(value: Any) -> float:
        figure = parse_rate(str(value))
        _within(figure, low, high, value)
        return figure

    return read


def one_of(choices: Collection[str]) -> Reader:
    """A reader of one of the choices."""

    def read(value: Any) -> str:
        if text(value) not in choices:
            raise ValueError(f"{value!r} is not known. {suggest(value, choices)}")
        return value

    return read


def path(value: Any) -> str:
    """Reads an option that is a path."""
    return text(fspath(value) if isinstance(value, PathLike) else value)


def folder(value: Any) -> str:
    """Reads an option that is a folder to write in."""
    return path(value)


def names() -> Any:
    """A field that holds any number of names."""
    return option(text, repeats=True)


def output() -> Any:
    """The path of a file to write beside the result."""
    return option(path, output=True)


def level() -> Any:
    """The chance that an interval covers."""
    return option(rate(math.ulp(0), math.nextafter(1, 0)), 0.95)


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, list | tuple) and not value)


@dataclass(kw_only=True)
class Request:
    def __post_init__(self) -> None:
        for declared in (option_field for option_field in fields(self) if option_field.metadata):
            read = declared.metadata["read"]
            given = getattr(self, declared.name)
            try:
                if declared.metadata["repeats"]:
                    setattr(self, declared.name, [read(value) for value in listed(given)])
                else:
                    setattr(self, declared.name, declared.default if given is None else read(given))
            except ValueError as error:
                raise UsageError(f"{Option(declared.name)}: {error}") from None
        self.check()

    def check(self) -> None:
        """The rules on which options go together."""

    def read_settings(self) -> None:
        """Reads any bases and stresses now, so that a job finds their faults before it starts."""

    @property
    def has_page(self) -> bool:
        """Whether a page may be asked for, as `report`."""
        return False

    @classmethod
    def folders(cls, given: Mapping[str, Any]) -> list[str]:
        """The folders that are to be written in. They are made first, since other outputs may be inside them."""
        names = [declared.name for declared in fields(cls) if declared.metadata.get("read") is folder]
        return [fspath(given[name]) for name in names if isinstance(given.get(name), str | PathLike)]

    @property
    def outputs(self) -> list[str]:
        given = (
            getattr(self, option_field.name) for option_field in fields(self) if option_field.metadata.get("output")
        )
        return [name for name in given if isinstance(name, str)]

    def given(self, *options: str) -> list[Option]:
        """Those of the options that the user gave."""
        values = {name: getattr(self, name) for name in options}
        return [Option(name, value is True or None) for name, value in values.items() if _is_given(value)]

    def refuse(self, conflict: Option | str, *options: str) -> None:
        """Refuses options that the `conflict` would otherwise leave ignored in silence."""
        for given in self.given(*options):
            raise UsageError(f"{given} does not go with {conflict}.")

    def refuse_without(self, missing: Option | str, *options: str) -> None:
        """Refuses options that need something which was not given."""
        for given in self.given(*options):
            raise UsageError(f"{given} needs {missing}.")
