"""Second-order moments from totals by entry age, by duration and by attained age (Joseph).

var(x + t) = var x + var t + 2 cov(x, t), so no policy data is needed.
"""

from collections.abc import Sequence

import numpy as np

from npoint_cli.common.errors import DataError, Location
from npoint_cli.files.batch import Kind
from npoint_cli.files.table import Table
from npoint_cli.files.whole import read_columns
from npoint_cli.moments.tally import GroupMoments, Tally
from npoint_cli.points.moments import Moments, PowerSums, powers_to

CLASSES = ("entry_age", "duration", "attained_age")


def from_class_totals(tables: Sequence[Table], amount: str) -> GroupMoments:
    """Each row gives the amount at one value of one of the three; the other two are blank or absent."""
    tally = Tally()
    origin = " + ".join(table.name for table in tables)
    for table in tables:
        held = [name for name in CLASSES if table.matches(name)] or [CLASSES[0]]
        rows = read_columns(table, {name: (table.column(name), Kind.NUMBER) for name in (*held, amount)}, held)
        given = ~np.isnan([rows[name] for name in held])
        rows.refuse(given.sum(axis=0) != 1, amount, f"give this total exactly one of {', '.join(CLASSES)}.")
        rows.refuse(rows[amount] < 0, amount, "{} is negative. Correct it.")
        values = np.nansum([rows[name] for name in held], axis=0)
        tally.add(
            [(name,) for name in held],
            PowerSums.of([values], rows[amount], given.argmax(axis=0), len(held), powers_to(2, 1)),
        )
    by_label_moments = tally.moments()
    parts = [moments for name in CLASSES if (moments := by_label_moments.get((name,)))]
    if len(parts) < len(CLASSES):
        raise DataError(
            f"totals are needed by each of {', '.join(CLASSES)}. Add those that are missing.", Location(origin)
        )
    totals = [part.total for part in parts]
    if np.ptp(totals) > 1e-6 * totals[0]:
        raise DataError(
            f"the three sets of totals add to {', '.join(f'{t:,.2f}' for t in totals)}. They must cover the same "
            "policies.",
            Location(origin),
        )
    entry, duration, attained = (float(part.sd[0]) for part in parts)
    correlation = (attained**2 - entry**2 - duration**2) / (2 * entry * duration) if entry * duration else 0.0
    if abs(correlation) > 1 + 1e-9 or abs(parts[0].mean + parts[1].mean - parts[2].mean) > 1:
        raise DataError(
            "no book has these totals, since attained age must be entry age plus duration. Check them.",
            Location(origin),
        )
    means = np.r_[parts[0].mean, parts[1].mean]
    whole = Moments(totals[0], means, np.array([entry, duration]), {(1, 1): correlation})
    return GroupMoments(origin, [], list(CLASSES[:2]), 2, {(): whole}, amount)
