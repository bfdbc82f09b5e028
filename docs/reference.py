"""The reference pages and the API's stub file, from the options' declarations."""

import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click

from npoint_cli import api
from npoint_cli.api.functions import PythonSpelling, signature_of
from npoint_cli.cli.commands import TaskCommand
from npoint_cli.cli.main import main
from npoint_cli.common.declarations import Section, spelt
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
# An option that so many commands have alike is given once, above them.
_SHARED_BY = 2
_HEADER = ["Option", "Meaning"]


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = (["" if cell is None else str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def all_commands() -> Iterator[tuple[str, TaskCommand]]:
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        inner = command.commands if isinstance(command, click.Group) else {"": command}
        yield from ((f"{name} {part}".strip(), each) for part, each in inner.items())


class _Row(NamedTuple):
    typed: str
    meaning: str
    section: Section

    @property
    def flag(self) -> str:
        return f"`{re.search(r'--[a-z0-9-]+', self.typed)[0]}`"


def _rows(command: TaskCommand) -> Iterator[_Row]:
    for option in command.params:
        if isinstance(option, click.Option):
            typed = ", ".join(option.opts) + ("" if option.is_flag else f" {option.metavar}")
            is_named_alike = option.opts[-1] == f"--{option.name.replace('_', '-')}"
            meaning = option.help + ("" if is_named_alike else f" In Python it is `{option.name}`.")
            yield _Row(f"`{typed}`", meaning, command.declarations[option.name].section)


def _in_one_section(rows: dict[str, list[_Row]]) -> dict[str, list[_Row]]:
    """Commands may file the very same option under different headings. It goes under the first."""
    first: dict[tuple[str, str], _Row] = {}
    return {name: [first.setdefault(row[:2], row) for row in own] for name, own in rows.items()}


def _table(rows: Iterable[_Row]) -> str:
    return markdown_table(_HEADER, (row[:2] for row in rows))


def _title(section: Section) -> str:
    return "General options" if section is Section.MAIN else section.value


def _taken(rows: list[_Row], shared: dict[Section, list[_Row]]) -> Iterator[str]:
    """The shared options of one command: each section that it takes most of, and the rest by name."""
    for section, members in shared.items():
        taken = [row.flag for row in members if row in rows]
        lacking = [row.flag for row in members if row.flag not in {own.flag for own in rows}]
        link = f"[{_title(section).lower()}](#{re.sub(r'[^a-z ]', '', _title(section).lower()).replace(' ', '-')})"
        if section is not Section.MAIN and len(taken) > len(lacking) + 1:
            yield link + (f", except {', '.join(lacking)}" if lacking else "")
        elif taken:
            yield ", ".join(taken)


def commands() -> str:
    rows = _in_one_section({name: list(_rows(command)) for name, command in all_commands()})
    uses = Counter(row for own in rows.values() for row in own)
    commonest = {row.flag: row for row, _ in reversed(uses.most_common())}
    common = [row for row in uses if commonest[row.flag] == row and uses[row] >= _SHARED_BY]
    shared = {section: members for section in Section if (members := [row for row in common if row.section is section])}
    text = "## Shared options\n"
    text += "".join(f"\n### {_title(section)}\n\n{_table(members)}" for section, members in shared.items())
    for name, command in all_commands():
        arguments = "".join(f" {each.metavar}" for each in command.params if isinstance(each, click.Argument))
        text += f"\n## npoint {name}\n\n`npoint {name}{arguments}`. {spelt(command.task.about)}\n"
        if own := [row for row in rows[name] if row not in common]:
            text += f"\n{_table(own)}"
        text += f"\nIt shares these options: {'; '.join(_taken(rows[name], shared))}.\n"
    return text


def functions() -> str:
    rows = []
    for task in map(task_called, FUNCTIONS):
        parameters = signature_of(task).parameters.values()
        positional = ", ".join(each.name for each in parameters if each.kind is not each.KEYWORD_ONLY)
        command = "value" if task.name == "cash_flows" else task.name.replace("_", "-")
        with spelt_for(PythonSpelling(task.options)):
            returns = " ".join(spelt(task.returns).split())
        rows.append((f"[`{task.name}({positional})`](commands.md#npoint-{command})", returns))
    return markdown_table(["Function", "What it returns"], rows)


def stub() -> str:
    """Each function's signature and docstring."""
    text = f"{_STUB_HEAD}\n__all__ = {api.__all__!r}\n"
    for name in FUNCTIONS:
        signature = re.sub(r"(:|->) '([^']*)'", r"\1 \2", str(signature_of(task_called(name))))
        docstring = textwrap.indent(f'"""{inspect.getdoc(getattr(api, name))}\n"""', "    ")
        text += f"\ndef {name}{signature}:\n{docstring}\n"
    return text
