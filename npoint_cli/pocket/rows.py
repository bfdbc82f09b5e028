"""A pocket as rows of its input: each field as it came, with the weight added or applied."""

from dataclasses import dataclass

from npoint_cli.arrays import Array, Sheet
from npoint_cli.errors import DataError
from npoint_cli.files.fields.numbers import parse_number, unambiguous
from npoint_cli.files.formats import prophet
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.records import unquote
from npoint_cli.files.problems import line_name
from npoint_cli.files.table import Table
from npoint_cli.files.whole import rows_sheet
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.columns import usual_meaning
from npoint_cli.pocket.calibrated.source import Pocket


@dataclass
class PocketRows:
    table: Table
    lines: Array
    header: list[str]
    rows: list[list[str]]
    # The column that carries the weights, and the numbers written in it.
    changed: int
    numbers: list[float]
    id_index: int | None

    def text(self) -> bytes:
        """In the input's own separator; a Prophet file keeps its other lines, endings and encoding too."""
        file = self.table.file
        lines = [(file.delimiter or ",").join(row) for row in [self.header, *self.rows]]
        if not (isinstance(file, Delimited) and file.prophet):
            return "".join(f"{line}\n" for line in lines).encode()
        if file.second_header:
            lines.insert(1, prophet.second_header(file.second_header, self.header))
        preamble = prophet.restated(file.preamble, len(self.rows), self.changed, len(self.table.header))
        text = preamble + "".join(line + file.newline for line in lines) + file.trailer()
        return text.encode("cp1252" if file.stream.windows else file.stream.encoding, "replace")

    def sheet(self) -> Sheet:
        sheet = rows_sheet(
            self.table,
            [unquote(name).strip() for name in self.header],
            self.rows,
            _identities(self.table, self.id_index),
        )
        return sheet | {list(sheet)[self.changed]: self.numbers}


def _identities(table: Table, id_index: int | None) -> set[int | None]:
    return {
        id_index,
        *(i for i, name in enumerate(table.header) if usual_meaning(name) == "policy_id"),
    }


def _written(value: float, table: Table) -> str:
    text = unambiguous(value)
    comma = table.file.delimiter not in (",", None) and "comma" in table.forms.decimals.values()
    return text.replace(".", ",") if comma else text


def pocket_rows(binding: Binding, pocket: Pocket, scale: str | None = None, id_index: int | None = None) -> PocketRows:
    """`scale` names a column to multiply. With an `id_index` the file is another model's, and its own
    `weight` means nothing to us; otherwise the pocket's weights include it.
    """
    table, width = binding.table, len(binding.table.header)
    header = table.written_header()
    rows = [row[:width] for row in table.records(pocket.lines.tolist())]
    numbers, weight = pocket.weights.tolist(), binding.index("weight")
    changed = table.column(scale) if scale else width if weight is None else weight

    def held(place: int, index: int) -> float:
        number = parse_number(unquote(rows[place][index]), table.forms.decimal(index, []))
        if number is None:
            raise DataError(
                f"{table.name}, {line_name(pocket.lines[place])}, {table.header[index]}: is not a number, "
                "so it cannot be scaled."
            )
        return number

    for place, row in enumerate(rows):
        if scale:
            numbers[place] *= held(place, changed) / (
                held(place, weight) if id_index is None and weight is not None else 1
            )
        row[changed : changed + 1] = [_written(numbers[place], table)]
    return PocketRows(table, pocket.lines, header + ["weight"] * (changed == width), rows, changed, numbers, id_index)


def stored_rows(table: Table, lines: Array) -> Sheet:
    return rows_sheet(table, table.header, table.records(lines.tolist()), _identities(table, None))
