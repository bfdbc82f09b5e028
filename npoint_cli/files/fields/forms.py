"""How a column writes its decimals and its dates, settled by the whole file and never by a guess."""

import re
import threading
from collections.abc import Callable, Collection, Iterable, Iterator

import pyarrow as pa

from npoint_cli.common.errors import DataError, Location, note, quoted
from npoint_cli.common.options import Option
from npoint_cli.files.fields.dates import orders_possible
from npoint_cli.files.fields.numbers import EITHER_WAY, bare, decimal_shown
from npoint_cli.files.formats.blocks import Format
from npoint_cli.files.selection import ReadOptions


def _order_shown(text: str) -> str | None:
    possible = orders_possible(text)
    return possible.pop() if len(possible) == 1 else None


def _first(texts: Iterable[str], shown: Callable[[str], str | None]) -> str | None:
    return next(filter(None, map(shown, texts)), None)


class Forms:
    """The first value that proves a form settles its column; a later one that disagrees is a fault.

    A value that reads two ways starts a search of the file for such a proof.
    """

    def __init__(self, file: Format, name: str, options: ReadOptions) -> None:
        self.file = file
        self.name = name
        self.options = options
        self.decimals: dict[int, str] = {}
        self.date_orders: dict[int, str] = {}
        # Columns known to hold money, which is never written to three decimals.
        self.money: set[int] = set()
        # The currencies whose signs are written in those columns.
        self.currencies: set[str] = set()
        # Whether a lone dash is 0, as in a spreadsheet's accounting format.
        self.dash_is_nil = False
        # The columns that the first rows do not settle.
        self._unproved: set[int] = set()
        self._first_values_fit: dict[tuple[int, re.Pattern[str]], bool] = {}
        self._lock = threading.Lock()

    def adopt(self, other: "Forms") -> None:
        """A pocket's few rows may leave open a form that its book settles."""
        for position, name in enumerate(other.file.header):
            if name in self.file.header:
                index = self.file.header.index(name)
                if position in other.decimals and not self.known_decimal(index):
                    self.decimals[index] = other.decimals[position]
                if position in other.date_orders:
                    self.date_orders[index] = other.date_orders[position]

    def starts_as(self, index: int, form: re.Pattern[str], or_blank: bool = True) -> bool:
        """Whether the column's first values all have this form, or are typed. With none, the answer is `or_blank`."""
        if self.file.typed:
            return True
        if (index, form) not in self._first_values_fit:
            texts = {row[index].strip('" ') for row in self.file.sample if index < len(row)} - {""}
            self._first_values_fit[index, form] = all(map(form.fullmatch, texts)) if texts else or_blank
        return self._first_values_fit[index, form]

    def known_decimal(self, index: int) -> str | None:
        """The column's decimal mark, if it is known without a search."""
        if index not in self.decimals and index not in self._unproved:
            texts = (row[index] for row in self.file.sample if index < len(row))
            stated = None if self.options.secondary else self.options.decimal
            if mark := stated or _first(texts, decimal_shown):
                self.decimals[index] = mark
            else:
                self._unproved.add(index)
        return self.decimals.get(index)

    def decimal(self, index: int, others: Collection[int]) -> str:
        """The column's decimal mark, "point" or "comma". The `others` settle it if its own values do not."""
        with self._lock:
            if not self.known_decimal(index):
                self.decimals[index] = self._find_decimal(index, others)
        return self.decimals[index]

    def _distinct(self, index: int) -> Iterator[tuple[str, int]]:
        """Each block's distinct values in the column, with the first line of each."""
        for block in self.file.blocks({index: False}):
            parsed = block.parse({index: pa.string()})
            first: dict[str, int] = {}
            for text, line in zip(parsed.text(index).to_pylist(), parsed.lines.tolist(), strict=True):
                first.setdefault(text, line)
            yield from first.items()

    def _search(self, index: int, shown: Callable[[str], str | None]) -> str | None:
        return _first((text for text, _ in self._distinct(index)), shown)

    def _find_decimal(self, index: int, others: Collection[int]) -> str:
        doubtful: tuple[str, int] | None = None
        short = padded = False
        for text, line in self._distinct(index):
            if "." not in text and "," not in text:
                short = short or bool(re.fullmatch(r"[1-9]\d{0,2}", bare(text)[0]))
            elif mark := decimal_shown(text):
                return mark
            elif EITHER_WAY.fullmatch(digits := bare(text.rstrip("% "))[0]):
                doubtful = doubtful or (text, line)
                padded = padded or digits.endswith("000")
        if doubtful is None or self.options.decimal:
            return self.options.decimal or "point"
        text, line = doubtful
        where = Location(self.name, line, self.file.header[index])
        # No program writes both 500 and 25,000 as decimals: it pads all of them or none.
        if short and padded and ("," in text or self.file.delimiter != ","):
            return "point" if "," in text else "comma"
        shown = {self.decimals.get(o) or self._search(o, decimal_shown) for o in others if o != index}
        marks = {mark for mark in shown if mark}
        if "." in text and len(marks) == 1:
            return marks.pop()
        if "." in text and self.file.delimiter == ",":
            note(
                f"{where}: {quoted(text)} is read with a decimal point. If the point marks thousands, add "
                f"{Option('decimal', 'comma')}."
            )
            return "point"
        if index in self.money and self.file.delimiter == "," and "comma" not in marks:
            note(
                f"{where}: the comma in {quoted(text)} is read as marking thousands. If it marks decimals, add "
                f"{Option('decimal', 'comma')}."
            )
            return "point"
        raise DataError(
            f"{quoted(text)} is ambiguous: its mark may separate thousands or decimals, and no other value in the "
            f"column settles it. Add {Option('decimal', 'point')} or {Option('decimal', 'comma')}.",
            where,
        )

    def date_order(self, index: int, others: Collection[int]) -> str:
        """The column's order of day and month. The `others` settle it if its own values do not."""
        with self._lock:
            if index not in self.date_orders:
                order = self.options.date_order or self._search(index, _order_shown)
                self.date_orders[index] = order or self._borrow_order(index, others)
        return self.date_orders[index]

    def _borrow_order(self, index: int, others: Collection[int]) -> str:
        orders = {order for o in others if o != index and (order := self._search(o, _order_shown))}
        column = self.file.header[index]
        if len(orders) == 1:
            note(f"{self.name}: {column} is read {min(orders)}, as the file's other dates are.")
            return orders.pop()
        text, line = next(texts for texts in self._distinct(index) if orders_possible(texts[0]))
        raise DataError(
            f"{quoted(text)} is ambiguous: every date in the column reads either way. Add "
            f"{Option('date_order', 'day-first')} or {Option('date_order', 'month-first')}.",
            Location(self.name, line, column),
        )
