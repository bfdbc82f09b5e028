"""Estimate what the whole book would have given, in runs that were made on its pocket alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.arrays import Array, Sheet
from npoint_cli.errors import DataError, UsageError, counted, notes, quoted, some, suggest
from npoint_cli.estimation.estimator import Estimator, ItemEstimate
from npoint_cli.estimation.landscape import landscape_of
from npoint_cli.estimation.parts import doubt_by_part, unseen_parts
from npoint_cli.estimation.sums import Landscape
from npoint_cli.estimation.weighting import unweighted
from npoint_cli.files.formats.header import normal_name
from npoint_cli.files.table import Table
from npoint_cli.inforce.labels import label_columns
from npoint_cli.inforce.reading.identity import id_column
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.pocket_runs import PocketRun, read_pocket_runs
from npoint_cli.outside.results import Results, read_results
from npoint_cli.outside.weights import rows_in_book, stored_pocket
from npoint_cli.pocket.aspects.attributes import DescribedBook
from npoint_cli.pocket.aspects.description import describe_book
from npoint_cli.reports.estimate_page import estimate_page
from npoint_cli.reports.estimates import EstimateReport, Figure
from npoint_cli.tasks.inputs import Data, Extract, Reading, open_pocket, open_runs, source
from npoint_cli.tasks.outcome import Outcome, Page, is_page
from npoint_cli.tasks.request import level, names, option, text
from npoint_cli.tasks.study import Judging

# With fewer, the residuals say too little for any bound to be trusted.
_FEWEST_POINTS = 20


@dataclass(kw_only=True)
class Estimation(Reading, Judging):
    pocket: Data = option(source, flag="POCKET")
    inforce: Sequence[Data] = option(source, repeats=True)
    results: Sequence[Data] = option(source, repeats=True)
    # Runs of the whole book.
    base: Sequence[Data] = option(source, repeats=True)
    per_policy: bool = option(bool, False)
    level: float = level()
    scenario: str | None = option(text)
    variables: Sequence[str] = names("--vars")
    amounts: Sequence[str] = names("--amount")
    # Whether the results of the pocket's policies include their weights. None leaves it to be told.
    weighted: bool | None = option(bool, flag="--weights")

    def check(self) -> None:
        if self.pocket is None or not (self.inforce and self.results):
            raise UsageError("Give a POCKET, its book with --inforce, and at least one run with --results.")


@dataclass
class _Estimated:
    run: PocketRun
    estimator: Estimator
    items: dict[str, ItemEstimate]


@dataclass
class Estimates:
    report: EstimateReport
    _book: DescribedBook
    _id_name: str
    _runs: Sequence[_Estimated]

    def per_policy(self) -> Iterator[Sheet]:
        """A sheet for each run, with the policies in the order of their file."""
        policies = self._book.policies
        order = np.argsort(policies.lines)
        items = list(dict.fromkeys(item for each in self._runs for item in each.items))
        names = {self._id_name: policies.ids.take(order).to_numpy(zero_copy_only=False)}
        labels = [policies.labels[group] for group in policies.group[order].tolist()] if self.report.by else []
        names |= label_columns(self.report.by, labels, ["basis", *names, *items])
        for each in self._runs:
            values = each.estimator.per_policy(each.items, each.run.values)
            columns = {item: values[item][order] if item in values else [None] * len(order) for item in items}
            yield {"basis": [each.run.name] * len(order)} | names | columns

    def doubt(self) -> Sheet:
        """Where in the book the widest bound comes from."""
        widest = self.report.widest()
        each = next(each for each in self._runs if each.run.name == widest.run)
        estimator = each.estimator
        return doubt_by_part(self._book.roles, estimator.book.size, estimator.fitted, each.items[widest.item].doubt)


def _weights(request: Estimation, book: PolicyFile, original: Table) -> tuple[Array, bool]:
    """Each policy's weight, which is 0 outside the pocket; and whether it was multiplied into a column."""
    pocket = open_pocket(request.pocket, request.layout, request.id_column)
    ids, weights, _ = stored_pocket(pocket, request.id_column, request.scale, (original, book))
    by_row = np.zeros(len(book))
    by_row[rows_in_book(ids, pocket.table.name, book)] = weights
    if not weights.any():
        raise DataError(f"{pocket.table.name}: every weight is 0, so it stands for nothing. Check the file.")
    return by_row, bool(request.scale) or pocket.index("weight") is None


def _named_apart(runs: Sequence[PocketRun]) -> list[PocketRun]:
    uses = Counter(run.name for run in runs)
    runs = [replace(run, name=f"{run.file}: {run.name}") if uses[run.name] > 1 else run for run in runs]
    if len({run.name for run in runs}) < len(runs):
        raise UsageError("--results names a file twice.")
    return runs


def _spelt_as_in(base: Sequence[Results], run: PocketRun) -> PocketRun:
    """An item finds its base result apart from case and punctuation, and takes that name."""
    exact = {item for each in base for item in each.columns}
    spelling = {normal_name(item): item for item in sorted(exact - set(run.items))}
    items = [item if item in exact else spelling.pop(normal_name(item), item) for item in run.items]
    if new := [item for item in items if item not in exact]:
        notes.info(f"{run.file}: the base run has no {some(new)}, so those bounds are wider.")
    return replace(run, items=items)


def _chosen_items(runs: Sequence[PocketRun], items: Sequence[str]) -> list[PocketRun]:
    held = list(dict.fromkeys(item for run in runs for item in run.items))
    for item in items:
        if item not in held:
            raise UsageError(f"--item {item} is not in the results. {suggest(item, held)}")
    chosen = []
    for run in runs:
        places = [place for place, item in enumerate(run.items) if item in items or not items]
        chosen.append(replace(run, items=[run.items[place] for place in places], values=run.values[places]))
    return chosen


def _require_pocket(run: PocketRun, book: PolicyFile, pocket: Array) -> None:
    if len(missing := np.setdiff1d(pocket, run.rows, assume_unique=True)):
        names = some(map(quoted, book.ids.take(missing).to_pylist()))
        raise DataError(
            f"{run.file}: the run {run.name} lacks {counted(len(missing), 'policy', 'policies')} of the pocket: "
            f"{names}. Run every policy of the pocket."
        )


def _estimated(runs: Sequence[PocketRun], book: Landscape, weights: Array, level: float) -> list[_Estimated]:
    """Runs on the same policies share one factorisation, and one pass over the book."""
    alike: dict[bytes, list[PocketRun]] = {}
    for run in runs:
        alike.setdefault(run.rows.tobytes(), []).append(run)
    found = {}
    for batch in alike.values():
        estimator = Estimator(book, batch[0].rows, weights[batch[0].rows], level)
        by_item = {}
        for item in dict.fromkeys(item for run in batch for item in run.items):
            holders = [run for run in batch if item in run.items]
            values = np.column_stack([run.values[run.items.index(item)] for run in holders])
            by_item[item] = dict(zip([run.name for run in holders], estimator.estimates(item, values), strict=True))
        for run in batch:
            found[run.name] = _Estimated(run, estimator, {item: by_item[item][run.name] for item in run.items})
    return [found[run.name] for run in runs]


def _warn(book: DescribedBook, landscape: Landscape, weights: Array, runs: Sequence[PocketRun]) -> list[str]:
    """Says why a bound may not hold. Returns the parts of the book that no run covers."""
    fewest = min(runs, key=lambda run: len(run.rows))
    unseen = unseen_parts(book.roles, landscape.size, fewest.rows)
    if unseen:
        notes.warning(
            f"No policy like these is in the pocket: {some(unseen)}. A stress that singles them out is missed, and "
            "the bounds do not allow for it. Make the pocket with --by or --keep, or add some of them to the run."
        )
    if len(fewest.rows) < min(_FEWEST_POINTS, len(weights)):
        notes.warning(f"A bound from under {_FEWEST_POINTS} policies is not to be trusted. Use a larger pocket.")
    # A rare result may be nil for every policy that was run, and yet not for the book.
    silent = [item for run in runs for item, values in zip(run.items, run.values, strict=True) if not values.any()]
    if unsure := [item for item in dict.fromkeys(silent) if item in landscape.base]:
        notes.warning(
            f"{some(unsure)}: nil for every policy in a run, but not in the base run. The pocket may be unable "
            "to see it. Check that the run has it."
        )
    return unseen


def _estimates(request: Estimation) -> Estimates:
    binding, by = Extract(request.inforce, request.layout).open(request.id_column), list(request.by)
    table, id_index = binding.table, id_column(binding, request.id_column)
    id_name = request.id_column or table.header[id_index]
    variables = [table.header[table.column(name)] for name in request.variables]
    amounts = [table.header[table.column(name)] for name in request.amounts]
    policies = read_policy_file(binding, id_index, by, attribute_columns(binding, id_index))
    weights, scaled = _weights(request, policies, table)
    pocket = np.flatnonzero(weights)
    opened = open_runs(request.results, request.layout, request.id_column)
    read = [run for each in opened for run in read_pocket_runs(each, id_name, request.scenario, by, policies)]
    runs = _named_apart(read)
    for run in runs:
        _require_pocket(run, policies, pocket)
    opened = open_runs(request.base, request.layout, request.id_column)
    base = [read_results(each, id_name, by).joined(policies) for each in opened]
    runs = [_spelt_as_in(base, run) for run in runs] if base else runs

    # One thread rounds the same way on any number of cores.
    with threadpool_limits(1):
        book, shapes = describe_book(policies, by, base, variables, amounts)
        landscape = landscape_of(book, shapes, base)
        runs = [unweighted(run, weights, book.count, landscape.base, scaled, request.weighted) for run in runs]
        runs = _chosen_items(runs, request.item)
        estimated = _estimated(runs, landscape, weights, request.level)
    figures = [
        Figure(each.run.name, label, item, float(found.estimate[group]), float(found.bound[group]))
        for each in estimated
        for group, label in enumerate(policies.labels)
        for item, found in each.items.items()
    ]
    unseen = _warn(book, landscape, weights, runs)
    report = EstimateReport(by, figures, request.level, len(policies), len(pocket), unseen)
    return Estimates(report, book, table.header[id_index], estimated)


def estimate(request: Estimation) -> Outcome:
    found, tolerance = _estimates(request), request.tolerance
    report = found.report
    outcome = Outcome(found.per_policy() if request.per_policy else report.sheet(), summary=[report.summary()])
    if request.report:
        page = is_page(request.report) and Page(partial(estimate_page, report, found.doubt(), tolerance))
        outcome.files[request.report] = page or report.sheet()
    if tolerance is not None and not report.within(tolerance):
        broken = f"The tolerance of {100 * tolerance:g}% is broken."
        outcome.broken = f"{broken} {report.summary()} {report.remedy(tolerance)}"
    return outcome
