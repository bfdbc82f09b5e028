"""What each family of features gains: the pocket's error without it, over that with it. Run by `make accuracy`.

Each family is judged on one figure of one book: the figure that it is there for.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import lifelib_runs, unseen_bases
from benchmarks.contests import CONTESTS, Contest, in_force, total_error
from benchmarks.own_flows import BASES
from benchmarks.saving import measured
from npoint_cli import api
from npoint_cli.common import tuning


def _nil(*constants: str) -> dict:
    return dict.fromkeys(constants, 0.0)


def _no_items(*items: str, of: str = "IMPORTANCE") -> dict:
    return {of: getattr(tuning, of) | _nil(*items)}


def _also_judged(contest: Contest, results: dict[str, np.ndarray]) -> Contest:
    def errors(weights: np.ndarray) -> dict[str, float]:
        return contest.errors(weights) | {name: total_error(weights, values) for name, values in results.items()}

    return replace(contest, errors=errors)


def _on_other_bases() -> Contest:
    """Mixed assurances, also judged on what only the default pocket is made for."""
    contest = in_force("mixed", 0, 6_000)

    def reserves(bases: list[dict]) -> np.ndarray:
        return np.column_stack([api.value(contest.book, basis, per_policy=True).reserve for basis in bases])

    values = api.value(contest.book, BASES["mixed"], per_policy=True)
    floored = [basis | {"zillmer": "3.5%", "floor": True} for basis in unseen_bases.NET_BASES[::4]]
    results = {
        "floored net reserve": reserves(floored),
        "each product's reserve": pd.get_dummies(contest.book["product"]).mul(values.reserve, axis=0).to_numpy(),
        "unearned premium": values[["unearned_premium"]].to_numpy(),
        "gross present values": values[["pv_benefits", "pv_expenses", "pv_premiums"]].to_numpy(),
    }
    return _also_judged(contest, results)


def _with_retention() -> Contest:
    """Savings policies, also judged on the share of their results that lies above a retention of the median fund."""
    contest = CONTESTS["savings"](0)
    fund = contest.book.fund.to_numpy()
    ceded = contest.run.values * np.maximum(1 - np.median(fund) / np.maximum(fund, 1), 0)[:, None]
    return _also_judged(contest, {"above a retention": ceded})


_mixed = cache(_on_other_bases)
_savings = cache(_with_retention)
_office = cache(partial(in_force, "office", 0, 6_000))
_term = cache(partial(CONTESTS[lifelib_runs.MODELS[0]], 0))
_guarantees = cache(partial(CONTESTS["guarantees"], 0))


class Trial(NamedTuple):
    # From a seed to a book.
    contest: Callable[[int], Contest]
    way: str
    # By family: the figure that it is judged on, and the constants that leave it out.
    families: dict[str, tuple[str, dict]]
    seeds: int = 6
    points: int = 200


TRIALS = {
    "Mixed, default": Trial(
        lambda _: _mixed(),
        "no run",
        {
            "A floor": ("floored net reserve", _no_items("floor_without_bonus", "bonus_under_floor")),
            "The unearned premium": ("unearned premium", _no_items("unearned_premium")),
            "Gross premium bases": ("gross present values", _nil("GROSS_IMPORTANCE")),
            "Each product's totals": ("each product's reserve", _nil("PRODUCT_IMPORTANCE")),
            "The costs of stresses": ("change, of the largest", _nil("CHANGE_IMPORTANCE")),
            "Yearly flows": ("stressed flows", _nil("FLOW_IMPORTANCE")),
            "Maturities on either side of a stress": ("stressed flows", _nil("SIDED_MATURITY_IMPORTANCE")),
            "Present values on either side of a stress": (
                "worst item",
                _no_items(*tuning.SIDED_IMPORTANCE, of="SIDED_IMPORTANCE"),
            ),
        },
    ),
    "Office, default": Trial(
        lambda _: _office(), "no run", {"Each mortality table's totals": ("reserve", _nil("SEPARATE_TABLE_IMPORTANCE"))}
    ),
    "Office, fitted": Trial(
        lambda _: _office(),
        "base run",
        {
            "The model's yearly flows": ("stressed flows", _nil("OUTSIDE_FLOW_IMPORTANCE")),
            "The costs of adverse lapses": ("capital", _nil("ADVERSE_COST_IMPORTANCE")),
            "Results on either side of a stress": ("worst item", _nil("SIDED_RESULT_IMPORTANCE")),
            "Flows on either side of a stress": ("stressed flows", _nil("SIDED_FLOW_IMPORTANCE")),
            "The net flow's present values": ("reserve", _nil("NET_MEASURE_IMPORTANCE")),
        },
    ),
    "lifelib, fitted": Trial(
        lambda _: _term(),
        "base run",
        {"The flows' leading directions": ("stressed flows", _nil("FLOW_MEASURE_IMPORTANCE"))},
    ),
    "lifelib, 50 fitted points": Trial(
        lambda _: _term(),
        "base run",
        {"The costs of plain lapses": ("worst item", _nil("LAPSE_COST_IMPORTANCE"))},
        seeds=12,
        points=50,
    ),
    "lifelib, no run": Trial(
        lambda _: replace(_term(), ways={"no run": {"method": "attributes"}}),
        "no run",
        {"Costs in the first year": ("worst item", _nil("FIRST_YEAR_IMPORTANCE"))},
    ),
    "Savings, fitted": Trial(
        lambda _: _savings(), "base run", {"A policy's size": ("above a retention", _nil("SIZE_WEIGHT"))}, seeds=10
    ),
    "Savings, no run": Trial(
        lambda _: replace(_savings(), ways={"no run": {"method": "attributes"}}),
        "no run",
        {"Costs by the policy": ("worst item", _nil("COUNT_IMPORTANCE"))},
    ),
    "Guarantees, fitted to means": Trial(
        lambda _: _guarantees(),
        "means alone",
        {
            "The ratio of a policy's amounts": ("stressed CTE 70", _nil("RATIO_WEIGHT")),
            "A policy's mix of funds": ("stressed CTE 70", _nil("SHARES_WEIGHT")),
        },
    ),
    "Guarantees, fitted to paths": Trial(
        lambda _: _guarantees(),
        "base run",
        {
            "The model's paths": ("each path", _nil("PATH_IMPORTANCE")),
            "A policy's spread over the paths": ("worst item", _nil("PATH_SHAPE_WEIGHT")),
        },
    ),
}
if "Gan and Valdez" in CONTESTS:
    TRIALS["Gan and Valdez, fitted"] = Trial(
        CONTESTS["Gan and Valdez"],
        "base run",
        {
            "The amounts beside the results": ("worst item", _nil("AMOUNTS_IMPORTANCE")),
        },
        seeds=12,
    )


def ratios(case: tuple[str, int]) -> list[dict]:
    name, seed = case
    trial = TRIALS[name]
    contest = trial.contest(seed)

    def errors() -> dict[str, float]:
        return contest.errors(contest.weights(trial.way, trial.points, seed))

    with_all = errors()
    rows = []
    for family, (measure, constants) in trial.families.items():
        with patch.multiple(tuning, **constants):
            ratio = errors()[measure] / with_all[measure]
        rows.append({"family": family, "trial": name, "measure": measure, "seed": seed, "ratio": ratio})
    return rows


def gains(trials: pd.DataFrame) -> pd.DataFrame:
    """Each family's geometric mean ratio, and that less one standard error."""
    logarithms = np.log(trials.ratio).groupby([trials.family, trials.trial, trials.measure], sort=False)
    table = {"gain": logarithms.mean(), "least": logarithms.mean() - logarithms.sem()}
    return np.exp(pd.DataFrame(table)).reset_index()


def main() -> None:
    lifelib_runs.runs(lifelib_runs.MODELS[0])
    cases = [(name, seed) for name, trial in TRIALS.items() for seed in range(trial.seeds)]
    print(gains(measured("ablation", ratios, cases)).to_string(index=False))


if __name__ == "__main__":
    main()
