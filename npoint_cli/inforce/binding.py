"""Which of a file's columns, constants or dates supplies each in-force column."""

from collections.abc import Callable, Iterable

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.errors import DataError, notes, quoted, some
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.table import Table
from npoint_cli.inforce.calendar import age_between, years_between
from npoint_cli.inforce.columns import CODES, COLUMNS, KNOWN_NAMES, code_of
from npoint_cli.inforce.layout import Layout
from npoint_cli.products import FEMALE, MALE

# A code for a blank cell, and for one that was rejected.
BLANK = -1
# What dates can stand in for: the years from one date to another. "" is the valuation date.
_SPANS = {
    "entry_age": ("date_of_birth", "issue_date"),
    "duration": ("issue_date", ""),
    "term": ("issue_date", "maturity_date"),
    "age": ("date_of_birth", ""),
    "age2": ("date_of_birth2", ""),
    "age3": ("date_of_birth3", ""),
}
_COUPLE = {"age": "male_age", "age2": "female_age"}
_COUPLE_SEXES = {"sex": MALE, "sex2": FEMALE}


class Binding:
    def __init__(self, table: Table, layout: Layout, lenient: bool = False) -> None:
        """`lenient` passes over a map to a column that the file lacks, as a formula pocket does."""
        self.table, self.layout = table, layout
        self._candidates: dict[str, list[tuple[int, int]]] = {}
        for name, (header, units) in layout.maps.items():
            if not lenient or table.matches(header):
                usual = KNOWN_NAMES.get(normal_name(header), ("", 1))
                self._candidates[name] = [(table.column(header), max(units, usual[1] if usual[0] == name else 1))]
        mapped = {name: found[0][0] for name, found in self._candidates.items()}
        for index, header in enumerate(table.header):
            name, units = KNOWN_NAMES.get(normal_name(header), ("", 1))
            if name and name not in mapped and index not in mapped.values():
                self._candidates.setdefault(name, []).append((index, units))
        self.couple = all(self._held(ours) and not self._held(name) for name, ours in _COUPLE.items())

    def _held(self, name: str) -> bool:
        return name in self._candidates or name in self.layout.constants

    def index(self, name: str) -> int | None:
        """The file's column for one of ours."""
        found = self._candidates.get(_COUPLE.get(name, name) if self.couple else name)
        if found and len(found) > 1:
            headers = [self.table.header[index] for index, _ in found]
            remedy = f"Choose with --map {name}={headers[0]}" if len(set(headers)) > 1 else "Rename one"
            raise DataError(
                f"{self.table.name}, line {self.table.file.header_line}: {' and '.join(headers)} could "
                f"each be the {name}. {remedy}."
            )
        return found[0][0] if found else None

    def in_months(self, name: str) -> bool:
        return self._candidates.get(name, [(0, 1)])[0][1] == 12

    def name_of(self, index: int) -> str | None:
        """Our name for one of the file's columns."""
        return next((name for name, found in self._candidates.items() if index in dict(found)), None)

    def dates_for(self, name: str) -> tuple[str, ...]:
        """The date columns that stand in for `name`, if any do."""
        if self._held(name) or (self.couple and name in _COUPLE):
            return ()
        dates = tuple(filter(None, _SPANS.get(name, ())))
        return dates if all(map(self._held, dates)) else ()

    def has(self, name: str) -> bool:
        paired = self.couple and (name in _COUPLE or name in _COUPLE_SEXES)
        return paired or self._held(name) or bool(self.dates_for(name))

    def header(self, name: str) -> str:
        """What to call the column in a message."""
        dates = self.dates_for(name)
        index = self.index(dates[-1 if name == "term" else 0] if dates else name)
        return name if index is None else self.table.header[index]

    def missing(self, name: str, why: str) -> DataError:
        others = [header for index, header in enumerate(self.table.header) if not self.name_of(index)]
        unused = f" Columns not in use: {some(others, 12)}." if others else ""
        return DataError(
            f"{self.table.name}, line {self.table.file.header_line}: there is no column {name}, {why}. "
            f"Name it with --map {name}=COLUMN, or give a constant with --set {name}=VALUE.{unused}"
        )

    def requests(self, names: Iterable[str]) -> list[Request]:
        wanted = []
        for name in names:
            for column in self.dates_for(name) or (name,):
                if (index := self.index(column)) is not None:
                    wanted.append((index, COLUMNS[column].kind))
        return list(dict.fromkeys(wanted))

    def _stored(self, batch: Batch, name: str) -> Array:
        constant, index = self.layout.constants.get(name), self.index(name)
        if index is None:
            return np.full(len(batch), np.nan if constant is None else float(constant))
        values = batch.values[index, COLUMNS[name].kind]
        values = values / 12 if self.in_months(name) else values
        return values if constant is None else self._agreeing(batch, name, values, np.isnan(values), constant)

    def _agreeing(self, batch: Batch, name: str, values: Array, blank: Array, constant: float) -> Array:
        """--set fills a column's blanks, but may not overrule what the file says."""
        message = f"differs from the constant given for {name}. Drop --set {name}, or remove the column."
        batch.reject(~blank & (values != constant), self.header(name), message, fatal=True)
        return np.full(len(batch), constant, values.dtype)

    def number(self, batch: Batch, name: str) -> Array:
        """A numeric column in years or money, with NaN for blanks."""
        if not self.dates_for(name):
            if self.couple and name in _COUPLE:
                name = _COUPLE[name]
            return self._stored(batch, name)
        as_at = self.layout.as_at
        if as_at is None and "" in _SPANS[name]:
            raise DataError(
                f"{self.table.name}: {self.header(name)} can stand in for {name} only at a valuation date. "
                "Add --as-at 2025-12-31."
            )
        start, end = (self._stored(batch, d) if d else np.full(len(batch), float(as_at or 0)) for d in _SPANS[name])
        if "age" not in name:
            return years_between(start, end)
        notes.info(f"{self.table.name}: ages are taken from dates with --age-basis {self.layout.age_basis}.")
        return age_between(start, end, self.layout.age_basis)

    def labelled(self, batch: Batch, name: str, meaning: Callable[[str], int]) -> Array:
        """A coded column through `meaning`, or BLANK where there is none."""
        index = self.index(name)
        if index is None:
            return np.full(len(batch), BLANK, np.int8)
        codes, labels = batch.values[index, Kind.CODE]
        return np.array([meaning(label) for label in labels], np.int8)[codes]

    def code(self, batch: Batch, name: str, used: Array | None = None) -> Array:
        """A product, sex or frequency as its number. Unknown words are faults in the `used` rows."""
        if self.couple and name in _COUPLE_SEXES:
            return np.full(len(batch), _COUPLE_SEXES[name], np.int8)
        own = self.layout.codes.get("sex", {}) if name.startswith("sex") else {}
        own, unknown = own | self.layout.codes.get(name, {}), -2

        def meaning(label: str) -> int:
            code = own.get(label.casefold(), code_of(name, label))
            return BLANK if not label else unknown if code is None else code

        def fault(row: int) -> str:
            codes, labels = batch.values[self.index(name), Kind.CODE]  # type: ignore[index]
            word, choices = labels[codes[row]], CODES[name][1]
            return (
                f"{quoted(word)} is not a known {name.rstrip('23')}. Say which of {', '.join(choices)} it "
                f"means, as in --code {quoted(f'{name}:{word}={choices[0]}')}."
            )

        values = self.labelled(batch, name, meaning)
        if (strange := values == unknown).any():
            batch.reject(strange if used is None else strange & used, self.header(name), fault)
            values[strange] = BLANK
        if name in self.layout.constants:
            return self._agreeing(batch, name, values, values == BLANK, self.layout.constants[name])
        return values
