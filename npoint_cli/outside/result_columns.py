"""Which of a file's columns hold another model's results."""

from collections.abc import Collection, Sequence
from pathlib import PurePath

import pyarrow as pa

from npoint_cli.basis.model import SCENARIO_WEIGHT
from npoint_cli.common import limits
from npoint_cli.common.errors import DataError, Location, note, some
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import is_dash, is_missing, number_in
from npoint_cli.files.table import Table
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.panels.identity import unnamed_columns
from npoint_cli.panels.periods import split_heading


def result_columns(
    plan: ReadingPlan, taken: Collection[int | None], by: Sequence[str], of_periods: bool = False
) -> list[int]:
    """The columns of numbers. `taken` are known to be something else. `of_periods` says that each is one period."""
    table = plan.table
    table.forms.dash_is_nil = True
    table.skips_totals = True
    most = limits.COLUMNS if of_periods else limits.RESULTS
    grouped = {index for name in by for index in table.matches(name)}
    left_out = {*taken, *grouped, *plan.ignored, *table.matches(SCENARIO_WEIGHT)}
    others = [index for index in range(len(table.header)) if index not in left_out]
    if len(others) > most:
        raise DataError(
            f"{len(others):,} columns of results are past the limit of {most:,}. If they are periods, give the file "
            f"with {Option('flows')}. If they are paths, give each a row, and add {Option('paths')}.",
            Location(table.name),
        )
    first = next(iter(table.file.blocks()), None)
    in_doubt = [index for index in others if not table.file.holds_floats(index)]
    sample = first.parse(dict.fromkeys(in_doubt, pa.string())) if first and in_doubt else None

    def numeric(index: int) -> bool:
        if table.file.holds_floats(index):
            return True
        texts = [text for text in sample.text(index).unique()[:2000].to_pylist() if text.strip()] if sample else []
        if (
            of_periods
            and split_heading(table.header[index])
            and all(is_missing(text) or is_dash(text) or text.startswith("#") for text in texts)
        ):
            return True
        return not texts or any(number_in(text, percent=False) is not None for text in texts)

    unnamed = unnamed_columns(table)
    chosen = [index for index in others if index not in unnamed and table.header[index] != "!" and numeric(index)]
    if passed := [
        table.header[index] or "one with no name"
        for index in others
        if index not in chosen and table.header[index] != "!"
    ]:
        note(f"{table.name}: these columns are not results, and are left out: {some(passed)}.")
    if not chosen:
        raise DataError(
            "there is no column of numbers besides the ID. Add the results.",
            Location(table.name, table.file.header_line),
        )
    return [table.column(table.header[index]) for index in chosen]


def stem(table: Table) -> str:
    """The file's name without its folder or suffixes."""
    return PurePath(table.name.removesuffix(".gz")).stem
