"""Henry's method, from the discussion of Perks's paper: approximate the factor, and not the book."""

from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import factorise
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.cells import Cells


def _smoothed(cells: Cells, first: str, second: str) -> Cells:
    """Fitting a quadratic surface to the factor by least squares, and summing it with the book's moments,
    is the same as valuing the whole range with the amounts X(XᵀX)⁻¹·moments. So it needs no basis.

    Exact where the factor is a quadratic in the two variables. All other keys split the classes.
    """
    if not len(cells):
        return cells
    cells = Cells(cells.keys | {second: cells.key(second)}, cells.amounts)
    rest = {name: key for name, key in cells.keys.items() if name not in (first, second)}
    heads, member = factorise(list(rest.values()))
    parts = []
    for head, rows in zip(
        heads, np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))), strict=False
    ):
        x = cells.keys[first][rows]
        y = cells.keys[second][rows]
        across, down = (
            axis.ravel() for axis in np.meshgrid(np.arange(x.min(), x.max() + 1), np.arange(y.min(), y.max() + 1))
        )
        if second == "duration":  # the range stops at the oldest age attained
            across, down = (axis[across + down <= (x + y).max()] for axis in (across, down))
        book, surface = (
            np.column_stack([u**a * v**b for a in range(3) for b in range(3 - a)])
            for u, v in (((u - x.mean()) / 10, (v - y.mean()) / 10) for u, v in ((x, y), (across, down)))
        )
        spread = np.linalg.pinv(surface, rcond=1e-10).T
        keys = {name: np.full(len(across), key[head]) for name, key in cells.keys.items()} | {
            first: across,
            second: down,
        }
        # Unearned premiums are a sawtooth in the duration, which no quadratic follows: they stay exact.
        smooth = {name: spread @ (book.T @ a[rows]) for name, a in cells.amounts.items() if "unearned" not in name}
        parts.append(Cells(keys, smooth))
    return Cells.join([*parts, Cells(cells.keys, {n: a for n, a in cells.amounts.items() if "unearned" in n})])


def henry(book: Book) -> Book:
    """The book with its cells moved so that each factor is, in effect, a fitted quadratic surface."""
    return replace(
        book,
        assurances=_smoothed(book.assurances, "entry_age", "duration"),
        annuities=_smoothed(book.annuities, "age", "age2"),
    )
