"""A Click command, made from a task's declarations."""

import glob
import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import click

from npoint_cli.cli.invocation import Invocation, errors_as_exits
from npoint_cli.common import cores
from npoint_cli.common.declarations import OUTPUT, SWITCH, Declaration, Holds, Section, listed, one_of, spelt
from npoint_cli.common.options import Option
from npoint_cli.tasks.request import RUNNING, Task

# Help lists longer choices than this in the option's meaning, where they can be wrapped.
_WIDEST_CHOICES = 45
_QUIET = Declaration(SWITCH, "Leave out notes and progress, but not warnings.", False, section=Section.OUTPUT)
_FOR_A_RESULT = {
    "output": Declaration(OUTPUT, "Write the result here, whole or not at all.", section=Section.OUTPUT),
    "format": Declaration(
        one_of(("table", "csv", "json", "xlsx", "parquet")),
        "By default, that of the name's suffix; a table on a terminal; or else CSV.",
        section=Section.OUTPUT,
    ),
    "manifest": Declaration(
        OUTPUT, "Record the version, arguments, checksums, control totals and warnings.", section=Section.OUTPUT
    ),
}


def _flags(name: str) -> list[str]:
    flag = str(Option(name))
    return {"-b": ["-b", "--basis"], "--output": ["-o", flag], "--quiet": ["-q", flag]}.get(flag, [flag])


def _option(name: str, declared: Declaration) -> click.Option:
    takes = declared.takes
    words = [*_flags(name), name]
    if takes is SWITCH:
        negated = f"Do not {declared.help[0].lower()}{declared.help[1:]}"
        return click.Option(words, is_flag=True, help=negated if declared.default else declared.help)
    shows_choices = 0 < len("|".join(takes.choices)) <= _WIDEST_CHOICES
    sentences = [
        declared.help,
        f"One of {', '.join(takes.choices)}." if takes.choices and not shows_choices else "",
        "Repeats." if takes.repeats else "",
        f"[default: {declared.default}]" if declared.shows_default else "",
    ]
    metavar = f"[{'|'.join(takes.choices)}]" if shows_choices else declared.metavar or takes.metavar
    plain_type = int if takes.holds is Holds.WHOLE_NUMBER else str
    # A value in square brackets may be left out, and is then the word auto.
    optional: dict[str, Any] = {"is_flag": False, "flag_value": "auto"} if re.fullmatch(r"\[[A-Z]+\]", metavar) else {}
    return click.Option(
        words,
        type=click.Choice(takes.choices, case_sensitive=False) if takes.choices else plain_type,
        multiple=takes.repeats,
        required=declared.required,
        metavar=metavar,
        help=" ".join(filter(None, sentences)),
        **optional,
    )


def _argument(name: str, declared: Declaration, is_alone: bool) -> click.Argument:
    takes_several = declared.takes.repeats and is_alone
    word = str(Option(name)) if declared.required else f"[{Option(name)}]"
    metavar = f"{word}..." if takes_several else word
    return click.Argument([name], metavar=metavar, nargs=-1 if takes_several else 1, required=declared.required)


def _matches(name: str) -> list[str]:
    """The files that `*` and `?` stand for. Windows's shells leave those to the program, and so does a quoted name."""
    if not re.search(r"[*?]", name) or os.path.lexists(name):
        return [name]
    # Brackets are common in names, and ~$ marks the lock file of an open workbook.
    paths = glob.glob(name.replace("[", "[[]"), recursive=True)
    return sorted(found for found in paths if not os.path.basename(found).startswith("~$")) or [name]


def _expanded(typed: Any, repeats: bool) -> Any:
    files = [file for pattern in listed(typed) for file in _matches(pattern)]
    if not repeats and len(files) > 1:
        raise click.UsageError(f"{typed} matches {len(files)} files. Name one.")
    return files if repeats else files[0]


class TaskCommand(click.Command):
    def __init__(self, task: Task) -> None:
        self.task = task
        self.declarations = dict(self._typed_options())
        arguments = [name for name in task.positional if str(Option(name)).isupper()]
        parameters: list[click.Parameter] = [
            _argument(name, declared, len(arguments) == 1) if name in arguments else _option(name, declared)
            for name, declared in self.declarations.items()
        ]
        example = textwrap.indent("\n".join(task.shell_example), "  ")
        super().__init__(
            task.name.rpartition("_")[2], params=parameters, help=f"{spelt(task.about)}\n\n\b\nExample:\n{example}"
        )

    def _typed_options(self) -> Iterator[tuple[str, Declaration]]:
        """An option that has parts is typed as those. It has a flag of its own too, if it may be a file."""
        for name, declared in self.task.options.items():
            if declared.takes.holds is Holds.SETTINGS or not declared.parts:
                yield name, declared
            yield from ((key, part) for key, part in declared.parts.items() if key not in self.task.options)
        yield from ((_FOR_A_RESULT if self.task.has_result else {}) | {"quiet": _QUIET} | RUNNING).items()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        rest = super().parse_args(ctx, args)
        for name, declared in self.declarations.items():
            takes = declared.takes
            is_input = takes.holds in (Holds.TABLE, Holds.SETTINGS)
            if is_input and ctx.params.get(name) and (takes.repeats or name in self.task.positional):
                ctx.params[name] = _expanded(ctx.params[name], takes.repeats)
        return rest

    def _value(self, name: str, typed: Mapping[str, Any]) -> Any:
        """An option's value as a request takes it, or None if it was not typed."""
        declared = self.declarations[name]
        if declared.takes is SWITCH:
            return not declared.default if typed[name] else None
        if typed[name] in (None, ()):
            return None
        from_words = declared.takes.from_words
        return from_words(str(Option(name)), typed[name]) if from_words else typed[name]

    def _request_fields(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        fields = {name: self._value(name, typed) for name in self.task.options if name in typed}
        for name, declared in self.task.options.items():
            if declared.parts:
                parts = {key: self._value(key, typed) for key in declared.parts if key not in fields}
                stated = {key: value for key, value in parts.items() if value is not None}
                fields[name] = (fields[name], stated) if name in typed else stated
        return fields

    def invoke(self, ctx: click.Context) -> None:
        typed = ctx.params
        output, form, manifest = (typed[name] if self.task.has_result else None for name in _FOR_A_RESULT)
        with errors_as_exits(ctx), cores.using(typed["jobs"]):
            invocation = Invocation(ctx, output, form, manifest, quiet=typed["quiet"], strict=typed["strict"])
            invocation.perform(self.task, self._request_fields(typed))
        invocation.exit()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in Section}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections[self.declarations.get(parameter.name or "", _QUIET).section].append(row)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
