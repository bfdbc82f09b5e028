"""Policies that have passed their checks, as columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npoint_cli.basis.model import Marks
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.parallel import cached
from npoint_cli.files.batch import Kind
from npoint_cli.inforce.columns import COLUMNS

# What a column holds where it is absent, or does not apply to the product.
DEFAULTS: dict[str, Any] = {name: column.default for name, column in COLUMNS.items() if column.default is not None}
# These come from no column: whether a row is a formula's point, its group's number, and its line.
DEFAULTS |= {"formula": np.False_, "group": np.intp(0), "line": np.int64(0)}
# These come from dates. Calendar months since issue exceed 12 × the duration by the first. The second is the calendar
# months since an annuity's start date, which are negative until then.
DEFAULTS |= {"calendar_shift": 0.0, "months_in_payment": 0.0}
# Only policies that have been rolled forward have these: the months since the date from which their basis counts its
# years, and the chance that each life has survived them.
CHANCES_ALIVE = ("chance_alive", "chance_alive2", "chance_alive3")
DEFAULTS |= {"months_rolled": 0.0} | dict.fromkeys(CHANCES_ALIVE, 1.0)
# In such a valuation, the months for which a policy is known to have been paid up.
DEFAULTS |= {"months_paid_up": 0}
# Only cells have this.
DEFAULTS["years_to_start"] = np.int16(0)


# A duration that was written to four decimals may be this much of a month too long.
MONTH_ROUNDING = 0.01


# The start of the name of any column that is held only for a basis's formulas.
FOR_FORMULAS = "for formulas, the "


def is_mark(name: str) -> bool:
    """A mark is a column that says which policies a rule or an adverse stress applies to."""
    return ":" in name and not name.startswith(FOR_FORMULAS)


def default_of(name: str) -> Any:
    """What a policy holds in a column that it does not have."""
    if name.startswith(FOR_FORMULAS) or (name in COLUMNS and COLUMNS[name].kind is Kind.DATE):
        return np.nan
    return np.False_ if is_mark(name) else DEFAULTS[name]


@dataclass
class Policies:
    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(self.columns["product"])

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        return self.columns[name] if name in self.columns else np.broadcast_to(default_of(name), len(self))

    def or_default(self, name: str) -> Array:
        """A column; or if it is absent, its default just once, which is quicker to work on."""
        return self.columns[name] if name in self.columns else np.array([default_of(name)])

    @property
    def marks(self) -> list[str]:
        return list(filter(is_mark, self.columns))

    @cached
    def multiplier(self) -> Array:
        return self["count"] * self["weight"]

    @property
    def months_since_issue(self) -> Array:
        """In calendar months where there is an issue date, and otherwise 12 × the duration."""
        return 12 * self["duration"] + self["calendar_shift"]

    @property
    def months_since_start(self) -> Array:
        """Since an assurance was issued, or since an annuity started to be paid."""
        return self.months_since_issue + self["months_in_payment"]

    @property
    def is_paying(self) -> Array:
        """Whether each policy is within its premium term, and has not been made paid up."""
        return (self["duration"] < np.minimum(self["premium_term"], self["term"])) & (self["premiums_ceased"] == 0)

    @property
    def main_amount(self) -> Array:
        """The sum assured, or the annuity, of one policy."""
        return self["sum_assured"] + self["annuity"]

    def take(self, rows: Array | slice) -> "Policies":
        if not isinstance(rows, slice) and rows.dtype == bool:  # a mask would be searched again for each column
            rows = np.flatnonzero(rows)
        return Policies({name: column[rows] for name, column in self.columns.items()})

    def but(self, **columns: Array) -> "Policies":
        """The same policies with these columns added or replaced."""
        return Policies(self.columns | columns)

    def only(self, *names: str) -> "Policies":
        """The same policies with just these columns, of those that they have."""
        return Policies({name: self.columns[name] for name in names if name in self.columns})

    def without(self, *names: str) -> "Policies":
        return Policies({name: column for name, column in self.columns.items() if name not in names})

    @staticmethod
    def join(parts: Sequence["Policies"]) -> "Policies":
        names = dict.fromkeys(name for part in parts for name in part.columns)
        return Policies({name: np.concatenate([part[name] for part in parts]) for name in names})


def classes_of(policies: Policies, marks: Sequence[str]) -> tuple[list[tuple[int, Marks]], Array]:
    """Each product and set of marks among the policies, and which of them each policy has."""
    marks = list(filter(policies.__contains__, marks))
    first, member = factorise([policies["product"], *(policies[mark] for mark in marks)])
    held = [frozenset(mark for mark in marks if policies[mark][row]) for row in first]
    return list(zip(policies["product"][first].tolist(), held, strict=True)), member


def next_monthly_anniversary(months_elapsed: Array) -> tuple[Array, Array]:
    """The whole months m from a contract's start to its next monthly anniversary, and the share s of a month until it.

    m = ⌈months elapsed⌉, and s = m − months elapsed. Within 0.01 of a whole number of months, s is 0.
    """
    whole = np.ceil(months_elapsed - MONTH_ROUNDING)
    left = whole - months_elapsed
    return whole.astype(np.int64), left * (left > MONTH_ROUNDING)
