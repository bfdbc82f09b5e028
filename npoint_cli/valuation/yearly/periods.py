"""Each cell's period, as a stretch of one row of a table by life and year; and the table's total over it."""

import numpy as np

from npoint_cli.common.arrays import Array, distinct_below

# NumPy's times, in units of that to add one more year to a sum: to start a sum, and for one entry of running totals.
_STARTING_A_SUM = 25
_RUNNING_TOTAL = 5


class _Sums:
    """The quickest way to each cell's total, in tables of one shape. Running totals are slow, so few are found.

    Whole rows are summed as dot products. The other periods all lie in the first `width` columns.
    """

    def __init__(self, life: Array, last: Array, shape: tuple[int, ...]) -> None:
        lives, years = shape
        is_whole = last >= years - 1
        self.has_whole_rows = bool(is_whole.any())
        part = np.flatnonzero(~is_whole)
        self.width = int(last[part].max(initial=-2)) + 2
        ends, end_of_cell = distinct_below(life[part] * self.width + last[part], lives * self.width)
        last_years = ends % max(self.width, 1)
        # The first and last places of each sum. They go backwards, so that nothing lies between one and the next.
        self.edges: Array | None = None
        # Each cell's place among the totals of parts of rows, and then those of whole rows.
        if (last_years + _STARTING_A_SUM).sum() <= _RUNNING_TOTAL * lives * self.width:
            self.edges = np.column_stack([ends + 1, ends - last_years]).ravel()[::-1].copy()
            self.place = life + len(self.edges)
            self.place[part] = len(self.edges) - 2 * (end_of_cell + 1)
        else:
            self.place = life + lives * self.width
            self.place[part] = ends[end_of_cell]

    def of(self, table: Array, factor: Array) -> Array:
        totals = []
        if self.width:
            early = table[:, : self.width] * factor[..., : self.width]
            running = np.cumsum(early, axis=1) if self.edges is None else np.add.reduceat(early.ravel(), self.edges)
            totals.append(running.ravel())
        if self.has_whole_rows:
            totals.append(table @ factor if factor.ndim == 1 else np.vecdot(table, factor))
        return np.concatenate(totals).take(self.place)


class CellPeriods:
    """For each cell: its row of a schedule, and the last year that counts."""

    def __init__(self, life: Array, last: Array) -> None:
        self.life = life.astype(np.intp, copy=False)
        self.last = last
        # These are kept for the next basis, by the shape of its tables.
        self._places: dict[int, Array] = {}
        self._sums: dict[tuple[int, ...], _Sums] = {}

    def _ends(self, width: int) -> Array:
        """Each cell's place in a table by life and year."""
        if width not in self._places:
            self._places[width] = self.life * width + np.minimum(self.last, width - 1)
        return self._places[width]

    def at_end(self, table: Array) -> Array:
        """Each cell's entry in a table by life and year."""
        return table.take(self._ends(table.shape[1]))

    def to_end(self, table: Array, factor: Array | None = None) -> Array:
        """Each cell's total of its row of a table, up to its last year; × any factor by year, or by life and year."""
        if table.shape not in self._sums:
            self._sums[table.shape] = _Sums(self.life, self.last, table.shape)
        return self._sums[table.shape].of(table, np.ones(table.shape[1]) if factor is None else factor)

    def ending(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        """By life and year: the amounts whose period ends then."""
        return np.bincount(self._ends(shape[1]), amounts, shape[0] * shape[1]).reshape(shape)

    def running(self, amounts: Array, shape: tuple[int, ...]) -> Array:
        """By life and year: the amounts whose period includes it."""
        return np.cumsum(self.ending(amounts, shape)[:, ::-1], axis=1)[:, ::-1]
