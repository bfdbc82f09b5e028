"""The files of one run: written whole or not at all, and never over an input."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from npoint_cli import diagnostics
from npoint_cli.arrays import Sheet
from npoint_cli.diagnostics import note
from npoint_cli.errors import UsageError, counted
from npoint_cli.files import ledger
from npoint_cli.files.output import writers
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.files.output.staging import Staging
from npoint_cli.options import Option
from npoint_cli.reports.figures import picture_format, render
from npoint_cli.reports.sign_off import Record
from npoint_cli.tasks.outcome import Drawing, Outcome, Page
from npoint_cli.tasks.request import Request

_SUFFIXES = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet", ".txt": "table"}
_UNWRITABLE = (".gz", ".zip", ".xls", ".html")
_WRITERS = {"json": writers.write_json, "xlsx": writers.write_workbook, "parquet": writers.write_parquet}


def form_of(name: str) -> str:
    """The format that an output's suffix asks for."""
    suffix = Path(name).suffix.lower()
    if suffix in _UNWRITABLE:
        raise UsageError(f"{name}: results are written as {', '.join(_SUFFIXES)}. Choose one of those.")
    return _SUFFIXES.get(suffix, "csv")


class Outputs:
    def __init__(self, strict: bool = False) -> None:
        self.staging = Staging()
        self.ledger = ledger.Ledger()
        self.diagnostics = diagnostics.Diagnostics(strict)
        self._files: dict[str, IO[bytes]] = {}
        # Outputs that are not the request's own, and that are opened with those.
        self.first_outputs: list[str | None] = []

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Records the run's inputs and notes. Whatever is not committed by the end is discarded."""
        ledger_token = ledger.current.set(self.ledger)
        diagnostics_token = diagnostics.current.set(self.diagnostics)
        self.ledger.opened = lambda source: self.staging.protect([source.identity])
        try:
            yield
        finally:
            self.staging.discard()
            ledger.current.reset(ledger_token)
            diagnostics.current.reset(diagnostics_token)

    def strict_verdict(self) -> str:
        """Why a strict run that has warnings fails."""
        count = counted(len(self.diagnostics.warnings), "warning")
        return f"{Option('strict', True)}: {count} to settle, so nothing is written."

    def commit(self) -> None:
        """Puts every output in place, unless one would replace an input."""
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
        request = kind(**given)
        if plot := getattr(request, "plot", None):
            picture_format(plot)
        self.reserve(*request.outputs)
        return request

    def write(self, sheets: Sheet | Iterable[Sheet], name: str, form: str | None = None, guard: bool = True) -> None:
        """Writes rows in a format, which by default is that of the name's suffix."""
        parts = [sheets] if isinstance(sheets, dict) else sheets
        form = form or form_of(name)
        if form == "table":
            self.write_table(parts, name)
        elif form == "csv":
            writers.write_csv(parts, self.file(name), guard)
        else:
            _WRITERS[form](parts, self.file(name))

    def write_table(self, sheets: Iterable[Sheet], name: str) -> None:
        """Writes rows in aligned columns."""
        writers.ShownTable(sheets).write_plain(self.file(name))

    def write_files(self, outcome: Outcome, settings: dict[str, str]) -> None:
        """All but the main result. `settings` are the options as the user gave them."""
        has_page = any(isinstance(content, Page) for content in outcome.files.values())
        results = self._checksums(outcome) if has_page else []
        for name, content in outcome.files.items():
            if isinstance(content, Drawing):
                self.file(name).write(render(content.chart, picture_format(name)))
            elif isinstance(content, Page):
                self.file(name).write(
                    content.laid_out(Record(self.inputs(), settings, self.diagnostics.lines(), results))
                )
            elif isinstance(content, bytes):
                # It is opened afresh, so that it cannot be joined to another output of the same name.
                self.staging.open(name).write(content)
            else:
                self.write(content, name)
        for sentence in outcome.summary:
            note(sentence)

    def _checksums(self, outcome: Outcome) -> list[dict[str, str]]:
        """The main result's. The API writes none, so a pocket has that of its CSV."""
        written = [checksum for checksum in self.staging.checksums(skip="") if checksum["path"] not in outcome.files]
        if not written and isinstance(outcome.rows, RowsAsWritten):
            return [{"path": "the pocket, as CSV", "sha256": hashlib.sha256(outcome.rows.text()).hexdigest()}]
        return written

    def inputs(self) -> list[dict[str, Any]]:
        """Each input's path, size, checksum and control totals."""
        by_path: dict[str, dict[str, Any]] = {}
        for source in self.ledger.sources:
            source.checksum()
            facts = by_path.get(source.path, {}) | source.facts
            by_path[source.path] = {"path": source.path, "bytes": source.size} | facts
        return list(by_path.values())
