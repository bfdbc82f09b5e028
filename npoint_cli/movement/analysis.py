"""The movement of each policy between two extracts: its kind, and its steps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from npoint_cli.basis.changes import STEP_COLUMNS
from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import in_parallel
from npoint_cli.common.progress import report_progress
from npoint_cli.files.arrow import ABSENT
from npoint_cli.inforce.columns import DEATH, LAPSE, MATURITY, OTHER_EXIT
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.snapshot import Snapshot
from npoint_cli.movement.basis_steps import basis_steps
from npoint_cli.movement.changes import differences, has_lost_a_life, on_opening_ages
from npoint_cli.movement.matching import Matches
from npoint_cli.movement.reserves import (
    MONTHLY_STEPS,
    Bases,
    Rolled,
    before_floor,
    expected_at_closing,
    reserves_of,
    roll_forward,
)
from npoint_cli.movement.rolling import Period, has_ended, moved_on, with_ages_moved, with_payment_dates

KINDS = ("in_force", "altered", "death", "lapse", "maturity", "other_exit", "vanished", "new_business")
IN_FORCE, ALTERED, DIED, LAPSED, MATURED, LEFT_OTHERWISE, VANISHED, NEW = range(len(KINDS))
_KIND_OF_STATUS = {DEATH: DIED, LAPSE: LAPSED, MATURITY: MATURED, OTHER_EXIT: LEFT_OTHERWISE}
# The step that takes each kind of exit.
EXIT_STEPS = {
    DIED: "deaths",
    LAPSED: "lapses",
    MATURED: "maturities",
    LEFT_OTHERWISE: "other_exits",
    VANISHED: "other_exits",
}
DATA_STEPS = ("opening", "deaths", "lapses", "maturities", "other_exits", "alterations", "new_business", "closing")
STEPS = ("opening", *MONTHLY_STEPS, "roll_forward", *DATA_STEPS[1:-1], *STEP_COLUMNS, "unexplained", "closing")
# Each thread values this many policies at a time.
_POLICIES_AT_ONCE = 50_000


@dataclass
class Movement:
    """Its arrays have a row for each opening policy, and then one for each new policy."""

    opening: Snapshot
    closing: Snapshot
    matches: Matches
    period: Period
    kind: Array
    # Each step in the reserve. There are none if there is no basis.
    reserve: dict[str, Array]

    @property
    def closing_row(self) -> Array:
        return np.r_[self.matches.closing_row, self.matches.new_rows]


def _exit_kinds(closing: Snapshot, exit_row: Array, ended: Array) -> Array:
    """The kind of each policy that has left. With no record of its exit, one whose term is over has matured."""
    kinds = np.where(ended, MATURED, VANISHED)
    recorded = exit_row != ABSENT
    statuses = closing.exits.kinds[exit_row[recorded]]
    kinds[recorded] = np.select([statuses == status for status in _KIND_OF_STATUS], list(_KIND_OF_STATUS.values()))
    return kinds


def _of_some(movement: Movement, bases: Bases | None, rows: slice) -> tuple[Array, dict[str, Array]]:
    """The kinds and steps of some of the opening policies."""
    period = movement.period
    opening = with_payment_dates(movement.opening.policies.take(rows))
    closing_row = movement.matches.closing_row[rows]
    continues = closing_row != ABSENT
    closing = movement.closing.policies.take(closing_row[continues])
    moved = moved_on(opening, period, movement.opening.is_dated)
    # A policy that matures on the closing date has been paid, unless the closing extract still has it.
    ended = has_ended(moved) | (~continues & has_ended(moved.but(calendar_shift=moved["calendar_shift"] + 0.02)))
    kind = np.where(continues, IN_FORCE, _exit_kinds(movement.closing, movement.matches.exit_row[rows], ended))
    if bases is None:
        expected = with_ages_moved(opening, moved, np.zeros(len(opening), bool))
    else:
        expected, is_monthly = expected_at_closing(opening, moved, bases.opening)
    before = opening.take(continues)
    foreseen = expected.take(continues)
    comparable = on_opening_ages(foreseen, before, closing, period.months / 12)
    differs, is_altered = differences(foreseen, comparable, bases.marks if bases else ())
    kind[continues] = np.where(is_altered, ALTERED, IN_FORCE)
    if bases is None:
        return kind, {}

    steps = {name: np.zeros(len(opening)) for name in (*STEPS, "floor", "rolled")}
    for name, values in basis_steps(foreseen, comparable, closing, bases).items():
        steps[name][continues] = values
    # Where the closing extract has just what was expected, it gives R. So the check rests on the closing data.
    as_expected = continues & ~ended
    as_expected[continues] &= ~differs
    reserve, floor = before_floor(expected, bases.rolled, ~ended & ~as_expected)
    reserve += (steps["rolled"] - steps["floor"]) * as_expected
    floor += steps["floor"] * as_expected
    for name, values in roll_forward(opening, Rolled(expected, is_monthly, ended, reserve, floor), bases).items():
        steps[name] += values
    for exit_kind, name in EXIT_STEPS.items():
        steps[name] -= (reserve + floor) * (kind == exit_kind)
    change = (steps["rolled"] - reserve - floor)[continues] * differs
    is_a_death = has_lost_a_life(before, closing)
    steps["deaths"][continues] += change * is_a_death
    steps["alterations"][continues] = change * ~is_a_death
    steps["unexplained"] = steps["closing"] - sum(steps[name] for name in STEPS[:-2])
    return kind, steps


def _parts(size: int) -> Iterator[slice]:
    return (slice(start, min(start + _POLICIES_AT_ONCE, size)) for start in range(0, size, _POLICIES_AT_ONCE))


def _steps_in_use(bases: Bases | None) -> list[str]:
    if bases is None:
        return []
    projections = {assumptions.monthly for assumptions in bases.opening.every}
    left_out = [*(() if True in projections else MONTHLY_STEPS), *(() if False in projections else ["roll_forward"])]
    return [name for name in STEPS if name not in left_out]


def analyse(opening: Snapshot, closing: Snapshot, matches: Matches, period: Period, bases: Bases | None) -> Movement:
    """Each policy's kind of movement; and with `bases`, each step in its reserve."""
    old = len(opening.ids)
    size = old + len(matches.new_rows)
    reserve = {name: np.zeros(size) for name in _steps_in_use(bases)}
    movement = Movement(opening, closing, matches, period, np.full(size, NEW, np.int8), reserve)
    parts = list(_parts(old))
    for rows, (kind, steps) in zip(
        parts, in_parallel(lambda rows: _of_some(movement, bases, rows), parts), strict=True
    ):
        report_progress("Explaining the movement", rows.stop / old)
        movement.kind[rows] = kind
        for name in reserve:
            reserve[name][rows] = steps[name]
    if bases:
        for rows in _parts(len(matches.new_rows)):
            new: Policies = closing.policies.take(matches.new_rows[rows])
            reserve["new_business"][old:][rows] = reserve["closing"][old:][rows] = reserves_of(new, bases.closing)
    return movement
