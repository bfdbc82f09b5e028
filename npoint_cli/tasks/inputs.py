"""The tables that a task is given, their dates, and how each is opened."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from npoint_cli.common import limits
from npoint_cli.common.declarations import (
    DATE,
    OUTPUT_OF_ROWS,
    Declaration,
    Holds,
    Section,
    ValueType,
    as_given,
    several,
    whole,
)
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.fields.dates import parse_date
from npoint_cli.files.joined import JoinedTable
from npoint_cli.files.opening import memory_table, open_table
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.settings import Setting
from npoint_cli.files.table import Table
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.reading.layout import LAYOUT_KEYS, Layout, load_layout, with_options
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.planning import plan_for
from npoint_cli.inforce.reading.units import with_duration_settled
from npoint_cli.tasks.request import Request, option


@dataclass(frozen=True)
class Frame:
    """A table in memory, and what to call it in a message."""

    table: pa.Table
    name: str


Data = str | Path | Frame
# A book, whole or in parts.
Files = Data | Sequence[Data]


def open_data(data: Data, reading: ReadOptions, expected: Iterable[str] = ()) -> Table:
    if isinstance(data, Frame):
        return memory_table(data.table, data.name, reading)
    return open_table(data, reading, expected)


@dataclass(frozen=True)
class Extract:
    """The files of a book, how they are laid out, and where bad rows may go."""

    data: Files
    layout: Layout = field(default_factory=Layout)
    rejects: Rejects | None = None
    # Whether `rejects` could have been given.
    may_reject: bool = False

    def _part(self, data: Data, also: tuple[str, ...]) -> Table:
        if isinstance(data, Frame):
            return memory_table(data.table, data.name, self.layout.reading)
        return self.layout.open(data, also)

    def table(self, *also: str | None) -> Table:
        """`also` names more columns that help to find the header."""
        files = [self.data] if isinstance(self.data, Data) else self.data
        parts = [self._part(data, tuple(filter(None, also))) for data in files]
        table = parts[0] if len(parts) == 1 else JoinedTable(parts, self.layout.identity, {"count": "1", "weight": "1"})
        table.rejects = self.rejects
        table.may_reject = self.may_reject
        return table

    def open(self, *also: str | None) -> ReadingPlan:
        """The book, with each of our columns bound to its source."""
        return with_duration_settled(plan_for(self.table(*also), self.layout))


def open_files(files: Sequence[Data], layout: Layout, also: tuple[str, ...] = ()) -> list[Table]:
    return [Extract(data, layout).table(*also) for data in files]


def open_pocket(data: Data, layout: Layout, id_name: str | None) -> ReadingPlan:
    """The layout is its book's, and may name columns that a formula pocket lacks."""
    plan = plan_for(Extract(data, layout.secondary).table(id_name), layout, lenient=True)
    plan.table.conditions = [
        condition
        for condition in layout.reading.where
        if plan.our_name(condition.column) or plan.table.matches(condition.column)
    ]
    return with_duration_settled(plan)


# ---- The types of option that name an input. The API tells them apart, to turn its frames into tables.


def _data(value: Any) -> Any:
    value = Path(value) if isinstance(value, PathLike) else value
    if not isinstance(value, Data):
        raise ValueError(f"{value!r} is not a path or a table.")
    return value


def _settings(value: Any) -> Any:
    if not isinstance(value, str | Path | Mapping | Setting):
        raise ValueError(f"{value!r} is not a path or a dict.")
    return value


def _layout(given: Any) -> Layout:
    """From a layout file or its keys; or from the command line, the two as a pair."""
    if isinstance(given, Layout):
        return given
    if isinstance(given, tuple):
        return load_layout(*given)
    return load_layout(None, given) if isinstance(given, Mapping) else load_layout(given)


TABLE = ValueType(_data, "FILE", "Data", "It is a frame or a path.", Holds.TABLE)
BOOK = replace(
    several(TABLE), in_python="It is a frame, a path, or a list of them. A frame's index is read only if it has a name."
)
RUNS = replace(
    several(TABLE), annotation="Runs", in_python="It is a frame or a path, a list of runs, or a dict of them by name."
)
SCENARIO_TABLE = replace(TABLE, annotation="Paths", in_python="It is a frame, a path or a two-dimensional array.")
SCENARIO_TABLES = replace(
    several(SCENARIO_TABLE),
    annotation="Paths | Sequence[Paths] | Mapping[str, Paths]",
    in_python="It is a frame, a path or a two-dimensional array; or a list or dict of them.",
)
SETTINGS = ValueType(_settings, "FILE", "Settings", "It is a path, or a dict of that file's keys.", Holds.SETTINGS)
BASIS = replace(
    SETTINGS,
    metavar="BASIS",
    in_python=f"{SETTINGS.in_python} There a frame or a Series may stand for the path of a table, scale or curve.",
)
BASES = several(BASIS)
MORTALITY_TABLE = ValueType(str, "REFERENCE", "Data | pd.Series", "It may also be a frame or a Series.")

# A file of other things than policies takes only these of a layout's keys.
PLAIN_KEYS = {key: LAYOUT_KEYS[key] for key in ("sheet", "decimal", "encoding", "where", "ignore")}


def layout_option(keys: Mapping[str, Declaration], holds: Holds = Holds.TEXT) -> Any:
    """The command line takes each of the `keys` as an option, and a layout file too if it `holds` settings."""
    meaning = "How the files are read: a layout file, which holds keys such as map, set, codes and where for reuse."
    return option(replace(SETTINGS, read=_layout, holds=holds), meaning, section=Section.READING, parts=keys)


book_option = partial(option, BOOK, meaning="The policies.", required=True)
inforce_option = partial(option, BOOK, "The book that the pocket stands for.")
# Outputs opens the file, since rows are written to it while the book is read.
rejects_option = partial(
    option,
    replace(OUTPUT_OF_ROWS, read=as_given),
    "Carry on past bad rows, and write them here with reasons.",
    section=Section.READING,
)


@dataclass(kw_only=True)
class Reading(Request):
    layout: Layout = layout_option({key: each for key, each in LAYOUT_KEYS.items() if key != "watch"}, Holds.SETTINGS)

    @property
    def reads_scenarios(self) -> bool:
        return False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.layout.scenario_maps and not self.reads_scenarios:
            key = next(iter(self.layout.scenario_maps))
            raise UsageError(
                f"{Option('map', key=key)}: there is no in-force column {key}. That is for a file of scenarios."
            )

    def prepare(self) -> None:
        self.layout.require_fresh_date()


@dataclass(kw_only=True)
class WithSteps(Reading):
    """A request that may read a file of scenarios or of flows, whose steps may be shorter than years."""

    per_year: int | None = option(
        whole(1, limits.LONG_KEYS),
        "The steps in a year, such as 12, where a file of flows or scenarios does not say.",
        section=Section.READING,
    )


@dataclass(kw_only=True)
class OnBook(Reading):
    """A request about one book, in one file or several."""

    book: Sequence[Data] = book_option()
    rejects: Rejects | None = rejects_option()

    def require_book(self) -> None:
        if not self.book:
            raise UsageError("Give the book, as a FILE.")

    @property
    def extract(self) -> Extract:
        return Extract(self.book, self.layout, self.rejects, may_reject=True)


from_option = partial(option, replace(DATE, read=lambda day: parse_date(str(day))))


@dataclass(kw_only=True)
class OverPeriod(Reading):
    from_: int | None = from_option("The date at which the period starts.")
    as_at: Any = option(DATE, "The date at which the period ends.")

    def prepare(self) -> None:
        self.layout = with_options(self.layout, {"as_at": self.as_at})
        super().prepare()

    def dates(self, longest_years: int = limits.AGE) -> tuple[int, int]:
        """The opening and closing dates, as days since 1970."""
        opening = self.from_
        closing = self.layout.as_at
        if opening is None or closing is None:
            raise UsageError(f"Give the period, with {Option('from_', 'DATE')} and {Option('as_at', 'DATE')}.")
        dates = f"{Option('from_', day_name(opening))} and {Option('as_at', day_name(closing))}"
        if opening >= closing:
            raise UsageError(f"{dates} are in the wrong order. The period must start before it ends.")
        if closing - opening > 366 * longest_years:
            raise UsageError(f"{dates} are more than the limit of {longest_years} years apart. Check both dates.")
        return opening, closing

    @property
    def opening_layout(self) -> Layout:
        return replace(self.layout, as_at=self.from_)
