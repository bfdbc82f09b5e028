"""The README's chart of npoint's errors beside its best rival's, from the saved results. Run by `make accuracy`."""

import numpy as np

from benchmarks.office_accuracy import ROOT
from benchmarks.rivals import RIVALS
from docs.accuracy_tables import contests
from npoint_cli.reports.figures import POCKET, render

SHOWN = {
    ("office", "reserve"): "Synthetic office:\nstressed reserve",
    ("office", "change, of its own"): "Synthetic office:\ncost of a stress",
    ("office", "stressed flows"): "Synthetic office:\nstressed yearly flows",
    ("basiclife/BasicTerm_ME", "worst item"): "lifelib term model:\nstressed present values",
    ("guarantees", "worst item"): "Synthetic guarantees:\nstressed present values",
}


def main() -> None:
    errors = contests().set_index(["Book", "Judged on"]).loc[list(SHOWN)]
    series = {"npoint": (errors.npoint, POCKET), "The best rival": (errors[list(RIVALS)].min(axis=1), "#777777")}
    rows = np.arange(len(SHOWN))

    def chart(figure) -> None:
        axes = figure.subplots()
        axes.hlines(rows, *(figures for figures, _ in series.values()), color="#cccccc", zorder=1)
        for label, (figures, colour) in series.items():
            axes.scatter(figures, rows, color=colour, s=60, label=label, zorder=2)
        axes.set(xscale="log", xlabel="Worst error with 200 points (smaller is better)", ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(rows, SHOWN.values())
        axes.xaxis.set_major_formatter(lambda error, _: f"{error:g}%")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)

    (ROOT / "docs" / "rivals.png").write_bytes(render(chart, "png", (5.6, 4.2)))


if __name__ == "__main__":
    main()
