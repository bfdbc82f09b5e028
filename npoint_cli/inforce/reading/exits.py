"""Which rows of an extract had left by the valuation date."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.diagnostics import Location, note, warn
from npoint_cli.errors import DataError, counted
from npoint_cli.files.batch import Batch
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.columns import DEATH, IN_FORCE, OTHER_EXIT, STATUSES
from npoint_cli.inforce.reading.stand_ins import BoundBook
from npoint_cli.options import Option

# Systems write the start of their calendar, in 1900 or before, for a date that has not come.
_EARLIEST_EXIT = int(np.datetime64("1901-01-01").astype(int))


def statuses_of(book: BoundBook, batch: Batch) -> tuple[Array, Array]:
    """Each row's status and its day of exit, or NaN. A blank status is in force, unless it has such a day."""
    status = book.code(batch, "status")
    day = book.stored(batch, "exit_date")
    heading = book.header("exit_date")

    def with_remedy(complaint: str) -> Callable[[int], str]:
        def message(row: int) -> str:
            as_blank = Option("codes", "", key=("exit_date", day_name(day[row])))
            return f"{day_name(day[row])} {complaint}. Correct it; or if it stands for no exit, add {as_blank}."

        return message

    batch.reject(day < _EARLIEST_EXIT, heading, with_remedy("is too early to be an exit"))
    has_passed = day <= (book.layout.as_at or 0)
    in_force = (status >= IN_FORCE) & (status < DEATH)
    batch.reject(in_force & has_passed, heading, with_remedy("has passed, but the status is not an exit"))
    return np.where(status >= IN_FORCE, status, np.where(np.isnan(day), IN_FORCE, OTHER_EXIT)), day


def reject_exits_before_issue(book: BoundBook, batch: Batch, day: Array) -> None:
    """Marks each row whose exit, on `day`, is before its issue date."""
    issued = book.stored(batch, "issue_date")
    batch.reject(
        day < issued,
        book.header("exit_date"),
        lambda row: (
            f"{day_name(day[row])} is before the policy was issued, on {day_name(issued[row])}. Correct one of them."
        ),
    )


@dataclass
class ExitRule:
    book: BoundBook

    def kind_of(self, batch: Batch) -> Array:
        """The status of each row that had left by the valuation date, and −1 for the rest."""
        layout = self.book.layout
        if self.book.holds("exit_date") and layout.as_at is None:
            raise DataError(
                f"{self.book.header('exit_date')} can be read only at a valuation date. Add {Option('as_at', 'DATE')}.",
                Location(self.book.name, column=self.book.header("exit_date")),
            )
        status, day = statuses_of(self.book, batch)
        leaves_later = (status >= DEATH) & (day > (layout.as_at or 0))
        if layout.as_at_is_stored and (leaves_later & (day < (layout.as_at or 0) + 366)).any():
            warn(
                f"some policies left after {day_name(layout.as_at or 0)}, which is the date in the layout, and so are "
                f"valued as in force. Is that last quarter's date? Give the date with {Option('as_at', 'DATE')}.",
                Location(self.book.name, column=self.book.header("exit_date")),
            )
        return np.where((status >= DEATH) & ~leaves_later, status, -1)


def note_exits(file: str, exits: Counter[int]) -> None:
    """Says how many rows were left out, by kind."""
    if exits:
        kinds = ", ".join(f"{STATUSES[status]} {count:,}" for status, count in sorted(exits.items()))
        note(f"{file}: {counted(exits.total(), 'exit is', 'exits are')} left out ({kinds}).")
