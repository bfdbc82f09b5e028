"""A pocket as rows of its input: each field as it came, with the weight added or applied."""

import numpy as np

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.errors import DataError
from npoint_cli.files.batch import locate
from npoint_cli.files.fields.numbers import parse_number, unambiguous
from npoint_cli.files.formats.header import unquote
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.files.table import Table
from npoint_cli.files.whole import rows_sheet
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.pocket.calibrated.source import Pocket


def _identities(table: Table, id_index: int | None) -> set[int]:
    named = (index for index, name in enumerate(table.header) if usual_meaning(name) == "policy_id")
    return {index for index in (id_index, *named) if index is not None}


def _written(value: float, table: Table) -> str:
    text = unambiguous(value)
    comma = table.file.delimiter not in (",", None) and "comma" in table.forms.decimals.values()
    return text.replace(".", ",") if comma else text


def pocket_rows(
    table: Table,
    pocket: Pocket,
    weight: int | None,
    scale: str | None = None,
    id_index: int | None = None,
    foreign: bool = False,
    places: Array | None = None,
) -> RowsAsWritten:
    """`weight` is the file's own column of weights, and `scale` names a column to multiply.

    A `foreign` file is another model's, and its own weights mean nothing to us. Otherwise the pocket's weights
    include them. `places` are added as the column `line`.
    """
    width = len(table.header)
    header = table.written_header()
    rows = [row[:width] for row in table.records(pocket.lines.tolist())]
    numbers = pocket.weights.tolist()
    changed = table.column(scale) if scale else width if weight is None else weight

    def held(position: int, index: int) -> float:
        number = parse_number(unquote(rows[position][index]), table.forms.decimal(index, []))
        if number is None:
            raise DataError(
                "is not a number, so it cannot be scaled.",
                locate(table.name, pocket.lines[position], table.header[index]),
            )
        return number

    for place, row in enumerate(rows):
        if scale:
            numbers[place] *= held(place, changed) / (held(place, weight) if not foreign and weight is not None else 1)
        row[changed : changed + 1] = [_written(numbers[place], table)]
        row += [] if places is None else [str(places[place])]
    return RowsAsWritten(
        table,
        pocket.lines,
        header + (["weight"] if changed == width else []) + (["line"] if places is not None else []),
        rows,
        changed,
        numbers,
        _identities(table, id_index),
    )


def unscaled(table: Table, pocket: Pocket, scale: str, weight: int | None = None) -> Pocket:
    """The weights that would give the pocket's figures in the column `scale`, from the rows as they now stand."""
    at_unit_weight = pocket_rows(table, Pocket(pocket.lines, np.ones(len(pocket))), weight, scale).numbers
    is_held = np.array(at_unit_weight) > 0
    return Pocket(pocket.lines[is_held], pocket.weights[is_held] / np.array(at_unit_weight)[is_held])


def stored_rows(table: Table, lines: Array) -> Sheet:
    return rows_sheet(table, table.header, table.records(lines.tolist()), _identities(table, None))
