"""A pocket of 5,000 points in 100 cohorts, under the standard stresses. Run by `make accuracy`."""

import time
from itertools import product

import pandas as pd

from benchmarks.office_accuracy import STANDARD_STRESSES
from benchmarks.own_flows import BASES
from benchmarks.saving import measured
from npoint_cli import api
from sample_data import generate

SEEDS = range(3)
BASIS = BASES["mixed"]


def cohorts(seed: int, policies: int = 100_000, groups: int = 100) -> pd.DataFrame:
    """Each cohort has one product's policies of about one duration."""
    book = generate.mixed_book(policies, 70 + seed, seed % 2 == 1)
    order = book.sort_values(["product", "duration"], kind="stable").index
    return book.assign(group=pd.Series(range(policies), order) * groups // policies)


def errors(pocket: pd.DataFrame, book: pd.DataFrame) -> dict[str, float]:
    exact, near = (
        api.value(rows, BASIS, stress=STANDARD_STRESSES, by="group").set_index(["stress", "group"])
        for rows in (book, pocket)
    )
    by_group = 100 * (near.reserve / exact.reserve - 1).abs()
    changes, costs = (change.groupby("stress").sum() for change in (near.change - exact.change, exact.change))
    return {
        "median cohort": by_group.groupby("stress").median().max(),
        "worst cohort": by_group.max(),
        "book's change, of the largest": 100 * changes.abs().max() / costs.abs().max(),
    }


def one_book(case: tuple[str, int], points: int = 5_000) -> list[dict]:
    name, seed = case
    book = cohorts(seed)
    given = {"results": api.value(book, BASIS, per_policy=True)} if name == "--results" else {}
    start = time.perf_counter()
    pocket = api.pocket(book, by="group", points=points, **given)
    return [{"given": name, "seed": seed, "seconds": time.perf_counter() - start} | errors(pocket, book)]


def main() -> None:
    measured("many_groups", one_book, product(["--results", "nothing"], SEEDS))


if __name__ == "__main__":
    main()
