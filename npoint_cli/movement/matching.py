"""Which policy of the closing extract each opening policy is, or how it left."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location
from npoint_cli.errors import DataError, quoted
from npoint_cli.files.arrow import ABSENT, rows_in
from npoint_cli.inforce.snapshot import Snapshot

# Even in a mass lapse, more than this share of the smaller extract is in the other. A tiny one shows nothing.
_LEAST_SHARED = 0.1
_FEWEST_TO_JUDGE = 10


@dataclass
class Matches:
    # For each opening policy: its row among the closing policies, and among the closing extract's exits; or ABSENT.
    closing_row: Array
    exit_row: Array
    # The rows of the closing policies that are not in force in the opening extract.
    new_rows: Array


def _plain(ids: pa.Array) -> pa.Array:
    """IDs without what a spreadsheet adds or drops: leading zeros, a decimal point, and case."""
    return compute.utf8_upper(compute.replace_substring_regex(ids, r"^0+|\.0+$", ""))


def _require_common_ids(opening: Snapshot, closing: Snapshot, shared: int) -> None:
    size = min(len(opening.ids), len(closing.ids))
    if shared > _LEAST_SHARED * size:
        return
    respelt = rows_in(_plain(opening.ids), _plain(closing.ids))
    cause = "Check that both extracts are of the same book, and that the same column is the ID."
    if np.count_nonzero(respelt != ABSENT) > shared:
        row = int(np.argmax(respelt != ABSENT))
        examples = f"{quoted(opening.ids[row].as_py())} and {quoted(closing.ids[respelt[row]].as_py())}"
        cause = f"IDs are text, so {examples} differ. Extract both files with any leading zeros, and in the same case."
    elif size < _FEWEST_TO_JUDGE:
        return
    raise DataError(
        f"only {shared:,} of the {len(opening.ids):,} policy IDs of {opening.file} are here. {cause}",
        Location(closing.file),
    )


def match(opening: Snapshot, closing: Snapshot) -> Matches:
    """Matches the two extracts by policy ID."""
    closing_row = rows_in(opening.ids, closing.ids)
    exit_row = np.where(closing_row == ABSENT, rows_in(opening.ids, closing.exits.ids), ABSENT)
    _require_common_ids(opening, closing, int(((closing_row != ABSENT) | (exit_row != ABSENT)).sum()))
    is_new = np.ones(len(closing.ids), bool)
    is_new[closing_row[closing_row != ABSENT]] = False
    return Matches(closing_row, exit_row, np.flatnonzero(is_new))
