"""The contracts that a grouped method can take, and their groups."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.columns import columns_of
from npoint_cli.inforce.policies import Policies, default_of
from npoint_cli.lastsurvivor.surface import DIRECTIONS
from npoint_cli.points.moments import PowerSums, powers_to
from npoint_cli.products import FEMALE, LAST_SURVIVOR, MALE, NO_LIFE

# A contract with any term of its own but these cannot be grouped.
_GROUPED = ("product", "age", "sex", "age2", "sex2", "annuity", "frequency", "escalation", "count", "weight")
_FURTHER_TERMS = [name for name in columns_of([LAST_SURVIVOR]) if name not in _GROUPED]


@dataclass
class Groups:
    names: list[str]
    member: Array
    count: Array
    amount: Array
    male_age: Array
    disparity: Array
    # The central moments of the disparity, of orders 2, 3 and 4.
    central: Array
    direction: tuple[Array, Array]

    @property
    def female_age(self) -> Array:
        return self.male_age + self.disparity


@dataclass
class Couples:
    """A man and a woman each, with all of the annuity continuing and no guarantee, and all paid alike."""

    male_age: Array
    female_age: Array
    amount: Array
    count: Array
    frequency: int = 1
    escalation: float = 0.0
    _groups: dict[str, Groups] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.amount)

    def groups(self, kind: str) -> Groups:
        """Formed on whole ages, with their true means. `kind` is a direction, or two_part."""
        if kind not in self._groups:
            x = self.male_age.astype(np.intp)
            y = self.female_age.astype(np.intp)
            by_man = np.full(len(x), kind == "male_age") | ((x > y) if kind == "two_part" else False)
            key = 2 * (x + y if kind == "mean_age" else np.where(by_man, x, y)) + by_man
            used = np.flatnonzero(np.bincount(key))
            member = np.cumsum(np.bincount(used))[key] - 1
            kinds = ["male_age" if code % 2 else "mean_age" if kind == "mean_age" else "female_age" for code in used]
            sums = PowerSums.of([self.female_age - self.male_age], self.amount, member, len(used), powers_to(4, 1))
            amount = sums.sums[:, 0]
            self._groups[kind] = Groups(
                [
                    f"{name} {code // 2 / (2 if name == 'mean_age' else 1):g}"
                    for name, code in zip(kinds, used, strict=True)
                ],
                member,
                np.bincount(member, self.count),
                amount,
                np.bincount(member, self.amount * self.male_age) / amount,
                sums.origin[:, 0],
                sums.sums[:, 2:].T / amount,
                (
                    np.array([DIRECTIONS[name][0] for name in kinds]),
                    np.array([DIRECTIONS[name][1] for name in kinds]),
                ),
            )
        return self._groups[kind]


def candidates(policies: Policies) -> dict[str, Array]:
    """A batch's contracts that are couples, whatever their frequency and escalation."""
    sex = policies["sex"]
    other = policies["sex2"]
    # Where the basis is the same for both sexes they need not be stated, and the first life plays the man.
    mixed = (sex != NO_LIFE) & (other != NO_LIFE) & ((sex != other) | (sex > FEMALE))
    plain = policies["product"] == LAST_SURVIVOR
    for name in (*_FURTHER_TERMS, *policies.marks):
        if name in policies:
            plain &= policies[name] == default_of(name)
    count = policies.multiplier
    swap = (sex == FEMALE) | (other == MALE)
    columns = {
        "male_age": np.where(swap, policies["age2"], policies["age"]),
        "female_age": np.where(swap, policies["age"], policies["age2"]),
        "amount": count * policies["annuity"],
        "count": count,
    } | {name: policies[name] for name in ("frequency", "escalation")}
    rows = mixed & plain & (columns["amount"] > 0)
    return columns if rows.all() else {name: column[rows] for name, column in columns.items()}


def couples_of(parts: Sequence[dict[str, Array]]) -> Couples:
    """Those paid yearly and level; or, if they are under a tenth, those paid in the commonest way."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    frequency = columns.pop("frequency")
    escalation = columns.pop("escalation")
    rows = (frequency == 1) & (escalation == 0)
    style = (1, 0.0)
    if rows.sum() * 10 < len(rows):
        first, kind = factorise([frequency, escalation])
        commonest = np.bincount(kind).argmax()
        rows = kind == commonest
        style = (int(frequency[first[commonest]]), float(escalation[first[commonest]]))
    kept = [column if rows.all() else column[rows] for column in columns.values()]
    return Couples(kept[0], kept[1], kept[2], kept[3], *style)
