"""The error report: a pocket's totals beside the exact ones, and the tolerance that they are held to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.basis.capital import CAPITAL, RISK_MARGIN, Aggregation
from npoint_cli.basis.model import Basis, is_stressed
from npoint_cli.basis.stress import UNSTRESSED
from npoint_cli.common.arrays import Array, Sheet, padded, sheet_of
from npoint_cli.common.errors import UsageError, counted, suggest
from npoint_cli.common.options import Option
from npoint_cli.inforce.rows import Label, label_columns, label_order, with_total, with_whole_book
from npoint_cli.reports.run_off import future_capital
from npoint_cli.valuation.payments import FLOOR, NET_RESERVE, PRESENT_VALUES, flow_signs, net_outgo
from npoint_cli.valuation.results import RequestedOutputs, ValuationResults

# ---- One run's figures by group: a book's, or a pocket's


CHANGE = "change"
NET_OUTGO = "net_outgo"


@dataclass
class Totals:
    """`sizes` are the totals of absolute values, where they differ from the items."""

    name: str
    labels: Sequence[Label]
    items: dict[str, Array]
    sizes: dict[str, Array]
    varied: dict[str, Any]
    # Items that are reported, and judged, only if they are asked for.
    on_request: Sequence[str] = ()
    # Each flow by group and year, from year 0; and whether they are only for a chart.
    flows: dict[str, Array] = field(default_factory=dict)
    flows_only_charted: bool = False
    # For our own engine.
    basis: Basis | None = None
    # Each item of any run-off that is to be judged, by group and year.
    run_off: dict[str, Array] = field(default_factory=dict)

    @property
    def judged_flows(self) -> list[str]:
        return [] if self.flows_only_charted else list(self.flows)


def outputs_to_judge(cashflows: bool, page: bool) -> RequestedOutputs:
    """What an error report needs of a valuation. A page always charts the flows on the first basis."""
    return RequestedOutputs(flow_months=12 if cashflows or page else None, flows_of_first=not cashflows)


def _size_of(items: Mapping[str, Array]) -> Array:
    return np.sum([np.abs(items[name]) for name in PRESENT_VALUES], axis=0)


def basis_totals(results: ValuationResults, with_run_off: bool = False) -> list[Totals]:
    """The figures on each basis, as an error report compares them."""
    runs = []
    stressed = is_stressed(list(results.items))
    for basis, items in results.items.items():
        sizes = dict.fromkeys(("reserve", NET_RESERVE, FLOOR, CHANGE), _size_of(items))
        on_request = {CHANGE: results.stress_change(basis)} if stressed else {}
        labels = results.book.labels
        run = Totals(basis.label, labels, items | on_request, sizes, basis.varied, tuple(on_request), basis=basis)
        if with_run_off:
            # No stress changes what is in force on the day that it is applied.
            by_year = {name: item for name, item in results.run_off[basis].items() if "reserve" in name}
            run.run_off = (
                by_year | {CHANGE: results.change_by_year(basis)} if basis.unstressed else results.run_off[basis]
            )
        if flows := results.flows.get(basis):
            run.flows = {name: flow for name, flow in flows.items() if name != "present_value"}
            run.flows[NET_OUTGO] = net_outgo(flows, flow_signs(basis))
            run.flows_only_charted = results.requested.flows_of_first
            if not run.flows_only_charted:
                run.on_request = tuple(run.items)
        runs.append(run)
    return runs


@dataclass(frozen=True)
class Tolerance:
    # For the items that are not named. With none, they are not judged.
    general: float | None = None
    by_item: Mapping[str, float] = field(default_factory=dict)

    def of(self, item: str) -> float:
        """The tolerance for one item, which is infinite if it has none."""
        return self.by_item.get(item, math.inf if self.general is None else self.general)

    def __str__(self) -> str:
        parts = [f"{100 * share:g}% on {item}" for item, share in self.by_item.items()]
        if self.general is not None:
            parts.append(f"{100 * self.general:g}%" + " on the other items" * bool(parts))
        return " and ".join(parts)


# ---- The error report: a pocket's totals beside the exact ones


# An error this small, against the size of the figures that were added, is rounding.
_ROUNDING = 1e-10
_GROUPS_NAMED = 5


def _title(run: str, varied: dict[str, Any]) -> str:
    return f"{run}, {varied['stress']}" if varied.get("stress", UNSTRESSED) != UNSTRESSED else run


@dataclass
class Line:
    run: str
    label: Label
    item: str
    exact: float
    approximate: float
    size: float
    varied: dict[str, Any]
    # For a flow, or the run-off. Its error is judged against `size`, which is the largest year's.
    year: int | None = None
    # What to call the item in a sentence, if not by its own name.
    wording: str = ""

    @property
    def is_capital(self) -> bool:
        """Whether it is the capital or the risk margin."""
        return self.item == CHANGE and self.varied.get("stress") in (CAPITAL, RISK_MARGIN)

    @property
    def figure(self) -> str:
        """What a tolerance calls it. The capital and the risk margin are changes, but may have their own."""
        return self.varied["stress"] if self.is_capital else self.item

    def allowed(self, tolerance: Tolerance) -> float:
        return tolerance.of(self.figure if self.figure in tolerance.by_item else self.item)

    @property
    def title(self) -> str:
        return _title(self.run, self.varied)

    @property
    def error(self) -> float:
        return self.approximate - self.exact

    @property
    def fitted(self) -> bool:
        return abs(self.error) <= _ROUNDING * self.size

    @property
    def share(self) -> float:
        """The error as a share of the exact figure: infinite if that is nil and the error is not."""
        if self.year is not None and self.size:
            return self.error / self.size
        if abs(self.exact) > _ROUNDING * self.size:
            return self.error / abs(self.exact)
        return 0.0 if self.fitted else np.inf

    def describe(self) -> str:
        size = f"{abs(self.share):.3g}" if np.isinf(self.share) else f"{100 * abs(self.share):.3g}%"
        size += "" if self.year is None else " of the largest year's"
        item = self.wording or self.item
        where = ", ".join([item if self.year is None else f"{item} in year {self.year}", *self.label, self.title])
        return f"{self.error:.6g} against an exact 0 ({where})" if np.isinf(self.share) else f"{size} ({where})"


def _of_group(values: Array, labels: dict[Label, int], label: Label) -> Array:
    """A group that one side lacks is nil there."""
    return values[labels[label]] if label in labels else np.zeros_like(values[0])


def _in_step(true: Array, near: Array) -> tuple[Array, Array]:
    """Two flows by year, made to run for as long as each other."""
    years = [max(len(true), len(near))]
    return padded(true, years), padded(near, years)


def _lines(true: Totals, near: Totals, items: Sequence[str]) -> Iterator[Line]:
    places = [{label: position for position, label in enumerate(side.labels)} for side in (true, near)]
    named = [name for name in true.items if name in items or not (items or name in true.on_request)]
    yearly = [(name, true.flows, near.flows) for name in true.judged_flows if name in items or not items]
    yearly += [
        (name, true.run_off, near.run_off)
        for name in true.run_off
        if name in items or not (items or (name == CHANGE and name in true.on_request))
    ]
    for label in sorted({*true.labels, *near.labels}, key=label_order):
        for name in named:
            figure = float(_of_group(true.items[name], places[0], label))
            size = float(_of_group(true.sizes.get(name, true.items[name]), places[0], label))
            estimate = float(_of_group(near.items[name], places[1], label))
            yield Line(true.name, label, name, figure, estimate, abs(size), true.varied)
        for name, *sides in yearly:
            exact, approximate = _in_step(
                *(_of_group(side[name], place, label) for side, place in zip(sides, places, strict=True))
            )
            paid = np.flatnonzero((exact != 0) | (approximate != 0))
            largest = float(np.abs(exact).max())
            for year in range(min(paid[0], 1), paid[-1] + 1) if len(paid) else ():
                yield Line(
                    true.name, label, name, float(exact[year]), float(approximate[year]), largest, true.varied, year
                )


def _capital_totals(
    results: ValuationResults, basis: Basis, aggregation: Aggregation, with_run_off: bool
) -> Iterator[Totals]:
    """The capital and then any risk margin, for each group and for the whole book."""
    labels = with_whole_book(results.book.labels)
    family = (each for each in results.items if basis in (each, each.unstressed))
    changes = {each.varied["stress"]: with_total(results.stress_change(each), labels) for each in family}
    capital = aggregation.capital(changes)
    sizes = {CHANGE: with_total(_size_of(results.items[basis]), labels)}
    future = future_capital(results, basis, aggregation) if results.run_off else None
    by_year = {CHANGE: future.by_year} if future and with_run_off else {}
    yield Totals(basis.label, labels, {CHANGE: capital}, sizes, basis.varied | {"stress": CAPITAL}, run_off=by_year)
    if future and future.risk_margin is not None:
        yield Totals(basis.label, labels, {CHANGE: future.risk_margin}, sizes, basis.varied | {"stress": RISK_MARGIN})


@dataclass
class BothFlows:
    """One run's flows by year from 0, for the whole book: the exact ones, and the pocket's."""

    run: str
    flows: dict[str, tuple[Array, Array]]


@dataclass
class ErrorReport:
    by: Sequence[str]
    lines: list[Line]
    # Runs that the pocket was fitted to or sized by, and so are no independent test of it.
    seen: Sequence[str] = ()
    # Runs whose flows or paths the fit aimed at. They are not exact, but are no independent test either.
    aimed_at: Sequence[str] = ()
    charted: list[BothFlows] = field(default_factory=list)
    # Each run's totals: the book's, and the pocket's.
    totals: Sequence[tuple[Totals, Totals]] = ()
    subject: str = "pocket"

    @staticmethod
    def of(
        exact: Sequence[Totals], approximate: Sequence[Totals], by: Sequence[str], items: Sequence[str] = ()
    ) -> "ErrorReport":
        """A line for each run, group and item. With no `items`, it has all the usual ones."""
        known = list(
            dict.fromkeys(name for totals in exact for name in (*totals.items, *totals.judged_flows, *totals.run_off))
        )
        for name in items:
            if name not in known:
                raise UsageError(f"{Option('item', name)} is not in the report. {suggest(name, known)}")
        pairs = list(zip(exact, approximate, strict=True))
        charted = [
            BothFlows(
                _title(true.name, true.varied),
                {k: _in_step(true_flow.sum(axis=0), near.flows[k].sum(axis=0)) for k, true_flow in true.flows.items()},
            )
            for true, near in pairs
            if true.flows
        ]
        return ErrorReport(
            by, [line for true, near in pairs for line in _lines(true, near, items)], charted=charted, totals=pairs
        )

    def with_capital(self, aggregation: Aggregation, results: Sequence[ValuationResults]) -> "ErrorReport":
        """With any risk margin too. `results` are the book's and the pocket's."""
        lines = list(self.lines)
        for true, _ in self.totals:
            if true.basis and not true.basis.unstressed:
                sides = (_capital_totals(side, true.basis, aggregation, bool(true.run_off)) for side in results)
                lines += (line for exact, near in zip(*sides, strict=True) for line in _lines(exact, near, ()))
        return replace(self, lines=lines)

    def unjudged(self) -> list[Line]:
        """The figures that were worked out, but that the report leaves out: other items, changes and net flows."""
        judged = {(line.title, line.item) for line in self.lines}
        lines: list[Line] = []
        for true, near in self.totals:
            flows = {NET_OUTGO: true.flows[NET_OUTGO]} if true.flows_only_charted else true.flows
            everything = replace(true, on_request=(), flows=flows, flows_only_charted=False, run_off={})
            lines += (line for line in _lines(everything, near, ()) if (line.title, line.item) not in judged)
        return lines

    def worst_groups(self) -> list[Line]:
        """Each group's worst line, from the worst group down."""
        unfitted = sorted((line for line in self.lines if not line.fitted), key=lambda line: -abs(line.share))
        worst: dict[Label, Line] = {}
        for line in unfitted:
            worst.setdefault(line.label, line)
        return list(worst.values())

    def worst(self) -> Line | None:
        """The line with the largest relative error, among those that were not fitted."""
        return max((line for line in self.lines if not line.fitted), key=lambda line: abs(line.share), default=None)

    def worst_breach(self, tolerance: Tolerance) -> Line | None:
        """The line with the largest relative error, among those that break their item's tolerance."""
        items = list(dict.fromkeys(line.item for line in self.lines))
        items += dict.fromkeys(line.figure for line in self.lines if line.is_capital)
        for name in tolerance.by_item:
            if name not in items:
                raise UsageError(
                    f"{Option('tolerance')} names {name}, which is not in the report. {suggest(name, items)}"
                )
        breaches = (line for line in self.lines if not line.fitted and abs(line.share) > line.allowed(tolerance))
        return max(breaches, key=lambda line: abs(line.share), default=None)

    def within(self, tolerance: Tolerance) -> bool:
        """Whether every relative error is within its item's tolerance."""
        return self.worst_breach(tolerance) is None

    def breach(self, tolerance: Tolerance | None) -> str:
        """A sentence on the worst breach of the tolerance, if there is one."""
        worst = tolerance and self.worst_breach(tolerance)
        if not (tolerance and worst):
            return ""
        return f"The tolerance of {100 * worst.allowed(tolerance):g}% is broken: the worst error is {worst.describe()}."

    def summary(self) -> list[str]:
        worst = self.worst()
        fitted = sum(line.fitted for line in self.lines)
        sentences = [f"The worst error is {worst.describe()}."] if worst else []
        if len(groups := self.worst_groups()) > 2:
            others = ", ".join(line.describe() for line in groups[1:_GROUPS_NAMED])
            middle = groups[len(groups) // 2].describe()
            sentences.append(f"The next worst groups have {others}. The middle group's worst is {middle}.")
        of_today = [line for line in self.lines if line.is_capital and line.year is None and not self.by]
        for line in (line for line in of_today if line.run == of_today[0].run):
            sentences.append(
                f"The {line.figure.replace('_', ' ')} on {line.run} is {line.exact:,.0f} for the book and "
                f"{line.approximate:,.0f} for the pocket, which is an error of {100 * line.share:.3g}%."
            )
        if aimed := [run for run in self.aimed_at if any(x.run == run and not x.fitted for x in self.lines)]:
            sentences.append(
                f"The {self.subject} was fitted to {', '.join(aimed)}: those errors are no independent test."
            )
        if fitted:
            sentences.append(
                f"{counted(fitted, 'figure')} of {len(self.lines):,} {'is' if fitted == 1 else 'are'} marked fitted: "
                f"exact by construction, or nil. Such a row proves nothing about the {self.subject}."
            )
        if self.seen:
            sentences.append(
                f"The {self.subject}'s size was chosen on {', '.join(self.seen)}: those errors are no longer "
                "independent. Check it on another run."
            )
        return sentences

    def sheet(self) -> Sheet:
        lines = self.lines
        head = sheet_of([{"basis": line.run} | line.varied for line in lines])
        names = [
            "item",
            *(["year"] if any(line.year is not None for line in lines) else []),
            "exact",
            "approximate",
            "error",
        ]
        return (
            head
            | label_columns(self.by, [line.label for line in lines], [*head, *names, "error_pct", "fitted"])
            | {name: [getattr(line, name) for line in lines] for name in names}
            | {"error_pct": [None if np.isinf(line.share) else 100 * line.share for line in lines]}
            | {"fitted": [line.fitted for line in lines]}
        )


class Trial(NamedTuple):
    method: str
    weights: Array
    # The pocket's total reserve on each basis.
    reserves: Array
    # The share of the sums assured, or of the annuities, that took another formula.
    fell_back: float = 0.0


def _percent(error: float, exact: float) -> float | None:
    return 100 * error / abs(exact) if exact else None if error else 0.0


def _row(trial: Trial, exact: Array, bases: Sequence[str]) -> dict[str, Any]:
    errors = trial.reserves - exact
    shares = [_percent(abs(error), true) for error, true in zip(errors, exact, strict=True)]
    worst = int(np.argmax([np.inf if share is None else share for share in shares]))
    changes = zip(bases[1:], errors[1:] - errors[0], exact[1:] - exact[0], strict=True)
    return {
        "method": trial.method,
        "points": len(trial.weights),
        "worst_error_pct": shares[worst],
        "worst_basis": bases[worst],
        "most_negative_weight": min(float(trial.weights.min()), 0.0),
        **{f"change_error_pct:{basis}": _percent(error, cost) for basis, error, cost in changes},
        "fell_back_pct": 100 * trial.fell_back,
    }


def _merit(row: dict[str, Any]) -> tuple[float, int]:
    error = row["worst_error_pct"]
    return np.inf if error is None else round(error, 9), row["points"]


def ranking(trials: Sequence[Trial], exact: Array, bases: Sequence[str]) -> Sheet:
    """A row for each method, from the best down."""
    rows = sorted((_row(trial, exact, bases) for trial in trials), key=_merit)
    return sheet_of([{"rank": rank} | row for rank, row in enumerate(rows, 1)])
