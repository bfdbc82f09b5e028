"""What a user may say about how files are to be read."""

from dataclasses import dataclass

from npoint_cli.files.selection import Condition


@dataclass(frozen=True)
class ReadOptions:
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "day-first" or "month-first"
    century_start: int | None = None  # the earliest year that two digits can mean
    where: tuple[Condition, ...] = ()
    # For a run's other files, `sheet` and `decimal` apply only where the file itself leaves them open.
    secondary: bool = False
    # Even so, the sheet was named for this very file.
    sheet_required: bool = False
