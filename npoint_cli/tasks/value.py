"""Value an in-force file, or a pocket."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.diagnostics import note
from npoint_cli.errors import UsageError
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.reading.demands import BasisGuard, needs_of
from npoint_cli.inforce.reading.grouping import Grouping
from npoint_cli.inforce.reading.reader import scan_policies
from npoint_cli.inforce.splits import SplitReducer
from npoint_cli.options import Option
from npoint_cli.pocket.formula.henry import henry
from npoint_cli.reports import value_charts
from npoint_cli.reports.changes import Changes
from npoint_cli.reports.values import cash_flow_sheet, policy_flow_sheets, policy_sheet, value_sheet
from npoint_cli.tasks.bases import OnSweptBases
from npoint_cli.tasks.books import read_book
from npoint_cli.tasks.inputs import Data, OnBook, source
from npoint_cli.tasks.outcome import Drawing, Outcome
from npoint_cli.tasks.request import names, one_of, option, output, text
from npoint_cli.tasks.runs import OnTails, open_path_weights
from npoint_cli.valuation.books import Wanted

APPROXIMATIONS = ("henry",)


@dataclass(kw_only=True)
class Valuation(OnBook, OnSweptBases, OnTails):
    by: Sequence[str] = names()
    per_policy: bool = option(bool, False)
    cashflows: bool = option(bool, False)
    monthly: bool = option(bool, False)
    change_from: str | None = option(text)
    approximate: str | None = option(one_of(APPROXIMATIONS))
    path_weights: Data | None = option(source)
    plot: str | None = output()

    def check(self) -> None:
        super().check()
        self.require_book()
        self.require_basis()
        if self.scenarios is None:
            self.refuse_without(Option("scenarios"), "path_weights", "cte")
        if self.cte:
            self.refuse(Option("cte"), "per_policy", "cashflows", "change_from", "plot")
        self.check_tail()
        if self.per_policy:
            self.refuse(Option("per_policy", True), "change_from", "approximate", "plot")
        if self.cashflows:
            self.refuse(Option("cashflows", True), "change_from", "approximate")
        else:
            self.refuse_without(Option("cashflows", True), "monthly")
        if self.monthly and (yearly := [b.name for b in self.bases if not all(own.monthly for own in b.every)]):
            raise UsageError(
                f"{Option('monthly', True)} needs `projection: monthly` for every product and rule of {yearly[0]}."
            )
        if self.approximate and any(basis.floored for basis in self.bases):
            raise UsageError(f"{Option('approximate')} has no policies to put a floor under. Drop one or the other.")
        if self.approximate and not all(basis.on_cells for basis in self.bases):
            raise UsageError(f"{Option('approximate')} has no policies to project monthly, or to cap. Drop it.")

    def scenario_weights(self, scenarios: list[str], file: str) -> dict[str, float]:
        if self.path_weights is None:
            return {}
        weights = open_path_weights(self.path_weights, self.layout).of(scenarios, file)
        return dict(zip(scenarios, weights.tolist(), strict=True))

    @property
    def months(self) -> int:
        """In each period of the cash flows."""
        return 1 if self.monthly else 12

    def grouping(self) -> Grouping:
        return Grouping(self.extract.open(), self.by)


def _read(request: Valuation, bases: Sequence[Basis]) -> Book:
    split = SplitReducer()
    wanted = Wanted(items=False, flows=request.months) if request.cashflows else Wanted(cells=bool(request.approximate))
    book, facts = read_book(
        request.grouping(), bases, split if request.by or request.layout.reading.where else None, wanted
    )
    split.warn(facts, request.by)
    return book


def _values(request: Valuation) -> Sheet:
    bases = request.bases
    changes = Changes(bases, request.change_from) if request.change_from else None
    book = _read(request, changes.every if changes else bases)
    if request.approximate:
        note(f"These values are Henry's approximation. Without {Option('approximate')} they are exact.")
        book = henry(book)
    return value_sheet(book, bases, request.by) | (changes.columns(book) if changes else {})


def _cash_flows(request: Valuation) -> Sheet:
    return cash_flow_sheet(_read(request, request.bases), request.bases, request.by, request.monthly)


def _per_policy(request: Valuation) -> Iterator[Sheet]:
    """A row for each basis and policy. The file is read once for each basis, and never held."""
    bases, grouping = request.bases, request.grouping()
    files, id_index = [part.name for part in grouping.binding.table.parts], grouping.binding.index("policy_id")
    for basis in bases:
        scan = partial(scan_policies, grouping, needs_of(bases), guards=[BasisGuard(bases)], id_index=id_index)
        if request.cashflows:
            for rows in scan(lambda rows: rows):
                yield from policy_flow_sheets(rows, basis, request.by, files, request.monthly)
        else:
            yield from scan(partial(policy_sheet, basis=basis, bases=bases, by=request.by, files=files))


def value(request: Valuation) -> Outcome:
    bases = request.bases
    if request.per_policy:
        return Outcome(_per_policy(request))
    sheet = _cash_flows(request) if request.cashflows else _values(request)
    if request.cte:
        from npoint_cli.reports.over_scenarios import over_scenarios

        return Outcome(over_scenarios(sheet, request.tails))
    if not request.plot:
        return Outcome(sheet)
    chart = value_charts.cash_flows(sheet) if request.cashflows else value_charts.sweep(sheet, bases)
    return Outcome(sheet, {request.plot: Drawing(chart)})
