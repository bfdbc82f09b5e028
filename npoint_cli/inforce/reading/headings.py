"""What a heading, and the values under it, suggest about a column that no figure uses."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from npoint_cli.files.fields.numbers import parse_number
from npoint_cli.files.formats.header import normal_name, words_of
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.declaration import Unit
from npoint_cli.inforce.names import usual_meaning

_NOTHING = {"", "n", "no", "false", "f", "none", "null", "na", "nan", "nat", "nil", "single", "-", ".", "\\n"}
_EXIT = re.compile(
    r"(death|deceased|surrender|lapse|matured|maturity|cancel|terminat|expired|claim|withdraw|forfeit|storn).*|dead|"
    r"died|dth|surr|lps|expiry|exit(ed)?|void|ntu|nottakenup|inactive|closed|ceased|transferredout|(notin|outof)force"
)
_IN_FORCE = re.compile(r"active|inforce.*|if|a?live|current|open|(premium)?paying|inpayment|deferred|valid|pensioner")
_EXIT_WORDS = re.compile(
    r"death|dead|died|deceased|dod|surrender(ed)?|surr|lapsed?|matured|cancel.*|terminat.*|exit(ed)?|ceased?|leaving"
)
_STATUS = {"status", "stat", "sts", "inforce", "active", "force", "polstatus", "policystatus", "polstat"}
_STATUS_OF = {"policy", "pol", "contract", "record", "cover", "member", "benefit", "premium", "current", "life", "in"}
_CODED = {"code", "cd", "flag", "ind", "indicator", "is", "desc", "description", "type", "reason", "cause"}
_DATED = {"date", "dt", "dod", "on", "year", "yr"}
_LABEL_WORDS = (
    "id no nr num number ref key name agent broker branch office zip postcode phone class series group band "
    "status option basis currency ccy method spcode latitude longitude lat lon bmi score"
)
_LABELS = {*_CODED, *_DATED, *_LABEL_WORDS.split()}
_MONEY = re.compile(
    r"bonus|amount|amt|decb|revbon|betrag|montant|premium|benefit|pension|annuity|dividend|assured|insured|"
    r"\b(sum|summe|sa|rb|tb|puas?|additions?|prem|face|cover|capital|value|val|fund|loan|debt|rider|ceded|gbp|usd|eur)\b"
)
_COUNT = re.compile(
    r"\b(count|cnt|polcount|lives|policies|pols|members|contracts|anzahl|qty|quantity|wgt|weight|multiplier)\b"
)
_SECOND = re.compile(r"\b(2|2 nd|second|joint|spouses?|sp|partner|dependant|dependent|survivor|jl)\b|^(joint|spouse)")
_LIFE = re.compile(r"age\b|\b(dob|birth|sex|gender|life|lives)|^joint$")
# Terms of a contract that we could value, by our column for each.
# The later ones are the more particular: `guarantee payment period` is no premium term.
_TERMS = {name: re.compile(column.resembles) for name, column in reversed(COLUMNS.items()) if column.resembles}
_UNIT_WORDS = {
    "years",
    "year",
    "yrs",
    "y",
    "months",
    "mths",
    "m",
    "pct",
    "%",
    "in",
    "gbp",
    "usd",
    "eur",
    "k",
    "s",
    "000",
}
_THOUSANDS = re.compile(r"\b(1?000|k|thousands?|tsd|teur|keur|m|mn|mio|millions?|cents|pence|lakhs?)\b")
_INSTALMENT = re.compile(r"\b(monthly|month|mth|mthly|pm|pcm|quarterly|weekly|modal|instal+ment)\b")
_SHORT_PERIODS = re.compile(r"\b(months?|mths?|mos?|m|days|weeks|quarters)\b")


_OTHER_UNITS = {
    Unit.MONEY: (_THOUSANDS,),
    Unit.POLICIES: (_THOUSANDS,),
    Unit.MONEY_A_YEAR: (_THOUSANDS, _INSTALMENT),
    Unit.YEARS: (_SHORT_PERIODS,),
}


def _number(text: str) -> float | None:
    return next((n for mark in ("point", "comma") if (n := parse_number(text, mark, True)) is not None), None)


def _is_something(text: str) -> bool:
    return text.casefold() not in _NOTHING and _number(text) != 0


def _is_date(text: str) -> bool:
    """Systems write a date that has not come as zeros, nines or the start of their calendar."""
    return _is_something(text) and not re.search(r"9999|2999|^[0\W]+$|1900|1899|0001", text)


def is_exit(text: str) -> bool:
    return bool(_EXIT.fullmatch(normal_name(text)))


def _is_not_in_force(text: str) -> bool:
    return bool(text) and not _IN_FORCE.fullmatch(normal_name(text))


@dataclass(frozen=True)
class Suspicion:
    kind: str
    # What the column looks like, whether a value bears that out, and what to do. {} stands for the heading.
    looks: str
    shows: Callable[[str], bool]
    remedy: str


STATUS = Suspicion("exits", "a status with exits in it", _is_not_in_force, "Keep those in force with --where {}=VALUE")
_EXIT_DATE = Suspicion("exits", "a date of exit", _is_date, "Keep the rows that have none with --where {}=")
_EXIT_FLAG = Suspicion("exits", "a mark of exit", _is_something, "Keep those in force with --where {}=VALUE")
_COUNTS = Suspicion(
    "count", "a count of policies", lambda text: _number(text) not in (None, 1), "Use it with --map count={}"
)
_SECOND_LIFE = Suspicion(
    "terms", "a second life", _is_something, "Name it with --map, and give an assurance its payable_on"
)
_AMOUNT = Suspicion("money", "money", lambda text: bool(_number(text)), "Use it, as in --map bonus={}")
_PREMIUM = Suspicion("premium", "a premium", _AMOUNT.shows, "Use it with --map premium={}")


def _written_as_money(values: Sequence[str]) -> bool:
    """With a currency or cents, or in round hundreds."""
    numbers = [(text, number) for text in values if (number := _number(text))]
    if not numbers or len(numbers) < sum(map(_is_something, values)) or max(n for _, n in numbers) < 500:
        return False
    marked = any(re.search(r"[£$€]|[.,]\d\d$", text) for text, _ in numbers)
    return marked or all(number % 100 == 0 for _, number in numbers)


def suspicion_of(heading: str, sample: Sequence[str]) -> Suspicion | None:
    """`sample` is the column's first values."""
    words = words_of(heading)
    text, held = " ".join(words), set(words)
    if held & _STATUS and held <= _STATUS | _STATUS_OF | _CODED:
        return STATUS
    if any(map(_EXIT_WORDS.fullmatch, words)) and not _MONEY.search(text) and not held & {"rate", "rates", "charge"}:
        if held & _DATED:
            return _EXIT_DATE
        if all(_EXIT_WORDS.fullmatch(word) or word in _CODED | {"of", "has"} for word in words):
            return _EXIT_FLAG
    if any(is_exit(value) or normal_name(value) in ("active", "inforce") for value in sample) and (
        not held & {"name", "smoker", "agent", "benefit", "cover", "rider", "plan", "product", "fund", "payable"}
    ):
        return Suspicion(STATUS.kind, STATUS.looks, is_exit, STATUS.remedy)
    ours = usual_meaning(" ".join(word for word in words if word not in _UNIT_WORDS))
    for name, form in _TERMS.items():
        if (form.search(text) or ours == name) and not held & _CODED:
            return Suspicion(name, f"the {name}", _is_something, f"Use it with --map {name}={{}}")
    if _SECOND.search(text) and _LIFE.search(text):
        return _SECOND_LIFE
    if _COUNT.search(text) and not held & {"kg", "lb", "lbs", "body", "claim", "claims", "child", "rider", "id"}:
        return _COUNTS
    if held & _LABELS or held & {"rate", "age", "term", "freq", "frequency", "mode"}:
        return None
    if _MONEY.search(text) or _written_as_money(sample):
        return _PREMIUM if "prem" in text else _AMOUNT
    return None


def unit_in(heading: str, name: str) -> str | None:
    """The word in a heading that puts our column `name` in another unit than ours."""
    text = " ".join(words_of(heading))
    forms = _OTHER_UNITS.get(COLUMNS[name].unit, ()) if name in COLUMNS else ()
    return next((match[0] for form in forms if (match := form.search(text))), None)
