"""A default pocket's error in the risk margin and the run-off: python -m benchmarks.risk_margin."""

import logging
from pathlib import Path

import pandas as pd

from npoint_cli import api
from sample_data import generate

CONFIGS = Path(__file__).parent.parent / "configs"
GIVEN = {
    "basis": CONFIGS / "office" / "monthly.yaml",
    "stress": CONFIGS / "stresses" / "solvency-ii-life.yaml",
    "aggregate": CONFIGS / "capital" / "eu-from-2027.yaml",
}


def errors(seed: int) -> dict[str, float]:
    """In per cent. A year's error is a share of the largest year's figure."""
    book = generate.office_book(10_000, seed, True)
    report = api.check(api.pocket(book, seed=seed), inforce=book, run_off=True, **GIVEN)
    sizes = report[report.year.notna() | (report.stress == "risk_margin")].set_index(["stress", "item"]).error_pct.abs()
    rows = {"risk margin": ("risk_margin", "change"), "capital": ("capital", "change")}
    rows |= {item: ("none", item) for item in ("reserve", "policies")}
    return {name: sizes[sizes.index == row].max() for name, row in rows.items()}


if __name__ == "__main__":
    logging.getLogger("npoint").setLevel(logging.ERROR)
    print(pd.DataFrame(map(errors, range(101, 108))).agg(["median", "max"]).round(2))
