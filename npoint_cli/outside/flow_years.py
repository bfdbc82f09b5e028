"""How a model's periods become years, and what may be wrong with adding them up."""

import re
from collections.abc import Collection, Sequence

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import Location, note, refuse
from npoint_cli.common.options import Option
from npoint_cli.files.formats.header import words_of
from npoint_cli.panels.periods import first_gap, is_dated, steps_in_year

# More years than any policy runs for.
MOST_YEARS = 130
# Times that are rounded fractions give the steps in a year only to within this share.
_ROUNDING = 0.1
# What is held at a time, and is not paid over a period; and the words that make a flow of one.
_BALANCE = re.compile(
    r"reserve|liabilit|provision|balance|in ?force|\b(bel|bels|csm|ra|pv|npv|pvfp|vif|av|nav|if|scr|res)\b|"
    r"(present|account|fund|cash|unit|surrender) value|sum (assured|insured)"
)
_CHANGE = re.compile(
    r"\b(change|chg|delta|incr?|increase|decrease|movement|release|charges?|fees?|interest|income|paid|cf|to|from)\b"
)


def is_balance(heading: str) -> bool:
    """Whether a heading names something that is held at each time, such as a reserve."""
    words = " ".join(words_of(heading))
    return bool(_BALANCE.search(words)) and not _CHANGE.search(words)


def periods_per_year(file: str, labels: Sequence[str], times: Array, words: str, stated: int | None) -> int:
    """How many periods to add into each year: as stated, or as the labels and their `words` say."""
    shown = steps_in_year(labels, times, words)
    where = Location(file)
    if shown is None:
        if len(labels) > MOST_YEARS and not stated:
            _require_plausible_years(file, f"its {len(labels):,} periods")
        return stated or 1
    whole = max(round(shown), 1)
    if stated:
        if stated > 1 and abs(stated / shown - 1) > _ROUNDING and (is_dated(labels) or shown > 1):
            refuse(
                f"{labels[0]} and {labels[1]} suggest {shown:.3g} periods a year, and not {stated}. "
                f"Correct {Option('per_year')}, or drop it.",
                where,
            )
        return stated
    if abs(whole / shown - 1) > _ROUNDING or first_gap(times, may_lengthen=False):
        _require_plausible_years(file, f"its periods from {labels[0]} to {labels[-1]}, which are not all a year long,")
        return 1
    if whole > 1:
        note(f"{file}: {whole} periods are added into each year. {Option('per_year', 1)} keeps them apart.")
    return whole


def _require_plausible_years(file: str, periods: str) -> None:
    refuse(
        f"each of {periods} would be taken as a year. If they are months, add {Option('per_year', 12)}; or to match "
        f"each period, {Option('per_year', 1)}.",
        Location(file),
    )


def starts_with_today(file: str, times: Array, is_nil: Sequence[bool], names: Sequence[str], per_year: int) -> bool:
    """Whether a period 0 is only the valuation date. `is_nil` says, for each of the `names`, if it is empty then."""
    flows = [nil for nil, name in zip(is_nil, names, strict=True) if not is_balance(name)]
    if len(times) < 2 or times[0] != 0 or not (flows and all(flows)):
        return False
    if per_year > 1 and not len(times) % per_year:
        refuse(
            "period 0 holds no flow, but is counted as the first period, because the years are then whole. If it is "
            "only the valuation date, remove it. If not, number the periods from 1.",
            Location(file),
        )
        return False
    note(f"{file}: period 0 holds no flow, so it is taken for the valuation date, and year 1 starts after it.")
    return True


def require_no_balances(file: str, names: Sequence[str], per_year: int, items: Collection[str]) -> None:
    """`items` are those that are reported, if only some are."""
    for name in names:
        if per_year > 1 and is_balance(name) and (name in items or not items):
            refuse(
                f"{name} looks like a balance at each period, and {per_year} of them are added up as one year's flow. "
                f"Take it at one period with {Option('results')} and {Option('at', 'PERIOD')}, or leave it out with "
                f"{Option('ignore', name)}. If it is a flow, rename it.",
                Location(file, column=name),
            )
