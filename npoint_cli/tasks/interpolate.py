"""Estimate tabulated values at other x."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array, sheet_of
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import parse_rate, parse_setting
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.whole import read_columns
from npoint_cli.graduation.estimates import InterpolationSettings, estimates
from npoint_cli.graduation.interpolation import METHODS
from npoint_cli.tasks.inputs import Data, Reading, open_data, source
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.request import Whole, names, number, one_of, option, text


@dataclass(kw_only=True)
class Interpolation(Reading):
    values: Data = option(source)
    x: str = option(text)
    y: Sequence[str] = names()
    # As written, since only the file says whether they are rates.
    at: Sequence[str] = option(str, repeats=True)
    subdivide: int | None = option(Whole(1, 1000))
    method: Sequence[str] = option(one_of(METHODS), repeats=True)
    points: int | None = option(Whole(2, 20))
    limit: float | None = option(number())
    by: Sequence[str] = names()

    def check(self) -> None:
        if self.values is None or not (self.x and self.y and (self.at or self.subdivide)):
            raise UsageError(
                f"Give a FILE with {Option('x', 'COLUMN')} and {Option('y', 'COLUMN')}, and {Option('at', 'X')} or "
                f"{Option('subdivide', 'N')}."
            )


def _places(at: Sequence[str], name: str, x: Array) -> list[float]:
    rates = normal_name(name) in ("interest", "rate", "interestrate", "i") and np.abs(x).max() < 1
    try:
        places = [parse_rate(text) if rates else parse_setting(text, percent=True) for text in at]
    except ValueError as error:
        raise UsageError(f"{Option('at')}: {error}") from None
    if np.abs(x).min() >= 1 and any("%" in text for text in at):
        raise UsageError(
            f"{Option('at')} is a percentage, but {name} holds bare numbers such as {x[0]:g}. Write both the same way."
        )
    return places


def interpolate(request: Interpolation) -> Outcome:
    """Interpolates each column, in each group, by each method asked for."""
    x = request.x
    ys = request.y
    by = request.by
    table = open_data(request.values, request.layout.reading, [x, *ys])
    columns = {"x": (table.column(x), Kind.RATE)} | {f"y {name}": (table.column(name), Kind.RATE) for name in ys}
    rows = read_columns(table, columns | {f"by {name}": (table.column(name), Kind.CODE) for name in by})
    places = _places(request.at, x, rows["x"])
    wanted = InterpolationSettings(places, request.subdivide, request.method, request.points, request.limit)
    result_rows = [
        {f"by_{key}" if key in estimate else key: text for key, text in zip(by, label, strict=True)}
        | ({"y": name} if ys[1:] else {})
        | estimate
        for label, held in rows.split([f"by {name}" for name in by]).items()
        for name in ys
        for estimate in estimates(held, f"y {name}", wanted)
    ]
    return Outcome(sheet_of(result_rows))
