"""The movement of each policy between two extracts: its kind, its steps, and anything to be looked into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from npoint_cli.basis.changes import STEP_COLUMNS
from npoint_cli.basis.model import decrements_of
from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.common.memory import release_freed_memory
from npoint_cli.common.parallel import in_parallel
from npoint_cli.common.progress import report_progress
from npoint_cli.files.arrow import ABSENT, rows_in
from npoint_cli.files.fields.numbers import plain
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import DEATH, LAPSE, LIVES, MATURITY, OTHER_EXIT, STATUSES
from npoint_cli.inforce.formula_values import balance_key
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import Snapshot
from npoint_cli.movement.declared import with_expected_balances
from npoint_cli.movement.matching import Matches, differences, has_lost_a_life, is_same_age, on_opening_ages
from npoint_cli.movement.reserves import (
    MONTHLY_STEPS,
    Bases,
    Rolled,
    basis_steps,
    before_floor,
    closing_reserves,
    expected_at_closing,
    roll_forward,
)
from npoint_cli.movement.rolling import Period, has_ended, moved_on, with_ages_moved, with_payment_dates
from npoint_cli.products import ANNUITY, NO_LIFE, PRODUCTS, SEXES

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
# Each thread values this many policies at a time.
_POLICIES_AT_ONCE = 20_000


@dataclass
class Movement:
    """Its arrays have a row for each opening policy, and then one for each new policy."""

    opening: Snapshot
    closing: Snapshot
    matches: Matches
    period: Period
    kind: Array
    # The decrements that the bases declare. Their kinds follow the others.
    decrements: tuple[str, ...]
    # By reserve, gross and net of any reinsurance: each of its steps. There are none if there is no basis.
    reserves: dict[str, dict[str, Array]]

    @property
    def reserve(self) -> dict[str, Array]:
        return self.reserves.get("reserve", {})

    @property
    def kinds(self) -> tuple[str, ...]:
        return (*KINDS, *self.decrements)

    @property
    def exit_steps(self) -> dict[int, str]:
        return EXIT_STEPS | dict(enumerate(self.decrements, len(KINDS)))

    @property
    def data_steps(self) -> tuple[str, ...]:
        exits = ("deaths", *self.decrements, "lapses", "maturities", "other_exits")
        return ("opening", *exits, "alterations", "new_business", "closing")

    @property
    def steps(self) -> tuple[str, ...]:
        """Every step that a reserve can have."""
        *exits, alterations, new_business = self.data_steps[1:-1]
        in_data = (*exits, "accounts", alterations, new_business)
        return ("opening", *MONTHLY_STEPS, "roll_forward", *in_data, *STEP_COLUMNS, "unexplained", "closing")

    @property
    def closing_row(self) -> Array:
        return np.r_[self.matches.closing_row, self.matches.new_rows]


def _exit_kinds(closing: Snapshot, exit_row: Array, ended: Array) -> Array:
    """The kind of each policy that has left. With no record of its exit, one whose term is over has matured."""
    kinds = np.where(ended, MATURED, VANISHED)
    recorded = exit_row != ABSENT
    statuses = closing.exits.kinds[exit_row[recorded]]
    of_status = np.select([statuses == status for status in _KIND_OF_STATUS], list(_KIND_OF_STATUS.values()))
    decrements = closing.exits.decrements[exit_row[recorded]]
    kinds[recorded] = np.where(decrements < 0, of_status, len(KINDS) + decrements)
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
        expected = with_expected_balances(opening, expected, ended, bases.opening, bases.rolled)
    before = opening.take(continues)
    foreseen = expected.take(continues)
    comparable = on_opening_ages(foreseen, before, closing, period.months / 12)
    differs, is_altered = differences(foreseen, comparable, bases.marks if bases else ())
    kind[continues] = np.where(is_altered, ALTERED, IN_FORCE)
    if bases is None:
        return kind, {}

    steps = {name: np.zeros(len(opening)) for name in (*movement.steps, "floor", "rolled")}
    for name, values in basis_steps(foreseen, comparable, closing, bases).items():
        steps[name][continues] = values
    # The closing balances are not those expected, as markets move. That is a step of its own, and no alteration.
    if balances := {name: foreseen[name] for name in foreseen.columns if name.startswith(balance_key(""))}:
        has_any = np.asarray(~np.isnan(list(balances.values())).all(axis=0))
        reserve, floor = before_floor(comparable.but(**balances), bases.rolled, has_any, bases)
        with_accounts = np.flatnonzero(continues)[has_any]
        steps["accounts"][with_accounts] = steps["rolled"][with_accounts] - (reserve + floor)[has_any]
        steps["rolled"] -= steps["accounts"]
        steps["floor"][with_accounts] = floor[has_any]
    # Where the closing extract has just what was expected, it gives R. So the check rests on the closing data.
    as_expected = continues & ~ended
    as_expected[continues] &= ~differs
    reserve, floor = before_floor(expected, bases.rolled, ~ended & ~as_expected, bases)
    reserve += (steps["rolled"] - steps["floor"]) * as_expected
    floor += steps["floor"] * as_expected
    for name, values in roll_forward(opening, Rolled(expected, is_monthly, ended, reserve, floor), bases).items():
        steps[name] += values
    for exit_kind, name in movement.exit_steps.items():
        steps[name] -= (reserve + floor) * (kind == exit_kind)
    change = (steps["rolled"] - reserve - floor)[continues] * differs
    is_a_death = has_lost_a_life(before, closing)
    steps["deaths"][continues] += change * is_a_death
    steps["alterations"][continues] = change * ~is_a_death
    steps["unexplained"] = steps["closing"] - sum(steps[name] for name in movement.steps[:-2])
    return kind, steps


def _parts(size: int) -> Iterator[slice]:
    return (slice(start, min(start + _POLICIES_AT_ONCE, size)) for start in range(0, size, _POLICIES_AT_ONCE))


def _steps_in_use(movement: Movement, bases: Bases) -> list[str]:
    projections = {assumptions.monthly for assumptions in bases.opening.every}
    is_used = dict.fromkeys(MONTHLY_STEPS, True in projections) | {"roll_forward": False in projections}
    is_used["accounts"] = any(entries.accounts for entries in bases.opening.formulas)
    return [name for name in movement.steps if is_used.get(name, True)]


def _fill(movement: Movement, bases: Bases | None, reserve: dict[str, Array]) -> None:
    """Each policy's kind, and its part in each step of one `reserve`."""
    old = len(movement.opening.ids)
    parts = list(_parts(old))
    for rows, (kind, steps) in zip(
        parts, in_parallel(lambda rows: _of_some(movement, bases, rows), parts), strict=True
    ):
        report_progress("Explaining the movement", rows.stop / old)
        movement.kind[rows] = kind
        # A step that stays nil takes no memory.
        for name in (name for name in reserve if steps[name].any()):
            reserve[name][rows] = steps[name]
    new_rows = movement.matches.new_rows
    for rows in _parts(len(new_rows)) if bases else ():
        assert bases
        new: Policies = movement.closing.policies.take(new_rows[rows])
        reserve["new_business"][old:][rows] = reserve["closing"][old:][rows] = closing_reserves(new, bases)


def analyse(opening: Snapshot, closing: Snapshot, matches: Matches, period: Period, bases: Bases | None) -> Movement:
    """Each policy's kind of movement; and with `bases`, each step in its reserve."""
    size = len(opening.ids) + len(matches.new_rows)
    decrements = decrements_of([bases.opening, bases.closing] if bases else [])
    movement = Movement(opening, closing, matches, period, np.full(size, NEW, np.int8), decrements, {})
    if bases is None:
        _fill(movement, None, {})
        return movement
    for measure in bases.measures:
        steps = _steps_in_use(movement, bases)
        movement.reserves[measure] = dict(zip(steps, np.zeros((len(steps), size)), strict=True))
        release_freed_memory()
        _fill(movement, replace(bases, measure=measure), movement.reserves[measure])
    release_freed_memory()
    return movement


# ---- What a person should look into: policies that vanish, come back, are reported late, or change who they insure


# An undated policy whose duration exceeds the period by more than this, in years, was not written in it.
_DURATION_SLACK = 0.02


class _Exceptions(NamedTuple):
    ids: pa.Array
    exception: str
    column: str
    # The old and new values: one for each ID, or one for them all.
    old: list[str] | str
    new: list[str] | str


def _day(day: float) -> str:
    return "" if np.isnan(day) else day_name(day)


def _sex(code: int) -> str:
    return "" if code == NO_LIFE else SEXES[code]


def _texts(values: Array, written: Callable) -> list[str]:
    return [written(value) for value in values.tolist()]


def _exits(movement: Movement) -> Iterator[_Exceptions]:
    opening = movement.opening
    exits = movement.closing.exits
    vanished = np.flatnonzero(movement.kind == VANISHED)
    yield _Exceptions(opening.ids.take(vanished), "vanished", "status", "in_force", "")
    recorded = movement.matches.exit_row[movement.matches.exit_row != ABSENT]
    late = recorded[exits.days[recorded] <= movement.period.opening]
    yield _Exceptions(exits.ids.take(late), "exit_reported_late", "exit_date", "", _texts(exits.days[late], _day))


def _entrants(movement: Movement) -> Iterator[_Exceptions]:
    period = movement.period
    ids = movement.closing.ids.take(movement.matches.new_rows)
    new = movement.closing.policies.take(movement.matches.new_rows)
    earlier_exit = rows_in(ids, movement.opening.exits.ids)
    is_back = earlier_exit != ABSENT
    statuses = _texts(movement.opening.exits.kinds[earlier_exit[is_back]], STATUSES.__getitem__)
    yield _Exceptions(ids.take(np.flatnonzero(is_back)), "came_back", "status", statuses, "in_force")
    started = np.where(np.isnan(new["issue_date"]), new["annuity_start_date"], new["issue_date"])
    old = np.flatnonzero(~is_back & (started <= period.opening))
    yield _Exceptions(ids.take(old), "old_issue_date", "issue_date", "", _texts(started[old], _day))
    old = np.flatnonzero(~is_back & np.isnan(started) & (new["duration"] > period.months / 12 + _DURATION_SLACK))
    yield _Exceptions(ids.take(old), "old_issue_date", "duration", "", _texts(new["duration"][old], plain))


def _changes(movement: Movement) -> Iterator[_Exceptions]:
    rows = np.flatnonzero(movement.matches.closing_row != ABSENT)
    closing_rows = movement.matches.closing_row[rows]
    watched: dict[str, Callable] = {"product": PRODUCTS.__getitem__, "sex": _sex, "sex2": _sex, "issue_date": _day}
    has_births = "date_of_birth" in movement.opening.policies and "date_of_birth" in movement.closing.policies
    watched |= (
        dict.fromkeys(["date_of_birth", "date_of_birth2"], _day) if has_births else {"entry_age": plain, "age": plain}
    )
    for name, written in watched.items():
        sides = (movement.opening.policies, rows), (movement.closing.policies, closing_rows)
        before, after = (policies.only(name, "product", "sex").take(of_side) for policies, of_side in sides)
        changed = np.abs(after[name].astype(float) - before[name]) > 1e-6
        if name == "age":
            changed = (before["product"] >= ANNUITY) & ~is_same_age(before, after, name, movement.period.months / 12)
        if name in ("age", *dict(LIVES).values()):  # a life that has died is no exception
            changed &= after["sex" if name == "age" else name] != NO_LIFE
        old, new = (_texts(policies[name][changed], written) for policies in (before, after))
        yield _Exceptions(movement.opening.ids.take(rows[changed]), "changed", name, old, new)


def exceptions_of(movement: Movement) -> Sheet:
    """A row for each exception, with the columns policy_id, exception, column, old and new."""
    sheet: dict[str, list[str]] = {name: [] for name in ("policy_id", *_Exceptions._fields[1:])}
    for part in (*_exits(movement), *_entrants(movement), *_changes(movement)):
        sheet["policy_id"] += part.ids.to_pylist()
        for name in _Exceptions._fields[1:]:
            values = getattr(part, name)
            sheet[name] += [values] * len(part.ids) if isinstance(values, str) else values
    return dict(sheet)
