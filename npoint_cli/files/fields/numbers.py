"""Numbers and rates as people write them."""

import math
import re
from decimal import Decimal

from npoint_cli.common.errors import quoted

_CURRENCY = re.compile(r"[£$€¥₹]|\b(?:GBP|USD|EUR|CAD|AUD|CHF)\b")
_CURRENCY_SIGNS = {"£": "GBP", "€": "EUR"}
_SPACES = " \u00a0\u202f\u2009'\u2019"


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|[1-9]\d?(?:[{groups}]\d\d)+[{groups}]\d{{3}}"
    return re.compile(rf"({whole})(?:[{mark}](\d*))?([eE][-+]?\d{{1,3}})?", re.ASCII)


_FORMS = {"point": _pattern(".", "," + _SPACES), "comma": _pattern(",", "." + _SPACES)}
# A comma or point that may mark thousands or decimals.
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def is_blank(text: str) -> bool:
    """Database clients write a missing value as NULL or \\N."""
    return text.strip() in ("", "NULL", "\\N")


def has_no_value(text: str) -> bool:
    """A blank, or the NA that R and pandas write for one. Among the user's own words, NA may be North America."""
    return is_blank(text) or text.strip() in ("NA", "<NA>", "NaT")


def currency_of(text: str) -> str | None:
    """The sign or code of a currency that is written with an amount."""
    match = _CURRENCY.search(text)
    return _CURRENCY_SIGNS.get(match[0], match[0]) if match else None


def is_missing(text: str) -> bool:
    """A blank, or a word that R, pandas, SAS or a spreadsheet writes for one."""
    return text.strip().casefold() in ("", "null", "\\n", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "-", ".")


def bare(text: str) -> tuple[str, bool]:
    """The digits of a number without currency or sign, and whether it is negative."""
    text = _CURRENCY.sub("", text).strip().replace("\u2212", "-")
    if text[:1] == "(" and text[-1:] == ")":
        return text[1:-1].strip(), True
    if text[:1] in ("-", "+"):
        return text[1:].strip(), text[0] == "-"
    return (text[:-1].strip(), True) if text[-1:] == "-" else (text, False)


def is_dash(text: str) -> bool:
    """Whether the text is how a spreadsheet's accounting format shows 0."""
    return _CURRENCY.sub("", text).strip() in ("-", "–", "—")


def parse_number(text: str, decimal: str = "point", percent: bool = False) -> float | None:
    """The finite number in `text`, or None."""
    text = text.strip()
    hundredths = percent and text.endswith("%")
    digits, negative = bare(text[:-1] if hundredths else text)
    match = _FORMS[decimal].fullmatch(digits) if len(digits) < 400 else None
    if not match or not (match[1] or match[2]):
        return None
    plain = f"{re.sub(r'[^0-9]', '', match[1])}.{match[2] or 0}{match[3] or ''}"
    # Decimal keeps 3.5% the same float as 0.035.
    value = float(Decimal(plain) / 100) if hundredths else float(plain)
    if not math.isfinite(value):
        return None
    return -value if negative else value


def decimal_shown(text: str) -> str | None:
    """The decimal mark that `text` proves, if it proves one."""
    point, comma = (parse_number(text, form, percent=True) for form in _FORMS)
    if (point is None) != (comma is None):
        return "point" if comma is None else "comma"
    if point != comma and "," in text and ("£" in text or "$" in text):
        return "point"
    return None


def parse_setting(text: str, percent: bool = False) -> float:
    """One number from an option or a basis, with either decimal mark."""
    if "," in text and EITHER_WAY.fullmatch(bare(text.rstrip("% "))[0]) and "%" not in text:
        raise ValueError(f"{quoted(text)} reads two ways. Write it with a decimal point and no commas.")
    value = parse_number(text, decimal_shown(text) or ("comma" if "," in text else "point"), percent)
    if value is None:
        raise ValueError(f"{quoted(text)} is not a number.")
    return value


def parse_rate(text: str, bare_below: float = 1.0) -> float:
    """A rate written 3% or 0.03. A bare 3 is refused, since it may mean either."""
    try:
        value = parse_setting(text, percent=True)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a rate. Write it as 3% or 0.03.") from None
    if "%" not in text and abs(value) >= bare_below:
        raise ValueError(f"a bare {value:g} is ambiguous. Write {value:g}% or {value / 100:g}.")
    return value


def unambiguous(value: float) -> str:
    """Text that can be read only one way: 1.234 may hold a thousands mark, and 1.2340 may not."""
    text = plain(value)
    return text + ("0" if EITHER_WAY.fullmatch(text.lstrip("-")) else "")


def plain(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def number_in(text: str, percent: bool = True) -> float | None:
    """With either decimal mark, and a point if both fit. It is for telling what a column holds, not for its figures."""
    return next((n for mark in ("point", "comma") if (n := parse_number(text, mark, percent)) is not None), None)
