"""How often the bounds of `estimate` hold, and how wide they are. Run by `make accuracy`."""

import itertools
import logging
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks import guarantee_model, lifelib_data, lifelib_runs, savings_model
from benchmarks.contests import PRESENT_VALUES
from benchmarks.office_accuracy import STANDARD_STRESSES
from benchmarks.own_flows import BASES
from benchmarks.saving import save
from npoint_cli import api
from sample_data import generate

Runs = dict[str, pd.DataFrame]
# These apply to every policy. Most of the standard ones apply only where they raise the reserve.
PLAIN_STRESSES = {
    f"all: {name}": change
    for name, change in {
        "lapse up": {"lapse": "50%"},
        "lapse down": {"lapse": "-50%"},
        "mortality": {"mortality": "15%"},
        "longevity": {"mortality": "-20%"},
        "expenses": {"expenses": "10%", "inflation": "1%"},
        "interest": {"interest": "-1%"},
    }.items()
}


def _book(name: str, seed: int) -> tuple[pd.DataFrame, Runs]:
    """With a column `band` of ages, for which no pocket is made. lifelib's seed draws 8,000 of its policies."""
    if name == "term":
        book = lifelib_data.policies().sample(8000, random_state=seed)
        runs = {key: run[run.policy_id.isin(book.policy_id)] for key, run in lifelib_data.runs("pv").items()}
        return book.assign(band=book.age_at_entry // 10), runs
    if name == "savings":
        book, stresses = savings_model.policies(15_000, seed), {"base": {}} | savings_model.STRESSES
        runs = {key: savings_model.results(book, **stress) for key, stress in stresses.items()}
        return book.assign(band=book.issue_age // 10), runs
    if name in lifelib_runs.MODELS:
        book, runs, _ = lifelib_runs.runs(name)
        book = book.sample(frac=0.8, random_state=seed)
        runs = {key: run[run.policy_id.isin(book.policy_id)] for key, run in runs.items()}
        return book.assign(band=book.age_at_entry // 10), runs
    if name == "office":
        book = generate.office_book(8000, seed, fractional=seed % 2 == 1)
        values = api.value(book, BASES["office"], stress=[STANDARD_STRESSES, PLAIN_STRESSES], per_policy=True)
        runs = {key: run[["policy_id", *PRESENT_VALUES]] for key, run in values.groupby("stress")}
        return book.assign(band=book["product"]), {"base": runs.pop("none")} | runs
    book, stresses = guarantee_model.policies(5000, seed), {"base": None} | guarantee_model.STRESSES
    return book.assign(band=book.age // 10), {
        key: guarantee_model.run(book, stress)[0] for key, stress in stresses.items()
    }


def of_pocket(runs: Runs, pocket: pd.DataFrame) -> Runs:
    return {name: run[run.policy_id.isin(pocket.policy_id)] for name, run in runs.items()}


def judged(estimates: pd.DataFrame, book: pd.DataFrame, runs: Runs, by: list[str]) -> pd.DataFrame:
    """The estimates beside the truth, without the figures that are nil."""
    whole = pd.concat([run.merge(book[["policy_id", *by]]).assign(basis=name) for name, run in runs.items()])
    whole = whole.drop(columns="policy_id").astype(dict.fromkeys(by, str))
    truth = whole.groupby(["basis", *by]).sum().reset_index().melt(["basis", *by], var_name="item", value_name="true")
    return _scored(estimates.merge(truth).query("true != 0"))


def _scored(both: pd.DataFrame) -> pd.DataFrame:
    ratio = (both.upper - both.estimate) / (both.estimate - both.true).abs()
    return both.assign(held=(both.lower <= both.true) & (both.true <= both.upper), ratio=ratio)


def least_r_squared(each: pd.DataFrame, runs: Runs) -> float:
    found = []
    for name, run in runs.items():
        true = run.set_index(run.policy_id.astype(str)).drop(columns="policy_id")
        error = each[each.basis == name].set_index("policy_id")[true.columns] - true
        found.append((1 - (error**2).mean() / true.var(ddof=0))[true.var() > 0].min())
    return min(found)


def _times_weights(run: pd.DataFrame, pocket: pd.DataFrame) -> pd.DataFrame:
    return run.set_index("policy_id").mul(pocket.set_index("policy_id").weight, axis=0).reset_index()


def _trials(name: str, seed: int) -> Iterator[pd.DataFrame]:
    banded, runs = _book(name, seed)
    book, base = banded.drop(columns="band"), runs.pop("base")
    for points, fitted in itertools.product((50, 100, 200), (True, False)):
        pocket = api.pocket(book, points=points, **({"results": base} if fitted else {"method": "attributes"}))
        given = {"results": of_pocket(runs, pocket), "base": base if fitted else None}
        totals = judged(api.estimate(pocket, inforce=book, **given), book, runs, [])
        groups = judged(api.estimate(pocket, inforce=banded, by="band", **given), banded, runs, ["band"])
        fit = least_r_squared(api.estimate(pocket, inforce=book, per_policy=True, **given), runs) if fitted else np.nan
        both = pd.concat([totals.assign(of="book"), groups.assign(of="group")])
        # A figure that is exact says nothing of the bounds. The scaled runs are only to see that none is refused.
        both = both[(both.estimate / both.true - 1).abs() > 1e-9]
        scaled = {key: _times_weights(run, pocket) for key, run in given["results"].items()}
        try:
            api.estimate(pocket, inforce=book, **given | {"results": scaled}, weighted=True)
            is_refused = False
        except api.DataError:
            is_refused = True
        yield both.assign(book=name, points=points, base=fitted, r_squared=fit, alarms=is_refused)


def _one_book(case: tuple[str, int]) -> pd.DataFrame:
    log = logging.getLogger("npoint")
    log.handlers, log.propagate = [logging.NullHandler()], False
    trials = list(_trials(*case))
    return pd.concat(trials).assign(seed=case[1], alarms=sum(trial.alarms.any() for trial in trials))


def tails(seed: int) -> pd.DataFrame:
    """CTE 70 of the guarantees' three results, under every stress."""
    book = guarantee_model.policies(2000, seed)
    base = guarantee_model.long_run(book, guarantee_model.on_paths(book))
    pocket = api.pocket(book, results=base, paths="path")
    after = {name: guarantee_model.on_paths(book, stress) for name, stress in guarantee_model.STRESSES.items()}
    runs = of_pocket({name: guarantee_model.long_run(book, each) for name, each in after.items()}, pocket)
    rows = api.estimate(pocket, inforce=book, base=base, results=runs, paths="path", cte=70)
    rows = rows[rows["item"].str.endswith(":cte70")]
    true = [
        guarantee_model.cte70(after[run][item[:-6]].sum(axis=0))
        for run, item in zip(rows.basis, rows["item"], strict=True)
    ]
    return _scored(rows.assign(true=true)).assign(of="CTE 70")


def flows(seed: int) -> pd.DataFrame:
    """Each year's net flow in lifelib's first model, under every stress."""
    book, values, runs = lifelib_runs.runs(lifelib_runs.MODELS[0])
    base, runs = runs["base"], {name: run for name, run in runs.items() if name != "base"}
    pocket = api.pocket(book, results=values["base"], flows=base, time="year", seed=seed)
    rows = api.estimate(pocket, inforce=book, base=base, results=of_pocket(runs, pocket), time="year", item="net_cf")
    true = pd.concat({name: run.groupby("year").net_cf.sum() for name, run in runs.items()}, names=["basis"])
    return _scored(rows.join(true.rename("true"), on=["basis", "year"]).query("true != 0")).assign(of="yearly flows")


def main(seeds: tuple[int, ...] = (41, 42)) -> None:
    """The constants were chosen on other seeds of the first four books. The last two took no part."""
    books = ("guarantees", "savings", "term", "office", *lifelib_runs.MODELS[1:])
    for name in lifelib_runs.MODELS[1:]:
        lifelib_runs.runs(name)
    with ProcessPoolExecutor(2) as pool:
        trials = pd.concat(pool.map(_one_book, itertools.product(books, seeds)))
        others = pd.concat([*pool.map(tails, seeds), *pool.map(flows, seeds)])
    save("bounds", _summary(trials, ["book", "base", "of"]))
    save("bounds_by_size", _summary(trials[trials.of == "book"], ["book", "base", "points"]))
    save("bounds_on_tails", _summary(others, ["of"]))
    save("false_warnings", trials.groupby(["book", "seed"], as_index=False).alarms.first())


def _summary(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How many bounds there were, the percentage that held, the median widths, and the least R² of any item."""
    ways = {"true": "size", "held": "mean", "ratio": "median", "bound_pct": "median", "change_bound_pct": "median"}
    ways = {name: way for name, way in (ways | {"r_squared": "min"}).items() if name in trials}
    summary = trials.groupby(by, as_index=False).agg(ways).rename(columns={"true": "bounds"})
    return summary.assign(held=100 * summary.held)


if __name__ == "__main__":
    main()
