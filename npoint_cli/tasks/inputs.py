"""The tables that a task is given, and how each is opened."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.joined import JoinedTable
from npoint_cli.files.opening import memory_table, open_table
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.files.settings import Setting
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.durations import with_duration_settled
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.tasks.request import Request, Whole, option


@dataclass(frozen=True)
class Frame:
    """A table in memory, and what to call it in a message."""

    table: pa.Table
    name: str


Data = str | Path | Frame
# A book, whole or in parts.
Files = Data | Sequence[Data]


def open_data(data: Data, reading: ReadOptions, expected: Iterable[str] = ()) -> Table:
    """A path or a frame, as a table."""
    if isinstance(data, Frame):
        return memory_table(data.table, data.name, reading)
    return open_table(data, reading, expected)


@dataclass(frozen=True)
class Extract:
    """The files of a book, how they are laid out, and where bad rows may go."""

    data: Files
    layout: Layout = field(default_factory=Layout)
    rejects: Rejects | None = None
    # Whether `rejects` could have been given.
    may_reject: bool = False

    def _part(self, data: Data, also: tuple[str, ...]) -> Table:
        if isinstance(data, Frame):
            return memory_table(data.table, data.name, self.layout.reading)
        return self.layout.open(data, also)

    def table(self, *also: str | None) -> Table:
        """`also` names more columns that help to find the header."""
        files = [self.data] if isinstance(self.data, Data) else self.data
        parts = [self._part(data, tuple(filter(None, also))) for data in files]
        table = parts[0] if len(parts) == 1 else JoinedTable(parts, self.layout.identity, {"count": "1", "weight": "1"})
        table.rejects = self.rejects
        table.may_reject = self.may_reject
        return table

    def open(self, *also: str | None) -> Binding:
        """The book, with each of our columns bound to its source."""
        return with_duration_settled(Binding(self.table(*also), self.layout))


def open_files(files: Sequence[Data], layout: Layout, also: tuple[str, ...] = ()) -> list[Table]:
    """Each as a table of its own."""
    return [Extract(data, layout).table(*also) for data in files]


def open_pocket(data: Data, layout: Layout, id_name: str | None) -> Binding:
    """The layout is its book's, and may name columns that a formula pocket lacks."""
    binding = Binding(Extract(data, layout.secondary).table(id_name), layout, lenient=True)
    binding.table.conditions = [
        condition
        for condition in layout.reading.where
        if binding.our_name(condition.column) or binding.table.matches(condition.column)
    ]
    return with_duration_settled(binding)


def source(value: Any) -> Any:
    """Reads an option that is a path or a table."""
    value = Path(value) if isinstance(value, PathLike) else value
    if not isinstance(value, Data):
        raise ValueError(f"{value!r} is not a path or a table.")
    return value


def settings(value: Any) -> Any:
    """A YAML file, or its contents."""
    if not isinstance(value, str | Path | Mapping | Setting):
        raise ValueError(f"{value!r} is not a path or a dict.")
    return value


@dataclass(kw_only=True)
class Reading(Request):
    layout: Layout = field(default_factory=Layout)

    @property
    def reads_scenarios(self) -> bool:
        return False

    def __post_init__(self) -> None:
        self.layout.require_fresh_date()
        super().__post_init__()
        if self.layout.scenario_maps and not self.reads_scenarios:
            key = next(iter(self.layout.scenario_maps))
            raise UsageError(
                f"{Option('map', key=key)}: there is no in-force column {key}. That is for a file of scenarios."
            )


@dataclass(kw_only=True)
class WithSteps(Reading):
    """A request that may read a file of scenarios or of flows, whose steps may be shorter than years."""

    per_year: int | None = option(Whole(1, limits.LONG_KEYS))


@dataclass(kw_only=True)
class OnBook(Reading):
    """A request about one book, in one file or several."""

    book: Sequence[Data] = option(source, repeats=True)
    rejects: Rejects | None = option()

    def require_book(self) -> None:
        """Refuses a request with no book."""
        if not self.book:
            raise UsageError("Give the book, as a FILE.")

    @property
    def extract(self) -> Extract:
        return Extract(self.book, self.layout, self.rejects, may_reject=True)
