"""The options of `pocket`, in groups by what the user is doing. Each group reaches the command as one value."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import click

from npoint_cli import limits
from npoint_cli.cli import options
from npoint_cli.cli.options import Function
from npoint_cli.points.methods import METHODS


def _group(title: str, name: str, kind: Any, *decorators: Callable[[Function], Function]) -> Callable[..., Any]:
    def gather(function: Function) -> Function:
        @functools.wraps(function)
        def wrapper(*arguments: Any, **given: Any) -> Any:
            group = kind(**{field.name: given.pop(field.name) for field in fields(kind)})
            return function(*arguments, **given, **{name: group})

        return wrapper

    return options.section(title, *decorators, gather)


@dataclass(frozen=True)
class Making:
    method: str
    points: int | None
    by: list[str]
    fit: tuple[str, ...]
    variables: list[str]
    amounts: list[str]


making = _group(
    "Making any pocket",
    "making",
    Making,
    click.option(
        "--method",
        default="calibrated",
        metavar="NAME",
        help=f"calibrated (the default), attributes, {', '.join(METHODS)}, or perks-1 to perks-20.",
    ),
    click.option(
        "--points",
        type=click.IntRange(1, limits.POINTS),
        help="At most this many rows [default: 200]; or the points of gauss, equal-weight or grid.",
    ),
    options.by,
    click.option("--fit", multiple=True, metavar="BASIS", help="Make the pocket exact on this basis too. Repeats."),
    options.names(
        "--vars",
        "variables",
        metavar="NAMES",
        help="A formula's variables; or for another model, the attributes to use.",
    ),
    options.names(
        "--amount", "amounts", help="For another model, the amount columns; with --moments, what the total is."
    ),
)


@dataclass(frozen=True)
class Choosing:
    keep: str | None
    max_weight: float | None
    scale: str | None
    id_name: str | None
    results: tuple[str, ...]


choosing = _group(
    "Choosing real policies",
    "choosing",
    Choosing,
    click.option(
        "--results", multiple=True, metavar="FILE", help="Calibrate to another model's per-policy results. Repeats."
    ),
    options.identity,
    click.option(
        "--keep", metavar="FILE", help="IDs of policies that must be in the pocket, each standing for itself."
    ),
    click.option("--max-weight", type=options.number(1e-9), help="No weight may be larger than this."),
    click.option("--scale", metavar="COLUMN", help="Multiply this column by the weight, and add no weight column."),
)


@dataclass(frozen=True)
class Formula:
    moments: tuple[str, ...]
    centre: float | None
    c: float | str | None
    rotate: float | str | None
    exchange: bool
    maturity_age: float | str | None
    gompertz_c: float | None
    max_rows: int | None

    def constants(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "moments"}


formula = _group(
    "Using a classical formula",
    "formula",
    Formula,
    click.option(
        "--moments",
        multiple=True,
        metavar="FILE",
        help="Build a formula's points from moments alone. Repeats, to merge.",
    ),
    click.option(
        "--max-rows",
        type=click.IntRange(1),
        metavar="N",
        help="Merge classes, and give small ones fewer points, to fit N rows.",
    ),
    click.option("--centre", type=options.number(0.01, 100), metavar="K", help="Add a centre point of weight 1 - 1/K."),
    click.option("--c", type=options.number(-10, 10, ("auto",)), help="The free constant of nine-point and normal."),
    click.option(
        "--rotate",
        type=options.number(-360, 360, ("auto",)),
        is_flag=False,
        flag_value="auto",
        metavar="[DEGREES]",
        help="Turn the axes of nine-point or normal: by DEGREES, or to the best angle.",
    ),
    click.option("--exchange", is_flag=True, help="The second solution of cross-kurtosis."),
    click.option(
        "--maturity-age",
        type=options.number(1, 150, ("mean", "lidstone")),
        metavar="AGE",
        help="For the endowment formulae: an age, mean or lidstone. [default: mean]",
    ),
    click.option("--gompertz-c", type=options.number(1.01, 1.5), help="The c of Lidstone's Z-method. [default: 1.1]"),
)


@dataclass(frozen=True)
class Judging:
    validate: tuple[str, ...]
    items: list[str]
    tolerance: float | None
    report: str | None
    plot: str | None


judging = _group(
    "Judging the pocket",
    "judging",
    Judging,
    options.basis("Report the pocket's error on this basis, or folder of them. Repeats."),
    click.option("--validate", multiple=True, metavar="FILE", help="Results to report on, but not to fit. Repeats."),
    options.item,
    click.option(
        "--tolerance",
        type=options.rate(),
        help="With -b or --validate: find about the fewest points within this error. With --points, "
        "exit 3 if it is broken.",
    ),
    options.report,
    options.plot,
)
