"""How another model's files name their policies: by a column, or only by their order."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.common.errors import DataError, Location, UsageError, note, some
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import arrow_of
from npoint_cli.files.table import Table
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.inforce.reading.plan import ReadingPlan

LINE = "line"
# What models call a policy, where no column has one of our names for it.
_OTHER_NAMES = ("point_id", "model_point_id", "model_point", "mp_id")
# What pandas calls an index that has no name, in a CSV that it has read and in Parquet.
_UNNAMED = re.compile(r"|Unnamed: \d+|__index_level_\d+__")


def unnamed_columns(table: Table) -> list[int]:
    """The columns with no heading, such as the index that pandas writes."""
    return [index for index, name in enumerate(table.header) if _UNNAMED.fullmatch(name)]


def heading(table: Table, index: int) -> str:
    """A column's heading, or pandas's name for one that has none."""
    return table.header[index] or f"Unnamed: {index}"


def find_column(table: Table, name: str) -> int | None:
    """A column with no heading goes by pandas' name for it, such as `Unnamed: 0`."""
    if table.matches(name):
        return table.column(name)
    return next((index for index in unnamed_columns(table) if heading(table, index) == name), None)


def is_our_output(table: Table) -> bool:
    return "basis" in table.header and bool({"net_premium", "net_outgo"} & set(table.header))


def has_own_lines(table: Table) -> bool:
    """`value --per-policy` writes a `line` too, but that counts the header."""
    return bool(table.matches(LINE)) and not is_our_output(table)


def ids_in_order(count: int) -> pa.Array:
    """The IDs "1", "2" and so on, for files that are joined by the order of their rows."""
    return arrow_of(np.arange(1, count + 1)).cast(pa.string())


@dataclass(frozen=True)
class Identity:
    name: str | None = None
    by_order: bool = False

    @staticmethod
    def of(name: str | None, *tables: Table) -> "Identity":
        """`tables` hold every policy. If they have a column called line, --id line means that column."""
        by_order = name == LINE and not all(map(has_own_lines, tables))
        if by_order and any(table.conditions for table in tables):
            raise UsageError(
                f"{Option('where')} does not go with {Option('id_column', 'line')}, since it changes the order of the "
                "rows."
            )
        return Identity(name, by_order)

    def column(self, plan: ReadingPlan, taken: Collection[int | None] = ()) -> int | None:
        """None if the policies go by their order. `taken` are columns that are known to be something else."""
        table = plan.table
        if self.by_order:
            return None
        if self.name and (named := find_column(table, self.name)) is not None:
            return named
        if (usual := plan.index("policy_id")) is not None:
            return usual
        if others := [name for name in _OTHER_NAMES if table.matches(name)]:
            return table.column(others[0])
        if unnamed := [index for index in unnamed_columns(table) if index not in taken]:
            note(f"{table.name}: the ID is taken to be the first column that has no name.")
            return unnamed[0]
        raise DataError(
            f"there is no column {self.name or 'policy_id'}. Name the ID with {Option('id_column', 'COLUMN')}; or if "
            f"the files have none, and list the policies in the same order, add {Option('id_column', 'line')}. The "
            f"columns are {some(table.header, 12)}.",
            Location(table.name, table.file.header_line),
        )

    def not_data(self, plan: ReadingPlan) -> set[int]:
        """The columns that only label the rows."""
        table = plan.table
        names = [index for index, name in enumerate(table.header) if usual_meaning(name) == "policy_id"]
        names += [index for name in (LINE, *_OTHER_NAMES) for index in table.matches(name)]
        return {*unnamed_columns(table), *(names if self.by_order else ())}

    def as_in(self, table: Table, index: int | None) -> "Identity":
        """Other files may name the ID as this one does."""
        return self if self.name or index in (None, *unnamed_columns(table)) else Identity(table.header[index or 0])
