"""Charts of a pocket against its book."""

from typing import Any

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.inforce.population import Population
from npoint_cli.reports.accuracy import Line
from npoint_cli.reports.blocks import worded
from npoint_cli.reports.figures import BOOK, POCKET, Chart, caption, log_scale, panel_grid, short

PANELS = 6
FLOWS_ACROSS = 2
# A chart of flows ends where they fall below this share of the largest.
_VISIBLE = 1e-3


def _edges(values: Array, most: int) -> Array:
    """Whole numbers get bins of a whole width."""
    low = float(values.min())
    high = float(values.max())
    if (values == np.round(values)).all() or low == high:
        width = max(1, np.ceil((high - low + 1) / most))
        return np.arange(low - 0.5, high + width, width)
    return np.linspace(low, high, most + 1)


def density(book: Population | None, pocket: Population) -> Chart:
    """The book's amount over its first two variables, under the pocket's points."""
    names = pocket.numeric()[:2]
    if not names:
        raise UsageError(f"{Option('plot')} needs a column of numbers to draw.")

    def axes_of(population: Population) -> tuple[Array, Array, Array]:
        x = population.columns[names[0]]
        y = population.columns[names[1]] if names[1:] else np.zeros(len(x))
        shown = np.isfinite(x + y) & (population.amounts != 0)
        return x[shown], y[shown], population.amounts[shown]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if book and len((under := axes_of(book))[0]):
            heights, across, up = np.histogram2d(*under[:2], [_edges(v, 70) for v in under[:2]], weights=under[2])
            mesh = axes.pcolormesh(across, up, 100 * heights.T / (heights.sum() or 1), cmap="Blues", rasterized=True)
            figure.colorbar(mesh, label="the book, % in each cell")
        x, y, amounts = axes_of(pocket)
        areas = 8 + 500 * np.abs(amounts) / max(np.abs(amounts).max(initial=0), np.abs(amounts).sum() / 12, 1e-300)
        for rows, fill, label in (
            (amounts > 0, POCKET, "pocket, sized by weight"),
            (amounts < 0, "none", "negative weight"),
        ):
            if rows.any():
                axes.scatter(
                    x[rows],
                    y[rows],
                    areas[rows],
                    facecolors=fill,
                    edgecolors="black",
                    linewidths=0.6,
                    alpha=0.75,
                    label=label,
                )
        axes.use_sticky_edges = False
        axes.set(xlabel=caption(names[0]), ylabel=caption(names[1]) if names[1:] else "")
        for handle in figure.legend(loc="outside upper center", ncols=2).legend_handles:
            handle.set_sizes([40])

    return draw


def distributions(book: Population, pocket: Population) -> Chart:
    """Cumulative shares of the policies, which a few weighted points can be compared with fairly."""
    names = [name for name in book.columns if name in pocket.columns][:PANELS]

    def draw(figure: Any) -> None:
        grid = panel_grid(figure, len(names), 3)
        for axes, name in zip(grid, names, strict=True):
            (_shares if book.columns[name].dtype == object else _cumulative)(axes, name, book, pocket)
            axes.set_title(caption(worded(name)))
        grid[0].legend()

    return draw


def _cumulative(axes: Any, name: str, book: Population, pocket: Population) -> None:
    for population, colour, label in ((book, BOOK, "book"), (pocket, POCKET, "pocket")):
        shown = np.flatnonzero(np.isfinite(population.columns[name]))
        rows = shown[np.argsort(population.columns[name][shown])]
        running = np.cumsum(population.policies[rows])
        if len(rows) and running[-1]:
            step = slice(None, None, len(rows) // 600 + 1)
            axes.step(
                population.columns[name][rows][step],
                100 * running[step] / running[-1],
                colour,
                where="post",
                label=label,
            )
    low, high = np.nanquantile(book.columns[name], [0, 1]) if np.isfinite(book.columns[name]).any() else (0, 0)
    if 0 < 200 * low < high:
        log_scale(axes.xaxis)
    else:
        axes.locator_params(axis="x", nbins=5, integer=high - low > 2)
        axes.xaxis.set_major_formatter(lambda value, _: short(value) if high >= 10_000 else f"{value:g}")
    axes.set_ylabel("cumulative % of policies")


def _shares(axes: Any, name: str, book: Population, pocket: Population) -> None:
    levels = list(dict.fromkeys(book.columns[name][:100_000]))[:10]
    for population, colour, label, shift in ((book, BOOK, "book", -0.2), (pocket, POCKET, "pocket", 0.2)):
        shares = [
            100 * population.policies[population.columns[name] == level].sum() / (population.policies.sum() or 1)
            for level in levels
        ]
        axes.barh(np.arange(len(levels)) + shift, shares, 0.4, color=colour, label=label)
    axes.set_yticks(range(len(levels)), [caption(level)[:18] for level in levels])
    axes.set_xlabel("% of policies")


def _row_of(line: Line) -> str:
    return worded(line.figure)


def errors(lines: list[Line]) -> Chart:
    """A row for each item, with a dot for each run and group."""
    shown = [line for line in lines if np.isfinite(line.share)]
    items = list(dict.fromkeys(map(_row_of, shown)))

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        runs = list(dict.fromkeys(line.title for line in shown))
        for run in runs if len(runs) <= 10 else [None]:
            run_lines = [line for line in shown if run in (None, line.title)]
            axes.scatter(
                [100 * line.share for line in run_lines],
                [items.index(_row_of(line)) for line in run_lines],
                26,
                alpha=0.75,
                label=caption(run or "each run"),
            )
        axes.axvline(0, color="grey", linewidth=0.8)
        axes.set_yticks(range(len(items)), [caption(item) for item in items])
        bases = {"the exact figure" if line.year is None else "the largest year's flow" for line in shown}
        axes.set(xlabel=f"error, % of {' or of '.join(sorted(bases))}", ylim=(len(items) - 0.5, -0.5))
        figure.legend(loc="outside right upper", fontsize=8)

    return draw


def flows(both: dict[str, tuple[Array, Array]], run: str) -> Chart:
    """A panel for each flow of a run, with the book's and the pocket's in each year."""

    def draw(figure: Any) -> None:
        grid = panel_grid(figure, len(both), min(len(both), FLOWS_ACROSS))
        for axes, (name, (book, pocket)) in zip(grid, both.items(), strict=True):
            size = np.maximum(np.abs(book), np.abs(pocket))
            seen = np.flatnonzero(size > _VISIBLE * size.max())
            years = np.arange(min(seen[0], 1), seen[-1] + 1)
            axes.plot(years, book[years], color=BOOK, linewidth=3, alpha=0.6, label="book")
            axes.plot(years, pocket[years], color=POCKET, linewidth=1, marker=".", markersize=4, label="pocket")
            axes.axhline(0, color="grey", linewidth=0.8)
            axes.set(title=f"{caption(worded(name))}: {caption(run)}", xlabel="year")
            axes.locator_params(axis="x", integer=True)
            axes.yaxis.set_major_formatter(lambda value, _: short(value))
        grid[0].legend()

    return draw
