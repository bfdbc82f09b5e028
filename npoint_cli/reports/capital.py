"""The row of capital that follows each basis's stresses."""

import numpy as np

from npoint_cli.basis.capital import CAPITAL, Aggregation
from npoint_cli.common.arrays import Sheet, sheet_of
from npoint_cli.files.output.writers import rows_of


def with_capital(sheet: Sheet, aggregation: Aggregation) -> Sheet:
    """The rows of a valuation, with one more for each basis and group. Only its `change` has a figure."""
    names = list(sheet)
    of_basis = names[: names.index("stress")]
    of_group = names[names.index("stress") + 1 : names.index("policies")]
    by_basis: dict[tuple, list[dict]] = {}
    for cells in rows_of(sheet):
        row = dict(zip(names, cells, strict=True))
        by_basis.setdefault(tuple(row[name] for name in of_basis), []).append(row)
    for rows in by_basis.values():
        by_group: dict[tuple, list[dict]] = {}
        for row in rows:
            by_group.setdefault(tuple(row[name] for name in of_group), []).append(row)
        for stressed in by_group.values():
            capital = aggregation.capital({row["stress"]: np.array([row["change"]]) for row in stressed})
            labels = {name: stressed[0][name] for name in (*of_basis, *of_group)}
            rows.append(dict.fromkeys(names) | labels | {"stress": CAPITAL, "change": float(capital[0])})
    return sheet_of([row for rows in by_basis.values() for row in rows])
