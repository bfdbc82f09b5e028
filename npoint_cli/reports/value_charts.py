"""Charts of a sweep of bases, and of cash flows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.reports.figures import BOOK, Chart, caption, draw_lines
from npoint_cli.valuation.items import OUTGO


def _money(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")


def sweep(sheet: Sheet, bases: Sequence[Basis]) -> Chart:
    """The whole book's reserve against the first number that was varied, or else a bar for each basis."""
    reserves = np.reshape(sheet["reserve"], (len(bases), -1)).sum(axis=1)
    key = next((key for key in bases[0].varied if all(isinstance(b.varied[key], float) for b in bases)), None)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if key is None:
            axes.barh(range(len(bases)), reserves, color=BOOK)
            axes.set_yticks(range(len(bases)), [caption(b.name) for b in bases]) if len(
                bases
            ) <= 40 else axes.set_ylabel("basis number")
            axes.set(xlabel="reserve", ylim=(len(bases) - 0.5, -0.5))
            _money(axes.xaxis)
            return
        series: dict[str, list[tuple[float, float]]] = {}
        for basis, reserve in zip(bases, reserves, strict=True):
            name = " ".join(word for word in basis.name.split(" ") if not word.startswith(f"{key}="))
            series.setdefault(name, []).append((basis.varied[key], reserve))
        lines = {name: tuple(np.array(sorted(points)).T) for name, points in series.items()}
        draw_lines(axes, lines, key, "reserve", marker=".")
        _money(axes.yaxis)

    return draw


def cash_flows(sheet: Sheet) -> Chart:
    """One basis is drawn flow by flow, and several by their net outgo."""
    names, years = np.array(sheet["basis"], object), np.asarray(sheet["year"])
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
            flows = {
                name: total(name, slice(None)) for name in ("premiums", *OUTGO, "net_outgo") if np.any(sheet[name])
            }
            draw_lines(axes, flows, "year", "expected cash flow")
        axes.axhline(0, color="grey", linewidth=0.8)
        _money(axes.yaxis)

    return draw
