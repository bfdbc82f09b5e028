"""Report the error of a stored pocket: on some bases, or on another model's results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.errors import DataError, UsageError
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.inforce.population import PopulationReducer
from npoint_cli.inforce.reading.binding import Binding
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.identity import id_column
from npoint_cli.inforce.reading.rules import warn_of_mixed_classes
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.results import named_apart, read_results
from npoint_cli.outside.weights import stored_pocket
from npoint_cli.pocket.rows import stored_rows
from npoint_cli.reports.accuracy import ErrorReport, basis_totals
from npoint_cli.reports.outside import outside_population, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.bases import OnSweptBases
from npoint_cli.tasks.books import read_book
from npoint_cli.tasks.inputs import Data, Extract, open_pocket, open_runs, source
from npoint_cli.tasks.outcome import Outcome
from npoint_cli.tasks.request import option
from npoint_cli.tasks.study import Judging, Study, with_report


@dataclass(kw_only=True)
class Check(OnSweptBases, Judging):
    pocket: Data = option(source, flag="POCKET")
    # With `results` it is the policy file, which groups and scaled pockets need.
    inforce: Sequence[Data] = option(source, repeats=True)
    results: Sequence[Data] = option(source, repeats=True)
    rejects: Rejects | None = option()

    def check(self) -> None:
        super().check()
        if self.pocket is None or not (self.results or (self.inforce and self.basis)):
            raise UsageError("Give a POCKET, and --inforce FILE with -b BASIS, or --results FILE.")
        if self.results:
            self.refuse("--results", "basis", "rejects")
        else:
            self.warn_of_idle("-b", "id_column", "scale")
        if self.layout.reading.where and not self.inforce:
            raise UsageError("--where chooses rows of the book. Add --inforce FILE.")


def check(request: Check) -> Outcome:
    study = _on_results(request) if request.results else _on_bases(request)
    assert study.report
    return with_report(Outcome(study.report.sheet()), study, request)


def _on_bases(request: Check) -> Study:
    bases, by = request.bases, request.by
    pocket = open_pocket(request.pocket, request.layout, None)
    book = Extract(request.inforce, request.layout, request.rejects).open()
    whole, part = (PopulationReducer(), PopulationReducer()) if request.charts else (None, None)
    book_cells, book_facts = read_book(Grouping(book, by), bases, whole)
    pocket.table.forms.adopt(book.table.forms)
    pocket_cells, pocket_facts = read_book(Grouping(pocket, by), bases, part)
    warn_of_mixed_classes(pocket_facts.rule_counts, book_facts.rule_counts)
    report = ErrorReport.of(basis_totals(book_cells, bases), basis_totals(pocket_cells, bases), by, request.item)
    if not (whole and part):
        return Study(None, report, None)
    points = part.population()
    subject = Subject(whole.population(), points, stored_rows(pocket.table, points.lines), part.weights())
    return Study(None, report, subject)


def _policies(request: Check, binding: Binding, described: bool) -> PolicyFile:
    index = id_column(binding, request.id_column)
    return read_policy_file(binding, index, request.by, attribute_columns(binding, index) if described else [])


def _on_results(request: Check) -> Study:
    by, id_name, layout = request.by, request.id_column, request.layout
    pocket = open_pocket(request.pocket, layout, id_name)
    book = Extract(request.inforce, layout).open(id_name) if request.inforce else None
    opened = open_runs(request.results, layout, id_name)
    if by and not book and not all(each.table.matches(name) for each in opened for name in by):
        raise UsageError("--by needs each policy's group. Add --inforce FILE, or put that column in the results.")
    policies = _policies(request, book, request.charts) if book else None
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
    report = ErrorReport.of(exact, approximate, by, request.item)
    if not request.charts:
        return Study(None, report, None)
    whole = outside_population(policies, runs[0])
    part = whole.weighted(whole.lines[runs[0].places(ids, pocket.table.name)], weights)
    return Study(None, report, Subject(whole, part, stored_rows(pocket.table, lines), weights))
