"""One run of a command: its outputs, its notes, and the one place where errors become exit codes."""

import contextlib
import functools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import click

from npoint_cli import __version__
from npoint_cli.cli import sections, terminal, wildcards
from npoint_cli.common import cores, limits, parallel
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import DataError, UsageError, listing_refusals
from npoint_cli.common.options import shell_word
from npoint_cli.common.signals import handled_by
from npoint_cli.common.tuning import method_hash
from npoint_cli.files.output import writers
from npoint_cli.tasks.outcome import TOLERANCE_BROKEN, Outcome
from npoint_cli.tasks.outputs import Outputs, form_of
from npoint_cli.tasks.request import Request

FORMATS = ("table", "csv", "json", "xlsx", "parquet")


class Invocation(Outputs):
    def __init__(self, output: str | None, form: str | None, quiet: bool, strict: bool) -> None:
        super().__init__(strict)
        self.output = output or "-"
        self.quiet = quiet
        # Set where the outputs are good, but the command must still exit with a code and say why.
        self.exit_code = 0
        self.failure = ""
        # What to print once the outputs are in place.
        self.closing_lines: Sequence[str] = ()
        self.form = form or ("table" if self.output == "-" and sys.stdout.isatty() else form_of(self.output))

    def perform(self, task: Callable[[Any], Outcome], kind: type[Request], **given: Any) -> None:
        """Makes the request, runs its task, and writes all that it gives."""
        outcome = task(self.request(kind, given))
        if outcome.fault:
            self.write_files(outcome, {})
            self.staging.keep_only(*outcome.files)
            self.exit_code = 1
            self.failure = str(outcome.fault)
            return
        self.write_result(outcome, self.output, self.form)
        if outcome.aside and not self.quiet:
            self.write(outcome.aside, "/dev/stderr", "table")
        self.write_files(outcome, _settings())
        if outcome.broken:
            self.exit_code = TOLERANCE_BROKEN
            self.failure = outcome.broken

    def write_table(self, sheets: Iterable[Sheet], name: str) -> None:
        terminal.write_table(sheets, self.file(name), {"-": sys.stdout, "/dev/stderr": sys.stderr}.get(name))

    def write_manifest(self, name: str, context: click.Context) -> None:
        """Writes the record of the run: its version, arguments, inputs, outputs and warnings."""
        manifest = {
            "version": __version__,
            "method": method_hash(),
            "command": context.command_path,
            "arguments": context.meta["arguments"],
            "inputs": self.inputs(),
            "outputs": self.checksums(),
            "exit_code": self.exit_code,
            "warnings": list(self.diagnostics.warnings),
        }
        self.file(name).write((json.dumps(manifest, indent=2) + "\n").encode())


def _settings() -> dict[str, str]:
    """The command as it was typed, and each option that it gave."""
    context = click.get_current_context()
    given = {parameter.opts[-1]: context.params.get(parameter.name or "") for parameter in context.command.params}
    settings = {
        name: ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        for name, value in given.items()
        if value
    }
    return {"command": f"{context.command_path} {' '.join(map(shell_word, context.meta['arguments']))}"} | settings


def _keep_freed_memory() -> None:
    """glibc returns each large array to the system when it is freed, and faulting it back halves our speed."""
    if sys.platform == "linux":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            set_option = ctypes.CDLL(None).mallopt
            trim_threshold = -1
            mmap_threshold = -3
            arena_max = -8
            set_option(trim_threshold, 48 << 20)
            set_option(mmap_threshold, 32 << 20)
            set_option(arena_max, 3)


@contextlib.contextmanager
def _signals_as_exits() -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        parallel.stopping.set()
        raise SystemExit(128 + number)

    parallel.stopping.clear()
    with handled_by(stop):
        yield


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        click.echo(writers.visible(text), err=True)


def _perform(invocation: Invocation, work: Callable[[], None], manifest: str | None, context: click.Context) -> None:
    """The notes all come at the end, clear of the progress bar."""
    try:
        with invocation.recording():
            invocation.first_outputs = [invocation.output, manifest]
            with terminal.progress(shown=not invocation.quiet), listing_refusals():
                work()
            if invocation.diagnostics.strict and invocation.diagnostics.warnings:
                raise DataError(invocation.strict_verdict())
            if manifest and invocation.exit_code != 1:
                invocation.write_manifest(manifest, context)
            invocation.commit()
    finally:
        for line in invocation.diagnostics.lines(invocation.quiet):
            _say(line)
    for line in invocation.closing_lines:
        click.echo(writers.visible(line))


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


def invoked_command(function: Callable[..., None], has_result: bool = True) -> click.Command:
    """A command whose function takes an Invocation, with the options that all share. Some are only for a result."""

    @functools.wraps(function)
    def invoke(
        quiet: bool,
        strict: bool,
        jobs: str | None,
        output: str | None = None,
        form: str | None = None,
        manifest: str | None = None,
        **options: Any,
    ) -> None:
        context = click.get_current_context()
        _keep_freed_memory()
        try:
            invocation = Invocation(output, form, quiet, strict)
            with _signals_as_exits(), cores.using(jobs):
                _perform(invocation, lambda: function(invocation, **options), manifest, context)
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
        if invocation.failure:
            _say(invocation.failure)
            sys.exit(invocation.exit_code)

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
            ["--jobs"],
            metavar="N",
            help=f"The cores to use. It changes no output. Default: {cores.VARIABLE}; else those available, up to "
            f"{limits.DEFAULT_CORES}.",
        ),
        click.Option(
            ["--manifest"],
            metavar="FILE",
            help="Record the version, arguments, checksums, control totals and warnings.",
        ),
    ]
    shared = [option for option in shared if has_result or option.name in ("quiet", "strict", "jobs")]
    sections.titles.update(dict.fromkeys(shared, "Output"))
    command.params += shared
    return command
