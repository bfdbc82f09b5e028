"""A warning for a pocket that is split into groups which it may not have matched.

A pocket's file does not record its groups. But one that was matched by them holds a whole number of policies in
each, as its book did, and fractional weights never give that by chance.
"""

from collections.abc import Sequence

import numpy as np

from npoint_cli.common.arrays import Array, sum_by
from npoint_cli.common.errors import Location, warn
from npoint_cli.common.options import Command, Option
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.rows import BookFacts, Rows

# An exact total is right to about 1e-11 of itself. Weights saved to six decimals are within the second.
_RELATIVE = 1e-10
_ABSOLUTE = 1e-4

# Each group's policies; whether any row is weighted; and whether any stands for a fraction of a policy.
SplitPart = tuple[dict[Label, float], bool, bool]


def _whole(numbers: Array) -> bool:
    return np.allclose(numbers, np.round(numbers), rtol=_RELATIVE, atol=_ABSOLUTE)


def _warn_of_split(file: str, by: Sequence[str]) -> None:
    warn(
        f"{file} has weighted rows, and may not have been matched by {', '.join(by)}. A pocket's groups can be far "
        f"out unless it was made with {Option('by', ','.join(by))}. Make it so, or measure them with "
        f"{Command('check', Option('by'))}.",
        Location(file),
    )


class SplitReducer:
    def __init__(self) -> None:
        self._policies: dict[Label, float] = {}
        self._weighted = self._fractional = False

    def part(self, rows: Rows) -> SplitPart:
        policies = rows.policies
        if "weight" not in policies and "count" not in policies:
            return {}, False, False
        totals = sum_by(policies["group"], policies.multiplier * policies["class_policies"], len(rows.labels))
        weighted = bool((policies["weight"] != 1).any())
        return dict(zip(rows.labels, totals, strict=True)), weighted, not _whole(policies.multiplier)

    def add(self, part: SplitPart) -> None:
        for label, total in part[0].items():
            self._policies[label] = self._policies.get(label, 0.0) + total
        self._weighted |= part[1]
        self._fractional |= part[2]

    def warn(self, facts: BookFacts, by: Sequence[str]) -> None:
        """Leaving rows out with --where splits a pocket too."""
        file = facts.file
        by = [*by, *facts.filtered_on]
        # One group's whole total shows nothing: the book's other groups may be missing from the pocket.
        shown = len(self._policies) > 1 or by == ["product"] or bool(facts.filtered_on)
        matched = shown and self._fractional and _whole(np.array(list(self._policies.values())))
        if by and (self._weighted or self._fractional) and not matched:
            _warn_of_split(file, by)
