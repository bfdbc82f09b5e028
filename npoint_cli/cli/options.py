"""Options that several commands share, under the same names."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from npoint_cli.cli.job import Job
from npoint_cli.cli.sections import in_section
from npoint_cli.errors import UsageError, quoted
from npoint_cli.files.fields.numbers import parse_rate, parse_setting
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.inforce.layout import CHOICES, Layout, load_layout
from npoint_cli.tasks.inputs import Extract

Function = Callable[..., Any]


class Parsed(click.ParamType):
    """A value read by one of our own parsers, within bounds."""

    def __init__(
        self, name: str, parse: Callable[[str], float], low: float, high: float, words: tuple[str, ...] = ()
    ) -> None:
        self.name, self.parse, self.low, self.high, self.words = name, parse, low, high, words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str) or value in self.words:
            return value
        try:
            number = self.parse(value)
        except ValueError as error:
            self.fail(str(error) + (f" It may also be {' or '.join(self.words)}." if self.words else ""), param, ctx)
        if not self.low <= number <= self.high:
            self.fail(
                f"{value} must be at least {self.low:g}"
                + (f" and at most {self.high:g}." if self.high < 1e300 else "."),
                param,
                ctx,
            )
        return number


def rate(low: float = 0.0, high: float = 1e300) -> Parsed:
    return Parsed("rate", parse_rate, low, high)


def number(low: float = -1e300, high: float = 1e300, words: tuple[str, ...] = ()) -> Parsed:
    return Parsed("number", parse_setting, low, high, words)


def _names(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def names(*flags: str, help: str, metavar: str = "COLUMN") -> Callable[[Function], Function]:
    """An option that repeats, and takes a list with commas."""
    return click.option(*flags, multiple=True, callback=_names, metavar=metavar, help=help)


def basis(
    help: str = "A basis file, or a folder of them. Repeats.", required: bool = False
) -> Callable[[Function], Function]:
    return click.option("-b", "--basis", "bases", multiple=True, required=required, metavar="BASIS", help=help)


def files(required: bool = True) -> Callable[[Function], Function]:
    """One book, in one file or several."""
    return click.argument("files", metavar="FILE..." if required else "[FILE]...", nargs=-1, required=required)


by = names("--by", help="Work on each group of this column. Repeats.")
plot = click.option("--plot", metavar="FILE", help="Also draw a chart, as .png or .svg.")
tolerance = click.option("--tolerance", type=rate(), help="Exit 3 if any error is larger than this, such as 0.1%.")
report = click.option(
    "--report",
    metavar="FILE",
    help="Write the error report here; a name ending .html gives a page to sign off.",
)
item = names("--item", "items", metavar="ITEM", help="Report and judge only this item. Repeats.")
level = click.option(
    "--level",
    type=rate(0.01, 0.999999),
    default=0.95,
    help="The chance that each interval covers. [default: 95%]",
)
identity = click.option(
    "--id", "id_name", metavar="COLUMN", help="The column that identifies a policy. [default: policy_id]"
)
rejects = click.option("--rejects", metavar="FILE", help="Carry on past bad rows, and write them here with reasons.")


def together(*decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    return lambda function: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), function)


def section(title: str, *decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """Options that --help lists together, under a title."""
    return lambda function: in_section(title, together(*decorators), function)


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
        help="Keep only the rows with these values; != drops them, and no value matches blanks. Repeats.",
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
        help="What a code means, as in sex:0=M. Repeats.",
    ),
    click.option(
        "--multiply", multiple=True, metavar="COLUMN=N", help="For a column in other units, as in premium=12. Repeats."
    ),
    click.option("--duration-from", type=click.IntRange(0, 1), help="The duration of a policy in its first year."),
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


def pairs(option: str, texts: tuple[str, ...], example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise UsageError(f"{option} {quoted(text)}: write it as {option} {example}.")
        if found.setdefault(key, value) != value:
            raise UsageError(f"{option} gives {key} two values. Keep one.")
    return found


def _as_layout(function: Function) -> Function:
    @functools.wraps(function)
    def wrapper(job: Job, **options: Any) -> Any:
        plain = ("sheet", "encoding", "as_at", "century_start", "where", "ignore", "duration_from", *CHOICES)
        stated = {key: options.pop(key, None) for key in plain}
        stated["multiply"] = pairs("--multiply", options.pop("multiply", ()), "sum_assured=1000")
        stated["map"] = pairs("--map", options.pop("map_", ()), "entry_age=IssueAge")
        stated["set"] = pairs("--set", options.pop("set_", ()), "product=term")
        stated["codes"] = {}
        for key, meaning in pairs("--code", options.pop("codes", ()), "sex:0=M").items():
            column, colon, code = key.partition(":")
            if not colon:
                raise UsageError(f"--code {quoted(key)}: write it as --code sex:0=M.")
            stated["codes"].setdefault(column, {})[code] = meaning
        return function(job, layout=load_layout(options.pop("layout_file", None), stated), **options)

    return wrapper


# Each gives the command one argument, `layout`.
reading = section("Reading files", _READING, _as_layout)
inforce = section("Reading files", _INFORCE, _READING, _as_layout)


def extract(job: Job, file: str | Sequence[str], layout: Layout, rejects: str | None) -> Extract:
    return Extract(file, layout, Rejects(job.file(rejects), rejects) if rejects else None)
