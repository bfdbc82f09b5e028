"""Show a mortality table as a basis would read it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from npoint_cli.arrays import Sheet, sheet_of
from npoint_cli.basis.choice import TABLE_KEYS, choice_of
from npoint_cli.basis.life_table import LifeTable
from npoint_cli.basis.tables import load_tables
from npoint_cli.errors import notes
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.settings import as_setting


def _described(life: LifeTable, whose: str) -> str:
    facts = [
        life.reading,
        life.select_remark if life.select is not None else "",
        f"closed with q = 1 at {life.last_age}" if life.cut_short else "",
    ]
    told = "; ".join(filter(None, facts))
    return life.name + whose + (f": {told}." if told else "")


def shown_table(reference: str, keys: Mapping[str, Any], reading: ReadOptions) -> Sheet:
    """`keys` are those of a table in a basis. A file with both sexes gives a `sex` column."""
    choice = choice_of(as_setting(dict(keys), "the options").mapping(TABLE_KEYS))
    men, women = load_tables(reference, Path(), replace(choice, where=choice.where + reading.where), reading)
    if men is women:
        notes.info(_described(men, ""))
        return men.sheet()
    rows = []
    for sex, whose, life in (("M", ", men", men), ("F", ", women", women)):
        notes.info(_described(life, whose))
        sheet = life.sheet()
        rows += [{"sex": sex} | dict(zip(sheet, row, strict=True)) for row in zip(*sheet.values(), strict=True)]
    return sheet_of(rows)
