"""Charts of a sweep of bases, and of cash flows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.basis.model import SCENARIO_WEIGHT, Basis
from npoint_cli.common.arrays import Sheet
from npoint_cli.reports.figures import BOOK, Chart, caption, draw_lines
from npoint_cli.valuation.items import FLOW_SIGNS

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


def sweep(sheet: Sheet, bases: Sequence[Basis]) -> Chart:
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


def cash_flows(sheet: Sheet) -> Chart:
    """One basis is drawn flow by flow, and several by their net outgo."""
    names = np.array(sheet["basis"], object)
    years = np.asarray(sheet["year"])
    if "stress" in sheet:
        names = names + ", " + np.array(sheet["stress"], object)
    bases = list(dict.fromkeys(names))

    def total(column: str, rows: Any) -> tuple[Any, Any]:
        sums = np.bincount(years[rows], np.asarray(sheet[column])[rows])
        return np.arange(years[rows].min(), len(sums)), sums[years[rows].min() :]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if len(bases) > 1:
            draw_lines(axes, {basis: total("net_outgo", names == basis) for basis in bases}, "year", "net outgo")
        else:
            flows = {name: total(name, slice(None)) for name in (*FLOW_SIGNS, "net_outgo") if np.any(sheet[name])}
            draw_lines(axes, flows, "year", "expected cash flow")
        axes.axhline(0, color="grey", linewidth=0.8)
        _money(axes.yaxis)

    return draw
