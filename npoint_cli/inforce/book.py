"""A whole in-force file, reduced to cells and group totals in one pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from npoint_cli.common.arrays import Array, padded, sum_by
from npoint_cli.common.errors import Location, warn
from npoint_cli.common.options import Command, Option
from npoint_cli.inforce.cells import Cells, cells_of
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import BookFacts, GroupNumbers, Label, Rows

Name = TypeVar("Name")

_PENDING_CELLS = 300_000


@dataclass
class Book:
    labels: Sequence[Label]
    assurances: Cells
    annuities: Cells
    # By group, summed straight from the rows so that whole numbers stay whole.
    totals: dict[str, Array]

    def __len__(self) -> int:
        return len(self.totals["policies"])

    @staticmethod
    def of(policies: Policies, labels: Sequence[Label], marks: Sequence[str] = (), with_cells: bool = True) -> "Book":
        """Its cells keep apart the policies with each of the `marks`."""
        multiplier = policies.multiplier
        group = policies["group"]
        size = len(labels)
        totals = {"policies": sum_by(group, multiplier * policies["class_policies"], size)}
        for name in AMOUNTS:
            totals[name] = sum_by(group, multiplier * policies[name], size) if name in policies else np.zeros(size)
        assurances, annuities = cells_of(policies, marks) if with_cells else (Cells(), Cells())
        return Book(labels, assurances.collapsed(), annuities.collapsed(), totals)

    @staticmethod
    def by_policy(policies: Policies, marks: Sequence[str] = ()) -> "Book":
        """Every policy as a group of its own."""
        multiplier = policies.multiplier
        totals = {"policies": multiplier * policies["class_policies"]}
        totals |= {name: multiplier * policies[name] for name in AMOUNTS}
        return Book([()] * len(policies), *cells_of(policies.but(group=np.arange(len(policies))), marks), totals)

    @staticmethod
    def side_by_side(books: Sequence["Book"]) -> "Book":
        """The groups of each book in turn. Valued together, cells that they share are valued once."""
        starts = np.cumsum([0, *map(len, books)])
        numbers = [np.arange(start, stop) for start, stop in zip(starts, starts[1:], strict=False)]
        return Book(
            [label for book in books for label in book.labels],
            Cells.join([book.assurances.regrouped(n) for book, n in zip(books, numbers, strict=True)]),
            Cells.join([book.annuities.regrouped(n) for book, n in zip(books, numbers, strict=True)]),
            {name: np.concatenate([book.totals[name] for book in books]) for name in ("policies", *AMOUNTS)},
        )


class GroupTotals(Generic[Name]):
    """Running totals by group, or by group and period, that grow as new groups and later periods are met."""

    def __init__(self) -> None:
        self._totals: dict[Name, Array] = {}

    def add(self, part: Mapping[Name, Array], numbers: Array, groups: int) -> None:
        """`numbers` has the group of each row of the part's arrays, among all the `groups` met so far."""
        for name, figures in part.items():
            earlier = self._totals.get(name, figures[:0])
            shape = [groups, *np.maximum(earlier.shape[1:], figures.shape[1:]).astype(int)]
            self._totals[name] = earlier if list(earlier.shape) == shape else padded(earlier, shape)
            if figures.ndim > 1:
                figures = padded(figures, [len(figures), shape[1]])
            np.add.at(self._totals[name], numbers, figures)

    def in_order(self, positions: Array) -> dict[Name, Array]:
        order = np.argsort(positions)
        return {name: total[order] for name, total in self._totals.items()}


class BookBuilder:
    """Adds books together, in memory that grows with the cells and not with the rows."""

    def __init__(self) -> None:
        self.groups = GroupNumbers()
        self._cells: tuple[list[Cells], list[Cells]] = ([], [])
        self._totals = GroupTotals[str]()

    def add(self, book: Book) -> Array:
        """Returns the numbers given to the book's groups."""
        numbers = self.groups.of(book.labels)
        self._totals.add(book.totals, numbers, len(self.groups))
        for parts, cells in zip(self._cells, (book.assurances, book.annuities), strict=True):
            parts.append(cells.regrouped(numbers))
            if sum(map(len, parts[1:])) > max(_PENDING_CELLS, len(parts[0])):
                parts[:] = [Cells.join(parts).collapsed()]
        return numbers

    def finish(self) -> Book:
        """The whole book, with its groups in the order of their labels."""
        labels, positions = self.groups.sorted()
        assurances, annuities = (Cells.join(parts).regrouped(positions).collapsed() for parts in self._cells)
        return Book(labels, assurances, annuities, self._totals.in_order(positions))


# ---- A warning for a pocket that is split into groups which it may not have matched
# A pocket's file does not record its groups. But one that was matched by them holds a whole number of policies in
# each, as its book did, and fractional weights never give that by chance.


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
