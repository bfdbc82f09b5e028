"""What a basis may say about how to read one of its files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from npoint_cli.common import limits
from npoint_cli.files.options import ReadOptions
from npoint_cli.files.selection import Condition, conditions_of
from npoint_cli.files.settings import Setting

PLACE_KEYS = ("column", "age_column", "sheet", "where")
TABLE_KEYS = (*PLACE_KEYS, "per", "select_rows", "holds", "last_age", "corrections", "columns")
CURVE_KEYS = ("column", "row", "sheet", "where", "unit", "compounding", "row_0", "rates_per", "forwards")
WORDS = {
    "select_rows": ("entry_age", "attained_age"),
    "holds": ("rates", "lives", "central_rates"),
    "unit": ("percent", "fraction"),
    "compounding": ("annual", "continuous"),
    "columns": ("birth_year", "calendar_year"),
    "row_0": ("one_year", "ignored"),
    "rates_per": ("year", "month"),
    "forwards": ("instantaneous", "period"),
}


@dataclass(frozen=True)
class Choice:
    """None leaves it to the file."""

    column: str | None = None
    age_column: str | None = None
    row: str | None = None
    sheet: str | None = None
    where: tuple[Condition, ...] = ()
    per: float | None = None
    select_rows: str | None = None
    holds: str | None = None
    last_age: int | None = None
    # Ages and their true q. Empty says that the table has no misprint.
    corrections: tuple[tuple[int, float], ...] | None = None
    unit: str | None = None
    compounding: str | None = None
    columns: str | None = None
    row_0: str | None = None
    rates_per: str | None = None
    forwards: str | None = None

    def reading(self, options: ReadOptions | None) -> ReadOptions:
        """The options for reading the file, with any chosen sheet."""
        options = options or ReadOptions()
        if self.sheet is None:
            return options
        # A run's --decimal is no more binding because the basis names its sheet.
        return replace(options, sheet=self.sheet, sheet_required=True)


def _corrections(setting: Setting) -> tuple[tuple[int, float], ...]:
    if setting.value == "none":
        return ()
    if not isinstance(setting.value, dict):
        setting.fail("give each age and its q, as in {64: 0.0128}; or none.")
    return tuple((replace(q, value=age).whole(0, limits.AGE), q.rate(0, 1, 1.001)) for age, q in setting.value.items())


def choice_of(keys: Mapping[str, Setting]) -> Choice:
    """The choice of table that a basis's keys make."""
    stated: dict[str, Any] = {key: keys[key].text() for key in ("column", "age_column", "row", "sheet") if key in keys}
    stated |= {key: keys[key].choice(words) for key, words in WORDS.items() if key in keys}
    readers = {
        "where": conditions_of,
        "per": lambda setting: setting.number(1),
        "last_age": lambda setting: setting.whole(1, limits.AGE),
        "corrections": _corrections,
    }
    return Choice(**stated, **{key: read(keys[key]) for key, read in readers.items() if key in keys})
