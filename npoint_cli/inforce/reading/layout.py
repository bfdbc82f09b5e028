"""How one office's files are laid out, from options or from a layout file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from npoint_cli.basis.model import Context
from npoint_cli.common.declarations import (
    COLUMN,
    DATE,
    NAME,
    SWITCH,
    Declaration,
    Section,
    dict_of_pairs,
    one_of,
    pairs,
    several,
    whole,
)
from npoint_cli.common.errors import DataError, UsageError, quoted, suggest
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Kind
from npoint_cli.files.fields.numbers import parse_setting
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.opening import open_table
from npoint_cli.files.selection import ReadOptions, conditions_of
from npoint_cli.files.settings import Setting, as_setting, read_settings
from npoint_cli.files.table import Table
from npoint_cli.inforce.calendar import day_name, years_at_end_of
from npoint_cli.inforce.columns import COLUMNS, OTHER_EXIT, STATUSES
from npoint_cli.inforce.names import CODES, KNOWN_NAMES, code_of

SCENARIO_KEYS = ("scenario", "time", "rate")
# The keys whose entries add to those of a layout that they are laid over.
ADDING_KEYS = ("map", "set", "codes", "where", "ignore", "watch", "multiply")


def _codes_by_column(flag: str, words: Sequence[str]) -> dict[str, dict[str, str]]:
    codes: dict[str, dict[str, str]] = {}
    for key, meaning in dict_of_pairs(flag, words, "sex:0=M", may_be_blank=True).items():
        column, colon, code = key.partition(":")
        if not colon:
            raise UsageError(f"{flag} {quoted(key)}: write it as {flag} sex:0=M.")
        codes.setdefault(column, {})[code] = meaning
    return codes


_key = partial(Declaration, section=Section.READING)
LAYOUT_KEYS = {
    "map": _key(pairs("OURS=THEIRS", "entry_age=IssueAge"), "Name one of the file's columns."),
    "set": _key(pairs("OURS=VALUE", "product=term"), "A constant for a missing column."),
    "codes": _key(
        replace(several(NAME), from_words=_codes_by_column),
        "What a code means, as in sex:0=M. With no meaning, it is read as a blank.",
        metavar="OURS:CODE=MEANING",
    ),
    "multiply": _key(pairs("COLUMN=N", "sum_assured=1000"), "For a column in other units, as in premium=12."),
    "where": _key(
        several(NAME),
        "Keep only the rows with these values; != drops them, and no value matches blanks. >=, >, <= and < compare "
        "numbers and dates.",
        metavar="COLUMN=A,B",
    ),
    "ignore": _key(several(COLUMN), "A column that is rightly unused."),
    "watch": _key(several(COLUMN), "A column that is unused, but whose values may still be warned of."),
    "all_columns": _key(SWITCH, "Make it an error for a column to be neither used nor ignored."),
    "duration_from": _key(whole(), "The duration of a policy in its first year."),
    "durations": _key(
        one_of(("exact", "completed")),
        "Whether whole durations are exact, or are years completed and so half a year short.",
    ),
    "as_at": _key(DATE, "The valuation date, for files that hold dates."),
    "future_business": _key(SWITCH, "Issue dates after {as_at} are intended."),
    "age_basis": _key(one_of(("exact", "last", "nearest")), "How ages are taken from dates.", "exact"),
    "date_order": _key(one_of(("day-first", "month-first")), "How to read a date such as 01/02/2024."),
    "century_start": _key(whole(), "The earliest year that two digits can mean.", metavar="YEAR"),
    "sheet": _key(NAME, "The sheet to read, if a workbook has several."),
    "decimal": _key(one_of(("point", "comma")), "The decimal mark, where a file leaves it open."),
    "encoding": _key(NAME, "The code page, if it is not Unicode or Windows-1252."),
}


@dataclass(frozen=True)
class Layout:
    # Our name for a column: (the file's name, its units to the year if they were stated).
    maps: dict[str, tuple[str, int]] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    codes: dict[str, dict[str, int]] = field(default_factory=dict)
    as_at: int | None = None
    age_basis: str = "exact"
    reading: ReadOptions = ReadOptions()
    # The file's columns that are rightly unused.
    ignored: tuple[str, ...] = ()
    # By column, ours or the file's: what each of its figures is multiplied by.
    multipliers: dict[str, float] = field(default_factory=dict)
    # The duration of a policy in its first year, if that is stated.
    duration_from: int | None = None
    # For a set of scenarios: the file's names for SCENARIO_KEYS.
    scenario_maps: dict[str, str] = field(default_factory=dict)
    # Whether each column must be used, ignored or watched. One that is watched is unused, but may still be warned of.
    # If this is not stated, a command does not require it, and a job requires it of its steps taken together.
    all_columns: bool | None = None
    watched: tuple[str, ...] = ()
    # By column, ours or the file's: the values that are read as blank.
    blank_codes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Whether whole durations are "exact" or years "completed", if that is stated.
    durations: str | None = None
    # Whether issue dates after `as_at` are intended.
    future_business: bool = False
    # Whether the file is another model's, whose rows all stand as they are unless a status is mapped.
    is_foreign: bool = False
    # Where a layout file holds a valuation date. It may be last quarter's, so it is never used.
    stored_date: Setting | None = None
    # The decrements that the run's bases declare; and by status code, any meaning that can only be one of those.
    decrements: tuple[str, ...] = ()
    named_exits: dict[str, Setting] = field(default_factory=dict)

    @property
    def foreign(self) -> "Layout":
        return replace(self, is_foreign=True)

    @property
    def secondary(self) -> "Layout":
        """For a file that the options were not chiefly given for."""
        return replace(self, reading=replace(self.reading, secondary=True, where=()))

    def for_bases(self) -> Context:
        year = None if self.as_at is None else years_at_end_of(self.as_at)
        return Context(year, self.secondary.reading, self.as_at)

    def require_fresh_date(self) -> None:
        """Refuses a run whose only valuation date is one that was saved in a layout file."""
        if self.stored_date and self.as_at is None:
            day = day_name(self.stored_date.date())
            self.stored_date.fail(
                f"a date in a layout may be last quarter's, so it is not used. If this run is at {day}, add "
                f"{Option('as_at', day)}."
            )

    def require_declared_exits(self) -> None:
        """Refuses a status code whose meaning is neither one of ours nor a decrement of the run's bases."""
        for meaning in (meaning for meaning in self.named_exits.values() if meaning.text() not in self.decrements):
            message = (
                f"{quoted(meaning.text())} is not a status, nor a decrement that a basis of this run declares. "
                f"{suggest(meaning.text(), [*STATUSES, *self.decrements])}"
            )
            if meaning.file:
                meaning.fail(message)
            raise UsageError(f"{Option('codes', key='status')}: {message}")

    def decrement_named(self, status: str) -> str | None:
        """The declared decrement that a word in the column of statuses stands for."""
        if status.casefold() in self.codes.get("status", {}):
            return self.named_exits[status.casefold()].text() if status.casefold() in self.named_exits else None
        return next((name for name in self.decrements if normal_name(name) == normal_name(status)), None)

    def for_results(self) -> "Layout":
        """Only the ID's name and the way of reading apply to another model's results."""
        maps = {name: source for name, source in self.maps.items() if name == "policy_id"}
        return Layout(maps, reading=self.secondary.reading, ignored=self.ignored, is_foreign=True)

    def identity(self, heading: str) -> str:
        """What a heading stands for, so that the columns of several files can be matched."""
        mapped = {normal_name(theirs): (ours, units) for ours, (theirs, units) in self.maps.items()}
        name, units = KNOWN_NAMES.get(normal_name(heading), (normal_name(heading), 1))
        if normal_name(heading) in mapped:
            ours, stated = mapped[normal_name(heading)]
            name, units = ours, max(stated, units if name == ours else 1)
        return name if units == 1 else f"{name} in {units}ths"

    def open(self, path: str | Path, also: tuple[str, ...] = ()) -> Table:
        """A file as a table. `also` names more columns that help to find its header."""
        return open_table(path, self.reading, [*KNOWN_NAMES, *(name for name, _ in self.maps.values()), *also])


def _our_column(name: str, setting: Setting) -> tuple[str, int]:
    if normal_name(name) not in KNOWN_NAMES:
        setting.fail(f"there is no in-force column {name}. {suggest(name, COLUMNS)}")
    return KNOWN_NAMES[normal_name(name)]


def _code(column: str, setting: Setting) -> int:
    code = code_of(column, setting.text())
    if code is None:
        setting.fail(f"{quoted(setting.text())} is not a {column}. {suggest(setting.text(), CODES[column][1])}")
    return code


def _constant(column: str, setting: Setting) -> float:
    kind = COLUMNS[column].kind
    text = setting.text()
    if column in CODES:
        return _code(column, setting)
    if kind is Kind.DATE:
        return setting.date()
    if kind not in (Kind.NUMBER, Kind.RATE):
        setting.fail(f"{column} cannot be set. Add it to the file.")
    try:
        return parse_setting(text, percent=kind is Kind.RATE)
    except ValueError as error:
        setting.fail(str(error))


def _multiplier(setting: Setting) -> float:
    """A number, or a fraction such as 1/365.25."""
    top, _, bottom = (replace(setting, value=part) for part in setting.text().partition("/"))
    return top.number(1e-12, 1e12) / (bottom.number(1e-12, 1e12) if bottom.value else 1)


def with_settings(layout: Layout, document: Setting) -> Layout:
    """The layout with the keys of a layout file laid over it."""
    # A key with nothing under it, as an edited template may have, says nothing.
    keys = {key: setting for key, setting in document.mapping(LAYOUT_KEYS).items() if setting.value != ""}
    maps = dict(layout.maps)
    constants = dict(layout.constants)
    codes = dict(layout.codes)
    mapped = dict(keys["map"].mapping()) if "map" in keys else {}
    scenario_maps = layout.scenario_maps | {key: mapped.pop(key).text() for key in SCENARIO_KEYS if key in mapped}
    for name, setting in mapped.items():
        column, units = _our_column(name, setting)
        maps[column] = (setting.text(), units)
    for name, setting in (keys["set"].mapping() if "set" in keys else {}).items():
        column, units = _our_column(name, setting)
        constants[column] = _constant(column, setting) / units
    blank_codes = dict(layout.blank_codes)
    named_exits = dict(layout.named_exits)
    for column, words in (keys["codes"].mapping() if "codes" in keys else {}).items():
        for word, meaning in words.mapping().items():
            # A code that was left to be filled in must not pass for a blank.
            if meaning.value == "" and not (meaning.omitted and column in CODES):
                blank_codes[column] = (*blank_codes.get(column, ()), word.strip())
            elif column == "status" and meaning.text().isidentifier() and code_of(column, meaning.text()) is None:
                codes[column] = codes.get(column, {}) | {word.strip().casefold(): OTHER_EXIT}
                named_exits[word.strip().casefold()] = meaning
            elif column in CODES:
                named_exits.pop(word.strip().casefold() if column == "status" else "", None)
                codes[column] = codes.get(column, {}) | {word.strip().casefold(): _code(column, meaning)}
            else:
                words.fail(f"this column has no codes, so a value can only be made blank. {suggest(column, CODES)}")
    reading: dict[str, Any] = {key: keys[key].text() for key in ("sheet", "encoding") if key in keys}
    choices = {key: LAYOUT_KEYS[key].takes.choices for key in keys}
    chosen = {key: setting.choice(choices[key]) for key, setting in keys.items() if choices[key]}
    reading |= {key: chosen[key] for key in ("decimal", "date_order") if key in chosen}
    if "century_start" in keys:
        reading["century_start"] = keys["century_start"].whole(1800, 2100)
    if "where" in keys:
        reading["where"] = tuple(dict.fromkeys([*layout.reading.where, *conditions_of(keys["where"])]))
    ignored = [item.text() for item in keys["ignore"].items()] if "ignore" in keys else []
    multiply = keys["multiply"].mapping() if "multiply" in keys else {}
    return Layout(
        maps,
        constants,
        codes,
        keys["as_at"].date() if "as_at" in keys else layout.as_at,
        chosen.get("age_basis", layout.age_basis),
        replace(layout.reading, **reading),
        (*layout.ignored, *ignored),
        layout.multipliers | {name: _multiplier(setting) for name, setting in multiply.items()},
        keys["duration_from"].whole(0, 1) if "duration_from" in keys else layout.duration_from,
        scenario_maps,
        keys["all_columns"].flag() if "all_columns" in keys else layout.all_columns,
        (*layout.watched, *(item.text() for item in (keys["watch"].items() if "watch" in keys else ()))),
        blank_codes,
        chosen.get("durations", layout.durations),
        keys["future_business"].flag() if "future_business" in keys else layout.future_business,
        stored_date=layout.stored_date,
        named_exits=named_exits,
    )


def load_layout(path: str | Path | None = None, options: Mapping[str, Any] | None = None) -> Layout:
    """A layout file, with options of the same names laid over it."""
    return with_options(with_file(Layout(), path) if path else Layout(), options or {})


def with_file(layout: Layout, path: str | Path) -> Layout:
    """The layout with a layout file laid over it, but for any valuation date that the file holds."""
    for document in read_settings(path):
        date = document.mapping(LAYOUT_KEYS).get("as_at")
        layout = replace(
            with_settings(layout, document.without({"as_at"})),
            stored_date=date if date and date.value else layout.stored_date,
        )
    return layout


def with_options(layout: Layout, options: Mapping[str, Any]) -> Layout:
    given = {key: value for key, value in options.items() if value not in (None, {}, (), [])}
    try:
        return with_settings(layout, as_setting(given, ""))
    except DataError as error:
        name, _, key = (error.column or "").partition(".")
        raise UsageError(f"{Option(name, key=key or None)}: {error.message}") from None
