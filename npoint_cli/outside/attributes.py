"""A policy file with any columns, read without being told what they hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import compute

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, counted, quoted, refuse, warn
from npoint_cli.common.options import Option
from npoint_cli.files.batch import Batch, Kind, locate
from npoint_cli.files.fields.dates import orders_possible, parse_date
from npoint_cli.files.fields.numbers import is_blank, is_missing, number_in, parse_number, plain
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.files.table import Table
from npoint_cli.inforce.calendar import day_name
from npoint_cli.inforce.reading.grouping import GoodRows, Grouping
from npoint_cli.inforce.reading.identity import batch_ids, repeated_ids, trimmed
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.rows import GroupNumbers, Label
from npoint_cli.panels.identity import Identity, heading, ids_in_order

# Text with so many values, of which this share are numbers, was meant to be numbers.
_MANY_LABELS = 20
_MOSTLY = 0.9


@dataclass
class Attribute:
    """Numbers, with NaN for blanks; or, if it has `labels`, their codes."""

    name: str
    values: Array
    labels: list[str] | None = None
    # A word such as n/a that stands among its numbers, and the rows that have it.
    unknown: tuple[str, Array] | None = None

    # Whether the numbers are dates, as years with a fraction.
    is_date: bool = False

    def written(self, value: float) -> str:
        return day_name(round((value - 1970) * 365.25)) if self.is_date else f"{value:.6g}"

    def shown(self) -> Array:
        """The values, with a category's labels in place of its codes."""
        return self.values if self.labels is None else np.array(self.labels, object)[self.values]


@dataclass
class PolicyFile:
    """Its rows in order of ID, so that the order of the file changes nothing."""

    name: str
    ids: pa.Array
    lines: Array
    group: Array
    labels: list[Label]
    attributes: dict[int, Attribute]
    # The rows that --where left out, which a run may still hold.
    left_out: int = 0

    def __len__(self) -> int:
        return len(self.lines)


def _decimal_mark(table: Table, index: int, numeric: Sequence[int]) -> str:
    """As the reader settles it for our own books. These figures only shape the features, so a doubt is no fault."""
    try:
        return table.forms.decimal(index, numeric)
    except DataError as error:
        warn(f"{error.message} For now it is read with a decimal point.", error.where)
        return table.forms.decimals.setdefault(index, "point")


def _packed(column: pa.Array, mark: Callable[[], str]) -> Array | pa.Array:
    """Plain numbers as floats, and all else as codes."""
    try:
        # Failing is slow on a whole column.
        compute.filter(column[:20], compute.not_equal(column[:20], "")).cast(pa.float64())
        numbers = compute.if_else(compute.equal(column, ""), None, column).cast(pa.float64())
    except pa.ArrowInvalid:
        return trimmed(column).dictionary_encode()
    has_point = compute.any(compute.match_substring(column, ".")).as_py()
    is_plain = not compute.any(compute.is_nan(numbers)).as_py() and not (has_point and mark() == "comma")
    return np.asarray(numbers) if is_plain else trimmed(column).dictionary_encode()


def _as_numbers(labels: list[str], mark: Callable[[], str]) -> Array | None:
    """The labels as numbers or dates, if all of them are."""
    filled = [label for label in labels if not is_missing(label)]
    if not filled:
        return np.full(len(labels), np.nan)
    marked = any("." in label or "," in label for label in filled) and all(map(_is_number, filled[:1000]))
    marks = dict.fromkeys([mark() if marked else "point", "point", "comma"])
    order = next((min(orders) for orders in map(orders_possible, filled[:50_000]) if len(orders) == 1), "day-first")
    readers = [partial(parse_number, decimal=mark, percent=True) for mark in marks]
    for read in (*readers, lambda text: parse_date(text, order, 1930) / 365.25 + 1970):
        try:
            values = {label: read(label) + 0.0 for label in filled}  # type: ignore[operator]
        except (TypeError, ValueError):
            continue
        return np.array([values.get(label, np.nan) for label in labels])
    return None


def _attribute(name: str, parts: Sequence[Array | pa.Array], order: Array, mark: Callable[[], str]) -> Attribute:
    if all(isinstance(part, np.ndarray) for part in parts):
        values = np.concatenate(parts)[order]
        return Attribute(name, np.where(np.isfinite(values), values, np.nan))
    texts = [
        pa.array(["" if np.isnan(v) else plain(v) for v in part.tolist()])
        if isinstance(part, np.ndarray)
        else part.dictionary_decode()
        for part in parts
    ]
    coded = pa.concat_arrays(texts).take(order).dictionary_encode()
    codes = np.asarray(coded.indices)
    labels = coded.dictionary.to_pylist()
    numbers = _as_numbers(labels, mark)
    if numbers is None:
        return Attribute(name, codes, labels)
    unknown = next((code for code, label in enumerate(labels) if is_missing(label) and not is_blank(label)), None)
    is_date = any(not (is_missing(label) or _is_number(label)) for label in labels[:_MANY_LABELS])
    return Attribute(
        name, numbers[codes], None, None if unknown is None else (labels[unknown], codes == unknown), is_date
    )


def require_known_amounts(policies: PolicyFile, amounts: Sequence[Attribute]) -> None:
    """Refuses an amount that has a word, such as "unknown", in place of a figure."""
    for attribute in amounts:
        if attribute.unknown:
            word, rows = attribute.unknown
            refuse(
                f"{quoted(word)} is not a number ({counted(int(rows.sum()), 'row')}). Give the amount, or write 0.",
                locate(policies.name, policies.lines[rows].min(), attribute.name),
            )


def warn_of_spoilt_numbers(policies: PolicyFile) -> None:
    """A few stray words turn a column of numbers into text, and the pocket then all but ignores it."""
    for attribute in policies.attributes.values():
        labels = attribute.labels or []
        if len(labels) < _MANY_LABELS or np.mean([_is_number(label) for label in labels[:200]]) < _MOSTLY:
            continue
        stray = next((code for code, label in enumerate(labels) if not _is_number(label)), None)
        if stray is not None:
            warn(
                f"{quoted(labels[stray])} is not a number, so the whole column is taken as text. If it is an amount "
                f"or a number, correct that. If not, {Option('ignore')} it.",
                locate(policies.name, policies.lines[attribute.values == stray].min(), attribute.name),
            )


def _is_number(text: str) -> bool:
    return is_missing(text) or number_in(text) is not None


def attribute_columns(plan: ReadingPlan, identity: Identity) -> list[int]:
    """Every named column but the ID, those ignored, and a Prophet file's row marker."""
    file = plan.table.file
    marker = 0 if isinstance(file, Delimited) and file.prophet else None
    others = {identity.column(plan), marker, *plan.ignored, *identity.not_data(plan)}
    return [index for index in range(len(plan.table.header)) if index not in others]


def read_policy_file(plan: ReadingPlan, id_index: int | None, by: Sequence[str], wanted: Sequence[int]) -> PolicyFile:
    """With no `id_index`, each policy's ID is its place in the file."""
    table = plan.table
    grouping = Grouping(plan, by, understand=False)
    numeric = [index for index in wanted if all(map(_is_number, table.sample_of(index)))]
    marks = {index: partial(_decimal_mark, table, index, numeric) for index in wanted}

    def work(batch: Batch) -> tuple[pa.Array | None, Array, GoodRows, list[Array | pa.Array]]:
        columns = [_packed(batch.values[index, Kind.TEXT], marks[index]) for index in wanted]
        ids = None if id_index is None else batch_ids(batch, table, id_index)
        return ids, batch.lines, grouping.good_rows(batch), columns

    requests = dict.fromkeys(
        [*((index, Kind.TEXT) for index in (id_index, *wanted) if index is not None), *grouping.requests]
    )
    ids_parts, lines_parts, groups, columns = zip(*table.scan(list(requests), work), strict=True)
    lines = np.concatenate(lines_parts)
    numbers = GroupNumbers()
    ids = ids_in_order(len(lines)) if id_index is None else pa.concat_arrays(ids_parts)
    if id_index is not None:
        repeated_ids(ids, lines, heading(table, id_index)).raise_any(table.name)
    group = np.concatenate([numbers.of(labels)[member] for _, member, labels in groups])
    order = np.asarray(compute.sort_indices(ids)).astype(np.intp)
    labels, places = numbers.sorted()
    attributes = {
        index: _attribute(table.header[index], [part[n] for part in columns], order, marks[index])
        for n, index in enumerate(wanted)
    }
    return PolicyFile(
        table.name, ids.take(order), lines[order], places[group[order]], labels, attributes, table.left_out
    )
