"""The synthetic files that the speed benchmark reads: python -m benchmarks.books FOLDER ROWS."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from benchmarks import savings_model
from sample_data import generate

_PIECE = 500_000


def _save(path: Path, pieces: Callable[[], Iterable[pd.DataFrame]]) -> None:
    """pyarrow writes the same text as pandas, many times faster."""
    if path.exists():
        return
    with path.with_suffix(".part").open("wb") as file:
        for number, piece in enumerate(pieces()):
            file.write(b"" if number else (",".join(piece) + "\n").encode())
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.Table.from_pandas(piece, preserve_index=False), file, options)
    path.with_suffix(".part").rename(path)


def _mixed(rows: int, fractional: bool = False, make: Callable = generate.mixed_book) -> Iterable[pd.DataFrame]:
    for start in range(0, rows, _PIECE):
        yield make(min(_PIECE, rows - start), 100 + start, fractional, start + 1)


def _dated(book: pd.DataFrame) -> pd.DataFrame:
    def before(day: np.ndarray, years: pd.Series) -> np.ndarray:
        return day - (365.2 * years.to_numpy(float)).astype("timedelta64[D]")

    issue = before(np.datetime64("2025-12-31"), book.duration)
    birth = before(issue, book.entry_age + book.index % 97 / 100)
    return book.drop(columns=["entry_age", "duration"]).assign(
        date_of_birth=birth.astype(str), issue_date=issue.astype(str)
    )


def _twenty_results(book: pd.DataFrame) -> pd.DataFrame:
    stresses = [{}, *savings_model.STRESSES.values()][:5]
    runs = [savings_model.results(book, **stress).drop(columns=["policy_id", "pv_tax"]) for stress in stresses]
    return pd.concat([book.policy_id, *(run.round(4).add_suffix(f"_{n}") for n, run in enumerate(runs))], axis=1)


def write_all(folder: Path, rows: int) -> None:
    for name, size in (("mixed", rows), ("small", rows * 2 // 5), ("large", rows * 4)):
        _save(folder / f"{name}.csv", lambda size=size: _mixed(size))
    _save(folder / "fractional.csv", lambda: _mixed(rows, True))
    _save(folder / "office.csv", lambda: _mixed(rows, make=generate.office_book))
    if not (folder / "mixed.parquet").exists():
        parquet.write_table(csv.read_csv(folder / "mixed.csv"), folder / "mixed.parquet")
    _save(folder / "dated.csv", lambda: map(_dated, _mixed(rows, True)))
    _save(
        folder / "couples.csv",
        lambda: [generate.annuity_book(rows // 2).query("product == 'last_survivor'")[: rows // 5]],
    )
    _save(folder / "savings.csv", lambda: [savings_model.policies(rows // 5)])
    _save(folder / "base.csv", lambda: [savings_model.results(savings_model.policies(rows // 5))])
    _save(folder / "results.csv", lambda: [_twenty_results(savings_model.policies(rows // 5))])


if __name__ == "__main__":
    write_all(Path(sys.argv[1]), int(sys.argv[2]))
