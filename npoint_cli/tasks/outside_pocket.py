"""Make a pocket for another model: from its results, or from the policies' attributes alone."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.arrays import positions
from npoint_cli.errors import DataError, UsageError, notes
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.identity import id_column
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.results import Results, named_apart, read_results
from npoint_cli.pocket.aspects.attributes import attributes_source
from npoint_cli.pocket.aspects.description import describe_book
from npoint_cli.pocket.aspects.results import results_source
from npoint_cli.pocket.aspects.roles import Role
from npoint_cli.pocket.calibrated.source import Pocket, Source
from npoint_cli.pocket.rows import pocket_rows
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.outside import outside_population, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.calibrate import calibrated_pocket
from npoint_cli.tasks.inputs import open_runs
from npoint_cli.tasks.pocket_request import PocketRequest
from npoint_cli.tasks.study import Study


def _read_policies(request: PocketRequest, binding: Binding, id_index: int) -> PolicyFile:
    table, scale = binding.table, request.scale
    columns = attribute_columns(binding, id_index)
    if scale and table.column(scale) not in columns:
        raise UsageError(f"--scale {scale}: that is the ID. Name the count of policies.")
    policies = read_policy_file(binding, id_index, request.by, columns)
    if scale and policies.attributes[table.column(scale)].labels is not None:
        raise DataError(
            f"{table.name}: {scale} is not all numbers, so it cannot be scaled. Name the count of policies."
        )
    if not scale and binding.index("weight") is not None:
        notes.info(f"{table.name}: its column weight is replaced. Each row's results are taken as they stand.")
    return policies


def _source(
    request: PocketRequest,
    policies: PolicyFile,
    fitted: Sequence[Results],
    variables: Sequence[str],
    amounts: Sequence[str],
    scale: int | None,
) -> tuple[Source, Sequence[Role]]:
    book, shapes = describe_book(policies, request.by, fitted, variables, amounts)
    if keep := request.kept:
        book.kept = keep.among(policies.ids)
        keep.require_all_found(policies.name)
    if scale is not None:  # a nil in the column that is to be scaled would lose the row's weight
        book.weighable = np.nan_to_num(policies.attributes[scale].values) != 0
    source = results_source(book, [run.values for run in fitted], shapes) if shapes else attributes_source(book)
    return source, book.roles


def outside_pocket(request: PocketRequest) -> Study:
    binding = request.extract.open(request.id_column)
    table, id_index, scale = binding.table, id_column(binding, request.id_column), request.scale
    opened = open_runs([*request.results, *request.validate], request.layout, request.id_column)
    variables = [table.header[table.column(name)] for name in request.variables]
    amounts = [table.header[table.column(name)] for name in request.amounts]
    policies, weight_index = _read_policies(request, binding, id_index), binding.index("weight")
    id_name = request.id_column or table.header[id_index]
    runs = named_apart([read_results(each, id_name, request.by).joined(policies) for each in opened])
    fitted, unfitted = runs[: len(request.results)], runs[len(request.results) :]

    # One thread rounds the same way on any number of cores.
    with threadpool_limits(1):
        source, roles = _source(request, policies, fitted, variables, amounts, table.column(scale) if scale else None)
    exact = [run_totals(run, policies.group, policies.labels) for run in runs]

    def judge(pocket: Pocket) -> ErrorReport:
        rows = positions(policies.lines, pocket.lines)
        approximate = [run_totals(run, policies.group, policies.labels, rows, pocket.weights) for run in runs]
        return ErrorReport.of(exact, approximate, request.by, request.item)

    pocket, report = calibrated_pocket(
        source,
        request,
        judge if runs else None,
        [run.name for run in unfitted],
        len(policies),
    )
    rows = pocket_rows(table, pocket, weight_index, scale, id_index)
    if not request.charts:
        return Study(rows, report, None)
    book = outside_population(policies, runs[0] if runs else None, roles)
    return Study(rows, report, Subject(book, book.weighted(pocket.lines, pocket.weights), rows.sheet(), pocket.weights))
