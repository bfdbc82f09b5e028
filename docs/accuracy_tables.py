"""The tables of docs/accuracy.md and the README, from the results that `make accuracy` saved."""

import numpy as np
import pandas as pd

from benchmarks.ablation import gains
from benchmarks.rivals import RIVALS
from benchmarks.saving import RESULTS

BOOKS = {
    "office": "A synthetic office",
    "mixed": "Synthetic mixed assurances",
    "savings": "Synthetic savings policies",
    "guarantees": "Synthetic guarantees",
    "guarantee flows": "Synthetic guarantees",
    "guarantees, not run": "Synthetic guarantees, with no run",
    "Gan and Valdez": "Gan and Valdez's variable annuities",
    "term": "lifelib's term policies",
}
MEASURES = {
    "reserve": "The reserve",
    "capital": "The capital",
    "worst item": "The worst present value",
    "change, of the largest": "A stress's cost, as a share of the largest cost",
    "change, of its own": "A stress's cost, as a share of itself",
    "flows": "A year's net flow, unstressed",
    "stressed flows": "A year's net flow under stress",
    "stressed CTE 70": "CTE 70 under stress",
}
_IN_HEADLINE = ["office", "basiclife/BasicTerm_ME", "guarantees"]
GIVEN = {"nothing": "No basis", "--fit": "`--fit`", "--results": "`--results`"}
# npoint's way of making a pocket that is given just what the rivals are.
LIKE_RIVALS = ("base run", "no run")


def _saved(name: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv")


def _book(name: str) -> str:
    return BOOKS.get(name, f"lifelib's {name.partition('/')[2]}" if "/" in name else name)


def _cell(value: object, digits: int) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    if np.isnan(value):
        return ""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - int(np.floor(np.log10(rounded))), 0)}f}" if rounded else "0"


def _markdown(table: pd.DataFrame, digits: int = 2) -> str:
    """Figures are rounded to so many significant digits. A label in the first column is not repeated."""
    rows = [[_cell(value, digits) for value in row] for row in table.astype(object).to_numpy().tolist()]
    labels = [row[0] for row in rows]
    for row, above in zip(rows[1:], labels, strict=False):
        row[0] *= row[0] != above
    alignment = ["--:" if kind.kind in "if" else "---" for kind in table.dtypes]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in [table.columns, alignment, *rows])


def _with_worst(median: float, worst: float) -> str:
    return f"{_cell(median, 2)} ({_cell(worst, 2)})"


def _median_and_worst(errors: pd.Series) -> str:
    return _with_worst(errors.median(), errors.max())


def _over_seeds(trials: pd.DataFrame, labels: dict[str, str], measures: dict[str, str]) -> str:
    """For each set of labels, the median seed, with the worst in brackets."""
    rows = [
        [*key, *(_median_and_worst(figures[name]) for name in measures)]
        for key, figures in trials.groupby(list(labels), sort=False)
    ]
    return _markdown(pd.DataFrame(rows, columns=[*labels.values(), *measures.values()]))


def contests(points: int = 200) -> pd.DataFrame:
    """By book and measure: npoint's median and worst error, and each rival's median with its best setting."""
    trials = _saved("rivals").query("points == @points")
    measures = [name for name in MEASURES if name in trials]
    rows = []
    for book, entries in trials.groupby("book", sort=False):
        ours = entries[entries.method == "npoint"]
        ours = ours[ours.setting == next(way for way in LIKE_RIVALS if way in set(ours.setting))]
        rivals = entries.groupby(["method", "setting"])[measures].median().groupby("method").min()
        rows += [
            [book, measure, ours[measure].median(), ours[measure].max(), *rivals[measure][list(RIVALS)]]
            for measure in measures
            if ours[measure].notna().any()
        ]
    return pd.DataFrame(rows, columns=["Book", "Judged on", "npoint", "npoint's worst seed", *RIVALS])


def _named(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.assign(**{"Book": errors.Book.map(_book), "Judged on": errors["Judged on"].map(MEASURES)})


def _beside_best_rival(points: int) -> pd.DataFrame:
    errors = contests(points)
    errors["The best rival"] = errors[list(RIVALS)].min(axis=1)
    errors["Which"] = errors[list(RIVALS)].idxmin(axis=1).str.extract("(NNLS|k-means|Milliman)")
    return errors.drop(columns=list(RIVALS))


def rivals(points: int = 200) -> str:
    rows = [
        [book, measure, _with_worst(median, worst), f"{_cell(rival, 2)}, {method}"]
        for book, measure, median, worst, rival, method in _named(_beside_best_rival(points)).itertuples(index=False)
    ]
    return _markdown(pd.DataFrame(rows, columns=["Book", "Judged on", "npoint", "The best rival"]))


def large_rivals() -> str:
    return rivals(1000)


def headline() -> str:
    small, large = (_beside_best_rival(points).drop(columns="Which") for points in (200, 1000))
    large = large.drop(columns="npoint's worst seed").set_axis(
        ["Book", "Judged on", "npoint, 1,000 points", "Its best rival"], axis=1
    )
    return _markdown(_named(small[small.Book.isin(_IN_HEADLINE)].merge(large, how="left")))


def by_size() -> str:
    trials = _saved("rivals").query("method == 'npoint' and points < 1000")
    pockets = {
        ("office", "no run"): "The default pocket of a synthetic office",
        ("basiclife/BasicTerm_ME", "base run"): "A fitted pocket of lifelib's term policies",
        ("savings", "base run"): "A fitted pocket of savings policies",
        ("guarantees", "base run"): "A fitted pocket of guarantees",
    }
    rows = []
    for (book, way), name in pockets.items():
        by_points = trials[(trials.book == book) & (trials.setting == way)].dropna(axis=1).groupby("points")
        for key in (key for key in MEASURES if key in by_points.obj):
            cells = [_median_and_worst(errors) for _, errors in by_points[key]]
            rows.append([name, MEASURES[key], *cells])
    return _markdown(
        pd.DataFrame(rows, columns=["Pocket", "Judged on", *(f"{size} points" for size in by_points.groups)])
    )


def further_runs() -> str:
    trials = _saved("rivals").query("method == 'npoint' and points == 200")
    ways = {
        ("guarantee flows", "base run"): ("stressed flows", "The base run's results and flows"),
        ("guarantee flows", "and a stressed run"): ("stressed flows", "Those, and the same of one stressed run"),
        ("guarantees", "means alone"): ("stressed CTE 70", "The base run's means over the paths"),
        ("guarantees", "base run"): ("stressed CTE 70", "The base run on each path, with `--paths`"),
    }
    rows = []
    for (book, way), (measure, given) in ways.items():
        errors = trials[(trials.book == book) & (trials.setting == way)][measure]
        rows.append([MEASURES[measure], given, _median_and_worst(errors)])
    return _markdown(pd.DataFrame(rows, columns=["Judged on", "Fitted to", "Error"]))


def large_books() -> str:
    trials = _saved("large_books")
    measures = {name: label for name, label in MEASURES.items() if name in trials}
    return _over_seeds(trials.assign(book=trials.book.str.capitalize()), {"book": "Book"}, measures)


def small_groups() -> str:
    trials = _saved("small_groups")
    trials = trials.assign(groups=trials.groups.str.capitalize(), given=trials.given.map(GIVEN))
    measures = {name: f"The {name}" for name in ("median group", "worst group", "whole book")}
    return _over_seeds(trials, {"groups": "Groups", "given": "Given"}, measures)


def many_groups() -> str:
    trials = _saved("many_groups")
    measures = {name: f"The {name}" for name in ("median cohort", "worst cohort")}
    measures["book's change, of the largest"] = "The book's cost of a stress, as a share of the largest cost"
    return _over_seeds(trials.assign(given=trials.given.map(GIVEN)), {"given": "Given"}, measures)


def following() -> str:
    trials = _saved("following")
    table = trials.groupby(["book", "figures", "pocket"], sort=False).agg(
        {"level": "median", "movement": "median", "most lost": "max"}
    )
    table = table.reset_index().sort_values(["book", "figures"], kind="stable")
    table["book"] = table.book.str.partition(",")[0].map(_book)
    table["figures"] = table.figures.map({"costs": "The costs of stresses", "flows": "Each year's net flow"})
    table["pocket"] = table.pocket.str.capitalize()
    headings = ["Level", "Movement", "Most surviving points lost in a quarter, %"]
    return _markdown(table.set_axis(["Book", "Judged on", "Pocket", *headings], axis=1))


def mixed_books() -> str:
    names = {
        "reserve": "The net premium reserve",
        "other items": "The net premium, and its present values",
        "floored reserve": "The net premium reserve, with `zillmer: 3.5%` and a floor",
        "present values": "Gross premium present values",
        "reserve, of benefits": "The gross premium reserve, as a share of the benefits",
        "cost of 1% on interest": "The cost of one point more interest",
        "floored gross": "The gross premium reserve, with a floor",
    }
    worst = _saved("mixed_books").groupby("points")[list(names)].max().T.rename(index=names)
    return _markdown(worst.add_suffix(" points").rename_axis("Judged on").reset_index())


def other_books() -> str:
    rows = [
        ["A synthetic office of 100,000: the worst of four books", 200, _saved("whole_office").net.max()],
        ["lifelib's 10,000 term policies", 200, _saved("term_model_points").reserve[0]],
        ["14,889 real Canadian annuities on two lives", 50, _saved("canadian_annuities").reserve[0]],
    ]
    return _markdown(pd.DataFrame(rows, columns=["Book", "Points", "The reserve"]))


def classical_formulae() -> str:
    trials = _saved("classical_formulae")
    books = {
        "sample": "`sample_data/mixed_book.csv`",
        "seed 41": "100,000 mixed policies",
        "seed 42": "100,000 with fractional durations",
    }
    cap = trials["most rows"].map(lambda rows: "" if np.isnan(rows) else f" --max-rows {rows:.0f}")
    by_method = trials.groupby(("`" + trials.method + cap + "`").rename("Method"), sort=False)
    errors = by_method.apply(lambda method: method.set_index("book").reserve).rename(columns=books)
    return _markdown(by_method.rows.max().rename("Most rows").to_frame().join(errors).reset_index())


def scenario_subsets() -> str:
    medians = _saved("scenarios").fillna({"setting": ""})
    medians = medians.groupby(["set", "method", "setting"], sort=False)[["mean", "CTE 70", "CTE 98"]].median()
    ways = {"base run": "npoint", "no run": "npoint, with no results", "equal weights": "npoint, `--equal-weights`"}
    sets, methods, settings = map(medians.index.get_level_values, range(3))
    rival = ["The best rival" if method in RIVALS else method for method in methods]
    subsets = [ways.get(setting, method) for method, setting in zip(rival, settings, strict=True)]
    best = medians.groupby([sets.map(lambda name: name[0].upper() + name[1:]), pd.Index(subsets)], sort=False).min()
    return _markdown(best.reset_index().set_axis(["Set", "Subset", "Mean", "CTE 70", "CTE 98"], axis=1))


def bounds() -> str:
    trials = _saved("bounds").pivot(index=["book", "of"], columns="base")
    table = {
        "Book": trials.index.get_level_values("book").map(_book),
        "Bounds on": trials.index.get_level_values("of").map({"book": "The book", "group": "Its groups"}),
        "Number": trials.bounds.sum(axis=1).to_numpy(),
        "Held, %": trials.held[True].to_numpy(),
        "Median bound ÷ error": trials.ratio[True].to_numpy(),
        "Held with no base run, %": trials.held[False].to_numpy(),
    }
    return _markdown(pd.DataFrame(table), digits=3)


def bound_widths() -> str:
    trials = _saved("bounds_by_size").query("points == 200").pivot(index="book", columns="base")
    table = {
        "Book": trials.index.map(_book),
        "As a share of the total": trials.bound_pct[True].to_numpy(),
        "As a share of the change": trials.change_bound_pct[True].to_numpy(),
        "As a share of the total, with no base run": trials.bound_pct[False].to_numpy(),
        "The share of the variance between policies that is not explained": 100
        - 100 * trials.r_squared[True].to_numpy(),
    }
    return _markdown(pd.DataFrame(table))


def bounds_on_tails() -> str:
    trials = _saved("bounds_on_tails")[["of", "bounds", "held", "ratio"]]
    trials["of"] = trials.of.map({"CTE 70": "CTE 70 of the guarantees", "yearly flows": "lifelib's yearly flows"})
    return _markdown(trials.set_axis(["Bounds on", "Number", "Held, %", "Median bound ÷ error"], axis=1), digits=3)


def ablation() -> str:
    table = gains(_saved("ablation"))[["trial", "family", "gain", "least"]]
    return _markdown(table.set_axis(["Trial", "Left out", "Gain", "Less a standard error"], axis=1))


def unused_columns() -> str:
    trials = _saved("unused_columns")
    return _markdown(
        trials.assign(kind=trials.kind.str.capitalize()).set_axis(["Column", "Warned of", "In all"], axis=1)
    )


TABLES = (
    headline,
    by_size,
    large_books,
    rivals,
    large_rivals,
    further_runs,
    small_groups,
    many_groups,
    following,
    mixed_books,
    other_books,
    classical_formulae,
    scenario_subsets,
    bounds,
    bound_widths,
    bounds_on_tails,
    ablation,
    unused_columns,
)
