"""What a run has to tell its user: notes, warnings and errors, each with the place in a file that it is about."""

import contextlib
import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from npoint_cli.common.options import Option

logger = logging.getLogger("npoint")
# Without this, Python would print each warning a second time, after the command line or the API has shown it.
logger.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Location:
    file: str
    line: int | None = None
    # In a YAML file, this is the key.
    column: str | None = None

    def __str__(self) -> str:
        parts = [self.file, self.line and f"line {self.line}", self.column]
        return ", ".join(part for part in parts if part)


@dataclass(frozen=True)
class Diagnostic:
    message: str
    where: Location | None = None

    def __str__(self) -> str:
        """The location comes first, less any part of it that is the subject of the message."""
        where = self.where
        if where and self.message.startswith(f"{where.column} "):
            where = replace(where, column=None)
        place = str(where or "")
        if not place or self.message.startswith(f"{place} "):
            return self.message
        return f"{place}: {self.message}"


class Diagnostics:
    """The notes, warnings and refusals of one run. Each is kept once, in the order made."""

    def __init__(self, strict: bool = False) -> None:
        # Whether any warning will fail the run.
        self.strict = strict
        self.notes: dict[str, Diagnostic] = {}
        self.warnings: dict[str, Diagnostic] = {}
        self.refusals: dict[str, Diagnostic] = {}

    def lines(self, quiet: bool = False) -> list[str]:
        """Warnings come last, where they are seen, and are never left out."""
        note_lines = [] if quiet else [f"note: {text}" for text in self.notes]
        return note_lines + [f"warning: {text}" for text in self.warnings]


# Each run sets its own, so that runs on two threads never share a warning.
current: ContextVar[Diagnostics | None] = ContextVar("diagnostics", default=None)


def note(message: str, where: Location | None = None) -> None:
    """Tells the user something that is good to know."""
    diagnostic = Diagnostic(message, where)
    logger.info(str(diagnostic))
    if run := current.get():
        run.notes.setdefault(str(diagnostic), diagnostic)


def warn(message: str, where: Location | None = None) -> None:
    """Tells of a doubt that is statistical or is a guess. The figure is right for the inputs as they stand."""
    diagnostic = Diagnostic(message, where)
    logger.warning(str(diagnostic))
    if run := current.get():
        run.warnings.setdefault(str(diagnostic), diagnostic)


class Located(Exception):
    """`file`, `line` and `column` say where the fault is, and are None where they do not apply."""

    def __init__(self, message: str, where: Location | None = None) -> None:
        super().__init__(str(Diagnostic(message, where)))
        self.message = message
        self.where = where

    @property
    def file(self) -> str | None:
        return (self.where.file or None) if self.where else None

    @property
    def line(self) -> int | None:
        return (self.where.line or None) if self.where else None

    @property
    def column(self) -> str | None:
        return (self.where.column or None) if self.where else None


class DataError(Located, ValueError):
    """Bad data or a bad basis. The message says where, and what to do."""

    @staticmethod
    def of_all(faults: Sequence["DataError"], *closing_lines: str) -> "DataError":
        """One error that has a line for each fault, and the location of the first."""
        others = list(dict.fromkeys(map(str, faults)))[1:]
        return DataError("\n".join([faults[0].message, *others, *closing_lines]), faults[0].where)


class NpointWarning(Located, UserWarning):
    """A doubt that is statistical or is a guess. The message says how to settle it."""


class PolicyError(DataError):
    """A fault that shows only when one policy is valued. Whoever has the book may add that policy's ID."""

    policy_line = 0


class UsageError(ValueError):
    """Options that make no sense, alone or together."""


class ToleranceError(Exception):
    """A tolerance is broken. Any files are written all the same, and `result` holds the rows."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def refuse(message: str, where: Location | None = None) -> None:
    """Fails the run, because something that bears on its figures was passed over or has two readings.

    The run goes on to the end of `listing_refusals`, so that the user learns every cause at once. The message gives
    the one line that settles this one.
    """
    run = current.get()
    if run is None:
        raise DataError(message, where)
    refusal = Diagnostic(message, where)
    run.refusals.setdefault(str(refusal), refusal)


def _taken_refusals() -> list[DataError]:
    run = current.get()
    if run is None:
        return []
    refusals = [DataError(refusal.message, refusal.where) for refusal in run.refusals.values()]
    run.refusals.clear()
    return refusals


@contextlib.contextmanager
def listing_refusals() -> Iterator[None]:
    """Ends with one error for all the run's refusals so far, and for any fault that they may have led to."""
    try:
        yield
    except (DataError, UsageError) as error:
        if refusals := _taken_refusals():
            fault = error if isinstance(error, DataError) else DataError(str(error))
            raise DataError.of_all([*refusals, fault]) from None
        raise
    if refusals := _taken_refusals():
        raise DataError.of_all(refusals)


def refuse_with(reason: Option | str, **given: Any) -> None:
    """Refuse options that would otherwise be ignored in silence."""
    for name, value in given.items():
        if value is not None and value is not False and value not in ((), []):
            raise UsageError(f"{Option(name)} does not go with {reason}.")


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
    """A number and its noun, as in "1 row" or "2,000 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


# In a book of several files, line n of file k is numbered k × this + n.
LINES_PER_FILE = 1 << 40


def line_name(line: int) -> str:
    """A line of a book in words. In a book of several files, it says which file."""
    file, line_in_file = divmod(int(line), LINES_PER_FILE)
    return f"line {line_in_file} of file {file}" if file else f"line {line_in_file}"
