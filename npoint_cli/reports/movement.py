"""A movement as sheets: its steps by group, and by policy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, Sheet, sum_by
from npoint_cli.files.arrow import ABSENT
from npoint_cli.files.batch import Coded
from npoint_cli.inforce.labels import Label, label_columns, label_order
from npoint_cli.inforce.policies import Policies
from npoint_cli.movement.analysis import DATA_STEPS, EXIT_STEPS, KINDS, NEW, Movement

AMOUNTS = ("policies", "sum_assured", "annuity")
# An unexplained movement over this share of the reserve is a warning.
UNEXPLAINED_LIMIT = 1e-4


@dataclass
class _Groups:
    labels: list[Label]
    # For each row of the movement: its group at the opening date and at the closing date, or its only one.
    before: Array
    after: Array


def _groups(movement: Movement) -> _Groups:
    labels = sorted({*movement.opening.labels, *movement.closing.labels}, key=label_order)
    number = {label: position for position, label in enumerate(labels)}
    opening, closing = (
        np.array([number[label] for label in side.labels])[side.policies["group"]]
        for side in (movement.opening, movement.closing)
    )
    before = np.r_[opening, closing[movement.matches.new_rows]]
    return _Groups(labels, before, np.where(movement.closing_row == ABSENT, before, closing[movement.closing_row]))


def _amount(policies: Policies, name: str) -> Array:
    return policies.multiplier * (1 if name == "policies" else policies[name])


def _data_steps(movement: Movement, groups: _Groups, name: str) -> dict[str, Array]:
    """One count or amount by step, each of shape (groups,). A policy that changes group is an alteration in both."""
    size = len(groups.labels)
    opening = np.r_[_amount(movement.opening.policies, name), np.zeros(len(movement.matches.new_rows))]
    is_there = movement.closing_row != ABSENT
    closing = _amount(movement.closing.policies, name)[movement.closing_row] * is_there
    steps = {step: np.zeros(size) for step in DATA_STEPS}
    steps["opening"] = sum_by(groups.before, opening, size)
    for kind, step in EXIT_STEPS.items():
        steps[step] -= sum_by(groups.before, opening * (movement.kind == kind), size)
    continues = is_there & (movement.kind != NEW)
    moves = continues & (groups.before != groups.after)
    steps["alterations"] = sum_by(groups.after, (closing - opening * ~moves) * continues, size) - sum_by(
        groups.before, opening * moves, size
    )
    steps["new_business"] = sum_by(groups.after, closing * (movement.kind == NEW), size)
    steps["closing"] = sum_by(groups.after, closing, size)
    return steps


def _reserve_steps(movement: Movement, groups: _Groups) -> dict[str, Array]:
    """The reserve by step. A policy that changes group takes its rolled reserve with it, as an alteration."""
    size = len(groups.labels)
    names = list(movement.reserve)
    earlier = names[: names.index("alterations")]
    steps = {
        name: sum_by(groups.before if name in earlier else groups.after, movement.reserve[name], size) for name in names
    }
    moves = np.flatnonzero(groups.before != groups.after)
    carried = np.sum([movement.reserve[name][moves] for name in earlier], axis=0)
    steps["alterations"] += sum_by(groups.after[moves], carried, size) - sum_by(groups.before[moves], carried, size)
    return steps


def movement_sheet(movement: Movement, by: Sequence[str]) -> Sheet:
    """A row for each group and step. Every column adds up from `opening` to `closing`."""
    groups = _groups(movement)
    steps = list(movement.reserve or DATA_STEPS)
    nil = np.zeros(len(groups.labels))
    columns: Sheet = {"step": steps * len(groups.labels)}
    for name in AMOUNTS:
        figures = _data_steps(movement, groups, name)
        columns[name] = np.column_stack([figures.get(step, nil) for step in steps]).ravel() + 0.0
    columns["reserve"] = [None] * len(columns["step"])
    if movement.reserve:
        columns["reserve"] = np.column_stack(list(_reserve_steps(movement, groups).values())).ravel() + 0.0
    return label_columns(by, [label for label in groups.labels for _ in steps], columns) | columns


def policy_ids(movement: Movement) -> pa.Array:
    """The ID of each row of the movement."""
    return pa.concat_arrays([movement.opening.ids, movement.closing.ids.take(movement.matches.new_rows)])


def movement_by_policy(movement: Movement, by: Sequence[str]) -> Sheet:
    """A row for each policy, with its kind of movement and a column for each step in its reserve."""
    groups = _groups(movement)
    head = {"policy_id": policy_ids(movement)}
    columns = {"movement": Coded(movement.kind, list(KINDS))} | {
        name: step + 0.0 for name, step in movement.reserve.items()
    }
    labels = label_columns(by, groups.labels, [*head, *columns])
    return head | {name: Coded(groups.after, texts) for name, texts in labels.items()} | columns


def largest(values: Array, count: int) -> Array:
    """The rows of the largest absolute values that are not nil, from the largest down."""
    rows = np.argpartition(-np.abs(values), min(count, len(values)) - 1)[:count]
    rows = rows[np.lexsort((rows, -np.abs(values[rows])))]
    return rows[values[rows] != 0]


def unexplained_share(movement: Movement) -> float:
    """The unexplained movement over the larger of the two reserves, each taken without regard to policies' signs."""
    size = max(np.abs(movement.reserve[name]).sum() for name in ("opening", "closing"))
    return float(abs(movement.reserve["unexplained"].sum()) / (size or 1))
