"""Charts for last-survivor annuities, integration and graduation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array, Sheet
from npoint_cli.reports.figures import BOOK, POCKET, Chart, caption, draw_lines, log_scale


def _series(sheet: Sheet, key: str, x: str, y: str) -> dict[str, tuple[Any, Any]]:
    names = np.array(sheet[key], object)
    return {
        name: (np.asarray(sheet[x])[names == name], np.asarray(sheet[y])[names == name])
        for name in dict.fromkeys(sheet[key])
    }


def couples_and_errors(male_age: Array, female_age: Array, summary: Sheet) -> Chart:

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        if len(male_age):
            edges = np.arange(int(min(male_age.min(), female_age.min())), max(male_age.max(), female_age.max()) + 2)
            mesh = left.hist2d(male_age, female_age, [edges, edges], cmap="Blues", cmin=1, vmin=0, rasterized=True)[3]
            figure.colorbar(mesh, label="contracts")
            left.plot(edges[[0, -1]], edges[[0, -1]], color="grey", linewidth=0.6)
        left.set(xlabel="the man's age", ylabel="the woman's age")
        methods = list(dict.fromkeys(summary["method"]))
        series = _series(summary, "basis", "method", "error_pct")
        for number, (basis, (_, errors)) in enumerate(series.items()):
            height = 0.8 / len(series)
            right.barh(np.arange(len(methods)) - 0.4 + height * (number + 0.5), errors, height, label=caption(basis))
        right.set_yticks(range(len(methods)), methods)
        right.axvline(0, color="grey", linewidth=0.8)
        right.set(xlabel="error, %", ylim=(len(methods) - 0.5, -0.5))
        figure.legend(loc="outside upper right", ncols=3, fontsize=8)

    return draw


def error_against_points(rules: Sequence[str], points: Sequence[int], errors: Sequence[float | None]) -> Chart:
    sizes = np.maximum(np.abs(np.array(errors, float)), 1e-16)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        shown = np.isfinite(sizes)
        for number, (rule, pair) in enumerate(
            _series({"rule": rules, "x": points, "y": sizes}, "rule", "x", "y").items()
        ):
            axes.scatter(*pair, 30, marker="osD^"[number // 10 % 4], label=rule)
        if shown.any():
            log_scale(axes.yaxis)
        axes.set(xlabel="points used", ylabel="size of the error")
        figure.legend(loc="outside right upper", fontsize=8)

    return draw


def crude_and_graduated(x: Array, crude: Array, columns: Sheet, names: tuple[str, str], logarithmic: bool) -> Chart:

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if "lower" in columns:
            axes.fill_between(
                x,
                columns["lower"],
                columns["upper"],
                color=POCKET,
                alpha=0.2,
                linewidth=0,
                label="credible band",
            )
        axes.plot(x, np.where(crude > 0, crude, np.nan) if logarithmic else crude, ".", color=BOOK, label="crude")
        draw_lines(axes, {"graduated": (x, columns["graduated"])}, *names, color=POCKET)
        if logarithmic:
            log_scale(axes.yaxis)

    return draw


def periodograms(sheet: Sheet) -> Chart:

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        draw_lines(axes, _series(sheet, "method", "period", "periodogram"), "period", "share of a wave that survives")
        for level in (0, 1):
            axes.axhline(level, color="grey", linewidth=0.6)

    return draw
