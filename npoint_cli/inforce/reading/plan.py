"""The plan by which a book is read: which column, constant or dates supply each of ours, and in what units.

It is made once, from the headings and the layout. It turns each batch into typed values in our own units.
What a pass notices goes in its `Findings`, which change no reading.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np

from npoint_cli.basis.model import Rule
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import OPTIONS_SHOWN, Batch, ColumnRequest, Kind
from npoint_cli.files.fields.numbers import has_no_value
from npoint_cli.files.table import Table
from npoint_cli.inforce.columns import COLUMNS, OTHER_EXIT
from npoint_cli.inforce.names import CODES, code_of, usual_meaning
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.products import ALL_ANNUITIES, FEMALE, MALE, PRODUCTS

# A code for a blank cell, and for one that was rejected.
BLANK = -1
_COUPLE = {"age": "male_age", "age2": "female_age"}
_COUPLE_SEXES = {"sex": MALE, "sex2": FEMALE}
# Among the columns of a stand-in, this is the valuation date.
AS_AT = "as_at"


class Used(Enum):
    """When a stand-in is used, if the file also has the column that it stands in for."""

    NEVER = auto()
    FOR_BLANKS = auto()
    WHEREVER_FILLED = auto()


@dataclass(frozen=True)
class StandIn:
    # The first of these is the one that a message names.
    columns: tuple[str, ...]
    derive: Callable[["ReadingPlan", Batch], Array]
    beside_ours: Used = Used.NEVER
    # Further columns that it reads if the book has them.
    also: tuple[str, ...] = ()


@dataclass
class Findings:
    """What a pass over the book has noticed. None of it changes how a batch is read."""

    # By coded column, the words that were found in it and not understood.
    unknown_codes: dict[str, set[str]] = field(default_factory=dict)
    # By column of sexes, the words that were found in it.
    sex_words: dict[str, set[str]] = field(default_factory=dict)
    # By rule of the bases, the policies that it fits.
    rule_counts: dict[Rule, float] = field(default_factory=dict)
    # By unused column, why it looks as if it changes the answer.
    doubts: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ReadingPlan:
    table: Table
    layout: Layout
    # Whether an option that names a column which the file lacks is passed over, as it is for a pocket.
    lenient: bool
    ignored: frozenset[int]
    # By column of ours: each of the file's columns that could be it, with its `units`.
    sources: Mapping[str, Sequence[tuple[int, int]]]
    # By column of ours, the ways to work it out from others, in order of preference.
    stand_ins: Mapping[str, Sequence[StandIn]]
    findings: Findings = field(default_factory=Findings)

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def couple(self) -> bool:
        """Whether the lives are given as a man's age and a woman's."""
        return all(self.holds(ours) and not self.holds(name) for name, ours in _COUPLE.items())

    @property
    def in_our_units(self) -> bool:
        """A formula's points are written so."""
        return self.holds("class_policies") and self.holds("method")

    @cached_property
    def multipliers(self) -> Mapping[int, float]:
        named = {} if self.in_our_units else self.layout.multipliers
        present = [name for name in named if not self.lenient or self.find(name) is not None]
        return {self.column(name): named[name] for name in present}

    def find(self, name: str) -> int | None:
        """The file's column that a user means, by its own heading or by our name for it."""
        if self.table.matches(name):
            return self.table.column(name)
        return self.index(usual_meaning(name))

    def column(self, name: str) -> int:
        """As `find`, and an error if there is none."""
        index = self.find(name)
        return self.table.column(name) if index is None else index

    def our_name(self, name: str) -> str:
        """Our column that a user means, by its heading or by our name for it. It is "" if the book has none such."""
        if self.table.matches(name):
            return self.name_of(self.table.column(name)) or ""
        return usual_meaning(name) if self.has(usual_meaning(name)) else ""

    def is_ignored_for(self, product: int, index: int | None) -> bool:
        """`annuity:COLUMN` covers every kind of annuity, and `assurance:COLUMN` every assurance."""
        kinds = (PRODUCTS[product], "annuity" if product in ALL_ANNUITIES else "assurance")
        ignored = (text.partition(":") for text in self.layout.ignored)
        return any(kind in kinds and column and self.find(column) == index for kind, _, column in ignored)

    def holds(self, name: str) -> bool:
        """Whether a column or a constant supplies one of ours, with no stand-in."""
        return name in self.sources or name in self.layout.constants

    def index(self, name: str) -> int | None:
        candidates = self.sources.get(_COUPLE.get(name, name) if self.couple else name)
        if candidates and len(candidates) > 1:
            headers = [self.table.header[index] for index, _ in candidates]
            remedy = (
                f"Which is it? Say with {Option('map', headers[0], key=name)}, or the other"
                if len(set(headers)) > 1
                else "Rename one"
            )
            raise DataError(
                f"{' and '.join(headers)} could each be the {name}. {remedy}.",
                Location(self.table.name, self.table.file.header_line),
            )
        return candidates[0][0] if candidates else None

    def candidates(self, *names: str) -> list[int]:
        """Every column of the file that could be one of these of ours."""
        return [index for name in names for index, _ in self.sources.get(name, ())]

    def units(self, name: str) -> int:
        """12 for a column in months, 100 for one in per cent, and otherwise 1."""
        return self.sources.get(name, [(0, 1)])[0][1]

    def in_months(self, name: str) -> bool:
        """Whether the file holds one of our columns in months."""
        return self.units(name) == 12

    def _kind(self, name: str) -> Kind:
        return Kind.NUMBER if self.units(name) == 100 else COLUMNS[name].kind

    def names_of(self, index: int) -> list[str]:
        """Our names for one of the file's columns. A date may be mapped to two."""
        return [name for name, candidates in self.sources.items() if index in dict(candidates)]

    def name_of(self, index: int) -> str | None:
        return next(iter(self.names_of(index)), None)

    def stand_in(self, name: str) -> StandIn | None:
        """What is used in place of one of our columns, or beside it."""
        if self.couple and name in _COUPLE:
            return None
        usable = (way for way in self.stand_ins.get(name, ()) if all(map(self.holds, set(way.columns) - {AS_AT})))
        return next((way for way in usable if way.beside_ours is not Used.NEVER or not self.holds(name)), None)

    def dates_for(self, name: str) -> tuple[str, ...]:
        """The columns that supply `name`, if the book lacks it."""
        way = None if self.holds(name) else self.stand_in(name)
        return tuple(column for column in way.columns if column != AS_AT) if way else ()

    def has(self, name: str) -> bool:
        """Whether a column, a constant or some dates supply one of our columns."""
        paired = self.couple and (name in _COUPLE or name in _COUPLE_SEXES)
        return paired or self.holds(name) or bool(self.dates_for(name))

    @property
    def held(self) -> list[str]:
        """Each of our columns that the book has."""
        return list(filter(self.has, COLUMNS))

    def header(self, name: str) -> str:
        """What to call the column in a message."""
        dates = self.dates_for(name)
        index = self.index(dates[0] if dates else name)
        return name if index is None else self.table.header[index]

    def missing(self, name: str, why: str) -> DataError:
        others = [header for index, header in enumerate(self.table.header) if not self.name_of(index)]
        unused = f" Columns not in use: {some(others, 12)}." if others else ""
        return DataError(
            f"there is no column {name}, {why}. Name it with {Option('map', 'COLUMN', key=name)}, or if it is the "
            f"same for every policy, with {Option('set', 'VALUE', key=name)}.{unused}",
            Location(self.table.name, self.table.file.header_line),
        )

    def requests(self, names: Iterable[str]) -> list[ColumnRequest]:
        """The file's columns that must be read to supply these of ours."""
        wanted = []
        for name in names:
            way = self.stand_in(name)
            for column in (name, *way.columns, *way.also) if way else (name,):
                if (index := self.index(column)) is not None:
                    wanted.append((index, self._kind(column)))
        return list(dict.fromkeys(wanted))

    def stored(self, batch: Batch, name: str) -> Array:
        """A numeric column or a date in our units, from the file or a constant, with NaN for blanks."""
        constant = self.layout.constants.get(name)
        index = self.index(name)
        if index is None:
            return np.full(len(batch), np.nan if constant is None else float(constant))
        values = batch.values[index, self._kind(name)]
        if index in self.multipliers:
            values = values * self.multipliers[index]
        if name == "duration" and self.layout.duration_from and not self.in_our_units:
            values = values - self.layout.duration_from
        if name == "duration" and self.layout.durations == "completed" and not self.in_our_units:
            values = values + 0.5 * (values % 1 == 0)
        values = values if self.units(name) == 1 else values / self.units(name)
        return values if constant is None else self._agreeing(batch, name, values, np.isnan(values), constant)

    def _agreeing(self, batch: Batch, name: str, values: Array, blank: Array, constant: float) -> Array:
        """--set fills a column's blanks, but may not overrule what the file says."""
        message = f"differs from the constant given for {name}. Drop {Option('set', key=name)}, or remove the column."
        batch.reject(~blank & (values != constant), self.header(name), message, fatal=True)
        return np.full(len(batch), constant, values.dtype)

    def number(self, batch: Batch, name: str) -> Array:
        """A numeric column in years or money, with NaN for blanks."""
        way = self.stand_in(name)
        if way is None:
            return self.stored(batch, _COUPLE.get(name, name) if self.couple else name)
        if AS_AT in way.columns and self.layout.as_at is None:
            raise DataError(
                f"{self.header(way.columns[0])} can stand in for {name} only at a valuation date. Add "
                f"{Option('as_at', 'DATE')}, as in {Option('as_at', '2025-12-31')}.",
                Location(self.table.name, column=self.header(way.columns[0])),
            )
        derived = way.derive(self, batch)
        if not self.holds(name):
            return derived
        ours = self.stored(batch, name)
        return np.where(np.isnan(ours) if way.beside_ours is Used.FOR_BLANKS else ~np.isnan(derived), derived, ours)

    def labelled(self, batch: Batch, name: str, meaning: Callable[[str], int]) -> Array:
        """A coded column through `meaning`, or BLANK where there is none."""
        index = self.index(name)
        if index is None:
            return np.full(len(batch), BLANK, np.int8)
        codes, labels = batch.values[index, Kind.CODE]
        return np.array([meaning(label) for label in labels], np.int8).take(codes)

    def meaning(self, name: str, label: str) -> int | None:
        """The code that a word stands for in one of our columns: as the layout says, or else as usual."""
        if name == "status" and self.layout.decrement_named(label):
            return OTHER_EXIT
        stated = self.layout.codes.get(name, {})
        shared = self.layout.codes.get("sex", {}) if name.startswith("sex") else {}
        return stated.get(label.casefold(), shared.get(label.casefold(), code_of(name, label)))

    def _reject_codes(self, batch: Batch, name: str, rows: Array) -> None:
        """Each unknown word is a fault of its own, with the option that would mend it."""
        codes, labels = batch.values[self.index(name), Kind.CODE]  # type: ignore[index]
        choices = CODES[name][1]

        def fault(row: int) -> str:
            word = quoted(labels[codes[row]])
            return (
                f"{word} is not a known {name.rstrip('23')}. Say with {Option('codes')} which of {', '.join(choices)} "
                "it means."
            )

        for code in np.unique(codes[rows])[:OPTIONS_SHOWN].tolist():
            self.findings.unknown_codes.setdefault(name, set()).add(labels[code])
            blank = "|".join(choices) if len(choices) <= 4 else name.upper()
            option = str(Option("codes", blank, key=(name, labels[code][:200])))
            batch.reject(rows & (codes == code), self.header(name), fault, option=option)
        batch.reject(rows, self.header(name), fault)

    def code(self, batch: Batch, name: str, used: Array | None = None) -> Array:
        """A product, sex or frequency as its number. Unknown words are faults in the `used` rows."""
        if self.couple and name in _COUPLE_SEXES:
            return np.full(len(batch), _COUPLE_SEXES[name], np.int8)
        unknown = -2

        def meaning(label: str) -> int:
            code = self.meaning(name, label)
            return code if code is not None else BLANK if has_no_value(label) else unknown

        values = self.labelled(batch, name, meaning)
        if name.startswith("sex") and self.layout.codes and (index := self.index(name)) is not None:
            words = batch.values[index, Kind.CODE].labels[:OPTIONS_SHOWN]
            self.findings.sex_words.setdefault(name, set()).update(words)
        if (strange := values == unknown).any():
            self._reject_codes(batch, name, strange if used is None else strange & used)
            values[strange] = BLANK
        if name in self.layout.constants:
            return self._agreeing(batch, name, values, values == BLANK, self.layout.constants[name])
        return values
