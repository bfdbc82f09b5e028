"""From a reference (soa:N, or a file) to a mortality table, refusing whatever is not one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from npoint_cli.basis.life_table import LifeTable
from npoint_cli.basis.published import soa
from npoint_cli.basis.published.age_grid import AGE_NAMES, age_grid
from npoint_cli.basis.published.choice import Choice
from npoint_cli.basis.published.rate_columns import LIVES_NAMES, RATE_NAMES, tables_in
from npoint_cli.basis.published.scrutiny import checked_table, with_select
from npoint_cli.basis.published.soa import Part, Published, is_export, parse_export, parse_xtbml
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, note
from npoint_cli.common.options import Command
from npoint_cli.files.formats.decoding import decode
from npoint_cli.files.selection import ReadOptions
from npoint_cli.files.source import Source
from npoint_cli.files.whole import Grid

_MORTALITY = re.compile(r"^$|(?<!generational )mortality|cso|group life", re.IGNORECASE)
# The collection files a few tables of other things as mortality.
_MISFILED = re.compile(r"factors|remarriage|plus waiver", re.IGNORECASE)


def open_reference(
    reference: str, folder: Path, choice: Choice, options: ReadOptions | None
) -> tuple[Published | Grid, int | None]:
    """What a reference names, and the part chosen by a suffix such as #2."""
    body, part = re.fullmatch(r"(.*?)(?:#(\d{1,3}))?", reference.strip(), re.DOTALL).groups()  # type: ignore[union-attr]
    opened = _opened(body, folder, choice, options)
    if isinstance(opened, Published) and (choice.where or choice.age_column or choice.holds or choice.columns):
        raise DataError(
            f"{opened.title} has no columns to choose from. Remove `where`, `age_column`, `columns` and `holds`."
        )
    return opened, int(part) if part else None


def _opened(body: str, folder: Path, choice: Choice, options: ReadOptions | None) -> Published | Grid:
    if match := re.fullmatch(r"soa: ?(\d{1,9})", body, re.IGNORECASE):
        return soa.published(int(match[1]))
    path = folder / body.replace("\\", "/")
    if re.fullmatch(r"soa\b.*|\d+", body, re.IGNORECASE) and not path.exists():
        raise DataError(f"{body} is not a table. Write soa:256, or find one with {Command('table search')}.")
    source = Source("-" if body == "-" else path)
    head = decode(source.read(0, 1 << 14))
    if head.lstrip().startswith("<"):
        return parse_xtbml(source.whole(limits.XML_BYTES, "a table"), source.name)
    if is_export(head):
        return parse_export(decode(source.whole(limits.XML_BYTES, "a table")), source.name)
    expected = [*AGE_NAMES, *RATE_NAMES, *LIVES_NAMES, *filter(None, (choice.age_column, choice.column))]
    return Grid.of(source, choice.reading(options), expected)


def load_tables(
    reference: str, folder: Path, choice: Choice | None = None, options: ReadOptions | None = None
) -> tuple[LifeTable, LifeTable]:
    """For men and for women. They are one and the same, unless the file has both sexes."""
    choice = choice or Choice()
    opened, part = open_reference(reference, folder, choice, options)
    if isinstance(opened, Published):
        table = _from_published(opened, part, choice)
        return table, table
    tables = tables_in(age_grid(opened, choice), choice)
    if len(tables) > 1:
        note(f"{opened.name} has both sexes, and each takes its own rates.")
    return tables[0], tables[-1]


def _not_mortality(table: Published, why: str) -> DataError:
    return DataError(
        f"{table.title} is not a table of mortality rates by age: {why}. Find one with {Command('table search')}."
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


def _from_published(table: Published, chosen: int | None, choice: Choice) -> LifeTable:
    per = choice.per or 1
    layout = choice.select_rows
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
    if select and soa.is_copy(table, soa.ULTIMATE_BY_ENTRY_AGE):
        first_age += len(select.columns)
    life = checked_table(table.title, first_age, rates, choice)
    if select is None:
        return life
    if len(table.parts) > 2 or not (_consecutive(select.rows) and _consecutive(select.columns)):
        return replace(life, select_remark="its select rates are for groups of ages")
    known = soa.is_copy(table, soa.SELECT_BY_ATTAINED_AGE)
    grid = _select_grid(select, per, by_attained_age=layout == "attained_age" or (known and not layout))
    life = with_select(life, grid, select.rows[0])
    if life.select is None or known or layout or table.reference.startswith("soa:") or grid.shape[1] == 1:
        return life
    remark = "its select rows are read as entry ages. Add `select_rows: entry_age`, or `select_rows: attained_age`"
    return replace(life, select_remark=remark)


def _select_grid(part: Part, per: float, by_attained_age: bool) -> Array:
    first_row = part.rows[0]
    first_column = part.columns[0]
    grid = np.full((len(part.rows), len(part.columns)), np.nan)
    for (row, column), rate in part.values.items():
        duration = column - first_column
        entry = row - first_row - (duration if by_attained_age else 0)
        if entry >= 0:
            grid[entry, duration] = rate / per
    return grid
