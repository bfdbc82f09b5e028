"""The tables that a task is given, and how each is opened."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from npoint_cli.files.output.rejects import Rejects
from npoint_cli.files.table import Table, memory_table, open_table
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.layout import Layout


@dataclass(frozen=True)
class Frame:
    """A table in memory, and what to call it in a message."""

    table: pa.Table
    name: str


Data = str | Path | Frame


@dataclass(frozen=True)
class Extract:
    """A file of policies, how it is laid out, and where its bad rows may go."""

    data: Data
    layout: Layout = field(default_factory=Layout)
    rejects: Rejects | None = None

    def table(self, *also: str | None) -> Table:
        """`also` names more columns that help to find the header."""
        if isinstance(self.data, Frame):
            table = memory_table(self.data.table, self.data.name, self.layout.reading)
        else:
            table = self.layout.open(self.data, tuple(filter(None, also)))
        table.rejects = self.rejects
        return table

    def open(self, *also: str | None) -> Binding:
        return Binding(self.table(*also), self.layout)


def open_pocket(data: Data, layout: Layout, id_name: str | None) -> Binding:
    """The layout is its book's, and may name columns that a formula pocket lacks."""
    return Binding(Extract(data, layout.secondary).table(id_name), layout, lenient=True)


def open_runs(runs: Sequence[Data], layout: Layout, id_name: str | None) -> list[Binding]:
    own = layout.for_results()

    def table(data: Data) -> Table:
        if isinstance(data, Frame):
            return memory_table(data.table, data.name, own.reading)
        return open_table(data, own.reading, [id_name or "policy_id"])

    return [Binding(table(data), own, lenient=True) for data in runs]
