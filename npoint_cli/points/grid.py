"""Joseph's grid of whole ages and durations, from the discussion of Perks's paper."""

import itertools

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.points.moments import Moments
from npoint_cli.points.one_variable import lagrange_polynomials
from npoint_cli.points.rule import Choices, Points

SIDES = {2: 2, 4: 2, 3: 3, 9: 3}


def _whole_values(moments: Moments, side: int) -> Array:
    """The whole numbers whose rule is closest on the next two powers of one variable."""
    mean = float(moments.mean[0])
    sd = float(moments.sd[0])
    if not sd:
        return np.array([mean])
    reach = max(3 * sd, side)
    nearby = np.unique(np.round(np.linspace(mean - reach, mean + reach, 70)))
    choices = np.array(list(itertools.combinations(nearby, side)))
    # The rule's error in xⁿ is the book's mean of Π(x - place), and in the next power, of x times that.
    terms = np.ones((len(choices), 1))
    for place in ((choices - mean) / sd).T:
        terms = np.pad(terms, ((0, 0), (1, 0))) - place[:, None] * np.pad(terms, ((0, 0), (0, 1)))
    known = np.array([moments.r(power) for power in range(side + 2)])
    spread = 1e-3 * (((choices - mean) / sd) ** 2).sum(axis=1)  # settles near ties in favour of a compact grid
    return choices[np.argmin((terms @ known[:-1]) ** 2 + (terms @ known[1:] / 2) ** 2 + spread)]


def grid(moments: Moments, choices: Choices) -> Points:
    """Each point's weight is the book's mean of its Lagrange polynomial. Exact for xᵃyᵇ with a, b below the side."""
    side = SIDES[choices.points or 9]
    values = [_whole_values(moments.of([variable]), side) for variable in (0, 1)]
    across, down = (
        np.array(lagrange_polynomials(((value - mean) / (sd or 1)).tolist()))
        for value, mean, sd in zip(values, moments.mean, moments.sd, strict=True)
    )
    known = np.array([[moments.r(a, b) for b in range(len(down))] for a in range(len(across))])
    return Points((across @ known @ down.T).ravel(), np.array(list(itertools.product(*values))))
