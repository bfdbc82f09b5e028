"""Sheets as CSV, JSON, Parquet or a workbook. A user's text stays text in each."""

import io
import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO, Any

from npoint_cli.common import limits
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError
from npoint_cli.common.parallel import in_parallel
from npoint_cli.files.batch import Coded
from npoint_cli.files.output.cells import csv_cell, csv_lines, height, typed_column, values_of
from npoint_cli.files.output.shown import decimal_places


def new_workbook(file: IO[bytes]) -> Any:
    """An XlsxWriter workbook. It is built in memory, since its temporary files would be left behind by a failure."""
    import xlsxwriter

    book = xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"})
    book.set_properties({"created": datetime(2000, 1, 1)})
    return book


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """XlsxWriter's own `write` would make a formula or a link of some text."""
    (sheet.write_string if isinstance(value, str) else sheet.write)(row, column, value, style)


# ---- Sheets as CSV, JSON, Parquet or a workbook. A user's text stays text in each


# From so many rows, a sheet's CSV is made a column at a time.
_LONG_SHEET = 5_000
_WORKBOOK_ROWS = limits.SPREADSHEET_ROWS[0]
_CELL_CHARACTERS = 32_767


def rows_of(sheet: Sheet) -> Iterator[tuple[Any, ...]]:
    return zip(*map(values_of, sheet.values()), strict=True)


def write_csv(sheets: Iterable[Sheet], file: IO[bytes], guard: bool = True) -> None:
    """Writes the sheets as one CSV. With `guard`, no text can run as a formula."""

    def written(rows: Iterable[Iterable[Any]]) -> bytes:
        return "".join(",".join([csv_cell(value, guard) for value in row]) + "\n" for row in rows).encode()

    def text(sheet: Sheet) -> tuple[bytes, bytes]:
        return written([sheet]), csv_lines(sheet, guard) if height(sheet) >= _LONG_SHEET else written(rows_of(sheet))

    for number, (header, lines) in enumerate(in_parallel(text, sheets, ahead=0)):
        file.write(b"" if number else header)
        file.write(lines)


def write_json(sheets: Iterable[Sheet], file: IO[bytes]) -> None:
    separator = "\n"
    file.write(b"[")
    for sheet in sheets:
        for row in rows_of(sheet):
            file.write(f"{separator}  {json.dumps(dict(zip(sheet, row, strict=True)))}".encode())
            separator = ",\n"
    file.write(b"\n]\n")


def write_parquet(sheets: Iterable[Sheet], file: IO[bytes]) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    writer = None
    try:
        for sheet in sheets:
            table = pa.Table.from_arrays([typed_column(column) for column in sheet.values()], list(sheet))
            # Looking for repeats is slow, and gains little in columns of results.
            labels = [name for name, column in sheet.items() if isinstance(column, Coded | list)]
            writer = writer or parquet.ParquetWriter(file, table.schema, use_dictionary=labels)
            writer.write_table(table if table.schema == writer.schema else table.cast(writer.schema))
    finally:
        if writer:
            writer.close()


def add_worksheet(book: Any, title: str, sheets: Iterable[Sheet]) -> Any:
    """Adds the sheets to a workbook as one formatted worksheet, in which text stays text."""
    page = book.add_worksheet(title)
    line = 0
    for sheet in sheets:
        for position, (name, column) in enumerate(sheet.items() if line == 0 else ()):
            values = values_of(column)
            places = decimal_places(values)
            style = book.add_format({"num_format": "#,##0" + ("." + "0" * places if places else "")})
            width = max([len(name), *(len(f"{v:,.{places}f}" if isinstance(v, float) else str(v)) for v in values)])
            page.set_column(position, position, min(width + 3, 60), style if float in map(type, values) else None)
            page.write_string(0, position, name, book.add_format({"bold": True, "bottom": 1}))
        for row in rows_of(sheet):
            line += 1
            if line >= _WORKBOOK_ROWS:
                raise DataError(f"A workbook holds at most {_WORKBOOK_ROWS:,} rows. Write CSV instead.")
            for position, value in enumerate(row):
                if isinstance(value, str) and len(value) > _CELL_CHARACTERS:
                    raise DataError(
                        f"Row {line} has {len(value):,} characters in {list(sheet)[position]}, and a workbook's cell "
                        f"holds at most {_CELL_CHARACTERS:,}. Write CSV instead."
                    )
                write_cell(page, line, position, value)
        page.autofilter(0, 0, line, len(sheet) - 1)
    page.freeze_panes(1, 0)
    return page


def write_workbook(sheets: Iterable[Sheet], file: IO[bytes]) -> None:
    buffer = io.BytesIO()
    book = new_workbook(buffer)
    add_worksheet(book, "npoint", sheets)
    book.close()
    file.write(buffer.getvalue())
