"""How a release is pinned: a folder of its files, and a module of the cases that are run in a copy of it."""

import importlib
import inspect
from pathlib import Path

import click

RELEASES = sorted(path.parent.name for path in Path(__file__).parent.glob("*/recorded.json"))

# How a later output is held to the recorded one.
EXACT = "every row and figure stays"
UNORDERED = "every row stays, but rounding may break a tie in their order"
KEYED = "every row stays, by its key, and others may join them"
COLUMNS = "the columns stay, and a calibrated pocket may choose other policies"
ESTIMATES = "the columns and estimates stay, and the bounds may change"


def cases_of(release):
    return importlib.import_module(f"tests.release.cases_{release}")


def options(command, path="npoint"):
    """Each command's flags and arguments, with what each takes."""
    if isinstance(command, click.Group):
        context = click.Context(command)
        inner = {name: command.get_command(context, name) for name in command.list_commands(context)}
        return {key: found for name, each in inner.items() for key, found in options(each, f"{path} {name}").items()}
    return {
        f"{path} {flag if isinstance(parameter, click.Option) else f'argument {place}'}": {
            "flag": getattr(parameter, "is_flag", False),
            "repeats": parameter.multiple or parameter.nargs == -1,
            "required": parameter.required,
            "choices": list(getattr(parameter.type, "choices", ())),
        }
        for place, parameter in enumerate(command.params)
        for flag in parameter.opts
    }


def signatures(api):
    """Each function's parameters, in order: the name, the kind and the default."""
    return {
        name: [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(item).parameters.values()]
        for name in api.__all__
        if inspect.isfunction(item := getattr(api, name))
    }
