"""`*` and `?` in the names of input files. Windows's shells leave them to the program, and so does a quoted name."""

import glob
import os
import re

import click

_FILE_ARGUMENTS = ("book", "files", "pocket", "rates", "values")


def _matches(name: str) -> list[str]:
    if not re.search(r"[*?]", name) or os.path.lexists(name):
        return [name]
    # Brackets are common in names, and ~$ marks the lock file of an open workbook.
    paths = glob.glob(name.replace("[", "[[]"), recursive=True)
    return sorted(path for path in paths if not os.path.basename(path).startswith("~$")) or [name]


def expand(context: click.Context) -> None:
    """Only where files are read: an output's name, or a value such as `--where plan=T*`, stays as it is."""
    for parameter in context.command.params:
        name = parameter.name or ""
        positional = isinstance(parameter, click.Argument) and name in _FILE_ARGUMENTS
        given = context.params.get(name)
        if isinstance(given, tuple) and (positional or parameter.metavar in ("FILE", "BASIS")):
            context.params[name] = tuple(path for pattern in given for path in _matches(pattern))
        elif positional and given:
            context.params[name], *others = _matches(given)
            if others:
                raise click.UsageError(f"{given} matches {len(others) + 1} files. Name one.", context)
