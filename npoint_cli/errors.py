"""The errors and notes that a user sees."""

import difflib
import logging
import shlex
import sys
from collections.abc import Iterable
from typing import Any

# `info` is what is good to know. `warning` is for a figure that may be wrong, and says how to settle it.
notes = logging.getLogger("npoint")


class DataError(ValueError):
    """Bad data or a bad basis. The message says where, and what to do."""


class UsageError(ValueError):
    """Options that make no sense, alone or together."""


class ToleranceError(Exception):
    """A tolerance is broken. Any files are written all the same, and `result` holds the rows."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def refuse_with(reason: str, **given: Any) -> None:
    """Refuse options that would otherwise be ignored in silence."""
    for name, value in given.items():
        if value is not None and value is not False and value not in ((), []):
            raise UsageError(f"--{name.replace('_', '-')} does not go with {reason}.")


def shell_word(text: str) -> str:
    """Text as one word of a command. Windows's cmd knows only double quotes."""
    word = shlex.quote(text)
    return word if word == text or sys.platform != "win32" else '"' + text.replace('"', '""') + '"'


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists the choices."""
    options = list(choices)
    lowered = {option.lower(): option for option in options}
    near = difflib.get_close_matches(word.lower(), lowered, n=1)
    if near:
        return f"Did you mean {lowered[near[0]]}?"
    return f"Choose from: {some(options, 20)}."


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted(text: str) -> str:
    """A user's value, cut to fit in a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
