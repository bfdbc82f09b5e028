"""Rows of a study that only add up other rows."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, quoted, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind, Request
from npoint_cli.files.formats.records import quote
from npoint_cli.files.table import Table

_TOTAL = re.compile(
    r"\W*(all|both|(sub|grand)?[ -]?totals?|gesamt|insgesamt|alle|tous|ensemble|todos|totaal|totale)\W*"
)
# A column with more labels than this in a block is no classification.
_MOST_LABELS = 500
# Each row's exposure may have been rounded.
_ROUNDING = 1e-3

# By column and label: the exposure, and the claims.
Totals = dict[int, tuple[Counter[str], Counter[str]]]


class Subtotals:
    def __init__(self, table: Table, figures: Collection[int | None]) -> None:
        """`figures` are the columns that are known to hold no labels."""
        self.table = table
        self._totals = Totals()
        self._columns = [
            index
            for index in range(len(table.header))
            if index not in figures and not any(re.search(r"\d[.,]\d", text) for text in table.sample_of(index))
        ]

    @property
    def requests(self) -> list[Request]:
        return [(index, Kind.CODE) for index in self._columns]

    def part(self, batch: Batch, exposure: Array, claims: Array) -> Totals:
        totals = Totals()
        for index in self._columns:
            codes, labels = batch.values[index, Kind.CODE]
            if len(labels) <= _MOST_LABELS:
                totals[index] = (Counter(), Counter())
                for counter, values in zip(totals[index], (exposure, claims), strict=True):
                    for label, total in zip(labels, np.bincount(codes, values * ~batch.bad, len(labels)), strict=True):
                        counter[label] += total
        return totals

    def add(self, part: Totals) -> None:
        self._columns = [index for index in self._columns if index in part]
        for index in self._columns:
            for counter, more in zip(self._totals.setdefault(index, (Counter(), Counter())), part[index], strict=True):
                counter.update(more)

    def finish(self) -> None:
        """A subtotal is known by its word, or by being as large as the other labels together."""
        for index in self._columns:
            exposure, claims = self._totals[index]
            heading = self.table.header[index]
            held = [label for label in exposure if exposure[label]]
            for label in held if len(held) > 1 else ():
                halves = all(
                    abs(2 * figures[label] - figures.total()) <= _ROUNDING * figures[label]
                    for figures in (exposure, claims)
                )
                if _TOTAL.fullmatch(label.casefold()) or (
                    halves and len(held) > 2 and claims[label] and not label.isdigit()
                ):
                    refuse(
                        f"the rows with {quoted(label)} look like subtotals, so their lives would count twice. Leave "
                        f"them out with {Option('where', quote(label), key=heading, negated=True)}. If they are not, "
                        f"add {Option('ignore', heading)}.",
                        Location(self.table.name, column=heading),
                    )
