"""One run of a command: its outputs, its notes, and the one place where errors become exit codes."""

import contextlib
import json
import math
import os
import shutil
import sys
from collections.abc import Iterator
from typing import Any

import click

from npoint_cli import __version__
from npoint_cli.cli import terminal
from npoint_cli.common import parallel
from npoint_cli.common.declarations import listed
from npoint_cli.common.errors import DataError, UsageError, listing_refusals
from npoint_cli.common.memory import keep_freed_memory
from npoint_cli.common.options import shell_word
from npoint_cli.common.signals import handled_by
from npoint_cli.common.tuning import method_hash
from npoint_cli.files.output.shown import visible
from npoint_cli.tasks.outputs import TOLERANCE_BROKEN, Outcome, Outputs, form_of
from npoint_cli.tasks.request import Task


class Invocation(Outputs):
    def __init__(
        self,
        context: click.Context,
        output: str | None,
        form: str | None,
        manifest: str | None,
        quiet: bool,
        strict: bool,
    ) -> None:
        super().__init__(strict)
        self.context = context
        self.output = output or "-"
        self.form = form or ("table" if self.output == "-" and sys.stdout.isatty() else form_of(self.output))
        self.manifest = manifest
        self.quiet = quiet
        self.first_outputs = [self.output, manifest]
        # Set where the outputs are good, but the command must still exit with a code and say why.
        self.exit_code = 0
        self.failure = ""

    def perform(self, task: Task, given: dict[str, Any]) -> None:
        """Makes the request, runs its task, and writes all that it gives. Notes follow the progress bar."""
        try:
            with self.recording():
                with terminal.progress(shown=not self.quiet), listing_refusals():
                    outcome = task.answer(self.request(task.request, given))
                    self._write_outcome(outcome, task.has_result)
                if self.diagnostics.strict and self.diagnostics.warnings:
                    raise DataError(self.strict_verdict())
                if self.manifest and not outcome.fault:
                    self._write_manifest(self.manifest)
                self.commit()
        finally:
            for line in self.diagnostics.lines(self.quiet):
                _say(line)
        for line in () if task.has_result or self.quiet else outcome.summary:
            click.echo(visible(line))

    def _write_outcome(self, outcome: Outcome, has_result: bool) -> None:
        if outcome.fault:
            self.write_files(outcome, {})
            self.staging.keep_only(*outcome.files)
            self.exit_code = 1
            self.failure = str(outcome.fault)
            return
        if outcome.broken:
            self.exit_code = TOLERANCE_BROKEN
            self.failure = outcome.broken
        if has_result:
            self.write_result(outcome, self.output, self.form)
            if outcome.aside and not self.quiet:
                self.write(outcome.aside, "/dev/stderr", "table")
            self.write_files(outcome, self._settings())
        elif not outcome.summary:  # a dry run, which has withdrawn its outputs
            self.reserve(self.output)
            self.write_result(outcome, self.output, self.form)

    def exit(self) -> None:
        """Ends the command, if it has a failure to tell of."""
        if self.failure:
            _say(self.failure)
            sys.exit(self.exit_code)

    def room_for(self, name: str) -> float:
        stream = {"-": sys.stdout, "/dev/stderr": sys.stderr}.get(name)
        return shutil.get_terminal_size().columns if stream and stream.isatty() else math.inf

    def _write_manifest(self, name: str) -> None:
        """Writes the record of the run: its version, arguments, inputs, outputs and warnings."""
        manifest = {
            "version": __version__,
            "method": method_hash(),
            "command": self.context.command_path,
            "arguments": self.context.meta["arguments"],
            "inputs": self.inputs(),
            "outputs": self.checksums(),
            "exit_code": self.exit_code,
            "warnings": list(self.diagnostics.warnings),
        }
        self.file(name).write((json.dumps(manifest, indent=2) + "\n").encode())

    def _settings(self) -> dict[str, str]:
        """The command as it was typed, and each option that it gave."""
        context = self.context
        given = {parameter.opts[-1]: context.params.get(parameter.name or "") for parameter in context.command.params}
        settings = {name: ", ".join(map(str, listed(value))) for name, value in given.items() if value}
        return {"command": f"{context.command_path} {' '.join(map(shell_word, context.meta['arguments']))}"} | settings


def _stop(number: int, frame: object) -> None:
    parallel.stopping.set()
    raise SystemExit(128 + number)


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        click.echo(visible(text), err=True)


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


@contextlib.contextmanager
def errors_as_exits(context: click.Context) -> Iterator[None]:
    """Ends the command with a message and an exit code, whatever stops it."""
    keep_freed_memory()
    parallel.stopping.clear()
    try:
        with handled_by(_stop):
            yield
    except UsageError as error:
        raise click.UsageError(visible(str(error)), context) from None
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush complains
    except Exception as error:
        if os.environ.get("NPOINT_TRACEBACK"):
            raise
        _say(_failure(error))
        sys.exit(1)
