"""Which of a file's columns, constants or dates supplies each in-force column."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

import numpy as np

from npoint_cli.basis.model import Rule
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, quoted, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.fields.numbers import has_no_value, number_in
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.problems import OPTIONS_SHOWN
from npoint_cli.files.screening import CellTest
from npoint_cli.files.selection import Condition, day_in
from npoint_cli.files.table import Table
from npoint_cli.inforce.columns import AMOUNTS, COLUMNS
from npoint_cli.inforce.names import CODES, FALLBACK_NAMES, KNOWN_NAMES, code_of, usual_meaning
from npoint_cli.inforce.reading.conditions import row_test
from npoint_cli.inforce.reading.exits import EXIT_DATES, exit_rule, is_no_date, note_exits
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.inforce.reading.stand_ins import AS_AT, STAND_INS, StandIn, Used
from npoint_cli.products import ALL_ANNUITIES, FEMALE, MALE, PRODUCTS

# A code for a blank cell, and for one that was rejected.
BLANK = -1
_COUPLE = {"age": "male_age", "age2": "female_age"}
_COUPLE_SEXES = {"sex": MALE, "sex2": FEMALE}


class Binding:
    def __init__(self, table: Table, layout: Layout, lenient: bool = False) -> None:
        """`lenient` passes over a map to a column that the file lacks, as a formula pocket does."""
        self.table = table
        self.name = table.name
        self.layout = layout
        self.lenient = lenient
        self.ignored = {
            i for text in layout.ignored for name in (text, *text.split(",")) for i in table.matches(name.strip())
        }
        # By coded column, the words that were found in it and not understood.
        self.unknown_codes: dict[str, set[str]] = {}
        # By column of sexes, the words that were found in it.
        self._sex_words: dict[str, set[str]] = {}
        # By rule of the bases: the policies that it fits, once the book has been read.
        self.rule_counts: dict[Rule, float] = {}
        # By unused column, why it looks as if it changes the answer.
        self.doubts: dict[int, str] = {}
        self._candidates: dict[str, list[tuple[int, int]]] = {}
        for name, (header, units) in layout.maps.items():
            if not lenient or table.matches(header):
                usual = KNOWN_NAMES.get(normal_name(header), ("", 1))
                self._candidates[name] = [(table.column(header), max(units, usual[1] if usual[0] == name else 1))]
        mapped = {name: candidates[0][0] for name, candidates in self._candidates.items()}
        for fallback in (False, True):
            taken = set(self._candidates) | (set(layout.constants) if fallback else set())
            for index, header in enumerate(table.header):
                name, units = KNOWN_NAMES.get(normal_name(header), ("", 1))
                free = (
                    name
                    and not (COLUMNS[name].marks_exit and layout.is_foreign)
                    and name not in taken
                    and index not in (*mapped.values(), *self.ignored)
                )
                if free and (normal_name(header) in FALLBACK_NAMES) == fallback:
                    self._candidates.setdefault(name, []).append((index, units))
        self.couple = all(self.holds(ours) and not self.holds(name) for name, ours in _COUPLE.items())
        # A formula's points are written in our own units.
        self.in_our_units = self.holds("class_policies") and self.holds("method")
        self.multipliers = {} if self.in_our_units else self._multipliers()
        table.row_test = partial(row_test, self)
        dates = self._indexes(name for name, column in COLUMNS.items() if column.kind is Kind.DATE)
        percent = self._indexes(name for name in self._candidates if self.units(name) == 100)
        percent += [index for index, multiplier in self.multipliers.items() if multiplier == 0.01]
        table.mark(self._indexes(AMOUNTS), dates, percent)
        table.at_end += [self._refuse_clashing_sexes, lambda: note_exits(table.name, table.exits)]
        table.blanks = self._blanks()
        table.exit_rule = exit_rule(self)

    def _blanks(self) -> list[CellTest]:
        """A test for each column that has values which are to be read as blank."""
        tests: list[CellTest] = [(index, is_no_date) for index in self._indexes(EXIT_DATES)]
        for name, values in self.layout.blank_codes.items():
            index = self.index(name) if name in COLUMNS else None
            if index is None and (self.table.matches(name) or not self.lenient):
                index = self.table.column(name)
            if index is not None:
                is_dated = COLUMNS[self.name_of(index) or "policy_id"].kind is Kind.DATE
                tests.append((index, Condition(name, values).test(day_in if is_dated else number_in)))
        return tests

    def _indexes(self, names: Iterable[str]) -> list[int]:
        return [index for name in names for index, _ in self._candidates.get(name, ())]

    def _multipliers(self) -> dict[int, float]:
        by_column = {}
        for name, multiplier in self.layout.multipliers.items():
            index = self.find(name)
            if index is not None or not self.lenient:
                by_column[self.table.column(name) if index is None else index] = multiplier
        return by_column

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
        return name in self._candidates or name in self.layout.constants

    def index(self, name: str) -> int | None:
        """The file's column for one of ours."""
        candidates = self._candidates.get(_COUPLE.get(name, name) if self.couple else name)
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

    def candidates(self, name: str) -> list[int]:
        """Every column of the file that could be one of ours."""
        return self._indexes([name])

    def units(self, name: str) -> int:
        """12 for a column in months, 100 for one in per cent, and otherwise 1."""
        return self._candidates.get(name, [(0, 1)])[0][1]

    def in_months(self, name: str) -> bool:
        """Whether the file holds one of our columns in months."""
        return self.units(name) == 12

    def _kind(self, name: str) -> Kind:
        return Kind.NUMBER if self.units(name) == 100 else COLUMNS[name].kind

    def names_of(self, index: int) -> list[str]:
        """Our names for one of the file's columns. A date may be mapped to two."""
        return [name for name, candidates in self._candidates.items() if index in dict(candidates)]

    def name_of(self, index: int) -> str | None:
        """Our name for one of the file's columns."""
        return next(iter(self.names_of(index)), None)

    def stand_in(self, name: str) -> StandIn | None:
        """What is used in place of one of our columns, or beside it."""
        if self.couple and name in _COUPLE:
            return None
        usable = (way for way in STAND_INS.get(name, ()) if all(map(self.holds, set(way.columns) - {AS_AT})))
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
        """The error for a column that is needed and absent."""
        others = [header for index, header in enumerate(self.table.header) if not self.name_of(index)]
        unused = f" Columns not in use: {some(others, 12)}." if others else ""
        return DataError(
            f"there is no column {name}, {why}. Name it with {Option('map', 'COLUMN', key=name)}, or if it is the "
            f"same for every policy, with {Option('set', 'VALUE', key=name)}.{unused}",
            Location(self.table.name, self.table.file.header_line),
        )

    def requests(self, names: Iterable[str]) -> list[Request]:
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

    def _refuse_clashing_sexes(self) -> None:
        """M is a man in English, and a woman in Spanish and Portuguese."""
        for name, words in sorted(self._sex_words.items()):
            stated = self.layout.codes.get("sex", {}) | self.layout.codes.get(name, {})
            meanings = {word: self.meaning(name, word) for word in sorted(words)}
            if {MALE, FEMALE} <= set(meanings.values()):
                continue
            for sex_word, coded in product((w for w in meanings if w.casefold() not in stated), meanings):
                if (
                    coded.casefold() in stated
                    and meanings[sex_word] == meanings[coded]
                    and meanings[sex_word] in (MALE, FEMALE)
                ):
                    sex, other = ("male", "F") if meanings[sex_word] == MALE else ("female", "M")
                    refuse(
                        f"{quoted(sex_word)} and {quoted(coded)} are both read as {sex}. Which is {quoted(sex_word)}? "
                        f"Say with {Option('codes', other, key=(name, sex_word))}, or "
                        f"{Option('codes', sex[0].upper(), key=(name, sex_word))}.",
                        Location(self.table.name, column=self.header(name)),
                    )

    def labelled(self, batch: Batch, name: str, meaning: Callable[[str], int]) -> Array:
        """A coded column through `meaning`, or BLANK where there is none."""
        index = self.index(name)
        if index is None:
            return np.full(len(batch), BLANK, np.int8)
        codes, labels = batch.values[index, Kind.CODE]
        return np.array([meaning(label) for label in labels], np.int8).take(codes)

    def meaning(self, name: str, label: str) -> int | None:
        """The code that a word stands for in one of our columns: as the layout says, or else as usual."""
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
            self.unknown_codes.setdefault(name, set()).add(labels[code])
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
            self._sex_words.setdefault(name, set()).update(batch.values[index, Kind.CODE].labels[:OPTIONS_SHOWN])
        if (strange := values == unknown).any():
            self._reject_codes(batch, name, strange if used is None else strange & used)
            values[strange] = BLANK
        if name in self.layout.constants:
            return self._agreeing(batch, name, values, values == BLANK, self.layout.constants[name])
        return values
