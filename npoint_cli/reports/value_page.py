"""The page and charts of a valuation: its reserve, groups, stresses and capital, cash flows and basis."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from npoint_cli.basis.capital import CAPITAL, RISK_MARGIN, Aggregation
from npoint_cli.basis.model import SCENARIO_WEIGHT, Basis
from npoint_cli.basis.stress import UNSTRESSED
from npoint_cli.basis.words import bases_in_words
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.files.output.writers import rows_of
from npoint_cli.reports.blocks import Cards, Facts, Heading, Listing, PagePart, Paragraph, Picture, Verdict, worded
from npoint_cli.reports.figures import BOOK, POCKET, Chart, caption, draw_lines, short, waterfall_of
from npoint_cli.reports.formulas import formula_parts
from npoint_cli.reports.pack import CAPITAL_BY_RISK, RUN_OFF
from npoint_cli.reports.run_off import risk_margins, run_off_picture
from npoint_cli.reports.sign_off import Document
from npoint_cli.reports.validation import ROWS_SHOWN
from npoint_cli.valuation.payments import NET_RESERVE, SUBTOTALS, Items, flow_signs, net_outgo
from npoint_cli.valuation.results import ValuationResults

# ---- Charts of a sweep of bases, and of cash flows


_BARS_NAMED = 40


def _money(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")


def _swept(key: str) -> str:
    return key.replace(".", " ").replace("_", " ")


def _line_name(basis: Basis, key: str, several: bool) -> str:
    """What else was swept comes first, since a long name is cut short. The basis is named if there are `several`."""
    swept = [
        f"{_swept(varied_key)} {_as_given(basis, varied_key)}"
        for varied_key in basis.varied
        if varied_key not in (key, SCENARIO_WEIGHT)
    ]
    return ", ".join([*swept, *([_file_name(basis)] if several or not swept else [])])


def _as_given(basis: Basis, key: str) -> str:
    value = basis.varied[key]
    return value if isinstance(value, str) else basis.name.partition(f" {key}=")[2].split(" ")[0]


def _file_name(basis: Basis) -> str:
    return basis.name.partition(f" {next(iter(basis.varied))}=")[0] if basis.varied else basis.name


def sweep_chart(sheet: Sheet, bases: Sequence[Basis]) -> Chart:
    """The whole book's reserve against the first number that was varied, or else a bar for each basis."""
    reserves = np.reshape(sheet["reserve"], (len(bases), -1)).sum(axis=1)
    swept = [key for key in bases[0].varied if key != SCENARIO_WEIGHT]
    key = next((key for key in swept if all(isinstance(b.varied[key], float) for b in bases)), None)
    several = len(set(map(_file_name, bases))) > 1

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if key is None:
            axes.barh(range(len(bases)), reserves, color=BOOK)
            if len(bases) <= _BARS_NAMED:
                axes.set_yticks(range(len(bases)), [caption(_line_name(basis, "", several)) for basis in bases])
            else:
                axes.set_ylabel(f"each {' and '.join(map(_swept, swept)) or 'basis'}, in turn")
            axes.set(xlabel="reserve", ylim=(len(bases) - 0.5, -0.5))
            _money(axes.xaxis)
            return
        series: dict[str, list[tuple[float, float]]] = {}
        for basis, reserve in zip(bases, reserves, strict=True):
            series.setdefault(_line_name(basis, key, several), []).append((basis.varied[key], reserve))
        lines = {name: tuple(np.array(sorted(points)).T) for name, points in series.items()}
        draw_lines(axes, lines, _swept(key), "reserve", marker=".")
        axes.set_title(f"The reserve against {caption(_swept(key))}")
        if "%" in _as_given(bases[0], key):
            axes.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")
        _money(axes.yaxis)

    return draw


def cash_flow_chart(sheet: Sheet) -> Chart:
    """One basis is drawn flow by flow, and several by their net outgo."""
    names = np.array(sheet["basis"], object)
    years = np.asarray(sheet["year"])
    if "stress" in sheet:
        names = names + ", " + np.array(sheet["stress"], object)
    bases = list(dict.fromkeys(names))
    columns = list(sheet)
    drawn = [name for name in columns[columns.index("premiums") : -1] if name not in SUBTOTALS]

    def total(column: str, rows: Any) -> tuple[Any, Any]:
        sums = np.bincount(years[rows], np.asarray(sheet[column])[rows])
        return np.arange(years[rows].min(), len(sums)), sums[years[rows].min() :]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if len(bases) > 1:
            draw_lines(axes, {basis: total("net_outgo", names == basis) for basis in bases}, "year", "net outgo")
        else:
            flows = {name: total(name, slice(None)) for name in drawn if np.any(sheet[name])}
            draw_lines(axes, flows, "year", "expected cash flow")
        axes.axhline(0, color="grey", linewidth=0.8)
        _money(axes.yaxis)

    return draw


# ---- The page of a valuation: the reserve, its groups, its stresses and capital, its cash flows and its basis


Row = dict[str, Any]
# The chart ends where the flows fall below this share of the largest.
_VISIBLE = 0.002
_LEFT_OUT = (
    "The capital leaves out the option to make a policy paid up, the mass lapse of deferred annuities, and the market "
    "modules, apart from any stress of the market that is shown here. Nor has it operational or counterparty risk."
)
_COLOURS = (BOOK, "#7fb0d8", "#6aa57a", "#c9a227", "#9a7bb5", "#8a97a5")


def _whole_book(rows: Sequence[Row], keys: Sequence[str], items: Sequence[str]) -> list[Row]:
    """The groups added up, for each basis and stress."""
    totals: dict[tuple, Row] = {}
    for row in rows:
        total = totals.setdefault(tuple(row[key] for key in keys), {key: row[key] for key in keys})
        total |= {item: total.get(item, 0.0) + row[item] for item in items}
    return list(totals.values())


def _table(rows: Sequence[Row], columns: Sequence[str], summary: str) -> Listing:
    """Some columns, less any that is nil throughout. A long table is folded away."""
    sheet = {
        name: [row[name] for row in rows] for name in columns if name == "reserve" or any(row[name] for row in rows)
    }
    return Listing(sheet, summary if len(rows) > ROWS_SHOWN else "")


def _flows_chart(flows: Items, signs: Mapping[str, int], months: int, title: str) -> Chart:
    years = (np.arange(flows["premiums"].shape[1]) * months + 11) // 12
    yearly = {name: np.bincount(years, flows[name].sum(axis=0)) for name in signs}
    size = np.sum(np.abs(list(yearly.values())), axis=0)
    shown = np.flatnonzero(size >= _VISIBLE * size.max())
    span = np.arange(min(shown[0], 1), shown[-1] + 1)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        edges = np.r_[span, span[-1] + 1] - 0.5
        stacks = {1: np.zeros(len(span)), -1: np.zeros(len(span))}
        for (name, sign), colour in zip(signs.items(), cycle(_COLOURS)):
            if yearly[name].any():
                top = stacks[sign] + sign * yearly[name][span]
                axes.stairs(top, edges, baseline=stacks[sign], fill=True, color=colour, label=worded(name))
                stacks[sign] = top
        axes.plot(span, net_outgo(yearly, signs)[span], color=POCKET, marker=".", label="net outgo")
        axes.axhline(0, color="grey", linewidth=0.8)
        axes.set(title=caption(title), xlabel="year from the valuation date", ylabel="outgo, with premiums below nil")
        axes.yaxis.set_major_formatter(lambda value, _: short(value))
        axes.use_sticky_edges = False
        axes.legend(loc="upper right")

    return draw


def _risk_margin(results: ValuationResults, aggregation: Aggregation) -> tuple[float, list[PagePart]]:
    """The whole book's, on its first basis."""
    rule = aggregation.risk_margin
    assert rule
    margin = float(risk_margins(results, aggregation)[0][-1])
    words = f"It is {margin:,.0f}: the cost, at {100 * rule.cost_of_capital:g}% a year, of each future year's capital"
    words += f", tapered by {rule.taper:g} a year to a floor of {rule.floor:g}." if rule.taper != 1 else "."
    words += (
        " That capital comes from applying each stress afresh to every policy in every year. It has no market risk."
    )
    return margin, [Heading("Risk margin", 2), Paragraph(words)]


def _capital(changes: Mapping[str, Array], aggregation: Aggregation) -> tuple[float, list[PagePart], list[PagePart]]:
    """The whole book's capital on one basis; and how it is made up, in full and for the front of a pack."""
    charges = aggregation.charges(changes)[:, 0]
    capital = float(aggregation.capital(changes)[0])
    rows = [
        {"risk": risk, "its worst stress": max(stresses, key=lambda stress: changes[stress][0]), "amount": charge}
        for (risk, stresses), charge in zip(aggregation.risks.items(), charges, strict=True)
    ]
    rows += [
        {"risk": "Less diversification", "amount": capital - charges.sum()},
        {"risk": "Capital", "amount": capital},
    ]
    matrix = {"risk": list(aggregation.risks)} | {
        f"with {risk}": [f"{figure:g}" for figure in column]
        for risk, column in zip(aggregation.risks, aggregation.correlations, strict=True)
    }
    words = (
        "Each risk costs the largest rise in the reserve among its stresses. Only the risks listed here are included."
    )
    steps = {risk.capitalize(): charge for risk, charge in zip(aggregation.risks, charges.tolist(), strict=True)}
    chart = waterfall_of(steps | {"Less diversification": capital - charges.sum()}, ("Capital", capital), "")
    in_short: list[PagePart] = [
        Picture(chart, "The charge for each risk", 1.0 + 0.2 * len(steps)),
        Paragraph(_LEFT_OUT),
    ]
    tables = [Listing(sheet_of(rows)), Listing(matrix, "The correlations")]
    return capital, [Heading("Capital", 2), Paragraph(words), *in_short, *tables], in_short


def value_page(
    sheet: Sheet, results: ValuationResults, bases: Sequence[Basis], by: Sequence[str], aggregation: Aggregation | None
) -> Document:
    """`sheet` is the valuation's result. The headline figures are those of the whole book, on its first basis."""
    names = list(sheet)
    first_item = names.index("policies")
    keys = names[: first_item - len(by)]
    groups = names[first_item - len(by) : first_item]
    items = names[first_item:]
    every = [dict(zip(names, cells, strict=True)) for cells in rows_of(sheet)]
    capital_rows = [row for row in every if row["policies"] is None]
    rows = [row for row in every if row["policies"] is not None]
    totals = _whole_book(rows, keys, items)
    first = totals[0]
    of_basis = [key for key in keys if key != "stress"]
    unstressed = [row for row in totals if row.get("stress", UNSTRESSED) == UNSTRESSED]
    labels = of_basis if len(unstressed) > 1 else []
    reserves = [name for name in ("reserve", NET_RESERVE) if name in first]
    headlines = {worded(name): first[name] for name in reserves}

    parts: list[PagePart] = [Heading("The reserve", 2)]
    if labels:
        parts.append(_table(unstressed, [*labels, *items], "Each basis"))
    else:
        held = [item for item in items if first[item] or item == "reserve"]
        parts.append(Listing({"item": held, "whole book": [first[item] for item in held]}))
    if groups:
        by_group = [row for row in rows if row.get("stress", UNSTRESSED) == UNSTRESSED]
        parts += [Heading(f"By {', '.join(by)}"), _table(by_group, [*labels, *groups, *items], "Each group")]
    if stressed := [row for row in totals if row.get("stress", UNSTRESSED) != UNSTRESSED]:
        parts += [Heading("Stresses", 2), _table(stressed, [*labels, "stress", *reserves, "change"], "Each stress")]
    exhibits: dict[str, list[PagePart]] = {}
    if aggregation:
        on_first = [row for row in stressed if all(row[key] == first[key] for key in of_basis)]
        headlines[CAPITAL], blocks, exhibits[CAPITAL_BY_RISK] = _capital(
            {row["stress"]: np.array([row["change"]]) for row in on_first}, aggregation
        )
        parts += blocks
        if groups or labels:
            words = "Each group stands alone. The total lets the groups diversify, and may be less than their sum."
            renamed = [row | {"figure": worded(row["stress"]), "amount": row["change"]} for row in capital_rows]
            columns = [*labels, *groups, "figure", "amount"]
            parts += [*[Paragraph(words)] * bool(groups), _table(renamed, columns, "Each group and basis")]
        if aggregation.risk_margin:
            headlines[worded(RISK_MARGIN)], blocks = _risk_margin(results, aggregation)
            parts += blocks
    if results.run_off:
        exhibits[RUN_OFF] = [run_off_picture(results, aggregation)]
        parts += [Heading(RUN_OFF, 2), *exhibits[RUN_OFF]]
    for basis, flows in list(results.flows.items())[:1]:
        title = f"Expected cash flows on {basis.label}"
        chart = _flows_chart(flows, flow_signs(basis), results.requested.flow_months or 12, title)
        parts += [Heading("Cash flows", 2), Picture(chart, "The expected cash flows in each year", 3.6)]

    is_mean = first.get("scenario") == "mean" and bases[0].varied.get("scenario") != "mean"
    on = f"the basis {first['basis']}" + (", as the mean over the scenarios" if is_mean else "")
    evidence = [f"That is the first of {len(unstressed):,} results."] if labels else []
    if NET_RESERVE in first:
        evidence.append(f"Net of reinsurance it is {first[NET_RESERVE]:,.0f}. Each change is of that net reserve.")
    finding = f"The reserve is {first['reserve']:,.0f} on {on}."
    if aggregation:
        figures = (f"{name} is {headlines[name]:,.0f}" for name in (CAPITAL, worded(RISK_MARGIN)) if name in headlines)
        finding += f" The {' and the '.join(figures)}."
        evidence.append(f"The capital is for the risks of {', '.join(aggregation.risks)}.")
    verdict = Verdict("open", finding, evidence)
    cards = Cards({name: f"{figure:,.0f}" for name, figure in (headlines | {"policies": first["policies"]}).items()})
    described: list[PagePart] = [Heading("The basis", 2), Facts(bases_in_words(bases)), *formula_parts(bases)]
    parts = [cards, *parts, *described]
    return Document("Valuation", verdict, parts, headlines=headlines, shows_totals=True, exhibits=exhibits)
