"""Make a pocket for another model: from its results, or from the policies' attributes alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.arrays import positions
from npoint_cli.errors import DataError, UsageError, notes
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.identity import id_column
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.results import Results, named_apart, read_results
from npoint_cli.pocket.aspects.attributes import DescribedBook, attributes_source, sample_of
from npoint_cli.pocket.aspects.results import Shapes, results_source
from npoint_cli.pocket.aspects.roles import Role, decide_roles, describe, weigh_roles
from npoint_cli.pocket.calibrated.source import Pocket, Source
from npoint_cli.pocket.rows import pocket_rows
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.outside import outside_population, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.calibrate import calibrated_pocket
from npoint_cli.tasks.inputs import Data, Extract, open_runs
from npoint_cli.tasks.study import Constraints, Reporting, Study


@dataclass(frozen=True)
class OutsidePocket:
    book: Extract
    # The pocket is exact on `results`, if there are any, and only reported on `validate`.
    results: Sequence[Data] = ()
    validate: Sequence[Data] = ()
    by: Sequence[str] = ()
    constraints: Constraints = Constraints()
    id_name: str | None = None
    variables: Sequence[str] = ()
    amounts: Sequence[str] = ()
    reporting: Reporting = Reporting()


def _read_policies(request: OutsidePocket, binding: Binding, id_index: int) -> PolicyFile:
    table, scale = binding.table, request.constraints.scale
    columns = attribute_columns(binding, id_index)
    if scale and table.column(scale) not in columns:
        raise UsageError(f"--scale {scale}: that is the ID. Name the count of policies.")
    policies = read_policy_file(binding, id_index, request.by, columns)
    if scale and policies.attributes[table.column(scale)].labels is not None:
        raise DataError(
            f"{table.name}: {scale} is not all numbers, so it cannot be scaled. Name the count of policies."
        )
    if not scale and binding.index("weight") is not None:
        notes.warning(f"{table.name}: its column weight is replaced. Each row's results are taken as they stand.")
    return policies


def _source(
    request: OutsidePocket,
    policies: PolicyFile,
    fitted: Sequence[Results],
    variables: Sequence[str],
    amounts: Sequence[str],
    scale: int | None,
) -> tuple[Source, list[Role]]:
    everyone, keep = np.ones(len(policies), bool), request.constraints.keep
    runs = [run.values for run in fitted]
    active = np.any([run.any(axis=0) for run in runs], axis=0) if runs else everyone
    if not active.any():
        raise DataError(f"{fitted[0].file}: every result is 0, so there is nothing to match. Check the run.")
    sample = sample_of(np.flatnonzero(active))
    roles = decide_roles(list(policies.attributes.values()), sample, variables, amounts)
    kept = keep.among(policies.ids) if keep else ~everyone
    if keep:
        keep.require_all_found(policies.name)
    # A nil in the column that is to be scaled would lose the row's weight.
    weighable = everyone if scale is None else np.nan_to_num(policies.attributes[scale].values) != 0
    book = DescribedBook(policies, request.by, roles, sample, kept, weighable)
    if not runs:
        return attributes_source(book), roles
    shapes = Shapes.of(runs[0] if len(runs) == 1 else np.vstack(runs), sample)
    weigh_roles(roles, shapes.responses(sample), sample, variables)
    return results_source(book, runs, shapes), roles


def outside_pocket(request: OutsidePocket) -> Study:
    binding = request.book.open(request.id_name)
    table, id_index, scale = binding.table, id_column(binding, request.id_name), request.constraints.scale
    opened = open_runs([*request.results, *request.validate], request.book.layout, request.id_name)
    variables = [table.header[table.column(name)] for name in request.variables]
    amounts = [table.header[table.column(name)] for name in request.amounts]
    policies = _read_policies(request, binding, id_index)
    id_name = request.id_name or table.header[id_index]
    runs = named_apart([read_results(each, id_name, request.by).joined(policies) for each in opened])
    fitted, unfitted = runs[: len(request.results)], runs[len(request.results) :]

    # One thread rounds the same way on any number of cores.
    with threadpool_limits(1):
        source, roles = _source(request, policies, fitted, variables, amounts, table.column(scale) if scale else None)
    notes.info(f"{policies.name}: {describe(roles) or 'There is only an ID.'} --vars and --amount change this.")
    if not fitted and not any(role.kind == "amount" for role in roles):
        notes.warning(
            f"{policies.name}: no column is taken for an amount, so the pocket is only as good as if all policies "
            "were of one size. Name the money columns with --amount."
        )
    exact = [run_totals(run, policies.group, policies.labels) for run in runs]

    def judge(pocket: Pocket) -> ErrorReport:
        rows = positions(policies.lines, pocket.lines)
        approximate = [run_totals(run, policies.group, policies.labels, rows, pocket.weights) for run in runs]
        return ErrorReport.of(exact, approximate, request.by, request.reporting.items)

    pocket, report = calibrated_pocket(
        source,
        request.constraints,
        request.reporting.tolerance,
        judge if runs else None,
        [run.name for run in unfitted],
        len(policies),
    )
    rows = pocket_rows(binding, pocket, scale, id_index)
    if not request.reporting.charts:
        return Study(rows, report, None)
    book = outside_population(policies, runs[0] if runs else None, roles)
    return Study(rows, report, Subject(book, book.weighted(pocket.lines, pocket.weights), rows.sheet(), pocket.weights))
