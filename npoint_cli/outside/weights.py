"""The IDs and weights of a stored pocket, whether the weights were added or multiplied into a column."""

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind, locate
from npoint_cli.files.formats.header import unquote
from npoint_cli.files.table import Table
from npoint_cli.files.whole import read_columns
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.outside.attributes import PolicyFile, read_policy_file
from npoint_cli.panels.identity import LINE, Identity


def _numbers(table: Table, index: int, lines: Array) -> Array:
    rows = read_columns(table, {"value": (index, Kind.NUMBER)})
    rows.refuse(rows["value"] < 0, "value", "{} is negative, and a real policy's weight cannot be. Correct it.")
    return rows["value"][np.searchsorted(rows.lines, lines)]


def _changed_column(pocket: Table, lines: Array, book: Table, book_lines: Array) -> str | None:
    ours = pocket.records(lines.tolist())
    theirs = book.records(book_lines.tolist())
    pairs = [(name, index, book.matches(name)) for index, name in enumerate(pocket.header)]
    changed = [
        name
        for name, index, pocket_values in pairs
        if pocket_values
        and name
        and any(
            unquote(a[index]).strip() != unquote(b[pocket_values[0]]).strip() for a, b in zip(ours, theirs, strict=True)
        )
    ]
    if len(changed) > 1:
        raise DataError(
            f"{pocket.name} differs from {book.name} in {some(changed)}. Say which holds the weights, with "
            f"{Option('scale', 'COLUMN')}.",
            Location(pocket.name),
        )
    return changed[0] if changed else None


def rows_in_book(ids: pa.Array, file: str, book: PolicyFile) -> Array:
    matched = compute.index_in(ids, book.ids)
    if matched.null_count:
        strays = some(map(quoted, ids.filter(matched.is_null()).to_pylist()))
        raise DataError(
            f"{file} has IDs that {book.name} lacks: {strays}. Give the file that it was made from.", Location(file)
        )
    return np.asarray(matched)


def stored_pocket(
    plan: ReadingPlan, identity: Identity, scale: str | None, book: tuple[Table, PolicyFile] | None
) -> tuple[pa.Array, Array, Array]:
    """The IDs, weights and lines."""
    table = plan.table
    id_index = table.column(LINE) if identity.by_order else identity.column(plan)
    pocket = read_policy_file(plan, id_index, [], [])
    weight = plan.index("weight")
    if weight is not None and not scale:
        return pocket.ids, _numbers(table, weight, pocket.lines), pocket.lines
    if book is None:
        raise DataError(
            f"there is no column weight. If the pocket was made with {Option('scale')}, give the original file too, "
            f"with {Option('inforce', 'FILE')}.",
            Location(table.name, table.file.header_line),
        )
    lines = book[1].lines[rows_in_book(pocket.ids, table.name, book[1])]
    scale = scale or _changed_column(table, pocket.lines, book[0], lines)
    if scale is None:
        note(f"{table.name} has no weights, and its rows are as in {book[0].name}. Each counts once.")
        return pocket.ids, np.ones(len(pocket)), pocket.lines
    note(f"{table.name}: each weight is its {scale} divided by that in {book[0].name}.")
    scaled = _numbers(table, table.column(scale), pocket.lines)
    original = _numbers(book[0], book[0].column(scale), lines)
    if not original.all():
        raise DataError(
            f"is 0, so no weight can be recovered. Check {Option('scale')}.",
            locate(book[0].name, lines[original == 0][0], scale),
        )
    return pocket.ids, scaled / original, pocket.lines
