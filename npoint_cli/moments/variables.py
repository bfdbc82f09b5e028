"""The variables that moments are taken in: columns, sums of columns, and other scales of either."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError
from npoint_cli.files.formats.header import normal_name
from npoint_cli.inforce.names import KNOWN_NAMES

DERIVED = {
    "attained_age": {"entry_age": 1, "duration": 1},
    "unexpired_term": {"term": 1, "duration": -1},
    "maturity_age": {"entry_age": 1, "term": 1},
    "disparity": {"age2": 1, "age": -1},
}


@dataclass(frozen=True)
class Variable:
    """`duration`, `attained_age`, `1/term`, or a power such as `1.1^attained_age`."""

    name: str
    quantity: str
    base: float | None = None
    reciprocal: bool = False

    @staticmethod
    def parse(name: str) -> "Variable":
        if match := re.fullmatch(r"1 */ *(.+)", name):
            return Variable(name, match[1], reciprocal=True)
        if match := re.fullmatch(r"(\d*\.?\d+) *\^ *(.+)", name):
            if not 0.5 <= float(match[1]) <= 2 or float(match[1]) == 1:
                raise UsageError(f"{name}: the base must be from 0.5 to 2, and not 1. Try 1.1^attained_age.")
            return Variable(name, match[2], base=float(match[1]))
        return Variable(name, name)

    @property
    def scaled(self) -> bool:
        return self.reciprocal or self.base is not None

    @property
    def parts(self) -> dict[str, int]:
        """The in-force columns that add up to the quantity, or the quantity itself if it is not ours."""
        derived = {normal_name(name): parts for name, parts in DERIVED.items()}
        name, units = KNOWN_NAMES.get(normal_name(self.quantity), (self.quantity, 1))
        return derived.get(normal_name(self.quantity), {name if units == 1 else self.quantity: 1})

    def on_scale(self, quantity: Array) -> Array:
        """A quantity on the variable's scale: as it is, its reciprocal, or a power of a base."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / quantity if self.reciprocal else quantity if self.base is None else self.base**quantity

    def values(self, column: Callable[[str], Array]) -> Array:
        """The variable for each row, of shape (rows,), given a reader of the columns that it is made from."""
        return self.on_scale(np.sum([sign * column(name) for name, sign in self.parts.items()], axis=0))

    def off_scale(self, values: Array) -> Array:
        """For values on the scale, which must be positive if it is not the plain one."""
        return 1 / values if self.reciprocal else values if self.base is None else np.log(values) / np.log(self.base)
