"""Policies that differ only in their amounts, valued as one. This is exact on a basis that is linear in the amounts."""

import numpy as np

from npoint_cli.common.arrays import factorise, sum_by
from npoint_cli.inforce.columns import AMOUNTS
from npoint_cli.inforce.policies import Policies

# So many policies are looked at first. If over half of them have a duration or an age that no other has, as where
# those come from dates, then merging would cost more than it saved.
_FIRST_POLICIES = 4_000
_TIMES = ("duration", "entry_age", "age")


def has_few_alike(policies: Policies, *names: str) -> bool:
    """Whether the first policies show that one of these columns is seldom the same for two of them."""
    first = policies.take(slice(_FIRST_POLICIES))
    return any(2 * len(np.unique(first[name])) > len(first) for name in names if name in first)


def merged(policies: Policies) -> Policies:
    """One row for each set of like policies in a group, with their total weight and their mean amounts."""
    multiplier = policies.multiplier
    # Weights of both signs may cancel, and leave no mean.
    if has_few_alike(policies, *_TIMES) or (multiplier <= 0).any():
        return policies
    terms = policies.without(*AMOUNTS, "weight", "count", "line")
    first, member = factorise(list(terms.columns.values()))
    weight = sum_by(member, multiplier, len(first))
    means = {
        name: sum_by(member, multiplier * policies[name], len(first)) / weight for name in AMOUNTS if name in policies
    }
    return terms.take(first).but(weight=weight, **means)
