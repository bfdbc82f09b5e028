"""The variation of the term that its linear regression on a formula's variables leaves out.

A reserve is convex in the term, so leaving it out understates the reserve.
"""

import itertools
from dataclasses import replace

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.pocket.formula.answers import Answer
from npoint_cli.pocket.formula.classes import Class
from npoint_cli.points.moments import powers_to

# No point's term moves by more than this many of the class's standard deviations.
_FURTHEST = 2.5
# Six points would fit a quadratic with none to spare for the variance.
_POINTS_FOR_QUADRATIC = 8
# A year of age moves a reserve about this much, beside a year of duration or term.
_AGE_BEARING = 0.5


def _unexplained(terms: Array, weights: Array) -> Array:
    """Patterns of steps with a variance of 1, in many directions, that are uncorrelated with each of `terms`."""
    free = np.linalg.svd(terms * weights)[2][len(terms) :][:3]
    steps = np.array(list(itertools.product(range(-3, 4) if len(free) > 1 else (-1, 1), repeat=len(free)))) @ free
    variances = steps**2 @ weights
    return steps[variances > 1e-9] / np.sqrt(variances[variances > 1e-9, None])


def with_term_spread(policy_class: Class, answer: Answer) -> list[Answer]:
    """The same points in entry age x and duration y, with terms n that have the class's variance.

    With points enough, n is first regressed on quadratics in x and y, which matches nx², nxy and ny². Steps that are
    uncorrelated with all of those then make up the variance. The two patterns that come nearest to the other moments
    of order 3 are given, the nearer first.
    """
    columns = answer.columns
    weights = answer.weights
    moments = policy_class.moments
    names = [variable.name for variable in (*policy_class.chosen, *policy_class.others)]
    if names[: len(policy_class.chosen)] != ["entry_age", "duration"] or "term" not in columns or len(weights) < 4:
        return []
    position = names.index("term")
    mean = moments.mean[position]
    sd = moments.sd[position]
    if not (sd and moments.sd[:2].all()) or answer.method == "grid":
        return []
    joint_moments = moments.of([0, 1, position])
    if not set(powers_to(3, 3)) <= joint_moments.standard.keys():
        return []
    powers = powers_to(2 if len(weights) >= _POINTS_FOR_QUADRATIC else 1, 2)
    x, y = ((columns[name] - moments.mean[n]) / moments.sd[n] for n, name in enumerate(names[:2]))
    terms = np.array([x**a * y**b for a, b in powers])
    fitted = terms.T @ np.linalg.lstsq((terms * weights) @ terms.T, [joint_moments.r(a, b, 1) for a, b in powers])[0]
    if abs(weights @ fitted) > 1e-9:
        return []
    patterns = fitted + _unexplained(terms, weights) * np.sqrt(max(1 - weights @ fitted**2, 0))
    misses = np.zeros(len(patterns))
    for a, b, c in (exponents for exponents in powers_to(3, 3) if sum(exponents) == 3 and exponents[2]):
        years = np.prod((joint_moments.sd * [_AGE_BEARING, 1, 1]) ** (a, b, c))
        misses += (years * (patterns**c @ (weights * x**a * y**b) - joint_moments.r(a, b, c))) ** 2
    spread_points = []
    for term in mean + sd * patterns[np.argsort(misses.round(6), kind="stable")]:
        moved = columns | {"term": term}
        shift = term - columns["term"]
        moved |= {"premium_term": np.clip(moved["premium_term"] + shift, 1, term)} if "premium_term" in moved else {}
        if term.min() >= 1 and np.abs(shift).max() <= _FURTHEST * sd and policy_class.ages.stray(moved) is None:
            spread_points.append(replace(answer, columns=moved))
        if len(spread_points) == 2:
            break
    return spread_points
