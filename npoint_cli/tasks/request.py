"""A request holds one command's options, and a task answers it.

The command line, the API and a job's step are all made from these. Each field of a request declares an option, and
`check` holds the rules on which go together. Any breach is a UsageError.
"""

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from os import PathLike, fspath
from typing import Any

from npoint_cli.common import cores, limits
from npoint_cli.common.declarations import (
    COLUMN_LIST,
    NAME,
    OUTPUT,
    SWITCH,
    Declaration,
    Holds,
    Section,
    ValueType,
    as_given,
    real,
    several,
    whole,
    within,
)
from npoint_cli.common.errors import DataError, UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import parse_rate, parse_setting


def option(takes: ValueType, meaning: str, default: Any = None, **more: Any) -> Any:
    """A field of a request. `more` is the rest of its Declaration."""
    declaration = Declaration(takes, meaning, default, **more)
    return field(default=None, metadata={"declaration": declaration})


def switch(meaning: str, default: bool = False, **more: Any) -> Any:
    return option(SWITCH, meaning, default, **more)


def number(low: float = -1e300, high: float = 1e300, words: Collection[str] = ()) -> ValueType:
    """A number from `low` to `high`, or one of some `words`."""

    def read(value: Any) -> float | str:
        if str(value) in words:
            return str(value)
        try:
            figure = parse_setting(value) if isinstance(value, str) else real(value)
        except ValueError as error:
            raise ValueError(f"{error} It may also be {' or '.join(words)}." if words else error) from None
        return within(figure, low, high, value)

    return ValueType(read, "NUMBER", "float | str" if words else "float")


def rate(low: float = 0.0, high: float = 1e300) -> ValueType:
    """0.03 or "3%"."""
    return ValueType(lambda value: within(parse_rate(str(value)), low, high, value), "RATE", "float | str")


# ---- Options that several commands have. A command may give one its own `meaning`.

by_option = partial(option, COLUMN_LIST, meaning="Work on each group of this column.")
level_option = partial(
    option, rate(math.ulp(0), math.nextafter(1, 0)), "The chance that each interval covers.", default=0.95
)
seed_option = partial(option, whole(0, limits.SEED), "Make another draw. The same seed gives the same result.", 0)
item_option = partial(
    option, several(NAME, with_commas=True), "Report and judge only this item.", metavar="ITEM", section=Section.JUDGING
)
plot_option = partial(option, OUTPUT, "Also draw a chart, as .png or .svg.", section=Section.OUTPUT)
report_option = partial(
    option,
    OUTPUT,
    meaning="Write the report here. A name that ends in .html gives a page to sign.",
    section=Section.OUTPUT,
)

# The options of the run itself, which every command and function has.
RUNNING = {
    "strict": Declaration(SWITCH, "Fail, and write nothing, if there is any warning.", False, section=Section.OUTPUT),
    "jobs": Declaration(
        ValueType(as_given, "N", "int"),
        f"The cores to use, which changes no output. The default is {cores.VARIABLE}, or else those available, up to "
        f"{limits.DEFAULT_CORES}.",
        section=Section.OUTPUT,
    ),
}


@dataclass(kw_only=True)
class Request:
    def __post_init__(self) -> None:
        for name, declared in self.declarations().items():
            setattr(self, name, read_option(name, declared, getattr(self, name)))
        self.prepare()
        self.check()

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {each.name: each.metadata["declaration"] for each in fields(cls) if each.metadata}

    def prepare(self) -> None:
        """Completes the options that depend on others."""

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
        names = [name for name, declared in cls.declarations().items() if declared.takes.holds is Holds.FOLDER]
        return [fspath(given[name]) for name in names if isinstance(given.get(name), str | PathLike)]

    @property
    def outputs(self) -> list[str]:
        written = (Holds.OUTPUT, Holds.OUTPUT_OF_ROWS)
        names = [name for name, declared in self.declarations().items() if declared.takes.holds in written]
        return [getattr(self, name) for name in names if isinstance(getattr(self, name), str)]

    def given(self, *options: str) -> list[Option]:
        """Those of the options that the user has moved from their defaults."""
        declarations = self.declarations()
        values = {name: getattr(self, name) for name in options}
        return [
            Option(name, value is True or None)
            for name, value in values.items()
            if _differs(value, declarations[name].default)
        ]

    def refuse(self, conflict: Option | str, *options: str) -> None:
        """Refuses options that the `conflict` would otherwise leave ignored in silence."""
        for given in self.given(*options):
            raise UsageError(f"{given} does not go with {conflict}.")

    def refuse_without(self, missing: Option | str, *options: str) -> None:
        """Refuses options that need something which was not given."""
        for given in self.given(*options):
            raise UsageError(f"{given} needs {missing}.")


def read_option(name: str, declared: Declaration, given: Any) -> Any:
    if given is None and not (declared.takes.repeats or declared.parts):
        return declared.default
    try:
        return declared.takes.read(given)
    except (DataError, UsageError):
        raise
    except ValueError as error:
        raise UsageError(f"{Option(name)}: {error}") from None


def _differs(value: Any, default: Any) -> bool:
    if default is not None:
        return value != default
    return value is not None and not (isinstance(value, list | tuple) and not value)


class Task:
    """A function from a request to its Outcome.

    Its docstring is the help of the command and of the API's function. That has sections called Returns and Examples,
    in which a line for the shell starts with $.
    """

    def __init__(
        self, answer: Callable[[Any], Any], *positional: str, without: Collection[str] = (), has_result: bool = True
    ) -> None:
        self.answer = answer
        self.name = answer.__name__
        self.request: type[Request] = answer.__annotations__["request"]
        # The options that Python may give by position, and those that its function does not have.
        self.positional = positional
        self.without = without
        # If not, the command takes no options for writing one, and prints its summary.
        self.has_result = has_result
        sections = re.split(r"\n\n(Returns|Examples)\n-+\n", inspect.getdoc(answer) or "")
        by_title = dict(zip(sections[1::2], sections[2::2], strict=True))
        self.about = sections[0]
        self.returns = by_title.get("Returns", "")
        examples = by_title.get("Examples", "").replace(" \\\n    ", " ").splitlines()
        self.shell_example = [line.removeprefix("$ ") for line in examples if line.startswith("$ ")]
        self.python_example = [line for line in examples if not line.startswith("$ ")]

    @property
    def options(self) -> dict[str, Declaration]:
        """Those given by position come first, and the rest by section."""
        declarations = self.request.declarations()
        by_section = sorted(declarations, key=lambda name: list(Section).index(declarations[name].section))
        return {name: declarations[name] for name in (*self.positional, *by_section)}


def task(*positional: str, **more: Any) -> Callable[[Callable[[Any], Any]], Task]:
    return lambda answer: Task(answer, *positional, **more)
