"""Which of a policy file's columns are numbers, categories, amounts or counts, and how much each matters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Option
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.names import usual_meaning
from npoint_cli.outside.attributes import Attribute
from npoint_cli.pocket.features.relevance import relevance, terms_of

_AMOUNT_WORDS = re.compile(
    r"sum|amount|prem(?!.*(term|paybl|freq))|face|fund|benefit(?!.*term)|(?<![a-z])av(?![a-z])|value"
)
# A stress may depend on these even where the fitted run does not.
_EXPECTED = ("product", "entry_age", "duration", "term", "age", "age2")
_TITLES = {"number": "Numbers", "category": "Categories", "amount": "Amounts", "count": "Counts", "ignored": "Ignored"}


@dataclass
class Role:
    attribute: Attribute
    kind: str  # one of _TITLES
    why: str = ""
    # How much it counts in the distance between policies.
    weight: float = 1.0
    # Values that stand for something else, as a term of 9999 does.
    markers: tuple[float, ...] = ()

    def describe(self) -> str:
        markers = f"{', '.join(f'{marker:g}' for marker in self.markers)} taken as a marker" if self.markers else ""
        why = "; ".join(filter(None, (markers, self.why)))
        return self.attribute.name + (f" ({why})" if why else "")


def describe(roles: Sequence[Role]) -> str:
    """What each column is taken for, in a few sentences."""
    kinds = {title: [role.describe() for role in roles if role.kind == kind] for kind, title in _TITLES.items()}
    return " ".join(f"{title}: {', '.join(names)}." for title, names in kinds.items() if names)


def _markers(values: Array) -> tuple[float, ...]:
    """One or two extreme values that lie further from the rest than several times the rest's own range."""
    distinct = np.unique(values[~np.isnan(values)])
    for low, high in ((0, 1), (1, 0), (0, 2), (1, 1)):
        rest = distinct[low : len(distinct) - high]
        odd = np.r_[distinct[:low], distinct[len(distinct) - high :]]
        if len(rest) > 1 and (np.maximum(rest[0] - odd, odd - rest[-1]) > tuning.MARKER_GAP * np.ptp(rest)).all():
            return tuple(odd.tolist())
    return ()


def _is_amount(name: str, values: Array) -> bool:
    known = usual_meaning(name)
    positive = values[values > 0]
    if not len(positive) or (values < 0).any() or known not in ("", *AMOUNTS):
        return False
    low, high = np.quantile(positive, tuning.USUAL_RANGE)
    if (known or _AMOUNT_WORDS.search(name.lower())) and high > tuning.LEAST_NAMED_AMOUNT:
        return True
    if high <= max(tuning.LEAST_AMOUNT, tuning.AMOUNT_SPREAD * low) or len(np.unique(positive)) <= tuning.LEVELS:
        return False
    # A code, such as an agent's number, is as large and wide. But money has pence, or is rounded, or has a long tail.
    pence = (positive % 1).any()
    rounded = np.median(positive % 10) == 0
    return bool(pence or rounded or positive.mean() > tuning.AMOUNT_SKEW * np.median(positive))


def _is_code(values: Array) -> bool:
    distinct = np.unique(values[values > 0])
    if len(distinct) <= tuning.LEVELS or (distinct % 1).any():
        return False
    low, high = np.quantile(distinct, tuning.USUAL_RANGE)
    return bool(high > max(tuning.LEAST_AMOUNT, tuning.CODE_SPREAD * low))


def _apparent_role(attribute: Attribute, sample: Array) -> Role:
    known = usual_meaning(attribute.name)
    values = attribute.values
    if ((values == values[0]) | (np.isnan(values) & np.isnan(values[0]))).all():
        return Role(attribute, "count" if known == "count" and attribute.labels is None else "ignored", "constant")
    if attribute.labels is not None:
        most = np.clip(len(values) / tuning.ROWS_PER_LEVEL, tuning.LEVELS, tuning.MOST_LEVELS)
        if len(attribute.labels) > most:
            return Role(attribute, "ignored", "text with too many values")
        return Role(attribute, "category")
    if known == "count":
        return Role(attribute, "count")
    if known == "weight":
        return Role(attribute, "ignored", "to be replaced")
    if _is_amount(attribute.name, values[sample]):
        return Role(attribute, "amount")
    markers = _markers(values)
    if not (known or markers) and _is_code(values[sample]):
        return Role(attribute, "number", "looks like a code, so it counts for little", tuning.NOISE_WEIGHT)
    return Role(attribute, "number", markers=markers)


def decide_roles(
    attributes: Sequence[Attribute], sample: Array, variables: Sequence[str], amounts: Sequence[str]
) -> list[Role]:
    """By each column's name and values in the rows of `sample`, unless the user has named it."""
    roles = [_apparent_role(attribute, sample) for attribute in attributes]
    for role in roles:
        name = role.attribute.name
        text = role.attribute.labels is not None
        if name in amounts and text:
            raise DataError(f"{Option('amounts', name)}: that column is not all numbers. Correct it, or name another.")
        if name in amounts:
            role.kind = "amount"
            role.why = ""
            role.markers = ()
        elif (name in variables or (amounts and role.kind == "amount")) and role.why != "constant":
            role.kind = "category" if text else "number"
            role.why = ""
            role.weight = 1.0
        if variables and name not in variables and role.kind in ("number", "category"):
            role.kind = "ignored"
            role.why = f"not in {Option('variables')}"
            role.markers = ()
    return roles


def weigh_roles(roles: Sequence[Role], responses: Array, sample: Array, variables: Sequence[str]) -> None:
    """Weight = (the share of the results that the column adds ÷ FULL_RELEVANCE)^RELEVANCE_POWER, within bounds."""
    used = [role for role in roles if role.kind != "ignored" and role.why != "constant"]
    if not (used and responses.shape[1]):
        return
    blocks = [terms_of(r.attribute.values[sample], r.kind == "category", r.kind == "amount") for r in used]
    for role, alone, added in zip(used, *relevance(blocks, responses), strict=True):
        name = role.attribute.name
        role.weight = float(np.clip((added / tuning.FULL_RELEVANCE) ** tuning.RELEVANCE_POWER, tuning.LEAST_WEIGHT, 1))
        role.why = ""  # the results say more than the look of a column
        if name in variables or usual_meaning(name) in _EXPECTED:
            role.weight = max(role.weight, tuning.EXPECTED_WEIGHT)
        elif not (alone or added) and role.kind in ("number", "category"):
            role.weight = tuning.NOISE_WEIGHT
            role.why = "adds nothing to the results, so it counts for little"
