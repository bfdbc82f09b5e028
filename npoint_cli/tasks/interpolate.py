"""Estimate tabulated values at other x."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array, Sheet, sheet_of
from npoint_cli.errors import UsageError
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import parse_rate, parse_setting
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.whole import read_columns
from npoint_cli.graduation.estimates import Wanted, estimates
from npoint_cli.tasks.inputs import Data, open_data


@dataclass(frozen=True)
class Interpolation:
    file: Data
    reading: ReadOptions
    x: str
    ys: Sequence[str]
    # As written, since only the file says whether they are rates.
    at: Sequence[str] = ()
    subdivide: int | None = None
    methods: Sequence[str] = ()
    points: int | None = None
    limit: float | None = None
    by: Sequence[str] = ()


def _places(at: Sequence[str], name: str, x: Array) -> list[float]:
    rates = normal_name(name) in ("interest", "rate", "interestrate", "i") and np.abs(x).max() < 1
    try:
        places = [parse_rate(text) if rates else parse_setting(text, percent=True) for text in at]
    except ValueError as error:
        raise UsageError(f"--at: {error}") from None
    if np.abs(x).min() >= 1 and any("%" in text for text in at):
        raise UsageError(
            f"--at is a percentage, but {name} holds bare numbers such as {x[0]:g}. Write both the same way."
        )
    return places


def interpolate_file(request: Interpolation) -> Sheet:
    x, ys, by = request.x, request.ys, request.by
    if not ys or not (request.at or request.subdivide):
        raise UsageError("Give --y COLUMN, and --at X or --subdivide N.")
    table = open_data(request.file, request.reading, [x, *ys])
    columns = {"x": (table.column(x), Kind.RATE)} | {f"y {name}": (table.column(name), Kind.RATE) for name in ys}
    rows = read_columns(table, columns | {f"by {name}": (table.column(name), Kind.CODE) for name in by})
    places = _places(request.at, x, rows["x"])
    wanted = Wanted(places, request.subdivide, request.methods, request.points, request.limit)
    found = [
        {f"by_{key}" if key in estimate else key: text for key, text in zip(by, label, strict=True)}
        | ({"y": name} if ys[1:] else {})
        | estimate
        for label, held in rows.split([f"by {name}" for name in by]).items()
        for name in ys
        for estimate in estimates(held, f"y {name}", wanted)
    ]
    return sheet_of(found)
