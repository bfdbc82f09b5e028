"""The `npoint` command. Subcommands are imported only when they are called, so that help is instant."""

import gc
import os
import sys

import click

from npoint_cli import __version__
from npoint_cli.common import cores, parallel
from npoint_cli.tasks.catalogue import COMMANDS, COMMANDS_BY_PURPOSE, TABLE_TASKS, task_called

_TABLE_HELP = """Find and print mortality tables.

\b
Example:
  npoint table search AM92
  npoint table show soa:2360
"""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        from npoint_cli.cli.commands import TaskCommand  # it is slow to import

        if cmd_name == "table":
            commands = [TaskCommand(task_called(name)) for name in TABLE_TASKS.values()]
            return click.Group("table", commands, help=_TABLE_HELP)
        return TaskCommand(task_called(cmd_name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for purpose, commands in COMMANDS_BY_PURPOSE.items():
            with formatter.section(purpose):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in commands.items()])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="npoint")
def main() -> None:
    """Value a life insurance book, explain its movement, and compress it to a few model points.

    \b
    Example:
      npoint example demo
      npoint run demo/configs/jobs/quarter-end.yaml -o pack
    """


def run() -> None:
    """The entry point of the installed command."""
    os.environ.update(cores.ONE_BLAS_THREAD)
    # The other allocators reserve gigabytes of address space, which a memory cap would refuse.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Where colorama is installed, Numba would otherwise send a colour code to the terminal at exit.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Imports make many objects and no garbage, so collecting often, or at exit, only costs time.
    gc.set_threshold(1_000_000)
    # On Windows click would expand wildcards in every word, so that `-b *.yaml` gave its second basis as a book.
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        arguments = [os.path.expandvars(os.path.expanduser(word)) for word in arguments]
    try:
        main(arguments, prog_name="npoint")
    except SystemExit as ending:
        if parallel.stopping.is_set() and isinstance(ending.code, int):
            # The outputs have been cleaned up, and Python would now wait for any thread that is still at work.
            os._exit(ending.code)
        raise
    finally:
        gc.freeze()
