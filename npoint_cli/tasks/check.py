"""Report the error of a stored pocket: on some bases, or on another model's results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npoint_cli.common.errors import DataError, Location, UsageError, note, warn
from npoint_cli.common.options import Command, Option
from npoint_cli.files.output.rejects import Rejects
from npoint_cli.inforce.population import PopulationReducer
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.inforce.reading.rules import warn_of_mixed_classes
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.results import Results, named_apart, require_same_length
from npoint_cli.outside.weights import stored_pocket
from npoint_cli.panels.identity import Identity
from npoint_cli.pocket.features.attributes import DescribedBook, sample_of
from npoint_cli.pocket.features.roles import decide_roles
from npoint_cli.pocket.rows import stored_rows
from npoint_cli.reports.accuracy import ErrorReport, Tolerance, basis_totals, outputs_to_judge
from npoint_cli.reports.outside import outside_population, outside_static, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.reports.validation import held_in, static_sheet
from npoint_cli.tasks.bases import WithCapital, value_book
from npoint_cli.tasks.inputs import TABLE, Data, Extract, inforce_option, open_pocket, rejects_option
from npoint_cli.tasks.judging import (
    JudgedPocket,
    cashflows_option,
    id_and_amounts,
    shown_rows,
    tolerance_option,
    with_report,
)
from npoint_cli.tasks.outputs import Outcome, is_page
from npoint_cli.tasks.request import option, task
from npoint_cli.tasks.runs import RUN_OPTIONS, OnRuns, flows_option, results_option
from npoint_cli.valuation.results import ValuationResults


@dataclass(kw_only=True)
class Check(WithCapital, OnRuns):
    pocket: Data = option(TABLE, "The pocket.", required=True)
    # With `results` it is the policy file, which groups and scaled pockets need.
    inforce: Sequence[Data] = inforce_option()
    results: Sequence[Data] = results_option()
    flows: Sequence[Data] = flows_option()
    cashflows: bool = cashflows_option()
    tolerance: Tolerance | None = tolerance_option()
    rejects: Rejects | None = rejects_option()

    def check(self) -> None:
        super().check()
        if self.pocket is None or not (self.results or self.flows or (self.inforce and self.basis)):
            raise UsageError(
                f"Give a POCKET, and {Option('inforce', 'FILE')} with {Option('basis', 'BASIS')}, or "
                f"{Option('results', 'FILE')}."
            )
        self.check_steps(bool(self.flows or self.time))
        self.check_runs()
        if runs := self.given("results", "flows"):
            self.refuse(runs[0], "basis", "rejects", "cashflows", "run_off")
        else:
            self.refuse(Option("basis"), *RUN_OPTIONS, "id_column", "scale")
        if self.layout.reading.where and not self.inforce:
            raise UsageError(f"{Option('where')} chooses rows of the book. Add {Option('inforce', 'FILE')}.")

    @property
    def has_page(self) -> bool:
        return True


@task("pocket")
def check(request: Check) -> Outcome:
    """Measure how far a pocket is from its book. Give {inforce} with {basis}, or give {results} or {flows}.

    Returns
    -------
    A row for each basis or run, group and item: basis, item, exact, approximate, error, error_pct and fitted. Rows of
    flows or of the run-off have a year, and their error_pct is of the largest year's.

    Examples
    --------
    $ npoint check pocket.csv --inforce sample_data/mixed_book.csv -b configs/assurances --tolerance 0.1%
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> errors = api.check(api.pocket(book, points=50), inforce=book, basis=basis, item="reserve")
    >>> bool(errors.error_pct.abs().max() < 0.5)
    True
    """
    study = _on_results(request) if request.results or request.flows else _on_bases(request)
    assert study.report
    return with_report(Outcome(study.report.sheet()), study, request, request.tolerance)


def _is_of_this_book(
    pocket: ValuationResults, book: ValuationResults, name: str, book_name: str, has_rules: bool
) -> bool:
    """Whether the pocket has the book's count, as every pocket that npoint makes has. If not, the user is told."""
    in_pocket, in_book = (float(results.book.totals["policies"].sum()) for results in (pocket, book))
    if abs(in_pocket - in_book) < 0.5:
        return True
    message = (
        f"it stands for {in_pocket:,.0f} policies, and {book_name} has {in_book:,.0f}. If it is last quarter's pocket, "
        f"these errors include the book's movement: refresh it with {Command('pocket', Option('previous', name))}."
    )
    # Another tool's pocket need not have the count. But then it cannot have each rule's either, which is a real doubt.
    if has_rules:
        warn(message, Location(name))
    else:
        note(f"{name}: {message}")
    return False


def _on_bases(request: Check) -> JudgedPocket:
    request.read_settings()
    aggregation = request.aggregation
    by = request.by
    pocket = open_pocket(request.pocket, request.layout, None)
    book = Extract(request.inforce, request.layout, request.rejects, may_reject=True).open()
    request.suit_bases_to(book)
    bases = request.bases
    whole, part = (PopulationReducer(), PopulationReducer()) if request.charts else (None, None)
    requested = outputs_to_judge(request.cashflows, is_page(request.report))
    exact, book_facts = value_book(Grouping(book, by), request.valuer(bases, requested), whole)
    pocket.table.forms.adopt(book.table.forms)
    approximate, pocket_facts = value_book(Grouping(pocket, by), request.valuer(bases, requested), part)
    if _is_of_this_book(approximate, exact, pocket.name, book.name, has_rules=bool(book_facts.rule_counts)):
        warn_of_mixed_classes(pocket_facts.rule_counts, book_facts.rule_counts)
    totals = [basis_totals(results, request.run_off) for results in (exact, approximate)]
    report = ErrorReport.of(totals[0], totals[1], by, request.item)
    report = report.with_capital(aggregation, (exact, approximate)) if aggregation else report
    if not (whole and part):
        return JudgedPocket(None, report, None)
    points = part.population()
    static = static_sheet(by, held_in(exact.book), held_in(approximate.book))
    subject = Subject(
        whole.population(),
        points,
        shown_rows(stored_rows(pocket.table, points.lines), id_and_amounts(pocket)),
        part.weights(),
        static,
    )
    return JudgedPocket(None, report, subject)


def _policies(request: Check, plan: ReadingPlan, identity: Identity) -> PolicyFile:
    described = attribute_columns(plan, identity) if request.charts else []
    return read_policy_file(plan, identity.column(plan), request.by, described)


def _grouped_by_own_column(request: Check, plan: ReadingPlan, identity: Identity, run: Results) -> PolicyFile:
    if len(run.ids) < plan.table.rows:
        raise UsageError(f"{Option('by')} takes each policy's group from the book. Add {Option('inforce', 'FILE')}.")
    return read_policy_file(plan, identity.column(plan), request.by, [])


def _described(by: Sequence[str], policies: PolicyFile | None) -> DescribedBook | None:
    if policies is None:
        return None
    sample = sample_of(np.arange(len(policies)))
    everyone = np.ones(len(policies), bool)
    roles = decide_roles(list(policies.attributes.values()), sample, (), ())
    return DescribedBook(policies, by, roles, sample, ~everyone, everyone)


def _on_results(request: Check) -> JudgedPocket:
    by = request.by
    id_name = request.id_column
    layout = request.layout.foreign
    pocket = open_pocket(request.pocket, layout, id_name)
    book = Extract(request.inforce, layout).open(id_name) if request.inforce else None
    opened = request.open_runs([*request.results, *request.flows])
    if by and not book and not all(plan.table.matches(name) for plan in opened for name in by):
        raise UsageError(
            f"{Option('by')} needs each policy's group. Add {Option('inforce', 'FILE')}, or put that column in the "
            "results."
        )
    identity = Identity.of(id_name, *(plan.table for plan in ([book] if book else opened)))
    policies = _policies(request, book, identity) if book else None
    original = (book.table, policies) if book and policies else None
    ids, weights, lines = stored_pocket(pocket, identity, request.scale, original)
    reader = request.reader(identity, opened)
    size = len(policies or ())
    runs = named_apart([reader.read(plan, number >= len(request.results), size) for number, plan in enumerate(opened)])
    if identity.by_order:
        for run in runs:
            require_same_length((runs[0].file, len(runs[0].ids)), (run.file, len(run.ids)))
    exact = []
    approximate = []
    for number, run_plan in enumerate(opened):
        grouped = policies or (_grouped_by_own_column(request, run_plan, identity, runs[number]) if by else None)
        run = runs[number] = runs[number].joined(grouped) if grouped else runs[number]
        group, labels = (grouped.group, grouped.labels) if grouped else (np.zeros(len(run.ids), np.intp), [()])
        exact.append(run_totals(run, group, labels, request.tails))
        approximate.append(run_totals(run, group, labels, request.tails, (run.places(ids, pocket.table.name), weights)))
    if len({len(run.ids) for run in runs}) > 1:
        sizes = ", ".join(f"{run.file} has {len(run.ids):,}" for run in runs)
        raise DataError(
            f"The results are not for the same policies: {sizes}. Add {Option('inforce', 'FILE')} to see which are "
            "missing."
        )
    report = ErrorReport.of(exact, approximate, by, request.item)
    if not request.charts:
        return JudgedPocket(None, report, None)
    whole = outside_population(policies, runs[0])
    places = runs[0].places(ids, pocket.table.name)
    part = whole.weighted(whole.lines[places], weights)
    described = _described(by, policies)
    rows = shown_rows(
        stored_rows(pocket.table, lines), [identity.column(pocket)], described.amount_names if described else ()
    )
    if described:
        static = outside_static(described, np.bincount(places, weights, len(whole.lines)))
    else:
        # With no policy file, only the rows can be counted.
        static = static_sheet((), {"rows": {(): float(len(whole.lines))}}, {"rows": {(): float(weights.sum())}})
    return JudgedPocket(None, report, Subject(whole, part, rows, weights, static))
