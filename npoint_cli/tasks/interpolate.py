"""Estimate tabulated values at other x."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array, sheet_of
from npoint_cli.common.declarations import COLUMN, COLUMN_LIST, ValueType, one_of, several, whole
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import parse_rate, parse_setting
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.whole import read_columns
from npoint_cli.graduation.interpolation import METHODS, InterpolationSettings, estimates
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.tasks.inputs import PLAIN_KEYS, TABLE, Data, Reading, layout_option, open_data
from npoint_cli.tasks.outputs import Outcome
from npoint_cli.tasks.request import by_option, number, option, task


@dataclass(kw_only=True)
class Interpolation(Reading):
    values: Data = option(TABLE, "The table of values.", required=True)
    x: str = option(COLUMN, "The column of x, such as interest.", required=True)
    y: Sequence[str] = option(COLUMN_LIST, "A column of values.", required=True)
    # As written, since only the file says whether they are rates.
    at: Sequence[str] = option(several(ValueType(str, "X", "float | str")), "Where to estimate, such as 2.75% or 42.5.")
    subdivide: int | None = option(whole(1, 1000), "Estimate at every Nth part of each interval.")
    method: Sequence[str] = option(several(one_of(METHODS)), "By default, all that apply are used.")
    points: int | None = option(
        whole(2, 20), "Use only so many of the nearest points. By default, all; or 4, if there are over 8."
    )
    limit: float | None = option(number(), "Interpolate the distance from this limit.")
    by: Sequence[str] = by_option()
    layout: Layout = layout_option(PLAIN_KEYS)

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


@task("values")
def interpolate(request: Interpolation) -> Outcome:
    """Estimate a few tabulated values at other x, and say which method the data favour.

    Returns
    -------
    A row for each place and method: the place, method, value, extrapolated, left_out_error and favoured.

    Examples
    --------
    $ npoint interpolate sample_data/annuity_certain.csv --x interest --y annuity --at 2.75%
    >>> values = pd.DataFrame({"x": [10, 20], "y": [4, 16]})
    >>> api.interpolate(values, x="x", y="y", at=15, method="geometric").value.round(9).tolist()
    [8.0]
    """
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
