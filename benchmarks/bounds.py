"""How often the bounds of `estimate` hold, and how wide they are. Run by `make accuracy`."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks import guarantee_model, lifelib_data, savings_model
from npoint_cli import api

Runs = dict[str, pd.DataFrame]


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
    both = estimates.merge(truth).query("true != 0")
    return both.assign(held=(both.lower <= both.true) & (both.true <= both.upper))


def least_r_squared(each: pd.DataFrame, runs: Runs) -> float:
    found = []
    for name, run in runs.items():
        true = run.set_index(run.policy_id.astype(str)).drop(columns="policy_id")
        error = each[each.basis == name].set_index("policy_id")[true.columns] - true
        found.append((1 - (error**2).mean() / true.var(ddof=0))[true.var() > 0].min())
    return min(found)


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
        yield both.assign(book=name, points=points, base=fitted, r_squared=fit)


def _one_book(case: tuple[str, int]) -> pd.DataFrame:
    return pd.concat(_trials(*case))


def main(seeds: tuple[int, ...] = (41, 42, 43)) -> None:
    with ProcessPoolExecutor(2) as pool:
        found = pd.concat(pool.map(_one_book, itertools.product(("guarantees", "savings", "term"), seeds)))
    cover = 100 * found.pivot_table("held", "book", ["base", "of"])
    cover.loc["all"] = 100 * found.groupby(["base", "of"]).held.mean()
    print(f"\nBounds that held, %, of {len(found):,}\n{cover.round(1)}")
    widths = found[found.of == "book"].pivot_table("bound_pct", "book", ["base", "points"], "median")
    print(f"\nThe median bound on the book's totals, %\n{widths.to_string(float_format='{:.3g}'.format)}")
    print(f"\nThe least R² of any item and run\n{found.pivot_table('r_squared', 'book', 'points', 'min').round(4)}")


if __name__ == "__main__":
    main()
