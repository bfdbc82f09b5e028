"""From a reference (soa:N, or a file) to a mortality table, refusing whatever is not one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from npoint_cli import limits
from npoint_cli.arrays import Array
from npoint_cli.basis import collection
from npoint_cli.basis.life_table import LifeTable, closed
from npoint_cli.basis.published import Part, Published, is_export, parse_export, parse_xtbml
from npoint_cli.errors import DataError, some
from npoint_cli.files.batch import Kind
from npoint_cli.files.formats.decoding import decode
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.table import Table, table_of
from npoint_cli.files.whole import read_columns

_MORTALITY = re.compile(r"^$|(?<!generational )mortality|cso|group life", re.IGNORECASE)
# The collection files a few tables of other things as mortality.
_MISFILED = re.compile(r"factors|remarriage|plus waiver", re.IGNORECASE)
AGE_NAMES = ("age", "x", "attained_age")
_RATE_NAMES = ("q", "qx", "graduated", "rate", "mortality_rate")
_LIVES_NAMES = ("l", "lx", "lives", "survivors")


def open_reference(reference: str, folder: Path, options: ReadOptions | None) -> tuple[Published | Table, int | None]:
    """What a reference names, and the part chosen by a suffix such as #2."""
    body, part = re.fullmatch(r"(.*?)(?:#(\d{1,3}))?", reference.strip(), re.DOTALL).groups()  # type: ignore[union-attr]
    chosen = int(part) if part else None
    if match := re.fullmatch(r"soa: ?(\d{1,9})", body, re.IGNORECASE):
        return collection.published(int(match[1])), chosen
    path = folder / body.replace("\\", "/")
    if re.fullmatch(r"soa\b.*|\d+", body, re.IGNORECASE) and not path.exists():
        raise DataError(f"{body} is not a table. Write soa:256, or find one with: npoint table search WORDS")
    source = Source("-" if body == "-" else path)
    head = decode(source.read(0, 1 << 14))
    if head.lstrip().startswith("<"):
        return parse_xtbml(source.whole(limits.XML_BYTES, "a table"), source.name), chosen
    if is_export(head):
        return parse_export(decode(source.whole(limits.XML_BYTES, "a table")), source.name), chosen
    return table_of(source, options, expected=AGE_NAMES + _RATE_NAMES + _LIVES_NAMES), chosen


def load_table(
    reference: str,
    folder: Path,
    column: str | None = None,
    per: float = 1,
    layout: str | None = None,
    options: ReadOptions | None = None,
) -> LifeTable:
    opened, part = open_reference(reference, folder, options)
    if isinstance(opened, Table):
        return _from_columns(opened, column, per)
    return _from_published(opened, part, per, layout)


def _from_columns(table: Table, column: str | None, per: float) -> LifeTable:
    names = (column,) if column else _RATE_NAMES + _LIVES_NAMES
    found = [name for name in names if table.matches(name)]
    if "graduated" in found:  # the output of `graduate` keeps its crude rates too
        found = ["graduated"]
    elif len(found) == 2 and found[0] in ("q", "qx") and found[1] in _LIVES_NAMES:
        found = found[:1]
    if len(found) != 1:
        raise DataError(
            f"{table.name}, line {table.file.header_line}: a mortality table needs the column age and one "
            f"of q or l. It has {some(table.header, 12)}. Name the column of rates with `column:`."
        )
    holds_lives = bool(re.fullmatch(r"lx?([\W_].*)?|lives|survivors", found[0], re.IGNORECASE))
    wanted = {
        "age": (table.one_of(AGE_NAMES), Kind.NUMBER),
        "value": (table.column(found[0]), Kind.NUMBER if holds_lives else Kind.RATE),
    }
    rows = read_columns(table, wanted).consecutive("age", 0, limits.AGE)
    values, first_age = rows["value"], int(rows["age"][0])
    rows.refuse(values < 0, "value", "{} is negative. Correct it.")
    if holds_lives:
        rows.refuse(
            np.r_[values[0] == 0, np.diff(values) > 0],
            "value",
            "{} lives: l must start above 0, and never rise.",
        )
        alive = values[values > 0]
        return closed(table.name, first_age, (alive - np.r_[alive[1:], 0]) / alive)
    rows.refuse(
        values > per,
        "value",
        "{} is not a probability. For rates per thousand, add `per: 1000` in the basis.",
    )
    return closed(table.name, first_age, values / per)


def _not_mortality(table: Published, why: str) -> DataError:
    return DataError(
        f"{table.title} is not a table of mortality rates by age: {why}. Find one with: npoint table search WORDS"
    )


def _by_age(part: Part) -> bool:
    return [axis.lower() for axis in part.axes[:1]] in ([], ["age"], ["attained age"], ["issue age"])


def _consecutive(places: list[int]) -> bool:
    return places[-1] - places[0] == len(places) - 1


def _choose_parts(table: Published, chosen: int | None) -> tuple[Part, Part | None]:
    """The ultimate part, and the select part if there is one."""
    parts = table.parts
    if not _MORTALITY.search(table.content) or _MISFILED.search(table.name):
        kind = "other figures" if _MORTALITY.search(table.content) else table.content
        raise _not_mortality(table, f"it holds {kind}")
    if not parts or not all(part.values and _by_age(part) for part in parts):
        raise _not_mortality(table, "its rows are not ages")
    single = [part for part in parts if len(part.columns) == 1]
    if not single or (len(parts[-1].columns) > 1):
        raise _not_mortality(table, "it has no column of ultimate rates")
    if not all(_consecutive(part.rows) for part in single):
        raise _not_mortality(table, "it does not give every age")
    one_year = len(parts) == 2 and "select" in parts[0].description.lower()
    if chosen is None and (len(single) == 1 or one_year or "duration" in str(parts[0].axes).lower()):
        return parts[-1], parts[0] if len(parts) > 1 else None
    if chosen is None or not 1 <= chosen <= len(parts) or len(parts[chosen - 1].columns) > 1:
        listed = "; ".join(f"#{number} {part.description[:70]}" for number, part in enumerate(parts, 1))
        raise DataError(f"{table.title} has parts: {listed}. Choose one, as in {table.reference}#{len(parts)}.")
    return parts[chosen - 1], None


def _from_published(table: Published, chosen: int | None, per: float, layout: str | None) -> LifeTable:
    ultimate, select = _choose_parts(table, chosen)
    for part in filter(None, (ultimate, select)):
        if part.scaling and per == 1:
            raise DataError(f"{table.title} has a scaling factor of {part.scaling:g}. State it as `per: 1000`.")
        if not all(0 <= rate <= per for rate in part.values.values()):
            raise _not_mortality(table, "some values are outside 0 to 1 (rates per thousand need `per: 1000`)")
        if not 0 <= part.rows[0] <= part.rows[-1] <= limits.AGE:
            raise _not_mortality(table, f"its ages are outside 0 to {limits.AGE}")
    column = ultimate.columns[0]
    # Some tables are padded with zeros after their last age.
    rates = np.trim_zeros(np.array([ultimate.values[age, column] for age in ultimate.rows]) / per, "b")
    if not len(rates):
        raise _not_mortality(table, "every rate is zero")
    first_age = ultimate.rows[0]
    if select and collection.is_copy(table, collection.ULTIMATE_BY_ENTRY_AGE):
        first_age += len(select.columns)
    life = closed(table.title, first_age, rates)
    if select is None:
        return life
    if len(table.parts) > 2 or not (_consecutive(select.rows) and _consecutive(select.columns)):
        return replace(life, select_remark="its select rates are for groups of ages")
    known = collection.is_copy(table, collection.SELECT_BY_ATTAINED_AGE)
    grid = _select_grid(select, life, per, by_attained_age=layout == "attained_age" or (known and not layout))
    whole = np.flatnonzero(~np.isnan(grid).any(axis=1))
    whole = whole[whole + select.rows[0] + grid.shape[1] >= life.first_age]
    if not len(whole) or not _consecutive(whole.tolist()):
        return replace(life, select_remark="its select rates have gaps")
    remark = ""
    if not (known or layout or table.reference.startswith("soa:")) and grid.shape[1] > 1:
        remark = "its select rows are read as entry ages. If they are attained ages, add `select_rows: attained_age`"
    return replace(life, select=grid[whole], first_entry_age=select.rows[0] + int(whole[0]), select_remark=remark)


def _select_grid(part: Part, life: LifeTable, per: float, by_attained_age: bool) -> Array:
    first_row, first_column = part.rows[0], part.columns[0]
    grid = np.full((len(part.rows), len(part.columns)), np.nan)
    for (row, column), rate in part.values.items():
        duration = column - first_column
        entry = row - first_row - (duration if by_attained_age else 0)
        if entry >= 0:
            grid[entry, duration] = rate / per
    attained = first_row + np.add.outer(np.arange(grid.shape[0]), np.arange(grid.shape[1]))
    grid[attained >= life.last_age] = 1.0
    return grid
