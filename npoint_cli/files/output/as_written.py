"""Some rows of a table, each field as it came but for one column of numbers."""

from dataclasses import dataclass, replace

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.files.formats import prophet
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.formats.header import unquote
from npoint_cli.files.table import Table
from npoint_cli.files.whole import rows_sheet


def _number(text: str) -> float:
    return int(text) if text.lstrip("-").isdecimal() else float(text)


@dataclass
class RowsAsWritten:
    table: Table
    lines: Array
    header: list[str]
    rows: list[list[str]]
    # The column that carries the weights, and the numbers written in it.
    changed: int
    numbers: list[float]
    # The columns of IDs. They stay text, whatever they look like, unless the file holds them as numbers.
    identities: set[int]

    def with_constant(self, heading: str, text: str) -> "RowsAsWritten":
        """With a column that is the same on every row. It is the last, unless there is one of that name."""
        place = [*map(unquote, self.header), heading].index(heading)
        header, *rows = (
            [*row[:place], cell, *row[place + 1 :]]
            for row, cell in [(self.header, heading), *((row, text) for row in self.rows)]
        )
        return replace(self, header=header, rows=rows)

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
        return text.encode(file.stream.encoding, "replace")

    def sheet(self) -> Sheet:
        """The rows as typed columns, for formats other than CSV."""
        sheet = rows_sheet(
            self.table,
            [unquote(name).strip() for name in self.header],
            self.rows,
            self.identities,
        )
        names = list(sheet)
        for index in self.identities:
            cells = zip(sheet[names[index]], self.table.number_cells(index, self.lines.tolist()), strict=True)
            sheet[names[index]] = [_number(text) if is_number else text for text, is_number in cells]
        return sheet | {names[self.changed]: self.numbers}
