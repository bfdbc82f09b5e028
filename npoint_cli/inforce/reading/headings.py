"""What a heading, and the values under it, suggest about a column that no figure uses."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.options import Option
from npoint_cli.files.fields.numbers import is_missing, number_in
from npoint_cli.files.formats.header import normal_name, words_of
from npoint_cli.inforce.columns import COLUMNS, PAID_UP
from npoint_cli.inforce.declaration import Unit
from npoint_cli.inforce.names import code_of, usual_meaning

# ---- Whether an unused column's values look like a term of the contract, whatever it is called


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


# ---- What a heading, and the values under it, suggest about a column that no figure uses


_NOTHING = {"n", "no", "false", "f", "nil", "single"}
_EXIT = re.compile(
    r"(death|deceased|surrender|lapse|matured|maturity|cancel|terminat|expired|claim|withdraw|forfeit|storn).*|dead|"
    r"died|dth|surr|lps|expiry|exit(ed)?|void|ntu|nottakenup|inactive|closed|ceased|transferredout|(notin|outof)force"
)
_IN_FORCE = re.compile(r"active|inforce.*|if|a?live|current|open|(premium)?paying|inpayment|deferred|valid|pensioner")
_EXIT_WORDS = re.compile(
    r"death|dead|died|deceased|dod|dth|surrender(ed)?|surr|lapsed?|matured|cancel.*|terminat.*|exit(ed)?|ceased?|"
    r"leaving|left"
)
# These may date something else, so they are taken for an exit only where some policies have none.
_PERHAPS_EXIT_DATE = re.compile(r"(claim|term) (date|dt)|date (of )?claim")
# The things, other than a policy, that a column of statuses may be about.
_NOT_THE_POLICY = {"name", "smoker", "agent", "benefit", "cover", "rider", "plan", "product", "fund", "payable"}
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
_DECLARED_BONUS = re.compile(r"^(?!.*\b(terminal|final|future)\b).*(bonus|decb|revbon|\b(rb|puas?|additions?)\b)")
_MONTHS = {"month", "months", "mth", "mths", "m", "mo", "mos"}
_PER_CENT = {"pct", "pc", "percent", "%"}
_AGE_WORDS = {"age", "âge", "alter", "edad", "idade", "età", "leeftijd"}
_COUNT = re.compile(r"\b(count|cnt|polcount|lives|policies|pols|members|contracts|anzahl|qty|quantity|wgt|weight)\b")
# A heading of these words alone can count nothing but the policies.
_COUNT_WORD = re.compile(r"count|cnt|polcount|lives|polic(ies|y)|pols?|members|contracts|anzahl|num|no|nr|of|n|if")
_CURRENCY_CODE = re.compile(
    r"GBP|EUR|USD|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|HKD|SGD|CNY|INR|ZAR|BRL|MXN|[£€$]"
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


def is_something(text: str) -> bool:
    """Whether a cell holds anything but a blank, a nil or a "no"."""
    return text.casefold() not in _NOTHING and not is_missing(text) and number_in(text) != 0


def is_date(text: str) -> bool:
    """Systems write a date that has not come as zeros, nines or the start of their calendar."""
    return is_something(text) and not re.search(r"9999|2999|^[0\W]+$|1900|1899|0001", text)


def is_exit(text: str) -> bool:
    """Whether a word says that a policy has left."""
    return bool(_EXIT.fullmatch(normal_name(text)))


def is_paid_up(text: str) -> bool:
    """Whether a word says that a policy pays no more premiums."""
    return code_of("status", text) == PAID_UP


def _is_not_in_force(text: str) -> bool:
    return bool(text) and not _IN_FORCE.fullmatch(normal_name(text))


# Given the column's heading.
Remedy = Callable[[str], str]


@dataclass(frozen=True)
class Suspicion:
    kind: str
    # What the column looks like, and whether a value bears that out.
    looks: str
    shows: Callable[[str], bool]
    # Where we cannot know what to do, this is a question.
    remedy: Remedy
    # Whether it is only a guess, and so a warning. Otherwise the heading or the words say what the column is.
    is_guess: bool = False


def _keep_in_force(heading: str) -> str:
    return f"Keep those in force with {Option('where', 'VALUE', key=heading)}"


def _read_status(heading: str) -> str:
    return (
        f"Use it with {Option('map', heading, key='status')}, which leaves out exits and ends paid-up policies' "
        "premiums"
    )


def _read_premium(heading: str) -> str:
    return (
        f"If it is a year's premium, use it with {Option('map', heading, key='premium')}; or if it is one instalment, "
        f"with {Option('map', heading, key='modal_premium')}"
    )


def _map_to(name: str, meaning: str) -> Remedy:
    return lambda heading: f"If it is {meaning}, use it with {Option('map', heading, key=name)}"


STATUS = Suspicion("exits", "a status with exits or paid-up policies in it", _is_not_in_force, _read_status)
EXIT_DATE = Suspicion("exits", "a date of exit", is_date, _map_to("exit_date", "the full date on which a policy left"))
_CURRENCY = Suspicion("currency", "a currency", is_something, _map_to("currency", "the currency of the amounts"))
_EXIT_FLAG = Suspicion("exits", "a mark of exit", is_something, _keep_in_force)
_COUNTS = Suspicion(
    "count",
    "a count of policies",
    lambda text: number_in(text) not in (None, 1),
    _map_to("count", "the number of policies in each row, and not of the lives on one policy"),
)
_SECOND_LIFE = Suspicion(
    "terms",
    "a second life",
    is_something,
    lambda *_: f"Name it with {Option('map')}, and give an assurance its payable_on",
)
_AMOUNT = Suspicion(
    "money",
    "money",
    lambda text: bool(number_in(text)),
    lambda *_: "Is it paid on top of the sum assured or annuity? If so, add it to that column",
    is_guess=True,
)
_BONUS = replace(_AMOUNT, remedy=_map_to("bonus", "the bonus that has been declared so far"))
_PREMIUM = Suspicion("premium", "a premium", _AMOUNT.shows, _read_premium, is_guess=True)


def _term_remedy(name: str, heading: str) -> str:
    column = COLUMNS[name]
    if other := other_meaning(heading, name):
        return f"It seems to be {other}, so work out {column.means} in a column called {name}"
    mapping = _map_to(name, column.means)(heading)
    words = set(words_of(heading))
    if column.unit is Unit.YEARS and words & _MONTHS:
        return f"{mapping} {Option('multiply', '1/12', key=heading)}"
    if words & _PER_CENT:
        return f"{mapping} {Option('multiply', 0.01, key=heading)} (with no {Option('multiply')} if it is 0.03 or 3%)"
    return mapping


def _term(name: str) -> Suspicion:
    """A column that may be our `name`."""
    one_is_usual = COLUMNS[name].default == 1 and name != "reversion"
    shows = (lambda text: is_something(text) and number_in(text) != 1) if one_is_usual else is_something
    return Suspicion(name, f"the {name}", shows, partial(_term_remedy, name))


def _written_as_money(values: Sequence[str]) -> bool:
    """With a currency or cents, or in round hundreds."""
    numbers = [(text, number) for text in values if (number := number_in(text))]
    if not numbers or len(numbers) < sum(map(is_something, values)) or max(n for _, n in numbers) < 500:
        return False
    marked = any(re.search(r"[£$€]|[.,]\d\d$", text) for text, _ in numbers)
    return marked or all(number % 100 == 0 for _, number in numbers)


def suspicion_of(heading: str, sample: Sequence[str]) -> Suspicion | None:
    """`sample` is the column's first values."""
    words = words_of(heading)
    text = " ".join(words)
    held = set(words)
    if held & _STATUS and held <= _STATUS | _STATUS_OF | _CODED:
        return STATUS
    if any(map(_EXIT_WORDS.fullmatch, words)) and not _MONEY.search(text) and not held & {"rate", "rates", "charge"}:
        if held & _DATED:
            return EXIT_DATE
        if all(_EXIT_WORDS.fullmatch(word) or word in _CODED | {"of", "has"} for word in words):
            return _EXIT_FLAG
    if _PERHAPS_EXIT_DATE.fullmatch(text) and not all(map(is_date, sample)):
        return EXIT_DATE
    is_of_the_policy = not held & _NOT_THE_POLICY or ("state" in held and held <= _STATUS_OF | {"state"})
    if is_of_the_policy and any(is_exit(value) or normal_name(value) in ("active", "inforce") for value in sample):
        has_policies_in_force = any(_IN_FORCE.fullmatch(normal_name(value)) for value in sample)
        return replace(STATUS, shows=is_exit, is_guess=not has_policies_in_force)
    if len(codes := {value.upper() for value in sample if value}) > 1 and all(map(_CURRENCY_CODE.fullmatch, codes)):
        return _CURRENCY
    ours = usual_meaning(" ".join(word for word in words if word not in _UNIT_WORDS))
    for name, form in _TERMS.items():
        if (form.search(text) or ours == name) and not held & _CODED:
            return _term(name)
    if _SECOND.search(text) and _LIFE.search(text):
        return _SECOND_LIFE
    if _COUNT.search(text) and not held & {"kg", "lb", "lbs", "body", "claim", "claims", "child", "rider", "id"}:
        return replace(_COUNTS, is_guess=not all(map(_COUNT_WORD.fullmatch, held)))
    if held & _LABELS or held & {"rate", "age", "term", "freq", "frequency", "mode"}:
        return None
    in_words = any(map(is_something, sample)) and not any(map(number_in, sample))
    if (_MONEY.search(text) and not in_words) or _written_as_money(sample):
        return _PREMIUM if "prem" in text else _BONUS if _DECLARED_BONUS.search(text) else _AMOUNT
    return None


def other_meaning(heading: str, name: str) -> str | None:
    """What a heading says that its column is, where that cannot be our column `name`."""
    words = set(words_of(heading))
    usual = usual_meaning(heading)
    if name in COLUMNS and COLUMNS[name].unit is Unit.YEARS and not usual:
        return "an age" if words & _AGE_WORDS else "a date" if words & {"date", "dt"} else None
    if name == "age" and usual == "entry_age":
        return "the age at entry"
    return "the age now" if name == "entry_age" and usual == "age" and words - {"age", "1"} else None


def is_instalment(heading: str) -> bool:
    """Whether a heading says that its premium is one instalment, whatever the frequency."""
    return bool(re.search(r"\b(modal|instal+ment|inst)\b", " ".join(words_of(heading))))


def unit_in(heading: str, name: str) -> str | None:
    """The word in a heading that puts our column `name` in another unit than ours."""
    text = " ".join(words_of(heading))
    forms = _OTHER_UNITS.get(COLUMNS[name].unit, ()) if name in COLUMNS else ()
    return next((match[0] for form in forms if (match := form.search(text))), None)
