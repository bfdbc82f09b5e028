"""The registry of grouped methods, and the contracts that those can take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from npoint_cli.common.arrays import Array, factorise
from npoint_cli.inforce.columns import columns_of
from npoint_cli.inforce.policies import Policies, default_of
from npoint_cli.lastsurvivor.surface import DIRECTIONS, Surface
from npoint_cli.points.methods import METHODS as FORMULAE
from npoint_cli.points.moments import PowerSums, powers_to
from npoint_cli.points.rule import Choices
from npoint_cli.products import FEMALE, LAST_SURVIVOR, MALE, NO_LIFE

# ---- The contracts that a grouped method can take, and their groups


# A contract with any term of its own but these cannot be grouped.
_GROUPED = ("product", "age", "sex", "age2", "sex2", "annuity", "frequency", "escalation", "count", "weight")
_FURTHER_TERMS = [name for name in columns_of([LAST_SURVIVOR]) if name not in _GROUPED]


@dataclass
class CoupleGroups:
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
    _groups: dict[str, CoupleGroups] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.amount)

    def groups(self, kind: str) -> CoupleGroups:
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
            self._groups[kind] = CoupleGroups(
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


# ---- The registry of grouped methods
# Source: G. V. Bayley's note on valuing last-survivor annuities by mean age disparity (J.I.A.). Within
# a group, Σ amount × f = total × [f(mean t) + m₂f″/2! + m₃f‴/3! + ...].


def at_means(groups: CoupleGroups, f: Surface) -> Array:
    """f at the mean ages. Exact where f is linear."""
    return f(groups.male_age, groups.female_age)


def curvature(groups: CoupleGroups, f: Surface) -> Array:
    """m₂f″/2! + m₃f‴/3!: what one point leaves out."""
    second, third = f.derivatives(groups.male_age, groups.female_age, groups.direction)
    return groups.central[0] * second + groups.central[1] * third


def taylor(groups: CoupleGroups, f: Surface) -> Array:
    """f + m₂f″/2! + m₃f‴/3!. Exact where f is a cubic in t."""
    return at_means(groups, f) + curvature(groups, f)


def two_point(groups: CoupleGroups, f: Surface) -> Array:
    """The mean of f at mean t ± sd t. Exact where f is a quadratic in t."""
    spread = np.sqrt(groups.central[0])
    return (f(groups.male_age, groups.female_age - spread) + f(groups.male_age, groups.female_age + spread)) / 2


def rounded(groups: CoupleGroups, f: Surface) -> Array:
    """f at the nearest whole disparity."""
    return f(groups.male_age, groups.male_age + np.floor(groups.disparity + 0.5 + 1e-9))


def _overall_disparity(groups: CoupleGroups) -> float:
    return float(np.average(groups.disparity, weights=groups.amount))


def bracket(groups: CoupleGroups, f: Surface) -> Array:
    """Every group at the whole disparities either side of the book's mean, interpolated."""
    whole, share = divmod(_overall_disparity(groups), 1)
    below, above = (f(groups.male_age, groups.male_age + whole + step) for step in (0, 1))
    return below + share * (above - below)


def weatherhead_deas(groups: CoupleGroups, f: Surface) -> Array:
    """Stirling's formula to second differences about one whole disparity. Exact where f is a quadratic in t."""
    fixed = np.floor(_overall_disparity(groups) + 0.5)
    back, here, on = (f(groups.male_age, groups.male_age + fixed + step) for step in (-1, 0, 1))
    shift = groups.disparity - fixed
    return here + shift * (on - back) / 2 + (groups.central[0] + shift**2) * (on - 2 * here + back) / 2


def elphinstone_lindsay(couples: Couples, f: Surface) -> tuple[int, float]:
    """A share α(t) of each annuity as two men aged x, and the rest as two women aged y."""
    disparity = couples.female_age - couples.male_age
    whole = np.arange(np.floor(disparity.min()), disparity.max() + 2)
    alpha = f.alpha(whole)
    place = (disparity - whole[0]).astype(np.intp)
    men = couples.amount * (alpha[place] + (disparity - whole[place]) * np.diff(alpha)[place])
    shares = ((MALE, couples.male_age, men), (FEMALE, couples.female_age, couples.amount - men))
    groups = len(couples.groups("male_age").names) + len(couples.groups("female_age").names)
    return groups, float(sum(amount @ f.two_alike(sex, age) for sex, age, amount in shares))


def circle(couples: Couples, f: Surface) -> tuple[int, float]:
    """Perks's four points on a circle, for the whole book (Beard). Exact where f is a quadratic in x and y."""
    ages = [couples.male_age, couples.female_age]
    moments = PowerSums.of(ages, couples.amount, np.zeros(len(couples), np.intp), 1, powers_to(2, 2)).moments()[0]
    assert moments  # every amount is positive
    points = FORMULAE["circle"].points(moments, Choices())
    return len(points.weights), float(moments.total * points.weights @ f(*points.places.T))


@dataclass(frozen=True)
class Grouped:
    kind: str
    factors: Callable[[CoupleGroups, Surface], Array] = at_means


GROUPED = {
    "male-age": Grouped("male_age"),
    "female-age": Grouped("female_age"),
    "mean-age": Grouped("mean_age"),
    "two-part": Grouped("two_part"),
    "two-point": Grouped("male_age", two_point),
    "taylor": Grouped("male_age", taylor),
    "rounded": Grouped("male_age", rounded),
    "bracket": Grouped("male_age", bracket),
    "weatherhead-deas": Grouped("male_age", weatherhead_deas),
}
WHOLE_BOOK = {"elphinstone-lindsay": elphinstone_lindsay, "circle": circle}
METHODS = ("exact", *GROUPED, *WHOLE_BOOK, "calibrated")
