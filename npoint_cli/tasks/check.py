"""Report the error of a stored pocket: on some bases, or on another model's results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.errors import DataError, UsageError
from npoint_cli.inforce.binding import Binding
from npoint_cli.inforce.groups import Grouping
from npoint_cli.inforce.identity import id_column
from npoint_cli.inforce.layout import Layout
from npoint_cli.inforce.population import PopulationReducer
from npoint_cli.inforce.rules import warn_of_mixed_classes
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.results import named_apart, read_results
from npoint_cli.outside.weights import stored_pocket
from npoint_cli.pocket.rows import stored_rows
from npoint_cli.reports.accuracy import ErrorReport, basis_totals
from npoint_cli.reports.outside import outside_population, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.inputs import Data, Extract, Files, open_pocket, open_runs
from npoint_cli.tasks.study import Reporting, Study
from npoint_cli.valuation.run import read_book


@dataclass(frozen=True)
class CheckOnBases:
    pocket: Data
    book: Extract
    bases: Sequence[Basis]
    by: Sequence[str] = ()
    reporting: Reporting = Reporting()


@dataclass(frozen=True)
class CheckOnResults:
    pocket: Data
    results: Sequence[Data]
    layout: Layout
    # The policy file, which groups and scaled pockets need.
    book: Files | None = None
    by: Sequence[str] = ()
    id_name: str | None = None
    scale: str | None = None
    reporting: Reporting = Reporting()


def check_on_bases(request: CheckOnBases) -> Study:
    bases, by, charts = request.bases, request.by, request.reporting.charts
    pocket, book = open_pocket(request.pocket, request.book.layout, None), request.book.open()
    whole, part = (PopulationReducer(), PopulationReducer()) if charts else (None, None)
    exact = basis_totals(read_book(Grouping(book, by), bases, whole), bases)
    pocket.table.forms.adopt(book.table.forms)
    approximate = basis_totals(read_book(Grouping(pocket, by), bases, part), bases)
    warn_of_mixed_classes(pocket.rule_counts, book.rule_counts)
    report = ErrorReport.of(exact, approximate, by, request.reporting.items)
    if not (whole and part):
        return Study(None, report, None)
    points = part.population()
    return Study(
        None, report, Subject(whole.population(), points, stored_rows(pocket.table, points.lines), part.weights())
    )


def _policies(request: CheckOnResults, binding: Binding, described: bool) -> PolicyFile:
    index = id_column(binding, request.id_name)
    return read_policy_file(binding, index, request.by, attribute_columns(binding, index) if described else [])


def check_on_results(request: CheckOnResults) -> Study:
    by, id_name, layout = request.by, request.id_name, request.layout
    pocket = open_pocket(request.pocket, layout, id_name)
    book = None if request.book is None else Extract(request.book, layout).open(id_name)
    if layout.reading.where and not book:
        raise UsageError("--where chooses rows of the book. Add --inforce FILE.")
    opened = open_runs(request.results, layout, id_name)
    if by and not book and not all(each.table.matches(name) for each in opened for name in by):
        raise UsageError("--by needs each policy's group. Add --inforce FILE, or put that column in the results.")
    policies = _policies(request, book, request.reporting.charts) if book else None
    original = (book.table, policies) if book and policies else None
    ids, weights, lines = stored_pocket(pocket, id_name, request.scale, original)
    runs, exact, approximate = named_apart([read_results(each, id_name, by) for each in opened]), [], []
    for number, each in enumerate(opened):
        grouped = policies or (_policies(request, each, described=False) if by else None)
        run = runs[number] = runs[number].joined(grouped) if grouped else runs[number]
        group, labels = (grouped.group, grouped.labels) if grouped else (np.zeros(len(run.ids), np.intp), [()])
        exact.append(run_totals(run, group, labels))
        approximate.append(run_totals(run, group, labels, run.places(ids, pocket.table.name), weights))
    if len({len(run.ids) for run in runs}) > 1:
        sizes = ", ".join(f"{run.file} has {len(run.ids):,}" for run in runs)
        raise DataError(
            f"The results are not for the same policies: {sizes}. Add --inforce FILE to see which are missing."
        )
    report = ErrorReport.of(exact, approximate, by, request.reporting.items)
    if not request.reporting.charts:
        return Study(None, report, None)
    whole = outside_population(policies, runs[0])
    part = whole.weighted(whole.lines[runs[0].places(ids, pocket.table.name)], weights)
    return Study(None, report, Subject(whole, part, stored_rows(pocket.table, lines), weights))
