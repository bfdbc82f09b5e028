"""What a task gives back, and its files: written whole or not at all, and never over an input."""

import contextlib
import hashlib
import io
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import IO, Any

from npoint_cli.common import errors
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError, Location, UsageError, counted, listing_refusals, note
from npoint_cli.common.options import Option
from npoint_cli.files import ledger
from npoint_cli.files.output import writers
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.files.output.shown import write_table
from npoint_cli.files.output.staging import Staging
from npoint_cli.reports.figures import Chart, picture_format, render
from npoint_cli.reports.sign_off import Document, Record, html_of
from npoint_cli.tasks.inputs import Reading
from npoint_cli.tasks.request import Request

# ---- What a task gives back, for the command line or the API to deliver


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
    return (name or "").lower().endswith((".html", ".htm"))


# ---- The files of one run: written whole or not at all, and never over an input


_SUFFIXES = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet", ".txt": "table"}
_UNWRITABLE = (".gz", ".zip", ".xls", ".html")
_WRITERS = {"json": writers.write_json, "xlsx": writers.write_workbook, "parquet": writers.write_parquet}


def form_of(name: str) -> str:
    """The format that an output's suffix asks for."""
    suffix = Path(name).suffix.lower()
    if suffix in _UNWRITABLE:
        raise UsageError(f"{name}: results are written as {', '.join(_SUFFIXES)}. Choose one of those.")
    return _SUFFIXES.get(suffix, "csv")


def _sha256(file: IO[bytes]) -> str:
    file.seek(0)
    return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]


def _checksum_as_csv(outcome: Outcome) -> list[dict[str, str]]:
    """The API writes no main result, so a page gives the checksum that its CSV would have."""
    text = io.BytesIO()
    if isinstance(outcome.rows, RowsAsWritten):
        text.write(outcome.rows.text())
    elif isinstance(outcome.rows, dict):
        writers.write_csv([outcome.rows], text, guard=not outcome.verbatim)
    return [{"path": "the result, as CSV", "sha256": _sha256(text)}] if text.tell() else []


class Outputs:
    def __init__(self, strict: bool = False, staging: Staging | None = None) -> None:
        """The steps of a job share its `staging`, so that all their files appear together."""
        self.staging = staging or Staging()
        self._owns_staging = staging is None
        self.as_at: int | None = None
        self._has_result = False
        # The outputs that the request names, and those that have been written.
        self._requested: list[str] = []
        self._written: dict[str, None] = {}
        self.ledger = ledger.Ledger()
        self.diagnostics = errors.Diagnostics(strict)
        self._files: dict[str, IO[bytes]] = {}
        # Outputs that are not the request's own, and that are opened with those.
        self.first_outputs: list[str | None] = []

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Records the run's inputs and notes. Whatever is not committed by the end is discarded."""
        ledger_token = ledger.current.set(self.ledger)
        diagnostics_token = errors.current.set(self.diagnostics)
        self.ledger.opened = lambda source: self.staging.protect([source.identity])
        try:
            with listing_refusals():
                yield
        finally:
            if self._owns_staging:
                self.staging.discard()
            ledger.current.reset(ledger_token)
            errors.current.reset(diagnostics_token)

    def strict_verdict(self) -> str:
        """Why a strict run that has warnings fails."""
        count = counted(len(self.diagnostics.warnings), "warning")
        return f"{Option('strict', True)}: {count} to settle, so nothing is written."

    def commit(self) -> None:
        """Puts every output in place, unless the run is refused or one would replace an input."""
        with listing_refusals():
            self.staging.protect(source.identity for source in self.ledger.sources)
        self.staging.commit()

    def reserve(self, *names: str | None) -> None:
        """Open outputs before the work, so that a bad path fails at once."""
        for name in filter(None, names):
            self._files[name] = self.staging.open(name)

    def file(self, name: str) -> IO[bytes]:
        """The output called `name`, which is opened if it is not open yet."""
        if name not in self._files:
            self.reserve(name)
        self._written[name] = None
        return self._files[name]

    def request(self, kind: type[Request], given: dict[str, Any]) -> Any:
        """The request, with its outputs opened."""
        for name in kind.folders(given):
            self.staging.make_folder(name)
        self.reserve(*self.first_outputs)
        if given.get("rejects") is not None:
            name = str(given["rejects"])
            self.reserve(name)
            given = given | {"rejects": Rejects(self.file(name), name)}
        if "delivery" in {declared.name for declared in fields(kind)}:
            given = given | {"delivery": self}
        request = kind(**given)
        self.as_at = request.layout.as_at if isinstance(request, Reading) else None
        self._requested = request.outputs
        if plot := getattr(request, "plot", None):
            picture_format(plot)
        self.reserve(*request.outputs)
        return request

    def write(self, sheets: Sheet | Iterable[Sheet], name: str, form: str | None = None, guard: bool = True) -> None:
        """Writes rows in a format, which by default is that of the name's suffix."""
        parts = [sheets] if isinstance(sheets, dict) else sheets
        form = form or form_of(name)
        if form == "table":
            write_table(parts, self.file(name), self.room_for(name))
        elif form == "csv":
            writers.write_csv(parts, self.file(name), guard)
        else:
            _WRITERS[form](parts, self.file(name))

    def room_for(self, name: str) -> float:
        """The characters that fit on a line of that output."""
        return math.inf

    def write_result(self, outcome: Outcome, name: str, form: str) -> None:
        rows = outcome.rows
        self._has_result = True
        if isinstance(rows, RowsAsWritten) and form == "csv":
            self.file(name).write(rows.text())
        else:
            self.write(
                rows.sheet() if isinstance(rows, RowsAsWritten) else rows, name, form, guard=not outcome.verbatim
            )

    def write_files(self, outcome: Outcome, settings: Mapping[str, str]) -> list[Document]:
        """All but the main result. `settings` are the options as the user gave them. Returns what each page says."""
        book = self.ledger.in_several_currencies
        if book and any(isinstance(content, Page | Drawing) for content in outcome.files.values()):
            raise DataError(
                "a page or a chart adds the groups together, and these are in different currencies. Give the basis "
                f"`exchange_rates`, or choose one currency with {Option('where', 'CODE', key='currency')}.",
                Location(book),
            )
        for name, content in outcome.files.items():
            if isinstance(content, Drawing):
                self.file(name).write(render(content.chart, picture_format(name)))
            elif isinstance(content, Editable):
                if Path(name).is_file() and not content.may_replace(Path(name).read_bytes()):
                    message = "it has been edited since npoint wrote it, or is another file, and would be lost."
                    raise DataError(f"{message} Choose another name, or delete it.", Location(name))
                self.write_bytes(name, content.stamped)
            elif isinstance(content, bytes):
                self.write_bytes(name, content)
            elif not isinstance(content, Page):
                self.write(content, name)
        documents = {name: page.document() for name, page in outcome.files.items() if isinstance(page, Page)}
        if documents:
            results = [*([] if self._has_result else _checksum_as_csv(outcome)), *self.checksums()]
            record = Record(self.inputs(), settings, self.diagnostics.lines(), results, self.as_at)
            for name, document in documents.items():
                self.write_page(self.file(name), document, record)
        for sentence in outcome.summary:
            note(sentence)
        return list(documents.values())

    def write_page(self, file: IO[bytes], document: Document, record: Record) -> None:
        file.write(html_of(document, record))

    def write_bytes(self, name: str, content: bytes) -> None:
        """Writes a whole file. It is an error if another output has that name."""
        if name not in self._requested:
            self.reserve(name)
        self.file(name).write(content)

    def checksums(self) -> list[dict[str, str]]:
        """The path and SHA-256 of each output that has been written so far."""
        return [{"path": name, "sha256": _sha256(self._files[name])} for name in self._written if name != "/dev/stderr"]

    def inputs(self) -> list[dict[str, Any]]:
        """Each input's path, size, checksum and control totals."""
        by_path: dict[str, dict[str, Any]] = {}
        for source in self.ledger.sources:
            source.checksum()
            facts = by_path.get(source.path, {}) | source.facts
            by_path[source.path] = {"path": source.path, "bytes": source.size} | facts
        return list(by_path.values())
