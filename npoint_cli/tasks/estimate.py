"""Estimate what the whole book would have given, in runs that were made on its pocket alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common.arrays import Array, Sheet, sum_by
from npoint_cli.common.declarations import COLUMN, COLUMN_LIST, Holds, Section, ValueType
from npoint_cli.common.errors import DataError, Location, UsageError, note, some
from npoint_cli.common.options import Option
from npoint_cli.estimation.estimator import variance_share_by_part, warn_of_blind_spots
from npoint_cli.estimation.region import first_of, kernel_inputs_of
from npoint_cli.estimation.runs import Estimated, TailItem, estimate_runs, tail_items, unscaled_items
from npoint_cli.estimation.weighting import divisors_of, require_base_again, require_scaled
from npoint_cli.inforce.rows import label_columns
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.pocket_runs import (
    PocketRun,
    as_in_base,
    chosen_items,
    named_apart,
    read_pocket_runs,
    require_pocket,
)
from npoint_cli.outside.results import Item, Results
from npoint_cli.outside.weights import rows_in_book, stored_pocket
from npoint_cli.panels.identity import LINE, Identity, heading
from npoint_cli.pocket.features.attributes import DescribedBook
from npoint_cli.pocket.features.description import describe_book
from npoint_cli.reports.estimates import EstimateReport, Figure, estimate_page
from npoint_cli.reports.outside import outside_static
from npoint_cli.tasks.inputs import RUNS, TABLE, Data, Extract, inforce_option, open_pocket
from npoint_cli.tasks.outputs import Outcome, Page, is_page
from npoint_cli.tasks.request import level_option, option, rate, switch, task
from npoint_cli.tasks.runs import OnRuns, results_option

# ---- What may be asked of `estimate`, and which of its options go together


# The command line says in a word whether the weights are in the results.
_INCLUDED = ValueType(
    bool,
    "",
    "bool",
    holds=Holds.SWITCH,
    choices=("included", "excluded"),
    from_words=lambda flag, word: word == "included",
)


@dataclass(kw_only=True)
class Estimation(OnRuns):
    pocket: Data = option(TABLE, "The pocket.", required=True)
    inforce: Sequence[Data] = inforce_option(required=True)
    results: Sequence[Data] = results_option(
        meaning="The pocket's results for each policy.", required=True, metavar="RUN"
    )
    base: Sequence[Data] = option(RUNS, "The whole book's results for each policy, from which changes are measured.")
    rerun: Sequence[Data] = option(
        RUNS,
        "The pocket's run on the base assumptions. An item that does not come back to the book's total is an error.",
    )
    per_policy: bool = switch("Give an estimate for each policy of the book.")
    level: float = level_option()
    tolerance: float | None = option(
        rate(),
        "The widest bound allowed, such as 0.5%. If it is broken, a command exits 3 and Python raises ToleranceError.",
        section=Section.JUDGING,
    )
    change_tolerance: float | None = option(
        rate(), "The widest bound allowed, as a share of the item's largest change.", section=Section.JUDGING
    )
    scenario: str | None = option(
        COLUMN, "The column that names each scenario, if one table holds several runs.", section=Section.RUNS
    )
    weighted: bool | None = option(
        _INCLUDED,
        "Whether the results are already multiplied by the weights. A column of policies in them settles it. By "
        "default they are only for a scaled pocket.",
        section=Section.RUNS,
    )
    variables: Sequence[str] = option(COLUMN_LIST, "The attributes to use. By default, all are.", metavar="NAMES")
    amounts: Sequence[str] = option(COLUMN_LIST, "The amount columns, if they are not told rightly.")

    @property
    def has_page(self) -> bool:
        return True

    def check(self) -> None:
        if self.pocket is None or not (self.inforce and self.results):
            raise UsageError(
                f"Give a POCKET, its book with {Option('inforce')}, and at least one run with {Option('results')}."
            )
        self.check_runs()
        if not self.base:
            self.refuse_without(Option("base"), "rerun", "change_tolerance")
        if not self.time:
            self.refuse_without(Option("time"), "per_year")
        if self.cte:
            self.refuse(f"{Option('cte')}, which is of the whole book", "by", "per_policy")
        for long_option in self.given("time", "paths"):
            self.refuse(f"{long_option}: give each run in a file of its own", "scenario")


# ---- Estimate what the whole book would have given, in runs that were made on its pocket alone


@dataclass
class _Inputs:
    policies: PolicyFile
    id_name: str
    variables: Sequence[str]
    amounts: Sequence[str]
    # Each policy's weight, which is 0 outside the pocket; and whether it was multiplied into a column.
    weights: Array
    scaled: bool
    base: Sequence[Results]
    runs: Sequence[PocketRun]
    reruns: Sequence[PocketRun]


def _read(request: Estimation) -> _Inputs:
    plan = Extract(request.inforce, request.layout.foreign).open(request.id_column)
    table = plan.table
    identity = Identity.of(request.id_column, plan.table)
    id_index = identity.column(plan)
    variables, amounts = (
        [table.header[table.column(n)] for n in option_names] for option_names in (request.variables, request.amounts)
    )
    policies = read_policy_file(plan, id_index, request.by, attribute_columns(plan, identity))

    pocket = open_pocket(request.pocket, request.layout.foreign, request.id_column)
    ids, weights_in_book, lines = stored_pocket(pocket, identity, request.scale, (table, policies))
    rows = rows_in_book(ids, pocket.table.name, policies)
    weights = np.bincount(rows, weights_in_book, len(policies))
    if not weights.any():
        raise DataError("every weight is 0, so it stands for nothing. Check the file.", Location(pocket.table.name))

    results, again, of_book = (request.open_runs(sources) for sources in (request.results, request.rerun, request.base))
    reader = request.reader(identity.as_in(table, id_index), results)
    read = partial(read_pocket_runs, reader=reader, book=policies, pocket=rows[np.argsort(lines)])
    runs = named_apart([run for stressed_run in results for run in read(stressed_run, scenario=request.scenario)])
    reruns = [run for repeat_run in again for run in read(repeat_run, scenario=None)]
    for run in (*runs, *reruns):
        require_pocket(run, policies, np.flatnonzero(weights))
    base = [reader.read(run, request.time == LINE, len(policies)).joined(policies) for run in of_book]
    scaled = bool(request.scale) or pocket.index("weight") is None
    id_name = LINE if id_index is None else heading(table, id_index)
    return _Inputs(policies, id_name, variables, amounts, weights, scaled, base, runs, reruns)


def _figures(
    estimated: Estimated, policies: PolicyFile, before: dict[Item, Array], tails: dict[Item, TailItem]
) -> Iterator[Figure]:
    """`before` is the base run's totals, by group."""
    largest = dict[str, Array]()
    flows = {item.name for item in before if item.year is not None}
    for item, estimate in estimated.items.items():
        largest[item.name] = np.maximum(largest.get(item.name, 0), np.abs(estimate.estimate))
    names = list(largest)
    for group, label in enumerate(policies.labels):
        for item in sorted(estimated.items, key=lambda item: (names.index(item.name), item.year or 0)):
            estimate = estimated.items[item]
            tail = tails.get(item)
            figure = Figure(
                estimated.run.name, label, item.name, float(estimate.estimate[group]), float(estimate.bound[group])
            )
            if tail:
                figure.base = tail.base_total
                figure.bound = figure.bound + tail.ranking
            elif item in before or (item.year is not None and item.name in flows):
                figure.base = float(before[item][group]) if item in before else 0.0
            yield replace(figure, year=item.year, largest=float(largest[item.name][group]))


def _per_policy(given: _Inputs, by: Sequence[str], runs: Sequence[Estimated]) -> Iterator[Sheet]:
    """A sheet for each run, and each year of a flow, with the policies in the order of their file."""
    policies = given.policies
    order = np.argsort(given.policies.lines)
    items = list(dict.fromkeys(item.name for run in runs for item in run.items))
    has_years = any(item.year is not None for run in runs for item in run.items)
    names = {given.id_name: policies.ids.take(order).to_numpy(zero_copy_only=False)}
    labels = [policies.labels[group] for group in policies.group[order].tolist()] if by else []
    names |= label_columns(by, labels, ["basis", *names, *items, *(["year"] if has_years else [])])
    for estimated in runs:
        values = estimated.estimator.per_policy(estimated.items, estimated.run.values)
        blank = [None] * len(order)
        for year in dict.fromkeys(item.year for item in values):
            columns = {name: values[Item(name, year)][order] if Item(name, year) in values else blank for name in items}
            yield (
                {"basis": [estimated.run.name] * len(order)}
                | names
                | ({"year": [year] * len(order)} if has_years else {})
                | columns
            )


def _variance_share(report: EstimateReport, book: DescribedBook, runs: Sequence[Estimated]) -> Sheet:
    """Where in the book the widest bound comes from."""
    widest = report.widest()
    if widest.is_exact:
        return {}
    estimated = next(run for run in runs if run.run.name == widest.run)
    estimate = next(estimate for item, estimate in estimated.items.items() if item[:2] == (widest.item, widest.year))
    return variance_share_by_part(
        book.roles, estimated.estimator.book.size, estimated.estimator.fitted, estimate.variance_share
    )


def _estimates(request: Estimation, given: _Inputs) -> tuple[EstimateReport, DescribedBook, list[Estimated]]:
    policies = given.policies
    weights = given.weights
    by_run = [run.by_item() for run in given.base]
    book, shapes = describe_book(policies, request.by, given.base, given.variables, given.amounts)
    base = first_of(by_run)
    divide = partial(
        divisors_of, weights=weights, count=book.count, base=base, scaled=given.scaled, stated=request.weighted
    )
    reruns = [as_in_base(run, base) for run in given.reruns]
    rerun = [name for run in reruns for name in require_base_again(run, divide(run), weights, base)]

    runs = []
    weighted = []
    tails = dict[Item, TailItem]()
    for run in (as_in_base(run, base) if base else run for run in given.runs):
        divisors = divide(run)
        run_tails = {
            tail_item.item: tail_item for tail_item in tail_items(run, divisors, weights, given.base, request.tails)
        }
        runs.append(replace(run, values=run.values / divisors).with_items({k: v.values for k, v in run_tails.items()}))
        weighted.append(bool((divisors != 1).any()))
        tails |= run_tails
    of_tails = {item: tail_item.base for item, tail_item in tails.items() if tail_item.base is not None}
    kernel_inputs = kernel_inputs_of(book, shapes, [*by_run, of_tails])
    runs = chosen_items(runs, request.item)
    estimated = estimate_runs(runs, kernel_inputs, weights, request.level)

    unscaled = [
        name
        for way in (True, False)
        for name in unscaled_items(list(compress(estimated, np.equal(weighted, way))), way, rerun)
    ]
    require_scaled(unscaled := list(dict.fromkeys(unscaled)))
    if given.scaled and any(weighted) and not (reruns or unscaled):
        note(f"The model is trusted to scale every item with the pocket's weights. {Option('rerun')} proves it.")
    untried = dict.fromkeys(item.name for run in runs for item in run.items if item.name not in rerun and not item.run)
    if reruns and untried:
        note(f"The rerun does not try {some(untried)}: it or the base run lacks them.")
    before = {item: sum_by(policies.group, values, len(policies.labels)) for item, values in base.items()}
    report = EstimateReport(
        by=request.by,
        figures=[figure for estimated_run in estimated for figure in _figures(estimated_run, policies, before, tails)],
        level=request.level,
        rows=len(policies),
        points=int(np.count_nonzero(weights)),
        unseen=warn_of_blind_spots(book.roles, kernel_inputs, runs),
        has_base=bool(base),
        rerun=rerun,
        unscaled=unscaled,
    )
    return report, book, estimated


@task("pocket")
def estimate(request: Estimation) -> Outcome:
    """Estimate what the whole book would have given in runs made on its pocket alone, with bounds.

    Returns
    -------
    A row for each run, group and item: basis, item, estimate, lower, upper and bound_pct. {base} adds base, change,
    change_lower, change_upper and change_bound_pct. Rows of flows have a year.

    Examples
    --------
    $ npoint value sample_data/mixed_book.csv -b configs/gross/best-estimate.yaml --per-policy -o base.csv
    $ npoint pocket sample_data/mixed_book.csv --results base.csv -o pocket.csv
    $ npoint value pocket.csv -b configs/gross/lapse-up.yaml --per-policy -o lapse_up.csv
    $ npoint estimate pocket.csv --inforce sample_data/mixed_book.csv --base base.csv --results lapse_up.csv
    >>> book = pd.read_csv("sample_data/mixed_book.csv")
    >>> basis = {"interest": "3%", "mortality": "soa:42"}
    >>> base = api.value(book, basis, per_policy=True)
    >>> pocket = api.pocket(book, results=base, points=50)
    >>> run = api.value(pocket, basis | {"interest": "2%"}, per_policy=True)
    >>> rows = api.estimate(pocket, inforce=book, base=base, results={"2%": run}, item="reserve")
    >>> bool(0 < rows.change_lower[0] < rows.change_upper[0])
    True
    """
    given = _read(request)
    # One thread rounds the same way on any number of cores.
    with threadpool_limits(1):
        report, book, runs = _estimates(request, given)
    tolerances = (request.tolerance, request.change_tolerance)
    if request.change_tolerance is not None and not report.widest_change():
        raise DataError(
            f"{Option('change_tolerance')} has nothing to judge: the base run has none of these items. Check "
            f"{Option('base')}."
        )
    outcome = Outcome(_per_policy(given, request.by, runs) if request.per_policy else report.sheet())
    outcome.summary = [report.summary(), *report.change_summary()]
    outcome.broken = " ".join(f"{told} {detail}" for told, detail in report.breaches(*tolerances))
    if request.report and is_page(request.report):
        static = outside_static(book, given.weights)
        outcome.files[request.report] = Page(
            partial(estimate_page, report, static, _variance_share(report, book, runs), tolerances)
        )
    elif request.report:
        outcome.files[request.report] = report.sheet()
    return outcome
