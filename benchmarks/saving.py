"""Each benchmark's figures are saved in benchmarks/results, with a row for each seed."""

import logging
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

RESULTS = Path(__file__).parent / "results"


def quietly() -> None:
    """The benchmarks judge figures, and not messages."""
    logging.getLogger("npoint").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    threadpool_limits(1)


def measured(name: str, measure: Callable[..., list[dict]], cases: Iterable) -> pd.DataFrame:
    """The rows of every case, two cases at a time. They are also saved."""
    listed, rows = list(cases), []
    with ProcessPoolExecutor(2, initializer=quietly) as pool:
        for number, case_rows in enumerate(pool.map(measure, listed), 1):
            rows += case_rows
            print(f"{time.strftime('%X')} {name}: case {number} of {len(listed)} is done.", flush=True)
    table = pd.DataFrame(rows)
    save(name, table)
    return table


def show(title: str, rows: list[dict]) -> None:
    """Prints the rows, and saves them under the title."""
    save(title.lower().replace(" ", "_"), pd.DataFrame(rows))
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False)}", flush=True)


def save(name: str, table: pd.DataFrame) -> None:
    RESULTS.mkdir(exist_ok=True)
    table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.4g")
