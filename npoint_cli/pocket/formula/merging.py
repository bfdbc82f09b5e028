"""Two ways to save rows: merging classes, and carrying one amount on the points of another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.files.batch import Kind
from npoint_cli.inforce.columns import COLUMNS
from npoint_cli.inforce.names import CODES
from npoint_cli.pocket.formula.answers import Answer
from npoint_cli.pocket.formula.classes import Class, described, with_ratios
from npoint_cli.points.moments import PowerSums

# A factor's second derivative is about its first ÷ this many years.
_YEARS_OF_CURVATURE = 40
# Settles what the moments leave open, in favour of the points' own weights.
_RIDGE = 0.1


def _merged_splits(classes: Sequence[Class]) -> dict[str, float]:
    sizes = np.abs([policy_class.total for policy_class in classes])
    splits = {}
    for name in classes[0].splits:
        values = np.array([policy_class.splits[name] for policy_class in classes])
        if not np.ptp(values) or name in CODES:
            splits[name] = max(set(values.tolist()), key=lambda value: sizes @ (values == value))
        elif COLUMNS[name].kind is Kind.RATE:
            splits[name] = float(np.average(values, weights=sizes))
        else:  # no one band of terms; or a premium term or guarantee, which regression then gives to every point
            splits[name] = float(name != "term")
    return splits


def _merged_profile(profiles: Sequence[Array]) -> Array:
    values, weights, means = np.vstack(profiles).T
    distinct, place = np.unique(values, return_inverse=True)
    totals = np.bincount(place, weights)
    return np.column_stack([distinct, totals, np.bincount(place, weights * means) / np.where(totals, totals, 1)])


def merged(classes: Sequence[Class]) -> list[Class]:
    """One class for each amount, from classes that differ only in what is MERGEABLE."""
    mains = [policy_class for policy_class in classes if policy_class.is_main]
    if len(mains) == 1:
        return list(classes)
    # A class of nil sums assured has its count for its amount. Beside others, it adds only that count.
    main_amount = max((main_class.amount for main_class in mains), key=lambda amount: amount != "policies")
    first = mains[0]
    splits = _merged_splits(mains)
    description = described(first.key[0], {}, first.splits)[1]
    groups = {name: str(value) for name, value in first.fixed.items() if name not in description}
    title, fixed = described(first.key[0], groups, splits)
    merged_classes = []
    for amount in (main_amount, "bonus", "premium"):
        if not (parts := [policy_class for policy_class in classes if policy_class.amount == amount]):
            continue
        sums = PowerSums.from_moments([part.moments for part in parts], list(parts[0].moments.standard))
        if moments := PowerSums.merged([(np.zeros(len(parts), np.intp), sums)], 1).moments()[0]:
            profiles = [_merged_profile(profiles) for profiles in zip(*(part.profiles for part in parts), strict=True)]
            moments = with_ratios(moments, profiles) if parts[0].moments.constants else moments
            policies = sum(main_class.policies or 0 for main_class in mains) * (amount == main_amount)
            changes = {"title": title, "fixed": fixed, "splits": splits, "profiles": profiles, "policies": policies}
            merged_classes.append(replace(parts[0], moments=moments, **changes))  # type: ignore[arg-type]
    return merged_classes


def carried(other: Class, answer: Answer) -> Array:
    """The amount of `other` to write on each of another amount's points.

    Its total is kept exactly. Its means, variances and covariances in years are kept as nearly as least squares can.
    """
    moments = other.moments
    weights = answer.coefficients
    places = {variable.name: position for position, variable in enumerate((*other.chosen, *other.others))}
    names = [name for name in ("entry_age", "duration", "term") if name in answer.columns and name in places]
    offsets = {name: answer.columns[name] - moments.mean[places[name]] for name in names}
    terms = list(offsets.values())
    targets = [0.0] * len(names)
    for one, two in combinations_with_replacement(names, 2):
        covariance = moments.correlation(places[one], places[two]) * moments.sd[places[one]] * moments.sd[places[two]]
        terms.append(offsets[one] * offsets[two] / _YEARS_OF_CURVATURE)
        targets.append(covariance / _YEARS_OF_CURVATURE)
    # Shares differ from the weights by steps that add to nothing.
    steps = np.eye(len(weights)) - 1 / len(weights)
    matrix = np.reshape(terms, (-1, len(weights)))
    wanted = np.r_[targets - matrix @ weights, np.zeros(len(weights))]
    shares = weights + steps @ np.linalg.lstsq(np.vstack([matrix @ steps, _RIDGE * np.eye(len(weights))]), wanted)[0]
    per_weight = shares / weights
    return other.total * per_weight / (per_weight @ answer.weights)
