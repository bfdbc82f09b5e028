"""The ages that a formula's points must keep within, so that any table that can value the book can value them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.columns import LIVES
from npoint_cli.inforce.policies import Policies
from npoint_cli.products import ANNUITY, NO_LIFE, ONE_LIFE

_NOW = ("age", "age2", "age3")
_AT_ENTRY = ("entry_age", "entry_age2")

_FIRST_SELECT_AGE = 17
_FIRST_ULTIMATE_AGE = 19


@dataclass(frozen=True)
class AgeRange:
    """In whole years, as a table's ages are."""

    youngest: float = 0
    oldest_at_entry: float = limits.AGE
    oldest: float = limits.AGE

    def joined(self, other: "AgeRange") -> "AgeRange":
        """The range that covers both."""
        return AgeRange(
            min(self.youngest, other.youngest),
            max(self.oldest_at_entry, other.oldest_at_entry),
            max(self.oldest, other.oldest),
        )

    def including(self, policies: Policies) -> "AgeRange":
        """Widened to the real ages of these policies of one product."""
        if policies["product"][0] >= ANNUITY:
            first = now = np.concatenate([policies[age][policies[sex] != NO_LIFE] for age, sex in LIVES])
        else:
            joint = policies["payable_on"] != ONE_LIFE
            first = np.r_[policies["entry_age"], policies["entry_age2"][joint]]
            now = first + np.r_[policies["duration"], policies["duration"][joint]]
        return self.joined(AgeRange(np.floor(first.min()), np.ceil(first.max()), np.floor(now.max())))

    def stray(self, columns: Mapping[str, Array]) -> float | None:
        """An age outside the range, among those that valuing these points would look up."""
        duration = columns.get("duration", np.zeros(1))
        past_term = np.ceil(duration) > np.floor(columns.get("term", np.inf))
        spans = [(np.floor(columns[name]), self.oldest) for name in _NOW if name in columns]
        later = _FIRST_ULTIMATE_AGE - self.youngest if _FIRST_SELECT_AGE <= self.youngest < _FIRST_ULTIMATE_AGE else 0
        for entry in (columns[name] for name in _AT_ENTRY if name in columns):
            attained = np.where(past_term, np.ceil(entry) + np.ceil(duration), np.floor(entry + duration))
            spans += [(entry, self.oldest_at_entry), (attained, self.oldest)]
            # A year before entry is on ultimate rates, which start later than select ones.
            earliest = np.floor(entry) + np.floor(duration) - later
            spans += [(np.where(duration < 0, earliest, entry), np.inf)]
        for ages, highest in spans:
            if ages.min() < self.youngest or ages.max() > highest:
                return float(ages.min() if ages.min() < self.youngest else ages.max())
        return None


def usual_ages(annuity: bool, smokers: bool = False) -> AgeRange:
    """What the usual tables cover. The British select tables run from 17 to 90, tables for smokers start at 18, and
    OM ends at 102. The older tables of annuitants run from 40 to 114.
    """
    return AgeRange(40, 114, 114) if annuity else AgeRange(18 if smokers else _FIRST_SELECT_AGE, 90, 102)


# The formulae were made for a book of one product, which is given their own points wherever a modern table allows.
MODERN_AGES = AgeRange(limits.AGE, 90, 110)
