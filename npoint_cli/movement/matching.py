"""Which policy of the closing extract each opening policy is, or how it left."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import ABSENT, rows_in
from npoint_cli.files.problems import line_name, locate
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.snapshot import Snapshot
from npoint_cli.products import NO_LIFE, UNSTATED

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


def _refuse_respelt_ids(opening: Snapshot, closing: Snapshot, matches: Matches) -> None:
    """A policy that seems to have vanished may be in the closing extract, with its ID spelt another way."""
    vanished = opening.ids.take(np.flatnonzero((matches.closing_row == ABSENT) & (matches.exit_row == ABSENT)))
    unmatched_exits = np.setdiff1d(np.arange(len(closing.exits.ids)), matches.exit_row)
    unmatched = pa.concat_arrays([closing.ids.take(matches.new_rows), closing.exits.ids.take(unmatched_exits)])
    respelt = rows_in(_plain(vanished), _plain(unmatched))
    if count := int(np.count_nonzero(respelt != ABSENT)):
        row = int(np.argmax(respelt != ABSENT))
        examples = f"{quoted(vanished[row].as_py())} and {quoted(unmatched[respelt[row]].as_py())}"
        raise DataError(
            f"{counted(count, 'policy ID is', 'policy IDs are')} spelt otherwise than in {opening.file}. IDs are text, "
            f"so {examples} differ. Extract both files with any leading zeros, and in the same case.",
            Location(closing.file),
        )


def _require_common_ids(opening: Snapshot, closing: Snapshot, shared: int) -> None:
    size = min(len(opening.ids), len(closing.ids))
    if shared <= _LEAST_SHARED * size and size >= _FEWEST_TO_JUDGE:
        raise DataError(
            f"only {shared:,} of the {len(opening.ids):,} policy IDs of {opening.file} are here. Check that both "
            "extracts are of the same book, and that the same column is the ID.",
            Location(closing.file),
        )


def _refuse_exits_in_force(extract: Snapshot) -> None:
    in_force = rows_in(extract.exits.ids, extract.ids)
    if count := int(np.count_nonzero(in_force != ABSENT)):
        row = int(np.argmax(in_force != ABSENT))
        refuse(
            f"{quoted(extract.exits.ids[row].as_py())} has left here, and is in force on "
            f"{line_name(extract.policies['line'][in_force[row]])}. In all, {counted(count, 'exit is', 'exits are')} "
            "also in force. Keep the one row that is true of each policy.",
            locate(extract.file, extract.exits.lines[row]),
        )


def _bears_on(extract: Snapshot, name: str, rows: Array) -> bool:
    """Whether a column gives any of these policies something other than its default."""
    if name == "status":
        return bool(extract.policies["premiums_ceased"][rows].any())
    default = COLUMNS[name].default
    if name not in extract.policies or default is None:
        return name == "currency"
    return bool(
        np.isin(
            extract.policies[name][rows], [default, *([NO_LIFE, UNSTATED] if "sex" in name else [])], invert=True
        ).any()
    )


def _refuse_lacking_columns(extract: Snapshot, other: Snapshot, rows: Array) -> None:
    """`rows` are the policies of `extract` that are in both. A lost column would pass for a change in each."""
    for name, heading in extract.headings.items():
        if name not in other.headings and _bears_on(extract, name, rows):
            refuse(
                f"there is no column {heading}, which {extract.file} has and uses. Add it; or if it changes no "
                f"payment, add {Option('ignore', heading)}.",
                Location(other.file),
            )


def match(opening: Snapshot, closing: Snapshot) -> Matches:
    """Matches the two extracts by policy ID, and refuses a pair that cannot be of one book in one form."""
    closing_row = rows_in(opening.ids, closing.ids)
    exit_row = np.where(closing_row == ABSENT, rows_in(opening.ids, closing.exits.ids), ABSENT)

    is_new = np.ones(len(closing.ids), bool)
    is_new[closing_row[closing_row != ABSENT]] = False
    matches = Matches(closing_row, exit_row, np.flatnonzero(is_new))
    _refuse_exits_in_force(opening)
    _refuse_exits_in_force(closing)
    _refuse_lacking_columns(opening, closing, closing_row != ABSENT)
    _refuse_lacking_columns(closing, opening, ~is_new)
    _refuse_respelt_ids(opening, closing, matches)
    _require_common_ids(opening, closing, int(((closing_row != ABSENT) | (exit_row != ABSENT)).sum()))
    return matches
