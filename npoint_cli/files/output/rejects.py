"""Bad rows set aside, with their reasons, so that a run can carry on."""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO

from npoint_cli.common.errors import Location, counted, warn
from npoint_cli.files.batch import Batch
from npoint_cli.files.formats.blocks import Block
from npoint_cli.files.formats.header import quote, unquote
from npoint_cli.files.output.cells import inert


def rejected_rows(header: Sequence[str], block: Block, batch: Batch) -> Iterator[list[str]]:
    """Each bad row's line, its reasons, and then its own fields."""
    reasons: dict[int, list[str]] = {}
    for problem in sorted(batch.every_problem or (), key=lambda problem: problem.line):
        reasons.setdefault(problem.line, []).append(problem.reason())
    for line, fields in block.records(list(reasons)).items():
        cells = [unquote(field) for field in fields] + [""] * (len(header) - len(fields))
        # A long row's surplus stays in its last cell, so that the file has one width.
        cells[len(header) - 1 :] = [",".join(cells[len(header) - 1 :]).rstrip(",")]
        yield [str(line), " ".join(reasons[line]), *cells]


class Rejects:
    """A CSV of `line`, `reason` and then the row's own fields."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.file = file
        self.name = name
        self.rows = 0
        self.amount = 0.0
        self._started = self._closed = False

    def _write(self, cells: Sequence[str]) -> None:
        self.file.write((",".join(quote(inert(cell)) for cell in cells) + "\n").encode())

    def start(self, header: Sequence[str]) -> None:
        """Writes the header, once."""
        if not self._started:
            self._write(["line", "reason", *header])
            self._started = True

    def write(self, rows: Iterable[Sequence[str]], amount: float) -> None:
        """Writes rejected rows, and counts them and their `amount`."""
        if self._closed:  # a later pass meets the same rows
            return
        for row in rows:
            self._write(row)
            self.rows += 1
        self.amount += amount

    def add(self, header: Sequence[str], block: Block, batch: Batch) -> None:
        self.start(header)
        self.write(rejected_rows(header, block, batch), batch.rejected_amount)

    def close(self, table: str, header: Sequence[str]) -> None:
        self.start(header)
        if self.rows and not self._closed:
            warn(
                f"{counted(self.rows, 'row')} rejected and left out, with a readable amount of {self.amount:,.2f}. "
                f"See {self.name}, and correct them.",
                Location(table),
            )
        self._closed = True
