"""Which of a set's variables is the interest."""

import re
from collections.abc import Sequence

from npoint_cli.basis.interest import CURVE_KINDS
from npoint_cli.basis.published.labels import bare_name
from npoint_cli.common.errors import DataError, Location, refuse, some
from npoint_cli.common.options import Option
from npoint_cli.files.formats.header import words_of
from npoint_cli.scenarios.variables import DEFLATOR_WORDS

SHORT_RATE_WORDS = re.compile(r"short|risk ?free|\b(rfr|rf|overnight|cash)\b")
# The words for interest, from the surest to the least sure.
_RANKS = (
    re.compile(r"interest|\bint\b|zins|discount rate|spot|zero|forward|fwd|" + SHORT_RATE_WORDS.pattern),
    re.compile(r"rate|yield"),
    DEFLATOR_WORDS,
)
# Other rates and yields that a generator gives.
_OTHER_VARIABLES = re.compile(
    r"\b(div|cpi|rpi|fx|vol|real)\b|dividend|inflation|spread|lapse|mortality|equity|stock|exchange|wage|salary|"
    r"rental|property|credit|volatility|growth|unemploy|default"
)


def interest_among(names: Sequence[str], file: str) -> str:
    """The variable with a usual name for a rate, or else with the surest word for interest, or else the only one."""
    words = {name: " ".join(words_of(name)) for name in names}
    possible = [name for name in names if not _OTHER_VARIABLES.search(words[name])]
    usual = [name for name in names if bare_name(name) in ("rate", *CURVE_KINDS)]
    rates, other_rates, deflators = ([name for name in possible if rank.search(words[name])] for rank in _RANKS)
    doubtful = [name for name in names if _RANKS[1].search(words[name])] or list(names)
    best = usual or rates or other_rates or deflators or doubtful
    remedy = f"Name the interest with {Option('map', 'COLUMN', key='rate')}."
    if len(best) > 1:
        raise DataError(f"{some(best)} could each be the rate. {remedy}", Location(file))
    (chosen,) = best
    if chosen not in possible:
        refuse(
            f"{chosen} would be used as the interest, but its name suggests something else. {remedy}", Location(file)
        )
    elif not usual and (rivals := [name for name in other_rates if name != chosen]):
        refuse(f"{chosen} would be used as the interest, but {some(rivals)} may be meant. {remedy}", Location(file))
    return chosen
