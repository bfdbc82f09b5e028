"""What a task gives back, for the command line or the API to deliver."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from npoint_cli.arrays import Sheet
from npoint_cli.errors import DataError
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.reports.figures import Chart
from npoint_cli.reports.sign_off import Document

# The exit code of a run whose outputs are good, but whose tolerance is broken.
TOLERANCE_BROKEN = 3


@dataclass
class Drawing:
    chart: Chart


@dataclass
class Page:
    """It is written last, once the run's inputs, notes and other outputs are known."""

    document: Callable[[], Document]


Output = Sheet | Drawing | Page | bytes


@dataclass
class Outcome:
    rows: Sheet | Iterator[Sheet] | RowsAsWritten
    # By path.
    files: dict[str, Output] = field(default_factory=dict)
    # A second result, for which no file was named.
    aside: Sheet | None = None
    summary: Sequence[str] = ()
    # Says which tolerance is broken, if one is. The outputs are good all the same.
    broken: str = ""
    # A fault in the data, despite which `files` are wanted.
    fault: DataError | None = None
    # Whether the rows are a pocket, whose text another program must read back unchanged.
    verbatim: bool = False


def is_page(name: str | None) -> bool:
    """Whether a report's name asks for an HTML page."""
    return (name or "").lower().endswith((".html", ".htm"))
