"""--help with its options under titles, by what the user is doing."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import click

Function = Callable[..., Any]

titles: WeakKeyDictionary[click.Parameter, str] = WeakKeyDictionary()


def in_section(title: str, decorator: Callable[[Function], Function], function: Function) -> Function:
    """Applies `decorator`, and files the options that it adds under `title`."""
    before = len(getattr(function, "__click_params__", ()))
    function = decorator(function)
    for option in getattr(function, "__click_params__", [])[before:]:
        titles[option] = title
    return function


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                title = "Output" if parameter.name == "help" else titles.get(parameter, "Options")
                sections.setdefault(title, []).append(row)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)
