"""The options of `pocket`, in groups by what the user is doing."""

import click

from npoint_cli.cli import options
from npoint_cli.points.methods import METHODS

making = options.section(
    "Making any pocket",
    click.option(
        "--method",
        default="calibrated",
        metavar="NAME",
        help=f"calibrated (the default), attributes, {', '.join(METHODS)}, or perks-1 to perks-20.",
    ),
    click.option(
        "--points",
        type=int,
        help="At most this many rows [default: 200], up to 2,000, or 20,000 with --by; or the points of gauss, "
        "equal-weight or grid.",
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


choosing = options.section(
    "Choosing real policies",
    click.option(
        "--results", multiple=True, metavar="FILE", help="Calibrate to another model's per-policy results. Repeats."
    ),
    options.flows,
    options.identity,
    click.option(
        "--keep", metavar="FILE", help="IDs of policies that must be in the pocket, each standing for itself."
    ),
    click.option(
        "--previous",
        metavar="POCKET",
        help="Start from an earlier pocket's policies and weights, and change as little as accuracy allows.",
    ),
    click.option("--max-weight", metavar="NUMBER", help="No weight may be larger than this."),
    options.seed,
    click.option("--scale", metavar="COLUMN", help="Multiply this column by the weight, and add no weight column."),
)


formula = options.section(
    "Using a classical formula",
    click.option(
        "--moments",
        multiple=True,
        metavar="FILE",
        help="Build a formula's points from moments alone. Repeats, to merge.",
    ),
    click.option(
        "--max-rows",
        type=int,
        metavar="N",
        help="Merge classes, and give small ones fewer points, to fit N rows.",
    ),
    click.option("--centre", metavar="K", help="Add a centre point of weight 1 - 1/K."),
    click.option("--c", metavar="NUMBER", help="The free constant of nine-point and normal."),
    click.option(
        "--rotate",
        is_flag=False,
        flag_value="auto",
        metavar="[DEGREES]",
        help="Turn the axes of nine-point or normal: by DEGREES, or to the best angle.",
    ),
    click.option("--exchange", is_flag=True, help="The second solution of cross-kurtosis."),
    click.option(
        "--maturity-age",
        metavar="AGE",
        help="For the endowment formulae: an age, mean or lidstone. [default: mean]",
    ),
    click.option("--gompertz-c", metavar="NUMBER", help="The c of Lidstone's Z-method. [default: 1.1]"),
)


judging = options.section(
    "Judging the pocket",
    options.basis("Report the pocket's error on this basis, or folder of them. Repeats."),
    click.option("--validate", multiple=True, metavar="FILE", help="Results to report on, but not to fit. Repeats."),
    options.cashflows,
    options.item,
    click.option(
        "--tolerance",
        multiple=True,
        metavar="[ITEM=]RATE",
        help="With -b or --validate: find about the fewest points within this error. With --points, "
        "exit 3 if it is broken.",
    ),
    options.report,
    options.plot,
)
