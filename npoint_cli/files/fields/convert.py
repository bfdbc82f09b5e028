"""Parsed columns to the arrays of a batch. Only text that no faster reader could type is read here."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pyarrow as pa

from npoint_cli.common.arrays import Array, filled
from npoint_cli.common.errors import DataError, note, quoted
from npoint_cli.common.options import Option
from npoint_cli.files.arrow import arrow_of, nulls_of, view_of
from npoint_cli.files.batch import Batch, Coded, ColumnRequest, Kind
from npoint_cli.files.fields.dates import orders_possible, parse_date, year_last_days
from npoint_cli.files.fields.forms import Forms
from npoint_cli.files.fields.numbers import currency_of, has_no_value, is_dash, number_in, parse_number
from npoint_cli.files.formats.blocks import KEYS, SPOILT_CELLS, UNCALCULATED, ParsedColumn

_TYPED = (pa.int64(), pa.float64(), pa.date32())
_PLAIN_NUMBER = re.compile(r"[-+\d.eE]+")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# The usual grouped forms, which need no value-by-value reading: (pattern, thousands mark).
_GROUPED = {
    "point": (r"^-?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?$", ","),
    "comma": (r"^-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?$", "."),
}


def arrow_type(index: int, kinds: Collection[Kind], forms: Forms) -> pa.DataType:
    """The type that a clean column is parsed as. One whose form is unsettled must hold whole numbers.

    A single column that is not of its type has the whole block parsed again as text, so the first rows are consulted.
    """
    if set(kinds) <= {Kind.NUMBER, Kind.RATE, Kind.HINT} and forms.starts_as(index, _PLAIN_NUMBER):
        return {None: pa.int64(), "point": pa.float64(), "comma": pa.string()}[forms.known_decimal(index)]
    if set(kinds) == {Kind.CODE}:
        return pa.dictionary(pa.int32(), pa.string())
    if set(kinds) == {Kind.KEY} and forms.file.typed:
        return KEYS
    is_iso_date = set(kinds) == {Kind.DATE} and forms.starts_as(index, _ISO_DATE, or_blank=False)
    return pa.date32() if is_iso_date else pa.string()


def _floats(column: pa.Array) -> tuple[Array, Array]:
    """The values with NaN for blanks, and which are blank."""
    values = view_of(column).astype(float)
    blank = nulls_of(column)
    return filled(values, blank, np.nan), blank


def only(column: ParsedColumn, keep: Array) -> ParsedColumn:
    """The rows of a column that the mask `keep` marks."""
    if isinstance(column, Coded):
        return Coded(column.codes[keep], column.labels)
    return column[keep] if isinstance(column, np.ndarray) else column.filter(arrow_of(keep))


def is_text(column: ParsedColumn) -> bool:
    return isinstance(column, pa.Array) and column.type == pa.string()


def coded(column: ParsedColumn) -> Coded:
    if isinstance(column, Coded):
        return column
    assert isinstance(column, pa.Array)
    if not pa.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    return Coded(view_of(column.indices), [text.strip() for text in column.dictionary.to_pylist()])


def blanks(column: ParsedColumn) -> Array:
    """Which cells are blank, of shape (rows,)."""
    if isinstance(column, np.ndarray):
        return np.isnan(column)
    if not isinstance(column, Coded) and column.type in _TYPED:
        return _floats(column)[1]
    codes, labels = coded(column)
    return np.array([not label for label in labels]).take(codes) if "" in labels else np.zeros(len(codes), bool)


def _read_each(batch: Batch, name: str, text: Coded, read: Callable[[str], float]) -> Array:
    values = np.full(len(text.labels), np.nan)
    faults = {}
    for code, label in enumerate(text.labels):
        try:
            values[code] = np.nan if has_no_value(label) else read(label)
        except ValueError as error:
            faults[code] = str(error)
    if faults:
        repeated = np.array([label.lstrip("\ufeff") == name for label in text.labels])[text.codes]
        batch.reject(repeated, "", "the header is repeated here. Remove this line.")
        batch.reject(np.isin(text.codes, list(faults)), name, lambda row: faults[text.codes[row]])
    return values[text.codes]


def _grouped(column: pa.Array, mark: str) -> Array | None:
    from pyarrow import compute

    pattern, thousands = _GROUPED[mark]
    filled = compute.if_else(compute.equal(column, ""), None, column)
    if compute.all(compute.match_substring_regex(filled, pattern)).as_py() is False:
        return None
    digits = compute.replace_substring(compute.replace_substring(filled, thousands, ""), ",", ".")
    values = _floats(digits.cast(pa.float64()))[0]
    return None if np.isinf(values).any() else values


def _numbers(batch: Batch, column: pa.Array, request: ColumnRequest, peers: list[int], forms: Forms) -> Array:
    index, kind = request
    name = forms.file.header[index]
    if column.type in _TYPED:
        values, blank = _floats(column)
        if column.type == pa.float64() and (odd := ~np.isfinite(values) & ~blank).any():
            batch.reject(odd, name, lambda row: f"{values[row]} is not a finite number. Correct it.")
            values[odd] = np.nan
        return values
    known = forms.known_decimal(index)
    if known and len(column) > 1000 and (fast := _grouped(column, known)) is not None:
        return fast
    text = coded(column)
    if index in forms.money:
        forms.currencies.update(filter(None, map(currency_of, text.labels)))
    marked = any("." in label or "," in label for label in text.labels)
    mark = known or (forms.decimal(index, peers) if marked else "point")

    def read(label: str) -> float:
        value = parse_number(label, mark, percent=kind is Kind.RATE)
        if value is not None:
            return value
        if forms.dash_is_nil and is_dash(label):
            note(f"{forms.name}: a dash is read as 0, as in a spreadsheet's accounting format.")
            return 0.0
        if parse_number(label, "comma" if mark == "point" else "point") is not None:
            raise ValueError(
                f"{quoted(label)} does not fit the decimal {mark} that the column is read with. Write the numbers one "
                f"way, or check {Option('decimal')}."
            )
        raise ValueError(f"{quoted(label)} is not a number. Correct it, or check that this is the right column.")

    return _read_each(batch, name, text, read)


def _hints(batch: Batch, column: pa.Array, index: int, peers: list[int], forms: Forms) -> Array:
    try:
        return _numbers(Batch(batch.lines, [], keep_all=False), column, (index, Kind.RATE), peers, forms)
    except DataError:  # the decimal mark is in doubt, which does not bear on whether a cell is nil
        codes, labels = coded(column)
        return np.array([number_in(label) for label in labels], float)[codes]


def _dates(batch: Batch, column: pa.Array, index: int, peers: list[int], forms: Forms) -> Array:
    if column.type in _TYPED:
        return _floats(column)[0]
    if is_text(column) and (days := year_last_days(column, lambda: forms.date_order(index, peers))) is not None:
        return days
    text = coded(column)
    order = forms.date_order(index, peers) if any(map(orders_possible, text.labels)) else None
    start = forms.options.century_start
    return _read_each(batch, forms.file.header[index], text, lambda label: parse_date(label, order, start))


def fill(batch: Batch, columns: dict[int, ParsedColumn], requests: Collection[ColumnRequest], forms: Forms) -> None:
    """Converts each requested column to its kind, and marks any cell that cannot be read."""
    numeric = [index for index, kind in requests if kind in (Kind.NUMBER, Kind.RATE)]
    dated = [index for index, kind in requests if kind is Kind.DATE]
    for request in requests:
        index, kind = request
        column = columns[index]
        if forms.file.uncalculated and kind is not Kind.HINT:
            text = coded(column)
            unknown = np.array([label == UNCALCULATED for label in text.labels], bool)[text.codes]
            batch.reject(unknown, forms.file.header[index], SPOILT_CELLS[UNCALCULATED])
        if kind is Kind.TEXT or isinstance(column, np.ndarray):
            batch.values[request] = column
        elif kind is Kind.KEY:
            assert isinstance(column, pa.Array)
            batch.values[request] = column.dictionary_encode()
        elif kind is Kind.CODE:
            batch.values[request] = coded(column)
        elif kind is Kind.HINT:
            batch.values[request] = _hints(batch, column, index, numeric, forms)
        elif kind is Kind.DATE:
            batch.values[request] = _dates(batch, column, index, dated, forms)
        else:
            batch.values[request] = _numbers(batch, column, request, numeric, forms)
