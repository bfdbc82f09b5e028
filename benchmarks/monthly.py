"""The monthly projection beside lifelib, heavylight and a bare Numba loop: python -m benchmarks.monthly.

Each contender's policies are already in memory, and its code is loaded. npoint's time includes checking them.
"""

import importlib.util
import logging
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import bare_loop, lifelib_models
from npoint_cli import api


def reconciled(projection) -> None:
    with tempfile.TemporaryDirectory() as folder:
        book, basis = lifelib_models.as_ours(projection, Path(folder))
        ours, values = api.cash_flows(book, basis).set_index("year"), api.value(book, basis).iloc[0]
    theirs, present = lifelib_models.yearly_flows(projection), projection.result_pv().sum()
    errors = 100 * (ours[list(theirs)].reindex(theirs.index, fill_value=0) / theirs - 1).abs().max()
    print(f"Worst difference from BasicTerm_ME in any year, % (target 0.01)\n{errors.to_string()}\n")
    pairs = {
        "premiums": (values.pv_premiums, present["PV Premiums"]),
        "claims": (values.pv_benefits, present["PV Claims"]),
        "expenses and commission": (values.pv_expenses, present["PV Expenses"] + present["PV Commissions"]),
        "reserve": (values.reserve, -present["PV Net Cashflow"]),
    }
    table = pd.DataFrame(pairs, ["npoint", "lifelib"]).T.eval("pct = 100 * (npoint / lifelib - 1)")
    print(f"Present values, which lifelib discounts in another way\n{table.round(2)}\n")


def term_book(size: int) -> pd.DataFrame:
    """About 25 years to run, on average."""
    random = np.random.default_rng(1)
    columns = {
        "product": pd.Categorical(["term"] * size),
        "entry_age": random.integers(20, 50, size),
        "duration": random.integers(0, 120, size) / 12,
        "term": random.choice([25, 30, 35], size),
        "sum_assured": random.integers(10, 1000, size) * 1000.0,
        "premium": random.uniform(100, 2000, size),
        "premium_frequency": 12,
    }
    return pd.DataFrame(columns)


def _nanoseconds(work: Callable[[], object], policy_months: float) -> float:
    times = []
    for _ in range(4):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / policy_months


def _lifelib(projection) -> float:
    """Every policy is carried for as long as the longest, and each of those months is counted."""

    def work() -> None:
        projection.clear_all()
        projection.result_pv()

    return _nanoseconds(work, len(projection.model_point()) * projection.max_proj_len())


def _heavylight(size: int = 10_000, years: int = 25) -> float:
    """Its own vectorised example of a term assurance."""
    import heavylight

    folder = Path(heavylight.__file__).parent / "examples" / "protection"
    spec = importlib.util.spec_from_file_location("protection", folder / "protection_model_np.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    basis = {"cost_inflation_pa": 0.02, "initial_expense": 500, "expense_pp": 10, "lapse_rate_pa": 0.1}
    for key, name in (("mort_table", "q_x_generic"), ("forward_rates", "forward_rates")):
        basis[key] = heavylight.Table.read_csv(str(folder / "tables" / f"{name}.csv"))
    book, same = term_book(size), {"term_y": years, "smoker_status": "N", "shape": "level", "init_pols_if": 1}
    data = {name: np.full(size, value) for name, value in (same | {"extra_mortality": 0}).items()}
    names = {"sum_assured": "sum_assured", "age_at_entry": "entry_age", "annual_premium": "premium"}
    data |= {theirs: book[ours].to_numpy() for theirs, ours in names.items()}
    return _nanoseconds(lambda: module.TermAssurance(data=data, basis=basis, proj_len=12 * years), size * 12 * years)


def timed(projection, size: int) -> None:
    book = term_book(size)
    arrays, months = bare_loop.arrays_of(book), (12 * (book.term - book.duration)).sum()
    if not np.isclose(api.value(book, bare_loop.BASIS).reserve[0], bare_loop.reserve(arrays), rtol=1e-9):
        sys.exit("npoint and the bare loop disagree.")
    unalike = book.assign(duration=book.duration + np.random.default_rng(2).random(size) / 12)
    ours = _nanoseconds(lambda: api.value(book, bare_loop.BASIS), months)
    rows = {
        "npoint": (ours, ""),
        "npoint, with each policy's result": (
            _nanoseconds(lambda: api.value(book, bare_loop.BASIS, per_policy=True), months),
            "",
        ),
        "npoint, with no two alike": (_nanoseconds(lambda: api.value(unalike, bare_loop.BASIS), months), ""),
        "A bare Numba loop": (_nanoseconds(lambda: bare_loop.reserve(arrays), months), "at least 0.67"),
        "lifelib's BasicTerm_ME": (_lifelib(projection), "at least 30"),
        "heavylight": (_heavylight(), "at least 30"),
    }
    print("| Engine | ns for each policy-month | Times npoint's | Target |\n|---|--:|--:|---|")
    for name, (nanoseconds, target) in rows.items():
        print(f"| {name} | {nanoseconds:.1f} | {nanoseconds / ours:.2f} | {target} |")


if __name__ == "__main__":
    logging.getLogger("npoint").setLevel(logging.ERROR)
    model = lifelib_models.read_model("basiclife/BasicTerm_ME")
    reconciled(model.Projection)
    timed(model.Projection, 1_000_000)
