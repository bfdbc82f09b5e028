"""A movement as sheets, by group and by policy; and as a page, with its waterfall, movers and exceptions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from npoint_cli.basis.model import Basis
from npoint_cli.basis.words import in_words
from npoint_cli.common.arrays import Array, Sheet, sum_by
from npoint_cli.common.errors import counted
from npoint_cli.files.arrow import ABSENT
from npoint_cli.files.batch import Coded
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.rows import Label, label_columns, label_order
from npoint_cli.movement.analysis import NEW, Movement
from npoint_cli.reports.basis_changes import basis_changes
from npoint_cli.reports.blocks import Cards, Heading, Listing, PagePart, Paragraph, Picture, Verdict, worded
from npoint_cli.reports.figures import Chart, waterfall_of
from npoint_cli.reports.formulas import formula_parts
from npoint_cli.reports.pack import BASIS_CHANGES, CLOSING, MOVEMENT, OPENING
from npoint_cli.reports.sign_off import Document

# ---- A movement as sheets: its steps by group, and by policy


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
    steps = {step: np.zeros(size) for step in movement.data_steps}
    steps["opening"] = sum_by(groups.before, opening, size)
    for kind, step in movement.exit_steps.items():
        steps[step] -= sum_by(groups.before, opening * (movement.kind == kind), size)
    continues = is_there & (movement.kind != NEW)
    moves = continues & (groups.before != groups.after)
    steps["alterations"] = sum_by(groups.after, (closing - opening * ~moves) * continues, size) - sum_by(
        groups.before, opening * moves, size
    )
    steps["new_business"] = sum_by(groups.after, closing * (movement.kind == NEW), size)
    steps["closing"] = sum_by(groups.after, closing, size)
    return steps


def _reserve_steps(reserve: dict[str, Array], groups: _Groups) -> dict[str, Array]:
    """The reserve by step. A policy that changes group takes its rolled reserve with it, as an alteration."""
    size = len(groups.labels)
    names = list(reserve)
    earlier = names[: names.index("alterations")]
    steps = {name: sum_by(groups.before if name in earlier else groups.after, reserve[name], size) for name in names}
    moves = np.flatnonzero(groups.before != groups.after)
    carried = np.sum([reserve[name][moves] for name in earlier], axis=0)
    steps["alterations"] += sum_by(groups.after[moves], carried, size) - sum_by(groups.before[moves], carried, size)
    return steps


def movement_sheet(movement: Movement, by: Sequence[str]) -> Sheet:
    """A row for each group and step. Every column adds up from `opening` to `closing`."""
    groups = _groups(movement)
    steps = list(movement.reserve or movement.data_steps)
    nil = np.zeros(len(groups.labels))
    columns: Sheet = {"step": steps * len(groups.labels)}
    for name in AMOUNTS:
        figures = _data_steps(movement, groups, name)
        columns[name] = np.column_stack([figures.get(step, nil) for step in steps]).ravel() + 0.0
    columns["reserve"] = [None] * len(columns["step"])
    for measure, reserve in movement.reserves.items():
        columns[measure] = np.column_stack(list(_reserve_steps(reserve, groups).values())).ravel() + 0.0
    return label_columns(by, [label for label in groups.labels for _ in steps], columns) | columns


def policy_ids(movement: Movement) -> pa.Array:
    return pa.concat_arrays([movement.opening.ids, movement.closing.ids.take(movement.matches.new_rows)])


def movement_by_policy(movement: Movement, by: Sequence[str]) -> Sheet:
    """A row for each policy, with its kind of movement and a column for each step in its reserve."""
    groups = _groups(movement)
    head = {"policy_id": policy_ids(movement)}
    columns: Sheet = {"movement": Coded(movement.kind, list(movement.kinds))}
    for measure, reserve in movement.reserves.items():
        columns |= {measure.removesuffix("reserve") + name: step + 0.0 for name, step in reserve.items()}
    labels = label_columns(by, groups.labels, [*head, *columns])
    return head | {name: Coded(groups.after, texts) for name, texts in labels.items()} | columns


def largest(values: Array, count: int) -> Array:
    """The rows of the largest absolute values that are not nil, from the largest down."""
    rows = np.argpartition(-np.abs(values), min(count, len(values)) - 1)[:count]
    rows = rows[np.lexsort((rows, -np.abs(values[rows])))]
    return rows[values[rows] != 0]


def unexplained_share(movement: Movement) -> float:
    """The unexplained movement over the larger of the two reserves, each taken without regard to policies' signs."""
    shares = []
    for reserve in movement.reserves.values():
        size = max(np.abs(reserve[name]).sum() for name in ("opening", "closing"))
        shares.append(float(abs(reserve["unexplained"].sum()) / (size or 1)))
    return max(shares)


# ---- The page of a movement: its waterfall, its two tables, the largest movers and the exceptions


_MOVERS = 20
_NIL_SHARE = 1e-6
_EXCEPTIONS_SHOWN = 40


def _in_words(step: str) -> str:
    return step.replace("change_other", "other changes").replace("change_", "change in ").replace("_", " ").capitalize()


def _totals(sheet: Sheet, column: str) -> dict[str, float]:
    totals = dict.fromkeys(sheet["step"], 0.0)
    for step, figure in zip(sheet["step"], sheet[column], strict=True):
        totals[step] += figure
    return totals


def waterfall(sheet: Sheet, with_nil_steps: bool = True) -> Chart:
    """A chart of each step's effect on the whole book's reserve; or with no basis, on its policies."""
    column = "policies" if sheet["reserve"][0] is None else "reserve"
    totals = _totals(sheet, column)
    opening = totals.pop("opening")
    closing = totals.pop("closing")
    steps = {_in_words(step): size for step, size in totals.items() if with_nil_steps or round(size)}
    label = f"Change in the {column}, from {opening:,.0f} to {closing:,.0f}"
    return waterfall_of(steps, ("Total movement", closing - opening), label)


def _table(sheet: Sheet, columns: Sequence[str], steps: Sequence[str]) -> Sheet:
    """The groups' labels, the step, and some columns in whole units."""
    rows = [row for row, step in enumerate(sheet["step"]) if step in steps]
    labels = list(sheet)[: list(sheet).index("step")]
    shown: Sheet = {name: [sheet[name][row] for row in rows] for name in labels}
    shown["Step"] = [_in_words(sheet["step"][row]) for row in rows]
    return shown | {_in_words(name): [float(round(sheet[name][row])) for row in rows] for name in columns}


def _movers(movement: Movement) -> Sheet:
    opening = movement.reserve["opening"]
    closing = movement.reserve["closing"]
    rows = largest(closing - opening, _MOVERS)
    figures = {"Opening reserve": opening[rows], "Closing reserve": closing[rows], "Change": (closing - opening)[rows]}
    head = {
        "Policy": policy_ids(movement).take(rows).to_pylist(),
        "Movement": [_in_words(movement.kinds[kind]) for kind in movement.kind[rows]],
    }
    return head | {name: values.round() for name, values in figures.items()}


def verdict_of(movement: Movement, exceptions: int) -> Verdict:
    """Whether the steps explain the movement."""
    dates = f"from {day_name(movement.period.opening)} to {day_name(movement.period.closing)}"
    evidence = [f"The movement is {dates}. It has {counted(exceptions, 'exception')} to look into."]
    if not movement.reserve:
        return Verdict("open", "The data are reconciled. No basis was given, so the reserve is not.", evidence)
    share = unexplained_share(movement)
    evidence.append("This verdict covers only whether the steps add up. It does not say that the data are right.")
    percentage = f"{100 * share:.2g}%" if share > _NIL_SHARE else f"under {100 * _NIL_SHARE:.4f}%"
    size = f"{percentage} of the reserve, against a limit of {100 * UNEXPLAINED_LIMIT:g}%"
    if share > UNEXPLAINED_LIMIT:
        return Verdict("bad", f"The movement is not fully explained: what is left is {size}.", evidence)
    return Verdict("good", f"The movement is explained: what is left is {size}.", evidence)


def movement_page(movement: Movement, by: Sequence[str], exceptions: Sheet, bases: dict[str, Basis]) -> Document:
    whole = movement_sheet(movement, by)
    totals = {name: _totals(whole, name) for name in (*AMOUNTS, *movement.reserves)}
    overall = {"step": list(totals["policies"])} | {name: list(steps.values()) for name, steps in totals.items()}
    headline = "reserve" if movement.reserve else "policies"
    opening, closing = (totals[headline][step] for step in ("opening", "closing"))
    figures = {f"opening {headline}": opening, f"closing {headline}": closing, "movement": closing - opening}
    parts: list[PagePart] = [Cards({label: f"{figure:,.0f}" for label, figure in figures.items()})]
    parts += [Picture(waterfall(whole), f"Each step in the {headline}", 4.5)]
    sections = {"The data": (AMOUNTS, movement.data_steps)} | (
        {"The reserve": (tuple(movement.reserves), whole["step"])} if movement.reserve else {}
    )
    for title, (columns, steps) in sections.items():
        parts += [Heading(title, 2), Listing(_table(overall, columns, steps))]
        parts += [Listing(_table(whole, columns, steps), f"By {', '.join(by)}", is_open=True)] if by else []
    if movement.reserve and (movers := _movers(movement))["Policy"]:
        parts += [Heading("The largest movers", 2), Listing(movers)]
    count = len(exceptions["policy_id"])
    parts += [Heading("Exceptions", 2)]
    # Pages are passed round, so the old and new dates of birth and sexes stay in the file of exceptions.
    is_private = [column.startswith(("date_of_birth", "sex")) for column in exceptions["column"]]
    shown = exceptions | {
        name: ["(not shown)" if private else text for text, private in zip(exceptions[name], is_private, strict=True)]
        for name in ("old", "new")
    }
    parts += [
        Listing(shown, counted(count, "exception"), count <= _EXCEPTIONS_SHOWN)
        if count
        else Paragraph("There are none.")
    ]
    headlines = {"movement in the reserve": closing - opening} if movement.reserve else {}
    for measure in movement.reserves:
        headlines |= {f"{side} {worded(measure)}": totals[measure][side] for side in (OPENING, CLOSING)}
    exhibits: dict[str, list[PagePart]] = {}
    exhibits[MOVEMENT] = [Picture(waterfall(whole, with_nil_steps=False), f"Each step in the {headline}", 3.0)]
    if bases:
        exhibits[BASIS_CHANGES] = basis_changes(*bases.values())
        parts += [Heading(BASIS_CHANGES, 2), *exhibits[BASIS_CHANGES]]
    parts += formula_parts(list(bases.values()))
    described = {name: in_words(basis) for name, basis in bases.items()}
    return Document("Analysis of movement", verdict_of(movement, count), parts, described, headlines, exhibits=exhibits)
