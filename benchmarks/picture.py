"""The README's chart of a book's yearly flows, its pocket's and its best rival's: python -m benchmarks.picture."""

import numpy as np

from benchmarks.against_rivals import POINTS
from benchmarks.contests import PRESENT_VALUES, by_year, weights_of
from benchmarks.office_accuracy import ROOT
from benchmarks.own_flows import BASES
from benchmarks.rivals import BaseRun, nnls_with_subtotals
from npoint_cli import api
from npoint_cli.reports.figures import BOOK, POCKET, render
from sample_data import generate

YEARS = np.arange(1, 41)
STRESS = {"lapses up": {"lapse": "50%", "adverse": True, "hold": ["surrender_values"]}}


def main() -> None:
    """Both pockets are fitted to the base run, and drawn under a stress that neither saw."""
    book, basis = generate.office_book(20_000, 60, fractional=True), BASES["office"]
    values, flows = api.value(book, basis, per_policy=True), api.cash_flows(book, basis, per_policy=True)
    run = BaseRun(book.iloc[:, 1:], values[PRESENT_VALUES].to_numpy(), (by_year(flows, book, "net_outgo"),))
    rival = nnls_with_subtotals(run, POINTS, 0, 0.03, 0.1)
    ours = weights_of(api.pocket(book, results=values, flows=flows, time="year"), book)
    stressed = api.cash_flows(book, basis, stress=STRESS, per_policy=True).query("stress != 'none' and year > 0")
    net = by_year(stressed, book, "net_outgo")[:, : len(YEARS)] / 1e6

    def chart(figure) -> None:
        axes = figure.subplots()
        axes.bar(YEARS, net.sum(axis=0), color=BOOK, alpha=0.45, label="The book: 20,000 synthetic policies")
        axes.plot(YEARS, rival @ net, color="#777777", linewidth=1, label="NNLS with subtotals: 200 points")
        axes.plot(YEARS, ours @ net, color=POCKET, marker="o", markersize=3, label="npoint: 200 points")
        axes.set(xlabel="Year", ylabel="Net outgo with lapses up, millions")
        axes.legend()

    (ROOT / "docs" / "flows.png").write_bytes(render(chart, "png", (5.6, 4.2)))


if __name__ == "__main__":
    main()
