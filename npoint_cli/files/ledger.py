"""A record of what one run has read, for its manifest and to protect its inputs."""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Protocol


class Input(Protocol):
    path: str
    size: int | None
    # The device and inode, where it is a file.
    identity: Hashable | None
    facts: dict[str, Any]

    def checksum(self) -> str: ...


@dataclass
class Ledger:
    sources: list[Input] = field(default_factory=list)
    opened: Callable[[Input], None] = lambda source: None
    # By name, the text of each table that the API was given in the place of a file.
    in_memory: dict[str, bytes] = field(default_factory=dict)
    # By name, the temporary file that holds the result of each earlier step of a job.
    drafts: dict[str, str] = field(default_factory=dict)

    # For each pass over a file: its name, and for each column that was not used, whether that was said to be right.
    unused_columns: list[tuple[str, dict[str, bool]]] = field(default_factory=list)
    # A book whose groups are in different currencies, and so have no total.
    in_several_currencies: str = ""


current: ContextVar[Ledger | None] = ContextVar("ledger", default=None)
