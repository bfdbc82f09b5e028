"""What each family of features gains: the pocket's errors without it, over those with it. Run by `make accuracy`."""

from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import lifelib_runs, unseen_bases
from benchmarks.contests import CONTESTS, Contest, in_force, total_error
from benchmarks.own_flows import BASES
from benchmarks.saving import measured
from npoint_cli import api
from npoint_cli.common import tuning

SEEDS = range(5)


def _nil(*constants: str) -> dict:
    return dict.fromkeys(constants, 0.0)


def _no_items(*items: str) -> dict:
    return {"IMPORTANCE": tuning.IMPORTANCE | _nil(*items)}


# The constants that leave out each family.
OF_BASES = {
    "The cost of a point of interest": _no_items("change"),
    "A floor on a net premium reserve": _no_items("floor_without_bonus", "bonus_under_floor"),
    "The unearned premium": _no_items("unearned_premium"),
    "Gross premium bases": _nil("GROSS_IMPORTANCE"),
    "Each product's totals": _nil("PRODUCT_IMPORTANCE"),
    "The totals of each table of mortality": _nil("SEPARATE_TABLE_IMPORTANCE"),
    "The costs of stresses": _nil("CHANGE_IMPORTANCE"),
    "A floor on a gross premium reserve": _nil("GROSS_FLOOR_IMPORTANCE"),
    "Yearly flows on made-up bases": _nil("FLOW_IMPORTANCE"),
}
OF_ATTRIBUTES = {
    "A policy's size": _nil("SIZE_WEIGHT"),
    "The ratio of its amounts": _nil("RATIO_WEIGHT"),
    "Its mix of funds": _nil("SHARES_WEIGHT"),
}
OF_RESULTS = OF_ATTRIBUTES | {
    "The ratios of its results": _nil("SHAPE_WEIGHT"),
    "The parts of a net result": _nil("NET_IMPORTANCE"),
    "The amounts beside the results": _nil("AMOUNTS_IMPORTANCE"),
}
OF_FLOWS = {
    "The model's yearly flows": _nil("OUTSIDE_FLOW_IMPORTANCE"),
    "The flows' leading directions": _nil("FLOW_MEASURE_IMPORTANCE"),
}
OF_PATHS = {
    "The model's paths": _nil("PATH_IMPORTANCE"),
    "A policy's spread over the paths": _nil("PATH_SHAPE_WEIGHT"),
}
OF_NO_RUN = OF_ATTRIBUTES | {
    "Costs by the policy": _nil("COUNT_IMPORTANCE"),
    "Costs in the first year": _nil("FIRST_YEAR_IMPORTANCE"),
}


def _with_floors(contest: Contest) -> Contest:
    """The contest, also judged on net premium bases and on floors, which only the default pocket is made for."""
    book = contest.book
    bases = {
        "net premium reserve": unseen_bases.NET_BASES[::4],
        "floored net reserve": [basis | {"zillmer": "3.5%", "floor": True} for basis in unseen_bases.NET_BASES[::4]],
        "floored gross reserve": [BASES["mixed"] | {"floor": True}],
        "cost of a point of interest": [BASES["mixed"] | {"name": rate, "interest": rate} for rate in ("3%", "4%")],
    }
    reserves = {
        name: np.column_stack([api.value(book, basis, per_policy=True).reserve for basis in listed])
        for name, listed in bases.items()
    }
    reserves["cost of a point of interest"] = np.diff(reserves["cost of a point of interest"])

    values = api.value(book, BASES["mixed"], per_policy=True)
    reserves["each product's reserve"] = pd.get_dummies(book["product"]).mul(values.reserve, axis=0).to_numpy()
    reserves["unearned premium"] = values[["unearned_premium"]].to_numpy()

    def errors(weights: np.ndarray) -> dict[str, float]:
        return contest.errors(weights) | {name: total_error(weights, values) for name, values in reserves.items()}

    return replace(contest, errors=errors)


def _with_retention(seed: int) -> Contest:
    """Savings policies, also judged on the share of their results that lies above a retention of the median fund."""
    contest = CONTESTS["savings"](seed)
    fund = contest.book.fund.to_numpy()
    ceded = contest.run.values * np.maximum(1 - np.median(fund) / np.maximum(fund, 1), 0)[:, None]
    return replace(
        contest, errors=lambda weights: contest.errors(weights) | {"above a retention": total_error(weights, ceded)}
    )


def _term_not_run(seed: int) -> Contest:
    contest = CONTESTS[lifelib_runs.MODELS[0]](seed)
    return replace(contest, ways={"no run": {"method": "attributes", "seed": seed}})


# Each trial's book, its way of making a pocket, and the families that bear on that.
TRIALS = {
    "mixed, no run": (lambda seed: _with_floors(in_force("mixed", seed)), "no run", OF_BASES),
    "office, no run": (lambda seed: in_force("office", seed, 5_000), "no run", OF_BASES),
    "office": (CONTESTS["office"], "base run", OF_RESULTS | OF_FLOWS),
    "lifelib": (CONTESTS[lifelib_runs.MODELS[0]], "base run", OF_RESULTS | OF_FLOWS),
    "savings": (_with_retention, "base run", OF_RESULTS),
    "guarantees, means": (CONTESTS["guarantees"], "means alone", OF_RESULTS),
    "guarantees": (CONTESTS["guarantees"], "base run", OF_PATHS),
    "guarantees, no run": (CONTESTS["guarantees, not run"], "no run", OF_NO_RUN),
    "lifelib, no run": (_term_not_run, "no run", OF_NO_RUN),
} | ({"Gan and Valdez": (CONTESTS["Gan and Valdez"], "base run", OF_RESULTS)} if "Gan and Valdez" in CONTESTS else {})


def trial(case: tuple[str, int]) -> list[dict]:
    name, seed = case
    make, way, families = TRIALS[name]
    contest = make(seed)
    with_all = contest.errors(contest.weights(way))
    rows = []
    for family, constants in families.items():
        with patch.multiple(tuning, **constants):
            without = contest.errors(contest.weights(way))
        rows += [
            {"family": family, "book": name, "seed": seed, "measure": measure, "ratio": error / with_all[measure]}
            for measure, error in without.items()
        ]
    return rows


def gains(ratios: pd.DataFrame) -> pd.DataFrame:
    """For each family, the book and measure on which its gain most exceeds the spread between seeds.

    The gain is the geometric mean of the ratios, and the spread their geometric standard deviation.
    """
    # A book that gives the same pocket for every seed has no spread to set a gain against.
    ratios = ratios[ratios.groupby(["family", "book", "measure"]).ratio.transform("nunique") > 1]
    logarithms = np.log(ratios.ratio).groupby([ratios.family, ratios.book, ratios.measure], sort=False)
    table = np.exp(logarithms.agg(gain="mean", spread="std")).reset_index()
    return table.loc[(table.gain / table.spread).groupby(table.family, sort=False).idxmax()]


def main() -> None:
    lifelib_runs.runs(lifelib_runs.MODELS[0])
    print(gains(measured("ablation", trial, product(TRIALS, SEEDS))).to_string(index=False))


if __name__ == "__main__":
    main()
