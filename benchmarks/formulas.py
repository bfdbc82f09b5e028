"""The speed of declared contracts: python -m benchmarks.formulas. Each contender is a whole process.

cashflower and gaspatchio pin other versions of pandas and Python. Install each in its own environment, and name that
environment's Python, as in `--peer gaspatchio=ENVIRONMENT/bin/python`.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import yaml

from benchmarks import formula_peers as treaty
from benchmarks.monthly import term_book
from benchmarks.speed import NPOINT, PEER, ROOT, Bench, agree
from sample_data import generate

# cashflower values one policy at a time, so it is given a share of the book, and its time is scaled up.
_SHARE_FOR_CASHFLOWER = 200
_CONTRACTS = {"surplus-treaty": "LEVEL", "unit-linked": "UNITS", "whole-office": None}


def _write_treaty(folder: Path, rows: int) -> None:
    book = term_book(rows)
    book["duration_mth"] = (12 * book.pop("duration")).round().astype(int)
    book.to_csv(folder / "treaty.csv", index=False)
    book[: rows // _SHARE_FOR_CASHFLOWER].to_csv(folder / "few.csv", index=False)
    pd.DataFrame({"age": treaty.AGES, "q": treaty.Q}).to_csv(folder / "q.csv", index=False)
    pd.DataFrame({"attained_age": treaty.AGES, "rate": treaty.RISK_RATE}).to_csv(folder / "risk.csv", index=False)
    basis = {
        "method": "gross_premium",
        "within_year": "constant_force",
        "interest": f"{treaty.INTEREST:%}",
        "mortality": "q.csv",
        "lapse": f"{treaty.LAPSE:%}",
        "expenses": {"per_policy": treaty.EXPENSE},
        "tables": {"risk_rate": "risk.csv"},
        "variables": {"ceded": f"max(0, sum_assured - {treaty.RETENTION})"},
        "payments": {
            "recoveries": {"when": "death", "item": "recoveries", "amount": "ceded"},
            "treaty_premiums": {"when": "month", "item": "reinsurance_premiums", "amount": "ceded * risk_rate / 12"},
        },
    }
    (folder / "treaty.yaml").write_text(yaml.safe_dump(basis))


def _write_contracts(folder: Path, rows: int) -> None:
    mixed = generate.contracts_book(rows)
    for name, plan in _CONTRACTS.items():
        book = mixed if plan is None else mixed[mixed.plan == plan].sample(rows, replace=True, random_state=1)
        book.assign(policy_id=mixed.policy_id.to_numpy()).to_csv(folder / f"{name}.csv", index=False)


def beside_peers(bench: Bench, pythons: dict[str, str]) -> None:
    ours = bench.time("npoint", NPOINT, "value treaty.csv -b treaty.yaml -q")
    few = bench.time("npoint, on cashflower's share", NPOINT, "value few.csv -b treaty.yaml -q", ours)
    for peer, python in pythons.items():
        book, same, share = ("few", few, _SHARE_FOR_CASHFLOWER) if peer == "cashflower" else ("treaty", ours, 1)
        theirs = bench.time(f"{peer}, on 1/{share} of the book", [python, treaty.__file__], f"{peer} {book}.csv", ours)
        agree(f"npoint and {peer}", same.column("net_reserve")[0], float(theirs.output.split()[-1]))


def beside_reading(bench: Bench) -> None:
    for name in _CONTRACTS:
        unit = bench.time("R: `pandas.read_csv`", PEER, f"read {name}.csv")
        bench.time(name, NPOINT, f"value {name}.csv -q -b ../../configs/contracts/{name}.yaml", unit, "5 R, 1 GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=PYTHON")
    settings = parser.parse_args()
    scratch = ROOT / "out" / "bench-formulas"
    scratch.mkdir(parents=True, exist_ok=True)
    # In processes of their own: a child's peak memory counts its parent's at the fork.
    with ProcessPoolExecutor() as pool:
        for writing in [pool.submit(write, scratch, settings.rows) for write in (_write_treaty, _write_contracts)]:
            writing.result()
    print("| Job | Seconds | Ratio | CPU seconds | Peak MB | Target |\n|---|--:|--:|--:|--:|---|")
    peers = {"heavylight": sys.executable} | dict(peer.split("=") for peer in settings.peer)
    beside_peers(Bench(scratch, settings.repeats), peers)
    beside_reading(Bench(scratch, settings.repeats))
