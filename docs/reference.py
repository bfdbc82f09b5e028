"""The reference pages and the API's stub file, from the options' declarations."""

import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click

from npoint_cli import api
from npoint_cli.api.functions import PythonSpelling, signature_of
from npoint_cli.cli.commands import TaskCommand
from npoint_cli.cli.main import main
from npoint_cli.common.declarations import spelt
from npoint_cli.common.options import spelt_for
from npoint_cli.tasks.catalogue import COMMANDS, FUNCTIONS, task_called

STUB = Path(api.__file__).with_suffix(".pyi")
_STUB_HEAD = """# `make docs` writes this from the declarations in tasks/, for editors and mypy. Do not edit it.
# ruff: noqa
# fmt: off
from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from npoint_cli.api.arguments import Data, Day, Paths, Runs, Settings
from npoint_cli.common.errors import DataError, NpointWarning, ToleranceError, UsageError
"""
# An option that so many commands have alike is listed once, above them.
_SHARED_BY = 3
_HEADER = ["Option", "In Python", "Meaning"]


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = (["" if cell is None else str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def all_commands() -> Iterator[tuple[str, TaskCommand]]:
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        inner = command.commands if isinstance(command, click.Group) else {"": command}
        yield from ((f"{name} {part}".strip(), each) for part, each in inner.items())


def _rows(command: TaskCommand) -> Iterator[tuple[str, str, str]]:
    options = command.task.options
    in_python = {key: f'`{name}["{key}"]`' for name, declared in options.items() for key in declared.parts}
    in_python |= {name: f"`{name}`" for name in (*options, "strict", "jobs")}
    for option in command.params:
        if isinstance(option, click.Option):
            typed = ", ".join(option.opts) + ("" if option.is_flag else f" {option.metavar}")
            yield f"`{typed}`", in_python.get(option.name, ""), option.help


def commands() -> str:
    rows = {name: list(_rows(command)) for name, command in all_commands()}
    uses = Counter(row for own in rows.values() for row in own)
    shared = sorted((row for row, count in uses.items() if count >= _SHARED_BY), key=lambda row: row[0].split("--")[1])
    text = f"## Shared options\n\n{markdown_table(_HEADER, shared)}"
    for name, command in all_commands():
        arguments = "".join(f" {each.metavar}" for each in command.params if isinstance(each, click.Argument))
        example = "\n".join(command.task.shell_example)
        text += (
            f"\n## npoint {name}\n\n`npoint {name}{arguments}`. {spelt(command.task.about)}\n\n```sh\n{example}\n```\n"
        )
        if own := [row for row in rows[name] if row not in shared]:
            text += f"\n{markdown_table(_HEADER, own)}"
        flags = [re.search(r"--[\w-]+", row[0])[0] for row in rows[name] if row in shared]
        text += f"\nIt takes these [shared options](#shared-options): {', '.join(f'`{flag}`' for flag in flags)}.\n"
    return text


def functions() -> str:
    text = ""
    for task in map(task_called, FUNCTIONS):
        parameters = signature_of(task).parameters.values()
        positional = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]
        by_name = ", ".join(f"`{each.name}`" for each in parameters if each.kind is each.KEYWORD_ONLY)
        command = "value" if task.name == "cash_flows" else task.name.replace("_", " ")
        link = f"[`npoint {command}`](commands.md#npoint-{command.replace(' ', '-')})"
        example = "\n".join(task.python_example)
        with spelt_for(PythonSpelling(task.options)):
            text += f"\n## {task.name}\n\n`{task.name}({', '.join(positional)}, ...)`. {spelt(task.about)}\n"
            text += f"\nIt takes these options of {link} by name: {by_name}.\n"
            text += f"\n**Returns.** {spelt(task.returns)}\n\n```pycon\n{example}\n```\n"
    return text


def stub() -> str:
    """Each function's signature and docstring."""
    text = f"{_STUB_HEAD}\n__all__ = {api.__all__!r}\n"
    for name in FUNCTIONS:
        signature = re.sub(r"(:|->) '([^']*)'", r"\1 \2", str(signature_of(task_called(name))))
        docstring = textwrap.indent(f'"""{inspect.getdoc(getattr(api, name))}\n"""', "    ")
        text += f"\ndef {name}{signature}:\n{docstring}\n"
    return text
