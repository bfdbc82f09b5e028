"""What a basis may say about how to read one of its files, and what that file's own labels say."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from npoint_cli.common import limits
from npoint_cli.files.fields.numbers import number_in
from npoint_cli.files.formats.header import normal_name, untyped, words_of
from npoint_cli.files.selection import Condition, ReadOptions, conditions_of
from npoint_cli.files.settings import Setting
from npoint_cli.products import FEMALE, MALE

# ---- What a basis may say about how to read one of its files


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
    stated: dict[str, Any] = {key: keys[key].text() for key in ("column", "age_column", "row", "sheet") if key in keys}
    stated |= {key: keys[key].choice(words) for key, words in WORDS.items() if key in keys}
    readers = {
        "where": conditions_of,
        "per": lambda setting: setting.number(1),
        "last_age": lambda setting: setting.whole(1, limits.AGE),
        "corrections": _corrections,
    }
    return Choice(**stated, **{key: read(keys[key]) for key, read in readers.items() if key in keys})


# ---- What the labels of a published table or curve say: an age, a maturity, a sex or a unit


_AGE = re.compile(
    r"(?P<below>[<≤]=?|under|up to)? ?\[?(?P<age>\d{1,3})(?:[.,]0+)?\]?(?: ?(?:[-–—]|to) ?(?P<to>\d{1,3}))?"
    r"(?: years?)? ?(?P<open>\+|(?:and|or|&) (?:over|older|above|more)|und älter|et plus)?"
)
_MATURITY = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(y|yrs?|years?)|(m|mo|mths?|months?))?")
_MEN = "m male males man men hommes homme männer männlich mannen hombres maschi"
_WOMEN = "f female females woman women femmes femme frauen weiblich vrouwen mujeres femmine"
_SEX_WORDS = dict.fromkeys(_MEN.split(), MALE) | dict.fromkeys(_WOMEN.split(), FEMALE)
BOTH_SEXES = ("total", "persons", "all", "both", "bothsexes", "unisex")
# Each way to write a unit, and the number that stands for 1 in it. After a number, as in `up 100bp`, it is no unit.
_UNITS = (
    (re.compile(r"per ?100[, .]?000"), 100_000),
    (re.compile(r"per ?(1[, .]?000\b|thousand|mille?)|‰|^1[, ]?000 ?[×x*]? ?(?=q)|[×*] ?1,?000\b| x ?1,?000\b"), 1000),
    (re.compile(r"(?<!\d)%|per ?cent(age)?|(?<![a-z])pct\b"), 100),
    (re.compile(r"(?<![a-z\d])(?<!\d[ _-])(bps?\b|basis points)"), 10_000),
)


class AgeLabel(NamedTuple):
    age: int
    # The years that the row covers; None for an open age such as 110+.
    width: int | None


def age_label(text: str) -> AgeLabel | None:
    """45, [45], 45–46, 110+, 100 and over, ≤ 20."""
    match = _AGE.fullmatch(" ".join(text.casefold().split()))
    if not match:
        return None
    age = int(match["age"]) - (match["below"] in ("<", "under"))
    return AgeLabel(age, None if match["open"] else max(int(match["to"] or 0) - age, 1))


def maturity_label(text: str, months: bool = False) -> float | None:
    """Years, from 10, 0.5, 10Y or 6 Mo. `months` is the unit of a bare number."""
    match = _MATURITY.fullmatch(text.strip().casefold())
    return float(match[1].replace(",", ".")) / (12 if match[3] or (months and not match[2]) else 1) if match else None


def is_number(text: str) -> bool:
    return number_in(text) is not None


def sex_named(text: str) -> int | None:
    sexes = {_SEX_WORDS[word] for word in words_of(text) if word in _SEX_WORDS}
    return sexes.pop() if len(sexes) == 1 else None


def without_sex(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.sub(r"[^\W\d_]+", lambda word: "" if word[0].casefold() in _SEX_WORDS else word[0], spaced)


def unit_named(text: str) -> int | None:
    """The divisor that a unit such as "per 1000" implies, or None if the text names no unit."""
    return next((unit for form, unit in _UNITS if form.search(text.casefold())), None)


def names_an_amount(text: str) -> bool:
    """Such as 20 bp or 1%."""
    return bool(re.search(r"\d[ _-]?(%|bps?\b|basis points)", text.casefold()))


def bare_name(heading: str) -> str:
    """A heading without its unit, case or punctuation."""
    text = untyped(heading).casefold()
    for form, _ in _UNITS:
        text = form.sub(" ", text)
    return normal_name(re.sub(r"\b(in|p\.a\.)(?=\W*$)|[\W_]+", " ", text))
