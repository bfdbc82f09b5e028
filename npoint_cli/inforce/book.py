"""A whole in-force file, reduced to cells and group totals in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array, padded, sum_by
from npoint_cli.inforce.cells import Cells, cells_of
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.labels import GroupNumbers, Label
from npoint_cli.inforce.policies import Policies

_PENDING_CELLS = 300_000


@dataclass
class Book:
    labels: Sequence[Label]
    assurances: Cells
    annuities: Cells
    # By group, summed straight from the rows so that whole numbers stay whole. Cash flows are by period too.
    totals: dict[str, Array]

    def __len__(self) -> int:
        return len(self.totals["policies"])

    @staticmethod
    def of(policies: Policies, labels: Sequence[Label], marks: Sequence[str] = (), with_cells: bool = True) -> "Book":
        """Its cells keep apart the policies with each of the `marks`."""
        multiplier, group, size = policies.multiplier, policies["group"], len(labels)
        totals = {"policies": sum_by(group, multiplier * policies["class_policies"], size)}
        for name in AMOUNTS:
            totals[name] = sum_by(group, multiplier * policies[name], size) if name in policies else np.zeros(size)
        assurances, annuities = cells_of(policies, marks) if with_cells else (Cells(), Cells())
        return Book(labels, assurances.collapsed(), annuities.collapsed(), totals)

    @staticmethod
    def of_each(policies: Policies, marks: Sequence[str] = ()) -> "Book":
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


class BookBuilder:
    """Adds books together, in memory that grows with the cells and not with the rows."""

    def __init__(self) -> None:
        self.groups = GroupNumbers()
        self._cells: tuple[list[Cells], list[Cells]] = ([], [])
        self._totals: dict[str, Array] = {}

    def add(self, book: Book) -> Array:
        """Returns the numbers given to the book's groups."""
        numbers = self.groups.of(book.labels)
        for name, totals in book.totals.items():
            earlier = self._totals.get(name, totals[:0])
            shape = [len(self.groups), *np.maximum(earlier.shape[1:], totals.shape[1:]).astype(int)]
            self._totals[name] = earlier if list(earlier.shape) == shape else padded(earlier, shape)
            np.add.at(
                self._totals[name], numbers, totals if totals.ndim == 1 else padded(totals, [len(totals), shape[1]])
            )
        for parts, cells in zip(self._cells, (book.assurances, book.annuities), strict=True):
            parts.append(cells.regrouped(numbers))
            if sum(map(len, parts[1:])) > max(_PENDING_CELLS, len(parts[0])):
                parts[:] = [Cells.join(parts).collapsed()]
        return numbers

    def finish(self) -> Book:
        labels, places = self.groups.sorted()
        assurances, annuities = (Cells.join(parts).regrouped(places).collapsed() for parts in self._cells)
        order = np.argsort(places)
        return Book(labels, assurances, annuities, {name: total[order] for name, total in self._totals.items()})
