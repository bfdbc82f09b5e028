"""The books on which pockets are judged: what each method is given, and its errors on stresses that it never saw."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import guarantee_model, lifelib_runs, savings_model
from benchmarks.office_accuracy import STANDARD_STRESSES
from benchmarks.own_flows import BASES, capital_error
from benchmarks.rivals import BaseRun
from npoint_cli import api
from sample_data import generate

GAN_VALDEZ = Path(__file__).parents[2] / "shared" / "data" / "variable-annuities"
GREEKS = ["Delta1", "Delta2", "Delta3", "Delta4", "Delta5", "Rho30y"]
PRESENT_VALUES = ["pv_benefits", "pv_expenses", "pv_premiums", "reserve"]
FLOWS = ["premiums", "claims", "maturities", "surrenders", "annuities", "expenses", "net_outgo"]


@dataclass
class Contest:
    book: pd.DataFrame
    # The arguments of each way of making our pocket. The rivals' `run` holds what the first of those is given.
    ways: dict[str, dict]
    run: BaseRun
    # From a weight for every row, to errors in per cent.
    errors: Callable[[np.ndarray], dict[str, float]]

    def weights(self, way: str, points: int = 200, draw: int = 0) -> np.ndarray:
        return weights_of(api.pocket(self.book, points=points, seed=draw, jobs=1, **self.ways[way]), self.book)


def weights_of(pocket: pd.DataFrame, book: pd.DataFrame) -> np.ndarray:
    return pocket.weight.reindex(book.index, fill_value=0).to_numpy()


def by_year(flows: pd.DataFrame, book: pd.DataFrame, name: str) -> np.ndarray:
    """Policy × year, from a row for each."""
    year, years = pd.factorize(flows.year, sort=True)
    policy, policies = pd.factorize(flows.policy_id)
    wide = np.zeros((len(book), len(years)))
    wide[pd.Index(book.policy_id).get_indexer(policies)[policy], year] = flows[name]
    return wide


def flow_error(weights: np.ndarray, flows: np.ndarray) -> float:
    """The worst year's, as a percentage of the largest year."""
    return 100 * np.abs((weights - 1) @ flows).max() / np.abs(flows.sum(axis=0)).max()


def total_error(weights: np.ndarray, results: np.ndarray) -> float:
    totals = results.sum(axis=0)
    return 100 * np.abs((weights - 1) @ results[:, totals != 0] / totals[totals != 0]).max()


def _each_over_its_largest(flows: list[np.ndarray]) -> np.ndarray:
    return np.hstack([flow / np.abs(flow.sum(axis=0)).max() for flow in flows if flow.any()])


def in_force(kind: str, seed: int, size: int = 10_000) -> Contest:
    """Our engine plays the model, on a mixed book or a whole office, under the standard stresses."""
    book = getattr(generate, f"{kind}_book")(size, 60 + seed, fractional=True)
    values, flows = (
        dict(list(task(book, BASES[kind], stress=STANDARD_STRESSES, per_policy=True).groupby("stress")))
        for task in (api.value, api.cash_flows)
    )
    base, base_flows = (run["none"].drop(columns=["stress", "change"], errors="ignore") for run in (values, flows))
    stresses = [name for name in values if name != "none"]
    net = {name: by_year(run, book, "net_outgo") for name, run in flows.items()}
    changes = np.column_stack([values[name].change for name in stresses])

    def errors(weights: np.ndarray) -> dict[str, float]:
        return {
            "reserve": max(total_error(weights, values[name][["reserve"]].to_numpy()) for name in stresses),
            "worst item": max(total_error(weights, values[name][PRESENT_VALUES].to_numpy()) for name in stresses),
            "change, of the largest": flow_error(weights, changes),
            "change, of its own": total_error(weights, changes),
            "capital": capital_error(pd.Series(changes.sum(axis=0), stresses), pd.Series(weights @ changes, stresses)),
            "stressed flows": max(flow_error(weights, net[name]) for name in stresses),
        }

    ways = {"base run": {"results": base, "flows": base_flows, "time": "year"}, "no run": {}}
    every_flow = _each_over_its_largest([by_year(base_flows, book, name) for name in FLOWS if name in base_flows])
    run = BaseRun(book.iloc[:, 1:], base[[*PRESENT_VALUES, "pv_bonuses"]].to_numpy(), (net["none"], every_flow))
    return Contest(book, ways, run, errors)


def lifelib(model: str, seed: int) -> Contest:
    book, values, flows = lifelib_runs.runs(model)
    net = {name: by_year(run, book, "net_cf") for name, run in flows.items()}
    stresses = [name for name in values if name != "base"]

    def errors(weights: np.ndarray) -> dict[str, float]:
        return {
            "worst item": max(total_error(weights, values[name].iloc[:, 1:].to_numpy()) for name in stresses),
            "stressed flows": max(flow_error(weights, net[name]) for name in stresses),
        }

    ways = {"base run": {"results": values["base"], "flows": flows["base"], "time": "year"}}
    every_flow = _each_over_its_largest([by_year(flows["base"], book, name) for name in lifelib_runs.FLOWS])
    run = BaseRun(book.iloc[:, 1:], values["base"].iloc[:, 1:].to_numpy(), (net["base"], every_flow))
    return Contest(book, ways, run, errors)


def _worst_item(results: np.ndarray) -> Callable[[np.ndarray], dict[str, float]]:
    return lambda weights: {"worst item": total_error(weights, results)}


def savings(seed: int) -> Contest:
    book = savings_model.policies(10_000, seed=60 + seed)
    base = savings_model.results(book)
    stressed = [savings_model.results(book, **stress).iloc[:, 1:] for stress in savings_model.STRESSES.values()]
    run = BaseRun(book.iloc[:, 1:], base.iloc[:, 1:].to_numpy())
    return Contest(book, {"base run": {"results": base}}, run, _worst_item(np.hstack(stressed)))


def guarantees(seed: int) -> Contest:
    book = guarantee_model.policies(10_000, 60 + seed)
    base = guarantee_model.on_paths(book)
    stressed = [guarantee_model.run(book, stress) for stress in guarantee_model.STRESSES.values()]
    means = pd.DataFrame({name: values.mean(axis=1) for name, values in base.items()})
    ways = {
        "base run": {"results": guarantee_model.long_run(book, base), "paths": "path"},
        "means alone": {"results": means.assign(policy_id=book.policy_id)},
    }
    run = BaseRun(book.iloc[:, 1:], means.to_numpy(), (base["net"], _each_over_its_largest(list(base.values()))))

    def errors(weights: np.ndarray) -> dict[str, float]:
        tails = [guarantee_model.cte70(weights @ net) / guarantee_model.cte70(net.sum(axis=0)) for _, net in stressed]
        return {
            "worst item": max(total_error(weights, results.iloc[:, 1:].to_numpy()) for results, _ in stressed),
            "stressed CTE 70": 100 * np.abs(np.array(tails) - 1).max(),
            "each path": flow_error(weights, base["net"]),
        }

    return Contest(book, ways, run, errors)


def guarantee_flows(seed: int) -> Contest:
    """The second pocket also sees the crash, so neither is judged on that."""
    book = guarantee_model.policies(10_000, 60 + seed)
    stresses = guarantee_model.STRESSES
    flows = {name: guarantee_model.yearly_flows(book, stress) for name, stress in ({"base": None} | stresses).items()}
    base, crash = (guarantee_model.run(book, stress)[0] for stress in (None, stresses["crash"]))
    base_flows, crash_flows = (
        guarantee_model.long_run(book, {"net": flows[name]}).rename(columns={"path": "year"})
        for name in ("base", "crash")
    )
    ways = {
        "base run": {"results": base, "flows": base_flows, "time": "year"},
        "and a stressed run": {"results": [base, crash], "flows": [base_flows, crash_flows], "time": "year"},
    }

    def errors(weights: np.ndarray) -> dict[str, float]:
        return {"stressed flows": max(flow_error(weights, flows[name]) for name in stresses if name != "crash")}

    return Contest(book, ways, BaseRun(book.iloc[:, 1:], base.iloc[:, 1:].to_numpy(), (flows["base"],)), errors)


def gan_valdez() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    policies, values, greeks = (pd.read_csv(GAN_VALDEZ / f"{name}.csv") for name in ("policies", "values", "greeks"))
    return policies, values, greeks[["recordID", *GREEKS]]


def published_guarantees(seed: int) -> Contest:
    """All but the first seed leave out a tenth of the book, since every policy is a candidate in any draw."""
    book, values, greeks = gan_valdez()
    book = book.sample(frac=0.9, random_state=seed).sort_index() if seed else book
    values, greeks = (run.set_index("recordID").loc[book.recordID].reset_index() for run in (values, greeks))
    ways = {"base run": {"results": values, "id_column": "recordID"}}
    run = BaseRun(book.drop(columns="recordID"), values.iloc[:, 1:].to_numpy())
    return Contest(book, ways, run, _worst_item(greeks.iloc[:, 1:].to_numpy()))


def guarantees_not_run(seed: int) -> Contest:
    """No method has a run, so the rivals match the amounts. Each is judged on the base run's claims and fees."""
    book = guarantee_model.policies(10_000, 60 + seed)
    run = BaseRun(book.iloc[:, 1:], book[["guaranteed", *guarantee_model.FUNDS]].to_numpy())
    base = guarantee_model.run(book)[0][["claims", "fees"]].to_numpy()
    return Contest(book, {"no run": {"method": "attributes"}}, run, _worst_item(base))


CONTESTS: dict[str, Callable[[int], Contest]] = {
    "office": partial(in_force, "office"),
    "mixed": partial(in_force, "mixed"),
    **{model: partial(lifelib, model) for model in lifelib_runs.MODELS[:2]},
    "savings": savings,
    "guarantees": guarantees,
    "guarantee flows": guarantee_flows,
    "guarantees, not run": guarantees_not_run,
} | ({"Gan and Valdez": published_guarantees} if GAN_VALDEZ.exists() else {})
