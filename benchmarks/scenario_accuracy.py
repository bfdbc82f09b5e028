"""Subsets of 100 economic scenarios, beside ranked strata and three other rivals. Run by `make accuracy`."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import guarantee_model
from benchmarks.office_accuracy import CONFIGS
from benchmarks.rivals import RIVALS, BaseRun
from benchmarks.saving import measured
from npoint_cli import api
from sample_data import generate

GAN_VALDEZ = Path(__file__).parents[2] / "shared" / "data" / "scenarios"
SEEDS, POINTS, PATHS = range(5), 100, 2000
# The principal components of the paths whose means the rivals match, and those that they also band or cluster on.
COMPONENTS = 40
BANDED_COMPONENTS = 5


def cte(values: np.ndarray, weights: np.ndarray, level: float) -> float:
    """By Rockafellar and Uryasev's formula, the least of q + E max(0, x − q) ÷ (1 − level). Level 0 is the mean."""
    values, weights = values[weights > 0], weights[weights > 0]
    return (values + np.maximum(values - values[:, None], 0) @ weights / (1 - level)).min()


def statistics(weights: np.ndarray, results: np.ndarray) -> pd.DataFrame:
    levels = {"mean": 0, "CTE 70": 0.7, "CTE 98": 0.98}
    return pd.DataFrame({name: [cte(own, weights, level) for own in results.T] for name, level in levels.items()})


def _weights(subset: pd.DataFrame, count: int) -> np.ndarray:
    return np.bincount(subset.scenario - 1, subset.weight, count)


def ranked_strata(figure: np.ndarray) -> np.ndarray:
    middles = np.argsort(figure)[((np.arange(POINTS) + 0.5) * len(figure) / POINTS).astype(int)]
    return np.bincount(middles, minlength=len(figure)) / POINTS


def _base_run(places: np.ndarray, fitted: pd.DataFrame) -> BaseRun:
    """The scenarios as the rivals take them: all of one size, and described by results and principal components."""
    centred = places - places.mean(axis=0)
    left, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    components = left[:, :COMPONENTS] * strengths[:COMPONENTS]
    attributes = pd.DataFrame(np.c_[fitted, components[:, :BANDED_COMPONENTS]])
    # An offset gives the components a total to be judged against.
    run = BaseRun(attributes, np.c_[np.ones(len(fitted)), fitted], (components + components[:, 0].std(),))
    run.size = np.full(len(fitted), run.size.mean())
    return run


def contest(name: str, files, places: np.ndarray, fitted: pd.DataFrame, judged: np.ndarray, seed: int) -> list[dict]:
    """Strata are ranked on the last of the `fitted` results. The other rivals see those results and the `places`."""
    count = len(judged)
    given = {"results": fitted, "seed": seed}
    subsets = {
        ("npoint", "base run"): _weights(api.scenarios(files, **given), count),
        ("npoint", "no run"): _weights(api.scenarios(files, seed=seed), count),
        ("npoint", "equal weights"): _weights(api.scenarios(files, equal_weights=True, **given), count),
        ("Ranked strata", ""): ranked_strata(fitted.iloc[:, -1].to_numpy()),
    }
    run = _base_run(places, fitted)
    for method, (compress, settings) in RIVALS.items():
        subsets |= {(method, str(setting)): compress(run, POINTS, seed, *setting) for setting in settings}
    exact = statistics(np.full(count, 1 / count), judged)
    return [
        {"set": name, "seed": seed, "method": method, "setting": setting}
        | (100 * (statistics(weights / weights.sum(), judged) / exact - 1).abs()).max().to_dict()
        for (method, setting), weights in subsets.items()
    ]


def published(seed: int) -> list[dict]:
    files = sorted(GAN_VALDEZ.glob("*.gz"))
    places = np.hstack([np.log(pd.read_csv(file, header=None)).cumsum(axis=1).iloc[:, 12::12] for file in files])
    total, parts = (pd.read_csv(GAN_VALDEZ / f"{name}.csv", index_col=0) for name in ("total", "parts"))
    return contest("Gan and Valdez", files, places, total, parts.to_numpy(float), seed)


def _funds(seed: int) -> tuple[dict, np.ndarray]:
    indices = guarantee_model.fund_indices(guarantee_model.Stress(), PATHS, seed).T
    return dict(zip(guarantee_model.FUNDS, indices.swapaxes(0, 1), strict=True)), np.log(indices).reshape(PATHS, -1)


def _totals(book: pd.DataFrame, stress, seed: int) -> pd.DataFrame:
    weight = book.get("weight", np.ones(len(book)))
    return pd.DataFrame(
        {name: weight @ own for name, own in guarantee_model.on_paths(book, stress, PATHS, seed).items()}
    )


def guarantee_case(seed: int) -> tuple:
    book = guarantee_model.policies(500, 80 + seed)
    judged = np.hstack([_totals(book, stress, 80 + seed) for stress in guarantee_model.STRESSES.values()])
    return *_funds(80 + seed), _totals(book, None, 80 + seed), judged


def guarantees(seed: int) -> list[dict]:
    return contest("guarantees", *guarantee_case(seed), seed)


def interest_case(seed: int) -> tuple:
    """Fitted on the reserve of mixed assurances, and judged on each product's benefits and on annuities."""
    paths = generate.rate_paths(1000, 80 + seed)
    # As in many outside models, surrender values move with the scenario.
    basis = {"extends": str(CONFIGS / "gross" / "best-estimate.yaml"), "contract_basis": False}
    annuities = {"interest": "3%", "mortality": "soa:2585"}
    mixed = api.value(generate.mixed_book(300, seed), basis, scenarios=paths, by="product")
    mixed = mixed.astype({"scenario": int}).set_index(["scenario", "product"]).unstack()
    pensions = api.value(generate.annuity_book(100, seed), annuities, scenarios=paths).reserve
    fitted = mixed.reserve.sum(axis=1).to_frame("reserve")
    return paths, paths.forward.to_numpy().reshape(1000, -1), fitted, np.c_[mixed.pv_benefits, pensions]


def interest(seed: int) -> list[dict]:
    return contest("interest rates", *interest_case(seed), seed)


def both_reductions(seed: int) -> list[dict]:
    """The pocket is fitted to a run on 200 other paths. Its base run on all 2,000 chooses the scenarios."""
    book, errors = guarantee_model.policies(2000, 80 + seed), []
    pocket = api.pocket(book, results=guarantee_model.long_run(book, guarantee_model.on_paths(book)), paths="path")
    weights = _weights(api.scenarios(_funds(80 + seed)[0], results=_totals(pocket, None, 80 + seed), seed=seed), PATHS)
    for name in ("base", "equities_down", "rates_down", "lapse_down", "crash"):
        whole, near = (
            _totals(each, guarantee_model.STRESSES.get(name), 80 + seed).to_numpy() for each in (book, pocket)
        )
        errors.append(100 * (statistics(weights, near) / statistics(np.full(PATHS, 1 / PATHS), whole) - 1).abs())
    return [
        {"set": "both reductions", "seed": seed, "method": "npoint", "setting": "base run"}
        | pd.concat(errors).max().to_dict()
    ]


def one_set(case: tuple) -> list[dict]:
    return case[0](case[1])


def main() -> None:
    if not GAN_VALDEZ.exists():
        print("Gan and Valdez's scenarios are left out: their files are not beside the project.")
    sets = [*([published] if GAN_VALDEZ.exists() else []), guarantees, interest, both_reductions]
    measured("scenarios", one_set, product(sets, SEEDS))


if __name__ == "__main__":
    main()
