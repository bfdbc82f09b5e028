"""A book with its finer terms moved to a few nodes, so that far more of its policies are alike."""

from dataclasses import replace

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.cells import Cells
from npoint_cli.inforce.columns import COLUMNS


def _nearest(values: Array, step: float) -> Array:
    return (step * np.round(values / step)).astype(values.dtype)


def _cells_at_nodes(cells: Cells) -> Cells:
    keys = {name: key for name, key in cells.keys.items() if name != "premium_frequency"}
    for name in (
        name for name in keys.keys() & COLUMNS.keys() if COLUMNS[name].regressed and keys[name].dtype == float
    ):
        if COLUMNS[name].default == 1:  # a multiple
            keys[name] = np.exp(_nearest(np.log(np.maximum(keys[name], 0.1)), np.log(tuning.MULTIPLE_NODE)))
        else:
            keys[name] = _nearest(keys[name], tuning.RATE_NODE)
    if "entry_age2" in keys:
        second = keys["entry_age"] + _nearest(keys["entry_age2"] - keys["entry_age"], tuning.AGE_GAP_NODE)
        keys["entry_age2"] = np.maximum(second, 0) * (cells.key("payable_on") > 0)
    return Cells(keys, cells.amounts).collapsed()


def at_nodes(book: Book) -> Book:
    """Its values are only near the book's. That is enough for a figure that the book and a sample are to share."""
    return replace(book, assurances=_cells_at_nodes(book.assurances))
