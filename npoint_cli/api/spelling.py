"""How an option or a command is written in a message to a Python caller."""

import csv
import json
from collections.abc import Collection

from npoint_cli.common.options import Command, Option
from npoint_cli.inforce.reading.layout import LAYOUT_KEYS

# These stand for something that the caller is to fill in.
_PLACEHOLDERS = ("BASIS", "COLUMN", "DATE", "FILE", "FOLDER", "PERIOD", "K", "N", "NAME", "VALUE")


def _literal(value: object) -> str:
    if value is None or value in _PLACEHOLDERS:
        return "..."
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | list) else str(value)


def _in_layout(option: Option) -> str:
    keys = (option.key,) if isinstance(option.key, str) else option.key or ()
    path = [json.dumps(key, ensure_ascii=False) for key in (option.name, *keys)]
    if option.value is None:
        return "layout" + "".join(f"[{key}]" for key in path)
    if option.negated:
        path.append('"not"')
    entry = _literal(option.value)
    if option.name == "where" and "," in str(option.value):
        entry = json.dumps(next(csv.reader([str(option.value)])), ensure_ascii=False)
    for key in reversed(path):
        entry = f"{{{key}: {entry}}}"
    return f"layout={entry}"


class PythonSpelling:
    def __init__(self, arguments: Collection[str]) -> None:
        """`arguments` are those of the function that is being called."""
        self._arguments = arguments

    def option(self, option: Option) -> str:
        if option.name in LAYOUT_KEYS and option.name not in self._arguments:
            return _in_layout(option)
        if option.name == "cashflows" and "tolerance" not in self._arguments:  # value() has no such argument
            return "cash_flows()"
        if isinstance(option.key, str):
            return f"{option.name}={{{json.dumps(option.key, ensure_ascii=False)}: ...}}"
        return f"`{option.name}`" if option.value is None else f"{option.name}={_literal(option.value)}"

    def command(self, command: Command) -> str:
        arguments = ", ".join(f"{option.name}={_literal(option.value)}" for option in command.options)
        return f"api.{command.name.replace(' ', '_')}({arguments})"
