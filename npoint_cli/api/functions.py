"""A function of the API, made from a task's declarations: Python's values in, and a frame out."""

import contextlib
import csv
import inspect
import json
import textwrap
import typing
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import cache
from inspect import Parameter
from typing import Any

import pandas as pd
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from npoint_cli.api import arguments
from npoint_cli.api.arguments import converted
from npoint_cli.common import cores
from npoint_cli.common.arrays import Sheet
from npoint_cli.common.declarations import Declaration, spelt
from npoint_cli.common.errors import DataError, NpointWarning, ToleranceError, UsageError, listing_refusals
from npoint_cli.common.options import Command, Option, spelt_for
from npoint_cli.files.batch import Coded
from npoint_cli.files.output.as_written import RowsAsWritten
from npoint_cli.files.output.cells import values_of
from npoint_cli.inforce.calendar import BOOK_BETWEEN
from npoint_cli.inforce.reading.formula_columns import FITTED_COLUMNS
from npoint_cli.inforce.reading.layout import LAYOUT_KEYS
from npoint_cli.tasks.outputs import Outcome, Outputs
from npoint_cli.tasks.request import RUNNING, Task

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


# ---- A function of the API, made from a task's declarations: Python's values in, and a frame out


# Python shows a warning once for each line of the caller's, which would hide the second book's in a loop.
warnings.filterwarnings("always", category=NpointWarning, append=True)

_DOCSTRING_WIDTH = 116


def _options(task: Task) -> dict[str, Declaration]:
    return {name: declared for name, declared in (task.options | RUNNING).items() if name not in task.without}


def signature_of(task: Task) -> inspect.Signature:
    """Its annotations are text, in the names of arguments.py."""
    options = _options(task)
    parameters = []
    for place, (name, declared) in enumerate(options.items()):
        precedes_required = any(options[later].required for later in task.positional[place:])
        is_optional = declared.default is None and not declared.required
        parameters.append(
            Parameter(
                declared.called or name,
                Parameter.POSITIONAL_OR_KEYWORD if name in task.positional else Parameter.KEYWORD_ONLY,
                default=Parameter.empty if declared.required or precedes_required else declared.default,
                annotation=declared.takes.annotation + " | None" * is_optional,
            )
        )
    return inspect.Signature(parameters, return_annotation="pd.DataFrame")


def _described(declared: Declaration) -> str:
    choices = "" if declared.takes.from_words else ", ".join(f'"{choice}"' for choice in declared.takes.choices)
    sentences = [declared.help, declared.takes.in_python, choices and f"The choices are {choices}."]
    return " ".join(filter(None, sentences))


def _docstring(task: Task) -> str:
    def indented(paragraph: str) -> str:
        return textwrap.fill(paragraph, _DOCSTRING_WIDTH, initial_indent="    ", subsequent_indent="    ")

    options = _options(task)
    with spelt_for(PythonSpelling(options)):
        about = spelt(task.about)
        entries = [f"{declared.called or name}\n{indented(_described(declared))}" for name, declared in options.items()]
        returns = indented(spelt(task.returns))
    sections = {"Parameters": entries, "Returns": ["pandas.DataFrame", returns], "Examples": task.python_example}
    titled = ("\n".join([title, "-" * len(title), *lines]) for title, lines in sections.items())
    return "\n\n".join([about, *titled]) + "\n"


def function_of(task: Task) -> Callable[..., pd.DataFrame]:
    signature = signature_of(task)
    field_names = dict(zip(signature.parameters, _options(task), strict=True))

    def function(*by_position: Any, **by_name: Any) -> pd.DataFrame:
        try:
            bound = signature.bind(*by_position, **by_name)
        except TypeError as error:
            raise TypeError(f"{task.name}() {error}") from None
        given = {field_names[name]: value for name, value in bound.arguments.items()}
        # Our own threads use every core, and BLAS's would spin beside them.
        one_thread = _thread_pools().limit(limits=1)
        with one_thread, spelt_for(PythonSpelling(field_names.values())), cores.using(given.pop("jobs", None)):
            return _perform(task, given.pop("strict", False), given)

    function.__name__ = function.__qualname__ = task.name
    function.__module__ = "npoint_cli.api"
    function.__doc__ = _docstring(task)
    function.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    types = function.__annotations__ = typing.get_type_hints(function, vars(arguments)) | {"return": pd.DataFrame}
    typed = [parameter.replace(annotation=types[name]) for name, parameter in signature.parameters.items()]
    vars(function)["__signature__"] = inspect.Signature(typed, return_annotation=pd.DataFrame)
    return function


def _column_of(column: Any) -> Any:
    if isinstance(column, Coded):
        return pd.Series(values_of(column.labels)).array.take(column.codes)
    return column.to_pandas().array if isinstance(column, pa.Array) else column


def _frame_of(sheet: Sheet, copy: bool = True) -> pd.DataFrame:
    return pd.DataFrame({name: _column_of(column) for name, column in sheet.items()}, copy=copy)


def _own_rows(book: pd.DataFrame, rows: RowsAsWritten) -> pd.DataFrame:
    """Rows of the caller's own frame keep its index and its types."""
    chosen = book.iloc[rows.lines - 2].copy()
    chosen[book.columns[rows.changed] if rows.changed < book.shape[1] else "weight"] = rows.numbers
    if rows.header[-1] == "line" and "line" not in book:
        chosen["line"] = rows.lines - 1
    for name in (name for name in (BOOK_BETWEEN, FITTED_COLUMNS) if name in rows.header):
        chosen[name] = rows.sheet()[name]
    return chosen


def _result_of(outcome: Outcome, book: object) -> pd.DataFrame:
    rows = outcome.rows
    if isinstance(rows, RowsAsWritten):
        return _own_rows(book, rows) if isinstance(book, pd.DataFrame) else _frame_of(rows.sheet())
    if isinstance(rows, dict):
        return _frame_of(rows)
    return pd.concat((_frame_of(sheet, copy=False) for sheet in rows), ignore_index=True)


def _settings(given: Mapping[str, Any]) -> dict[str, str]:
    """The plain arguments, for a page to list."""
    return {name: str(value) for name, value in given.items() if isinstance(value, str | int | float) and value}


def _issue_warnings(outputs: Outputs) -> None:
    for warning in outputs.diagnostics.warnings.values():
        # Above this function are _perform, the API's function, and then the caller's own line.
        warnings.warn(NpointWarning(warning.message, warning.where), stacklevel=4)


@cache
def _thread_pools() -> ThreadpoolController:
    """Those of the libraries that are loaded by now, which take a while to find."""
    return ThreadpoolController()


def _perform(task: Task, strict: bool, given: Mapping[str, Any]) -> pd.DataFrame:
    outputs = Outputs(strict)
    options = task.options
    with outputs.recording():
        try:
            with listing_refusals():
                fields = {name: converted(value, name, options[name].takes) for name, value in given.items()}
                outcome = task.answer(outputs.request(task.request, fields))
                frame = _result_of(outcome, given.get("book"))
            outputs.write_files(outcome, _settings(given))
        except (DataError, UsageError):
            # The warnings may explain the error, but a filter that raises them must not hide it.
            with contextlib.suppress(NpointWarning):
                _issue_warnings(outputs)
            raise
        if strict and outputs.diagnostics.warnings:
            faults = [DataError(warning.message, warning.where) for warning in outputs.diagnostics.warnings.values()]
            raise DataError.of_all(faults, outputs.strict_verdict())
        _issue_warnings(outputs)
        if outcome.fault:
            outputs.staging.keep_only(*outcome.files)
        outputs.commit()
    if outcome.fault:
        raise outcome.fault
    if outcome.broken:
        raise ToleranceError(outcome.broken, frame)
    return frame
