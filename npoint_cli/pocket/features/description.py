"""Deciding what another model's columns are, with the help of its results if there are any."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.common.errors import DataError, Location, note
from npoint_cli.common.options import Option
from npoint_cli.outside.attributes import PolicyFile, require_known_amounts, warn_of_spoilt_numbers
from npoint_cli.outside.results import Results
from npoint_cli.pocket.features.attributes import DescribedBook, sample_of
from npoint_cli.pocket.features.results import Shapes
from npoint_cli.pocket.features.roles import decide_roles, describe, weigh_roles


def describe_book(
    policies: PolicyFile, by: Sequence[str], runs: Sequence[Results], variables: Sequence[str], amounts: Sequence[str]
) -> tuple[DescribedBook, Shapes | None]:
    """`runs` are already joined to the policies. No row is yet kept, or barred from carrying a weight."""
    warn_of_spoilt_numbers(policies)
    runs = [run.beyond_rounding for run in runs]
    everyone = np.ones(len(policies), bool)
    active = np.any([run.values.any(axis=0) for run in runs], axis=0) if runs else everyone
    if not active.any():
        raise DataError("every result is 0, so there is nothing to match. Check the run.", Location(runs[0].file))
    sample = sample_of(np.flatnonzero(active))
    roles = decide_roles(list(policies.attributes.values()), sample, variables, amounts)
    shapes = None
    require_known_amounts(policies, [role.attribute for role in roles if role.kind in ("amount", "count")])
    if runs:
        shapes = Shapes.of(runs[0].values if len(runs) == 1 else np.vstack([run.values for run in runs]), sample)
        weigh_roles(roles, shapes.responses(sample), sample, variables)
    note(
        f"{policies.name}: {describe(roles) or 'There is only an ID.'} {Option('variables')} and {Option('amounts')} "
        "change this."
    )
    if not runs and not any(role.kind == "amount" for role in roles):
        note(
            f"{policies.name}: no column is taken for an amount, so all policies are treated as of one size. Name the "
            f"money columns with {Option('amounts')}."
        )
    return DescribedBook(policies, by, roles, sample, kept=~everyone, weighable=everyone), shapes
