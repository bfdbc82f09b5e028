"""What a run has to tell its user, and where in which file each thing was found."""

import logging
from contextvars import ContextVar
from dataclasses import dataclass, replace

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
