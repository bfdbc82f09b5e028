"""The error report and the charts' data, for a pocket judged on another model's results."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.arrays import Array, sum_by
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.population import Population
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.outside.results import Results
from npoint_cli.pocket.aspects.roles import Role
from npoint_cli.reports.accuracy import Totals


def run_totals(
    run: Results,
    group: Array,
    labels: Sequence[Label],
    rows: Array | None = None,
    weights: Array | None = None,
) -> Totals:
    """The whole run's totals, or those of some rows with their weights."""
    values, member = (run.values, group) if rows is None else (run.values[:, rows] * weights, group[rows])
    items, sizes = (
        {name: sum_by(member, f(column), len(labels)) for name, column in zip(run.columns, values, strict=True)}
        for f in (np.positive, np.abs)
    )
    return Totals(run.name, labels, items, sizes, {})


def outside_population(policies: PolicyFile | None, run: Results | None, roles: Sequence[Role] = ()) -> Population:
    """The attributes that matter, if they are known; then the results themselves."""
    order = ("number", "category", "amount")
    known = [role for role in roles if role.kind in order]
    # A plot takes the first two, so those with the most values lead.
    known.sort(key=lambda role: (order.index(role.kind), -len(np.unique(role.attribute.values[:2000]))))
    attributes = [role.attribute for role in known]
    if policies and not roles:
        attributes = [
            a for a in policies.attributes.values() if len(np.unique(a.values)) > 1 and len(a.labels or ()) <= 20
        ]
    columns = {attribute.name: attribute.shown() for attribute in attributes}
    for role in known:
        if role.markers:
            columns[role.attribute.name] = np.where(
                np.isin(role.attribute.values, role.markers), np.nan, role.attribute.values
            )
    if run:
        columns |= {name: each for name, each in zip(run.columns[:6], run.values, strict=False) if name not in columns}
    ones = np.ones(len(run.ids) if run else len(policies or ()))
    return Population(policies.lines if policies else np.arange(len(ones)), columns, ones, ones)
