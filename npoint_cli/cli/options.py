"""Options that several commands share, under the same names. What values each takes is stated in tasks/."""

import functools
from collections.abc import Callable
from typing import Any

import click

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.published.choice import WORDS
from npoint_cli.cli.invocation import Invocation
from npoint_cli.cli.sections import in_section
from npoint_cli.common.errors import UsageError, quoted
from npoint_cli.inforce.reading.layout import CHOICES, load_layout
from npoint_cli.outside.path_weights import PATH_MATCHES
from npoint_cli.points.tails import TAILS

Function = Callable[..., Any]


def _names(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def names(*flags: str, help: str, metavar: str = "COLUMN") -> Callable[[Function], Function]:
    """An option that repeats, and takes a list with commas."""
    return click.option(*flags, multiple=True, callback=_names, metavar=metavar, help=help)


def basis(
    help: str = "A basis file, or a folder of them. Repeats.", required: bool = False
) -> Callable[[Function], Function]:
    """The option that names bases."""
    return click.option("-b", "--basis", multiple=True, required=required, metavar="BASIS", help=help)


def files(required: bool = True) -> Callable[[Function], Function]:
    """One book, in one file or several."""
    return click.argument("book", metavar="FILE..." if required else "[FILE]...", nargs=-1, required=required)


by = names("--by", help="Work on each group of this column. Repeats.")
plot = click.option("--plot", metavar="FILE", help="Also draw a chart, as .png or .svg.")
tolerance = click.option(
    "--tolerance",
    multiple=True,
    metavar="[ITEM=]RATE",
    help="Exit 3 if any error is larger than this, such as 0.1%. Repeats, for single items.",
)
report = click.option(
    "--report",
    metavar="FILE",
    help="Write the error report here; a name ending .html gives a page to sign off.",
)
item = names("--item", metavar="ITEM", help="Report and judge only this item. Repeats.")
level = click.option(
    "--level",
    metavar="RATE",
    help="The chance that each interval covers. [default: 95%]",
)
identity = click.option(
    "--id",
    "id_column",
    metavar="COLUMN",
    help="The column that identifies a policy; or `line`, to join files by their order. [default: policy_id]",
)
seed = click.option(
    "--seed", type=int, metavar="N", help="Make another draw. The same N gives the same one. [default: 0]"
)
rejects = click.option("--rejects", metavar="FILE", help="Carry on past bad rows, and write them here with reasons.")


def together(*decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """One decorator that applies several options."""
    return lambda function: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), function)


def section(title: str, *decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """Options that --help lists together, under a title."""
    return lambda function: in_section(title, together(*decorators), function)


cashflows = click.option("--cashflows", is_flag=True, help="With -b, report each year's cash flows.")
flows = click.option(
    "--flows", multiple=True, metavar="FILE", help="Another model's cash flows for each policy and year. Repeats."
)
tails = together(
    click.option(
        "--cte", multiple=True, metavar="LEVEL", help="Also report the mean beyond this level, such as 70. Repeats."
    ),
    click.option("--tail", type=click.Choice(TAILS), help="Which end --cte takes. [default: high]"),
)
aggregate = click.option(
    "--aggregate", metavar="FILE", help="With --stress, add the capital, from this file's risks and correlations."
)
path_weights = click.option(
    "--path-weights", metavar="FILE", help="The paths' weights, from `npoint scenarios`. [default: all equal]"
)
per_year = click.option(
    "--per-year", type=int, metavar="N", help="The steps in a year, such as 12, where a file does not say."
)
read_as = click.option(
    "--read-as",
    multiple=True,
    metavar="[NAME=]KIND",
    help="Read a scenario's variable as a rate, return, growth, level or deflator. Repeats.",
)
runs = section(
    "Runs with many rows for each policy",
    click.option(
        "--time",
        metavar="COLUMN",
        help="The column of periods, in flows with a row for each; or `line`, if the rows are only in order.",
    ),
    click.option("--at", metavar="PERIOD", help="With --results and --time, take the results at this one period."),
    click.option("--paths", metavar="COLUMN", help="The column of paths, in results of one stochastic run."),
    path_weights,
    click.option(
        "--match-paths",
        type=click.Choice(PATH_MATCHES),
        help="How a run's paths find their weights: by name; in order, as a renumbered subset; or numbered from 0.",
    ),
    tails,
)

_READING = together(
    click.option("--sheet", metavar="NAME", help="The sheet to read, if a workbook has several."),
    click.option(
        "--decimal",
        type=click.Choice(CHOICES["decimal"]),
        help="The decimal mark, where a file leaves it open.",
    ),
    click.option("--encoding", metavar="NAME", help="The code page, if it is not Unicode or Windows-1252."),
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=A,B",
        help="Keep only the rows with these values; != drops them, and no value matches blanks. >=, >, <= and < "
        "compare numbers and dates. Repeats.",
    ),
    click.option("--ignore", multiple=True, metavar="COLUMN", help="A column that is rightly unused. Repeats."),
)
_INFORCE = together(
    click.option(
        "--map", "map_", multiple=True, metavar="OURS=THEIRS", help="Name one of the file's columns. Repeats."
    ),
    click.option(
        "--set", "set_", multiple=True, metavar="OURS=VALUE", help="A constant for a missing column. Repeats."
    ),
    click.option(
        "--code",
        "codes",
        multiple=True,
        metavar="OURS:CODE=MEANING",
        help="What a code means, as in sex:0=M. With no meaning, it is read as a blank. Repeats.",
    ),
    click.option(
        "--multiply", multiple=True, metavar="COLUMN=N", help="For a column in other units, as in premium=12. Repeats."
    ),
    click.option("--all-columns", is_flag=True, help="Make it an error for a column to be neither used nor ignored."),
    click.option("--duration-from", type=int, help="The duration of a policy in its first year."),
    click.option(
        "--durations",
        type=click.Choice(CHOICES["durations"]),
        help="Whether whole durations are exact, or are years completed and so half a year short.",
    ),
    click.option("--future-business", is_flag=True, help="Issue dates after --as-at are intended."),
    click.option("--layout", "layout_file", metavar="FILE", help="A YAML file that holds these options for reuse."),
    click.option("--as-at", metavar="DATE", help="The valuation date, for files that hold dates."),
    click.option(
        "--age-basis",
        type=click.Choice(CHOICES["age_basis"]),
        help="How ages are taken from dates. [default: exact]",
    ),
    click.option(
        "--date-order",
        type=click.Choice(CHOICES["date_order"]),
        help="How to read a date such as 01/02/2024.",
    ),
    click.option("--century-start", type=int, metavar="YEAR", help="The earliest year that two digits can mean."),
)


def pairs(option: str, texts: tuple[str, ...], example: str, may_be_blank: bool = False) -> dict[str, str]:
    """Values written as KEY=VALUE, as a dict."""
    values: dict[str, str] = {}
    for text in texts:
        key, sign, value = (part.strip() for part in text.partition("="))
        if not key or not (sign if may_be_blank else value):
            raise UsageError(f"{option} {quoted(text)}: write it as {option} {example}.")
        if values.setdefault(key, value) != value:
            raise UsageError(f"{option} gives {key} two values. Keep one.")
    return values


def _as_layout(function: Function) -> Function:
    @functools.wraps(function)
    def wrapper(invocation: Invocation, **options: Any) -> Any:
        plain = ("sheet", "encoding", "as_at", "century_start", "where", "ignore", "duration_from", *CHOICES)
        stated = {key: options.pop(key, None) for key in plain}
        stated |= {switch: options.pop(switch, None) or None for switch in ("all_columns", "future_business")}
        stated["multiply"] = pairs("--multiply", options.pop("multiply", ()), "sum_assured=1000")
        stated["map"] = pairs("--map", options.pop("map_", ()), "entry_age=IssueAge")
        stated["set"] = pairs("--set", options.pop("set_", ()), "product=term")
        stated["codes"] = {}
        for key, meaning in pairs("--code", options.pop("codes", ()), "sex:0=M", may_be_blank=True).items():
            column, colon, code = key.partition(":")
            if not colon:
                raise UsageError(f"--code {quoted(key)}: write it as --code sex:0=M.")
            stated["codes"].setdefault(column, {})[code] = meaning
        return function(invocation, layout=load_layout(options.pop("layout_file", None), stated), **options)

    return wrapper


# Each gives the command one argument, `layout`.
reading = section("Reading files", _READING, _as_layout)
inforce = section("Reading files", _INFORCE, _READING, _as_layout)


sweeps = section(
    "Multiplying the bases",
    click.option(
        "--vary",
        multiple=True,
        metavar="KEY=VALUES",
        help="Sweep a key: interest=1%:6%:0.5% or mortality.scale=90%,110%. Repeats.",
    ),
    click.option("--stress", multiple=True, metavar="FILE", help="Also apply each stress in this file. Repeats."),
    click.option(
        "--scenarios",
        metavar="FILE",
        help="Interest in each scenario, in any layout that `npoint scenarios` reads.",
    ),
    click.option("--curve", type=click.Choice(CURVE_KINDS), help="What the rates of --scenarios are. [default: spot]"),
    click.option("--curve-unit", type=click.Choice(WORDS["unit"]), help="The unit of their rates, if it is in doubt."),
    click.option("--row-0", type=click.Choice(WORDS["row_0"]), help="Whether a rate at time 0 is for the coming step."),
    read_as,
    per_year,
)
