"""The page of a movement: its waterfall, its two tables, the largest movers and the exceptions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.errors import counted
from npoint_cli.inforce.calendar import day_name
from npoint_cli.movement.analysis import DATA_STEPS, KINDS, Movement
from npoint_cli.reports.blocks import Block, Cards, Heading, Paragraph, Picture, Table, Verdict
from npoint_cli.reports.figures import BOOK, POCKET, Chart, short
from npoint_cli.reports.movement import (
    AMOUNTS,
    UNEXPLAINED_LIMIT,
    largest,
    movement_sheet,
    policy_ids,
    unexplained_share,
)
from npoint_cli.reports.sign_off import Document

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


def waterfall(sheet: Sheet) -> Chart:
    """A chart of each step's effect on the whole book's reserve; or with no basis, on its policies."""
    column = "policies" if sheet["reserve"][0] is None else "reserve"
    totals = _totals(sheet, column)
    opening = totals.pop("opening")
    closing = totals.pop("closing")
    steps = np.array(list(totals.values()))
    starts = np.cumsum(steps) - steps

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        names = [*map(_in_words, totals), "Total movement"]
        colours = [*(BOOK if step >= 0 else POCKET for step in steps), "#4a5560"]
        bars = axes.barh(names, [*steps, closing - opening], left=[*starts, 0], color=colours)
        axes.bar_label(bars, [f"{round(step):,}" for step in (*steps, closing - opening)], padding=3, fontsize=8)
        axes.axvline(0, color="grey", linewidth=0.6)
        axes.invert_yaxis()
        axes.use_sticky_edges = False
        axes.margins(x=0.15)
        axes.xaxis.set_major_formatter(lambda value, _: short(value))
        axes.set_xlabel(f"Change in the {column}, from {opening:,.0f} to {closing:,.0f}")

    return draw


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
        "Movement": [_in_words(KINDS[kind]) for kind in movement.kind[rows]],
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


def movement_page(movement: Movement, by: Sequence[str], exceptions: Sheet, bases: dict[str, str]) -> Document:
    """The page for a movement. `bases` are in words."""
    whole = movement_sheet(movement, by)
    totals = {name: _totals(whole, name) for name in (*AMOUNTS, *(["reserve"] if movement.reserve else []))}
    overall = {"step": list(totals["policies"])} | {name: list(steps.values()) for name, steps in totals.items()}
    headline = "reserve" if movement.reserve else "policies"
    opening, closing = (totals[headline][step] for step in ("opening", "closing"))
    figures = {f"opening {headline}": opening, f"closing {headline}": closing, "movement": closing - opening}
    parts: list[Block] = [Cards({label: f"{figure:,.0f}" for label, figure in figures.items()})]
    parts += [Picture(waterfall(whole), f"Each step in the {headline}", 4.5)]
    sections = {"The data": (AMOUNTS, DATA_STEPS)} | (
        {"The reserve": (("reserve",), whole["step"])} if movement.reserve else {}
    )
    for title, (columns, steps) in sections.items():
        parts += [Heading(title, 2), Table(_table(overall, columns, steps))]
        parts += [Table(_table(whole, columns, steps), f"By {', '.join(by)}", is_open=True)] if by else []
    if movement.reserve and (movers := _movers(movement))["Policy"]:
        parts += [Heading("The largest movers", 2), Table(movers)]
    count = len(exceptions["policy_id"])
    parts += [Heading("Exceptions", 2)]
    # Pages are passed round, so the old and new dates of birth and sexes stay in the file of exceptions.
    is_private = [column.startswith(("date_of_birth", "sex")) for column in exceptions["column"]]
    shown = exceptions | {
        name: ["(not shown)" if private else text for text, private in zip(exceptions[name], is_private, strict=True)]
        for name in ("old", "new")
    }
    parts += [
        Table(shown, counted(count, "exception"), count <= _EXCEPTIONS_SHOWN) if count else Paragraph("There are none.")
    ]
    headlines = {"movement in the reserve": closing - opening} if movement.reserve else {}
    return Document("Analysis of movement", verdict_of(movement, count), parts, bases, headlines)
