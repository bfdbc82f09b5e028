"""One step of a job: checked as its request is made, and then run."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError, UsageError, counted, listing_refusals
from npoint_cli.common.options import spelt_for
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.files.output.cells import height, values_of
from npoint_cli.jobs.arguments import Arguments, JobSpelling, in_short, result_name
from npoint_cli.jobs.folder import Folders
from npoint_cli.jobs.job_file import Step
from npoint_cli.reports.blocks import Picture, Verdict
from npoint_cli.reports.pack import WORKBOOK_ROWS, StepResult
from npoint_cli.reports.sign_off import Document, Record
from npoint_cli.tasks.outputs import Outcome, Outputs, Page


class _FirstRows:
    """Keeps the first rows of a result as it streams past, for the workbook."""

    def __init__(self) -> None:
        self.sheets: list[Sheet] = []
        self.rows = 0

    def keep(self, sheet: Sheet) -> Sheet:
        """Returns the sheet as it came."""
        if (room := WORKBOOK_ROWS - self.rows) > 0:
            self.sheets.append({name: values_of(column)[:room] for name, column in sheet.items()})
        self.rows += height(sheet)
        return sheet

    def watching(self, outcome: Outcome) -> Outcome:
        """The outcome, with its rows to be kept as they are written."""
        rows = outcome.rows
        if isinstance(rows, RowsAsWritten | dict):
            self.keep(rows.sheet() if isinstance(rows, RowsAsWritten) else rows)
            return outcome
        return replace(outcome, rows=map(self.keep, rows))


class PlannedStep(Outputs):
    """It has its own inputs and warnings, so that its page shows only those."""

    def __init__(self, step: Step, job: Outputs, folders: Folders, earlier: list[str], later: list[str]) -> None:
        self.is_strict = "strict" in step.keys and step.keys["strict"].flag()
        super().__init__(job.diagnostics.strict or self.is_strict, job.staging)
        self.step = step
        self.folders = folders
        self.ledger.drafts = job.ledger.drafts
        self.result_path = (folders.data if step.gives_rows else folders.pack).output(f"{step.name}.csv", step.setting)
        self.first_outputs = [self.result_path]
        self.broken = ""
        self._pages: list[tuple[IO[bytes], Document, Record]] = []
        with self._in_context():
            arguments = Arguments(step, folders, earlier, later)
            given = arguments.of_request()
            if any(isinstance(path, str) and folders.data.holds(path) for path in (self.result_path, *given.values())):
                self.staging.make_folder(str(folders.data.path))
            self._request = self.request(step.command.request, given)
            if self._request.has_page and not self._request.report:
                self._request.report = folders.pack.output(f"{step.name}.html", step.setting)
            if "scenarios" not in arguments.from_steps:
                self._request.read_settings()

    @property
    def files(self) -> list[str]:
        """The names of the files that it is to write, apart from those of a subset."""
        return [self.folders.name_of(path) for path in (self.result_path, *self._request.outputs)]

    @contextlib.contextmanager
    def _in_context(self) -> Iterator[None]:
        """Messages spell options as keys, and a fault in those is located in the job file."""
        try:
            with spelt_for(JobSpelling()), self.recording():
                yield
        except UsageError as error:
            places = {key: str(error).find(f"`{key}") for key in self.step.keys}
            named = min((key for key in places if places[key] >= 0), key=places.__getitem__, default=None)
            setting = self.step.keys[named] if named else self.step.setting
            is_default = setting.key.startswith("defaults.")
            remedy = (
                f" To keep this default from the step {self.step.name}, give it `{named}: null`." if is_default else ""
            )
            raise DataError(f"{error}{remedy}", setting.place()) from None
        except DataError as error:
            if error.file == self.step.setting.file:
                raise
            raise DataError.of_all(
                [error],
                f"That stops the step {self.step.name}, on line {self.step.setting.line} of {self.step.setting.file}.",
            ) from None

    def checksums(self) -> list[dict[str, str]]:
        """Paths are from within the pack, so that it may be moved."""
        return [entry | {"path": self.folders.name_of(entry["path"])} for entry in super().checksums()]

    def write_page(self, file: IO[bytes], document: Document, record: Record) -> None:
        """It waits for `finish_pages`, so that its charts can be drawn while later steps run."""
        self._pages.append((file, document, record))

    @property
    def pictures(self) -> list[Picture]:
        """Those of its pages, and those that it offers for the front page."""
        sections = [parts for _, page, _ in self._pages for parts in (page.parts, *page.exhibits.values())]
        return list(dict.fromkeys(part for parts in sections for part in parts if isinstance(part, Picture)))

    def finish_pages(self) -> None:
        with self._in_context():
            for page in self._pages:
                super().write_page(*page)

    def run(self) -> StepResult:
        step = self.step
        first_rows = _FirstRows()
        with self._in_context():
            with listing_refusals():
                outcome = step.command.answer(self._request)
                if outcome.fault:
                    raise outcome.fault
                for path in outcome.files:
                    self.folders.of(path).require_replaceable(path)
                self.write_result(first_rows.watching(outcome), self.result_path, "csv")
            settings = {f"default {key}": value for key, value in step.added_to.items()} | step.keys
            documents = self.write_files(outcome, {key: in_short(value) for key, value in settings.items()})
            if self.is_strict and self.diagnostics.warnings:
                raise DataError("\n".join([*self.diagnostics.warnings, self.strict_verdict()]))
        result = self.file(self.result_path)
        result.flush()
        self.ledger.drafts[result_name(step.name)] = result.name
        self.broken = outcome.broken
        pages = [path for path, content in outcome.files.items() if isinstance(content, Page)]
        plain = Verdict(
            "open",
            next(iter(outcome.summary), "")
            or f"It found no fault in its data. Its result has {counted(first_rows.rows, 'row')}.",
        )
        verdict = documents[0].verdict if documents else plain
        if outcome.broken and verdict.kind != "bad":
            verdict = Verdict("bad", outcome.broken)
        return StepResult(
            name=step.name,
            command=step.command.name,
            verdict=replace(verdict, link=self.folders.name_of(next(iter(pages), self.result_path))),
            sheets=None if step.gives_rows else first_rows.sheets,
            rows=first_rows.rows,
            warnings=list(self.diagnostics.warnings),
            # Its summary is on its own page, and would repeat its verdict.
            notes=[note for note in self.diagnostics.notes if note not in outcome.summary],
            headlines=documents[0].headlines if documents else {},
            exhibits=documents[0].exhibits if documents else {},
            as_at=self.as_at,
            from_=step.keys["from"].date() if "from" in step.keys else None,
        )
