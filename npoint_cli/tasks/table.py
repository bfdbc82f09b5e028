"""Find a mortality table, or show one as a basis would read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from npoint_cli.basis.life_table import LifeTable
from npoint_cli.basis.published import soa
from npoint_cli.basis.published.choice import TABLE_KEYS, WORDS, choice_of
from npoint_cli.basis.published.tables import load_tables
from npoint_cli.common import limits
from npoint_cli.common.arrays import sheet_of
from npoint_cli.common.declarations import COLUMN, NAME, Declaration, ValueType, dict_of_pairs, one_of, several, whole
from npoint_cli.common.errors import UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.files.settings import as_setting
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.tasks.inputs import MORTALITY_TABLE, PLAIN_KEYS, Reading, layout_option
from npoint_cli.tasks.outputs import Outcome
from npoint_cli.tasks.request import Request, number, option, read_option, task


@dataclass(kw_only=True)
class TableSearch(Request):
    words: Sequence[str] = option(several(ValueType(str, "WORDS")), "The words that a table must match.", required=True)


@task("words")
def table_search(request: TableSearch) -> Outcome:
    """List the Society of Actuaries' tables that match every word.

    Returns
    -------
    A row for each table: reference, name and kind.

    Examples
    --------
    $ npoint table search 2017 CSO composite
    >>> "soa:2360" in api.table_search("AM92").reference.tolist()
    True
    """
    matches = soa.search(" ".join(request.words).split())
    if not matches["reference"]:
        note("No table matches all of those words. Try fewer.")
    return Outcome(matches)


def _corrections(flag: str, words: Sequence[str]) -> dict[str, str] | str:
    return "none" if list(words) == ["none"] else dict_of_pairs(flag, words, "64=0.0128")


_TABLE_KEYS = {
    "column": Declaration(COLUMN, "The column of rates, in a file that has several."),
    "age_column": Declaration(COLUMN, "The column of ages, if its heading is not a usual one."),
    "per": Declaration(number(1), "1000, for rates per thousand."),
    "select_rows": Declaration(one_of(WORDS["select_rows"]), "What a select table's rows are."),
    "holds": Declaration(one_of(WORDS["holds"]), "What the column holds, if its heading does not say."),
    "last_age": Declaration(whole(1, limits.AGE), "Hold the last rate to this age, and close there."),
    "corrections": Declaration(
        replace(several(NAME), from_words=_corrections), "The true q at an age; or none.", metavar="AGE=RATE"
    ),
}


@dataclass(kw_only=True)
class TableShown(Reading):
    reference: str = option(MORTALITY_TABLE, "soa:N, or a file.", required=True)
    keys: Mapping[str, Any] = option(
        ValueType(lambda keys: dict(keys or {}), "", "Mapping[str, Any]"),
        "A dict of the keys that a table takes in a basis, such as column and per.",
        parts=_TABLE_KEYS,
    )
    layout: Layout = layout_option(PLAIN_KEYS)

    def check(self) -> None:
        for key in self.keys.keys() & {"per", "last_age"}:
            figure = read_option(key, Declaration(number(), ""), self.keys[key])
            read_option(key, _TABLE_KEYS[key], figure)


def _described(life: LifeTable, whose: str) -> str:
    facts = [
        life.reading,
        life.select_remark if life.select is not None else "",
        f"closed with q = 1 at {life.last_age}" if life.cut_short else "",
    ]
    message = "; ".join(filter(None, facts))
    return life.name + whose + (f": {message}." if message else "")


@task("reference")
def table_show(request: TableShown) -> Outcome:
    """Show a mortality table as a basis would read it: q and l by age, and q[x]+t as select_t.

    {reference} is soa:N, or a file. The keys are those of a table in a basis.

    Returns
    -------
    A row for each age: age, q, l, and select_0, select_1, ... for a select table. A file with both sexes adds sex.

    Examples
    --------
    $ npoint table show soa:2360
    >>> api.table_show(pd.Series({98: 0.5, 99: 1.0})).l.tolist()
    [100000.0, 50000.0]
    """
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
