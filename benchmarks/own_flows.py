"""The default pocket's yearly flows, costs of stresses and groups. Run by `make accuracy`."""

from itertools import product

import numpy as np
import pandas as pd

from benchmarks.office_accuracy import CONFIGS, STANDARD_STRESSES
from benchmarks.saving import measured
from npoint_cli import api
from npoint_cli.basis.capital import load_aggregation
from sample_data import generate

SEEDS = range(3)
# The books at anniversaries and between them are judged on one projection.
BASES = {
    kind: {"extends": str(CONFIGS / folder / "best-estimate.yaml"), "projection": "yearly"}
    for kind, folder in (("mixed", "gross"), ("office", "office"))
}
MONTHLY = {"projection": "monthly", "commission": ["40%", "2%"], "expenses": {"initial": 200}}
CORRELATIONS = CONFIGS / "capital" / "solvency-ii-life.yaml"


def capital_error(exact: pd.Series, near: pd.Series) -> float:
    """The error, in per cent, in the life underwriting capital. Each series has the change under each stress."""
    aggregation = load_aggregation(CORRELATIONS, list(exact.index))
    capital = aggregation.capital({stress: np.array([exact[stress], near[stress]]) for stress in exact.index})
    return 100 * abs(capital[1] / capital[0] - 1)


def bases_of(kind: str) -> list[dict]:
    return [BASES[kind] | {"name": "yearly"}, BASES[kind] | MONTHLY | {"name": "monthly"}]


def figures(book: pd.DataFrame, bases: list[dict]) -> tuple[pd.DataFrame, pd.Series]:
    layout = {"durations": "exact"}
    values = api.value(book, bases, stress=STANDARD_STRESSES, layout=layout).set_index(["basis", "stress"])
    return values, api.cash_flows(book, bases, layout=layout).set_index(["basis", "year"]).net_outgo


def errors(exact: tuple[pd.DataFrame, pd.Series], near: tuple[pd.DataFrame, pd.Series]) -> dict[str, float]:
    """Each is the worse of the bases."""
    change, cost = (near[0].change - exact[0].change).abs(), exact[0].change.abs()
    flows = near[1].sub(exact[1], fill_value=0).abs().groupby("basis").max() / exact[1].abs().groupby("basis").max()
    return {
        "flows": 100 * flows.max(),
        "change, of the largest": 100 * (change / cost.groupby("basis").transform("max")).max(),
        "change, of its own": 100 * (change / cost)[cost > 0].max(),
        "capital": max(
            capital_error(exact[0].change[name], near[0].change[name]) for name in cost.index.unique("basis")
        ),
        "reserve": 100 * (near[0].reserve / exact[0].reserve - 1).abs().max(),
    }


def whole_book(case: tuple[str, bool, int]) -> list[dict]:
    kind, fractional, seed = case
    book, bases = getattr(generate, f"{kind}_book")(100_000, 70 + seed, fractional), bases_of(kind)
    exact, name = figures(book, bases), f"{kind}, {'between' if fractional else 'at'} anniversaries"
    return [{"book": name, "seed": seed} | errors(exact, figures(api.pocket(book), bases))]


def group_report(pocket: pd.DataFrame, book: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Each group's reserve under each of the standard stresses."""
    report = api.check(pocket, inforce=book, basis=BASES[kind], stress=STANDARD_STRESSES, by="group", item="reserve")
    return report[report.stress != "none"]


def grouped(book: pd.DataFrame, way: str) -> pd.DataFrame:
    """Sixty groups: a product's policies of about one duration, or policies of every kind."""
    if way == "mixed groups":
        return book.assign(group=book.index % 60)
    order = book.sort_values(["product", "duration"], kind="stable").index
    return book.assign(group=pd.Series(range(len(book)), order) * 60 // len(book))


def groups(case: tuple[str, str, int]) -> list[dict]:
    kind, way, seed = case
    book = grouped(getattr(generate, f"{kind}_book")(30_000, 70 + seed, seed % 2 == 1), way)
    base = api.value(book, BASES[kind], per_policy=True)
    rows = []
    for name, given in {"nothing": {}, "--fit": {"fit": BASES[kind]}, "--results": {"results": base}}.items():
        report = group_report(api.pocket(book, by="group", points=300, **given), book, kind)
        errors, whole = report.error_pct.abs(), report.groupby("stress")[["error", "exact"]].sum()
        figures_by_group = {
            "median group": errors.groupby(report.stress).median().max(),
            "worst group": errors.max(),
            "whole book": 100 * (whole.error / whole.exact).abs().max(),
        }
        rows.append({"seed": seed, "groups": way, "given": name} | figures_by_group)
    return rows


def main() -> None:
    measured("large_books", whole_book, product(BASES, (False, True), SEEDS))
    measured("small_groups", groups, product(["mixed"], ("cohorts", "mixed groups"), SEEDS))


if __name__ == "__main__":
    main()
