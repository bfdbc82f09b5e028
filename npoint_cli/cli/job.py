"""One run of a command: its outputs, its notes, and the one place where errors become exit codes."""

import contextlib
import functools
import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import click

from npoint_cli import __version__
from npoint_cli.arrays import Sheet
from npoint_cli.cli import sections, terminal, wildcards
from npoint_cli.errors import DataError, UsageError, counted, notes
from npoint_cli.files import ledger
from npoint_cli.files.output import writers
from npoint_cli.files.output.staging import Staging
from npoint_cli.reports.figures import Chart, picture_format, render

FORMATS = ("table", "csv", "json", "xlsx", "parquet")
_SUFFIXES = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet", ".txt": "table"}
_UNWRITABLE = (".gz", ".zip", ".xls", ".html")
TOLERANCE_BROKEN = 3


def form_of(name: str) -> str:
    suffix = Path(name).suffix.lower()
    if suffix in _UNWRITABLE:
        raise UsageError(f"{name}: results are written as {', '.join(_SUFFIXES)}. Choose one of those.")
    return _SUFFIXES.get(suffix, "csv")


class Job:
    def __init__(self, output: str | None, form: str | None, quiet: bool, strict: bool) -> None:
        self.output, self.quiet, self.strict = output or "-", quiet, strict
        # Set by a command whose outputs are good, but which must still exit with a code and say why.
        self.exit_code, self.failure = 0, ""
        self.form = form or ("table" if self.output == "-" and sys.stdout.isatty() else form_of(self.output))
        self.staging, self.ledger, self.notes = Staging(), ledger.Ledger(), _Notes()
        self._files: dict[str, IO[bytes]] = {}

    def reserve(self, *names: str | None) -> None:
        """Open outputs before the work, so that a bad path fails at once."""
        for name in filter(None, names):
            self._files[name] = self.staging.open(name)

    def file(self, name: str | None = None) -> IO[bytes]:
        """A side output, or by default the main one."""
        name = name or self.output
        if name not in self._files:
            self.reserve(name)
        return self._files[name]

    def write(
        self,
        sheets: Sheet | Iterable[Sheet],
        name: str | None = None,
        form: str | None = None,
        guard: bool = True,
    ) -> None:
        parts = [sheets] if isinstance(sheets, dict) else sheets
        file, form = self.file(name), form or (form_of(name) if name else self.form)
        if form == "table":
            stream = {"-": sys.stdout, "/dev/stderr": sys.stderr}.get(name or self.output)
            terminal.write_table(parts, file, stream)
        elif form == "csv":
            writers.write_csv(parts, file, guard)
        else:
            {"json": writers.write_json, "xlsx": writers.write_workbook, "parquet": writers.write_parquet}[form](
                parts, file
            )

    def aside(self, sheet: Sheet, name: str | None = None) -> None:
        """A second result: to a file if one is named, and otherwise to standard error."""
        if name or not self.quiet:
            self.write(sheet, name or "/dev/stderr", None if name else "table")

    def reserve_plot(self, name: str | None) -> None:
        if name:
            picture_format(name)
            self.reserve(name)

    def draw(self, chart: Chart, name: str) -> None:
        self.file(name).write(render(chart, picture_format(name)))

    def inputs(self) -> list[dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for source in self.ledger.sources:
            source.checksum()
            facts = found.get(source.path, {}) | source.facts
            found[source.path] = {"path": source.path, "bytes": source.size} | facts
        return list(found.values())

    def write_manifest(self, name: str, context: click.Context) -> None:
        manifest = {
            "version": __version__,
            "command": context.command_path,
            "arguments": context.meta["arguments"],
            "inputs": self.inputs(),
            "outputs": self.staging.checksums(skip=name),
            "exit_code": self.exit_code,
            "warnings": self.notes.warnings,
        }
        self.file(name).write((json.dumps(manifest, indent=2) + "\n").encode())


class _Notes(logging.Handler):
    """Each note and warning once, and all at the end in the order made, clear of the progress bar."""

    def __init__(self) -> None:
        super().__init__()
        # Each text, and whether it is a warning.
        self.texts: dict[str, bool] = {}

    @property
    def warnings(self) -> list[str]:
        return [text for text, warning in self.texts.items() if warning]

    def lines(self, quiet: bool = False) -> list[str]:
        """Warnings come last, where they are seen, and are never left out."""
        told = [f"note: {text}" for text, warning in self.texts.items() if not (warning or quiet)]
        return told + [f"warning: {text}" for text in self.warnings]

    def emit(self, record: logging.LogRecord) -> None:
        self.texts[record.getMessage()] = record.levelno >= logging.WARNING


def _keep_freed_memory() -> None:
    """glibc returns each large array to the system when it is freed, and faulting it back halves our speed."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            set_option = ctypes.CDLL(None).mallopt
            trim_threshold, mmap_threshold, arena_max = -1, -3, -8
            set_option(trim_threshold, 48 << 20)
            set_option(mmap_threshold, 32 << 20)
            set_option(arena_max, 3)


@contextlib.contextmanager
def _signals_as_exits() -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {n: signal.signal(n, stop) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        click.echo(writers.visible(text), err=True)


def _perform(job: Job, work: Callable[[], None], manifest: str | None, context: click.Context) -> None:
    handler, token = job.notes, ledger.current.set(job.ledger)
    notes.addHandler(handler)
    notes.setLevel(logging.INFO)
    notes.propagate = False
    job.ledger.opened = lambda source: job.staging.protect([source.identity])
    try:
        job.reserve(job.output, manifest)
        with terminal.progress(shown=not job.quiet):
            work()
        job.staging.protect(source.identity for source in job.ledger.sources)
        if job.strict and handler.warnings:
            raise DataError(f"--strict: {counted(len(handler.warnings), 'warning')} to settle, so nothing is written.")
        if manifest and job.exit_code != 1:
            job.write_manifest(manifest, context)
        job.staging.commit()
    finally:
        job.staging.discard()
        ledger.current.reset(token)
        notes.removeHandler(handler)
        for line in handler.lines(job.quiet):
            _say(line)


def _failure(error: Exception) -> str:
    if isinstance(error, DataError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer groups, bases or points, or split the file."
    if isinstance(error, OSError):
        return f"{error.filename or 'Reading or writing failed'}: {error.strerror or error}. No output was changed."
    return (
        f"npoint failed unexpectedly ({type(error).__name__}: {error}). Run again with NPOINT_TRACEBACK=1, "
        "and report it."
    )


class Command(sections.SectionedCommand):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        rest = super().parse_args(ctx, args)
        wildcards.expand(ctx)
        return rest


def job_command(function: Callable[..., None]) -> click.Command:
    """A command whose function takes a Job, and the options that every command has."""

    @functools.wraps(function)
    def invoke(
        output: str | None, form: str | None, quiet: bool, strict: bool, manifest: str | None, **options: Any
    ) -> None:
        context = click.get_current_context()
        _keep_freed_memory()
        try:
            job = Job(output, form, quiet, strict)
            with _signals_as_exits():
                _perform(job, lambda: function(job, **options), manifest, context)
        except UsageError as error:
            raise click.UsageError(writers.visible(str(error)), context) from None
        except click.ClickException:
            raise
        except KeyboardInterrupt:
            sys.exit(130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush complains
        except Exception as error:
            if os.environ.get("NPOINT_TRACEBACK"):
                raise
            _say(_failure(error))
            sys.exit(1)
        if job.failure:
            _say(job.failure)
            sys.exit(job.exit_code)

    command = click.command(cls=Command)(invoke)
    shared = [
        click.Option(["-o", "--output"], metavar="FILE", help="Write the result here, whole or not at all."),
        click.Option(
            ["--format", "form"],
            type=click.Choice(FORMATS),
            help="Default: by suffix; a table on a terminal; else CSV.",
        ),
        click.Option(["-q", "--quiet"], is_flag=True, help="Leave out notes and progress, but not warnings."),
        click.Option(["--strict"], is_flag=True, help="Exit 1, and write nothing, if there is any warning."),
        click.Option(
            ["--manifest"],
            metavar="FILE",
            help="Record the version, arguments, checksums, control totals and warnings.",
        ),
    ]
    sections.titles.update(dict.fromkeys(shared, "Output"))
    command.params += shared
    return command
