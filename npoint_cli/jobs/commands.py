"""The commands that a step may name, and how its keys become the fields of their requests."""

import importlib
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any, NamedTuple

from npoint_cli.inforce.reading.layout import LAYOUT_KEYS
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.request import Request

# Each function's module in tasks/, its task there, and its request. They are imported only if a step names them.
COMMANDS = {
    "validate": ("validate", "validate", "Validation"),
    "value": ("value", "value", "Valuation"),
    "cash_flows": ("value", "value", "Valuation"),
    "movement": ("movement", "movement", "MovementRequest"),
    "experience": ("experience", "experience", "Investigation"),
    "pocket": ("pocket", "pocket", "PocketRequest"),
    "check": ("check", "check", "Check"),
    "estimate": ("estimate", "estimate", "Estimation"),
    "scenarios": ("scenarios", "scenarios", "Reduction"),
    "compare": ("compare", "compare", "Comparison"),
    "moments": ("moments", "moments", "MomentsRequest"),
    "lastsurvivor": ("lastsurvivor", "lastsurvivor", "GroupedValuation"),
    "integrate": ("integrate", "integrate", "Integration"),
    "graduate": ("graduate", "graduate", "Smoothing"),
    "interpolate": ("interpolate", "interpolate", "Interpolation"),
}


class StepCommand(NamedTuple):
    name: str
    task: Callable[[Any], Outcome]
    request: type[Request]

    @property
    def options(self) -> dict[str, Field]:
        """The request's fields, by the keys that a step may give them under."""
        by_key = {declared.name: declared for declared in fields(self.request) if declared.metadata}
        by_key |= {"from": by_key["from_"]} if "from_" in by_key else {}
        return by_key | ({"study": by_key["book"]} if self.name == "experience" else {})

    @property
    def keys(self) -> list[str]:
        """Every key that a step of this command may have."""
        has_layout = any(declared.name == "layout" for declared in fields(self.request))
        return ["command", *self.options, *(("layout", *LAYOUT_KEYS) if has_layout else ()), "strict"]


def command_called(name: str) -> StepCommand:
    """One of COMMANDS."""
    module_name, task, request = COMMANDS[name]
    module = importlib.import_module(f"npoint_cli.tasks.{module_name}")
    return StepCommand(name, getattr(module, task), getattr(module, request))
