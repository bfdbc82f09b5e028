"""Pockets of 200 points beside three rivals, on stresses that none of them saw. Run by `make accuracy`."""

import logging
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import guarantee_model, lifelib_runs
from benchmarks.office_accuracy import STANDARD_STRESSES
from benchmarks.outside_flows import PRESENT_VALUES, by_year, flow_error, total_error, weights_of
from benchmarks.own_flows import BASES
from benchmarks.rivals import RIVALS, BaseRun
from npoint_cli import api
from sample_data import generate

SEEDS = range(5)
POINTS = 200
# The base run, our pockets' weights, and the errors of any weights.
Contest = tuple[BaseRun, dict[str, np.ndarray], Callable[[np.ndarray], dict[str, float]]]


def office_runs(book: pd.DataFrame) -> list[dict[str, pd.DataFrame]]:
    """Each policy's values, and its flows, by stress."""
    runs = (
        task(book, BASES["office"], stress=STANDARD_STRESSES, per_policy=True) for task in (api.value, api.cash_flows)
    )
    return [dict(list(run.groupby("stress"))) for run in runs]


def office(seed: int) -> Contest:
    book = generate.office_book(20_000, 60 + seed, fractional=True)
    values, flows = office_runs(book)
    base, base_flows = (run["none"].drop(columns=["stress", "change"], errors="ignore") for run in (values, flows))
    net = {name: by_year(run, book, "net_outgo") for name, run in flows.items()}
    stresses = [name for name in values if name != "none"]
    changes = np.column_stack([values[name].change for name in stresses])

    def errors(weights: np.ndarray) -> dict[str, float]:
        return {
            "reserve": max(total_error(weights, values[name][["reserve"]].to_numpy()) for name in stresses),
            "worst item": max(total_error(weights, values[name][PRESENT_VALUES].to_numpy()) for name in stresses),
            "change, of the largest": flow_error(weights, changes),
            "change, of its own": total_error(weights, changes),
            "stressed flows": max(flow_error(weights, net[name]) for name in stresses),
        }

    ours = {"npoint, no run": api.pocket(book), "npoint": api.pocket(book, results=base, flows=base_flows, time="year")}
    run = BaseRun(book.iloc[:, 1:], base[[*PRESENT_VALUES, "pv_bonuses"]].to_numpy(), net["none"])
    return run, {name: weights_of(pocket, book) for name, pocket in ours.items()}, errors


def lifelib(seed: int) -> Contest:
    book, values, flows = lifelib_runs.runs(lifelib_runs.MODELS[0])
    net = {name: by_year(run, book, "net_cf") for name, run in flows.items()}
    stresses = [name for name in values if name != "base"]

    def errors(weights: np.ndarray) -> dict[str, float]:
        return {
            "worst item": max(total_error(weights, values[name].iloc[:, 1:].to_numpy()) for name in stresses),
            "stressed flows": max(flow_error(weights, net[name]) for name in stresses),
        }

    ours = api.pocket(book, results=values["base"], flows=flows["base"], time="year", seed=seed)
    every_flow = np.hstack([by_year(flows["base"], book, name) for name in lifelib_runs.FLOWS])
    return (
        BaseRun(book.iloc[:, 1:], values["base"].iloc[:, 1:].to_numpy(), every_flow),
        {"npoint": weights_of(ours, book)},
        errors,
    )


def guarantees(seed: int) -> Contest:
    book = guarantee_model.policies(10_000, 60 + seed)
    base = guarantee_model.on_paths(book)
    stressed = np.hstack(
        [guarantee_model.run(book, stress)[0].iloc[:, 1:] for stress in guarantee_model.STRESSES.values()]
    )
    ours = api.pocket(book, results=guarantee_model.long_run(book, base), paths="path")
    run = BaseRun(book.iloc[:, 1:], np.column_stack([values.mean(axis=1) for values in base.values()]), base["net"])
    return run, {"npoint": weights_of(ours, book)}, lambda weights: {"worst item": total_error(weights, stressed)}


CONTESTS = {"office": office, "lifelib": lifelib, "guarantees": guarantees}


def contest(case: tuple[str, int]) -> list[dict]:
    name, seed = case
    with threadpool_limits(1):
        run, ours, errors = CONTESTS[name](seed)
        entries = {(method, ""): weights for method, weights in ours.items()}
        for method, (compress, settings) in RIVALS.items():
            entries |= {(method, str(setting)): compress(run, POINTS, seed, *setting) for setting in settings}
    return [
        {"book": name, "method": method, "setting": setting, "measure": measure, "error": error}
        for (method, setting), weights in entries.items()
        for measure, error in errors(weights).items()
    ]


def main() -> None:
    lifelib_runs.runs(lifelib_runs.MODELS[0])
    with ProcessPoolExecutor(2) as pool:
        errors = pd.DataFrame([row for rows in pool.map(contest, product(CONTESTS, SEEDS)) for row in rows])
    medians = errors.groupby(["book", "measure", "method", "setting"], sort=False).error.median()
    best = medians.groupby(["book", "measure", "method"], sort=False).min().unstack()
    print("\nRivals (worst error, %: the median seed, with each rival's best setting for each row)")
    print(best.to_string(float_format="{:.2g}".format), flush=True)


if __name__ == "__main__":
    logging.getLogger("npoint").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    main()
