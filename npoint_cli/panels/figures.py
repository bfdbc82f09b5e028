"""A batch's figures, by the rules for a model's results or for a generator's scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, Location, note, quoted
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import arrow_of, truths_of
from npoint_cli.files.batch import Batch, ColumnRequest, Kind
from npoint_cli.files.table import Table

_LARGEST = 1e100
# Where under this share of the policies stop early, their figures have been lost. Where more do, they have run off.
_RUNNING_OFF = 0.02
_TOTAL = r"^\W*((grand|sub|book|portfolio)[ _-]?)?(totals?|sum|aggregate|all policies)\W*$"


@dataclass(frozen=True)
class FigureColumns:
    indexes: Sequence[int]
    # A scenario's figures may be blank, or have a % sign. A policy's may not, and a row of their totals is left out.
    of_scenarios: bool = False
    # Whether the columns are periods, in which a policy's blanks after its last figure are nil.
    may_end_blank: bool = False
    # The columns in which it matters whether each figure has a % sign.
    signed: Sequence[int] = ()

    @property
    def kind(self) -> Kind:
        return Kind.RATE if self.of_scenarios else Kind.NUMBER

    def requests(self, table: Table) -> list[ColumnRequest]:
        written = [index for index in self.signed if not table.file.holds_floats(index)]
        return [*((index, self.kind) for index in self.indexes), *((index, Kind.TEXT) for index in written)]

    def totals_among(self, ids: pa.Array, table: Table) -> Array:
        """Which IDs label a total of the other rows. The user is told that those are left out."""
        if self.of_scenarios:
            return np.zeros(len(ids), bool)
        is_total = truths_of(compute.match_substring_regex(ids, _TOTAL, ignore_case=True))
        for label in ids.filter(arrow_of(is_total)).unique().to_pylist():
            note(f"{table.name}: {quoted(label)} is taken for a total of the other rows, and is left out.")
        return is_total

    def values(self, batch: Batch, table: Table, is_total: Array) -> Array:
        """Column × row."""
        values = np.array([batch.values[index, self.kind] for index in self.indexes])
        if self.of_scenarios:
            return values
        values[:, is_total] = 0
        if self.may_end_blank:
            values[np.logical_and.accumulate(np.isnan(values[::-1]))[::-1] & ~np.isnan(values[0])] = 0
        for index, column in zip(self.indexes, values, strict=True):
            if len(column) and not -_LARGEST <= column.min() <= column.max() <= _LARGEST:
                batch.reject(np.isnan(column), table.header[index], "is blank. Write 0 where there is no result.")
                batch.reject(np.abs(column) > _LARGEST, table.header[index], "is too large to be real. Correct it.")
        return values

    def signs(self, batch: Batch) -> Array:
        """Signed column × row: whether the figure has a % sign, and so is a fraction once read."""
        signs = np.zeros((len(self.signed), len(batch)), bool)
        for column, index in zip(signs, self.signed, strict=True):
            if (texts := batch.values.get((index, Kind.TEXT))) is not None:
                column[:] = truths_of(compute.match_substring(texts, "%"))
        return signs

    def settle_decimal_mark(self, table: Table) -> None:
        """A column of growth factors such as 1.004 does not prove its own mark, so scenarios' columns share theirs."""
        marks = {mark for index in self.indexes if self.of_scenarios and (mark := table.forms.known_decimal(index))}
        if len(marks) == 1:
            table.forms.decimals |= dict.fromkeys(self.indexes, marks.pop())


def have_run_off(stopped: int, policies: int) -> bool:
    """Whether enough policies stop before the last period for that to be their end, and not a loss of their figures."""
    return max(1, _RUNNING_OFF * policies) < stopped < policies


def require_scenarios_within_limits(file: str, scenarios: int = 0, figures: int = 0) -> None:
    if scenarios > limits.SCENARIOS:
        message = f"{scenarios:,} or more scenarios are past the limit of {limits.SCENARIOS:,}. Use fewer."
        raise DataError(message, Location(file))
    if figures > limits.SCENARIO_VALUES:
        raise DataError(
            f"is past the limit of {limits.SCENARIO_VALUES:,} figures. Leave out variables with {Option('ignore')}, or "
            "use yearly steps or fewer scenarios.",
            Location(file),
        )


def require_room(table: Table) -> None:
    """Refuses a small typed file whose figures, held whole, would fill the memory."""
    size = table.source.size if table.source else None
    figures = (table.height or 0) * len(table.header)
    if size and figures > max(limits.HELD_VALUES, limits.HELD_VALUES_PER_BYTE * size):
        raise DataError(
            f"its {figures:,} figures are past the limit for a file of its size. If it is real, save it as CSV.",
            Location(table.name),
        )
