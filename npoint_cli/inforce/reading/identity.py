"""Policy IDs: always text, and each on one row."""

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind
from npoint_cli.files.problems import LINES_SHOWN, Problem, Problems, line_name
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.plan import ReadingPlan

BLANK_ID = "is blank. Give every row an ID; a totals row must go."


def id_column(plan: ReadingPlan, name: str | None) -> int:
    """The index of the column of IDs. `name` is the user's name for it."""
    table = plan.table
    if name and (table.matches(name) or plan.index("policy_id") is None):
        return table.column(name)
    index = plan.index("policy_id")
    if index is None:
        raise missing_ids(table, f"there is no column policy_id. Name the ID with {Option('id_column', 'COLUMN')}.")
    return index


def missing_ids(table: Table, message: str) -> DataError:
    """The error for a file with no column of IDs, which lists the columns that it has."""
    location = Location(table.name, table.file.header_line)
    return DataError(f"{message} The columns are {some(table.header, 12)}.", location)


def trimmed(ids: pa.Array) -> pa.Array:
    """Without spaces, or the apostrophe that keeps a spreadsheet from running an ID such as -P001."""
    from pyarrow import compute

    ids = compute.utf8_trim_whitespace(ids)
    guarded = compute.any(compute.starts_with(ids, "'")).as_py()
    return compute.replace_substring_regex(ids, r"^'([=+@-])", r"\1") if guarded else ids


def batch_ids(batch: Batch, table: Table, index: int) -> pa.Array:
    """The batch's IDs, with a fault on each blank one."""
    from pyarrow import compute

    ids = trimmed(batch.values[index, Kind.TEXT])
    blank = np.asarray(compute.equal(ids, ""))
    batch.reject(blank, table.header[index], BLANK_ID)
    return ids


def read_ids(table: Table, index: int) -> list[str]:
    """Every ID in a column."""
    parts = table.scan([(index, Kind.TEXT)], lambda batch: batch_ids(batch, table, index).to_pylist())
    return [name for part in parts for name in part]


def repeated_ids(ids: pa.Array, lines: Array, column: str, remedy: str = "Give each row its own ID.") -> Problems:
    """A problem for each row whose ID is on an earlier row. `ids` and `lines` have the shape (rows,)."""
    from pyarrow import compute

    if compute.all(compute.less(ids[:-1], ids[1:])).as_py() is not False:  # a sorted file needs no hashing
        return Problems()
    codes = np.asarray(ids.dictionary_encode().indices)
    # Codes are given in order of first sight, so a first sighting raises the running maximum.
    fresh = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    first_lines = lines[fresh]
    again = np.flatnonzero(~fresh)
    listed = [
        Problem(
            int(lines[row]),
            column,
            f"{quoted(ids[row].as_py())} is repeated from {line_name(first_lines[codes[row]])}. {remedy}",
        )
        for row in again[:LINES_SHOWN].tolist()
    ]
    return Problems.alike(listed, len(again))
