"""Workbooks whose bytes repeat from run to run, and in which a user's text stays text."""

from datetime import datetime
from typing import IO, Any


def new_workbook(file: IO[bytes]) -> Any:
    """An XlsxWriter workbook. It is built in memory, since its temporary files would be left behind by a failure."""
    import xlsxwriter

    book = xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"})
    book.set_properties({"created": datetime(2000, 1, 1)})
    return book


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """XlsxWriter's own `write` would make a formula or a link of some text."""
    (sheet.write_string if isinstance(value, str) else sheet.write)(row, column, value, style)
