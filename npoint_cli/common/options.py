"""Options and commands as values, so that a message can name one without knowing how its reader would type it.

A message holds `Option("duration_from", 1)`. The command line spells that `--duration-from 1`, and the Python API
`layout={"duration_from": 1}`. Each run chooses its spelling, so an option must not be put into a module's constants.
"""

import contextlib
import shlex
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Option:
    # As the API's argument or the layout's key is named.
    name: str
    # None names the option alone, True turns a switch on, and a list repeats it.
    # A word in capitals is for the user to fill in.
    value: object = None
    # For an option that holds a mapping: the key. A code has two, its column and the file's word.
    key: str | tuple[str, str] | None = None
    # For a condition: whether the rows to keep are those without the value.
    negated: bool = False

    def __str__(self) -> str:
        return spelling.get().option(self)


class Command:
    def __init__(self, name: str, *options: Option) -> None:
        self.name = name
        self.options = options

    def __str__(self) -> str:
        return spelling.get().command(self)


class Spelling(Protocol):
    def option(self, option: Option) -> str: ...

    def command(self, command: Command) -> str: ...


def shell_word(text: str) -> str:
    """Text as one word of a command. Windows's cmd knows only double quotes."""
    word = shlex.quote(text)
    if word == text or sys.platform != "win32":
        return word
    return '"' + text.replace('"', '""') + '"'


class CommandLineSpelling:
    # The flags that are not simply the option's name with hyphens.
    FLAGS = {
        "amounts": "--amount",
        "basis": "-b",
        "book": "FILE",
        "closing": "CLOSING",
        "codes": "--code",
        "files": "FILE",
        "folder": "DIR",
        "id_column": "--id",
        "job": "JOB",
        "list_rules": "--list",
        "opening": "OPENING",
        "pocket": "POCKET",
        "rates": "FILE",
        "reference": "REFERENCE",
        "total": "--no-total",
        "values": "FILE",
        "variables": "--vars",
        "weighted": "--weights",
        "words": "WORDS",
    }

    def option(self, option: Option) -> str:
        flag = self.FLAGS.get(option.name, "--" + option.name.rstrip("_").replace("_", "-"))
        value = option.value
        if isinstance(value, list):
            return " ".join(self.option(Option(option.name, entry)) for entry in value)
        if option.name == "weighted" and value is not None:
            return f"{flag} {'included' if value else 'excluded'}"
        if isinstance(option.key, tuple):
            column, word = option.key
            return f"{flag} {shell_word(f'{column}:{word}={value}')}"
        if option.negated:
            return f"{flag} {shell_word(f'{option.key}!={value}')}"
        if option.key is not None:
            assignment = "" if value is None else "=" + (str(value) and shell_word(str(value)))
            return f"{flag} {shell_word(option.key)}{assignment}"
        if value is None or value is True:
            return flag
        return f"{flag} {shell_word(str(value))}"

    def command(self, command: Command) -> str:
        return f"`{' '.join(['npoint', command.name, *map(self.option, command.options)])}`"


spelling: ContextVar[Spelling] = ContextVar("spelling", default=CommandLineSpelling())  # noqa: B039 (it has no state)


@contextlib.contextmanager
def spelt_for(face: Spelling) -> Iterator[None]:
    """Messages spell options as the users of this face type them."""
    token = spelling.set(face)
    try:
        yield
    finally:
        spelling.reset(token)
