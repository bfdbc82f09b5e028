"""The run-off as a sheet and a chart, with each year's capital and the risk margin."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.basis.capital import CAPITAL, RISK_MARGIN, Aggregation
from npoint_cli.basis.model import Basis, is_stressed
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.inforce.rows import Label, label_columns, with_total, with_whole_book
from npoint_cli.reports.blocks import Picture, worded
from npoint_cli.reports.figures import BOOK, POCKET, short
from npoint_cli.valuation.payments import NET_RESERVE
from npoint_cli.valuation.results import ValuationResults

# The chart ends where every line is below this share of its largest figure.
_VISIBLE = 0.005


class FutureCapital(NamedTuple):
    """With groups, the whole book is last. Its capital is that of the groups' changes added together."""

    labels: Sequence[Label]
    # By label and year; and by label, if the capital file asks for it.
    by_year: Array
    risk_margin: Array | None


def future_capital(results: ValuationResults, basis: Basis, aggregation: Aggregation) -> FutureCapital:
    """On one unstressed basis."""
    labels = with_whole_book(results.book.labels)
    family = (each for each in results.run_off if basis in (each, each.unstressed))
    changes = {each.varied["stress"]: with_total(results.change_by_year(each), labels) for each in family}
    by_year = aggregation.capital_by_year(changes)
    margin = aggregation.risk_margin
    return FutureCapital(labels, by_year, margin.of(by_year, basis.usual.interest) if margin else None)


def risk_margins(results: ValuationResults, aggregation: Aggregation) -> list[Array]:
    """For each unstressed basis, by group and then for the whole book. There are none unless the file asks."""
    unstressed = (basis for basis in results.run_off if not basis.unstressed)
    margins = (future_capital(results, basis, aggregation).risk_margin for basis in unstressed)
    return [margin for margin in margins if margin is not None]


def run_off_sheet(results: ValuationResults, by: Sequence[str], aggregation: Aggregation | None) -> Sheet:
    """A row for each basis, stress, group and year, until the group's last policy has gone."""
    bases = list(results.run_off)
    rows: list[tuple[dict[str, Any], Label, dict[str, Any]]] = []

    def add(head: dict[str, Any], labels: Sequence[Label], items: dict[str, Array], in_force: Array) -> None:
        for group, label in enumerate(labels):
            for year in range(1 + max(np.flatnonzero(in_force[group]), default=0)):
                rows.append((head, label, {"year": year} | {name: item[group, year] for name, item in items.items()}))

    for unstressed in (basis for basis in bases if not basis.unstressed):
        in_force = results.run_off[unstressed]["policies"] != 0
        for basis in (basis for basis in bases if unstressed in (basis, basis.unstressed)):
            change = {"change": results.change_by_year(basis)} if is_stressed(bases) else {}
            add({"basis": basis.label} | basis.varied, results.book.labels, results.run_off[basis] | change, in_force)
        if aggregation:
            head = {"basis": unstressed.label} | unstressed.varied
            labels, capital, margin = future_capital(results, unstressed, aggregation)
            add(head | {"stress": CAPITAL}, labels, {"change": capital}, np.vstack([in_force, in_force.any(axis=0)]))
            if margin is not None:
                add(head | {"stress": RISK_MARGIN}, labels, {"change": margin[:, None]}, np.zeros((len(labels), 1)))
    heads, labels, figures = zip(*rows, strict=True)
    head_columns, columns = sheet_of(heads), sheet_of(figures)
    return head_columns | label_columns(by, labels, [*head_columns, *columns]) | columns


def run_off_picture(results: ValuationResults, aggregation: Aggregation | None) -> Picture:
    """The whole book, on its first basis."""
    basis, items = next(iter(results.run_off.items()))
    reserves = {worded(name): items[name].sum(axis=0) for name in ("reserve", NET_RESERVE) if name in items}
    panels = {"Policies in force": {"": items["policies"].sum(axis=0)}, "Reserve": reserves}
    if aggregation:
        panels["Capital"] = {"": future_capital(results, basis, aggregation).by_year[-1]}
    sizes = [np.abs(line) for lines in panels.values() for line in lines.values()]
    years = 1 + max(np.flatnonzero(size >= _VISIBLE * size.max())[-1] for size in sizes if size.any())

    def draw(figure: Any) -> None:
        for axes, (title, lines) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
            for (name, line), colour, style in zip(lines.items(), (BOOK, POCKET), ("-", "--"), strict=False):
                axes.plot(line[: years + 1], style, color=colour, label=name)
            axes.axhline(0, color="grey", linewidth=0.6)
            axes.set(title=title, xlabel="years from the valuation date")
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.yaxis.set_major_formatter(lambda value, _: short(value))
            if len(lines) > 1:
                axes.legend(fontsize=7)

    return Picture(draw, "What is expected to be in force in each future year", 2.5)
