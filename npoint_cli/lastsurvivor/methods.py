"""The registry of grouped methods.

Source: G. V. Bayley's note on valuing last-survivor annuities by mean age disparity (J.I.A.). Within
a group, Σ amount × f = total × [f(mean t) + m₂f″/2! + m₃f‴/3! + ...].
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.lastsurvivor.couples import Couples, Groups
from npoint_cli.lastsurvivor.surface import Surface
from npoint_cli.points.methods import METHODS as FORMULAE
from npoint_cli.points.moments import PowerSums, powers_to
from npoint_cli.points.rule import Choices
from npoint_cli.products import FEMALE, MALE


def at_means(groups: Groups, f: Surface) -> Array:
    """f at the mean ages. Exact where f is linear."""
    return f(groups.male_age, groups.female_age)


def curvature(groups: Groups, f: Surface) -> Array:
    """m₂f″/2! + m₃f‴/3!: what one point leaves out."""
    second, third = f.derivatives(groups.male_age, groups.female_age, groups.direction)
    return groups.central[0] * second + groups.central[1] * third


def taylor(groups: Groups, f: Surface) -> Array:
    """f + m₂f″/2! + m₃f‴/3!. Exact where f is a cubic in t."""
    return at_means(groups, f) + curvature(groups, f)


def two_point(groups: Groups, f: Surface) -> Array:
    """The mean of f at mean t ± sd t. Exact where f is a quadratic in t."""
    spread = np.sqrt(groups.central[0])
    return (f(groups.male_age, groups.female_age - spread) + f(groups.male_age, groups.female_age + spread)) / 2


def rounded(groups: Groups, f: Surface) -> Array:
    """f at the nearest whole disparity."""
    return f(groups.male_age, groups.male_age + np.floor(groups.disparity + 0.5 + 1e-9))


def _overall_disparity(groups: Groups) -> float:
    return float(np.average(groups.disparity, weights=groups.amount))


def bracket(groups: Groups, f: Surface) -> Array:
    """Every group at the whole disparities either side of the book's mean, interpolated."""
    whole, share = divmod(_overall_disparity(groups), 1)
    below, above = (f(groups.male_age, groups.male_age + whole + step) for step in (0, 1))
    return below + share * (above - below)


def weatherhead_deas(groups: Groups, f: Surface) -> Array:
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
    factors: Callable[[Groups, Surface], Array] = at_means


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
