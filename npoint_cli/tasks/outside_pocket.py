"""Make a pocket for another model: from its results, or from the policies' attributes alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.common.arrays import positions
from npoint_cli.common.errors import DataError, Location, UsageError, note
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.plan import ReadingPlan
from npoint_cli.outside.attributes import PolicyFile, attribute_columns, read_policy_file
from npoint_cli.outside.results import Results, named_apart
from npoint_cli.panels.identity import Identity
from npoint_cli.pocket.calibrated.source import FeatureSource, Pocket
from npoint_cli.pocket.features.attributes import DescribedBook, attributes_source
from npoint_cli.pocket.features.description import describe_book
from npoint_cli.pocket.features.results import results_source
from npoint_cli.pocket.rows import pocket_rows
from npoint_cli.reports.accuracy import ErrorReport
from npoint_cli.reports.outside import outside_population, outside_static, run_totals
from npoint_cli.reports.page import Subject
from npoint_cli.tasks.calibrate import calibrated_pocket
from npoint_cli.tasks.judging import JudgedPocket, shown_rows
from npoint_cli.tasks.pocket_request import PocketRequest


def _read_policies(request: PocketRequest, plan: ReadingPlan, identity: Identity) -> PolicyFile:
    table = plan.table
    scale = request.scale
    columns = attribute_columns(plan, identity)
    if scale and table.column(scale) not in columns:
        raise UsageError(f"{Option('scale', scale)}: that is the ID. Name the count of policies.")
    policies = read_policy_file(plan, identity.column(plan), request.by, columns)
    if scale and policies.attributes[table.column(scale)].labels is not None:
        raise DataError(
            f"{scale} is not all numbers, so it cannot be scaled. Name the count of policies.", Location(table.name)
        )
    if not scale and plan.index("weight") is not None:
        note(f"{table.name}: its column weight is replaced. Each row's results are taken as they stand.")
    return policies


def _source(
    request: PocketRequest,
    policies: PolicyFile,
    fitted: Sequence[Results],
    variables: Sequence[str],
    amounts: Sequence[str],
    scale: int | None,
) -> tuple[FeatureSource, DescribedBook]:
    book, shapes = describe_book(policies, request.by, fitted, variables, amounts)
    book.seed = request.seed
    book.points = request.size
    if keep := request.kept:
        book.kept = keep.among(policies.ids)
        keep.require_all_found(policies.name)
    if scale is not None:  # a nil in the column that is to be scaled would lose the row's weight
        book.weighable = np.nan_to_num(policies.attributes[scale].values) != 0
    if request.previous_pocket:
        earlier = request.previous_pocket.weights_of(policies.ids)
        if scale is not None:
            earlier = earlier * book.weighable / np.where(book.weighable, policies.attributes[scale].values, 1)
        book.previous = Pocket(policies.lines[earlier > 0], earlier[earlier > 0])
    source = results_source(book, fitted, shapes) if shapes else attributes_source(book)
    return source, book


def _runs(
    request: PocketRequest, opened: Sequence[ReadingPlan], identity: Identity, policies: PolicyFile
) -> list[Results]:
    """Those of --results, --flows and --validate. The last hold flows if they have the columns of a file of flows."""
    reader = request.reader(identity, opened)
    of_flows = [plan.table.header for plan in opened[len(request.results) :][: len(request.flows)]]
    are_flows = [number >= len(request.results) and plan.table.header in of_flows for number, plan in enumerate(opened)]
    read = (reader.read(plan, flows, len(policies)) for plan, flows in zip(opened, are_flows, strict=True))
    return named_apart([run.joined(policies) for run in read])


def outside_pocket(request: PocketRequest) -> JudgedPocket:
    """Makes a pocket of another model's policies, and judges it on that model's runs."""
    plan = replace(request.extract, layout=request.layout.foreign, may_reject=False).open(request.id_column)
    table = plan.table
    scale = request.scale
    identity = Identity.of(request.id_column, table)
    id_index = identity.column(plan)
    if identity.by_order and request.previous is not None:
        raise UsageError(
            f"{Option('previous')} matches policies by ID, because rows move from one extract to the next."
        )
    opened = request.open_runs([*request.results, *request.flows, *request.validate])
    variables = [table.header[table.column(name)] for name in request.variables]
    amounts = [table.header[table.column(name)] for name in request.amounts]
    policies = _read_policies(request, plan, identity)
    weight_index = plan.index("weight")
    runs = _runs(request, opened, identity.as_in(table, id_index), policies)
    fitted = runs[: len(runs) - len(request.validate)]
    unfitted = runs[len(runs) - len(request.validate) :]

    # One thread rounds the same way on any number of cores.
    with threadpool_limits(1):
        source, described = _source(
            request, policies, fitted, variables, amounts, table.column(scale) if scale else None
        )
    judged = request.validate or request.report
    exact = [run_totals(run, policies.group, policies.labels, request.tails) for run in runs] if judged else []

    def judge(pocket: Pocket) -> ErrorReport:
        chosen = (positions(policies.lines, pocket.lines), pocket.weights)
        approximate = [run_totals(run, policies.group, policies.labels, request.tails, chosen) for run in runs]
        report = ErrorReport.of(exact, approximate, request.by, request.item)
        return replace(report, aimed_at=[run.name for run in fitted])

    pocket, report = calibrated_pocket(
        source, request, judge if exact else None, [run.name for run in unfitted], len(policies)
    )
    if not any(run.flows for run in fitted) and len(pocket) < len(policies):
        note(
            "This pocket's yearly cash flows are not matched, and may be far out. If they are to be used, give each "
            f"policy's flows with {Option('flows', 'FILE')}."
        )
    places = np.searchsorted(np.sort(policies.lines), pocket.lines) + 1 if identity.by_order else None
    rows = pocket_rows(table, pocket, weight_index, scale, id_index, foreign=True, places=places)
    if not request.charts:
        return JudgedPocket(rows, report, None)
    book = outside_population(policies, runs[0] if runs else None, described.roles)
    chosen = book.weighted(pocket.lines, pocket.weights)
    static = outside_static(
        described, np.bincount(positions(policies.lines, pocket.lines), pocket.weights, len(policies))
    )
    return JudgedPocket(
        rows,
        report,
        Subject(
            book,
            chosen,
            shown_rows(rows.sheet(), [id_index], described.amount_names),
            pocket.weights,
            static,
            described.seed,
        ),
    )
