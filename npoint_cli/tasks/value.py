"""Value an in-force file, or a pocket."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from npoint_cli.basis.changes import BasisChanges
from npoint_cli.basis.load import BasisSource
from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.declarations import NAME, Section, ValueType, one_of
from npoint_cli.common.errors import DataError, Location, UsageError, note, quoted, warn
from npoint_cli.common.options import Option
from npoint_cli.files.output.writers import rows_of
from npoint_cli.inforce.book import SplitReducer
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.reader import scan_policies
from npoint_cli.inforce.rows import Rows
from npoint_cli.pocket.formula.henry import henry
from npoint_cli.reports.run_off import risk_margins, run_off_picture, run_off_sheet
from npoint_cli.reports.value_page import cash_flow_chart, sweep_chart, value_page
from npoint_cli.reports.values import (
    basis_columns,
    cash_flow_sheet,
    change_columns,
    policy_flow_sheet,
    policy_sheet,
    value_sheet,
    with_capital,
)
from npoint_cli.tasks.bases import WithCapital, basis_option, value_book
from npoint_cli.tasks.inputs import Data, OnBook
from npoint_cli.tasks.outputs import Drawing, Outcome, Page, is_page
from npoint_cli.tasks.request import by_option, option, plot_option, report_option, switch, task
from npoint_cli.tasks.runs import OnTails, open_path_weights, path_weights_option
from npoint_cli.valuation.payments import flow_names
from npoint_cli.valuation.results import RequestedOutputs, ValuationResults
from npoint_cli.valuation.routes import Route, route
from npoint_cli.valuation.valuer import Valuer, flows_by_policy, items_by_policy, workings_of


@dataclass(kw_only=True)
class Valuation(OnBook, WithCapital, OnTails):
    basis: Sequence[BasisSource] = basis_option(required=True)
    by: Sequence[str] = by_option()
    per_policy: bool = switch("Give a row for each policy; or for cash flows, for each policy and year.")
    cashflows: bool = switch("Give the expected cash flows of each future year.")
    monthly: bool = switch("For cash flows on a monthly basis, give a row for each month.")
    explain: str | None = option(
        ValueType(str, "ID", "str | int"),
        "Show every variable, chance and payment of the policy with this ID, month by month. In a book with no IDs, "
        "give its line.",
    )
    change_from: str | None = option(NAME, "Add the cost of moving from the basis of this name, step by step.")
    approximate: str | None = option(one_of(["henry"]), "Fit each factor by a quadratic surface, as Henry did.")
    path_weights: Data | None = path_weights_option(section=Section.TAILS)
    report: str | None = report_option()
    plot: str | None = plot_option()

    @property
    def has_page(self) -> bool:
        return not (self.per_policy or self.explain)

    def check(self) -> None:
        super().check()
        self.require_book()
        self.require_basis()
        self.check_steps()
        if self.scenarios is None:
            self.refuse_without(Option("scenarios"), "path_weights", "cte")
        if self.cte:
            self.refuse(Option("cte"), "per_policy", "cashflows", "change_from", "plot")
        self.check_tail()
        if self.per_policy:
            self.refuse(Option("per_policy", True), "change_from", "approximate", "plot", "aggregate", "report")
        if self.explain:
            others = (
                "per_policy",
                "cashflows",
                "by",
                "change_from",
                "approximate",
                "aggregate",
                "cte",
                "plot",
                "report",
            )
            self.refuse(Option("explain"), *others)
        if self.run_off:
            self.refuse(
                Option("run_off", True), "per_policy", "cashflows", "explain", "change_from", "approximate", "cte"
            )
        if self.change_from:
            self.refuse(Option("change_from"), "aggregate")
        if self.cashflows:
            self.refuse(Option("cashflows", True), "change_from", "approximate", "aggregate")
        else:
            self.refuse_without(Option("cashflows", True), "monthly")

    def bases_with(self, projection: str) -> list[Basis]:
        """A change of basis is costed on the same contracts, which stay priced on the basis that it is from."""
        files = self.basis_files
        starts = [name for name in files.documents if f"{self.change_from} ".startswith(f"{name} ")]
        priced_on = files.contract(max(starts, key=len)) if self.change_from and starts else None
        return files.bases(self.multiples, projection, priced_on)

    def check_projections(self) -> None:
        """The rules on options that turn on the projection, which may depend on the book."""
        if self.monthly and (
            yearly := [b.name for b in self.bases if not all(assumptions.monthly for assumptions in b.every)]
        ):
            raise UsageError(
                f"{Option('monthly', True)} needs `projection: monthly` for every product and rule of {yearly[0]}."
            )
        for other in self.given("cte", "approximate") if self.has_risk_margin else ():
            raise UsageError(
                f"A risk margin needs each policy, on one curve. Drop {other}, or the capital file's `risk_margin`."
            )
        if self.approximate and any(basis.floored for basis in self.bases):
            raise UsageError(f"{Option('approximate')} has no policies to put a floor under. Drop one or the other.")
        if self.approximate and Route.BY_POLICY in map(route, self.bases):
            raise UsageError(
                f"{Option('approximate')} has no policies to project monthly, or to cap. Drop it; or give a gross "
                "premium basis `projection: yearly`."
            )

    @property
    def is_stochastic(self) -> bool:
        return bool(self.cte)

    def scenario_weights(self, scenarios: list[str], file: str, chances: Array | None) -> dict[str, float]:
        """Each scenario's weight, or nothing if all are alike. The file's `chances` count only in a mean or tail."""
        if self.path_weights is not None:
            chances = open_path_weights(self.path_weights, self.layout).of(scenarios, file, is_the_set=True)
        elif not self.cte:
            return {}
        return {} if chances is None else dict(zip(scenarios, chances.tolist(), strict=True))

    @property
    def months(self) -> int:
        """In each period of the cash flows."""
        return 1 if self.monthly else 12


def _results(request: Valuation, grouping: Grouping, bases: Sequence[Basis]) -> ValuationResults:
    """A page needs the items, and the cash flows on the first basis, whichever of those is the result."""
    has_page = is_page(request.report)
    has_flows = request.cashflows or (has_page and not request.approximate)
    requested = RequestedOutputs(
        items=has_page or not request.cashflows,
        flow_months=request.months if has_flows else None,
        flows_of_first=not request.cashflows,
    )
    valuer = Valuer(bases, requested, henry) if request.approximate else request.valuer(bases, requested)
    split = SplitReducer()
    is_split = request.by or request.layout.reading.where
    results, facts = value_book(grouping, valuer, split if is_split else None)
    split.warn(facts, request.by)
    if request.approximate:
        note(f"These values are Henry's approximation. Without {Option('approximate')} they are exact.")
    return results


def _values(request: Valuation, results: ValuationResults, changes: BasisChanges | None) -> Sheet:
    sheet = value_sheet(results, request.bases, request.by) | (
        change_columns(results, changes.paths) if changes else {}
    )
    if request.cte:
        from npoint_cli.reports.values import over_scenarios

        sheet = over_scenarios(sheet, request.tails)
    aggregation = request.aggregation
    return with_capital(sheet, aggregation, risk_margins(results, aggregation)) if aggregation else sheet


def _policy_items(rows: Rows, basis: Basis, request: Valuation, files: Sequence[str]) -> Sheet:
    return policy_sheet(rows, basis, items_by_policy(rows.policies, basis, request.bases), request.by, files)


def _per_policy(request: Valuation, grouping: Grouping) -> Iterator[Sheet]:
    """A row for each basis and policy. The file is read once for each basis, and never held."""
    bases = request.bases

    files = [part.name for part in grouping.plan.table.parts]
    id_index = grouping.plan.index("policy_id")
    for basis in bases:
        scan = partial(
            scan_policies,
            grouping,
            needs_of(bases),
            guards=[BasisGuard(bases)],
            id_index=id_index,
        )
        if request.cashflows:
            for rows in scan(lambda rows: rows):
                for members, flows in flows_by_policy(rows.policies, basis, request.months, flow_names(bases)):
                    yield policy_flow_sheet(rows, members, basis, flows, request.by, files, request.monthly)
        else:
            yield from scan(partial(_policy_items, basis=basis, request=request, files=files))


def _explained(request: Valuation, grouping: Grouping, wanted: str) -> Sheet:
    """A row for each basis and step of one policy."""
    bases = request.bases
    id_index = grouping.plan.index("policy_id")

    def chosen(rows: Rows) -> Policies:
        names = rows.policies["line"].astype(str) if rows.ids is None else np.array(rows.ids.to_pylist())
        return rows.policies.take(names == wanted)

    policy = Policies.join(list(scan_policies(grouping, needs_of(bases), chosen, [BasisGuard(bases)], id_index)))
    if not len(policy):
        where = f"on line {wanted}" if id_index is None else f"with the ID {quoted(wanted)}"
        raise DataError(f"no policy in force is {where}. Check {Option('explain')}.", Location(grouping.plan.name))
    rows = []
    for basis in bases:
        if not (workings := workings_of(policy.take(slice(1)), basis)):
            raise UsageError(f"{Option('explain')} needs `projection: monthly` for that policy on {basis.label}.")
        sheet = basis_columns([basis], [len(workings["step"])]) | workings
        rows += [dict(zip(sheet, cells, strict=True)) for cells in rows_of(sheet)]
    return sheet_of(rows)


@task("book", "basis", without=("cashflows", "monthly"))
def value(request: Valuation) -> Outcome:
    """Value a book, or a pocket, exactly.

    Returns
    -------
    A row for each basis and group, or policy: basis, any keys swept, any stress, the groups, policies, sum_assured,
    net_premium, pv_benefits, pv_bonuses, pv_expenses, pv_premiums, reserve and unearned_premium. A stress adds change,
    and a floor adds floor_adjustment. Reinsurance adds pv_recoveries, pv_reinsurance_premiums and net_reserve. With
    {cte}, the rows are the mean over the scenarios and each CTE of the reserve. With {run_off}, there is a row for each
    year too: year, policies, sum_assured, annuity and reserve.

    Examples
    --------
    $ npoint value sample_data/mixed_book.csv -b configs/assurances --by product
    >>> book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
    >>> rates = pd.Series({98: 0.5, 99: 0.5, 100: 1.0})
    >>> curve = pd.Series({1: 0.25, 2: 0.25})
    >>> basis = {"interest": {"spot": curve, "unit": "fraction"}, "mortality": rates}
    >>> api.value(book, basis).reserve.round(2).tolist()
    [560.0]
    """
    request.read_settings()
    grouping = Grouping(request.extract.open(), request.by)
    request.suit_bases_to(grouping.plan)
    request.check_projections()
    bases = request.bases
    if request.scenarios is not None and not request.cte and any(basis.in_full for basis in bases):
        warn(
            "An adverse stress is judged on each scenario alone. That is right for separate tests, but overstates the "
            f"mean cost over a stochastic set. For that, add {Option('cte', 50)}, whose row for the mean judges each "
            "policy on its mean."
        )
    if request.explain:
        return Outcome(_explained(request, grouping, request.explain))
    if request.per_policy:
        return Outcome(_per_policy(request, grouping))
    changes = BasisChanges(bases, request.change_from) if request.change_from else None
    results = _results(request, grouping, changes.every if changes else bases)
    values = _values(request, results, changes) if results.requested.items else {}
    sheet = cash_flow_sheet(results, request.by) if request.cashflows else values
    sheet = run_off_sheet(results, request.by, request.aggregation) if request.run_off else sheet
    outcome = Outcome(sheet)
    if request.plot and request.run_off:
        outcome.files[request.plot] = Drawing(run_off_picture(results, request.aggregation).chart)
    elif request.plot:
        chart = (
            cash_flow_chart(sheet) if request.cashflows else sweep_chart(value_sheet(results, bases, request.by), bases)
        )
        outcome.files[request.plot] = Drawing(chart)
    if request.report:
        page = Page(partial(value_page, values, results, bases, request.by, request.aggregation))
        outcome.files[request.report] = page if is_page(request.report) else sheet
    return outcome


@dataclass(kw_only=True)
class CashFlowRequest(Valuation):
    def prepare(self) -> None:
        super().prepare()
        self.cashflows = True


@task(
    "book",
    "basis",
    without=("cashflows", "explain", "change_from", "approximate", "cte", "tail", "aggregate", "run_off"),
)
def cash_flows(request: CashFlowRequest) -> Outcome:
    """Project a book's expected cash flows.

    Returns
    -------
    A row for each basis, group and year: year, premiums, claims, maturities, surrenders, annuities, expenses,
    claim_expenses, commission, net_outgo and present_value. Year 1 is the coming year.

    Examples
    --------
    >>> book = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
    >>> rates = pd.Series({98: 0.5, 99: 0.5, 100: 1.0})
    >>> api.cash_flows(book, {"interest": "3%", "mortality": rates}).net_outgo.tolist()
    [500.0, 250.0]
    """
    return value.answer(request)
