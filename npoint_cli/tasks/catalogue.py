"""Every task by name. Each is imported only when it is called, so that help is instant."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from npoint_cli.tasks.request import Task

COMMANDS_BY_PURPOSE = {
    "The quarter-end": {
        "run": "Run a whole quarter-end from one job file, and write one pack to sign.",
        "example": "Write out the sample books, bases and quarter-end job.",
    },
    "Value a book and explain it": {
        "validate": "Check an in-force file, and say how it was read.",
        "value": "Value an in-force file, or a pocket, on any bases.",
        "movement": "Explain the change in a book and its reserve between two extracts.",
        "experience": "Compare actual with expected claims, with credibility.",
    },
    "Compress a book or a set of scenarios": {
        "pocket": "Compress a book to a few weighted model points, which are called a pocket.",
        "check": "Report a pocket's errors, by comparing it with its book.",
        "estimate": "Bound a pocket's error in a run, with no rerun of the book.",
        "scenarios": "Reduce a set of economic scenarios to a few weighted ones.",
        "compare": "Rank every method of compression on one book.",
    },
    "Tables and classical methods": {
        "table": "Find and print mortality tables.",
        "moments": "Reduce a book to its means, spreads and correlations.",
        "lastsurvivor": "Value annuities on two lives by each grouped method.",
        "integrate": "Integrate tabulated values, or a life function, by classical rules.",
        "graduate": "Smooth a series of rates.",
        "interpolate": "Interpolate or extrapolate a few values.",
    },
}
COMMANDS = {name: summary for commands in COMMANDS_BY_PURPOSE.values() for name, summary in commands.items()}
# The tasks of `npoint table`, by the word that follows it.
TABLE_TASKS = {"search": "table_search", "show": "table_show"}

# Any other task is in the module of tasks/ that has its name.
_MODULES = {"run": "jobs.run", "cash_flows": "tasks.value"} | dict.fromkeys(TABLE_TASKS.values(), "tasks.table")
# Those that are functions of the API, and those that a job's step may name.
FUNCTIONS = sorted({*COMMANDS, *_MODULES} - {"example", "table"})
STEPS = [name for name in FUNCTIONS if name not in ("run", *TABLE_TASKS.values())]


def task_called(name: str) -> "Task":
    module = importlib.import_module(f"npoint_cli.{_MODULES.get(name, f'tasks.{name}')}")
    return getattr(module, name)
