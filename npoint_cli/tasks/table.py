"""Find a mortality table, or show one as a basis would read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from npoint_cli.basis.life_table import LifeTable
from npoint_cli.basis.published import collection
from npoint_cli.basis.published.choice import TABLE_KEYS, choice_of
from npoint_cli.basis.published.tables import load_tables
from npoint_cli.common import limits
from npoint_cli.common.arrays import sheet_of
from npoint_cli.common.errors import UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.settings import as_setting
from npoint_cli.tasks.inputs import Reading
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.request import Request, Whole, names, number, option


@dataclass(kw_only=True)
class TableSearch(Request):
    words: Sequence[str] = names()


def table_search(request: TableSearch) -> Outcome:
    """Finds published tables by the words in their titles."""
    matches = collection.search(list(request.words))
    if not matches["reference"]:
        note("No table matches all of those words. Try fewer.")
    return Outcome(matches)


@dataclass(kw_only=True)
class TableShown(Reading):
    reference: str = option(str)
    # Those of a table in a basis.
    keys: Mapping[str, Any] = option(dict)

    def check(self) -> None:
        for key, read in (("per", number(1)), ("last_age", Whole(1, limits.AGE))):
            try:
                read(number()(self.keys.get(key, 1)))
            except ValueError as error:
                raise UsageError(f"{Option(key)}: {error}") from None


def _described(life: LifeTable, whose: str) -> str:
    facts = [
        life.reading,
        life.select_remark if life.select is not None else "",
        f"closed with q = 1 at {life.last_age}" if life.cut_short else "",
    ]
    message = "; ".join(filter(None, facts))
    return life.name + whose + (f": {message}." if message else "")


def table_show(request: TableShown) -> Outcome:
    """A file with both sexes gives a `sex` column."""
    reference = request.reference
    keys = request.keys
    reading = request.layout.reading
    choice = choice_of(as_setting(dict(keys), "the options").mapping(TABLE_KEYS))
    if choice.columns:
        raise UsageError(
            f"A table with a column for each year is shown one year at a time. Name it with {Option('column')}."
        )
    men, women = load_tables(reference, Path(), replace(choice, where=choice.where + reading.where), reading)
    if men is women:
        note(_described(men, ""))
        return Outcome(men.sheet())
    rows = []
    for sex, whose, life in (("M", ", men", men), ("F", ", women", women)):
        note(_described(life, whose))
        sheet = life.sheet()
        rows += [{"sex": sex} | dict(zip(sheet, row, strict=True)) for row in zip(*sheet.values(), strict=True)]
    return Outcome(sheet_of(rows))
