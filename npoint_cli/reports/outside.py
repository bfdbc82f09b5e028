"""The error report and the charts' data, for a pocket judged on another model's results."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from npoint_cli.common.arrays import Array, Sheet, sum_by
from npoint_cli.inforce.population import Population
from npoint_cli.inforce.rows import Label
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.outside.results import Results
from npoint_cli.pocket.features.attributes import DescribedBook
from npoint_cli.pocket.features.roles import Role
from npoint_cli.points.tails import Tail
from npoint_cli.reports.accuracy import Totals
from npoint_cli.reports.validation import Held, static_sheet


def run_totals(
    run: Results,
    group: Array,
    labels: Sequence[Label],
    tails: Sequence[Tail] = (),
    pocket: tuple[Array, Array] | None = None,
) -> Totals:
    """The whole run's totals; or a pocket's, which is some rows and their weights."""
    rows, weights = pocket or (np.arange(len(group)), np.ones(len(group)))
    by_policy = np.bincount(rows, weights, len(group))
    totals = Totals(run.name, labels, {}, {}, {})
    if run.flows:
        flows = np.pad(run.flows.totals(group, len(labels), by_policy), [(0, 0), (0, 0), (run.flows.years[0], 0)])
        totals.flows = dict(zip(run.columns, flows.swapaxes(0, 1), strict=True))
        return totals
    for name, column in zip(run.columns, run.values[:, rows] * weights, strict=True):
        totals.items[name] = sum_by(group[rows], column, len(labels))
        totals.sizes[name] = sum_by(group[rows], np.abs(column), len(labels))
    if run.paths and tails:
        on_paths = run.paths.totals(group, len(labels), by_policy).swapaxes(0, 1)
        for (name, path_totals), tail in product(zip(run.columns, on_paths, strict=True), tails):
            totals.items[tail.name(name)] = tail.mean(path_totals, run.paths.weights)
    return totals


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
    if run and not run.flows:
        columns |= {
            name: run_values
            for name, run_values in zip(run.columns[:6], run.values, strict=False)
            if name not in columns
        }
    ones = np.ones(len(run.ids) if run else len(policies or ()))
    return Population(policies.lines if policies else np.arange(len(ones)), columns, ones, ones)


def outside_static(book: DescribedBook, weights: Array) -> Sheet:
    """`weights` are by policy, and 0 outside the pocket."""
    group = book.policies.group
    labels = book.policies.labels
    columns = {"policies": book.count} | dict(zip(book.amount_names, book.amounts, strict=True))

    def held(factor: Array | float) -> Held:
        totals = {
            name: sum_by(group, factor * column_values, len(labels)).tolist() for name, column_values in columns.items()
        }
        return {name: dict(zip(labels, group_totals, strict=True)) for name, group_totals in totals.items()}

    return static_sheet(book.by, held(1.0), held(weights))
