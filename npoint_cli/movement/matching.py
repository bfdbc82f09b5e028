"""Which policy of the closing extract each opening policy is, and how it has changed or left."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, counted, line_name, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import ABSENT, rows_in
from npoint_cli.files.batch import locate
from npoint_cli.inforce.columns import COLUMNS, LIVES
from npoint_cli.inforce.declaration import Unit
from npoint_cli.inforce.policies import Policies, default_of
from npoint_cli.inforce.rows import Snapshot
from npoint_cli.movement.rolling import with_expected_payment_dates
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
    # Looking the many up among the few is far quicker than the other way round.
    if (rows_in(extract.ids, extract.exits.ids) != ABSENT).any():
        in_force = rows_in(extract.exits.ids, extract.ids)
        count = int(np.count_nonzero(in_force != ABSENT))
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


# Smaller differences are rounding in the extract: a penny on an amount, and a week on a period.
_ROUNDING = {Unit.MONEY: 0.0101, Unit.MONEY_A_YEAR: 0.0101, Unit.YEARS: 0.02}
# Any smaller difference is that of binary arithmetic.
_EXACT = 1e-9
_AGES = [age for age, _ in LIVES]


def is_same_age(opening: Policies, closing: Policies, age: str, years: float) -> Array:
    """Whether an annuitant's closing age follows from the opening one. An age in whole years may lag or lead by one."""
    gap = np.abs(closing[age] - opening[age] - years)
    is_whole = (closing[age] % 1 == 0) & (opening[age] % 1 == 0)
    return gap < np.where(is_whole, 1, _ROUNDING[Unit.YEARS])


def on_opening_ages(expected: Policies, opening: Policies, closing: Policies, years: float) -> Policies:
    """The closing policies with the ages, and the dates of undated annuities, that the rolled valuation uses."""
    columns = {"months_rolled": expected["months_rolled"]}
    for age in filter(closing.__contains__, _AGES):
        corrected = np.maximum(closing[age] - expected["months_rolled"] / 12, 0)
        columns[age] = np.where(is_same_age(opening, closing, age, years), expected[age], corrected)
    return with_expected_payment_dates(expected, closing).but(**columns)


def differences(expected: Policies, closing: Policies, marks: tuple[str, ...]) -> tuple[Array, Array]:
    """Whether each policy differs at all from what was expected, and whether it does by more than rounding.

    `marks` are the columns, besides our own, that its value depends on.
    """
    differs = np.zeros(len(closing), bool)
    altered = np.zeros(len(closing), bool)
    for name in dict.fromkeys([*expected.columns, *closing.columns]):
        is_valued = name in marks or (name in COLUMNS and bool(COLUMNS[name].products))
        if not is_valued and name != "months_in_payment":
            continue
        gap = np.abs(closing[name].astype(float) - expected[name])
        if name == "premiums_ceased":  # premiums that were due to end have not been altered
            gap *= expected.is_paying | closing.is_paying
        differs |= gap > _EXACT
        altered |= gap > (_ROUNDING.get(COLUMNS[name].unit, _EXACT) if name in COLUMNS else 0.25 * (name not in marks))
    return differs, altered


def has_lost_a_life(opening: Policies, closing: Policies) -> Array:
    """Whether one of a policy's lives has died, and the policy goes on."""
    lives = [sum((policies[sex] != NO_LIFE).astype(int) for _, sex in LIVES) for policies in (opening, closing)]
    first_death = (closing["first_died"] > default_of("first_died")) & (opening["first_died"] == 0)
    return first_death | ((lives[1] < lives[0]) & (opening["annuity"] != 0))
