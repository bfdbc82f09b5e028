"""All that can be said of an in-force column. columns.py says it of each."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from npoint_cli.files.batch import Kind


class Unit(Enum):
    """What a heading such as `SA (000)` or `term in months` is checked against."""

    NONE = auto()
    YEARS = auto()
    MONEY = auto()
    MONEY_A_YEAR = auto()
    POLICIES = auto()


class InCell(Enum):
    """A column's part in the cells that a book collapses to."""

    NONE = auto()
    # Each value has cells of its own.
    KEY = auto()
    # A fraction shares the policy between the whole numbers on either side.
    INTERPOLATED = auto()
    # Added up.
    AMOUNT = auto()


@dataclass(frozen=True)
class Range:
    """Both ends are allowed. The complaint follows the value in a message."""

    low: float
    high: float
    complaint: str
    # A formula's point may lie outside what a real policy can.
    binds_points: bool = True


@dataclass(frozen=True)
class Codes:
    # By code, the words that mean it.
    words: dict[int, str]
    # One word for each, for messages.
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Split:
    """A formula's pocket has separate classes for each value, or for policies with and without the column."""

    by_presence: bool = False
    # Whether --max-rows may merge two classes that differ in nothing else.
    mergeable: bool = False


@dataclass(frozen=True)
class Column:
    kind: Kind

    # ---- Its names
    aliases: str = ""
    # Other names, under which it is held in months.
    in_months: str = ""
    # Names that count only where the file has none of those above.
    fallbacks: str = ""
    # More such names, under which it is held in per cent.
    in_percent: str = ""
    # A pattern for the words of any other heading that suggests it.
    resembles: str = ""
    # What such a column must hold, for it to be this one.
    means: str = ""

    # Whether it says that a policy has left. Another model's file has it read only if the user names it.
    marks_exit: bool = False
    # For a date or an instalment: the column that it stands in for.
    stands_for: str = ""

    # ---- Its values
    unit: Unit = Unit.NONE
    codes: Codes | None = None
    # What a policy holds where the column is absent or blank, or is not for its product. None if it holds nothing.
    default: Any = None
    # Whether a blank means that default, and so meets a condition as it does.
    blank_is_default: bool = False
    # Whether two of a file's words for one code may be different things, as two plans of one product are.
    has_subclasses: bool = False
    # Whether a pocket keeps apart the policies with each of its values.
    is_kept_apart: bool = False
    # Whether a blank counts as its default in the column's moments.
    blank_is_averaged: bool = False
    ranges: tuple[Range, ...] = ()
    # The products whose rows it is read in.
    products: tuple[int, ...] = ()
    # Whether it is a term of the contract, so that a value on a row of any other product is refused.
    is_term: bool = False

    # ---- Its part in a cell, and in a formula's pocket. A calibrated pocket has real policies, and needs nothing.
    in_cell: InCell = InCell.NONE
    split: Split | None = None
    # Whether each point takes it from its regression on the formula's variables.
    regressed: bool = False
    # The least and most that a point is given.
    on_points: tuple[float, float] | None = None


def at_least(low: float, complaint: str, binds_points: bool = True) -> Range:
    return Range(low, math.inf, complaint, binds_points)
