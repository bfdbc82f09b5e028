"""Making or checking a pocket on another model's results."""

from collections.abc import Sequence

import numpy as np

from npoint_cli.arrays import positions
from npoint_cli.errors import DataError, UsageError, notes
from npoint_cli.files.formats.delimited import Delimited
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.identity import id_column
from npoint_cli.outside.attributes import read_policy_file
from npoint_cli.outside.calibrated import Wishes, prepare
from npoint_cli.outside.results import named_apart, read_results
from npoint_cli.outside.weights import stored_pocket
from npoint_cli.pocket.choice import Pocket
from npoint_cli.pocket.rows import pocket_rows, stored_rows
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.outside import outside_population, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.reports.studies import Request, Study, chosen


def _attribute_columns(binding: Binding, id_index: int) -> list[int]:
    file = binding.table.file
    marker = 0 if isinstance(file, Delimited) and file.prophet else None
    return [index for index, name in enumerate(file.header) if name and index not in (id_index, marker)]


def results_study(
    binding: Binding,
    request: Request,
    fitted: Sequence[Binding],
    tests: Sequence[Binding] = (),
    id_name: str | None = None,
    variables: Sequence[str] = (),
    amounts: Sequence[str] = (),
) -> Study:
    table, by, id_index = binding.table, request.by, id_column(binding, id_name)
    columns = _attribute_columns(binding, id_index)
    variables, amounts = ([table.header[table.column(name)] for name in names] for names in (variables, amounts))
    scale = table.column(request.scale) if request.scale else None
    if scale is not None and scale not in columns:
        raise UsageError(f"--scale {request.scale}: that is the ID. Name the count of policies.")
    policies = read_policy_file(binding, id_index, by, columns)
    if scale is not None and policies.attributes[scale].labels is not None:
        raise DataError(
            f"{table.name}: {request.scale} is not all numbers, so it cannot be scaled. Name the count of policies."
        )
    if scale is None and binding.index("weight") is not None:
        notes.warning(f"{table.name}: its column weight is replaced. Each row's results are taken as they stand.")
    runs = named_apart(
        [read_results(each, id_name or table.header[id_index], by).joined(policies) for each in (*fitted, *tests)]
    )
    chooser, roles = prepare(
        policies, runs[: len(fitted)], Wishes(variables, amounts, scale, request.keep, request.cap), by
    )
    exact = [run_totals(run, policies.group, policies.labels) for run in runs]

    def judge(pocket: Pocket) -> ErrorReport:
        rows = positions(policies.lines, pocket.lines)
        near = [run_totals(run, policies.group, policies.labels, rows, pocket.weights) for run in runs]
        return ErrorReport.of(exact, near, by, request.items)

    pocket, report = chosen(chooser, request, judge, [run.name for run in runs[len(fitted) :]], len(policies))
    rows = pocket_rows(binding, pocket, request.scale, id_index)

    def subject() -> Subject:
        book = outside_population(policies, runs[0], roles)
        return Subject(book, book.weighted(pocket.lines, pocket.weights), rows.sheet(), pocket.weights)

    return Study(rows, report, subject)


def checked_on_results(
    pocket: Binding,
    book: Binding | None,
    results: Sequence[Binding],
    by: Sequence[str] = (),
    items: Sequence[str] = (),
    id_name: str | None = None,
    scale: str | None = None,
) -> Study:
    if by and not book and not all(each.table.matches(name) for each in results for name in by):
        raise UsageError("--by needs each policy's group. Add --inforce FILE, or put that column in the results.")
    policies = read_policy_file(book, id_column(book, id_name), by, []) if book else None
    ids, weights, lines = stored_pocket(pocket, id_name, scale, (book.table, policies) if book and policies else None)
    runs, exact, near = named_apart([read_results(each, id_name, by) for each in results]), [], []
    for number, each in enumerate(results):
        grouped = policies or (read_policy_file(each, id_column(each, id_name), by, []) if by else None)
        run = runs[number] = runs[number].joined(grouped) if grouped else runs[number]
        group, labels = (grouped.group, grouped.labels) if grouped else (np.zeros(len(run.ids), np.intp), [()])
        exact.append(run_totals(run, group, labels))
        near.append(run_totals(run, group, labels, run.places(ids, pocket.table.name), weights))
    if len({len(run.ids) for run in runs}) > 1:
        sizes = ", ".join(f"{run.file} has {len(run.ids):,}" for run in runs)
        raise DataError(
            f"The results are not for the same policies: {sizes}. Add --inforce FILE to see which are missing."
        )

    def subject() -> Subject:
        described = None
        if book:
            described = read_policy_file(book, index := id_column(book, id_name), [], _attribute_columns(book, index))
        whole = outside_population(described, runs[0])
        part = whole.weighted(whole.lines[runs[0].places(ids, pocket.table.name)], weights)
        return Subject(whole, part, stored_rows(pocket.table, lines), weights)

    return Study(None, ErrorReport.of(exact, near, by, items), subject)
