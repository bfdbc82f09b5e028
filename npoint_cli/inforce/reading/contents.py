"""Whether an unused column's values look like a term of the contract, whatever it is called."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.files.fields.numbers import is_missing, number_in
from npoint_cli.files.formats.header import words_of
from npoint_cli.inforce.names import code_of

# Headings of what says who or where a policyholder is, or who sold the policy. None changes what is paid.
_LABEL = re.compile(
    r"\b(id|no|nr|num|number|ref|key|index$|row|seq|record|batch|version|uuid|nummer|numero|número|numéro|"
    r"nom|nombre$|nome|naam|prénom|apellidos?|agents?|agente|agency|agence|broker|advis[eo]r|makler|courtier|"
    r"mediador|vendedor|tussenpersoon|salesman|territory|oficina|agenzia|"
    r"branch|office|filiale|sucursal|channel|canal|kanal|zip|plz|cp|cap$|ort|city|ville|ciudad|state|"
    r"county|country|land|pays|país|pais|province|provincia|district|département|area|zone|street|address|"
    r"phone|tel|email|lat|lon|lng|latitude|longitude|bmi|height|body|kg|score|occupation|beruf|marital|"
    r"children|dependants|salary|education|client|customer|kunde|cliente|company|scheme|segment|cohort|spcode)\b|"
    r"name\b|nummer\b|nr\b|post(al|code|leitzahl)|r[eé]gi[oó]|vermittler|bundesland"
)
_TIME = re.compile(
    r"\b(age|alter|edad|âge|years?|yrs?|months?|mths?|term|period|ans|mois|años|meses|anni|mesi)\b|jahr|monat|dauer"
)
_EVENT = re.compile(
    r"start|first pay|beginn|inicio|début|end\b|cess|ceas|vest|expir|retire|until|annuiti|paid up|"
    r"ablauf|ende\b|\bfin\b|vencim|échéance"
)
_COVER = re.compile(
    r"\b(shape|rider|waiver|option|cover|guaranteed?|gtee|indexed|escalating|increasing|decreasing|joint|"
    r"refund|rop|wop|adb|accel|accident|paid up|garantie|garantía|cobertura)\b|deckung|leistung|dynamik|zusatz"
)
# A heading such as `payout form` or `death_benefit_basis`.
_KIND_OF = re.compile(
    r"\b(income|annuity|prem|premium|renewal|maturity|contract|payout|db|death|dividend|bonus|surplus|term)\b.*"
    r"\b(type|form|basis|kind|variant|schedule)\b"
)
# What kinds of cover are called: level, falling, rising, and how or on whose life they are paid.
_KINDS = re.compile(
    r"level|constant|konstant|gleichbleibend|nivelad|decreas|reducing|fallend|d[eé]croiss|d[eé]gress|decrec|decresc|"
    r"dalend|increas|escalat|index|steigend|dynami|croissant|crecient|crescent|stijgend|\b(rpi|cpi|lpi|cola)\b|"
    r"joint|survivor|verbunden|advance|arrears|vorschüssig|nachschüssig|échu|deferred|aufgeschoben|différé|diferid|"
    r"certain|refund|paid.?up|beitragsfrei|einmal|liberad|libéré|temporary|mortgage|monthly|quarterly"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.-]\w{1,3}[/.-]\d{2,4}|(19|2[01])\d\d[01]\d[0-3]\d")
# A kind of cover has few values. A time is at most this many months, and a rate or a multiple at most so large.
_MOST_KINDS = 12
_MOST_MONTHS = 1200
_LARGEST_RATE = 20
# A fit must have this many rows to spare before it shows anything.
_SPARE_ROWS = 5


def _is_function_of(values: Array, other: Array) -> bool:
    """Whether each value of `other` always has the same one, and often enough for that to be no accident."""
    distinct = len(set(other.tolist()))
    return (
        len(values) - distinct >= _SPARE_ROWS
        and len(set(zip(other.tolist(), values.tolist(), strict=True))) == distinct
    )


def follows_from(values: Array, read: Sequence[Array]) -> bool:
    """Whether these numbers are, to within their rounding, a linear function of the numbers that were read.

    An attained age is one, and so are a year of issue and a monthly premium. A band of one column counts too.
    """
    rows = ~np.isnan(values)
    values = values[rows]
    read = [np.nan_to_num(column[rows]) for column in read if not np.isnan(column[rows]).all()]
    spread = np.ptp(values)
    if not spread:
        return False
    whole_years = not (values % 1).any() and spread > 4
    slack = 1e-3 * spread + whole_years * (12 if spread > 120 else 1)
    pairs = [a + sign * b for a, b in combinations(read, 2) for sign in (1, -1)]
    for series in (*read, *pairs):  # these need few rows
        if any(np.allclose(values, factor * series) for factor in (1, -1, 12, 1 / 12, -12)):
            return True
    if any(np.allclose(values, column + 1) for column in read):  # a policy year
        return True
    design = np.column_stack([np.ones(len(values)), *(column for column in read if np.ptp(column))])
    if len(values) < design.shape[1] + _SPARE_ROWS:
        return False
    design /= np.abs(design).max(axis=0)
    residuals = values - design @ np.linalg.lstsq(design, values)[0]
    if np.quantile(np.abs(residuals), 0.98) <= slack and residuals.std() < 0.2 * values.std():
        return True
    rising = ((np.diff(values[np.argsort(column, kind="stable")]) >= 0).all() for column in read if np.ptp(column))
    return len(np.unique(values)) > 2 and any(rising)


def _of_numbers(words: str, texts: Sequence[str], values: Array) -> str | None:
    given = values[~np.isnan(values)]
    distinct = np.unique(given[given != 0])
    largest = np.abs(given).max()
    if not len(distinct) or any(re.fullmatch(r"0\d+", text) for text in texts):
        return None
    # pandas writes whole numbers as 12.0 too, but only in a column with blanks.
    with_decimals = len(given) == len(values) and all(re.search(r"[.,]\d\d?$", text) for text in texts)
    if (given % 1).any() or with_decimals or any("%" in text for text in texts):
        return "a rate or a multiple" if largest <= _LARGEST_RATE else "a time or an amount"
    if _TIME.search(words) or _EVENT.search(words):
        return "a time"
    if _COVER.search(words) and largest <= _MOST_KINDS:
        return "a kind of cover"
    if distinct.tolist() == [1]:
        return None
    if largest > _MOST_MONTHS:  # a code is as large as an amount, but is not rounded
        return "an amount" if np.mean(distinct % 10 == 0) > 0.8 else None
    in_steps = any(not (distinct % step).any() for step in (5, 6))
    # Codes count up from 0 or 1. Terms leave gaps or start higher, or most policies have none.
    counts_up = distinct[0] <= 2 and len(distinct) > distinct[-1] / 2
    seldom = np.mean(np.nan_to_num(values) == 0) > 0.5 and len(distinct) > 1
    return "a time or a percentage" if in_steps or seldom or (largest <= 120 and not counts_up) else None


def _of_words(words: str, kinds: set[str]) -> str | None:
    if all(map(_DATE.fullmatch, kinds)):
        return "a date in the contract" if _EVENT.search(words) else None
    if len(kinds) > _MOST_KINDS:
        return None
    named = any(
        _KINDS.search(kind.casefold()) or (len(kind) > 3 and code_of("product", kind) is not None) for kind in kinds
    )
    return "a kind of cover" if named or _COVER.search(words) or _KIND_OF.search(words) else None


def is_label(heading: str, sample: Sequence[str]) -> bool:
    """An ID may be that of a kind of cover."""
    words = " ".join(words_of(heading))
    if words.endswith(" id") and _of_words("", set(sample)):
        return False
    return bool(_LABEL.search(words)) and not (_TIME.search(words) or _COVER.search(words))


def is_time_of_event(heading: str, text: str) -> bool:
    """For a column with one value on every row, whose heading must then say both. 0 and 1 may mean at once."""
    words = " ".join(words_of(heading))
    return bool(_TIME.search(words) and _EVENT.search(words)) and 1 < (number_in(text) or 0) <= _MOST_MONTHS


def likeness_of(heading: str, texts: Sequence[str], numbers: Sequence[Array], codes: Sequence[Array]) -> str | None:
    """What a column that varies looks like, if that could matter. `numbers` and `codes` are from the same rows."""
    words = " ".join(words_of(heading))
    kinds = {text for text in texts if not is_missing(text)}
    if not kinds:
        return None
    number_of = {text: number_in(text) for text in kinds}
    if None in number_of.values() or all(map(_DATE.fullmatch, kinds)):
        looks = _of_words(words, kinds)
        return None if any(_is_function_of(np.array(texts), column) for column in codes) else looks
    values = np.array([number_of.get(text) for text in texts], float)
    looks = _of_numbers(words, texts, values)
    return None if looks and follows_from(values, numbers) else looks
