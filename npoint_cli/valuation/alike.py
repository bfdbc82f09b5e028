"""Policies that differ only in their amounts, valued as one. This is exact on a basis that is linear in the amounts."""

from collections.abc import Callable

import numpy as np

from npoint_cli.common.arrays import Array, factorise, sum_by
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.policies import Policies
from npoint_cli.valuation.payments import Items, reserve_of

# So many policies are looked at first. If over half of them have a duration or an age that no other has, as where
# those come from dates, then merging would cost more than it saved.
_FIRST_POLICIES = 4_000
_TIMES = ("duration", "entry_age", "age")
# Factors are used only if they need no more than one valuation for so many policies.
_LEAST_SAVING = 2


def has_few_alike(policies: Policies, *names: str) -> bool:
    """Whether the first policies show that one of these columns is seldom the same for two of them."""
    first = policies.take(slice(_FIRST_POLICIES))
    return any(2 * len(np.unique(first[name])) > len(first) for name in names if name in first)


def _like_sets(policies: Policies) -> tuple[Policies, Array]:
    """The terms of each set of like policies, with no amounts; and each policy's set."""
    terms = policies.without(*AMOUNTS, "weight", "count", "line")
    first, member = factorise(list(terms.columns.values()))
    return terms.take(first), member


def by_factors(policies: Policies, value: Callable[[Policies], Items]) -> Items:
    """Each policy's items, as Σ amount × the factor of its set of like policies, if those sets are few.

    A set is valued with no amounts, which gives what goes by the policy; and then with each amount alone.
    """
    if has_few_alike(policies, *_TIMES):
        return value(policies)
    sets, member = _like_sets(policies)
    # A usual size, so that a factor is not the small difference of two large figures.
    units = {name: np.abs(policies[name]).mean() for name in AMOUNTS if name in policies and policies[name].any()}
    if _LEAST_SAVING * len(sets) * (1 + len(units)) > len(policies):
        return value(policies)
    version = np.arange(1 + len(units)).repeat(len(sets))
    amounts = {name: unit * (version == number) for number, (name, unit) in enumerate(units.items(), 1)}
    items = {}
    for item, values in value(Policies.join([sets] * (1 + len(units))).but(**amounts)).items():
        by_policy, *with_amounts = values.reshape(-1, len(sets))
        total = by_policy[member]
        for (name, unit), with_amount in zip(units.items(), with_amounts, strict=True):
            if (factors := (with_amount - by_policy) / unit).any():
                total += factors[member] * policies[name]
        items[item] = total * policies.multiplier
    return items | {"sum_assured": policies.multiplier * policies["sum_assured"], "reserve": reserve_of(items)}


def merged(policies: Policies) -> Policies:
    """One row for each set of like policies in a group, with their total weight and their mean amounts."""
    multiplier = policies.multiplier
    # Weights of both signs may cancel, and leave no mean.
    if has_few_alike(policies, *_TIMES) or (multiplier <= 0).any():
        return policies
    sets, member = _like_sets(policies)
    weight = sum_by(member, multiplier, len(sets))
    means = {
        name: sum_by(member, multiplier * policies[name], len(sets)) / weight for name in AMOUNTS if name in policies
    }
    return sets.but(weight=weight, **means)
