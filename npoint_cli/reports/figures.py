"""Charts as PNG or SVG bytes: the same for the same data, whatever the user's own Matplotlib settings."""

import io
import logging
import warnings
from collections.abc import Callable, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option
from npoint_cli.files.output.shown import visible

# Draws on a Matplotlib figure.
Chart = Callable[[Any], None]

BOOK, POCKET = "#4878a8", "#d95f02"
_STYLE = {
    "svg.hashsalt": "npoint",
    "text.parse_math": False,  # a $ in a user's label is a $
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,  # seeking a place for each title takes a tenth of the time
    "font.size": 9,
    "legend.frameon": False,
}
_LEGEND_LINES = 14


def picture_format(name: str) -> str:
    """Gives "png" or "svg", from a file's name."""
    form = Path(name).suffix.lower()[1:]
    if form not in ("png", "svg"):
        raise UsageError(f"{Option('plot', name)}: the name must end in .png or .svg.")
    return form


def caption(text: object) -> str:
    """A user's text, made short and safe for a chart."""
    text = visible(str(text)).replace("\n", " ").lstrip("_")
    return text if len(text) <= 45 else text[:42] + "..."


def render(chart: Chart, form: str, size: tuple[float, float] = (9, 5)) -> bytes:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it remarks on an unwritable home folder
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs that the font lacks
        figure = Figure(size, dpi=130, layout="constrained")
        chart(figure)
        if form == "svg":
            figure.savefig(buffer, format=form, metadata={"Date": None, "Creator": None})
        else:  # savefig would draw it twice
            FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})
    return buffer.getvalue()


def draw_lines(axes: Any, series: Mapping[str, tuple[Any, Any]], x: str, y: str, **style: Any) -> None:
    """Draws a line for each series, with a legend if they are few."""
    for name, (across, up) in series.items():
        axes.plot(across, up, label=caption(name), **style)
    axes.set(xlabel=caption(x), ylabel=caption(y))
    if len(series) <= _LEGEND_LINES and any(series):
        axes.legend(fontsize=8)


def short(value: float) -> str:
    """10k and 1m, since whole figures would run into each other in a small panel."""
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}"


def waterfall_of(steps: Mapping[str, float], total: tuple[str, float], label: str) -> Chart:
    """A bar for each step, which starts where the one before ends; and then one for their total."""
    sizes = [*steps.values(), total[1]]
    starts = [0.0, *accumulate(steps.values())][:-1]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        colours = [*(BOOK if step >= 0 else POCKET for step in steps.values()), "#4a5560"]
        bars = axes.barh(range(len(sizes)), sizes, left=[*starts, 0], color=colours)
        axes.set_yticks(range(len(sizes)), [caption(name) for name in (*steps, total[0])])
        axes.bar_label(bars, [f"{round(size):,}" for size in sizes], padding=3, fontsize=8)
        axes.axvline(0, color="grey", linewidth=0.6)
        axes.invert_yaxis()
        axes.use_sticky_edges = False
        axes.margins(x=0.15)
        axes.xaxis.set_major_formatter(lambda value, _: short(value))
        axes.set_xlabel(label)

    return draw


def log_scale(axis: Any) -> None:
    """Matplotlib's own labels for a log axis are mathtext, which is off."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    axis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
    axis.set_minor_formatter(NullFormatter())


def panel_grid(figure: Any, count: int, across: int, **options: Any) -> list[Any]:
    """Axes for so many panels, row by row. Any left over in the last row are hidden."""
    grid = figure.subplots(-(-count // across), across, squeeze=False, **options).ravel()
    for axes in grid[count:]:
        axes.set_visible(False)
    return list(grid[:count])
