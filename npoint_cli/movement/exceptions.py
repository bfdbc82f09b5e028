"""What a person should look into: policies that vanish, come back, are reported late, or change who they insure."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.files.arrow import ABSENT, rows_in
from npoint_cli.files.fields.numbers import plain
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import LIVES, STATUSES
from npoint_cli.movement.analysis import VANISHED, Movement
from npoint_cli.movement.changes import is_same_age
from npoint_cli.products import ANNUITY, NO_LIFE, PRODUCTS, SEXES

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
