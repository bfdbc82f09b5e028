"""The page that sets a subset of scenarios beside the whole set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, Sheet, sheet_of
from npoint_cli.common.errors import some
from npoint_cli.common.options import Option
from npoint_cli.points.tails import Tail, quantiles
from npoint_cli.reports.accuracy import ErrorReport, Line, Tolerance
from npoint_cli.reports.blocks import Cards, Heading, Listing, PagePart, Paragraph, Picture, Verdict
from npoint_cli.reports.figures import BOOK, POCKET, Chart, caption, log_scale, short
from npoint_cli.reports.sign_off import Document
from npoint_cli.reports.validation import in_words_of_page, verdict_on
from npoint_cli.scenarios.variables import Variable

_PANELS = 12
_ACROSS = 3
_FAN = (0.02, 0.25, 0.5, 0.75, 0.98)
_USUAL_TAILS = [Tail(level, low) for low in (False, True) for level in (70, 90, 98)]


@dataclass
class Subset:
    """The chosen scenarios, and all that is known of the whole set."""

    # The chance of each scenario of the set.
    chances: Array
    rows: Array
    weights: Array
    variables: Sequence[Variable]
    # By run and name, each result on every scenario; and the runs that the fit never saw.
    results: Mapping[tuple[str, str], Array]
    unfitted: Sequence[str]
    seed: int


def _fan(axes: Any, variable: Variable, subset: Subset) -> None:
    values = variable.yearly * (100 if variable.reading == "rate" else 1)
    years = np.linspace(0, variable.years, values.shape[1] + 1)[1:]
    whole = quantiles(values, subset.chances, _FAN)
    for band in range(2):
        axes.fill_between(years, whole[band], whole[-1 - band], color=BOOK, alpha=0.25, linewidth=0)
    axes.plot(years, whole[2], color=BOOK, label="whole set")
    subset_fan = quantiles(values[subset.rows], subset.weights, _FAN).T
    axes.plot(years, subset_fan, color=POCKET, linewidth=0.9)[0].set_label("subset")
    axes.set(title=caption(variable.name), xlabel="year", ylabel="rate, %" if variable.reading == "rate" else "index")
    if variable.reading != "rate" and whole.max() > 10 * whole.min():
        log_scale(axes.yaxis)


def _distribution(axes: Any, key: tuple[str, str], subset: Subset) -> None:
    values = subset.results[key]
    levels = np.linspace(0, 1, 501)
    order = np.argsort(values[subset.rows])
    axes.plot(
        100 * levels, quantiles(values[:, None], subset.chances, levels), color=BOOK, linewidth=2.5, label="whole set"
    )
    edges = 100 * np.r_[0, np.cumsum(subset.weights[order])]
    axes.stairs(values[subset.rows][order], edges, baseline=None, color=POCKET, label="subset", zorder=3)
    axes.set(title=caption(f"{key[1]} ({key[0]})"), xlabel="percentile")
    axes.yaxis.set_major_formatter(lambda value, _: short(value))


def _panels(subset: Subset, variables: Sequence[Variable], results: Sequence[tuple[str, str]]) -> tuple[Chart, float]:
    """The chart, and its height."""
    panels: list[Any] = [*((_fan, variable) for variable in variables), *((_distribution, run) for run in results)][
        :_PANELS
    ]
    down = -(-len(panels) // _ACROSS)

    def chart(figure: Any) -> None:
        for number, (draw, subject) in enumerate(panels, 1):
            draw(figure.add_subplot(down, min(len(panels), _ACROSS), number), subject, subset)
        figure.axes[0].legend()

    return chart, 2.6 * down


def _varying(subset: Subset) -> list[tuple[str, str]]:
    """Those that the fit never saw come first."""
    keys = [key for key, values in subset.results.items() if np.ptp(values)]
    return sorted(keys, key=lambda key: key[0] not in subset.unfitted)


def overview(subset: Subset) -> Chart:
    """A chart of the set's variables and results beside the subset's."""
    results = _varying(subset)
    return _panels(subset, subset.variables[: max(_PANELS // 2, _PANELS - len(results))], results)[0]


def _usual_tails(subset: Subset) -> Sheet:
    rows = []
    for key in _varying(subset)[:_PANELS]:
        values = subset.results[key]
        for tail in _USUAL_TAILS:
            exact = float(tail.mean(values, subset.chances))
            subset_values = values[subset.rows]
            near = float(tail.mean(subset_values, subset.weights))
            count = tail.count(subset_values, subset.weights)
            rows.append(
                {"run": key[0], "item": tail.name(key[1]), "tail": "low" if tail.low else "high", "exact": exact}
                | {
                    "approximate": near,
                    "error_pct": round(100 * (near - exact) / abs(exact), 4) + 0.0 if exact else None,
                }
                | {"scenarios": count, "caution": "too few" if count < tuning.FEWEST_IN_TAIL else ""}
            )
    return sheet_of(rows)


def _tail_lines(report: ErrorReport, subset: Subset) -> list[Line]:
    """The usual tails that the page shows, less any that the report judges."""
    tails = _usual_tails(subset)
    judged = {(line.run, line.item) for line in report.lines}
    columns = [tails.get(name, ()) for name in ("run", "item", "tail", "exact", "approximate")]
    return [
        Line(run, (f"{side} tail",), item, exact, near, abs(exact), {})
        for run, item, side, exact, near in zip(*columns, strict=True)
        if (run, item) not in judged
    ]


def _verdict(report: ErrorReport, subset: Subset, tolerance: Tolerance | None) -> Verdict:
    worst = report.worst()
    tested = [line for line in report.lines if not line.fitted and line.run in subset.unfitted]
    if not (worst and (tested or tolerance is not None)):
        return Verdict(
            "open", f"Untested: no run was kept out of the fit. Give one with {Option('validate')}.", report.summary()
        )
    evidence = [f"The evidence is the whole set beside the subset, on {some(subset.unfitted) or 'the fitted runs'}."]
    error = f"the worst error is {worst.describe()}"
    evidence = evidence + report.summary()[1:]
    return verdict_on(report, tolerance, error, evidence, _tail_lines(report, subset))


def scenario_page(report: ErrorReport, subset: Subset, tolerance: Tolerance | None) -> Document:
    report = in_words_of_page(report)
    figures = {"scenarios in the set": f"{len(subset.chances):,}", "in the subset": f"{len(subset.rows):,}"}
    parts: list[PagePart] = [Cards(figures | {"largest weight": f"{100 * subset.weights.max():.2g}%"})]
    if subset.variables:
        chart, height = _panels(subset, subset.variables, ())
        parts += [Heading("The paths", 2), Paragraph("The 2nd, 25th, 50th, 75th and 98th percentiles in each year.")]
        parts.append(Picture(chart, "A fan chart of each variable", height))
    if results := _varying(subset):
        chart, height = _panels(subset, (), results)
        sheet = report.sheet()
        for name in ("error", "error_pct"):
            sheet[name] = [0.0 if line.fitted else cell for line, cell in zip(report.lines, sheet[name], strict=True)]
        parts += [Heading("The results", 2), Picture(chart, "The distribution of each result", height)]
        parts += [Heading("Errors"), Paragraph("An error is the subset's figure less the whole set's."), Listing(sheet)]
        message = f"A tail on fewer than {tuning.FEWEST_IN_TAIL} scenarios is not to be relied on."
        parts += [
            Heading("Both tails"),
            Paragraph(f"The verdict covers only those named with {Option('cte')}. {message}"),
        ]
        parts.append(Listing(_usual_tails(subset), "CTE 70, 90 and 98", len(results) <= _ACROSS))
    title = "Economic scenarios: error report"
    return Document(title, _verdict(report, subset, tolerance), parts, {"seed": str(subset.seed)})
