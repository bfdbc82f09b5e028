"""The groups of --by: each row's label in a batch."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.errors import Location, UsageError, quoted, some, warn
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.fields.numbers import plain
from npoint_cli.files.formats.header import normal_name
from npoint_cli.inforce.columns import COLUMNS, STATUSES
from npoint_cli.inforce.names import CODES, KNOWN_NAMES
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.rows import Label
from npoint_cli.products import PAYABLE_ON, PRODUCTS, SEXES

# Ours, but labelled as the file has them: their codes need be known only when they are valued.
_AS_WRITTEN = ("premium_frequency", "payable_on")


class GoodRows(NamedTuple):
    # Picks the good rows from any column of the batch.
    rows: Array | slice
    # Each good row's place in `labels`.
    group: Array
    labels: list[Label]


class Grouping:
    """Products, sexes and our numeric columns are labelled in one spelling; other columns as written."""

    def __init__(self, plan: ReadingPlan, by: Sequence[str], understand: bool = True) -> None:
        if len(set(by)) < len(by):
            raise UsageError(f"{Option('by')} names a column twice.")
        self.plan = plan
        self.by = list(by)
        self.columns = [self._resolve(name) if understand else self._raw(name) for name in by]
        # By column that is labelled as written, the labels found in it.
        self._written = {column: set[str]() for column in self.columns if isinstance(column, int)}
        plan.table.at_end.append(self._warn_of_spellings)

    def _warn_of_spellings(self) -> None:
        table = self.plan.table
        for column in sorted(self._written.keys() - self.plan.ignored):
            alike: dict[str, list[str]] = {}
            for label in sorted(self._written[column]):
                alike.setdefault(" ".join(label.casefold().split()), []).append(label)
            if clashes := [" and ".join(map(quoted, spellings)) for spellings in alike.values() if spellings[1:]]:
                warn(
                    f"these differ only in case or spacing, and are separate groups: {some(clashes)}. If they are "
                    "one, spell them alike. If they are meant to differ, add "
                    f"{Option('ignore', table.header[column])}.",
                    Location(table.name, column=table.header[column]),
                )

    def _raw(self, name: str) -> int:
        index = None if self.plan.table.matches(name) else self.plan.index(name)
        return self.plan.table.column(name) if index is None else index

    def _resolve(self, name: str) -> str | int:
        plan = self.plan
        ours, units = KNOWN_NAMES.get(normal_name(name), (None, 1))
        if name not in COLUMNS and plan.table.matches(name):
            ours = plan.name_of(plan.table.column(name))
            # Under their own heading, two plans of one product are two groups.
            is_our_name = normal_name(name) == normal_name(ours or "")
            ours = ours if ours in CODES and (is_our_name or not COLUMNS[ours].has_subclasses) else None
        if ours == "status" and ours not in plan.layout.maps:
            return self._raw(name)
        if ours in _AS_WRITTEN and plan.index(ours) is not None:
            return self._raw(name)
        if ours and units == 1 and plan.has(ours) and (ours in CODES or COLUMNS[ours].kind is Kind.NUMBER):
            return ours
        return self._raw(name)

    @property
    def names(self) -> list[str]:
        """Our name for each column that is one of ours, and otherwise the name given."""
        return [ours if isinstance(ours, str) else name for name, ours in zip(self.by, self.columns, strict=True)]

    @property
    def requests(self) -> list[ColumnRequest]:
        raw = [(column, Kind.CODE) for column in self.columns if isinstance(column, int)]
        return raw + self.plan.requests(column for column in self.columns if isinstance(column, str))

    def codes(self, batch: Batch, column: str | int) -> tuple[Array, Sequence[str]]:
        """One column of the grouping: each row's code, of shape (rows,), and the label of each code."""
        if isinstance(column, int):
            return batch.values[column, Kind.CODE]
        if column.startswith("sex") and (index := self.plan.index(column)) is not None:
            # Sexes coded 0 and 1 can be grouped without knowing which is which.
            codes, written = batch.values[index, Kind.CODE]
            known = self.plan.code(batch, column, np.zeros(len(batch), bool))
            return np.where(known < 0, codes + len(SEXES), known), [*SEXES, *written]
        if column in CODES:
            names = {"product": PRODUCTS, "payable_on": PAYABLE_ON, "status": STATUSES}.get(
                column, SEXES if "sex" in column else map(str, range(13))
            )
            return self.plan.code(batch, column) + 1, ["", *names]
        values, codes = np.unique(self.plan.number(batch, column), return_inverse=True)
        return codes, ["" if np.isnan(value) else plain(value) for value in values.tolist()]

    def good_rows(self, batch: Batch, amounts: Callable[[Array], Array] | None = None) -> GoodRows:
        """Leaves out the batch's bad rows, so call it after every check. `amounts` says what rows are worth."""
        group, labels = self._read(batch)
        if not batch.bad.any():
            return GoodRows(slice(None), group, labels)
        if amounts:
            with np.errstate(all="ignore"):
                batch.rejected_amount = float(np.nansum(amounts(batch.bad)))
        used, group = np.unique(group[~batch.bad], return_inverse=True)
        return GoodRows(~batch.bad, group, [labels[number] for number in used])

    def _read(self, batch: Batch) -> tuple[Array, list[Label]]:
        if not len(batch):
            return np.zeros(0, np.intp), []
        if not self.columns:
            return np.broadcast_to(np.intp(0), len(batch)), [()]
        coded = [self.codes(batch, column) for column in self.columns]
        first, group = factorise([codes for codes, _ in coded])
        texts = [[labels[code] for code in codes[first].tolist()] for codes, labels in coded]
        for column, column_texts in zip(self.columns, texts, strict=True):
            if isinstance(column, int):
                self._written[column].update(column_texts)
        return group, list(zip(*texts, strict=True))
