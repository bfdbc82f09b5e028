"""What a task gives back, for the command line or the API to deliver."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError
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


@dataclass
class Editable:
    """A YAML file that the user is meant to edit. Its last line is a checksum, which shows whether that was done."""

    text: bytes

    @property
    def stamped(self) -> bytes:
        return self.text + b"# npoint wrote this, and will not replace it once it is edited: %08x\n" % zlib.crc32(
            self.text
        )

    def may_replace(self, earlier: bytes) -> bool:
        """Whether no edit would be lost with a file that holds these bytes."""
        before_last_line = b"".join(earlier.splitlines(keepends=True)[:-1])
        return earlier in (b"", self.text, Editable(before_last_line).stamped)


Output = Sheet | Drawing | Page | Editable | bytes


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
